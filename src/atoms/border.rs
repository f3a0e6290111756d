//! The solve with the rows and columns of P that belong to the strain, which are few but full.
//!
//! Let each column of Z be a unit change of one of the strain's variables, with the move of the atoms that relaxes it.
//! Then Z'P is zero for the atoms, and P^-1 = diag(P_atoms^-1, 0) + Z (Z'PZ)^-1 Z'. Z'PZ holds the model's elastic
//! constants. The formula stays positive definite if the atoms' solve is inexact.

use super::jacobian::Jacobian;
use super::lists::{refill, reserved};
use super::strain::MOST_STRAINS;
use crate::linalg::dense::{Matrix, add_multiple, inner};
use crate::linalg::try_building;
use std::iter::repeat_n;

#[derive(Default)]
pub struct Border {
    /// Z, and a column of scratch.
    modes: Vec<f64>,
    /// The factor of Z'PZ. There is none if the cell is fixed.
    elasticity: Option<Matrix>,
}

impl Border {
    pub fn reserve(atoms: usize, strains: usize) -> Option<Self> {
        if strains == 0 {
            return Some(Self::default());
        }
        let elasticity = try_building(|| Matrix::zeros(strains, strains)).ok()?;
        Some(Self { modes: reserved((strains + 1) * (3 * atoms + strains))?, elasticity: Some(elasticity) })
    }

    /// `solve` multiplies by P_atoms^-1. False unless Z'PZ is positive definite.
    pub fn compute(&mut self, jacobian: &Jacobian, free: &[f64], mut solve: impl FnMut(&mut [f64])) -> bool {
        let Some(elasticity) = &mut self.elasticity else { return true };
        let (n, strains) = (free.len(), jacobian.deformation.rates().len());
        let (modes, product) =
            refill(&mut self.modes, repeat_n(0.0, (strains + 1) * n)).split_at_mut(strains * n);
        for k in 0..strains {
            let mode = &mut modes[k * n..][..n];
            mode[n - strains + k] = 1.0;
            jacobian.transfer(jacobian, free, mode, product);
            let moves = &mut mode[..n - strains];
            add_multiple(-1.0, &product[..n - strains], moves);
            solve(moves);
            jacobian.transfer(jacobian, free, mode, product);
            // A variable that is held has c alone.
            product[n - strains + k] += (1.0 - free[n - strains + k]) * jacobian.shift;
            elasticity
                .column_mut(k)
                .iter_mut()
                .zip(modes.chunks(n).take(k + 1))
                .for_each(|(entry, mode)| *entry = inner(mode, product));
        }
        elasticity.cholesky(strains)
    }

    /// v = P^-1 v.
    pub fn solve(&self, v: &mut [f64], solve_atoms: impl FnOnce(&mut [f64])) {
        let Some(elasticity) = &self.elasticity else { return solve_atoms(v) };
        let (strains, modes) = (self.modes.len() / v.len() - 1, self.modes.chunks(v.len()));
        let amounts = &mut [0.0; MOST_STRAINS][..strains];
        amounts.iter_mut().zip(modes.clone()).for_each(|(amount, mode)| *amount = inner(mode, v));
        elasticity.solve_upper_transposed(amounts);
        elasticity.solve_upper(amounts);
        let (moves, rest) = v.split_at_mut(v.len() - strains);
        solve_atoms(moves);
        rest.fill(0.0);
        amounts.iter().zip(modes).for_each(|(&amount, mode)| add_multiple(amount, mode, v));
    }
}
