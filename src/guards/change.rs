//! The two values of the change of f along a step s: f+ - f, and (g + g+)'s / 2 by the trapezoid rule. Their difference
//! is the *gap*, from which most guards draw their evidence.

use super::Situation;
use crate::methods::path::Measurement;

/// What f and g each say about the move s of a trial.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub step: f64,
    /// f+ - f.
    pub measured: f64,
    /// g's and g+'s. Without the trial's gradient the second repeats the first.
    pub slopes: [f64; 2],
    pub has_gradient: bool,
}

impl Change {
    /// In the caller's units of f.
    pub fn of(at: &Situation, trial: &Measurement) -> Self {
        let (slopes, has_gradient) = ([trial.slope_before, trial.slope_after], !trial.slope.is_nan());
        Self { step: at.search.step, measured: trial.value - at.value, slopes, has_gradient }
    }

    pub fn by_slopes(&self) -> f64 {
        (self.slopes[0] + self.slopes[1]) / 2.0
    }

    pub fn gap(&self) -> f64 {
        (self.measured - self.by_slopes()).abs()
    }

    pub fn steepest(&self) -> f64 {
        self.slopes[0].abs().max(self.slopes[1].abs())
    }

    /// Whether a fall of f lies between the two slopes, to within this `factor`. It must if g is its gradient, and f is
    /// convex or concave along the step.
    pub fn is_within_slopes(&self, factor: f64) -> bool {
        let [a, b] = self.slopes;
        factor * a.min(b) <= self.measured && factor * self.measured <= a.max(b)
    }

    /// With the change of f times `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self { measured: factor * self.measured, ..self }
    }
}
