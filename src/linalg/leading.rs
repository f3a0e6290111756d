//! Formulas on the leading block of a small matrix.

use super::Matrix;

impl Matrix {
    pub fn fill(&mut self, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) {
        for j in 0..columns {
            self.column_mut(j)[..rows].iter_mut().enumerate().for_each(|(i, place)| *place = entry(i, j));
        }
    }

    /// A = R^-T A R^-1, for a block of k by k.
    pub fn divide_both_sides(&mut self, k: usize, r: &Matrix) {
        self.divide_by_upper(k, k, r);
        (0..k).for_each(|j| r.solve_upper_transposed(&mut self.column_mut(j)[..k]));
    }
}
