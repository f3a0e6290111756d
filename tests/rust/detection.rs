//! `structure=detect`, and the layouts of a grid that it can find.

use crate::atoms::systems::{chain, cluster, crystal, shaken};
use crate::checkpoints::saved;
use crate::dense::dot;
use crate::grids::{diffusion, indices, rearranged};
use crate::problems::*;
use crate::ranks::on_ranks;
use fastrand::Rng;
use varmet::{Atoms, ErrorKind, Solver, Status};

const PLAIN: &str = "auto gradient_tolerance=1e-6";
const DETECT: &str = "auto gradient_tolerance=1e-6 structure=detect";
const NOTHING: &str = "No atoms or grid were detected";

#[track_caller]
fn detected(problem: &Problem, finding: &str) -> Solution {
    let solution = problem.solve(DETECT);
    assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    assert!(solution.message.contains(finding), "{finding}: {}", solution.message);
    assert!(problem.gradient_norm(&solution.x) <= 1e-6);
    solution
}

#[track_caller]
fn assert_gains(problem: &Problem, finding: &str, largest_share: f64) {
    let (found, plain) = (detected(problem, finding).evaluations, problem.solve(PLAIN).evaluations);
    assert!(found as f64 <= largest_share * plain as f64, "{finding}: {found} against {plain}");
}

/// Variable i is variable `source(i)` of the `problem`.
fn reordered(problem: Problem, source: impl Fn(usize) -> usize) -> Problem {
    let n = problem.n();
    rearranged(problem, (0..n).map(source).collect(), vec![1.0; n])
}

fn by_axis(problem: Problem) -> Problem {
    let atoms = problem.n() / 3;
    reordered(problem, |i| i % atoms * 3 + i / atoms)
}

/// A round hill, off the centre.
fn hill(extents: &[usize], cell: usize) -> f64 {
    let squared = indices(extents, cell).map(|(i, extent, _)| (i as f64 / extent as f64 - 0.4).powi(2));
    20.0 * (-8.0 * squared.sum::<f64>()).exp()
}

/// So many fields one after another, each with a stiffness and a start of its own, and then so many other variables.
fn fields(extents: &[usize], count: usize, others: usize) -> Problem {
    let field = diffusion(extents, false);
    let size = field.n();
    let start: Vec<_> =
        (0..count * size + others).map(|i| hill(extents, i % size) + 1.5 * (i / size) as f64).collect();
    Problem::new(&start, move |x, g| {
        let mut f = 0.0;
        for k in 0..count {
            let (value, gradient) = field.evaluate(&x[k * size..][..size]);
            let stiffness = 1.0 + 2.0 * k as f64;
            g[k * size..].iter_mut().zip(gradient).for_each(|(g, own)| *g = stiffness * own);
            f += stiffness * value;
        }
        for i in count * size..x.len() {
            g[i] = x[i] + 1.0;
            f += g[i] * g[i] / 2.0;
        }
        f
    })
}

fn interleaved(extents: &[usize], components: usize, others: usize) -> Problem {
    let size: usize = extents.iter().product();
    let source = |i: usize| if i < components * size { i % components * size + i / components } else { i };
    reordered(fields(extents, components, others), source)
}

#[test]
fn a_molecule_takes_the_same_steps_in_both_orders() {
    assert_gains(&chain(10).0, "30 atoms", 0.4);
    let (first, second) = (detected(&chain(10).0, "30 atoms"), detected(&by_axis(chain(10).0), "30 atoms"));
    assert!(first.evaluations.abs_diff(second.evaluations) <= 2);
    for (x, other) in first.iterates.iter().zip(&second.iterates).take(10) {
        assert_near(&(0..90).map(|k| other[k % 3 * 30 + k / 3]).collect::<Vec<_>>(), x, 1e-6);
    }
}

