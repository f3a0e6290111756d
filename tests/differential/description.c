#include "description.h"

#include <stdio.h>
#include <string.h>

static const double BOHRS_IN_AN_ANGSTROM = 1.8897261;

bool mistake_kind(struct description *told, int n, generator *random) {
  bool may_be_grid = told->kind != GRID && n >= LEAST_GRID_N, may_be_atoms = told->kind != ATOMS && n >= 3;
  if (may_be_grid && (!may_be_atoms || chance(random, 0.85))) {
    *told = (struct description){GRID, .rank = 1, .extents = {n}};
  } else if (may_be_atoms) {
    /* A heap of many atoms takes long to factor, and the variables after the atoms are allowed. */
    enum { MOST_ATOMS = 12 };
    *told = (struct description){ATOMS, .atoms = n / 3 < MOST_ATOMS ? n / 3 : MOST_ATOMS};
    if (chance(random, 0.5)) told->angstrom = 1, mistake_elements(told, random);
  }
  return may_be_grid || may_be_atoms;
}

/* One element for all, or any element for each. */
void mistake_elements(struct description *told, generator *random) {
  bool alike = chance(random, 0.5);
  for (int k = 0; k < told->atoms; k++) told->numbers[k] = k && alike ? told->numbers[0] : integer(random, 1, 83);
}

/* Bohrs or nanometres for angstroms, or the other way round. */
void mistake_unit(struct description *told, generator *random) {
  double factor = chance(random, 0.6) ? BOHRS_IN_AN_ANGSTROM : 10;
  told->angstrom *= chance(random, 0.5) ? factor : 1 / factor;
}

bool has_cell(const struct description *told) { return told->cell[0][0] != 0; }

/* A box around what is not periodic; or a cell that is left out, or is of another size. */
void mistake_cell(struct description *told, generator *random) {
  bool is_periodic = has_cell(told);
  double factor = chance(random, 0.3) ? 0 : log_uniform(random, 1 / BOHRS_IN_AN_ANGSTROM, BOHRS_IN_AN_ANGSTROM);
  for (int axis = 0; axis < 3; axis++)
    told->cell[axis][axis] = is_periodic ? factor * told->cell[axis][axis] : uniform(random, 5, 12);
}

/* The extents in the other order, or any two whose product is n, or one. */
void mistake_extents(struct description *told, int n, generator *random) {
  int first = told->extents[0], last = told->extents[told->rank - 1], divisor = integer(random, 2, 20);
  if (first != last && chance(random, 0.5)) {
    told->extents[0] = last, told->extents[told->rank - 1] = first;
    return;
  }
  while (divisor < n && (n % divisor || divisor == first)) divisor++;
  *told = (struct description){GRID, .rank = divisor < n ? 2 : 1, .extents = {divisor, n / divisor}};
}

#define APPEND(text, ...) snprintf(text + strlen(text), TEXT_LENGTH - strlen(text), __VA_ARGS__)

void write_description(const struct description *told, char text[TEXT_LENGTH]) {
  *text = 0;
  for (int axis = 0; axis < told->rank; axis++) APPEND(text, axis ? "x%d" : "%d", told->extents[axis]);
  if (told->kind != ATOMS) return;
  if (!told->numbers[0]) APPEND(text, "unknown%d", told->atoms);
  for (int k = 0; k < told->atoms && told->numbers[k]; k++) APPEND(text, k ? ",%d" : "%d", told->numbers[k]);
  if (told->angstrom) APPEND(text, " angstrom=%.17g", told->angstrom);
  for (int k = 0; k < 9 && has_cell(told); k++) APPEND(text, k ? ",%.17g" : " cell=%.17g", told->cell[k / 3][k % 3]);
}

void write_periodic_axes(const struct description *told, char text[TEXT_LENGTH]) {
  *text = 0;
  for (int axis = 0; axis < told->rank; axis++)
    if (told->periodic[axis]) APPEND(text, *text ? ",%d" : "%d", axis + 1);
}
