#include "families.h"

#include "fields.h"
#include "force_field.h"
#include "molecules.h"
#include "solids.h"
#include "vectors.h"

static double expit(double u) { return 1 / (1 + exp(-u)); }

/* The number of groups of `width` variables. */
static int draw_count(const struct problem *p, generator *random, int width, int low, int high) {
  return p->wide ? integer(random, LEAST_GRID_N / width + 1, 2 * LEAST_GRID_N / width) : integer(random, low, high);
}

static void draw_normal_start(struct problem *p, generator *random, double deviation) {
  for (int i = 0; i < p->n; i++) p->start[i] = deviation * normal(random);
}

/* Normal entries, with a scale for each column. */
static void draw_matrix(struct problem *p, generator *random, double least_scale, double greatest_scale) {
  p->n = integer(random, 2, MAX_COLUMNS);
  p->rows = integer(random, 3 * p->n, MAX_ROWS);
  for (int i = 0; i < p->n; i++) {
    double scale = log_uniform(random, least_scale, greatest_scale);
    for (int k = 0; k < p->rows; k++) p->matrix[k][i] = scale * normal(random);
  }
}

/* ---- Likelihoods ---- */

/* A normal sample of size a, with mean b and deviation c. The variables are the mean and u, and the model's deviation
 * is d expit(u), so f is flat for large u. */
static void draw_normal_link(struct problem *p, generator *random) {
  p->n = 2;
  p->a = integer(random, 30, 500);
  p->b = uniform(random, -200, 200);
  p->c = uniform(random, 2, 12);
  p->d = p->c * uniform(random, 3, 10);
  p->start[0] = p->b + p->c * uniform(random, -2.5, 2.5);
  p->start[1] = uniform(random, -2, 2);
  p->least = p->a * (log(p->c) + 0.5);
}

static double normal_link(const struct problem *p, const double *x, double *g) {
  double deviation = p->d * expit(x[1]), error = x[0] - p->b;
  double variance_ratio = (square(p->c) + square(error)) / square(deviation);
  g[0] += p->a * error / square(deviation);
  g[1] += p->a * (1 - variance_ratio) * expit(-x[1]);
  return p->a * (log(deviation) + variance_ratio / 2);
}

/* Logistic regression with the ridge penalty a. */
static void draw_logistic(struct problem *p, generator *random) {
  draw_matrix(p, random, 0.2, 20);
  p->a = log_uniform(random, 0.03, 1);
  for (int k = 0; k < p->rows; k++) p->observed[k] = chance(random, expit(p->matrix[k][0])) ? 1 : -1;
  if (chance(random, 0.5)) draw_normal_start(p, random, 1);
}

static double logistic(const struct problem *p, const double *x, double *g) {
  double f = p->a * dot(p->n, x, x) / 2;
  add_multiple(p->n, p->a, x, g);
  for (int k = 0; k < p->rows; k++) {
    double margin = p->observed[k] * dot(p->n, p->matrix[k], x);
    f += fmax(-margin, 0) + log1p(exp(-fabs(margin)));
    add_multiple(p->n, -p->observed[k] * expit(-margin), p->matrix[k], g);
  }
  return f;
}

/* Poisson regression with the logarithmic link. A long step overflows. */
static void draw_poisson(struct problem *p, generator *random) {
  draw_matrix(p, random, 0.3, 5);
  for (int k = 0; k < p->rows; k++) {
    p->matrix[k][0] = 1;
    p->observed[k] = ceil(log_uniform(random, 0.5, 30));
  }
  draw_normal_start(p, random, 0.3);
}

static double poisson(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int k = 0; k < p->rows; k++) {
    double predictor = dot(p->n, p->matrix[k], x), mean = exp(predictor);
    f += mean - p->observed[k] * predictor;
    add_multiple(p->n, mean - p->observed[k], p->matrix[k], g);
  }
  return f;
}

