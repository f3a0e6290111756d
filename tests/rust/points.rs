//! Fields at points.

pub mod meshes;
mod spread;

use crate::allocation::{allocated_by, kept_by};
use crate::checkpoints::saved;
use crate::dense::dot;
use crate::grids::{assert_refused, converged, rearranged};
use crate::problems::*;
use meshes::Mesh;
use varmet::{ErrorKind, Solver, Status};

/// The setup that ends at this `share` of the first f. The least f must be zero.
fn to_a_share(problem: Problem, share: f64) -> (Problem, String) {
    let target = share * problem.evaluate(&problem.start).0;
    (problem, format!("auto gradient_tolerance=0 memory=20 target_value={target:e}"))
}

#[track_caller]
fn reached(problem: &Problem, solver: &mut Solver) -> Solution {
    let solution = problem.solve_with(solver, |_, _, _| {});
    assert_eq!(solution.status, Status::TargetReached, "{}", solution.message);
    solution
}

fn evaluations(mesh: &Mesh) -> usize {
    let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-9);
    reached(&problem, &mut mesh.solver(&problem, &setup)).evaluations
}

#[test]
fn meshes_of_every_kind_save_most_evaluations() {
    let meshes = [
        ("a line, graded a thousandfold", Mesh::new(&[(300, 1.0, 1e3)], 1)),
        ("a plane", Mesh::square(40)),
        ("a boundary layer", Mesh::new(&[(30, 1.0, 1.0), (40, 1.0, 1e3)], 2)),
        ("space", Mesh::new(&[(16, 1.0, 4.0), (14, 1.0, 1.0), (12, 0.8, 2.0)], 3)),
        ("an ice sheet", Mesh::new(&[(20, 1.0, 3.0), (15, 1.0, 1.0), (6, 1e-2, 1.0)], 4)),
        ("a cylinder", Mesh::square(36).mapped(|p| vec![(5.0 * p[0]).cos(), 5.0 * p[1], (5.0 * p[0]).sin()])),
        ("repeated points", Mesh::square(28).doubled(0.0, 30.0)),
        (
            "a far outlier",
            Mesh::square(30).mapped(|p| vec![p[0], p[1], if p[0] + p[1] < 0.03 { 1e9 } else { 0.0 }]),
        ),
        ("two pieces", Mesh::square(28).doubled(40.0, 0.0)),
    ];
    for (name, mesh) in meshes {
        let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-9);
        let solution = reached(&problem, &mut mesh.solver(&problem, &setup));
        assert!(mesh.error(&solution.x) < 1e-3, "{name}");
        let plain = problem.solve(&format!("{setup} max_evaluations={}", 3 * solution.evaluations));
        assert_eq!(
            plain.status,
            Status::EvaluationLimit,
            "{name}: {} {}",
            solution.evaluations,
            plain.evaluations
        );
    }
}

#[test]
fn sixteen_times_the_points_add_few_evaluations() {
    let [coarse, fine] = [30, 120].map(|side| evaluations(&Mesh::square(side)));
    assert!(2 * fine <= 3 * coarse, "{coarse} {fine}");
}

#[test]
fn the_units_and_the_origin_do_not_matter() {
    let mesh = Mesh::square(30);
    let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-9);
    for (unit, origin) in [(1e-200, 0.0), (1e200, 0.0), (1e3, 7e6)] {
        let mut other = mesh.clone().mapped(|p| p.iter().map(|x| origin + unit * x).collect());
        other.volumes.iter_mut().for_each(|volume| *volume *= unit);
        assert!(
            reached(&problem, &mut other.solver(&problem, &setup)).evaluations.abs_diff(evaluations(&mesh))
                <= 1
        );
    }
}

#[test]
fn the_volumes_keep_the_mesh_out_of_a_model() {
    let mesh = Mesh::square(36);
    let (problem, setup) = to_a_share(mesh.survey(), 1e-8);
    let [described, plain] =
        [mesh.solver(&problem, &setup), problem.solver(&setup)].map(|mut it| reached(&problem, &mut it));
    let errors = [&described, &plain].map(|solution| mesh.error(&solution.x));
    assert!(2 * described.evaluations < plain.evaluations && 3.0 * errors[0] < errors[1], "{errors:?}");
}