#[test]
fn atoms_are_found_with_some_frozen() {
    let held = || {
        let mut problem = chain(10).0;
        problem.lower[..9].copy_from_slice(&problem.start[..9]);
        problem.upper[..9].copy_from_slice(&problem.start[..9]);
        problem
    };
    let free = chain(10).0;
    let masked = Problem::new(&free.start.clone(), move |x, g| {
        let f = (free.objective)(x, g);
        g[..9].fill(0.0);
        f
    });
    assert_eq!(detected(&masked, "30 atoms").x[..9], masked.start[..9]);
    [held(), by_axis(held()), masked].iter().for_each(|problem| assert_gains(problem, "30 atoms", 0.6));
}

#[test]
fn atoms_are_found_with_noisy_forces() {
    let exact = chain(10).0;
    let noisy = Problem::new(&exact.start, |x, g| {
        let (f, gradient) = chain(10).0.evaluate(x);
        g.copy_from_slice(&shaken(&gradient, 1e-3, f.to_bits()));
        f
    });
    let solution = noisy.solve("auto structure=detect gradient_tolerance=1e-2");
    assert!(solution.message.contains("30 atoms"), "{}", solution.message);
    assert!(exact.gradient_norm(&solution.x) <= 1.1e-2);
}

#[test]
fn a_periodic_crystal_is_found() {
    assert_gains(&crystal([4, 4, 4], None).0, "64 atoms", 1.2);
}

#[test]
fn a_long_oblique_crystal_does_not_lose() {
    assert_gains(&crystal([12, 3, 3], None).0, "108 atoms", 1.1);
}

/// The sites of a `crystal`, without its shaking.
fn sites(cells: [usize; 3]) -> Vec<f64> {
    let start = crystal(cells, None).0.start;
    start.iter().map(|x| (x * 2_f64.sqrt() / 2.5).round() * 2.5 / 2_f64.sqrt()).collect()
}

#[test]
fn a_slanted_cell_gains_as_if_it_were_given() {
    for (cells, is_perfect) in [([12, 3, 3], false), ([4, 5, 6], false), ([7, 5, 5], true)] {
        let (mut problem, cell) = crystal(cells, None);
        if is_perfect {
            // Only the neighbours of one atom in the middle feel a force.
            let middle = problem.n() / 6 * 3;
            problem.start = sites(cells);
            problem.start[middle] += 0.3;
        }
        let mut solver = problem.solver(PLAIN);
        solver.set_atoms(Atoms::unknown(problem.n() / 3).cell(cell)).unwrap();
        let given = problem.solve_with(&mut solver, |_, _, _| {}).evaluations;
        let found = detected(&problem, "cell = ").evaluations;
        assert!(found <= given + 2, "{cells:?}: {found} against {given}");
    }
}

#[test]
fn a_cluster_that_could_fill_space_has_no_cell() {
    for seed in 0..4 {
        let solution = detected(&cluster(&shaken(&sites([4, 4, 4]), 0.1, seed)), "64 atoms");
        assert!(!solution.message.contains("cell = "), "{}", solution.message);
    }
}

#[test]
fn a_solid_whose_cell_is_too_small_to_tell_is_left_to_plain_auto() {
    let problem = crystal([3, 2, 2], None).0;
    assert!(detected(&problem, NOTHING).iterates == problem.solve(PLAIN).iterates);
}

#[test]
fn grids_of_rank_1_to_3_are_found() {
    for extents in [&[400][..], &[37, 23], &[23, 19, 17]] {
        let name = extents.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        assert_gains(&fields(extents, 1, 0), &format!("1 field on the grid {name}"), 0.6);
    }
}

#[test]
fn the_grid_of_an_oblique_wave_is_found() {
    assert_gains(&diffusion(&[37, 23], false), "1 field on the grid 37x23", 0.6);
}

#[test]
fn short_axes_are_found() {
    assert_gains(&fields(&[14, 11, 9], 1, 0), "1 field on the grid 14x11x9", 0.6);
}

#[test]
fn a_grid_of_rank_4_is_found() {
    assert_gains(&fields(&[13, 12, 11, 10], 1, 0), "1 field on the grid 13x12x11x10", 0.6);
}

