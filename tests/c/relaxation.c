/* varmet_create_relaxation, and the calls that go with it. */

#include "support.h"

typedef struct {
    double positions[2][3], cell[3][3], energy, forces[2][3], stress[3][3];
} crystal;

#define ARRAYS(c) *(c).positions, *(c).cell, &(c).energy, *(c).forces, *(c).stress

static const int32_t IRON[] = {26, 26};
static const double BOND = 2.5, EDGE = 2.886751345948129;
static const crystal SHAKEN = {{{0, 0, 0}, {1.6, 1.4, 1.5}}, {{3, 0.1, 0}, {0, 3.1, 0}, {0.1, 0, 2.9}}, 0, {{0}}, {{0}}};

static double volume(const crystal *c) {
    double sum = 0;
    for (int k = 0; k < 3; k++)
        sum += c->cell[0][k] * (c->cell[1][(k + 1) % 3] * c->cell[2][(k + 2) % 3] - c->cell[1][(k + 2) % 3] * c->cell[2][(k + 1) % 3]);
    return sum;
}

/* Adds a spring of this length along d, and returns its tension over |d|. */
static double add_spring(crystal *c, const double d[3], double length) {
    double r = sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), pull = 2 * (r - length) / r;
    c->energy += (r - length) * (r - length);
    for (int k = 0; k < 9; k++) c->stress[k / 3][k % 3] += pull * d[k / 3] * d[k % 3] / volume(c);
    return pull;
}

/* Springs along the edges, and from the second atom to the eight corners. All are at rest in a body-centred cube. */
static void evaluate(crystal *c) {
    c->energy = 0;
    memset(c->forces, 0, sizeof c->forces), memset(c->stress, 0, sizeof c->stress);
    for (int k = 0; k < 3; k++) add_spring(c, c->cell[k], EDGE);
    for (int corner = 0; corner < 8; corner++) {
        double d[3];
        for (int k = 0; k < 3; k++) {
            d[k] = c->positions[0][k] - c->positions[1][k];
            for (int axis = 0; axis < 3; axis++) d[k] += (corner >> axis & 1) * c->cell[axis][k];
        }
        double pull = add_spring(c, d, BOND);
        for (int k = 0; k < 3; k++) c->forces[1][k] += pull * d[k], c->forces[0][k] -= pull * d[k];
    }
}

static varmet_solver *relaxation(const char *freedom) {
    varmet_solver *solver;
    SUCCEEDS(varmet_create_relaxation(2, IRON, 1, *SHAKEN.cell, &solver), NULL);
    SUCCEEDS(varmet_set_text(solver, "cell_freedom", freedom), solver);
    SUCCEEDS(varmet_set_real(solver, "force_tolerance", 1e-7), solver);
    return solver;
}

static int32_t run(varmet_solver *solver, crystal *c, int calls) {
    int32_t status;
    do {
        status = varmet_relax(solver, ARRAYS(*c));
        if (status == VARMET_EVALUATE) evaluate(c);
    } while (!is_final(status) && --calls > 0);
    return status;
}

static void a_crystal_relaxes_and_resumes(void) {
    crystal whole = SHAKEN, part = SHAKEN, resumed;
    varmet_solver *solver = relaxation("all"), *loaded;
    EXPECT(run(solver, &whole, 999), VARMET_CONVERGED, solver, "volume");
    CHECK(whole.energy < 1e-12 && fabs(volume(&whole) - pow(EDGE, 3)) < 1e-5 && counter(solver, "n") == 6);

    SUCCEEDS(varmet_reset(solver), solver);
    CHECK(run(solver, &part, 4) == VARMET_EVALUATE);
    int64_t size;
    SUCCEEDS(varmet_checkpoint_size(solver, &size), solver);
    void *saved = malloc(size);
    SUCCEEDS(varmet_save_buffer(solver, saved, size), solver);
    SUCCEEDS(varmet_load_buffer(saved, size, &loaded), NULL);
    CHECK(varmet_recall_relaxation(loaded, ARRAYS(resumed)) == VARMET_EVALUATE);
    evaluate(&resumed);
    CHECK(run(loaded, &resumed, 999) == VARMET_CONVERGED && memcmp(&resumed, &whole, sizeof whole) == 0);

    /* A stop gives back the last iterate, with its own energy, forces and stress. */
    EXPECT(varmet_stop_relaxation(solver, ARRAYS(part)), VARMET_STOPPED, solver, "Stopped");
    resumed = part;
    evaluate(&resumed);
    CHECK(memcmp(&resumed, &part, sizeof part) == 0);
    free(saved), varmet_destroy(solver), varmet_destroy(loaded);
}

