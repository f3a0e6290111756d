//! Column-major views that can be cut by rows as well as by columns.

use super::Split;
use std::{marker::PhantomData, ops::Range, ptr::NonNull, slice};

/// Columns of equal height, a fixed stride apart.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    first: NonNull<f64>,
    height: usize,
    width: usize,
    stride: usize,
    borrow: PhantomData<&'a [f64]>,
}

/// A [`Panel`] with the sole access to its entries.
pub struct PanelMut<'a>(Panel<'a>, PhantomData<&'a mut [f64]>);

// SAFETY: the views follow the rules of `&[f64]` and `&mut [f64]`.
unsafe impl Send for Panel<'_> {}
// SAFETY: as above.
unsafe impl Sync for Panel<'_> {}

impl<'a> Panel<'a> {
    pub fn height(self) -> usize {
        self.height
    }

    pub fn width(self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn column(self, j: usize) -> &'a [f64] {
        // SAFETY: `columns` checks that the column is part of the view.
        unsafe { slice::from_raw_parts(self.columns(j..j + 1).as_ptr(), self.height) }
    }

    #[inline(always)]
    pub fn columns(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.width);
        self.part(range.start * self.stride, self.height, range.len())
    }

    /// Copies row i.
    pub fn gather_row(self, i: usize, row: &mut [f64]) {
        row.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.column(j)[i]);
    }

    pub(super) fn rows_from(self, row: usize) -> Self {
        assert!(row <= self.height);
        self.part(row, self.height - row, self.width)
    }

    pub(super) fn stride(self) -> usize {
        self.stride
    }

    pub(super) fn as_ptr(self) -> *const f64 {
        self.first.as_ptr()
    }

    fn part(self, offset: usize, height: usize, width: usize) -> Self {
        // SAFETY: the callers pass the offset of an entry of the view, unless the part has no columns.
        let first = if width == 0 { self.first } else { unsafe { self.first.add(offset) } };
        Self { first, height, width, ..self }
    }
}

impl<'a> PanelMut<'a> {
    /// Views `entries` as `width` columns of `height` rows that start `stride` apart.
    pub fn new(entries: &'a mut [f64], height: usize, width: usize, stride: usize) -> Self {
        assert!(height <= stride && width.checked_mul(stride).is_some_and(|size| size <= entries.len()));
        Self::own(Panel { first: NonNull::from(entries).cast(), height, width, stride, borrow: PhantomData })
    }

    /// No columns.
    pub fn empty(height: usize) -> Self {
        Self::new(&mut [], height, 0, height)
    }

    fn own(panel: Panel<'a>) -> Self {
        Self(panel, PhantomData)
    }

    pub fn view(&self) -> Panel<'_> {
        self.0
    }

    pub fn reborrow(&mut self) -> PanelMut<'_> {
        PanelMut::own(self.0)
    }

    pub fn column(&self, j: usize) -> &[f64] {
        self.0.column(j)
    }

    pub fn columns(&self, range: Range<usize>) -> Panel<'_> {
        self.0.columns(range)
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let [column] = self.columns_mut([j]);
        column
    }

    /// Several different columns at once.
    pub fn columns_mut<const K: usize>(&mut self, indices: [usize; K]) -> [&mut [f64]; K] {
        assert!((1..K).all(|k| !indices[..k].contains(&indices[k])));
        // SAFETY: the columns belong to this view, and different columns do not overlap.
        indices.map(|j| unsafe {
            slice::from_raw_parts_mut(self.0.columns(j..j + 1).first.as_ptr(), self.0.height)
        })
    }

    /// The columns before j, and the others.
    pub fn split_columns(self, j: usize) -> (Self, Self) {
        (Self::own(self.0.columns(0..j)), Self::own(self.0.columns(j..self.0.width)))
    }
}

impl Split for PanelMut<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        let tail = self.0.rows_from(row);
        (Self::own(self.0.part(0, row, self.0.width)), Self::own(tail))
    }
}
