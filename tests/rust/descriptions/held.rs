//! Variables that the host holds by setting their gradient to zero.

use super::{Description, converged};
use crate::atoms::systems::{chain, crystal, shaken};
use crate::grids::diffusion;
use crate::problems::{Problem, assert_near};
use crate::ranks::on_ranks;
use std::sync::Arc;
use varmet::{Atoms, Status};

const FIELD_SETUP: &str = "auto gradient_tolerance=1e-8";
const SECTION: [usize; 2] = [24, 20];

struct Case {
    unheld: Arc<Problem>,
    held: Vec<usize>,
    description: Description,
    setup: &'static str,
}

impl Case {
    fn new(
        unheld: Problem,
        is_held: fn(usize) -> bool,
        description: Description,
        setup: &'static str,
    ) -> Self {
        let held = (0..unheld.n()).filter(|&i| is_held(i)).collect();
        Self { unheld: Arc::new(unheld), held, description, setup }
    }

    fn field(extents: &[usize], is_held: fn(usize) -> bool) -> Self {
        let mut problem = diffusion(extents, false);
        problem.start = (0..problem.n()).map(|cell| 0.25 + (cell / 32) as f64 / 128.0).collect();
        Self::new(problem, is_held, Description::Grid(extents.to_vec()), FIELD_SETUP)
    }

    fn water_layer() -> Self {
        Self::field(&SECTION, |cell| cell / SECTION[0] < 4)
    }

    fn molecule(setup: &'static str) -> Self {
        let (problem, numbers) = chain(6);
        Self::new(problem, |i| [0, 6, 15].contains(&(i / 3)), Description::of_elements(&numbers), setup)
    }

    /// Unless f `sees` the held variables, the host evaluates with its own copy of them.
    fn with_zeroed_gradient(&self, sees: bool) -> Problem {
        let (unheld, held) = (self.unheld.clone(), self.held.clone());
        Problem::new(&self.unheld.start, move |x, g| {
            let mut x = x.to_vec();
            held.iter().filter(|_| !sees).for_each(|&i| x[i] = unheld.start[i]);
            let f = (unheld.objective)(&x, g);
            held.iter().for_each(|&i| g[i] = 0.0);
            f
        })
    }

    fn with_equal_bounds(&self) -> Problem {
        let unheld = self.unheld.clone();
        let mut problem = Problem::new(&self.unheld.start, move |x, g| (unheld.objective)(x, g));
        for &i in &self.held {
            (problem.lower[i], problem.upper[i]) = (problem.start[i], problem.start[i]);
        }
        problem
    }

    #[track_caller]
    fn assert_unmoved(&self, start: &[f64], x: &[f64]) {
        let moved: Vec<_> = self.held.iter().filter(|&&i| x[i].to_bits() != start[i].to_bits()).collect();
        assert!(moved.is_empty(), "{:?}, {}: {moved:?} have moved", self.description, self.setup);
    }
}

fn cases() -> [Case; 8] {
    let (slab, cell) = crystal([2, 2, 10], None);
    let copper = Description::Atoms(Atoms::new(&[29; 40]).angstrom(1.0).cell(cell));
    let (molecule, numbers) = chain(6);
    [
        Case::field(&[150], |cell| cell < 15),
        Case::water_layer(),
        Case::field(&SECTION, |cell| cell % 37 == 5),
        Case::field(&[9, 8, 7], |cell| cell % 9 == 0),
        Case::molecule("auto"),
        Case::molecule("auto curved_steps=off"),
        // One atom may move only in a plane, and another along a line.
        Case::new(molecule, |i| [2, 45, 46].contains(&i), Description::of_elements(&numbers), "auto"),
        Case::new(slab, |i| i / 3 < 8, copper, "auto"),
    ]
}

#[test]
fn they_keep_their_bits_and_cost_what_equal_bounds_do() {
    for case in cases() {
        let bounded = case.description.solve(&case.with_equal_bounds(), case.setup);
        for sees in [true, false] {
            let problem = case.with_zeroed_gradient(sees);
            let solution = case.description.solve(&problem, case.setup);
            solution
                .iterates
                .iter()
                .chain([&solution.x])
                .for_each(|x| case.assert_unmoved(&problem.start, x));
            let counts = [
                solution.evaluations,
                bounded.evaluations,
                problem.solve(&case.setup.replace("curved_steps=off", "")).evaluations,
            ];
            assert!((solution.f - bounded.f).abs() < 1e-8, "{} {}", solution.f, bounded.f);
            assert!(5 * counts[0] <= 6 * counts[1] + 15 && counts[0] < counts[2], "{counts:?}");
        }
    }
}

#[test]
fn a_zero_keeps_its_sign() {
    for (case, is_bounded) in cases().iter().flat_map(|case| [(case, false), (case, true)]) {
        let (zeroed, mut start) = (case.with_zeroed_gradient(false), case.unheld.start.clone());
        // Only a few, since atoms must keep their distance.
        case.held.iter().step_by(4).zip([-0.0, 0.0, -0.0]).for_each(|(&i, zero)| start[i] = zero);
        let mut problem = Problem::new(&start, move |x, g| (zeroed.objective)(x, g));
        if is_bounded {
            problem.lower[case.held[0]] = 0.0;
        }
        let plain = problem.solve(&case.setup.replace("curved_steps=off", ""));
        for solution in [case.description.solve(&problem, case.setup), plain] {
            solution.iterates.iter().chain([&solution.x]).for_each(|x| case.assert_unmoved(&start, x));
        }
    }
}

