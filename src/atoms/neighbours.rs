//! Each atom's nearest neighbours, periodic images among them, in time and room that grow like the atoms.

use super::cell::Cell;
use super::lists::{Groups, refill, reserved};
use super::vector::Vec3;
use std::array::from_fn;
use std::ops::Range;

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
    /// By their first atom.
    pub links: Groups<Link>,
    /// Scratch: the links as they were found, the places of each atom's among them, and the length below which it keeps its own.
    found: Vec<Link>,
    places: Vec<Range<usize>>,
    horizons: Vec<f64>,
    bins: Bins,
    candidates: Candidates,
}

impl Neighbours {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let by_bucket = Groups::reserve(atoms.next_power_of_two(), atoms)?;
        Some(Self {
            links: Groups::reserve(atoms, MAX_NEIGHBOURS * atoms)?,
            found: reserved(MAX_NEIGHBOURS * atoms + MAX_CANDIDATES)?,
            places: reserved(atoms)?,
            horizons: reserved(atoms)?,
            bins: Bins { by_atom: reserved(atoms)?, by_bucket, ..Bins::default() },
            candidates: Candidates::reserve()?,
        })
    }

    /// The pairs nearer than `cutoff` in which each atom is among the nearest of the other.
    pub fn find(&mut self, x: &[f64], cell: &Cell, cutoff: f64) -> &Groups<Link> {
        self.find_touching(x, cell, |_| cutoff / 2.0)
    }

    /// The same, for the pairs whose spheres overlap if each atom has this `radius`.
    pub fn find_touching(&mut self, x: &[f64], cell: &Cell, radius: impl Fn(usize) -> f64) -> &Groups<Link> {
        let Self { links, found, bins, candidates, .. } = self;
        let count = x.len() / 3;
        let horizons = refill(&mut self.horizons, std::iter::repeat_n(f64::INFINITY, count));
        let places = refill(&mut self.places, std::iter::repeat_n(0..0, count));
        bins.fill(x, cell, radius);
        found.clear();
        for residents in bins.by_bucket.items.chunk_by(|a, b| a.bin == b.bin) {
            bins.gather(cell, residents[0].bin, candidates);
            for centre in residents {
                let (atom, first) = (centre.atom as usize, found.len());
                candidates.link(centre, found);
                if found.len() > first + MAX_NEIGHBOURS {
                    let (_, next, _) = found[first..].select_nth_unstable_by(MAX_NEIGHBOURS, by_length);
                    horizons[atom] = TIE * next.length;
                    found.truncate(first + MAX_NEIGHBOURS);
                }
                places[atom] = first..found.len();
            }
        }
        links.clear();
        for (own, horizon) in places.iter().zip(&*horizons) {
            let is_mutual = |link: &&Link| link.length < horizon.min(horizons[link.to as usize]);
            links.push(found[own.clone()].iter().filter(is_mutual).copied());
        }
        links
    }

    /// Puts each atom's shortest links first.
    pub fn sort(&mut self) -> &Groups<Link> {
        let Groups { items, starts } = &mut self.links;
        starts.windows(2).for_each(|own| items[own[0]..own[1]].sort_unstable_by(by_length));
        &self.links
    }
}

fn by_length(a: &Link, b: &Link) -> std::cmp::Ordering {
    a.length.total_cmp(&b.length)
}

/// The images of atoms around one bin. Each list has an entry for each, so that their distances are taken in vector registers.
#[derive(Default)]
struct Candidates {
    atoms: Vec<u32>,
    offsets: Vec<Vec3>,
    /// x, y, z and the radius.
    spheres: [Vec<f64>; 4],
    /// Scratch: the squares of their distances from an atom, and those that it touches.
    squares: Vec<f64>,
    touching: Vec<u16>,
}

impl Candidates {
    fn reserve() -> Option<Self> {
        let list = || reserved(MAX_CANDIDATES);
        let (atoms, offsets, touching) =
            (reserved(MAX_CANDIDATES)?, reserved(MAX_CANDIDATES)?, reserved(MAX_CANDIDATES)?);
        Some(Self {
            atoms,
            offsets,
            spheres: [list()?, list()?, list()?, list()?],
            squares: list()?,
            touching,
        })
    }