/* Proportions expit(x_i) fitted by weighted least squares, so f is flat on both sides of the minimum. */
static void draw_proportions(struct problem *p, generator *random) {
  p->n = integer(random, 1, 6);
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = uniform(random, 20, 100);
    p->centre[i] = uniform(random, 0.1, 0.9);
    p->start[i] = uniform(random, -2, 2);
  }
  p->least = 0;
}

static double proportions(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < p->n; i++) {
    double error = expit(x[i]) - p->centre[i];
    f += p->weight[i] * square(error);
    g[i] += 2 * p->weight[i] * error * expit(x[i]) * expit(-x[i]);
  }
  return f;
}

/* The profiled deviance of a variance component: a ln(b + c / v) + d ln v, with v = 1 + w t^2 and t >= 0.
 * It is least at v = c (a / d - 1) / b, and has a maximum on the bound, where g is zero. */
static void draw_variance_component(struct problem *p, generator *random) {
  double best_v = uniform(random, 1.3, 4);
  p->n = 1;
  p->weight[0] = integer(random, 3, 10);
  p->d = integer(random, 6, 30);
  p->a = p->d * p->weight[0];
  p->b = uniform(random, 10, 100);
  p->c = best_v * p->b / (p->a / p->d - 1);
  p->start[0] = chance(random, 0.5) ? 1 : uniform(random, 0.5, 3);
  p->lower[0] = 0;
  p->least = p->a * log(p->b + p->c / best_v) + p->d * log(best_v);
}

static double variance_component(const struct problem *p, const double *x, double *g) {
  double v = 1 + p->weight[0] * square(x[0]);
  g[0] += (p->d - p->a * p->c / (p->b * v + p->c)) / v * 2 * p->weight[0] * x[0];
  return p->a * log(p->b + p->c / v) + p->d * log(v);
}

/* ---- Quadratic forms, and quotients that ignore the scale of x ---- */

/* A = H W H, with the eigenvalues W from 1 to the condition number, and H the reflection along the unit `centre`. */
static void draw_spectrum(struct problem *p, generator *random, double condition) {
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = i ? uniform(random, 1.3, condition) : 1;
    p->centre[i] = normal(random);
  }
  double length = sqrt(dot(p->n, p->centre, p->centre));
  for (int i = 0; i < p->n; i++) p->centre[i] /= length;
}

static void reflect(const struct problem *p, double *v) {
  add_multiple(p->n, -2 * dot(p->n, p->centre, v), p->centre, v);
}

/* Returns x'Ax, and writes Ax. */
static double quadratic_form(const struct problem *p, const double *x, double *ax) {
  for (int i = 0; i < p->n; i++) ax[i] = x[i];
  reflect(p, ax);
  for (int i = 0; i < p->n; i++) ax[i] *= p->weight[i];
  reflect(p, ax);
  return dot(p->n, x, ax);
}

static void draw_bowl(struct problem *p, generator *random) {
  p->n = draw_count(p, random, 1, 2, 60);
  draw_spectrum(p, random, log_uniform(random, 3, 1000));
  draw_normal_start(p, random, 1);
  p->least = 0;
}

static double bowl(const struct problem *p, const double *x, double *g) {
  double ax[MAX_N], f = quadratic_form(p, x, ax) / 2;
  add_multiple(p->n, 1, ax, g);
  return f;
}

/* x'Ax / x'x, whose least value is the least eigenvalue. */
static void draw_rayleigh(struct problem *p, generator *random) {
  p->n = (int)log_uniform(random, 3, 40);
  draw_spectrum(p, random, log_uniform(random, 3, 50));
  draw_normal_start(p, random, log_uniform(random, 0.2, 2));
  p->least = 1;
}

static double rayleigh(const struct problem *p, const double *x, double *g) {
  double ax[MAX_N], xx = dot(p->n, x, x), f = quadratic_form(p, x, ax) / xx;
  for (int i = 0; i < p->n; i++) g[i] += 2 * (ax[i] - f * x[i]) / xx;
  return f;
}

