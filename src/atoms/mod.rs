//! What is known of a molecule or a solid from its geometry alone: a model of its Hessian, as a sum over bonds,
//! angles, torsions and contacts (after Lindh and others 1995, and Mones, Ortner and Csányi 2018), and a path that
//! turns with the bonds. For a crystal there are also the [`strain`] of its cell, and its [`symmetry`].
//! Only [`hessian`] and [`steps`] have state, or know of the iteration.
//!
//! Every rank of a parallel program may build the same model, so the elementary functions are those of `libm`.

mod blocks;
mod bonds;
mod border;
mod cell;
mod chebyshev;
mod cholesky;
mod coordinates;
mod curve;
mod description;
mod elements;
mod force_field;
mod hessian;
mod jacobian;
mod kind;
mod lists;
mod matrix;
mod misfit;
mod model;
mod neighbours;
mod order;
mod ordering;
mod recognition;
mod restraints;
mod saved;
mod sizes;
mod steps;
mod strain;
mod symmetry;
mod text;
mod vector;

pub use description::Atoms;
use model::Model;
pub(crate) use {
    cell::Cell,
    lists::{refill, reserved},
    strain::{Deformation, MOST_STRAINS, Strain},
    symmetry::Symmetry,
    vector::{Mat3, Vec3},
};

#[cfg(test)]
mod tests;
