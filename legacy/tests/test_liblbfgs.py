"""libLBFGS, against the original's binary and its recorded runs."""

import itertools
import re
from ctypes import c_char_p
from typing import Any

import numpy as np
import pytest
from bindings import lbfgs, load, trials_of_auto
from numpy.testing import assert_allclose, assert_array_equal
from problems import (
    island,
    logarithmic,
    non_finite_starts,
    rippled_bowl,
    rosenbrock,
    rosenbrock_start,
    wrong_gradient,
)
from programs import HERE, ORIGINALS, OURS, Builder, run, shared

START = rosenbrock_start(100)
SEARCHES: list[dict[str, Any]] = [*({"linesearch": k} for k in range(4)), {"linesearch": 2, "orthantwise_c": 0.5}]


@pytest.mark.parametrize(
    ("settings", "code", "counts", "f"),
    [
        ({}, 0, (37, 48), 1.283212e-15),
        ({"linesearch": 1}, -994, (7, 8), 171.6965),
        ({"linesearch": 2}, 0, (40, 52), 5.563175e-13),
        ({"linesearch": 3}, 0, (39, 54), 9.387371e-13),
        ({"linesearch": 2, "orthantwise_c": 1}, 0, (169, 354), 43.625),
        ({"max_iterations": 3}, -997, (3, 4), 206.3292),
        ({"verdict": lambda: 42}, 42, (1, 2), 254.0653),
    ],
)
def test_the_reference_runs(settings: dict[str, Any], code: int, counts: tuple[int, int], f: float) -> None:
    result = lbfgs(rosenbrock, START, **settings)
    assert (result.code, (len(result.rows), len(result.steps))) == (code, counts)
    assert_allclose(result.f, f, rtol=1e-6, atol=1e-11)


def test_the_reference_run_with_a_wrong_gradient() -> None:
    result = lbfgs(wrong_gradient, START)
    assert (result.code, len(result.rows), len(result.steps), result.f) == (-1001, 0, 41, rosenbrock(START)[0])
    assert_array_equal(result.x, START)


VARIANTS: list[dict[str, Any]] = [
    {},
    {"gtol": 0.05, "wolfe": 0.2, "ftol": 0.01},
    {"gtol": 0.01, "wolfe": 0.1, "max_linesearch": 4},
    {"gtol": 0.001, "xtol": 0.3},
    {"max_step": 1.5, "gtol": 0.3},
    {"min_step": 5, "max_step": 5},
    {"past": 2, "delta": 0.2, "orthantwise_start": 2, "orthantwise_end": 6},
]


@pytest.mark.parametrize(("search", "variant"), itertools.product(SEARCHES, VARIANTS))
def test_the_first_iterations_are_the_originals(search: dict[str, Any], variant: dict[str, Any]) -> None:
    for seed in range(12):
        random = np.random.default_rng(seed)
        objective, start = rippled_bowl(random, 20), 3 * random.normal(size=20) * (random.random(20) < 0.7)
        settings = {"m": 1 + seed % 5, "max_iterations": 8, **search, **variant}
        ours, theirs = lbfgs(objective, start, **settings), lbfgs(objective, start, ORIGINALS, **settings)
        parted = [i for i, pair in enumerate(zip(ours.steps, theirs.steps, strict=False)) if not np.isclose(*pair)]
        if parted:
            # The original's search has turned back to the step that it had just improved on, and so failed.
            assert theirs.steps[parted[0]] == theirs.steps[parted[0] - 2] and theirs.code in (-1001, -998)
            continue
        assert ours.code == theirs.code, seed
        assert_allclose(ours.steps, theirs.steps, rtol=1e-5)
        assert_allclose(ours.rows, theirs.rows, rtol=1e-5)
        assert_allclose(ours.x, theirs.x, rtol=1e-5)


FAULTS = [
    *((name, -1) for name in ["epsilon", "past", "delta", "min_step", "max_step", "ftol", "gtol", "xtol"]),
    *[("max_linesearch", 0), ("orthantwise_c", -1), ("orthantwise_start", -1), ("orthantwise_start", 101)],
    *[("orthantwise_end", 101), ("linesearch", 4), ("wolfe", 1), ("orthantwise_c", 1)],
]


def test_invalid_parameters_get_the_originals_code() -> None:
    for faults in itertools.combinations_with_replacement(FAULTS, 2):
        settings: dict[str, Any] = {"linesearch": 3, **dict(faults)}
        ours = lbfgs(rosenbrock, START, **settings)
        assert ours.code == lbfgs(rosenbrock, START, ORIGINALS, **settings).code < -1000, faults
        assert not ours.steps and np.isnan(ours.f) and np.array_equal(ours.x, START)
    assert lbfgs(rosenbrock, []).code == -1020
    assert lbfgs(rosenbrock, START, m=0).code == -995
    assert lbfgs(rosenbrock, START, epsilon=np.nan).code == -1017


