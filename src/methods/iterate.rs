//! The iterate in the workspace: moving to the next one, and the steepest descent from it.

use super::Step;
use super::path::Path;
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, BlockedVectors, dot};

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
