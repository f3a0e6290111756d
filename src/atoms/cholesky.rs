//! The exact solve: an ordering by approximate minimum degree (Amestoy, Davis and Duff 1996), from the crate `amd`,
//! and the factorization L D L' of QDLDL (Stellato and others 2020), from the crate `ldl`.

use super::matrix::Pattern;
use super::room::{collected, filled, reserved, room_for};
use super::vector::Mat3;

/// More than `amd` and the short lists of an ordering take.
const BYTES_PER_BLOCK: usize = 128;
const BYTES_PER_ATOM: usize = 512;

/// The scratch of a factorization.
const FACTOR_VECTORS: usize = 6;

/// What depends on the pattern alone.
pub struct Ordering {
    /// The atoms in the order of elimination.
    atoms: Vec<usize>,
    /// The upper triangle of the reordered matrix, by columns, with each entry's place in the blocks.
    starts: Vec<usize>,
    rows: Vec<usize>,
    sources: Vec<(usize, u8, u8)>,
    /// The elimination tree, and the entries in each column of L.
    parents: Vec<Option<usize>>,
    counts: Vec<usize>,
}

impl Ordering {
    /// `None` if a factorization would take more than `budget` multiplications, or there is no room.
    pub fn new(pattern: &Pattern, budget: f64) -> Option<Self> {
        let count = pattern.atoms();
        let most_entries = 9 * pattern.columns.len();
        let (mut starts, mut rows, mut sources) = (vec![0], reserved(most_entries)?, reserved(most_entries)?);
        room_for(BYTES_PER_BLOCK * pattern.columns.len() + BYTES_PER_ATOM * count)?;
        let (atoms, ranks, info) =
            amd::order(count, &pattern.starts, &pattern.columns, &amd::Control::default()).ok()?;
        // A product of two blocks takes 27.
        if 27.0 * info.n_mult_subs_ldl as f64 > budget {
            return None;
        }

        // For each column of blocks: the row, the block, and whether it is transposed.
        let mut columns = vec![Vec::new(); count];
        for (i, block) in (0..count).flat_map(|i| pattern.row(i).map(move |block| (i, block))) {
            let (i, j) = (ranks[i], ranks[pattern.columns[block]]);
            columns[i.max(j)].push((i.min(j), block, i > j));
        }
        for (j, b) in (0..count).flat_map(|j| (0..3).map(move |b| (j, b))) {
            for &(i, block, transposed) in &columns[j] {
                for a in 0..if i == j { b + 1 } else { 3 } {
                    rows.push(3 * i + usize::from(a));
                    sources.push(if transposed { (block, b, a) } else { (block, a, b) });
                }
            }
            starts.push(rows.len());
        }
        let n = 3 * count;
        let (mut parents, mut counts) = (vec![None; n], vec![0; n]);
        ldl::etree(n, &starts, &rows, &mut vec![0; n], &mut counts, &mut parents).ok()?;
        Some(Self { atoms, starts, rows, sources, parents, counts })
    }

    /// `None` unless the matrix with these `blocks` is positive definite, and there is room.
    pub fn factor(&self, blocks: &[Mat3]) -> Option<Factor> {
        let (n, size) = (self.counts.len(), self.counts.iter().sum());
        let entry = |&(block, a, b): &(usize, u8, u8)| blocks[block].0[usize::from(a)].0[usize::from(b)];
        let entries = collected(self.sources.len(), self.sources.iter().map(entry))?;
        let mut factor = Factor {
            starts: filled(n + 1, 0)?,
            rows: filled(size, 0)?,
            entries: filled(size, 0.0)?,
            inverse_pivots: filled(n, 0.0)?,
        };
        room_for(FACTOR_VECTORS * n * size_of::<f64>())?;
        let positive = ldl::factor(
            n,
            &self.starts,
            &self.rows,
            &entries,
            &mut factor.starts,
            &mut factor.rows,
            &mut factor.entries,
            &mut vec![0.0; n],
            &mut factor.inverse_pivots,
            &self.counts,
            &self.parents,
            &mut vec![ldl::Marker::Unused; n],
            &mut vec![0; 3 * n],
            &mut vec![0.0; n],
        );
        (positive == Ok(n)).then_some(factor)
    }

    /// v = P^-1 v.
    pub fn solve(&self, factor: &Factor, v: &mut [f64]) {
        let places = || self.atoms.iter().flat_map(|atom| 3 * atom..3 * atom + 3);
        let mut ordered: Vec<f64> = places().map(|k| v[k]).collect();
        ldl::solve(
            v.len(),
            &factor.starts,
            &factor.rows,
            &factor.entries,
            &factor.inverse_pivots,
            &mut ordered,
        );
        places().zip(ordered).for_each(|(k, value)| v[k] = value);
    }
}

/// L by columns, and D^-1.
pub struct Factor {
    starts: Vec<usize>,
    rows: Vec<usize>,
    entries: Vec<f64>,
    inverse_pivots: Vec<f64>,
}
