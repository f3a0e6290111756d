/* Ridge-regularized logistic regression on features that nobody standardized:
 *   f(w) = mean over samples of log(1 + exp(-label a'w)) + RIDGE |w|^2 / 2.
 * The features are correlated through a few hidden factors, are not centred, and have units that span
 * three decades. Feature 0 is the intercept, which is not penalized. The labels follow a logistic model. */
enum { SAMPLES = 2000, N = 200, FACTORS = 5 };
#include "problem.h"
#include "random.h"

static const double RIDGE = 1e-3;
static double features[SAMPLES][N], labels[SAMPLES];

static void set_up(void) {
  double unit[N], mean[N], effect[N], loading[N][FACTORS];
  for (int j = 1; j < N; j++) {
    unit[j] = pow(10, uniform(-1.5, 1.5));
    mean[j] = uniform(0, 1);
    effect[j] = 2 * normal() / sqrt(N);
    for (int k = 0; k < FACTORS; k++) loading[j][k] = 0.7 * normal() / sqrt(FACTORS);
  }
  for (int i = 0; i < SAMPLES; i++) {
    double factor[FACTORS], log_odds = -0.5;
    for (int k = 0; k < FACTORS; k++) factor[k] = normal();
    features[i][0] = 1;
    for (int j = 1; j < N; j++) {
      double deviation = 0.7 * normal();
      for (int k = 0; k < FACTORS; k++) deviation += loading[j][k] * factor[k];
      features[i][j] = unit[j] * (mean[j] + deviation);
      log_odds += effect[j] * deviation;
    }
    labels[i] = uniform(0, 1) < 1 / (1 + exp(-log_odds)) ? 1 : -1;
  }
}

double problem_evaluate(const double *w, double *g) {
  double loss = 0, penalty = 0;
  g[0] = 0;
  for (int j = 1; j < N; j++) penalty += 0.5 * RIDGE * w[j] * w[j], g[j] = RIDGE * w[j];
  for (int i = 0; i < SAMPLES; i++) {
    double margin = 0;
    for (int j = 0; j < N; j++) margin += features[i][j] * w[j];
    margin *= labels[i];
    loss += fmax(-margin, 0) + log1p(exp(-fabs(margin)));
    double slope = -labels[i] / (1 + exp(margin)) / SAMPLES;
    for (int j = 0; j < N; j++) g[j] += slope * features[i][j];
  }
  return loss / SAMPLES + penalty;
}
