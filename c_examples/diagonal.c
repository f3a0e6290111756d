/* A diagonal preconditioner removes the dependence on the mesh. Here the cells are spherical shells of volume h_i,
 * f is the sum of h_i (x_i - 1)^2 / 2, and the preconditioner is 1 / h. */

#include <math.h>
#include <stdio.h>
#include <varmet.h>

enum { N = 1000 };

static int32_t misfit(void *volumes, int64_t n, const double *x, double *f, double *g) {
    const double *h = volumes;
    *f = 0;
    for (int i = 0; i < n; i++) {
        g[i] = h[i] * (x[i] - 1);
        *f += g[i] * (x[i] - 1) / 2;
    }
    return 0;
}

int main(void) {
    double h[N], diagonal[N], x[N] = {0}, g[N], f;
    for (int i = 0; i < N; i++) {
        h[i] = pow((i + 1.0) / N, 3) - pow((double)i / N, 3);
        diagonal[i] = 1 / h[i];
    }

    varmet_solver *solver;
    varmet_create(N, "lbfgs", &solver);
    varmet_set_diagonal(solver, diagonal); /* a loop over varmet_step may set another at any VARMET_NEW_ITERATE */
    varmet_set_int(solver, "max_evaluations", 10);
    int32_t status = varmet_minimize(solver, misfit, h, x, &f, g);
    puts(varmet_message(solver));
    varmet_destroy(solver);
    return status == VARMET_CONVERGED && fabs(x[0] - 1) < 1e-4 ? 0 : 1;
}
