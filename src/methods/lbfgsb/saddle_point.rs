//! Symmetric systems [-A, B'; B, C] in which A and C + B A^-1 B' are positive definite.
//! Both the middle matrix and the matrix K of L-BFGS-B have this form, which needs no pivoting.

use crate::linalg::Matrix;
use crate::linalg::dense::{add_multiple, inner};

/// The factors L D L', with 1 / D in place of the unit diagonal of L.
pub struct SaddlePointSystem {
    k: usize,
    factors: Matrix,
}

impl SaddlePointSystem {
    pub fn new(capacity: usize) -> Self {
        Self { k: 0, factors: Matrix::zeros(2 * capacity, 2 * capacity) }
    }

    /// Factors the system of k by k blocks whose entries (i, j) are `[A, B, C]`. False if it is not definite.
    #[must_use]
    pub fn factor(&mut self, k: usize, entries: impl Fn((usize, usize)) -> [f64; 3]) -> bool {
        self.k = k;
        for j in 0..k {
            for i in 0..k {
                let [a, b, c] = entries((i, j));
                (self.factors[(i, j)], self.factors[(k + i, j)], self.factors[(k + i, k + j)]) = (-a, b, c);
            }
        }
        (0..2 * k).all(|j| {
            let pivot = self.factors.eliminate_symmetric(j, 2 * k);
            pivot.is_normal() && (pivot < 0.0) == (j < k)
        })
    }

    /// Replaces the 2k entries of `v` by the solution.
    pub fn solve(&self, v: &mut [f64]) {
        debug_assert_eq!(v.len(), 2 * self.k, "the factors are for another number of pairs");
        let below_diagonal = |j: usize| &self.factors.column(j)[j + 1..2 * self.k];
        for j in 0..v.len() {
            add_multiple(-v[j], below_diagonal(j), &mut v[j + 1..]);
        }
        for j in (0..v.len()).rev() {
            v[j] = v[j] * self.factors[(j, j)] - inner(below_diagonal(j), &v[j + 1..]);
        }
    }
}
