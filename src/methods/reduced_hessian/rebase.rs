//! The factors T and R of an implicit basis B = Z T, after rows of B have been erased.
//!
//! The new model is the old Hessian restricted to the span of the new B. Everything here is found from Gram
//! matrices, which are sums over the rows, so no rank needs to see a row of another.

use super::model::Model;
use crate::linalg::Matrix;
use crate::linalg::dense::rotations::Rotation;
use crate::linalg::dense::{add_multiple, inner};

/// Subtracting the erased rows from T'T magnifies its errors. It is trusted only while each new pivot keeps
/// this share of its square.
const LEAST_KEPT: f64 = 1e-2;

/// The most that columns of B, scaled to length 1, may be magnified to make a column of Z. Rounding costs
/// Z'Z the square of this times epsilon.
const MOST_MAGNIFIED: f64 = 1e5;

/// Whether updating for each of `rows` takes fewer instructions than refactoring a basis of `rank` vectors.
/// The counts are in docs/reduced-hessian.md.
pub fn updating_pays(rows: usize, rank: usize) -> bool {
    4 * rows <= rank + 6
}

/// Whether the pivots of T are large enough for Gram matrices, which square them, to resolve.
pub fn is_well_conditioned(Model { rank, coordinates, .. }: &Model) -> bool {
    (0..*rank).all(|j| (MOST_MAGNIFIED * coordinates[(j, j)]).powi(2) >= coordinates.upper_product(j, j))
}

/// Scratch space. Rows and columns are in order of age.
pub struct Rebase {
    /// The Gram matrix of the erased rows, or of those that are left: each function says which.
    pub gram: Matrix,
    /// The columns of B that stay.
    pub kept: Vec<usize>,
    /// The new T.
    triangle: Matrix,
    /// The old Z' times the new Z.
    cross: Matrix,
    row: Vec<f64>,
}

impl Rebase {
    pub fn new(cap: usize) -> Self {
        let (zeros, row) = (Matrix::zeros(cap, cap), vec![0.0; cap + 1]);
        Self {
            gram: zeros.clone(),
            kept: Vec::with_capacity(cap),
            triangle: zeros.clone(),
            cross: zeros,
            row,
        }
    }

    /// From the `gram` of a few erased `rows`, at O(r^2) each. False if T'T cannot be trusted; the model then
    /// stands for a basis with only some of them erased, which [`refactor`](Self::refactor) can take on from.
    #[inline(never)] // So that its instructions can be counted.
    pub fn update(&mut self, model: &mut Model, rows: usize) -> bool {
        let r = model.rank;
        (0..r).for_each(|j| self.cross[(j, 0)] = self.gram[(j, j)]);
        (0..rows).all(|_| !self.split_off_row(r) || self.erase_row(model))
    }

