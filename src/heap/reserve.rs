//! An allocator that falls back on static memory. That costs nothing until it is used.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::UnsafeCell;
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

const UNITS: usize = 4 * super::SPARE_BYTES / size_of::<Unit>();

#[repr(align(128))]
struct Unit {
    _bytes: [u8; 128],
}

struct WithReserve {
    units: UnsafeCell<[Unit; UNITS]>,
    taken: Mutex<[bool; UNITS]>,
}

// SAFETY: a unit is reached only by the one who has taken it.
unsafe impl Sync for WithReserve {}

/// A Rust program chooses its own allocator, so only the C libraries are built with this one.
#[cfg_attr(feature = "heap-reserve", global_allocator)]
static ALLOCATOR: WithReserve = WithReserve {
    units: UnsafeCell::new([const { Unit { _bytes: [0; size_of::<Unit>()] } }; UNITS]),
    taken: Mutex::new([false; UNITS]),
};

fn units_of(layout: Layout) -> usize {
    layout.size().div_ceil(size_of::<Unit>())
}

impl WithReserve {
    fn taken(&self) -> MutexGuard<'_, [bool; UNITS]> {
        self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first free units that are enough, filled with zeros; or null.
    #[cold]
    fn take(&self, layout: Layout) -> *mut u8 {
        let (mut taken, count, mut run) = (self.taken(), units_of(layout), 0);
        let last = taken.iter().position(|&is_taken| {
            run = if is_taken { 0 } else { run + 1 };
            run == count
        });
        let Some(last) = last.filter(|_| layout.align() <= align_of::<Unit>()) else {
            return ptr::null_mut();
        };
        let first = last + 1 - count;
        taken[first..=last].fill(true);
        let block = self.units.get().cast::<Unit>().wrapping_add(first);
        // SAFETY: these units have just been taken.
        unsafe { block.write_bytes(0, count) };
        block.cast()
    }

    fn or_take(&self, block: *mut u8, layout: Layout) -> *mut u8 {
        if block.is_null() { self.take(layout) } else { block }
    }

    /// The first unit of a block, if it lies in the reserve.
    fn unit_of(&self, block: *mut u8) -> Option<usize> {
        Some(block.addr().wrapping_sub(self.units.get().addr()) / size_of::<Unit>())
            .filter(|&unit| unit < UNITS)
    }
}

// SAFETY: each block goes back to where it came from.
unsafe impl GlobalAlloc for WithReserve {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the size is not zero.
        self.or_take(unsafe { System.alloc(layout) }, layout)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the size is not zero.
        self.or_take(unsafe { System.alloc_zeroed(layout) }, layout)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match self.unit_of(block) {
            Some(first) => self.taken()[first..][..units_of(layout)].fill(false),
            // SAFETY: any other block is the system's.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: a block that is not resized stays valid until it has been copied.
        unsafe {
            let resized =
                if self.unit_of(old).is_none() { System.realloc(old, layout, size) } else { ptr::null_mut() };
            if !resized.is_null() {
                return resized;
            }
            let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(old, size.min(layout.size()));
                self.dealloc(old, layout);
            }
            new
        }
    }
}