static void a_fixed_cell_may_be_left_out(void) {
    const int32_t frozen[6] = {1, 1, 1, 0, 0, 1};
    crystal c = SHAKEN;
    varmet_solver *solver = relaxation("none");
    SUCCEEDS(varmet_freeze_atoms(solver, frozen), solver);
    int32_t status;
    while (!is_final(status = varmet_relax(solver, *c.positions, NULL, &c.energy, *c.forces, NULL))) evaluate(&c);
    EXPECT(status, VARMET_CONVERGED, solver, "force");
    CHECK(c.positions[0][0] == 0 && c.positions[1][2] == 1.5 && hypot(c.forces[1][0], c.forces[1][1]) <= 1e-7);
    CHECK(fabs(c.forces[1][2]) > 0.01);
    varmet_destroy(solver);
}

static void mistakes_are_refused(void) {
    crystal c = SHAKEN;
    double *positions = *c.positions, *cell = *c.cell, *forces = *c.forces, *stress = *c.stress;
    varmet_solver *solver = relaxation("xx, YY yx"), *plain = created(6, "auto"), *other;
    EXPECT(varmet_create_relaxation(0, IRON, 1, NULL, &other), VARMET_BAD_ARGUMENT, NULL, "at least one atom");
    EXPECT(varmet_create_relaxation(INT64_MAX, IRON, 1, NULL, &other), VARMET_BAD_ARGUMENT, NULL, "atoms");
    EXPECT(varmet_create_relaxation(2, IRON, -1, NULL, &other), VARMET_BAD_ARGUMENT, NULL, "unit");
    EXPECT(varmet_relax(plain, ARRAYS(c)), VARMET_UNSUPPORTED, plain, "create_relaxation");
    EXPECT(varmet_freeze_atoms(plain, NULL), VARMET_UNSUPPORTED, plain, "create_relaxation");
    EXPECT(varmet_set_real(plain, "pressure", 1), VARMET_UNSUPPORTED, plain, "create_relaxation");
    EXPECT(varmet_set_text(solver, "cell_freedom", "xx,ww"), VARMET_BAD_ARGUMENT, solver, "such as xx,yy,xy");
    EXPECT(varmet_step(solver, positions, &c.energy, forces), VARMET_UNSUPPORTED, solver, "call relax");
    EXPECT(varmet_relax(solver, NULL, cell, &c.energy, forces, stress), VARMET_BAD_ARGUMENT, solver, "positions is NULL");
    EXPECT(varmet_relax(solver, positions, cell, &c.energy, forces, NULL), VARMET_BAD_ARGUMENT, solver, "xx,yy,xy");
    EXPECT(varmet_relax(solver, positions, cell, &c.energy, forces, cell), VARMET_BAD_ARGUMENT, solver, "overlap");
    EXPECT(varmet_stop_relaxation(solver, ARRAYS(c)), VARMET_WRONG_MOMENT, solver, "no accepted point");
    CHECK(varmet_relax(NULL, ARRAYS(c)) == VARMET_BAD_ARGUMENT && memcmp(&c, &SHAKEN, sizeof c) == 0);

    EXPECT(run(solver, &c, 999), VARMET_CONVERGED, solver, "Converged");
    CHECK(c.cell[2][2] == 2.9 && fabs(c.stress[0][1]) < 1e-7 && fabs(c.stress[2][2]) > 1e-4);
    varmet_destroy(solver), varmet_destroy(plain);
}

void test_relaxation(void) {
    a_crystal_relaxes_and_resumes();
    a_fixed_cell_may_be_left_out();
    mistakes_are_refused();
}
