/* What a host program does to a problem: it holds some variables, and restrains others. */
#ifndef HOST_H
#define HOST_H

#include "problem.h"

/* Chooses the variables whose g the host sets to zero. Some are held, and some are not. */
void draw_mask(const struct problem *, generator *, bool *held);

/* Springs from variables to fixed points, which no description mentions. */
struct restraints {
  double strength, stiffness[MAX_N], anchor[MAX_N];
};

void draw_restraints(const struct problem *, generator *, struct restraints *);
/* Returns their energy, and adds its gradient to g. */
double restrain(const struct restraints *, int n, const double *x, double *g);

#endif
