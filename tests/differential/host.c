#include "host.h"

#include "vectors.h"

/* Atoms here and there, those below a plane, or one coordinate of some. */
static void hold_atoms(const struct problem *p, generator *random, bool *held) {
  enum { SCATTERED, LOWEST, ONE_COORDINATE } pattern = integer(random, SCATTERED, ONE_COORDINATE);
  double share = uniform(random, 0.1, 0.5), plane = p->start[3 * integer(random, 0, p->layout.atoms - 1) + 2];
  for (int i = 0; i < p->n; i += 3) {
    bool chosen = pattern == LOWEST ? p->start[i + 2] < plane : chance(random, share);
    for (int axis = 0; axis < 3; axis++) held[i + axis] = chosen && (pattern != ONE_COORDINATE || axis == 2);
  }
}

/* Cells here and there, the first layers along an axis, or a patch; in all fields, or in the first alone. */
static void hold_cells(const struct problem *p, generator *random, bool *held) {
  enum { SCATTERED, LAYERS, PATCH } pattern = integer(random, SCATTERED, PATCH);
  const struct description *grid = &p->layout;
  int cells = cell_count(grid), across = integer(random, 0, grid->rank - 1), end = chance(random, 0.7) ? p->n : cells;
  double share = uniform(random, 0.05, 0.3), middle[MAX_RANK];
  for (int axis = 0; axis < grid->rank; axis++) middle[axis] = uniform(random, 0, grid->extents[axis]);
  for (int i = 0; i < cells; i++) {
    bool in_patch = true, in_layers = place_of(grid, i, across) < share * grid->extents[across];
    for (int axis = 0; axis < grid->rank; axis++)
      in_patch &= fabs(place_of(grid, i, axis) - middle[axis]) < 0.5 + share * grid->extents[axis];
    held[i] = pattern == LAYERS ? in_layers : pattern == PATCH ? in_patch : chance(random, share);
  }
  for (int i = cells; i < p->n; i++) held[i] = i < end && held[i - cells];
}

void draw_mask(const struct problem *p, generator *random, bool *held) {
  int count;
  do {
    (p->layout.kind == ATOMS ? hold_atoms : hold_cells)(p, random, held);
    count = 0;
    for (int i = 0; i < p->n; i++) count += held[i];
  } while (count == 0 || count == p->n);
}

/* From far softer than a bond or a membrane to far stiffer. */
void draw_restraints(const struct problem *p, generator *random, struct restraints *restraints) {
  int together = p->layout.kind == ATOMS ? 3 : 1;
  double share = chance(random, 0.5) ? 1 : uniform(random, 0.1, 0.6), away = chance(random, 0.5) ? 0 : 0.15;
  restraints->strength = log_uniform(random, 0.1, 1000);
  for (int i = 0; i < p->n; i++) {
    if (i % together) restraints->stiffness[i] = restraints->stiffness[i - 1];
    else if (chance(random, share)) restraints->stiffness[i] = restraints->strength;
    restraints->anchor[i] = p->start[i] + away * normal(random);
  }
}

double restrain(const struct restraints *restraints, int n, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < n; i++) {
    f += restraints->stiffness[i] * square(x[i] - restraints->anchor[i]) / 2;
    g[i] += restraints->stiffness[i] * (x[i] - restraints->anchor[i]);
  }
  return f;
}
