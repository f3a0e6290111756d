//! The variable metric methods, against dense matrices, worked examples and published counts.

use crate::allocation::vectors_allocated;
use crate::dense::*;
use crate::problems::*;
use crate::quasi_newton::{Pair, inverse_hessian};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use varmet::linalg::{AsCallerArray, BlockedVectors, Bounds, PassRunner, Storage};
use varmet::line_search::{Conditions, Form, MoreThuente};
use varmet::methods::table::Entry;
use varmet::methods::{Method, Setup, Shape, Step};
use varmet::solver::driver::{Driver, Phase, Policy};
use varmet::{ErrorKind, Solver, Status};

const BFGS_FORMS: [&str; 4] = ["lbfgs", "lbfgs-two-loop", "lbfgs-compact", "broyden"];
const MODIFIED: [&str; 4] = ["lbfgs-biggs", "mbfgs", "mmsr1", "mmbfgs"];
const ETAS: [&str; 7] = ["bfgs", "dfp", "0.5", "2", "sr1", "hoshino", "luksan-spedicato"];

/// An accepted step, with phi = 2 (f - f+) + (g + g+)'s.
#[derive(Clone)]
struct Move {
    s: Vec<f64>,
    y: Vec<f64>,
    phi: f64,
}

impl Move {
    fn new(s: &[f64], y: &[f64], phi: f64) -> Self {
        Self { s: s.to_vec(), y: y.to_vec(), phi }
    }

    fn gamma(&self) -> f64 {
        dot(&self.s, &self.y) / dot(&self.y, &self.y)
    }
}

fn last<T>(count: usize, all: &[T]) -> &[T] {
    &all[all.len().saturating_sub(count)..]
}

fn identity(n: usize, scale: f64) -> Dense {
    diagonal(&vec![scale; n])
}

/// h + weight a b'.
fn plus_outer(h: &Dense, weight: f64, a: &[f64], b: &[f64]) -> Dense {
    from_entries(h.len(), |i, j| h[i][j] + weight * a[i] * b[j])
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], relative: f64, context: &str) {
    let error = plus(found, -1.0, expected);
    let ratio = (dot(&error, &error) / dot(expected, expected)).sqrt();
    assert!(ratio <= relative, "{context}: off by {ratio:e}");
}

/// Holds the first trial of each search, and a product with H at every call, to the matrix that `dense`
/// makes of the moves so far. Returns the number of searches.
fn follow_dense(problem: &Problem, solver: &mut Solver, mut dense: impl FnMut(&[Move]) -> Dense) -> usize {
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    let (mut iterate, mut moves, mut h, mut fresh) = (x.clone(), Vec::new(), None::<Dense>, false);
    let probe: Vec<_> = (0..problem.n()).map(|i| (i as f64).cos()).collect();
    while moves.len() < 20 && problem.gradient_norm(&iterate) > 1e-3 {
        let status = solver.step(&mut x, &mut f, &mut g).unwrap();
        let ((old_f, old_g), context) =
            (problem.evaluate(&iterate), format!("{solver:?}, move {}", moves.len()));
        if status == Status::NewIterate {
            let s = plus(&x, -1.0, &iterate);
            let phi = 2.0 * (old_f - f) + dot(&s, &plus(&g, 1.0, &old_g));
            moves.push(Move { s, y: plus(&g, -1.0, &old_g), phi });
            (iterate, h, fresh) = (x.clone(), Some(dense(&moves)), true);
        } else {
            assert_eq!(status, Status::Evaluate, "{context}");
            if let Some(h) = h.as_ref().filter(|_| std::mem::take(&mut fresh)) {
                assert_close(&plus(&iterate, -1.0, &x), &times(h, &old_g), 1e-8, &context);
            }
            f = (problem.objective)(&x, &mut g);
        }
        if let Some(h) = &h {
            let mut v = probe.clone();
            solver.apply_inverse_hessian(&mut v).unwrap();
            assert_close(&v, &times(h, &probe), 1e-8, &context);
        }
    }
    moves.len()
}

