//! Finds the lattice vectors of a periodic solid from one set of positions and forces.
//!
//! [Springs](super::springs) explain most of the forces in a solid, but not at a face of its cell, where the bonds to the
//! images are lacking. A lattice vector lays the solid against itself so that those bonds explain the rest. Geometry
//! alone could not tell such a face from a surface, nor the true vector from one that is a site aside.
//!
//! But faces that bear no force, as those of a perfect crystal around a defect, are no surfaces. There the vector that
//! makes the most bonds is taken.

use super::bonds::{APART, Bonds};
use super::places::Places;
use super::springs::{Fit, Pull};
use crate::atoms::cell::Cell;
use crate::atoms::vector::{Mat3, Vec3};
use crate::heap;
use std::collections::HashSet;

/// Fewer atoms have too few bonds to tell by. More take too long to compare.
const COUNTS: std::ops::RangeInclusive<usize> = 16..=1_000_000;
const ROOM_PER_ATOM: usize = 256;

/// In distances to the nearest neighbour, which are the unit of length here.
const LONGEST_BOND: f64 = 1.3;

/// Of the atoms that most seem to lack a bond: so many seek a partner across the cell, among so many others; and so
/// many judge each vector that this gives. The best few vectors are judged by all the atoms.
const SEEKERS: usize = 8;
const PARTNERS: usize = 1024;
const JUDGES: usize = 96;
const FINALISTS: usize = 8;

/// Of the correction of a vector by the forces: it serves directions in which no bond points; and a longer one is void.
const DAMPING: f64 = 2.0;
const LONGEST_CORRECTION: f64 = 0.1;

/// A cut through a solid of length L severs about 0.5 / L of its bonds. Images that touch at an edge make fewer than this.
const WHOLE_FACE: f64 = 0.25;

/// The least that a new bond takes from the imbalance of its atom, on average.
const FILLING: f64 = 0.2;

/// Of vectors that serve a perfect crystal equally well, the one that does most without the others is the likeliest, and then the shortest.
const TIE_BREAK: f64 = 1e-4;

/// A vector must explain as much as is left unexplained at so many atoms.
const CONVINCING: f64 = 4.0;
const CONVINCING_AFTER_ONE: f64 = 2.0;

/// The most that a cell may leave of the squares of the forces, or of the imbalance of the bonds.
const MOST_UNEXPLAINED: f64 = 0.6;
const MOST_IMBALANCE: f64 = 0.2;

/// The faces bear no force if the median one on an atom that lacks bonds is below this share of the largest.
const QUIET: f64 = 0.05;

pub enum Finding {
    Cell([[f64; 3]; 3]),
    /// There seem to be images, but no cell explains the forces.
    Doubt,
    Nothing,
}

/// The force on a frozen atom is not known. `nearest` is the usual distance to a nearest neighbour.
pub fn find(atoms: impl ExactSizeIterator<Item = (Vec3, Option<Vec3>)>, nearest: f64) -> Finding {
    if !(COUNTS.contains(&atoms.len()) && heap::has_room(ROOM_PER_ATOM * atoms.len())) {
        return Finding::Nothing;
    }
    let (positions, mut forces): (Vec<_>, Vec<_>) = atoms.map(|(at, force)| (at / nearest, force)).unzip();
    let largest =
        forces.iter().flatten().flat_map(|force| force.0).fold(0.0, |most: f64, it| most.max(it.abs()));
    forces.iter_mut().flatten().for_each(|force| *force = *force / largest);
    let Some(places) = Places::new(positions, LONGEST_BOND) else { return Finding::Nothing };
    let Some(bonds) = Bonds::of(&places) else { return Finding::Nothing };

    let mut search = Search::new(places, bonds, forces);
    let imbalance = search.imbalance();
    search.run();
    let is_explained = match search.is_quiet {
        true => search.lattice.len() == 3 && search.imbalance() < MOST_IMBALANCE * imbalance,
        false => search.fit().unexplained() < MOST_UNEXPLAINED,
    };
    match () {
        () if search.lattice.is_empty() => Finding::Nothing,
        () if is_explained => Finding::Cell(search.cell().map(|vector| (Vec3(vector) * nearest).0)),
        () => Finding::Doubt,
    }
}

struct Search {
    places: Places,
    bonds: Bonds,
    forces: Vec<Option<Vec3>>,
    is_quiet: bool,
    lattice: Vec<Vec3>,
    /// Of the bonds that are known.
    pulls: Vec<Pull>,
}

