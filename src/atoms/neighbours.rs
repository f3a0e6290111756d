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
/// lists of a crystal have its symmetry, even if its positions have been rounded.
const TIE: f64 = 1.0 - 1e-3;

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

/// An atom, and its cell counted from that at the origin.
#[derive(Clone, Copy)]
struct Image {
    atom: u32,
    cells: [i8; 3],
}

#[derive(Default)]
pub struct Neighbours {
    /// By their first atom. After the last atom's come the [ties](Self::ties).
    pub links: Groups<Link>,
    /// Scratch: the neighbours in the order in which they were found, and what was found for each atom.
    images: Vec<Image>,
    found: Vec<Found>,
    bins: Bins,
    candidates: Candidates,
}

#[derive(Clone, Default)]
struct Found {
    /// Its places among the images.
    places: Range<usize>,
    /// The length below which it keeps its links.
    horizon: f64,
    /// The only particle that overlaps it.
    twin: Option<Image>,
}

impl Neighbours {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let by_bucket = Groups::reserve(atoms.next_power_of_two(), atoms)?;
        Some(Self {
            links: Groups::reserve(atoms, MAX_NEIGHBOURS * atoms)?,
            images: reserved(MAX_NEIGHBOURS * atoms)?,
            found: reserved(atoms)?,
            bins: Bins { by_atom: reserved(atoms)?, by_bucket, ..Bins::default() },
            candidates: Candidates::reserve()?,
        })
    }

    /// The places of the links from each satellite to its host. A satellite is the later of two particles that lie on top of
    /// each other, as a core and its shell do. It has no other link.
    pub fn ties(&self) -> Range<usize> {
        self.links.starts[self.links.count()]..self.links.items.len()
    }

    /// The pairs nearer than `cutoff` in which each atom is among the nearest of the other.
    pub fn find(&mut self, x: &[f64], cell: &Cell, cutoff: f64) -> &Groups<Link> {
        self.find_touching(x, cell, |_| cutoff / 2.0, 0.0)
    }

    /// The same, for the pairs whose spheres overlap if each atom has this `radius`. Two particles are on top of each other if
    /// they are nearer than `overlap`, and no third is.
    pub fn find_touching(
        &mut self,
        x: &[f64],
        cell: &Cell,
        radius: impl Fn(usize) -> f64,
        overlap: f64,
    ) -> &Groups<Link> {
        let Self { links, images, bins, candidates, .. } = self;
        let found = refill(&mut self.found, std::iter::repeat_n(Found::default(), x.len() / 3));
        let cutoff = 2.0 * (0..found.len()).map(&radius).fold(0.0, f64::max);
        bins.fill(x, cell, cutoff, radius);
        images.clear();
        for residents in bins.by_bucket.items.chunk_by(|a, b| a.bin == b.bin) {
            bins.gather(cell, residents[0].bin, candidates);
            residents.iter().for_each(|it| found[it.atom as usize] = candidates.choose(it, overlap, images));
        }
        let host = |found: &[Found], atom: usize| {
            found[atom]
                .twin
                .filter(|twin| (twin.atom as usize) < atom && found[twin.atom as usize].twin.is_some())
        };
        for atom in 0..found.len() {
            if host(found, atom).is_some() {
                found[atom].horizon = 0.0;
            }
        }
        links.clear();
        for (atom, own) in found.iter().enumerate() {
            let is_mutual = |link: &Link| {
                (COINCIDENT * cutoff..own.horizon.min(found[link.to as usize].horizon)).contains(&link.length)
            };
            links.push(
                images[own.places.clone()]
                    .iter()
                    .map(|&image| bins.link(cell, atom, image))
                    .filter(is_mutual),
            );
        }
        links
            .items
            .extend((0..found.len()).filter_map(|atom| Some(bins.link(cell, atom, host(found, atom)?))));
        links
    }

    /// Puts each atom's shortest links first.
    pub fn sort(&mut self) -> &Groups<Link> {
        let Groups { items, starts } = &mut self.links;
        starts
            .windows(2)
            .for_each(|own| items[own[0]..own[1]].sort_unstable_by(|a, b| a.length.total_cmp(&b.length)));
        &self.links
    }
}

/// The images around one bin. Each list has an entry for each, so that their distances are taken in vector registers.
#[derive(Default)]
struct Candidates {
    images: Vec<Image>,
    /// x, y, z and the radius.
    spheres: [Vec<f64>; 4],
    /// Scratch: the squares of their distances from an atom, and those that it touches.
    squares: Vec<f64>,
    touching: Vec<usize>,
}

impl Candidates {
    fn reserve() -> Option<Self> {
        let list = || reserved(MAX_CANDIDATES);
        let (images, touching) = (reserved(MAX_CANDIDATES)?, reserved(MAX_CANDIDATES)?);
        Some(Self { images, spheres: [list()?, list()?, list()?, list()?], squares: list()?, touching })
    }

    fn clear(&mut self) {
        self.images.clear();
        self.spheres.iter_mut().for_each(Vec::clear);
    }

