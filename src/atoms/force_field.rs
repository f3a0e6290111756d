//! The terms of the model Hessian, and their force constants.
//!
//! The constants are in hartree, angstrom and radian, but only their ratios matter. Most are rounded from a fit
//! to the Hessians of organic molecules and dimers under MMFF94 and GFN2-xTB. Those of contacts and close packings
//! were then adjusted by counting evaluations.

use super::bonds::Bonds;
use super::cell::Cell;
use super::coordinates::Coordinate;
use super::elements::is_electronegative;
use super::jacobian::Row;
use super::lists::{Groups, refill, reserved};
use super::neighbours::{Link, Neighbours};
use super::sizes::Sizes;
use super::vector::Vec3;

/// The most terms, on average: four for each of an atom's 16 links, and 32 for its angles and torsions. Any more are left
/// out, and the contacts come last.
pub const TERMS_PER_ATOM: usize = 96;

/// A bond between two carbon atoms: its force constant, and the sum of its radii.
const STRETCH: f64 = 0.63;
const CARBON_BOND: f64 = 1.5;
/// The constant falls exponentially as a bond is stretched, and as a power of the atoms' size (after Badger 1934).
const STRETCH_DECAY: f64 = 9.0;
const SIZE_POWER: f64 = 2.0;
/// A bond stiffens no further once it is this much shorter than the sum of its radii.
const MOST_SHORTENING: f64 = 0.6;
/// The share of a bond's constant that also acts across it: in a close packing, which has no angles; and where steps
/// are straight, and so stretch what they turn.
const ACROSS_PACKED: f64 = 0.02;
const ACROSS_STRAIGHT: f64 = 0.005;

const BEND: f64 = 0.13;
/// Between the ends of an angle (Urey and Bradley 1931).
const SPAN: f64 = 0.12;
/// The factor on these two for each end that is hydrogen.
const HYDROGEN_END: f64 = 0.75;
/// Hydrogen is told by its radius, so that it is found among unknown elements too.
const HYDROGEN_RADIUS: f64 = 0.45;
/// Angles soften at an atom with more bonds than this.
const FULL_VALENCE: f64 = 4.0;

/// Beyond this cosine, 162 degrees, an angle counts as straight.
const STRAIGHT_COSINE: f64 = 0.95;

/// At an atom with three bonds. Nitrogen inverts far more easily than carbon leaves its plane.
const OUT_OF_PLANE: f64 = 0.045;
const NITROGEN_OUT_OF_PLANE: f64 = 0.004;

/// For all torsions about a bond together: between two saturated atoms, or else.
const SATURATED_TORSION: f64 = 0.0085;
const FREE_TORSION: f64 = 0.0045;
/// What a bond between unsaturated atoms adds if it is as much shorter than its radii as a double bond.
const DOUBLE_BOND_TORSION: f64 = 0.067;
const DOUBLE_BOND_SHORTENING: f64 = 0.1;
const DOUBLE_BOND_POWER: f64 = 2.5;
const MOST_DOUBLE_BOND: f64 = 1.3;

/// Between atoms whose van der Waals spheres touch. The gap is their distance less the covalent radii.
const CONTACT: f64 = 0.0035;
const TOUCHING_GAP: f64 = 1.6;
const CONTACT_DECAY: f64 = 2.3;
const LEAST_GAP: f64 = 0.8;
/// Within a fragment, and between two.
const WIDEST_INNER_GAP: f64 = 2.0;
const WIDEST_GAP: f64 = 2.4;
/// The factor for atoms that are three bonds apart.
const VICINAL: f64 = 3.0;
/// The share that also acts across a contact between fragments, which nothing else holds in place.
const ACROSS_CONTACT: f64 = 0.3;

const HYDROGEN_BOND: f64 = 0.0136;
const HYDROGEN_BOND_GAP: f64 = 0.9;
const HYDROGEN_BOND_DECAY: f64 = 0.65;
const ACROSS_HYDROGEN_BOND: f64 = 0.4;

/// c I holds what no term does: the motions of the whole, and atoms that are far from all.
pub const SHIFT: f64 = 1e-4;
/// What c gains from the disorder of a close packing. The soft motions of a badly shaken one mean nothing, and
/// to follow them would melt it.
const DISORDER_SHIFT: f64 = 15.0;

