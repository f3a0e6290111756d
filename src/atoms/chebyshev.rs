//! The inexact solve, whose cost grows like the atoms: a fixed number of steps of Chebyshev's iteration (Saad
//! 2003, algorithm 12.1). Unlike conjugate gradients it is a linear map, symmetric and positive definite, as
//! an initial matrix must be.

use super::jacobian::Row;
use super::lists::{refill, reserved};
use super::matrix::Matrix;
use super::vector::{Mat3, Vec3};
use std::iter::repeat_n;

/// Products with P in one solve.
const DEGREE: usize = 24;

/// Eigenvalues of D^-1 P from here to 1 are inverted to within a quarter. Smaller ones are treated like this one.
const LEAST_EIGENVALUE: f64 = 1.0 / (DEGREE * DEGREE) as f64;

#[derive(Default)]
pub struct Chebyshev {
    /// The inverse of a block diagonal D for which D - P is positive semidefinite.
    inverse_diagonal: Vec<Mat3>,
    /// Three vectors.
    scratch: Vec<f64>,
}

impl Chebyshev {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self { inverse_diagonal: reserved(atoms)?, scratch: reserved(9 * atoms)? })
    }

    /// Assembles P in the `matrix`, and finds D. The square of a sum of k numbers is at most k times the sum of their
    /// squares. So D takes the diagonal blocks of each row's r r' as many times as the row has atoms.
    pub fn prepare(&mut self, shift: f64, rows: impl Iterator<Item = Row>, matrix: &mut Matrix) {
        let diagonal =
            refill(&mut self.inverse_diagonal, repeat_n(Mat3::scalar(shift), matrix.pattern.count()));
        let add_to_diagonal = |row: &Row| {
            let count = row.entries().len() as f64;
            row.entries().for_each(|(atom, gradient)| diagonal[atom].add_outer(gradient * count, gradient));
        };
        matrix.assemble(shift, rows.inspect(add_to_diagonal));
        diagonal.iter_mut().for_each(|block| *block = block.reciprocal());
    }

    /// Replaces v by about P^-1 v.
    pub fn solve(&mut self, matrix: &Matrix, v: &mut [f64]) {
        let (centre, radius) = ((1.0 + LEAST_EIGENVALUE) / 2.0, (1.0 - LEAST_EIGENVALUE) / 2.0);
        let scratch = refill(&mut self.scratch, v.iter().copied().chain(repeat_n(0.0, 2 * v.len())));
        let (residual, rest) = scratch.split_at_mut(v.len());
        let (step, product) = rest.split_at_mut(v.len());
        let (mut rho, mut momentum, mut gain) = (radius / centre, 0.0, centre.recip());
        v.fill(0.0);
        for k in 0..=DEGREE {
            if k > 0 {
                matrix.multiply(step, product);
                residual.iter_mut().zip(&*product).for_each(|(residual, product)| *residual -= product);
                let next = (2.0 * centre / radius - rho).recip();
                (momentum, gain, rho) = (next * rho, 2.0 * next / radius, next);
            }
            for (atom, inverse) in self.inverse_diagonal.iter().enumerate() {
                let next = Vec3::of(step, atom) * momentum + inverse.times(Vec3::of(residual, atom)) * gain;
                next.write_to(step, atom);
                next.add_to(v, atom);
            }
        }
    }
}
