/* Calls every function that this release added. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <varmet.h>

#define N 96
#define CHECK(condition) \
    if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, varmet_message(solver)), exit(1)

static varmet_solver *solver;

static void begin(int64_t n, const char *method) {
    varmet_destroy(solver);
    CHECK(varmet_create(n, method, &solver) == VARMET_OK);
}

/* A string on a soft bed, whose energy is least at x = 1. */
static int32_t string(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context;
    *f = 0;
    for (int64_t i = 0; i < n; i++) {
        g[i] = 1e-3 * (x[i] - 1) + 2 * x[i] - x[i > 0 ? i - 1 : i] - x[i + 1 < n ? i + 1 : i];
        *f += (x[i] - 1) * g[i] / 2;
    }
    return 0;
}

static void grid(int64_t margin) {
    double x[N], f, g[N];
    int64_t cells[N], extent = N + 2 * margin;
    for (int i = 0; i < N; i++) x[i] = sin(i), cells[i] = margin + i;
    begin(N, "auto");
    CHECK(varmet_set_real(solver, "gradient_tolerance", 1e-9) == VARMET_OK);
    CHECK(varmet_set_grid(solver, 1, &extent) == VARMET_OK);
    CHECK(margin == 0 || varmet_set_grid_cells(solver, cells) == VARMET_OK);
    CHECK(varmet_minimize(solver, string, NULL, x, &f, g) == VARMET_CONVERGED && fabs(x[7] - 1) < 1e-5);
}

/* Two atoms on a spring of length 1.1. */
static int32_t bond(void *context, int64_t n, const double *x, double *f, double *g) {
    double length = hypot(hypot(x[0] - x[3], x[1] - x[4]), x[2] - x[5]);
    (void)context;
    for (int64_t k = 0; k < n; k++) g[k] = (length - 1.1) * (x[k] - x[(k + 3) % 6]) / length;
    *f = (length - 1.1) * (length - 1.1) / 2;
    return 0;
}

static void atoms(const int32_t *numbers, double angstrom, const double *cell) {
    double x[6] = {0, 0, 0, 0.9, 0.8, 0.3}, f, g[6];
    begin(6, "auto");
    CHECK(varmet_set_atoms(solver, 2, numbers, angstrom, cell) == VARMET_OK);
    CHECK(varmet_minimize(solver, bond, NULL, x, &f, g) == VARMET_CONVERGED && f < 1e-9);
}

static int32_t bowl(void *context, int64_t n, const float *x, float *f, float *g) {
    (void)context, (void)n;
    g[0] = 2 * (x[0] - 1), g[1] = 20 * (x[1] + 2);
    *f = g[0] * g[0] / 4 + g[1] * g[1] / 40;
    return 0;
}

static void floats(void) {
    float x[2] = {0, 0}, f = 0, g[2], v[2] = {1, 0};
    begin(2, "auto");
    CHECK(varmet_set_text(solver, "history_precision", "single") == VARMET_OK);
    CHECK(varmet_set_bounds_float(solver, (float[]){-1, -1}, NULL) == VARMET_OK);
    CHECK(varmet_set_diagonal_float(solver, (float[]){10, 1}) == VARMET_OK);
    while (varmet_step_float(solver, x, &f, g) == VARMET_EVALUATE) bowl(NULL, 2, x, &f, g);
    CHECK(varmet_stop_float(solver, x, &f, g) == VARMET_STOPPED);
    CHECK(varmet_recall_float(solver, x, &f, g) == VARMET_STOPPED);
    CHECK(varmet_apply_inverse_hessian_float(solver, v) == VARMET_OK && v[0] > 0);
    CHECK(varmet_minimize_float(solver, bowl, NULL, x, &f, g) == VARMET_CONVERGED);
    CHECK(fabs(x[0] - 1) < 1e-3 && x[1] == -1);
}

static int32_t halve(void *calls, int64_t n, const double *x, double *v) {
    (void)x;
    for (int64_t i = 0; i < n; i++) v[i] /= 2;
    ++*(int *)calls;
    return 0;
}

static void preconditioned(void) {
    double x[N] = {0}, f, g[N];
    int calls = 0;
    begin(N, "lbfgs");
    CHECK(varmet_minimize_preconditioned(solver, string, halve, &calls, x, &f, g) == VARMET_CONVERGED);
    CHECK(f < 1e-6 && calls > 0);
}

static void refusals(void) {
    begin(2, "auto");
    CHECK(varmet_refuse_step(solver, "No x.") == VARMET_BAD_ARGUMENT && strstr(varmet_message(solver), "No x."));
    CHECK(varmet_refuse_call(solver, "No v.") == VARMET_BAD_ARGUMENT && strstr(varmet_message(solver), "No v."));
}

int main(void) {
    grid(0);
    grid(2);
    atoms(NULL, 0, NULL);
    atoms((int32_t[]){7, 7}, 1, (double[]){9, 0, 0, 0, 9, 0, 0, 0, 9});
    floats();
    preconditioned();
    refusals();
    varmet_destroy(solver);
    return 0;
}