/// The same for several sizes and memories, n < m among them. `dense` is given the memory.
fn assert_follows<D: FnMut(&[Move]) -> Dense>(setup: &str, dense: impl Fn(usize) -> D) {
    for (n, memory) in [(3, 5), (7, 1), (50, 4), (37, 14)] {
        let problem = rosenbrock(n);
        let mut solver = problem.solver(&format!("{setup} memory={memory}"));
        assert!(follow_dense(&problem, &mut solver, dense(memory)) >= 12, "{setup}");
    }
}

fn dense_bfgs(base: &Dense, moves: &[Move]) -> Dense {
    inverse_hessian(base, &moves.iter().map(|at| (at.s.clone(), at.y.clone())).collect::<Vec<Pair>>())
}

/// A method and its workspace, without a solver around them.
struct Bare {
    storage: Storage,
    runner: PassRunner,
    n: usize,
}

impl Bare {
    fn new(setup: &str, n: usize) -> (Self, Box<dyn Method>) {
        let mut words = setup.split_whitespace();
        let entry = Entry::named(words.next().unwrap()).unwrap();
        let mut options = entry.default_options();
        for (name, value) in words.map(|word| word.split_once('=').unwrap()) {
            options.restore(name, value.into(), true).unwrap();
        }
        let method = (entry.method)(Setup::plain(&options, Shape { n, ..Shape::default() }));
        let layout = method.layout();
        (
            Self {
                storage: Storage::new(n, layout).unwrap(),
                runner: PassRunner::new(n, layout, 1).unwrap(),
                n,
            },
            method,
        )
    }

    fn vectors(&mut self) -> BlockedVectors<'_> {
        BlockedVectors::new(self.storage.vectors(Bounds::default(), None), &mut self.runner, None)
    }
}

/// The H of a method that is told of these `moves`, from a point where every entry of g is `gradient`.
fn matrix_from(gradient: f64, setup: &str, moves: &[Move]) -> Dense {
    let (mut bare, mut method) = Bare::new(setup, moves[0].s.len());
    let (mut x, mut g, mut h) = (vec![0.0; bare.n], vec![gradient; bare.n], identity(bare.n, 1.0));
    let vectors = &mut bare.vectors();
    method.update(vectors, &x.as_array(), &g.clone().as_array(), None);
    for Move { s, y, phi } in moves {
        let (slope_before, slope_after) = (dot(&g, s), dot(&g, s) + dot(y, s));
        let change = (slope_before + slope_after - phi) / 2.0;
        let step = Step {
            length: 1.0,
            change,
            noise: 1e-9,
            slope_before,
            slope_after,
            first_trial: true,
            ..Step::default()
        };
        (x, g) = (plus(&x, 1.0, s), plus(&g, 1.0, y));
        method.update(vectors, &x.as_array(), &g.clone().as_array(), Some(&step));
    }
    h.iter_mut().for_each(|column| assert!(method.apply_inverse(vectors, column)));
    h
}

fn matrix(setup: &str, moves: &[Move]) -> Dense {
    matrix_from(-1.0, setup, moves)
}

/// A move with positive curvature.
fn random_move(random: &mut fastrand::Rng, n: usize) -> Move {
    let s: Vec<_> = (0..n).map(|_| random.f64() - 0.2).collect();
    let y: Vec<_> = s.iter().map(|s| s * (0.2 + 5.0 * random.f64())).collect();
    Move { phi: (random.f64() - 0.3) * dot(&s, &y), s, y }
}

#[test]
fn the_forms_of_bfgs_are_the_dense_update() {
    for method in BFGS_FORMS {
        assert_follows(method, |m| {
            move |moves: &[Move]| dense_bfgs(&identity(moves[0].s.len(), 1.0), last(m, moves))
        });
    }
}

