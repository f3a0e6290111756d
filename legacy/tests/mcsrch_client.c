/* Reads /LB3/ before any call, and runs mcsrch_ on the first function of More and Thuente 1994. */
#include <assert.h>
#include <math.h>
#include <stdio.h>

extern struct {
  int mp, lp;
  double gtol, stpmin, stpmax;
} lb3_;

int mcsrch_(int *n, double *x, double *f, double *g, double *s, double *stp, double *ftol, double *xtol,
            int *maxfev, int *info, int *nfev, double *wa);

static void search(double stp, double s, int maxfev) {
  double x = 0, f, g, wa, ftol = 1e-3, xtol = 1e-16;
  int n = 1, info = 0, nfev = 0;
  do {
    f = -x / (x * x + 2), g = (x * x - 2) / pow(x * x + 2, 2);
    mcsrch_(&n, &x, &f, &g, &s, &stp, &ftol, &xtol, &maxfev, &info, &nfev, &wa);
  } while (info == -1);
  printf("%d %d %.2g\n", info, nfev, x);
}

int main(void) {
  assert(lb3_.mp == 6 && lb3_.lp == 6 && lb3_.gtol == 0.9 && lb3_.stpmin == 1e-20 && lb3_.stpmax == 1e20);
  lb3_.gtol = 0.1, lb3_.lp = 0;
  search(1e-3, 1, 20), search(1e-1, 1, 20), search(1e1, 1, 20), search(1e3, 1, 20);
  search(1, -1, 20);
  search(1e-3, 1, 3);
  lb3_.stpmin = 5e2;
  search(1, 1, 20);
  lb3_.stpmin = 0, lb3_.stpmax = 0.5;
  search(1, 1, 20);
  return 0;
}
