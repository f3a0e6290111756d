//! Keeps a search from ending on a plateau.
//!
//! Far beyond a minimum, f may be flat in some variables and yet lower than at the iterate. No later step would bring
//! them back, and the gradient test would hold.

use super::{Change, Norms, Situation};
use crate::ablation::uses;

/// The least Armijo constant of the first search, whose trial is unscaled.
const FIRST_SEARCH_C1: f64 = 0.01;

/// That for the rest of a search that has met a plateau. A cubic whose slope has vanished has passed a minimum if it has
/// fallen by less than a third of the prediction.
const PLATEAU_C1: f64 = 0.3;

/// A trial is on a plateau if the variables that have less than the first share of their gradient left make up the second
/// share of the predicted decrease.
const VANISHED: f64 = 1e-3;
const PLATEAU_SHARE: f64 = 0.05;

/// A trial is far if it moves some variable by more than this times max(1, |x|).
const FAR_MOVE: f64 = 2.0;

/// The share of a far trial on a plateau to which the first search is then confined.
const RETREAT: f64 = 0.1;

/// f is not quadratic on a step if its change departs by this share from the trapezoid rule.
const QUADRATIC_DEPARTURE: f64 = 0.002;

/// Of the search under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plateau {
    is_met: bool,
}
crate::saved_state!(Plateau { "" => is_met });

impl Plateau {
    pub fn observe(&mut self, at: &Situation, trial: &Change, norms: &mut dyn Norms) {
        let [before, after] = trial.slopes;
        let is_concave_at_end = trial.measured < 0.0 && 3.0 * trial.measured > before + 2.0 * after;
        self.is_met |= uses("plateau") && is_concave_at_end && is_on_plateau(at, trial, norms);
    }

    pub fn is_met(self) -> bool {
        self.is_met
    }

    pub fn least_c1(self) -> f64 {
        if self.is_met { PLATEAU_C1 } else { 0.0 }
    }
}

/// Before any trial.
pub fn least_c1(at: &Situation) -> f64 {
    if uses("first-decrease") && at.is_first_search { FIRST_SEARCH_C1 } else { 0.0 }
}

/// The step to which a first search is to be confined. Its trials can be far too long, and the fall of f may then hide the
/// concavity, if it comes from other variables, or if g is a fraction of the gradient.
pub fn retreat(at: &Situation, trial: &Change, start_size: f64, norms: &mut dyn Norms) -> Option<f64> {
    let is_far_on_plateau = uses("far-plateau")
        && at.is_first_search
        && trial.measured < 0.0
        && (trial.measured / trial.by_slopes() - 1.0).abs() > QUADRATIC_DEPARTURE
        && trial.step * norms.largest_move() > FAR_MOVE * start_size
        && is_on_plateau(at, trial, norms);
    is_far_on_plateau.then_some(RETREAT * trial.step)
}

fn is_on_plateau(at: &Situation, trial: &Change, norms: &mut dyn Norms) -> bool {
    trial.has_gradient
        && at.search.line.is_monotone()
        && trial.step * norms.slope_of_vanished(VANISHED) < PLATEAU_SHARE * trial.slopes[0]
}
