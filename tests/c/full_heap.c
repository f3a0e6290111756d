/* No call aborts when memory runs out. This program has its own malloc, with a cap on the bytes in use. */

#include "support.h"

#include <errno.h>
#include <stdint.h>

/* Those of the GNU C library. */
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

/* It lies just before each block. */
typedef struct {
    size_t size;
    void *start;
} label;

static size_t in_use, cap = SIZE_MAX;
/* The least cap that would have let a refused allocation through, and the count of all that were asked for. */
static size_t next_cap, requests;
/* These requests are refused whatever the cap, as if another thread had the memory just then. */
static size_t first_refused, refused;

int posix_memalign(void **block, size_t alignment, size_t size) {
    size_t offset = alignment > sizeof(label) ? alignment : sizeof(label);
    if (requests++ - first_refused < refused || size > SIZE_MAX / 2) return ENOMEM;
    if (in_use + size > cap) {
        if (in_use + size < next_cap) next_cap = in_use + size;
        return ENOMEM;
    }
    char *start = __libc_memalign(offset, offset + size);
    if (!start) return ENOMEM;
    in_use += size;
    ((label *)(*block = start + offset))[-1] = (label){size, start};
    return 0;
}

/* The compiler must not see through it, or it would take the label for an access outside the block. */
static label *label_of(void *volatile block) { return (label *)block - 1; }

void *aligned_alloc(size_t alignment, size_t size) {
    void *block;
    return posix_memalign(&block, alignment, size) ? NULL : block;
}

void *malloc(size_t size) { return aligned_alloc(1, size); }

void free(void *block) {
    if (!block) return;
    in_use -= label_of(block)->size;
    __libc_free(label_of(block)->start);
}

void *calloc(size_t count, size_t size) {
    void *block = aligned_alloc(1, count * size);
    return block ? memset(block, 0, count * size) : NULL;
}

void *realloc(void *old, size_t size) {
    void *block = aligned_alloc(1, size);
    if (!block || !old) return block;
    memcpy(block, old, size < label_of(old)->size ? size : label_of(old)->size);
    free(old);
    return block;
}

/* Makes a call with no memory to spare, and then with just enough for one allocation more each time, until it succeeds.
 * So every allocation that a full heap can refuse is refused once. */
