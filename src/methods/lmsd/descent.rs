//! Steepest descent, x+ = x - beta g, with the lengths beta left to a [`Rule`].
//!
//! The direction is d = -c g. The factor c is 1 unless g'g would overflow or underflow, and the rule
//! never sees it: to the rule, the function is c f.

use super::quadratic_check::QuadraticCheck;
use crate::as_any::AsAny;
use crate::linalg::{BlockedVectors, CallerArray, Layout, PanelMut, dot, fused};
use crate::methods::iterate::move_to;
use crate::methods::path::{Measurement, Path, TrialStep};
use crate::methods::{Direction, Iterate, Method, Plan, Step, safe_scale};
use crate::saved_state::SavedState;

/// A guessed length that leaves this fraction of the slope makes the next guess longer by `GROWTH`. Ferrandi
/// and Hochstenbach's guesses do not grow, and an unbounded f can then fall for ever at a steady pace.
const STEEP_SLOPE: f64 = 0.9;
const GROWTH: f64 = 4.0;

/// Their guess is 1 / |g|, but at least 1 and at most this.
const MAX_GUESS: f64 = 1e5;

/// The quantities of an accepted step.
#[derive(Clone, Copy, Debug)]
pub struct Secant {
    /// BB1 = s's / s'y and BB2 = s'y / y'y (Barzilai and Borwein 1988), if the curvature is positive.
    pub bb: Option<[f64; 2]>,
    /// |s| / |y|: their geometric mean, which has a meaning at any curvature.
    pub mean: f64,
    /// f+ - f.
    pub change: f64,
    /// Whether the search took another length than the one proposed.
    pub shortened: bool,
    /// Whether the Euclidean norm of the gradient rose.
    pub gradient_grew: bool,
}

/// Chooses the lengths. At each step it is asked to `advance`, to `record` every block, and to `choose`.
pub trait Rule: SavedState + Send + Sync + AsAny {
    /// Begins a new run of gradients, whose first is recorded next. Returns the length that an earlier
    /// run suggests.
    fn begin(&mut self) -> Option<f64>;

    /// The next length, if it knows of one.
    fn choose(&mut self, vectors: &mut BlockedVectors, secant: &Secant) -> Option<f64>;

    /// How far the reference value of the search lies above f.
    fn nonmonotone_offset(&self) -> f64;

    /// Leaves `begin` nothing to suggest.
    fn forget(&mut self);

    /// Whether [`Secant::mean`] serves where it knows of no length.
    fn guesses_the_mean(&self) -> bool {
        false
    }

    fn layout(&self) -> Layout {
        Layout::default()
    }

    /// Makes room for the gradient at the end of a step.
    fn advance(&mut self, _length: f64) {}

    /// Takes a block of the new direction, and of y, its difference from the last.
    fn record(&self, _history: &mut PanelMut, _d: &[f64], _y: &[f64]) {}

    /// As [`Method::history_in_use`].
    fn history_in_use(&self) -> usize {
        0
    }
}

pub struct Descent {
    pub rule: Box<dyn Rule>,
    /// Whether f is taken for a convex quadratic, and checked to be one.
    quadratic: bool,
    check: QuadraticCheck,
    /// c.
    scale: f64,
    /// g'd.
    slope: f64,
    /// The next trial; zero while nothing has been learned.
    beta: f64,
    /// Whether that length is a guess, made because the rule had none.
    guessed: bool,
    /// The least that the next guess will be.
    min_guess: f64,
    /// Whether d and the rule are up to date with the iterate.
    running: bool,
}
crate::saved_state!(Descent {
    "rule" => rule,
    "audit" => check,
    "scale" => scale,
    "slope" => slope,
    "length" => beta,
    "guessed" => guessed,
    "least_guess" => min_guess,
    "running" => running,
});

impl Descent {
    pub fn new(rule: impl Rule, quadratic: bool) -> Self {
        Self {
            rule: Box::new(rule),
            quadratic,
            check: QuadraticCheck::default(),
            scale: 1.0,
            slope: 0.0,
            beta: 0.0,
            guessed: false,
            min_guess: 0.0,
            running: false,
        }
    }

    /// d'd.
    fn norm_squared(&self) -> f64 {
        -self.scale * self.slope
    }

