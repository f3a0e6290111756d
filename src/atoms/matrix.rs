//! A sparse symmetric matrix with a 3 by 3 block for each pair of atoms that share a term.

use super::force_field::{TERMS_PER_ATOM, Term};
use super::jacobian::Row;
use super::lists::{Groups, refill, reserved};
use super::neighbours::Link;
use super::vector::{Mat3, Vec3};
use bytemuck::{cast_slice, cast_slice_mut};
use std::cmp::Ordering::{Equal, Greater, Less};

/// The most blocks, on average. An atom has its own, 16 for its links, and 24 for its angles and torsions, unless the
/// structure has collapsed.
pub const BLOCKS_PER_ATOM: usize = 48;

/// Those among the four atoms of a torsion.
const PAIRS_PER_TERM: usize = 6;

/// The columns of the blocks below the diagonal, by rows and in order.
pub type Pattern = Groups<u32>;

#[derive(Default)]
pub struct Matrix {
    pub pattern: Pattern,
    /// As in the pattern.
    pub lower: Vec<Mat3>,
    pub diagonal: Vec<Mat3>,
    /// Scratch: the last row in which each column was seen.
    last_rows: Vec<usize>,
}

impl Matrix {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            pattern: Groups::reserve(atoms, PAIRS_PER_TERM * TERMS_PER_ATOM * atoms)?,
            lower: reserved(BLOCKS_PER_ATOM * atoms)?,
            diagonal: reserved(atoms)?,
            last_rows: reserved(atoms)?,
        })
    }

    /// Joins the atoms of each term to each other. False if that takes too many blocks.
    pub fn find_pattern(&mut self, atoms: usize, terms: &[Term], links: &[Link]) -> bool {
        let pairs = terms.chunk_by(Term::has_same_atoms).flat_map(|alike| {
            let (atoms, len) = Row::atoms(&alike[0], links);
            let places = [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)][..len * (len - 1) / 2].iter();
            places.map(move |&(a, b)| (atoms[a].max(atoms[b]) as usize, atoms[a].min(atoms[b])))
        });
        self.pattern.sort_from(atoms, pairs);
        let last_rows = refill(&mut self.last_rows, 0..atoms);
        self.pattern.retain(|i, &j| std::mem::replace(&mut last_rows[j as usize], i) != i);
        for row in self.pattern.starts.windows(2) {
            self.pattern.items[row[0]..row[1]].sort_unstable();
        }
        self.pattern.items.len() + atoms <= BLOCKS_PER_ATOM * atoms
    }

    /// Makes it c I plus the sum of r r' over `rows`.
    pub fn assemble(&mut self, shift: f64, rows: impl Iterator<Item = Row>) {
        let pattern = &self.pattern;
        let lower = refill(&mut self.lower, pattern.items.iter().map(|_| Mat3::default()));
        let diagonal = refill(&mut self.diagonal, (0..pattern.count()).map(|_| Mat3::scalar(shift)));
        let place = |i: usize, j: usize| pattern.starts[i] + pattern.of(i).partition_point(|&k| k < j as u32);
        for row in rows {
            for (k, (i, a)) in row.entries().enumerate() {
                diagonal[i].add_outer(a, a);
                for (j, b) in row.entries().take(k) {
                    match i.cmp(&j) {
                        Greater => lower[place(i, j)].add_outer(a, b),
                        Less => lower[place(j, i)].add_outer(b, a),
                        // An atom and its own image.
                        Equal => [(a, b), (b, a)].into_iter().for_each(|(a, b)| diagonal[i].add_outer(a, b)),
                    }
                }
            }
        }
    }

    /// product = P v.
    pub fn multiply(&self, v: &[f64], product: &mut [f64]) {
        let v = cast_slice::<f64, [f64; 3]>(v);
        let product = &mut cast_slice_mut::<f64, [f64; 3]>(product)[..v.len()];
        for (i, diagonal) in self.diagonal.iter().enumerate() {
            let v_i = Vec3(v[i]);
            let mut sum = diagonal.times(v_i);
            for (&j, block) in self.pattern.of(i).iter().zip(&self.lower[self.pattern.range(i)]) {
                let j = j as usize;
                sum += block.times(Vec3(v[j]));
                product[j] = (Vec3(product[j]) + block.transposed_times(v_i)).0;
            }
            product[i] = sum.0;
        }
    }
}
