//! The search of Moré and Thuente 1994 for a step that meets the strong Wolfe conditions.
//!
//! [`interval`] is the paper's algorithm, and [`form`] has the departures of other codes from its trials. This file
//! decides when a search ends, and steps back from points where f cannot be evaluated.

mod form;
mod interval;

pub use form::Form;

use super::{Conditions, Failure, Line, LineSearch, Trial, Verdict, step_back};
use interval::Interval;

#[derive(Clone, Debug)]
pub struct MoreThuente {
    conditions: Conditions,
    form: Form,
    /// The relative width at which a bracket is too narrow to go on.
    xtol: f64,
    interval: Interval,
    /// The shortest step beyond alpha_l at which f could not be evaluated, and such trials in a row.
    undefined_step: f64,
    failures: usize,
    trials: usize,
}
crate::saved_state!(MoreThuente {
    "" => interval,
    "wall" => undefined_step,
    "failures" => failures,
    "trials" => trials,
});

impl MoreThuente {
    pub fn new(conditions: Conditions, form: Form, xtol: f64) -> Self {
        let interval = Interval::default();
        Self { conditions, form, xtol, interval, undefined_step: f64::INFINITY, failures: 0, trials: 0 }
    }

    /// Changes the constants, also in mid-search.
    pub fn adopt_constants(&mut self, other: &Self) {
        (self.conditions, self.form, self.xtol) = (other.conditions, other.form, other.xtol);
    }

    fn next_trial(&mut self, line: &Line, trial: Trial) -> f64 {
        let Self { conditions, form, interval, .. } = self;
        if trial.value.is_nan() {
            self.failures += 1;
            if trial.step > interval.l.step {
                self.undefined_step = trial.step;
            }
            return step_back(interval.l.step, trial.step, self.failures);
        }
        self.failures = 0;
        let decreases = conditions.sufficient_decrease(line, &trial);
        interval.second_stage |= decreases && trial.slope >= form.second_stage_slope(*conditions, line.slope);
        let points = interval.update(trial.sample(), decreases, conditions.armijo(line) * line.slope);
        match interval.safeguard(form.next_trial(&points)) {
            alpha if alpha >= self.undefined_step => step_back(interval.l.step, self.undefined_step, 1),
            alpha => alpha.min(line.limit),
        }
    }

    fn strong_wolfe(&self, line: &Line, trial: &Trial) -> bool {
        self.conditions.sufficient_decrease(line, trial)
            && trial.slope.abs() <= self.conditions.c2 * -line.slope
    }

    /// psi <= 0 and psi' <= 0.
    fn psi_decreases(&self, line: &Line, trial: &Trial) -> bool {
        self.conditions.sufficient_decrease(line, trial) && trial.slope <= self.conditions.c1 * line.slope
    }

    /// alpha_max is accepted if psi decreases there. When the interval is exhausted, MINPACK-2 evaluates alpha_l
    /// once more and accepts it; the guarded form fails, but does not count extrapolations as trials.
    fn judge_as_in_1994(&mut self, line: &Line, trial: Trial) -> Verdict {
        let is_minpack2 = self.form == Form::Minpack2;
        let is_last = (trial.step >= line.limit && self.psi_decreases(line, &trial))
            || (is_minpack2 && self.interval.exhausted(trial.step, self.xtol).is_some());
        if !trial.value.is_nan() && (self.strong_wolfe(line, &trial) || is_last) {
            return Verdict::Accept;
        }
        let alpha = self.next_trial(line, trial);
        let extrapolates = !self.interval.bracketed
            && self.undefined_step.is_infinite()
            && alpha > trial.step
            && alpha.is_finite();
        self.trials += usize::from(is_minpack2 || !extrapolates);
        match self.interval.exhausted(alpha, self.xtol) {
            _ if self.trials >= self.conditions.max_trials => Verdict::Fail(Failure::Trials),
            None if alpha.is_finite() => Verdict::Try(alpha),
            None => Verdict::Fail(Failure::LargestStep),
            Some(_) if is_minpack2 => Verdict::Try(self.interval.l.step),
            Some(failure) => Verdict::Fail(failure),
        }
    }

    /// A search that can go no further evaluates alpha_l once more, and fails. Of the tests that hold, libLBFGS
    /// reports the first; MINPACK-1 reports the last, and only if the Wolfe conditions do not hold.
    fn judge_as_in_1983(&mut self, line: &Line, trial: Trial, alpha_min: f64) -> Verdict {
        self.trials += 1;
        let (is_minpack1, max_trials) =
            (matches!(self.form, Form::Minpack1 { .. }), self.conditions.max_trials);
        let exhausted = self.interval.exhausted(trial.step, self.xtol);
        let tests = [
            (exhausted.is_some() || trial.step == self.interval.l.step, Failure::Rounding),
            (trial.step >= line.limit && self.psi_decreases(line, &trial), Failure::LargestStep),
            (trial.step <= alpha_min && !self.psi_decreases(line, &trial), Failure::LeastStep),
            (self.trials >= max_trials, Failure::Trials),
            (is_minpack1 && exhausted == Some(Failure::Width), Failure::Width),
        ];
        let mut failures = tests.into_iter().filter_map(|(holds, failure)| holds.then_some(failure));
        match if is_minpack1 { failures.next_back() } else { failures.next() } {
            failure if self.strong_wolfe(line, &trial) && (is_minpack1 || failure.is_none()) => {
                Verdict::Accept
            }
            Some(failure) => Verdict::Fail(failure),
            None => {
                let alpha = self.next_trial(line, trial).max(alpha_min);
                let is_last = (self.trials + 1 >= max_trials && (is_minpack1 || self.interval.bracketed))
                    || self.interval.exhausted(alpha, self.xtol).is_some();
                Verdict::Try(if is_last { self.interval.l.step } else { alpha })
            }
        }
    }
}

impl LineSearch for MoreThuente {
    fn begin(&mut self, line: &Line, _step: f64) {
        *self = Self { interval: Interval::new(line), ..Self::new(self.conditions, self.form, self.xtol) };
    }

    fn judge(&mut self, line: &Line, trial: Trial) -> Verdict {
        match self.form {
            Form::Guarded | Form::Minpack2 => self.judge_as_in_1994(line, trial),
            Form::Minpack1 { least_step } | Form::LibLbfgs { least_step } => {
                self.judge_as_in_1983(line, trial, least_step)
            }
        }
    }
}
