/* varmet_mpi.h against the serial result, on 1, 2 or 4 uneven ranks. Of four, one has no variables. */

#include <varmet_mpi.h>

#include "../c/support.h"

enum { N = 60, CELLS = 4 /* of a grid, for each of the N */ };

static int rank, ranks, first, length;

/* MPI's profiling interface counts what the header does. */
static int reductions, live_objects, duplicates;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm communicator) {
    return reductions++, PMPI_Allreduce(in, out, count, type, op, communicator);
}
int MPI_Type_commit(MPI_Datatype *type) { return live_objects++, PMPI_Type_commit(type); }
int MPI_Type_free(MPI_Datatype *type) { return live_objects--, PMPI_Type_free(type); }
int MPI_Op_create(MPI_User_function *body, int commutes, MPI_Op *op) {
    return live_objects++, PMPI_Op_create(body, commutes, op);
}
int MPI_Op_free(MPI_Op *op) { return live_objects--, PMPI_Op_free(op); }
int MPI_Comm_dup(MPI_Comm old, MPI_Comm *copy) { return duplicates++, PMPI_Comm_dup(old, copy); }
int MPI_Comm_free(MPI_Comm *communicator) { return duplicates--, PMPI_Comm_free(communicator); }

static int all_ranks_have(int value) {
    int extremes[2] = {value, -value};
    PMPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    return extremes[0] == -extremes[1];
}

/* A solver for the whole problem, or for this rank's slice. */
typedef struct {
    varmet_solver *solver;
    int first, n, is_spread;
    double x[N], f, g[N];
} run;

