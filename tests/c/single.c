/* Callers whose arrays are floats. */

#include "support.h"

enum { N = 200 };

static double weight(int i) { return 1 + i * i / 40.0; }

static int32_t bowl_float(void *calls, int64_t n, const float *x, float *f, float *g) {
    double sum = 0;
    for (int i = 0; i < n; i++) {
        g[i] = (float)(weight(i) * (x[i] - 1));
        sum += g[i] * (x[i] - 1) / 2;
    }
    *f = (float)sum;
    ++*(int *)calls;
    return 0;
}

static void test_floats(const char *precision) {
    float x[N] = {0}, again[N] = {0}, f, g[N], upper[N];
    int calls = 0, status;
    for (int i = 0; i < N; i++) upper[i] = i % 2 ? 0.1f : INFINITY;
    varmet_solver *solver = created(N, "auto");
    SUCCEEDS(varmet_set_text(solver, "history_precision", precision), solver);
    SUCCEEDS(varmet_set_bounds_float(solver, NULL, upper), solver);

    while (!is_final(status = varmet_step_float(solver, x, &f, g))) {
        for (int i = 0; i < N; i++) CHECK(x[i] <= upper[i]);
        if (status == VARMET_EVALUATE) bowl_float(&calls, N, x, &f, g);
    }
    CHECK(status == VARMET_CONVERGED && calls == counter(solver, "evaluations"));
    for (int i = 0; i < N; i++) CHECK(i % 2 ? x[i] == 0.1f : fabsf(x[i] - 1) < 1e-3f);

    SUCCEEDS(varmet_reset(solver), solver);
    EXPECT(varmet_minimize_float(solver, bowl_float, &calls, again, &f, g), VARMET_CONVERGED, solver, "");
    CHECK(memcmp(x, again, sizeof x) == 0);
    varmet_destroy(solver);
}

static void test_a_solve_keeps_its_precision(void) {
    float x[N] = {0}, kept[N], f, g[N], diagonal[N];
    double wide_x[N] = {0}, wide_f = 0, wide_g[N] = {0};
    int calls = 0;
    for (int i = 0; i < N; i++) diagonal[i] = (float)(1 / weight(i));
    varmet_solver *solver = created(N, "lbfgs");
    SUCCEEDS(varmet_set_diagonal_float(solver, diagonal), solver);
    CHECK(varmet_step_float(solver, x, &f, g) == VARMET_EVALUATE);
    bowl_float(&calls, N, x, &f, g);

    CHECK(varmet_step(solver, wide_x, &wide_f, wide_g) < 0 && strstr(varmet_message(solver), "precision"));
    EXPECT(varmet_step_float(solver, NULL, &f, g), VARMET_BAD_ARGUMENT, solver, "x");
    while (counter(solver, "iterations") == 0)
        if (varmet_step_float(solver, x, &f, g) == VARMET_EVALUATE) bowl_float(&calls, N, x, &f, g);

    CHECK(varmet_recall_float(solver, kept, &f, g) >= 0 && memcmp(x, kept, sizeof x) == 0);
    EXPECT(varmet_stop_float(solver, x, &f, g), VARMET_STOPPED, solver, "");
    /* The diagonal is the inverse Hessian, so x - H g is the minimum. */
    SUCCEEDS(varmet_apply_inverse_hessian_float(solver, g), solver);
    for (int i = 0; i < N; i++) CHECK(fabsf(x[i] - g[i] - 1) < 1e-3f);
    varmet_destroy(solver);
}

/* Neither bound is a float, and f = (x[0]^2 + x[1]^2) / 2 is least on them. */
static const double LOWER[2] = {1000.1, -INFINITY}, UPPER[2] = {INFINITY, -0.1};

static void solve_in_floats(varmet_solver *solver, int32_t status, float *x) {
    float f = 0, g[2] = {0};
    for (; !is_final(status); status = varmet_step_float(solver, x, &f, g))
        f = (x[0] * x[0] + x[1] * x[1]) / 2, g[0] = x[0], g[1] = x[1];
    CHECK(status == VARMET_CONVERGED);
    CHECK(x[0] >= LOWER[0] && nextafterf(x[0], 0) < LOWER[0] && x[1] <= UPPER[1] && nextafterf(x[1], 0) > UPPER[1]);
}

static varmet_solver *reloaded(varmet_solver *solver) {
    char bytes[20000];
    int64_t size;
    SUCCEEDS(varmet_checkpoint_size(solver, &size), solver);
    SUCCEEDS(varmet_save_buffer(solver, bytes, sizeof bytes), solver);
    varmet_destroy(solver);
    SUCCEEDS(varmet_load_buffer(bytes, size, &solver), NULL);
    return solver;
}

static void test_only_a_solve_in_floats_has_rounded_bounds(int32_t (*restart)(varmet_solver *), int reloads) {
    float narrow_x[2] = {1001, -1}, narrow_f = 0, narrow_g[2] = {0};
    double x[2] = {1001, -1}, f = 0, g[2] = {0};
    varmet_solver *solver = created(2, "auto");
    SUCCEEDS(varmet_set_int(solver, "memory", 3), solver);
    SUCCEEDS(varmet_set_bounds(solver, LOWER, UPPER), solver);
    int32_t status = varmet_step_float(solver, narrow_x, &narrow_f, narrow_g);
    if (reloads) solver = reloaded(solver);
    solve_in_floats(solver, status, narrow_x);

    SUCCEEDS(restart(solver), solver);
    if (reloads) solver = reloaded(solver);
    while (!is_final(status = varmet_step(solver, x, &f, g))) f = (x[0] * x[0] + x[1] * x[1]) / 2, g[0] = x[0], g[1] = x[1];
    CHECK(status == VARMET_CONVERGED && x[0] == LOWER[0] && x[1] == UPPER[1]);

    /* Bounds with no float between them are no fault until a solve in floats begins. */
    SUCCEEDS(restart(solver), solver);
    solve_in_floats(solver, varmet_step_float(solver, narrow_x, &narrow_f, narrow_g), narrow_x);
    SUCCEEDS(restart(solver), solver);
    SUCCEEDS(varmet_set_bounds(solver, (double[]){0.1, 0.1}, (double[]){0.1, 0.1}), solver);
    if (reloads) solver = reloaded(solver);
    EXPECT(varmet_step_float(solver, narrow_x, &narrow_f, narrow_g), VARMET_BAD_BOUNDS, solver, "No float");
    CHECK(varmet_step(solver, x, &f, g) == VARMET_EVALUATE && x[0] == 0.1 && x[1] == 0.1);
    varmet_destroy(solver);
}

void test_single(void) {
    for (int reloads = 0; reloads < 2; reloads++) {
        test_only_a_solve_in_floats_has_rounded_bounds(varmet_reset, reloads);
        test_only_a_solve_in_floats_has_rounded_bounds(varmet_warm_start, reloads);
    }
    test_floats("double");
    test_floats("single");
    test_a_solve_keeps_its_precision();
}
