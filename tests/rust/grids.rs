//! Fields on a grid.

use crate::allocation::{allocated_by, kept_by};
use crate::checkpoints::saved;
use crate::dense::dot;
use crate::problems::*;
use crate::ranks::on_ranks;
use varmet::{ErrorKind, Result, Solver, Status};

/// The index of `cell` along each axis, with the extent and the stride of that axis.
pub fn indices(extents: &[usize], cell: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    extents.iter().scan(1, move |stride, &extent| {
        let own = std::mem::replace(stride, *stride * extent);
        Some((cell / own % extent, extent, own))
    })
}

/// A smooth function of the place.
fn wave(extents: &[usize], cell: usize, phase: f64) -> f64 {
    let along = |(axis, (i, extent, _))| (2.0 + axis as f64) * (i as f64 + 0.5) / extent as f64;
    (phase + indices(extents, cell).enumerate().map(along).sum::<f64>()).sin()
}

/// The energy of diffusion with a conductivity that varies, on some `cells` of a box. It is least at the [`wave`].
/// `fixed` says whether the faces of the box have a Dirichlet condition.
pub fn diffusion_on(extents: &[usize], cells: &[usize], fixed: bool) -> Problem {
    let mut variable = vec![None; extents.iter().product()];
    cells.iter().enumerate().for_each(|(i, &cell)| variable[cell] = Some(i));
    let mut anchors = vec![(*extents.iter().max().unwrap() as f64).powi(-2); cells.len()];
    let mut springs = Vec::new();
    for (i, &cell) in cells.iter().enumerate() {
        let conductivity = wave(extents, cell, 1.0).exp();
        for (index, extent, stride) in indices(extents, cell).filter(|&(_, extent, _)| extent > 1) {
            anchors[i] += if fixed && (index == 0 || index == extent - 1) { conductivity } else { 0.0 };
            springs
                .extend((index > 0).then(|| variable[cell - stride]).flatten().map(|j| (i, j, conductivity)));
        }
    }
    let truth: Vec<_> = cells.iter().map(|&cell| wave(extents, cell, 0.0)).collect();
    Problem::new(&vec![0.0; cells.len()], move |x, g| {
        let error = |i: usize| x[i] - truth[i];
        (0..x.len()).for_each(|i| g[i] = anchors[i] * error(i));
        for &(i, j, stiffness) in &springs {
            let force = stiffness * (error(i) - error(j));
            (g[i], g[j]) = (g[i] + force, g[j] - force);
        }
        (0..x.len()).map(|i| error(i) * g[i] / 2.0).sum()
    })
}

pub fn diffusion(extents: &[usize], fixed: bool) -> Problem {
    diffusion_on(extents, &(0..extents.iter().product()).collect::<Vec<_>>(), fixed)
}

fn truth(extents: &[usize]) -> Vec<f64> {
    (0..extents.iter().product()).map(|cell| wave(extents, cell, 0.0)).collect()
}

/// The elastic-plastic torsion of a square bar, from its upper bound.
pub fn torsion(side: usize) -> Problem {
    let h = 1.0 / (side + 1) as f64;
    let distance = |cell| indices(&[side, side], cell).map(|(i, ..)| (i + 1).min(side - i)).min().unwrap();
    let upper: Vec<_> = (0..side * side).map(|cell| h * distance(cell) as f64).collect();
    let lower: Vec<_> = upper.iter().map(|upper| -upper).collect();
    let energy = move |v: &[f64], g: &mut [f64]| {
        for cell in 0..v.len() {
            g[cell] = 4.0 * v[cell] - 5.0 * h * h;
            for (i, _, stride) in indices(&[side, side], cell) {
                g[cell] -= if i > 0 { v[cell - stride] } else { 0.0 }
                    + if i + 1 < side { v[cell + stride] } else { 0.0 };
            }
        }
        v.iter().zip(&*g).map(|(v, g)| v * (g - 5.0 * h * h) / 2.0).sum()
    };
    Problem::new(&upper, energy).bounded(&lower, &upper)
}

