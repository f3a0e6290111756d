/* Holds a bond, an angle and a dihedral of hexane in turn, and scans each with warm starts. The units are eV, angstrom and
   radian, and each carbon stands for its hydrogens too. */

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <varmet.h>

enum { ATOMS = 6, N = 3 * ATOMS, POINTS = 10 };

/* The length, the angle or the dihedral of 2, 3 or 4 atoms in a row. */
typedef struct {
    int first, atoms;
} coordinate;

static double dot(int n, const double *a, const double *b) {
    double sum = 0;
    for (int k = 0; k < n; k++) sum += a[k] * b[k];
    return sum;
}

static double value(coordinate q, const double *x) {
    double bonds[9] = {0}, *a = bonds, *b = bonds + 3, *c = bonds + 6, normal[3];
    for (int k = 0; k < 3 * (q.atoms - 1); k++) bonds[k] = x[3 * q.first + k + 3] - x[3 * q.first + k];
    if (q.atoms == 2) return sqrt(dot(3, a, a));
    if (q.atoms == 3) return acos(-dot(3, a, b) / sqrt(dot(3, a, a) * dot(3, b, b)));
    for (int k = 0; k < 3; k++) normal[k] = b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3];
    /* It is 0 for trans. */
    return atan2(sqrt(dot(3, b, b)) * dot(3, a, normal), dot(3, a, c) * dot(3, b, b) - dot(3, a, b) * dot(3, b, c));
}

/* Returns the value, and puts its gradient in b. */
static double differentiate(coordinate q, const double *x, double *b) {
    double moved[N];
    for (int k = 0; k < N; k++) {
        memcpy(moved, x, sizeof moved);
        moved[k] = x[k] + 1e-5, b[k] = value(q, moved);
        moved[k] = x[k] - 1e-5, b[k] = (b[k] - value(q, moved)) / 2e-5;
    }
    return value(q, x);
}

/* Springs for the bonds and angles, and three wells for each dihedral. */
static double term(int atoms, double q, double *slope) {
    double stiffness = atoms == 2 ? 20 : 5, strain = q - (atoms == 2 ? 1.53 : 1.95);
    *slope = atoms == 4 ? 0.18 * sin(3 * q) : stiffness * strain;
    return atoms == 4 ? 0.06 * (1 - cos(3 * q)) : stiffness * strain * strain / 2;
}

static double evaluate(const double *x, double *forces) {
    double energy = 0, slope, b[N];
    memset(forces, 0, sizeof b);
    for (coordinate q = {0, 2}; q.atoms <= 4; q.atoms++)
        for (q.first = 0; q.first + q.atoms <= ATOMS; q.first++) {
            energy += term(q.atoms, differentiate(q, x, b), &slope);
            for (int k = 0; k < N; k++) forces[k] -= slope * b[k];
        }
    return energy;
}

/* Moves x along the gradient b of q until q has its target, by Newton's method. */
static void restore(coordinate q, double target, double *x, double *b) {
    for (int steps = 0; steps < 8; steps++) {
        double excess = differentiate(q, x, b) - target, along = excess / dot(N, b, b);
        for (int k = 0; k < N; k++) x[k] -= along * b[k];
    }
}

/* Returns the evaluations, or -1 if a point is not the minimum. */
static int scan(coordinate q, double from, double step, int32_t (*begin)(varmet_solver *)) {
    const int32_t carbons[ATOMS] = {6, 6, 6, 6, 6, 6};
    double x[N], forces[N], b[N], energy, slope;
    for (int i = 0; i < ATOMS; i++) x[3 * i] = 1.25 * i, x[3 * i + 1] = 0.9 * (i % 2), x[3 * i + 2] = 0.1 * sin(i * i);
    varmet_solver *solver;
    if (varmet_create_relaxation(ATOMS, carbons, 1, NULL, &solver) != VARMET_OK) return -1;
    int evaluations = 0;
    for (int point = 0; point < POINTS && evaluations >= 0; point++) {
        double target = from + point * step;
        restore(q, target, x, b);
        begin(solver);
        int32_t status;
        while ((status = varmet_relax(solver, x, NULL, &energy, forces, NULL)) > 0 && status < VARMET_CONVERGED) {
            if (status != VARMET_EVALUATE) continue;
            restore(q, target, x, b);
            energy = evaluate(x, forces), evaluations++;
            double along = dot(N, forces, b) / dot(N, b, b);
            for (int k = 0; k < N; k++) forces[k] -= along * b[k];
        }
        /* Every other term can come to rest. */
        if (status != VARMET_CONVERGED || fabs(energy - term(q.atoms, target, &slope)) > 1e-6) evaluations = -1;
    }
    varmet_destroy(solver);
    return evaluations;
}

int main(void) {
    const char *names[] = {"bond", "angle", "dihedral"};
    const double from[] = {1.4, 1.7, 0.0}, step[] = {0.03, 0.05, 0.2};
    int failures = 0;
    for (int k = 0; k < 3; k++) {
        coordinate q = {1, k + 2};
        int cold = scan(q, from[k], step[k], varmet_reset), warm = scan(q, from[k], step[k], varmet_warm_start);
        printf("The scan of the %s takes %d evaluations with resets, and %d with warm starts.\n", names[k], cold, warm);
        failures += !(0 < warm && warm < cold);
    }
    return failures;
}
