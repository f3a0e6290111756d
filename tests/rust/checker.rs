//! The gradient checker: no false alarm, no false comfort, and planted errors found.

use crate::problems::*;
use fastrand::Rng;
use varmet::{Check, Checker, ErrorKind};

/// Checks the problem at its start, and holds the checker to the bounds and to giving the point back.
fn run(problem: &Problem, checker: &mut Checker) -> Check {
    let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    checker.set_bounds(Some(&problem.lower), Some(&problem.upper)).unwrap();
    let (mut x, mut f, mut g) = (problem.start.clone(), f64::NAN, vec![f64::NAN; problem.n()]);
    let (mut first, mut evaluations) = (None, 0);
    loop {
        let check = checker.step(&mut x, &mut f, &mut g).unwrap();
        assert!(
            (0..x.len()).all(|i| x[i].is_finite() && (problem.lower[i]..=problem.upper[i]).contains(&x[i]))
        );
        if check != Check::Evaluate {
            assert_eq!(first, Some((bits(&x), f, bits(&g))));
            assert_eq!(checker.get_int("evaluations"), Ok(evaluations));
            return check;
        }
        f = (problem.objective)(&x, &mut g);
        first.get_or_insert_with(|| (bits(&x), f, bits(&g)));
        evaluations += 1;
        assert!(evaluations < 2000);
    }
}

fn check(problem: &Problem, mode: &str) -> (Check, Checker) {
    let mut checker = Checker::new(problem.n(), mode).unwrap();
    (run(problem, &mut checker), checker)
}

#[track_caller]
fn assert_verdict(problem: &Problem, expected: Check, words: &str) {
    let (verdict, checker) = check(problem, "components");
    assert!(verdict == expected && checker.message().contains(words), "{}", checker.message());
}

fn named(checker: &Checker) -> Vec<usize> {
    checker.wrong_components().iter().map(|wrong| wrong.index).collect()
}

/// The problem with its results passed through `alter(x, f, g)`, which returns the new f.
fn altered(
    problem: Problem,
    alter: impl Fn(&[f64], f64, &mut [f64]) -> f64 + Send + Sync + 'static,
) -> Problem {
    let inner = problem.objective;
    Problem { objective: Box::new(move |x, g| alter(x, inner(x, g), g)), ..problem }
}

fn with_factor(problem: Problem, indices: &[usize], factor: f64) -> Problem {
    let indices = indices.to_vec();
    altered(problem, move |_, f, g| {
        indices.iter().for_each(|&i| g[i] *= factor);
        f
    })
}

/// With an error in f of up to `size`, which depends on every bit of x.
fn noisy(problem: Problem, size: f64) -> Problem {
    altered(problem, move |x, f, _| {
        let seed = x.iter().fold(0, |seed, x| Rng::with_seed(seed ^ x.to_bits()).u64(..));
        f + size * (2.0 * Rng::with_seed(seed).f64() - 1.0)
    })
}

/// A chain of coupled waves in the variables u = x / unit, whose derivatives are all between 1 and 5.
/// The units span `decades` either way. Some variables start at a bound or in a narrow box.
fn waves(random: &mut Rng, n: usize, decades: f64) -> Problem {
    let units: Vec<_> = (0..n).map(|_| 10_f64.powf(decades * (2.0 * random.f64() - 1.0))).collect();
    let start: Vec<_> = units.iter().map(|unit| unit * (0.5 + random.f64())).collect();
    let inf = f64::INFINITY;
    let (lower, upper): (Vec<_>, Vec<_>) = start
        .iter()
        .map(|&x| [(-inf, inf), (0.0, inf), (x, inf), (-inf, x), (0.8 * x, 1.1 * x)][random.usize(..5)])
        .unzip();
    let objective = move |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        let mut f = 0.0;
        for (i, j) in (0..n).zip((1..n).chain([0])) {
            let (u, v) = (x[i] / units[i], x[j] / units[j]);
            f += 3.0 * u + (u + v).sin();
            g[i] += (3.0 + (u + v).cos()) / units[i];
            g[j] += (u + v).cos() / units[j];
        }
        f
    };
    Problem::new(&start, objective).bounded(&lower, &upper)
}

/// Waves in any units of x and of f, on a constant of up to a million times their size.
fn awkward_waves(random: &mut Rng) -> Problem {
    let (n, decades) = (random.usize(1..200), [0.0, 3.0, 12.0][random.usize(..3)]);
    let scale = 10_f64.powi(random.i32(-100..100));
    waves(random, n, decades).affine(scale, scale * 10_f64.powi(random.i32(-3..7)))
}

#[test]
fn right_gradients_agree() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        assert_verdict(&awkward_waves(&mut random), Check::Agrees, "agrees");
        let quadratic = random_box_quadratic(&mut random);
        if quadratic.lower != quadratic.upper {
            assert_verdict(&quadratic, Check::Agrees, "agrees");
        }
    }
}

