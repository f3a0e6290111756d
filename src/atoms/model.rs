//! The model Hessian P = A'A of one geometry, and its inverse.

use super::Atoms;
use super::cell::Cell;
use super::chebyshev::Chebyshev;
use super::cholesky::{Factor, Ordering};
use super::force_field::ForceField;
use super::jacobian::Row;
use super::matrix::Pattern;
use super::room::{collected, room_for};
use super::sizes::Sizes;
use super::vector::{Mat3, Vec3};
use crate::linalg::dense::inner;

/// P is factored if that takes no more multiplications than this for each atom, and there are at most so many atoms.
const FACTOR_BUDGET: f64 = 4e5;
const MOST_ATOMS_TO_FACTOR: usize = 5000;

/// Steps are limited in the given unit, or in the one that was found if that is shorter. But atoms are never this many
/// bond lengths from all others: then the given unit is wrong.
const WIDEST_SPACING: f64 = 10.0;

/// The most vectors that a solve or a move along the curve takes, with its caller's copies.
const WORK_VECTORS: usize = 8;

enum Inverse {
    /// With the rows of A, which a curve needs.
    Exact(Box<Ordering>, Factor, Vec<Row>),
    Inexact(Chebyshev, Vec<Mat3>),
}

pub struct Model {
    /// Where the terms and their constants were chosen, and P was taken.
    pub positions: Vec<f64>,
    /// The length in x by which steps are limited.
    pub angstrom: f64,
    field: ForceField,
    /// 1 for each variable that can move. The others have no entry in any row of A but their own.
    free: Vec<Vec3>,
    pattern: Pattern,
    inverse: Inverse,
}

impl Model {
    /// `atoms` has been checked. `is_free` says whether a variable can move. `damping` multiplies c.
    /// `None` if there is no room.
    pub fn new(
        atoms: &Atoms,
        x: &[f64],
        is_free: impl Fn(usize) -> bool,
        curved: bool,
        damping: f64,
    ) -> Option<Self> {
        room_for(WORK_VECTORS * size_of_val(x))?;
        let cell = Cell::new(atoms.cell).unwrap_or(Cell::OPEN);
        let numbers: Vec<u8> = atoms.numbers.iter().map(|&number| number as u8).collect();
        let positions = x.to_vec();
        let free: Vec<Vec3> = (0..atoms.count)
            .map(|atom| Vec3([0, 1, 2].map(|axis| is_free(3 * atom + axis).into())))
            .collect();
        let given = Some(atoms.angstrom).filter(|&angstrom| angstrom > 0.0);
        let sizes = match numbers.is_empty() {
            true => Sizes::of_unknown(given, x, &cell)?,
            false => Sizes::of_elements(&numbers, given, x, &cell)?,
        };
        let angstrom = given
            .map_or(sizes.angstrom, |given| given.clamp(sizes.angstrom / WIDEST_SPACING, sizes.angstrom));

        let mut field = ForceField::new(x, &cell, &numbers, &sizes, curved)?;
        field.shift *= damping;
        let rows = || field.terms.iter().map(|term| Row::new(term, &field.links, x, &free));
        let pattern =
            Pattern::new(atoms.count, field.terms.iter().map(|term| Row::atoms(term, &field.links)))?;
        let exact = || {
            let ordering = Ordering::new(&pattern, FACTOR_BUDGET * atoms.count as f64)?;
            let rows = collected(field.terms.len(), rows())?;
            let factor = ordering.factor(&pattern.assemble(field.shift, rows.iter().copied())?)?;
            Some(Inverse::Exact(Box::new(ordering), factor, rows))
        };
        let inexact = || {
            let chebyshev = Chebyshev::new(atoms.count, field.shift, rows())?;
            Some(Inverse::Inexact(chebyshev, pattern.assemble(field.shift, rows())?))
        };
        let inverse = (atoms.count <= MOST_ATOMS_TO_FACTOR).then(exact).flatten().or_else(inexact)?;
        Some(Self { positions, angstrom, field, free, pattern, inverse })
    }

    /// Whether there is room for what its products and its curve allocate, and for so many `more_doubles`.
    pub fn has_room_to_work(&self, more_doubles: usize) -> bool {
        let rates = self.exact().map_or(0, |(rows, ..)| rows.len());
        room_for((WORK_VECTORS * self.positions.len() + rates + more_doubles) * size_of::<f64>()).is_some()
    }

    /// The rows of A for the same terms and constants at the positions `x`.
    pub(super) fn rows<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = Row> + 'a {
        self.field.terms.iter().map(|term| Row::new(term, &self.field.links, x, &self.free))
    }

    pub(super) fn shift(&self) -> f64 {
        self.field.shift
    }

    /// v = P^-1 v; for a large structure, nearly.
    pub fn solve(&self, v: &mut [f64]) {
        match &self.inverse {
            Inverse::Exact(ordering, factor, _) => ordering.solve(factor, v),
            Inverse::Inexact(chebyshev, blocks) => chebyshev.solve(&self.pattern, blocks, v),
        }
    }

    /// v'Pv.
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        let terms: f64 = match &self.inverse {
            Inverse::Exact(_, _, rows) => rows.iter().map(|row| row.dot(v).powi(2)).sum(),
            Inverse::Inexact(..) => self.rows(&self.positions).map(|row| row.dot(v).powi(2)).sum(),
        };
        terms + self.shift() * v.iter().map(|v| v * v).sum::<f64>()
    }

    /// v'P^-1 v.
    pub fn inverse_quadratic_form(&self, v: &[f64]) -> f64 {
        let mut solved = v.to_vec();
        self.solve(&mut solved);
        inner(v, &solved)
    }

    /// Whether a curved path can be followed, and has anything to turn.
    pub fn suits_curves(&self) -> bool {
        matches!(self.inverse, Inverse::Exact(..)) && self.field.has_loose_ends
    }

    /// The rows of A at the model's positions, and the means to factor A'A at others, if P itself is factored.
    pub(super) fn exact(&self) -> Option<(&[Row], &Pattern, &Ordering)> {
        let Inverse::Exact(ordering, _, rows) = &self.inverse else { return None };
        Some((rows, &self.pattern, ordering))
    }
}
