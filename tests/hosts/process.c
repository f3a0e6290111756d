/* process CASE: solves in a process whose floating-point modes, threads or memory are not the usual ones. */

#define _GNU_SOURCE
#include <fenv.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "chain.h"

static chain first, second;

/* Long double arithmetic is the x87's, as that of some BLAS routines is. */
static int32_t inexact_reducer(void *context, double *values, int64_t sums, int64_t maxima) {
    volatile long double third = 1;
    (void)context, (void)values, (void)sums, (void)maxima;
    third /= 3;
    return 0;
}

static void every_trap_is_set(void) {
    for (int m = 0; m < COUNT(METHODS); m++) {
        begin(&first, 50, METHODS[m]);
        varmet_set_reducer(first.solver, 0, 1, inexact_reducer, NULL);
        for (int32_t status = VARMET_OK; !is_final(status);) {
            feclearexcept(FE_ALL_EXCEPT);
            int traps = feenableexcept(FE_ALL_EXCEPT) < 0 ? 0 : FE_ALL_EXCEPT; /* not every processor has them */
            status = varmet_step(first.solver, first.x, &first.f, first.g);
            CHECK(fegetexcept() == traps && !fetestexcept(FE_ALL_EXCEPT));
            fedisableexcept(FE_ALL_EXCEPT);
            CHECK(status >= 0);
            if (status == VARMET_EVALUATE) springs(NULL, 50, first.x, &first.f, first.g);
        }
        varmet_destroy(first.solver);
    }
}

static void begin_both(void) {
    begin(&first, LONGEST, "auto");
    begin(&second, LONGEST, "auto");
    SUCCEEDS(varmet_set_int(second.solver, "threads", 2), second.solver);
    CHECK(go_on(&first, 2) == VARMET_ITERATION_LIMIT && go_on(&second, 2) == VARMET_ITERATION_LIMIT);
}

static void both_go_on_alike(void) {
    CHECK(go_on(&first, 6) == VARMET_ITERATION_LIMIT && go_on(&second, 6) == VARMET_ITERATION_LIMIT);
    CHECK(memcmp(first.x, second.x, sizeof first.x) == 0);
    varmet_destroy(second.solver);
}

static void the_rounding_mode_changes(void) {
    begin_both();
    fesetround(FE_UPWARD);
    both_go_on_alike();
    CHECK(fegetround() == FE_UPWARD);
}

static void the_process_forks(void) {
    int ending;
    begin_both();
    pid_t child = fork();
    alarm(30);
    both_go_on_alike();
    CHECK(child == 0 || (waitpid(child, &ending, 0) == child && ending == 0));
}

static void leave_megabytes(rlim_t room) {
    unsigned long pages;
    FILE *usage = fopen("/proc/self/statm", "r");
    CHECK(usage && fscanf(usage, "%lu", &pages) == 1 && fclose(usage) == 0);
    rlim_t cap = pages * (rlim_t)sysconf(_SC_PAGESIZE) + (room << 20);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){cap, RLIM_INFINITY}) == 0);
}

/* One solver has no room for a buffer of OpenBLAS, and the other, which takes turns with it, has plenty. */
static void the_room_changes(void) {
    for (int m = 0; m < 2 * COUNT(METHODS); m++) {
        chain *both[] = {&first, &second};
        for (int turn = 0; turn < 16; turn++) {
            chain *c = both[turn % 2];
            leave_megabytes(c == &first ? 20 : 2000);
            if (turn < 2) begin(c, 1000, METHODS[m / 2]);
            SUCCEEDS(varmet_set_text(c->solver, "kernels", KERNELS[m % 2]), c->solver);
            CHECK(go_on(c, 1 + turn / 2) >= VARMET_CONVERGED);
        }
        CHECK(memcmp(first.x, second.x, sizeof first.x) == 0);
        varmet_destroy(first.solver), varmet_destroy(second.solver);
    }
}

static void memory_is_capped(void) {
    leave_megabytes(20);
    for (int m = 0; m < 2 * COUNT(METHODS); m++) {
        begin(&first, 1000, METHODS[m / 2]);
        SUCCEEDS(varmet_set_text(first.solver, "kernels", KERNELS[m % 2]), first.solver);
        EXPECT(go_on(&first, 1000), VARMET_CONVERGED, first.solver, "");
        varmet_destroy(first.solver);
    }
    begin(&first, 3000, "rh");
    SUCCEEDS(varmet_set_int(first.solver, "max_basis", 2000), first.solver);
    EXPECT(go_on(&first, 1000), VARMET_OUT_OF_MEMORY, first.solver, "memory");
    SUCCEEDS(varmet_set_int(first.solver, "max_basis", 50), first.solver);
    EXPECT(go_on(&first, 1000), VARMET_CONVERGED, first.solver, "");
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {{"traps", every_trap_is_set},
                 {"rounding", the_rounding_mode_changes},
                 {"fork", the_process_forks},
                 {"memory", memory_is_capped},
                 {"room", the_room_changes}};
    for (int k = 0; k < COUNT(cases); k++) {
        if (argc == 2 && strcmp(argv[1], cases[k].name) == 0) return cases[k].run(), EXIT_SUCCESS;
    }
    return EXIT_FAILURE;
}
