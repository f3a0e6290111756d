//! The model Hessian P = A'A of one geometry, and its inverse.
//!
//! Its variables are those of the atoms, and then those of the [strain](super::strain) if the cell is free.

use super::Atoms;
use super::border::Border;
use super::cell::Cell;
use super::chebyshev::Chebyshev;
use super::cholesky::Factor;
use super::curve::Transport;
use super::force_field::{ForceField, SHIFT};
use super::jacobian::Jacobian;
use super::lists::{refill, reserved};
use super::matrix::Matrix;
use super::ordering::Ordering;
use super::strain::{Deformation, Strain};
use crate::linalg::Workers;
use crate::linalg::dense::inner;

const MOST_ATOMS_TO_FACTOR: usize = 5000;

/// Atoms are never this many bond lengths from all others.
const WIDEST_SPACING: f64 = 10.0;

/// Even in a long chain a bond is more than this share of the mean spacing.
const LEAST_UNIT: f64 = 1e-3;

/// The unit that was `found` from the nearest neighbours is far too short where particles lie on top of each other, as
/// a core and its shell do, or if the cell is wrong. So a `given` unit holds unless the atoms would be too sparse by it,
/// or so dense that their mean `spacing` is below an angstrom.
fn unit_of_steps(given: Option<f64>, found: f64, spacing: f64) -> f64 {
    match given {
        Some(given) if given <= spacing.max(found) => given.max(found / WIDEST_SPACING),
        _ if found < LEAST_UNIT * spacing => spacing / WIDEST_SPACING,
        _ => found,
    }
}

/// The edge of the cube that each atom would have, in a cube of their whole extent.
fn mean_spacing(x: &[f64]) -> f64 {
    let extent = |axis: usize| {
        let coordinates = x[axis..].iter().copied().step_by(3);
        coordinates.clone().fold(f64::MIN, f64::max) - coordinates.fold(f64::MAX, f64::min)
    };
    extent(0).max(extent(1)).max(extent(2)) / libm::cbrt((x.len() / 3) as f64)
}

/// A at some positions, and the factors of A'A.
#[derive(Default)]
pub struct Factored {
    pub jacobian: Jacobian,
    pub factor: Factor,
    border: Border,
}

impl Factored {
    /// With room to factor the part of the atoms if there are few enough.
    pub fn reserve(atoms: usize, strains: usize) -> Option<Self> {
        let (jacobian, border) = (Jacobian::reserve(atoms, strains > 0)?, Border::reserve(atoms, strains)?);
        Some(Self { jacobian, factor: Factor::reserve(to_factor(atoms))?, border })
    }

    /// From the `matrix` of its Jacobian. False unless A'A is positive definite.
    pub fn compute(&mut self, matrix: &Matrix, ordering: &Ordering, free: &[f64]) -> bool {
        self.factor.compute(matrix, ordering)
            && self.border.compute(&self.jacobian, free, |v| self.factor.solve(ordering, v))
    }

    /// v = (A'A)^-1 v.
    pub fn solve(&mut self, ordering: &Ordering, v: &mut [f64]) {
        self.border.solve(v, |v| self.factor.solve(ordering, v));
    }
}

fn to_factor(atoms: usize) -> usize {
    if atoms <= MOST_ATOMS_TO_FACTOR { atoms } else { 0 }
}

/// The deformation of the cell at `x`. The `places` become those of the atoms in that cell.
pub fn deformed(strain: &Strain, x: &[f64], places: &mut Vec<f64>) -> Deformation {
    let (atoms, e) = x.split_at(x.len() - strain.count());
    let deformation = strain.at(e);
    deformation.deform(refill(places, x.iter().copied()));
    places.truncate(atoms.len());
    deformation
}

/// It allocates only in [`Model::reserve`], and what it gives depends only on the last [`Model::update`].
#[derive(Default)]
pub struct Model {
    /// Where the terms and their constants were chosen, and P was taken.
    pub positions: Vec<f64>,
    /// The length in x by which steps are limited.
    pub angstrom: f64,
    /// Whether the caller allows curved steps.
    may_curve: bool,
    damping: f64,
    /// Empty if the elements are unknown.
    numbers: Vec<u8>,
    pub(super) strain: Strain,
    /// 1 for each variable that can move. The others have no entry in any row of A but their own.
    pub(super) free: Vec<f64>,
    pub(super) field: ForceField,
    /// Scratch, but for its pattern.
    pub(super) matrix: Matrix,
    pub is_factored: bool,
    pub(super) ordering: Ordering,
    pub(super) here: Factored,
    inexact: Chebyshev,
    pub(super) transport: Transport,
    pub(super) scratch: Vec<f64>,
}

