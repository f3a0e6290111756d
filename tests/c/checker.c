/* The gradient checker's calls. */

#include "support.h"

#define ANSWERS(call, status, checker, words) \
    CHECK((call) == (status) && strstr(varmet_checker_message(checker), words))

/* Checks Rosenbrock's gradient, with `error` added to its second component, on the bound x[0] <= -1.2. */
static int32_t verdict(varmet_checker *checker, double error) {
    point p = START;
    int32_t status;
    CHECK(varmet_checker_set_bounds(checker, NULL, (double[]){START.x[0], INFINITY}) == VARMET_OK);
    while ((status = varmet_checker_step(checker, p.x, &p.f, p.g)) == VARMET_EVALUATE) {
        CHECK(p.x[0] <= START.x[0]);
        rosenbrock(NULL, 2, p.x, &p.f, p.g);
        p.g[1] += error;
    }
    CHECK(p.x[0] == START.x[0] && p.x[1] == START.x[1]);
    return status;
}

void test_checker(void) {
    varmet_checker *checker;
    int64_t whole;
    double real;
    ANSWERS(varmet_checker_create(-1, "components", &checker), VARMET_BAD_ARGUMENT, NULL, "n is -1");
    ANSWERS(varmet_checker_create(2, "component", &checker), VARMET_UNKNOWN_NAME, NULL, "components");
    ANSWERS(varmet_checker_step(checker, NULL, NULL, NULL), VARMET_BAD_ARGUMENT, NULL, "handle is NULL");
    varmet_checker_destroy(NULL);

    CHECK(varmet_checker_create(2, "components", &checker) == VARMET_OK);
    ANSWERS(varmet_checker_set_int(checker, "directions", 0), VARMET_BAD_ARGUMENT, checker, "directions");
    ANSWERS(varmet_checker_set_scales(checker, (double[]){1, -1}), VARMET_BAD_ARGUMENT, checker, "index 1");
    CHECK(varmet_checker_set_scales(checker, (double[]){1, 1}) == VARMET_OK);
    CHECK(varmet_checker_set_real(checker, "tolerance", 1e-5) == VARMET_OK);
    CHECK(varmet_checker_get_real(checker, "tolerance", &real) == VARMET_OK && real == 1e-5);

    ANSWERS(verdict(checker, 0), VARMET_GRADIENT_AGREES, checker, "agrees");
    ANSWERS(verdict(checker, 1), VARMET_GRADIENT_WRONG, checker, "index 1");
    CHECK(varmet_checker_get_int(checker, "wrong_components", &whole) == VARMET_OK && whole == 1);
    CHECK(varmet_checker_wrong_component(checker, 0, &whole, &real) == VARMET_OK);
    CHECK(whole == 1 && fabs(real + 88) < 1e-2);
    ANSWERS(varmet_checker_wrong_component(checker, 1, &whole, &real), VARMET_BAD_ARGUMENT, checker, "Only 1");
    ANSWERS(varmet_checker_wrong_component(checker, 0, NULL, &real), VARMET_BAD_ARGUMENT, checker, "NULL");
    varmet_checker_destroy(checker);
}
