//! The exports that describe atoms, and relax them.

use super::boundary::{self, array, change, optional_array, required, varmet_solver};
use crate::{Atoms, Configuration, Result, Solver, Status, heap};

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
        solver.checked_atoms(unsafe { atoms(count, numbers, angstrom, cell, Some(solver.n())) }?)
    };
    unsafe { change(solver, |solver| solver.describe(atoms(solver))) }
}

/// `n` is the number of variables, if that is settled.
unsafe fn atoms(
    count: i64,
    numbers: *const i32,
    angstrom: f64,
    cell: *const f64,
    n: Option<usize>,
) -> Result<Atoms> {
    let count = boundary::size("The count of atoms", count)?;
    Atoms::check_count(count, n.unwrap_or(count.saturating_mul(3)))?;
    heap::require_room(count * size_of::<i32>())?;
    let atoms = unsafe { optional_array(numbers, count) }.map_or_else(|| Atoms::unknown(count), Atoms::new);
    let cell = unsafe { cell.cast::<[[f64; 3]; 3]>().as_ref() }.copied().unwrap_or_default();
    Ok(atoms.angstrom(angstrom).cell(cell))
}

/// Creates a solver that relaxes atoms, and their cell if the option cell_freedom says so. It is driven by varmet_relax.
/// The arguments are those of varmet_set_atoms. Its n, as for varmet_set_bounds, is 3 `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_create_relaxation(
    count: i64,
    numbers: *const i32,
    angstrom: f64,
    cell: *const f64,
    solver: *mut *mut varmet_solver,
) -> i32 {
    unsafe { boundary::create(solver, || Solver::relaxation(atoms(count, numbers, angstrom, cell, None)?)) }
}

/// Copies a flag for x, y and z of each atom of a relaxation in turn. Where it is not 0, that coordinate moves only
/// with the cell. NULL frees them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_freeze_atoms(solver: *mut varmet_solver, frozen: *const i32) -> i32 {
    unsafe {
        change(solver, |solver| solver.freeze_where(optional_array(frozen, solver.n()), |&flag| flag != 0))
    }
}

/// As varmet_step, for a relaxation. `positions` and `forces`, which are minus the gradient, have x, y and z of each
/// atom in turn. `cell` is three lattice vectors in turn; the atoms move with it. `stress` is the 3 by 3 derivative of
/// the energy by the strain, over the volume, and so is positive under tension. With a fixed cell both may be NULL.
/// The first call takes the positions and the cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_relax(
    solver: *mut varmet_solver,
    positions: *mut f64,
    cell: *mut f64,
    energy: *mut f64,
    forces: *mut f64,
    stress: *mut f64,
) -> i32 {
    unsafe { at_configuration(solver, [positions, cell, energy, forces, stress], Solver::relax) }
}

/// As varmet_stop, for a relaxation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_stop_relaxation(
    solver: *mut varmet_solver,
    positions: *mut f64,
    cell: *mut f64,
    energy: *mut f64,
    forces: *mut f64,
    stress: *mut f64,
) -> i32 {
    unsafe { at_configuration(solver, [positions, cell, energy, forces, stress], Solver::stop_relaxation) }
}

/// As varmet_recall, for a relaxation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_recall_relaxation(
    solver: *mut varmet_solver,
    positions: *mut f64,
    cell: *mut f64,
    energy: *mut f64,
    forces: *mut f64,
    stress: *mut f64,
) -> i32 {
    unsafe { at_configuration(solver, [positions, cell, energy, forces, stress], Solver::recall_relaxation) }
}

unsafe fn at_configuration(
    solver: *mut varmet_solver,
    [positions, cell, energy, forces, stress]: [*mut f64; 5],
    body: impl FnOnce(&mut Solver, Configuration) -> Result<Status>,
) -> i32 {
    let call = |solver: &mut Solver| {
        let n = solver.frame()?.coordinates();
        let given = [
            ("positions", positions, n),
            ("cell", cell, 9),
            ("energy", energy, 1),
            ("forces", forces, n),
            ("stress", stress, 9),
        ];
        boundary::check_apart(&given)?;
        let [cell, stress] = [cell, stress].map(|matrix| unsafe { matrix.cast::<[[f64; 3]; 3]>().as_mut() });
        let (positions, energy, forces) = unsafe {
            (array("positions", positions, n)?, required("energy", energy)?, array("forces", forces, n)?)
        };
        body(solver, Configuration { positions, cell, energy, forces, stress })
    };
    unsafe { change(solver, call) }
}
