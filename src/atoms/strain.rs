//! The variables of a cell that may change.
//!
//! An atom is at F u, where u is its place in the cell of the start, and F = I + sum e_k B_k. The B_k are an orthogonal
//! basis of the free strains. They are symmetric, so the cell does not rotate; and they are in Cartesian terms, so nothing
//! depends on which lattice vectors the caller has chosen. If the volume is to stay, F is scaled to keep it.

use super::Atoms;
use super::cell::Cell;
use super::vector::{Mat3, Vec3};
use crate::Result;
use crate::error::refuse;
use crate::options::COMPONENTS;

pub const MOST_STRAINS: usize = 6;

/// The distance between neighbours, in angstrom.
const SPACING: f64 = 2.0;

/// A unit matrix counts as lying in a span if less than this is left of it.
const IN_SPAN: f64 = 1e-3;

/// Orthonormal matrices.
#[derive(Clone, Copy, Debug, Default)]
struct Span {
    basis: [Mat3; MOST_STRAINS],
    count: usize,
}

impl Span {
    /// That of some symmetric `matrices`, by Gram and Schmidt. They have a norm of about 1, or less.
    fn of(matrices: impl Iterator<Item = Mat3>) -> Self {
        matrices.fold(Self::default(), |mut span, matrix| {
            let rest = matrix - span.project(&matrix);
            if rest.norm() > IN_SPAN && span.count < MOST_STRAINS {
                span.basis[span.count] = rest * rest.norm().recip();
                span.count += 1;
            }
            span
        })
    }

    fn project(&self, matrix: &Mat3) -> Mat3 {
        self.basis[..self.count].iter().fold(Mat3::default(), |sum, unit| sum + *unit * unit.dot(matrix))
    }
}

