//! Each guard on a function of one variable, whose trials are known in closed form.

use super::*;
use crate::line_search::Line;

/// f and its derivative.
type Function = dyn Fn(f64) -> (f64, f64);

/// A search from `x` along `d`.
struct Bench {
    function: Box<Function>,
    x: f64,
    d: f64,
    guards: Guards,
    at: Situation,
}

/// The iterate and the trial of a [`Bench`].
struct Points {
    x: [f64; 2],
    g: [f64; 2],
    d: f64,
}

impl Norms for Points {
    fn largest_move(&mut self) -> f64 {
        self.d.abs()
    }

    fn iterate_size(&mut self) -> f64 {
        self.x[0].abs()
    }

    fn trial_size(&mut self) -> f64 {
        self.x[1].abs()
    }

    fn slope_of_vanished(&mut self, share: f64) -> f64 {
        if self.g[1].abs() < share * self.g[0].abs() { self.g[0] * self.d } else { 0.0 }
    }

    fn change_of_gradient(&mut self) -> f64 {
        (self.g[1] - self.g[0]).abs()
    }

    fn rounding_sums(&mut self, least_move: f64) -> RoundingSums {
        let (sum, is_resolved) = ((self.g[0] * self.x[0]).abs(), self.d.abs() > least_move * self.x[0].abs());
        RoundingSums {
            sum,
            squares: sum * sum,
            resolved_slope: if is_resolved { self.g[0] * self.d } else { 0.0 },
        }
    }
}

impl Bench {
    fn new(x: f64, d: f64, function: impl Fn(f64) -> (f64, f64) + 'static) -> Self {
        let ((value, g), mut guards) = (function(x), Guards::new(x.abs(), false));
        guards.observe_start(&Measurement { value, gradient_norm: g.abs(), ..Measurement::default() });
        guards.begin_search(false);
        let line = Line { slope: g * d, limit: f64::INFINITY, ..Line::default() };
        let search = Search { line, first_step: 1.0, is_endless: true, ..Search::default() };
        let at = Situation { search, value, gradient_norm: g.abs(), ..Situation::default() };
        Self { function: Box::new(function), x, d, guards, at }
    }

    /// As if f had come down from `start`.
    fn fallen_from(mut self, start: f64) -> Self {
        self.guards.start_value = start;
        self
    }

    fn evaluate(&mut self, step: f64) -> (Measurement, Points) {
        let x = [self.x, self.x + step * self.d];
        let [(_, g), (value, next_g)] = x.map(&self.function);
        let (slope, length) = (next_g * self.d, step.abs());
        let (slope_before, slope_after) = (length * g * self.d, length * slope);
        (self.at.search.step, self.at.search.trials) = (step, self.at.search.trials + 1);
        let trial = Measurement {
            value,
            slope,
            predicted: slope_before,
            slope_before,
            slope_after,
            ..Measurement::default()
        };
        (trial, Points { x, g: [g, next_g], d: self.d })
    }

    fn review(&mut self, step: f64) -> Advice {
        let (trial, mut points) = self.evaluate(step);
        self.guards.review(&self.at, &trial, &mut points)
    }

    /// The first advice on these trials that is not to judge them.
    fn first_finding(&mut self, steps: impl IntoIterator<Item = f64>) -> Option<Advice> {
        steps.into_iter().map(|step| self.review(step)).find(|advice| !matches!(advice, Advice::Judge { .. }))
    }

    fn probe_before(&mut self, step: f64) -> Option<f64> {
        let mut points = self.evaluate(0.0).1;
        self.at.search.trials = 0;
        self.guards.probe_before(&self.at, step, &mut points)
    }

    fn review_probe(&mut self, step: f64) -> Advice {
        let (probe, mut points) = self.evaluate(step);
        self.guards.review_probe(&self.at, &probe, &mut points)
    }
}

fn halvings(count: i32) -> impl Iterator<Item = f64> {
    (0..count).map(|k| 0.5_f64.powi(k))
}

fn parabola(x: f64) -> (f64, f64) {
    (x * x / 2.0, x)
}

/// A Morse well at 1.
fn well(x: f64) -> (f64, f64) {
    let decay = (4.0 * (1.0 - x)).exp();
    (decay * (decay - 2.0), 8.0 * decay * (1.0 - decay))
}

/// From -1 to 1, and unrelated at any two points.
fn noise(x: f64) -> f64 {
    2.0 * fastrand::Rng::with_seed(x.to_bits()).f64() - 1.0
}

