//! Variables that are fields on a regular grid: their [description](Grid), and the [initial matrix](scales) that learns
//! a scale for each place and each wavelength.

mod boundary;
mod description;
mod fields;
mod kind;
mod scales;
mod spectrum;
mod spline;
#[cfg(test)]
mod tests;
mod text;
mod transform;

pub use description::{Grid, MAX_RANK};
