//! The tests of the Rust interface, as one program so that they link once.

mod allocation;
mod atoms;
mod auto;
mod bad_input;
mod checker;
mod checkpoints;
mod conjugate;
mod contract;
mod dense;
mod generated;
mod grids;
mod hard_cases;
mod imperfect;
mod kernels;
mod lmsd;
mod owlqn;
mod preconditioning;
mod problems;
mod quasi_newton;
mod ranks;
mod reduced_hessian;
mod released;
mod single;
mod threads;
mod variable_metric;
