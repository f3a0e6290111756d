/* What a described field costs: a membrane on a box of cells, cut into blocks whose ranks are threads.
 *
 *   field_cost plain|grid|points AXES CELLS BLOCKS_1 .. BLOCKS_AXES
 *
 * Each block has CELLS cells along each axis. As points, the cells are shaken and shuffled. The output is:
 *   set_up_seconds iteration_seconds peak_bytes messages sent_bytes reductions
 * The last three are the most for any rank, in a mean iteration. Messages to the rank itself do not count. */
#define _GNU_SOURCE
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <varmet.h>

#include "../runner/meters.h"

enum { MOST_RANKS = 256, FIRST_COUNTED = 12, ITERATIONS = 20 };
enum { MESSAGES, SENT_BYTES, REDUCTIONS, COUNTS };

static struct rank {
  int64_t number, send_count;
  const int64_t *sends;
  const double *sent;
  double *terms, f, set_up_seconds, seconds, counts[COUNTS];
} all[MOST_RANKS];

static const char *description;
static int axes, ranks = 1;
static int64_t side, share = 1, whole[3] = {1, 1, 1};
static double *field;
static pthread_barrier_t barrier;

static void fail(const char *reason) {
  fprintf(stderr, "%s\n", reason);
  exit(2);
}

static void *zeros(int64_t count) {
  void *memory = calloc(count, sizeof(double));
  if (!memory) fail("out of memory");
  return memory;
}

static int32_t reduce(void *context, double *values, int64_t sums, int64_t maxima) {
  struct rank *own = context;
  own->terms = values;
  own->counts[REDUCTIONS]++;
  if (pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD) {
    for (int64_t i = 0; i < sums + maxima; i++) {
      double result = all[0].terms[i];
      for (int k = 1; k < ranks; k++) result = i < sums ? result + all[k].terms[i] : fmax(result, all[k].terms[i]);
      for (int k = 0; k < ranks; k++) all[k].terms[i] = result;
    }
  }
  pthread_barrier_wait(&barrier);
  return 0;
}

static int32_t exchange(void *context, int64_t send_count, const int64_t *sends, const double *sent,
                        int64_t receive_count, const int64_t *receives, double *received) {
  struct rank *own = context;
  own->send_count = send_count, own->sends = sends, own->sent = sent;
  for (int64_t k = 0; k < send_count; k++) {
    if (sends[2 * k] != own->number) own->counts[MESSAGES]++, own->counts[SENT_BYTES] += 8 * sends[2 * k + 1];
  }
  pthread_barrier_wait(&barrier);
  for (int64_t k = 0; k < receive_count; received += receives[2 * k++ + 1]) {
    const struct rank *sender = &all[receives[2 * k]];
    const double *message = sender->sent;
    for (const int64_t *send = sender->sends; send[0] != own->number; send += 2) message += send[1];
    memcpy(received, message, receives[2 * k + 1] * sizeof *received);
  }
  pthread_barrier_wait(&barrier);
  return 0;
}

/* The membrane is fixed at its edge, under a rough load. */
static double evaluate(struct rank *own, const int64_t *cells, const double *x, double *g) {
  for (int64_t i = 0; i < share; i++) field[cells[i]] = x[i];
  pthread_barrier_wait(&barrier);
  own->f = 0;
  for (int64_t i = 0; i < share; i++) {
    double load = 1 + sin(1e-3 * cells[i] * cells[i]);
    g[i] = 2 * axes * x[i] - load;
    for (int64_t axis = 0, stride = 1; axis < axes; stride *= whole[axis++]) {
      int64_t index = cells[i] / stride % whole[axis];
      g[i] -= (index > 0 ? field[cells[i] - stride] : 0) + (index + 1 < whole[axis] ? field[cells[i] + stride] : 0);
    }
    own->f += x[i] * (g[i] - load) / 2;
  }
  pthread_barrier_wait(&barrier);
  double f = 0;
  for (int k = 0; k < ranks; k++) f += all[k].f;
  return f;
}

