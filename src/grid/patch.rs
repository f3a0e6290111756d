//! Boxes of indices in an array of whole fields.

use super::MAX_RANK;
use std::array;
use std::ops::Range;

/// The number of the field counts as one more axis, the slowest.
pub const FIELD_AXIS: usize = MAX_RANK;
pub const AXES: usize = MAX_RANK + 1;

pub type Indices = [usize; AXES];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Patch {
    pub origin: Indices,
    pub extents: Indices,
}

impl Patch {
    pub fn of_ranges(ranges: [Range<usize>; AXES]) -> Self {
        Self { origin: ranges.clone().map(|range| range.start), extents: ranges.map(|range| range.len()) }
    }

    pub fn range(&self, axis: usize) -> Range<usize> {
        self.origin[axis]..self.origin[axis] + self.extents[axis]
    }

    pub fn size(&self) -> usize {
        self.extents.iter().product()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self::of_ranges(array::from_fn(|axis| {
            let (own, other) = (self.range(axis), other.range(axis));
            own.start.max(other.start)..own.end.min(other.end)
        }))
    }

    /// The entry that has this `number`, along the fastest axis first.
    pub fn entry(&self, mut number: usize) -> Indices {
        array::from_fn(|axis| {
            let index = number % self.extents[axis];
            number /= self.extents[axis];
            self.origin[axis] + index
        })
    }

    pub fn number(&self, entry: Indices) -> usize {
        (0..AXES).rev().fold(0, |number, axis| number * self.extents[axis] + entry[axis] - self.origin[axis])
    }

    /// The numbers of each row of a `piece` of it, which is not empty.
    pub fn rows_of(&self, piece: &Self) -> impl Iterator<Item = Range<usize>> {
        let (length, plane) = (piece.extents[0], piece.extents[0] * piece.extents[1]);
        let planes = (0..piece.size()).step_by(plane).map(|first| self.number(piece.entry(first)));
        let rows = planes.flat_map(|first| (first..).step_by(self.extents[0]).take(piece.extents[1]));
        rows.map(move |first| first..first + length)
    }
}
