/* Arithmetic that the families share. */
#ifndef VECTORS_H
#define VECTORS_H

#include <math.h>

static inline double square(double v) { return v * v; }

static inline double dot(int n, const double *u, const double *v) {
  double sum = 0;
  for (int i = 0; i < n; i++) sum += u[i] * v[i];
  return sum;
}

static inline void add_multiple(int n, double factor, const double *v, double *sum) {
  for (int i = 0; i < n; i++) sum[i] += factor * v[i];
}

/* The rest are for vectors in space. */

static inline double distance(const double *u, const double *v) {
  return sqrt(square(u[0] - v[0]) + square(u[1] - v[1]) + square(u[2] - v[2]));
}

static inline void subtract(const double *u, const double *v, double *difference) {
  for (int axis = 0; axis < 3; axis++) difference[axis] = u[axis] - v[axis];
}

static inline void cross(const double *u, const double *v, double *product) {
  for (int axis = 0; axis < 3; axis++)
    product[axis] = u[(axis + 1) % 3] * v[(axis + 2) % 3] - u[(axis + 2) % 3] * v[(axis + 1) % 3];
}

#endif
