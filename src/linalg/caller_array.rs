//! The caller's x and g, of either precision. A pass sees each block of them as doubles.

use super::{PassData, Scratch, Split, fused};

/// An array of the caller's.
pub enum CallerArray<'a> {
    Double(&'a mut [f64]),
    Single(&'a mut [f32]),
}

/// What can be lent as a [`CallerArray`].
pub trait AsCallerArray {
    fn as_array(&mut self) -> CallerArray<'_>;
}

impl<T: AsMut<[f64]> + ?Sized> AsCallerArray for T {
    fn as_array(&mut self) -> CallerArray<'_> {
        CallerArray::Double(self.as_mut())
    }
}

impl AsCallerArray for CallerArray<'_> {
    fn as_array(&mut self) -> CallerArray<'_> {
        match self {
            Self::Double(entries) => CallerArray::Double(entries),
            Self::Single(entries) => CallerArray::Single(entries),
        }
    }
}

impl CallerArray<'_> {
    pub fn view(&self) -> CallerView<'_> {
        match self {
            Self::Double(entries) => CallerView::Double(entries),
            Self::Single(entries) => CallerView::Single(entries),
        }
    }

    pub fn set(&mut self, i: usize, value: f64) {
        match self {
            Self::Double(entries) => entries[i] = value,
            Self::Single(entries) => entries[i] = value as f32,
        }
    }
}

/// A [`CallerArray`] that is only read.
#[derive(Clone, Copy)]
pub enum CallerView<'a> {
    Double(&'a [f64]),
    Single(&'a [f32]),
}

impl CallerView<'_> {
    pub fn rows(self) -> usize {
        match self {
            Self::Double(entries) => entries.len(),
            Self::Single(entries) => entries.len(),
        }
    }

    pub fn at(self, i: usize) -> f64 {
        match self {
            Self::Double(entries) => entries[i],
            Self::Single(entries) => entries[i].into(),
        }
    }

    pub fn is_single(self) -> bool {
        matches!(self, Self::Single(_))
    }
}

macro_rules! split_either {
    ($($type:ident),+) => {$(
        impl Split for $type<'_> {
            fn split(self, row: usize) -> (Self, Self) {
                match self {
                    Self::Double(entries) => {
                        let (head, tail) = Split::split(entries, row);
                        (Self::Double(head), Self::Double(tail))
                    }
                    Self::Single(entries) => {
                        let (head, tail) = Split::split(entries, row);
                        (Self::Single(head), Self::Single(tail))
                    }
                }
            }
        }
    )+};
}
split_either!(CallerArray, CallerView);

fn widened<'b>(floats: &[f32], staging: &mut Scratch<'b>) -> &'b mut [f64] {
    let wide = staging.vector();
    fused::widen(floats, 1.0, wide);
    wide
}

impl<'a> PassData for &'a CallerArray<'_> {
    type Rows = CallerView<'a>;
    type Block<'b> = &'b [f64];

    fn into_rows(self) -> Self::Rows {
        self.view()
    }

    fn load<'b>(rows: &'b mut Self::Rows, staging: &mut Scratch<'b>) -> &'b [f64] {
        match rows {
            CallerView::Double(entries) => entries,
            CallerView::Single(floats) => widened(floats, staging),
        }
    }

    fn store(rows: Self::Rows, staging: &mut Scratch) {
        if rows.is_single() {
            staging.vector();
        }
    }
}

/// Floats are rounded to the nearest after the block's work, so the next pass reads the point that the caller has.
impl<'a> PassData for &'a mut CallerArray<'_> {
    type Rows = CallerArray<'a>;
    type Block<'b> = &'b mut [f64];

    fn into_rows(self) -> Self::Rows {
        self.as_array()
    }

    fn load<'b>(rows: &'b mut Self::Rows, staging: &mut Scratch<'b>) -> &'b mut [f64] {
        match rows {
            CallerArray::Double(entries) => entries,
            CallerArray::Single(floats) => widened(floats, staging),
        }
    }

    fn store(rows: Self::Rows, staging: &mut Scratch) {
        if let CallerArray::Single(floats) = rows {
            fused::narrow(staging.vector(), 1.0, floats);
        }
    }
}

/// The type of the caller's numbers.
pub trait Real: Copy + Into<f64> {
    const IS_SINGLE: bool;
    fn array(entries: &mut [Self]) -> CallerArray<'_>;
    fn rounded(value: f64) -> Self;
}

impl Real for f64 {
    const IS_SINGLE: bool = false;

    fn array(entries: &mut [Self]) -> CallerArray<'_> {
        CallerArray::Double(entries)
    }

    fn rounded(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const IS_SINGLE: bool = true;

    fn array(entries: &mut [Self]) -> CallerArray<'_> {
        CallerArray::Single(entries)
    }

    fn rounded(value: f64) -> Self {
        value as Self
    }
}