#[test]
fn planted_errors_are_named_with_their_true_values() {
    let mut random = Rng::with_seed(2);
    for draw in 0..300 {
        let problem = awkward_waves(&mut random);
        let truth = problem.evaluate(&problem.start).1;
        let mut planted: Vec<_> = (0..random.usize(1..6)).map(|_| random.usize(..problem.n())).collect();
        planted.sort_unstable();
        planted.dedup();
        let problem = with_factor(problem, &planted, [0.0, -1.0, 2.0, 1.01, 1e6][draw % 5]);
        assert_eq!(check(&problem, "directions").0, Check::Wrong, "draw {draw}");
        let (verdict, checker) = check(&problem, "components");
        assert_eq!((verdict, named(&checker)), (Check::Wrong, planted), "draw {draw}: {}", checker.message());
        for wrong in checker.wrong_components() {
            let (truth, given) = (truth[wrong.index], wrong.given);
            assert_near(&[wrong.estimate], &[truth], 0.02 * (given - truth).abs());
        }
    }
}

#[test]
fn the_cost_grows_with_the_logarithm_of_n() {
    let evaluations = |checker: Checker| checker.get_int("evaluations").unwrap();
    assert_eq!(evaluations(check(&rosenbrock(10), "directions").1), 10);
    let large = || waves(&mut Rng::with_seed(3), 1 << 15, 0.0);
    assert!(evaluations(check(&large(), "directions").1) <= 20);
    let checker = check(&with_factor(large(), &[0, 20_000, 32_767], 0.5), "components").1;
    assert_eq!(named(&checker), [0, 20_000, 32_767]);
    assert!(evaluations(checker) <= 20 + 3 * (15 + 6));
}

#[test]
fn noise_brings_no_false_verdict() {
    let mut random = Rng::with_seed(4);
    for draw in 0..1500 {
        let (seed, n, exponent) = (random.u64(..), random.usize(1..20), random.i32(-14..3));
        let problem = || noisy(waves(&mut Rng::with_seed(seed), n, 3.0), 10_f64.powi(exponent));
        let right = check(&problem(), "components").0;
        let (wrong, checker) = check(&with_factor(problem(), &[n / 2], -1.0), "components");
        assert!(right != Check::Wrong && wrong != Check::Agrees, "draw {draw}");
        assert!(named(&checker).iter().all(|&i| i == n / 2), "draw {draw}");
        match exponent {
            ..=-7 => assert_eq!((right, named(&checker)), (Check::Agrees, vec![n / 2]), "draw {draw}"),
            0.. => assert_eq!((right, wrong), (Check::Inconclusive, Check::Inconclusive), "draw {draw}"),
            _ => {}
        }
    }
}

#[test]
fn single_precision_is_not_an_error() {
    let mut random = Rng::with_seed(5);
    for draw in 0..500 {
        let (n, offset) = (random.usize(1..20), 10_f64.powi(draw % 10));
        let problem = altered(waves(&mut random, n, 3.0).affine(1.0, offset), |_, f, g| {
            g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
            f64::from(f as f32)
        });
        assert_ne!(check(&problem, "directions").0, Check::Wrong, "draw {draw}");
    }
}

#[test]
fn sharp_features_bring_no_false_alarm() {
    type Shape = fn(f64) -> (f64, f64);
    let shapes: [Shape; 5] = [
        |u| (u.tanh(), u.cosh().powi(-2)),
        |u| (u.sin(), u.cos()),
        |u| (u.exp(), u.exp()),
        |u| ((u - 0.5).abs(), (u - 0.5).signum()),
        |u| (u.powi(4), 4.0 * u.powi(3)),
    ];
    let (mut random, mut smooth, mut agreed) = (Rng::with_seed(6), 0, 0);
    for draw in 0..2000 {
        // Nothing in x tells the width of the feature.
        let (n, shape) = ([1, 2, 30][draw % 3], shapes[draw % 5]);
        let (centre, width) = ([0.0, 1.0, 1e4][random.usize(..3)], 10_f64.powf(-10.0 * random.f64()));
        let mut problem = Problem::new(&vec![centre; n], move |x, g| {
            let terms = x.iter().map(|x| shape((x - centre) / width));
            terms.zip(g).map(|((f, slope), g)| (f, *g = slope / width).0).sum()
        });
        if random.bool() {
            problem.lower.fill(centre);
        }
        let (verdict, checker) = check(&problem, "directions");
        assert_ne!(verdict, Check::Wrong, "draw {draw}: {}", checker.message());
        // A kink, a vanishing slope or a feature as fine as the rounding of x may leave it open.
        if draw % 5 < 3 && centre <= 1.0 {
            (smooth, agreed) = (smooth + 1, agreed + usize::from(verdict == Check::Agrees));
        }
    }
    assert!(100 * agreed >= 99 * smooth, "{agreed} of {smooth}");
}

