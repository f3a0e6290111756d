//! The search along a direction. The guards review each trial, the line search judges it, and the driver follows them.

use super::arrays::Arrays;
use super::{Driver, Phase, Policy};
use crate::failure::Failure;
use crate::guards::{Advice, Norms};
use crate::line_search::{Line, Search, Trial, Verdict};
use crate::methods::Plan;
use crate::methods::path::Measurement;

/// A first trial within this share of the longest step becomes that step, which would otherwise be the next trial.
const NEAR_LIMIT: f64 = 1e-12;

/// The first trial along a chord, and the longest, as shares of the chord.
const CHORD_STEPS: [f64; 2] = [0.5, 0.9];

impl Driver {
    /// Applies the caller's wishes to the method's plan, and asks for the first trial.
    pub(super) fn start_search(&mut self, arrays: &mut Arrays, plan: Plan) -> Phase {
        let (Policy { initial_step, expected_decrease, max_multiple, .. }, max_step, at) =
            (self.policy, self.max_step(), self.situation());
        let sets_first_move = self.first_search && initial_step > 0.0;
        let reach = if max_step.is_finite() || sets_first_move { arrays.largest_move() } else { 0.0 };
        let limit =
            plan.limit.min(plan.cap).min(max_multiple).min(max_step / reach).min(self.allowed_step(arrays));
        let (least_step, least_c1) =
            self.guards.as_mut().map_or((0.0, 0.0), |guards| guards.prepare_search(&at, &plan, arrays));
        let step = match () {
            () if sets_first_move => initial_step / reach,
            // The minimizer of the parabola with this slope and this depth (Fletcher 1987, eq. 2.6.8).
            () if self.first_search && expected_decrease > 0.0 => 2.0 * expected_decrease / -plan.slope,
            () => plan.step.max(least_step),
        };
        let line = Line {
            value: if self.guards.is_some() { 0.0 } else { self.iterate.value },
            slope: plan.slope,
            limit,
            nonmonotone_offset: plan.nonmonotone_offset,
            min_c1: least_c1.max(if step == plan.step { plan.min_c1 } else { 0.0 }),
        };
        let first_step = if step * (1.0 + NEAR_LIMIT) >= limit { limit } else { step }.min(f64::MAX);
        self.search = Search { line, first_step, is_endless: plan.limit.is_infinite(), ..Search::default() };
        if !(plan.trial_written && first_step == plan.step) {
            self.method.trial_point(arrays.vectors, first_step, &mut arrays.x);
        }
        self.begin_search(arrays, false)
    }

    pub(super) fn examine_trial(&mut self, arrays: &mut Arrays, f: f64) -> Phase {
        let trial = self.trial_step();
        let measured = match self.phase {
            Phase::TrialValue => Measurement::of_value(arrays.vectors, trial, f),
            _ => self.measure(arrays, Some(trial), f),
        };
        // Nothing has changed yet, so the evaluation can be passed in again.
        if arrays.vectors.reduction_failed() {
            return self.phase;
        }
        if self.phase != Phase::Probe {
            self.latest = measured;
            if !measured.value.is_nan() && self.method.revokes_direction(arrays.vectors, &arrays.g) {
                return self.next_direction(arrays);
            }
            if self.phase == Phase::Trial {
                self.latest = self.follow_caller(arrays, measured, f);
            }
        }
        let (at, measured) =
            (self.situation(), if self.phase == Phase::Probe { measured } else { self.latest });
        let advice = match (self.phase, &mut self.guards) {
            (_, None) => Advice::Judge { value: measured.value, min_c1: 0.0, afresh: false },
            (Phase::Fallback, _) if measured.value <= self.iterate.value => Advice::Accept,
            (Phase::Fallback, _) => Advice::Fail(self.failure),
            (Phase::Probe, Some(guards)) => guards.review_probe(&at, &measured, arrays),
            (_, Some(guards)) => guards.review(&at, &measured, arrays),
        };
        self.follow(arrays, advice)
    }

