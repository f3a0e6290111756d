/* The energy of atoms as a sum of terms, in electronvolts and angstroms. */
#ifndef FORCE_FIELD_H
#define FORCE_FIELD_H

#include "problem.h"

void add_term(struct problem *, struct term);
double force_field(const struct problem *, const double *x, double *g);

/* Whether some of the atoms are out of reach of all the others. */
bool has_come_apart(const struct problem *, const double *x);

#endif
