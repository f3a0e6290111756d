/* Families of close-packed metals with a vacancy or two, whose objective is force_field. */
#ifndef SOLIDS_H
#define SOLIDS_H

#include "problem.h"

/* These are periodic along no axis, two, and three. */
void draw_particle(struct problem *, generator *);
void draw_slab(struct problem *, generator *);
void draw_crystal(struct problem *, generator *);

#endif
