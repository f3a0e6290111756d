//! The drop-in libraries: other programs' protocols and stopping rules over varmet's driver.
//!
//! `exports/` says which symbol goes into which library. An export is safe to call with the arguments
//! that its original documents.

#![warn(clippy::undocumented_unsafe_blocks)]
#![allow(clippy::too_many_arguments)]

mod boundary;
mod complaint;
mod environment;
mod flags;
mod fortran;
mod liblbfgs;
mod m1qn3;
mod nocedal;
mod packed_state;
mod plis;
mod report;
mod request;
mod runs;
mod setulb;
mod solve;
mod thrift;
mod watch;
mod widths;