#[test]
fn the_inverse_of_lbfgs_builds_on_its_diagonal() {
    let (problem, scales) = (rosenbrock(20), (0..20).map(|i| 1.0 + f64::from(i % 7)).collect::<Vec<_>>());
    let mut solver = problem.solver("lbfgs memory=4");
    solver.set_diagonal(Some(&scales)).unwrap();
    assert_eq!(
        follow_dense(&problem, &mut solver, |moves| dense_bfgs(&diagonal(&scales), last(4, moves))),
        20
    );

    let mut solver = problem.solver("lbfgs general_preconditioner=on max_iterations=3");
    problem.solve_with(&mut solver, |_, _, _| {});
    let mut v = scales.clone();
    assert_eq!(solver.apply_inverse_hessian(&mut v).unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(v, scales);
}

#[test]
fn products_with_the_inverse_change_no_later_bit() {
    let problem = rosenbrock(8);
    for method in BFGS_FORMS.into_iter().chain(MODIFIED) {
        let disturbed = problem.solve_with(&mut problem.solver(method), |solver, _, _| {
            let applied = solver.apply_inverse_hessian(&mut [f64::NAN; 8]);
            assert_eq!(applied.is_ok(), solver.get_int("evaluations").unwrap() > 1);
        });
        assert!(disturbed == problem.solve(method), "{method}");
    }
}

/// The Broyden class as DFP and a multiple of a rank-one term. `c` estimates s'H^-1 s.
fn update_broyden(h: &Dense, Move { s, y, .. }: &Move, eta: &str, c: f64) -> Dense {
    let hy = times(h, y);
    let (a, b) = (dot(y, &hy), dot(s, y));
    let mu = b * b / (a * c);
    let eta = match eta {
        "dfp" => 0.0,
        "sr1" if b - a > 1e-3 * b => {
            let w = plus(s, -1.0, &hy);
            return plus_outer(h, 1.0 / dot(&w, y), &w, &w);
        }
        "hoshino" => b / (a + b),
        "luksan-spedicato" if 1.0 - mu >= 1e-8 => (((c / a).sqrt() - mu).max(0.0) / (1.0 - mu)).min(1e3),
        number => number.parse().unwrap_or(1.0),
    };
    let w = plus(s, -b / a, &hy);
    plus_outer(&plus_outer(&plus_outer(h, 1.0 / b, s, s), -1.0 / a, &hy, &hy), eta * a / (b * b), &w, &w)
}

#[test]
fn the_recursion_is_the_dense_update_for_every_eta() {
    for eta in ETAS {
        assert_follows(&format!("broyden eta={eta}"), |m| {
            let (mut h, mut norms) = (None, Vec::new());
            move |moves: &[Move]| {
                let (newest, n) = (moves.last().unwrap(), moves[0].s.len());
                norms.push(dot(&newest.s, &solve(h.take().unwrap_or(identity(n, 1.0)), newest.s.clone())));
                let updates = last(m, moves).iter().zip(last(m, &norms));
                let next =
                    updates.fold(identity(n, newest.gamma()), |h, (at, &c)| update_broyden(&h, at, eta, c));
                h.insert(next).clone()
            }
        });
    }
}

fn worked_moves() -> [Move; 2] {
    [Move::new(&[1.0, 0.0, 0.0], &[2.0, 1.0, 0.0], 0.0), Move::new(&[0.0, 1.0, 1.0], &[1.0, 3.0, 1.0], 0.0)]
}

#[test]
fn broyden_gives_the_worked_products() {
    for (eta, expected) in [
        ("0", [0.3648690293, 0.3126348228, 0.6972265023]),
        ("0.5", [0.3755681818, 0.3028409091, 0.7159090909]),
        ("1", [0.3863636364, 0.2897727273, 0.7443181818]),
        ("hoshino", [0.3757499929, 0.3019876589, 0.7182870305]),
    ] {
        assert_near(
            &times(&matrix(&format!("broyden eta={eta}"), &worked_moves()), &[1.0; 3]),
            &expected,
            1e-10,
        );
    }
}

#[test]
fn dfp_has_its_compact_form() {
    // H = gamma I - W [gamma Y'Y, L'; L, -C]^-1 W', with W = [gamma Y, S] and L + C = triu(S'Y).
    let ([first, second], gamma) = (worked_moves(), 4.0 / 11.0);
    let w = vec![plus(&[0.0; 3], gamma, &first.y), plus(&[0.0; 3], gamma, &second.y), first.s, second.s];
    let middle = vec![
        vec![5.0 * gamma, 5.0 * gamma, 0.0, 0.0],
        vec![5.0 * gamma, 11.0 * gamma, 1.0, 0.0],
        vec![0.0, 1.0, -2.0, 0.0],
        vec![0.0, 0.0, 0.0, -4.0],
    ];
    let weights = solve(middle, times(&w, &[1.0; 3]));
    let expected =
        w.iter().zip(weights).fold(vec![gamma; 3], |v, (column, weight)| plus(&v, -weight, column));
    assert_near(&times(&matrix("broyden eta=dfp", &worked_moves()), &[1.0; 3]), &expected, 1e-14);
}

#[test]
fn a_negative_eta_could_be_singular_and_is_refused() {
    // One update is linear in eta. Here a = b = 3 and c = s's / gamma = 25 / 3.
    let (moves, mu) = ([Move::new(&[1.0, 0.0], &[3.0, 4.0], 0.0)], 9.0 / 25.0);
    let (dfp, bfgs) = (matrix("broyden eta=0", &moves), matrix("broyden eta=1", &moves));
    let h = from_entries(2, |i, j| dfp[i][j] - mu / (1.0 - mu) * (bfgs[i][j] - dfp[i][j]));
    assert_near(&[h[0][0] * h[1][1]], &[h[0][1] * h[1][0]], 1e-15);
    for eta in ["-0.1", "nan", "hoshin"] {
        assert_eq!(
            Solver::new(2, "broyden").unwrap().set("eta", eta).unwrap_err().kind(),
            ErrorKind::BadArgument
        );
    }
}

#[test]
fn every_eta_keeps_the_secant_equation_and_definiteness_on_any_history() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..60 {
        // Most of these histories have more pairs than dimensions, and all repeat a pair.
        let n = random.usize(1..7);
        let mut moves: Vec<_> = (0..random.usize(1..9)).map(|_| random_move(&mut random, n)).collect();
        moves.push(moves[random.usize(..moves.len())].clone());
        let setups = ETAS.map(|eta| format!("broyden eta={eta}"));
        for setup in setups.iter().map(String::as_str).chain(BFGS_FORMS) {
            let (h, newest) = (matrix(&format!("{setup} memory=6"), &moves), moves.last().unwrap());
            assert_close(&times(&h, &newest.y), &newest.s, 1e-9, setup);
            assert!(is_positive_definite(h), "{setup}");
        }
    }
}

