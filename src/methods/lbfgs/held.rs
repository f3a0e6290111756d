//! Finds the variables that the caller holds by setting their gradient to zero, as most codes do with frozen atoms.
//!
//! An M that couples the variables moves those whose gradient is zero too. Far from a load that is its whole gain, and
//! there the gradient answers to the move. So a variable whose gradient has been zero since the start is *unforced*; and
//! if a trial has moved it and its gradient is still zero, it is *held*. That trial is thrown away, and from then on the
//! variable is active, until its gradient is not zero. So no iterate has ever moved it.

use super::Lbfgs;
use crate::linalg::mask::{FREE, HELD, UNFORCED};
use crate::linalg::{BlockedVectors, CallerArray, fused};
use crate::methods::Plan;
use crate::methods::history::Column;

/// The gradient need not answer to a move below the first share of the largest, or the second of the variable's own size.
/// So an unforced variable makes none.
const LEAST_MOVE: [f64; 2] = [1e-6, 1e-11];
const LEAST_MOVE_OF_FLOATS: [f64; 2] = [1e-3, 1e-5];

#[derive(Clone, Copy, Debug, Default)]
pub struct HeldVariables {
    single_precision: bool,
    /// Whether the mask is this solver's. A warm start keeps what it has found.
    has_started: bool,
    /// Whether any variable on any rank is unforced, and any that is not yet known to be held.
    any_unforced: bool,
    any_in_doubt: bool,
}
crate::saved_state!(HeldVariables {
    "started" => has_started = false,
    "unforced" => any_unforced = false,
    "in_doubt" => any_in_doubt = false,
});

fn is_in_doubt(mark: u8) -> bool {
    mark & (UNFORCED | HELD) == UNFORCED
}

impl HeldVariables {
    pub fn new(single_precision: bool) -> Self {
        Self { single_precision, ..Self::default() }
    }

    /// Takes in the gradient `g` of a new iterate.
    pub fn observe(&mut self, vectors: &mut BlockedVectors, g: &CallerArray, is_start: bool) {
        if !(is_start || self.any_unforced) {
            return;
        }
        let has_started = self.has_started;
        let totals = vectors.reduce(g, 0, |mut block, g| {
            let ((lower, upper), mut found) = (block.bounds.get(), [false; 2]);
            for (i, mark) in block.free_mask.iter_mut().enumerate() {
                if is_start {
                    *mark = UNFORCED | if has_started { *mark & (FREE | HELD) } else { FREE };
                }
                if g[i] != 0.0 || lower[i] >= upper[i] {
                    *mark &= FREE;
                }
                found = [found[0] | (*mark & UNFORCED != 0), found[1] | is_in_doubt(*mark)];
            }
            ([], found.map(|found| f64::from(u8::from(found))))
        });
        [self.any_unforced, self.any_in_doubt] = totals.maxima.map(|found| found > 0.0);
        self.has_started = true;
    }

    /// Takes out of d the moves of unforced variables that are too short to tell. That leaves the slope as it is.
    pub fn trim_direction(self, vectors: &mut BlockedVectors, plan: Plan) -> Plan {
        if !self.any_in_doubt {
            return plan;
        }
        let [of_largest, of_size] = if self.single_precision { LEAST_MOVE_OF_FLOATS } else { LEAST_MOVE };
        let least = of_largest * vectors.maximum((), |block, ()| fused::max_norm(block.d));
        let of_size = of_size / plan.step.min(plan.limit).min(plan.cap);
        vectors.each((), |block, ()| {
            for ((d, x), &mark) in block.d.iter_mut().zip(&*block.x).zip(&*block.free_mask) {
                if is_in_doubt(mark) && d.abs() < least.max(of_size * x.abs()) {
                    *d = 0.0;
                }
            }
        });
        Plan { trial_written: false, ..plan }
    }

    /// Puts back the unforced variables that a curve has moved, though d does not.
    pub fn trim_trial(self, vectors: &mut BlockedVectors, trial: &mut CallerArray) {
        if self.any_in_doubt {
            vectors.each(trial, |block, trial| {
                let resting =
                    (0..trial.len()).filter(|&i| is_in_doubt(block.free_mask[i]) && block.d[i] == 0.0);
                resting.for_each(|i| trial[i] = block.x[i]);
            });
        }
    }

    /// Marks the variables that a trial with the gradient `g` shows to be held. Returns whether there are any.
    fn find(self, vectors: &mut BlockedVectors, g: &CallerArray) -> bool {
        self.any_in_doubt
            && vectors.maximum(g, |block, g| {
                let marks = block.free_mask.iter_mut().zip(block.d.iter().zip(g));
                let held = marks.filter(|(mark, (d, g))| is_in_doubt(**mark) && **d != 0.0 && **g == 0.0);
                held.map(|(mark, _)| *mark |= HELD).count() as f64
            }) > 0.0
    }
}

impl Lbfgs {
    /// An L1 term is a force too, though the caller's gradient does not show it.
    fn unmark_pulled_by_l1(&self, vectors: &mut BlockedVectors) {
        vectors.each((), |mut block, ()| {
            let pulls = self.path.region(&mut block).and_then(|region| region.pseudo_gradient);
            for (mark, &pull) in block.free_mask.iter_mut().zip(pulls.unwrap_or_default()) {
                if is_in_doubt(*mark) && pull != 0.0 {
                    *mark &= FREE;
                }
            }
        });
    }

    /// Returns whether the trial has moved a variable that proves to be held.
    pub(super) fn find_held_variables(&mut self, vectors: &mut BlockedVectors, g: &CallerArray) -> bool {
        if self.path.l1.is_some() && self.held.is_some_and(|held| held.any_in_doubt) {
            self.unmark_pulled_by_l1(vectors);
        }
        if !self.held.is_some_and(|held| held.find(vectors, g)) {
            return false;
        }
        // The steps of a warm start's pairs may have moved them.
        let history = &self.history;
        let moves = history.pairs.slots().map(|slot| {
            vectors.maximum((), |mut block, ()| {
                let s = history.column(&block.history, Column::S(slot), &mut block.scratch);
                s.iter().zip(&*block.free_mask).filter(|&(&s, &mark)| s != 0.0 && mark & HELD != 0).count()
                    as f64
            })
        });
        if moves.fold(0.0, f64::max) > 0.0 {
            self.history.pairs.clear();
        }
        true
    }
}
