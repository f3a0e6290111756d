//! Variables that are fields at any points: their [description](Points), and the [pyramid] that is the basis of their
//! [initial matrix](crate::field).

mod basis;
mod bisection;
mod cloud;
mod coarsening;
mod description;
mod halo;
mod interpolation;
mod kind;
mod neighbours;
mod places;
mod pyramid;
mod sparse;
#[cfg(test)]
mod tests;
mod text;

pub use description::Points;

/// Coordinates in a cube around all the points, as whole numbers. Those beyond the dimension are zero.
type Position = [f64; 3];

/// The side of that cube. Points that are closer than a part in so many are the same.
const SIDE: f64 = (1_u64 << 40) as f64;
