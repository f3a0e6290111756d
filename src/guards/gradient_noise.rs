//! Finds out that a solve has reached the noise in g.
//!
//! A long run of trials that f does not confirm, in which the gradient norm does not halve, may be noise or only a hard
//! problem. Two probes decide: evaluations far nearer to the iterate than any trial, one on each side. A smooth gradient
//! changes in proportion to their distance, a kink or a jump shows on one side only, and noise shows alike in both.

use super::Change;

/// f confirms a trial if the gap is at most this share of the slopes.
const CONFIRMING_GAP: f64 = 0.15;

/// Unconfirmed trials before the first probe. After a probe that finds no noise, it takes twice as many.
const FIRST_WAIT: usize = 5;

/// The same for a nonmonotone method, which takes wild steps by design.
const NONMONOTONE_WAIT: usize = 15;

/// The steps of the two probes, as shares of the trial that they postpone.
const PROBE_STEPS: [f64; 2] = [1e-2, -1e-4];

/// A difference is noise if the nearer probe shows at least this share of what the farther did.
const PERSISTENCE: f64 = 0.1;

/// A probe sees noise in g from this share of the gradient norm on.
const VISIBLE: f64 = 0.02;

/// From this share on, it leaves nothing to gain. A difference of two gradients has the noise of both.
const DOMINANT: f64 = 0.5;

/// Fewer trials without progress do not show stagnation, however fast the progress was before.
const LEAST_STAGNATION: usize = 30;

/// A gap is noise in f if it is this many times the slopes.
const UNEXPLAINED: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProbeVerdict {
    /// Probe again, at this share of the postponed step.
    Probe(f64),
    /// Go on. `value_noise` is a gap that has proved to be noise in f, or zero.
    Resume {
        value_noise: f64,
    },
    Reached,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct GradientNoise {
    /// The gradient norm at the last progress, which is to halve it; the trials until then, and all of them.
    reference_norm: f64,
    trials_to_progress: usize,
    trials: usize,
    /// Trials that f has not confirmed, less twice those that it has; and how many more than `FIRST_WAIT` call for a probe.
    unconfirmed: usize,
    longer_wait: usize,
    /// The largest gap of those of them whose f rose, though both slopes fell.
    contrary_gap: f64,
    /// Whether the first of two probes has been made, and its largest change of g and its gap.
    has_first_probe: bool,
    first_probe: [f64; 2],
    /// The largest change of a component of g that the latest probes showed to be noise.
    level: f64,
}
crate::saved_state!(GradientNoise {
    "reference_norm" => reference_norm,
    "trials_to_progress" => trials_to_progress,
    "trials" => trials,
    "unconfirmed" => unconfirmed,
    "longer_wait" => longer_wait,
    "contrary_gap" => contrary_gap = 0.0,
    "has_first_probe" => has_first_probe,
    "first_probe" => first_probe,
    "level" => level,
});

impl GradientNoise {
    /// Zero until some has been seen.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// Takes in a trial, whose change of f has this `noise`.
    pub fn observe_trial(&mut self, trial: &Change, noise: f64) {
        self.trials += 1;
        if trial.has_gradient && trial.gap().is_finite() {
            let confirmed = trial.gap().max(noise) <= CONFIRMING_GAP * trial.steepest();
            // A trial that is far too long says nothing.
            let overshoots = trial.slopes[1] > -UNEXPLAINED * trial.slopes[0] && trial.measured > noise;
            self.unconfirmed = if confirmed {
                self.unconfirmed.saturating_sub(2)
            } else {
                self.unconfirmed + usize::from(!overshoots)
            };
            if self.unconfirmed == 0 {
                self.contrary_gap = 0.0;
            } else if trial.measured > 0.0 && trial.slopes.iter().all(|&slope| slope < 0.0) {
                self.contrary_gap = self.contrary_gap.max(trial.gap());
            }
        }
    }

    pub fn observe_iterate(&mut self, gradient_norm: f64) {
        if self.reference_norm == 0.0 || gradient_norm < self.reference_norm / 2.0 {
            (self.reference_norm, self.trials_to_progress, self.unconfirmed) =
                (gradient_norm, self.trials, 0);
        }
    }

    /// The step of a first probe, as a share of the next trial, if one is due.
    pub fn probe_is_due(&self, is_monotone: bool) -> Option<f64> {
        let wait = if is_monotone { FIRST_WAIT } else { NONMONOTONE_WAIT };
        (self.unconfirmed >= wait + self.longer_wait).then_some(PROBE_STEPS[0])
    }

    /// Takes in a probe, at which no free component of g differs from the iterate's by more than `change`.
    pub fn observe_probe(&mut self, probe: &Change, change: f64, gradient_norm: f64) -> ProbeVerdict {
        let gap = if probe.gap() > UNEXPLAINED * probe.steepest() { probe.gap() } else { 0.0 };
        let change = if change >= VISIBLE * gradient_norm { change } else { 0.0 };
        let is_second = std::mem::take(&mut self.has_first_probe);
        if !is_second && (change > 0.0 || gap > 0.0) {
            (self.has_first_probe, self.first_probe) = (true, [change, gap]);
            return ProbeVerdict::Probe(PROBE_STEPS[1]);
        }
        let [level, value_noise] = [0, 1].map(|k| {
            let (first, second) = (self.first_probe[k], [change, gap][k]);
            let persists = is_second && first.min(second) >= PERSISTENCE * first.max(second);
            if persists && (first + second).is_finite() { first.max(second) } else { 0.0 }
        });
        // The error of a self-consistent field is smooth over short steps, so probes see only a part of it.
        let contrary_gap = std::mem::take(&mut self.contrary_gap);
        let value_noise = if value_noise > 0.0 { value_noise.max(contrary_gap) } else { 0.0 };
        (self.level, self.unconfirmed) = (level, 0);
        self.longer_wait =
            if level > 0.0 { self.trials / 8 } else { 2 * self.longer_wait.min(self.trials) + FIRST_WAIT };
        // Noise in y spoils the pairs, and so can end all progress well above the noise itself.
        let has_stagnated = level > 0.0
            && self.trials >= self.trials_to_progress + self.trials_to_progress.max(LEAST_STAGNATION);
        if level >= DOMINANT * gradient_norm || has_stagnated {
            ProbeVerdict::Reached
        } else {
            ProbeVerdict::Resume { value_noise }
        }
    }
}
