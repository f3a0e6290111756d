//! Line searches, as scalar state machines: they see step lengths, values and slopes, never vectors.

pub mod backtracking;
pub mod cauchy;
pub mod interpolate;
pub mod more_thuente;
mod wolfe;

pub use backtracking::Backtracking;
pub use more_thuente::{Form, MoreThuente};
pub use wolfe::{Curvature, Wolfe};

use crate::as_any::AsAny;
use crate::failure::Failure;
use crate::saved_state::SavedState;

/// The function of one variable that is searched, as known at step 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    pub value: f64,
    /// Negative.
    pub slope: f64,
    /// The longest step allowed; it may be infinite.
    pub limit: f64,
    /// How far above `value` a nonmonotone method measures the decrease from.
    pub nonmonotone_offset: f64,
    /// The least Armijo constant for this line.
    pub min_c1: f64,
}
crate::saved_state!(Line {
    "value" => value,
    "slope" => slope,
    "limit" => limit,
    "nonmonotone_offset" => nonmonotone_offset,
    "min_c1" => min_c1,
});

impl Line {
    pub fn is_monotone(&self) -> bool {
        self.nonmonotone_offset == 0.0
    }

    fn origin(&self) -> Sample {
        Sample { step: 0.0, value: self.value, slope: self.slope }
    }
}

/// The search under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Search {
    /// With guards, its values are differences from the iterate's.
    pub line: Line,
    /// Whether no bound ends the path, though a cap may.
    pub is_endless: bool,
    pub first_step: f64,
    /// The latest trial.
    pub step: f64,
    /// Trial points so far.
    pub trials: usize,
}
crate::saved_state!(Search {
    "line" => line,
    "endless" => is_endless,
    "first_step" => first_step,
    "step" => step,
    "trials" => trials,
});

/// A point of the line.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub step: f64,
    pub value: f64,
    pub slope: f64,
}
crate::saved_state!(Sample { "step" => step, "value" => value, "slope" => slope });

/// An evaluated step. Its value is NaN if f or g could not be evaluated there.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub step: f64,
    pub value: f64,
    /// The derivative from the left; NaN if the gradient was not asked for.
    pub slope: f64,
    /// The derivative from the right, which differs where a projected path has a breakpoint.
    pub slope_beyond: f64,
    /// The change of value that the gradient at step 0 predicts.
    pub predicted: f64,
}

impl Trial {
    fn sample(&self) -> Sample {
        Sample { step: self.step, value: self.value, slope: self.slope }
    }
}

/// The constants of a search.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    /// Sufficient decrease: phi(alpha) <= phi(0) + c1 alpha phi'(0), where phi is f along the line.
    pub c1: f64,
    /// Curvature: phi'(alpha) >= c2 phi'(0), or in the strong form |phi'(alpha)| <= c2 |phi'(0)|.
    pub c2: f64,
    pub max_trials: usize,
}

impl Conditions {
    /// The Armijo constant on this line.
    fn armijo(&self, line: &Line) -> f64 {
        self.c1.max(line.min_c1)
    }

    /// The Armijo condition. False for NaN.
    fn sufficient_decrease(&self, line: &Line, trial: &Trial) -> bool {
        trial.value <= line.value + line.nonmonotone_offset + self.armijo(line) * trial.predicted
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// The step just judged is taken.
    Accept,
    Try(f64),
    Fail(Failure),
}

pub trait LineSearch: SavedState + Send + AsAny {
    /// Starts a search whose first trial will be `step`.
    fn begin(&mut self, line: &Line, step: f64);

    fn judge(&mut self, line: &Line, trial: Trial) -> Verdict;

    /// False if a trial can be judged by its value alone. Accepting must then leave the state as it
    /// is, because the step is judged again once its gradient is known.
    fn needs_slope(&self) -> bool {
        true
    }

    /// The bracket, if the next trial should move to the nearest breakpoint of the path inside it.
    fn wants_breakpoint(&self) -> Option<(f64, f64)> {
        None
    }
}

/// The next trial after `failures` steps in a row at which f could not be evaluated, the last at `undefined`.
/// The factor is 2^-failures, since a first step can be too long by many powers of ten.
fn step_back(defined: f64, undefined: f64, failures: usize) -> f64 {
    const MAX_HALVINGS: usize = 16;
    defined + (undefined - defined) * 0.5_f64.powi(failures.min(MAX_HALVINGS) as i32)
}

#[cfg(test)]
mod tests;
