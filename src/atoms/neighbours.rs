//! Each atom's nearest neighbours, periodic images among them, in time and room that grow like the atoms.

use super::cell::Cell;
use super::lists::{Groups, refill, reserved};
use super::vector::Vec3;
use std::array::from_fn;

/// The most neighbours that an atom keeps. With the next two, it bounds the cost of a collapsed structure.
pub const MAX_NEIGHBOURS: usize = 32;

/// The most atoms that are tried as neighbours of one. Diamond needs under a thousand.
const MAX_CANDIDATES: usize = 4096;

/// The most bins that a search goes in each direction. More than one are needed only in a thin cell.
const MAX_REACH: f64 = 4.0;

/// Distances closer than this factor are a tie. Tied neighbours are kept or dropped together, so that the
/// lists of a crystal do not depend on the order of its atoms.
const TIE: f64 = 1.0 - 1e-6;

/// Atoms nearer than this share of the cutoff lie on top of each other, and give no direction.
const COINCIDENT: f64 = 1e-6;

/// The way from an atom to an image of another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    /// The lattice vector of the image.
    pub offset: Vec3,
    /// At the positions where it was found.
    pub length: f64,
}

impl Link {
    #[inline]
    pub fn vector(&self, x: &[f64]) -> Vec3 {
        Vec3::of(x, self.to as usize) - Vec3::of(x, self.from as usize) + self.offset
    }

    pub fn ends(&self) -> [usize; 2] {
        [self.from as usize, self.to as usize]
    }

    /// True of exactly one of the two links between a pair.
    pub fn is_forward(&self) -> bool {
        /// No lattice vector is at right angles to it, except by design.
        const ASKEW: Vec3 = Vec3([1.0, std::f64::consts::E, std::f64::consts::PI]);
        self.from < self.to || (self.from == self.to && self.offset.dot(ASKEW) > 0.0)
    }
}

#[derive(Default)]
pub struct Neighbours {
    /// By their first atom, and then the shortest first.
    pub links: Groups<Link>,
    /// Scratch: the links of one atom, and the length below which each atom keeps its own.
    found: Vec<Link>,
    horizons: Vec<f64>,
    bins: Bins,
}

impl Neighbours {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let by_bucket = Groups::reserve(atoms.next_power_of_two(), atoms)?;
        Some(Self {
            links: Groups::reserve(atoms, MAX_NEIGHBOURS * atoms)?,
            found: reserved(MAX_CANDIDATES)?,
            horizons: reserved(atoms)?,
            bins: Bins { by_atom: reserved(atoms)?, by_bucket, ..Bins::default() },
        })
    }

    /// The pairs nearer than `cutoff` in which each atom is among the nearest of the other.
    pub fn find(&mut self, x: &[f64], cell: &Cell, cutoff: f64) -> &Groups<Link> {
        let Self { links, found, bins, .. } = self;
        let horizons = refill(&mut self.horizons, std::iter::repeat_n(cutoff, x.len() / 3));
        bins.fill(x, cell, cutoff);
        links.clear();
        for (atom, horizon) in horizons.iter_mut().enumerate() {
            bins.search(cell, atom, cutoff, found);
            let by_length = |a: &Link, b: &Link| a.length.total_cmp(&b.length);
            if found.len() > MAX_NEIGHBOURS {
                *horizon = TIE * found.select_nth_unstable_by(MAX_NEIGHBOURS, by_length).1.length;
                found.retain(|link| link.length < *horizon);
            }
            found.sort_unstable_by(by_length);
            links.push(found.iter().copied());
        }
        links.retain(|_, link| link.length < horizons[link.to as usize]);
        links
    }
}

/// An atom, moved into the cell at the origin.
#[derive(Clone, Copy, Default)]
struct Resident {
    atom: u32,
    bin: [i32; 3],
    position: Vec3,
    /// The lattice vector that was taken off.
    origin: Vec3,
}

