//! The first trial, when no pair gives the direction its scale.

use crate::linalg::{BlockedVectors, fused};
use crate::methods::Plan;

/// A trial from f may move no variable by more than this times max(1, |x|).
const LARGEST_MOVE: f64 = 10.0;

/// Nor may it be shorter than this, as it is when f is zero but for rounding.
const LEAST_LENGTH: f64 = 1e-8;

/// The Armijo constant for a trial from f that is longer than 1. Far away, where f is flat, the decrease is much less.
const LONG_TRIAL_C1: f64 = 0.1;

/// After a step along which f was concave, the next trial is this many times as long.
const CONCAVE_GROWTH: f64 = 4.0;

/// A step of length 1; or, given the `value` of f, the minimizer of the parabola whose least value is
/// zero (after Polyak 1969). That suits a misfit or a sum of squares, in whatever units.
pub fn choose(vectors: &mut BlockedVectors, plan: Plan, value: Option<f64>) -> Plan {
    let totals = vectors
        .reduce((), 0, |block, ()| fused::fold([block.d, block.x], |[d, x]| ([d * d], [d.abs(), x.abs()])));
    let (unit_step, [d_max, x_max]) = (totals.sums[0].sqrt().recip(), totals.maxima);
    let from_value = value.map(|value| 2.0 * value / -plan.slope);
    let step = from_value
        .filter(|&step| step > LEAST_LENGTH * unit_step && step * d_max <= LARGEST_MOVE * x_max.max(1.0))
        .unwrap_or(unit_step);
    Plan { step, min_c1: if step > unit_step { LONG_TRIAL_C1 } else { 0.0 }, trial_written: false, ..plan }
}

/// A search along which f is concave ends where variables meet their bounds, and leaves no pair. The next begins with a
/// multiple of its `last_step`, which is zero after any other search.
pub fn after_concave_step(plan: Plan, last_step: f64) -> Plan {
    plan.with_least_step(CONCAVE_GROWTH * last_step)
}
