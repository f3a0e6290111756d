//! Inversions with no penalty, in which the solver's path decides among the models that fit the data.

use crate::atoms::systems::shaken;
use crate::dense::dot;
use crate::problems::Problem;
use crate::ranks::on_ranks;
use varmet::{ErrorKind, Solver, Status};

const SIDE: usize = 32;
const CELLS: usize = SIDE * SIDE;

/// The largest error of a datum, over the root mean square of the data.
const NOISE: f64 = 1e-3;

/// A square field, convolved along both axes with a `kernel` of the distance.
fn blurred(field: &[f64], is_periodic: bool, kernel: fn(f64) -> f64) -> Vec<f64> {
    let side = field.len().isqrt();
    let weights: Vec<_> =
        (0..side).map(|gap| if is_periodic { gap.min(side - gap) } else { gap } as f64).map(kernel).collect();
    let along_rows_and_transposed = |field: &[f64]| -> Vec<f64> {
        let at =
            |i: usize, row: &[f64]| row.iter().enumerate().map(|(j, v)| weights[i.abs_diff(j)] * v).sum();
        (0..side).flat_map(|i| field.chunks(side).map(move |row| at(i, row))).collect()
    };
    along_rows_and_transposed(&along_rows_and_transposed(field))
}

struct Survey {
    problem: Problem,
    truth: Vec<f64>,
    /// A little above the misfit of the truth.
    target: f64,
}

impl Survey {
    fn new(is_periodic: bool, seed: u64) -> Self {
        // A field that is not periodic is cut from a larger one, so that it has no symmetry at its edges.
        let side = if is_periodic { SIDE } else { SIDE + 12 };
        let whole =
            blurred(&shaken(&vec![0.0; side * side], 1.0, seed), true, |gap| (-gap * gap / 8.0).exp());
        let truth: Vec<_> = whole.chunks(side).take(SIDE).flat_map(|row| &row[..SIDE]).copied().collect();
        let measure =
            move |field: &[f64]| blurred(field, is_periodic, |gap| (1.0 + gap * gap / 9.0).powf(-1.5));
        let clean = measure(&truth);
        let data = shaken(&clean, NOISE * (dot(&clean, &clean) / CELLS as f64).sqrt(), seed + 100);
        let problem = Problem::new(&[0.0; CELLS], move |x, g| {
            let residuals: Vec<_> =
                measure(x).iter().zip(&data).map(|(model, datum)| model - datum).collect();
            g.copy_from_slice(&measure(&residuals));
            dot(&residuals, &residuals) / 2.0
        });
        Self { target: 1.1 * problem.evaluate(&truth).0, problem, truth }
    }

    fn setup(&self, method: &str) -> String {
        format!("{method} gradient_tolerance=0 target_value={}", self.target)
    }

    fn error(&self, x: &[f64]) -> f64 {
        let differences: Vec<_> = x.iter().zip(&self.truth).map(|(x, truth)| x - truth).collect();
        (dot(&differences, &differences) / dot(&self.truth, &self.truth)).sqrt()
    }

    fn fit(&self, solver: &mut Solver) -> (Vec<f64>, usize) {
        let solution = self.problem.solve_with(solver, |_, _, _| {});
        assert_eq!(solution.status, Status::TargetReached, "{}", solution.message);
        (solution.x, solution.evaluations)
    }

    fn fit_on_grid(&self, extents: &[usize], method: &str) -> (Vec<f64>, usize) {
        let mut solver = self.problem.solver(&self.setup(method));
        solver.set_grid(extents).unwrap();
        self.fit(&mut solver)
    }

    /// Returns the evaluations of `lbfgsb`.
    #[track_caller]
    fn assert_as_good_as_lbfgsb(&self, x: &[f64]) -> usize {
        let (reference, evaluations) = self.fit(&mut self.problem.solver(&self.setup("lbfgsb")));
        let errors = [self.error(x), self.error(&reference)];
        assert!(errors[0] <= 1.5 * errors[1] && errors[1] < 0.1, "{errors:?}");
        evaluations
    }
}