def test_a_minimum_at_the_start(method: str) -> None:
    result = lbfgs(rosenbrock, [1, 1])
    assert (result.code, result.f, result.steps, result.rows) == (2, 0, [0], [])


def test_progress_counts_every_evaluation(method: str) -> None:
    result = lbfgs(rosenbrock, START, m=2**31 - 1 if not method else 6)
    assert result.code == 0 and result.f == rosenbrock(result.x)[0] < 1e-8
    assert [row[-2] for row in result.rows] == list(range(1, len(result.rows) + 1))
    assert 1 + sum(row[-1] for row in result.rows) == len(result.steps)


@pytest.mark.parametrize("search", SEARCHES)
def test_non_finite_values(method: str, search: dict[str, Any]) -> None:
    result = lbfgs(logarithmic(10), [0.5], **search)
    assert result.code == 0
    assert_allclose(result.x, 1 / (10 + search.get("orthantwise_c", 0)), rtol=1e-4)

    start = np.array([1e6, 2e6])
    result = lbfgs(island(start, np.nan), start, past=1, epsilon=0, **search)
    assert result.code < 0 and np.array_equal(result.x, start)

    for objective in non_finite_starts():
        result = lbfgs(objective, [1, 2], **search)
        assert (result.code, result.steps) == (-1024, [0])


@pytest.mark.parametrize("search", SEARCHES)
def test_it_ends_by_itself_without_a_tolerance(method: str, search: dict[str, Any]) -> None:
    weights, budget = np.arange(1.0, 21) ** 2, iter(range(3000))
    result = lbfgs(
        lambda x: (1e3 + weights @ (x - 1 / 3) ** 2, 2 * weights * (x - 1 / 3) + 1e-13 * np.sin(1e17 * x)),
        np.zeros(20),
        verdict=lambda: 0 if next(budget, None) is not None else 77,
        epsilon=0,
        **search,
    )
    assert result.code < 0
    assert_allclose(result.x, 1 / 3 - search.get("orthantwise_c", 0) / 2 / weights, atol=1e-4)


def test_a_slope_without_end_is_not_convergence(method: str) -> None:
    assert lbfgs(lambda x: (-x[0], -np.ones(1)), [0]).code < 0


def test_solves_nest() -> None:
    outer = lbfgs(rosenbrock, START, verdict=lambda: lbfgs(rosenbrock, [0, 0]).code)
    assert outer.rows == lbfgs(rosenbrock, START).rows


def test_auto_makes_the_trials_of_libvarmets_auto(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    result = lbfgs(rosenbrock, START, m=10, linesearch=1, max_iterations=12)
    assert_allclose(result.x, trials_of_auto(rosenbrock, START.copy(), -np.inf, len(result.steps))[-1], rtol=1e-9)


def test_an_unknown_method_is_an_error(monkeypatch: pytest.MonkeyPatch, capfd: pytest.CaptureFixture[str]) -> None:
    monkeypatch.setenv("VARMET_METHOD", "atuo")
    assert lbfgs(rosenbrock, START).code == -1023
    assert 'VARMET_METHOD has the unknown value "atuo"' in capfd.readouterr().err


def test_our_header_agrees_with_the_originals(build: Builder) -> None:
    constants = re.findall(r"^  (LBFGS\w+) = (-?\d+)", (HERE.parent / "include/lbfgs.h").read_text(), re.M)
    checks = [f'_Static_assert({name} == {value}, "{name}");' for name, value in constants]
    source = build.folder / "constants.c"
    source.write_text("\n".join(['#include "/usr/include/lbfgs.h"', *checks, "int main(void) { return 0; }"]))
    run(build(source))

    explain = load(OURS / "liblbfgs.so.0").lbfgs_strerror
    explain.restype = c_char_p
    codes = {int(value) for name, value in constants if not name.startswith("LBFGS_LINESEARCH")}
    assert len({explain(code) for code in codes} - {b"(unknown)"}) == len(codes) == 34
    assert explain(3) == b"(unknown)"


@pytest.mark.parametrize("libraries", [OURS, ORIGINALS])
def test_a_cpp_client_of_our_header(build: Builder, libraries: Any) -> None:
    assert run(build("liblbfgs_client.cpp", *shared("lbfgs")), libraries=libraries) == "thrown jumped solved\n"
