/* Fields on a grid, and at points. */

#include "support.h"

enum { NX = 23, NZ = 7, N = NX * NZ };

/* A membrane on a soft bed, whose energy is least at v = 1 + i / NX. The rows of the variables are in reverse if
 * `context` is not NULL. */
static int32_t membrane(void *context, int64_t n, const double *v, double *f, double *g) {
    double error[N];
    for (int k = 0; k < n; k++) error[k] = v[k] - 1 - (double)(context ? NX - 1 - k % NX : k % NX) / NX;
    *f = 0;
    for (int k = 0; k < n; k++) {
        g[k] = 1e-3 * error[k];
        if (k % NX > 0) g[k] += error[k] - error[k - 1];
        if (k % NX < NX - 1) g[k] += error[k] - error[k + 1];
        if (k >= NX) g[k] += error[k] - error[k - NX];
        if (k < n - NX) g[k] += error[k] - error[k + NX];
        *f += error[k] * g[k] / 2;
    }
    return 0;
}

static int64_t evaluations(varmet_solver *solver, void *reversed) {
    double v[N], g[N], f;
    for (int k = 0; k < N; k++) v[k] = sin(reversed ? k + NX - 1 - 2 * (k % NX) : k);
    SUCCEEDS(varmet_set_real(solver, "gradient_tolerance", 1e-8), solver);
    EXPECT(varmet_minimize(solver, membrane, reversed, v, &f, g), VARMET_CONVERGED, solver, "");
    CHECK(fabs(v[reversed ? NX - 1 : 0] - 1) < 1e-5);
    int64_t count = counter(solver, "evaluations");
    varmet_destroy(solver);
    return count;
}

static void test_points(void) {
    double places[N][2], areas[N];
    for (int k = 0; k < N; k++) places[k][0] = k % NX, places[k][1] = k / NX, areas[k] = 1;

    varmet_solver *solver = created(N, "auto");
    CHECK(varmet_set_points(NULL, 2, N, *places, areas) == VARMET_BAD_ARGUMENT);
    EXPECT(varmet_set_points(solver, 2, N, NULL, areas), VARMET_BAD_ARGUMENT, solver, "coordinates is NULL");
    EXPECT(varmet_set_points(solver, -2, N, *places, areas), VARMET_BAD_ARGUMENT, solver, "not -2");
    EXPECT(varmet_set_points(solver, 2, -N, *places, areas), VARMET_BAD_ARGUMENT, solver, "-161");
    EXPECT(varmet_set_points(solver, 2, 2 * N, *places, areas), VARMET_BAD_ARGUMENT, solver, "322 points");
    EXPECT(varmet_set_points_layout(solver, 2, N, *places, NULL, 2, 0), VARMET_BAD_ARGUMENT, solver, "2 components");
    areas[5] = 0;
    EXPECT(varmet_set_points(solver, 2, N, *places, areas), VARMET_BAD_ARGUMENT, solver, "positive");
    SUCCEEDS(varmet_set_points(solver, 2, N, *places, NULL), solver);
    memset(places, 0, sizeof places);
    CHECK(3 * evaluations(solver, NULL) < 2 * evaluations(created(N, "auto"), NULL));
}

