/* A problem as a caller presents it: in other units, with an offset, bounds, noise or a scaled gradient; with held or
 * restrained variables; and with a description that may be wrong. */
#ifndef INSTANCE_H
#define INSTANCE_H

#include <stdio.h>

#include "families.h"
#include "host.h"

enum variation {
  OFFSET,
  F_UNIT,
  X_UNITS,
  BOX,
  F_NOISE,
  G_NOISE,
  G_MULTIPLE,
  /* The rest are for instances that are described. */
  MASK,       /* the caller sets some of g to zero */
  BLIND_MASK, /* and evaluates f with its own copy of those variables */
  RESTRAINTS,
  WRONG_KIND,
  NO_ELEMENTS, /* nor a unit */
  WRONG_ELEMENTS,
  WRONG_UNIT,
  WRONG_CELL,
  WRONG_EXTENTS,
  PERIODIC_AXES, /* the C API is told which axes wrap */
  RANKS,         /* and runs on several ranks */
  VARIATION_COUNT
};
extern const char *const VARIATIONS[VARIATION_COUNT];

/* The caller's x is x_unit z, where z is the problem's. The caller's f is f_unit (f(z) + offset + noise), and g is
 * g_multiple times its gradient, with noise of its own. Both noises are uniform, and fresh at each evaluation. */
struct instance {
  const struct family *family;
  int seed, number;
  struct problem problem;
  bool has[VARIATION_COUNT], bounded, one_minimum;
  double offset, f_unit, x_unit[MAX_N], f_noise, g_noise, g_multiple;
  double start[MAX_N], lower[MAX_N], upper[MAX_N]; /* the caller's */
  bool held[MAX_N];
  struct restraints restraints;
  struct description told; /* in the caller's units */
  int blocks[MAX_RANK];
  generator noise;                                 /* each run begins with a copy */
};

/* The family's name, the seed and the number decide the instance. A variation that is not allowed is left out,
 * and all else stays the same. */
void draw_instance(struct instance *, const struct family *, int seed, int number, const bool *allowed);
void describe_instance(const struct instance *, FILE *);

/* All of these take the caller's x. The first gives the problem's own f and g, with the held variables at their start.
 * The second gives the caller's, without noise if the generator is NULL. */
double natural_objective(const struct instance *, const double *x, double *g);
double callers_objective(const struct instance *, generator *noise, const double *x, double *g);
void wrap_angles(const struct instance *, double *x);
bool is_feasible(const struct instance *, const double *x);
bool has_moved_a_held_variable(const struct instance *, const double *x);
bool has_run_away(const struct instance *, const double *x);

/* Component i of the caller's g over the problem's. */
double gradient_unit(const struct instance *, int i);

#endif
