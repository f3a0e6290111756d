//! The inexact solve, whose cost grows like the atoms: a fixed number of steps of Chebyshev's iteration (Saad
//! 2003, algorithm 12.1). Unlike conjugate gradients it is a linear map, symmetric and positive definite, as
//! an initial matrix must be.

use super::jacobian::Row;
use super::matrix::Pattern;
use super::room::filled;
use super::vector::{Mat3, Vec3};

/// Products with P in one solve.
const DEGREE: usize = 24;

/// Eigenvalues of D^-1 P from here to 1 are inverted to within a quarter. Smaller ones are treated like this one.
const LEAST_EIGENVALUE: f64 = 1.0 / (DEGREE * DEGREE) as f64;

pub struct Chebyshev {
    /// The inverse of a block diagonal D for which D - P is positive semidefinite.
    inverse_diagonal: Vec<Mat3>,
}

impl Chebyshev {
    /// The square of a sum of k numbers is at most k times the sum of their squares. So D takes the diagonal
    /// blocks of each row's r r' as many times as the row has atoms. `None` if there is no room.
    pub fn new(atoms: usize, shift: f64, rows: impl Iterator<Item = Row>) -> Option<Self> {
        let mut diagonal = filled(atoms, Mat3::scalar(shift))?;
        for row in rows {
            let count = row.entries().len() as f64;
            row.entries().for_each(|(atom, gradient)| diagonal[atom].add_outer(gradient * count, gradient));
        }
        diagonal.iter_mut().for_each(|block| *block = block.reciprocal());
        Some(Self { inverse_diagonal: diagonal })
    }

    /// Replaces v by about P^-1 v.
    pub fn solve(&self, pattern: &Pattern, blocks: &[Mat3], v: &mut [f64]) {
        let (centre, radius) = ((1.0 + LEAST_EIGENVALUE) / 2.0, (1.0 - LEAST_EIGENVALUE) / 2.0);
        let (mut residual, mut step, mut product) = (v.to_vec(), vec![0.0; v.len()], vec![0.0; v.len()]);
        let (mut rho, mut momentum, mut gain) = (radius / centre, 0.0, centre.recip());
        v.fill(0.0);
        for k in 0..=DEGREE {
            if k > 0 {
                pattern.multiply(blocks, &step, &mut product);
                residual.iter_mut().zip(&product).for_each(|(residual, product)| *residual -= product);
                let next = (2.0 * centre / radius - rho).recip();
                (momentum, gain, rho) = (next * rho, 2.0 * next / radius, next);
            }
            for (atom, inverse) in self.inverse_diagonal.iter().enumerate() {
                let next = Vec3::of(&step, atom) * momentum + inverse.times(Vec3::of(&residual, atom)) * gain;
                step[3 * atom..3 * atom + 3].copy_from_slice(&next.0);
                next.add_to(v, atom);
            }
        }
    }
}
