//! Decides between the M of a description and that of plain `auto`.
//!
//! Both learn from every pair, and the one that has lately fitted new pairs better is used. So a description that is
//! wrong, or of no help, costs few evaluations.

use super::diagonal::FIT_DECAY;
use super::{Candidate, NewPair, Outset};
use crate::linalg::BlockedVectors;
use crate::methods::history::History;
use crate::methods::{Iterate, Plan, Step};

/// The fit before there is any pair: the caller's description is believed at first.
const PRIOR_FIT: f64 = 3.0;

pub struct Contest {
    pub candidate: Box<dyn Candidate>,
    /// A decaying sum of logarithms that says how much better than I it fitted each new pair.
    fit: f64,
    leads: bool,
    /// The steps of this solve, and those before the lead last changed.
    steps: usize,
    changed_at: usize,
}
crate::saved_state!(Contest {
    "candidate" => candidate,
    "fit" => fit = 0.0,
    "leads" => leads,
    "steps" => steps,
    "changed_at" => changed_at,
});

impl Contest {
    pub fn new(candidate: Box<dyn Candidate>) -> Self {
        Self { candidate, fit: PRIOR_FIT, leads: true, steps: 0, changed_at: 0 }
    }

    pub fn candidate_leads(&self) -> bool {
        self.leads
    }

    /// The iteration at which the candidate lost the lead, unless it has that.
    pub fn lost_at(&self) -> Option<usize> {
        (!self.leads).then_some(self.changed_at)
    }

    fn is_over(&self) -> bool {
        !self.leads && self.candidate.retires()
    }

    /// `rival_fit` is that of plain `auto`'s M, if that is not I.
    fn judge(&mut self, rival_fit: Option<f64>) {
        let leads = !self.is_over() && self.fit > rival_fit.unwrap_or(self.candidate.trusted_fit());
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
        self.judge(rival_fit);
    }

    /// Returns whether the next direction would differ even without `had_pairs`.
    pub fn restart(&mut self, had_pairs: bool, rival_fit: Option<f64>) -> bool {
        let (led, has_changed) = (self.leads, self.candidate.restart(had_pairs && self.leads));
        if has_changed {
            self.fit = 0.0;
        }
        self.judge(rival_fit);
        led != self.leads || (led && has_changed)
    }

    pub fn plan(
        &mut self,
        vectors: &mut BlockedVectors,
        plan: Plan,
        iterate: &Iterate,
        is_scaled: bool,
    ) -> Plan {
        self.candidate.plan(
            vectors,
            plan,
            Outset { iterate, leads: self.leads, is_scaled, has_moved: self.steps > 0 },
        )
    }
}
