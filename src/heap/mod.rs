//! Keeps a want of memory from ending the process.
//!
//! Long vectors are allocated in a way that can fail. An ordinary allocation cannot: if it is refused, Rust aborts. So
//! those are made only after a try for [`SPARE_BYTES`], which every long vector must leave free too. If one is refused
//! all the same, as when another thread has taken the room, the C libraries serve it from a [`reserve`].

#[cfg_attr(not(feature = "heap-reserve"), allow(dead_code))]
mod reserve;

use crate::error::{Result, refuse};

/// More than all the ordinary allocations between two tries.
const SPARE_BYTES: usize = 256 << 10;

/// Whether so many `bytes` could be allocated now, and the spare ones too.
pub fn has_room(bytes: usize) -> bool {
    // SAFETY: the block is freed untouched. It is C's heap that a host fills, and that the C interface allocates from.
    unsafe {
        // The compiler may remove an allocation that is never used.
        let block = std::hint::black_box(libc::malloc(bytes.saturating_add(SPARE_BYTES)));
        libc::free(block);
        !block.is_null()
    }
}

pub fn require_room(bytes: usize) -> Result<()> {
    if has_room(bytes) {
        Ok(())
    } else {
        refuse!(OutOfMemory, "There is not enough memory for {bytes} more bytes.")
    }
}
