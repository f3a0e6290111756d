//! The terms of the model Hessian, and their force constants.
//!
//! The constants are in hartree, angstrom and radian, but only their ratios matter. Most are rounded from a fit
//! to the Hessians of organic molecules and dimers under MMFF94 and GFN2-xTB. Those of contacts and close packings
//! were then adjusted by counting evaluations.

use super::bonds::Bonds;
use super::cell::Cell;
use super::coordinates::Coordinate;
use super::elements::{forms_anion, is_electronegative, is_metal};
use super::lists::{Groups, refill, reserved, room_for};
use super::neighbours::{Link, MAX_NEIGHBOURS, Neighbours};
use super::sizes::{PACKED_RADIUS, Sizes};
use std::ops::Range;

pub const SPRINGS_PER_ATOM: usize = MAX_NEIGHBOURS / 2;

/// The most terms for so many atoms. Diamond has 12 for each, and graphene 13. Any more are left out, and the torsions come last.
pub fn most_terms(atoms: usize) -> usize {
    room_for(atoms, [48, 16])
}

/// A bond between two carbon atoms: its force constant, and the sum of its radii.
const STRETCH: f64 = 0.63;
const CARBON_BOND: f64 = 1.5;
/// The constant falls exponentially as a bond is stretched, and as the square of the atoms' size (after Badger 1934).
const STRETCH_DECAY: f64 = 9.0;
/// A bond stiffens no further once it is this much shorter than the sum of its radii.
const MOST_SHORTENING: f64 = 0.6;
/// The share of a bond's constant that also acts across it: in a close packing, which has no angles; and where steps
/// are straight, and so stretch what they turn.
const ACROSS_PACKED: f64 = 0.02;
const ACROSS_STRAIGHT: f64 = 0.005;

/// Between a core and its shell, or Drude particle, which are at most so far apart.
const TIE: f64 = 1.5;
const OVERLAP: f64 = 0.25;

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
/// Between atoms of metals, if there are many. The farther contacts help a little where a metal is nearly molten, but would
/// take half of the time.
const MANY_ATOMS: usize = 1000;
const WIDEST_METAL_GAP: f64 = 1.3;
/// The factor for atoms that are three bonds apart.
const VICINAL: f64 = 3.0;
/// The share that also acts across a contact between fragments, which nothing else holds in place.
const ACROSS_CONTACT: f64 = 0.3;

/// The anions of an ionic crystal are far larger than their covalent radii, and press on each other. This is the factor on
/// their contacts, and the share of their bonds that acts across.
const ANION_CONTACT: f64 = 15.0;
const ACROSS_IONIC: f64 = 0.1;
/// A cation is far smaller than its covalent radius, so a short bond to it is not a multiple one.
const MOST_IONIC_SHORTENING: f64 = 0.05;

const HYDROGEN_BOND: f64 = 0.0136;
const HYDROGEN_BOND_GAP: f64 = 0.9;
const HYDROGEN_BOND_DECAY: f64 = 0.65;
const ACROSS_HYDROGEN_BOND: f64 = 0.4;

/// c I holds what no term does: the motions of the whole, and atoms that are far from all.
pub const SHIFT: f64 = 1e-4;
/// What c gains from the disorder of a close packing. The soft motions of a badly shaken one mean nothing, and
/// to follow them would melt it.
const DISORDER_SHIFT: f64 = 15.0;

/// w (dq/dx)(dq/dx)' for one internal coordinate q of three or four atoms.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub coordinate: Coordinate,
    /// Its vectors, by their places among the [arms](Bonds::arms).
    pub arms: [u32; 3],
    /// The origin of the first, and the end of each. An atom can occur twice, as itself and as an image.
    pub atoms: [u32; 4],
    /// The square root of w.
    pub scale: f64,
}

impl Term {
    #[inline]
    pub fn atoms(&self) -> &[u32] {
        &self.atoms[..=self.coordinate.vectors()]
    }
}

/// The same for the length of a link, and for each of the three components of its vector.
#[derive(Clone, Copy, Debug)]
pub struct Spring {
    /// Its place among the links.
    pub link: usize,
    pub along: f64,
    pub isotropic: f64,
}

