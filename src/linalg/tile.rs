//! Products over a few scattered rows, as when some variables join or leave the free set.

use super::panel_kernels::Entry;
use super::{Panel, blas, fused};

/// The rows that are gathered for one `dgemm`.
const TILE_ROWS: usize = 64;

/// Some rows of two panels, each packed by columns.
pub struct Tile<'a> {
    pub rows: &'a [usize],
    pub signs: &'a [f64],
    pub panels: [&'a [f64]; 2],
    room: &'a mut [f64],
}

impl Tile<'_> {
    /// The room that panels of this width take.
    pub const fn room(width: usize) -> usize {
        3 * width * TILE_ROWS
    }

    /// products += A' diag(signs) B, column-major, for two of the `panels`.
    pub fn add_products(&mut self, a: &[f64], b: &[f64], products: &mut [f64]) {
        let (k, signed) = (self.rows.len(), &mut self.room[..a.len()]);
        for (signed, column) in signed.chunks_exact_mut(k).zip(a.chunks_exact(k)) {
            signed.iter_mut().zip(column).zip(self.signs).for_each(|((signed, a), sign)| *signed = sign * a);
        }
        blas::add_cross_product(k, signed, b, products);
    }
}

impl<T: Entry> Panel<'_, T> {
    /// Visits the rows of this panel and an `other` whose `signs` are not zero. `room` is the block's `tile`.
    pub fn for_each_tile(self, other: Self, signs: &[f64], room: &mut [f64], mut visit: impl FnMut(Tile)) {
        let widths = [self.width(), other.width()];
        assert!(signs.len() == self.height() && signs.len() == other.height());
        let mut counted = fused::nonzero(signs).peekable();
        while !widths.contains(&0) && counted.peek().is_some() {
            let (mut rows, mut their_signs) = ([0; TILE_ROWS], [0.0; TILE_ROWS]);
            let k = rows.iter_mut().zip(&mut counted).map(|(row, i)| *row = i).count();
            their_signs.iter_mut().zip(&rows[..k]).for_each(|(sign, &i)| *sign = signs[i]);
            let (gathered, room) = room.split_at_mut((widths[0] + widths[1]) * k);
            let (first, second) = gathered.split_at_mut(widths[0] * k);
            self.gather(&rows[..k], first);
            other.gather(&rows[..k], second);
            visit(Tile { rows: &rows[..k], signs: &their_signs[..k], panels: [first, second], room });
        }
    }

    fn gather(self, rows: &[usize], packed: &mut [f64]) {
        for (j, packed) in packed.chunks_exact_mut(rows.len()).enumerate() {
            let (column, factor) = (self.column(j), self.factor(j));
            packed.iter_mut().zip(rows).for_each(|(entry, &i)| *entry = factor * column[i].into());
        }
    }

    /// products += A' diag(signs) B, column-major, at a cost in proportion to the `signs` that are not zero.
    pub fn add_row_products(self, other: Self, signs: &[f64], room: &mut [f64], products: &mut [f64]) {
        assert_eq!(products.len(), self.width() * other.width());
        self.for_each_tile(other, signs, room, |mut tile| {
            tile.add_products(tile.panels[0], tile.panels[1], products)
        });
    }
}
