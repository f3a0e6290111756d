//! Symmetric systems [-D - A, B'; B, C], with a diagonal D, in which D + A and C + B (D + A)^-1 B' are positive definite.
//! Both the middle matrix and the matrix K of L-BFGS-B have this form, which needs no pivoting.

use crate::linalg::Matrix;
use crate::linalg::dense::{add_multiple, inner};

/// The rows of a column that are formed together, in registers.
const STRIP: usize = 8;

/// A factor, and the matrix that it multiplies.
type Multiple<'a> = (f64, &'a Matrix);

/// The factors L P L', where P holds the pivots and L has a unit diagonal.
pub struct SaddlePointSystem {
    k: usize,
    /// L' above the diagonal, P^-1 on it, and L P below it. Spare rows complete the last strip of each column.
    factors: Matrix,
}

impl SaddlePointSystem {
    pub fn new(capacity: usize) -> Self {
        Self { k: 0, factors: Matrix::zeros(2 * capacity + STRIP - 1, 2 * capacity) }
    }

    /// Factors the system whose blocks have the order of `d`. False if it is not definite.
    #[must_use]
    pub fn factor(&mut self, d: &[f64], a: Option<Multiple>, b: &Matrix, c: Multiple) -> bool {
        let k = d.len();
        self.k = k;
        (0..2 * k).all(|j| {
            let column = self.factors.column_mut(j);
            column.fill(0.0);
            if j < k {
                column[j] = -d[j];
                if let Some((factor, a)) = a {
                    add_multiple(-factor, &a.column(j)[j..k], &mut column[j..k]);
                }
                column[k..2 * k].copy_from_slice(&b.column(j)[..k]);
            } else {
                let (factor, c) = c;
                add_multiple(factor, &c.column(j - k)[j - k..k], &mut column[j..2 * k]);
            }
            let pivot = self.eliminate(j);
            pivot.is_normal() && (pivot < 0.0) == (j < k)
        })
    }

    /// Turns column j of the system's lower triangle into that of the factors (Crout's order). Returns the pivot.
    fn eliminate(&mut self, j: usize) -> f64 {
        let (earlier, column) = self.factors.split_at_column(j);
        let (l_j, lower) = column.split_at_mut(j);
        for (p, (l_jp, column_p)) in l_j.iter_mut().zip(earlier.clone()).enumerate() {
            *l_jp = column_p[j] * column_p[p];
        }
        for (i, rows) in (j..2 * self.k).step_by(STRIP).zip(lower.chunks_exact_mut(STRIP)) {
            let mut strip: [f64; STRIP] = std::array::from_fn(|row| rows[row]);
            for (l_jp, column_p) in l_j.iter().zip(earlier.clone()) {
                add_multiple(-l_jp, &column_p[i..i + STRIP], &mut strip);
            }
            rows.copy_from_slice(&strip);
        }
        let pivot = lower[0];
        lower[0] = pivot.recip();
        pivot
    }

    /// Replaces the 2k entries of `v` by the solution.
    pub fn solve(&self, v: &mut [f64]) {
        debug_assert_eq!(v.len(), 2 * self.k, "the factors are for another number of pairs");
        for j in 0..v.len() {
            v[j] -= inner(&self.factors.column(j)[..j], &v[..j]);
        }
        for j in (0..v.len()).rev() {
            // From the end, so that only the last term waits for the entry just found.
            let column = &self.factors.column(j)[..v.len()];
            let known: f64 = column[j + 1..].iter().zip(&v[j + 1..]).rev().map(|(l, v)| l * v).sum();
            v[j] = (v[j] - known) * column[j];
        }
    }
}
