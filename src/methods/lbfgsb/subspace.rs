//! Subspace minimization (Byrd, Lu, Nocedal and Zhu 1995, section 5.1): the model's minimizer over the variables F
//! that are free at the Cauchy point x^c, with the active ones A fixed there.
//!
//! With z = x^c - x, the free variables move from x by (W h - g) / theta, where K h = W_A'z_A - W_F'g_F / theta and
//! K = M^-1 - W_F'W_F / theta. The Cauchy search has left both terms, as `c_active` and p, so this takes one pass
//! over the history where the paper takes three.

use super::cauchy::Cauchy;
use super::saddle_point::SaddlePointSystem;
use crate::linalg::dense::add_multiple;
use crate::linalg::fused::{self, larger, only_if, smaller};
use crate::linalg::{Block, BlockedVectors, CallerArray, mask};
use crate::methods::pair_buffer::PairBuffer;
use crate::methods::path::{breakpoint, project_step};

pub struct SearchDirection {
    /// g'd.
    pub slope: f64,
    /// The Euclidean length of d.
    pub norm: f64,
    /// The longest step along d inside the bounds.
    pub limit: f64,
    pub met_bound: bool,
}

/// Writes the direction, and the point that it leads to in `x`. Without the factors of K in `reduced`
/// that is the Cauchy point.
pub fn step(
    vectors: &mut BlockedVectors,
    pairs: PairBuffer,
    theta: f64,
    cauchy: &mut Cauchy,
    reduced: Option<&SaddlePointSystem>,
    x: &mut CallerArray,
) -> SearchDirection {
    let (k, t) = (pairs.len(), cauchy.t);
    let h = &mut cauchy.c_active[..2 * k];
    add_multiple(theta.recip(), &cauchy.p[..2 * k], h);
    if let Some(system) = reduced {
        system.solve(h);
    }
    h[..k].iter_mut().for_each(|entry| *entry /= theta);
    let h = &*h;

    let free_step = |block: &mut Block, d_free: &mut [f64]| {
        if reduced.is_none() {
            return fused::assign(d_free, [block.g], move |[g]| -g / theta);
        }
        let without_s = block.scratch.vector();
        pairs.y(&block.history).write_combination(-theta.recip(), block.g, &h[..k], without_s);
        pairs.s(&block.history).write_combination(1.0, without_s, &h[k..], d_free);
    };

    // Morales and Nocedal 2011 project the minimizer onto the bounds, if that gives a descent direction.
    let direction = write_direction(vectors, x, free_step);
    if direction.slope < 0.0 || !direction.met_bound || reduced.is_none() {
        return direction;
    }

    // Otherwise, as in 1995: x^c + alpha (minimizer - x^c), with the largest feasible alpha <= 1.
    let alpha = -vectors.maximum((), |mut block, ()| {
        let ([free, d_free], (lower, upper)) = (block.scratch.vectors(), block.bounds.get());
        mask::load(block.free_mask, free);
        free_step(&mut block, d_free);
        fused::maximum(
            [free, d_free, block.x, block.g, lower, upper],
            move |[free, d_free, x, g, lower, upper]| {
                -if free > 0.0 { breakpoint(x - t * g, d_free + t * g, lower, upper) } else { 1.0 }
            },
        )
    });
    let alpha = alpha.clamp(0.0, 1.0);
    let truncated = write_direction(vectors, x, |block, d_free| {
        free_step(block, d_free);
        fused::update(d_free, [block.g], move |d_free, [g]| alpha * (d_free + t * g) - t * g);
    });
    SearchDirection { met_bound: true, ..truncated }
}

/// Free variables take the step that `free_step` writes, projected onto their bounds. The others go to x^c.
fn write_direction(
    vectors: &mut BlockedVectors,
    x: &mut CallerArray,
    free_step: impl Fn(&mut Block, &mut [f64]) + Sync,
) -> SearchDirection {
    let totals = vectors.reduce(x, 0, |mut block, x| {
        let ([free, d_free], (lower, upper)) = (block.scratch.vectors(), block.bounds.get());
        mask::load(block.free_mask, free);
        free_step(&mut block, d_free);
        fused::map(
            [block.d, x],
            [free, d_free, block.x, block.g, lower, upper],
            |_, [free, d_free, x, g, lower, upper]| {
                let to_bound = only_if(g != 0.0, if g > 0.0 { lower } else { upper } - x);
                let d = if free > 0.0 { smaller(larger(d_free, lower - x), upper - x) } else { to_bound };
                [d, project_step(x, d, lower, upper)]
            },
        );
        fused::fold([free, block.d, block.x, block.g, lower, upper], |[free, d, x, g, lower, upper]| {
            let on_bound = (d <= lower - x) | (d >= upper - x);
            ([g * d, d * d, only_if(on_bound, free)], [-breakpoint(x, d, lower, upper)])
        })
    });
    let [slope, dd, on_bounds] = totals.sums;
    SearchDirection { slope, norm: dd.sqrt(), limit: -totals.maxima[0], met_bound: on_bounds > 0.0 }
}
