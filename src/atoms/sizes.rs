//! The unit of length and the radii of the atoms, where they are not given or do not fit the positions.
//!
//! Both come from the present positions alone, so they mend themselves as a poor start relaxes.

use super::cell::Cell;
use super::elements::covalent_radius;
use super::lists::{Groups, refill, reserved};
use super::neighbours::{Link, MAX_NEIGHBOURS, Neighbours};
use super::vector::Vec3;
use std::ops::RangeInclusive;

/// A given unit fits if, by it, the typical atom's tightest bond is within these multiples of the sum of the
/// radii. It does not if it is wrong, if the elements are, or if nothing is bonded, as in solid argon.
const PLAUSIBLE_BONDS: RangeInclusive<f64> = 0.8..=1.2;

/// Atoms whose nearest neighbours give a first scale, and the multiple of it within which the rest are sought.
const SAMPLE: usize = 15;
const SEARCH_RADIUS: f64 = 2.5;

/// The first shell of an atom reaches this multiple of the distance to its nearest neighbour: past the C-O
/// bond of an alcohol's oxygen, and short of the H-H distance in a methyl group.
const SHELL: f64 = 1.55;

/// In a close packing that is badly shaken, the first shell reaches this multiple of the typical distance.
const SHAKEN_SHELL: f64 = 1.8;

/// The least number of neighbours of a typical atom in a close packing. Networks of bonds have up to four.
const CLOSE_PACKED: f64 = 5.0;

/// Radii in angstrom that unknown atoms are taken to have: a metal's in a close packing, else carbon's.
pub const PACKED_RADIUS: f64 = 1.3;
const SKELETON_RADIUS: f64 = 0.75;

/// If the typical atom has a neighbour nearer than this share of the skeleton's bonds, that is a bond to hydrogen.
/// Its length gives the unit better than the skeleton, whose bonds may be single or double.
const HYDROGEN_SPACING: f64 = 0.85;
const BOND_TO_HYDROGEN: f64 = 1.09;

#[derive(Default)]
pub struct Sizes {
    /// The length in x that the model takes for an angstrom.
    pub angstrom: f64,
    /// In angstrom.
    pub radii: Vec<f64>,
    /// Scratch: whether each atom has several bonds, and values whose median is sought.
    inner: Vec<bool>,
    values: Vec<f64>,
}

impl Sizes {
    pub fn reserve(atoms: usize) -> Option<Self> {
        let values = reserved(MAX_NEIGHBOURS * atoms)?;
        Some(Self { angstrom: 0.0, radii: reserved(atoms)?, inner: reserved(atoms)?, values })
    }

    /// `numbers` is empty if the elements are unknown. `near` is scratch.
    pub fn find(
        &mut self,
        numbers: &[u8],
        given: Option<f64>,
        x: &[f64],
        cell: &Cell,
        near: &mut Neighbours,
    ) {
        near.find(x, cell, SEARCH_RADIUS * typical_spacing(x, cell, &mut self.values));
        if numbers.is_empty() {
            self.angstrom = self.fit_unknown(given, x, near.sort());
        } else {
            self.assume(numbers, given.unwrap_or(1.0));
            let stretch = self.typical_stretch(&near.links);
            let is_plausible = |stretch: &f64| given.is_some() && PLAUSIBLE_BONDS.contains(stretch);
            self.angstrom *= stretch.filter(|stretch| !is_plausible(stretch)).unwrap_or(1.0);
        }
    }

    /// Takes the covalent radii of the elements, and this unit.
    pub fn assume(&mut self, numbers: &[u8], angstrom: f64) {
        refill(&mut self.radii, numbers.iter().map(|&number| covalent_radius(number)));
        self.angstrom = angstrom;
    }

    /// Whether they make bonds of about the right length among these links.
    pub fn fit(&mut self, near: &Groups<Link>) -> bool {
        let is_linked = (0..near.count()).all(|atom| !near.of(atom).is_empty());
        is_linked && self.typical_stretch(near).is_some_and(|stretch| PLAUSIBLE_BONDS.contains(&stretch))
    }

    /// That of the typical atom's tightest bond.
    fn typical_stretch(&mut self, near: &Groups<Link>) -> Option<f64> {
        let mut values = std::mem::take(&mut self.values);
        let tightest = |atom: usize| near.of(atom).iter().map(|link| self.stretch(link)).reduce(f64::min);
        let stretch = median(&mut values, (0..near.count()).filter_map(tightest));
        self.values = values;
        stretch
    }

