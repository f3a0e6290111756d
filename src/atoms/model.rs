//! The model Hessian P = A'A of one geometry, and its inverse.

use super::Atoms;
use super::cell::Cell;
use super::chebyshev::Chebyshev;
use super::cholesky::Factor;
use super::curve::Transport;
use super::force_field::{ForceField, SHIFT, TERMS_PER_ATOM};
use super::jacobian::Row;
use super::lists::{refill, reserved};
use super::matrix::Matrix;
use super::ordering::Ordering;
use super::vector::Vec3;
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

/// The rows of A at some positions, and the factor of A'A.
#[derive(Default)]
pub struct Factored {
    pub rows: Vec<Row>,
    pub factor: Factor,
}

impl Factored {
    pub fn reserve(atoms: usize) -> Option<Self> {
        Some(Self { rows: reserved(TERMS_PER_ATOM * atoms)?, factor: Factor::reserve(atoms)? })
    }

    /// False unless A'A is positive definite. The `matrix` has its pattern, and is scratch.
    pub fn compute(
        &mut self,
        rows: impl Iterator<Item = Row>,
        shift: f64,
        matrix: &mut Matrix,
        ordering: &Ordering,
    ) -> bool {
        matrix.assemble(shift, refill(&mut self.rows, rows).iter().copied());
        self.factor.compute(matrix, ordering)
    }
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
    /// 1 for each variable that can move. The others have no entry in any row of A but their own.
    pub(super) free: Vec<Vec3>,
    pub(super) field: ForceField,
    /// P, unless that is factored.
    pub(super) matrix: Matrix,
    pub is_factored: bool,
    pub(super) ordering: Ordering,
    pub(super) exact: Factored,
    inexact: Chebyshev,
    pub(super) transport: Transport,
    pub(super) scratch: Vec<f64>,
}

impl Model {
    /// `atoms` has been checked.
    pub fn reserve(atoms: &Atoms, may_curve: bool) -> Option<Self> {
        let count = atoms.count;
        let factored = if count <= MOST_ATOMS_TO_FACTOR { count } else { 0 };
        let mut numbers = reserved(atoms.numbers.len())?;
        numbers.extend(atoms.numbers.iter().map(|&number| number as u8));
        Some(Self {
            positions: reserved(3 * count)?,
            may_curve,
            numbers,
            free: reserved(count)?,
            field: ForceField::reserve(count)?,
            matrix: Matrix::reserve(count)?,
            ordering: Ordering::reserve(factored)?,
            exact: Factored::reserve(factored)?,
            inexact: Chebyshev::reserve(count)?,
            transport: Transport::reserve(if may_curve { factored } else { 0 })?,
            scratch: reserved(3 * count)?,
            ..Self::default()
        })
    }

    /// Builds it at `x`, unless it is there. `is_free` says whether a variable can move. `damping` multiplies c.
    pub fn update(&mut self, atoms: &Atoms, x: &[f64], is_free: impl Fn(usize) -> bool, damping: f64) {
        let free = (0..atoms.count).map(|atom| Vec3([0, 1, 2].map(|axis| is_free(3 * atom + axis).into())));
        if self.positions == x && self.damping == damping && free.clone().eq(self.free.iter().copied()) {
            return;
        }
        refill(&mut self.positions, x.iter().copied());
        refill(&mut self.free, free);
        self.damping = damping;
        self.transport.forget();

        let (field, cell) = (&mut self.field, Cell::new(atoms.cell).unwrap_or(Cell::OPEN));
        let given = atoms.given_angstrom();
        field.choose_terms(x, &cell, &self.numbers, given, self.may_curve);
        field.shift *= damping;
        self.angstrom = unit_of_steps(given, field.sizes.angstrom, mean_spacing(x));
        // The soft terms come last.
        while !self.matrix.find_pattern(atoms.count, &field.terms, &field.near.links.items) {
            field.terms.truncate(field.terms.len() * 3 / 4);
        }

        let rows = || field.rows(x, &self.free);
        self.is_factored = atoms.count <= MOST_ATOMS_TO_FACTOR
            && self.ordering.find(&self.matrix.pattern)
            && self.exact.compute(rows(), field.shift, &mut self.matrix, &self.ordering);
        if !self.is_factored {
            self.inexact.prepare(field.shift, rows(), &mut self.matrix);
        }
    }

    /// v = P^-1 v; for a large structure, nearly.
    pub fn solve(&mut self, v: &mut [f64]) {
        match self.is_factored {
            true => self.exact.factor.solve(&self.ordering, v),
            false => self.inexact.solve(&self.matrix, v),
        }
    }

    /// v'Pv.
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        let terms: f64 = match self.is_factored {
            true => self.exact.rows.iter().map(|row| row.dot(v).powi(2)).sum(),
            false => self.field.rows(&self.positions, &self.free).map(|row| row.dot(v).powi(2)).sum(),
        };
        terms + self.field.shift * inner(v, v)
    }

    /// Whether the move `v` strains no term, as that of a whole fragment which touches no other. Lone atoms that are
    /// far apart have terms, but in a unit that makes their distance a bond.
    pub fn is_rigid(&self, v: &[f64]) -> bool {
        let has_bonds = self.field.sizes.angstrom < 2.0 * self.angstrom;
        !has_bonds || self.quadratic_form(v) < (self.field.shift + SHIFT) * inner(v, v)
    }

    /// v'P^-1 v.
    pub fn inverse_quadratic_form(&mut self, v: &[f64]) -> f64 {
        let mut solved = std::mem::take(&mut self.scratch);
        self.solve(refill(&mut solved, v.iter().copied()));
        self.scratch = solved;
        inner(v, &self.scratch)
    }

    /// Whether a curved path may and can be followed, and has anything to turn.
    pub fn suits_curves(&self) -> bool {
        self.may_curve && self.is_factored && self.field.has_loose_ends
    }
}
