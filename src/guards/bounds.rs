//! Keeps a search off a bound on which f is singular, as x log x is at 0, or stationary.
//!
//! On the projected path the step would have to fall short of the very first breakpoint. The chord to the trial stays
//! off the bounds all the way.

use super::{Change, Situation};
use crate::methods::path::Measurement;

/// The most searches of a solve that keep off a stationary bound. If f leads there so often, its minimum is there.
const MOST_SEARCHES: usize = 6;

/// f is quadratic along a step whose gap is at most this share of its slopes.
const QUADRATIC_GAP: f64 = 1e-8;

/// A step has met a bound if its g's differs by this share from that of a straight one.
const PROJECTED: f64 = 1e-9;

/// Whether the first trial was projected onto a bound, and f could not be evaluated there.
pub fn is_singular(
    at: &Situation,
    &Measurement { value, predicted, slope_before, .. }: &Measurement,
) -> bool {
    let has_met_bound = at.is_projected && (slope_before - predicted).abs() > PROJECTED * predicted.abs();
    has_met_bound && value.is_nan() && at.search.trials == 1 && slope_before < 0.0
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SingularBounds {
    /// Those that have kept off a stationary bound.
    searches: usize,
}
crate::saved_state!(SingularBounds { "" => searches });

impl SingularBounds {
    /// Whether to keep off a bound that a variable has reached with a vanishing gradient. That may well be a maximum, as
    /// t = 0 is for many a function of t^2, and no later step would leave it. On a quadratic it is a minimum.
    pub fn keeps_off(&mut self, trial: &Measurement, change: &Change, trusts_f: bool) -> bool {
        let is_quadratic = trusts_f && change.gap() <= QUADRATIC_GAP * change.steepest();
        let keeps_off = trial.stationary_arrival
            && self.searches < MOST_SEARCHES
            && !is_quadratic
            && change.slopes[0] < 0.0;
        self.searches += usize::from(keeps_off);
        keeps_off
    }
}
