//! Passes over the long vectors, and the small dense algebra.
//!
//! A pass over the long vectors is a [`BlockedVectors::reduce`] (or its short forms `sum` and `each`): it cuts
//! the rows into blocks that stay in cache, hands each [`Block`] to a closure, and sends what the
//! closure adds up through the one reducer. Inside a block, products with a [`Panel`] are done by our own
//! kernels or by the BLAS, as its [`Kernels`] say. [`dot`] is always the BLAS's, and formulas of one row
//! are always the vectorised loops of [`fused`].

mod blas;
mod bounds;
mod caller_array;
mod communicator;
pub mod dense;
mod diagonal;
pub mod fused;
mod heap;
mod kernels;
pub mod mask;
mod network;
mod panel;
mod panel_kernels;
mod pass;
mod pass_data;
mod pool;
mod rows;
mod storage;
mod sums;
mod tall_qr;
mod tile;

pub use blas::dot;
pub use bounds::{BlockBounds, Bounds, Selection};
pub use caller_array::{AsCallerArray, CallerArray, CallerView, Real};
pub use communicator::{Communicator, Reducer, Transfer};
pub use dense::Matrix;
pub use diagonal::Diagonal;
pub use fused::axpy;
pub use heap::PartialHeap;
pub use kernels::Kernels;
pub use network::{Messages, Network, communication_failed};
pub use panel::{Panel, PanelMut};
pub use pass::{BlockedVectors, PassRunner, Totals, Workers};
pub use pass_data::PassData;
pub use rows::{Block, Scratch, Split, Vectors};
pub use storage::{Buffer, Layout, Storage, ask_for_huge_pages, try_building};
pub(crate) use sums::named_sums;
pub use tall_qr::{tall_qr, tall_qr_workspace};
pub use tile::Tile;

/// Rows in a block: a block of both history panels fits in the level-2 cache.
pub const BLOCK_ROWS: usize = 4096;

#[cfg(test)]
mod tests;
