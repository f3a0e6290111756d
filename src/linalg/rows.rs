//! The long vectors of a solve, whole and as blocks of rows.

use super::{BlockBounds, Bounds, PanelMut};
use std::slice::ChunksExactMut;

/// Data with one entry for each row, which a pass can cut into blocks.
pub trait Split: Sized + Send {
    /// The rows before `row`, and the others.
    fn split(self, row: usize) -> (Self, Self);
}

impl<T: Sync> Split for &[T] {
    fn split(self, row: usize) -> (Self, Self) {
        self.split_at(row)
    }
}

impl<T: Send> Split for &mut [T] {
    fn split(self, row: usize) -> (Self, Self) {
        self.split_at_mut(row)
    }
}

impl<T: Split> Split for Option<T> {
    fn split(self, row: usize) -> (Self, Self) {
        self.map(|rows| rows.split(row)).unzip()
    }
}

impl Split for () {
    fn split(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<A: Split, B: Split> Split for (A, B) {
    fn split(self, row: usize) -> (Self, Self) {
        let (a, b) = (self.0.split(row), self.1.split(row));
        ((a.0, b.0), (a.1, b.1))
    }
}

impl<A: Split, B: Split, C: Split> Split for (A, B, C) {
    fn split(self, row: usize) -> (Self, Self) {
        let (a, b, c) = (self.0.split(row), self.1.split(row), self.2.split(row));
        ((a.0, b.0, c.0), (a.1, b.1, c.1))
    }
}

/// The workspace, borrowed from a [`Storage`](super::Storage) or from a caller's arrays.
pub struct Vectors<'a> {
    /// The iterate: the last accepted point.
    pub x: &'a mut [f64],
    /// The gradient at the iterate.
    pub g: &'a mut [f64],
    /// The search direction.
    pub d: &'a mut [f64],
    /// The method's memory; for pairs, S and then Y.
    pub history: PanelMut<'a>,
    /// The method's other vectors.
    pub extra: PanelMut<'a>,
    /// For a nonmonotone method, x and g of its best point.
    pub best: PanelMut<'a>,
    /// A byte of [marks](super::mask) for each variable; or empty.
    pub free_mask: &'a mut [u8],
    pub bounds: Bounds<'a>,
    /// The caller's diagonal approximation of the inverse Hessian.
    pub diagonal: Option<&'a [f64]>,
}

impl Vectors<'_> {
    pub(super) fn reborrow(&mut self) -> Vectors<'_> {
        Vectors {
            x: self.x,
            g: self.g,
            d: self.d,
            history: self.history.reborrow(),
            extra: self.extra.reborrow(),
            best: self.best.reborrow(),
            free_mask: self.free_mask,
            bounds: self.bounds,
            diagonal: self.diagonal,
        }
    }
}

impl Split for Vectors<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        // Either may be empty.
        let (masked_rows, d_rows) = (row.min(self.free_mask.len()), row.min(self.d.len()));
        let (free_mask, d) = (self.free_mask.split_at_mut(masked_rows), self.d.split_at_mut(d_rows));
        let vectors = (self.x, self.g);
        let panels = (self.history, self.extra, self.best);
        let (head, tail) = (vectors, panels, (self.bounds, self.diagonal)).split(row);
        let join = |((x, g), (history, extra, best), (bounds, diagonal)), d, free_mask| Self {
            x,
            g,
            d,
            history,
            extra,
            best,
            free_mask,
            bounds,
            diagonal,
        };
        (join(head, d.0, free_mask.0), join(tail, d.1, free_mask.1))
    }
}

/// One block of rows of the [`Vectors`], with scratch space.
pub struct Block<'a> {
    pub x: &'a mut [f64],
    pub g: &'a mut [f64],
    pub d: &'a mut [f64],
    pub history: PanelMut<'a>,
    pub extra: PanelMut<'a>,
    pub best: PanelMut<'a>,
    pub free_mask: &'a mut [u8],
    pub bounds: BlockBounds<'a>,
    pub diagonal: Option<&'a [f64]>,
    /// The number of its first row, on this rank.
    pub first_row: usize,
    pub scratch: Scratch<'a>,
    /// Scratch for a [`Tile`](super::Tile).
    pub tile: &'a mut [f64],
    /// The running sums of the pass, as many as it asked for. Add to them.
    pub products: &'a mut [f64],
}

/// Hands out vectors of a block's height, with arbitrary contents. No two are the same.
pub struct Scratch<'a> {
    columns: ChunksExactMut<'a, f64>,
    rows: usize,
}

impl<'a> Scratch<'a> {
    /// The vectors start `stride` apart in `room`.
    pub(super) fn new(room: &'a mut [f64], stride: usize, rows: usize) -> Self {
        Self { columns: room.chunks_exact_mut(stride), rows }
    }

    pub fn vector(&mut self) -> &'a mut [f64] {
        &mut self.columns.next().expect("the layout has room for the scratch of any block")[..self.rows]
    }

    pub fn vectors<const K: usize>(&mut self) -> [&'a mut [f64]; K] {
        std::array::from_fn(|_| self.vector())
    }
}
