//! The exact solve: P = L L' by blocks of 3 by 3, each column from those on its left (George and Liu 1981, chapter 5).
//!
//! No product is fused with a sum, so the bits are the same on every processor.

use super::lists::{Groups, refill, reserved};
use super::matrix::Matrix;
use super::ordering::{Ordering, most_blocks};
use super::vector::{Mat3, Vec3};
use std::iter::repeat_n;

const NO_COLUMN: usize = usize::MAX;

#[derive(Default)]
pub struct Factor {
    /// The blocks of L in the columns of the ordering, and by rank the inverses of those on the diagonal.
    lower: Vec<Mat3>,
    inverse_diagonal: Vec<Mat3>,
    /// Scratch: the place of each atom in the present column.
    places: Vec<usize>,
    queues: Queues,
}

/// Each finished column waits for the row of its next block, whose column it will update.
#[derive(Default)]
struct Queues {
    /// By atom.
    first: Vec<usize>,
    /// By column: the next in its queue, and the place of its block.
    next: Vec<(usize, usize)>,
}

impl Queues {
    fn join(&mut self, columns: &Groups<u32>, column: usize, place: usize) {
        if let Some(&row) = columns.items[place..columns.starts[column + 1]].first() {
            self.next[column] = (std::mem::replace(&mut self.first[row as usize], column), place);
        }
    }
}

/// The inverse of the lower triangular l for which l l' is `block`, if that is positive definite.
fn inverse_root(block: &Mat3) -> Option<Mat3> {
    let mut inverse = Mat3::default();
    for i in 0..3 {
        let row = inverse.times(block.0[i]);
        let pivot = Some(block.0[i].0[i] - row.dot(row)).filter(|&pivot| pivot > 0.0)?;
        inverse.0[i] = (Vec3::AXES[i] - inverse.transposed_times(row)) / pivot.sqrt();
    }
    Some(inverse)
}

impl Factor {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            lower: reserved(most_blocks(atoms))?,
            inverse_diagonal: reserved(atoms)?,
            places: reserved(atoms)?,
            queues: Queues { first: reserved(atoms)?, next: reserved(atoms)? },
        })
    }

    /// False unless the `matrix` is positive definite.
    pub fn compute(&mut self, matrix: &Matrix, ordering: &Ordering) -> bool {
        let (Ordering { atoms, ranks, columns, .. }, count) = (ordering, ordering.atoms.len());
        let lower = refill(&mut self.lower, repeat_n(Mat3::default(), columns.items.len()));
        for (((i, j), block), &place) in matrix.pattern.pairs().zip(&matrix.lower).zip(&ordering.places) {
            lower[place as usize] = if ranks[i] > ranks[j as usize] { *block } else { block.transposed() };
        }
        let (places, queues) = (refill(&mut self.places, repeat_n(0, count)), &mut self.queues);
        refill(&mut queues.first, repeat_n(NO_COLUMN, count));
        refill(&mut queues.next, repeat_n((NO_COLUMN, 0), count));
        self.inverse_diagonal.clear();

        for (j, &atom) in atoms.iter().enumerate() {
            let (left, column) = lower[..columns.starts[j + 1]].split_at_mut(columns.starts[j]);
            columns.of(j).iter().enumerate().for_each(|(place, &row)| places[row as usize] = place);
            let (mut diagonal, mut k) = (matrix.diagonal[atom], queues.first[atom]);
            while k != NO_COLUMN {
                let (next, place) = queues.next[k];
                let (below, factor) = (place + 1..columns.starts[k + 1], left[place].transposed());
                diagonal.subtract_product(&left[place], &factor);
                for (&row, block) in columns.items[below.clone()].iter().zip(&left[below]) {
                    column[places[row as usize]].subtract_product(block, &factor);
                }
                queues.join(columns, k, place + 1);
                k = next;
            }
            let Some(inverse) = inverse_root(&diagonal) else { return false };
            column.iter_mut().for_each(|block| block.0 = block.0.map(|row| inverse.times(row)));
            self.inverse_diagonal.push(inverse);
            queues.join(columns, j, columns.starts[j]);
        }
        true
    }

    /// v = P^-1 v.
    pub fn solve(&self, ordering: &Ordering, v: &mut [f64]) {
        let columns = &ordering.columns;
        let blocks = |j: usize| columns.of(j).iter().zip(&self.lower[columns.range(j)]);
        let pivots = ordering.atoms.iter().zip(&self.inverse_diagonal).enumerate();
        for (j, (&atom, inverse)) in pivots.clone() {
            let solved = inverse.times(Vec3::of(v, atom));
            solved.write_to(v, atom);
            blocks(j).for_each(|(&row, block)| block.times(-solved).add_to(v, row as usize));
        }
        for (j, (&atom, inverse)) in pivots.rev() {
            let known = blocks(j).map(|(&row, block)| block.transposed_times(Vec3::of(v, row as usize)));
            inverse
                .transposed_times(known.fold(Vec3::of(v, atom), |rest, term| rest - term))
                .write_to(v, atom);
        }
    }
}
