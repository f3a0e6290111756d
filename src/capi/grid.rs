//! Exports that describe fields on a grid.

use super::boundary::{self, change, varmet_solver};
use crate::error::{Result, refuse};
use crate::grid::Grid;
use crate::structure::Structure;
use crate::{Solver, heap};
use std::slice;

unsafe fn integers<'a>(name: &str, pointer: *const i64, count: usize) -> Result<&'a [i64]> {
    match count {
        0 => Ok(&[]),
        _ if pointer.is_null() => refuse!(BadArgument, "The array of {name} is NULL."),
        _ => Ok(unsafe { slice::from_raw_parts(pointer, count) }),
    }
}

/// Says that the variables are fields on a regular grid with `rank` extents, from 1 to 4. The fastest comes first, so
/// an array v[nz][nx] has the extents {nx, nz}. If n is a multiple of the number of cells, that many fields follow
/// each other. If it is less, go on to varmet_set_grid_cells. Under MPI each rank describes its own block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_grid(solver: *mut varmet_solver, rank: i32, extents: *const i64) -> i32 {
    unsafe { varmet_set_grid_layout(solver, rank, extents, 1, 0) }
}

/// As varmet_set_grid, for fields that have so many `components` side by side at each cell, as an array v[nz][nx][3] has
/// 3, and that are followed by so many `others`: variables that lie on no grid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_grid_layout(
    solver: *mut varmet_solver,
    rank: i32,
    extents: *const i64,
    components: i64,
    others: i64,
) -> i32 {
    let grid = |n: usize| {
        Grid::check_rank(rank.into())?;
        let extents = unsafe { integers("extents", extents, rank as usize) }?;
        heap::require_room(0)?;
        let extents: Result<Vec<_>> =
            extents.iter().map(|&extent| boundary::size("An extent", extent)).collect();
        let components = boundary::size("The number of components", components)?;
        Grid::with_layout(&extents?, components, boundary::size("The number of other variables", others)?, n)
            .map(Structure::Grid)
    };
    unsafe { change(solver, |solver| solver.describe(grid(solver.n()))) }
}

/// After varmet_set_grid, copies the cell of each of the n variables, if they cover only a part of the grid.
/// Cells count from 0, along the fastest axis first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_grid_cells(solver: *mut varmet_solver, cells: *const i64) -> i32 {
    let grid = |solver: &Solver| {
        let cells = unsafe { integers("cells", cells, solver.n()) }?;
        solver.grid_with_cells(cells.iter().map(|&cell| cell.into()))
    };
    unsafe { change(solver, |solver| solver.describe(grid(solver))) }
}
