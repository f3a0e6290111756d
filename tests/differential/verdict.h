/* What an end is worth. It is judged from x alone, by the objective without its noise. */
#ifndef VERDICT_H
#define VERDICT_H

#include "contestants.h"

enum finding {
  INVALID,      /* an error, or a claim of a small gradient that does not hold at x */
  WRONG_ANSWER, /* a claim of convergence at a point that is clearly no minimum */
  MOVED,        /* a variable that the caller holds has lost its starting bits */
  WORSE,        /* f is clearly above the reference's */
  BETTER,
  COSTLY, /* many times the reference's evaluations, for a like f */
  /* The rest compare a described solver with its twin. */
  HARMED, /* f is clearly above the twin's */
  HELPED,
  DEAR, /* more evaluations than a description may cost, and no lower f for them */
  FINDING_COUNT
};

extern const char *const FINDINGS[FINDING_COUNT];

struct verdict {
  bool found[FINDING_COUNT];
  double f;         /* in natural units; infinite in place of NaN */
  double cost;      /* the evaluations over the reference's, or NaN unless both end at a like f */
  double twin_cost; /* the same over the twin's */
};

double final_value(const struct instance *, const struct end *);

/* `least` is the lowest f that is known or that any contestant reached. */
struct verdict judge(const struct instance *, enum interface, const struct end *, const struct end *reference,
                     double least);

void compare_with_twin(struct verdict *, const struct instance *, const struct end *, const struct end *twin);

/* Refuses a family whose gradient or least value is wrong. `reached` is the lowest f of any contestant. */
void check_family(const struct instance *, double reached);

#endif