#[derive(Default)]
pub struct ForceField {
    pub sizes: Sizes,
    pub near: Neighbours,
    pub bonds: Bonds,
    pub springs: Vec<Spring>,
    pub terms: Vec<Term>,
    /// The c of c I.
    pub shift: f64,
    /// Whether any atom has fewer than three bonds, and so can swing about them.
    pub has_loose_ends: bool,
    /// Scratch: that of each bond.
    stiffness: Vec<f64>,
}

impl ForceField {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            sizes: Sizes::reserve(atoms)?,
            near: Neighbours::reserve(atoms)?,
            bonds: Bonds::reserve(atoms)?,
            springs: reserved(SPRINGS_PER_ATOM * atoms)?,
            terms: reserved(most_terms(atoms))?,
            stiffness: reserved(MAX_NEIGHBOURS * atoms)?,
            ..Self::default()
        })
    }

    /// For the positions `x`. `numbers` is empty if the elements are unknown, and `given` is the caller's angstrom.
    pub fn choose_terms(&mut self, x: &[f64], cell: &Cell, numbers: &[u8], given: Option<f64>, curved: bool) {
        self.find_links(x, cell, numbers, given);
        let (sizes, near, atoms) = (&self.sizes, &self.near.links, 0..x.len() / 3);
        self.bonds.find(near, |link| sizes.stretch(link));
        let geometry = Geometry { x, numbers, sizes, near, bonds: &self.bonds, stiffness: &[] };
        let stiffness =
            refill(&mut self.stiffness, self.bonds.links(near).map(|link| geometry.stiffness_of(link)));
        let geometry = Geometry { stiffness, ..geometry };
        self.springs.clear();
        self.terms.clear();
        let mut terms = Terms { springs: &mut self.springs, list: &mut self.terms, geometry: &geometry };
        self.near.ties().for_each(|tie| terms.add_springs(tie, 0.0, TIE));
        for atom in atoms.clone() {
            geometry.add_stretches(atom, if curved { 0.0 } else { ACROSS_STRAIGHT }, &mut terms);
            geometry.add_bends(atom, &mut terms);
            geometry.add_contacts(atom, &mut terms);
        }
        atoms.clone().for_each(|atom| geometry.add_torsions(atom, &mut terms));
        self.has_loose_ends = atoms.into_iter().any(|atom| (1..3).contains(&geometry.arms(atom).len()));
        self.shift = SHIFT + DISORDER_SHIFT * geometry.disorder();
    }

    /// Finds the sizes, and the pairs that may have a term. One search does for both if the caller's elements and unit fit.
    fn find_links(&mut self, x: &[f64], cell: &Cell, numbers: &[u8], given: Option<f64>) {
        let Self { sizes, near, .. } = self;
        let reach = |sizes: &Sizes, atom: usize| {
            let radius = sizes.radii[atom];
            let is_metal = numbers.get(atom).map_or(radius == PACKED_RADIUS, |&number| is_metal(number));
            (radius + if is_metal && x.len() > 3 * MANY_ATOMS { WIDEST_METAL_GAP } else { WIDEST_GAP } / 2.0)
                * sizes.angstrom
        };
        if let Some(angstrom) = given.filter(|_| !numbers.is_empty()) {
            sizes.assume(numbers, angstrom);
            near.find_touching(x, cell, |atom| reach(sizes, atom), OVERLAP * angstrom);
            if sizes.fit(near) {
                return;
            }
        }
        sizes.find(numbers, given, x, cell, near);
        near.find_touching(x, cell, |atom| reach(sizes, atom), 0.0);
    }
}

struct Terms<'a> {
    springs: &'a mut Vec<Spring>,
    list: &'a mut Vec<Term>,
    geometry: &'a Geometry<'a>,
}

impl Terms<'_> {
    fn add<const N: usize>(&mut self, coordinate: Coordinate, bonds: [usize; N], constant: f64) {
        let geometry = self.geometry;
        if constant > 0.0 && self.list.len() < most_terms(geometry.near.count()) {
            let arms = std::array::from_fn(|k| bonds[k.min(N - 1)]);
            let [a, b, c] = arms.map(|bond| geometry.link(bond));
            let unit = if coordinate.is_length() { 1.0 } else { geometry.sizes.angstrom };
            let (arms, atoms) = (
                [(a, 0), (b, 1), (c, 2)].map(|(link, k)| geometry.bonds.arm(link, arms[k])),
                [a.from, a.to, b.to, c.to],
            );
            self.list.push(Term { coordinate, arms, atoms, scale: unit * constant.sqrt() });
        }
    }

    /// A spring along the link at this place, and one that is the same in all directions.
    fn add_springs(&mut self, link: usize, along: f64, isotropic: f64) {
        if self.springs.len() < SPRINGS_PER_ATOM * self.geometry.near.count() {
            self.springs.push(Spring { link, along, isotropic });
        }
    }
}

