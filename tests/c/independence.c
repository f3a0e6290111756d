/* Separate solvers share nothing: they run in parallel threads, and inside one another. */

#include <pthread.h>

#include "support.h"

static point expected[COUNT(METHODS)];

static void *solve_all(void *own_name) {
    varmet_solver *none;
    CHECK(varmet_create(2, own_name, &none) == VARMET_UNKNOWN_NAME);
    for (int m = 0; m < COUNT(METHODS); m++) {
        point p = solution(METHODS[m]);
        CHECK(same_bits(&p, &expected[m]));
    }
    CHECK(strstr(varmet_message(NULL), own_name) != NULL);
    return NULL;
}

static void parallel(void) {
    char names[][8] = {"first", "second", "third", "fourth"};
    pthread_t threads[COUNT(names)];
    for (int t = 0; t < COUNT(names); t++) CHECK(pthread_create(&threads[t], NULL, solve_all, names[t]) == 0);
    for (int t = 0; t < COUNT(names); t++) CHECK(pthread_join(threads[t], NULL) == 0);
}

static int32_t solve_inside(void *outer, int64_t n, const double *x, double *f, double *g) {
    point inner = solution(METHODS[0]);
    CHECK(same_bits(&inner, &expected[0]));
    EXPECT(varmet_reset(outer), VARMET_WRONG_MOMENT, outer, "callback");
    return rosenbrock(NULL, n, x, f, g);
}

static void nested(void) {
    point p = START;
    varmet_solver *outer = created(2, METHODS[0]);
    EXPECT(varmet_minimize(outer, solve_inside, outer, p.x, &p.f, p.g), VARMET_CONVERGED, outer, "Converged");
    CHECK(same_bits(&p, &expected[0]));
    varmet_destroy(outer);
}

void test_independence(void) {
    for (int m = 0; m < COUNT(METHODS); m++) expected[m] = solution(METHODS[m]);
    parallel();
    nested();
}
