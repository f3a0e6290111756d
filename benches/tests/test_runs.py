"""The runner and its adapters, on the project's own small problems."""

import tempfile
import unittest
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from benches.objective import compiled
from benches.runs import Rules, cache_file, race, run
from benches.solvers import AUTO, FLOOR, LBFGS, LBFGSB, LIBLBFGS, PEERS, PLIS, varmet

ROSEN = compiled("classic", FUNCTION="rosen", N=100)
BOUNDED = compiled("chain", N=100, BOUNDS=1, QUADRATIC=0)


class Runs(unittest.TestCase):
    def test_every_adapter_reaches_the_minimum(self) -> None:
        for solver in (AUTO, *PEERS):
            with self.subTest(solver.label):
                result = run(ROSEN, solver, Rules())
                self.assertEqual((result.outcome, result.n, result.bounded), ("solved", 100, False))
                self.assertLess(result.best_f, 1e-7)

    def test_bounds_reach_the_solvers_that_take_them(self) -> None:
        baseline, *others = (run(BOUNDED, solver, Rules()) for solver in (LBFGSB, AUTO, PLIS))
        for result in others:
            self.assertEqual((result.outcome, result.bounded), ("solved", True))
            self.assertAlmostEqual(result.best_f, baseline.best_f, places=6)
        self.assertEqual([run(BOUNDED, solver, Rules()).outcome for solver in (LBFGS, LIBLBFGS)], ["unsupported"] * 2)

    def test_a_chain_gains_from_being_called_a_row(self) -> None:
        chain = compiled("chain", N=1000, BOUNDS=0, QUADRATIC=1)
        plain, described = (run(chain, solver, Rules()) for solver in (AUTO, replace(AUTO, kind="varmet-row")))
        self.assertTrue(plain.solved and described.solved)
        self.assertLess(described.evaluations, plain.evaluations)

    def test_iterations_are_counted_as_in_table_1_of_mohammed(self) -> None:
        result = run(ROSEN, LIBLBFGS.with_memory(5), Rules(test="relative-to-x"))
        self.assertEqual((result.outcome, result.iterations), ("solved", 35))

    def test_a_relative_test_is_met_before_an_absolute_one(self) -> None:
        relative, absolute = (run(ROSEN, LBFGS, Rules(0, test, 1e-3)) for test in ("relative-to-start", "absolute"))
        self.assertTrue(relative.solved and absolute.solved)
        self.assertLess(relative.iterations, absolute.iterations)

    def test_a_seed_moves_the_start_the_same_way_for_all(self) -> None:
        def first_f(seed: int) -> set[float]:
            return {run(ROSEN, solver, Rules(seed, max_evaluations=1)).best_f for solver in (AUTO, *PEERS)}

        (plain,), (moved,) = first_f(0), first_f(1)
        self.assertAlmostEqual(plain, 1210)
        self.assertTrue(1e-6 < abs(moved / plain - 1) < 0.1)

    def test_the_floor_runs_to_the_limit_and_its_memory_is_seen(self) -> None:
        n = 100_000
        result = run(compiled("chain", N=n, BOUNDS=0, QUADRATIC=0), FLOOR, Rules(max_iterations=16))
        self.assertEqual((result.outcome, result.iterations), ("limit", 16))
        self.assertGreater(result.median_seconds, 0)
        self.assertGreater(result.peak_bytes, 37 * 8 * n)

    def test_a_fault_of_the_set_up_stops_the_benchmark(self) -> None:
        missing = replace(LBFGSB, library=Path("absent.so"))
        for solver, cause in ((varmet("lbfgz"), "no method"), (varmet("auto", memry=1), "memry"), (missing, "absent")):
            with self.assertRaisesRegex(SystemExit, cause):
                run(ROSEN, solver, Rules())

    def test_a_race_is_cached_under_all_that_decides_it(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.enterContext(patch.multiple("benches.runs", CACHE=folder, RAW=folder / "runs.csv"))
        first = race([ROSEN], LBFGSB, Rules())
        with patch("benches.runs.run", side_effect=AssertionError("ran again")):
            self.assertEqual(race([ROSEN], LBFGSB, Rules()), first)
        changed = [LBFGSB.with_memory(5), replace(LBFGSB, library=PLIS.library), replace(LBFGSB, legacy_method="auto")]
        changed.append(replace(AUTO, without="wall"))
        files = {cache_file([ROSEN], solver, Rules()) for solver in (LBFGSB, AUTO, LBFGS, *changed)}
        files |= {cache_file([BOUNDED], LBFGSB, Rules()), cache_file([ROSEN], LBFGSB, Rules(seed=1))}
        self.assertEqual(len(files), 9)