    /// A step of pivoted Cholesky. Its `row`s have the Gram matrix of the erased ones, so they serve as well.
    /// False if only rounding is left of the first diagonal, which is in `cross`.
    fn split_off_row(&mut self, r: usize) -> bool {
        let left = (0..r).map(|j| (self.gram[(j, j)] / self.cross[(j, 0)], j));
        let Some((_, pivot)) = left.filter(|&(share, _)| share > 1e-14).max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return false;
        };
        let (row, length) = (&mut self.row[..r], self.gram[(pivot, pivot)].sqrt());
        row.iter_mut().zip(self.gram.column(pivot)).for_each(|(entry, product)| *entry = product / length);
        (0..r).for_each(|j| add_multiple(-row[j], row, &mut self.gram.column_mut(j)[..r]));
        true
    }

    /// Adds the variable's own axis to the basis, turns it into the first vector, and cuts that off. The
    /// turns leave T with one diagonal below its own, which the cut makes the diagonal.
    fn erase_row(&mut self, model: &mut Model) -> bool {
        let (r, axis) = (model.rank, &mut self.row);
        model.coordinates.solve_upper_transposed(&mut axis[..r]);
        let outside = 1.0 - inner(&axis[..r], &axis[..r]);
        if outside.is_nan() || outside < LEAST_KEPT {
            return false;
        }
        axis[r] = outside.sqrt();
        model.expand(0.0);
        for j in (0..r).rev() {
            if let Some(rotation) = Rotation::clearing(j, axis[j], axis[j + 1]) {
                rotation.turn(axis);
                model.turn(rotation);
            }
        }
        model.cut_first();
        true
    }

    /// From the `gram` of any number of erased rows, at O(r^3). False if T'T cannot be trusted.
    #[inline(never)] // So that its instructions can be counted.
    pub fn correct(&mut self, model: &mut Model) -> bool {
        let (r, old) = (model.rank, &model.coordinates);
        for j in 0..r {
            for i in 0..=j {
                let product = old.upper_product(i, j) - self.gram[(i, j)];
                (self.gram[(i, j)], self.gram[(j, i)]) = (product, product);
            }
        }
        self.kept.clear();
        self.kept.extend(0..r);
        self.factor_kept()
            && (0..r).all(|j| self.triangle[(j, j)].powi(2) >= LEAST_KEPT * old[(j, j)].powi(2))
            && self.adopt(model, model.sigma)
    }

    /// From the `gram` of the rows that are left, newly summed. Drops the columns that depend on newer ones.
    /// False if there is no positive definite model.
    pub fn refactor(&mut self, model: &mut Model, erased: bool) -> bool {
        self.select(model.rank);
        // With no row erased the new basis lies inside the old, and sigma would weigh only rounding.
        self.factor_kept() && self.adopt(model, if erased { model.sigma } else { 0.0 })
    }

    /// Cholesky of the scaled Gram matrix, newest column first, passing over those that would spoil Z.
    fn select(&mut self, r: usize) {
        self.kept.clear();
        for j in (0..r).rev() {
            let (k, length) = (self.kept.len(), |j: usize| self.gram[(j, j)].sqrt());
            let inside = &mut self.row[..k];
            for (cosine, &i) in inside.iter_mut().zip(&self.kept) {
                *cosine = self.gram[(i, j)] / length(i) / length(j);
            }
            self.triangle.solve_upper_transposed(inside);
            self.triangle.column_mut(k)[..k].copy_from_slice(inside);
            let pivot = (1.0 - inner(inside, inside)).sqrt();
            self.triangle[(k, k)] = pivot;
            self.triangle.solve_upper(inside);
            let magnified = (1.0 + inner(inside, inside)).sqrt() / pivot;
            if self.gram[(j, j)].is_normal() && magnified <= MOST_MAGNIFIED {
                self.kept.push(j);
            }
        }
        self.kept.reverse();
    }

    fn factor_kept(&mut self) -> bool {
        for (k, &j) in self.kept.iter().enumerate() {
            let column = self.triangle.column_mut(k);
            column.fill(0.0);
            column[..=k].iter_mut().zip(&self.kept).for_each(|(entry, &i)| *entry = self.gram[(i, j)]);
        }
        self.triangle.cholesky(self.kept.len())
    }

    /// With C = Z'Z+ = T^-T (B'B+) T+^-1, the new R has R+'R+ = (R C)'(R C) + `outside` (I - C'C).
    fn adopt(&mut self, model: &mut Model, outside: f64) -> bool {
        let (r, k, cross) = (model.rank, self.kept.len(), &mut self.cross);
        for (column, &j) in self.kept.iter().enumerate() {
            cross.column_mut(column).copy_from_slice(self.gram.column(j));
            model.coordinates.solve_upper_transposed(&mut cross.column_mut(column)[..r]);
        }
        cross.divide_by_upper(r, k, &self.triangle);

        let (hessian, upper) = (&mut self.gram, || (0..k).flat_map(|j| (0..=j).map(move |i| (i, j))));
        let product = |cross: &Matrix, i, j| inner(&cross.column(i)[..r], &cross.column(j)[..r]);
        upper().for_each(|(i, j)| hessian[(i, j)] = outside * (f64::from(i == j) - product(cross, i, j)));
        (0..k).for_each(|j| model.factor.multiply_upper(&mut cross.column_mut(j)[..r]));
        upper().for_each(|(i, j)| hessian[(i, j)] += product(cross, i, j));
        if !hessian.cholesky(k) {
            return false;
        }
        for j in 0..k {
            model.factor.column_mut(j)[..=j].copy_from_slice(&hessian.column(j)[..=j]);
            model.coordinates.column_mut(j)[..k].copy_from_slice(&self.triangle.column(j)[..k]);
        }
        (model.rank, model.tracked) = (k, k);
        true
    }
}
