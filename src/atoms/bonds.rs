//! Which neighbours are bonded.

use super::lists::{Groups, refill, reserved};
use super::neighbours::{Link, MAX_NEIGHBOURS};

/// A pair is bonded up to this multiple of the sum of its covalent radii.
const LONGEST_BOND: f64 = 1.3;

/// An atom is close packed if it has more bonds than this, or if those that it is bonded to do on average.
const OCTAHEDRAL: usize = 6;

#[derive(Default)]
pub struct Bonds {
    /// Places in the links of the neighbours, by their first atom.
    places: Groups<usize>,
    /// Whether each atom is held by many distances, as in a metal, and not by the angles between a few.
    pub packed: Vec<bool>,
    /// A label for each atom, which is shared by those that a chain of bonds joins.
    pub fragments: Vec<usize>,
    /// Scratch: atoms whose bonds are still to be followed.
    pending: Vec<usize>,
}

impl Bonds {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self {
            places: Groups::reserve(atoms, MAX_NEIGHBOURS * atoms)?,
            packed: reserved(atoms)?,
            fragments: reserved(atoms)?,
            pending: reserved(atoms)?,
        })
    }

    /// `stretch` gives a link's length over the sum of the radii.
    pub fn find(&mut self, near: &Groups<Link>, stretch: impl Fn(&Link) -> f64) {
        let (atoms, bonds) = (0..near.count(), &mut self.places);
        bonds.clear();
        for atom in atoms.clone() {
            bonds.push(near.range(atom).filter(|&k| stretch(&near.items[k]) < LONGEST_BOND));
        }
        let partners = |atom: usize| bonds.of(atom).iter().map(|&k| near.items[k].to as usize);
        let is_packed = |atom: usize| {
            let onward: usize = partners(atom).map(|other| partners(other).len()).sum();
            partners(atom).len() > OCTAHEDRAL || onward > OCTAHEDRAL * partners(atom).len()
        };
        refill(&mut self.packed, atoms.clone().map(is_packed));

        let labels = refill(&mut self.fragments, atoms.clone());
        for first in atoms {
            self.pending.extend((labels[first] == first).then_some(first));
            while let Some(atom) = self.pending.pop() {
                for other in partners(atom) {
                    if other > first && labels[other] == other {
                        labels[other] = first;
                        self.pending.push(other);
                    }
                }
            }
        }
    }

    pub fn of(&self, atom: usize) -> &[usize] {
        self.places.of(atom)
    }
}
