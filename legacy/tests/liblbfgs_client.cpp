// Leaves lbfgs by an exception and by longjmp, and then solves with every optional argument left out.
#include <lbfgs.h>

#include <cassert>
#include <cmath>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>

static std::jmp_buf escape;

static lbfgsfloatval_t bowl(void *, const lbfgsfloatval_t *x, lbfgsfloatval_t *g, const int, const lbfgsfloatval_t) {
  g[0] = std::sinh(x[0] - 3);
  return std::cosh(x[0] - 3);
}

static int leave(void *by_exception, const double *, const double *, double, double, double, double, int, int, int) {
  if (by_exception) throw "thrown";
  std::longjmp(escape, 1);
}

int main() {
  struct {
    lbfgs_parameter_t parameters;
    int after = 7;
  } guarded;
  lbfgs_parameter_t *p = &guarded.parameters;
  lbfgs_parameter_init(p);
  assert(guarded.after == 7 && p->m == 6 && p->epsilon == 1e-5 && p->past == 0 && p->delta == 1e-5);
  assert(p->max_iterations == 0 && p->linesearch == LBFGS_LINESEARCH_DEFAULT && p->max_linesearch == 40);
  assert(p->min_step == 1e-20 && p->max_step == 1e20 && p->ftol == 1e-4 && p->wolfe == 0.9 && p->gtol == 0.9);
  assert(p->xtol == 1e-16 && p->orthantwise_c == 0 && p->orthantwise_start == 0 && p->orthantwise_end == -1);

  static lbfgsfloatval_t *x = lbfgs_malloc(1);
  assert(x[0] == 0);
  try {
    lbfgs(1, x, nullptr, bowl, leave, x, p);
  } catch (const char *word) {
    std::printf("%s ", word);
  }
  if (setjmp(escape))
    std::printf("jumped ");
  else
    lbfgs(1, x, nullptr, bowl, leave, nullptr, p);
  if (lbfgs(1, x, nullptr, bowl, nullptr, nullptr, nullptr) == LBFGS_SUCCESS && std::fabs(x[0] - 3) < 1e-4)
    std::puts("solved");
  lbfgs_free(x);
  std::free(lbfgs_malloc(3));
}
