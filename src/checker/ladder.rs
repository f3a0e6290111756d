//! Tests one direction, at steps that grow until the gap shows its cause.
//!
//! Noise leaves a gap that stays, curvature one that grows with the cube of the step, and a wrong
//! gradient one in proportion to the step. Only the last, seen at three steps in a row, is a verdict.

use super::probe::Reading;

/// The factor from one step to the next.
const RISE: f64 = 4.0;

/// Rates that differ by this share count as the same.
const STEADY: f64 = 0.25;

/// What all tests at one point have in common.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub first_step: f64,
    pub longest_step: f64,
    /// A bound on the noise in a gap.
    pub noise: f64,
    /// The relative error that counts as none.
    pub tolerance: f64,
}

pub enum Outcome {
    Try(f64),
    /// No error was found, and one above this share of the size would have been.
    Within(f64),
    /// The gradient is wrong, as this reading shows best.
    Wrong(Reading),
}

#[derive(Clone, Debug)]
pub struct Ladder {
    /// The last two readings, the shorter first.
    below: [Option<Reading>; 2],
    /// The least bound on the relative error so far.
    bound: f64,
}

impl Ladder {
    pub fn new() -> Self {
        Self { below: [None; 2], bound: f64::INFINITY }
    }

    pub fn take(&mut self, long: Reading, limits: &Limits) -> Outcome {
        if !long.gap.is_finite() {
            return Outcome::Within(self.bound);
        }
        let noise = |at: &Reading| limits.noise + at.rounding;
        if let [Some(short), Some(middle)] = self.below {
            let rate = middle.rate();
            let steady = [short, long].iter().all(|at| (at.rate() - rate).abs() <= STEADY * rate.abs());
            let matters = short.gap.abs() > noise(&short).max(limits.tolerance * short.size);
            if steady && matters && short.roughness(&middle) < rate.abs() / 2.0 {
                return Outcome::Wrong(middle);
            }
        }
        self.bound = self.bound.min((long.gap.abs() + noise(&long)) / long.size);
        let curved = self.below[1]
            .is_some_and(|middle| long.gap.abs() > 2.0 * RISE * (middle.gap.abs() + noise(&middle)));
        self.below = [self.below[1], Some(long)];
        if self.bound <= limits.tolerance || curved || RISE * long.step > limits.longest_step {
            Outcome::Within(self.bound)
        } else {
            Outcome::Try(RISE * long.step)
        }
    }
}
