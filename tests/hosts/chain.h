/* A problem of any size, with bounds if the method takes them. */

#ifndef CHAIN_H
#define CHAIN_H

#include "../c/support.h"

enum { LONGEST = 40000 };

static const char *const KERNELS[] = {"fused", "blas"};

typedef struct {
    varmet_solver *solver;
    double x[LONGEST], f, g[LONGEST];
} chain;

/* Springs of several stiffnesses, each tied to its neighbour and pulled towards 1. */
static inline int32_t springs(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context;
    *f = 0;
    for (int64_t i = 0; i < n; i++) {
        double stiffness = 1 + i % 7, stretch = i > 0 ? x[i] - x[i - 1] : 0;
        *f += stiffness * (x[i] - 1) * (x[i] - 1) + stretch * stretch;
        g[i] = 2 * stiffness * (x[i] - 1) + 2 * stretch;
        if (i > 0) g[i - 1] -= 2 * stretch;
    }
    return 0;
}

static inline void begin(chain *c, int64_t n, const char *method) {
    c->solver = created(n, method);
    for (int64_t i = 0; i < n; i++) c->x[i] = sin((double)i), c->g[i] = i % 3 ? 2 : 0.5;
    int32_t status = varmet_set_bounds(c->solver, NULL, c->g);
    CHECK(status == VARMET_OK || status == VARMET_UNSUPPORTED);
}

static inline int32_t go_on(chain *c, int64_t max_iterations) {
    SUCCEEDS(varmet_set_int(c->solver, "max_iterations", max_iterations), c->solver);
    return varmet_minimize(c->solver, springs, NULL, c->x, &c->f, c->g);
}

#endif