    /// Writes the first direction of a solve, or of a restart.
    fn begin(&mut self, vectors: &mut BlockedVectors, iterate: &Iterate) {
        self.beta = self.rule.begin().unwrap_or(0.0);
        if self.beta == 0.0 {
            self.scale = safe_scale(iterate);
        }
        let (rule, scale) = (&self.rule, self.scale);
        let [slope, xx] = vectors.sum((), |mut block, ()| {
            fused::assign(block.d, [block.g], move |[g]| -scale * g);
            rule.record(&mut block.history, block.d, &[]);
            [dot(block.g, block.d), dot(block.x, block.x)]
        });
        self.check.record_iterate(xx);
        (self.slope, self.guessed, self.min_guess, self.running) = (slope, false, 0.0, true);
    }

    /// The one pass of an iteration that is the method's own. Returns y'y.
    fn advance(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        length: f64,
    ) -> f64 {
        self.rule.advance(length);
        let (rule, scale, quadratic) = (&self.rule, self.scale, self.quadratic);
        let [slope, yy, xx] = vectors.sum((x, g), |mut block, (x, g)| {
            let y = block.scratch.vector();
            fused::map([block.x, block.g, block.d, y], [x, g], move |[_, _, d, _], [x, g]| {
                [x, g, -scale * g, -scale * g - d]
            });
            rule.record(&mut block.history, block.d, y);
            [dot(block.g, block.d), dot(y, y), if quadratic { dot(x, x) } else { 0.0 }]
        });
        self.check.record_iterate(xx);
        self.slope = slope;
        yy
    }

    /// The length to try where there is no positive curvature to go by.
    fn guess(&self, secant: &Secant) -> f64 {
        let published = self.norm_squared().sqrt().recip().clamp(1.0, MAX_GUESS);
        let by_mean = self.rule.guesses_the_mean() && secant.mean.is_normal();
        self.min_guess.max(if by_mean { secant.mean } else { published })
    }
}

impl Method for Descent {
    fn layout(&self) -> Layout {
        Layout { nonmonotone: true, ..self.rule.layout() }
    }

    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        let Some(step) = step else {
            (self.check, self.running) = (QuadraticCheck::default(), false);
            return vectors.each((x, g), |mut block, (x, g)| move_to(&mut block, x, g));
        };
        let slope_before = self.slope;
        let yy = self.advance(vectors, x, g, step.length);
        let bb1 = step.length * (-step.slope_before / step.curvature());
        let bb2 = self.scale * step.curvature() / yy;
        // The change must be the one that the search judged by.
        let by_slopes = step.by_slopes();
        let trusts_slopes = self.quadratic || (step.change - by_slopes).abs() <= step.noise;
        let secant = Secant {
            bb: (step.is_convex() && bb1.is_normal() && bb2.is_normal()).then_some([bb1, bb2]),
            mean: step.length * (-self.scale * slope_before / yy).sqrt(),
            change: if trusts_slopes { by_slopes } else { step.change },
            shortened: !step.first_trial,
            gradient_grew: self.slope < slope_before,
        };
        if self.guessed {
            let fell_short = step.first_trial && step.slope_after < STEEP_SLOPE * step.slope_before;
            self.min_guess = if fell_short { GROWTH * step.length } else { 0.0 };
        }
        let chosen = self.rule.choose(vectors, &secant);
        (self.beta, self.guessed) = (chosen.unwrap_or_else(|| self.guess(&secant)), chosen.is_none());
    }

    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        _x: &mut CallerArray,
    ) -> Direction {
        if self.check.failed() {
            return Direction::Unsuited;
        }
        if !self.running {
            self.begin(vectors, iterate);
        }
        let norm = self.norm_squared().sqrt();
        self.check.begin_search(iterate.value, norm);
        let step = if self.beta > 0.0 { self.beta } else { norm.recip() };
        Direction::Search(Plan {
            nonmonotone_offset: self.rule.nonmonotone_offset(),
            ..Plan::new(self.slope, step)
        })
    }

    fn restart(&mut self) -> bool {
        self.rule.forget();
        self.running = false;
        std::mem::take(&mut self.beta) > 0.0
    }

    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        let at = Path::STRAIGHT.measure(vectors, trial, x, f, g);
        if let Some(trial) = trial.filter(|_| self.quadratic) {
            self.check.record_trial(trial.step, &at);
        }
        at
    }

    fn history_in_use(&self) -> usize {
        self.rule.history_in_use()
    }
}