/// Variable i is variable `order[i]` of the `problem`, in units of `units[i]`.
pub fn rearranged(problem: Problem, order: Vec<usize>, units: Vec<f64>) -> Problem {
    let pick = |v: &[f64]| order.iter().zip(&units).map(|(&j, unit)| v[j] / unit).collect::<Vec<_>>();
    let (start, lower, upper) = (pick(&problem.start), pick(&problem.lower), pick(&problem.upper));
    let objective = move |x: &[f64], g: &mut [f64]| {
        let mut inner = vec![0.0; x.len()];
        (0..x.len()).for_each(|i| inner[order[i]] = x[i] * units[i]);
        let (f, gradient) = problem.evaluate(&inner);
        (0..x.len()).for_each(|i| g[i] = gradient[order[i]] * units[i]);
        f
    };
    Problem::new(&start, objective).bounded(&lower, &upper)
}

const SETUP: &str = "auto gradient_tolerance=1e-8";

fn on_grid(problem: &Problem, extents: &[usize], setup: &str) -> Solver {
    let mut solver = problem.solver(setup);
    solver.set_grid(extents).unwrap();
    solver
}

pub fn converged(problem: &Problem, solver: &mut Solver) -> Solution {
    let solution = problem.solve_with(solver, |_, _, _| {});
    assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    solution
}

fn solve(problem: &Problem, extents: &[usize]) -> Solution {
    converged(problem, &mut on_grid(problem, extents, SETUP))
}

fn plain_evaluations(problem: &Problem) -> usize {
    converged(problem, &mut problem.solver(SETUP)).evaluations
}

#[test]
fn grids_of_every_rank_save_most_evaluations() {
    let shapes: [&[usize]; 5] = [&[211], &[31, 37], &[40, 1, 24], &[13, 11, 17], &[19, 5, 4, 3]];
    for (extents, fixed) in shapes.into_iter().flat_map(|extents| [(extents, false), (extents, true)]) {
        let problem = diffusion(extents, fixed);
        let (solution, plain) = (solve(&problem, extents), plain_evaluations(&problem));
        assert_near(&solution.x, &truth(extents), 1e-4);
        // With short axes that are fixed the problem is well conditioned as it is.
        let share = if fixed && extents.len() > 2 { 0.8 } else { 0.4 };
        assert!(
            solution.evaluations as f64 <= share * plain as f64,
            "{extents:?} {fixed}: {} {plain}",
            solution.evaluations
        );
    }
}

#[test]
fn refining_the_grid_adds_few_evaluations() {
    for fixed in [false, true] {
        let [coarse, fine] =
            [24, 96].map(|side| solve(&diffusion(&[side, side], fixed), &[side, side]).evaluations);
        assert!(2 * fine <= 3 * coarse, "{fixed}: {coarse} {fine}");
    }
}

#[test]
fn many_layers_leave_their_bound_at_once() {
    let problem = torsion(100);
    let solution = converged(&problem, &mut on_grid(&problem, &[100, 100], "auto gradient_tolerance=1e-6"));
    // The minimum of MINPACK-2's problem at this size. One layer an iteration takes about 70 evaluations.
    assert!(
        (solution.f + 0.41839).abs() < 1e-5 && problem.gradient_norm(&solution.x) <= 1e-6,
        "{}",
        solution.f
    );
    assert!(solution.evaluations < 50, "{}", solution.evaluations);
}

#[test]
fn the_units_of_the_fields_hardly_matter() {
    let (extents, size) = ([20, 15], 300);
    let evaluations = |unit: f64| {
        let one = diffusion(&extents, false);
        let two = Problem::new(&vec![0.0; 2 * size], move |x, g| {
            let ((u, v), (g_u, g_v)) = (x.split_at(size), g.split_at_mut(size));
            let mut f = (one.objective)(u, g_u) + (one.objective)(v, g_v);
            for i in 0..size {
                f += 0.005 * (u[i] - v[i]).powi(2);
                (g_u[i], g_v[i]) = (g_u[i] + 0.01 * (u[i] - v[i]), g_v[i] - 0.01 * (u[i] - v[i]));
            }
            f
        });
        let problem = rearranged(two, (0..2 * size).collect(), [vec![1.0; size], vec![unit; size]].concat());
        let solution = problem.solve_with(
            &mut on_grid(&problem, &extents, "auto gradient_tolerance=0 max_iterations=60"),
            |_, _, _| {},
        );
        solution.iterates.iter().position(|x| problem.evaluate(x).0 < 1e-10).expect("f gets near 0")
    };
    let alike = evaluations(1.0);
    for unit in [1e-9, 1e-3, 1e3, 1e9] {
        assert!(2 * evaluations(unit) <= 3 * alike, "{unit}: {} {alike}", evaluations(unit));
    }
}

