//! An order of elimination that keeps the factor of a matrix sparse, and the places of that factor's blocks.
//!
//! The next atom is the one of least approximate fill (Rothberg and Eisenstat 1998). There are few enough atoms to keep
//! the elimination graph as a matrix of bits, whose size does not depend on the geometry.

use super::lists::{Groups, refill, reserved};
use super::matrix::{self, Pattern};

/// The most multiplications for each atom that a factorization may take.
const BUDGET: usize = 400_000;

/// A column with c blocks below the diagonal takes c (c + 1) / 2 products of blocks.
const MULTIPLICATIONS_PER_PRODUCT: usize = 27;

const WORD: usize = u64::BITS as usize;

/// The most blocks below the diagonal of a factor within the budget. The mean of c is at most the root of that of c^2.
pub fn most_blocks(atoms: usize) -> usize {
    atoms * (atoms / 2).min((2 * BUDGET / MULTIPLICATIONS_PER_PRODUCT).isqrt() + 1)
}

/// A function of the pattern alone.
#[derive(Default)]
pub struct Ordering {
    /// The atoms in the order of elimination, and the place of each in that order.
    pub atoms: Vec<usize>,
    pub ranks: Vec<usize>,
    /// For each rank, the atoms that have a block below the diagonal of its column, in the order of elimination.
    pub columns: Groups<u32>,
    /// Whether a column has the rows that the one before has below it, so that the two can update the others together.
    pub is_paired: Vec<bool>,
    /// For each block of the pattern, its place among those of the columns.
    pub places: Vec<u32>,
    /// The last that was ordered, and whether it was within the budget.
    pattern: Pattern,
    is_affordable: bool,
    /// Scratch. A row of bits for each atom: itself, and those that it is joined to.
    graph: Vec<u64>,
    degrees: Vec<u32>,
    fills: Vec<u32>,
}

fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(k, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| WORD * k + rest.trailing_zeros() as usize)
    })
}

impl Ordering {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            atoms: reserved(atoms)?,
            ranks: reserved(atoms)?,
            columns: Groups::reserve(atoms, most_blocks(atoms))?,
            is_paired: reserved(atoms)?,
            places: reserved(matrix::most_blocks(atoms))?,
            pattern: Groups::reserve(atoms, matrix::most_blocks(atoms))?,
            is_affordable: false,
            graph: reserved(atoms * atoms.div_ceil(WORD))?,
            degrees: reserved(atoms)?,
            fills: reserved(atoms)?,
        })
    }

    /// False if a factorization would exceed the budget.
    pub fn find(&mut self, pattern: &Pattern) -> bool {
        if self.pattern != *pattern {
            refill(&mut self.pattern.items, pattern.items.iter().copied());
            refill(&mut self.pattern.starts, pattern.starts.iter().copied());
            self.is_affordable = self.eliminate(pattern);
            if self.is_affordable {
                self.place_blocks(pattern);
            }
        }
        self.is_affordable
    }

    fn eliminate(&mut self, pattern: &Pattern) -> bool {
        const ELIMINATED: u32 = u32::MAX;
        let (count, width) = (pattern.count(), pattern.count().div_ceil(WORD));
        let graph = refill(&mut self.graph, std::iter::repeat_n(0, count * width));
        let degrees = refill(&mut self.degrees, std::iter::repeat_n(0, count));
        for (i, j) in pattern.pairs().flat_map(|(i, j)| [(i, j as usize), (j as usize, i)]) {
            graph[i * width + j / WORD] |= 1 << (j % WORD);
            degrees[i] += 1;
        }
        (0..count).for_each(|i| graph[i * width + i / WORD] |= 1 << (i % WORD));
        // Twice the pairs among d atoms. Those of the latest clique are joined already, and so make no fill.
        let pairs = |d: u32| d * d.saturating_sub(1);
        let fills = refill(&mut self.fills, degrees.iter().map(|&degree| pairs(degree)));

        self.atoms.clear();
        self.columns.clear();
        let mut products = 0;
        for _ in 0..count {
            let least = fills.iter().copied().fold(ELIMINATED, u32::min);
            let pivot = fills.iter().position(|&fill| fill == least).expect("the least is one of them");
            let (clique, word, bit) = (degrees[pivot] as usize, pivot / WORD, 1 << (pivot % WORD));
            products += clique * (clique + 1) / 2;
            if MULTIPLICATIONS_PER_PRODUCT * products > BUDGET * count {
                return false;
            }
            fills[pivot] = ELIMINATED;
            graph[pivot * width + word] &= !bit;
            self.columns.push(ones(&graph[pivot * width..][..width]).map(|atom| atom as u32));
            for atom in self.columns.of(self.atoms.len()).iter().map(|&atom| atom as usize) {
                graph[atom * width + word] &= !bit;
                degrees[atom] -= 1;
                // Without fill the clique is joined already.
                for k in 0..if least == 0 { 0 } else { width } {
                    let new = graph[pivot * width + k] & !graph[atom * width + k];
                    if new != 0 {
                        graph[atom * width + k] |= new;
                        degrees[atom] += new.count_ones();
                    }
                }
                fills[atom] = pairs(degrees[atom]) - pairs(clique as u32 - 1);
            }
            self.atoms.push(pivot);
        }
        debug_assert!(self.columns.items.len() <= most_blocks(count));
        true
    }

    fn place_blocks(&mut self, pattern: &Pattern) {
        let (ranks, columns) = (refill(&mut self.ranks, 0..pattern.count()), &mut self.columns);
        self.atoms.iter().enumerate().for_each(|(rank, &atom)| ranks[atom] = rank);
        for column in columns.starts.windows(2) {
            columns.items[column[0]..column[1]].sort_unstable_by_key(|&atom| ranks[atom as usize]);
        }
        let place = |(i, j): (usize, u32)| {
            let (row, column) = (ranks[i].max(ranks[j as usize]), ranks[i].min(ranks[j as usize]));
            let above = columns.of(column).partition_point(|&atom| ranks[atom as usize] < row);
            (columns.starts[column] + above) as u32
        };
        let is_paired = refill(&mut self.is_paired, std::iter::repeat_n(false, pattern.count()));
        for (rank, &atom) in self.atoms.iter().enumerate().skip(1) {
            is_paired[rank] = !is_paired[rank - 1]
                && columns.of(rank - 1).split_first() == Some((&(atom as u32), columns.of(rank)));
        }
        self.places.clear();
        pattern.pairs().for_each(|pair| self.places.push(place(pair)));
    }
}
