//! Recognises a jump in f, such as a cutoff leaves.
//!
//! Beyond a jump, f lies above the best trial by the same amount however near the two steps come. Noise would vary.

use super::{BestTrial, Change};

/// Two rises are the same if they differ by at most this share, and by what the slope explains.
const SAME_RISE: f64 = 0.01;

/// A rise is unexplained if it is this many times what the slope gives between the two steps.
const UNEXPLAINED: f64 = 10.0;

/// The jump is located once the slope between the two steps can gain no more than this share of it, and of
/// the fall of f so far.
const RESOLUTION: f64 = 1e-6;

/// Below these shares of the fall of f so far, and of |f|, a jump is left to count as noise and is stepped over.
/// The second lets an f in single precision pass.
const LEAST_OF_FALL: f64 = 1e-3;
const LEAST_OF_VALUE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct JumpDetector {
    /// Of the last trial of this search that rose, over the best one then; and how far the slope could change that.
    rise: f64,
    uncertainty: f64,
    least_fall: f64,
}
crate::saved_state!(JumpDetector { "rise" => rise, "uncertainty" => uncertainty, "least_fall" => least_fall });

/// What a trial says about a jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    None,
    Crossed,
    Located,
}

impl JumpDetector {
    /// Before a located jump, a smaller fall of f is not worth an iteration.
    pub fn least_fall(&self) -> f64 {
        self.least_fall
    }

    /// Takes in a trial from `f`, which has fallen by `fall` since the start.
    pub fn observe(&mut self, f: f64, fall: f64, trial: &Change, best: BestTrial) -> Jump {
        let (rise, explained) =
            (trial.measured - best.change, trial.steepest() * (1.0 - best.step / trial.step).abs());
        let is_large = rise > (LEAST_OF_FALL * fall).max(LEAST_OF_VALUE * f.abs());
        if !(is_large && rise.is_finite()) {
            return Jump::None;
        }
        let least_fall = RESOLUTION * rise.min(fall - best.change);
        let earlier = std::mem::replace(self, Self { rise, uncertainty: explained, least_fall });
        let repeats = (rise - earlier.rise).abs() <= SAME_RISE * rise + earlier.uncertainty.min(rise / 2.0);
        match () {
            () if !repeats || rise < UNEXPLAINED * explained => Jump::None,
            () if explained <= least_fall && (rise - earlier.rise).abs() <= SAME_RISE * rise => Jump::Located,
            () => Jump::Crossed,
        }
    }
}