#[test]
fn the_scale_of_f_does_not_matter() {
    let extents = [20, 15];
    let evaluations = |scale: f64| {
        let (problem, setup) = (
            diffusion(&extents, true).affine(scale, 0.0),
            format!("auto gradient_tolerance={:e}", 1e-8 * scale),
        );
        converged(&problem, &mut on_grid(&problem, &extents, &setup)).evaluations
    };
    assert!([1e-150, 1e150].map(evaluations).iter().all(|count| count.abs_diff(evaluations(1.0)) <= 2));
}

#[test]
fn a_given_diagonal_is_the_starting_scale() {
    let (extents, mut random) = ([20, 15], fastrand::Rng::with_seed(1));
    let units: Vec<_> = (0..300).map(|_| 10_f64.powf(2.0 * random.f64() - 2.0)).collect();
    let problem = rearranged(diffusion(&extents, true), (0..300).collect(), units.clone());
    let mut solver = on_grid(&problem, &extents, SETUP);
    solver.set_diagonal(Some(&units.iter().map(|unit| 1e5 / (unit * unit)).collect::<Vec<_>>())).unwrap();
    let (scaled, unscaled) = (converged(&problem, &mut solver), solve(&diffusion(&extents, true), &extents));
    assert!(
        scaled.evaluations <= unscaled.evaluations + 3,
        "{} {}",
        scaled.evaluations,
        unscaled.evaluations
    );
}

/// A disc, in no order.
pub fn disc(side: usize) -> Vec<usize> {
    let offset = |i: usize| (2 * i + 1).abs_diff(side).pow(2);
    let mut cells: Vec<_> =
        (0..side * side).filter(|cell| offset(cell % side) + offset(cell / side) < side * side).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut cells);
    cells
}

#[test]
fn variables_may_cover_a_part_of_the_box_in_any_order() {
    let (extents, cells) = ([48, 48], disc(48));
    let problem = diffusion_on(&extents, &cells, false);
    let mut solver = on_grid(&problem, &extents, SETUP);
    solver.set_grid_cells(&cells).unwrap();
    let (solution, plain) = (converged(&problem, &mut solver), plain_evaluations(&problem));
    assert_near(&solution.x, &cells.iter().map(|&cell| wave(&extents, cell, 0.0)).collect::<Vec<_>>(), 1e-4);
    assert!(3 * solution.evaluations <= plain, "{} {plain}", solution.evaluations);
}

#[test]
fn a_wrong_description_costs_little() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut shuffled = |problem: Problem, decades: f64| {
        let mut order: Vec<_> = (0..problem.n()).collect();
        random.shuffle(&mut order);
        let units = order.iter().map(|_| 10_f64.powf(decades * random.f64())).collect();
        rearranged(problem, order, units)
    };
    let cases: [(Problem, &[usize]); 7] = [
        (shuffled(diffusion(&[24, 20], false), 0.0), &[24, 20]),
        (shuffled(diffusion(&[24, 20], true), 0.0), &[24, 20]),
        (shuffled(diffusion(&[24, 20], true), 1.5), &[24, 20]),
        (shuffled(torsion(30), 0.0), &[30, 30]),
        (diffusion(&[31, 17], true), &[17, 31]),
        (shuffled(diagonal_quadratic(300, |i| 1e5_f64.powf(i / 300.0)), 0.0), &[15, 10]),
        (shuffled(rosenbrock(100), 0.0), &[10, 10]),
    ];
    let ratios = cases.map(|(problem, extents)| {
        solve(&problem, extents).evaluations as f64 / plain_evaluations(&problem) as f64
    });
    assert!(
        ratios.iter().product::<f64>() <= 1.15_f64.powi(7) && ratios.iter().all(|&ratio| ratio < 1.5),
        "{ratios:?}"
    );
}

