//! Tells noise in f from a change of f, and from a wrong gradient.
//!
//! Near a minimizer f changes by less than its rounding while the gradient is still accurate. The
//! trapezoid rule on the slopes then gives the better value of the change. A search that is fed this
//! value applies the approximate Wolfe conditions of Hager and Zhang 2005, and its cubics become secants.
//!
//! The gap between the two values shows its cause as the step shrinks: from curvature it falls faster
//! than the step, from a wrong gradient it falls with the step, and from noise it does not fall.

use super::Change;

/// The noise that is assumed in any f, relative to its size.
const ASSUMED_NOISE: f64 = 1e-11;

/// Up to this share of |f|, rounding is the likeliest cause of a gap even at the first trial.
const LIKELY_NOISE: f64 = 1e-8;

/// A gap above this share of the size of f, or of its fall so far, is not taken for noise on the evidence of a search.
const LARGEST_NOISE: f64 = 1e-3;

/// A gap has not fallen with the step if its ratio to the step has grown by this factor, and it is this many times
/// the slopes. A function that oscillates also leaves gaps, but its slopes are steep enough to explain them.
const PERSISTENCE: f64 = 10.0;

/// Noise may be smooth over very short steps. Its gap is then this many times the slopes, as the error of a gradient
/// that has brought f so far down is not.
const DOMINANCE: f64 = 20.0;

/// A gap is in proportion to the step while their ratio changes by at most this factor.
const STEADY_RATIO: f64 = 2.0;

/// The evidence that makes a gradient suspect. Each trial whose gap is a rise in proportion to its step counts once, or
/// twice if that step is shorter than the last by `FAR_SHORTER`.
const SUSPICION: usize = 3;
const FAR_SHORTER: f64 = 4.0;

/// The level is this multiple of the largest gap that was noise.
const MARGIN: f64 = 10.0;

/// At each accepted step a learned level falls by this factor, but not below `KEPT_MARGIN` times the step's gap.
const DECAY: f64 = 0.7;
const KEPT_MARGIN: f64 = 100.0;

pub fn assumed_noise(f: f64) -> f64 {
    ASSUMED_NOISE * f.abs()
}

/// What the trials of one search have shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    None,
    /// f is noisier than was assumed. The level has been raised, and the search should start again.
    Noisier,
    /// f and g disagreed at every step that was long enough to tell.
    Disagreement,
}

#[derive(Clone, Debug, Default)]
pub struct ValueNoise {
    /// The level found in earlier searches.
    learned: f64,
    /// The shortest step of this search, and its gap per unit of step.
    shortest: f64,
    last_rate: f64,
    /// The least such rate.
    least_rate: f64,
    /// The largest gap of this search that did not fall with the step.
    persistent_gap: f64,
    suspicion: usize,
}
crate::saved_state!(ValueNoise {
    "learned" => learned,
    "shortest" => shortest,
    "last_rate" => last_rate,
    "least_rate" => least_rate,
    "persistent_gap" => persistent_gap,
    "proportional" => suspicion,
});

impl ValueNoise {
    pub fn begin_search(&mut self) {
        *self = Self {
            learned: self.learned,
            shortest: f64::INFINITY,
            least_rate: f64::INFINITY,
            ..Self::default()
        };
    }

    /// Changes of `f` up to this size mean nothing.
    pub fn level(&self, f: f64) -> f64 {
        self.learned.max(assumed_noise(f))
    }

    /// The better of the two values of the change from `f`.
    pub fn change(&self, f: f64, trial: &Change) -> f64 {
        if trial.gap() <= self.level(f) { trial.by_slopes() } else { trial.measured }
    }

    /// Takes in a trial from `f`, which has fallen by `fall` since the start.
    pub fn observe(&mut self, f: f64, fall: f64, trial: &Change) -> Evidence {
        let (Change { step, measured, slopes, .. }, gap) = (*trial, trial.gap());
        if step >= self.shortest || !gap.is_finite() {
            return Evidence::None;
        }
        if gap <= self.level(f) {
            return if self.suspects_gradient() { Evidence::Disagreement } else { Evidence::None };
        }
        let rate = gap / step;
        // Without the gradient of the trial, curvature leaves a rate that falls only as fast as the step.
        let least_ratio = (step / self.shortest).sqrt().max(STEADY_RATIO.recip());
        let proportional = (least_ratio..=STEADY_RATIO).contains(&(rate / self.last_rate));
        // A rise that has been seen may well end in the rounding of f.
        let least_change = if self.suspects_gradient() { -self.level(f) } else { 0.0 };
        let rises = slopes[1] < 0.0 && measured > least_change;
        let weight = 1 + usize::from(FAR_SHORTER * step <= self.shortest);
        self.suspicion = if rises && proportional { self.suspicion + weight } else { 0 };

        let persists = rate > PERSISTENCE * self.least_rate && gap > PERSISTENCE * trial.steepest();
        let dominates = trial.has_gradient && gap > DOMINANCE * trial.steepest();
        let is_slight =
            self.shortest.is_infinite() && gap <= (LIKELY_NOISE * f.abs()).max(ASSUMED_NOISE * fall);
        let is_noise = ((dominates || is_slight) && gap <= LARGEST_NOISE * fall)
            || ((persists || measured == 0.0) && gap <= LARGEST_NOISE * fall.max(f.abs()));
        (self.shortest, self.last_rate, self.least_rate) = (step, rate, self.least_rate.min(rate));
        if !is_noise {
            return Evidence::None;
        }
        // One such gap may be an accident, unless the search goes on to fail.
        let earlier = self.persistent_gap;
        self.persistent_gap = earlier.max(gap);
        if earlier > 0.0 && self.raise() { Evidence::Noisier } else { Evidence::None }
    }

    /// Raises the level to cover the gaps of this search that look like noise. False if there were none.
    pub fn raise(&mut self) -> bool {
        self.cover(self.persistent_gap);
        self.persistent_gap > 0.0
    }

    /// Raises the level to cover a gap that is known to be noise.
    pub fn cover(&mut self, gap: f64) {
        self.learned = self.learned.max(MARGIN * gap);
    }

    /// Drops a level that covers no more than a gap which has ceased to be noise, as the rounding of a far larger f has.
    pub fn uncover(&mut self, gap: f64) {
        if self.learned <= MARGIN * gap {
            self.learned = 0.0;
        }
    }

    /// Whether this search has ended in a run of trials that point to a wrong gradient.
    pub fn suspects_gradient(&self) -> bool {
        self.suspicion >= SUSPICION
    }

    /// Lowers a learned level that the gap of an accepted step no longer bears out.
    pub fn relax(&mut self, accepted: &Change) {
        self.learned = self.learned.min((DECAY * self.learned).max(KEPT_MARGIN * accepted.gap()));
    }
}
