//! The first trial, when no pair has yet given the direction a scale.

use crate::linalg::{Space, fused};
use crate::methods::Plan;

/// A trial from f is believed if it moves no variable by more than this times max(1, |x|).
const PLAUSIBLE: f64 = 10.0;

/// The share of its promise that a long trial must keep. A leap onto a plateau keeps far less.
const DEMAND: f64 = 0.1;

/// A step of length 1; or, given the `value` of f, the minimizer of the parabola whose least value is
/// zero (after Polyak 1969). That suits a misfit or a sum of squares, in whatever units.
pub fn scale(space: &mut Space, plan: Plan, value: Option<f64>) -> Plan {
    let totals = space
        .reduce((), 0, |block, ()| fused::fold([block.d, block.x], |[d, x]| ([d * d], [d.abs(), x.abs()])));
    let (unit_step, [reach, size]) = (totals.sums[0].sqrt().recip(), totals.maxima);
    let from_value = value.map(|value| 2.0 * value / -plan.slope);
    let step = from_value
        .filter(|&step| step > 1e-8 * unit_step && step * reach <= PLAUSIBLE * size.max(1.0))
        .unwrap_or(unit_step);
    Plan { step, demand: if step > unit_step { DEMAND } else { 0.0 }, placed: false, ..plan }
}
