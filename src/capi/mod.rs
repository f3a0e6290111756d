//! The C interface. Each export checks its arguments, calls safe Rust and maps the result.
//!
//! The comments on the exports become `varmet.h`, whose preamble states what callers must uphold.

#![allow(non_camel_case_types, clippy::missing_safety_doc, clippy::undocumented_unsafe_blocks)]

mod atoms;
mod boundary;
mod checker;
mod checkpoint;
mod grid;
mod points;
mod ranks;
mod settings;
mod single;
mod solve;
mod status;