#define AS_MEMORY_GROWS(call, message) \
    for (size_t room = 0;;) { \
        size_t before = in_use; \
        cap = before + room, next_cap = SIZE_MAX; \
        int32_t outcome = (call); \
        size_t needed = next_cap; \
        const char *said = (message); \
        cap = SIZE_MAX; \
        if (outcome >= 0) break; \
        check(outcome == VARMET_OUT_OF_MEMORY && strstr(said, "memory") && needed != SIZE_MAX, #call, said, __FILE__, __LINE__); \
        room = needed - before; \
    }
#define WITH_SOLVER(call) AS_MEMORY_GROWS(call, varmet_message(solver))

/* The call succeeds without asking for any memory. */
#define NEEDS_NONE(call) \
    do { \
        size_t before = requests; \
        CHECK((call) >= 0 && requests == before); \
    } while (0)

/* So many that a description of them outgrows the memory that the library tries to keep spare. */
enum { SMALL = 72, LARGE = 3 * 80000 };

static double x[LARGE], f, g[LARGE], lower[LARGE], diagonal[LARGE];
static char bytes[64 << 20];
static char path[1000] = "./";

/* Atoms on a cubic lattice, or any other variables, each drawn a little way off its start. */
static double start(int64_t i) { return 1.5 * (int)(i / 3 / pow(44, i % 3)) - 66 * (int)(i / 3 / pow(44, i % 3 + 1)); }

static int32_t evaluate(void *context, int64_t n, const double *at, double *value, double *gradient) {
    (void)context;
    *value = 0;
    for (int64_t i = 0; i < n; i++) {
        double offset = at[i] - start(i) - 0.1;
        gradient[i] = (1 + i % 7) * offset, *value += gradient[i] * offset / 2;
    }
    return 0;
}

static void ignore_line(void *context, const char *line) { (void)context, (void)line; }

/* As if the other rank had no variables. */
static int32_t reduce_alone(void *context, double *values, int64_t sums, int64_t maxima) {
    (void)values, (void)sums, (void)maxima;
    ++*(int *)context;
    return 0;
}

static void use_without_memory(varmet_solver *solver, int64_t *size) {
    char text[64];
    int64_t whole;
    double real;
    NEEDS_NONE(varmet_set_int(solver, "max_iterations", 500));
    NEEDS_NONE(varmet_set_real(solver, "function_tolerance", 0));
    NEEDS_NONE(varmet_set_text(solver, "gradient_tolerance", "1d-4"));
    NEEDS_NONE(varmet_get_int(solver, "evaluations", &whole));
    NEEDS_NONE(varmet_get_real(solver, "objective", &real));
    NEEDS_NONE(varmet_get_text(solver, "gradient_tolerance", text, sizeof text));
    CHECK(strcmp(text, "0.0001") == 0);
    NEEDS_NONE((int)strlen(varmet_message(solver)) - 1);
    NEEDS_NONE(varmet_checkpoint_size(solver, size));
    NEEDS_NONE(varmet_save_buffer(solver, bytes, sizeof bytes));
}

typedef enum { PLAIN, BOUNDS, DIAGONAL, FLOATS, RANKS, GRID, CELLS, ATOMS } feature;

static void describe(varmet_solver *solver, int64_t n, feature with, int *reductions) {
    static int64_t cells[LARGE];
    static int32_t numbers[LARGE / 3];
    for (int64_t i = 0; i < n; i++) x[i] = start(i), lower[i] = x[i] - 0.3, diagonal[i] = 1, cells[i] = i, numbers[i / 3] = 6;
    if (with == BOUNDS || with == FLOATS || with == RANKS) WITH_SOLVER(varmet_set_bounds(solver, lower, NULL));
    if (with == DIAGONAL) WITH_SOLVER(varmet_set_diagonal(solver, diagonal));
    if (with == RANKS) WITH_SOLVER(varmet_set_reducer(solver, 0, 2, reduce_alone, reductions));
    if (with == GRID) WITH_SOLVER(varmet_set_grid(solver, 1, &n));
    if (with == CELLS) WITH_SOLVER(varmet_set_grid(solver, 2, (int64_t[]){n / 8 + 1, 8}));
    if (with == CELLS) WITH_SOLVER(varmet_set_grid_cells(solver, cells));
    if (with == ATOMS) WITH_SOLVER(varmet_set_atoms(solver, n / 3, numbers, 1, NULL));
}

static void test_solve(const char *method, int64_t n, int memory, feature with) {
    static float narrow_x[LARGE], narrow_f, narrow_g[LARGE];
    varmet_solver *solver, *loaded;
    int64_t size;
    int reductions = 0;
    AS_MEMORY_GROWS(varmet_create(n, method, &solver), varmet_message(NULL));
    describe(solver, n, with, &reductions);
    WITH_SOLVER(varmet_set_int(solver, "memory", memory));
    WITH_SOLVER(varmet_set_log(solver, ignore_line, NULL));
    use_without_memory(solver, &size);
    WITH_SOLVER(with == FLOATS ? varmet_step_float(solver, narrow_x, &narrow_f, narrow_g) : varmet_step(solver, x, &f, g));

    /* Once begun, a solve goes to its end. Atoms do without their model then. */
    cap = in_use;
    int32_t status = with == FLOATS || n == LARGE ? VARMET_CONVERGED : varmet_minimize(solver, evaluate, NULL, x, &f, g);
    cap = SIZE_MAX;
    EXPECT(status, VARMET_CONVERGED, solver, "");
    use_without_memory(solver, &size);
    AS_MEMORY_GROWS(varmet_load_buffer(bytes, size, &loaded), varmet_message(NULL));
    CHECK(counter(loaded, "evaluations") == counter(solver, "evaluations"));
    varmet_destroy(loaded);

    if (n < LARGE) {
        NEEDS_NONE(varmet_save(solver, path));
        AS_MEMORY_GROWS(varmet_load(path, &loaded), varmet_message(NULL));
        CHECK(counter(loaded, "evaluations") == counter(solver, "evaluations"));
        varmet_destroy(loaded);
    }
    NEEDS_NONE(varmet_warm_start(solver));
    NEEDS_NONE(varmet_reset(solver));
    varmet_destroy(solver);
}

/* Makes a call again and again, and refuses its first allocation, then its second, and so on: that one alone, and all from it on. */
#define WITH_EACH_REFUSED(prepare, call, clean_up) \
    for (size_t turn = 0, asked = 1; turn / 2 < asked; turn++) { \
        prepare; \
        size_t before = requests; \
        first_refused = before + turn / 2, refused = turn % 2 ? SIZE_MAX / 2 : 1; \
        int32_t outcome = (call); \
        refused = 0; \
        if (requests - before > asked) asked = requests - before; \
        CHECK(outcome >= 0 || outcome == VARMET_OUT_OF_MEMORY); \
        clean_up; \
    }

static varmet_solver *described(const char *method, feature with) {
    varmet_solver *solver = created(SMALL, method);
    describe(solver, SMALL, with, NULL);
    return solver;
}

static void test_sudden_want(const char *method, feature with) {
    varmet_solver *solver = described(method, with);
    int64_t size;
    CHECK(varmet_minimize(solver, evaluate, NULL, x, &f, g) == VARMET_CONVERGED);
    CHECK(varmet_checkpoint_size(solver, &size) == 0 && varmet_save_buffer(solver, bytes, size) == 0);
    varmet_destroy(solver);
    size_t at_first = in_use;
    WITH_EACH_REFUSED(, varmet_create(SMALL, method, &solver), varmet_destroy(solver));
    WITH_EACH_REFUSED(, varmet_load_buffer(bytes, size, &solver), varmet_destroy(solver));
    /* Whether or not the first step succeeds, the solve can go on. */
    WITH_EACH_REFUSED(solver = described(method, with), varmet_step(solver, x, &f, g), {
        if (outcome == VARMET_EVALUATE) evaluate(NULL, SMALL, x, &f, g);
        EXPECT(varmet_minimize(solver, evaluate, NULL, x, &f, g), VARMET_CONVERGED, solver, "");
        varmet_destroy(solver);
    });
    CHECK(in_use == at_first);
}

/* A mistake keeps its status, and a rank that cannot join still tells the others. */
static void test_refusals(void) {
    varmet_solver *solver = created(2, "cg");
    point p = START;
    int reductions = 0;
    advance(solver, &p);
    cap = in_use;
    EXPECT(varmet_set_int(solver, "memroy", 3), VARMET_UNKNOWN_NAME, solver, "UnknownName");
    EXPECT(varmet_set_int(solver, "\xff", 3), VARMET_OUT_OF_MEMORY, solver, "memory");
    EXPECT(varmet_set_text(solver, "line_search", "wolf"), VARMET_BAD_ARGUMENT, solver, "memory");
    EXPECT(varmet_set_int(solver, "memory", 3), VARMET_WRONG_MOMENT, solver, "memory");
    EXPECT(varmet_set_diagonal(solver, (double[]){1, 1}), VARMET_UNSUPPORTED, solver, "memory");
    EXPECT(varmet_save(solver, "no/such/folder"), VARMET_IO_ERROR, solver, "memory");
    EXPECT(varmet_step(NULL, p.x, &p.f, p.g), VARMET_BAD_ARGUMENT, NULL, "memory");
    EXPECT(varmet_set_reducer(solver, 0, 2, reduce_alone, &reductions), VARMET_OUT_OF_MEMORY, solver, "memory");
    CHECK(reductions == 1);
    cap = SIZE_MAX;
    varmet_destroy(solver);
}

static void test_checker(void) {
    varmet_checker *checker;
    int32_t status;
    int64_t wrong;
    for (int i = 0; i < SMALL; i++) x[i] = start(i), diagonal[i] = 1;
    AS_MEMORY_GROWS(varmet_checker_create(SMALL, "components", &checker), varmet_checker_message(NULL));
    AS_MEMORY_GROWS(varmet_checker_set_scales(checker, diagonal), varmet_checker_message(checker));
    NEEDS_NONE(varmet_checker_set_real(checker, "tolerance", 1e-5));
    do {
        AS_MEMORY_GROWS(status = varmet_checker_step(checker, x, &f, g), varmet_checker_message(checker));
        evaluate(NULL, SMALL, x, &f, g);
        g[5] += 1;
    } while (status == VARMET_EVALUATE);
    NEEDS_NONE(varmet_checker_get_int(checker, "wrong_components", &wrong));
    CHECK(wrong == 1);
    varmet_checker_destroy(checker);
}

int main(void) {
    /* A long path, which Rust's own calls would copy to the heap. */
    memset(path + 2, '/', 900);
    strcat(path, "full_heap.ckpt");
    for (int k = 0; k < COUNT(METHODS); k++) test_solve(METHODS[k], SMALL, 5, PLAIN);
    for (feature with = PLAIN; with <= ATOMS; with++) test_solve("auto", SMALL, 200, with);
    for (feature with = GRID; with <= ATOMS; with++) test_solve("auto", LARGE, 2, with);
    for (int k = 0; k < COUNT(METHODS); k++) test_sudden_want(METHODS[k], PLAIN);
    for (feature with = GRID; with <= ATOMS; with++) test_sudden_want("auto", with);
    test_refusals();
    test_checker();
    return 0;
}