    fn clear(&mut self) {
        self.atoms.clear();
        self.offsets.clear();
        self.spheres.iter_mut().for_each(Vec::clear);
    }

    /// Adds the image of `other` that lies `shift` from its place in the cell.
    fn add(&mut self, other: &Resident, shift: Vec3) {
        let [x, y, z] = (other.position + shift).0;
        self.atoms.push(other.atom);
        self.offsets.push(shift - other.origin);
        self.spheres.iter_mut().zip([x, y, z, other.radius]).for_each(|(list, value)| list.push(value));
    }

    /// Adds to `found` the links from `centre` to those that it touches.
    fn link(&mut self, centre: &Resident, found: &mut Vec<Link>) {
        let [x, y, z, radii] = &self.spheres;
        let square = |(((&x, &y), &z), radius): (((&f64, &f64), &f64), &f64)| {
            let (vector, reach) = (Vec3([x, y, z]) - centre.position, (radius + centre.radius).powi(2));
            let square = vector.dot(vector);
            if (square < reach) & (square >= COINCIDENT.powi(2) * reach) { square } else { 0.0 }
        };
        let squares = refill(&mut self.squares, x.iter().zip(y).zip(z).zip(radii).map(square));
        // No branch could foresee which of them touch.
        self.touching.resize(squares.len(), 0);
        let count = squares.iter().enumerate().fold(0, |count, (k, &square)| {
            self.touching[count] = k as u16;
            count + usize::from(square > 0.0)
        });
        found.extend(self.touching[..count].iter().map(|&k| usize::from(k)).map(|k| Link {
            from: centre.atom,
            to: self.atoms[k],
            offset: self.offsets[k] + centre.origin,
            length: squares[k].sqrt(),
        }));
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
    radius: f64,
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
    fn fill(&mut self, x: &[f64], cell: &Cell, radius: impl Fn(usize) -> f64) {
        /// Keeps the sums of indices from overflowing.
        const LAST_BIN: f64 = 1e9;
        let cutoff = 2.0 * (0..x.len() / 3).map(&radius).fold(0.0, f64::max);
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
            Resident { atom: atom as u32, bin, position, origin, radius: radius(atom) }
        };
        let by_atom = refill(&mut self.by_atom, (0..x.len() / 3).map(resident));
        let buckets = by_atom.len().next_power_of_two();
        self.by_bucket.sort_from(buckets, by_atom.iter().map(|&it| (bucket(it.bin, buckets), it)));
    }

    /// Replaces the `candidates` by the atoms in the bins around `centre`.
    fn gather(&self, cell: &Cell, centre: [i32; 3], candidates: &mut Candidates) {
        // A bin along an axis, and the lattice vector of its image. They are 0, 1, -1, 2, ... away, so that a search that is
        // cut short has seen the nearest.
        let along = |axis: usize| {
            (0..2 * self.reach[axis] + 1).map(move |k| {
                let (bin, divisions) =
                    (centre[axis] + if k % 2 == 1 { k / 2 + 1 } else { -k / 2 }, self.divisions[axis]);
                match axis < cell.periods && !(0..divisions).contains(&bin) {
                    true => {
                        (bin.rem_euclid(divisions), cell.basis.0[axis] * f64::from(bin.div_euclid(divisions)))
                    }
                    false => (bin, Vec3::ZERO),
                }
            })
        };
        let mut allowed = MAX_CANDIDATES;
        candidates.clear();
        for (i, a) in along(0) {
            for (j, b) in along(1) {
                for (k, c) in along(2) {
                    let residents = self.by_bucket.of(bucket([i, j, k], self.by_bucket.count()));
                    for other in residents.iter().take(allowed).filter(|other| other.bin == [i, j, k]) {
                        candidates.add(other, a + b + c);
                    }
                    allowed = allowed.saturating_sub(residents.len());
                }
            }
        }
    }
}

/// Bins next to each other along the last axis share a stretch of the table, and so of the cache.
pub fn bucket([i, j, k]: [i32; 3], buckets: usize) -> usize {
    let column = (i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(j as u64);
    (column.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32).wrapping_add(k as u64) as usize & (buckets - 1)
}