/* Minus the Sharpe ratio r'x / sqrt(x'Wx), with the returns r in `centre`. It is least at x = W^-1 r. */
static void draw_sharpe_ratio(struct problem *p, generator *random) {
  double best_squared = 0;
  p->n = draw_count(p, random, 1, 3, 20);
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = log_uniform(random, 0.2, 5);
    p->centre[i] = 1 + normal(random);
    p->start[i] = uniform(random, 0, 1);
    best_squared += square(p->centre[i]) / p->weight[i];
  }
  p->least = -sqrt(best_squared);
}

static double sharpe_ratio(const struct problem *p, const double *x, double *g) {
  double variance = 0, gain = dot(p->n, p->centre, x);
  for (int i = 0; i < p->n; i++) variance += p->weight[i] * square(x[i]);
  for (int i = 0; i < p->n; i++) g[i] += (gain * p->weight[i] * x[i] / variance - p->centre[i]) / sqrt(variance);
  return -gain / sqrt(variance);
}

/* ---- Atoms. Both potentials are least, at -1, for the distance 1 ---- */

typedef double potential(const struct problem *, double r, double *slope);

static double lennard_jones(const struct problem *p, double r, double *slope) {
  double inverse6 = 1 / square(r * r * r);
  (void)p;
  *slope = 12 * inverse6 * (1 - inverse6) / r;
  return inverse6 * (inverse6 - 2);
}

/* With the range parameter a. */
static double morse(const struct problem *p, double r, double *slope) {
  double decay = exp(p->a * (1 - r));
  *slope = 2 * p->a * decay * (1 - decay);
  return decay * (decay - 2);
}

/* Shaken sites of a cubic lattice. */
static void draw_cluster(struct problem *p, generator *random) {
  int atoms = integer(random, 3, 13), side = atoms > 8 ? 3 : 2;
  double shake = uniform(random, 0.05, 0.25);
  p->n = 3 * atoms;
  p->layout = (struct description){ATOMS, .atoms = atoms};
  p->a = uniform(random, 3, 8);
  for (int k = 0; k < atoms; k++) {
    int site[3] = {k % side, k / side % 2, k / (2 * side)};
    for (int axis = 0; axis < 3; axis++) p->start[3 * k + axis] = site[axis] + uniform(random, -shake, shake);
  }
}

static double cluster(const struct problem *p, potential *pair, const double *x, double *g) {
  double f = 0, slope;
  for (int i = 0; i < p->n; i += 3)
    for (int j = 0; j < i; j += 3) {
      double r = distance(x + i, x + j);
      f += pair(p, r, &slope);
      for (int axis = 0; axis < 3; axis++) {
        double pull = slope * (x[i + axis] - x[j + axis]) / r;
        g[i + axis] += pull, g[j + axis] -= pull;
      }
    }
  return f;
}

static double lennard_jones_cluster(const struct problem *p, const double *x, double *g) {
  return cluster(p, lennard_jones, x, g);
}

static double morse_cluster(const struct problem *p, const double *x, double *g) { return cluster(p, morse, x, g); }

static bool has_lost_an_atom(const struct problem *p, const double *x) {
  const double out_of_reach = 2.5;
  for (int i = 0; i < p->n; i += 3) {
    double nearest = INFINITY;
    for (int j = 0; j < p->n; j += 3)
      if (j != i) nearest = fmin(nearest, distance(x + i, x + j));
    if (nearest > out_of_reach) return true;
  }
  return false;
}

/* The length of one compressed bond. A long first step lands where the atoms no longer attract. */
static void draw_bond(struct problem *p, generator *random) {
  p->n = 1;
  p->start[0] = uniform(random, 0.6, 0.95);
  p->lower[0] = 0.4;
  if (chance(random, 0.5)) p->upper[0] = log_uniform(random, 10, 100);
  p->least = -1;
}

static double bond(const struct problem *p, const double *x, double *g) {
  double slope, f = lennard_jones(p, x[0], &slope);
  g[0] += slope;
  return f;
}

