/* digest THREADS [KERNELS]: prints a digest of the bits of a solve by each method, to compare with another process's. */

#include "chain.h"

int main(int argc, char **argv) {
    static chain c;
    for (int m = 0; m < COUNT(METHODS); m++) {
        uint64_t digest = 0, bits;
        begin(&c, LONGEST, METHODS[m]);
        SUCCEEDS(varmet_set_text(c.solver, "threads", argv[1]), c.solver);
        if (argc > 2) SUCCEEDS(varmet_set_text(c.solver, "kernels", argv[2]), c.solver);
        CHECK(go_on(&c, 12) >= VARMET_CONVERGED);
        for (int i = 0; i < LONGEST; i++) memcpy(&bits, &c.x[i], sizeof bits), digest = 31 * digest + bits;
        printf("%s %llx\n", METHODS[m], (unsigned long long)digest);
        varmet_destroy(c.solver);
    }
    return 0;
}
