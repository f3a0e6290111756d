//! Whether g is the gradient of f, a multiple of it, or a gradient in another metric.
//!
//! On each step that lowers f, the ratio r = (g + g+)'s / 2 (f+ - f) is 1 but for terms of third order. If g is c times
//! the gradient, r = c. If it is M times the gradient, r varies within about the spectrum of M.
//!
//! Terms of higher order can be steady too: exact searches on x^p give r = p / 2. But f+ - f then lies between g's and
//! g+'s. So a mismatch is proven only by a step that leaves that range, by one ratio from steps of different shapes, or by a
//! probe: a step so short that it has no such terms.

use super::Change;
use crate::ablation::uses;
use crate::line_search::Search;

/// A step tells r if f falls by this many times its noise, and the two slopes leave this share of the steeper.
const CLEAR_FALL: f64 = 10.0;
const CLEAR_SLOPES: f64 = 0.2;

/// A ratio is near 1 within this factor.
const NEAR_ONE: f64 = 1.1;

/// Ratios are steady if their logarithms differ by at most this, and this share of their size. Two alone must come
/// twice as near.
const STEADY: f64 = 0.1;

/// The factor is at most this multiple of the least ratio. Where a wrong g has led f to a standstill, the ratio grows
/// without limit, and a factor that followed it would make the changes of f look like noise.
const LARGEST_SPREAD: f64 = 3.0;

/// Two trials of one search are separate evidence if their steps differ by this factor.
const DISTINCT_STEPS: f64 = 1.5;

/// The weight that a step keeps in the counts at each later one.
const DECAY: f64 = 0.9;

/// f and g are known to agree if this share of the recent ratios is near 1, and to disagree below the second share.
const CONSISTENT_SHARE: f64 = 0.6;
const MISMATCH_SHARE: f64 = 0.3;

/// The count of steps, after their decay, from which ratios that vary are more than the terms of third order.
const MANY_STEPS: f64 = 4.0;

/// Two steps have different shapes if their values of g+'s / g's differ by this.
const DISTINCT_SHAPES: f64 = 0.2;

/// The step of a first probe, as a share of the next trial; each later one is shorter by that factor again.
const PROBE_STEP: f64 = 1e-3;
const MOST_PROBES: usize = 3;

/// The relative error that a proof allows: in its ratios, and in a probe from noise and from curvature.
const PROOF_ERROR: f64 = 0.01;

/// Whether the values of f can be used together with g.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Agreement {
    #[default]
    Unknown,
    Agrees,
    Disagrees,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// g is this multiple of the gradient.
    Multiple(f64),
    /// The ratio varies, around this value.
    Varying(f64),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Consistency {
    /// The last three, newest first; zero where there is none.
    ratios: [f64; 3],
    /// Decaying counts of the ratios, and of those near 1.
    observed: f64,
    near_one: f64,
    /// The count of the ratios that were not steady beside the one before, less that of those that were.
    unsteadiness: f64,
    /// The least of all the ratios; zero if there is none.
    least: f64,
    /// Whether the ratios have been steady, and none since has been near 1.
    was_steady: bool,
    /// The step of this search's last ratio, or zero.
    last_step: f64,
    /// g+'s / g's of the step of the last ratio.
    last_shape: f64,
    /// Whether a mismatch has been proven, and no ratio since has been near 1.
    is_proven: bool,
    /// Whether a probe has found g to be the gradient. From then on a step within that range counts as a ratio of 1.
    is_verified: bool,
    probes: usize,
    awaits_probe: bool,
    /// The factor of the search under way; zero stands for 1.
    factor_in_use: f64,
}
crate::saved_state!(Consistency {
    "ratios" => ratios,
    "observed" => observed,
    "near_one" => near_one,
    "unsteadiness" => unsteadiness = 0.0,
    "least" => least,
    "was_steady" => was_steady,
    "last_step" => last_step,
    "last_shape" => last_shape = 0.0,
    "is_proven" => is_proven = false,
    "is_verified" => is_verified = false,
    "probes" => probes = MOST_PROBES,
    "awaits_probe" => awaits_probe = false,
    "factor_in_use" => factor_in_use = 0.0,
});

/// Whether `ratio` is within this factor of 1.
fn is_within(factor: f64, ratio: f64) -> bool {
    factor.recip() < ratio && ratio < factor
}

fn is_near_one(ratio: f64) -> bool {
    is_within(NEAR_ONE, ratio)
}

impl Consistency {
    pub fn begin_search(&mut self) {
        self.last_step = 0.0;
    }

    /// Takes in a trial, whose change of f is in the caller's units and has this `noise`.
    pub fn observe(&mut self, trial: &Change, noise: f64) {
        let is_possible = trial.is_within_slopes(NEAR_ONE);
        let ratio = if self.is_verified && is_possible { 1.0 } else { trial.by_slopes() / trial.measured };
        let is_clear =
            trial.measured < -CLEAR_FALL * noise && trial.by_slopes() < -CLEAR_SLOPES * trial.steepest();
        let is_new = trial.step.max(self.last_step) >= DISTINCT_STEPS * trial.step.min(self.last_step);
        if !(trial.has_gradient && is_clear && is_new && ratio.is_normal()) {
            return;
        }
        let shape = trial.slopes[1] / trial.slopes[0];
        let repeats = (ratio / self.ratios[0] - 1.0).abs() < PROOF_ERROR
            && (shape - self.last_shape).abs() > DISTINCT_SHAPES;
        // Along one line a mismatch gives one ratio. If the ratio changes with the step, the shorter step has the better.
        let last_step = self.last_step;
        let has_changed = libm::log(ratio / self.ratios[0]).abs() > STEADY;
        if last_step > 0.0 && has_changed {
            if trial.step > last_step {
                return;
            }
            self.near_one -= f64::from(u8::from(is_near_one(self.ratios[0])));
            self.ratios[0] = ratio;
        } else {
            self.unsteadiness += if has_changed { 1.0 } else { -1.0 };
            self.ratios = [ratio, self.ratios[0], self.ratios[1]];
            (self.observed, self.near_one) = (DECAY * self.observed + 1.0, DECAY * self.near_one);
        }
        (self.last_step, self.last_shape) = (trial.step, shape);
        self.near_one += f64::from(u8::from(is_near_one(ratio)));
        self.least = if self.least > 0.0 { self.least.min(ratio) } else { ratio };
        self.was_steady = !is_near_one(ratio) && (self.was_steady || self.is_steady());
        self.is_proven = !is_near_one(ratio) && (self.is_proven || !is_possible || repeats);
    }