/* A chain of rotors, each drawn to its own angle and coupled to the one before with the strength a. */
static void draw_angles(struct problem *p, generator *random) {
  p->n = integer(random, 20, 120);
  p->a = log_uniform(random, 1, 30);
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = log_uniform(random, 0.1, 2);
    p->centre[i] = uniform(random, -M_PI, M_PI);
    p->start[i] = remainder(p->centre[i] + uniform(random, -1, 1), 2 * M_PI);
  }
}

static double angles(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < p->n; i++) {
    double turn = x[i] - p->centre[i];
    f += p->weight[i] * (1 - cos(turn));
    g[i] += p->weight[i] * sin(turn);
    if (i == 0) continue;
    double twist = turn - (x[i - 1] - p->centre[i - 1]), torque = p->a * sin(twist);
    f += p->a * (1 - cos(twist));
    g[i] += torque, g[i - 1] -= torque;
  }
  return f;
}

/* ---- Nonlinear least squares ---- */

/* Returns a curve's value at t, and writes its derivatives with respect to the parameters x. */
typedef double curve(int n, const double *x, double t, double *derivatives);

/* Pairs of an amplitude and a rate. */
static double decays(int n, const double *x, double t, double *derivatives) {
  double value = 0;
  for (int i = 0; i < n; i += 2) {
    derivatives[i] = exp(-x[i + 1] * t);
    derivatives[i + 1] = -t * x[i] * derivatives[i];
    value += x[i] * derivatives[i];
  }
  return value;
}

/* Triples of a height, a position and the logarithm of a width. */
static double peaks(int n, const double *x, double t, double *derivatives) {
  double value = 0;
  for (int i = 0; i < n; i += 3) {
    double width = exp(x[i + 2]), z = (t - x[i + 1]) / width;
    derivatives[i] = exp(-z * z / 2);
    derivatives[i + 1] = x[i] * derivatives[i] * z / width;
    derivatives[i + 2] = x[i] * derivatives[i] * z * z;
    value += x[i] * derivatives[i];
  }
  return value;
}

static double sample_time(int k) { return 0.2 * k; }

/* Noisy samples of the curve whose parameters are `centre`. */
static void draw_samples(struct problem *p, generator *random, curve *model) {
  double derivatives[MAX_N];
  p->rows = 30;
  for (int k = 0; k < p->rows; k++)
    p->observed[k] = model(p->n, p->centre, sample_time(k), derivatives) + 0.05 * normal(random);
}

static double misfit(const struct problem *p, curve *model, const double *x, double *g) {
  double f = 0, derivatives[MAX_N];
  for (int k = 0; k < p->rows; k++) {
    double residual = model(p->n, x, sample_time(k), derivatives) - p->observed[k];
    f += square(residual);
    add_multiple(p->n, 2 * residual, derivatives, g);
  }
  return f;
}

static void draw_decay_fit(struct problem *p, generator *random) {
  p->n = 2 * integer(random, 1, 2);
  for (int i = 0; i < p->n; i += 2) {
    p->centre[i] = uniform(random, 2, 10);
    p->centre[i + 1] = i ? uniform(random, 2, 4) : uniform(random, 0.2, 0.7);
  }
  for (int i = 0; i < p->n; i++) p->start[i] = p->centre[i] * log_uniform(random, 0.3, 3);
  draw_samples(p, random, decays);
}

static double decay_fit(const struct problem *p, const double *x, double *g) { return misfit(p, decays, x, g); }

static void draw_peak_fit(struct problem *p, generator *random) {
  p->n = 3 * integer(random, 1, 2);
  for (int i = 0; i < p->n; i += 3) {
    p->centre[i] = uniform(random, 2, 10);
    p->centre[i + 1] = i ? uniform(random, 3.5, 5) : uniform(random, 1, 2.5);
    p->centre[i + 2] = uniform(random, -1, 0);
  }
  for (int i = 0; i < p->n; i++) p->start[i] = p->centre[i] + uniform(random, -0.7, 0.7);
  draw_samples(p, random, peaks);
}