impl Model {
    /// `atoms` has been checked.
    pub fn reserve(atoms: &Atoms, may_curve: bool) -> Option<Self> {
        let (count, strains) = (atoms.count, Strain::checked(atoms).count());
        let mut numbers = reserved(atoms.numbers.len())?;
        numbers.extend(atoms.numbers.iter().map(|&number| number as u8));
        Some(Self {
            positions: reserved(3 * count + strains)?,
            may_curve,
            numbers,
            free: reserved(3 * count + strains)?,
            field: ForceField::reserve(count)?,
            matrix: Matrix::reserve(count)?,
            ordering: Ordering::reserve(to_factor(count))?,
            here: Factored::reserve(count, strains)?,
            inexact: Chebyshev::reserve(count)?,
            transport: Transport::reserve(if may_curve { to_factor(count) } else { 0 }, strains)?,
            scratch: reserved(3 * count + strains)?,
            ..Self::default()
        })
    }

    /// Builds it at `x`, unless it is there. `is_free` says whether a variable can move. `damping` multiplies c.
    pub fn update(
        &mut self,
        atoms: &Atoms,
        x: &[f64],
        is_free: impl Fn(usize) -> bool,
        damping: f64,
        workers: Workers,
    ) {
        let free = (0..x.len()).map(|k| f64::from(is_free(k)));
        if self.positions == x && self.damping == damping && free.clone().eq(self.free.iter().copied()) {
            return;
        }
        refill(&mut self.positions, x.iter().copied());
        refill(&mut self.free, free);
        (self.damping, self.strain) = (damping, Strain::checked(atoms));
        self.transport.forget();

        let deformation = deformed(&self.strain, x, &mut self.scratch);
        let (field, places, given) = (&mut self.field, &self.scratch[..], atoms.given_angstrom());
        let cell = Cell::new(deformation.cell(atoms.cell)).unwrap_or(Cell::OPEN);
        field.choose_terms(places, &cell, &self.numbers, given, self.may_curve);
        field.shift *= damping;
        self.angstrom = unit_of_steps(given, field.sizes.angstrom, mean_spacing(places));
        while !self.matrix.find_pattern(atoms.count, &field.springs, &field.terms) {
            field.terms.truncate(field.terms.len() * 3 / 4);
        }

        let (here, free) = (&mut self.here, &self.free[..]);
        here.jacobian.compute(field, |link| link.vector(places), deformation, free);
        self.matrix.assemble(&here.jacobian, &field.terms, free);
        self.is_factored = atoms.count <= MOST_ATOMS_TO_FACTOR
            && self.ordering.find(&self.matrix.pattern)
            && here.compute(&self.matrix, &self.ordering, free);
        if !self.is_factored {
            self.inexact.prepare(&self.matrix, &here.jacobian, &field.terms, free);
            // If this fails too, the direction is not finite, and the model is given up.
            _ = here.border.compute(&here.jacobian, free, |v| self.inexact.solve(v, workers));
        }
    }

    /// v = P^-1 v; for a large structure, nearly.
    pub fn solve(&mut self, v: &mut [f64], workers: Workers) {
        self.here.jacobian.deformation.undeform(v);
        match self.is_factored {
            true => self.here.solve(&self.ordering, v),
            false => self.here.border.solve(v, |v| self.inexact.solve(v, workers)),
        }
        self.here.jacobian.deformation.undeform(v);
    }

    /// v'Pv, for a v that moves only free variables.
    pub fn quadratic_form(&mut self, v: &[f64]) -> f64 {
        let (jacobian, v) = (&self.here.jacobian, refill(&mut self.scratch, v.iter().copied()));
        jacobian.deformation.deform(v);
        jacobian.square(v)
    }

    /// Whether the move `v` strains no term, as that of a whole fragment which touches no other. Lone atoms that are
    /// far apart have terms, but in a unit that makes their distance a bond.
    pub fn is_rigid(&mut self, v: &[f64]) -> bool {
        let has_bonds = self.field.sizes.angstrom < 2.0 * self.angstrom;
        !has_bonds || self.quadratic_form(v) < (self.field.shift + SHIFT) * inner(v, v)
    }

    /// v'P^-1 v.
    pub fn inverse_quadratic_form(&mut self, v: &[f64], workers: Workers) -> f64 {
        let mut solved = std::mem::take(&mut self.scratch);
        self.solve(refill(&mut solved, v.iter().copied()), workers);
        self.scratch = solved;
        inner(v, &self.scratch)
    }

    /// Whether a curved path may and can be followed, and has anything to turn.
    pub fn suits_curves(&self) -> bool {
        self.may_curve && self.is_factored && self.field.has_loose_ends
    }
}