    pub fn largest_radius(&self) -> f64 {
        self.radii.iter().copied().fold(0.0, f64::max)
    }

    pub fn sum_of_radii(&self, link: &Link) -> f64 {
        self.radii[link.from as usize] + self.radii[link.to as usize]
    }

    /// The length of a link over the sum of the radii.
    pub fn stretch(&self, link: &Link) -> f64 {
        link.length / (self.angstrom * self.sum_of_radii(link))
    }

    /// Takes radii that make near neighbours bonded. Returns the unit in which they are those of common atoms.
    fn fit_unknown(&mut self, given: Option<f64>, x: &[f64], near: &Groups<Link>) -> f64 {
        let (atoms, values) = (0..near.count(), &mut self.values);
        let nearest = |atom: usize| near.of(atom).first();
        let Some(spacing) = median(values, atoms.clone().filter_map(nearest).map(|link| link.length)) else {
            refill(&mut self.radii, atoms.map(|_| SKELETON_RADIUS));
            return given.unwrap_or(1.0);
        };

        let packed = |atom: usize| shell(near, x, atom, SHAKEN_SHELL * spacing);
        if median(values, atoms.clone().map(|atom| packed(atom).count() as f64)) >= Some(CLOSE_PACKED) {
            let diameter =
                median(values, atoms.clone().flat_map(packed).map(|link| link.length)).unwrap_or(spacing);
            refill(&mut self.radii, atoms.map(|_| PACKED_RADIUS));
            return diameter / (2.0 * PACKED_RADIUS);
        }

        // Atoms with several bonds form the skeleton, and share one radius. The others take up what it leaves.
        let bonds = |atom: usize| shell(near, x, atom, SHELL * nearest(atom).map_or(0.0, |link| link.length));
        let inner = refill(&mut self.inner, atoms.clone().map(|atom| bonds(atom).count() > 1));
        let skeleton = atoms.clone().flat_map(bonds).filter(|link| link.ends().iter().all(|&end| inner[end]));
        let bond =
            median(values, skeleton.map(|link| link.length)).filter(|bond| spacing > HYDROGEN_SPACING * bond);
        let radius = bond.map_or(spacing * SKELETON_RADIUS / BOND_TO_HYDROGEN, |bond| bond / 2.0);
        let radii = atoms.map(|atom| match nearest(atom).filter(|_| !inner[atom]) {
            Some(link) if inner[link.to as usize] => (link.length / radius - 1.0).clamp(0.3, 1.5),
            Some(link) => (link.length / radius / 2.0).clamp(0.3, 1.5),
            None => 1.0,
        });
        refill(&mut self.radii, radii.map(|share| share * SKELETON_RADIUS));
        radius / SKELETON_RADIUS
    }
}

/// The links from `atom` up to the length `reach` that pass no nearer atom: none lies in the sphere that has
/// the link as its diameter (Gabriel and Sokal 1969), enlarged so that the diagonal of a square is no tie.
fn shell<'a>(
    near: &'a Groups<Link>,
    x: &'a [f64],
    atom: usize,
    reach: f64,
) -> impl Iterator<Item = &'a Link> {
    const ENLARGED: f64 = 1.1;
    let links = near.of(atom);
    let passes = move |link: &Link, other: &Link| {
        let rest = link.vector(x) - other.vector(x);
        ENLARGED * other.length < link.length
            && other.length.powi(2) + rest.dot(rest) < ENLARGED * link.length.powi(2)
    };
    let within = links.iter().take_while(move |link| link.length < reach);
    within.filter(move |link| !links.iter().any(|other| passes(link, other)))
}

/// The distance to the nearest neighbour, when no length is known beforehand.
fn typical_spacing(x: &[f64], cell: &Cell, values: &mut Vec<f64>) -> f64 {
    let count = x.len() / 3;
    let nearest = |atom: usize| {
        let others = (0..count).map(|other| cell.centred(Vec3::of(x, other) - Vec3::of(x, atom)));
        let vectors = others.chain(cell.basis.0[..cell.periods].iter().copied());
        vectors.map(|v| v.dot(v)).filter(|square| square.is_normal()).reduce(f64::min)
    };
    median(values, (0..count).step_by(count.div_ceil(SAMPLE)).filter_map(nearest)).map_or(1.0, f64::sqrt)
}

fn median(scratch: &mut Vec<f64>, values: impl Iterator<Item = f64>) -> Option<f64> {
    let values = refill(scratch, values);
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
