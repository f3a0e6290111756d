//! Evaluations very near the iterate, which postpone a trial. They tell noise in g from a hard problem, and a multiple of
//! the gradient from strong curvature.

use super::search::largest_move;
use super::{Driver, Phase};
use crate::diagnosis::ProbeVerdict;
use crate::failure::Failure;
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::iterate;
use crate::methods::path::TrialStep;

/// The second probe for noise moves no variable by more than this share of the size of x at the start. Even a small share
/// of a long trial can cross the ripples of a smooth f, which would then pass for noise.
const NEAR_PROBE: f64 = 1e-8;

impl Driver {
    /// The trial point of `step` is in place, but may have to wait for a probe.
    pub(super) fn request_or_probe(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        step: f64,
    ) -> Phase {
        let Some(diagnosis) = &self.diagnosis else { return self.request(step) };
        let for_noise = diagnosis.gradient_noise.probe_is_due(self.search.line.nonmonotone_offset == 0.0);
        let Some(share) = for_noise.or_else(|| self.probe_for_mismatch(vectors, step)) else {
            return self.request(step);
        };
        self.diagnosis.iter_mut().for_each(|diagnosis| diagnosis.postponed_step = step);
        self.request_probe(vectors, x, share * step)
    }

    /// Its share of the first trial, if one is due.
    fn probe_for_mismatch(&mut self, vectors: &mut BlockedVectors, step: f64) -> Option<f64> {
        let diagnosis =
            self.diagnosis.as_ref().filter(|it| self.search.trials == 0 && it.consistency.wants_probe())?;
        let in_noise = diagnosis.value_noise.level(self.value_and_fall().0) / -self.search.line.slope;
        let in_rounding = f64::EPSILON * self.growth(vectors) * self.start_size / largest_move(vectors);
        self.diagnosis.as_mut()?.consistency.begin_probe(in_noise.max(in_rounding) / step)
    }

    fn request_probe(&mut self, vectors: &mut BlockedVectors, x: &mut CallerArray, step: f64) -> Phase {
        self.search.step = step;
        self.method.trial_point(vectors, step, x);
        Phase::Probe
    }

    pub(super) fn examine_probe(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Phase {
        let (step, path) = (self.search.step, self.method.path());
        let (at, change) = iterate::measure_probe(
            vectors,
            path,
            TrialStep { step, slope: self.search.line.slope },
            (x, f, g),
        );
        if vectors.reduction_failed() {
            return self.phase;
        }
        let mut probe = self.raw_reading(&at);
        if self.policy.ignores_f {
            probe.measured = probe.by_slopes();
        }
        let (f, _) = self.value_and_fall();
        let diagnosis = self.diagnosis.as_mut().expect("only a diagnosis asks for probes");
        let postponed = diagnosis.postponed_step;
        let verdict = if diagnosis.consistency.end_probe(&probe) {
            diagnosis.f_factor = diagnosis.consistency.factor();
            ProbeVerdict::Resume { value_noise: 0.0 }
        } else {
            let probe = probe.scaled(diagnosis.f_factor);
            diagnosis.gradient_noise.observe_probe(&probe, change, self.iterate.gradient_norm)
        };
        match verdict {
            ProbeVerdict::Probe(share) => {
                let nearest = NEAR_PROBE * self.start_size / (largest_move(vectors) * share.abs());
                self.request_probe(vectors, x, share * postponed.min(nearest))
            }
            ProbeVerdict::Resume { value_noise } if value_noise > diagnosis.value_noise.level(f) => {
                diagnosis.value_noise.cover(value_noise);
                diagnosis.consistency.discount_noise();
                self.search_again(vectors, x)
            }
            ProbeVerdict::Resume { .. } => {
                self.method.trial_point(vectors, postponed, x);
                self.request(postponed)
            }
            ProbeVerdict::Reached => {
                self.failure = Failure::GradientNoise;
                Phase::Failed
            }
        }
    }
}
