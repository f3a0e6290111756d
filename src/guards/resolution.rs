//! What the rounding of x does to a solve, for a caller who keeps x in single precision.
//!
//! Rounding moves each variable by up to epsilon |x_i| / 2, and so f by the sum of g_i times that. Those terms add up
//! at random to noise in f. A step whose whole g's is no more than the sum of their sizes is itself only rounding.

use super::Norms;
use super::value_noise::ValueNoise;
use crate::methods::{Plan, Step};

/// A first trial is lengthened to this many times the resolution of x.
const FIRST_TRIAL: f64 = 100.0;

/// The mean error of rounding, as a share of epsilon |x|.
const MEAN_ERROR: f64 = 0.25;

/// A step is resolved if the variables that move by this many times their rounding give this share of its slope.
const RESOLVED_MOVE: f64 = 1e3;
const RESOLVED_SHARE: f64 = 0.01;

/// Two slopes that differ by less than this share come from the same gradient in single precision.
const SAME_SLOPE: f64 = 1e-10;

/// Steps in a row within the resolution of x that end the solve.
const UNRESOLVED_STEPS: usize = 4;

/// Over the variables that d moves: the sum of |g x| and of its square. And the part of g'd of those that are resolved.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundingSums {
    pub sum: f64,
    pub squares: f64,
    pub resolved_slope: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Resolution {
    /// The |g's| of a step that moves the variables of this search by their rounding errors.
    least_slope: f64,
    unresolved_steps: usize,
    /// The noise that rounding gives f at the iterate.
    value_noise: f64,
}
crate::saved_state!(Resolution {
    "least_slope" => least_slope,
    "unresolved_steps" => unresolved_steps,
    "value_noise" => value_noise = 0.0,
});

impl Resolution {
    pub fn observe_step(&mut self, step: &Step) {
        let changed_nothing =
            step.change == 0.0 && (step.slope_after / step.slope_before - 1.0).abs() < SAME_SLOPE;
        self.unresolved_steps = if -step.slope_before <= self.least_slope || changed_nothing {
            self.unresolved_steps + 1
        } else {
            0
        };
    }

    pub fn is_exhausted(&self) -> bool {
        self.unresolved_steps >= UNRESOLVED_STEPS
    }

    /// Before a search from an iterate with this `f`, whose noise it raises to its rounding. Returns the least first trial.
    pub fn prepare_search(
        &mut self,
        is_first: bool,
        f: f64,
        plan: &Plan,
        noise: &mut ValueNoise,
        norms: &mut dyn Norms,
    ) -> f64 {
        let error = MEAN_ERROR * f64::from(f32::EPSILON);
        let RoundingSums { sum, squares, resolved_slope } =
            norms.rounding_sums(RESOLVED_MOVE * error / plan.step);
        // One large variable at its rounding must not end the solve for small ones that still move.
        let others_move = !is_first && resolved_slope < RESOLVED_SHARE * plan.slope;
        self.least_slope = if others_move { 0.0 } else { error * sum };
        noise.uncover(self.value_noise);
        self.value_noise = error * (squares.sqrt() + 2.0 * f.abs());
        noise.cover(self.value_noise);
        if is_first { FIRST_TRIAL * self.least_slope / -plan.slope } else { 0.0 }
    }
}
