//! The variables that are free at the iterate, and what it does to the pairs when they change.
//!
//! The rows of the held variables count as zero in S and Y. That is exact for a pair whose step left them
//! alone. If it moved them by z, its y also holds their pull on the free ones, and s'y can fall short of the
//! true curvature by about z'H0^-1 z. So a share of that is added to it, as damping.

use super::base::Base;
use crate::linalg::Block;
use crate::linalg::fused::{self, only_if};
use crate::methods::pairs::{Ring, Triangle};
use crate::methods::path::is_held;

/// That share.
const DAMPING: f64 = 0.3;

/// A block's free set, as weights of 0 and 1. Without bounds there is no need of one.
pub fn load<'a>(marks: &[u8], scratch: &'a mut [f64]) -> Option<&'a [f64]> {
    (!marks.is_empty()).then(|| {
        fused::load_marks(marks, scratch);
        &*scratch
    })
}

/// `v` in the free variables, and zero in the others.
pub fn masked<'a>(free: Option<&[f64]>, v: &'a [f64], scratch: &'a mut [f64]) -> &'a [f64] {
    free.map_or(v, |free| {
        fused::assign(scratch, [free, v], |[free, v]| free * v);
        scratch
    })
}

/// The products that [`add_moved_rows`] adds to, for k pairs.
pub fn products(k: usize) -> usize {
    k * k + k
}

/// Marks the variables that are free at a block's iterate. Leaves in the first four scratch vectors: their
/// weights, the change of those, and g and the y of `slot` in the free variables.
pub fn mark(ring: Ring, slot: Option<usize>, block: &mut Block) {
    let ([free, changes, free_g, free_y, ..], (lower, upper)) = (&mut block.scratch, block.bounds.get());
    let y = slot.map_or(&*block.g, |slot| ring.pair(&block.history, slot)[1]);
    fused::map([free, free_g, free_y], [block.x, block.g, y, lower, upper], |_, [x, g, y, lower, upper]| {
        let free = only_if(!is_held(x, g, lower, upper), 1.0);
        [free, free * g, free * y]
    });
    fused::replace_marks(block.marks, free, changes);
}

/// After [`mark`], adds the changes of S'Y and of each z'H0^-1 z to the products from `offset` on.
pub fn add_moved_rows(ring: Ring, base: &Base, block: &mut Block, offset: usize) {
    let changes = &*block.scratch[1];
    let (steps, (cross, held_moves)) =
        (ring.steps(&block.history), block.products[offset..].split_at_mut(ring.len().pow(2)));
    steps.add_row_products(ring.changes(&block.history), changes, block.tile, cross);
    let Some(entry) = base.entries(block.diagonal, &block.extra) else { return };
    for i in fused::nonzero(changes) {
        let weight = -changes[i] / entry(i);
        for (j, sum) in held_moves.iter_mut().enumerate() {
            let z = steps.column(j)[i];
            *sum += weight * z * z;
        }
    }
}

/// Takes the change of S'Y from the totals of [`add_moved_rows`]. A curvature that this leaves as mere rounding
/// becomes zero, so that its pair is passed over.
pub fn record_products(triangle: &mut Triangle, totals: &[f64]) {
    let k = triangle.ring.len();
    triangle.products.add_block(1.0, k, &totals[..k * k]);
    for j in 0..k {
        let curvature = &mut triangle.products[(j, j)];
        *curvature = only_if(curvature.abs() > 1e-10 * totals[j * (k + 1)].abs(), *curvature);
    }
}

/// Takes the damping from them, once the newest pair is recorded.
pub fn record_damping(triangle: &mut Triangle, totals: &[f64]) {
    for (damping, change) in triangle.damping.iter_mut().zip(&totals[triangle.ring.len().pow(2)..]) {
        *damping = (*damping + DAMPING * change).max(0.0);
    }
}
