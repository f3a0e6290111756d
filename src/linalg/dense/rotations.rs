//! Givens rotations of neighbouring rows or columns, and the O(k^2) work on triangular factors.

use super::Matrix;
use std::ops::Range;

/// The rotation [c s; -s c] of entries `first` and `first + 1`.
#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    pub first: usize,
    cos: f64,
    sin: f64,
}

impl Rotation {
    /// The one that takes (a, b) to (its length, 0); `None` if b is zero already.
    #[inline]
    pub fn zeroing(first: usize, a: f64, b: f64) -> Option<Self> {
        let square = a * a + b * b;
        let length = if square.is_normal() { square.sqrt() } else { libm::hypot(a, b) };
        (b != 0.0).then(|| Self { first, cos: a / length, sin: b / length })
    }

    #[inline(always)]
    pub fn times(self, [a, b]: [f64; 2]) -> [f64; 2] {
        [self.cos * a + self.sin * b, self.cos * b - self.sin * a]
    }

    #[inline]
    pub fn apply(self, v: &mut [f64]) {
        [v[self.first], v[self.first + 1]] = self.times([v[self.first], v[self.first + 1]]);
    }
}

impl Matrix {
    /// Rotates two rows, within `columns`.
    #[inline]
    pub fn rotate_rows(&mut self, rotation: Rotation, columns: Range<usize>) {
        let entries = &mut self.entries[columns.start * self.rows..columns.end * self.rows];
        entries.chunks_exact_mut(self.rows).for_each(|column| rotation.apply(column));
    }

    /// Moves `columns` one place to the left, over their neighbour.
    pub fn shift_left(&mut self, columns: Range<usize>) {
        let entries = columns.start * self.rows..columns.end * self.rows;
        self.entries.copy_within(entries, (columns.start - 1) * self.rows);
    }

    /// With Q the rotation, replaces the leading k by k triangle R by the factor of Q R'R Q'.
    pub fn rotate_factor(&mut self, k: usize, rotation: Rotation) {
        let j = rotation.first;
        let (left, right) = self.entries[j * self.rows..].split_at_mut(self.rows);
        left[j + 1] = 0.0;
        left[..j + 2].iter_mut().zip(right).for_each(|(a, b)| [*a, *b] = rotation.times([*a, *b]));
        self.zero_subdiagonal(j, k);
    }

    /// Replaces the leading k by k triangle R by the factor of R'R without its first row and column.
    pub fn remove_first_variable(&mut self, k: usize) {
        self.shift_left(1..k);
        (1..k).for_each(|below| self.zero_subdiagonal(below - 1, k - 1));
    }

    /// With A = R'R in the leading block, replaces R by the factor of A - A s s'A / s'As + w w'.
    /// With w = y / sqrt(s'y) this is the BFGS update. On entry `r_s` is R s.
    ///
    /// Once R s is rotated onto the first axis, the first row of R is the term that is taken away. Writing
    /// w over it avoids the cancellation of the usual rank-one form when w is small beside R.
    pub fn bfgs_update(&mut self, r_s: &mut [f64], w: &[f64]) {
        let k = w.len();
        for j in (1..k).rev().map(|below| below - 1) {
            self[(j + 1, j)] = 0.0;
            if let Some(rotation) = Rotation::zeroing(j, r_s[j], r_s[j + 1]) {
                rotation.apply(r_s);
                self.rotate_rows(rotation, j..k);
            }
        }
        (0..k).for_each(|j| self[(0, j)] = w[j]);
        (1..k).for_each(|below| self.zero_subdiagonal(below - 1, k));
    }

    /// Zeroes the entry under diagonal j, in a block of k columns that is triangular before column j.
    fn zero_subdiagonal(&mut self, j: usize, k: usize) {
        if let Some(rotation) = Rotation::zeroing(j, self[(j, j)], self[(j + 1, j)]) {
            self.rotate_rows(rotation, j..k);
            self[(j + 1, j)] = 0.0;
        }
    }
}
