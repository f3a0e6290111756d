//! Keeps the methods whose steps can outgrow those of plain L-BFGS from leading x off to infinity.
//!
//! Where f ignores the scale of x, as a Rayleigh quotient does, or levels off onto a plateau, the gradient fades as x
//! moves outwards. Each long step then shows less curvature and asks for a longer one, until the gradient test holds at
//! a point that is no minimum. Near a true minimum the steps shrink.

use crate::guards::Agreement;
use crate::linalg::{BlockedVectors, CallerArray, fused};
use crate::methods::Step;

/// The curvature fades along a step whose cubic share is below this.
const FADING: f64 = -0.05;

/// The history is dropped once max(1, |x|) has grown by this factor in such steps, with a falling gradient.
const RUNAWAY_GROWTH: f64 = 3.0;

/// What any other step leaves of the logarithm of that growth.
const DECAY: f64 = 0.5;

/// Zeros before the first step.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepGrowth {
    /// -g's / max |g| of the last step, which stands in for the length of s.
    length: f64,
    log_growth: f64,
}
crate::saved_state!(StepGrowth { "length" => length = 0.0, "log_growth" => log_growth = 0.0 });

impl StepGrowth {
    /// Whether the curvature and the gradient both fade along it.
    pub fn fades(step: &Step) -> bool {
        // A factor that is fitted to f hides the cubic share.
        let may_fade = step.cubic_share() < FADING || step.agreement == Agreement::Disagrees;
        may_fade && step.gradient_norms[1] < step.gradient_norms[0]
    }

    /// `sizes` are max |x| before and after a step that fades. Returns whether the step is shorter than the last.
    pub fn observe(&mut self, step: Option<&Step>, sizes: [f64; 2]) -> bool {
        let Some(step) = step else {
            *self = Self::default();
            return false;
        };
        self.log_growth = match Self::fades(step) {
            true => (self.log_growth + libm::log(sizes[1].max(1.0) / sizes[0].max(1.0))).max(0.0),
            false => DECAY * self.log_growth,
        };
        let last_length = std::mem::replace(&mut self.length, -step.slope_before / step.gradient_norms[0]);
        self.length < last_length
    }

    /// Takes in a step to `x`, which is not yet the iterate, by a pass of its own if it fades.
    pub fn measure(&mut self, vectors: &mut BlockedVectors, step: Option<&Step>, x: &CallerArray) {
        let sizes = step.is_some_and(Self::fades).then(|| {
            vectors.reduce(x, 0, |block, x| ([], [fused::max_norm(block.x), fused::max_norm(x)])).maxima
        });
        self.observe(step, sizes.unwrap_or_default());
    }

    pub fn restart_is_due(&mut self) -> bool {
        let is_due = crate::ablation::uses("step-growth") && self.log_growth > libm::log(RUNAWAY_GROWTH);
        if is_due {
            *self = Self::default();
        }
        is_due
    }
}
