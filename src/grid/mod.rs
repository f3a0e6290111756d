//! Variables that are fields on a regular grid: their [description](Grid), and the [basis] of their
//! [initial matrix](crate::field).

mod basis;
mod blocks;
mod boundary;
mod description;
mod fields;
mod kind;
mod kinks;
mod patch;
mod pencils;
mod recognition;
mod spectrum;
mod spline;
#[cfg(test)]
mod tests;
mod text;
mod transform;

use crate::field::{FEW_VARIABLES, MAX_GROUPS};
pub use description::{Grid, MAX_RANK};

/// The most numbers that the curves of any grid of `n` variables have, on one rank.
pub fn most_learned(n: usize) -> usize {
    // More fields have shorter axes, and so fewer knots.
    if n > FEW_VARIABLES { (MAX_GROUPS + 2) * spectrum::knots(n / 4) } else { 0 }
}
