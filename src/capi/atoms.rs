//! The export that describes atoms.

use super::boundary::{self, change, varmet_solver};
use crate::{Atoms, Solver, heap};
use std::slice;

/// Says that the first 3 `count` variables are x, y and z of each atom in turn; any others are treated as usual.
/// `numbers` are the atomic numbers, or NULL if there are none. `angstrom` is one angstrom in the units of x, or 0 if
/// the solver is to work it out. `cell` is NULL, or three lattice vectors in turn, of which one that is all zero is not
/// periodic. The arrays are copied. The vectors cannot be spread over ranks, but every rank may solve for all the atoms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_atoms(
    solver: *mut varmet_solver,
    count: i64,
    numbers: *const i32,
    angstrom: f64,
    cell: *const f64,
) -> i32 {
    let atoms = |solver: &Solver| {
        Atoms::check_whole(solver.is_distributed())?;
        let count = boundary::size("The count of atoms", count)?;
        Atoms::check_count(count, solver.n())?;
        heap::require_room(count * size_of::<i32>())?;
        let atoms = match numbers.is_null() {
            true => Atoms::unknown(count),
            false => Atoms::new(unsafe { slice::from_raw_parts(numbers, count) }),
        };
        let cell = unsafe { cell.cast::<[[f64; 3]; 3]>().as_ref() }.copied().unwrap_or_default();
        solver.checked_atoms(atoms.angstrom(angstrom).cell(cell))
    };
    unsafe { change(solver, |solver| solver.describe(atoms(solver))) }
}
