/* Each solver is loaded at run time, so that one adapter serves an original and its drop-in replacement. */
#include "runner.h"

#include <lbfgs.h>
#include <math.h>
#include <nlopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <varmet.h>

/* The function `name` of the task's library, with the type that its declaration gives it. */
#define LOADED(name) ((__typeof__(&name))symbol(task->library, #name))
#define UNUSED __attribute__((unused))

void setulb_(int *n, int *m, double *x, const double *lower, const double *upper, int *nbd, double *f, double *g,
             double *factr, double *pgtol, double *wa, int *iwa, char *request, int *iprint, char *csave, int *lsave,
             int *isave, double *dsave, size_t request_length, size_t csave_length);
void dgemv_(const char *transpose, const int *rows, const int *columns, const double *alpha, const double *a,
            const int *lda, const double *x, const int *incx, const double *beta, double *y, const int *incy,
            size_t transpose_length);

static varmet_solver *create_varmet(struct task *task) {
  varmet_solver *solver = NULL;
  if (!task->settings[0]) refuse("varmet", "no method was named");
  int status = LOADED(varmet_create)(task->n, task->settings[0], &solver) ||
               LOADED(varmet_set_int)(solver, "memory", task->memory) ||
               LOADED(varmet_set_real)(solver, "gradient_tolerance", 0);
  for (char **setting = task->settings + 1; *setting && !status; setting++) {
    char *value = *setting, *name = strsep(&value, "=");
    status = LOADED(varmet_set_text)(solver, name, value);
  }
  if (!status && task->bounded) {
    status = LOADED(varmet_set_bounds)(solver, task->lower, task->upper);
    if (status == VARMET_UNSUPPORTED) finish("unsupported");
  }
  if (status) refuse("varmet", LOADED(varmet_message)(solver));
  return solver;
}

static void drive_varmet(struct task *task, varmet_solver *solver) {
  __auto_type step = LOADED(varmet_step);
  double f = 0;
  int status;
  do {
    status = step(solver, task->x, &f, task->g);
    if (status == VARMET_EVALUATE) f = evaluate(task->x, task->g);
    if (status == VARMET_NEW_ITERATE || status == VARMET_CONVERGED) report_iterate(task->x, task->g);
  } while (status == VARMET_EVALUATE || status == VARMET_NEW_ITERATE);
  if (status == VARMET_INTERNAL_ERROR) finish("crashed");
  if (status < 0 && status != VARMET_NON_FINITE_START) refuse("varmet", LOADED(varmet_message)(solver));
}

void run_varmet(struct task *task) { drive_varmet(task, create_varmet(task)); }

/* The variables are said to be a grid of rank 1. */
void run_varmet_on_a_row(struct task *task) {
  varmet_solver *solver = create_varmet(task);
  if (LOADED(varmet_set_grid)(solver, 1, &(int64_t){task->n})) refuse("varmet", LOADED(varmet_message)(solver));
  drive_varmet(task, solver);
}

void run_setulb(struct task *task) {
  enum { LENGTH = 60 };
  __auto_type setulb = LOADED(setulb_);
  size_t m = task->memory, n = task->n;
  double *wa = allocated(calloc((2 * m + 5) * n + 11 * m * m + 8 * m, sizeof *wa)), f = 0, zero = 0, dsave[29] = {0};
  int *nbd = allocated(calloc(n, sizeof *nbd)), *iwa = allocated(calloc(3 * n, sizeof *iwa));
  int quiet = -1, lsave[4] = {0}, isave[44] = {0};
  char request[LENGTH], csave[LENGTH] = {0};
  for (size_t i = 0; i < n; i++) {
    int has_upper = isfinite(task->upper[i]);
    nbd[i] = isfinite(task->lower[i]) ? (has_upper ? 2 : 1) : (has_upper ? 3 : 0);
  }
  memcpy(memset(request, ' ', LENGTH), "START", 5);
  for (;;) {
    setulb(&task->n, &task->memory, task->x, task->lower, task->upper, nbd, &f, task->g, &zero, &zero, wa, iwa, request,
           &quiet, csave, lsave, isave, dsave, LENGTH, LENGTH);
    if (!memcmp(request, "FG", 2)) f = evaluate(task->x, task->g);
    else if (!memcmp(request, "NEW_X", 5)) report_iterate(task->x, task->g);
    else return;
  }
}

static double liblbfgs_objective(UNUSED void *data, const double *x, double *g, UNUSED int n, UNUSED double step) {
  return evaluate(x, g);
}

static int liblbfgs_progress(UNUSED void *data, const double *x, const double *g, UNUSED double f, UNUSED double x_norm,
                             UNUSED double g_norm, UNUSED double step, UNUSED int n, UNUSED int k, UNUSED int trials) {
  report_iterate(x, g);
  return 0;
}

void run_liblbfgs(struct task *task) {
  if (task->bounded) finish("unsupported");
  lbfgs_parameter_t parameters;
  LOADED(lbfgs_parameter_init)(&parameters);
  parameters.m = task->memory;
  parameters.epsilon = 0;
  LOADED(lbfgs)(task->n, task->x, NULL, liblbfgs_objective, liblbfgs_progress, NULL, &parameters);
}

/* NLopt does not report its iterates, so each evaluation counts as one. */
static double plis_objective(UNUSED unsigned n, const double *x, double *g, void *spare_g) {
  if (!g) g = spare_g;
  double f = evaluate(x, g);
  report_iterate(x, g);
  return f;
}

/* NLopt's LD_LBFGS is Luksan's PLIS. It takes a tolerance of 0 for its default. */
void run_plis(struct task *task) {
  nlopt_opt solver = allocated(LOADED(nlopt_create)(NLOPT_LD_LBFGS, task->n));
  double f;
  LOADED(nlopt_set_min_objective)(solver, plis_objective, task->g);
  LOADED(nlopt_set_lower_bounds)(solver, task->lower);
  LOADED(nlopt_set_upper_bounds)(solver, task->upper);
  LOADED(nlopt_set_vector_storage)(solver, task->memory);
  LOADED(nlopt_set_ftol_abs)(solver, 1e-300);
  LOADED(nlopt_set_xtol_rel)(solver, 1e-300);
  LOADED(nlopt_optimize)(solver, task->x, &f);
}

/* No solver: between evaluations it reads 3m + 8 vectors in one call of the BLAS that the library links.
 * That is about the least memory traffic of an L-BFGS iteration. It gets huge pages, as varmet does. */
void run_floor(struct task *task) {
  __auto_type dgemv = LOADED(dgemv_);
  const int columns = 3 * task->memory + 7, stride = 1;
  const double one = 1, zero = 0;
  size_t entries = (size_t)columns * task->n, huge_page = 2 << 20;
  size_t bytes = (entries * sizeof(double) / huge_page + 1) * huge_page;
  double *panel = allocated(aligned_alloc(huge_page, bytes)), products[columns];
  madvise(panel, bytes, MADV_HUGEPAGE);
  for (size_t k = 0; k < entries; k++) panel[k] = 1;
  for (;;) {
    evaluate(task->x, task->g);
    report_iterate(task->x, task->g);
    dgemv("T", &task->n, &columns, &one, panel, &task->n, task->g, &stride, &zero, products, &stride, 1);
  }
}
