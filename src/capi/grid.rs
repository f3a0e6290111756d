//! Exports that describe fields on a grid.

use super::boundary::{self, change, varmet_solver};
use super::points::layout;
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

/// Those of each axis. One of them is called `each`.
unsafe fn sizes(name: &str, each: &str, pointer: *const i64, rank: usize) -> Result<Vec<usize>> {
    let values = unsafe { integers(name, pointer, rank) }?;
    heap::require_room(0)?;
    values.iter().map(|&value| boundary::size(each, value)).collect()
}

/// Says that the variables are fields on a regular grid with `rank` extents, from 1 to 4. The fastest comes first, so
/// an array v[nz][nx] has the extents {nx, nz}. If n is a multiple of the number of cells, that many fields follow
/// each other. If it is less, go on to varmet_set_grid_cells. Under MPI each rank describes its own block, and goes on to
/// varmet_set_grid_block.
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
        let (extents, layout) =
            (unsafe { sizes("extents", "An extent", extents, rank as usize) }?, layout(components, others)?);
        Grid::with_layout(&extents, layout.components, layout.others, n).map(Structure::Grid)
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

/// After varmet_set_grid with this rank's extents, gives those of the `whole` grid, and the `offsets` of this block in
/// it, from 0. The ranks then take the steps that one would.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_grid_block(
    solver: *mut varmet_solver,
    whole: *const i64,
    offsets: *const i64,
) -> i32 {
    let block = |solver: &Solver| {
        let grid = solver.grid()?;
        let whole = unsafe { sizes("whole extents", "A whole extent", whole, grid.extents().len()) }?;
        let offsets = unsafe { sizes("offsets", "An offset", offsets, grid.extents().len()) }?;
        grid.with_block(&whole, &offsets, solver.n()).map(Structure::Grid)
    };
    unsafe { change(solver, |solver| solver.describe(block(solver))) }
}
