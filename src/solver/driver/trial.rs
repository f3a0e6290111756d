//! What is made of an evaluated trial: the diagnosis of f and g, and then the line search's verdict.

use super::search::largest_move;
use super::{Driver, Phase};
use crate::diagnosis::{Evidence, Jump, Reading};
use crate::failure::Failure;
use crate::linalg::{BlockedVectors, CallerArray};
use crate::line_search::{Trial, Verdict};
use crate::methods::iterate;
use crate::methods::path::{Measurement, TrialStep};

/// The Armijo constant for the rest of a search that has met a plateau. A cubic whose slope has vanished has passed a
/// minimum if it has fallen by less than a third of the prediction.
const PLATEAU_C1: f64 = 0.3;

/// A trial is on a plateau if the variables whose gradient has vanished make up this share of the predicted decrease.
const PLATEAU_SHARE: f64 = 0.05;

/// A trial is far if it moves some variable by more than this times max(1, |x|).
const FAR_MOVE: f64 = 2.0;

/// The share of a far trial on a plateau to which the first search is then confined.
const RETREAT: f64 = 0.1;

/// f is not quadratic on a step if its change departs by this share from the trapezoid rule.
const QUADRATIC_DEPARTURE: f64 = 0.002;

impl Driver {
    pub(super) fn examine_trial(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        f: f64,
        g: &mut CallerArray,
    ) -> Phase {
        let probe = TrialStep { step: self.search.step, slope: self.search.line.slope };
        let latest = match self.phase {
            Phase::TrialValue => Measurement::of_value(vectors, probe, f),
            _ => self.measure(vectors, Some(probe), x, f, g),
        };
        // Nothing has changed yet, so the evaluation can be passed in again.
        if vectors.reduction_failed() {
            return self.phase;
        }
        self.latest = latest;
        self.unbounded = self.policy.detects_unbounded && self.falls_without_limit(vectors, x);
        let verdict = match self.phase {
            Phase::Fallback if self.latest.value <= self.iterate.value => return self.accept(),
            Phase::Fallback => return self.recover(vectors, x, g, self.failure),
            _ if self.unbounded => Verdict::Accept,
            _ if self.met_singular_bound() => return self.search_chord(vectors, x),
            _ if self.diagnosis.is_none() => self.judge(self.latest.value),
            _ => match self.diagnose() {
                (Evidence::None, Jump::Located, _) => Verdict::Fail(Failure::Jump),
                (Evidence::None, _, change) if self.is_far_on_plateau(vectors, g, change) => {
                    let step = RETREAT * self.search.step;
                    return self.search_within(vectors, x, step, step);
                }
                (Evidence::None, _, change) => {
                    self.watch_for_plateau(vectors, g, change);
                    if self.is_best_to_be_had(change) { Verdict::Accept } else { self.judge(change) }
                }
                (Evidence::Disagreement, ..) => Verdict::Fail(Failure::Disagreement),
                (Evidence::Noisier, ..) => return self.search_again(vectors, x),
            },
        };
        match verdict {
            Verdict::Accept if self.phase == Phase::TrialValue => Phase::Trial,
            Verdict::Accept if self.met_stationary_bound() => self.search_chord(vectors, x),
            Verdict::Accept => self.accept(),
            Verdict::Try(step) => self.try_step(vectors, x, g, step),
            Verdict::Fail(failure) => self.fall_back(vectors, x, g, failure),
        }
    }

