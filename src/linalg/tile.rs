//! Products over a few scattered rows, as when some variables join or leave the free set.

use super::panel_kernels::{Entry, Strip, WHOLE_STRIPS, add_multiple, strip_rows, strips_mut};
use super::{Kernels, Panel, blas, fused};
use pulp::bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

/// The rows that are gathered for one product.
const TILE_ROWS: usize = 64;

/// The columns of B whose sums stay in registers, a strip for each.
const COLUMNS_AT_ONCE: usize = 5;

/// Some rows of two panels, each packed by columns.
pub struct Tile<'a> {
    pub rows: &'a [usize],
    pub signs: &'a [f64],
    pub panels: [&'a [f64]; 2],
    room: &'a mut [f64],
    kernels: Kernels,
}

impl Tile<'_> {
    /// The room that panels of this width take.
    pub const fn room(width: usize) -> usize {
        (3 * width + WHOLE_STRIPS) * TILE_ROWS
    }

    /// products += A' diag(signs) B, column-major, for two of the `panels`.
    pub fn add_products(&mut self, a: &[f64], b: &[f64], products: &mut [f64]) {
        if self.kernels != Kernels::Blas {
            return Arch::new().dispatch(CrossProduct { signs: self.signs, a, b, products, room: self.room });
        }
        let (k, signed) = (self.rows.len(), &mut self.room[..a.len()]);
        for (signed, column) in signed.chunks_exact_mut(k).zip(a.chunks_exact(k)) {
            signed.iter_mut().zip(column).zip(self.signs).for_each(|((signed, a), sign)| *signed = sign * a);
        }
        blas::add_cross_product(k, signed, b, products);
    }
}

/// [`Tile::add_products`] as a sum of outer products, since the rows are too few for sums along them to pay.
struct CrossProduct<'a> {
    signs: &'a [f64],
    a: &'a [f64],
    b: &'a [f64],
    products: &'a mut [f64],
    room: &'a mut [f64],
}

impl WithSimd for CrossProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (k, lanes) = (self.signs.len(), strip_rows::<S>());
        let (m, n) = (self.a.len() / k, self.b.len() / k);
        let rows = &mut strips_mut::<S>(self.room)[..k];
        for first in (0..m).step_by(lanes) {
            let taken = lanes.min(m - first);
            rows.fill(Strip::<S>::zeroed());
            for lane in 0..taken {
                let column = &self.a[(first + lane) * k..][..k];
                for i in 0..k {
                    cast_slice_mut(&mut rows[i])[lane] = self.signs[i] * column[i];
                }
            }
            for j in (0..n).step_by(COLUMNS_AT_ONCE) {
                // A last group that is short repeats a column, whose sums are dropped.
                let mut b = [self.b; COLUMNS_AT_ONCE];
                (0..COLUMNS_AT_ONCE).for_each(|l| b[l] = &self.b[(j + l).min(n - 1) * k..][..k]);
                let mut sums = [Strip::<S>::zeroed(); COLUMNS_AT_ONCE];
                for (i, row) in rows.iter().enumerate() {
                    for (sum, b) in sums.iter_mut().zip(b) {
                        *sum = add_multiple(simd, b[i], *row, *sum);
                    }
                }
                for (l, sum) in sums.into_iter().enumerate().take(n - j) {
                    let products = &mut self.products[(j + l) * m + first..][..taken];
                    products
                        .iter_mut()
                        .zip(cast_slice::<_, f64>(&sum))
                        .for_each(|(product, sum)| *product += sum);
                }
            }
        }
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
            let (panels, kernels) = ([&*first, second], self.kernels());
            visit(Tile { rows: &rows[..k], signs: &their_signs[..k], panels, room, kernels });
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
