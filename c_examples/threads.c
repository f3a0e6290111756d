/* The option threads spreads the solver's passes over the vectors. The results are the same bits for any count. */

#include <stdio.h>
#include <string.h>
#include <varmet.h>

enum { N = 300000 };

/* Callbacks run on the caller's thread. The objective is free to use threads of its own. */
static int32_t bowl(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context;
    *f = 0;
    for (int64_t i = 0; i < n; i++) {
        g[i] = (1 + (double)i / n) * (x[i] - 1);
        *f += g[i] * (x[i] - 1) / 2;
    }
    return 0;
}

static int solve(int threads, double *x) {
    static double g[N];
    double f;
    varmet_solver *solver;
    varmet_create(N, "auto", &solver);
    varmet_set_int(solver, "threads", threads);
    int32_t status = varmet_minimize(solver, bowl, NULL, x, &f, g);
    printf("threads = %d: %s\n", threads, varmet_message(solver));
    varmet_destroy(solver);
    return status == VARMET_CONVERGED;
}

int main(void) {
    static double alone[N], together[N];
    return solve(1, alone) && solve(2, together) && memcmp(alone, together, sizeof alone) == 0 ? 0 : 1;
}
