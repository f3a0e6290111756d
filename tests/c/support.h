/* What the C tests share. They print only when they fail, so any other output is the library's. */

#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <varmet.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition) check(condition, #condition, "", __FILE__, __LINE__)
/* Checks a status, and that the solver's message then holds `words`. */
#define EXPECT(call, status, solver, words) \
    do { \
        int as_expected = (call) == (status); \
        const char *message = varmet_message(solver); \
        check(as_expected && strstr(message, words), #call " gives " #status, message, __FILE__, __LINE__); \
    } while (0)
#define SUCCEEDS(call, solver) EXPECT(call, VARMET_OK, solver, "")

static inline void check(int holds, const char *claim, const char *message, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: false: %s. %s\n", file, line, claim, message);
    exit(EXIT_FAILURE);
}

/* Every method that takes any smooth function. */
static const char *const METHODS[] = {
    "auto", "lbfgs", "lbfgsb", "lbfgs-two-loop", "lbfgs-compact", "broyden", "lbfgs-biggs", "mbfgs", "mmsr1", "mmbfgs",
    "cg", "frscg", "owlqn", "rh", "lrh", "lrhb", "lmsd", "abbmin",
};

static inline varmet_solver *created(int64_t n, const char *method) {
    varmet_solver *solver;
    SUCCEEDS(varmet_create(n, method, &solver), NULL);
    return solver;
}

static inline int64_t counter(const varmet_solver *solver, const char *name) {
    int64_t value;
    SUCCEEDS(varmet_get_int(solver, name, &value), solver);
    return value;
}

static inline int is_final(int32_t status) { return status < 0 || status >= VARMET_CONVERGED; }

/* A point of Rosenbrock's function. */
typedef struct {
    double x[2], f, g[2];
} point;

static const point START = {{-1.2, 1}, 0, {0, 0}};

static inline int32_t rosenbrock(void *context, int64_t n, const double *x, double *f, double *g) {
    double valley = x[1] - x[0] * x[0];
    (void)context, (void)n;
    *f = 100 * valley * valley + (1 - x[0]) * (1 - x[0]);
    g[0] = -400 * x[0] * valley - 2 * (1 - x[0]);
    g[1] = 200 * valley;
    return 0;
}

/* One step, and the evaluation that it asks for. */
static inline int32_t advance(varmet_solver *solver, point *p) {
    int32_t status = varmet_step(solver, p->x, &p->f, p->g);
    if (status == VARMET_EVALUATE) rosenbrock(NULL, 2, p->x, &p->f, p->g);
    return status;
}

static inline int32_t finish(varmet_solver *solver, point *p) {
    return varmet_minimize(solver, rosenbrock, NULL, p->x, &p->f, p->g);
}

static inline int same_bits(const point *a, const point *b) { return memcmp(a, b, sizeof *a) == 0; }

/* Where a new solver ends. */
static inline point solution(const char *method) {
    point p = START;
    varmet_solver *solver = created(2, method);
    EXPECT(finish(solver, &p), VARMET_CONVERGED, solver, "Converged");
    CHECK(fabs(p.x[0] - 1) < 1e-3 && fabs(p.x[1] - 1) < 1e-3);
    varmet_destroy(solver);
    return p;
}

#endif
