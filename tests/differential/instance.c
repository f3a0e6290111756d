#include "instance.h"

#include <string.h>

#include "description.h"
#include "ranks.h"

const char *const VARIATIONS[] = {
    "offset",         "f-unit",     "x-units",    "box",           "f-noise",       "g-noise",
    "g-multiple",     "mask",       "blind-mask", "restraints",    "wrong-kind",    "no-elements",
    "wrong-elements", "wrong-unit", "wrong-cell", "wrong-extents", "periodic-axes", "ranks",
};
static const double PROBABILITY[VARIATION_COUNT] = {
    [OFFSET] = 0.2,      [F_UNIT] = 0.2,        [X_UNITS] = 0.2,       [BOX] = 0.3,             [F_NOISE] = 0.12,
    [G_NOISE] = 0.12,    [G_MULTIPLE] = 0.12,   [MASK] = 0.2,          [BLIND_MASK] = 0.15,     [RESTRAINTS] = 0.2,
    [WRONG_KIND] = 0.06, [NO_ELEMENTS] = 0.15,  [WRONG_UNIT] = 0.12,   [WRONG_ELEMENTS] = 0.12, [WRONG_CELL] = 0.12,
    [RANKS] = 0.2,       [WRONG_EXTENTS] = 0.2, [PERIODIC_AXES] = 0.6,
};
/* The families that are there to be described have the variations before MASK less often, or few would be without. */
static const double RARER = 0.5;
static const double PLAIN_FAMILY_IS_MISTAKEN = 0.3;

/* Bounds around the start, which may or may not cut off the minimum. */
static void draw_box(struct problem *p, generator *random) {
  double share = chance(random, 0.5) ? 1 : 0.5;
  for (int i = 0; i < p->n; i++) {
    if (chance(random, share)) p->lower[i] = fmax(p->lower[i], p->start[i] - log_uniform(random, 0.3, 30));
    if (chance(random, share)) p->upper[i] = fmin(p->upper[i], p->start[i] + log_uniform(random, 0.3, 30));
  }
  p->least = INFINITY;
}

static void draw_x_units(struct instance *instance, generator *random) {
  double common = log_uniform(random, 1e-3, 1e3), spread = chance(random, 0.5) ? 1 : 5;
  if (instance->family->group == ATOM_FAMILIES) spread = 1;
  for (int i = 0; i < instance->problem.n; i++) instance->x_unit[i] = common * log_uniform(random, 1 / spread, spread);
}

/* It is 0 where a variation makes no sense, given those before it. */
static double probability(const struct instance *instance, enum variation variation) {
  const struct description *told = &instance->told;
  enum family_group group = instance->family->group;
  bool is_made_to_be_described = group == ATOM_FAMILIES || group == GRID_FAMILIES;
  double usual = PROBABILITY[variation];
  if (variation == BOX && instance->family->periodic) return 0;
  if (variation < MASK) return group == PLAIN_FAMILIES ? usual : RARER * usual;
  switch (variation) {
  case MASK:
  case RESTRAINTS: return is_made_to_be_described * usual;
  case BLIND_MASK: return (is_made_to_be_described && !instance->has[MASK]) * usual;
  case WRONG_KIND: return group == WIDE_FAMILIES ? 1 : told->kind == NO_KIND ? PLAIN_FAMILY_IS_MISTAKEN : usual;
  case NO_ELEMENTS:
  case WRONG_ELEMENTS:
  case WRONG_UNIT: return (group == ATOM_FAMILIES && told->numbers[0]) * usual;
  case WRONG_CELL: return (group == ATOM_FAMILIES && told->kind == ATOMS) * usual;
  case WRONG_EXTENTS: return (group == GRID_FAMILIES && told->kind == GRID) * usual;
  case PERIODIC_AXES: return (told->periodic[0] || told->periodic[1] || told->periodic[2]) * usual;
  default: return (told->kind == GRID && group != PLAIN_FAMILIES) * usual;
  }
}

static void vary(struct instance *instance, enum variation variation, generator *random) {
  struct problem *p = &instance->problem;
  struct description *told = &instance->told;
  switch (variation) {
  case OFFSET:
    instance->offset = log_uniform(random, 1e2, 1e9);
    if (chance(random, 0.5)) instance->offset *= -1;
    break;
  case F_UNIT: instance->f_unit = log_uniform(random, 1e-6, 1e6); break;
  case X_UNITS: draw_x_units(instance, random); break;
  case BOX: draw_box(p, random); break;
  case F_NOISE: instance->f_noise = log_uniform(random, 1e-10, 1e-5); break;
  case G_NOISE: instance->g_noise = log_uniform(random, 1e-6, 1e-3); break;
  case G_MULTIPLE: instance->g_multiple = log_uniform(random, 0.1, 30); break;
  case MASK:
  case BLIND_MASK: draw_mask(p, random, instance->held), p->least = INFINITY; break;
  case RESTRAINTS: draw_restraints(p, random, &instance->restraints), p->least = INFINITY; break;
  case WRONG_KIND: instance->has[WRONG_KIND] = mistake_kind(told, p->n, random); break;
  case NO_ELEMENTS: memset(told->numbers, 0, sizeof told->numbers), told->angstrom = 0; break;
  case WRONG_ELEMENTS: mistake_elements(told, random); break;
  case WRONG_UNIT: mistake_unit(told, random); break;
  case WRONG_CELL: mistake_cell(told, random); break;
  case WRONG_EXTENTS: mistake_extents(told, p->n, random); break;
  case RANKS: draw_blocks(told, random, instance->blocks); break;
  case PERIODIC_AXES:
  case VARIATION_COUNT: break;
  }
}

