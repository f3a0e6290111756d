import numpy as np
import pytest
from problems import membrane, rosenbrock
from scipy import optimize
from scipy.optimize import Bounds, rosen, rosen_der
from scipy.sparse.linalg import LinearOperator

import varmet

X0 = [0.2, 1, 0.5, 0]


def through_scipy(fun=rosen, x0=X0, **keywords):
    return optimize.minimize(fun, x0, method=varmet.minimize, **keywords)


def careless(x):
    f, g = rosenbrock(x)
    x[:] = 0
    return np.array([f]), list(g)


SCRIPTS = {
    "no jac": {},
    "jac": {"jac": rosen_der},
    "jac=True": {"fun": rosenbrock, "jac": True},
    "a careless fun": {"fun": careless, "jac": True},
    "a scheme": {"jac": "2-point", "options": {"finite_diff_rel_step": 1e-8}},
    "args": {"fun": lambda x, a, b: a * rosen(x - b), "args": (2, 1)},
    "one arg": {"fun": lambda x, b: rosenbrock(x - b), "args": np.ones(4), "jac": True},
    "whole numbers": {"x0": np.array([2, 2, 2])},
    "a scalar start": {"fun": lambda x: (x - 3) ** 2, "x0": 0},
    "pairs": {"jac": rosen_der, "bounds": [(None, 0.5), (0, None), (None, None), (-np.inf, 3)]},
    "pairs, no jac": {"bounds": ((None, 0.5), [0, 2], (0.3, 0.3), (np.array([-1.0]), 3))},
    "one pair": {"bounds": [(0, 0.5)]},
    "an array of pairs": {"bounds": np.array([[0, 0.5]] * 4)},
    "Bounds": {"bounds": Bounds([0, 0, 0, 0.2], np.inf, keep_feasible=True)},
    "scalar Bounds": {"bounds": Bounds(0.1, 0.6)},
    "tol": {"jac": rosen_der, "tol": 1e-12},
    "options": {"options": {"maxcor": 5, "ftol": 1e-12, "gtol": 1e-6, "eps": 1e-9, "maxfun": 1e5, "maxls": 30}},
    "loose limits": {"options": {"maxiter": np.inf, "maxfun": np.inf, "eps": np.full(4, 1e-8), "workers": map}},
    "maxiter": {"options": {"maxiter": 3.0}},
    "maxfun": {"options": {"maxfun": 20}},
    "NaN at the start": {"fun": lambda x: np.nan},
}


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_a_script_for_lbfgsb_works(script, capfd):
    script = {"fun": rosen, "x0": X0, **script}
    theirs, ours = optimize.minimize(method="L-BFGS-B", **script), through_scipy(**script)
    assert isinstance(ours, optimize.OptimizeResult)
    assert ours.keys() >= theirs.keys()
    assert (ours.success, ours.status, ours.x.shape) == (theirs.success, theirs.status, theirs.x.shape)
    if theirs.success:
        assert ours.x == pytest.approx(theirs.x, abs=1e-3)
    assert capfd.readouterr() == ("", "")


def test_the_counts_and_limits_are_those_of_the_calls():
    calls = []
    result = through_scipy(lambda x: calls.append(x) or rosen(x), options={"maxfun": 52})
    assert (result.nfev, result.njev) == (len(calls), 10) == (50, 10)
    assert len({x.tobytes() for x in calls}) == 50
    assert through_scipy(options={"maxiter": 3}).nit == 3


def test_the_tolerances_act():
    def norm(**keywords):
        return abs(varmet.minimize(rosenbrock, X0, jac=True, **keywords).jac).max()

    assert norm(gtol=1e-11, ftol=0) <= 1e-11 < norm() < norm(tol=1e-2)
    assert norm(options={"gradient_tolerance": 1e-11}) <= 1e-11
    assert varmet.minimize(rosenbrock, X0, jac=True, ftol=0.1).ending == varmet.Status.SMALL_DECREASE


def test_a_wrong_gradient_is_no_success():
    result = through_scipy(jac=lambda x: -rosen_der(x))
    assert (result.success, result.status, result.ending) == (False, 2, varmet.Status.GRADIENT_SUSPECT)


@pytest.mark.parametrize(("jac", "error"), [(None, 1e-4), ("2-point", 1e-4), ("3-point", 1e-6), ("cs", 1e-12)])
def test_differences_have_their_order_and_stay_inside_the_bounds(jac, error):
    x0, lower, upper = np.array([0.5, 1, -1, 0.25]), np.array([0, 0, -1, 0.25]), np.array([1, 1, 1, 0.25])

    def fun(x):
        assert all((lower <= x.real) & (x.real <= upper))
        return rosenbrock(x)[0]

    result = varmet.minimize(fun, x0, jac=jac, bounds=Bounds(lower, upper), maxiter=0)
    assert result.jac == pytest.approx([*rosen_der(x0)[:3], np.nan], abs=error, nan_ok=True)


def test_workers_give_the_same_differences():
    assert np.array_equal(
        through_scipy(options={"workers": 2, "maxiter": 1}).x, through_scipy(options={"maxiter": 1}).x
    )


def test_both_kinds_of_callback_see_each_iterate():
    points, results = [], []
    result = through_scipy(callback=points.append)
    through_scipy(callback=lambda intermediate_result: results.append(intermediate_result))
    assert len(points) == result.nit
    assert np.array_equal(points, [it.x for it in results])
    assert [it.fun for it in results] == [rosen(x) for x in points]
    assert not np.array_equal(points[0], points[-1])