/// Whether every pivot of Gaussian elimination is positive.
fn is_positive_definite(mut h: Dense) -> bool {
    (0..h.len()).all(|k| {
        let pivot = h[k][k];
        h = plus_outer(&h, -1.0 / pivot, &h[k], &h[k]);
        pivot > 0.0
    })
}

#[test]
fn a_step_without_curvature_leaves_no_trace() {
    let [first, second] = worked_moves();
    let moves = [first, Move::new(&[1.0, 2.0, 0.0], &[-1.0, -1.0, 5.0], 0.0), second];
    for method in BFGS_FORMS.into_iter().chain(MODIFIED) {
        assert_near(&matrix(method, &moves).concat(), &matrix(method, &worked_moves()).concat(), 1e-13);
    }
}

#[test]
fn a_huge_gradient_costs_no_accuracy() {
    // g is exact in binary, so the pairs are too; but their products with it are rounded.
    let moves = [
        Move::new(&[0.3, 0.1, 0.7], &[2.0, 1.0, 0.5], 0.0),
        Move::new(&[0.1, 0.9, 0.7], &[1.0, 3.0, 1.0], 0.0),
    ];
    for method in BFGS_FORMS {
        let expected = dense_bfgs(&identity(3, 1.0), &moves).concat();
        assert_near(&matrix_from(-1e12, method, &moves).concat(), &expected, 1e-13);
    }
}

/// H+ = V'HV + tau rho s s' on `scale` I, where `factor` gives each move's tau.
fn dense_with_tau(scale: f64, moves: &[Move], placement: &str, factor: impl Fn(&Move) -> f64) -> Dense {
    let newest = moves.len() - 1;
    moves.iter().enumerate().fold(identity(moves[0].s.len(), scale), |h, (j, at)| {
        let tau = match placement {
            "newest" if j < newest => 1.0,
            "shared" => factor(&moves[newest]),
            _ => factor(at),
        };
        let (hy, rho) = (times(&h, &at.y), 1.0 / dot(&at.s, &at.y));
        let crossed = plus_outer(&plus_outer(&h, -rho, &at.s, &hy), -rho, &hy, &at.s);
        plus_outer(&crossed, rho * (tau + rho * dot(&at.y, &hy)), &at.s, &at.s)
    })
}

