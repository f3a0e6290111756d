/* varmet over MPI. MIT OR Apache-2.0.
 *
 * Header only, so that libvarmet links no MPI and serves whichever one the program uses. */

#ifndef VARMET_MPI_H
#define VARMET_MPI_H

#include <mpi.h>

#include "varmet.h"

/* The operation behind varmet_mpi_reduce. An element is a block of sums and a block of maxima; the lengths
 * of the two travel in its datatype, since MPI gives an operation no context. */
static inline void varmet_mpi_combine(void *in, void *inout, int *count, MPI_Datatype *type) {
    int lengths[3]; /* the number of blocks, the sums, the maxima */
    MPI_Aint offsets[2];
    MPI_Datatype types[2];
    const double *other = (const double *)in;
    double *own = (double *)inout;

    MPI_Type_get_contents(*type, 3, 2, 2, lengths, offsets, types);
    for (int element = 0; element < *count; element++) {
        for (int i = 0; i < lengths[1]; i++, own++, other++) *own += *other;
        for (int i = 0; i < lengths[2]; i++, own++, other++) {
            if (*other > *own || *other != *other) *own = *other; /* NaN wins, from either side */
        }
    }
}

/* A varmet_reduce that makes one MPI_Allreduce. Its context is the communicator's Fortran handle, which fits
 * in a pointer under every MPI. */
static inline int32_t varmet_mpi_reduce(void *context, double *values, int64_t sums, int64_t maxima) {
    int lengths[2] = {(int)sums, (int)maxima};
    MPI_Aint offsets[2] = {0, (MPI_Aint)sums * (MPI_Aint)sizeof(double)};
    MPI_Datatype types[2] = {MPI_DOUBLE, MPI_DOUBLE}, element;
    MPI_Op combine;

    int error = MPI_Type_create_struct(2, lengths, offsets, types, &element);
    if (error != MPI_SUCCESS) return 1;
    error = MPI_Type_commit(&element);
    /* Not commutative, so that every rank combines the terms in the same order. */
    if (error == MPI_SUCCESS) error = MPI_Op_create(varmet_mpi_combine, 0, &combine);
    if (error == MPI_SUCCESS) {
        MPI_Comm communicator = MPI_Comm_f2c((MPI_Fint)(intptr_t)context);
        error = MPI_Allreduce(MPI_IN_PLACE, values, 1, element, combine, communicator);
        MPI_Op_free(&combine);
    }
    MPI_Type_free(&element);
    return error != MPI_SUCCESS;
}

/**
 * Spreads the problem over the ranks of `communicator`, which must outlive the solve. Each rank creates its
 * solver for its own slice of x and g, and passes the whole f. From this call on, every rank must make the same
 * calls in the same order. Call it before the first step, or after loading each rank's own checkpoint.
 */
static inline int32_t varmet_use_mpi(varmet_solver *solver, MPI_Comm communicator) {
    int started = 0, finished = 0, rank = 0, ranks = 0;
    intptr_t context = 0;

    MPI_Initialized(&started);
    MPI_Finalized(&finished);
    /* Otherwise there are no ranks, which the library refuses with a message. */
    if (started && !finished && communicator != MPI_COMM_NULL) {
        MPI_Comm_rank(communicator, &rank);
        MPI_Comm_size(communicator, &ranks);
        context = MPI_Comm_c2f(communicator);
    }
    return varmet_set_reducer(solver, rank, ranks, varmet_mpi_reduce, (void *)context);
}

#endif /* VARMET_MPI_H */
