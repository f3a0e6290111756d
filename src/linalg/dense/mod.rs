//! Small dense matrices, whose size does not grow with n.
//!
//! Nothing here calls a library or fuses a product with a sum, so the bits are the same on every processor.

pub mod householder;
pub mod rotations;
pub mod spectral;
#[cfg(test)]
mod tests;

use super::storage::zeros_while_building;
use crate::saved_state::{SavedState, Sink, Source};
use std::ops::{Index, IndexMut};
use std::slice::ChunksExact;

/// A column-major matrix of fixed capacity. Routines work on a leading block of it.
#[derive(Debug)]
pub struct Matrix {
    rows: usize,
    entries: Vec<f64>,
}

impl Matrix {
    /// A want of memory is reported by the enclosing [`try_building`](super::try_building).
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, entries: zeros_while_building(rows, columns) }
    }

    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries[j * self.rows..][..self.rows]
    }

    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.entries[j * self.rows..][..self.rows]
    }

    /// The columns before j, and column j.
    #[inline]
    pub fn split_at_column(&mut self, j: usize) -> (ChunksExact<'_, f64>, &mut [f64]) {
        let (earlier, rest) = self.entries.split_at_mut(j * self.rows);
        (earlier.chunks_exact(self.rows), &mut rest[..self.rows])
    }

    pub fn fill(&mut self, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) {
        for j in 0..columns {
            self.column_mut(j)[..rows].iter_mut().enumerate().for_each(|(i, place)| *place = entry(i, j));
        }
    }

    /// Adds `alpha` times the packed column-major `block` of k rows to the leading block.
    pub fn add_block(&mut self, alpha: f64, k: usize, block: &[f64]) {
        for (j, column) in block.chunks(k.max(1)).enumerate() {
            self.column_mut(j).iter_mut().zip(column).for_each(|(entry, term)| *entry += alpha * term);
        }
    }

    /// Overwrites the upper triangle of the leading k by k block A with R, where R'R = A.
    /// Returns false if A is not positive definite.
    #[must_use]
    pub fn cholesky(&mut self, k: usize) -> bool {
        (0..k).all(|j| {
            let (factored, column) = self.split_at_column(j);
            for (i, r_i) in factored.enumerate() {
                column[i] = (column[i] - inner(&r_i[..i], &column[..i])) * r_i[i].recip();
            }
            let pivot = column[j] - inner(&column[..j], &column[..j]);
            column[j] = pivot.sqrt();
            pivot > 0.0 && pivot.is_finite()
        })
    }

    /// v = R^-1 v, for the upper triangle R of the leading block. At these sizes the loop is quicker
    /// than a call of BLAS. The reciprocals do not wait for v, as divisions would.
    pub fn solve_upper(&self, v: &mut [f64]) {
        for j in (0..v.len()).rev() {
            let (column, (above, rest)) = (self.column(j), v.split_at_mut(j));
            rest[0] *= column[j].recip();
            above.iter_mut().zip(column).for_each(|(entry, r)| *entry -= r * rest[0]);
        }
    }

    /// v = R^-T v, for the upper triangle R of the leading block.
    pub fn solve_upper_transposed(&self, v: &mut [f64]) {
        for j in 0..v.len() {
            let column = self.column(j);
            v[j] = (v[j] - inner(&column[..j], &v[..j])) * column[j].recip();
        }
    }

    /// v = R v, for the upper triangle R of the leading block.
    pub fn multiply_upper(&self, v: &mut [f64]) {
        for j in 0..v.len() {
            let (column, weight) = (self.column(j), v[j]);
            add_multiple(weight, &column[..j], &mut v[..j]);
            v[j] = weight * column[j];
        }
    }

    /// Entry (i, j) of R'R, for the upper triangle R.
    pub fn upper_product(&self, i: usize, j: usize) -> f64 {
        inner(&self.column(i)[..=i.min(j)], &self.column(j)[..=i.min(j)])
    }

    /// A = A R^-1, for the leading `height` by k block A and the upper triangle R of `factor`.
    pub fn divide_by_upper(&mut self, height: usize, k: usize, factor: &Self) {
        for j in 0..k {
            let (earlier, column) = self.split_at_column(j);
            let column = &mut column[..height];
            for (other, weight) in earlier.zip(factor.column(j)) {
                add_multiple(-weight, &other[..height], column);
            }
            column.iter_mut().for_each(|entry| *entry /= factor[(j, j)]);
        }
    }

    /// A = R^-T A R^-1, for a block of k by k.
    pub fn divide_both_sides(&mut self, k: usize, r: &Matrix) {
        self.divide_by_upper(k, k, r);
        (0..k).for_each(|j| r.solve_upper_transposed(&mut self.column_mut(j)[..k]));
    }
}

/// a'b, for short vectors.
#[inline]
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// y += alpha x, for short vectors.
#[inline]
pub fn add_multiple(alpha: f64, x: &[f64], y: &mut [f64]) {
    debug_assert_eq!(x.len(), y.len());
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        let mut entries = zeros_while_building(self.entries.len(), 1);
        entries.copy_from_slice(&self.entries);
        Self { rows: self.rows, entries }
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        debug_assert!(i < self.rows);
        &self.entries[i + j * self.rows]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        debug_assert!(i < self.rows);
        &mut self.entries[i + j * self.rows]
    }
}

impl SavedState for Matrix {
    fn store(&self, sink: &mut dyn Sink) {
        self.entries.store(sink);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        self.entries.restore(source);
    }
}
