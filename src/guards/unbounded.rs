//! Recognises that f falls without limit.
//!
//! A deep well is not enough: on a line without end, x must have run away too, or f be about to overflow.

use super::{Norms, Situation};
use crate::methods::path::Measurement;

/// f must be below minus the first figure times its scale at the start, and x beyond the second times its size there.
const RUNAWAY: (f64, f64) = (1e30, 1e10);

/// Some methods follow an endless trough only slowly. After this many iterations less depth will do, once x has gone so
/// far that its start is lost in its rounding. So it will within the range of a float.
const LATE_ITERATIONS: usize = 2000;
const LATE_RUNAWAY: (f64, f64) = (1e10, 1e15);

/// Below this f is about to overflow.
const NEAR_OVERFLOW: f64 = -1e290;

#[derive(Clone, Copy, Debug, Default)]
pub struct Unbounded {
    /// The size of f around the start.
    start_scale: f64,
    is_shown: bool,
}
crate::saved_state!(Unbounded { "start_scale" => start_scale, "unbounded" => is_shown });

impl Unbounded {
    pub fn new(start: &Measurement, start_size: f64) -> Self {
        Self { start_scale: (start.value.abs() + start.gradient_norm * start_size).max(1.0), is_shown: false }
    }

    /// Returns whether a trial with this `value` shows it.
    pub fn observe(&mut self, at: &Situation, value: f64, start_size: f64, norms: &mut dyn Norms) -> bool {
        let is_late = at.iterations >= LATE_ITERATIONS || at.single_precision;
        let (depth, distance) = if is_late { LATE_RUNAWAY } else { RUNAWAY };
        self.is_shown = value < -depth * self.start_scale
            && at.search.is_endless
            && (value < NEAR_OVERFLOW || norms.trial_size() > distance * start_size);
        self.is_shown
    }

    pub fn is_shown(self) -> bool {
        self.is_shown
    }
}