#[test]
fn a_smooth_function_goes_to_the_line_search_as_it_is() {
    let mut bench = Bench::new(2.0, -1.0, parabola);
    assert_eq!(bench.review(1.0), Advice::Judge { value: -1.5, min_c1: 0.0, afresh: false });
    assert_eq!(bench.first_finding(halvings(30)), None);
    assert_eq!(bench.probe_before(1.0), None);
}

#[test]
fn a_plateau_raises_the_armijo_constant_for_the_rest_of_its_search() {
    let min_c1 = |advice| if let Advice::Judge { min_c1, .. } = advice { min_c1 } else { f64::NAN };
    let mut bench = Bench::new(0.7, 1.0, well);
    assert_eq!([0.2, 5.0, 0.2].map(|step| min_c1(bench.review(step))), [0.0, 0.3, 0.3]);
    let mut points = bench.evaluate(0.0).1;
    bench.guards.prepare_search(&bench.at, &Plan::new(-1.0, 1.0), &mut points);
    assert_eq!(min_c1(bench.review(0.2)), 0.0);
}

#[test]
fn a_first_search_retreats_from_a_far_plateau() {
    let mut bench = Bench::new(0.7, 1.0, well);
    bench.at.is_first_search = true;
    assert_eq!(bench.first_finding([1.9]), None);
    assert_eq!(bench.review(5.0), Advice::Confine(0.5));
}

#[test]
fn a_bound_on_which_f_is_singular_is_kept_off() {
    let mut bench = Bench::new(2.0, -3.0, |x| (x * x.ln(), x.ln() + 1.0));
    let (straight, mut points) = bench.evaluate(1.0);
    let projected = Measurement { slope_before: straight.slope_before * 2.0 / 3.0, ..straight };
    bench.at.is_projected = true;
    assert_eq!(bench.guards.review(&bench.at, &projected, &mut points), Advice::Chord);
    assert_ne!(bench.guards.review(&bench.at, &straight, &mut points), Advice::Chord);
}

#[test]
fn a_stationary_bound_is_kept_off_a_few_times_unless_f_is_quadratic() {
    let chords = |mut bench: Bench| {
        let trial = Measurement { stationary_arrival: true, ..bench.evaluate(1.0).0 };
        (0..20).filter(|_| bench.guards.review_acceptance(&bench.at, &trial) == Advice::Chord).count()
    };
    assert_eq!(chords(Bench::new(2.0, -2.0, |x| (x.powi(4) - x * x, 4.0 * x.powi(3) - 2.0 * x))), 6);
    assert_eq!(chords(Bench::new(2.0, -2.0, parabola)), 0);
}

#[test]
fn only_a_deep_and_far_fall_on_an_endless_line_is_unbounded() {
    let mut bench = Bench::new(0.0, 1.0, |x| (-x, -1.0));
    assert_eq!(bench.first_finding([1e29]), None);
    assert!(bench.review(1e31) == Advice::Accept && bench.guards.is_unbounded());
    bench.at.search.is_endless = false;
    assert_eq!(bench.first_finding([1e31]), None);
    assert_eq!(Bench::new(0.0, 1.0, |x| (-x.exp(), -x.exp())).first_finding([100.0]), None);
}

#[test]
fn a_jump_is_located_and_the_trial_before_it_is_taken() {
    let mut bench = Bench::new(0.0, 1.0, |x| (if x > 0.5 { 1.0 - x } else { -x }, -1.0));
    let steps = [0.5].into_iter().chain(halvings(40).map(|beyond| 0.5 + beyond / 2.0));
    assert_eq!(bench.first_finding(steps), Some(Advice::Fallback(0.5, Failure::Jump)));
}

#[test]
fn noise_in_f_is_learned_and_the_slopes_take_its_place() {
    let mut bench = Bench::new(1e-4, -1e-4, |x| (x * x / 2.0 + 1e-5 * noise(x), x)).fallen_from(1.0);
    assert_eq!(bench.first_finding(halvings(10)), Some(Advice::Again));
    bench.guards.begin_search(false);
    assert!(matches!(bench.review(1.0), Advice::Judge { value, .. } if (value + 5e-9).abs() < 1e-20));
}

