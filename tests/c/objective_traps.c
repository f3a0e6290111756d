/* The objective of varmet_minimize runs with the caller's floating-point traps, and its flags are kept. */

#define _GNU_SOURCE
#include <fenv.h>

#include "support.h"

#if defined(__x86_64__) && defined(__GLIBC__)
#include <xmmintrin.h>

#define TRAPS (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)
#define TRAP_MASKS (_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW)

/* A valley that cannot be evaluated where the first step lands. It raises the flag for underflow. */
static int32_t walled_valley(void *context, int64_t n, const double *x, double *f, double *g) {
    volatile double tiny = 1e-300;
    (void)context, (void)n;
    CHECK((_MM_GET_EXCEPTION_MASK() & TRAP_MASKS) == 0);
    tiny *= tiny;
    g[0] = 2 * (x[0] - 0.1), g[1] = 20 * x[1];
    *f = x[0] > 0.3 ? NAN : (x[0] - 0.1) * (x[0] - 0.1) + 10 * x[1] * x[1];
    return 0;
}

int main(void) {
    const double lower[] = {-INFINITY, 0};
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(TRAPS);
    for (int k = 0; k < COUNT(METHODS); k++) {
        double x[] = {0, 0.001}, f, g[2];
        varmet_solver *solver = created(2, METHODS[k]);
        varmet_set_bounds(solver, lower, NULL); /* Where the method takes them. */
        feclearexcept(FE_UNDERFLOW);
        EXPECT(varmet_minimize(solver, walled_valley, NULL, x, &f, g), VARMET_CONVERGED, solver, "");
        CHECK(fetestexcept(TRAPS | FE_UNDERFLOW) == FE_UNDERFLOW);
        CHECK((_MM_GET_EXCEPTION_MASK() & TRAP_MASKS) == 0);
        varmet_destroy(solver);
    }
    return 0;
}
#else
int main(void) { return 0; }
#endif
