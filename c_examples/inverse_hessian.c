/* Products with the approximate inverse Hessian, here to predict how the minimum moves under a small force.
 * The approximation is good only along the directions that the last steps explored: it is no covariance matrix. */

#include <math.h>
#include <stdio.h>
#include <varmet.h>

/* f = x'Ax / 2 with A = [2 1; 1 3], whose inverse is [3 -1; -1 2] / 5. */
static int32_t quadratic(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context, (void)n;
    g[0] = 2 * x[0] + x[1];
    g[1] = x[0] + 3 * x[1];
    *f = (x[0] * g[0] + x[1] * g[1]) / 2;
    return 0;
}

int main(void) {
    double x[2] = {5, -2}, g[2], f, v[2] = {1, 0};
    varmet_solver *solver;
    varmet_create(2, "lbfgs", &solver);
    varmet_minimize(solver, quadratic, NULL, x, &f, g);
    int32_t status = varmet_apply_inverse_hessian(solver, v);
    puts(varmet_message(solver));
    varmet_destroy(solver);

    printf("A unit force on x[0] moves the minimum by about (%.3f, %.3f); exactly (0.6, -0.2).\n", v[0], v[1]);
    return status == VARMET_OK && hypot(v[0] - 0.6, v[1] + 0.2) < 0.05 ? 0 : 1;
}
