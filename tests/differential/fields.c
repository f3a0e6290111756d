#include "fields.h"

#include <string.h>

#include "vectors.h"

static void draw_grid(struct problem *p, generator *random, int fields) {
  struct description *grid = &p->layout;
  *grid = (struct description){GRID, .rank = integer(random, 1, MAX_RANK)};
  int longest = grid->rank == 1 ? 130 : grid->rank == 2 ? 24 : 9;
  do {
    for (int axis = 0; axis < grid->rank; axis++) grid->extents[axis] = integer(random, 4, longest);
    p->n = fields * cell_count(grid);
  } while (p->n < LEAST_GRID_N || p->n > MAX_N);
}

/* Adds a few long waves, which wrap where the grid does. */
static void add_waves(const struct description *grid, generator *random, double amplitude, double *field) {
  for (int wave = 0; wave < 4; wave++) {
    double phase = uniform(random, 0, 2 * M_PI), turns[MAX_RANK];
    for (int axis = 0; axis < grid->rank; axis++)
      turns[axis] = grid->periodic[axis] ? integer(random, -2, 2) : uniform(random, -2, 2);
    for (int i = 0; i < cell_count(grid); i++) {
      double angle = phase;
      for (int axis = 0; axis < grid->rank; axis++)
        angle += 2 * M_PI * turns[axis] * place_of(grid, i, axis) / grid->extents[axis];
      field[i] += amplitude * cos(angle) / 2;
    }
  }
}

enum edge { FREE, CLAMPED };

/* Half the stiffness times the sum of the squared differences between neighbours in one field. Adds its gradient. */
static double roughness(const struct description *grid, enum edge edge, double stiffness, const double *u, double *g) {
  double sum = 0;
  for (int axis = 0, cells = cell_count(grid); axis < grid->rank; axis++) {
    int stride = stride_of(grid, axis), span = stride * grid->extents[axis];
    for (int base = 0; base < cells; base += span)
      for (int i = base; i < base + span; i++) {
        bool is_first = i < base + stride, is_last = i + stride >= base + span;
        if (edge == CLAMPED && (is_first || is_last)) sum += square(u[i]), g[i] += stiffness * u[i];
        if (is_last && !grid->periodic[axis]) continue;
        int next = i + stride - (is_last ? span : 0);
        double difference = u[next] - u[i];
        sum += square(difference);
        g[next] += stiffness * difference, g[i] -= stiffness * difference;
      }
  }
  return stiffness * sum / 2;
}

/* The squared distance of cell i from a point whose coordinates run from 0 to 1. */
static double squared_distance(const struct description *grid, int i, const double *point) {
  double sum = 0;
  for (int axis = 0; axis < grid->rank; axis++)
    sum += square((place_of(grid, i, axis) + 0.5) / grid->extents[axis] - point[axis]);
  return sum;
}

/* The tension is a, a hardening foundation has the strength b, and `weight` is the load. */
static void draw_unloaded_membrane(struct problem *p, generator *random) {
  draw_grid(p, random, 1);
  p->a = log_uniform(random, 1, 5) * (p->layout.rank == 1 ? 10 : 1);
  p->b = chance(random, 0.5) ? 0 : log_uniform(random, 0.01, 1);
}

void draw_membrane(struct problem *p, generator *random) {
  draw_unloaded_membrane(p, random);
  for (int loads = integer(random, 1, 3); loads > 0; loads--) {
    int cell = integer(random, 0, p->n - 1);
    p->weight[cell] = uniform(random, 1, 5) * (loads == 2 ? -1 : 1);
  }
}

void draw_obstacle(struct problem *p, generator *random) {
  draw_unloaded_membrane(p, random);
  double top[MAX_RANK], load = chance(random, 0.5) ? 0 : -log_uniform(random, 0.01, 0.3);
  for (int axis = 0; axis < MAX_RANK; axis++) top[axis] = uniform(random, 0.35, 0.65);
  for (int i = 0; i < p->n; i++) {
    p->weight[i] = load;
    p->lower[i] = 1 - 10 * squared_distance(&p->layout, i, top);
    p->start[i] = fmax(p->lower[i], 0);
  }
}

double membrane(const struct problem *p, const double *x, double *g) {
  double f = roughness(&p->layout, CLAMPED, p->a, x, g);
  for (int i = 0; i < p->n; i++) {
    f += p->b * square(square(x[i])) / 4 - p->weight[i] * x[i];
    g[i] += p->b * square(x[i]) * x[i] - p->weight[i];
  }
  return f;
}

/* `rows` steps of diffusion, which is its own transpose. */
static void blur(const struct problem *p, double *u) {
  for (int step = 0; step < p->rows; step++) {
    double flow[MAX_N] = {0};
    roughness(&p->layout, FREE, 0.25 / p->layout.rank, u, flow);
    add_multiple(p->n, -1, flow, u);
  }
}

/* The data are in `centre`, and the penalty has the strength a. */
static void draw_blurred_data(struct problem *p, generator *random) {
  p->rows = integer(random, 0, 4);
  p->a = log_uniform(random, 0.03, 30);
  add_waves(&p->layout, random, 1, p->centre);
  blur(p, p->centre);
  add_waves(&p->layout, random, uniform(random, 0, 2), p->weight);
  for (int i = 0; i < p->n; i++) p->centre[i] += 0.05 * normal(random), p->weight[i] = 3 * exp(p->weight[i]);
}

