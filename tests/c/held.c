/* Variables that the host holds by setting their gradient to zero. */

#include "support.h"

enum { SITES = 90, HELD = 9 };

/* A string whose first sites and last site are held. Between them it is straight at its minimum. */
static int32_t string(void *context, int64_t n, const double *x, double *f, double *g) {
    int stride = *(const int *)context;
    *f = 0;
    for (int k = 0; k < n; k++) g[k] = 0;
    for (int k = stride; k < n; k++) {
        double stretch = x[k] - x[k - stride];
        *f += stretch * stretch / 2;
        g[k] += stretch;
        g[k - stride] -= stretch;
    }
    for (int k = 0; k < n; k++)
        if (k < stride * HELD || k >= n - stride) g[k] = 0;
    return 0;
}

/* Each site has `stride` variables. */
static void relax(varmet_solver *solver, int stride) {
    double start[3 * SITES], x[3 * SITES], g[3 * SITES], f;
    int n = stride * SITES, first = stride * (HELD - 1), last = n - stride;
    for (int k = 0; k < n; k++) x[k] = start[k] = (k % stride ? 0 : 1.5 * k / stride) + 0.1 * sin(k * k + 1);
    SUCCEEDS(varmet_set_real(solver, "gradient_tolerance", 1e-8), solver);
    EXPECT(varmet_minimize(solver, string, &stride, x, &f, g), VARMET_CONVERGED, solver, "");
    CHECK(memcmp(x, start, stride * HELD * sizeof *x) == 0 && memcmp(x + last, start + last, stride * sizeof *x) == 0);
    for (int k = first; k < n; k++) {
        double from = start[first + k % stride], to = start[last + k % stride];
        CHECK(fabs(x[k] - from - (to - from) * ((k - first) / stride) / (SITES - HELD)) < 1e-5);
    }
    varmet_destroy(solver);
}

void test_held(void) {
    varmet_solver *solver = created(SITES, "auto");
    SUCCEEDS(varmet_set_grid(solver, 1, (int64_t[]){SITES}), solver);
    relax(solver, 1);

    solver = created(3 * SITES, "auto");
    SUCCEEDS(varmet_set_atoms(solver, SITES, NULL, 1, NULL), solver);
    relax(solver, 3);
}
