/* The calls of a solve, used as intended. */

#include "support.h"

static int is_consistent(const point *p) {
    point evaluated = *p;
    rosenbrock(NULL, 2, evaluated.x, &evaluated.f, evaluated.g);
    return same_bits(p, &evaluated);
}

static void options(void) {
    varmet_solver *solver = created(2, " LBFGS ");
    double real;
    char text[64];
    SUCCEEDS(varmet_set_int(solver, "Memory", 7), solver);
    SUCCEEDS(varmet_set_text(solver, "gradient-tolerance", "1d-6"), solver);
    SUCCEEDS(varmet_set_real(solver, "max_iterations", 1e3), solver);
    SUCCEEDS(varmet_get_real(solver, "gradient_tolerance", &real), solver);
    SUCCEEDS(varmet_get_text(solver, "method", text, sizeof text), solver);
    CHECK(counter(solver, "memory") == 7 && counter(solver, "max_iterations") == 1000 && counter(solver, "n") == 2);
    CHECK(real == 1e-6 && strcmp(text, "lbfgs") == 0);
    CHECK(strcmp(varmet_version(), VERSION) == 0);
    varmet_destroy(solver);
}

/* Valgrind would see any use of the arrays of an earlier call. */
static void arrays_may_move(const char *method) {
    point p = START, expected = solution(method);
    varmet_solver *solver = created(2, method);
    for (int32_t status = VARMET_OK; !is_final(status);) {
        point *moved = malloc(sizeof *moved);
        *moved = p;
        status = advance(solver, moved);
        p = *moved;
        free(moved);
    }
    CHECK(same_bits(&p, &expected));

    p = START;
    SUCCEEDS(varmet_reset(solver), solver);
    CHECK(finish(solver, &p) == VARMET_CONVERGED && same_bits(&p, &expected));
    varmet_destroy(solver);
}

static void bounds_are_copied_and_the_start_moves_inside(void) {
    point p = {{3, 1}, 0, {0, 0}};
    double upper[2] = {0.5, INFINITY};
    varmet_solver *solver = created(2, "auto");
    SUCCEEDS(varmet_set_bounds(solver, NULL, upper), solver);
    upper[0] = NAN;
    CHECK(advance(solver, &p) == VARMET_EVALUATE && p.x[0] == 0.5);
    CHECK(finish(solver, &p) == VARMET_CONVERGED && p.x[0] == 0.5 && fabs(p.x[1] - 0.25) < 1e-6);
    varmet_destroy(solver);
}

static int32_t until_patience_ends(void *patience, int64_t n, const double *x, double *f, double *g) {
    rosenbrock(NULL, n, x, f, g);
    return --*(int *)patience == 0;
}

static void stops_and_limits(void) {
    point p = START;
    int patience = 5;
    varmet_solver *solver = created(2, "lbfgs");
    advance(solver, &p), advance(solver, &p);
    EXPECT(varmet_stop(solver, p.x, &p.f, p.g), VARMET_STOPPED, solver, "Stopped");
    CHECK(p.x[0] == START.x[0] && is_consistent(&p));
    CHECK(varmet_minimize(solver, until_patience_ends, &patience, p.x, &p.f, p.g) == VARMET_STOPPED);
    CHECK(patience == 0 && is_consistent(&p));

    SUCCEEDS(varmet_set_int(solver, "max_evaluations", 12), solver);
    EXPECT(finish(solver, &p), VARMET_EVALUATION_LIMIT, solver, "max_evaluations");
    CHECK(counter(solver, "evaluations") == 12 && is_consistent(&p));
    SUCCEEDS(varmet_set_int(solver, "max_evaluations", 1000), solver);
    CHECK(finish(solver, &p) == VARMET_CONVERGED);
    varmet_destroy(solver);
}

