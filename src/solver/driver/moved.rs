//! A caller who shortens, projects or symmetrizes a trial, and passes back the point that it has evaluated.
//!
//! The search goes on along the chord to that point, and not beyond it.

use super::Driver;
use super::arrays::Arrays;
use crate::linalg::dot;
use crate::methods::path::{Measurement, TrialStep};

/// To read all of x again would slow a large solve. So after the first iterations, and until there is cause, only so many
/// rows of each block are compared.
const WATCHED_ITERATIONS: usize = 10;
const SAMPLED_ROWS: usize = 32;

/// Later steps are kept near the length that the caller has allowed, so that it does not cut across a curve. Its limit
/// may grow, or be in another norm; so ours grows by this factor in each search.
const GROWTH: f64 = 1.1;

/// A step that keeps this share of its length still ends on its curve, nearly.
const SLIGHTLY_SHORTER: f64 = 0.8;

/// Two changes of a variable that agree to this share have met the same limit.
const SAME_CHANGE: f64 = 1e-6;

/// What is known of the caller.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    moves_x: bool,
    /// The Euclidean length of the steps that it allows, or zero.
    longest_step: f64,
    /// The largest change of a variable in the last step that it bent, and the limit that it has proved to have; or zeros.
    last_change: f64,
    change_limit: f64,
}
crate::saved_state!(Habits {
    "moves_x" => moves_x,
    "longest_step" => longest_step,
    "last_change" => last_change,
    "change_limit" => change_limit,
});

impl Habits {
    /// For a new solve. A projection may have passed for a limit on the last steps, which were the shortest.
    pub fn forget_longest_step(&mut self) {
        self.longest_step = 0.0;
    }
}

impl Driver {
    pub(super) fn trial_step(&self) -> TrialStep {
        let watched_rows = match () {
            () if self.guards.is_none() => 0,
            () if self.policy.is_small
                || self.iterations < WATCHED_ITERATIONS
                || self.habits.moves_x
                || self.search.trials > 1 =>
            {
                usize::MAX
            }
            () => SAMPLED_ROWS,
        };
        TrialStep { step: self.search.step.abs(), slope: self.search.line.slope, watched_rows }
    }

    /// The largest change of a variable that the caller allows, by its option or by its habit.
    pub(super) fn max_step(&self) -> f64 {
        let limit = self.habits.change_limit;
        if limit > 0.0 { self.policy.max_step.min(limit) } else { self.policy.max_step }
    }

    /// To cut off single variables spoils a step, as it tears the bonds of a molecule. A caller who does so gives its
    /// limit away, by the same largest change in two searches.
    fn learn_change_limit(&mut self, arrays: &mut Arrays) {
        let largest = arrays.largest_change();
        let last = std::mem::replace(&mut self.habits.last_change, largest);
        if (last - largest).abs() < SAME_CHANGE * largest {
            self.habits.change_limit = largest;
        }
    }

    /// The longest multiple of a new direction that the caller is likely to allow.
    pub(super) fn allowed_step(&mut self, arrays: &mut Arrays) -> f64 {
        if self.habits.longest_step == 0.0 {
            return f64::INFINITY;
        }
        self.habits.longest_step = (GROWTH * self.habits.longest_step).min(f64::MAX);
        self.habits.longest_step / arrays.vectors.sum((), |block, ()| [dot(block.d, block.d)])[0].sqrt()
    }

    /// Makes the search one whose trial is the point that was evaluated, if that is another. Returns its measurement.
    pub(super) fn follow_caller(
        &mut self,
        arrays: &mut Arrays,
        mut measured: Measurement,
        f: f64,
    ) -> Measurement {
        if !measured.deviation.is_move() || measured.value.is_nan() {
            return measured;
        }
        if !std::mem::replace(&mut self.habits.moves_x, true) {
            measured = self.measure(arrays, Some(self.trial_step()), f);
        }
        let (deviation, step) = (measured.deviation, self.search.step);
        if !deviation.is_move() {
            return measured;
        }
        let share = deviation.shortening();
        if share.is_some() {
            self.habits.longest_step = deviation.length();
        } else if self.search.trials == 1 {
            self.learn_change_limit(arrays);
        }
        let step = match share.filter(|&share| share > SLIGHTLY_SHORTER) {
            Some(share) => share * step,
            None => {
                let step = step * share.unwrap_or(1.0);
                let Some(slope) = self.method.aim_at(arrays.vectors, &arrays.x, step) else {
                    return measured;
                };
                self.search.line.slope = slope;
                step
            }
        };
        (self.search.step, self.search.first_step, self.search.line.limit) = (step, step, step);
        self.restart_line_search(true);
        self.measure(arrays, Some(self.trial_step()), f)
    }
}
