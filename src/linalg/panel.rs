//! Column-major views that can be cut by rows as well as by columns.

use super::Split;
use super::panel_kernels::Entry;
use std::{marker::PhantomData, ops::Range, ptr::NonNull, slice};

/// Columns of equal height, a fixed stride apart. A column of floats stands for its entries times a factor.
#[derive(Clone, Copy)]
pub struct Panel<'a, T = f64> {
    first: NonNull<T>,
    height: usize,
    width: usize,
    stride: usize,
    /// Empty for doubles.
    factors: &'a [f64],
    borrow: PhantomData<&'a [T]>,
}

/// A [`Panel`] with the sole access to its entries.
pub struct PanelMut<'a>(Panel<'a>, PhantomData<&'a mut [f64]>);

// SAFETY: the views follow the rules of `&[f64]` and `&mut [f64]`.
unsafe impl<T: Sync> Send for Panel<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Panel<'_, T> {}

impl<'a> Panel<'a> {
    /// Takes each column for twice as many floats, and views the first `half` of them (0) or the second (1).
    pub fn floats(self, half: usize, factors: &'a [f64]) -> Panel<'a, f32> {
        assert!(half < 2 && factors.len() >= self.width);
        let Self { height, width, stride, .. } = self;
        let floats = Panel {
            first: self.first.cast(),
            height,
            width,
            stride: 2 * stride,
            factors,
            borrow: PhantomData,
        };
        floats.part(half * height, height, width)
    }
}

impl<'a, T: Entry> Panel<'a, T> {
    #[inline(always)]
    pub fn factor(self, j: usize) -> f64 {
        if size_of::<T>() == size_of::<f64>() { 1.0 } else { self.factors[j] }
    }

    pub fn height(self) -> usize {
        self.height
    }

    pub fn width(self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn column(self, j: usize) -> &'a [T] {
        // SAFETY: `columns` checks that the column is part of the view.
        unsafe { slice::from_raw_parts(self.columns(j..j + 1).as_ptr(), self.height) }
    }

    #[inline(always)]
    pub fn columns(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.width);
        let factors = self.factors.get(range.start..).unwrap_or_default();
        Self { factors, ..self.part(range.start * self.stride, self.height, range.len()) }
    }

    /// Copies row i.
    pub fn gather_row(self, i: usize, row: &mut [f64]) {
        row.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.factor(j) * self.column(j)[i].into());
    }

    /// sums += `weight` times row i.
    pub fn add_row(self, i: usize, weight: f64, sums: &mut [f64]) {
        for (j, sum) in sums.iter_mut().enumerate() {
            *sum += weight * self.factor(j) * self.column(j)[i].into();
        }
    }

    pub(super) fn rows_from(self, row: usize) -> Self {
        assert!(row <= self.height);
        self.part(row, self.height - row, self.width)
    }

    pub(super) fn stride(self) -> usize {
        self.stride
    }

    pub(super) fn as_ptr(self) -> *const T {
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
        Self::own(Panel {
            first: NonNull::from(entries).cast(),
            height,
            width,
            stride,
            factors: &[],
            borrow: PhantomData,
        })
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

    /// The two halves of column j, as [`Panel::floats`] views them.
    pub fn floats_mut(&mut self, j: usize) -> [&mut [f32]; 2] {
        let height = self.0.height;
        pulp::bytemuck::cast_slice_mut(self.column_mut(j)).split_at_mut(height).into()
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
