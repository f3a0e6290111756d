#include "verdict.h"

const char *const FINDINGS[] = {"invalid", "wrong", "moved", "worse", "better", "costly", "harmed", "helped", "dear"};

/* In natural units: the difference in f that matters, with a relative part for ends that are far up a wall, */
static const double CLEAR_GAP = 1e-2, CLEAR_RELATIVE_GAP = 1e-4;
/* a gradient that no point near a minimum has, */
static const double STEEP_GRADIENT = 0.1;
/* and the loosest tolerance that still brings f to within that difference of a minimum. */
static const double LOOSEST_TOLERANCE = 1e-3;

static const int COSTLY_FACTOR = 5, COSTLY_EVALUATIONS = 200;
/* What the manual promises of a description that does not suit. */
static const double DEAR_FACTOR = 1.4, DEAR_ALLOWANCE = 5;
static const double ROUNDING_ALLOWANCE = 1 + 1e-9;

static bool is_clearly_above(double f, double other) {
  return f > other + CLEAR_GAP + CLEAR_RELATIVE_GAP * fabs(other);
}

double final_value(const struct instance *instance, const struct end *end) {
  double g[MAX_N], f = natural_objective(instance, end->x, g);
  return isnan(f) ? INFINITY : f;
}

/* How far x_i can move against g_i. */
static double room(const struct instance *instance, const double *x, const double *g, int i) {
  return g[i] > 0 ? x[i] - instance->lower[i] : instance->upper[i] - x[i];
}

/* The C API leaves out a component only if x sits on its bound; setulb cuts each to the room that is left.
 * The solver saw g with its noise, so the true g may be larger by that much. */
static bool passes_gradient_test(const struct instance *instance, enum interface interface, const double *x) {
  double g[MAX_N], least_room = interface == C_API ? 0 : GRADIENT_TOLERANCE;
  if (!isfinite(callers_objective(instance, NULL, x, g))) return false;
  for (int i = 0; i < instance->problem.n; i++) {
    double tolerance = ROUNDING_ALLOWANCE * (GRADIENT_TOLERANCE + instance->g_noise * gradient_unit(instance, i));
    if (!(fabs(g[i]) <= tolerance || room(instance, x, g, i) <= least_room)) return false;
  }
  return true;
}

static bool is_on_a_slope(const struct instance *instance, const double *x) {
  double g[MAX_N];
  natural_objective(instance, x, g);
  for (int i = 0; i < instance->problem.n; i++)
    if (fabs(g[i]) > STEEP_GRADIENT && room(instance, x, g, i) > 0) return true;
  return false;
}

/* The C API's documented aim, 1e-5 min(1, the norm at the start), in natural units. From a steep start in tiny units
 * it is met far from any minimum, and the solver is not to blame. */
static double natural_tolerance(const struct instance *instance) {
  double g[MAX_N], first_norm = 0, least_unit = INFINITY;
  callers_objective(instance, NULL, instance->start, g);
  for (int i = 0; i < instance->problem.n; i++) {
    first_norm = fmax(first_norm, fabs(g[i]));
    least_unit = fmin(least_unit, gradient_unit(instance, i));
  }
  return GRADIENT_TOLERANCE * fmin(1, first_norm) / least_unit;
}

static bool is_no_minimum(const struct instance *instance, const struct end *end, double least) {
  if (has_run_away(instance, end->x)) return true;
  if (!is_clearly_above(final_value(instance, end), least)) return false;
  return instance->one_minimum || is_on_a_slope(instance, end->x);
}

struct verdict judge(const struct instance *instance, enum interface interface, const struct end *end,
                     const struct end *reference, double least) {
  struct verdict verdict = {.f = final_value(instance, end), .cost = NAN, .twin_cost = NAN};
  bool *found = verdict.found, converged = end->claim == SMALL_GRADIENT || end->claim == SMALL_DECREASE;
  bool answerable = interface != C_API || natural_tolerance(instance) <= LOOSEST_TOLERANCE;
  /* The original can end a rounding error outside the bounds. */
  found[INVALID] = end->claim == SOLVER_ERROR || (interface != ORIGINAL && !is_feasible(instance, end->x)) ||
                   (end->claim == SMALL_GRADIENT && !passes_gradient_test(instance, interface, end->x));
  found[WRONG_ANSWER] = converged && answerable && is_no_minimum(instance, end, least);
  found[MOVED] = has_moved_a_held_variable(instance, end->x);
  found[WORSE] = is_clearly_above(verdict.f, final_value(instance, reference));
  found[BETTER] = is_clearly_above(final_value(instance, reference), verdict.f);
  if (!found[WORSE] && !found[BETTER] && !is_clearly_above(verdict.f, least))
    verdict.cost = (double)end->evaluations / reference->evaluations;
  found[COSTLY] = verdict.cost > COSTLY_FACTOR && end->evaluations > COSTLY_EVALUATIONS;
  return verdict;
}

void compare_with_twin(struct verdict *verdict, const struct instance *instance, const struct end *end,
                       const struct end *twin) {
  bool *found = verdict->found;
  found[HARMED] = is_clearly_above(verdict->f, final_value(instance, twin));
  found[HELPED] = is_clearly_above(final_value(instance, twin), verdict->f);
  found[DEAR] = !found[HELPED] && end->evaluations > DEAR_FACTOR * twin->evaluations + DEAR_ALLOWANCE;
  if (!found[HARMED] && !found[HELPED] && !found[INVALID])
    verdict->twin_cost = (double)end->evaluations / twin->evaluations;
}

void check_family(const struct instance *instance, double reached) {
  const double step = 1e-6, tolerance = 1e-4;
  double g[MAX_N], unused[MAX_N], ahead[MAX_N], behind[MAX_N], slope = 0, scale = 1;
  generator random = instance->noise;
  natural_objective(instance, instance->start, g);
  for (int i = 0; i < instance->problem.n; i++) {
    double d = uniform(&random, -1, 1), move = step * d * instance->x_unit[i];
    ahead[i] = instance->start[i] + move, behind[i] = instance->start[i] - move;
    slope += g[i] * d, scale += fabs(g[i]);
  }
  double difference = natural_objective(instance, ahead, unused) - natural_objective(instance, behind, unused);
  if (!(fabs(difference / (2 * step) - slope) <= tolerance * scale))
    refuse(instance->family->name, "the gradient disagrees with differences of f");
  if (isfinite(instance->problem.least) && is_clearly_above(instance->problem.least, reached))
    refuse(instance->family->name, "a solver ended below the least value");
}
