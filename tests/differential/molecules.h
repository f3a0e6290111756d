/* Families of bonded atoms, whose objective is force_field. */
#ifndef MOLECULES_H
#define MOLECULES_H

#include "problem.h"

/* Heavy atoms in a row. */
void draw_chain(struct problem *, generator *);
/* A branched molecule with its hydrogens. */
void draw_molecule(struct problem *, generator *);
/* Two or three small molecules or lone atoms, which are not yet in contact. */
void draw_fragments(struct problem *, generator *);

#endif