/// w (dq/dx)(dq/dx)' for one internal coordinate q.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub coordinate: Coordinate,
    /// The places of its vectors among the links.
    pub links: [u32; 3],
    /// The square root of w.
    pub scale: f64,
}

impl Term {
    pub fn has_same_atoms(&self, other: &Self) -> bool {
        self.links == other.links && self.coordinate.vectors() == other.coordinate.vectors()
    }
}

#[derive(Default)]
pub struct ForceField {
    pub sizes: Sizes,
    pub near: Neighbours,
    bonds: Bonds,
    pub terms: Vec<Term>,
    /// The c of c I.
    pub shift: f64,
    /// Whether any atom has fewer than three bonds, and so can swing about them.
    pub has_loose_ends: bool,
    /// Scratch: (i, k) at atom j says that k bonds lead from i to j.
    paths: Vec<(usize, u8)>,
}

impl ForceField {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            sizes: Sizes::reserve(atoms)?,
            near: Neighbours::reserve(atoms)?,
            bonds: Bonds::reserve(atoms)?,
            terms: reserved(TERMS_PER_ATOM * atoms)?,
            paths: reserved(atoms)?,
            ..Self::default()
        })
    }

    /// For the positions `x`. `numbers` is empty if the elements are unknown, and `given` is the caller's angstrom.
    pub fn choose_terms(&mut self, x: &[f64], cell: &Cell, numbers: &[u8], given: Option<f64>, curved: bool) {
        let (sizes, bonds, atoms) = (&mut self.sizes, &mut self.bonds, 0..x.len() / 3);
        sizes.find(numbers, given, x, cell, &mut self.near);
        let largest = sizes.largest_radius();
        let near = self.near.find(x, cell, (2.0 * largest + WIDEST_GAP) * sizes.angstrom);
        bonds.find(near, |link| sizes.stretch(link));
        let geometry = Geometry { x, numbers, sizes, near, bonds, packed: &bonds.packed };
        self.terms.clear();
        let mut terms =
            Terms { list: &mut self.terms, most: TERMS_PER_ATOM * atoms.len(), angstrom: sizes.angstrom };
        for atom in atoms.clone() {
            geometry.add_stretches(atom, if curved { 0.0 } else { ACROSS_STRAIGHT }, &mut terms);
            geometry.add_bends(atom, &mut terms);
            geometry.add_torsions(atom, &mut terms);
        }
        geometry.add_contacts(refill(&mut self.paths, atoms.clone().map(|_| (usize::MAX, 0))), &mut terms);
        self.has_loose_ends = atoms.into_iter().any(|atom| (1..3).contains(&geometry.arms(atom).len()));
        self.shift = SHIFT + DISORDER_SHIFT * geometry.disorder();
    }

    /// The rows of A for these terms and constants at the positions `x`.
    pub fn rows(&self, x: &[f64], free: &[Vec3]) -> impl Iterator<Item = Row> {
        self.terms.iter().map(move |term| Row::new(term, &self.near.links.items, x, free))
    }
}

struct Terms<'a> {
    list: &'a mut Vec<Term>,
    most: usize,
    angstrom: f64,
}

impl Terms<'_> {
    fn add(&mut self, coordinate: Coordinate, vectors: &[usize], constant: f64) {
        if constant > 0.0 && self.list.len() < self.most {
            let links = std::array::from_fn(|k| vectors.get(k).map_or(0, |&link| link as u32));
            let unit = if coordinate.is_length() { 1.0 } else { self.angstrom };
            self.list.push(Term { coordinate, links, scale: unit * constant.sqrt() });
        }
    }

    /// A spring along `link`, and one that is the same in all directions.
    fn add_springs(&mut self, link: usize, along: f64, isotropic: f64) {
        self.add(Coordinate::Distance, &[link], along);
        (0..3).for_each(|axis| self.add(Coordinate::Separation(axis), &[link], isotropic));
    }
}

/// Bonds and other links go by their places among the links of `near`.
struct Geometry<'a> {
    x: &'a [f64],
    numbers: &'a [u8],
    sizes: &'a Sizes,
    near: &'a Groups<Link>,
    bonds: &'a Bonds,
    packed: &'a [bool],
}

