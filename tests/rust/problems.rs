//! Test problems, and a loop that holds every solve to the driver's contract.

pub mod classic;

use varmet::methods::table::{Entry, METHODS};
use varmet::{Solver, Status};

pub type Objective = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

pub struct Problem {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The smooth part.
    pub objective: Objective,
    pub l1_weight: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub status: Status,
    pub x: Vec<f64>,
    pub f: f64,
    pub g: Vec<f64>,
    pub evaluations: usize,
    /// Every accepted point.
    pub iterates: Vec<Vec<f64>>,
    pub message: String,
}

impl Problem {
    pub fn new(start: &[f64], objective: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static) -> Self {
        let (lower, upper) = (vec![f64::NEG_INFINITY; start.len()], vec![f64::INFINITY; start.len()]);
        Self { start: start.to_vec(), lower, upper, objective: Box::new(objective), l1_weight: 0.0 }
    }

    /// Of one variable; `objective` returns the value and the slope.
    pub fn scalar(start: f64, objective: impl Fn(f64) -> (f64, f64) + Send + Sync + 'static) -> Self {
        Self::new(&[start], move |x, g| {
            let f;
            (f, g[0]) = objective(x[0]);
            f
        })
    }

    pub fn bounded(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { lower: lower.to_vec(), upper: upper.to_vec(), ..self }
    }

    pub fn with_l1(self, l1_weight: f64) -> Self {
        Self { l1_weight, ..self }
    }

    pub fn l1_term(&self, x: &[f64]) -> f64 {
        self.l1_weight * x.iter().map(|x| x.abs()).sum::<f64>()
    }

    /// The gradient with the L1 term: where x_i = 0, the subgradient of least size.
    pub fn pseudo_gradient(&self, x: &[f64]) -> Vec<f64> {
        let (g, c) = (self.evaluate(x).1, self.l1_weight);
        x.iter().zip(g).map(|(&x, g)| if x == 0.0 { g - g.clamp(-c, c) } else { g + c.copysign(x) }).collect()
    }

    /// scale f + offset.
    pub fn affine(self, scale: f64, offset: f64) -> Self {
        let inner = self.objective;
        let objective = Box::new(move |x: &[f64], g: &mut [f64]| {
            let f = inner(x, g);
            g.iter_mut().for_each(|g| *g *= scale);
            scale * f + offset
        });
        Self { objective, ..self }
    }

    pub fn n(&self) -> usize {
        self.start.len()
    }

    pub fn is_bounded(&self) -> bool {
        self.lower.iter().chain(&self.upper).any(|bound| bound.is_finite())
    }

    pub fn evaluate(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let mut g = vec![0.0; x.len()];
        ((self.objective)(x, &mut g), g)
    }

    /// The norm of the gradient test, worked out afresh.
    pub fn gradient_norm(&self, x: &[f64]) -> f64 {
        let g = self.pseudo_gradient(x);
        let held = |i: usize| {
            self.lower[i] == self.upper[i]
                || (x[i] == self.lower[i] && g[i] > 0.0)
                || (x[i] == self.upper[i] && g[i] < 0.0)
        };
        (0..x.len()).filter(|&i| !held(i)).fold(0.0, |norm, i| g[i].abs().max(norm))
    }

    /// `setup` is a method and any options, as in "lbfgs memory=5 line_search=weak-wolfe".
    pub fn solver(&self, setup: &str) -> Solver {
        let mut words = setup.split_whitespace();
        let mut solver = Solver::new(self.n(), words.next().unwrap()).unwrap();
        for (name, value) in words.map(|word| word.split_once('=').unwrap()) {
            solver.set(name, value).unwrap();
        }
        if self.l1_weight > 0.0 {
            solver.set("l1_weight", self.l1_weight).unwrap();
        }
        solver.set_bounds(Some(&self.lower), Some(&self.upper)).unwrap();
        solver
    }

    pub fn solve(&self, setup: &str) -> Solution {
        self.solve_with(&mut self.solver(setup), |_, _, _| {})
    }

    /// `between` sees the solver, the status and g after every step, and may replace the solver.
    pub fn solve_with(
        &self,
        solver: &mut Solver,
        mut between: impl FnMut(&mut Solver, Status, &mut [f64]),
    ) -> Solution {
        let (mut x, mut f, mut g) = (self.start.clone(), f64::NAN, vec![f64::NAN; self.n()]);
        let (mut evaluations, mut iterates) = (0, Vec::new());
        loop {
            let status = solver.step(&mut x, &mut f, &mut g).unwrap();
            assert!(
                (0..x.len()).all(|i| self.lower[i] <= x[i] && x[i] <= self.upper[i]),
                "{solver:?} left the bounds"
            );
            between(solver, status, &mut g);
            match status {
                Status::Evaluate => f = (self.objective)(&x, &mut g),
                Status::EvaluateValue => f = self.evaluate(&x).0,
                Status::Precondition => {}
                _ => self.assert_belong_together(&x, f, &g),
            }
            evaluations += usize::from(matches!(status, Status::Evaluate | Status::EvaluateValue));
            assert!(evaluations < 100_000, "{solver:?} does not end");
            if status == Status::NewIterate {
                iterates.push(x.clone());
            } else if status.is_final() {
                return Solution { status, x, f, g, evaluations, iterates, message: solver.message() };
            }
        }
    }