impl Search {
    fn new(places: Places, bonds: Bonds, forces: Vec<Option<Vec3>>) -> Self {
        let pull = |(atom, &position)| {
            let mut pull = Pull::default();
            places.visit(position, |other, bond| {
                _ = (other != atom).then(|| pull.add_bond(bond, bonds.length))
            });
            pull
        };
        let pulls: Vec<_> = places.positions.iter().enumerate().map(pull).collect();
        let lacking =
            || pulls.iter().zip(&forces).filter_map(|(pull, force)| force.filter(|_| pull.imbalance() > 0.5));
        let is_quiet = 2 * lacking().filter(|force| force.norm() < QUIET).count() > lacking().count();
        Self { places, bonds, forces, is_quiet, lattice: Vec::new(), pulls }
    }

    fn run(&mut self) {
        while let Some(vector) = (self.lattice.len() < 3).then(|| self.next_vector()).flatten() {
            let images = self.images_with(vector);
            for atom in 0..self.pulls.len() {
                self.pulls[atom] = self.pull_with(atom, &images).unwrap_or(self.pulls[atom]);
            }
            self.lattice.push(vector);
        }
    }

    fn cell(&self) -> [[f64; 3]; 3] {
        std::array::from_fn(|k| self.lattice.get(k).copied().unwrap_or_default().0)
    }

    fn imbalance(&self) -> f64 {
        self.pulls.iter().map(|pull| pull.imbalance()).sum()
    }

    fn fit(&self) -> Fit {
        let known =
            self.forces.iter().zip(&self.pulls).filter_map(|(&force, &pull)| Some(Fit::of(force?, pull)));
        known.fold(Fit::default(), |sum, fit| sum + fit)
    }

    /// The images next to the solid that the lattice gains by `vector`, without their opposites.
    fn images_with(&self, vector: Vec3) -> Vec<Vec3> {
        self.lattice.iter().fold(vec![vector], |images, &known| {
            images.iter().flat_map(|&image| [image, image + known, image - known]).collect()
        })
    }

    /// Visits the bonds from `atom` to the `images` and their opposites, with the sign of the image. `None` if the atom
    /// lies on top of another there.
    fn visit_bonds(&self, atom: usize, images: &[Vec3], mut visitor: impl FnMut(Vec3, f64)) -> Option<()> {
        let mut fits = true;
        for (&image, sign) in images.iter().flat_map(|image| [(image, 1.0), (image, -1.0)]) {
            self.places.visit(self.places.positions[atom] - image * sign, |_, bond| {
                fits &= bond.norm() > APART;
                visitor(bond, sign);
            });
        }
        fits.then_some(())
    }

    fn pull_with(&self, atom: usize, images: &[Vec3]) -> Option<Pull> {
        let mut pull = self.pulls[atom];
        self.visit_bonds(atom, images, |bond, _| pull.add_bond(bond, self.bonds.length)).map(|()| pull)
    }

    /// The move of the `images` after which the new bonds of the `judges` are the usual ones on average.
    fn move_by_bonds(&self, images: &[Vec3], judges: &[usize]) -> Option<Vec3> {
        let (mut deviations, mut count) = (Vec3::ZERO, 0.0);
        for &atom in judges {
            self.visit_bonds(atom, images, |bond, sign| {
                (deviations, count) = (deviations + self.bonds.deviation(bond) * sign, count + 1.0);
            })?;
        }
        (count > 0.0).then(|| -deviations / count)
    }

    /// The move of the `images` that explains the forces best, by a step of Gauss and Newton.
    fn move_by_forces(&self, images: &[Vec3], fit: Fit) -> Option<Vec3> {
        let (mut normal, mut descent, stiffness) = (Mat3::scalar(DAMPING), Vec3::ZERO, fit.stiffness());
        for (atom, force) in self.forces.iter().enumerate().filter_map(|(atom, &force)| Some((atom, force?)))
        {
            let mut slope = Mat3::default();
            self.visit_bonds(atom, images, |bond, sign| slope.add_outer(bond.unit() * sign, bond.unit()))?;
            slope.0.iter().for_each(|&row| normal.add_outer(row, row));
            descent += slope.times(fit.residual(force, self.pull_with(atom, images)?)) / stiffness;
        }
        Some(normal.reciprocal().times(descent)).filter(|step| step.norm() < LONGEST_CORRECTION)
    }