impl Geometry<'_> {
    fn end(&self, link: usize) -> usize {
        self.near.items[link].to as usize
    }

    fn cosine(&self, a: usize, b: usize) -> f64 {
        let [a, b] = [a, b].map(|link| &self.near.items[link]);
        a.vector(self.x).dot(b.vector(self.x)) / (a.length * b.length)
    }

    fn is_hydrogen(&self, atom: usize) -> bool {
        self.sizes.radii[atom] < HYDROGEN_RADIUS
    }

    fn is_electronegative(&self, atom: usize) -> bool {
        self.numbers.get(atom).is_some_and(|&number| is_electronegative(number))
    }

    fn shortening(&self, bond: usize) -> f64 {
        1.0 - self.sizes.stretch(&self.near.items[bond])
    }

    /// A bond's force constant over that of one between carbon atoms.
    fn stiffness(&self, bond: usize) -> f64 {
        let size = self.sizes.sum_of_radii(&self.near.items[bond]) / CARBON_BOND;
        libm::exp(STRETCH_DECAY * self.shortening(bond).min(MOST_SHORTENING) - SIZE_POWER * libm::log(size))
    }

    /// The factor for an angle or torsion of these bonds: below 1 if they are long or breaking.
    fn softening(&self, bonds: &[usize]) -> f64 {
        bonds.iter().map(|&bond| self.stiffness(bond)).fold(1.0, f64::min)
    }

    /// The bonds of `atom`, if it has angles.
    fn arms(&self, atom: usize) -> &[usize] {
        if self.packed[atom] { &[] } else { self.bonds.of(atom) }
    }

    /// The mean over the bonds of k e^2, where e is the strain of a bond in a close packing less the mean strain.
    fn disorder(&self) -> f64 {
        let atoms = 0..self.near.count();
        let count = atoms.clone().map(|atom| self.bonds.of(atom).len()).sum::<usize>().max(1) as f64;
        let packed = atoms.filter(|&atom| self.packed[atom]).flat_map(|atom| self.bonds.of(atom));
        let mean =
            packed.clone().map(|&bond| self.shortening(bond)).sum::<f64>() / packed.clone().count() as f64;
        packed
            .map(|&bond| STRETCH * self.stiffness(bond) * (self.shortening(bond) - mean).powi(2))
            .sum::<f64>()
            / count
    }

    fn add_stretches(&self, atom: usize, across: f64, terms: &mut Terms) {
        for &bond in self.bonds.of(atom).iter().filter(|&&bond| self.near.items[bond].is_forward()) {
            let constant = STRETCH * self.stiffness(bond);
            let is_packed = self.packed[atom] || self.packed[self.end(bond)];
            terms.add_springs(bond, constant, constant * if is_packed { ACROSS_PACKED } else { across });
        }
    }

    fn add_bends(&self, atom: usize, terms: &mut Terms) {
        const NITROGEN: u8 = 7;
        let arms = self.arms(atom);
        let crowding = (FULL_VALENCE / arms.len() as f64).min(1.0).powi(2);
        for (a, b) in (0..arms.len()).flat_map(|j| (0..j).map(move |i| (arms[i], arms[j]))) {
            let hydrogens = [a, b].into_iter().filter(|&arm| self.is_hydrogen(self.end(arm))).count();
            let factor = crowding * self.softening(&[a, b]) * HYDROGEN_END.powi(hydrogens as i32);
            match self.cosine(a, b) {
                // One atom lies behind the other, and the bond to the farther is not one.
                cosine if cosine > STRAIGHT_COSINE => continue,
                cosine if cosine > -STRAIGHT_COSINE => terms.add(Coordinate::Angle, &[a, b], BEND * factor),
                _ => (0..3)
                    .for_each(|axis| terms.add(Coordinate::LinearBend(axis), &[a, b], BEND / 2.0 * factor)),
            }
            terms.add(Coordinate::Span, &[a, b], SPAN * factor);
        }
        if arms.len() == 3 {
            let is_nitrogen = self.numbers.get(atom) == Some(&NITROGEN);
            let constant = if is_nitrogen { NITROGEN_OUT_OF_PLANE } else { OUT_OF_PLANE };
            terms.add(Coordinate::OutOfPlane, arms, constant * self.softening(arms));
        }
    }

    fn add_torsions(&self, atom: usize, terms: &mut Terms) {
        const SATURATED: usize = 4;
        let valence = |atom: usize| self.bonds.of(atom).len();
        // Where all neighbours are saturated too, as in diamond, the angles leave nothing to turn.
        let is_locked =
            |atom: usize| self.bonds.of(atom).iter().all(|&bond| valence(self.end(bond)) >= SATURATED);
        for &axis in self.bonds.of(atom).iter().filter(|&&bond| self.near.items[bond].is_forward()) {
            let ends = [atom, self.end(axis)];
            if ends.iter().any(|&end| self.packed[end] || valence(end) > SATURATED)
                || ends.iter().all(|&end| is_locked(end))
            {
                continue;
            }
            let double_bond = (self.shortening(axis) / DOUBLE_BOND_SHORTENING).clamp(0.0, MOST_DOUBLE_BOND);
            let constant = match ends.map(valence) {
                [SATURATED, SATURATED] | [SATURATED, 2] | [2, SATURATED] => SATURATED_TORSION,
                [SATURATED, _] | [_, SATURATED] => FREE_TORSION,
                _ => FREE_TORSION + DOUBLE_BOND_TORSION * libm::pow(double_bond, DOUBLE_BOND_POWER),
            };
            // This leaves out the axis itself too.
            let [near, far] = ends.map(|end| {
                self.bonds.of(end).iter().filter(move |&&arm| self.cosine(arm, axis).abs() < STRAIGHT_COSINE)
            });
            let share = constant / (near.clone().count() * far.clone().count()) as f64;
            for (&a, &c) in near.flat_map(|a| far.clone().map(move |c| (a, c))) {
                terms.add(Coordinate::Torsion, &[a, axis, c], share * self.softening(&[a, axis, c]));
            }
        }
    }

    /// Pairs that no bond or angle joins.
    fn add_contacts(&self, paths: &mut [(usize, u8)], terms: &mut Terms) {
        let is_donor = |atom: usize| {
            self.is_hydrogen(atom)
                && self.bonds.of(atom).iter().any(|&bond| self.is_electronegative(self.end(bond)))
        };
        for i in 0..self.near.count() {
            self.mark_paths(i, paths);
            for place in self.near.range(i).filter(|place| !self.bonds.of(i).contains(place)) {
                let (link, j) = (&self.near.items[place], self.end(place));
                let gap = link.length / self.sizes.angstrom - self.sizes.sum_of_radii(link);
                let is_inner = self.bonds.fragments[i] == self.bonds.fragments[j];
                if !link.is_forward()
                    || gap > if is_inner { WIDEST_INNER_GAP } else { WIDEST_GAP }
                    || paths[j] == (i, 2)
                {
                    continue;
                }
                let (gap, is_vicinal) = (gap.max(LEAST_GAP), paths[j] == (i, 3));
                let contact = CONTACT * libm::exp(CONTACT_DECAY * (TOUCHING_GAP - gap));
                let mut along = if is_vicinal { VICINAL * contact } else { contact };
                let mut across = if is_inner { 0.0 } else { ACROSS_CONTACT * contact };
                if !is_vicinal
                    && [(i, j), (j, i)].iter().any(|&(h, a)| self.is_electronegative(a) && is_donor(h))
                {
                    let constant = HYDROGEN_BOND * libm::exp(HYDROGEN_BOND_DECAY * (HYDROGEN_BOND_GAP - gap));
                    along += constant;
                    across += ACROSS_HYDROGEN_BOND * constant;
                }
                terms.add_springs(place, along, across);
            }
        }
    }

    /// Marks the atoms that two or three bonds join to `atom`, by way of atoms that have angles.
    fn mark_paths(&self, atom: usize, paths: &mut [(usize, u8)]) {
        let onward = |bond: &usize| self.arms(self.end(*bond));
        let second = self.bonds.of(atom).iter().flat_map(onward);
        second.clone().flat_map(onward).for_each(|&bond| paths[self.end(bond)] = (atom, 3));
        second.for_each(|&bond| paths[self.end(bond)] = (atom, 2));
    }
}