#[test]
fn minimizers_zeros_and_large_constants_can_be_checked() {
    for start in [[1.0; 4], [0.0; 4], [1e-17, 2.0, 0.0, -1e-300], [1e-14; 4]] {
        assert_verdict(&Problem { start: start.to_vec(), ..rosenbrock(4) }, Check::Agrees, "agrees");
    }
    let nearly_zero = Problem { start: vec![1e-17, 2.0, 0.0, 1.0], ..rosenbrock(4) };
    assert_eq!(named(&check(&with_factor(nearly_zero, &[0, 2], 2.0), "components").1), [0, 2]);
    assert_verdict(&rosenbrock(2).affine(1.0, 1e9), Check::Agrees, "agrees");
    assert_verdict(
        &with_factor(rosenbrock(2).affine(1.0, 1e9), &[1], 1.1),
        Check::Wrong,
        "index 1 (2 in Fortran)",
    );
    assert_verdict(&rosenbrock(2).affine(1.0, 1e30), Check::Inconclusive, "does not change");
}

#[test]
fn given_scales_bring_out_what_the_guess_hides() {
    let problem = || with_factor(Problem { start: vec![1e-17, 2.0], ..rosenbrock(2) }, &[0], 0.0);
    let (guessed, mut checker) = check(&problem(), "components");
    checker.set_scales(Some(&[1.0, 1.0])).unwrap();
    assert_eq!((guessed, run(&problem(), &mut checker)), (Check::Agrees, Check::Wrong));
}

#[test]
fn undefined_values_are_avoided_or_reported() {
    let wall = |distance: f64| {
        let start = rosenbrock(2).start;
        altered(rosenbrock(2), move |x, f, _| if (x[0] - start[0]).abs() > distance { f64::NAN } else { f })
    };
    assert_verdict(&wall(1e-6), Check::Agrees, "agrees");
    assert_verdict(&wall(0.0), Check::Inconclusive, "");
    assert_verdict(
        &Problem::scalar(0.0, |x| (if x == 0.0 { 1.0 } else { f64::NAN }, 1.0)),
        Check::Inconclusive,
        "not finite",
    );
}

#[test]
fn fixed_variables_are_skipped() {
    let problem = || with_factor(rosenbrock(3), &[1], f64::NAN);
    assert_verdict(&problem().bounded(&[-2.0, 1.0, -2.0], &[2.0, 1.0, 2.0]), Check::Agrees, "agrees");
    assert_verdict(&problem().bounded(&[1.0; 3], &[1.0; 3]), Check::Inconclusive, "no variable");
    assert_verdict(&springs(0), Check::Inconclusive, "no variable");
}

#[test]
fn options_limit_and_vary_the_check() {
    let all_wrong = with_factor(rosenbrock(30), &Vec::from_iter(0..30), 1.0001);
    let (_, mut checker) = check(&all_wrong, "components");
    assert!(named(&checker).len() == 10 && checker.message().contains("more are wrong"));
    let discrepancy = checker.get_real("discrepancy").unwrap();
    assert!((1e-6..4e-4).contains(&discrepancy));

    checker.set("Max-Components", 30).unwrap();
    checker.set("seed", 7).unwrap();
    run(&all_wrong, &mut checker);
    assert_eq!(named(&checker), Vec::from_iter(0..30));
    assert_ne!(checker.get_real("discrepancy").unwrap(), discrepancy);

    checker.set("tolerance", "1d-3").unwrap();
    checker.set("directions", 5).unwrap();
    assert_eq!((run(&all_wrong, &mut checker), checker.get_int("evaluations")), (Check::Agrees, Ok(12)));
}

#[test]
fn bad_input_is_refused_and_leaves_the_checker_usable() {
    assert!(Checker::new(2, "component").unwrap_err().to_string().contains("nearest name is components"));
    assert_eq!(Checker::new(usize::MAX, "directions").unwrap_err().kind(), ErrorKind::OutOfMemory);
    let mut checker = Checker::new(2, "directions").unwrap();
    let (mut x, mut f, mut g) = ([1.0, 2.0], 0.0, [0.0, f64::NAN]);
    let refusals = [
        (checker.set("tolerence", 1e-3), ErrorKind::UnknownName),
        (checker.set("tolerance", f64::NAN), ErrorKind::BadArgument),
        (checker.set("directions", 0), ErrorKind::BadArgument),
        (checker.set("max_components", 3), ErrorKind::Unsupported),
        (checker.get_int("noise").map(drop), ErrorKind::BadArgument),
        (checker.set_bounds(Some(&[1.0, 1.0]), Some(&[2.0, 0.0])), ErrorKind::BadBounds),
        (checker.set_scales(Some(&[1.0, 0.0])), ErrorKind::BadArgument),
        (checker.step(&mut [0.0], &mut f, &mut g).map(drop), ErrorKind::BadArgument),
        (checker.step(&mut [0.0, f64::NAN], &mut f, &mut g).map(drop), ErrorKind::NonFiniteStart),
        (checker.step(&mut x, &mut f, &mut g).and_then(|_| checker.set("seed", 1)), ErrorKind::WrongMoment),
        (checker.step(&mut x, &mut f, &mut g).map(drop), ErrorKind::NonFiniteStart),
    ];
    for (result, kind) in refusals {
        assert_eq!(result.unwrap_err().kind(), kind);
    }
    assert_eq!(run(&rosenbrock(2), &mut checker), Check::Agrees);
}
