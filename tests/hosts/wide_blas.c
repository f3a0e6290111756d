/* The program has a CBLAS with 64-bit integers, which takes the place of the one that varmet was linked with. */

#define _GNU_SOURCE
#include <sys/resource.h>

#include "chain.h"

enum { COLUMN_MAJOR = 102, PLAIN = 111, TRANSPOSED = 112 };

static struct {
    int axpy, gemv, transposed_gemv, gemm;
} calls;

double cblas_ddot(int64_t n, const double *x, int64_t x_step, const double *y, int64_t y_step) {
    double sum = 0;
    CHECK(0 <= n && n <= LONGEST && x_step == 1 && y_step == 1);
    for (int64_t i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

void cblas_daxpy(int64_t n, double alpha, const double *x, int64_t x_step, double *y, int64_t y_step) {
    CHECK(0 <= n && n <= LONGEST && x_step == 1 && y_step == 1);
    calls.axpy++;
    for (int64_t i = 0; i < n; i++) y[i] += alpha * x[i];
}

void cblas_dgemv(int order, int form, int64_t m, int64_t n, double alpha, const double *a, int64_t lda, const double *x,
                 int64_t x_step, double beta, double *y, int64_t y_step) {
    CHECK(order == COLUMN_MAJOR && m <= lda && lda <= LONGEST && x_step == 1 && y_step == 1 && beta == 1);
    CHECK(form == PLAIN || form == TRANSPOSED);
    form == PLAIN ? calls.gemv++ : calls.transposed_gemv++;
    for (int64_t j = 0; j < n; j++) {
        if (form == TRANSPOSED) y[j] += alpha * cblas_ddot(m, a + j * lda, 1, x, 1);
        for (int64_t i = 0; form == PLAIN && i < m; i++) y[i] += alpha * x[j] * a[i + j * lda];
    }
}

void cblas_dgemm(int order, int a_form, int b_form, int64_t m, int64_t n, int64_t k, double alpha, const double *a,
                 int64_t lda, const double *b, int64_t ldb, double beta, double *c, int64_t ldc) {
    CHECK(order == COLUMN_MAJOR && a_form == TRANSPOSED && b_form == PLAIN && beta == 1);
    CHECK(lda == k && ldb == k && ldc == m);
    calls.gemm++;
    for (int64_t j = 0; j < n; j++) {
        for (int64_t i = 0; i < m; i++) c[i + j * ldc] += alpha * cblas_ddot(k, a + i * lda, 1, b + j * ldb, 1);
    }
}

/* So that the upper half of an argument on the stack is not zero by luck. */
__attribute__((noinline)) static void soil_stack(void) {
    volatile char filler[1 << 16];
    for (size_t i = 0; i < sizeof filler; i++) filler[i] = -1;
}

static void solve_with(const char *kernels) {
    static chain c;
    memset(&calls, 0, sizeof calls);
    for (int m = 0; m < COUNT(METHODS); m++) {
        int32_t status;
        begin(&c, 300, METHODS[m]);
        SUCCEEDS(varmet_set_text(c.solver, "kernels", kernels), c.solver);
        do {
            soil_stack();
            status = varmet_step(c.solver, c.x, &c.f, c.g);
            if (status == VARMET_EVALUATE) springs(NULL, 300, c.x, &c.f, c.g);
        } while (!is_final(status));
        EXPECT(status, VARMET_CONVERGED, c.solver, "");
        soil_stack();
        status = varmet_apply_inverse_hessian(c.solver, c.g);
        CHECK(status == VARMET_OK || status == VARMET_UNSUPPORTED);
        varmet_destroy(c.solver);
    }
}

int main(void) {
    solve_with("fused");
    CHECK(calls.axpy + calls.gemv + calls.transposed_gemv + calls.gemm == 0);
    solve_with("blas");
    CHECK(calls.gemv > 0 && calls.transposed_gemv > 0 && calls.gemm > 0);

    /* However generous a cap is, it leaves level 1 alone. */
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){(rlim_t)1 << 40, RLIM_INFINITY}) == 0);
    solve_with("blas");
    CHECK(calls.axpy > 0 && calls.gemv + calls.transposed_gemv + calls.gemm == 0);
    return 0;
}