#[test]
fn fields_are_found() {
    assert_gains(&fields(&[31, 20], 3, 0), "3 fields on the grid 31x20", 0.5);
}

#[test]
fn a_line_of_data_is_not_the_end_of_an_axis() {
    let field = diffusion(&[40, 30], false);
    let truth: Vec<_> = (0..1200).map(|cell| hill(&[40, 30], cell)).collect();
    let (zero, origin) = (vec![0.0; 1200], field.evaluate(&[0.0; 1200]).1);
    // Heights are known along one row and three columns, of which one halves the rows.
    let survey = Problem::new(&zero, move |x, g| {
        let (mut f, smoothing) = (0.0, field.evaluate(x).1);
        for i in 0..x.len() {
            let is_seen = i / 40 == 11 || [7, 20, 31].contains(&(i % 40));
            let (misfit, bend) = (if is_seen { x[i] - truth[i] } else { 0.0 }, smoothing[i] - origin[i]);
            g[i] = misfit + bend;
            f += (misfit * misfit + x[i] * bend) / 2.0;
        }
        f
    });
    detected(&survey, "1 field on the grid 40x30");
}

#[test]
fn two_rough_fields_of_unlike_signs_are_told_apart() {
    // Both feel the same misfit through slopes of their own, as the displacements of an image do.
    const CELLS: usize = 40 * 30;
    let [misfit, slopes @ ..] = [1, 2, 3].map(|seed| {
        let noise = shaken(&[0.0; CELLS], 1.0, seed);
        let blurred = |cell: usize| (0..16).map(|k| noise[(cell + k % 4 + 40 * (k / 4)) % CELLS]).sum();
        (0..CELLS).map(blurred).collect::<Vec<f64>>()
    });
    let start: Vec<_> = slopes.iter().flatten().zip(misfit.iter().cycle()).map(|(a, b)| a * b).collect();
    let problem = Problem::new(&start, move |x, g| {
        (0..x.len()).for_each(|i| g[i] = (1.0 + misfit[i % CELLS].abs()) * x[i]);
        dot(x, g) / 2.0
    });
    detected(&problem, "2 fields on the grid 40x30");
}

#[test]
fn components_and_others_are_found() {
    assert_gains(&interleaved(&[31, 20], 3, 0), "grid 31x20, with 3 side by side", 0.5);
    assert_gains(&interleaved(&[31, 20], 3, 2), "grid 31x20, with 3 side by side", 0.5);
    assert_gains(&fields(&[31, 20], 1, 3), "1 field on the grid 31x20", 0.5);
}

#[test]
fn a_problem_without_structure_takes_the_steps_of_plain_auto() {
    let mut random = Rng::with_seed(1);
    for n in [90, 300, 600, 1024] {
        let weights = shaken(&vec![1.0; n], 0.95, random.u64(..));
        let mut problem = diagonal_quadratic(n, |i| weights[i as usize - 1]);
        problem.start = shaken(&problem.start, 3.0, random.u64(..));
        assert!(detected(&problem, NOTHING).iterates == problem.solve(PLAIN).iterates, "n = {n}");
    }
}

#[test]
fn small_and_degenerate_problems_end_as_with_plain_auto() {
    let mut random = Rng::with_seed(2);
    let boxes = (0..100).map(|_| random_box_quadratic(&mut random));
    let sizes = (1..=12).chain(63..=70);
    let scaled = [1e-200, 1e150, f64::NAN].map(|scale| chain(3).0.affine(scale, 0.0));
    let all = sizes.flat_map(|n| [springs(n), diagonal_quadratic(n, |_| 1.0)]).chain(boxes).chain(scaled);
    for problem in all {
        let [found, plain] = [DETECT, PLAIN].map(|setup| {
            let objective = |x: &[f64], g: &mut [f64]| (problem.objective)(x, g);
            problem.solver(setup).minimize(&mut problem.start.clone(), objective).map(|end| end.status).ok()
        });
        assert_eq!(found, plain, "n = {}", problem.n());
    }
}