#[test]
fn random_bounded_problems_reach_the_minimum_of_plain_auto() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..20 {
        let extents = [random.usize(5..20), random.usize(7..14), random.usize(2..4)];
        let (n, share) = (extents.iter().product(), random.f64());
        let mut side = |sign: f64| -> Vec<_> {
            (0..n)
                .map(|_| {
                    sign * if random.f64() < share { (random.f64() - 0.1).max(0.0) } else { f64::INFINITY }
                })
                .collect()
        };
        let problem = diffusion(&extents, share < 0.5).bounded(&side(-1.0), &side(1.0));
        let setup = format!("auto gradient_tolerance=1e-6 memory={}", random.usize(1..8));
        let solution = converged(&problem, &mut on_grid(&problem, &extents[..random.usize(1..4)], &setup));
        assert!(problem.gradient_norm(&solution.x) <= 1e-6);
        assert_near(&solution.x, &problem.solve("auto gradient_tolerance=1e-7").x, 1e-3);
    }
}

#[test]
fn short_extents_serve_on_any_axis() {
    for extent in 1..=10 {
        for extents in [[67, extent], [extent, 67]] {
            assert_near(&solve(&diffusion(&extents, false), &extents).x, &truth(&extents), 1e-4);
        }
    }
}

#[test]
fn a_checkpoint_at_any_moment_goes_on_with_the_same_bits() {
    let cells = disc(30);
    for (problem, cells) in [
        (torsion(30), None),
        (diffusion(&[30, 30], true), None),
        (diffusion_on(&[30, 30], &cells, true), Some(&cells)),
    ] {
        let solver = || {
            let mut solver = on_grid(&problem, &[30, 30], "auto gradient_tolerance=1e-5 memory=3");
            cells.inspect(|cells| solver.set_grid_cells(cells).unwrap());
            solver
        };
        let reloaded = |solver: &Solver| Solver::load_buffer(&saved(solver)).unwrap();
        let resumed = problem.solve_with(&mut reloaded(&solver()), |solver, _, _| *solver = reloaded(solver));
        assert!(resumed == converged(&problem, &mut solver()), "{}", resumed.message);
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let extents = [41, 29, 31];
    let problem = diffusion(&extents, true);
    let problem = problem.bounded(&vec![0.0; 41 * 29 * 31], &vec![0.9; 41 * 29 * 31]);
    let solution = |threads: usize, later: usize| {
        let mut solver = on_grid(&problem, &extents, &format!("auto max_iterations=4 threads={threads}"));
        problem.solve_with(&mut solver, |solver, _, _| solver.set("threads", later).unwrap())
    };
    let alone = solution(1, 1);
    assert!(alone == solution(3, 3) && alone == solution(1, 2));
}

#[test]
fn ranks_describe_their_own_blocks() {
    let problem = diffusion(&[30, 40], true);
    // Whole rows; nothing, with and without a box; and rows that it takes for several fields.
    let blocks: [(usize, &[usize]); 4] = [(690, &[30, 23]), (0, &[30, 0]), (420, &[30, 14, 1]), (90, &[30])];
    let counts = on_ranks(&blocks.map(|(n, _)| n), |rank| {
        let (n, extents) = blocks[rank.number];
        let mut solver = springs(n).solver(SETUP);
        rank.join(&mut solver).unwrap();
        let refusal = solver.set_grid(if rank.number == 2 { &[31] } else { extents }).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::BadArgument);
        solver.set_grid(extents).unwrap();

        let (mut x, mut f, mut g) = (vec![0.0; n], 0.0, vec![0.0; n]);
        loop {
            match solver.step(&mut x, &mut f, &mut g).unwrap() {
                Status::Evaluate => {
                    let gradient;
                    (f, gradient) = problem.evaluate(&rank.whole(&x));
                    g.copy_from_slice(rank.own(&gradient));
                }
                Status::NewIterate if solver.get_int("iterations").unwrap() == 9 => {
                    solver = Solver::load_buffer(&saved(&solver)).unwrap();
                    rank.join(&mut solver).unwrap();
                }
                Status::NewIterate => {}
                status => break assert_eq!(status, Status::Converged),
            }
        }
        assert_near(&rank.whole(&x), &truth(&[30, 40]), 1e-5);
        solver.get_int("evaluations").unwrap() as usize
    });
    assert!(
        counts.iter().all(|&count| count == counts[0] && 2 * count < plain_evaluations(&problem)),
        "{counts:?}"
    );
}