    pub fn assert_belong_together(&self, x: &[f64], f: f64, g: &[f64]) {
        let (true_f, true_g) = self.evaluate(x);
        assert_eq!(f, true_f);
        assert!(g.iter().zip(true_g).all(|(&g, true_g)| g == true_g || true_g.is_nan()));
    }
}

pub const KERNELS: [&str; 2] = ["kernels=fused", "kernels=blas"];

/// The methods for any smooth function.
pub fn general_methods() -> impl Iterator<Item = &'static Entry> {
    METHODS.iter().filter(|entry| entry.name != "lmsd-quadratic")
}

/// The chained function of Rosenbrock, from (-1.2, 1, -1.2, ...).
pub fn rosenbrock(n: usize) -> Problem {
    let start: Vec<_> = (0..n).map(|i| if i % 2 == 0 { -1.2 } else { 1.0 }).collect();
    Problem::new(&start, |x, g| {
        g.fill(0.0);
        let mut f = 0.0;
        for i in 1..x.len() {
            let (valley, offset) = (x[i] - x[i - 1] * x[i - 1], 1.0 - x[i - 1]);
            f += 100.0 * valley * valley + offset * offset;
            g[i - 1] -= 400.0 * valley * x[i - 1] + 2.0 * offset;
            g[i] += 200.0 * valley;
        }
        f
    })
}

/// The sum of weight(i) (x_i - 1)^2 / 2 for i from 1, from zero.
pub fn diagonal_quadratic(n: usize, weight: impl Fn(f64) -> f64) -> Problem {
    let weights: Vec<_> = (1..=n).map(|i| weight(i as f64)).collect();
    Problem::new(&vec![0.0; n], move |x, g| {
        (0..n).for_each(|i| g[i] = weights[i] * (x[i] - 1.0));
        (0..n).map(|i| g[i] * (x[i] - 1.0) / 2.0).sum()
    })
}

/// A loaded chain of springs: a convex quadratic of any size, with condition number 41.
pub fn springs(n: usize) -> Problem {
    let load: Vec<_> = (0..n).map(|i| (0.3 * i as f64).sin() + 0.5).collect();
    Problem::new(&vec![0.0; n], move |x, g| {
        let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
        (0..n).for_each(|i| g[i] = 2.1 * x[i] - at(i.wrapping_sub(1)) - at(i + 1) - load[i]);
        (0..n).map(|i| x[i] * (g[i] - load[i]) / 2.0).sum()
    })
}

/// Whether the method is made for bounds or an L1 term, so that a smooth problem leaves much of it untried.
pub fn follows_kinks(entry: &Entry) -> bool {
    entry.takes_bounds || entry.name == "owlqn"
}

/// `springs`, with what the method is made for: bounds that many variables reach, or an L1 term that keeps many
/// at zero.
pub fn springs_for(entry: &Entry, n: usize) -> Problem {
    match entry.name {
        "owlqn" => springs(n).with_l1(0.6),
        _ if entry.takes_bounds => springs(n).bounded(&vec![-0.1; n], &vec![7.0; n]),
        _ => springs(n),
    }
}

/// `rosenbrock` likewise, from a start at which several variables must change their sign.
pub fn rosenbrock_for(entry: &Entry, n: usize) -> Problem {
    match entry.name {
        "owlqn" => rosenbrock(n).with_l1(0.5),
        _ if entry.takes_bounds => rosenbrock(n).bounded(&vec![-1.5; n], &vec![0.8; n]),
        _ => rosenbrock(n),
    }
}

/// The energy of a bond of length r, and its derivative. The least energy is -1, and a plateau lies beyond it.
pub fn lennard_jones(r: f64) -> (f64, f64) {
    (4.0 * (r.powi(-12) - r.powi(-6)), 24.0 * r.powi(-7) - 48.0 * r.powi(-13))
}

/// A convex quadratic with a dense Hessian, and every kind of bound.
pub fn random_box_quadratic(random: &mut fastrand::Rng) -> Problem {
    let n = random.usize(1..30);
    let mut draw =
        |count: usize, size: f64| (0..count).map(|_| size * (2.0 * random.f64() - 1.0)).collect::<Vec<_>>();
    let (root, load, start, centre) = (draw(n * n, 1.0), draw(n, 5.0), draw(n, 3.0), draw(n, 1.0));
    let inf = f64::INFINITY;
    let (lower, upper): (Vec<_>, Vec<_>) = centre
        .into_iter()
        .map(|c| {
            [(-inf, inf), (c, inf), (-inf, c), (c - 0.5, c + 0.5), (c - 2.0, c), (c, c)][random.usize(..6)]
        })
        .unzip();
    let objective = move |x: &[f64], g: &mut [f64]| {
        let image: Vec<f64> = root.chunks(n).map(|row| crate::dense::dot(row, x)).collect();
        (0..n).for_each(|i| {
            g[i] = 0.1 * x[i] - load[i] + (0..n).map(|k| root[k * n + i] * image[k]).sum::<f64>()
        });
        (0..n).map(|i| x[i] * (g[i] - load[i]) / 2.0).sum()
    };
    Problem::new(&start, objective).bounded(&lower, &upper)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{found:?} is not within {tolerance} of {expected:?}");
}
