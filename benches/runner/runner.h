/* The referee (main.c) owns the problem, the stopping test and the clock. The adapters (solvers.c) drive one
 * solver each, with its own tolerances at zero, and return if it gives up. */
#ifndef RUNNER_H
#define RUNNER_H

#include <stdnoreturn.h>

struct task {
  int n, memory, bounded;
  const double *lower, *upper;
  double *x, *g;
  const char *library;
  char **settings; /* for varmet: the method, then option=value..., then NULL */
};

typedef void adapter(struct task *task);
adapter run_varmet, run_varmet_on_a_row, run_setulb, run_liblbfgs, run_plis, run_floor;

/* Returns f at x and writes g. It and report_iterate end the program when the run is decided. */
double evaluate(const double *x, double *g);
void report_iterate(const double *x, const double *g);
noreturn void finish(const char *outcome);

/* For a fault of the set-up, which must not pass for a solver's failure: exits with status 2. */
noreturn void refuse(const char *reason, const char *detail);
void *symbol(const char *library, const char *name);
void *allocated(void *memory);

#endif