#[test]
fn a_checkpoint_at_every_moment_changes_no_bit() {
    let problems =
        [by_axis(chain(5).0), crystal([4, 3, 3], None).0, interleaved(&[17, 12], 2, 1), springs(99)];
    for problem in problems {
        let resumed = problem.solve_with(&mut problem.solver(DETECT), |solver, _, _| {
            *solver = Solver::load_buffer(&saved(solver)).unwrap();
        });
        assert!(resumed == problem.solve(DETECT), "{}", resumed.message);
    }
}

#[test]
fn a_reset_solver_looks_afresh() {
    let mut solver = springs(300).solver(DETECT);
    for problem in [diffusion(&[20, 15], false), diffusion(&[15, 20], false), springs(300)] {
        assert!(problem.solve_with(&mut solver, |_, _, _| {}) == problem.solve(DETECT));
        solver.reset();
    }
}

#[test]
fn ranks_stay_in_step_whatever_each_sees() {
    let problem = diffusion(&[30, 24], false);
    let calls = |sizes: &[usize], setup: &str| {
        let course = on_ranks(sizes, |rank| rank.course(&problem, setup)).remove(0);
        let (status, x) = course.last().unwrap();
        assert!(*status == Status::Converged && problem.gradient_norm(x) <= 1e-6, "{sizes:?}");
        course.len()
    };
    for sizes in [&[360, 360][..], &[360, 0, 360], &[719, 1], &[353, 367], &[660, 60]] {
        let (found, plain) = (calls(sizes, DETECT), calls(sizes, PLAIN));
        let largest_share = if sizes[0] == 360 { 0.8 } else { 1.2 };
        assert!(found as f64 <= largest_share * plain as f64, "{sizes:?}: {found} against {plain}");
    }
}

#[test]
fn components_gain_like_the_same_fields_in_turn() {
    for others in [0, 2] {
        let cases = [(fields(&[19, 14], 3, others), 1), (interleaved(&[19, 14], 3, others), 3)];
        let plain = cases[0].0.solve(PLAIN).evaluations;
        let [in_turn, side_by_side] = cases.map(|(problem, components)| {
            let mut solver = problem.solver(PLAIN);
            solver.set_grid_layout(&[19, 14], components, others).unwrap();
            let solution = problem.solve_with(&mut solver, |_, _, _| {});
            assert!(problem.gradient_norm(&solution.x) <= 1e-6);
            solution.evaluations
        });
        assert!(2 * in_turn < plain, "{in_turn} against {plain}");
        assert!(side_by_side.abs_diff(in_turn) <= in_turn / 10, "{side_by_side} against {in_turn}");
    }
}

#[test]
fn a_layout_that_does_not_fit_is_refused() {
    let mut solver = springs(62).solver("auto");
    for (components, others) in [(0, 2), (2, 2), (3, 1), (3, 62), (3, 63), (usize::MAX, 2), (3, usize::MAX)] {
        let refusal = solver.set_grid_layout(&[5, 4], components, others).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::BadArgument, "{components}, {others}");
    }
    solver.set_grid_layout(&[5, 4], 3, 2).unwrap();
}

#[test]
fn the_log_of_a_solve_that_was_told_nothing_says_what_it_sees() {
    let (problem, (sender, lines)) = (fields(&[31, 20], 1, 0), std::sync::mpsc::channel());
    let mut solver = problem.solver("auto");
    solver.set_log(move |line| sender.send(line.to_owned()).unwrap());
    let logged = problem.solve_with(&mut solver, |_, _, _| {});
    let hints: Vec<_> = lines.try_iter().filter(|line| line.contains("structure=detect")).collect();
    assert!(hints.len() == 1 && hints[0].contains("1 field on the grid 31x20"), "{hints:?}");
    assert_eq!(logged.iterates, problem.solve("auto").iterates);
}
