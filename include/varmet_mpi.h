/* varmet over MPI. MIT OR Apache-2.0.
 *
 * Header only, so that libvarmet links no MPI and serves whichever one the program uses. */

#ifndef VARMET_MPI_H
#define VARMET_MPI_H

#include <limits.h>
#include <mpi.h>
#include <stdlib.h>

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

/* A varmet_exchange with the same context. */
static inline int32_t varmet_mpi_exchange(void *context, int64_t send_count, const int64_t *sends, const double *sent,
                                          int64_t receive_count, const int64_t *receives, double *received) {
    MPI_Comm communicator = MPI_Comm_f2c((MPI_Fint)(intptr_t)context);
    MPI_Request *requests = (MPI_Request *)malloc((size_t)(send_count + receive_count + 1) * sizeof(MPI_Request));
    int begun = 0, failed = requests == NULL;

    for (int64_t k = 0; k < receive_count && !failed; received += receives[2 * k++ + 1]) {
        failed = receives[2 * k + 1] > INT_MAX ||
                 MPI_Irecv(received, (int)receives[2 * k + 1], MPI_DOUBLE, (int)receives[2 * k], 0, communicator,
                           requests + begun++) != MPI_SUCCESS;
    }
    for (int64_t k = 0; k < send_count && !failed; sent += sends[2 * k++ + 1]) {
        failed = sends[2 * k + 1] > INT_MAX ||
                 MPI_Isend(sent, (int)sends[2 * k + 1], MPI_DOUBLE, (int)sends[2 * k], 0, communicator,
                           requests + begun++) != MPI_SUCCESS;
    }
    for (int k = 0; k < begun && !failed; k++) failed = MPI_Wait(requests + k, MPI_STATUS_IGNORE) != MPI_SUCCESS;
    free(requests);
    return failed;
}

static inline int varmet_mpi_free_duplicate(MPI_Comm communicator, int key, void *kept, void *state) {
    MPI_Comm duplicate = MPI_Comm_f2c((MPI_Fint)(intptr_t)kept);
    (void)key, (void)state;
    /* MPI_Finalize frees that of the world itself. */
    return communicator == MPI_COMM_WORLD ? MPI_SUCCESS : MPI_Comm_free(&duplicate);
}

/* The context for a duplicate of `communicator`, on which no receive of the program can take our messages. It is made
 * once, and lives as long as the communicator. */
static inline void *varmet_mpi_context(MPI_Comm communicator) {
    static int key = MPI_KEYVAL_INVALID;
    void *context = NULL;
    int found = 0;

    if (key == MPI_KEYVAL_INVALID) MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, varmet_mpi_free_duplicate, &key, NULL);
    MPI_Comm_get_attr(communicator, key, &context, &found);
    if (!found) {
        MPI_Comm duplicate = MPI_COMM_NULL;
        MPI_Comm_dup(communicator, &duplicate);
        context = (void *)(intptr_t)MPI_Comm_c2f(duplicate);
        MPI_Comm_set_attr(communicator, key, context);
    }
    return context;
}

/**
 * Spreads the problem over the ranks of `communicator`, which must outlive the solve. Each rank creates its
 * solver for its own slice of x and g, and passes the whole f. From this call on, every rank must make the same
 * calls in the same order. Call it before the first step, or after loading each rank's own checkpoint.
 */
static inline int32_t varmet_use_mpi(varmet_solver *solver, MPI_Comm communicator) {
    int started = 0, finished = 0, rank = 0, ranks = 0;
    void *context = NULL;

    MPI_Initialized(&started);
    MPI_Finalized(&finished);
    /* Otherwise there are no ranks, which the library refuses with a message. */
    if (started && !finished && communicator != MPI_COMM_NULL) {
        MPI_Comm_rank(communicator, &rank);
        MPI_Comm_size(communicator, &ranks);
        context = varmet_mpi_context(communicator);
    }
    return varmet_set_communicator(solver, rank, ranks, varmet_mpi_reduce, varmet_mpi_exchange, context);
}

#endif /* VARMET_MPI_H */
