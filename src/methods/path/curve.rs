//! What the iteration asks of a path that is not flat.

use super::{Measurement, TrialStep};
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::history::History;

/// A path that leaves the iterate along d, and turns. It keeps clear of the bounds, and so has no breakpoints.
pub trait Curve {
    fn trial_point(&mut self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray);

    /// Takes the slope along the curve, and the gradient norm, at its point `x`.
    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: TrialStep,
        evaluated: (&CallerArray, f64, &CallerArray),
    ) -> Measurement;

    /// The rest of this search is along a flat path.
    fn straighten(&mut self);

    /// Carries the pairs, g and d from the iterate to the point `x` of the curve, so that they can be compared with
    /// vectors there. False, and nothing is done, where that is not defined.
    fn transport(&mut self, vectors: &mut BlockedVectors, history: &History, x: &CallerArray) -> bool;
}
