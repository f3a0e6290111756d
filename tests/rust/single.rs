//! A history in single precision, and callers whose arrays are floats.

use crate::allocation::{allocated_by, vectors_allocated};
use crate::checkpoints::saved;
use crate::problems::*;
use varmet::{ErrorKind, Solver, Status};

const SINGLE: &str = "history_precision=single";

fn boxed_springs(n: usize) -> Problem {
    springs(n).bounded(&vec![-0.1; n], &vec![7.0; n])
}

#[test]
fn a_single_history_takes_the_steps_of_a_double_one() {
    // Sizes on both sides of a strip and of a block, and memories on both sides of the widest kernel.
    for (n, memory) in [(7, 3), (100, 10), (100, 30), (4200, 5), (8203, 14)] {
        for (method, problem) in [
            ("lbfgs", rosenbrock(n)),
            ("owlqn l1_weight=0.2", boxed_springs(n)),
            ("auto", springs(n)),
            ("auto", boxed_springs(n)),
        ] {
            let setup = format!("{method} memory={memory} max_iterations=16");
            let (double, single) = (problem.solve(&setup), problem.solve(&format!("{setup} {SINGLE}")));
            assert!(double.iterates[2] != single.iterates[2], "{setup}, n = {n}: nothing was rounded");
            double.iterates.iter().zip(&single.iterates).for_each(|(a, b)| assert_near(a, b, 1e-3));
        }
    }
}

#[test]
fn a_single_history_reaches_the_accuracy_of_doubles() {
    let mut random = fastrand::Rng::with_seed(1);
    for draw in 0..100 {
        let problem = random_box_quadratic(&mut random);
        let solution =
            problem.solve(&format!("auto memory={} gradient_tolerance=1e-11 {SINGLE}", 1 + draw % 9));
        assert!(problem.gradient_norm(&solution.x) <= 1e-11, "draw {draw}: {}", solution.message);
    }
}

#[test]
fn the_range_of_a_float_is_no_limit_to_the_history() {
    let count = |f_unit: f64, x_unit: f64| {
        let inner = springs(50);
        let problem = Problem::new(&[0.0; 50], move |x, g| {
            let f = (inner.objective)(&x.iter().map(|x| x / x_unit).collect::<Vec<_>>(), g);
            g.iter_mut().for_each(|g| *g *= f_unit / x_unit);
            f_unit * f
        });
        let tolerance = 1e-8 * f_unit / x_unit;
        let solution = problem
            .solve(&format!("lbfgs {SINGLE} initial_step={x_unit:e} gradient_tolerance={tolerance:e}"));
        assert_eq!(solution.status, Status::Converged, "{}", solution.message);
        solution.evaluations
    };
    for (f_unit, x_unit) in [(1e-120, 1.0), (1e120, 1.0), (1.0, 1e-70), (1.0, 1e70), (1e-90, 1e-60)] {
        assert!(count(f_unit, x_unit).abs_diff(count(1.0, 1.0)) <= 2, "{f_unit:e}, {x_unit:e}");
    }
}

#[test]
fn a_single_history_changes_no_bit_with_threads_or_a_checkpoint() {
    let (problem, setup) = (boxed_springs(40_001), format!("auto memory=3 max_iterations=5 {SINGLE}"));
    let reloaded = problem.solve_with(&mut problem.solver(&format!("{setup} threads=3")), |solver, _, _| {
        *solver = Solver::load_buffer(&saved(solver)).unwrap();
    });
    assert!(reloaded == problem.solve(&setup));
}

#[test]
fn single_precision_needs_m_plus_4_vectors_and_no_copy_of_the_callers() {
    const N: usize = 400_000;
    assert!((14.0..14.25).contains(&vectors_allocated(&springs(N), &format!("auto {SINGLE}"))));
    let (mut solver, mut x, mut g) = (Solver::new(N, "auto").unwrap(), vec![0.0; N], vec![0.0; N]);
    let bytes = allocated_by(|| assert_eq!(solver.step_f32(&mut x, &mut 0.0, &mut g), Ok(Status::Evaluate)));
    assert!(bytes < 14 * 8 * N + 4 * N, "{bytes}");
}

/// `problem` as a code in single precision computes it, and the evaluated points.
fn solve_in_floats(
    problem: &Problem,
    solver: &mut Solver,
    reloads: bool,
) -> (Status, Vec<Vec<f64>>, Vec<f64>) {
    let widened = |v: &[f32]| v.iter().map(|&v| f64::from(v)).collect::<Vec<_>>();
    let mut x: Vec<_> = problem.start.iter().map(|&x| x as f32).collect();
    let (mut f, mut g, mut points) = (0.0, vec![0.0; x.len()], Vec::new());
    loop {
        let status = solver.step_f32(&mut x, &mut f, &mut g).unwrap();
        if reloads {
            *solver = Solver::load_buffer(&saved(solver)).unwrap();
            x.fill(f32::NAN);
            assert_eq!(solver.recall_f32(&mut x, &mut f, &mut g), Ok(status));
        }
        let point = widened(&x);
        assert!((0..x.len()).all(|i| problem.lower[i] <= point[i] && point[i] <= problem.upper[i]));
        let (true_f, true_g) = problem.evaluate(&point);
        let rounded = (true_f as f32, true_g.iter().map(|&g| g as f32).collect::<Vec<_>>());
        if status == Status::Evaluate {
            (f, g) = rounded;
            points.push(point);
            assert!(points.len() < 5000, "{solver:?} does not end");
        } else {
            assert_eq!((f, &g), (rounded.0, &rounded.1), "x, f and g belong together");
            if status.is_final() {
                return (status, points, point);
            }
        }
    }
}

