//! The inexact solve, whose cost grows like the atoms: a fixed number of steps of Chebyshev's iteration (Saad
//! 2003, algorithm 12.1). Unlike conjugate gradients it is a linear map, symmetric and positive definite, as
//! an initial matrix must be.
//!
//! Its time goes into reading P. So that is kept in floats, which are ample for a model; and with both its triangles, so
//! that each row is summed by one thread, to the same bits.

use super::blocks::{Block, Padded, Widen, vectorized};
use super::force_field::Term;
use super::jacobian::Jacobian;
use super::lists::{Groups, refill, reserved};
use super::matrix::{Matrix, most_blocks};
use super::vector::{Mat3, Vec3};
use crate::linalg::Workers;
use bytemuck::{cast_slice, cast_slice_mut};
use std::array::from_fn;
use std::iter::repeat_n;

/// Products with P in one solve.
const DEGREE: usize = 24;

/// Eigenvalues of D^-1 P from here to 1 are inverted to within a quarter. Smaller ones are treated like this one.
const LEAST_EIGENVALUE: f64 = 1.0 / (DEGREE * DEGREE) as f64;

const ATOMS_PER_TASK: usize = 512;

/// With this bit set, the number of any atom reads as an ordinary float.
const EXPONENT: u32 = 1 << 30;

/// A block of P by columns, and then the number of its atom.
#[derive(Clone, Copy, Default)]
struct Coupling([f32; 10]);

impl Coupling {
    #[inline]
    fn new(atom: usize, columns: &Mat3) -> Self {
        Self(from_fn(|k| {
            if k < 9 { columns.0[k / 3].0[k % 3] as f32 } else { f32::from_bits(EXPONENT | atom as u32) }
        }))
    }

    #[inline(always)]
    fn atom(&self) -> usize {
        (self.0[9].to_bits() ^ EXPONENT) as usize
    }

    /// Each column is padded by the entry after it.
    #[inline(always)]
    fn block(&self, simd: impl Widen) -> Block {
        let column = |first: usize| self.0[first..].first_chunk().expect("an entry follows each column");
        [simd.widen(column(0)), simd.widen(column(3)), simd.widen(column(6))]
    }
}

#[derive(Default)]
pub struct Chebyshev {
    rows: Groups<Coupling>,
    /// The inverse of a block diagonal D for which D - P is positive semidefinite.
    inverse_diagonal: Vec<Mat3>,
    /// Three vectors.
    scratch: Vec<f64>,
}

/// One step of the iteration for some atoms, from the `last` step of all.
struct Task<'a> {
    first: usize,
    last: &'a [[f64; 3]],
    residual: &'a mut [[f64; 3]],
    next: &'a mut [[f64; 3]],
    sum: &'a mut [[f64; 3]],
}

impl Chebyshev {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let rows = Groups::reserve(atoms, 2 * most_blocks(atoms))?;
        Some(Self { rows, inverse_diagonal: reserved(atoms)?, scratch: reserved(9 * atoms)? })
    }

    /// For the `matrix` that was assembled from the `jacobian` of these `terms`.
    pub fn prepare(&mut self, matrix: &Matrix, jacobian: &Jacobian, terms: &[Term], free: &[f64]) {
        let own = matrix
            .diagonal
            .iter()
            .enumerate()
            .map(|(i, block)| (i, Coupling::new(i, &block.symmetric_part())));
        let both = (0..matrix.pattern.count()).flat_map(|i| {
            matrix.pattern.range(i).flat_map(move |place| {
                let (j, block) = (matrix.pattern.items[place] as usize, &matrix.lower[place]);
                [(i, Coupling::new(j, &block.transposed())), (j, Coupling::new(i, block))]
            })
        });
        self.rows.sort_from(matrix.pattern.count(), own.chain(both));

        // The square of a sum of k numbers is at most k times the sum of their squares. So D takes the diagonal blocks of
        // each row's r r' as many times as the row has atoms.
        let diagonal = refill(&mut self.inverse_diagonal, repeat_n(Mat3::default(), matrix.pattern.count()));
        for spring in &jacobian.springs {
            let block = spring.block() * 2.0;
            spring.atoms.iter().for_each(|&atom| diagonal[atom as usize] = diagonal[atom as usize] + block);
        }
        for (row, term) in jacobian.rows.iter().zip(terms) {
            let count = term.atoms().len() as f64;
            term.atoms()
                .iter()
                .zip(row.gradients)
                .for_each(|(&atom, a)| diagonal[atom as usize].add_outer(a * count, a));
        }
        for (atom, block) in diagonal.iter_mut().enumerate() {
            *block = (block.masked(Vec3::of(free, atom), Vec3::of(free, atom))
                + Mat3::scalar(jacobian.shift))
            .reciprocal();
        }
    }

    /// Replaces v by about P^-1 v.
    pub fn solve(&mut self, v: &mut [f64], workers: Workers) {
        let (centre, radius) = ((1.0 + LEAST_EIGENVALUE) / 2.0, (1.0 - LEAST_EIGENVALUE) / 2.0);
        let mut scratch = std::mem::take(&mut self.scratch);
        let (residual, steps) =
            refill(&mut scratch, v.iter().copied().chain(repeat_n(0.0, 2 * v.len()))).split_at_mut(v.len());
        let (mut last, mut next) = steps.split_at_mut(v.len());
        for (atom, inverse) in self.inverse_diagonal.iter().enumerate() {
            (inverse.times(Vec3::of(v, atom)) / centre).write_to(last, atom);
        }
        v.copy_from_slice(last);
        let mut rho = radius / centre;
        for _ in 0..DEGREE {
            let next_rho = (2.0 * centre / radius - rho).recip();
            let factors = [next_rho * rho, 2.0 * next_rho / radius];
            let [residuals, nexts, sums] =
                [&mut *residual, &mut *next, &mut *v].map(|v| cast_slice_mut(v).chunks_mut(ATOMS_PER_TASK));
            let tasks = residuals.zip(nexts).zip(sums).enumerate().map(|(k, ((residual, next), sum))| Task {
                first: k * ATOMS_PER_TASK,
                last: cast_slice(last),
                residual,
                next,
                sum,
            });
            workers.each(tasks, |task| vectorized!(|simd| self.step(simd, task, factors)));
            (last, next, rho) = (next, last, next_rho);
        }
        self.scratch = scratch;
    }

    #[inline(always)]
    fn step(
        &self,
        simd: impl Widen,
        Task { first, last, residual, next, sum }: Task,
        [momentum, gain]: [f64; 2],
    ) {
        for (atom, ((residual, next), sum)) in (first..).zip(residual.iter_mut().zip(next).zip(sum)) {
            let mut rest = Padded::of(Vec3(*residual));
            for coupling in self.rows.of(atom) {
                rest.subtract(simd, &coupling.block(simd), Vec3(last[coupling.atom()]));
            }
            let step = Vec3(last[atom]) * momentum + self.inverse_diagonal[atom].times(rest.get()) * gain;
            (*residual, *next, *sum) = (rest.get().0, step.0, (Vec3(*sum) + step).0);
        }
    }
}
