//! Every loop over n, and the small dense algebra.
//!
//! A pass over the long vectors is a [`Space::reduce`] (or its short forms `sum` and `each`): it cuts
//! the rows into blocks that stay in cache, hands each [`Block`] to a closure, and sends what the
//! closure adds up through the one reducer. Inside a block, work goes to BLAS ([`Panel`], [`dot`])
//! or, where BLAS has no word for it, to the vectorised loops of [`fused`].

mod ascending;
mod blas;
mod bounds;
pub mod dense;
pub mod fused;
mod leading;
mod panel;
mod rows;
mod storage;
mod strips;
mod sweep;
mod tall_qr;

pub use ascending::Ascending;
pub use blas::{axpy, dot};
pub use bounds::{BlockBounds, Bounds};
pub use dense::Matrix;
pub use panel::{Panel, PanelMut};
pub use rows::{Block, Split, Vectors};
pub use storage::{Buffer, Layout, Storage, ask_for_huge_pages};
pub use sweep::{Reducer, Space, Sweeper, Totals};
pub use tall_qr::{tall_qr, tall_qr_room};

/// Rows in a block: a block of both history panels fits in the level-2 cache.
pub const BLOCK_ROWS: usize = 4096;

#[cfg(test)]
mod tests;