#[test]
fn a_gradient_of_the_wrong_sign_is_not_taken_for_noise() {
    let mut bench = Bench::new(1.0, 1.0, |x| (x * x / 2.0, -x));
    assert_eq!(bench.first_finding(halvings(60)), Some(Advice::Fail(Failure::Disagreement)));
}

#[test]
fn f_is_brought_to_the_units_of_a_multiple_of_its_gradient() {
    let mut bench = Bench::new(2.0, -1.0, |x| (x * x / 2.0, 8.0 * x));
    bench.review(1.0);
    assert_eq!(bench.review(0.5), Advice::Judge { value: -7.0, min_c1: 0.0, afresh: true });
    assert_eq!(bench.guards.consistency().mismatch(), Some(Mismatch::Multiple(8.0)));
}

#[test]
fn a_probe_clears_a_gradient_that_only_curvature_made_suspect() {
    let mut bench = Bench::new(1.0, -1.0, |x| (x.powi(10), 10.0 * x.powi(9)));
    for _search in 0..2 {
        bench.guards.begin_search(false);
        bench.review(1.0);
    }
    assert!(bench.guards.consistency().mismatch().is_some());
    let probe = bench.probe_before(0.5).unwrap();
    assert_eq!(bench.review_probe(probe), Advice::Try(0.5));
    assert_eq!(bench.guards.consistency().mismatch(), None);
}

#[test]
fn two_probes_measure_the_noise_in_g() {
    let mut bench = Bench::new(1e-6, 1e-6, |x| (x * x / 2.0, x + 1e-3 * (noise(x) - 1.0)));
    (1..=5).for_each(|k| _ = bench.review(f64::from(k)));
    let first = bench.probe_before(1.0).unwrap();
    let Advice::Probe(second) = bench.review_probe(first) else { panic!("one probe cannot tell") };
    assert!(first * second < 0.0);
    assert_eq!(bench.review_probe(second), Advice::End(Failure::GradientNoise));
    assert!((1e-4..2e-3).contains(&bench.guards.gradient_noise()));
}

#[test]
fn steps_within_the_rounding_of_floats_end_the_solve() {
    let steps_to_end = |d: f64| {
        let mut bench = Bench::new(1.0, d, parabola);
        bench.guards.resolution = Some(Resolution::default());
        (1..10).find(|_| {
            let (trial, mut points) = bench.evaluate(1.0);
            bench.guards.prepare_search(&bench.at, &Plan::new(d, 1.0), &mut points);
            let mut step =
                Step { slope_before: trial.slope_before, slope_after: trial.slope_after, ..Step::default() };
            bench.guards.observe_step(&bench.at, &trial, &mut step);
            bench.guards.reason_to_end() == Some(Failure::Rounding)
        })
    };
    assert_eq!([-1e-8, -1e-3].map(steps_to_end), [Some(4), None]);
}

/// The end that so many steps of `d` come to, if each is `limited`; and the steps that it takes.
fn end_of_steps(d: f64, limited: bool, function: fn(f64) -> (f64, f64)) -> Option<(Failure, usize)> {
    let mut bench = Bench::new(0.0, d, function).fallen_from(function(0.0).0 + 1.0);
    bench.at.search.line.limit = if limited { 1.0 } else { 2.0 };
    (1..=5000).find_map(|steps| {
        let (trial, points) = bench.evaluate(1.0);
        let mut step =
            Step { slope_before: trial.slope_before, slope_after: trial.slope_after, ..Step::default() };
        bench.guards.observe_step(&bench.at, &trial, &mut step);
        (bench.x, bench.at.value, bench.at.gradient_norm) = (points.x[1], trial.value, points.g[1].abs());
        Some((bench.guards.reason_to_end()?, steps))
    })
}

#[test]
fn limited_steps_end_only_if_f_falls_as_fast_as_ever() {
    assert_eq!(end_of_steps(0.1, true, |x| (-x, -1.0)), Some((Failure::LimitedSteps, 1500)));
    assert_eq!(end_of_steps(0.1, false, |x| (-x, -1.0)), None);
    assert_eq!(end_of_steps(0.1, true, |x| ((x - 1e3).powi(2), 2.0 * (x - 1e3))), None);
}

#[test]
fn a_crawl_ends_unless_the_gradient_shrinks() {
    assert_eq!(end_of_steps(1e-15, false, |x| (1.0 - x, -1.0)), Some((Failure::Crawl, 2500)));
    assert_eq!(end_of_steps(1e-3, false, |x| (1.0, (-x).exp())), None);
}
