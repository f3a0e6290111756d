//! The atoms' part of A'A: a sparse symmetric matrix with a 3 by 3 block for each pair of atoms that share a term.

use super::force_field::{SPRINGS_PER_ATOM, Spring, TERMS_PER_ATOM, Term};
use super::jacobian::Jacobian;
use super::lists::{Groups, refill, reserved};
use super::vector::{Mat3, Vec3};
use std::iter::repeat_n;

/// The most blocks, on average. An atom has its own, 16 for its links, and 24 for its angles and torsions, unless the
/// structure has collapsed.
pub const BLOCKS_PER_ATOM: usize = 48;

/// The pairs among the atoms of a term. An angle has the first three.
const PAIRS: [(usize, usize); 6] = [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)];

/// The place of the pair of an atom and its own image.
const DIAGONAL: u32 = u32::MAX;

/// The columns of the blocks below the diagonal, by rows and in order.
pub type Pattern = Groups<u32>;

#[derive(Default)]
pub struct Matrix {
    pub pattern: Pattern,
    /// As in the pattern.
    pub lower: Vec<Mat3>,
    pub diagonal: Vec<Mat3>,
    /// That of the block of each pair: those of the springs, and then those of the terms.
    places: Vec<u32>,
    /// Scratch: the column and the number of each pair, by rows; and the place of each column's latest block.
    pairs: Groups<[u32; 2]>,
    latest: Vec<usize>,
}

fn pairs_of(term: &Term) -> &'static [(usize, usize)] {
    &PAIRS[..if term.atoms().len() == 3 { 3 } else { 6 }]
}

impl Matrix {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let pairs = (SPRINGS_PER_ATOM + PAIRS.len() * TERMS_PER_ATOM) * atoms;
        Some(Self {
            pattern: Groups::reserve(atoms, (BLOCKS_PER_ATOM + 1) * atoms)?,
            lower: reserved(BLOCKS_PER_ATOM * atoms)?,
            diagonal: reserved(atoms)?,
            places: reserved(pairs)?,
            pairs: Groups::reserve(atoms, pairs)?,
            latest: reserved(atoms)?,
        })
    }

    /// Joins the atoms of each spring and term to each other. False if that takes too many blocks.
    pub fn find_pattern(&mut self, atoms: usize, springs: &[Spring], terms: &[Term]) -> bool {
        let of_terms =
            terms.iter().flat_map(|term| pairs_of(term).iter().map(|&(a, b)| [term.atoms[a], term.atoms[b]]));
        let pairs = springs.iter().map(|spring| spring.atoms).chain(of_terms).enumerate();
        self.pairs
            .sort_from(atoms, pairs.map(|(number, [i, j])| (i.max(j) as usize, [i.min(j), number as u32])));
        let places = refill(&mut self.places, repeat_n(DIAGONAL, self.pairs.items.len()));
        let (pattern, latest) = (&mut self.pattern, refill(&mut self.latest, repeat_n(usize::MAX, atoms)));
        pattern.clear();
        for i in 0..atoms {
            let (first, pairs) =
                (pattern.items.len(), self.pairs.of(i).iter().filter(|[j, _]| *j as usize != i));
            // A place is set from `first` on, and earlier rows have smaller ones.
            let is_new =
                |&j: &u32| !(first..usize::MAX).contains(&std::mem::replace(&mut latest[j as usize], first));
            pattern.push(pairs.clone().map(|&[j, _]| j).filter(is_new));
            if pattern.items.len() + atoms > BLOCKS_PER_ATOM * atoms {
                return false;
            }
            pattern.items[first..].sort_unstable();
            pattern.range(i).for_each(|place| latest[pattern.items[place] as usize] = place);
            pairs.for_each(|&[j, number]| places[number as usize] = latest[j as usize] as u32);
        }
        true
    }

    /// From the `jacobian` of the `terms` of the pattern. A variable that is not `free` is left with c alone.
    pub fn assemble(&mut self, jacobian: &Jacobian, terms: &[Term], free: &[f64]) {
        let lower = refill(&mut self.lower, repeat_n(Mat3::default(), self.pattern.items.len()));
        let diagonal = refill(&mut self.diagonal, repeat_n(Mat3::default(), self.pattern.count()));
        let mut places = self.places.iter();
        for (spring, &place) in
            jacobian.springs.iter().zip(&mut places).filter(|(_, place)| **place != DIAGONAL)
        {
            let (block, [i, j]) = (spring.block(), spring.atoms.map(|atom| atom as usize));
            (diagonal[i], diagonal[j]) = (diagonal[i] + block, diagonal[j] + block);
            lower[place as usize] = lower[place as usize] - block;
        }
        for (row, term) in jacobian.rows.iter().zip(terms) {
            let (atoms, gradients) = (&row.atoms, &row.gradients);
            term.atoms()
                .iter()
                .zip(gradients)
                .for_each(|(&atom, &a)| diagonal[atom as usize].add_outer(a, a));
            for (&(a, b), &place) in pairs_of(term).iter().zip(&mut places) {
                let later = usize::from(atoms[a] < atoms[b]);
                let (left, right) = (gradients[[a, b][later]], gradients[[b, a][later]]);
                if place == DIAGONAL {
                    diagonal[atoms[a] as usize].add_outer(left, right);
                    diagonal[atoms[a] as usize].add_outer(right, left);
                } else {
                    lower[place as usize].add_outer(left, right);
                }
            }
        }
        if free.contains(&0.0) {
            let keep = |block: &mut Mat3, i: usize, j: usize| {
                *block = block.masked(Vec3::of(free, i), Vec3::of(free, j))
            };
            self.pattern.pairs().zip(lower).for_each(|((i, j), block)| keep(block, i, j as usize));
            diagonal.iter_mut().enumerate().for_each(|(i, block)| keep(block, i, i));
        }
        diagonal.iter_mut().for_each(|block| *block = *block + Mat3::scalar(jacobian.shift));
    }
}
