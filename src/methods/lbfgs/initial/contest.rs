//! Decides between the M of a description and that of plain `auto`.
//!
//! A candidate that has to learn its M waits while plain `auto` converges fast, as it does if the Hessian has a few
//! clusters of eigenvalues, which any other M would spread. After that opening the one that has lately fitted new
//! pairs better is used. One that has a [head start](Candidate::has_head_start) leads at once.

use super::diagonal::FIT_DECAY;
use super::{Candidate, NewPair, Outset};
use crate::linalg::BlockedVectors;
use crate::methods::history::History;
use crate::methods::{Iterate, Plan, Step};

/// The fit before there is any pair: the caller's description is believed at first.
const PRIOR_FIT: f64 = 3.0;

/// The opening lasts while the decrease in a step has shrunk by this factor for each step, on average.
const FAST_CONVERGENCE: f64 = 0.4;

/// The leader's advantage. Each change of M spoils what the pairs have built on it.
const HYSTERESIS: f64 = 2.0;

/// A complete model is too dear to keep up for longer than so many steps after it has lost.
const PATIENCE: usize = 30;

/// A step below this share of its direction counts against the leader's fit, by this multiple of the logarithm. An M that
/// fits the pairs may still lead nowhere, as when it couples variables that bounds stop at once.
const SHORT_STEP: f64 = 0.1;
const SHORT_STEP_WEIGHT: f64 = 2.0;

/// A loss within so many steps shows that the candidate never suited.
const EARLY_STEPS: usize = 3;

pub struct Contest {
    pub candidate: Box<dyn Candidate>,
    /// A decaying sum of logarithms that says how much better than I it fitted each new pair.
    fit: f64,
    /// A step with a larger decrease ends the opening. Zero after that.
    opening_decrease: f64,
    leads: bool,
    /// The steps of this solve, and those before the lead last changed or the opening ended.
    steps: usize,
    changed_at: usize,
}
crate::saved_state!(Contest {
    "candidate" => candidate,
    "fit" => fit = 0.0,
    "opening_decrease" => opening_decrease = 0.0,
    "leads" => leads,
    "steps" => steps,
    "changed_at" => changed_at,
});

impl Contest {
    pub fn new(candidate: Box<dyn Candidate>) -> Self {
        Self {
            candidate,
            fit: PRIOR_FIT,
            opening_decrease: f64::INFINITY,
            leads: false,
            steps: 0,
            changed_at: 0,
        }
    }

    pub fn candidate_leads(&self) -> bool {
        self.leads
    }

    pub fn is_opening(&self) -> bool {
        self.opening_decrease > 0.0
    }

    /// The iteration at which the candidate lost, unless it leads or still waits.
    pub fn lost_at(&self) -> Option<usize> {
        (!self.leads && !self.is_opening() && self.candidate.is_ready()).then_some(self.changed_at)
    }

    pub fn is_lost_early(&self) -> bool {
        !self.leads && self.steps <= EARLY_STEPS
    }

    fn is_over(&self) -> bool {
        !self.leads && self.candidate.is_complete() && self.steps > self.changed_at + PATIENCE
    }

    fn follow_opening(&mut self, step: &Step) {
        // By slopes, since f may be unknown or rounded.
        let decrease = -step.by_slopes();
        self.opening_decrease = match self.opening_decrease {
            f64::INFINITY => FAST_CONVERGENCE * decrease.max(0.0),
            allowed if decrease <= allowed => FAST_CONVERGENCE * allowed,
            _ => 0.0,
        };
        self.changed_at = self.steps;
    }

    /// `rival_fit` is that of plain `auto`'s M, if that is not I.
    fn judge(&mut self, rival_fit: Option<f64>) {
        let needed =
            rival_fit.unwrap_or(self.candidate.trusted_fit()) - if self.leads { HYSTERESIS } else { 0.0 };
        let leads = self.fit > needed && self.candidate.is_ready() && !self.is_opening() && !self.is_over();
        if leads != self.leads {
            (self.leads, self.changed_at) = (leads, self.steps);
        }
    }

    pub fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        step: Option<&Step>,
        new: Option<NewPair>,
        rival_fit: Option<f64>,
    ) {
        (self.steps, self.changed_at) =
            if step.is_some() { (self.steps + 1, self.changed_at) } else { (0, 0) };
        if self.is_over() {
            return;
        }
        if let Some(gain) = self.candidate.update(vectors, history, step, new) {
            self.fit = FIT_DECAY * self.fit + libm::log(gain);
        }
        // The first direction has no scale, and a complete model's steps are cut by its own limits.
        if let Some(step) = step.filter(|_| self.leads && self.steps > 1 && !self.candidate.is_complete()) {
            self.fit += SHORT_STEP_WEIGHT * libm::log((step.length / SHORT_STEP).clamp(f64::EPSILON, 1.0));
        }
        if self.is_opening() && self.candidate.has_head_start() {
            (self.opening_decrease, self.leads) = (0.0, true);
        }
        if let Some(step) = step.filter(|_| self.is_opening()) {
            self.follow_opening(step);
        }
        self.judge(rival_fit);
    }

    /// A candidate that has forgotten what it learned, or has failed without any pairs, must earn the lead again.
    /// Returns whether the next direction would differ even without `had_pairs`.
    pub fn restart(&mut self, had_pairs: bool, rival_fit: Option<f64>) -> bool {
        let (led, has_changed) = (self.leads, self.candidate.restart(had_pairs && self.leads));
        if has_changed || (led && !had_pairs) {
            (self.fit, self.leads) = (0.0, false);
            self.changed_at = if led { self.steps } else { self.changed_at };
        }
        if had_pairs {
            self.judge(rival_fit);
        }
        led != self.leads
    }

    pub fn plan(
        &mut self,
        vectors: &mut BlockedVectors,
        plan: Plan,
        iterate: &Iterate,
        is_scaled: bool,
    ) -> Plan {
        let is_given_up = self.is_over();
        self.candidate.plan(
            vectors,
            plan,
            Outset { iterate, leads: self.leads, is_given_up, is_scaled, has_moved: self.steps > 0 },
        )
    }
}