static double peak_fit(const struct problem *p, const double *x, double *g) { return misfit(p, peaks, x, g); }

/* Separate Rosenbrock valleys of the steepness a. */
static void draw_valleys(struct problem *p, generator *random) {
  p->n = 2 * draw_count(p, random, 2, 1, 5);
  p->a = log_uniform(random, 10, 300);
  draw_normal_start(p, random, 1.5);
  p->least = 0;
}

static double valleys(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < p->n; i += 2) {
    double across = x[i + 1] - square(x[i]);
    f += p->a * square(across) + square(1 - x[i]);
    g[i] += -4 * p->a * across * x[i] - 2 * (1 - x[i]);
    g[i + 1] += 2 * p->a * across;
  }
  return f;
}

/* ---- Walls ---- */

/* The sum of x_i^-a + x_i^2 for an even a, with one variable high on the wall. Each term is least at
 * |x|^(a + 2) = a / 2. */
static void draw_steep_wall(struct problem *p, generator *random) {
  p->n = integer(random, 2, 20);
  p->a = 2 * integer(random, 4, 6);
  for (int i = 0; i < p->n; i++) p->start[i] = i ? uniform(random, 1, 2) : log_uniform(random, 0.01, 0.1);
  p->least = p->n * (1 + 2 / p->a) * pow(p->a / 2, 2 / (p->a + 2));
}

static double steep_wall(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < p->n; i++) {
    double wall = pow(x[i], -p->a);
    f += wall + square(x[i]);
    g[i] += 2 * x[i] - p->a * wall / x[i];
  }
  return f;
}

/* A linear cost and a ridge, with a logarithmic barrier of weight a on Mx < observed. For a slack below b, the
 * logarithm gives way to its Taylor polynomial of degree 2. If b is 0, f is NaN outside, which L-BFGS-B cannot take. */
static void draw_log_barrier(struct problem *p, generator *random) {
  draw_matrix(p, random, 0.5, 2);
  p->a = log_uniform(random, 0.01, 1);
  p->b = chance(random, 0.3) ? 0 : 0.01 * p->a;
  for (int k = 0; k < p->rows; k++) p->observed[k] = log_uniform(random, 0.1, 3);
  for (int i = 0; i < p->n; i++) p->weight[i] = 3 * normal(random);
}

static double log_barrier(const struct problem *p, const double *x, double *g) {
  double f = dot(p->n, p->weight, x) + dot(p->n, x, x) / 2;
  for (int i = 0; i < p->n; i++) g[i] += p->weight[i] + x[i];
  for (int k = 0; k < p->rows; k++) {
    double slack = p->observed[k] - dot(p->n, p->matrix[k], x);
    double centre = p->b > 0 ? fmax(slack, p->b) : slack, excess = slack / centre - 1;
    f -= p->a * (log(centre) + excess - square(excess) / 2);
    add_multiple(p->n, p->a * (1 - excess) / centre, p->matrix[k], g);
  }
  return f;
}

/* The sum of x_i + exp(-w_i x_i): a long slope that ends at a wall. Each term is least at x = ln(w) / w. */
static void draw_exponentials(struct problem *p, generator *random) {
  double farthest = log_uniform(random, 1, 100);
  p->n = draw_count(p, random, 1, 1, 10);
  p->least = 0;
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = log_uniform(random, 0.5, 10);
    p->start[i] = uniform(random, -2, farthest);
    p->least += (1 + log(p->weight[i])) / p->weight[i];
  }
}

static double exponentials(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < p->n; i++) {
    double wall = exp(-p->weight[i] * x[i]);
    f += x[i] + wall;
    g[i] += 1 - p->weight[i] * wall;
  }
  return f;
}

