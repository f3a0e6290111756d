//! Column-major views that can be cut by rows as well as by columns.

use super::panel_kernels::Entry;
use super::{Kernels, Split};
use std::{marker::PhantomData, ops::Range, ptr::NonNull, slice};

/// Columns of equal height, a fixed stride apart. A column of floats stands for its entries times a factor.
#[derive(Clone, Copy)]
pub struct Panel<'a, T = f64> {
    first: NonNull<T>,
    height: usize,
    width: usize,
    stride: usize,
    precision: Precision<'a>,
    borrow: PhantomData<&'a [T]>,
}

#[derive(Clone, Copy)]
enum Precision<'a> {
    Double(Kernels),
    /// The factors. The kernels are ours: the BLAS cannot multiply floats by doubles, and its sums in floats would
    /// cost the answer its accuracy.
    Single(&'a [f64]),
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
            precision: Precision::Single(factors),
            borrow: PhantomData,
        };
        floats.part(half * height, height, width)
    }
}

impl<'a, T: Entry> Panel<'a, T> {
    #[inline(always)]
    pub fn factor(self, j: usize) -> f64 {
        match self.precision {
            Precision::Single(factors) if size_of::<T>() < size_of::<f64>() => factors[j],
            _ => 1.0,
        }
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
        unsafe { slice::from_raw_parts(self.columns(j..j + 1).first.as_ptr(), self.height) }
    }

    #[inline(always)]
    pub fn columns(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.width);
        let precision = match self.precision {
            Precision::Single(factors) if size_of::<T>() < size_of::<f64>() => {
                Precision::Single(&factors[range.start..])
            }
            same => same,
        };
        Self { precision, ..self.part(range.start * self.stride, self.height, range.len()) }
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

    pub(super) fn rows(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.height);
        self.part(range.start, range.len(), self.width)
    }

    pub(super) fn kernels(self) -> Kernels {
        match self.precision {
            Precision::Double(kernels) => kernels,
            Precision::Single(_) => Kernels::Fused,
        }
    }

    pub(super) fn stride(self) -> usize {
        self.stride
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
            precision: Precision::Double(Kernels::Fused),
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

    /// For this view and all that are cut from it.
    pub(super) fn use_kernels(&mut self, kernels: Kernels) {
        self.0.precision = Precision::Double(kernels);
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
        (Self::own(self.0.rows(0..row)), Self::own(self.0.rows(row..self.0.height)))
    }
}
