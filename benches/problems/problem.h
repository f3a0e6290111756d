/* What a problem's shared object exports. The arrays problem_x0, problem_lower and problem_upper hold
 * problem_n doubles each, and an absent bound is infinite. */
#include <math.h>

const int problem_n = N;
double problem_x0[N], problem_lower[N], problem_upper[N];

/* Returns f at x, and writes its gradient to g. */
double problem_evaluate(const double *x, double *g);

/* Makes the data, the start and any bounds. It runs once, when the object is loaded. */
static void set_up(void);

__attribute__((constructor)) static void on_load(void) {
  for (int i = 0; i < N; i++) problem_lower[i] = -INFINITY, problem_upper[i] = INFINITY;
  set_up();
}
