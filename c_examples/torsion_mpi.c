/* The elastic-plastic torsion problem of fortran/examples/torsion.f90, split into strips of rows over MPI ranks.
 *
 *     mpirun -n 4 ./torsion_mpi [points a side] */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <varmet_mpi.h>

typedef struct {
    int side;                      /* the points in a row */
    int below, above;              /* the ranks that hold the neighbouring rows */
    double *row_below, *row_above; /* those rows; zero at the boundary */
} strip;

static int32_t torsion(void *context, int64_t n, const double *v, double *f, double *g) {
    const strip *s = context;
    const int m = s->side;
    const double load = 5 / pow(m + 1, 2);
    MPI_Sendrecv(v, m, MPI_DOUBLE, s->below, 0, s->row_above, m, MPI_DOUBLE, s->above, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    MPI_Sendrecv(v + n - m, m, MPI_DOUBLE, s->above, 0, s->row_below, m, MPI_DOUBLE, s->below, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    *f = 0;
    for (int64_t k = 0; k < n; k++) {
        int i = k % m;
        double across = (i > 0 ? v[k - 1] : 0) + (i < m - 1 ? v[k + 1] : 0);
        double along = (k >= m ? v[k - m] : s->row_below[i]) + (k < n - m ? v[k + m] : s->row_above[i]);
        g[k] = 4 * v[k] - across - along - load;
        *f += v[k] * (g[k] - load) / 2;
    }
    /* Every rank passes the whole f. */
    return MPI_Allreduce(MPI_IN_PLACE, f, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD) != MPI_SUCCESS;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    const int m = argc > 1 ? atoi(argv[1]) : 50;
    if (m < ranks) MPI_Abort(MPI_COMM_WORLD, 2); /* the exchange above needs a row on every rank */
    const int64_t first = (int64_t)m * rank / ranks, n = ((int64_t)m * (rank + 1) / ranks - first) * m;
    double *v = calloc(4 * n + 2 * m, sizeof *v), f = 0;
    if (!v) MPI_Abort(MPI_COMM_WORLD, 2);
    double *g = v + n, *lower = g + n, *upper = lower + n;
    strip s = {m, rank > 0 ? rank - 1 : MPI_PROC_NULL, rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL, upper + n,
               upper + n + m};
    for (int64_t k = 0; k < n; k++) {
        int i = k % m, j = first + k / m;
        v[k] = upper[k] = fmin(fmin(i + 1, m - i), fmin(j + 1, m - j)) / (m + 1);
        lower[k] = -upper[k];
    }

    varmet_solver *solver;
    if (varmet_create(n, "auto", &solver) < 0) MPI_Abort(MPI_COMM_WORLD, 2);
    int32_t status = varmet_use_mpi(solver, MPI_COMM_WORLD);
    if (status == VARMET_OK) status = varmet_set_bounds(solver, lower, upper);
    if (status == VARMET_OK) status = varmet_set_grid(solver, 2, (int64_t[]){m, n / m}); /* this rank's strip */
    if (status == VARMET_OK) status = varmet_set_grid_block(solver, (int64_t[]){m, m}, (int64_t[]){0, first});
    if (status == VARMET_OK) status = varmet_minimize(solver, torsion, &s, v, &f, g);
    if (rank == 0) puts(varmet_message(solver));
    varmet_destroy(solver);

    free(v);
    MPI_Finalize();
    /* The minimum tends to -0.41850 as the grid is refined. */
    return status == VARMET_CONVERGED && fabs(f + 0.41850) < 1e-5 + 1.5 / m / m ? 0 : 1;
}
