/* Strong-constraint 4D-Var on the Lorenz-96 model, dx_i/dt = (x_{i+1} - x_{i-2}) x_{i-1} - x_i + FORCING on a ring:
 *   f(x) = (x - b)'B^-1 (x - b) / 2 + sum over observations of (model(x) - observed)^2 / (2 OBSERVATION_ERROR^2).
 * A twin experiment: the truth lies on the attractor, every other variable is observed with noise at every
 * other step, and the start is the background b, whose errors are correlated along the ring. A step of 0.05
 * stands for six hours, so the window is three days. The gradient is the exact adjoint of the Runge-Kutta steps. */
enum { N = 400, STEPS = 12, STAGES = 4, OBSERVE_EVERY = 2, SPIN_UP = 200 };
#include "problem.h"
#include "random.h"

#include <string.h>

static const double FORCING = 8, DT = 0.05, OBSERVATION_ERROR = 0.5, BACKGROUND_ERROR = 0.7, CORRELATION = 0.6;
/* The classical Runge-Kutta scheme: stage s is taken at x + DT NODE[s] (the tendency of stage s - 1). */
static const double NODE[STAGES] = {0, 0.5, 0.5, 1}, WEIGHT[STAGES] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
static double background[N], observed[STEPS][N];

static int ring(int i) { return (i + N) % N; }

static int is_observed(int step, int i) { return (step + 1) % OBSERVE_EVERY == 0 && i % OBSERVE_EVERY == 0; }

/* One step forward, in place. The adjoint needs the stages. */
static void advance(double *x, double stages[STAGES][N]) {
  double tendency[N] = {0}, change[N] = {0};
  for (int s = 0; s < STAGES; s++) {
    double *z = stages[s];
    for (int i = 0; i < N; i++) z[i] = x[i] + DT * NODE[s] * tendency[i];
    for (int i = 0; i < N; i++) {
      tendency[i] = (z[ring(i + 1)] - z[ring(i - 2)]) * z[ring(i - 1)] - z[i] + FORCING;
      change[i] += DT * WEIGHT[s] * tendency[i];
    }
  }
  for (int i = 0; i < N; i++) x[i] += change[i];
}

/* Turns the gradient with respect to the state after a step into that with respect to the state before it. */
static void advance_adjoint(double *g, double stages[STAGES][N]) {
  double from_later_stage[N] = {0}, change[N] = {0}, t[N];
  for (int s = STAGES - 1; s >= 0; s--) {
    const double *z = stages[s];
    for (int i = 0; i < N; i++) t[i] = DT * WEIGHT[s] * g[i] + from_later_stage[i];
    for (int i = 0; i < N; i++) {
      double stage_gradient = z[ring(i - 2)] * t[ring(i - 1)] - z[ring(i + 1)] * t[ring(i + 2)] +
                              (z[ring(i + 2)] - z[ring(i - 1)]) * t[ring(i + 1)] - t[i];
      change[i] += stage_gradient;
      from_later_stage[i] = DT * NODE[s] * stage_gradient;
    }
  }
  for (int i = 0; i < N; i++) g[i] += change[i];
}

/* The background errors are a first-order autoregression: e_i = CORRELATION e_{i-1} + this spread times noise. */
static double innovation_spread(int i) { return BACKGROUND_ERROR * (i ? sqrt(1 - CORRELATION * CORRELATION) : 1); }

static void set_up(void) {
  double truth[N], stages[STAGES][N], error = 0;
  for (int i = 0; i < N; i++) truth[i] = FORCING + normal();
  for (int step = 0; step < SPIN_UP; step++) advance(truth, stages);
  for (int i = 0; i < N; i++) {
    error = CORRELATION * error + innovation_spread(i) * normal();
    problem_x0[i] = background[i] = truth[i] + error;
  }
  for (int step = 0; step < STEPS; step++) {
    advance(truth, stages);
    for (int i = 0; i < N; i++)
      if (is_observed(step, i)) observed[step][i] = truth[i] + OBSERVATION_ERROR * normal();
  }
}

static double add_background_term(const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < N; i++) {
    double previous = i ? x[i - 1] - background[i - 1] : 0, spread = innovation_spread(i);
    double white = (x[i] - background[i] - CORRELATION * previous) / spread;
    f += 0.5 * white * white;
    g[i] += white / spread;
    if (i) g[i - 1] -= CORRELATION * white / spread;
  }
  return f;
}

double problem_evaluate(const double *x, double *g) {
  static double stages[STEPS][STAGES][N], misfit[STEPS][N];
  double state[N], f = 0;
  memcpy(state, x, sizeof state);
  for (int step = 0; step < STEPS; step++) {
    advance(state, stages[step]);
    for (int i = 0; i < N; i++) {
      misfit[step][i] = is_observed(step, i) ? (state[i] - observed[step][i]) / OBSERVATION_ERROR : 0;
      f += 0.5 * misfit[step][i] * misfit[step][i];
    }
  }
  memset(g, 0, N * sizeof *g);
  for (int step = STEPS - 1; step >= 0; step--) {
    for (int i = 0; i < N; i++) g[i] += misfit[step][i] / OBSERVATION_ERROR;
    advance_adjoint(g, stages[step]);
  }
  return f + add_background_term(x, g);
}
