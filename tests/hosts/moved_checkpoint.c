/* moved_checkpoint save|load FILE: prints the kernels of a solve that begins here, or of one that goes on here. */

#include "chain.h"

int main(int argc, char **argv) {
    static chain c;
    char kernels[16];
    CHECK(argc == 3);
    if (strcmp(argv[1], "save") == 0) {
        begin(&c, 300, "auto");
        EXPECT(go_on(&c, 3), VARMET_ITERATION_LIMIT, c.solver, "");
        SUCCEEDS(varmet_save(c.solver, argv[2]), c.solver);
    } else {
        SUCCEEDS(varmet_load(argv[2], &c.solver), c.solver);
        EXPECT(varmet_recall(c.solver, c.x, &c.f, c.g), VARMET_ITERATION_LIMIT, c.solver, "");
        EXPECT(go_on(&c, 1000), VARMET_CONVERGED, c.solver, "");
    }
    SUCCEEDS(varmet_get_text(c.solver, "kernels", kernels, sizeof kernels), c.solver);
    puts(kernels);
    varmet_destroy(c.solver);
    return 0;
}