/// The unit strain of a component such as `xy`.
fn unit_strain(name: &str) -> Mat3 {
    let [a, b] = [0, 1].map(|k| Vec3::AXES[usize::from(name.as_bytes()[k] - b'x')]);
    let strain = Mat3::outer(a, b).symmetric_part();
    strain * strain.norm().recip()
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Strain {
    free: Span,
    /// The projector onto the lattice, and its rank.
    periodic: Mat3,
    pub periods: usize,
    keeps_volume: bool,
    /// That of the start. For a sheet it is an area, and for a wire a length.
    pub volume: f64,
    /// That between neighbours, in the units of x.
    pub spacing: f64,
    /// The e of a unit strain. It stretches all the bonds, so it counts as a move of each atom by its `spacing`.
    length: f64,
}

impl Strain {
    /// Refuses a freedom that the cell of the `atoms` does not have.
    pub fn of(atoms: &Atoms) -> Result<Self> {
        let (cell, freedom) = (Cell::new(atoms.cell)?, atoms.freedom);
        let periods = cell.periods;
        let periodic =
            cell.basis.0[periods..].iter().fold(Mat3::IDENTITY, |rest, &open| rest - Mat3::outer(open, open));
        let dilation = periodic * (periods as f64).sqrt().recip();
        let in_lattice = |name: &str| periodic * unit_strain(name) * periodic;
        let is_open = |name: &&str| (unit_strain(name) - in_lattice(name)).norm() > IN_SPAN;
        let free = match freedom {
            "none" => Span::default(),
            _ if periods == 0 => {
                return refuse!(
                    BadArgument,
                    "The option cell_freedom is {freedom}, but the relaxation was created without a cell."
                );
            }
            "all" => Span::of(COMPONENTS.into_iter().map(in_lattice)),
            "volume" => Span::of([dilation].into_iter()),
            "shape" => {
                Span::of(COMPONENTS.into_iter().map(in_lattice).map(|it| it - dilation * dilation.dot(&it)))
            }
            _ => match freedom.split(',').find(is_open) {
                Some(name) => {
                    return refuse!(
                        BadArgument,
                        "The option cell_freedom has {name}, but the cell is not periodic that way."
                    );
                }
                None => Span::of(freedom.split(',').map(in_lattice)),
            },
        };
        let (volume, count) =
            (if periods > 0 { cell.basis.determinant().abs() } else { 0.0 }, atoms.count as f64);
        let by_volume = libm::pow(volume / count, (periods as f64).recip());
        let spacing = atoms.given_angstrom().map_or(by_volume, |angstrom| SPACING * angstrom);
        let keeps_volume = freedom == "shape";
        Ok(Self { free, periodic, periods, keeps_volume, volume, spacing, length: spacing * count.sqrt() })
    }

    /// That of the `atoms`, whose cell and freedom have been checked.
    pub fn checked(atoms: &Atoms) -> Self {
        Self::of(atoms).unwrap_or_default()
    }

    /// How many variables it has.
    pub fn count(&self) -> usize {
        self.free.count
    }

    /// Whether the `rotation` takes free strains to free strains.
    pub fn is_kept_by(&self, &rotation: &Mat3) -> bool {
        let turned =
            self.free.basis[..self.count()].iter().map(|&strain| rotation * strain * rotation.transposed());
        turned.into_iter().all(|strain| (strain - self.free.project(&strain)).norm() < IN_SPAN)
    }

    /// For these values of them.
    pub fn at(&self, e: &[f64]) -> Deformation {
        let mut rates = self.free.basis;
        rates[..e.len()].iter_mut().for_each(|rate| *rate = *rate * self.length.recip());
        let mut map = rates.iter().zip(e).fold(Mat3::IDENTITY, |sum, (rate, &e)| sum + *rate * e);
        if self.keeps_volume {
            // F = G / det(G)^(1/d) within the lattice, and d log det(G) = G^-T : dG.
            let (share, reciprocal) = ((self.periods as f64).recip(), map.reciprocal());
            let (factor, within) = (libm::pow(map.determinant(), -share), map * self.periodic);
            rates = rates.map(|rate| (rate - within * (share * reciprocal.dot(&rate))) * factor);
            map = map + within * (factor - 1.0);
        }
        let (inverse, volume) = (map.reciprocal().transposed(), self.volume * map.determinant());
        Deformation { map, inverse, volume, rates, count: e.len() }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Deformation {
    /// F, which is symmetric, and its inverse.
    pub map: Mat3,
    pub inverse: Mat3,
    pub volume: f64,
    rates: [Mat3; MOST_STRAINS],
    count: usize,
}

impl Deformation {
    /// dF/de for each variable. There are none if the cell is fixed.
    pub fn rates(&self) -> &[Mat3] {
        &self.rates[..self.count]
    }

    /// dF/de F^-1: the strain of the present cell for each variable.
    pub fn strains(&self) -> impl Iterator<Item = Mat3> {
        self.rates().iter().map(|&rate| rate * self.inverse)
    }

    /// The size of the strain that a `change` of the variables adds. Below 1 it cannot collapse the cell.
    pub fn strain_of(&self, change: &[f64]) -> f64 {
        // The change may be too long or short to square.
        let size = change.iter().fold(f64::MIN_POSITIVE, |size, change| change.abs().max(size));
        size * self
            .strains()
            .zip(change)
            .fold(Mat3::default(), |sum, (strain, e)| sum + strain * (e / size))
            .norm()
    }

    /// The derivatives by the variables of an energy that has this `stress`.
    pub fn gradient(&self, stress: Mat3) -> impl Iterator<Item = f64> {
        self.strains().map(move |strain| self.volume * stress.dot(&strain))
    }

    /// The part of a `stress` that the free strains can relieve.
    pub fn free_part(&self, stress: &Mat3) -> Mat3 {
        Span::of(self.strains().map(|strain| strain.symmetric_part() * strain.norm().recip())).project(stress)
    }

    /// Replaces the atoms' part of `v` by its product with F, or with the inverse.
    pub fn deform(&self, v: &mut [f64]) {
        self.multiply(&self.map, v);
    }

    pub fn undeform(&self, v: &mut [f64]) {
        self.multiply(&self.inverse, v);
    }

    fn multiply(&self, matrix: &Mat3, v: &mut [f64]) {
        if self.count > 0 {
            (0..(v.len() - self.count) / 3)
                .for_each(|atom| matrix.times(Vec3::of(v, atom)).write_to(v, atom));
        }
    }

    /// The lattice vectors of the start, deformed.
    pub fn cell(&self, start: [[f64; 3]; 3]) -> [[f64; 3]; 3] {
        start.map(|vector| self.map.times(Vec3(vector)).0)
    }
}
