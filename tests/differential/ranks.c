#include "ranks.h"

#include <pthread.h>
#include <string.h>

int count_ranks(const int blocks[MAX_RANK]) { return blocks[0] * blocks[1] * blocks[2]; }

void draw_blocks(const struct description *grid, generator *random, int blocks[MAX_RANK]) {
  do {
    for (int axis = 0; axis < grid->rank; axis++)
      blocks[axis] = integer(random, 1, grid->extents[axis] < MAX_RANKS ? grid->extents[axis] : MAX_RANKS);
  } while (count_ranks(blocks) == 1 || count_ranks(blocks) > MAX_RANKS);
}

void find_share(struct share *share, const struct description *whole, int n, const int blocks[MAX_RANK], int rank) {
  int first[MAX_RANK];
  *share = (struct share){.told = *whole};
  for (int axis = 0; axis < whole->rank; rank /= blocks[axis++]) {
    int block = rank % blocks[axis];
    first[axis] = whole->extents[axis] * block / blocks[axis];
    share->told.extents[axis] = whole->extents[axis] * (block + 1) / blocks[axis] - first[axis];
    share->told.periodic[axis] &= blocks[axis] == 1; /* a part of a circle does not wrap */
  }
  for (int i = 0; i < n; i++) {
    bool is_inside = true;
    for (int axis = 0; axis < whole->rank; axis++) {
      int place = place_of(whole, i, axis) - first[axis];
      is_inside &= 0 <= place && place < share->told.extents[axis];
    }
    if (is_inside) share->variables[share->n++] = i;
  }
}

struct team {
  pthread_mutex_t lock;
  pthread_cond_t changed;
  int count, waiting, meetings;
  bool one_has_left, out_of_step;
  void (*work)(struct rank *), (*task)(struct rank *);
  struct reduction {
    double *values;
    int64_t sums, maxima;
  } reductions[MAX_RANKS];
};

bool meet(struct rank *rank, void (*task)(struct rank *)) {
  struct team *team = rank->team;
  pthread_mutex_lock(&team->lock);
  int meeting = team->meetings;
  team->out_of_step |= team->waiting && team->task != task;
  team->task = task;
  if (++team->waiting == team->count) {
    if (!team->out_of_step) task(rank);
    team->waiting = 0, team->meetings++;
    pthread_cond_broadcast(&team->changed);
  }
  while (team->meetings == meeting && !team->one_has_left) pthread_cond_wait(&team->changed, &team->lock);
  team->out_of_step |= team->meetings == meeting;
  bool in_step = !team->out_of_step;
  pthread_mutex_unlock(&team->lock);
  return in_step;
}

/* In the order of the ranks, so that the bits do not depend on which came last. */
static void combine(struct rank *rank) {
  struct team *team = rank->team;
  struct reduction *first = team->reductions, *end = first + team->count;
  for (struct reduction *other = first + 1; other < end; other++) {
    team->out_of_step |= other->sums != first->sums || other->maxima != first->maxima;
    if (team->out_of_step) return;
    for (int64_t k = 0; k < first->sums; k++) first->values[k] += other->values[k];
    for (int64_t k = first->sums; k < first->sums + first->maxima; k++)
      first->values[k] = fmax(first->values[k], other->values[k]);
  }
  for (struct reduction *other = first + 1; other < end; other++)
    memcpy(other->values, first->values, (first->sums + first->maxima) * sizeof *first->values);
}

int32_t reduce_over_ranks(void *context, double *values, int64_t sums, int64_t maxima) {
  struct rank *rank = context;
  rank->team->reductions[rank->number] = (struct reduction){values, sums, maxima};
  return !meet(rank, combine);
}

static void *work_and_leave(void *context) {
  struct rank *rank = context;
  struct team *team = rank->team;
  team->work(rank);
  pthread_mutex_lock(&team->lock);
  team->one_has_left = true;
  pthread_cond_broadcast(&team->changed);
  pthread_mutex_unlock(&team->lock);
  return NULL;
}

bool run_ranks(int count, void (*work)(struct rank *), void *context) {
  struct team team = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, count, .work = work};
  struct rank ranks[MAX_RANKS];
  pthread_t threads[MAX_RANKS];
  for (int k = 0; k < count; k++) ranks[k] = (struct rank){k, &team, context};
  for (int k = 1; k < count; k++)
    if (pthread_create(&threads[k], NULL, work_and_leave, &ranks[k])) refuse("cannot start", "a thread");
  work_and_leave(&ranks[0]);
  for (int k = 1; k < count; k++) pthread_join(threads[k], NULL);
  return !team.out_of_step;
}