    pub fn wants_probe(&self) -> bool {
        self.mismatch().is_some() && !self.is_proven && self.probes < MOST_PROBES
    }

    /// The step of the probe, as a share of the next trial; unless it would drown in the noise of f or the rounding of x,
    /// which are worth `lost_share` of that trial.
    pub fn begin_probe(&mut self, lost_share: f64) -> Option<f64> {
        let share = (0..=self.probes).map(|_| PROBE_STEP).product::<f64>();
        self.awaits_probe = lost_share < PROOF_ERROR * share;
        self.probes += usize::from(self.awaits_probe);
        self.awaits_probe.then_some(share)
    }

    /// Takes in a probe, whose change of f is in the caller's units. False if it was not asked for here.
    pub fn end_probe(&mut self, probe: &Change) -> bool {
        let is_linear = (probe.slopes[1] - probe.slopes[0]).abs() < PROOF_ERROR * probe.steepest();
        if !std::mem::take(&mut self.awaits_probe) {
            return false;
        }
        if is_linear && probe.gap() < PROOF_ERROR * probe.steepest() {
            self.forget_ratios(true);
        } else {
            // A probe that is lost in the rounding of x or f gives any ratio.
            let ratio = probe.by_slopes() / probe.measured;
            self.is_proven =
                is_linear && !is_near_one(ratio) && is_within(LARGEST_SPREAD, ratio / self.ratios[0]);
        }
        true
    }

    fn is_steady(&self) -> bool {
        let [newest, second, third] = self.ratios.map(libm::log);
        let tolerance = STEADY * newest.abs().min(1.0);
        match third.is_finite() {
            true => (newest - second).abs().max((newest - third).abs()) <= tolerance,
            false => (newest - second).abs() <= tolerance / 2.0,
        }
    }

    /// Noise in f makes nonsense of the ratios so far, unless they have been steady.
    pub fn discount_noise(&mut self) {
        if !self.was_steady {
            self.forget_ratios(self.is_verified);
        }
    }

    fn forget_ratios(&mut self, is_verified: bool) {
        *self =
            Self { is_verified, probes: self.probes, factor_in_use: self.factor_in_use, ..Self::default() };
    }

    pub fn agreement(&self) -> Agreement {
        match self.mismatch() {
            Some(_) => Agreement::Disagrees,
            None if self.near_one > CONSISTENT_SHARE * self.observed => Agreement::Agrees,
            None => Agreement::Unknown,
        }
    }

    pub fn mismatch(&self) -> Option<Mismatch> {
        let [a, b, c] = self.ratios;
        let median = if c == 0.0 { a } else { a.min(b).max(a.max(b).min(c)) };
        match () {
            () if self.near_one >= MISMATCH_SHARE * self.observed => None,
            () if self.was_steady && self.is_steady() => Some(Mismatch::Multiple(median)),
            () if self.was_steady || self.observed > MANY_STEPS => Some(Mismatch::Varying(median)),
            () => None,
        }
    }

    /// That of the whole solve. In another metric the last ratios are often steady too, as one mode is left.
    pub fn overall_mismatch(&self) -> Option<Mismatch> {
        self.mismatch().map(|mismatch| match mismatch {
            Mismatch::Multiple(factor) if self.unsteadiness > MANY_STEPS => Mismatch::Varying(factor),
            _ => mismatch,
        })
    }

    /// False while the curvature of f might account for the mismatch.
    pub fn is_proven(&self) -> bool {
        self.is_proven
    }

    /// If g is a gradient in another metric, the slope may stay steep up to the least f of the line. So once a trial has
    /// been too long, any decrease will do that gives a pair.
    pub fn any_decrease_suffices(&self, search: &Search, trial: &Change) -> bool {
        uses("any-decrease")
            && matches!(self.mismatch(), Some(Mismatch::Varying(_)))
            && trial.step < search.first_step
            && trial.measured < 0.0
            && trial.slopes[1] > trial.slopes[0]
    }

    /// The factor that brings f to the units of g. A search keeps the one that it has adopted.
    pub fn factor_in_use(&self) -> f64 {
        if self.factor_in_use == 0.0 { 1.0 } else { self.factor_in_use }
    }

    pub fn adopt_factor(&mut self) -> f64 {
        self.factor_in_use = self.factor();
        self.factor_in_use
    }

    fn factor(&self) -> f64 {
        match self.mismatch() {
            // Noise in f also gives ratios below 1, and a search has no need of a factor to pass the Armijo test there.
            Some(Mismatch::Varying(factor)) if factor < 1.0 && !self.was_steady => 1.0,
            Some(Mismatch::Multiple(factor) | Mismatch::Varying(factor)) => {
                factor.min((LARGEST_SPREAD * self.least).max(1.0))
            }
            None => 1.0,
        }
    }
}
