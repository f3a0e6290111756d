/* Threads that stand in for MPI ranks, each with a block of a grid. */
#ifndef RANKS_H
#define RANKS_H

#include <stdint.h>

#include "problem.h"

enum { MAX_RANKS = 4 };

/* How many blocks lie along each axis. Their product is at most MAX_RANKS. */
void draw_blocks(const struct description *grid, generator *, int blocks[MAX_RANK]);
int count_ranks(const int blocks[MAX_RANK]);

/* What a rank holds, and what it knows of the whole. */
struct share {
  int n, variables[MAX_N];
  struct description told;
};

void find_share(struct share *, const struct description *whole, int n, const int blocks[MAX_RANK], int rank);

struct rank {
  int number;
  struct team *team;
  void *context;
};

/* Calls `work` for every rank at once, and waits for all. Returns false if they did not keep in step. */
bool run_ranks(int count, void (*work)(struct rank *), void *context);

/* Waits for all ranks, of which one then calls `task`. Returns false, and does not hang, if they are not in step. */
bool meet(struct rank *, void (*task)(struct rank *));

/* A varmet_reduce, whose context is the rank. */
int32_t reduce_over_ranks(void *rank, double *values, int64_t sums, int64_t maxima);

#endif