void test_grid(void) {
    test_points();

    int64_t extents[] = {NX, NZ, 1, 1, 1}, cells[N];
    for (int k = 0; k < N; k++) cells[k] = k + NX - 1 - 2 * (k % NX);

    varmet_solver *solver = created(N, "auto");
    EXPECT(varmet_set_grid_cells(solver, cells), VARMET_WRONG_MOMENT, solver, "extents first");
    SUCCEEDS(varmet_set_grid(solver, 2, extents), solver);
    CHECK(varmet_set_grid(NULL, 2, extents) == VARMET_BAD_ARGUMENT);
    EXPECT(varmet_set_grid(solver, 2, NULL), VARMET_BAD_ARGUMENT, solver, "extents is NULL");
    EXPECT(varmet_set_grid(solver, -1, extents), VARMET_BAD_ARGUMENT, solver, "not -1");
    EXPECT(varmet_set_grid(solver, 5, extents), VARMET_BAD_ARGUMENT, solver, "not 5");
    EXPECT(varmet_set_grid(solver, 2, (int64_t[]){-NX, -NZ}), VARMET_BAD_ARGUMENT, solver, "-23");
    EXPECT(varmet_set_grid(solver, 2, (int64_t[]){NX, NZ - 1}), VARMET_BAD_ARGUMENT, solver, "138 cells");
    EXPECT(varmet_set_grid(solver, 2, (int64_t[]){INT64_MAX, INT64_MAX}), VARMET_BAD_ARGUMENT, solver, "overflows");
    EXPECT(varmet_set_grid_cells(solver, NULL), VARMET_BAD_ARGUMENT, solver, "cells is NULL");
    const int64_t bad_cells[] = {-1, N, INT64_MIN, INT64_MAX, 0};
    for (int k = 0; k < COUNT(bad_cells); k++) {
        cells[0] = bad_cells[k];
        EXPECT(varmet_set_grid_cells(solver, cells), VARMET_BAD_ARGUMENT, solver, cells[0] ? "outside" : "repeated");
    }
    int64_t on_grid = evaluations(solver, NULL);
    CHECK(2 * on_grid < evaluations(created(N, "auto"), NULL));

    solver = created(N, "auto");
    CHECK(varmet_set_grid_layout(NULL, 2, extents, 1, 0) == VARMET_BAD_ARGUMENT);
    EXPECT(varmet_set_grid_layout(solver, 2, NULL, 1, 0), VARMET_BAD_ARGUMENT, solver, "extents is NULL");
    EXPECT(varmet_set_grid_layout(solver, 2, extents, 0, 0), VARMET_BAD_ARGUMENT, solver, "component");
    EXPECT(varmet_set_grid_layout(solver, 2, extents, -2, 0), VARMET_BAD_ARGUMENT, solver, "-2");
    EXPECT(varmet_set_grid_layout(solver, 2, extents, 1, -3), VARMET_BAD_ARGUMENT, solver, "-3");
    EXPECT(varmet_set_grid_layout(solver, 2, extents, 2, 5), VARMET_BAD_ARGUMENT, solver, "less 5 other");
    SUCCEEDS(varmet_set_grid_layout(solver, 2, (int64_t[]){NX, 3}, 2, NX), solver);
    EXPECT(varmet_set_grid_cells(solver, cells), VARMET_UNSUPPORTED, solver, "cannot have cells");
    SUCCEEDS(varmet_set_grid_layout(solver, 2, extents, 1, 0), solver);
    CHECK(evaluations(solver, NULL) == on_grid);

    solver = created(N, "auto");
    EXPECT(varmet_set_grid_block(solver, extents, extents), VARMET_WRONG_MOMENT, solver, "extents first");
    SUCCEEDS(varmet_set_grid(solver, 2, extents), solver);
    EXPECT(varmet_set_grid_block(solver, extents, NULL), VARMET_BAD_ARGUMENT, solver, "offsets is NULL");
    EXPECT(varmet_set_grid_block(solver, extents, (int64_t[]){0, -1}), VARMET_BAD_ARGUMENT, solver, "-1");
    EXPECT(varmet_set_grid_block(solver, extents, (int64_t[]){1, 1}), VARMET_BAD_ARGUMENT, solver, "count from 0");
    EXPECT(varmet_set_communicator(solver, 0, 1, NULL, NULL, NULL), VARMET_BAD_ARGUMENT, solver, "NULL");
    SUCCEEDS(varmet_set_grid_block(solver, extents, (int64_t[]){0, 0}), solver);
    CHECK(evaluations(solver, NULL) == on_grid);

    /* The same field, in another order. */
    cells[0] = NX - 1;
    solver = created(N, "auto");
    SUCCEEDS(varmet_set_grid(solver, 4, extents), solver);
    SUCCEEDS(varmet_set_grid_cells(solver, cells), solver);
    memset(cells, 0, sizeof cells);
    CHECK(llabs(evaluations(solver, cells) - on_grid) <= 2);
}