#[test]
fn lbfgs_biggs_is_the_dense_update_with_its_factor() {
    let biggs = |at: &Move| 1.0 / (1.0 + 3.0 * at.phi / dot(&at.s, &at.y)).clamp(0.01, 100.0);
    for (placement, scaled) in [("all", true), ("newest", true), ("shared", true), ("all", false)] {
        assert_follows(&format!("lbfgs-biggs placement={placement} initial_scaling={scaled}"), |m| {
            move |moves: &[Move]| {
                let scale = if scaled { moves.last().unwrap().gamma() } else { 1.0 };
                dense_with_tau(scale, last(m, moves), placement, biggs)
            }
        });
    }
}

#[test]
fn mbfgs_is_the_dense_update_with_a_power_of_gamma() {
    assert_follows("mbfgs", |m| {
        move |moves: &[Move]| dense_with_tau(1.0, last(m, moves), "all", |at| 1.0 / at.gamma())
    });
    let mut random = fastrand::Rng::with_seed(8);
    let moves = [(); 6].map(|()| random_move(&mut random, 5));
    for placement in ["all", "newest", "shared"] {
        for exponent in -2..=2 {
            let setup = format!("mbfgs memory=4 placement={placement} exponent={exponent}");
            let expected = dense_with_tau(1.0, last(4, &moves), placement, |at| at.gamma().powi(exponent));
            assert_close(&matrix(&setup, &moves).concat(), &expected.concat(), 1e-12, &setup);
        }
    }
}

#[test]
fn the_factor_of_biggs_is_exact_on_a_cubic_and_idle_on_a_quadratic() {
    // x^3 from 1 to 2, where the second derivative is 12.
    assert_near(
        &matrix("lbfgs-biggs", &[Move::new(&[1.0], &[9.0], 2.0 * (1.0 - 8.0) + 15.0)])[0],
        &[1.0 / 12.0],
        1e-15,
    );
    for (phi, t) in [(-9.0, 0.01), (1e4, 100.0), (1e-9, 1.0)] {
        assert_close(
            &matrix("lbfgs-biggs", &[Move::new(&[1.0], &[9.0], phi)])[0],
            &[1.0 / (9.0 * t)],
            1e-13,
            "t",
        );
    }
    let problem = springs(40).affine(1.0, 1e6);
    assert_eq!(problem.solve("lbfgs-biggs").iterates, problem.solve("lbfgs").iterates);
}

/// The pair (s, y~).
fn modified(Move { s, y, phi }: &Move) -> Move {
    let phi = if dot(s, y) + phi > 1e-4 * dot(s, y) { *phi } else { 0.0 };
    Move::new(s, &plus(y, phi / dot(s, s), s), 0.0)
}

/// Eq. 12 of Modarres, Hassan and Leong 2009, as printed.
fn lambda(Move { s, y, .. }: &Move) -> f64 {
    let ratio = dot(s, s) / dot(s, y);
    ratio - (ratio * ratio - dot(s, s) / dot(y, y)).sqrt()
}

#[test]
fn the_memoryless_methods_are_one_dense_update() {
    assert_follows("mmbfgs", |_| {
        |moves: &[Move]| dense_bfgs(&identity(moves[0].s.len(), 1.0), &[modified(moves.last().unwrap())])
    });
    assert_follows("mmsr1", |_| {
        |moves: &[Move]| {
            let at = modified(moves.last().unwrap());
            let w = plus(&at.s, -lambda(&at), &at.y);
            plus_outer(&identity(w.len(), lambda(&at)), 1.0 / dot(&w, &at.y), &w, &w)
        }
    });
}

