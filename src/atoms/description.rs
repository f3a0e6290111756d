//! What the caller says of the atoms.

use super::cell::Cell;
use super::elements::LAST_ELEMENT;
use super::order::Order;
use crate::Result;
use crate::error::refuse;
use std::sync::Arc;

/// The links between them are counted in 32 bits, and so many take about 50 GB.
const MAX_ATOMS: usize = 10_000_000;

/// Units beyond these would overflow the squares of lengths.
const UNITS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// Says that the first variables are x, y and z of each atom in turn. See [`Solver::set_atoms`](crate::Solver::set_atoms).
///
/// ```
/// let water = varmet::Atoms::new(&[8, 1, 1]).angstrom(1.8897261);
/// let wire = varmet::Atoms::unknown(40).cell([[0.0; 3], [0.0; 3], [0.0, 0.0, 12.5]]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Atoms {
    pub(crate) count: usize,
    /// Empty if the elements are unknown. They are shared, so that a copy needs no memory.
    pub(crate) numbers: Arc<Vec<i32>>,
    pub(crate) angstrom: f64,
    pub(crate) cell: [[f64; 3]; 3],
    pub(crate) order: Order,
    /// In a relaxation, the value of `cell_freedom`. The variables after the atoms are then the [strain](super::strain).
    pub(crate) freedom: &'static str,
}

impl Atoms {
    /// Atoms with these atomic numbers.
    pub fn new(numbers: &[i32]) -> Self {
        Self { numbers: numbers.to_vec().into(), ..Self::unknown(numbers.len()) }
    }

    /// Particles of no known element. Their sizes come from the distances between them.
    pub fn unknown(count: usize) -> Self {
        let (numbers, angstrom, cell, order) = Default::default();
        Self { count, numbers, angstrom, cell, order, freedom: "none" }
    }

    /// Gives the length of one angstrom in the units of x. Without it, or with 0, the solver works it out.
    pub fn angstrom(self, angstrom: f64) -> Self {
        Self { angstrom, ..self }
    }

    pub(crate) fn given_angstrom(&self) -> Option<f64> {
        Some(self.angstrom).filter(|&angstrom| angstrom > 0.0)
    }

    /// Gives three lattice vectors in the units of x. One that is all zero is not periodic.
    pub fn cell(self, cell: [[f64; 3]; 3]) -> Self {
        Self { cell, ..self }
    }

    /// Refuses a count that does not fit `n` variables, before anything of that size is read or allocated.
    pub(crate) fn check_count(count: usize, n: usize) -> Result<()> {
        match count {
            0 => refuse!(BadArgument, "There must be at least one atom; the count is 0, and n is {n}."),
            _ if count > n / 3 => {
                refuse!(BadArgument, "{count} atoms need {} variables, but n is {n}.", 3 * count as u128)
            }
            _ if count > MAX_ATOMS => refuse!(BadArgument, "{count} atoms exceed the limit of {MAX_ATOMS}."),
            _ => Ok(()),
        }
    }

    /// Refuses vectors that are `distributed`.
    pub(crate) fn check_whole(distributed: bool) -> Result<()> {
        if distributed {
            return refuse!(
                Unsupported,
                "Atoms cannot be spread over ranks. Give every rank all the atoms, and its own solver without MPI."
            );
        }
        Ok(())
    }

    /// Refuses what cannot describe `n` variables.
    pub(crate) fn check(&self, n: usize) -> Result<()> {
        Self::check_count(self.count, n)?;
        let elements = 1..=i32::from(LAST_ELEMENT);
        if let Some((k, number)) = (1..).zip(&*self.numbers).find(|(_, number)| !elements.contains(number)) {
            return refuse!(
                BadArgument,
                "Atom {k} (counted from 1) has the atomic number {number}; the elements go from 1 to {LAST_ELEMENT}."
            );
        }
        if self.angstrom != 0.0 && !UNITS.contains(&self.angstrom) {
            return refuse!(
                BadArgument,
                "The unit is bad: angstrom must be the length of one angstrom in the units of x, from {:e} to {:e}, \
                 or 0 if that is not known, not {:?}.",
                UNITS.start(),
                UNITS.end(),
                self.angstrom
            );
        }
        Cell::new(self.cell).map(drop)
    }
}
