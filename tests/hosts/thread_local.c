/* The program has MEGABYTES of thread-local data, as with Fortran's threadprivate arrays. */

#include "chain.h"

static __thread volatile char own_data[MEGABYTES << 20];

int main(void) {
    static chain c;
    own_data[sizeof own_data - 1] = 1;
    for (int k = 0; k < COUNT(KERNELS); k++) {
        begin(&c, LONGEST, "auto");
        SUCCEEDS(varmet_set_text(c.solver, "kernels", KERNELS[k]), c.solver);
        SUCCEEDS(varmet_set_int(c.solver, "threads", 2), c.solver);
        EXPECT(go_on(&c, 1000), VARMET_CONVERGED, c.solver, "");
        varmet_destroy(c.solver);
    }
    return 0;
}