#[test]
fn mmsr1_gives_the_worked_direction_and_eigenvalues() {
    // y~ = (3, 4, 0), so the sine is 4 / 5.
    let h = matrix("mmsr1", &[Move::new(&[1.0, 0.0, 0.0], &[1.0, 4.0, 0.0], 2.0)]);
    assert_near(&times(&h, &[-1.0, -1.0, 0.0]), &[-0.3866666667, 0.04, 0.0], 1e-10);
    let w = [1.0 - 3.0 / 15.0, -4.0 / 15.0, 0.0];
    for (vector, value) in [(w, 1.8 / 3.0), ([-w[1], w[0], 0.0], 1.0 / 15.0), ([0.0, 0.0, 1.0], 1.0 / 15.0)] {
        assert_near(&times(&h, &vector), &plus(&[0.0; 3], value, &vector), 1e-15);
    }
}

#[test]
fn the_memoryless_methods_keep_their_secant_equation_at_any_angle() {
    for method in ["mmsr1", "mmbfgs"] {
        for tangent in [0.0, 1e-12, 1e-8, 1e-7, 1e-6, 1e-3, 1.0, 1e4] {
            // The last two values of phi would leave s'y~ too small, and are not used.
            for phi in [0.0, 3.0, -1.0, -1.99999, -5.0] {
                let at = Move::new(&[0.6, 0.8], &[1.2 - 1.6 * tangent, 1.6 + 1.2 * tangent], phi);
                let h = matrix(method, std::slice::from_ref(&at));
                assert_close(&times(&h, &modified(&at).y), &at.s, 2e-7, &format!("{method} {tangent} {phi}"));
                assert!(tangent > 1.0 || is_positive_definite(h), "{method} {tangent} {phi}");
            }
        }
    }
}

#[test]
fn the_memoryless_methods_differ_only_outside_the_plane_of_the_pair() {
    let moves = [random_move(&mut fastrand::Rng::with_seed(9), 5)];
    let at = modified(&moves[0]);
    let (across, gap) = (plus(&at.s, -at.gamma(), &at.y), at.gamma() - lambda(&at));
    let expected =
        [&at.y, &across].into_iter().fold(identity(5, gap), |h, v| plus_outer(&h, -gap / dot(v, v), v, v));
    let difference = plus(&matrix("mmbfgs", &moves).concat(), -1.0, &matrix("mmsr1", &moves).concat());
    assert_near(&difference, &expected.concat(), 1e-13);

    // Copies of one problem in two variables never leave that plane.
    let path = |method| classic::rosen(6).solve(&format!("{method} max_iterations=12")).iterates.concat();
    assert_near(&path("mmsr1"), &path("mmbfgs"), 1e-6);
}

#[test]
fn the_methods_solve_the_twelve_functions() {
    let etas = ETAS.into_iter().filter(|&eta| eta != "dfp").map(|eta| format!("broyden eta={eta}"));
    for setup in etas.chain(BFGS_FORMS.into_iter().chain(MODIFIED).map(String::from)) {
        for (name, family) in classic::ANDREI {
            assert_eq!(family(40).solve(&setup).status, Status::Converged, "{setup}, {name}");
        }
    }
}

#[test]
fn each_method_allocates_only_its_own_vectors() {
    let with_memory =
        ["lbfgs-two-loop", "lbfgs-compact", "broyden", "lbfgs-biggs", "mbfgs"].map(|method| (method, 17.0));
    for (method, expected) in with_memory.into_iter().chain([("mmsr1", 5.0), ("mmbfgs", 5.0)]) {
        let vectors = vectors_allocated(&springs(100_000), &format!("{method} memory=7"));
        assert_eq!(vectors.floor(), expected, "{method}");
    }
}

/// The reductions of ten iterations with memory 4, once it is full, beside the one for each evaluation.
pub fn reductions_of_ten_iterations(method: &str) -> usize {
    let (problem, count) = (springs(50), Arc::new(AtomicUsize::new(0)));
    let counted = |iterations: usize| {
        let (mut solver, counter) =
            (problem.solver(&format!("{method} memory=4 max_iterations={iterations}")), count.clone());
        solver.set_reducer(0, 1, move |_: &mut [f64], _| counter.fetch_add(1, Relaxed) < usize::MAX).unwrap();
        let evaluations = problem.solve_with(&mut solver, |_, _, _| {}).evaluations;
        count.swap(0, Relaxed) - evaluations
    };
    counted(15) - counted(5)
}