def test_a_callback_stops_the_solve():
    def callback(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    ours, theirs = through_scipy(callback=callback), optimize.minimize(rosen, X0, method="L-BFGS-B", callback=callback)
    assert (ours.status, ours.success, ours.message) == (theirs.status, theirs.success, theirs.message)
    assert 0.01 < ours.fun == rosen(ours.x) < 1


def test_hess_inv_is_an_operator_near_the_inverse_hessian():
    hessian = np.array([[4, 1, 0], [1, 3, 1], [0, 1, 2.0]])
    inverse = through_scipy(lambda x: (x @ hessian @ x / 2, hessian @ x), [1, 2, -3], jac=True, tol=1e-12).hess_inv
    assert isinstance(inverse, LinearOperator)
    assert inverse.todense() == pytest.approx(np.linalg.inv(hessian), abs=0.02)
    assert inverse @ [1, 0, 0] == pytest.approx(inverse.T.dot(np.eye(3))[0])


def test_scipys_global_searches_take_the_method():
    def bumpy(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0] + (x[1] + 0.2) * x[1]

    local, box = {"method": varmet.minimize}, [(-2, 2)] * 2
    hopped = optimize.basinhopping(bumpy, [1, 1], niter=40, minimizer_kwargs=local, rng=1)
    annealed = optimize.dual_annealing(bumpy, box, maxiter=30, minimizer_kwargs={**local, "bounds": box}, rng=1)
    assert [*hopped.x, *annealed.x] == pytest.approx([-0.195, -0.1] * 2, abs=1e-3)


def test_floats_stay_floats_and_the_start_is_not_changed():
    x0, seen = np.float32(X0), set()
    result = through_scipy(lambda x: seen.add(x.dtype) or rosenbrock(x), x0, jac=True)
    assert result.success
    assert result.x == pytest.approx(1, abs=1e-2)
    assert seen == {x0.dtype}
    assert np.array_equal(x0, np.float32(X0))


@pytest.mark.parametrize(
    "description",
    [{"grid": (30, 50)}, {"points": np.argwhere(np.ones((30, 50)))}, {"structure": "detect"}],
    ids=lambda it: next(iter(it)),
)
def test_a_description_saves_evaluations_alone_and_through_scipy(description):
    def flat(x):
        f, g = membrane(x.reshape(30, 50))
        return f, g.ravel()

    alone = varmet.minimize(membrane, np.zeros((30, 50), order="F"), jac=True, **description)
    assert np.array_equal(alone.x.ravel(), through_scipy(flat, np.zeros(1500), jac=True, options=description).x)
    assert alone.success
    assert alone.nfev < 0.6 * through_scipy(flat, np.zeros(1500), jac=True).nfev


def test_atoms_save_evaluations():
    from ase.build import bulk
    from ase.calculators.emt import EMT

    atoms = bulk("Cu") * (8, 1, 1)
    atoms.rattle(0.1)
    atoms.calc = EMT()

    def energy(x):
        atoms.positions = x
        return atoms.get_potential_energy(), -atoms.get_forces()

    x0 = atoms.get_positions()
    described = varmet.minimize(energy, x0, jac=True, atoms=atoms.numbers, angstrom=1, cell=atoms.cell)
    assert described.nfev < 0.7 * varmet.minimize(energy, x0, jac=True).nfev


@pytest.mark.parametrize("how", ["diagonal", "preconditioner"])
def test_an_exact_preconditioner_solves_at_once(how):
    scales = np.logspace(0, 6, 200)
    given = {how: 1 / scales if how == "diagonal" else lambda x, v: v / scales}
    result = varmet.minimize(lambda x: (scales @ x**2 / 2, scales * x), np.ones(200), jac=True, **given)
    assert result.fun < 1e-10
    assert result.nfev < 10


def test_a_method_that_asks_for_f_alone_saves_gradients():
    result = through_scipy(jac=rosen_der, options={"method": "lmsd", "lazy_gradient": True})
    assert result.njev < result.nfev


def test_disp_prints_the_progress(capsys):
    result = through_scipy(options={"disp": True})
    assert len(capsys.readouterr().out.splitlines()) > result.nit


def test_an_unknown_option_is_a_warning_through_scipy_and_an_error_alone():
    with pytest.warns(optimize.OptimizeWarning, match="memroy.*memory"):
        assert through_scipy(options={"memroy": 5}).success
    with pytest.raises(ValueError, match="memroy"):
        varmet.minimize(rosen, X0, memroy=5)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"bounds": [(0, 1)] * 3}, ValueError, "bounds for 3 variables, but x0 has 4"),
        ({"bounds": (0, 1)}, ValueError, "a pair"),
        ({"bounds": [(1, 0)]}, ValueError, "bound"),
        ({"constraints": {"type": "eq", "fun": sum}}, ValueError, "no constraints"),
        ({"x0": [1j, 2]}, TypeError, "x0 must hold real numbers"),
        ({"fun": rosenbrock}, ValueError, "value of fun"),
        ({"fun": lambda x: x}, ValueError, "must be a scalar"),
        ({"jac": True}, TypeError, r"pair \(f, g\)"),
        ({"jac": "4-point"}, ValueError, "4-point"),
        ({"jac": lambda x: x[1:]}, ValueError, r"gradient has the shape \(3,\)"),
        ({"fun": lambda x: (0, x.T), "jac": True, "x0": np.ones((2, 3))}, ValueError, r"shape \(3, 2\)"),
        ({"grid": (3, 3), "atoms": [1]}, ValueError, "one description"),
        ({"cell": np.eye(3)}, ValueError, "There is cell"),
        ({"maxiter": -1}, ValueError, "maxiter"),
    ],
)
def test_bad_input_is_named(keywords, error, words):
    with pytest.raises(error, match=words):
        varmet.minimize(**{"fun": rosen, "x0": X0, **keywords})