    /// The merit of the `images`, and the bonds that the `judges` gain by them. Unless the faces are quiet, the merit is
    /// the share that those explain of what the `fit` leaves.
    fn merit(&self, images: &[Vec3], judges: &[usize], fit: Fit) -> Option<(f64, f64)> {
        let (mut new_fit, mut gained, mut relief) = (fit, 0, 0.0);
        for &atom in judges {
            let (old, new) = (self.pulls[atom], self.pull_with(atom, images)?);
            (gained, relief) = (gained + new.bonds - old.bonds, relief + old.imbalance() - new.imbalance());
            new_fit = self.forces[atom]
                .map_or(new_fit, |force| new_fit + Fit::of(force, new) - Fit::of(force, old));
        }
        let merit =
            if self.is_quiet { gained as f64 } else { 1.0 - new_fit.unexplained() / fit.unexplained() };
        // Bonds that fill no gaps lead into the holes of an open lattice.
        (relief > FILLING * gained as f64).then_some((merit, gained as f64))
    }

    /// Each lays an empty site next to one of the first `suspects` on another of them that lacks the same bond.
    fn candidates(&self, suspects: &[usize]) -> Vec<Vec3> {
        let (mut seen, mut vectors, images) = (HashSet::new(), Vec::new(), self.images_with(Vec3::ZERO));
        let is_empty = |site: Vec3| {
            let mut is_empty = true;
            images
                .iter()
                .for_each(|&image| self.places.visit(site - image, |_, gap| is_empty &= gap.norm() > APART));
            is_empty
        };
        let positions = |most: usize| suspects.iter().take(most).map(|&atom| self.places.positions[atom]);
        for &bond in &self.bonds.vectors {
            let sites: Vec<_> = positions(SEEKERS).map(|it| it + bond).filter(|&it| is_empty(it)).collect();
            for partner in positions(PARTNERS).filter(|&it| !sites.is_empty() && is_empty(it - bond)) {
                let is_new =
                    |vector: &Vec3| seen.insert(vector.0.map(|length| (4.0 * length).round() as i64));
                vectors.extend(sites.iter().map(|&site| site - partner).filter(is_new));
            }
        }
        vectors
    }

    /// All the atoms; first those that most seem to lack a bond.
    fn suspects(&self, fit: Fit) -> Vec<usize> {
        let suspicion = |(pull, force): (&Pull, &Option<Vec3>)| match force {
            Some(force) if !self.is_quiet => fit.residual(*force, *pull).norm() * pull.imbalance().min(0.5),
            _ if self.is_quiet => pull.imbalance(),
            _ => 0.0,
        };
        let suspicions: Vec<_> = self.pulls.iter().zip(&self.forces).map(suspicion).collect();
        let mut atoms: Vec<_> = (0..suspicions.len()).collect();
        atoms.sort_by(|&a, &b| suspicions[b].total_cmp(&suspicions[a]));
        atoms
    }

    fn next_vector(&self) -> Option<Vec3> {
        let (fit, span) = (self.fit(), Cell::new(self.cell()).ok()?);
        let suspects = self.suspects(fit);
        let judges = &suspects[..JUDGES.min(suspects.len())];
        let leaves_span = |vector: &Vec3| {
            span.basis.0[span.periods..].iter().map(|normal| normal.dot(*vector).powi(2)).sum::<f64>() > 1.0
        };
        let candidates = self.candidates(&suspects).into_iter().filter(leaves_span);
        let judged = |vector: Vec3| {
            let vector = vector + self.move_by_bonds(&[vector], judges)?;
            Some((vector, self.merit(&[vector], judges, fit)?.0 - TIE_BREAK * vector.norm()))
        };
        let mut ranked: Vec<_> = candidates.filter_map(judged).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut finalists: Vec<(Vec3, f64)> = Vec::new();
        for (vector, merit) in ranked {
            let is_like = |&(other, _): &(Vec3, f64)| {
                [other, -other].iter().any(|&it| span.centred(it - vector).norm() < APART / 2.0)
            };
            if finalists.len() < FINALISTS && !finalists.iter().any(is_like) {
                finalists.push((vector, merit));
            }
        }
        let bonds = self.pulls.iter().map(|pull| pull.bonds).sum::<usize>() as f64;
        let judged = finalists.into_iter().filter_map(|(vector, alone)| {
            let vector = vector + self.move_by_bonds(&self.images_with(vector), &suspects)?;
            let correction = self.move_by_forces(&self.images_with(vector), fit).filter(|_| !self.is_quiet);
            let vector = vector + correction.unwrap_or_default();
            let (merit, gained) = self.merit(&self.images_with(vector), &suspects, fit)?;
            (gained * vector.norm() > WHOLE_FACE * bonds).then_some((vector, merit + TIE_BREAK * alone))
        });
        let (vector, merit) = judged.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let weight = if self.is_quiet { 1 } else { self.forces.iter().flatten().count() };
        (merit * weight as f64 > if self.lattice.is_empty() { CONVINCING } else { CONVINCING_AFTER_ONE })
            .then_some(vector)
    }
}