void draw_smoothing(struct problem *p, generator *random) {
  draw_grid(p, random, 1);
  draw_blurred_data(p, random);
}

void draw_periodic_field(struct problem *p, generator *random) {
  draw_grid(p, random, 1);
  for (int axis = 0; axis < p->layout.rank; axis++) p->layout.periodic[axis] = chance(random, 0.5);
  p->layout.periodic[integer(random, 0, p->layout.rank - 1)] = true;
  draw_blurred_data(p, random);
}

double smoothing(const struct problem *p, const double *x, double *g) {
  double f = roughness(&p->layout, FREE, p->a, x, g), misfit[MAX_N];
  memcpy(misfit, x, p->n * sizeof *x);
  blur(p, misfit);
  for (int i = 0; i < p->n; i++) {
    f += p->weight[i] * square(misfit[i] - p->centre[i]) / 2;
    misfit[i] = p->weight[i] * (misfit[i] - p->centre[i]);
  }
  blur(p, misfit);
  add_multiple(p->n, 1, misfit, g);
  return f;
}

/* The stiffnesses are in `observed`. The first field is drawn to `centre`, and the coupling has the strength a. */
void draw_coupled_fields(struct problem *p, generator *random) {
  p->rows = integer(random, 2, 3);
  draw_grid(p, random, p->rows);
  p->a = log_uniform(random, 0.2, 3);
  for (int k = 0; k < p->rows; k++) p->observed[k] = log_uniform(random, 0.1, 30);
  add_waves(&p->layout, random, 1.5, p->centre);
}

double coupled_fields(const struct problem *p, const double *x, double *g) {
  int cells = cell_count(&p->layout);
  double f = 0;
  for (int k = 0; k < p->rows; k++) f += roughness(&p->layout, FREE, p->observed[k], x + k * cells, g + k * cells);
  for (int i = 0; i < p->n; i++) {
    double gap = x[i] - (i < cells ? p->centre[i] : x[i - cells]), length = sqrt(1 + square(gap));
    f += p->a * length;
    g[i] += p->a * gap / length;
    if (i >= cells) g[i - cells] -= p->a * gap / length;
  }
  return f;
}

/* The exchange has the strength a. The anisotropy b and the applied field c favour the third axis. */
void draw_spins(struct problem *p, generator *random) {
  draw_grid(p, random, 3);
  int cells = cell_count(&p->layout);
  double shake = log_uniform(random, 0.05, 0.4), tilt = uniform(random, 0, 0.7);
  p->a = log_uniform(random, 1, 5);
  p->b = log_uniform(random, 0.01, 0.1);
  p->c = log_uniform(random, 0.01, 0.1);
  for (int axis = 0; axis < p->layout.rank; axis++) p->layout.periodic[axis] = true;
  for (int i = 0; i < cells; i++) {
    double m[3] = {tilt, 0, 1};
    for (int k = 0; k < 3; k++) m[k] += shake * normal(random);
    for (int k = 0; k < 3; k++) p->start[k * cells + i] = m[k] / sqrt(dot(3, m, m));
  }
  p->least = 0;
}

double spins(const struct problem *p, const double *x, double *g) {
  int cells = cell_count(&p->layout);
  double f = 0, length[MAX_N], s[3][MAX_N], by_s[3][MAX_N] = {{0}};
  for (int i = 0; i < cells; i++) {
    length[i] = sqrt(square(x[i]) + square(x[cells + i]) + square(x[2 * cells + i]));
    for (int k = 0; k < 3; k++) s[k][i] = x[k * cells + i] / length[i];
    f += p->b * (1 - square(s[2][i])) + p->c * (1 - s[2][i]);
    by_s[2][i] -= 2 * p->b * s[2][i] + p->c;
  }
  for (int k = 0; k < 3; k++) f += roughness(&p->layout, FREE, p->a, s[k], by_s[k]);
  for (int i = 0; i < cells; i++) {
    double along = s[0][i] * by_s[0][i] + s[1][i] * by_s[1][i] + s[2][i] * by_s[2][i];
    for (int k = 0; k < 3; k++) g[k * cells + i] += (by_s[k][i] - along * s[k][i]) / length[i];
  }
  return f;
}

/* The rows of `matrix` are the places of stations at the height b. The ridge has the strength a. */
void draw_few_data(struct problem *p, generator *random) {
  draw_grid(p, random, 1);
  p->rows = integer(random, 2, 12);
  p->a = log_uniform(random, 0.03, 1);
  p->b = log_uniform(random, 0.05, 0.3);
  for (int k = 0; k < p->rows; k++) {
    for (int axis = 0; axis < MAX_RANK; axis++) p->matrix[k][axis] = uniform(random, 0, 1);
    p->observed[k] = 5 * normal(random);
  }
}

double few_data(const struct problem *p, const double *x, double *g) {
  double f = p->a * dot(p->n, x, x) / 2, kernel[MAX_N];
  add_multiple(p->n, p->a, x, g);
  for (int k = 0; k < p->rows; k++) {
    for (int i = 0; i < p->n; i++) kernel[i] = 1 / (1 + squared_distance(&p->layout, i, p->matrix[k]) / square(p->b));
    double residual = dot(p->n, kernel, x) - p->observed[k];
    f += square(residual) / 2;
    add_multiple(p->n, residual, kernel, g);
  }
  return f;
}
