//! Seeded families of problems whose f and g are noisy, inconsistent or discontinuous, or have a false minimum.

use crate::dense::*;
use crate::problems::*;
use fastrand::Rng;
use varmet::{Solver, Status};

const ROBUST: [&str; 4] = ["auto", "lbfgs", "lbfgsb", "lrhb"];

fn uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

fn normal(random: &mut Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}

/// The status, and the solver. The objective need not give the same values twice.
fn minimize(
    setup: &str,
    x: &mut [f64],
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> (Status, Solver) {
    let mut solver = Problem::new(x, |_, _| 0.0).solver(&format!("{setup} max_evaluations=20000"));
    (solver.minimize(x, objective).unwrap().status, solver)
}

fn evaluations(solver: &Solver) -> f64 {
    solver.get_real("evaluations").unwrap()
}

/// The number that follows `words` in a message.
fn figure_after(message: &str, words: &str) -> f64 {
    let rest = message.split_once(words).unwrap_or_else(|| panic!("{message}")).1;
    rest.split_whitespace().next().unwrap().trim_end_matches([',', ';', '.']).parse().unwrap()
}

/// A convex bowl with its minimum 0 at x = 1, and curvatures from 1 to 30.
fn bowl(random: &mut Rng, n: usize) -> Problem {
    let weights: Vec<_> = (0..n).map(|_| 30.0_f64.powf(random.f64())).collect();
    let start: Vec<_> = (0..n).map(|_| uniform(random, -0.5, 0.5)).collect();
    Problem::new(&start, move |x, g| {
        (0..n).for_each(|i| g[i] = weights[i] * (x[i] - 1.0) + 0.2 * (x[i] - 1.0).powi(3));
        (0..n).map(|i| weights[i] * (x[i] - 1.0).powi(2) / 2.0 + 0.05 * (x[i] - 1.0).powi(4)).sum()
    })
}

#[test]
fn a_rayleigh_quotient_ends_at_the_least_eigenvalue() {
    let mut random = Rng::with_seed(1);
    for draw in 0..400 {
        let n = random.usize(3..30);
        let mut start: Vec<_> = (0..n).map(|_| normal(&mut random)).collect();
        if draw == 0 {
            start = vec![0.1, 0.1, 1.0, 1.0];
        }
        let problem = Problem::new(&start, |x, g| {
            let (xx, weighted) =
                (dot(x, x), x.iter().zip(1..).map(|(x, i)| f64::from(i) * x * x).sum::<f64>());
            (0..x.len()).for_each(|i| g[i] = 2.0 * ((i + 1) as f64 - weighted / xx) * x[i] / xx);
            weighted / xx
        });
        for method in general_methods().map(|entry| entry.name).filter(|&name| name == "auto" || draw < 100) {
            let Solution { status, f, message, .. } = problem.solve(method);
            assert!(status == Status::Converged && f < 1.001, "{method}, draw {draw}: {message}");
        }
    }
}

#[test]
fn a_multiple_of_the_gradient_costs_no_more_and_is_named() {
    let mut random = Rng::with_seed(2);
    for factor in [1e-4, 0.1, 0.5, 2.0, 10.0, 300.0, 1e6] {
        for method in ROBUST {
            let (mut plain, mut scaled) = (0.0, 0.0);
            for n in [2, 10, 60, 300] {
                let problem = bowl(&mut random, n);
                let solve = |factor: f64| {
                    let setup = format!("{method} gradient_tolerance={:e}", 1e-5 * factor);
                    minimize(&setup, &mut problem.start.clone(), |x, g| {
                        let f = (problem.objective)(x, g);
                        g.iter_mut().for_each(|g| *g *= factor);
                        f
                    })
                };
                let ((_, reference), (status, solver)) = (solve(1.0), solve(factor));
                assert!(!reference.message().contains("factor"), "{}", reference.message());
                assert_eq!(status, Status::Converged, "{method}, {factor}: {}", solver.message());
                assert_near(&[figure_after(&solver.message(), "a factor of about") / factor], &[1.0], 0.05);
                (plain, scaled) = (plain + evaluations(&reference), scaled + evaluations(&solver));
            }
            assert!(scaled <= 1.25 * plain, "{method}, {factor}: {scaled} evaluations for {plain}");
        }
    }
}

/// Exact searches on x^p give the steady ratio p / 2, as a gradient that is too large would.
#[test]
fn strong_curvature_is_not_taken_for_a_multiple_of_the_gradient() {
    let terms: [fn(f64) -> (f64, f64); 4] = [
        |x| (x.powi(4), 4.0 * x.powi(3)),
        |x| (x.powi(10), 10.0 * x.powi(9)),
        |x| (x.exp(), x.exp()),
        |x| (x.abs(), x.signum()),
    ];
    let (mut random, mut doubts) = (Rng::with_seed(4), 0);
    for method in ["auto", "lbfgs", "cg", "frscg"] {
        for (term, n) in terms.into_iter().flat_map(|term| [1, 2, 5, 30].map(|n| (term, n))) {
            let mut x: Vec<_> = (0..n).map(|_| uniform(&mut random, -3.0, 3.0)).collect();
            let (_, solver) = minimize(&format!("{method} max_iterations=200"), &mut x, |x, g| {
                x.iter().zip(&mut *g).for_each(|(&x, g)| *g = term(x).1);
                x.iter().map(|&x| term(x).0).sum()
            });
            let message = solver.message();
            assert!(!message.contains("Note that"), "{method}: {message}");
            doubts += usize::from(message.contains("Unless"));
        }
    }
    // Of 64 solves. One that ends before its probe leaves the question open.
    assert!(doubts <= 6, "{doubts}");
}

#[test]
fn a_metric_is_seldom_called_a_multiple_because_the_last_ratios_are_steady() {
    let mut random = Rng::with_seed(21);
    let is_misnamed = |_: &usize| {
        let problem = diagonal_quadratic(random.usize(5..40), |i| i);
        let metric: Vec<_> = (0..problem.n()).map(|_| 100.0_f64.powf(random.f64())).collect();
        let (_, solver) = minimize("lbfgsb", &mut problem.start.clone(), |x, g| {
            let f = (problem.objective)(x, g);
            g.iter_mut().zip(&metric).for_each(|(g, weight)| *g *= weight);
            f
        });
        solver.message().contains("multiple")
    };
    let misnamed = (0..300).filter(is_misnamed).count();
    assert!(misnamed <= 4, "{misnamed}");
}

#[test]
fn a_gradient_in_another_metric_costs_what_its_own_potential_does_and_is_named() {
    let mut random = Rng::with_seed(3);
    for method in ROBUST {
        let (mut plain, mut weighted) = (0.0, 0.0);
        for n in [5, 20, 80, 300] {
            let metric: Vec<_> = (0..n).map(|_| 3.0 * 20.0_f64.powf(random.f64())).collect();
            let (problem, in_metric) = (diagonal_quadratic(n, |i| 1.0 + i % 7.0), metric.clone());
            let potential = diagonal_quadratic(n, move |i| (1.0 + i % 7.0) * in_metric[i as usize - 1]);
            let (status, solver) = minimize(method, &mut problem.start.clone(), |x, g| {
                (potential.objective)(x, g);
                problem.evaluate(x).0
            });
            assert!(
                status == Status::Converged && solver.message().contains("factor"),
                "{method}: {}",
                solver.message()
            );
            (plain, weighted) =
                (plain + potential.solve(method).evaluations as f64, weighted + evaluations(&solver));
        }
        assert!(weighted <= 1.5 * plain, "{method}: {weighted} evaluations for {plain}");
    }
}

#[test]
fn a_solve_ends_soon_after_it_reaches_the_noise_in_g_and_names_a_tolerance() {
    let mut random = Rng::with_seed(4);
    for (f_noise, g_noise) in [(1e-8, 3e-5), (3e-6, 1e-3), (0.0, 1e-4), (1e-3, 1e-2)] {
        for (method, n) in ROBUST.into_iter().flat_map(|method| [5, 30, 200].map(|n| (method, n))) {
            let (problem, mut calls, mut reached) = (bowl(&mut random, n), 0, None);
            let mut noisy = |x: &[f64], g: &mut [f64]| {
                let f = (problem.objective)(x, g);
                calls += 1;
                if g.iter().all(|g| g.abs() <= 5.0 * g_noise) {
                    reached.get_or_insert(calls);
                }
                g.iter_mut().for_each(|g| *g += g_noise * normal(&mut random));
                f - 611.0 + f_noise * normal(&mut random)
            };
            let mut x = problem.start.clone();
            let (status, solver) = minimize(&format!("{method} gradient_tolerance=1e-7"), &mut x, &mut noisy);
            let (message, case) = (solver.message(), format!("{method}, n = {n}, noise {g_noise}"));
            let tolerance = figure_after(&message, "a gradient_tolerance of");
            let again = minimize(
                &format!("{method} gradient_tolerance={tolerance}"),
                &mut problem.start.clone(),
                &mut noisy,
            )
            .0;
            assert_eq!((status, again), (Status::Stalled, Status::Converged), "{case}: {message}");
            assert!(
                tolerance < 40.0 * g_noise && problem.gradient_norm(&x) < 20.0 * g_noise,
                "{case}: {message}"
            );
            assert!(
                (0.5 * g_noise..10.0 * g_noise).contains(&solver.get_real("gradient_noise").unwrap()),
                "{case}"
            );
            // The bound on the gradient norm above holds even for a solve that ends just short of this mark.
            let reached = reached.map_or(evaluations(&solver), f64::from);
            assert!(evaluations(&solver) <= 2.0 * reached + 10.0, "{case}: reached at {reached}. {message}");
        }
    }
}

#[test]
fn a_jump_in_f_is_named() {
    let mut random = Rng::with_seed(5);
    for draw in 0..40 {
        let (jump, offset) =
            if draw == 0 { (1.0, 0.0) } else { (uniform(&mut random, 0.1, 10.0), 1e3 * random.f64()) };
        let edge = if draw == 0 { 1.0 } else { uniform(&mut random, 0.8, 1.04) };
        let problem = Problem::scalar(0.0, move |x| {
            ((x - 1.05).powi(2) - offset + if x > edge { jump } else { 0.0 }, 2.0 * (x - 1.05))
        });
        for method in ROBUST {
            let Solution { status, x, message, evaluations, .. } = problem.solve(method);
            // A first trial beyond a small jump may be lower than the start, and then leads to the minimum there.
            if x[0] > edge {
                assert!(
                    draw > 0 && jump < 1.1 && status == Status::Converged,
                    "{method}, draw {draw}: {message}"
                );
                continue;
            }
            assert!(
                status == Status::Stalled && message.contains("jump"),
                "{method}, draw {draw}: {message}"
            );
            assert!(edge - x[0] < 1e-4 && evaluations < 140, "{method}, draw {draw}: {message}");
        }
    }
}

#[test]
fn a_likelihood_is_not_left_on_the_plateau_of_its_link_function() {
    let mut random = Rng::with_seed(6);
    for draw in 0..300 {
        let data: Vec<_> = (0..300).map(|_| 150.0 + 8.0 * normal(&mut random)).collect();
        let mean = data.iter().sum::<f64>() / 300.0;
        let variance = data.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / 300.0;
        let start = [uniform(&mut random, 130.0, 170.0), uniform(&mut random, -2.0, 2.0)];
        let problem = Problem::new(&start, move |x, g| {
            let share = 1.0 / (1.0 + (-x[1]).exp());
            let misfit = (variance + (x[0] - mean).powi(2)) / (50.0 * share).powi(2);
            (g[0], g[1]) =
                (300.0 * (x[0] - mean) / (50.0 * share).powi(2), 300.0 * (1.0 - misfit) * (1.0 - share));
            300.0 * ((50.0 * share).ln() + misfit / 2.0)
        });
        for method in ROBUST {
            let solution = problem.solve(method);
            let deviation = 50.0 / (1.0 + (-solution.x[1]).exp());
            assert!(
                (deviation - variance.sqrt()).abs() < 1e-3,
                "{method}, draw {draw}: {}",
                solution.message
            );
        }
    }
}

#[test]
fn a_fraction_of_the_gradient_does_not_send_the_first_step_onto_a_plateau() {
    let mut random = Rng::with_seed(16);
    for draw in 0..1000 {
        // Proportions 1 / (1 + exp(-x)), fitted by least squares.
        let [start, wanted, weights] = [(-2.0, 2.0), (0.1, 0.9), (20.0, 100.0)]
            .map(|(low, high)| [(); 2].map(|()| uniform(&mut random, low, high)));
        let fraction = uniform(&mut random, 0.1, 0.3);
        let problem = Problem::new(&start, move |x, g| {
            let shares = [0, 1].map(|i| 1.0 / (1.0 + (-x[i]).exp()));
            let errors = [0, 1].map(|i| shares[i] - wanted[i]);
            (0..2)
                .for_each(|i| g[i] = fraction * 2.0 * weights[i] * errors[i] * shares[i] * (1.0 - shares[i]));
            (0..2).map(|i| weights[i] * errors[i].powi(2)).sum()
        });
        let solution = problem.solve("auto");
        assert!(solution.f < 1e-6, "draw {draw}: {}", solution.message);
    }
}

fn bonds(lengths: &[f64]) -> Problem {
    Problem::new(lengths, |x, g| {
        x.iter().zip(&mut *g).for_each(|(&r, g)| *g = lennard_jones(r).1);
        x.iter().map(|&r| lennard_jones(r).0).sum()
    })
}

#[test]
fn a_search_that_has_met_a_plateau_repeats_no_trial() {
    let mut random = Rng::with_seed(19);
    for draw in 0..50 {
        let problem = bonds(&[(); 2].map(|()| uniform(&mut random, 0.6, 1.0)));
        for setup in ["cg", "frscg", "lbfgs line_search=more-thuente"] {
            let mut last = Vec::new();
            minimize(&format!("{setup} max_iterations=1"), &mut problem.start.clone(), |x, g| {
                assert_ne!(std::mem::replace(&mut last, x.to_vec()), x, "{setup}, draw {draw}");
                (problem.objective)(x, g)
            });
        }
    }
}

#[test]
fn no_method_goes_from_the_wall_of_a_bond_to_its_plateau() {
    let mut random = Rng::with_seed(20);
    for draw in 0..20 {
        let problem = bonds(&[uniform(&mut random, 0.3, 0.9)]);
        for method in general_methods().map(|entry| entry.name) {
            let solution = problem.solve(method);
            assert!(solution.f < -0.999, "{method}, draw {draw}: {}", solution.message);
        }
    }
}

/// The fall in the wide wells would pay for the loss of the narrow one.
#[test]
fn the_first_extrapolation_does_not_pass_over_a_narrow_well() {
    let problem = Problem::new(&[0.0; 3], |x, g| {
        let well = |(i, centre): (usize, f64)| {
            let offset = 2.0 * (x[i] / centre - 1.0);
            let depth = (-offset * offset / 2.0).exp();
            g[i] = 2.0 * offset / centre * depth;
            1.0 - depth
        };
        [2.4, 3.5, 5.4].into_iter().enumerate().map(well).sum()
    });
    for method in ROBUST {
        let solution = problem.solve(method);
        assert!(solution.f < 1e-6, "{method}: {}", solution.message);
    }
}

#[test]
fn a_plateau_that_is_the_minimum_costs_the_first_search_few_trials() {
    let mut random = Rng::with_seed(18);
    for draw in 0..100 {
        let edges: Vec<_> = (0..random.usize(1..6)).map(|_| uniform(&mut random, 2.0, 8.0)).collect();
        let problem = Problem::new(&vec![0.0; edges.len()], move |x, g| {
            (0..x.len()).for_each(|i| g[i] = -2.0 * (edges[i] - x[i]).max(0.0));
            1.0 + dot(g, g) / 4.0
        });
        for method in ROBUST.into_iter().chain(["cg", "frscg"]) {
            let first = problem.solve(&format!("{method} max_iterations=1"));
            assert!(first.evaluations <= 10, "{method}, draw {draw}: {}", first.message);
        }
    }
}

#[test]
fn a_steep_wall_is_descended_in_fewer_steps_than_the_secant_method_takes() {
    let mut random = Rng::with_seed(17);
    for draw in 0..60 {
        let (n, power) = (random.usize(1..50), random.i32(8..=14));
        let mut start: Vec<_> = (0..n).map(|_| uniform(&mut random, 1.0, 2.0)).collect();
        start[0] = uniform(&mut random, 0.01, 0.03);
        let p = f64::from(power);
        let problem = Problem::new(&start, move |x, g| {
            (0..n).for_each(|i| g[i] = 2.0 * x[i] - p * x[i].powi(-power - 1));
            x.iter().map(|x| x.powi(-power) + x * x).sum()
        });
        let solution = problem.solve("auto");
        let best = (p / 2.0).powf(1.0 / (p + 2.0));
        assert!(
            solution.x.iter().all(|x| (x.abs() - best).abs() < 1e-5),
            "draw {draw}: {}",
            solution.message
        );
        // A secant step on an exponential halves the slope.
        let halvings = problem.gradient_norm(&start).log2();
        let on_wall = solution.iterates.iter().take_while(|x| problem.gradient_norm(x) > 100.0).count();
        assert!((on_wall as f64) < 0.45 * halvings, "draw {draw}: {on_wall} steps for {halvings} halvings");
    }
}

#[test]
fn a_maximum_on_a_bound_is_not_taken_for_a_minimum() {
    let mut random = Rng::with_seed(7);
    for draw in 0..100 {
        // With v = 1 + 5 t^2, 50 ln(40 + b / v) + 10 ln v has its minimum at v = b / 10.
        let (best, others) = if draw == 0 { (0.3, 0) } else { (uniform(&mut random, 0.15, 0.6), draw % 4) };
        let b = 10.0 * (1.0 + 5.0 * best * best);
        let problem = Problem::new(
            &vec![if draw == 0 { 1.0 } else { uniform(&mut random, 0.7, 1.5) }; 1 + others],
            move |x, g| {
                let v = 1.0 + 5.0 * x[0] * x[0];
                g[0] = 10.0 * x[0] * (10.0 / v - 50.0 * b / (v * (40.0 * v + b)));
                (1..x.len()).for_each(|i| g[i] = i as f64 * (x[i] - 2.0));
                50.0 * (40.0 + b / v).ln()
                    + 10.0 * v.ln()
                    + (1..x.len()).map(|i| g[i] * (x[i] - 2.0) / 2.0).sum::<f64>()
            },
        );
        let problem = problem.bounded(&vec![0.0; 1 + others], &vec![f64::INFINITY; 1 + others]);
        for method in ["auto", "lbfgsb", "lrhb"] {
            let solution = problem.solve(method);
            assert!((solution.x[0] - best).abs() < 1e-4, "{method}, draw {draw}: {:?}", solution.x);
        }
    }
}

#[test]
fn with_gradient_only_f_has_no_effect() {
    for entry in general_methods() {
        let (problem, setup) = (springs_for(entry, 30), format!("{} gradient_only=on", entry.name));
        let [nan, garbage] = [f64::NAN, 1e3].map(|factor| {
            let (mut x, mut solver) = (problem.start.clone(), problem.solver(&setup));
            let minimum = solver.minimize(&mut x, |x, g| factor * (problem.objective)(x, g).sin()).unwrap();
            assert!(
                minimum.status == Status::Converged && problem.gradient_norm(&x) <= 1e-5,
                "{setup}: {}",
                solver.message()
            );
            // On a quadratic the trapezoid rule is exact.
            assert_near(
                &[solver.get_real("objective").unwrap()],
                &[problem.evaluate(&x).0 + problem.l1_term(&x) - problem.evaluate(&problem.start).0],
                1e-9,
            );
            x
        });
        assert_eq!(nan, garbage, "{setup}");
    }
}

/// A nudged elastic band over the curved valley of f = (1 - x^2)^2 + 3 (y - (1 - x^2) / 2)^2, from (-1, 0) to (1, 0).
/// Its forces have no potential. A long band needs the tangent towards the higher neighbour (Henkelman and Jónsson 2000).
#[test]
fn with_gradient_only_an_elastic_band_finds_the_saddle() {
    let energy =
        |at: &[f64]| (1.0 - at[0] * at[0]).powi(2) + 3.0 * (at[1] - (1.0 - at[0] * at[0]) / 2.0).powi(2);
    for images in [3, 5, 9, 15, 21, 31] {
        let mut band: Vec<_> =
            (1..=images).flat_map(|k| [2.0 * k as f64 / (images + 1) as f64 - 1.0, 0.0]).collect();
        let (status, solver) = minimize("auto gradient_only=on max_step=0.2", &mut band, |band, g| {
            let at = |k: usize| match k {
                0 => vec![-1.0, 0.0],
                _ if k > images => vec![1.0, 0.0],
                _ => band[2 * k - 2..2 * k].to_vec(),
            };
            for k in 1..=images {
                let here = at(k);
                let [behind, ahead] = [k - 1, k + 1].map(|j| {
                    if images <= 15 || energy(&at(j)) > energy(&here) || 2 * k == images + 1 { j } else { k }
                });
                let (behind, ahead) = if behind == ahead { (k - 1, k + 1) } else { (behind, ahead) };
                let chord = plus(&at(ahead), -1.0, &at(behind));
                let (hump, length) = (1.0 - here[0] * here[0], |v: &[f64]| dot(v, v).sqrt());
                let slope = [
                    -4.0 * here[0] * hump + 6.0 * (here[1] - hump / 2.0) * here[0],
                    6.0 * (here[1] - hump / 2.0),
                ];
                let stretch = length(&plus(&at(k + 1), -1.0, &here)) - length(&plus(&here, -1.0, &at(k - 1)));
                let along = dot(&slope, &chord) / length(&chord) + 5.0 * stretch;
                g[2 * k - 2..2 * k].copy_from_slice(&plus(&slope, -along / length(&chord), &chord));
            }
            f64::NAN
        });
        assert!(
            status == Status::Converged && evaluations(&solver) < 200.0,
            "{images}: {}",
            solver.message()
        );
        assert_near(&band[images - 1..=images], &[0.0, 0.5], 1e-3);
    }
}

#[test]
fn an_unset_memory_of_auto_follows_n() {
    let memory = |n: usize, method: &str| Solver::new(n, method).unwrap().get_int("memory").unwrap();
    assert_eq!(
        [0, 100, 20_000, 40_000, 100_000, 1_000_000].map(|n| memory(n, "auto")),
        [100, 100, 50, 25, 10, 10]
    );
    assert_eq!(memory(100, "lbfgs"), 10);
    assert!(rosenbrock(100).solve("auto") == rosenbrock(100).solve("auto memory=100"));

    // One of four equal ranks.
    let mut solver = Solver::new(10_000, "auto").unwrap();
    let four_ranks = |values: &mut [f64], sums: usize| {
        values[..sums].iter_mut().for_each(|sum| *sum *= 4.0);
        true
    };
    solver.set_reducer(0, 4, four_ranks).unwrap();
    assert_eq!(solver.get_int("memory"), Ok(25));
}

#[test]
fn with_gradient_only_a_long_solve_goes_on_while_the_gradient_norm_does_not_fall() {
    for method in ["auto", "lbfgs"] {
        for n in [50, 100] {
            let (problem, setup) = (rosenbrock(n), format!("{method} memory=10 gradient_only=on"));
            let solution = problem.solve(&setup);
            assert!(
                solution.status == Status::Converged && problem.gradient_norm(&solution.x) <= 1e-5,
                "{setup}: {}",
                solution.message
            );
        }
    }
}

#[test]
fn in_tiny_units_a_barred_way_is_not_convergence() {
    let nan_beyond = Problem::scalar(0.0, |x| (if x == 0.0 { 25e-9 } else { f64::NAN }, 2e-9 * (x - 5.0)));
    let jump = Problem::scalar(0.0, |x| {
        (1e-9 * ((x - 5.0).powi(2) + if x > 0.1 { 100.0 } else { 0.0 }), 2e-9 * (x - 5.0))
    });
    for (problem, method) in
        [&nan_beyond, &jump].into_iter().flat_map(|problem| ROBUST.map(|method| (problem, method)))
    {
        let solution = problem.solve(method);
        assert_eq!(solution.status, Status::Stalled, "{method}: {}", solution.message);
    }
}

#[test]
fn ripples_and_sharp_bends_are_not_taken_for_noise() {
    let mut random = Rng::with_seed(8);
    for draw in 0..60 {
        let ripples = |x: f64| ((20.0 * x).sin().powi(2) + 0.05 * x * x, 20.0 * (40.0 * x).sin() + 0.1 * x);
        let bend = |x: f64| ((1e-8 + x * x).sqrt(), x / (1e-8 + x * x).sqrt());
        let size = if draw % 2 == 0 { 500.0 } else { 8.0 };
        let start: Vec<_> = (0..9).map(|_| size * normal(&mut random)).collect();
        let problem = Problem::new(&start, move |x, g| {
            let terms = x.iter().map(|&x| if draw % 2 == 0 { ripples(x) } else { bend(x) });
            terms
                .zip(g)
                .map(|((f, slope), g)| {
                    *g = slope;
                    f
                })
                .sum()
        });
        for method in ["auto", "lbfgs"] {
            let solution = problem.solve(method);
            assert_eq!(solution.status, Status::Converged, "{method}, draw {draw}: {}", solution.message);
        }
    }
}

/// A probe can be shorter than the spacing of the doubles near x.
#[test]
fn a_probe_that_is_lost_in_rounding_proves_no_mismatch() {
    let mut random = Rng::with_seed(6);
    for (method, power, n) in ["cg", "frscg"]
        .into_iter()
        .flat_map(|m| [4, 10].map(|p| (m, p)))
        .flat_map(|(m, p)| [1, 2, 5, 30].map(|n| (m, p, n)))
    {
        let mut x: Vec<_> = (0..n).map(|_| 1e12 + uniform(&mut random, -3.0, 3.0)).collect();
        let (_, solver) = minimize(method, &mut x, |x, g| {
            x.iter().zip(g).for_each(|(x, g)| *g = f64::from(power) * (x - 1e12).powi(power - 1));
            x.iter().map(|x| (x - 1e12).powi(power)).sum()
        });
        assert!(!solver.message().contains("Note that"), "{method}: {}", solver.message());
    }
}
