#include "contestants.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <varmet.h>

#include "description.h"
#include "ranks.h"

enum { AUTO = 1, SETULB_AUTO = 5 };
const struct contestant CONTESTANTS[] = {
    [REFERENCE] = {"L-BFGS-B", ORIGINAL, "", true, true, NULL},
    [AUTO] = {"auto", C_API, "auto", true, true, NULL},
    {"lbfgsb", C_API, "lbfgsb", true, false, NULL},
    {"lbfgs", C_API, "lbfgs", false, false, NULL},
    {"setulb", DROP_IN, "", true, false, NULL},
    [SETULB_AUTO] = {"setulb-auto", DROP_IN, "auto", true, true, NULL},
    {"described", C_API, "auto", true, true, &CONTESTANTS[AUTO]},
    {"setulb-described", DROP_IN, "auto", true, true, &CONTESTANTS[SETULB_AUTO]},
};

bool takes_part(const struct contestant *contestant, const struct instance *instance) {
  return (contestant->takes_bounds || !instance->bounded) &&
         (contestant->takes_every_family || instance->family->group == PLAIN_FAMILIES) &&
         (!contestant->twin || instance->told.kind != NO_KIND);
}

/* A run ends at its first iterate after this many. */
enum { MAX_EVALUATIONS = 3000 };

void setulb_(int *n, int *m, double *x, const double *lower, const double *upper, int *nbd, double *f, double *g,
             double *factr, double *pgtol, double *wa, int *iwa, char *task, int *iprint, char *csave, int *lsave,
             int *isave, double *dsave, size_t task_length, size_t csave_length);

void refuse(const char *reason, const char *detail) {
  fprintf(stderr, "%s: %s\n", reason, detail);
  exit(2);
}

static void *symbol(const char *library, const char *name) {
  void *handle = dlopen(library, RTLD_NOW), *address = handle ? dlsym(handle, name) : NULL;
  if (!address) refuse("cannot load", dlerror());
  return address;
}

/* The library's function `name`, with the type that its declaration gives it. */
#define LOADED(library, name) (__extension__(__typeof__(&name)) symbol(library, #name))

struct run {
  const struct setup *setup;
  const struct instance *instance;
  const char *method;
  struct description told;
  int blocks[MAX_RANK];
  bool may_go_on;
  generator noise;
  double f, g[MAX_N];
  struct end end;
};

static void evaluate(struct run *run) {
  enum { SHOWN = 4 };
  FILE *trace = run->setup->trace;
  run->f = callers_objective(run->instance, &run->noise, run->end.x, run->g);
  run->end.evaluations++;
  if (!trace) return;
  double norm = 0;
  for (int i = 0; i < run->instance->problem.n; i++) norm = fmax(norm, fabs(run->g[i]));
  fprintf(trace, "%5d  f %-22.15g |g| %-9.3g x", run->end.evaluations, run->f, norm);
  for (int i = 0; i < run->instance->problem.n && i < SHOWN; i++) fprintf(trace, " %.8g", run->end.x[i]);
  fputc('\n', trace);
}

/* Returns whether the run may go on. */
static bool accept_iterate(struct run *run) {
  if (run->setup->trace) fputs("       accepted\n", run->setup->trace);
  if (run->end.evaluations < MAX_EVALUATIONS) return true;
  strcpy(run->end.message, "Out of evaluations.");
  return false;
}

static bool starts_with(const char *text, const char *start) { return !strncmp(text, start, strlen(start)); }

static void run_setulb(struct run *run, const char *library) {
  enum { M = 10, LENGTH = 60 };
  const struct instance *instance = run->instance;
  __typeof__(&setulb_) setulb = LOADED(library, setulb_);
  double wa[(2 * M + 5) * MAX_N + 11 * M * M + 8 * M] = {0}, dsave[29] = {0}, factr = 1e7, pgtol = GRADIENT_TOLERANCE;
  int n = instance->problem.n, m = M, quiet = -1, nbd[MAX_N], iwa[3 * MAX_N] = {0}, lsave[4] = {0}, isave[44] = {0};
  char task[LENGTH + 1], csave[LENGTH] = {0};
  for (int i = 0; i < n; i++) {
    bool has_upper = isfinite(instance->upper[i]);
    nbd[i] = isfinite(instance->lower[i]) ? (has_upper ? 2 : 1) : (has_upper ? 3 : 0);
  }
  sprintf(task, "%-*s", LENGTH, "START");
  for (;;) {
    setulb(&n, &m, run->end.x, instance->lower, instance->upper, nbd, &run->f, run->g, &factr, &pgtol, wa, iwa, task,
           &quiet, csave, lsave, isave, dsave, LENGTH, LENGTH);
    if (starts_with(task, "FG")) {
      if (instance->family->periodic) wrap_angles(instance, run->end.x);
      evaluate(run);
    } else if (!starts_with(task, "NEW_X")) {
      break;
    } else if (!accept_iterate(run)) {
      return;
    }
  }
  for (int k = LENGTH - 1; k >= 0 && task[k] == ' '; k--) task[k] = 0;
  strcpy(run->end.message, task);
  if (starts_with(task, "CONVERGENCE")) run->end.claim = strstr(task, "GRADIENT") ? SMALL_GRADIENT : SMALL_DECREASE;
  if (starts_with(task, "ERROR")) run->end.claim = SOLVER_ERROR;
}

