//! What is tried when a search goes wrong, mildest first.

use super::{Driver, Phase};
use crate::failure::Failure;
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::path::Measurement;

/// The most searches of a solve that keep off a stationary bound. If f leads there so often, its minimum is there.
const STATIONARY_BOUNDS: usize = 6;

/// f is quadratic along a step whose gap is at most this share of its slopes.
const QUADRATIC_GAP: f64 = 1e-8;

/// A step has met a bound if its g's differs by this share from that of a straight one.
const PROJECTED: f64 = 1e-9;

/// The first trial along a chord, and the longest, as shares of the chord.
const CHORD_STEPS: [f64; 2] = [0.5, 0.9];

impl Driver {
    pub(super) fn search_again(&mut self, vectors: &mut BlockedVectors, x: &mut CallerArray) -> Phase {
        self.method.trial_point(vectors, self.search.first_step, x);
        self.begin_search(vectors, x)
    }

    /// Whether the first trial was projected onto a bound, and f could not be evaluated there.
    pub(super) fn met_singular_bound(&self) -> bool {
        let Measurement { value, predicted, slope_before, .. } = self.latest;
        let projected = (slope_before - predicted).abs() > PROJECTED * predicted.abs();
        self.policy.avoids_singular_bounds
            && self.method.path().bounded
            && value.is_nan()
            && self.search.trials == 1
            && projected
            && slope_before < 0.0
    }

    /// Whether to keep off a bound that a variable has reached with a vanishing gradient. That may well be a maximum, as
    /// t = 0 is for many a function of t^2, and no later step would leave it. On a quadratic it is a minimum.
    pub(super) fn met_stationary_bound(&mut self) -> bool {
        let reading = self.reading(&self.latest);
        let Some(diagnosis) = &mut self.diagnosis else { return false };
        let keeps_off = self.policy.avoids_singular_bounds
            && self.latest.stationary_arrival
            && diagnosis.stationary_bounds < STATIONARY_BOUNDS
            && (reading.gap() > QUADRATIC_GAP * reading.steepest()
                || self.policy.ignores_f
                || diagnosis.f_factor != 1.0)
            && reading.slopes[0] < 0.0;
        diagnosis.stationary_bounds += usize::from(keeps_off);
        keeps_off
    }

    /// On the projected path, the step would have to fall short of the very first breakpoint. The chord to the
    /// trial stays off the bounds all the way.
    pub(super) fn search_chord(&mut self, vectors: &mut BlockedVectors, x: &mut CallerArray) -> Phase {
        let step = self.search.step;
        self.method.path().straighten(vectors, step);
        self.search.line.slope = self.latest.slope_before / step;
        self.search_within(vectors, x, CHORD_STEPS[0] * step, CHORD_STEPS[1] * step)
    }

    /// Begins the search again, with no trial or fallback beyond `limit`.
    pub(super) fn search_within(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        first_step: f64,
        limit: f64,
    ) -> Phase {
        (self.search.first_step, self.search.line.limit) = (first_step, limit);
        (self.search.fallback_step, self.search.fallback_change) = (0.0, 0.0);
        self.search_again(vectors, x)
    }

    /// After a failed search: tries again if noise may be the cause, or takes its best point if that is
    /// truly lower.
    pub(super) fn fall_back(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        g: &mut CallerArray,
        failure: Failure,
    ) -> Phase {
        let mut noise = self
            .diagnosis
            .as_mut()
            .map(|diagnosis| &mut diagnosis.value_noise)
            .filter(|_| failure != Failure::Jump);
        if noise.as_mut().is_some_and(|noise| noise.raise()) {
            return self.search_again(vectors, x);
        }
        let failure = if noise.is_some_and(|noise| noise.suspects_gradient()) {
            Failure::Disagreement
        } else {
            failure
        };
        let step = self.search.fallback_step;
        let jump =
            self.diagnosis.as_ref().filter(|_| failure == Failure::Jump).map(|diagnosis| diagnosis.jump);
        if step == 0.0 || jump.is_some_and(|jump| -self.search.fallback_change <= jump.least_fall()) {
            return self.recover(vectors, x, g, failure);
        }
        self.method.trial_point(vectors, step, x);
        if step == self.search.step && self.phase == Phase::Trial {
            return self.accept();
        }
        self.failure = failure;
        self.request(step);
        Phase::Fallback
    }

    /// Forgets the history and takes a new direction, if there is any history to forget.
    pub(super) fn recover(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        g: &mut CallerArray,
        failure: Failure,
    ) -> Phase {
        self.failure = failure;
        if failure != Failure::Unsuited && self.restart_method() {
            self.next_direction(vectors, x, g)
        } else {
            Phase::Failed
        }
    }

    /// Returns whether there was any history to drop.
    pub(super) fn restart_method(&mut self) -> bool {
        let restarts = self.policy.restarts && self.method.restart();
        self.restarts += usize::from(restarts);
        restarts
    }
}