#[test]
fn fields_may_differ_in_units_and_be_interleaved_before_other_variables() {
    let (mesh, count) = (Mesh::square(24), 24 * 24);
    let in_units = |order: Vec<usize>| {
        let units = order.iter().map(|i| [1.0, 1e-4, 50.0][i / count]).collect();
        to_a_share(rearranged(mesh.diffusion(3), order, units), 1e-9)
    };
    let (problem, setup) = in_units((0..3 * count).collect());
    let in_turn = reached(&problem, &mut mesh.solver(&problem, &setup)).evaluations;
    assert!(in_turn <= 2 * evaluations(&mesh), "{in_turn}");

    let (fields, setup) = in_units((0..3 * count).map(|i| i % 3 * count + i / 3).collect());
    let problem = Problem::new(&vec![0.0; 3 * count + 1], move |x, g| {
        g[3 * count] = x[3 * count] - 0.5;
        (fields.objective)(&x[..3 * count], &mut g[..3 * count]) + (x[3 * count] - 0.5).powi(2) / 2.0
    });
    let mut solver = problem.solver(&setup);
    solver.set_points_layout(2, &mesh.coordinates, Some(&mesh.volumes), 3, 1).unwrap();
    assert!(reached(&problem, &mut solver).evaluations <= in_turn + 10);
}

#[test]
fn bounds_and_masked_gradients_give_the_answer_of_plain_auto() {
    let (mesh, setup) = (Mesh::square(30), "auto gradient_tolerance=1e-8");
    let is_held: Vec<bool> = mesh.coordinates.chunks(2).map(|p| p[1] > 0.8).collect();
    let (inner, mask) = (mesh.diffusion(1), is_held.clone());
    let masked = Problem::new(&[0.25; 900], move |x, g| {
        let f = (inner.objective)(x, g);
        g.iter_mut().zip(&mask).filter(|(_, is_held)| **is_held).for_each(|(g, _)| *g = 0.0);
        f
    });
    let problem = masked.bounded(&[-0.6; 900], &[0.7; 900]);
    let [described, plain] =
        [mesh.solver(&problem, setup), problem.solver(setup)].map(|mut it| converged(&problem, &mut it));
    assert_near(&described.x, &plain.x, 1e-5);
    assert!(described.x.iter().zip(&is_held).all(|(&x, is_held)| !is_held || x == 0.25));
    assert!(2 * described.evaluations < plain.evaluations, "{} {}", described.evaluations, plain.evaluations);
}

#[test]
fn points_that_do_not_suit_cost_little() {
    let (mesh, mut random) = (Mesh::square(20), fastrand::Rng::with_seed(6));
    let places: Vec<f64> = (0..800).map(|_| random.f64()).collect();
    let descriptions = [
        Mesh::new(&[(20, 1.0, 100.0), (20, 1.0, 100.0)], 7),
        Mesh { coordinates: places, ..mesh.clone() },
        mesh.clone().mapped(|_| vec![3.0, 4.0, 5.0]),
    ];
    let problems =
        [mesh.diffusion(1), diagonal_quadratic(400, |t| 1.0 + 9.0 * t), rosenbrock(400), springs(400)];
    for (k, problem) in problems.iter().enumerate() {
        let plain = converged(problem, &mut problem.solver("auto")).evaluations;
        for (j, wrong) in descriptions.iter().enumerate() {
            let described = converged(problem, &mut wrong.solver(problem, "auto")).evaluations;
            assert!(described as f64 <= 1.4 * plain as f64 + 5.0, "{k} {j}: {described} {plain}");
        }
    }
}

#[test]
fn a_checkpoint_at_any_moment_goes_on_with_the_same_bits() {
    let mesh = Mesh::square(12).doubled(0.0, 5.0);
    let problem = mesh.diffusion(2).bounded(&[-0.6; 576], &[0.7; 576]);
    let (solver, reloaded) =
        (|| mesh.solver(&problem, "auto memory=4"), |it: &Solver| Solver::load_buffer(&saved(it)).unwrap());
    let resumed = problem.solve_with(&mut reloaded(&solver()), |solver, _, _| *solver = reloaded(solver));
    assert!(resumed == converged(&problem, &mut solver()), "{}", resumed.message);
}

#[test]
fn a_warm_start_keeps_the_scales() {
    let mesh = Mesh::square(30);
    let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-6);
    let mut solver = mesh.solver(&problem, &setup);
    let cold = reached(&problem, &mut solver).evaluations;
    solver.warm_start();
    solver.set_points(2, &mesh.coordinates, Some(&mesh.volumes)).unwrap();
    assert!(reached(&problem, &mut solver).evaluations + 2 < cold);
}

