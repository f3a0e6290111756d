/* Programs that trap floating-point exceptions, as `gfortran -ffpe-trap` does, can call the library. */

#define _GNU_SOURCE
#include <fenv.h>

#include "support.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static void solve_all(void) {
    for (int m = 0; m < COUNT(METHODS); m++) solution(METHODS[m]);
}

int main(void) {
    feclearexcept(FE_ALL_EXCEPT);
    solve_all();
    CHECK(!fetestexcept(TRAPS));

    feenableexcept(TRAPS);
    solve_all();
    return 0;
}