#[test]
fn a_warm_start_keeps_the_scales_until_the_grid_changes() {
    let problem = diffusion(&[40, 30], true);
    let moved = Problem { start: vec![0.5; 1200], ..diffusion(&[40, 30], true) };
    let after_first_solve = |extents: &[usize]| {
        let mut solver = on_grid(&problem, &[40, 30], SETUP);
        converged(&problem, &mut solver);
        solver.warm_start();
        solver.set_grid(extents).unwrap();
        converged(&moved, &mut solver)
    };
    assert!(after_first_solve(&[40, 30]).evaluations < solve(&moved, &[40, 30]).evaluations);
    assert_eq!(after_first_solve(&[1200]), solve(&moved, &[1200]));
}

#[test]
fn the_inverse_hessian_is_symmetric_and_definite_and_leaves_the_solve_alone() {
    let (problem, mut random) = (diffusion(&[20, 15], true), fastrand::Rng::with_seed(5));
    let [u, v] = [(); 2].map(|()| (0..300).map(|_| random.f64()).collect::<Vec<_>>());
    let product = |solver: &mut Solver, v: &[f64]| {
        let mut product = v.to_vec();
        solver.apply_inverse_hessian(&mut product).map(|()| product)
    };
    let mut solver = on_grid(&problem, &[20, 15], SETUP);
    let watched = problem.solve_with(&mut solver, |solver, _, _| {
        if let (Ok(h_u), Ok(h_v)) = (product(solver, &u), product(solver, &v)) {
            assert!(dot(&u, &h_u) > 0.0 && (dot(&v, &h_u) / dot(&u, &h_v) - 1.0).abs() < 1e-10);
        }
    });
    assert_eq!(watched, solve(&problem, &[20, 15]));

    // It is near the true inverse even on a vector that no step has followed.
    let error: Vec<_> = (0..300).map(|cell| wave(&[20, 15], 7 * cell % 300, 2.0) + u[cell]).collect();
    let x: Vec<_> = truth(&[20, 15]).iter().zip(&error).map(|(x, error)| x + error).collect();
    let found = product(&mut solver, &problem.evaluate(&x).1).unwrap();
    let miss: Vec<_> = found.iter().zip(&error).map(|(found, error)| found - error).collect();
    assert!(dot(&miss, &miss) < 0.3 * dot(&error, &error), "{}", dot(&miss, &miss) / dot(&error, &error));
}

#[test]
fn a_grid_takes_at_most_four_more_vectors_and_allocates_only_at_the_start() {
    let (problem, n) = (torsion(400), 400 * 400);
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; n]);
    let mut solvers = [problem.solver("auto memory=2"), on_grid(&problem, &[400, 400], "auto memory=2")];
    let [plain, gridded] =
        solvers.each_mut().map(|solver| kept_by(|| _ = solver.step(&mut x, &mut f, &mut g)));
    assert!(gridded - plain <= 4 * 8 * n, "{}", (gridded - plain) as f64 / (8 * n) as f64);
    let later = allocated_by(|| {
        for _ in 0..7 {
            f = (problem.objective)(&x, &mut g);
            solvers[1].step(&mut x, &mut f, &mut g).unwrap();
        }
    });
    assert!(later == 0 && solvers[1].get_int("iterations").unwrap() > 1);
}

