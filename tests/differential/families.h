/* Families of small random problems. */
#ifndef FAMILIES_H
#define FAMILIES_H

#include "problem.h"

/* Where every local minimum has the same f, so that any end above it is wrong. */
enum minima { MANY_MINIMA, ONE_WITHIN_OWN_BOUNDS, ONE_IN_ANY_BOX };

/* Every method runs on the plain families. The others are there to be described; the wide ones only wrongly. */
enum family_group { PLAIN_FAMILIES, WIDE_FAMILIES, ATOM_FAMILIES, GRID_FAMILIES, FAMILY_GROUP_COUNT };

struct family {
  const char *name;
  enum minima minima;
  /* Fills in a problem that is all zero, with no bounds and no known least f. */
  void (*draw)(struct problem *, generator *);
  /* Returns f, and adds the gradient to g. */
  double (*evaluate)(const struct problem *, const double *x, double *g);
  /* Whether x has left for a plateau. It may be NULL. */
  bool (*has_run_away)(const struct problem *, const double *x);
  /* The variables are angles, and a caller of setulb wraps them into [-pi, pi] at each evaluation. */
  bool periodic;
  enum family_group group;
};

extern const struct family FAMILIES[];
extern const int FAMILY_COUNT;

#endif
