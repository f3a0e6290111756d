/* The differential test: varmet against L-BFGS-B 3.0 on seeded random problems. docs/benchmarks.md has its rules. */
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "description.h"
#include "tally.h"

static const char USAGE[] =
    "differential --original LIB --varmet LIB --drop-in LIB [OPTION]...\n"
    "  --seeds A[-B]          the seeds (0)\n"
    "  --instances N          of each plain family, for each seed; the other families have half as many (50)\n"
    "  --instance K           only this one, with the end of every contestant\n"
    "  --families LIST        as in the report, or the groups plain, wide, atoms, grids (all)\n"
    "  --contestants LIST     of auto, lbfgsb, lbfgs, setulb, setulb-auto, described, setulb-described (all)\n"
    "  --variations LIST      of offset, f-unit, x-units, box, f-noise, g-noise, g-multiple, mask, blind-mask,\n"
    "                         restraints, wrong-kind, no-elements, wrong-elements, wrong-unit, wrong-cell,\n"
    "                         wrong-extents, periodic-axes, ranks (all)\n"
    "  --set [METHOD:]NAME=V  an option for the C API; it may be repeated\n"
    "  --list LIST            the ends to print, of invalid, wrong, moved, worse, better, costly, harmed, helped,\n"
    "                         dear (invalid,wrong,moved,dear)\n"
    "  --trace                print every evaluation\n"
    "  --brief                list no dear ends, and print no table for the families and variations if all pass\n"
    "A LIST has commas between its names. It may have all or none, and -NAME leaves one out: all,-ranks.\n"
    "The exit status is 1 if a contestant fails, and 2 for a fault of the set-up.\n";

static const char *const FAMILY_GROUPS[FAMILY_GROUP_COUNT] = {"plain", "wide", "atoms", "grids"};
enum { MAX_FAMILIES = 48 };

static struct setup setup;
static int first_seed, last_seed, first_instance, instances = 50;
static bool families[MAX_FAMILIES], contestants[CONTESTANT_COUNT], variations[VARIATION_COUNT], listed[FINDING_COUNT];
static bool list_every_end, brief;
static FILE *out;

static struct tally by_family[MAX_FAMILIES][CONTESTANT_COUNT], by_variation[VARIATION_COUNT][CONTESTANT_COUNT];
static struct tally overall[CONTESTANT_COUNT];

static bool names_family(const char *word, int k) {
  return !strcmp(word, FAMILIES[k].name) || !strcmp(word, FAMILY_GROUPS[FAMILIES[k].group]);
}
static bool names_contestant(const char *word, int k) { return !strcmp(word, CONTESTANTS[k].name); }
static bool names_variation(const char *word, int k) { return !strcmp(word, VARIATIONS[k]); }
static bool names_finding(const char *word, int k) { return !strcmp(word, FINDINGS[k]); }

static void choose(const char *list, bool (*names)(const char *word, int k), int count, bool *chosen) {
  char *words = strdup(list);
  for (char *word = strtok(words, ","); word; word = strtok(NULL, ",")) {
    bool known = !strcmp(word, "none"), left_out = *word == '-';
    for (int k = 0; k < count; k++)
      if (!strcmp(word, "all") || names(word + left_out, k)) chosen[k] = !left_out, known = true;
    if (!known) refuse("unknown name", word);
  }
  free(words);
}

static int whole_number(const char *text) {
  char *rest;
  long value = strtol(text, &rest, 10);
  if (rest == text || *rest || value < 0 || value > 1000000000) refuse("not a whole number from 0 to 1e9", text);
  return (int)value;
}

static void read_seeds(char *range) {
  first_seed = whole_number(strsep(&range, "-"));
  last_seed = range ? whole_number(range) : first_seed;
}

static void read_arguments(int argc, char **argv) {
  static const struct option OPTIONS[] = {
      {"original", required_argument, NULL, 'o'},    {"varmet", required_argument, NULL, 'v'},
      {"drop-in", required_argument, NULL, 'd'},     {"seeds", required_argument, NULL, 's'},
      {"instances", required_argument, NULL, 'n'},   {"instance", required_argument, NULL, 'k'},
      {"families", required_argument, NULL, 'f'},    {"contestants", required_argument, NULL, 'c'},
      {"variations", required_argument, NULL, 'a'},  {"set", required_argument, NULL, 'e'},
      {"list", required_argument, NULL, 'l'},        {"trace", no_argument, NULL, 't'},
      {"brief", no_argument, NULL, 'b'},             {"help", no_argument, NULL, 'h'},
      {NULL, 0, NULL, 0},
  };
  const char *family_list = "all", *contestant_list = "all", *variation_list = "all", *finding_list = NULL;
  for (int code, options = 0; (code = getopt_long(argc, argv, "", OPTIONS, NULL)) != -1;) switch (code) {
    case 'o': setup.original = optarg; break;
    case 'v': setup.libvarmet = optarg; break;
    case 'd': setup.drop_in = optarg; break;
    case 's': read_seeds(optarg); break;
    case 'n': instances = whole_number(optarg); break;
    case 'k': first_instance = whole_number(optarg), list_every_end = true; break;
    case 'f': family_list = optarg; break;
    case 'c': contestant_list = optarg; break;
    case 'a': variation_list = optarg; break;
    case 'l': finding_list = optarg; break;
    case 't': setup.trace = out; break;
    case 'b': brief = true; break;
    case 'h': fputs(USAGE, out), exit(0);
    case 'e':
      if (options == MAX_OPTIONS) refuse("too many options", optarg);
      setup.options[options++] = optarg;
      break;
    default: refuse("usage", USAGE);
    }
  if (optind < argc || !setup.original || !setup.libvarmet || !setup.drop_in) refuse("usage", USAGE);
  if (FAMILY_COUNT > MAX_FAMILIES) refuse("too many families", "raise MAX_FAMILIES");
  if (!finding_list) finding_list = brief ? "invalid,wrong,moved" : "invalid,wrong,moved,dear";
  choose(family_list, names_family, FAMILY_COUNT, families);
  choose(contestant_list, names_contestant, CONTESTANT_COUNT, contestants);
  choose(variation_list, names_variation, VARIATION_COUNT, variations);
  choose(finding_list, names_finding, FINDING_COUNT, listed);
  contestants[REFERENCE] = true;
  for (int c = 0; c < CONTESTANT_COUNT; c++)
    if (contestants[c] && CONTESTANTS[c].twin) contestants[CONTESTANTS[c].twin - CONTESTANTS] = true;
  if (list_every_end) instances = 1;
}

