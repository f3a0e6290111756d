/* Seeded data for the problems. POSIX fixes erand48's sequence, so every machine gets the same data. */
#include <math.h>
#include <stdlib.h>

static inline double uniform(double low, double high) {
  static unsigned short state[3] = {1, 2, 3};
  return low + (high - low) * erand48(state);
}

/* A standard normal number, by the Box-Muller transform. */
static inline double normal(void) {
  double radius = sqrt(-2 * log(1 - uniform(0, 1)));
  return radius * cos(uniform(0, 2 * M_PI));
}