#[test]
fn only_the_two_loop_recursion_makes_many_reductions() {
    // The driver adds one whenever a search shortens its step.
    for method in ["lbfgs-compact", "broyden", "lbfgs-biggs", "mmsr1", "mmbfgs"] {
        assert_eq!(reductions_of_ten_iterations(method) / 10, 2, "{method}");
    }
    assert_eq!(reductions_of_ten_iterations("lbfgs-two-loop") / 10, 2 * 4 + 2);
}

/// Iterations with five pairs, the search of Moré and Thuente, and the stop |g| < 1e-5 max(1, |x|).
fn classic_iterations(method: &str, problem: &Problem) -> usize {
    let (mut bare, method) = Bare::new(&format!("{method} memory=5"), problem.n());
    let conditions = Conditions { c1: 1e-4, c2: 0.9, max_trials: 20 };
    let search = MoreThuente::new(conditions, Form::Minpack2, 1e-16);
    let policy = Policy { max_multiple: 1e20, ..Policy::CLASSIC };
    let (mut driver, vectors) = (Driver::new(method, Box::new(search), policy), &mut bare.vectors());
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    driver.start(vectors, &mut x);
    loop {
        match driver.phase() {
            Phase::Start | Phase::Trial => f = (problem.objective)(&x, &mut g),
            Phase::Accepted if dot(&g, &g) < 1e-10 * dot(&x, &x).max(1.0) => return driver.iterations(),
            Phase::Accepted | Phase::Iterate => {}
            phase => panic!("{phase:?}: {:?}", driver.failure()),
        }
        driver.step(vectors, &mut x, f, &mut g);
    }
}

/// The median over starts that differ in their last bits, as another processor's rounding would make them.
fn median_iterations(method: &str, mut problem: Problem) -> usize {
    let mut counts = [0; 9].map(|_| {
        let count = classic_iterations(method, &problem);
        problem.start.iter_mut().for_each(|x| *x *= 1.0 + f64::EPSILON);
        count
    });
    counts.sort_unstable();
    counts[counts.len() / 2]
}

#[test]
fn the_forms_of_bfgs_take_the_iterations_that_mohammed_reports() {
    // The LBFGS columns of tables 4.1 to 4.10, and the share by which a count may differ. Rounding moves those
    // with a share above a tenth, so their median is taken, and decides Dixon's beyond n = 8.
    const SIZES: &[usize] = &[4, 8, 40, 100, 1000];
    let published: [(&[usize], &[usize], f64); 10] = [
        (SIZES, &[37, 38, 35, 35, 37], 0.0),
        (SIZES, &[13, 13, 14, 13, 14], 0.0),
        (SIZES, &[37, 36, 36, 39, 38], 0.03),
        (SIZES, &[94, 92, 93, 89, 95], 0.12),
        (SIZES, &[7, 8, 8, 8, 8], 0.0),
        (&SIZES[1..], &[51, 36, 56, 54], 0.0),
        (SIZES, &[3, 7, 8, 8, 8], 0.0),
        (&SIZES[..2], &[17, 40], 0.0),
        (SIZES, &[10, 12, 13, 12, 13], 0.0),
        (SIZES, &[32, 34, 36, 36, 40], 0.13),
    ];
    for method in BFGS_FORMS {
        for ((name, family), (sizes, counts, share)) in classic::MOHAMMED.into_iter().zip(published) {
            for (&n, &count) in sizes.iter().zip(counts) {
                let found = if share > 0.1 {
                    median_iterations(method, family(n))
                } else {
                    classic_iterations(method, &family(n))
                };
                let near = found.abs_diff(count) as f64 <= share * count as f64;
                assert!(near, "{method}, {name}, n = {n}: {found} iterations, not {count}");
            }
        }
    }
}

#[test]
fn equal_variables_stay_equal() {
    // Copies of a problem that rounding has parted take up to twice the iterations.
    for method in BFGS_FORMS.into_iter().chain(MODIFIED).chain(["cg", "frscg"]) {
        for n in [12, 40, 100, 1000, 5000] {
            let x = classic::wood(n).solve(&format!("{method} max_iterations=30")).x;
            assert!(x.chunks(4).all(|copy| copy == &x[..4]), "{method}, n = {n}");
        }
    }
}
