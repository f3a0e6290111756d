/* The relaxation of a Lennard-Jones cluster, in reduced units: f = sum over pairs of 4 (r^-12 - r^-6).
 * The start is a ball cut from a face-centred cubic crystal, with every atom shaken as a step of basin
 * hopping shakes it. Close pairs make the first gradients huge, and there are very many local minima. */
enum { ATOMS = 300, N = 3 * ATOMS, REACH = 7, SIDE = 2 * REACH + 1 };
#include "problem.h"
#include "random.h"

static const double SHAKE = 0.35;

static void set_up(void) {
  /* The crystal's sites are the integer points with an even sum; take them shell by shell. */
  const double spacing = pow(2, 1.0 / 6) / sqrt(2);
  int filled = 0;
  for (int shell = 0; filled < N; shell += 2)
    for (int k = 0; k < SIDE * SIDE * SIDE && filled < N; k++) {
      int site[3] = {k % SIDE - REACH, k / SIDE % SIDE - REACH, k / (SIDE * SIDE) - REACH};
      if (site[0] * site[0] + site[1] * site[1] + site[2] * site[2] != shell) continue;
      for (int axis = 0; axis < 3; axis++) problem_x0[filled++] = spacing * site[axis] + uniform(-SHAKE, SHAKE);
    }
}

double problem_evaluate(const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < N; i++) g[i] = 0;
  for (int i = 0; i < N; i += 3) {
    double energy = 0;
    for (int j = 0; j < i; j += 3) {
      double d[3] = {x[i] - x[j], x[i + 1] - x[j + 1], x[i + 2] - x[j + 2]};
      double inverse2 = 1 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), inverse6 = inverse2 * inverse2 * inverse2;
      double pull = 24 * inverse2 * inverse6 * (1 - 2 * inverse6);
      energy += 4 * inverse6 * (inverse6 - 1);
      for (int axis = 0; axis < 3; axis++) g[i + axis] += pull * d[axis], g[j + axis] -= pull * d[axis];
    }
    f += energy;
  }
  return f;
}
