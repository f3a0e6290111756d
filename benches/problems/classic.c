/* The ten functions of Mohammed (2010). Define N, and FUNCTION as one of the names in the table at the end.
 * The paper only names them: these forms and starts are the ones that give its L-BFGS iteration counts. */
#include "problem.h"

static double square(double v) { return v * v; }

/* Each returns the term of one block of variables, and writes its gradient. */

static double valley(const double *x, double *g, double steepness, int power) {
  double lower_power = power == 3 ? x[0] * x[0] : x[0], gap = x[1] - lower_power * x[0];
  g[0] = -2 * steepness * gap * power * lower_power - 2 * (1 - x[0]);
  g[1] = 2 * steepness * gap;
  return steepness * square(gap) + square(1 - x[0]);
}

static double rosen_term(const double *x, double *g) { return valley(x, g, 100, 2); }
static double shallow_term(const double *x, double *g) { return valley(x, g, 1, 2); }
static double cubic_term(const double *x, double *g) { return valley(x, g, 100, 3); }

static double wood_term(const double *x, double *g) {
  double f = valley(x, g, 100, 2) + valley(x + 2, g + 2, 90, 2), b = x[1] - 1, d = x[3] - 1;
  g[1] += 20.2 * b + 19.8 * d;
  g[3] += 20.2 * d + 19.8 * b;
  return f + 10.1 * (b * b + d * d) + 19.8 * b * d;
}

static double edgar_term(const double *x, double *g) {
  double a = x[0] - 2, b = x[1];
  g[0] = 4 * a * a * a + 2 * a * b * b;
  g[1] = 2 * a * a * b + 2 * (b + 1);
  return square(a * a) + square(a * b) + square(b + 1);
}

static double powell_term(const double *x, double *g) {
  double p = x[0] + 10 * x[1], q = x[2] - x[3], r = x[1] - 2 * x[2], s = x[0] - x[3];
  g[0] = 2 * p + 40 * s * s * s;
  g[1] = 20 * p + 4 * r * r * r;
  g[2] = 10 * q - 8 * r * r * r;
  g[3] = -10 * q - 40 * s * s * s;
  return p * p + 5 * q * q + square(r * r) + 10 * square(s * s);
}

static double pen2_term(const double *x, double *g) {
  double gap = x[0] * x[0] - 0.25;
  g[0] = 2e-5 * (x[0] - 1) + 4 * gap * x[0];
  return 1e-5 * square(x[0] - 1) + square(gap);
}

static double fox_term(const double *x, double *g) {
  double a = x[0], b = x[1];
  g[0] = 4.5 + 2 * a - 2 * b + 4 * a * a * a - 4 * a * b;
  g[1] = -4 + 4 * b - 2 * a - 2 * a * a;
  return 4 + 4.5 * a - 4 * b + a * a + 2 * b * b - 2 * a * b + square(a * a) - 2 * a * a * b;
}

/* The last two couple all the variables, so their one block is the whole of x. */

static double dixon_term(const double *x, double *g) {
  double f = square(1 - x[0]) + square(1 - x[N - 1]);
  g[0] = -2 * (1 - x[0]);
  for (int i = 0; i + 1 < N; i++) {
    double gap = x[i] * x[i] - x[i + 1];
    f += square(gap);
    g[i] += 4 * gap * x[i];
    g[i + 1] = -2 * gap;
  }
  g[N - 1] -= 2 * (1 - x[N - 1]);
  return f;
}

static double nondiagonal_term(const double *x, double *g) {
  double f = g[0] = 0;
  for (int i = 1; i < N; i++) {
    double partials[2];
    f += valley((double[]){x[i], x[0]}, partials, 100, 2);
    g[i] = partials[0];
    g[0] += partials[1];
  }
  return f;
}

enum { rosen, shallow, cubic, wood, edgar, powell, pen2, dixon, fox, nondiagonal };
static const struct {
  double (*term)(const double *x, double *g);
  int width;
  double start[4]; /* repeated along x */
} FUNCTIONS[] = {
    [rosen] = {rosen_term, 2, {-1.2, 1, -1.2, 1}},
    [shallow] = {shallow_term, 2, {-2, -2, -2, -2}},
    [cubic] = {cubic_term, 2, {-1.2, 1, -1.2, 1}},
    [wood] = {wood_term, 4, {-3, -1, -3, -1}},
    [edgar] = {edgar_term, 2, {1, 0, 1, 0}},
    [powell] = {powell_term, 4, {3, -1, 0, 1}},
    [pen2] = {pen2_term, 1, {1, 1, 1, 1}},
    [dixon] = {dixon_term, N, {-1, -1, -1, -1}},
    [fox] = {fox_term, 2, {-2, -2, -2, -2}},
    [nondiagonal] = {nondiagonal_term, N, {-1, -1, -1, -1}},
};
_Static_assert(N % 4 == 0, "every block must be whole");

static void set_up(void) {
  for (int i = 0; i < N; i++) problem_x0[i] = FUNCTIONS[FUNCTION].start[i % 4];
}

double problem_evaluate(const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < N; i += FUNCTIONS[FUNCTION].width) f += FUNCTIONS[FUNCTION].term(x + i, g + i);
  return f;
}
