//! The iterate in the workspace: moving to the next one, and the steepest descent from it.

use super::Step;
use super::path::{Measurement, Path, TrialStep, is_active};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, BlockedVectors, CallerArray, dot};

/// The gradient as the workspace keeps it. Only that of a fixed variable can be non-finite here.
#[inline(always)]
pub fn finite(g: f64) -> f64 {
    only_if(g.abs() < f64::INFINITY, g)
}

/// Makes `x`, `g` the iterate of a block.
pub fn move_to(block: &mut Block, x: &[f64], g: &[f64]) {
    fused::map([block.x, block.g], [x, g], |_, [x, g]| [x, finite(g)]);
}

/// The point at which a block's s ends: the caller's `x`, or else the point of the flat path.
pub fn end_of_step<'a: 'b, 'b>(block: &mut Block<'a>, path: Path, step: &Step, x: &'b [f64]) -> &'b [f64] {
    if !step.is_along_d {
        return x;
    }
    let trial = block.scratch.vector();
    path.block_point(block, step.length, trial);
    trial
}

/// Replaces the point and gradient `iterate` by `next`, and writes s = `end` - x and y to `pair`.
pub fn move_recording(iterate: [&mut [f64]; 2], next: [&[f64]; 2], end: &[f64], pair: [&mut [f64]; 2]) {
    let ([x, g], [s, y]) = (iterate, pair);
    fused::map([x, g, s, y], [next[0], next[1], end], |[x, g, ..], [next_x, next_g, end]| {
        [next_x, finite(next_g), end - x, finite(next_g) - g]
    });
}

/// Writes d = -`scale` g, and returns its slope and its length.
pub fn descend(vectors: &mut BlockedVectors, scale: f64) -> (f64, f64) {
    let [slope, dd] = vectors.sum((), |block, ()| {
        fused::assign(block.d, [block.g], move |[g]| -scale * g);
        [dot(block.g, block.d), dot(block.d, block.d)]
    });
    (slope, dd.sqrt())
}

/// A component of the gradient has vanished on a plateau if one step has left this share of it.
const VANISHED: f64 = 1e-3;

/// The part of the slope g'd that belongs to the variables whose gradient has vanished at the trial.
pub fn slope_of_vanished(vectors: &mut BlockedVectors, trial_g: &CallerArray) -> f64 {
    let vanished = VANISHED;
    let [slope] = vectors.sum(trial_g, |block, trial_g| {
        fused::sums([trial_g, block.g, block.d], |[trial_g, g, d]| {
            [only_if(trial_g.abs() < vanished * g.abs(), g * d)]
        })
    });
    slope
}

/// Measures a point very near the iterate, and the largest change there of a free component of the gradient.
pub fn measure_probe(
    vectors: &mut BlockedVectors,
    path: Path,
    probe: TrialStep,
    (x, f, g): (&CallerArray, f64, &CallerArray),
) -> (Measurement, f64) {
    // The slopes are those of a step of the same length forwards.
    let forwards = TrialStep { step: probe.step.abs(), ..probe };
    let at = path.measure(vectors, Some(forwards), x, f, g);
    let change = vectors.maximum(g, |mut block, probe_g| {
        let (lower, upper) = block.bounds.get();
        fused::maximum([probe_g, block.x, block.g, lower, upper], |[probe_g, x, g, lower, upper]| {
            only_if(!is_active(x, g, lower, upper), (probe_g - g).abs())
        })
    });
    let sign = probe.step.signum();
    (Measurement { slope_before: sign * at.slope_before, slope_after: sign * at.slope_after, ..at }, change)
}
