/* The convex quadratic sum of a_i (x_i - 1)^2 / 2, from x = 10, with eigenvalues a_i from 1 to 10^DECADES.
 * A gradient method sees only the spectrum, so a diagonal Hessian loses nothing. Define N, DECADES and SPACING. */
#include "problem.h"

enum spacing { uniform, geometric, laplacian };
static double eigenvalue[N];

static void set_up(void) {
  const enum spacing spacing = SPACING;
  const double largest = pow(10, DECADES);
  for (int i = 0; i < N; i++) {
    double t = i / (N - 1.0), share = spacing == laplacian ? pow(sin(M_PI_2 * t), 2) : t;
    eigenvalue[i] = spacing == geometric ? pow(largest, t) : 1 + (largest - 1) * share;
    problem_x0[i] = 10;
  }
}

double problem_evaluate(const double *x, double *g) {
  double f = 0;
  for (int i = 0; i < N; i++) {
    g[i] = eigenvalue[i] * (x[i] - 1);
    f += 0.5 * g[i] * (x[i] - 1);
  }
  return f;
}
