/* Solves that pass from process to process through checkpoints in the current folder.
 *   relay start    writes the checkpoints
 *   relay pass     checks that each opens whole, and takes it a few calls further
 *   relay finish   ends each solve, and compares it with an unbroken one */

#include "../c/support.h"

enum { ATOMS = 30, N = 3 * ATOMS, CALLS_PER_PASS = 5, LARGEST_FILE = 1 << 20 };

typedef enum { PLAIN, BOUNDS, L1, GRID, MOLECULE } variant;

typedef struct {
    double x[N], f, g[N];
} state;

/* The minimum of chain() without bounds. */
static double target(int i) { return i % 3 == 0 ? 1.25 * (i / 3) : i % 3 == 1 ? 0.8 * (i / 3 % 2) : 0; }

/* Strictly convex, so that solves with different rounding end at one point. */
static int32_t chain(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context;
    *f = 0;
    for (int i = 0; i < n; i++) {
        double error = x[i] - target(i);
        *f += 0.05 * error * error + pow(error, 4);
        g[i] = 0.1 * error + 4 * pow(error, 3);
        if (i == 0) continue;
        double strain = error - x[i - 1] + target(i - 1);
        *f += strain * strain;
        g[i] += 2 * strain;
        g[i - 1] -= 2 * strain;
    }
    return 0;
}

/* A coordinate of a helix with bonds of about 1.5 angstrom. */
static double helix(int i) { return i % 3 == 0 ? cos(1.5 * (i / 3)) : i % 3 == 1 ? sin(1.5 * (i / 3)) : 0.7 * (i / 3); }

static double distance(const double *x, int a, int b) {
    return hypot(hypot(x[3 * a] - x[3 * b], x[3 * a + 1] - x[3 * b + 1]), x[3 * a + 2] - x[3 * b + 2]);
}

/* A spring between every two atoms, at rest in the helix. The minimum fixes the distances, but not the place. */
static int32_t molecule(void *context, int64_t n, const double *x, double *f, double *g) {
    (void)context;
    double rest[N];
    *f = 0;
    for (int i = 0; i < n; i++) rest[i] = helix(i), g[i] = 0;
    for (int a = 0; a < ATOMS; a++) {
        for (int b = 0; b < a; b++) {
            double length = distance(x, a, b), stretch = length - distance(rest, a, b), stiffness = pow(a - b, -2);
            *f += stiffness * stretch * stretch / 2;
            for (int axis = 0; axis < 3; axis++) {
                double pull = stiffness * stretch * (x[3 * a + axis] - x[3 * b + axis]) / length;
                g[3 * a + axis] += pull;
                g[3 * b + axis] -= pull;
            }
        }
    }
    return 0;
}

static int is_same_point(variant kind, const double *x, const double *y) {
    const double tolerance = 1e-4;
    int same = 1;
    if (kind == MOLECULE) {
        for (int a = 0; a < ATOMS; a++)
            for (int b = 0; b < a; b++) same &= fabs(distance(x, a, b) - distance(y, a, b)) < tolerance;
    } else {
        for (int i = 0; i < N; i++) same &= fabs(x[i] - y[i]) < tolerance;
    }
    return same;
}

static varmet_solver *started(const char *method, variant kind, state *s) {
    varmet_solver *solver = created(N, method);
    double upper[N];
    for (int i = 0; i < N; i++) {
        s->x[i] = (kind == MOLECULE ? helix(i) : target(i)) + 0.2 * sin(i * i);
        upper[i] = target(i) + 0.1 * cos(i);
    }
    SUCCEEDS(varmet_set_real(solver, "gradient_tolerance", 1e-6), solver);
    if (kind == BOUNDS) SUCCEEDS(varmet_set_bounds(solver, NULL, upper), solver);
    if (kind == L1) SUCCEEDS(varmet_set_real(solver, "l1_weight", 0.01), solver);
    if (kind == GRID) SUCCEEDS(varmet_set_grid(solver, 2, (int64_t[]){15, 6}), solver);
    if (kind == MOLECULE) SUCCEEDS(varmet_set_atoms(solver, ATOMS, NULL, 1, NULL), solver);
    return solver;
}

static varmet_solver *resumed(const char *path, varmet_objective objective, state *s) {
    varmet_solver *solver;
    SUCCEEDS(varmet_load(path, &solver), NULL);
    if (varmet_recall(solver, s->x, &s->f, s->g) == VARMET_EVALUATE) objective(NULL, N, s->x, &s->f, s->g);
    return solver;
}

static size_t read_file(const char *path, char *bytes) {
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    size_t size = fread(bytes, 1, LARGEST_FILE, file);
    CHECK(feof(file) && fclose(file) == 0);
    return size;
}

static void check_saves_as(varmet_solver *solver, const char *path) {
    static char original[LARGEST_FILE], copy[LARGEST_FILE];
    SUCCEEDS(varmet_save(solver, "copy"), solver);
    size_t size = read_file(path, original);
    check(read_file("copy", copy) == size && memcmp(original, copy, size) == 0, "the same bytes", path, __FILE__, __LINE__);
}

static void go_on(varmet_solver *solver, varmet_objective objective, state *s, const char *path) {
    for (int call = 0; call < CALLS_PER_PASS; call++) {
        int32_t status = varmet_step(solver, s->x, &s->f, s->g);
        check(!is_final(status), "the solve goes on", path, __FILE__, __LINE__);
        if (status == VARMET_EVALUATE) objective(NULL, N, s->x, &s->f, s->g);
    }
    SUCCEEDS(varmet_save(solver, path), solver);
}

static void relay(const char *stage, const char *method, variant kind) {
    char path[64];
    state s = {{0}, 0, {0}}, alone = s;
    snprintf(path, sizeof path, "%s-%d.checkpoint", method, (int)kind);
    varmet_objective objective = kind == MOLECULE ? molecule : chain;
    int is_start = strcmp(stage, "start") == 0;
    varmet_solver *solver = is_start ? started(method, kind, &s) : resumed(path, objective, &s);
    if (!is_start) check_saves_as(solver, path);
    if (strcmp(stage, "finish") == 0) {
        varmet_solver *unbroken = started(method, kind, &alone);
        EXPECT(varmet_minimize(solver, objective, NULL, s.x, &s.f, s.g), VARMET_CONVERGED, solver, "");
        EXPECT(varmet_minimize(unbroken, objective, NULL, alone.x, &alone.f, alone.g), VARMET_CONVERGED, unbroken, "");
        check(is_same_point(kind, s.x, alone.x), "the same minimum", path, __FILE__, __LINE__);
        varmet_destroy(unbroken);
    } else {
        go_on(solver, objective, &s, path);
    }
    varmet_destroy(solver);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    for (int m = 0; m < COUNT(METHODS); m++) relay(argv[1], METHODS[m], PLAIN);
    for (variant kind = BOUNDS; kind <= MOLECULE; kind++) relay(argv[1], "auto", kind);
    relay(argv[1], "lbfgsb", BOUNDS);
    relay(argv[1], "lrhb", BOUNDS);
    relay(argv[1], "owlqn", L1);
    return 0;
}
