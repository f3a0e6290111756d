//! Variables that are fields on a regular grid: their [description](Grid), and the [initial matrix](scales) that learns
//! a scale for each place and each wavelength.

mod boundary;
mod cells;
mod description;
mod fields;
mod kind;
mod kinks;
mod scales;
mod spectrum;
mod spline;
#[cfg(test)]
mod tests;
mod text;
mod transform;

pub use description::{Grid, MAX_RANK};
