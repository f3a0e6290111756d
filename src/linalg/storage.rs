//! The owned workspace.

use super::{Bounds, PanelMut, Vectors};
use crate::error::{Error, Result, refuse};
use crate::heap;
use std::alloc;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Doubles in a cache line.
pub(super) const LINE: usize = 8;

/// What a method needs beside x, g and d.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// Columns of `history`.
    pub history: usize,
    /// Columns of `extra`.
    pub extra: usize,
    /// Whether it uses `free_mask`.
    pub free_mask: bool,
    /// Whether it uses a block's `tile`.
    pub tile: bool,
    /// Vectors of scratch that a block may take, beyond the six that it always has.
    pub more_scratch: usize,
    /// Whether the caller's arrays are floats, whose blocks need room as doubles.
    pub staging: bool,
    /// Whether f may rise, so that the driver must keep the best point.
    pub nonmonotone: bool,
    /// The most `products` that one pass asks for.
    pub products: usize,
}

impl Layout {
    fn best(self) -> usize {
        if self.nonmonotone { 2 } else { 0 }
    }

    /// All the long vectors.
    pub fn columns(self) -> usize {
        3 + self.best() + self.extra + self.history
    }
}

/// `columns` vectors of `rows` zeros, and a cache line more.
fn zeros(rows: usize, columns: usize) -> Result<Vec<f64>> {
    let len = rows.checked_mul(columns).and_then(|len| len.checked_add(LINE));
    let Some((len, Ok(layout))) = len.map(|len| (len, alloc::Layout::array::<f64>(len))) else {
        return refuse!(OutOfMemory, "The size of {columns} vectors of {rows} doubles overflows.");
    };
    // SAFETY: the size is not zero.
    let first = unsafe { alloc::alloc_zeroed(layout) };
    // SAFETY: the allocation is that of `len` doubles, and zero bits are a double.
    let entries = (!first.is_null()).then(|| unsafe { Vec::from_raw_parts(first.cast::<f64>(), len, len) });
    let Some(entries) = entries.filter(|_| heap::has_room(0)) else {
        let size = layout.size() as f64 / 1e9;
        return refuse!(
            OutOfMemory,
            "There is not enough memory for {columns} vectors of {rows} doubles ({size:.3} GB)."
        );
    };
    Ok(entries)
}

/// Zeros for a small matrix. The constructors of the methods cannot fail, so a want of memory unwinds through them,
/// without the message of a panic, to [`try_building`].
pub(super) fn zeros_while_building(rows: usize, columns: usize) -> Vec<f64> {
    let mut entries = zeros(rows, columns).unwrap_or_else(|refusal| resume_unwind(Box::new(refusal)));
    entries.truncate(rows * columns);
    entries
}

/// Builds a method, unless there is no memory for its small matrices.
pub fn try_building<T>(build: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(build))
        .map_err(|payload| *payload.downcast::<Error>().unwrap_or_else(|panic| resume_unwind(panic)))
}

/// Zeroed doubles that start on a cache line. Pages cost nothing until they are written.
pub struct Buffer {
    entries: Vec<f64>,
    start: usize,
}

impl Buffer {
    /// Room for `columns` vectors of `rows` entries.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        let mut entries = zeros(rows, columns)?;
        ask_for_huge_pages(&mut entries);
        let start = (LINE - entries.as_ptr().addr() / size_of::<f64>() % LINE) % LINE;
        Ok(Self { entries, start })
    }

    pub fn copy_of(values: &[f64]) -> Result<Self> {
        let mut copy = Self::new(values.len(), 1)?;
        copy.copy_from_slice(values);
        Ok(copy)
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.entries[self.start..][..self.entries.len() - LINE]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        let len = self.entries.len() - LINE;
        &mut self.entries[self.start..][..len]
    }
}

/// A pass reads dozens of streams at once, which would thrash the TLB with small pages.
#[cfg(target_os = "linux")]
pub fn ask_for_huge_pages<T>(entries: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let (size, first) = (size_of_val(entries), entries.as_mut_ptr().cast::<u8>());
    if size >= 2 * HUGE_PAGE {
        let skipped = first.align_offset(HUGE_PAGE);
        let whole_pages = (size - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies in the allocation. It is only advice, so a refusal does not matter.
        unsafe { libc::madvise(first.add(skipped).cast(), whole_pages, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn ask_for_huge_pages<T>(_entries: &mut [T]) {}

/// The long vectors of a solve: x, g, d, then `best`, `extra` and `history`.
pub struct Storage {
    n: usize,
    layout: Layout,
    entries: Buffer,
    free_mask: Vec<u8>,
}

impl Storage {
    pub fn new(n: usize, layout: Layout) -> Result<Self> {
        let entries = Buffer::new(Self::stride(n), layout.columns())?;
        let (mut free_mask, marked) = (Vec::new(), if layout.free_mask { n } else { 0 });
        if free_mask.try_reserve_exact(marked).is_err() {
            return refuse!(OutOfMemory, "There is not enough memory for a working set of {n} variables.");
        }
        free_mask.resize(marked, 0);
        Ok(Self { n, layout, entries, free_mask })
    }

    /// Long columns start on a cache line; short ones are packed.
    fn stride(n: usize) -> usize {
        if n < 256 { n } else { n.checked_next_multiple_of(LINE).unwrap_or(n) }
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries[j * Self::stride(self.n)..][..self.n]
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.entries[j * Self::stride(self.n)..][..self.n]
    }

    pub fn free_mask(&self) -> &[u8] {
        &self.free_mask
    }

    pub fn free_mask_mut(&mut self) -> &mut [u8] {
        &mut self.free_mask
    }

    pub fn vectors<'a>(&'a mut self, bounds: Bounds<'a>, diagonal: Option<&'a [f64]>) -> Vectors<'a> {
        let (n, stride, layout) = (self.n, Self::stride(self.n), self.layout);
        let (x, rest) = self.entries.split_at_mut(stride);
        let (g, rest) = rest.split_at_mut(stride);
        let (d, rest) = rest.split_at_mut(stride);
        let (best, rest) = PanelMut::new(rest, n, layout.columns() - 3, stride).split_columns(layout.best());
        let (extra, history) = rest.split_columns(layout.extra);
        let (x, g, d) = (&mut x[..n], &mut g[..n], &mut d[..n]);
        Vectors { x, g, d, history, extra, best, free_mask: &mut self.free_mask, bounds, diagonal }
    }
}

impl AsMut<[f64]> for Buffer {
    fn as_mut(&mut self) -> &mut [f64] {
        self
    }
}