#[test]
fn floats_gain_as_much() {
    let mesh = Mesh::square(30);
    let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-7);
    let (mut solver, mut x, mut f, mut g) = (mesh.solver(&problem, &setup), [0.0_f32; 900], 0.0, [0.0; 900]);
    while !solver.step_f32(&mut x, &mut f, &mut g).unwrap().is_final() {
        let (value, gradient) = problem.evaluate(&x.map(f64::from));
        (f, g) = (value as f32, std::array::from_fn(|i| gradient[i] as f32));
    }
    assert!(
        mesh.error(&x.map(f64::from)) < 1e-3
            && solver.get_int("evaluations").unwrap() as usize <= evaluations(&mesh)
    );
}

#[test]
fn the_inverse_hessian_is_symmetric_and_definite() {
    let (mesh, mut random) = (Mesh::square(20), fastrand::Rng::with_seed(5));
    let (problem, [u, v]) =
        (mesh.diffusion(1), [(); 2].map(|()| (0..400).map(|_| random.f64()).collect::<Vec<_>>()));
    problem.solve_with(&mut mesh.solver(&problem, "auto"), |solver, status, _| {
        if status == Status::NewIterate {
            let [mut h_u, mut h_v] = [u.clone(), v.clone()];
            [&mut h_u, &mut h_v].into_iter().for_each(|v| solver.apply_inverse_hessian(v).unwrap());
            assert!(dot(&u, &h_u) > 0.0 && (dot(&v, &h_u) / dot(&u, &h_v) - 1.0).abs() < 1e-10);
        }
    });
}

#[test]
fn many_points_take_little_memory_and_give_the_same_bits_on_any_threads() {
    let (mesh, n) = (Mesh::new(&[(36, 1.0, 2.0), (34, 1.0, 1.0), (30, 1.0, 1.0)], 8), 36 * 34 * 30);
    let problem = mesh.diffusion(1);
    let [(plain, _), (described, alone), (_, threaded)] =
        [(false, 1), (true, 1), (true, 3)].map(|(is_told, threads)| {
            let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; n]);
            let mut solver = problem.solver(&format!("auto memory=2 threads={threads}"));
            let kept = kept_by(|| {
                is_told.then(|| solver.set_points(3, &mesh.coordinates, Some(&mesh.volumes)).unwrap());
                solver.step(&mut x, &mut f, &mut g).unwrap();
            });
            let later = allocated_by(|| {
                for _ in 0..7 {
                    f = (problem.objective)(&x, &mut g);
                    solver.step(&mut x, &mut f, &mut g).unwrap();
                }
            });
            assert!(later == 0 || threads > 1);
            (kept, x)
        });
    assert!(described - plain <= 60 * 8 * n && alone == threaded, "{}", (described - plain) / (8 * n));
}

#[test]
fn a_bad_description_is_refused_and_changes_nothing() {
    let mesh = Mesh::square(10);
    let (problem, Mesh { coordinates, volumes, .. }) = (mesh.diffusion(1), &mesh);
    let with = |values: &[f64], value: f64| [&values[..7], &[value], &values[8..]].concat();
    let mut solver = mesh.solver(&problem, "auto");
    let mut refused = |dimension, coordinates: &[f64], volumes: Option<&[f64]>, cause| {
        assert_refused(solver.set_points(dimension, coordinates, volumes), ErrorKind::BadArgument, cause)
    };
    refused(0, coordinates, None, "not 0");
    refused(4, coordinates, None, "not 4");
    refused(3, coordinates, None, "200 coordinates are not 3 for each");
    refused(2, &coordinates[..60], None, "30 points do not divide n = 100");
    refused(1, coordinates, None, "200 points do not divide");
    refused(2, &[], None, "0 points");
    refused(2, coordinates, Some(&volumes[1..]), "99 volumes for 100 points");
    for bad in [f64::NAN, f64::INFINITY] {
        refused(2, &with(coordinates, bad), None, "index 3");
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(2, coordinates, Some(&with(volumes, bad)), "index 7");
    }
    assert_refused(
        solver.set_points_layout(2, coordinates, None, 1, 1),
        ErrorKind::BadArgument,
        "less 1 other",
    );
    assert!(converged(&problem, &mut solver) == converged(&problem, &mut mesh.solver(&problem, "auto")));
    assert_refused(solver.set_points(2, coordinates, None), ErrorKind::WrongMoment, "reset");
    assert_refused(problem.solver("lbfgsb").set_points(2, coordinates, None), ErrorKind::Unsupported, "auto");
}
