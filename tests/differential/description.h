/* The mistakes that a caller makes in a description, and its text. Each mistake still fits n. */
#ifndef DESCRIPTION_H
#define DESCRIPTION_H

#include "problem.h"

/* Atoms for what is no atoms, or a row of cells for what is no grid. Returns false if n is too small for either. */
bool mistake_kind(struct description *, int n, generator *);
void mistake_elements(struct description *, generator *);
void mistake_unit(struct description *, generator *);
void mistake_cell(struct description *, generator *);
void mistake_extents(struct description *, int n, generator *);

bool has_cell(const struct description *);

enum { TEXT_LENGTH = 1000 };
/* The value of VARMET_ATOMS or VARMET_GRID. */
void write_description(const struct description *, char text[TEXT_LENGTH]);
/* The value of the option periodic_axes, which is empty if there is none. */
void write_periodic_axes(const struct description *, char text[TEXT_LENGTH]);

#endif
