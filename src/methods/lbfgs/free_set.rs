//! The variables that are free at the iterate, and what it does to the pairs when they change.
//!
//! The rows of the active variables count as zero in S and Y. That is exact for a pair whose step left them
//! alone. If it moved them by z, its y also holds their effect on the free ones, and s'y can fall short of the
//! true curvature by about z'H0^-1 z. So a share of that is added to it, as damping.

use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, Diagonal, Scratch, mask};
use crate::methods::compact_form::CompactForm;
use crate::methods::history::{Column, Columns, History};
use crate::methods::path::{Region, is_active};

/// That share.
const DAMPING: f64 = 0.3;

/// An s'y that has fallen below this share of what was taken from it is only rounding.
const CANCELLED: f64 = 1e-10;

/// A block's free set, as weights of 0 and 1. Without bounds there is no need of one.
pub fn load<'a>(free_mask: &[u8], scratch: &mut Scratch<'a>) -> Option<&'a [f64]> {
    (!free_mask.is_empty()).then(|| &*mask::load(free_mask, scratch.vector()))
}

/// Writes a block of the y in `slot`, with zeros for the active variables.
pub fn write_free_y(history: &History, slot: usize, block: &mut Block, y: &mut [f64]) {
    let free = load(block.free_mask, &mut block.scratch);
    y.copy_from_slice(history.column(&block.history, Column::Y(slot), &mut block.scratch));
    Diagonal { factor: 1.0, entries: free }.multiply(y);
}

/// The `entries` of a diagonal matrix, with zeros for the active variables.
pub fn masked_entries<'s: 'a, 'a>(
    free: Option<&'a [f64]>,
    entries: Option<&'a [f64]>,
    scratch: &mut Scratch<'s>,
) -> Option<&'a [f64]> {
    let Some((free, entries)) = free.zip(entries) else { return free.or(entries) };
    let masked = scratch.vector();
    fused::assign(masked, [free, entries], |[free, h]| free * h);
    Some(masked)
}

/// A block's free set at a new iterate.
pub struct FreeRows<'a> {
    /// 1 for a free variable and 0 for an active one, if there are bounds.
    pub weights: Option<&'a [f64]>,
    /// The change of the weights since the last iterate, if any.
    pub change: Option<&'a [f64]>,
    /// The gradient and the new y, with zeros for the active variables.
    pub g: &'a [f64],
    pub y: Option<&'a [f64]>,
}

impl<'a> FreeRows<'a> {
    pub fn all(g: &'a [f64], y: Option<&'a [f64]>) -> Self {
        Self { weights: None, change: None, g, y }
    }

    /// Also records the set in `free_mask`.
    pub fn find<'s: 'a>(
        region: Region,
        x: &[f64],
        g: &[f64],
        y: Option<&[f64]>,
        free_mask: &mut [u8],
        scratch: &mut Scratch<'s>,
    ) -> Self {
        let [weights, change, free_g, free_y] = scratch.vectors();
        let rows = [x, g, y.unwrap_or(g), region.lower, region.upper];
        fused::map([weights, free_g, free_y], rows, |_, [x, g, y, lower, upper]| {
            let free = only_if(!is_active(x, g, lower, upper), 1.0);
            [free, free * g, free * y]
        });
        let change = mask::replace(free_mask, weights, change);
        Self { weights: Some(weights), change, g: free_g, y: y.and(Some(free_y)) }
    }
}

/// Adds what a block's `change` of the free set adds to S'Y; and given `h0`, to the z'H0^-1 z of each pair.
pub fn add_changes(
    [s, y]: [Columns; 2],
    change: &[f64],
    h0: Option<Diagonal>,
    room: &mut [f64],
    sums: [&mut [f64]; 2],
) {
    let [s_y, active_moves] = sums;
    s.for_each_tile(y, change, room, |mut tile| {
        let ([s, y], k) = (tile.panels, tile.rows.len());
        tile.add_products(s, y, s_y);
        let Some(h0) = h0 else { return };
        for (row, (&i, sign)) in tile.rows.iter().zip(tile.signs).enumerate() {
            let weight = -sign / h0.entry(i);
            active_moves
                .iter_mut()
                .zip(s.chunks_exact(k))
                .for_each(|(sum, z)| *sum += weight * z[row] * z[row]);
        }
    });
}

/// Adds the k by k `change` to S'Y. A pair whose curvature cancels is passed over from then on.
pub fn record_products(compact: &mut CompactForm, k: usize, change: &[f64]) {
    compact.s_y.add_block(1.0, k, change);
    for j in 0..k {
        let curvature = &mut compact.s_y[(j, j)];
        *curvature = only_if(curvature.abs() > CANCELLED * change[j * (k + 1)].abs(), *curvature);
    }
}

pub fn record_damping(compact: &mut CompactForm, active_moves: &[f64]) {
    for (damping, change) in compact.damping.iter_mut().zip(active_moves) {
        *damping = (*damping + DAMPING * change).max(0.0);
    }
}