static int set_option(const char *library, varmet_solver *solver, const char *method, const char *option) {
  char owner[64], name[64], value[64];
  if (sscanf(option, "%63[^:=]:%63[^=]=%63s", owner, name, value) == 3) {
    if (strcmp(owner, method)) return VARMET_OK;
  } else if (sscanf(option, "%63[^=]=%63s", name, value) != 2) {
    refuse("not [METHOD:]NAME=VALUE", option);
  }
  return LOADED(library, varmet_set_text)(solver, name, value);
}

static int tell(const char *library, varmet_solver *solver, const struct description *told) {
  if (told->kind == NO_KIND) return VARMET_OK;
  if (told->kind == ATOMS)
    return LOADED(library, varmet_set_atoms)(solver, told->atoms, told->numbers[0] ? told->numbers : NULL,
                                             told->angstrom, has_cell(told) ? (const double *)told->cell : NULL);
  char axes[TEXT_LENGTH];
  int64_t extents[] = {told->extents[0], told->extents[1], told->extents[2]};
  int status = LOADED(library, varmet_set_grid)(solver, told->rank, extents);
  write_periodic_axes(told, axes);
  return status || !*axes ? status : LOADED(library, varmet_set_text)(solver, "periodic_axes", axes);
}

static void take_share(const struct share *share, const double *whole, double *own) {
  for (int i = 0; i < share->n; i++) own[i] = whole[share->variables[i]];
}

static varmet_solver *create(struct rank *rank, const struct share *share) {
  const struct run *run = rank->context;
  const char *library = run->setup->libvarmet;
  double lower[MAX_N], upper[MAX_N];
  varmet_solver *solver = NULL;
  int ranks = count_ranks(run->blocks), status = LOADED(library, varmet_create)(share->n, run->method, &solver);
  for (const char *const *option = run->setup->options; *option && !status; option++)
    status = set_option(library, solver, run->method, *option);
  if (!status && ranks > 1)
    status = LOADED(library, varmet_set_reducer)(solver, rank->number, ranks, reduce_over_ranks, rank);
  take_share(share, run->instance->lower, lower);
  take_share(share, run->instance->upper, upper);
  if (!status && run->instance->bounded) status = LOADED(library, varmet_set_bounds)(solver, lower, upper);
  if (status) refuse(run->method, LOADED(library, varmet_message)(solver));
  return solver;
}

static void evaluate_for_all(struct rank *rank) { evaluate(rank->context); }

static void accept_for_all(struct rank *rank) {
  struct run *run = rank->context;
  run->may_go_on = accept_iterate(run);
}

/* The part of one rank, which is all of the solve if there is no other. A refused description is the solver's error. */
static void run_c_api(struct rank *rank) {
  struct run *run = rank->context;
  const char *library = run->setup->libvarmet;
  __typeof__(&varmet_step) step = LOADED(library, varmet_step);
  struct share share;
  double x[MAX_N], f = 0, g[MAX_N] = {0};
  find_share(&share, &run->told, run->instance->problem.n, run->blocks, rank->number);
  take_share(&share, run->instance->start, x);
  varmet_solver *solver = create(rank, &share);
  int status = tell(library, solver, &share.told);
  for (bool goes_on = !status; goes_on;) {
    status = step(solver, x, &f, g);
    for (int i = 0; i < share.n; i++) run->end.x[share.variables[i]] = x[i];
    if (status == VARMET_EVALUATE) {
      goes_on = meet(rank, evaluate_for_all);
      f = run->f, take_share(&share, run->g, g);
    } else {
      goes_on = status == VARMET_NEW_ITERATE && meet(rank, accept_for_all) && run->may_go_on;
    }
  }
  if (rank->number == 0 && status != VARMET_NEW_ITERATE) {
    snprintf(run->end.message, sizeof run->end.message, "%s", LOADED(library, varmet_message)(solver));
    run->end.claim = status == VARMET_CONVERGED ? SMALL_GRADIENT : status < 0 ? SOLVER_ERROR : NO_CLAIM;
  }
  LOADED(library, varmet_destroy)(solver);
}

static void set_environment(const struct run *run) {
  char text[TEXT_LENGTH];
  setenv("VARMET_METHOD", run->method, 1);
  unsetenv("VARMET_ATOMS"), unsetenv("VARMET_GRID");
  write_description(&run->told, text);
  if (run->told.kind != NO_KIND) setenv(run->told.kind == ATOMS ? "VARMET_ATOMS" : "VARMET_GRID", text, 1);
}

struct end solve(const struct contestant *contestant, const struct setup *setup, const struct instance *instance) {
  struct run run = {setup, instance, contestant->method, .blocks = {1, 1, 1}, .noise = instance->noise};
  memcpy(run.end.x, instance->start, sizeof run.end.x);
  if (contestant->twin) run.told = instance->told, memcpy(run.blocks, instance->blocks, sizeof run.blocks);
  if (setup->trace) fprintf(setup->trace, "%s:\n", contestant->name);
  if (contestant->interface != C_API) {
    set_environment(&run);
    run_setulb(&run, contestant->interface == ORIGINAL ? setup->original : setup->drop_in);
  } else if (!run_ranks(count_ranks(run.blocks), run_c_api, &run)) {
    run.end.claim = SOLVER_ERROR;
    strcpy(run.end.message, "The ranks did not keep in step.");
  }
  return run.end;
}
