#include "tally.h"

/* Which of several minima a run finds is partly chance, so some counts are compared by the sign test, at this many
 * standard deviations. The families need more, since there are many of them. */
static const double DEVIATIONS_OVERALL = 2, DEVIATIONS_IN_A_FAMILY = 3;
/* Without VARMET_METHOD the drop-in takes the original's steps, so only rounding may raise its cost. */
static const double GREATEST_DROP_IN_COST = 1.15;

static double mean_of(struct geometric_mean mean) { return mean.count ? exp(mean.sum_of_logs / mean.count) : NAN; }

static void include(struct geometric_mean *mean, double ratio) {
  if (!isnan(ratio)) mean->count++, mean->sum_of_logs += log(ratio);
}

void count_verdict(struct tally *tally, const struct verdict *verdict, const struct verdict *reference) {
  tally->runs++;
  for (enum finding k = 0; k < FINDING_COUNT; k++) tally->found[k] += verdict->found[k];
  tally->wrong_alone += verdict->found[WRONG_ANSWER] && !reference->found[WRONG_ANSWER];
  tally->reference_wrong_alone += reference->found[WRONG_ANSWER] && !verdict->found[WRONG_ANSWER];
  include(&tally->cost, verdict->cost);
  include(&tally->twin_cost, verdict->twin_cost);
}

static bool exceeds(int ours, int theirs, double deviations) {
  return ours - theirs > deviations * sqrt(ours + theirs);
}

/* The drop-in must keep the original's stopping rules, which give wrong answers. So it is held to the original's
 * count of them, where the C API is held to none. */
static const char *failure(const struct tally *tally, const struct contestant *contestant, enum group group) {
  enum interface interface = contestant->interface;
  if (interface == ORIGINAL || group == ONE_VARIATION) return NULL;
  double deviations = group == ONE_FAMILY ? DEVIATIONS_IN_A_FAMILY : DEVIATIONS_OVERALL;
  if (tally->found[INVALID]) return "an invalid end";
  if (tally->found[MOVED]) return "a held variable moved";
  if (interface == C_API && tally->found[WRONG_ANSWER]) return "a wrong answer";
  if (exceeds(tally->wrong_alone, tally->reference_wrong_alone, deviations)) return "more wrong answers";
  if (interface == C_API && group == ALL_INSTANCES) deviations = 0;
  if (exceeds(tally->found[WORSE], tally->found[BETTER], deviations)) return "more often worse";
  if (exceeds(tally->found[HARMED], tally->found[HELPED], deviations)) return "more often harmed";
  if (interface == DROP_IN && !*contestant->method && mean_of(tally->cost) > GREATEST_DROP_IN_COST)
    return "more evaluations";
  return NULL;
}

int count_failures(enum group group, const struct tally tallies[CONTESTANT_COUNT]) {
  int failures = 0;
  for (int c = 0; c < CONTESTANT_COUNT; c++) failures += failure(&tallies[c], &CONTESTANTS[c], group) != NULL;
  return failures;
}

static void print_counts(FILE *out, const struct tally *tally, enum finding first, enum finding end) {
  for (enum finding k = first; k < end; k++) fprintf(out, " %7d", tally->found[k]);
}

void print_heading(FILE *out) {
  fprintf(out, "%-19s %-16s %5s", "group", "contestant", "runs");
  for (enum finding k = 0; k < FINDING_COUNT; k++) fprintf(out, k == HARMED ? "    cost %7s" : " %7s", FINDINGS[k]);
  fputs(" over-twin\n", out);
}

void print_group(FILE *out, const char *name, enum group group, const struct tally tallies[CONTESTANT_COUNT]) {
  for (int c = 0; c < CONTESTANT_COUNT; c++) {
    const struct tally *tally = &tallies[c];
    if (!tally->runs) continue;
    const char *reason = failure(tally, &CONTESTANTS[c], group);
    fprintf(out, "%-19s %-16s %5d", name, CONTESTANTS[c].name, tally->runs);
    print_counts(out, tally, 0, HARMED);
    fprintf(out, " %7.3f", mean_of(tally->cost));
    if (CONTESTANTS[c].twin) {
      print_counts(out, tally, HARMED, FINDING_COUNT);
      fprintf(out, " %9.3f", mean_of(tally->twin_cost));
    }
    fprintf(out, "%s%s\n", reason ? "  FAILS: " : "", reason ? reason : "");
  }
}
