// varmet from C++: a smart pointer owns the solver, and a lambda is the objective.

#include <varmet.h>

#include <cmath>
#include <memory>
#include <vector>

int main() {
    std::vector<double> x(100), g(x.size());
    varmet_solver *created;
    if (varmet_create(x.size(), "auto", &created) < 0) return 1;
    std::unique_ptr<varmet_solver, decltype(&varmet_destroy)> solver(created, varmet_destroy);

    auto objective = [](void *, int64_t n, const double *x, double *f, double *g) -> int32_t {
        *f = 0;
        for (int64_t i = 0; i < n; i++) {
            *f += std::exp(x[i]) - (i + 1) * x[i];
            g[i] = std::exp(x[i]) - (i + 1);
        }
        return 0;
    };
    double f;
    int32_t status = varmet_minimize(solver.get(), objective, nullptr, x.data(), &f, g.data());
    return status == VARMET_CONVERGED && std::abs(x.back() - std::log(100)) < 1e-5 ? 0 : 1;
}
