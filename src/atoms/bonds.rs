//! Which neighbours are bonded. An image of an atom counts as another atom, so that a crystal has the same bonds,
//! molecules and layers in any of its cells.

use super::lists::{Groups, refill, reserved};
use super::neighbours::{Link, MAX_NEIGHBOURS};
use super::vector::{Mat3, Vec3};
use std::ops::Range;

/// A pair is bonded up to this multiple of the sum of its covalent radii.
const LONGEST_BOND: f64 = 1.3;

/// An atom is close packed if it has more bonds than this, or if those that it is bonded to do on average.
const OCTAHEDRAL: usize = 6;

/// An atom's place in its fragment, which is all that a chain of bonds joins to it.
#[derive(Clone, Copy)]
struct Member {
    fragment: usize,
    /// The lattice vector of the image that is joined to the fragment's first atom.
    image: Vec3,
}

#[derive(Default)]
pub struct Bonds {
    /// Places in the links of the neighbours, by their first atom.
    places: Groups<u32>,
    /// Whether each atom is held by many distances, as in a metal, and not by the angles between a few.
    pub packed: Vec<bool>,
    members: Vec<Member>,
    /// For each fragment, the projector onto the directions in which it does not go on for ever: all for a molecule, and
    /// one for a layer.
    finite: Vec<Mat3>,
    /// Scratch: atoms whose bonds are still to be followed.
    pending: Vec<usize>,
}

/// Whether a sum of lattice vectors is zero, but for rounding. The `link` gives a length to judge by.
fn is_zero(vector: Vec3, link: &Link) -> bool {
    vector.dot(vector) < 1e-6 * link.length * link.length
}

impl Bonds {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            places: Groups::reserve(atoms, MAX_NEIGHBOURS * atoms)?,
            packed: reserved(atoms)?,
            members: reserved(atoms)?,
            finite: reserved(atoms)?,
            pending: reserved(atoms)?,
        })
    }

    /// `stretch` gives a link's length over the sum of the radii.
    pub fn find(&mut self, near: &Groups<Link>, stretch: impl Fn(&Link) -> f64) {
        let (atoms, bonds) = (0..near.count(), &mut self.places);
        bonds.clear();
        for atom in atoms.clone() {
            bonds
                .push(near.range(atom).filter(|&k| stretch(&near.items[k]) < LONGEST_BOND).map(|k| k as u32));
        }
        let partners = |atom: usize| bonds.of(atom).iter().map(|&k| near.items[k as usize].to as usize);
        let onward = |atom: usize| partners(atom).map(|other| partners(other).len()).sum::<usize>();
        let is_packed = |atom: usize| {
            partners(atom).len() > OCTAHEDRAL || onward(atom) > OCTAHEDRAL * partners(atom).len()
        };
        refill(&mut self.packed, atoms.map(is_packed));
        self.find_fragments(near);
    }

    fn find_fragments(&mut self, near: &Groups<Link>) {
        const UNSEEN: Member = Member { fragment: usize::MAX, image: Vec3::ZERO };
        let members = refill(&mut self.members, std::iter::repeat_n(UNSEEN, near.count()));
        self.finite.clear();
        for first in 0..near.count() {
            if members[first].fragment != UNSEEN.fragment {
                continue;
            }
            let (fragment, mut finite) = (self.finite.len(), Mat3::IDENTITY);
            members[first].fragment = fragment;
            self.pending.push(first);
            while let Some(atom) = self.pending.pop() {
                for link in self.places.of(atom).iter().map(|&k| &near.items[k as usize]) {
                    let image = members[atom].image + link.offset;
                    let other = &mut members[link.to as usize];
                    if other.fragment == UNSEEN.fragment {
                        *other = Member { fragment, image };
                        self.pending.push(link.to as usize);
                    }
                    let period = finite.times(image - other.image);
                    if !is_zero(period, link) {
                        finite = finite - Mat3::outer(period.unit(), period.unit());
                    }
                }
            }
            self.finite.push(finite);
        }
    }

    /// The bonds are numbered in the order of their first atoms.
    pub fn of(&self, atom: usize) -> Range<usize> {
        self.places.range(atom)
    }

    /// That of a bond among the links of the neighbours.
    pub fn place(&self, bond: usize) -> usize {
        self.places.items[bond] as usize
    }

    pub fn links<'a>(&'a self, near: &'a Groups<Link>) -> impl Iterator<Item = &'a Link> {
        self.places.items.iter().map(|&k| &near.items[k as usize])
    }

    pub fn is_within_fragment(&self, link: &Link) -> bool {
        let [from, to] = link.ends().map(|atom| self.members[atom]);
        from.fragment == to.fragment
            && is_zero(self.finite[from.fragment].times(from.image + link.offset - to.image), link)
    }

    /// For each link of `atom`, the least number of bonds that lead along it by way of atoms that have angles; or 4, if
    /// that is more than 3.
    pub fn steps_from(&self, atom: usize, near: &Groups<Link>) -> [u8; MAX_NEIGHBOURS] {
        const SLOTS: usize = 256;
        let (own, mut steps) = (near.of(atom), [4; MAX_NEIGHBOURS]);
        self.of(atom).for_each(|bond| steps[self.place(bond) - near.starts[atom]] = 1);
        let bonds = |atom: usize| self.places.of(atom).iter().map(|&k| &near.items[k as usize]);
        let onward =
            |link: &Link| Some(link.to as usize).filter(|&end| !self.packed[end]).into_iter().flat_map(bonds);
        if bonds(atom).all(|link| self.packed[link.to as usize]) {
            return steps;
        }
        // A bit for each link, in a table that is hashed by its end.
        let mut ending_at = [0_u32; SLOTS];
        own.iter().enumerate().for_each(|(k, link)| ending_at[link.to as usize % SLOTS] |= 1 << k);
        let mut reach = |last: &Link, offset: Vec3, count: u8| {
            let mut links = ending_at[last.to as usize % SLOTS];
            while links != 0 {
                let k = links.trailing_zeros() as usize;
                if own[k].to == last.to && is_zero(own[k].offset - offset, last) {
                    steps[k] = steps[k].min(count);
                }
                links &= links - 1;
            }
        };
        bonds(atom).for_each(|first| {
            onward(first).for_each(|second| {
                let offset = first.offset + second.offset;
                reach(second, offset, 2);
                onward(second).for_each(|third| reach(third, offset + third.offset, 3));
            });
        });
        steps
    }
}
