//! Evaluations very near the iterate, which postpone a trial. They tell noise in g from a hard problem, and a multiple of
//! the gradient from strong curvature.

use super::gradient_noise::ProbeVerdict;
use super::{Advice, Change, Guards, Norms, Situation};
use crate::ablation::uses;
use crate::failure::Failure;
use crate::methods::path::Measurement;

/// The second probe for noise moves no variable by more than this share of the size of x at the start. Even a small share
/// of a long trial can cross the ripples of a smooth f, which would then pass for noise.
const NEAR_PROBE: f64 = 1e-8;

impl Guards {
    /// The step of a probe that is to come before the trial of `step`, if one is due.
    pub fn probe_before(&mut self, at: &Situation, step: f64, norms: &mut dyn Norms) -> Option<f64> {
        let for_noise = self.gradient_noise.probe_is_due(at.search.line.is_monotone());
        let share = for_noise
            .filter(|_| uses("gradient-noise"))
            .or_else(|| self.probe_for_mismatch(at, step, norms))?;
        self.postponed_step = step;
        Some(share * step)
    }

    /// Its share of the first trial.
    fn probe_for_mismatch(&mut self, at: &Situation, step: f64, norms: &mut dyn Norms) -> Option<f64> {
        if at.search.trials > 0 || !self.consistency.wants_probe() {
            return None;
        }
        let in_noise = self.noise(at) / -at.search.line.slope;
        let in_rounding = f64::EPSILON * norms.iterate_size() / norms.largest_move();
        self.consistency.begin_probe(in_noise.max(in_rounding) / step)
    }

    /// `probe` has the slopes of a step of its length forwards.
    pub fn review_probe(&mut self, at: &Situation, probe: &Measurement, norms: &mut dyn Norms) -> Advice {
        let mut change = Change::of(at, probe);
        change.slopes = change.slopes.map(|slope| change.step.signum() * slope);
        if at.ignores_f {
            change.measured = change.by_slopes();
        }
        if self.consistency.end_probe(&change) {
            self.consistency.adopt_factor();
            return Advice::Try(self.postponed_step);
        }
        let change = change.scaled(self.consistency.factor_in_use());
        match self.gradient_noise.observe_probe(&change, norms.change_of_gradient(), at.gradient_norm) {
            ProbeVerdict::Probe(share) => {
                let nearest = NEAR_PROBE * self.start_size / (norms.largest_move() * share.abs());
                Advice::Probe(share * self.postponed_step.min(nearest))
            }
            ProbeVerdict::Resume { value_noise } if value_noise > self.noise(at) => {
                self.value_noise.cover(value_noise);
                self.consistency.discount_noise();
                Advice::Again
            }
            ProbeVerdict::Resume { .. } => Advice::Try(self.postponed_step),
            ProbeVerdict::Reached => Advice::End(Failure::GradientNoise),
        }
    }
}
