//! Halves the step until f has fallen enough (Armijo 1966). It needs no gradients.

use super::{Conditions, Failure, Line, LineSearch, Trial, Verdict};

#[derive(Clone, Debug)]
pub struct Backtracking {
    conditions: Conditions,
    trials: usize,
}
crate::plain!(Backtracking { trials });

impl Backtracking {
    pub fn new(conditions: Conditions) -> Self {
        Self { conditions, trials: 0 }
    }
}

impl LineSearch for Backtracking {
    fn begin(&mut self, _line: &Line, _step: f64) {
        self.trials = 0;
    }

    fn judge(&mut self, line: &Line, trial: Trial) -> Verdict {
        if self.conditions.decreases(line, &trial) {
            return Verdict::Accept;
        }
        self.trials += 1;
        if self.trials < self.conditions.max_trials {
            Verdict::Try(trial.step / 2.0)
        } else {
            Verdict::Fail(Failure::Trials)
        }
    }

    fn needs_slope(&self) -> bool {
        false
    }
}
