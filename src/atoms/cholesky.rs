//! The exact solve: P = L L' by blocks of 3 by 3, each column from those on its left (George and Liu 1981, chapter 5).

use super::blocks::{Block, Padded, vectorized};
use super::lists::{Groups, refill, reserved};
use super::matrix::Matrix;
use super::ordering::{Ordering, most_blocks};
use super::vector::{Mat3, Vec3};
use pulp::Simd;
use std::array::from_fn;
use std::iter::repeat_n;

const NO_COLUMN: usize = usize::MAX;

#[inline(always)]
fn with_columns(&Mat3([a, b, c]): &Mat3) -> Block {
    [Padded::of(a), Padded::of(b), Padded::of(c)]
}

#[inline(always)]
fn columns_of([a, b, c]: &Block) -> Mat3 {
    Mat3([a.get(), b.get(), c.get()])
}

/// Subtracts a b' from `target`.
#[inline(always)]
fn subtract_product(simd: impl Simd, target: &mut Block, a: &Block, b: &Mat3) {
    for (column, &row) in target.iter_mut().zip(&b.0) {
        column.subtract(simd, a, row);
    }
}

#[derive(Default)]
pub struct Factor {
    /// The blocks of L in the columns of the ordering, and by rank the inverses of those on the diagonal.
    lower: Vec<Block>,
    inverse_diagonal: Vec<Mat3>,
    /// Scratch: the place of each atom in the present column.
    places: Vec<usize>,
    queues: Queues,
    /// Scratch: the vector of a solve.
    padded: Vec<Padded>,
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
            padded: reserved(atoms)?,
        })
    }

    /// False unless the `matrix` is positive definite.
    pub fn compute(&mut self, matrix: &Matrix, ordering: &Ordering) -> bool {
        vectorized!(|simd| self.eliminate(simd, matrix, ordering))
    }

    /// v = P^-1 v.
    pub fn solve(&mut self, ordering: &Ordering, v: &mut [f64]) {
        vectorized!(|simd| self.substitute(simd, ordering, v));
    }

    #[inline(always)]
    pub(super) fn eliminate(&mut self, simd: impl Simd, matrix: &Matrix, ordering: &Ordering) -> bool {
        let (Ordering { atoms, ranks, columns, .. }, count) = (ordering, ordering.atoms.len());
        let lower = refill(&mut self.lower, repeat_n(Block::default(), columns.items.len()));
        for (((i, j), block), &place) in matrix.pattern.pairs().zip(&matrix.lower).zip(&ordering.places) {
            let is_lower = ranks[i] > ranks[j as usize];
            lower[place as usize] = with_columns(&if is_lower { block.transposed() } else { *block });
        }
        let (places, queues) = (refill(&mut self.places, repeat_n(0, count)), &mut self.queues);
        refill(&mut queues.first, repeat_n(NO_COLUMN, count));
        refill(&mut queues.next, repeat_n((NO_COLUMN, 0), count));
        self.inverse_diagonal.clear();

        for (j, &atom) in atoms.iter().enumerate() {
            let (left, column) = lower[..columns.starts[j + 1]].split_at_mut(columns.starts[j]);
            columns.of(j).iter().enumerate().for_each(|(place, &row)| places[row as usize] = place);
            let (mut diagonal, mut k) = (with_columns(&matrix.diagonal[atom]), queues.first[atom]);
            while k != NO_COLUMN {
                let (next, place) = queues.next[k];
                let (below, row_j) =
                    (place + 1..columns.starts[k + 1], |place: usize| columns_of(&left[place]).transposed());
                let (rows, l_jk) = (&columns.items[below.clone()], row_j(place));
                subtract_product(simd, &mut diagonal, &left[place], &l_jk);
                if ordering.is_paired[k] {
                    let back = columns.range(k).len();
                    let (l_jh, others) = (row_j(place - back), &left[below.start - back..below.end - back]);
                    subtract_product(simd, &mut diagonal, &left[place - back], &l_jh);
                    for ((&row, l_ik), l_ih) in rows.iter().zip(&left[below]).zip(others) {
                        let target = &mut column[places[row as usize]];
                        subtract_product(simd, target, l_ik, &l_jk);
                        subtract_product(simd, target, l_ih, &l_jh);
                    }
                } else {
                    for (&row, l_ik) in rows.iter().zip(&left[below]) {
                        subtract_product(simd, &mut column[places[row as usize]], l_ik, &l_jk);
                    }
                }
                // From here on the first of a pair goes with the second.
                if !(k + 1 == j && ordering.is_paired[j]) {
                    queues.join(columns, k, place + 1);
                }
                k = next;
            }
            let Some(inverse) = inverse_root(&columns_of(&diagonal)) else { return false };
            let negated = Mat3(from_fn(|k| -inverse.0[k]));
            for block in column {
                let unscaled = std::mem::take(block);
                subtract_product(simd, block, &unscaled, &negated);
            }
            self.inverse_diagonal.push(inverse);
            queues.join(columns, j, columns.starts[j]);
        }
        true
    }

    #[inline(always)]
    pub(super) fn substitute(&mut self, simd: impl Simd, ordering: &Ordering, unpadded: &mut [f64]) {
        let (Ordering { atoms, columns, .. }, lower) = (ordering, &self.lower[..]);
        let v = refill(&mut self.padded, (0..atoms.len()).map(|atom| Padded::of(Vec3::of(unpadded, atom))));
        let blocks = |j: usize| columns.of(j).iter().zip(&lower[columns.range(j)]);
        let pivots = atoms.iter().zip(&self.inverse_diagonal).enumerate();
        for (j, (&atom, inverse)) in pivots.clone() {
            let solved = inverse.times(v[atom].get());
            v[atom] = Padded::of(solved);
            for (&row, block) in blocks(j) {
                v[row as usize].subtract(simd, block, solved);
            }
        }
        for (j, (&atom, inverse)) in pivots.rev() {
            let mut sums = Block::default();
            for (&row, block) in blocks(j) {
                let known = v[row as usize];
                for (sum, column) in sums.iter_mut().zip(block) {
                    sum.add_products(simd, column, &known);
                }
            }
            let known = columns_of(&sums).times(Vec3([1.0; 3]));
            v[atom] = Padded::of(inverse.transposed_times(v[atom].get() - known));
            v[atom].get().write_to(unpadded, atom);
        }
    }
}