const struct family FAMILIES[] = {
    {"normal-link", ONE_IN_ANY_BOX, draw_normal_link, .evaluate = normal_link},
    {"logistic", ONE_IN_ANY_BOX, draw_logistic, .evaluate = logistic},
    {"poisson", ONE_IN_ANY_BOX, draw_poisson, .evaluate = poisson},
    {"proportions", ONE_IN_ANY_BOX, draw_proportions, .evaluate = proportions},
    {"variance-component", ONE_IN_ANY_BOX, draw_variance_component, .evaluate = variance_component},
    {"bowl", ONE_IN_ANY_BOX, draw_bowl, .evaluate = bowl},
    {"rayleigh", ONE_WITHIN_OWN_BOUNDS, draw_rayleigh, .evaluate = rayleigh},
    {"sharpe-ratio", ONE_WITHIN_OWN_BOUNDS, draw_sharpe_ratio, .evaluate = sharpe_ratio},
    {"lennard-jones", MANY_MINIMA, draw_cluster, lennard_jones_cluster, .has_run_away = has_lost_an_atom},
    {"morse", MANY_MINIMA, draw_cluster, morse_cluster, .has_run_away = has_lost_an_atom},
    {"bond", ONE_IN_ANY_BOX, draw_bond, .evaluate = bond},
    {"angles", MANY_MINIMA, draw_angles, angles, .periodic = true},
    {"decay-fit", MANY_MINIMA, draw_decay_fit, .evaluate = decay_fit},
    {"peak-fit", MANY_MINIMA, draw_peak_fit, .evaluate = peak_fit},
    {"valleys", ONE_WITHIN_OWN_BOUNDS, draw_valleys, .evaluate = valleys},
    {"steep-wall", ONE_WITHIN_OWN_BOUNDS, draw_steep_wall, .evaluate = steep_wall},
    {"log-barrier", ONE_IN_ANY_BOX, draw_log_barrier, .evaluate = log_barrier},
    {"exponentials", ONE_IN_ANY_BOX, draw_exponentials, .evaluate = exponentials},

    {"wide-exponentials", ONE_IN_ANY_BOX, draw_exponentials, exponentials, .group = WIDE_FAMILIES},
    {"wide-bowl", ONE_IN_ANY_BOX, draw_bowl, bowl, .group = WIDE_FAMILIES},
    {"wide-sharpe-ratio", ONE_WITHIN_OWN_BOUNDS, draw_sharpe_ratio, sharpe_ratio, .group = WIDE_FAMILIES},
    {"wide-valleys", ONE_WITHIN_OWN_BOUNDS, draw_valleys, valleys, .group = WIDE_FAMILIES},

    {"chain", MANY_MINIMA, draw_chain, force_field, .group = ATOM_FAMILIES},
    {"molecule", MANY_MINIMA, draw_molecule, force_field, .group = ATOM_FAMILIES},
    {"fragments", MANY_MINIMA, draw_fragments, force_field, has_come_apart, .group = ATOM_FAMILIES},
    {"particle", MANY_MINIMA, draw_particle, force_field, has_come_apart, .group = ATOM_FAMILIES},
    {"slab", MANY_MINIMA, draw_slab, force_field, has_come_apart, .group = ATOM_FAMILIES},
    {"crystal", MANY_MINIMA, draw_crystal, force_field, .group = ATOM_FAMILIES},

    {"membrane", ONE_IN_ANY_BOX, draw_membrane, membrane, .group = GRID_FAMILIES},
    {"obstacle", ONE_IN_ANY_BOX, draw_obstacle, membrane, .group = GRID_FAMILIES},
    {"smoothing", ONE_IN_ANY_BOX, draw_smoothing, smoothing, .group = GRID_FAMILIES},
    {"periodic-field", ONE_IN_ANY_BOX, draw_periodic_field, smoothing, .group = GRID_FAMILIES},
    {"coupled-fields", ONE_IN_ANY_BOX, draw_coupled_fields, coupled_fields, .group = GRID_FAMILIES},
    {"spins", MANY_MINIMA, draw_spins, spins, .group = GRID_FAMILIES},
    {"few-data", ONE_IN_ANY_BOX, draw_few_data, few_data, .group = GRID_FAMILIES},
};
const int FAMILY_COUNT = sizeof FAMILIES / sizeof *FAMILIES;