/* A wrong answer that the drop-in shares with the original is not its own. */
static bool is_listed(int c, const struct verdict *verdicts) {
  for (enum finding k = 0; k < FINDING_COUNT; k++) {
    bool shared = CONTESTANTS[c].interface != C_API && verdicts[REFERENCE].found[k];
    if (listed[k] && verdicts[c].found[k] && !shared) return true;
  }
  return list_every_end;
}

static void print_end(int c, const struct end *end, const struct verdict *verdict) {
  fprintf(out, "  %-16s f %-13.7g [%4d]", CONTESTANTS[c].name, verdict->f, end->evaluations);
  for (enum finding k = 0; k < FINDING_COUNT; k++)
    if (verdict->found[k]) fprintf(out, " (%s)", FINDINGS[k]);
  fprintf(out, " %s\n", end->message);
}

static void print_instance(const struct instance *instance, double least) {
  char text[TEXT_LENGTH];
  describe_instance(instance, out);
  fprintf(out, ": least f %.7g\n", least);
  if (!list_every_end || instance->told.kind == NO_KIND) return;
  write_description(&instance->problem.layout, text);
  fprintf(out, "  The variables are: %s\n", *text ? text : "of no kind");
  write_description(&instance->told, text);
  fprintf(out, "  The solver is told: %s\n", text);
}

static void race(int family, int seed, int number) {
  struct instance instance;
  struct end ends[CONTESTANT_COUNT];
  struct verdict verdicts[CONTESTANT_COUNT];
  bool runs[CONTESTANT_COUNT], shown[CONTESTANT_COUNT] = {false};
  double reached = INFINITY;
  draw_instance(&instance, &FAMILIES[family], seed, number, variations);
  for (int c = 0; c < CONTESTANT_COUNT; c++) {
    runs[c] = contestants[c] && takes_part(&CONTESTANTS[c], &instance);
    if (!runs[c]) continue;
    ends[c] = solve(&CONTESTANTS[c], &setup, &instance);
    reached = fmin(reached, final_value(&instance, &ends[c]));
  }
  check_family(&instance, reached);

  double least = fmin(instance.problem.least, reached);
  for (int c = 0; c < CONTESTANT_COUNT; c++) {
    if (!runs[c]) continue;
    verdicts[c] = judge(&instance, CONTESTANTS[c].interface, &ends[c], &ends[REFERENCE], least);
    const struct contestant *twin = CONTESTANTS[c].twin;
    if (twin) compare_with_twin(&verdicts[c], &instance, &ends[c], &ends[twin - CONTESTANTS]);
    count_verdict(&overall[c], &verdicts[c], &verdicts[REFERENCE]);
    count_verdict(&by_family[family][c], &verdicts[c], &verdicts[REFERENCE]);
    for (enum variation v = 0; v < VARIATION_COUNT; v++)
      if (instance.has[v]) count_verdict(&by_variation[v][c], &verdicts[c], &verdicts[REFERENCE]);
    if (!is_listed(c, verdicts)) continue;
    shown[c] = shown[REFERENCE] = true;
    if (twin) shown[twin - CONTESTANTS] = true;
  }
  if (shown[REFERENCE]) print_instance(&instance, least);
  for (int c = 0; c < CONTESTANT_COUNT; c++)
    if (shown[c]) print_end(c, &ends[c], &verdicts[c]);
}

/* Returns the number of rows that fail. */
static int report(void) {
  int failures = count_failures(ALL_INSTANCES, overall);
  for (int k = 0; k < FAMILY_COUNT; k++) failures += count_failures(ONE_FAMILY, by_family[k]);
  print_heading(out);
  if ((failures || !brief) && !list_every_end) {
    for (int k = 0; k < FAMILY_COUNT; k++) print_group(out, FAMILIES[k].name, ONE_FAMILY, by_family[k]);
    for (int v = 0; v < VARIATION_COUNT; v++) print_group(out, VARIATIONS[v], ONE_VARIATION, by_variation[v]);
  }
  print_group(out, "all", ALL_INSTANCES, overall);
  return failures;
}

int main(int argc, char **argv) {
  /* L-BFGS-B prints even when told not to, so the report gets standard output to itself. */
  out = fdopen(dup(STDOUT_FILENO), "w");
  if (!out || !freopen("/dev/null", "w", stdout)) refuse("cannot redirect", "standard output");
  read_arguments(argc, argv);
  for (int family = 0; family < FAMILY_COUNT; family++) {
    int count = FAMILIES[family].group == PLAIN_FAMILIES ? instances : (instances + 1) / 2;
    for (int seed = first_seed; seed <= last_seed && families[family]; seed++)
      for (int k = 0; k < count; k++) race(family, seed, first_instance + k);
  }
  if (!overall[REFERENCE].runs) refuse("nothing was run", "no family, seed or instance is chosen");
  return report() ? 1 : 0;
}
