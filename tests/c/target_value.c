/* The option target_value. */

#include "support.h"

void test_target_value(void) {
    point p = START, uninterrupted = solution("auto");
    varmet_solver *solver = created(2, "auto");
    SUCCEEDS(varmet_set_real(solver, "target_value", 2), solver);
    EXPECT(finish(solver, &p), VARMET_TARGET_REACHED, solver, "target_value");
    CHECK(0.01 < p.f && p.f <= 2);

    CHECK(varmet_set_real(solver, "target_value", NAN) < 0);
    SUCCEEDS(varmet_set_real(solver, "target_value", 0.01), solver);
    EXPECT(finish(solver, &p), VARMET_TARGET_REACHED, solver, "target_value");
    CHECK(uninterrupted.f < p.f && p.f <= 0.01);

    SUCCEEDS(varmet_set_text(solver, "target_value", "off"), solver);
    EXPECT(finish(solver, &p), VARMET_CONVERGED, solver, "Converged");
    CHECK(same_bits(&p, &uninterrupted));
    varmet_destroy(solver);
}