/// The atoms in bins along the cell's basis. The bins are hashed, so empty space costs nothing.
#[derive(Default)]
struct Bins {
    /// Bins across the cell, in the periodic directions.
    divisions: [i32; 3],
    /// How many bins away a neighbour can be.
    reach: [i32; 3],
    by_atom: Vec<Resident>,
    by_bucket: Groups<Resident>,
}

impl Bins {
    fn fill(&mut self, x: &[f64], cell: &Cell, cutoff: f64) {
        /// Keeps the sums of indices from overflowing.
        const LAST_BIN: f64 = 1e9;
        let density: [f64; 3] = from_fn(|axis| match cell.height(axis) / cutoff {
            bins if axis < cell.periods => bins.floor().clamp(1.0, LAST_BIN),
            bins => bins,
        });
        self.divisions = density.map(|bins| bins as i32);
        self.reach = from_fn(|axis| match axis < cell.periods {
            true => (cutoff / cell.height(axis)).ceil().min(MAX_REACH) as i32,
            false => 1,
        });
        let resident = |atom: usize| {
            let origin = cell.origin_of(Vec3::of(x, atom));
            let position = Vec3::of(x, atom) - origin;
            let bin = from_fn(|axis| {
                let bin = (cell.reciprocal.0[axis].dot(position) * density[axis]).floor();
                let (first, last) =
                    if axis < cell.periods { (0.0, density[axis] - 1.0) } else { (-LAST_BIN, LAST_BIN) };
                bin.max(first).min(last) as i32
            });
            Resident { atom: atom as u32, bin, position, origin }
        };
        let by_atom = refill(&mut self.by_atom, (0..x.len() / 3).map(resident));
        let buckets = by_atom.len().next_power_of_two();
        self.by_bucket.sort_from(buckets, by_atom.iter().map(|&it| (bucket(it.bin, buckets), it)));
    }

    /// Replaces `found` by the links from `atom` that are shorter than `cutoff`.
    fn search(&self, cell: &Cell, atom: usize, cutoff: f64, found: &mut Vec<Link>) {
        let (centre, mut allowed) = (self.by_atom[atom], MAX_CANDIDATES);
        let squares = (COINCIDENT * cutoff).powi(2)..cutoff.powi(2);
        // 0, 1, -1, 2, ...: a search that is cut short has seen the nearest bins.
        let steps =
            |axis: usize| (0..=2 * self.reach[axis]).map(|k| if k % 2 == 1 { k / 2 + 1 } else { -k / 2 });
        found.clear();
        for step in steps(0).flat_map(|i| steps(1).flat_map(move |j| steps(2).map(move |k| [i, j, k]))) {
            let (mut bin, mut cells) = (from_fn(|axis| centre.bin[axis] + step[axis]), Vec3::ZERO);
            for (axis, &divisions) in self.divisions[..cell.periods].iter().enumerate() {
                cells.0[axis] = f64::from(bin[axis].div_euclid(divisions));
                bin[axis] = bin[axis].rem_euclid(divisions);
            }
            let shift = cell.basis.transposed_times(cells);
            let residents = self.by_bucket.of(bucket(bin, self.by_bucket.count()));
            let image = centre.position - shift;
            for other in &residents[..residents.len().min(allowed)] {
                let vector = other.position - image;
                if vector.dot(vector) < squares.end && vector.dot(vector) >= squares.start && other.bin == bin
                {
                    let offset = shift + (centre.origin - other.origin);
                    found.push(Link { from: centre.atom, to: other.atom, offset, length: vector.norm() });
                }
            }
            allowed = allowed.saturating_sub(residents.len());
        }
    }
}

/// Bins next to each other along the last axis share a stretch of the table, and so of the cache.
pub fn bucket([i, j, k]: [i32; 3], buckets: usize) -> usize {
    let column = (i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(j as u64);
    (column.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32).wrapping_add(k as u64) as usize & (buckets - 1)
}