/* The newest pair satisfies the secant equation H y = s, and a warm start steps along -H g. */
static void inverse_hessian_and_warm_start(void) {
    point p = START, older = START, newer = START;
    varmet_solver *solver = created(2, "lbfgs");
    while (counter(solver, "iterations") < 5) {
        if (advance(solver, &p) == VARMET_NEW_ITERATE) older = newer, newer = p;
    }
    double y[2] = {newer.g[0] - older.g[0], newer.g[1] - older.g[1]}, d[2] = {p.g[0], p.g[1]};
    SUCCEEDS(varmet_apply_inverse_hessian(solver, y), solver);
    for (int i = 0; i < 2; i++) CHECK(fabs(y[i] - (newer.x[i] - older.x[i])) < 1e-12);

    SUCCEEDS(varmet_apply_inverse_hessian(solver, d), solver);
    SUCCEEDS(varmet_warm_start(solver), solver);
    advance(solver, &p), advance(solver, &p);
    for (int i = 0; i < 2; i++) CHECK(fabs(p.x[i] - (newer.x[i] - d[i])) < 1e-12);
    varmet_destroy(solver);
}

static void count_line(void *lines, const char *line) {
    CHECK(line[0] != '\0' && !strchr(line, '\n'));
    ++*(int *)lines;
}

static void progress_goes_to_the_log(void) {
    point p = START;
    int lines = 0;
    varmet_solver *solver = created(2, "auto");
    SUCCEEDS(varmet_set_log(solver, count_line, &lines), solver);
    finish(solver, &p);
    CHECK(lines == counter(solver, "iterations") + 3); /* the heading, the start and the verdict */
    varmet_destroy(solver);
}

static void no_variables(void) {
    double f = 3;
    varmet_solver *solver = created(0, "auto");
    CHECK(varmet_step(solver, NULL, &f, NULL) == VARMET_EVALUATE);
    CHECK(varmet_step(solver, NULL, &f, NULL) == VARMET_CONVERGED && f == 3);
    varmet_destroy(solver);
}

static int32_t wrong_sign(void *context, int64_t n, const double *x, double *f, double *g) {
    rosenbrock(context, n, x, f, g);
    g[0] = -g[0], g[1] = -g[1];
    return 0;
}

/* A failing solve is where other libraries print. */
static void a_wrong_gradient_is_reported_by_status(const char *method) {
    point p = START;
    varmet_solver *solver = created(2, method);
    EXPECT(varmet_minimize(solver, wrong_sign, NULL, p.x, &p.f, p.g), VARMET_GRADIENT_SUSPECT, solver, "checker");
    varmet_destroy(solver);
}

/* The first step would refuse each of these options as idle, had it been given by then. */
static void test_an_option_set_to_its_own_value(const char *method, const char *first, const char *value, const char *idle) {
    char own[64], bytes[200000];
    int64_t size;
    point p = START, q;
    varmet_solver *solver = created(2, method), *loaded;
    SUCCEEDS(varmet_set_text(solver, first, value), solver);
    advance(solver, &p);
    SUCCEEDS(varmet_get_text(solver, idle, own, sizeof own), solver);
    SUCCEEDS(varmet_set_text(solver, idle, own), solver);
    SUCCEEDS(varmet_checkpoint_size(solver, &size), solver);
    SUCCEEDS(varmet_save_buffer(solver, bytes, sizeof bytes), solver);
    SUCCEEDS(varmet_load_buffer(bytes, size, &loaded), NULL);
    q = p;
    for (int k = 0; k < 5; k++) CHECK(advance(solver, &p) == advance(loaded, &q) && same_bits(&p, &q));
    varmet_destroy(solver), varmet_destroy(loaded);
}

void test_solving(void) {
    test_an_option_set_to_its_own_value("auto", "memory", "3", "curved_steps");
    test_an_option_set_to_its_own_value("auto", "general_preconditioner", "on", "learned_diagonal");
    test_an_option_set_to_its_own_value("lbfgs", "line_search", "backtracking", "curvature");
    test_an_option_set_to_its_own_value("abbmin", "variant", "quadratic", "sufficient_decrease");
    options();
    bounds_are_copied_and_the_start_moves_inside();
    stops_and_limits();
    inverse_hessian_and_warm_start();
    progress_goes_to_the_log();
    no_variables();
    for (int m = 0; m < COUNT(METHODS); m++) {
        arrays_may_move(METHODS[m]);
        a_wrong_gradient_is_reported_by_status(METHODS[m]);
    }
}
