/* Families of fields on grids of rank 1 to 3. */
#ifndef FIELDS_H
#define FIELDS_H

#include "problem.h"

/* Clamped at its edges and pushed at a few points, so that most of g is honestly zero at the start. */
void draw_membrane(struct problem *, generator *);
/* The same, pressed onto a bump. */
void draw_obstacle(struct problem *, generator *);
double membrane(const struct problem *, const double *x, double *g);

/* An inversion of blurred data of uneven weight, with a penalty on roughness. */
void draw_smoothing(struct problem *, generator *);
/* The same on a grid of which some axes wrap. */
void draw_periodic_field(struct problem *, generator *);
double smoothing(const struct problem *, const double *x, double *g);

/* Two or three fields of unlike stiffness, each drawn to the one before. */
void draw_coupled_fields(struct problem *, generator *);
double coupled_fields(const struct problem *, const double *x, double *g);

/* A periodic ferromagnet in three fields m. It sees only m / |m|. */
void draw_spins(struct problem *, generator *);
double spins(const struct problem *, const double *x, double *g);

/* A few weighted sums of the field, with a ridge penalty. The Hessian has few distinct eigenvalues. */
void draw_few_data(struct problem *, generator *);
double few_data(const struct problem *, const double *x, double *g);

#endif
