//! Variables that are fields on a regular grid: their [description](Grid), and the [initial matrix](scales) that learns
//! a scale for each place and each wavelength.

mod boundary;
mod description;
mod fields;
mod kind;
mod kinks;
mod placement;
mod recognition;
mod scales;
mod spectrum;
mod spline;
#[cfg(test)]
mod tests;
mod text;
mod transform;

pub use description::{Grid, MAX_RANK};

/// The most numbers that the curves of any grid of `n` variables have, on one rank.
pub fn most_learned(n: usize) -> usize {
    // More fields have shorter axes, and so fewer knots.
    if n > kind::FEW_CELLS { (fields::MAX_GROUPS + 2) * spectrum::knots(n / 4) } else { 0 }
}
