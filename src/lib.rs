//! Limited-memory optimizers for smooth problems with millions of variables, unconstrained or bounded.
//!
//! [`minimize`] takes a closure. A [`Solver`] has options and bounds, and is driven by reverse
//! communication: each [`Solver::step`] returns a [`Status`] that says what it needs next.
//! A [`Checker`] tests a gradient in the same way.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
#![deny(unsafe_code)]
// The hidden layers are read with `--document-private-items`.
#![allow(rustdoc::private_intra_doc_links)]
#![cfg_attr(test, allow(dead_code))]

mod ablation;
mod arrays;
mod as_any;
mod atoms;
// The unit tests do without it, since its exports would have them compile the whole library.
#[cfg(not(test))]
#[allow(unsafe_code)]
mod capi;
mod checker;
mod error;
mod field;
mod fixed_bytes;
#[allow(unsafe_code)]
mod heap;
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
mod traps;
mod typed;

// The layers are public for the drop-in libraries and the tests alone. They are not a stable interface.
#[doc(hidden)]
pub mod detection;
#[doc(hidden)]
pub mod environment;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod grid;
#[doc(hidden)]
pub mod guards;
#[doc(hidden)]
#[allow(unsafe_code)]
pub mod linalg;
#[doc(hidden)]
pub mod line_search;
#[doc(hidden)]
pub mod methods;
#[doc(hidden)]
pub mod options;
#[doc(hidden)]
pub mod points;
#[doc(hidden)]
pub mod saved_state;
#[doc(hidden)]
pub mod solver;
#[doc(hidden)]
pub mod structure;

pub use atoms::Atoms;
pub use checker::{Check, Checker, WrongComponent};
pub use error::{Error, ErrorKind, Result};
#[doc(hidden)]
pub use traps::{FloatState, without_traps};
#[doc(inline)]
pub use {
    linalg::{Reducer, Transfer},
    options::Value,
    solver::{Configuration, Minimum, Solver, Status, minimize},
};