/* A convex sum of terms in one variable each; the minimum is at x_i = sin(i). */
static void evaluate(run *r) {
    r->f = 0;
    for (int i = 0; i < r->n; i++) {
        double weight = 1 + (r->first + i) / 8.0, offset = r->x[i] - sin(r->first + i);
        r->f += weight * cosh(offset);
        r->g[i] = weight * sinh(offset);
    }
    if (r->is_spread) PMPI_Allreduce(MPI_IN_PLACE, &r->f, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

/* OWL-QN gets a weight that keeps some variables at zero; without one it is L-BFGS. */
static varmet_solver *set_up(int n, const char *method) {
    varmet_solver *solver = created(n, method);
    /* One process alone would keep a whole matrix for so few variables. */
    if (!strcmp(method, "auto")) SUCCEEDS(varmet_set_int(solver, "memory", 10), solver);
    if (strcmp(method, "owlqn") == 0) SUCCEEDS(varmet_set_real(solver, "l1_weight", 1.5), solver);
    return solver;
}

static run whole(const char *method) { return (run){set_up(N, method), 0, N, 0, {0}, 0, {0}}; }

static run slice(const char *method) { return (run){set_up(length, method), first, length, 1, {0}, 0, {0}}; }

static run spread(const char *method) {
    run r = slice(method);
    SUCCEEDS(varmet_use_mpi(r.solver, MPI_COMM_WORLD), r.solver);
    return r;
}

/* The first rank of several has no finite bound. */
static void bound(run *r) {
    double upper[N];
    for (int i = 0; i < r->n; i++) upper[i] = r->first + i < 20 ? INFINITY : 0.5;
    SUCCEEDS(varmet_set_bounds(r->solver, NULL, upper), r->solver);
}

static int32_t step(run *r) {
    int32_t status = varmet_step(r->solver, r->x, &r->f, r->g);
    CHECK(!r->is_spread || all_ranks_have(status));
    if (status == VARMET_EVALUATE) evaluate(r);
    return status;
}

static void converge(run *r) {
    int32_t status;
    do status = step(r);
    while (!is_final(status));
    EXPECT(status, VARMET_CONVERGED, r->solver, "");
    varmet_destroy(r->solver);
}

static void the_reducer_makes_one_allreduce(void) {
    void *world = (void *)(intptr_t)MPI_Comm_c2f(MPI_COMM_WORLD);
    for (int sums = 0; sums <= 3; sums++) {
        double values[3] = {rank + 1, rank + 1, rank + 1};
        reductions = 0;
        CHECK(varmet_mpi_reduce(world, values, sums, 3 - sums) == 0 && reductions == 1);
        for (int i = 0; i < 3; i++) CHECK(values[i] == (i < sums ? ranks * (ranks + 1) / 2 : ranks));
    }
    for (int culprit = 0; culprit < ranks; culprit++) {
        double value = rank == culprit ? NAN : 1;
        CHECK(varmet_mpi_reduce(world, &value, 0, 1) == 0 && isnan(value));
    }
}

/* Only the order of the sums differs, so the first calls agree to rounding and the ends to the tolerance. */
static void follow_the_serial_run(run *alone, run *shared) {
    for (int call = 0; call < 12; call++) {
        CHECK(step(alone) == step(shared));
        for (int i = 0; i < length; i++) CHECK(fabs(shared->x[i] - alone->x[first + i]) < 1e-8);
    }
    converge(alone);
    converge(shared);
    for (int i = 0; i < length; i++) CHECK(fabs(shared->x[i] - alone->x[first + i]) < 2e-5);
}

static void matches_or_refuses(const char *method) {
    run shared = slice(method);
    int32_t status = varmet_use_mpi(shared.solver, MPI_COMM_WORLD);
    if (status == VARMET_OK) {
        run alone = whole(method);
        follow_the_serial_run(&alone, &shared);
    } else {
        EXPECT(status, VARMET_UNSUPPORTED, shared.solver, method);
        varmet_destroy(shared.solver);
    }
}

static void matches_with_bounds(const char *method) {
    run alone = whole(method), shared = spread(method);
    bound(&alone);
    bound(&shared);
    follow_the_serial_run(&alone, &shared);
}

/* An ordinary iteration is one whose first trial is accepted. */
static void reduces_at_most(const char *method, int limit) {
    run r = spread(method);
    int ordinary = 0;
    while (step(&r) != VARMET_NEW_ITERATE) {}
    for (int32_t status = VARMET_NEW_ITERATE; status == VARMET_NEW_ITERATE;) {
        int trials = 0;
        reductions = 0;
        while ((status = step(&r)) == VARMET_EVALUATE) trials++;
        if (trials == 1) ordinary++;
        CHECK(trials != 1 || reductions <= limit);
    }
    CHECK(ordinary >= 5);
    varmet_destroy(r.solver);
}

static void one_rank_has_bad_input(const char *method) {
    const int is_culprit = rank == ranks - 1;
    run r = spread(method);
    double lower[N];
    for (int i = 0; i < N; i++) lower[i] = is_culprit ? NAN : -INFINITY;
    EXPECT(varmet_set_bounds(r.solver, lower, NULL), VARMET_BAD_BOUNDS, r.solver, is_culprit ? "index 0" : "Rank");

    if (is_culprit) r.x[0] = NAN;
    CHECK(step(&r) == VARMET_NON_FINITE_START);
    r.x[0] = 0;
    CHECK(step(&r) == VARMET_EVALUATE);
    if (is_culprit) r.g[0] = NAN;
    CHECK(step(&r) == VARMET_NON_FINITE_START);

    /* A trial that fails on one rank, in g and then in f, is rejected by all. */
    while (step(&r) != VARMET_NEW_ITERATE) {}
    CHECK(step(&r) == VARMET_EVALUATE);
    if (is_culprit) r.g[0] = NAN;
    CHECK(step(&r) == VARMET_EVALUATE);
    if (is_culprit) r.f = NAN;
    CHECK(step(&r) == VARMET_EVALUATE);
    converge(&r);
}

/* Every step is first made with a null pointer on one rank. */
static void one_rank_passes_null(const char *method) {
    const int is_culprit = rank == ranks - 1;
    const char *words = is_culprit ? "NULL" : "Rank";
    run r = spread(method), flawless = spread(method);
    int32_t status;
    do {
        EXPECT(varmet_step(r.solver, is_culprit ? NULL : r.x, &r.f, r.g), VARMET_BAD_ARGUMENT, r.solver, words);
        status = step(&r);
        CHECK(status == step(&flawless) && memcmp(r.x, flawless.x, sizeof r.x) == 0);
    } while (!is_final(status));
    EXPECT(varmet_stop(r.solver, r.x, is_culprit ? NULL : &r.f, r.g), VARMET_BAD_ARGUMENT, r.solver, words);
    EXPECT(varmet_apply_inverse_hessian(r.solver, is_culprit ? NULL : r.g), VARMET_BAD_ARGUMENT, r.solver, words);
    converge(&r);
    converge(&flawless);
}

static int32_t last_rank_stops(void *context, int64_t n, const double *x, double *f, double *g) {
    static int evaluations;
    run *r = context;
    (void)n, (void)x, (void)f, (void)g; /* they are those of r */
    evaluate(r);
    return ++evaluations == 4 && rank == ranks - 1;
}

static void one_rank_leaves_minimize(void) {
    run r = spread("auto");
    CHECK(varmet_minimize(r.solver, rank == 0 ? NULL : last_rank_stops, &r, r.x, &r.f, r.g) == VARMET_BAD_ARGUMENT);
    EXPECT(varmet_minimize(r.solver, last_rank_stops, &r, r.x, &r.f, r.g), VARMET_STOPPED, r.solver, "");
    converge(&r);
}

static void one_rank_has_no_solver(void) {
    varmet_solver *solver = rank == 0 ? NULL : created(length, "auto");
    EXPECT(varmet_use_mpi(solver, MPI_COMM_WORLD), VARMET_BAD_ARGUMENT, solver, rank == 0 ? "NULL" : "Rank 0");
    varmet_destroy(solver);
}

static void ranks_with_different_options_are_refused(void) {
    run r = spread("lbfgs");
    SUCCEEDS(varmet_set_int(r.solver, "memory", 5 + rank), r.solver);
    EXPECT(step(&r), VARMET_COMMUNICATION_ERROR, r.solver, "options");
    varmet_destroy(r.solver);
}

static const char *path(int moment, int owner) {
    static char name[40];
    sprintf(name, "moment%d.rank%d", moment, owner);
    return name;
}

static int32_t load(run *r, const char *name) {
    SUCCEEDS(varmet_load(name, &r->solver), NULL);
    return varmet_use_mpi(r->solver, MPI_COMM_WORLD);
}

static void checkpoints_are_per_rank(const char *method) {
    run unbroken = spread(method), resumed = unbroken;
    for (int moment = 0; moment < 2; moment++) {
        for (int call = 0; call < 4; call++) step(&unbroken);
        SUCCEEDS(varmet_save(unbroken.solver, path(moment, rank)), unbroken.solver);
    }
    converge(&unbroken);

    SUCCEEDS(load(&resumed, path(0, rank)), resumed.solver);
    if (varmet_recall(resumed.solver, resumed.x, &resumed.f, resumed.g) == VARMET_EVALUATE) evaluate(&resumed);
    converge(&resumed);
    CHECK(memcmp(resumed.x, unbroken.x, sizeof resumed.x) == 0);

    if (ranks == 1) return;
    EXPECT(load(&resumed, path(rank == 0, rank)), VARMET_BAD_CHECKPOINT, resumed.solver, "same moment");
    varmet_destroy(resumed.solver);
    EXPECT(load(&resumed, path(0, (rank + 1) % ranks)), VARMET_BAD_CHECKPOINT, resumed.solver, "begun by rank");
    varmet_destroy(resumed.solver);
    MPI_Barrier(MPI_COMM_WORLD);
}

static void needs_a_live_communicator(MPI_Comm communicator) {
    varmet_solver *solver = created(1, "auto");
    EXPECT(varmet_use_mpi(solver, communicator), VARMET_BAD_ARGUMENT, solver, "no rank");
    varmet_destroy(solver);
}

/* A string on a soft bed, whose energy is least at x_i = sin(i / 50). Each rank has a piece of it. */
static int32_t string(void *context, int64_t n, const double *x, double *f, double *g) {
    double error[CELLS * N] = {0};
    (void)context;
    for (int i = 0; i < n; i++) error[CELLS * first + i] = x[i] - sin((CELLS * first + i) / 50.0);
    PMPI_Allreduce(MPI_IN_PLACE, error, CELLS * N, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    *f = 0;
    for (int k = 0; k < CELLS * N; k++) {
        double force = 1e-4 * error[k];
        if (k > 0) force += error[k] - error[k - 1];
        if (k < CELLS * N - 1) force += error[k] - error[k + 1];
        *f += error[k] * force / 2;
        if (k >= CELLS * first && k < CELLS * first + n) g[k - CELLS * first] = force;
    }
    return 0;
}

typedef enum { NOTHING, OWN_GRID, BLOCK, POINTS } description;

/* A receive of the program's own waits meanwhile, and must get none of our messages. */
static int64_t evaluations_of_string(description told) {
    int64_t n = CELLS * length, whole = CELLS * N, offset = CELLS * first, wrong = rank == ranks - 1 ? n - 1 : n;
    double x[CELLS * N] = {0}, f, g[CELLS * N], places[CELLS * N], letter = 0;
    for (int i = 0; i < n; i++) places[i] = (double)(offset + i);
    MPI_Comm communicator;
    MPI_Request waiting;
    MPI_Comm_dup(MPI_COMM_WORLD, &communicator);
    MPI_Irecv(&letter, 1, MPI_DOUBLE, MPI_ANY_SOURCE, MPI_ANY_TAG, communicator, &waiting);
    varmet_solver *solver = created(n, "auto");
    SUCCEEDS(varmet_use_mpi(solver, communicator), solver);
    SUCCEEDS(varmet_use_mpi(solver, communicator), solver);
    EXPECT(varmet_set_grid(solver, 1, &wrong), VARMET_BAD_ARGUMENT, solver, "");
    if (told == OWN_GRID || told == BLOCK) SUCCEEDS(varmet_set_grid(solver, 1, &n), solver);
    if (told == BLOCK) SUCCEEDS(varmet_set_grid_block(solver, &whole, &offset), solver);
    if (told == POINTS) SUCCEEDS(varmet_set_points(solver, 1, n, places, NULL), solver);
    SUCCEEDS(varmet_set_real(solver, "gradient_tolerance", 1e-7), solver);
    EXPECT(varmet_minimize(solver, string, NULL, x, &f, g), VARMET_CONVERGED, solver, "");
    CHECK(f < 1e-8);
    int64_t count = counter(solver, "evaluations");
    varmet_destroy(solver);
    MPI_Send(&(double){7}, 1, MPI_DOUBLE, rank, 0, communicator);
    MPI_Wait(&waiting, MPI_STATUS_IGNORE);
    CHECK(letter == 7 && duplicates == 2);
    MPI_Comm_free(&communicator);
    CHECK(duplicates == 0);
    return count;
}

static void descriptions_save_evaluations(void) {
    duplicates = 0;
    int64_t plain = evaluations_of_string(NOTHING);
    CHECK(2 * evaluations_of_string(OWN_GRID) < plain);
    CHECK(6 * evaluations_of_string(BLOCK) < plain && 4 * evaluations_of_string(POINTS) < plain);
}

int main(int argc, char **argv) {
    static const int cuts[5][5] = {[1] = {0, N}, [2] = {0, 13, N}, [4] = {0, 19, 19, 20, N}};
    static const char *const with_bounds[] = {"auto", "lrhb"};

    needs_a_live_communicator(MPI_COMM_WORLD);
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    CHECK(ranks == 1 || ranks == 2 || ranks == 4);
    first = cuts[ranks][rank];
    length = cuts[ranks][rank + 1] - first;

    needs_a_live_communicator(MPI_COMM_NULL);
    the_reducer_makes_one_allreduce();
    for (int m = 0; m < COUNT(METHODS); m++) matches_or_refuses(METHODS[m]);
    for (int m = 0; m < COUNT(with_bounds); m++) {
        matches_with_bounds(with_bounds[m]);
        one_rank_has_bad_input(with_bounds[m]);
        checkpoints_are_per_rank(with_bounds[m]);
    }
    one_rank_has_bad_input("lbfgs");
    checkpoints_are_per_rank("lbfgs");
    one_rank_has_bad_input("owlqn");
    checkpoints_are_per_rank("owlqn");
    descriptions_save_evaluations();
    one_rank_passes_null("auto");
    one_rank_leaves_minimize();
    one_rank_has_no_solver();
    reduces_at_most("lbfgs", 3);
    reduces_at_most("auto", 4);
    if (ranks > 1) ranks_with_different_options_are_refused();
    CHECK(live_objects == 0);

    MPI_Finalize();
    needs_a_live_communicator(MPI_COMM_WORLD);
    return 0;
}