#[test]
fn a_gradient_that_is_zero_far_from_a_load_keeps_its_gain() {
    const CELLS: usize = 401;
    // A string between two walls, pulled at its middle, takes the shape of a tent.
    let string = Problem::new(&[0.0; CELLS], |x, g| {
        let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
        (0..CELLS).for_each(|i| g[i] = 2.0 * x[i] - at(i.wrapping_sub(1)) - at(i + 1));
        let energy = (0..CELLS).map(|i| x[i] * g[i] / 2.0).sum::<f64>();
        g[CELLS / 2] -= 0.01;
        energy - 0.01 * x[CELLS / 2]
    });
    let tent: Vec<_> = (0..CELLS).map(|i| 0.005 * (i + 1).min(CELLS - i) as f64).collect();
    let solution = Description::Grid(vec![CELLS]).solve(&string, FIELD_SETUP);
    assert_near(&solution.x, &tent, 1e-3);
    // With a diagonal matrix the load is felt one cell farther at each evaluation.
    assert!(solution.evaluations < CELLS / 2 / 4, "{}", solution.evaluations);
}

#[test]
fn they_stay_put_among_bounds() {
    let case = Case::water_layer();
    let n = case.unheld.n();
    // The first row starts on the lower bound.
    let problem = case.with_zeroed_gradient(true).bounded(&vec![0.25; n], &vec![0.6; n]);
    let solution = case.description.solve(&problem, case.setup);
    case.assert_unmoved(&problem.start, &solution.x);
    assert!(solution.x.contains(&0.6));
    assert_near(&solution.x, &problem.solve("lbfgsb gradient_tolerance=1e-8").x, 1e-5);

    let case = Case::molecule("auto");
    let limits = |offset: f64| case.unheld.start.iter().map(|x| x + offset).collect::<Vec<_>>();
    let problem = case.with_zeroed_gradient(true).bounded(&limits(-0.1), &limits(0.1));
    let solution = case.description.solve(&problem, case.setup);
    case.assert_unmoved(&problem.start, &solution.x);
    assert!((0..problem.n()).any(|i| solution.x[i] == problem.upper[i]));
}

#[test]
fn they_stay_put_in_floats() {
    let widened = |x: &[f32]| x.iter().copied().map(f64::from).collect::<Vec<_>>();
    for case in cases() {
        let problem = case.with_zeroed_gradient(true);
        let mut solver = case.description.solver(&problem, case.setup);
        solver.set("gradient_tolerance", 1e-4).unwrap();
        let mut x: Vec<_> = problem.start.iter().map(|&x| x as f32).collect();
        let (start, mut g) = (widened(&x), x.clone());
        let status = solver.minimize_f32(&mut x, &mut 0.0, &mut g, |x, g| {
            let (f, gradient) = problem.evaluate(&widened(x));
            g.iter_mut().zip(gradient).for_each(|(g, exact)| *g = exact as f32);
            f as f32
        });
        assert_eq!(status.unwrap(), Status::Converged, "{}", solver.message());
        case.assert_unmoved(&start, &widened(&x));
    }
}

#[test]
fn a_warm_start_follows_what_the_host_holds_now() {
    for case in cases() {
        let mut solver = case.description.solver(&case.unheld, case.setup);
        let free = converged(&case.unheld, &mut solver);
        let mut problem = case.with_zeroed_gradient(true);
        for seed in 0..2 {
            problem.start = shaken(&free.x, 0.02, seed);
            solver.warm_start();
            case.assert_unmoved(&problem.start, &converged(&problem, &mut solver).x);
        }
        solver.warm_start();
        let released = converged(&case.unheld, &mut solver);
        assert!(case.held.iter().all(|&i| released.x[i] != case.unheld.start[i]));
    }
}

#[test]
fn a_checkpoint_at_any_moment_keeps_what_has_been_found() {
    for case in [Case::water_layer(), Case::molecule("auto"), Case::molecule("auto curved_steps=off")] {
        let problem = case.with_zeroed_gradient(true);
        let resumed = case.description.solve_resuming_at_every_moment(&problem, case.setup);
        assert!(resumed == case.description.solve(&problem, case.setup), "{:?}", case.description);
    }
}

#[test]
fn ranks_stay_in_step_when_one_of_them_holds_some_or_all_of_its_variables() {
    let case = Case::water_layer();
    let problem = case.with_zeroed_gradient(true);
    for rows in [[10, 10], [4, 16]] {
        let ends = on_ranks(&rows.map(|rows| rows * SECTION[0]), |rank| {
            let mut solver = rank.solver(&problem, case.setup);
            solver.set_grid(&[SECTION[0], rows[rank.number]]).unwrap();
            rank.solve(&problem, &mut solver, |_, _, _, _| {}).unwrap().pop().unwrap()
        });
        let (status, x) = &ends[0];
        assert_eq!(*status, Status::Converged);
        case.assert_unmoved(&problem.start, x);
        assert_near(x, &case.with_equal_bounds().solve("lbfgsb gradient_tolerance=1e-8").x, 1e-5);
    }
}

#[test]
fn an_l1_term_takes_variables_that_f_ignores_to_zero() {
    let case = Case::water_layer();
    let problem = case.with_zeroed_gradient(false).with_l1(1e-3);
    let solution = case.description.solve(&problem, case.setup);
    assert!(case.held.iter().all(|&i| solution.x[i] == 0.0));
}
