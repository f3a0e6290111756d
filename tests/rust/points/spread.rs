//! Points that lie on several ranks.

use super::{Mesh, to_a_share};
use crate::checkpoints::saved;
use crate::grids::assert_refused;
use crate::problems::Problem;
use crate::ranks::{Course, Rank, on_ranks};
use varmet::{ErrorKind, Solver, Status};

fn describe(solver: &mut Solver, mesh: &Mesh, rank: &Rank) {
    let axes: Vec<Vec<f64>> = (0..mesh.dimension)
        .map(|axis| mesh.coordinates.iter().copied().skip(axis).step_by(mesh.dimension).collect())
        .collect();
    let coordinates: Vec<f64> =
        (0..solver.n()).flat_map(|i| axes.iter().map(move |axis| rank.own(axis)[i])).collect();
    solver.set_points(mesh.dimension, &coordinates, Some(rank.own(&mesh.volumes))).unwrap();
}

/// Each rank's points are scattered over the whole mesh. Also returns the most numbers that one has exchanged.
fn course(
    mesh: &Mesh,
    problem: &Problem,
    setup: &str,
    sizes: &[usize],
    between: impl Fn(&Rank, &mut Solver, Status) + Sync,
) -> (Course, usize) {
    let results = on_ranks(sizes, |rank| {
        let mut solver = rank.solver(problem, setup);
        describe(&mut solver, mesh, rank);
        let course = rank.solve(problem, &mut solver, |solver, status, _, _| between(rank, solver, status));
        (course.unwrap(), rank.traffic())
    });
    results.into_iter().max_by_key(|(_, traffic)| *traffic).unwrap()
}

fn shares(count: usize, ranks: usize) -> Vec<usize> {
    (0..ranks).map(|rank| count * (rank + 1) / ranks - count * rank / ranks).collect()
}

fn evaluations(course: &Course) -> usize {
    course.iter().filter(|(status, _)| *status == Status::Evaluate).count()
}

#[test]
fn the_number_of_ranks_hardly_changes_the_evaluations() {
    let meshes = [
        (Mesh::square(90), shares(8100, 31)),
        (Mesh::square(50).doubled(0.0, 10.0), vec![4000, 0, 1, 999]),
        (Mesh::new(&[(30, 1.0, 9.0), (20, 1.0, 1.0), (6, 1e-3, 1.0)], 2), shares(3600, 7)),
        (Mesh::new(&[(3000, 1.0, 10.0)], 3), shares(3000, 5)),
    ];
    for (mesh, sizes) in meshes {
        let (problem, setup) = to_a_share(mesh.diffusion(1), 1e-9);
        let alone = problem.solve_with(&mut mesh.solver(&problem, &setup), |_, _, _| {}).evaluations;
        let (course, _) = course(&mesh, &problem, &setup, &sizes, |_, _, _| {});
        assert_eq!(course.last().unwrap().0, Status::TargetReached);
        assert!(
            evaluations(&course) as f64 <= 1.15 * alone as f64,
            "{sizes:?}: {} {alone}",
            evaluations(&course)
        );
    }
}

#[test]
fn the_ranks_leave_no_seams_in_a_model() {
    let mesh = Mesh::square(48);
    let (problem, setup) = to_a_share(mesh.survey(), 1e-8);
    let alone = problem.solve_with(&mut mesh.solver(&problem, &setup), |_, _, _| {});
    let (course, _) = course(&mesh, &problem, &setup, &shares(mesh.count(), 9), |_, _, _| {});
    let errors = [&course.last().unwrap().1, &alone.x].map(|x| mesh.error(x));
    assert!(errors[0] < 1.3 * errors[1], "{errors:?}");
}

#[test]
fn a_rank_exchanges_a_fixed_multiple_of_its_share_even_if_all_points_are_one() {
    let mut plane = Mesh::square(120).mapped(|p| vec![p[0], p[1], 0.0]);
    plane.coordinates[2] = 50.0;
    for mesh in [plane, Mesh::square(120).mapped(|_| vec![1.0, 2.0])] {
        let (_, traffic) =
            course(&mesh, &mesh.diffusion(1), "auto max_iterations=5", &[900; 16], |_, _, _| {});
        assert!(traffic < 5 * 2 * 25 * 900, "{traffic}");
    }
}

#[test]
fn points_resume_with_the_same_bits() {
    let mesh = Mesh::square(40);
    let problem = mesh.diffusion(1).bounded(&[-0.5; 1600], &[0.9; 1600]);
    let [resumed, straight] = [true, false].map(|resumes| {
        course(&mesh, &problem, "auto max_iterations=9", &[700, 0, 900], |rank, solver, status| {
            if resumes && status == Status::Evaluate {
                *solver = Solver::load_buffer(&saved(solver)).unwrap();
                rank.join(solver).unwrap();
            }
        })
    });
    assert!(resumed.0 == straight.0);
}

#[test]
fn one_ranks_mistake_is_an_error_on_all() {
    let mesh = Mesh::square(10);
    let (problem, line) = (mesh.diffusion(1), (0..100).map(f64::from).collect::<Vec<_>>());
    let mistakes = [
        (1, &line[..50], Some(&line[..50]), "volumes must be positive"),
        (2, &line[..], None, "the dimension"),
        (1, &line[..25], None, "the number of fields"),
        (1, &line[..50], Some(&line[50..]), "Some ranks have given the volumes"),
    ];
    on_ranks(&[50, 50], |rank| {
        let mut solver = rank.solver(&problem, "auto");
        for (dimension, coordinates, volumes, cause) in mistakes {
            let described = match rank.number {
                0 => solver.set_points(1, &line[50..], None),
                _ => solver.set_points(dimension, coordinates, volumes),
            };
            let solved = described.and_then(|()| rank.solve(&problem, &mut solver, |_, _, _, _| {}));
            assert_refused(solved, ErrorKind::BadArgument, if rank.number == 0 { "" } else { cause });
        }
        describe(&mut solver, &mesh, rank);
        rank.join_to_reduce(&mut solver).unwrap();
        assert_refused(
            rank.solve(&problem, &mut solver, |_, _, _, _| {}),
            ErrorKind::Unsupported,
            "must exchange",
        );
        rank.join(&mut solver).unwrap();
        assert_eq!(
            rank.solve(&problem, &mut solver, |_, _, _, _| {}).unwrap().last().unwrap().0,
            Status::Converged
        );
        solver.warm_start();
        rank.join_to_reduce(&mut solver).unwrap();
        assert_refused(
            rank.solve(&problem, &mut solver, |_, _, _, _| {}),
            ErrorKind::Unsupported,
            "must exchange",
        );
    });
}

#[test]
fn a_rank_may_have_other_variables_alone() {
    let mesh = Mesh::square(20);
    let field = mesh.diffusion(1);
    let problem = Problem::new(&[0.0; 401], move |x, g| {
        g[400] = x[400] - 2.0;
        (field.objective)(&x[..400], &mut g[..400]) + (x[400] - 2.0).powi(2) / 2.0
    });
    on_ranks(&[400, 1], |rank| {
        let (mut solver, count) = (rank.solver(&problem, "auto"), 400 * (1 - rank.number));
        solver
            .set_points_layout(
                2,
                &mesh.coordinates[..2 * count],
                Some(&mesh.volumes[..count]),
                1,
                rank.number,
            )
            .unwrap();
        let (status, x) = rank.solve(&problem, &mut solver, |_, _, _, _| {}).unwrap().pop().unwrap();
        assert!(status == Status::Converged && mesh.error(&x[..400]) < 1e-3 && (x[400] - 2.0).abs() < 1e-4);
    });
}