    /// Without values of f, the value is the sum of the changes that the slopes give.
    pub(super) fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        if !self.policy.ignores_f {
            return self.method.measure(vectors, trial, x, f, g);
        }
        let at = self.method.measure(vectors, trial, x, iterate::finite(f), g);
        let value = trial.map_or(0.0, |_| self.iterate.value + (at.slope_before + at.slope_after) / 2.0);
        Measurement { value: if at.value.is_nan() || !value.is_finite() { f64::NAN } else { value }, ..at }
    }

    fn judge(&mut self, value: f64) -> Verdict {
        let Measurement { slope, slope_beyond, predicted, .. } = self.latest;
        self.line_search
            .judge(&self.search.line, Trial { step: self.search.step, value, slope, slope_beyond, predicted })
    }

    /// If g is a gradient in another metric, the slope may stay steep up to the least f of the line. So once a trial has been
    /// too long, any decrease will do that gives a pair.
    fn is_best_to_be_had(&self, change: f64) -> bool {
        let disagrees = self.diagnosis.as_ref().is_some_and(|diagnosis| diagnosis.consistency.varies());
        let Measurement { slope_before, slope_after, .. } = self.latest;
        let has_met_plateau = self.search.line.min_c1 == PLATEAU_C1;
        disagrees
            && !has_met_plateau
            && self.search.step < self.search.first_step
            && change < 0.0
            && slope_after > slope_before
    }

    pub(super) fn f_factor(&self) -> f64 {
        self.diagnosis.as_ref().map_or(1.0, |diagnosis| diagnosis.f_factor)
    }

    /// Of the trial `at`, with the change of f in the caller's units.
    pub(super) fn raw_reading(&self, at: &Measurement) -> Reading {
        let (slopes, has_gradient) = ([at.slope_before, at.slope_after], !at.slope.is_nan());
        Reading { step: self.search.step, measured: at.value - self.iterate.value, slopes, has_gradient }
    }

    /// The same in the units of g.
    pub(super) fn reading(&self, at: &Measurement) -> Reading {
        self.raw_reading(at).scaled(self.f_factor())
    }

    /// f at the iterate, and its fall since the start, in the units of g.
    pub(super) fn value_and_fall(&self) -> (f64, f64) {
        (self.f_factor() * self.iterate.value, self.f_factor() * (self.start_value - self.iterate.value))
    }

    /// What the latest trial says about f and g, and the change of f to judge it by.
    fn diagnose(&mut self) -> (Evidence, Jump, f64) {
        self.compare_f_with_g();
        let (trial, (f, fall), search) =
            (self.reading(&self.latest), self.value_and_fall(), &mut self.search);
        let diagnosis = self.diagnosis.as_mut().expect("the policy asks for a diagnosis");
        let level = diagnosis.value_noise.level(f);
        diagnosis
            .gradient_noise
            .observe_trial(&trial, if self.policy.ignores_f { f64::INFINITY } else { level });
        if trial.measured < search.fallback_change.min(-level) {
            (search.fallback_step, search.fallback_change) = (trial.step, trial.measured);
        }
        let jump = match trial.gap() > level {
            true => diagnosis.jump.observe(f, fall, &trial, (search.fallback_step, search.fallback_change)),
            false => Jump::None,
        };
        let evidence =
            if jump == Jump::None { diagnosis.value_noise.observe(f, fall, &trial) } else { Evidence::None };
        if evidence == Evidence::Noisier {
            diagnosis.consistency.discount_noise();
        }
        (evidence, jump, diagnosis.value_noise.change(f, &trial))
    }

    /// A search that finds g to be a multiple of the gradient begins again from its latest trial.
    fn compare_f_with_g(&mut self) {
        let (trial, (f, _), factor) =
            (self.raw_reading(&self.latest), self.value_and_fall(), self.f_factor());
        let Some(diagnosis) = &mut self.diagnosis else { return };
        diagnosis.consistency.observe(&trial, diagnosis.value_noise.level(f) / factor);
        if factor == 1.0 && diagnosis.consistency.factor() != 1.0 {
            diagnosis.f_factor = diagnosis.consistency.factor();
            self.search.fallback_change *= diagnosis.f_factor;
            diagnosis.value_noise.begin_search();
            self.line_search.begin(&self.search.line, self.search.step);
        }
    }

    /// Far beyond a minimum, f may be flat in some variables and yet lower than at the iterate. No later step would bring
    /// them back.
    fn watch_for_plateau(&mut self, vectors: &mut BlockedVectors, g: &CallerArray, change: f64) {
        let Measurement { slope_before, slope_after, .. } = self.latest;
        let is_concave_at_end = change < 0.0 && 3.0 * change > slope_before + 2.0 * slope_after;
        if is_concave_at_end && self.is_on_plateau(vectors, g) {
            self.search.line.min_c1 = PLATEAU_C1;
        }
    }

    /// The first search has no scale, and its trials can be far too long. The fall of f may then hide the concavity, if it
    /// comes from other variables, or if g is a fraction of the gradient.
    fn is_far_on_plateau(&self, vectors: &mut BlockedVectors, g: &CallerArray, change: f64) -> bool {
        self.first_search
            && change < 0.0
            && (change / self.reading(&self.latest).by_slopes() - 1.0).abs() > QUADRATIC_DEPARTURE
            && self.search.step * largest_move(vectors) > FAR_MOVE * self.start_size
            && self.is_on_plateau(vectors, g)
    }

    fn is_on_plateau(&self, vectors: &mut BlockedVectors, g: &CallerArray) -> bool {
        let is_monotone = self.phase == Phase::Trial && self.search.line.nonmonotone_offset == 0.0;
        self.policy.guards_plateaus
            && is_monotone
            && self.search.step * iterate::slope_of_vanished(vectors, g)
                < PLATEAU_SHARE * self.latest.slope_before
    }
}
