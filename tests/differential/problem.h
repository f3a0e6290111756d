/* A small problem in natural units: x is of order 1, and a difference of 0.01 in f matters. */
#ifndef PROBLEM_H
#define PROBLEM_H

#include <stdbool.h>

#include "random.h"

enum { MAX_N = 420, MAX_ATOMS = MAX_N / 3, MAX_RANK = 3, MAX_ROWS = 60, MAX_COLUMNS = 12, MAX_TERMS = 1200 };
/* varmet makes no use of a grid with fewer variables. */
enum { LEAST_GRID_N = 65 };

enum kind { NO_KIND, ATOMS, GRID };

/* What the variables are, or are said to be. */
struct description {
  enum kind kind;
  int atoms, numbers[MAX_ATOMS]; /* all 0 if there are no elements */
  double angstrom, cell[3][3];   /* 0 if there is none */
  int rank, extents[MAX_RANK];   /* the fastest first; fields follow each other */
  bool periodic[MAX_RANK];
};

/* A term of the energy of atoms. */
struct term {
  enum { BOND, ANGLE, TORSION, CONTACT } form;
  int atoms[4];
  double strength, rest;
  double shift[3]; /* of a contact's second atom, to one of its periodic images */
};

struct problem {
  int n, rows;
  bool wide; /* set before the draw: n is to be large enough for a grid */
  double start[MAX_N], lower[MAX_N], upper[MAX_N];
  double least; /* the least f within the bounds, or infinity if it is not known */
  struct description layout;
  /* The data, to which each family gives its own meaning. */
  double weight[MAX_N], centre[MAX_N], matrix[MAX_ROWS][MAX_COLUMNS], observed[MAX_ROWS];
  double a, b, c, d;
  int term_count;
  struct term terms[MAX_TERMS];
};

/* The distance in x between neighbours along an axis. That of the axis `rank` is the number of cells. */
static inline int stride_of(const struct description *grid, int axis) {
  return axis ? grid->extents[axis - 1] * stride_of(grid, axis - 1) : 1;
}

static inline int cell_count(const struct description *grid) { return stride_of(grid, grid->rank); }

/* The place of variable i along an axis. */
static inline int place_of(const struct description *grid, int i, int axis) {
  return i / stride_of(grid, axis) % grid->extents[axis];
}

/* For a fault of the set-up, which must not pass for a solver's: exits with status 2. */
__attribute__((noreturn)) void refuse(const char *reason, const char *detail);

#endif
