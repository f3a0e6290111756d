/* Counts of verdicts over a group of instances, and the rules by which a contestant fails. */
#ifndef TALLY_H
#define TALLY_H

#include "verdict.h"

struct geometric_mean {
  int count;
  double sum_of_logs;
};

struct tally {
  int runs, found[FINDING_COUNT];
  int wrong_alone, reference_wrong_alone; /* wrong answers of one side where the other gave none */
  struct geometric_mean cost, twin_cost;
};

enum group { ONE_FAMILY, ONE_VARIATION, ALL_INSTANCES };

void count_verdict(struct tally *, const struct verdict *, const struct verdict *reference);
int count_failures(enum group, const struct tally tallies[CONTESTANT_COUNT]);

void print_heading(FILE *);
/* A row for each contestant that ran. */
void print_group(FILE *, const char *name, enum group, const struct tally tallies[CONTESTANT_COUNT]);

#endif
