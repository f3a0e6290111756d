//! The search along a direction: the vectors' side of what a line search decides.

use super::{Driver, Phase, Policy};
use crate::failure::Failure;
use crate::linalg::{BlockedVectors, CallerArray, fused};
use crate::line_search::Line;
use crate::methods::Plan;

/// The least Armijo constant of the first search. Its trial is unscaled, and with 1e-4 it can be accepted far away
/// where f is flat, which then passes the gradient test.
const FIRST_SEARCH_C1: f64 = 0.01;

/// A first trial within this share of the longest step becomes that step, which would otherwise be the next trial.
const NEAR_LIMIT: f64 = 1e-12;

/// f falls without limit if it is below minus the first figure times its scale at the start, and x is beyond the second
/// times its size there.
const RUNAWAY: (f64, f64) = (1e30, 1e10);

/// Some methods follow an endless trough only slowly. After this many iterations less depth will do, once x has gone so
/// far that its start is lost in its rounding. So it will within the range of a float.
const LATE_ITERATIONS: usize = 2000;
const LATE_RUNAWAY: (f64, f64) = (1e10, 1e15);

/// Below this f is about to overflow.
const NEAR_OVERFLOW: f64 = -1e290;

/// The search under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Search {
    /// If noise is diagnosed, its values are differences from the iterate's.
    pub line: Line,
    pub first_step: f64,
    /// The latest trial.
    pub step: f64,
    /// Trial points so far.
    pub trials: usize,
    /// The trial with the largest decrease beyond noise, and that decrease; zero if there is none.
    pub(super) fallback_step: f64,
    pub(super) fallback_change: f64,
}
crate::saved_state!(Search {
    "line" => line,
    "first_step" => first_step,
    "step" => step,
    "trials" => trials,
    "fallback_step" => fallback_step,
    "fallback_change" => fallback_change,
});

/// max |d|.
pub(super) fn largest_move(vectors: &mut BlockedVectors) -> f64 {
    vectors.maximum((), |block, ()| fused::max_norm(block.d))
}

impl Driver {
    /// Applies the caller's wishes to the method's plan, and asks for the first trial.
    pub(super) fn start_search(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        plan: Plan,
    ) -> Phase {
        let Policy { initial_step, expected_decrease, max_step, max_multiple, .. } = self.policy;
        let measures_move = max_step.is_finite() || (self.first_search && initial_step > 0.0);
        let reach = measures_move.then(|| largest_move(vectors));
        let limit = plan.limit.min(max_multiple).min(reach.map_or(f64::INFINITY, |reach| max_step / reach));
        let least_step = self.allow_for_resolution(vectors, plan);
        let step = match reach {
            Some(reach) if self.first_search && initial_step > 0.0 => initial_step / reach,
            // The minimizer of the parabola with this slope and this depth (Fletcher 1987, eq. 2.6.8).
            _ if self.first_search && expected_decrease > 0.0 => 2.0 * expected_decrease / -plan.slope,
            _ => plan.step.max(least_step),
        };
        let value = if self.diagnosis.is_some() { 0.0 } else { self.iterate.value };
        let of_plan = if step == plan.step { plan.min_c1 } else { 0.0 };
        let min_c1 = if self.first_search && self.policy.guards_plateaus {
            of_plan.max(FIRST_SEARCH_C1)
        } else {
            of_plan
        };
        let line =
            Line { value, slope: plan.slope, limit, nonmonotone_offset: plan.nonmonotone_offset, min_c1 };
        let step = if step * (1.0 + NEAR_LIMIT) >= limit { limit } else { step };
        if let Some(diagnosis) = &mut self.diagnosis {
            diagnosis.f_factor = diagnosis.consistency.factor();
        }
        self.search = Search { line, first_step: step.min(f64::MAX), ..Search::default() };
        if !(plan.trial_written && self.search.first_step == plan.step) {
            self.method.trial_point(vectors, self.search.first_step, x);
        }
        self.begin_search(vectors, x)
    }

    /// The first trial point is in place.
    pub(super) fn begin_search(&mut self, vectors: &mut BlockedVectors, x: &mut CallerArray) -> Phase {
        if let Some(diagnosis) = &mut self.diagnosis {
            diagnosis.begin_search();
        }
        self.line_search.begin(&self.search.line, self.search.first_step);
        self.request_or_probe(vectors, x, self.search.first_step)
    }

    pub(super) fn request(&mut self, step: f64) -> Phase {
        (self.search.step, self.search.trials) = (step, self.search.trials + 1);
        if self.policy.lazy_gradient && !self.line_search.needs_slope() {
            Phase::TrialValue
        } else {
            Phase::Trial
        }
    }

    pub(super) fn accept(&mut self) -> Phase {
        self.iterations += 1;
        Phase::Accepted
    }

    pub(super) fn try_step(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        g: &mut CallerArray,
        mut step: f64,
    ) -> Phase {
        if let Some(bracket) = self.line_search.wants_breakpoint().filter(|_| self.method.path().bounded) {
            step = self.method.path().nearest_breakpoint(vectors, step, bracket);
        }
        self.method.trial_point(vectors, step, x);
        let vanishes = self.diagnosis.is_some()
            && step < self.search.step
            && vectors.maximum(&*x, |block, x| fused::maximum([x, block.x], |[x, start]| (x - start).abs()))
                == 0.0;
        if vanishes {
            self.fall_back(vectors, x, g, Failure::Rounding)
        } else {
            self.request_or_probe(vectors, x, step)
        }
    }

    /// The size of the iterate over that of the start.
    pub(crate) fn growth(&self, vectors: &mut BlockedVectors) -> f64 {
        vectors.maximum((), |block, ()| fused::max_norm(block.x)) / self.start_size
    }

    /// A deep well is not enough: on a line without end, x must have run away too, or f be about to overflow.
    pub(super) fn falls_without_limit(&self, vectors: &mut BlockedVectors, x: &CallerArray) -> bool {
        let is_late = self.iterations >= LATE_ITERATIONS || self.policy.single_precision;
        let (depth, distance) = if is_late { LATE_RUNAWAY } else { RUNAWAY };
        self.latest.value < -depth * self.start_scale
            && self.search.line.limit.is_infinite()
            && (self.latest.value < NEAR_OVERFLOW
                || vectors.maximum(x, |_, x| fused::max_norm(x)) > distance * self.start_size)
    }
}