pub fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn a_bad_description_is_refused_and_changes_nothing() {
    use ErrorKind::*;
    let problem = diffusion(&[12, 10], false);
    let (mut solver, mut x, mut g) = (problem.solver(SETUP), vec![0.0; 120], vec![0.0; 120]);
    let mut cells: Vec<_> = (0..120).collect();
    assert_refused(solver.set_grid_cells(&cells), WrongMoment, "extents first");
    solver.set_grid(&[12, 11]).unwrap();
    assert_refused(
        solver.step(&mut x, &mut 0.0, &mut g),
        BadArgument,
        "132 cells, and there are 120 variables",
    );

    solver.set_grid(&[12, 10]).unwrap();
    assert_refused(solver.set_grid(&[]), BadArgument, "1 to 4 extents, not 0");
    assert_refused(solver.set_grid(&[1, 2, 3, 4, 5]), BadArgument, "not 5");
    assert_refused(solver.set_grid(&[11, 10]), BadArgument, "110 cells do not divide n = 120");
    assert_refused(solver.set_grid(&[12, 0]), BadArgument, "0 cells");
    assert_refused(solver.set_grid(&[1 << 32, 1 << 32, 120]), BadArgument, "overflows");
    assert_refused(solver.set_grid_cells(&cells[1..]), BadArgument, "119 cells for 120");
    cells[7] = 120;
    assert_refused(solver.set_grid_cells(&cells), BadArgument, "index 7 (8 in Fortran) has cell 120");
    cells[7] = 30;
    assert_refused(solver.set_grid_cells(&cells), BadArgument, "repeated: the variables at index 7");
    assert_eq!(converged(&problem, &mut solver), solve(&problem, &[12, 10]));
    assert_refused(solver.set_grid(&[120]), WrongMoment, "reset");

    assert_refused(problem.solver("lbfgs").set_grid(&[120]), Unsupported, "these can: auto");
    let mut both = on_grid(&problem, &[120], "auto general_preconditioner=on");
    assert_refused(
        both.step(&mut x, &mut 0.0, &mut g),
        BadArgument,
        "a grid and the option general_preconditioner",
    );
    let mut vast = on_grid(&problem, &[1 << 25, 1 << 25], "auto");
    vast.set_grid_cells(&(0..120).collect::<Vec<_>>()).unwrap();
    assert_refused(vast.step(&mut x, &mut 0.0, &mut g), OutOfMemory, "not enough memory");
}

#[test]
fn extents_are_read_as_people_type_them() {
    use varmet::grid::Grid;
    use varmet::structure::Description;
    for text in ["90x40", "90X40", "90*40", "90,40", "90 40", "90 x 40", "90,\n40", "90×40"] {
        assert_eq!(Grid::parse(text, 7200).unwrap().extents(), [90, 40], "{text}");
    }
    for text in ["90x", "x40", "90xx40", "90.5x40", "-90x-40", "ninety", "99999999999999999999999"] {
        assert_refused(Grid::parse(text, 3600), ErrorKind::BadArgument, "such as 90x40");
    }
    assert_refused(Grid::parse("90x41", 3600), ErrorKind::BadArgument, "3690 cells do not divide n = 3600");
}

#[test]
fn a_grid_that_finds_no_room_is_refused() {
    // A prime, for which the transform takes most.
    const N: usize = 100_043;
    let (mut x, mut g) = (vec![0.0; N], vec![0.0; N]);
    let outcomes = [4, 12, 16, 20, 24, 28, 32, 40, 48, 64, 128].map(|vectors| {
        let mut solver = Solver::new(N, "auto").unwrap();
        solver.set_grid(&[N]).unwrap();
        crate::allocation::with_room(vectors * N * size_of::<f64>(), || solver.step(&mut x, &mut 0.0, &mut g))
            .map_err(|error| error.kind())
    });
    assert_eq!((outcomes[0], outcomes[10]), (Err(ErrorKind::OutOfMemory), Ok(Status::Evaluate)));
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0] || *outcome == outcomes[10]));
}