static void express_in_callers_units(struct instance *instance) {
  const struct problem *p = &instance->problem;
  for (int i = 0; i < p->n; i++) {
    instance->start[i] = instance->x_unit[i] * p->start[i];
    instance->lower[i] = instance->x_unit[i] * p->lower[i];
    instance->upper[i] = instance->x_unit[i] * p->upper[i];
    instance->bounded |= isfinite(p->lower[i]) || isfinite(p->upper[i]);
  }
  instance->told.angstrom *= instance->x_unit[0];
  for (int axis = 0; axis < 3; axis++) instance->told.cell[axis][axis] *= instance->x_unit[0];
}

void draw_instance(struct instance *instance, const struct family *family, int seed, int number, const bool *allowed) {
  generator random = {0};
  for (const char *letter = family->name; *letter; letter++) mix_in(&random, *letter);
  mix_in(&random, seed);
  mix_in(&random, number);

  *instance = (struct instance){family, seed, number, .problem.least = INFINITY, .f_unit = 1, .g_multiple = 1};
  struct problem *p = &instance->problem;
  for (int i = 0; i < MAX_N; i++) p->lower[i] = -INFINITY, p->upper[i] = INFINITY, instance->x_unit[i] = 1;
  for (int axis = 0; axis < MAX_RANK; axis++) instance->blocks[axis] = 1;
  p->wide = family->group == WIDE_FAMILIES;
  family->draw(p, &random);
  instance->told = p->layout;
  for (enum variation v = 0; v < VARIATION_COUNT; v++) {
    /* So that a new variation at the end changes no instance that lacks it. */
    if (v == MASK) instance->noise = random, mix_in(&random, MASK);
    generator own = {random_bits(&random)};
    instance->has[v] = chance(&own, probability(instance, v)) && allowed[v];
    if (instance->has[v]) vary(instance, v, &own);
  }
  if (!instance->has[PERIODIC_AXES]) memset(instance->told.periodic, 0, sizeof instance->told.periodic);
  instance->one_minimum =
      family->minima == ONE_IN_ANY_BOX || (family->minima == ONE_WITHIN_OWN_BOUNDS && !instance->has[BOX]);
  express_in_callers_units(instance);
}

void describe_instance(const struct instance *instance, FILE *out) {
  const double size[VARIATION_COUNT] = {
      [OFFSET] = instance->offset,
      [F_UNIT] = instance->f_unit,
      [X_UNITS] = instance->x_unit[0],
      [F_NOISE] = instance->f_noise,
      [G_NOISE] = instance->g_noise,
      [G_MULTIPLE] = instance->g_multiple,
      [RESTRAINTS] = instance->restraints.strength,
      [RANKS] = count_ranks(instance->blocks),
  };
  fprintf(out, "%s, seed %d, instance %d, n = %d", instance->family->name, instance->seed, instance->number,
          instance->problem.n);
  for (enum variation v = 0; v < VARIATION_COUNT; v++)
    if (instance->has[v]) fprintf(out, size[v] ? ", %s %.2g" : ", %s", VARIATIONS[v], size[v]);
}

static void to_natural_units(const struct instance *instance, const double *x, double *z) {
  for (int i = 0; i < instance->problem.n; i++) z[i] = x[i] / instance->x_unit[i];
}

static double masked_objective(const struct instance *instance, bool sees_held, const double *x, double *g) {
  const struct problem *p = &instance->problem;
  double z[MAX_N];
  to_natural_units(instance, x, z);
  for (int i = 0; i < p->n; i++)
    if (instance->held[i] && !sees_held) z[i] = p->start[i];
  memset(g, 0, p->n * sizeof *g);
  double f = instance->family->evaluate(p, z, g);
  if (instance->has[RESTRAINTS]) f += restrain(&instance->restraints, p->n, z, g);
  for (int i = 0; i < p->n; i++)
    if (instance->held[i]) g[i] = 0;
  return f;
}

double natural_objective(const struct instance *instance, const double *x, double *g) {
  return masked_objective(instance, false, x, g);
}

double gradient_unit(const struct instance *instance, int i) {
  return instance->g_multiple * instance->f_unit / instance->x_unit[i];
}

static double noise_of(generator *noise, double amplitude) { return noise ? uniform(noise, -amplitude, amplitude) : 0; }

double callers_objective(const struct instance *instance, generator *noise, const double *x, double *g) {
  double f = masked_objective(instance, instance->has[MASK], x, g);
  for (int i = 0; i < instance->problem.n; i++)
    if (!instance->held[i]) g[i] = gradient_unit(instance, i) * (g[i] + noise_of(noise, instance->g_noise));
  return instance->f_unit * (f + instance->offset + noise_of(noise, instance->f_noise));
}

void wrap_angles(const struct instance *instance, double *x) {
  for (int i = 0; i < instance->problem.n; i++) x[i] = remainder(x[i], 2 * M_PI * instance->x_unit[i]);
}

bool is_feasible(const struct instance *instance, const double *x) {
  for (int i = 0; i < instance->problem.n; i++)
    if (!(instance->lower[i] <= x[i] && x[i] <= instance->upper[i])) return false;
  return true;
}

bool has_moved_a_held_variable(const struct instance *instance, const double *x) {
  for (int i = 0; i < instance->problem.n; i++)
    if (instance->held[i] && memcmp(&x[i], &instance->start[i], sizeof *x)) return true;
  return false;
}

bool has_run_away(const struct instance *instance, const double *x) {
  double z[MAX_N];
  to_natural_units(instance, x, z);
  return instance->family->has_run_away && instance->family->has_run_away(&instance->problem, z);
}