#[test]
fn every_method_serves_a_caller_in_single_precision() {
    for entry in general_methods() {
        // The lower bound -0.1 is no float.
        let problem = springs_for(entry, 50);
        let mut solver = problem.solver(entry.name);
        let (status, points, x) = solve_in_floats(&problem, &mut solver, false);
        assert_eq!(status, Status::Converged, "{}: {}", entry.name, solver.message());
        assert_near(&x, &problem.solve(entry.name).x, 1e-2);
        assert!(
            solve_in_floats(&problem, &mut problem.solver(entry.name), true).1 == points,
            "{}",
            entry.name
        );
    }
}

#[test]
fn a_solve_in_floats_ends_soon_after_it_reaches_their_resolution() {
    for problem in [rosenbrock(2), rosenbrock(30), springs(500), boxed_springs(500).affine(1e6, 1e9)] {
        let reference = problem.solve("auto");
        let mut solver = problem.solver("auto gradient_tolerance=0");
        let (status, points, x) = solve_in_floats(&problem, &mut solver, false);
        assert!(
            status == Status::Stalled || solver.get_real("gradient_norm") == Ok(0.0),
            "{}",
            solver.message()
        );
        assert!(points.len() <= reference.evaluations * 3 / 2 + 20, "{}", solver.message());
        assert_near(&x, &reference.x, 1e-3);
    }
}

#[test]
fn a_first_trial_in_floats_moves_large_variables() {
    let problem = Problem::new(&[3e8; 100], |x, g| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = (x - 2e8) * 1e-8);
        g.iter().map(|g| g * g * 5e7).sum::<f64>() - 1e12
    });
    let (status, points, x) = solve_in_floats(&problem, &mut problem.solver("lbfgs"), false);
    assert!(status == Status::Converged && points[1] != points[0]);
    assert_near(&x, &[2e8; 100], 1e5);
}

#[test]
fn a_change_of_precision_and_bounds_without_a_float_are_refused() {
    let mut solver = springs(2).solver("auto");
    solver.step_f32(&mut [0.0; 2], &mut 0.0, &mut [0.0; 2]).unwrap();
    let error = solver.step(&mut [0.0; 2], &mut 0.0, &mut [0.0; 2]).unwrap_err();
    assert!(error.kind() == ErrorKind::BadArgument && error.to_string().contains("single precision"));

    let problem = springs(2).bounded(&[0.0, 0.1], &[1.0, 0.1]);
    let mut solver = problem.solver("auto");
    let error = solver.step_f32(&mut [0.0; 2], &mut 0.0, &mut [0.0; 2]).unwrap_err();
    assert!(error.kind() == ErrorKind::BadBounds && error.to_string().contains("index 1"), "{error}");
    assert!(problem.solve_with(&mut solver, |_, _, _| {}) == problem.solve("auto"));
}

#[test]
fn a_variable_at_its_rounding_does_not_end_the_solve_for_the_others() {
    let (others, mut x) = (rosenbrock(10), vec![1e7_f32 + 10.0]);
    x.extend(others.start.iter().map(|&x| x as f32));
    let mut solver = Solver::new(11, "auto").unwrap();
    let objective = |x: &[f32], g: &mut [f32]| {
        let wide: Vec<_> = x.iter().copied().map(f64::from).collect();
        let ((f, others_g), offset) = (others.evaluate(&wide[1..]), wide[0] - 1e7 - 1.0 / 3.0);
        g.iter_mut().zip([2.0 * offset].iter().chain(&others_g)).for_each(|(g, &wide)| *g = wide as f32);
        (f + offset * offset) as f32
    };
    solver.minimize_f32(&mut x, &mut 0.0, &mut [0.0; 11], objective).unwrap();
    assert!(solver.get_real("objective").unwrap() < 1.0, "{}", solver.message());
}

#[test]
fn the_rounding_of_f_high_on_a_wall_is_not_taken_for_noise_at_its_foot() {
    for k in 0..200 {
        let mut x = [0.05 + 0.002 * k as f32];
        let objective = |x: &[f32], g: &mut [f32]| {
            let (energy, slope) = lennard_jones(x[0].into());
            g[0] = slope as f32;
            energy as f32
        };
        let (mut solver, mut f) = (Solver::new(1, "auto").unwrap(), 0.0);
        solver.minimize_f32(&mut x, &mut f, &mut [0.0], objective).unwrap();
        assert!(f < -0.9999, "start {k}: {}", solver.message());
    }
}

#[test]
fn steps_that_do_not_move_a_float_soon_end_the_solve() {
    let mut solver = Solver::new(3, "auto").unwrap();
    solver.set("max_step", 1e-4).unwrap();
    let objective = |x: &[f32], g: &mut [f32]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * (x - 2000.0));
        x.iter().map(|x| (x - 2000.0).powi(2)).sum()
    };
    let status = solver.minimize_f32(&mut [3000.0; 3], &mut 0.0, &mut [0.0; 3], objective).unwrap();
    assert!(status == Status::Stalled && solver.get_int("evaluations").unwrap() < 20, "{}", solver.message());
}
