/* Runs one solver on one compiled problem, under a stopping test that this program owns.
 *
 *   run PROBLEM.so SEED TEST TOLERANCE MAX_EVALUATIONS MAX_ITERATIONS KIND LIBRARY MEMORY [METHOD [option=value...]]
 *
 * A SEED above zero moves each variable of the start by up to 1%. TESTS and KINDS are listed below.
 * The last line of output is:
 *   outcome n bounded evaluations iterations best_f median_seconds mean_seconds peak_bytes
 * The seconds are the solver's own per iteration, once its memory is full. The bytes are what
 * the solver added to the peak resident size. */
#include "runner.h"

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "meters.h"

/* PROJECTED judges every evaluated point. The others are the papers' Euclidean tests, on accepted points. */
static enum test { PROJECTED, ABSOLUTE, RELATIVE_TO_X, RELATIVE_TO_START } test;
static const char *const TESTS[] = {"projected", "absolute", "relative-to-x", "relative-to-start", NULL};
static const char *const KINDS[] = {"varmet", "varmet-row", "setulb", "liblbfgs", "plis", "floor", NULL};
static adapter *const ADAPTERS[] = {run_varmet, run_varmet_on_a_row, run_setulb, run_liblbfgs, run_plis, run_floor};

static struct task task;
static double (*objective)(const double *x, double *g);
static int evaluations, iterations, max_evaluations, max_iterations;
static double tolerance, best_f = INFINITY, first_norm;
static double left_at, *seconds; /* when the solver last got control, and its time in each iteration */
static long bytes_before;

void refuse(const char *reason, const char *detail) {
  fprintf(stderr, "%s: %s\n", reason, detail);
  exit(2);
}

void *symbol(const char *library, const char *name) {
  void *handle = dlopen(library, RTLD_NOW), *address = handle ? dlsym(handle, name) : NULL;
  if (!address) refuse("cannot load", dlerror());
  return address;
}

void *allocated(void *memory) {
  if (!memory) refuse("cannot allocate", "out of memory");
  return memory;
}

static int ascending(const void *a, const void *b) {
  double left = *(const double *)a, right = *(const double *)b;
  return (left > right) - (left < right);
}

void finish(const char *outcome) {
  int first = fmax(iterations / 2, task.memory + 2), count = iterations - first;
  double median = NAN, mean = NAN;
  if (count > 0) {
    qsort(seconds + first, count, sizeof *seconds, ascending);
    median = seconds[first + count / 2];
    mean = 0;
    for (int k = first; k < iterations; k++) mean += seconds[k] / count;
  }
  printf("\n%s %d %d %d %d %.17g %.4g %.4g %ld\n", outcome, task.n, task.bounded, evaluations, iterations, best_f,
         median, mean, peak_bytes() - bytes_before);
  exit(0);
}

static double norm(const double *v) {
  double sum = 0;
  for (int i = 0; i < task.n; i++) sum += v[i] * v[i];
  return sqrt(sum);
}

static int is_feasible(const double *x) {
  for (int i = 0; i < task.n; i++) {
    double slack = 1e-14 * (1 + fabs(x[i]));
    if (x[i] < task.lower[i] - slack || x[i] > task.upper[i] + slack) return 0;
  }
  return 1;
}

/* Whether x - (x - g projected on the box) has max-norm at most the tolerance. */
static int is_stationary(const double *x, const double *g) {
  for (int i = 0; i < task.n; i++) {
    double room = g[i] > 0 ? x[i] - task.lower[i] : task.upper[i] - x[i];
    if (isnan(g[i]) || !(fabs(g[i]) <= tolerance || room <= tolerance)) return 0;
  }
  return 1;
}

static void judge_iterate(const double *x, const double *g) {
  if (test == PROJECTED) return;
  double scale = test == RELATIVE_TO_X ? fmax(1, norm(x)) : test == RELATIVE_TO_START ? first_norm : 1;
  if (isfinite(scale) && norm(g) <= tolerance * scale) finish("solved");
}

void report_iterate(const double *x, const double *g) {
  iterations++;
  judge_iterate(x, g);
  if (iterations == max_iterations) finish("limit");
}

double evaluate(const double *x, double *g) {
  seconds[iterations] += now() - left_at;
  evaluations++;
  if (!is_feasible(x)) finish("infeasible");
  double f = objective(x, g);
  if (f < best_f) best_f = f;
  /* A stationary point above the best one, on a plateau say, is no answer. */
  int is_best = isfinite(f) && f <= best_f + 1e-9 * (1 + fabs(best_f));
  if (test == PROJECTED && is_best && is_stationary(x, g)) finish("solved");
  if (evaluations == 1) {
    first_norm = norm(g);
    judge_iterate(x, g);
  }
  if (evaluations == max_evaluations) finish("limit");
  left_at = now();
  return f;
}

static int position(const char *word, const char *const *words) {
  for (int k = 0; words[k]; k++)
    if (!strcmp(word, words[k])) return k;
  refuse("unknown word", word);
}

static void load_problem(const char *path, int seed) {
  const double *start = symbol(path, "problem_x0");
  objective = symbol(path, "problem_evaluate");
  task.n = *(const int *)symbol(path, "problem_n");
  task.lower = symbol(path, "problem_lower");
  task.upper = symbol(path, "problem_upper");
  size_t bytes = ((size_t)task.n / 8 + 1) * 64;
  task.x = allocated(aligned_alloc(64, bytes));
  task.g = allocated(aligned_alloc(64, bytes));
  srand48(seed);
  for (int i = 0; i < task.n; i++) {
    double shift = seed ? 0.02 * (drand48() - 0.5) * (fabs(start[i]) + 1e-3) : 0;
    task.x[i] = fmin(fmax(start[i] + shift, task.lower[i]), task.upper[i]);
    task.g[i] = 0;
    task.bounded |= isfinite(task.lower[i]) || isfinite(task.upper[i]);
  }
}

int main(int argc, char **argv) {
  if (argc < 10) refuse("too few arguments", "benches/runner/main.c lists them");
  load_problem(argv[1], atoi(argv[2]));
  test = position(argv[3], TESTS);
  tolerance = atof(argv[4]);
  max_evaluations = atoi(argv[5]);
  max_iterations = atoi(argv[6]);
  adapter *run = ADAPTERS[position(argv[7], KINDS)];
  task.library = argv[8];
  task.memory = atoi(argv[9]);
  task.settings = argv + 10;
  if (max_evaluations < 1 || max_iterations < 1 || task.memory < 1) refuse("not positive", "a limit or MEMORY");
  seconds = allocated(calloc(max_iterations, sizeof *seconds));
  bytes_before = peak_bytes();
  left_at = now();
  run(&task);
  finish("gave-up");
}
