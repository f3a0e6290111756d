/* The solvers. They are loaded at run time, since L-BFGS-B and its replacement export the same name. */
#ifndef CONTESTANTS_H
#define CONTESTANTS_H

#include "instance.h"

/* varmet's default, and the pgtol that setulb is given. */
#define GRADIENT_TOLERANCE 1e-5

enum interface { ORIGINAL, DROP_IN, C_API };

struct contestant {
  const char *name;
  enum interface interface;
  const char *method; /* for the drop-in, VARMET_METHOD */
  bool takes_bounds;
  bool takes_every_family; /* and not only the plain ones */
  /* For one that is told the description, the same solver without it. For the others, NULL. */
  const struct contestant *twin;
};

enum { REFERENCE = 0, CONTESTANT_COUNT = 8, MAX_OPTIONS = 16 };
extern const struct contestant CONTESTANTS[CONTESTANT_COUNT];

struct setup {
  const char *original, *drop_in, *libvarmet; /* paths */
  const char *options[MAX_OPTIONS + 1];       /* [METHOD:]NAME=VALUE for the C API, and then NULL */
  FILE *trace;                                /* gets a line for each evaluation, unless it is NULL */
};

/* What a solver says of its end. Only setulb calls a small decrease convergence. */
enum claim { NO_CLAIM, SMALL_GRADIENT, SMALL_DECREASE, SOLVER_ERROR };

struct end {
  enum claim claim;
  int evaluations;
  double x[MAX_N];
  char message[400];
};

bool takes_part(const struct contestant *, const struct instance *);
struct end solve(const struct contestant *, const struct setup *, const struct instance *);

#endif
