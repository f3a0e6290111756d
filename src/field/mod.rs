//! What fields on a [grid](crate::grid) and at [points](crate::points) have in common: an [initial matrix](Scales) that
//! learns a scale for each place and each wavelength. They differ in the [`Basis`] that tells the wavelengths apart.

mod basis;
pub mod curves;
mod learning;
mod placement;
mod scales;

pub use basis::{Basis, LocalFactor, Team};
pub use placement::{Layout, MAX_GROUPS, Placement, group_of};
pub use scales::{Scales, TASK_ROWS};

/// So few variables have too few wavelengths for their description to be of use.
pub const FEW_VARIABLES: usize = 64;