/// Bonds go by their numbers.
struct Geometry<'a> {
    x: &'a [f64],
    numbers: &'a [u8],
    sizes: &'a Sizes,
    near: &'a Groups<Link>,
    bonds: &'a Bonds,
    stiffness: &'a [f64],
}

impl Geometry<'_> {
    fn link(&self, bond: usize) -> &Link {
        &self.near.items[self.bonds.place(bond)]
    }

    fn end(&self, bond: usize) -> usize {
        self.link(bond).to as usize
    }

    fn cosine(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (self.link(a), self.link(b));
        a.vector(self.x).dot(b.vector(self.x)) / (a.length * b.length)
    }

    fn is_hydrogen(&self, atom: usize) -> bool {
        self.sizes.radii[atom] < HYDROGEN_RADIUS
    }

    fn is_electronegative(&self, atom: usize) -> bool {
        self.numbers.get(atom).is_some_and(|&number| is_electronegative(number))
    }

    fn forms_anion(&self, atom: usize) -> bool {
        self.numbers.get(atom).is_some_and(|&number| forms_anion(number))
    }

    fn is_anion(&self, atom: usize) -> bool {
        self.forms_anion(atom) && self.bonds.of(atom).any(|bond| self.is_ionic(self.link(bond)))
    }

    /// Whether the bond joins an anion to a close packing.
    fn is_ionic(&self, link: &Link) -> bool {
        let [a, b] = link.ends();
        [(a, b), (b, a)].iter().any(|&(anion, other)| self.bonds.packed[other] && self.forms_anion(anion))
    }

    /// A bond's force constant over that of one between carbon atoms.
    fn stiffness_of(&self, link: &Link) -> f64 {
        let (size, shortening) =
            (self.sizes.sum_of_radii(link) / CARBON_BOND, 1.0 - self.sizes.stretch(link));
        let most = if self.is_ionic(link) { MOST_IONIC_SHORTENING } else { MOST_SHORTENING };
        libm::exp(STRETCH_DECAY * shortening.min(most)) / (size * size)
    }

    fn shortening(&self, bond: usize) -> f64 {
        1.0 - self.sizes.stretch(self.link(bond))
    }

    /// The factor for an angle or torsion of these bonds: below 1 if they are long or breaking.
    fn softening(&self, bonds: &[usize]) -> f64 {
        bonds.iter().map(|&bond| self.stiffness[bond]).fold(1.0, f64::min)
    }

    /// The bonds of `atom`, if it has angles.
    fn arms(&self, atom: usize) -> Range<usize> {
        if self.bonds.packed[atom] { 0..0 } else { self.bonds.of(atom) }
    }

    /// The mean over the bonds of k e^2, where e is the strain of a bond in a close packing less the mean strain.
    fn disorder(&self) -> f64 {
        let atoms = (0..self.near.count()).filter(|&atom| self.bonds.packed[atom]);
        let packed = atoms.flat_map(|atom| self.bonds.of(atom));
        let mean =
            packed.clone().map(|bond| self.shortening(bond)).sum::<f64>() / packed.clone().count() as f64;
        packed
            .map(|bond| STRETCH * self.stiffness[bond] * (self.shortening(bond) - mean).powi(2))
            .sum::<f64>()
            / self.stiffness.len().max(1) as f64
    }

    fn add_stretches(&self, atom: usize, across: f64, terms: &mut Terms) {
        for bond in self.bonds.of(atom).filter(|&bond| self.link(bond).is_forward()) {
            let constant = STRETCH * self.stiffness[bond];
            let across = match () {
                () if self.is_ionic(self.link(bond)) => ACROSS_IONIC,
                () if self.bonds.packed[atom] || self.bonds.packed[self.end(bond)] => ACROSS_PACKED,
                () => across,
            };
            terms.add_springs(self.bonds.place(bond), constant, constant * across);
        }
    }

    fn add_bends(&self, atom: usize, terms: &mut Terms) {
        const NITROGEN: u8 = 7;
        let arms = self.arms(atom);
        let crowding = (FULL_VALENCE / arms.len() as f64).min(1.0).powi(2);
        for (a, b) in arms.clone().flat_map(|b| (arms.start..b).map(move |a| (a, b))) {
            let hydrogens = [a, b].into_iter().filter(|&arm| self.is_hydrogen(self.end(arm))).count();
            let factor = crowding * self.softening(&[a, b]) * HYDROGEN_END.powi(hydrogens as i32);
            match self.cosine(a, b) {
                // One atom lies behind the other, and the bond to the farther is not one.
                cosine if cosine > STRAIGHT_COSINE => continue,
                cosine if cosine > -STRAIGHT_COSINE => terms.add(Coordinate::Angle, [a, b], BEND * factor),
                _ => (0..3)
                    .for_each(|axis| terms.add(Coordinate::LinearBend(axis), [a, b], BEND / 2.0 * factor)),
            }
            terms.add(Coordinate::Span, [a, b], SPAN * factor);
        }
        if arms.len() == 3 {
            let is_nitrogen = self.numbers.get(atom) == Some(&NITROGEN);
            let constant = if is_nitrogen { NITROGEN_OUT_OF_PLANE } else { OUT_OF_PLANE };
            let arms = [0, 1, 2].map(|k| arms.start + k);
            terms.add(Coordinate::OutOfPlane, arms, constant * self.softening(&arms));
        }
    }

    fn add_torsions(&self, atom: usize, terms: &mut Terms) {
        const SATURATED: usize = 4;
        let valence = |atom: usize| self.bonds.of(atom).len();
        // Where all neighbours are saturated too, as in diamond, the angles leave nothing to turn.
        let is_locked = |atom: usize| self.bonds.of(atom).all(|bond| valence(self.end(bond)) >= SATURATED);
        for axis in self.arms(atom).filter(|&bond| self.link(bond).is_forward()) {
            let ends = [atom, self.end(axis)];
            if ends.iter().any(|&end| self.bonds.packed[end] || valence(end) > SATURATED)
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
                let mut arms =
                    self.bonds.of(end).filter(|&arm| self.cosine(arm, axis).abs() < STRAIGHT_COSINE).fuse();
                [(); SATURATED].map(|()| arms.next()).into_iter().flatten()
            });
            let share = constant / (near.clone().count() * far.clone().count()) as f64;
            for a in near {
                for c in far.clone() {
                    terms.add(Coordinate::Torsion, [a, axis, c], share * self.softening(&[a, axis, c]));
                }
            }
        }
    }

    /// Pairs that no bond or angle joins.
    fn add_contacts(&self, i: usize, terms: &mut Terms) {
        let is_donor = |atom: usize| {
            self.is_hydrogen(atom) && self.bonds.of(atom).any(|bond| self.is_electronegative(self.end(bond)))
        };
        let is_anion = self.is_anion(i);
        for (place, apart) in self.near.range(i).zip(self.bonds.steps_from(i, self.near)) {
            let link = &self.near.items[place];
            if apart <= 2 || !link.is_forward() {
                continue;
            }
            let (j, gap) =
                (link.to as usize, link.length / self.sizes.angstrom - self.sizes.sum_of_radii(link));
            let is_inner = self.bonds.is_within_fragment(link);
            if is_inner && gap > WIDEST_INNER_GAP {
                continue;
            }
            let (gap, is_vicinal) = (gap.max(LEAST_GAP), apart == 3);
            let contact = CONTACT * libm::exp(CONTACT_DECAY * (TOUCHING_GAP - gap));
            let mut along = match () {
                () if is_anion && self.is_anion(j) => ANION_CONTACT * contact,
                () if is_vicinal => VICINAL * contact,
                () => contact,
            };
            let mut across = if is_inner { 0.0 } else { ACROSS_CONTACT * contact };
            if !is_vicinal && [(i, j), (j, i)].iter().any(|&(h, a)| self.is_electronegative(a) && is_donor(h))
            {
                let constant = HYDROGEN_BOND * libm::exp(HYDROGEN_BOND_DECAY * (HYDROGEN_BOND_GAP - gap));
                along += constant;
                across += ACROSS_HYDROGEN_BOND * constant;
            }
            terms.add_springs(place, along, across);
        }
    }
}