    fn follow(&mut self, arrays: &mut Arrays, advice: Advice) -> Phase {
        match advice {
            Advice::Judge { value, min_c1, afresh } => {
                self.search.line.min_c1 = self.search.line.min_c1.max(min_c1);
                if afresh {
                    self.line_search.begin(&self.search.line, self.search.step);
                }
                self.judge(arrays, value)
            }
            Advice::Accept if self.phase == Phase::TrialValue => Phase::Trial,
            Advice::Accept => {
                self.iterations += 1;
                Phase::Accepted
            }
            Advice::Again => self.search_again(arrays, false),
            Advice::Confine(step) => self.confine(arrays, [step; 2]),
            Advice::Chord => {
                let step = self.search.step;
                self.method.path().straighten(arrays.vectors, step);
                self.search.line.slope = self.latest.slope_before / step;
                self.confine(arrays, CHORD_STEPS.map(|share| share * step))
            }
            Advice::Try(step) => {
                self.method.trial_point(arrays.vectors, step, &mut arrays.x);
                self.request(step)
            }
            Advice::Probe(step) => {
                self.method.trial_point(arrays.vectors, step, &mut arrays.x);
                self.search.step = step;
                Phase::Probe
            }
            Advice::Fallback(step, failure) => {
                self.method.trial_point(arrays.vectors, step, &mut arrays.x);
                if step == self.search.step && self.phase == Phase::Trial {
                    return self.follow(arrays, Advice::Accept);
                }
                self.failure = failure;
                self.request(step);
                Phase::Fallback
            }
            Advice::Fail(failure) => self.recover(arrays, failure),
            Advice::End(failure) => self.fail(failure),
        }
    }

    fn judge(&mut self, arrays: &mut Arrays, value: f64) -> Phase {
        let Measurement { slope, slope_beyond, predicted, .. } = self.latest;
        let trial = Trial { step: self.search.step, value, slope, slope_beyond, predicted };
        match self.line_search.judge(&self.search.line, trial) {
            Verdict::Accept => {
                let at = self.situation();
                let advice = self.guards.as_mut().map(|guards| guards.review_acceptance(&at, &self.latest));
                self.follow(arrays, advice.unwrap_or(Advice::Accept))
            }
            Verdict::Try(step) => self.try_step(arrays, step),
            Verdict::Fail(failure) => self.end_search(arrays, failure),
        }
    }

    fn try_step(&mut self, arrays: &mut Arrays, mut step: f64) -> Phase {
        if let Some(bracket) = self.line_search.wants_breakpoint().filter(|_| self.method.path().bounded) {
            step = self.method.path().nearest_breakpoint(arrays.vectors, step, bracket);
        }
        self.method.trial_point(arrays.vectors, step, &mut arrays.x);
        if self.guards.is_some() && step < self.search.step && arrays.largest_change() == 0.0 {
            return self.end_search(arrays, Failure::Rounding);
        }
        self.request_or_probe(arrays, step)
    }

    fn end_search(&mut self, arrays: &mut Arrays, failure: Failure) -> Phase {
        let advice = self.guards.as_mut().map(|guards| guards.review_failure(failure));
        self.follow(arrays, advice.unwrap_or(Advice::Fail(failure)))
    }

    /// Begins the search again, with this first trial and this longest.
    fn confine(&mut self, arrays: &mut Arrays, [first_step, limit]: [f64; 2]) -> Phase {
        debug_assert!(first_step <= limit && limit <= self.search.line.limit);
        (self.search.first_step, self.search.line.limit) = (first_step, limit);
        self.search_again(arrays, true)
    }

    fn search_again(&mut self, arrays: &mut Arrays, confined: bool) -> Phase {
        self.method.trial_point(arrays.vectors, self.search.first_step, &mut arrays.x);
        self.begin_search(arrays, confined)
    }

    /// The first trial point is in place.
    fn begin_search(&mut self, arrays: &mut Arrays, confined: bool) -> Phase {
        self.restart_line_search(confined);
        self.request_or_probe(arrays, self.search.first_step)
    }

    pub(super) fn restart_line_search(&mut self, confined: bool) {
        self.guards.iter_mut().for_each(|guards| guards.begin_search(confined));
        self.line_search.begin(&self.search.line, self.search.first_step);
    }

    /// The trial point of `step` is in place, but may have to wait for a probe.
    fn request_or_probe(&mut self, arrays: &mut Arrays, step: f64) -> Phase {
        let at = self.situation();
        match self.guards.as_mut().and_then(|guards| guards.probe_before(&at, step, arrays)) {
            Some(probe) => self.follow(arrays, Advice::Probe(probe)),
            None => self.request(step),
        }
    }

    pub(super) fn request(&mut self, step: f64) -> Phase {
        (self.search.step, self.search.trials) = (step, self.search.trials + 1);
        if self.policy.lazy_gradient && !self.line_search.needs_slope() {
            Phase::TrialValue
        } else {
            Phase::Trial
        }
    }
}