    #[inline]
    fn add(&mut self, image: Image, Vec3([x, y, z]): Vec3, radius: f64) {
        self.images.push(image);
        self.spheres.iter_mut().zip([x, y, z, radius]).for_each(|(list, value)| list.push(value));
    }

    /// Adds to the `chosen` the nearest of those that `centre` touches.
    fn choose(&mut self, centre: &Resident, overlap: f64, chosen: &mut Vec<Image>) -> Found {
        const APART: f64 = -1.0;
        let ([x, y, z, radii], images) = (&self.spheres, &self.images);
        let square = |(((&x, &y), &z), radius): (((&f64, &f64), &f64), &f64)| {
            let vector = Vec3([x, y, z]) - centre.position;
            if vector.dot(vector) < (radius + centre.radius).powi(2) { vector.dot(vector) } else { APART }
        };
        let squares = refill(&mut self.squares, x.iter().zip(y).zip(z).zip(radii).map(square));
        // No branch could foresee which of them touch.
        self.touching.resize(squares.len(), 0);
        let count = squares.iter().zip(images).enumerate().fold(0, |count, (k, (&square, image))| {
            self.touching[count] = k;
            count + usize::from((square > 0.0) | ((square == 0.0) & (image.atom != centre.atom)))
        });
        let (mut touching, mut horizon) = (&mut self.touching[..count], f64::INFINITY);
        if count > MAX_NEIGHBOURS {
            let (nearest, next, _) =
                touching.select_nth_unstable_by(MAX_NEIGHBOURS, |&a, &b| squares[a].total_cmp(&squares[b]));
            (touching, horizon) = (nearest, TIE * squares[*next].sqrt());
        }
        let mut overlapping =
            touching.iter().filter(|&&k| squares[k] < overlap * overlap).map(|&k| images[k]);
        let (twin, first) = (overlapping.next().filter(|_| overlapping.next().is_none()), chosen.len());
        chosen.extend(touching.iter().map(|&k| images[k]));
        Found { places: first..chosen.len(), horizon, twin }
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
    fn fill(&mut self, x: &[f64], cell: &Cell, cutoff: f64, radius: impl Fn(usize) -> f64) {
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
            Resident { atom: atom as u32, bin, position, origin, radius: radius(atom) }
        };
        let by_atom = refill(&mut self.by_atom, (0..x.len() / 3).map(resident));
        let buckets = by_atom.len().next_power_of_two();
        self.by_bucket.sort_from(buckets, by_atom.iter().map(|&it| (bucket(it.bin, buckets), it)));
    }

    /// Replaces the `candidates` by the atoms in the bins around `centre`.
    fn gather(&self, cell: &Cell, centre: [i32; 3], candidates: &mut Candidates) {
        // A bin along an axis, and the cell of its image. They are 0, 1, -1, 2, ... away, so that a search that is cut short
        // has seen the nearest.
        let along = |axis: usize| {
            (0..2 * self.reach[axis] + 1).map(move |k| {
                let (bin, divisions) =
                    (centre[axis] + if k % 2 == 1 { k / 2 + 1 } else { -k / 2 }, self.divisions[axis]);
                match axis < cell.periods && !(0..divisions).contains(&bin) {
                    true => (bin.rem_euclid(divisions), bin.div_euclid(divisions) as i8),
                    false => (bin, 0),
                }
            })
        };
        let mut allowed = MAX_CANDIDATES;
        candidates.clear();
        for (i, a) in along(0) {
            for (j, b) in along(1) {
                for (k, c) in along(2) {
                    let (residents, cells) =
                        (self.by_bucket.of(bucket([i, j, k], self.by_bucket.count())), [a, b, c]);
                    let shift = lattice_vector(cell, cells);
                    for other in residents.iter().take(allowed).filter(|other| other.bin == [i, j, k]) {
                        candidates.add(
                            Image { atom: other.atom, cells },
                            other.position + shift,
                            other.radius,
                        );
                    }
                    allowed = allowed.saturating_sub(residents.len());
                }
            }
        }
    }

    #[inline]
    fn link(&self, cell: &Cell, atom: usize, image: Image) -> Link {
        let (from, to, shift) =
            (&self.by_atom[atom], &self.by_atom[image.atom as usize], lattice_vector(cell, image.cells));
        let length = (to.position + shift - from.position).norm();
        Link { from: from.atom, to: to.atom, offset: shift + (from.origin - to.origin), length }
    }
}

#[inline]
fn lattice_vector(cell: &Cell, [a, b, c]: [i8; 3]) -> Vec3 {
    cell.basis.transposed_times(Vec3([a.into(), b.into(), c.into()]))
}

/// Bins next to each other along the last axis share a stretch of the table, and so of the cache.
pub fn bucket([i, j, k]: [i32; 3], buckets: usize) -> usize {
    let column = (i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(j as u64);
    (column.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32).wrapping_add(k as u64) as usize & (buckets - 1)
}
