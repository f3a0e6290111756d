//! Frees many layers of a field's active variables at once.
//!
//! Where a field is pulled off its bound, only the first layer of active variables feels the pull, so the plain test
//! frees one layer an iteration. But that pull is also about to lift the layers behind, as far as it outweighs their
//! multipliers. So the force on the variables that sit on a bound is averaged over some cells, and those are freed
//! where the mean points inwards. At a solution no force points inwards, and the two tests agree.

use super::initial::Context;
use super::{Lbfgs, free_set};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BlockedVectors, CallerArray, mask};
use crate::methods::path::{Region, is_active};
use crate::methods::{Direction, Iterate};

/// The force is averaged over about so many cells.
const REACH: f64 = 6.0;

/// The freed variables that the direction pushes outwards stay where they are, which costs descent. This share of it
/// must remain.
pub const LEAST_DESCENT: f64 = 0.3;

impl Lbfgs {
    /// The direction on the wider free set, unless there is none, or it gives too little descent.
    pub(super) fn direction_with_release(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Option<Direction> {
        if self.history.pairs.is_empty() {
            // The search that has failed may have had the wider set.
            self.change_free_set(vectors, false);
            return None;
        }
        let neighbourhoods = self.initial.leader()?.neighbourhoods()?;
        if write_inward_force(vectors) <= 0.0 {
            return None;
        }
        let (at, force) = Context::of(vectors);
        neighbourhoods.average(at, force, REACH);
        if !self.change_free_set(vectors, true) {
            return None;
        }
        let direction = self.find_direction(vectors, iterate, x, true);
        if matches!(direction, Direction::Search(_)) {
            return Some(direction);
        }
        self.change_free_set(vectors, false);
        None
    }

    /// Makes the free set that of the plain test, and if `releases`, adds the variables at which d is positive.
    /// Returns whether it has changed.
    fn change_free_set(&mut self, vectors: &mut BlockedVectors, releases: bool) -> bool {
        let (history, layout) = (&self.history, self.pass_1_layout(self.history.pairs.len()));
        let totals = vectors.reduce((), layout.total(), |mut block, ()| {
            let Region { lower, upper, .. } = Region::of_bounds(&mut block);
            let [weights, change] = block.scratch.vectors();
            fused::assign(
                weights,
                [block.x, block.g, lower, upper, block.d],
                move |[x, g, lower, upper, force]| {
                    only_if(
                        !is_active(x, g, lower, upper) | (releases & (force > 0.0) & (lower < upper)),
                        1.0,
                    )
                },
            );
            let Some(change) = mask::replace(block.free_mask, weights, change) else {
                return ([], [0.0]);
            };
            let (sums, s) = (layout.split_mut(block.products), history.s(&block.history));
            free_set::add_changes(
                [s, history.y(&block.history)],
                change,
                None,
                block.tile,
                [sums.s_y_change, &mut []],
            );
            fused::assign(weights, [change, block.g], |[change, g]| change * g);
            s.add_products_of([weights], [sums.s_g]);
            ([], [1.0])
        });
        let sums = layout.split(totals.products);
        self.s_g.iter_mut().zip(sums.s_g).for_each(|(s_g, change)| *s_g += change);
        free_set::record_products(&mut self.compact, layout.s_g, sums.s_y_change);
        totals.maxima[0] > 0.0
    }
}

/// Writes to d the part of -g that points into the box, for the variables on a bound. Returns the largest.
fn write_inward_force(vectors: &mut BlockedVectors) -> f64 {
    vectors.maximum((), |mut block, ()| {
        let Region { lower, upper, .. } = Region::of_bounds(&mut block);
        fused::assign(block.d, [block.x, block.g, lower, upper], |[x, g, lower, upper]| {
            only_if(x >= upper, g) - only_if(x <= lower, g)
        });
        fused::maximum([block.d], |[force]| force)
    })
}