/* Also writes the cell of each variable in the whole box. */
static int32_t describe(varmet_solver *solver, int64_t rank, int64_t *cells, double *coordinates, double *volumes) {
  int64_t offsets[3], extents[3] = {side, side, side};
  unsigned short seed[3] = {1, 2, (unsigned short)rank};
  for (int axis = 0; axis < axes; rank /= whole[axis++] / side) offsets[axis] = rank % (whole[axis] / side) * side;
  for (int64_t i = 0; i < share; i++) {
    int64_t other = strcmp(description, "grid") ? nrand48(seed) % (i + 1) : i;
    cells[i] = cells[other], cells[other] = i;
  }
  for (int64_t i = 0; i < share; i++) {
    int64_t rest = cells[i], stride = 1;
    cells[i] = 0, volumes[i] = 0.8 + 0.4 * erand48(seed);
    for (int axis = 0; axis < axes; rest /= side, stride *= whole[axis++]) {
      cells[i] += stride * (offsets[axis] + rest % side);
      coordinates[axes * i + axis] = offsets[axis] + rest % side + 0.6 * erand48(seed);
    }
  }
  if (!strcmp(description, "points")) return varmet_set_points(solver, axes, share, coordinates, volumes);
  if (!strcmp(description, "plain")) return VARMET_OK;
  return varmet_set_grid(solver, axes, extents) || (ranks > 1 && varmet_set_grid_block(solver, whole, offsets));
}

static void *solve(void *context) {
  struct rank *own = context;
  double *x = zeros(share), *g = zeros(share), *coordinates = zeros(axes * share), *volumes = zeros(share), f = 0;
  int64_t *cells = zeros(share);
  varmet_solver *solver;
  if (varmet_create(share, "auto", &solver) || varmet_set_int(solver, "memory", 10) ||
      varmet_set_real(solver, "gradient_tolerance", 0) ||
      varmet_set_communicator(solver, own->number, ranks, reduce, exchange, own) ||
      describe(solver, own->number, cells, coordinates, volumes))
    fail(varmet_message(solver));
  for (int iterations = 0, calls = 0; iterations < ITERATIONS; calls++) {
    double start = now();
    int32_t status = varmet_step(solver, x, &f, g);
    own->seconds += now() - start;
    if (calls == 0) own->set_up_seconds = own->seconds;
    if (status == VARMET_EVALUATE) f = evaluate(own, cells, x, g);
    else if (status != VARMET_NEW_ITERATE) fail(varmet_message(solver));
    else if (++iterations == FIRST_COUNTED) own->seconds = 0, memset(own->counts, 0, sizeof own->counts);
  }
  return NULL;
}

int main(int argc, char **argv) {
  if (argc < 5 || (axes = atoi(argv[2])) != argc - 4 || axes > 3) fail("benches/parts/field_cost.c lists the arguments");
  description = argv[1], side = atoi(argv[3]);
  for (int axis = 0; axis < axes; axis++) {
    ranks *= atoi(argv[4 + axis]), share *= side, whole[axis] = side * atoi(argv[4 + axis]);
  }
  if (ranks > MOST_RANKS) fail("too many ranks");
  field = zeros(ranks * share);
  pthread_t threads[MOST_RANKS];
  pthread_barrier_init(&barrier, NULL, ranks);
  for (int k = 0; k < ranks; k++) {
    all[k].number = k;
    if (pthread_create(&threads[k], NULL, solve, &all[k])) fail("a thread could not be started");
  }
  for (int k = 0; k < ranks; k++) pthread_join(threads[k], NULL);

  printf("%g %g %ld", all[0].set_up_seconds, all[0].seconds / (ITERATIONS - FIRST_COUNTED), peak_bytes());
  for (int count = 0; count < COUNTS; count++) {
    double most = 0;
    for (int k = 0; k < ranks; k++) most = fmax(most, all[k].counts[count]);
    printf(" %g", most / (ITERATIONS - FIRST_COUNTED));
  }
  puts("");
}
