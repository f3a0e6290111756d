//! Exports that describe fields at points.

use super::boundary::{self, change, optional_array, varmet_solver};
use crate::error::refuse;
use crate::field::Layout;
use crate::points::Points;
use crate::structure::Structure;

/// Says that the variables are fields at `count` points, such as the nodes of a mesh, in any order. `coordinates` has
/// `dimension` numbers, from 1 to 3, for each point in turn. If n is a multiple of `count`, that many fields follow each
/// other. `volumes` has the size of each point's share of the domain (a lumped mass matrix), or is NULL. Both are copied.
/// Under MPI each rank gives its own points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_points(
    solver: *mut varmet_solver,
    dimension: i32,
    count: i64,
    coordinates: *const f64,
    volumes: *const f64,
) -> i32 {
    unsafe { varmet_set_points_layout(solver, dimension, count, coordinates, volumes, 1, 0) }
}

/// As varmet_set_points, for fields that have so many `components` side by side at each point, as an array v[count][3]
/// has 3, and that are followed by so many `others`: variables that lie at no point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_points_layout(
    solver: *mut varmet_solver,
    dimension: i32,
    count: i64,
    coordinates: *const f64,
    volumes: *const f64,
    components: i64,
    others: i64,
) -> i32 {
    let points = |n: usize| {
        let (count, layout) = (boundary::size("The number of points", count)?, layout(components, others)?);
        Points::check_size(dimension.into(), count, layout, n)?;
        let coordinates = match unsafe { optional_array(coordinates, dimension as usize * count) } {
            None if count > 0 => return refuse!(BadArgument, "The array of coordinates is NULL."),
            coordinates => coordinates.unwrap_or_default(),
        };
        let volumes = unsafe { optional_array(volumes, count) };
        Points::new(dimension as usize, coordinates, volumes, layout, n).map(Structure::Points)
    };
    unsafe { change(solver, |solver| solver.describe(points(solver.n()))) }
}

pub(super) fn layout(components: i64, others: i64) -> crate::Result<Layout> {
    Layout::new(
        boundary::size("The number of components", components)?,
        boundary::size("The number of other variables", others)?,
    )
}