#[test]
fn on_one_rank() {
    for survey in [1, 2].map(|seed| Survey::new(false, seed)) {
        survey.assert_as_good_as_lbfgsb(&survey.fit_on_grid(&[SIDE; 2], "auto").0);
    }
}

#[test]
fn blocks_leave_no_seams() {
    for (blocks, seed) in [(2, 1), (4, 2)] {
        let survey = Survey::new(false, seed);
        let ends = on_ranks(&vec![CELLS / blocks; blocks], |rank| {
            let mut solver = rank.solver(&survey.problem, &survey.setup("auto"));
            solver.set_grid(&[SIDE, SIDE / blocks]).unwrap();
            rank.solve(&survey.problem, &mut solver, |_, _, _, _| {}).unwrap().pop().unwrap()
        });
        assert_eq!(ends[0].0, Status::TargetReached);
        survey.assert_as_good_as_lbfgsb(&ends[0].1);
    }
}

#[test]
fn an_untold_period_leaves_no_kinks() {
    for (method, seed) in [("auto", 1), ("auto", 2), ("auto periodic_axes=1", 3)] {
        let survey = Survey::new(true, seed);
        survey.assert_as_good_as_lbfgsb(&survey.fit_on_grid(&[SIDE; 2], method).0);
    }
}

#[test]
fn wrong_extents_leave_no_kinks() {
    for is_periodic in [false, true] {
        let survey = Survey::new(is_periodic, 1);
        for extents in [&[SIDE / 2, 2 * SIDE][..], &[2 * SIDE, SIDE / 2], &[CELLS], &[SIDE]] {
            survey.assert_as_good_as_lbfgsb(&survey.fit_on_grid(extents, "auto").0);
        }
    }
}

#[test]
fn periodic_axes_save_most_evaluations() {
    for survey in [1, 2].map(|seed| Survey::new(true, seed)) {
        let (x, evaluations) = survey.fit_on_grid(&[SIDE; 2], "auto periodic_axes=1,2");
        let reference = survey.assert_as_good_as_lbfgsb(&x);
        assert!(evaluations as f64 <= 0.3 * reference as f64, "{evaluations} against {reference}");
    }
}

#[test]
fn periodic_axes_may_be_set_before_or_after_the_grid() {
    let survey = Survey::new(true, 1);
    let mut solver = survey.problem.solver(&survey.setup("auto"));
    solver.set_grid(&[SIDE; 2]).unwrap();
    solver.set("periodic_axes", "[2, 1]").unwrap();
    let after = survey.fit(&mut solver);
    assert!(after == survey.fit_on_grid(&[SIDE; 2], "auto periodic_axes=1,2"));
    assert!(after != survey.fit_on_grid(&[SIDE; 2], "auto"));
}

#[test]
fn periodic_axes_must_exist() {
    let refusal = |axes: &str, extents: Option<&[usize]>| {
        let mut solver = Solver::new(CELLS, "auto").unwrap();
        let error = solver
            .set("periodic_axes", axes)
            .and_then(|()| extents.map_or(Ok(()), |extents| solver.set_grid(extents)))
            .and_then(|()| solver.step(&mut [0.0; CELLS], &mut 0.0, &mut [0.0; CELLS]))
            .unwrap_err();
        assert!(error.to_string().contains("periodic_axes"), "{error}");
        error
    };
    assert!(refusal("1", None).to_string().contains("set_grid"));
    let missing = refusal("1,3", Some(&[SIDE; 2]));
    assert!(missing.kind() == ErrorKind::BadArgument && missing.to_string().contains("axis 3"), "{missing}");
    for axes in ["0", "5", "1,1", "1,0", "x"] {
        assert!(refusal(axes, Some(&[SIDE; 2])).to_string().contains("axes from 1 to 4"));
    }
}
