//! What it takes to pass for a Fortran routine: its edit descriptors and its units.

pub mod edit;
mod unit;

pub use unit::{STANDARD_OUTPUT, write};
