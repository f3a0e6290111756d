//! The layout of an array of whole fields, or of one rank's part of it.

use super::patch::{AXES, FIELD_AXIS, Indices, Patch};
use super::{Grid, MAX_RANK};
use crate::field::{MAX_GROUPS, group_of};
use std::array;

/// Fields on one box, one after another. A row is a line of cells along the first axis.
#[derive(Clone, Copy, Debug)]
pub struct Fields {
    pub rank: usize,
    /// The fastest first; 1 beyond the rank, and if there are no fields.
    pub extents: [usize; MAX_RANK],
    pub count: usize,
    /// The extents of the array that these are a part of, and their place in it.
    pub whole: Indices,
    pub origin: Indices,
    pub periodic: [bool; MAX_RANK],
}

/// Where a row lies in its part.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub field: usize,
    /// Of its first cell.
    pub indices: [usize; MAX_RANK],
}

impl Fields {
    /// Those that hold `n` variables. A rank with no variables has no fields, whatever it says of its box.
    pub fn new(grid: Option<&Grid>, n: usize) -> Self {
        match grid.filter(|_| n > 0) {
            Some(grid) => Self::on_box(grid.extents(), (n - grid.others()).div_ceil(grid.size())),
            None => Self::on_box(&[1], 0),
        }
    }

    pub fn on_box(given: &[usize], count: usize) -> Self {
        let extents = array::from_fn(|axis| given.get(axis).copied().unwrap_or(1));
        let whole = array::from_fn(|axis| extents.get(axis).copied().unwrap_or(count));
        Self { rank: given.len(), extents, count, whole, origin: [0; AXES], periodic: [false; MAX_RANK] }
    }

    /// Another part of the same array.
    pub fn part(self, patch: Patch) -> Self {
        let [extents @ .., count] = if patch.size() > 0 { patch.extents } else { [1, 1, 1, 1, 0] };
        Self { extents, count, origin: patch.origin, ..self }
    }

    pub fn patch(&self) -> Patch {
        Patch { origin: self.origin, extents: array::from_fn(|axis| self.extent(axis)) }
    }

    pub fn extent(&self, axis: usize) -> usize {
        self.extents.get(axis).copied().unwrap_or(self.count)
    }

    /// The cells of one field.
    pub fn size(&self) -> usize {
        self.extents.iter().product()
    }

    /// The cells of all fields.
    pub fn total(&self) -> usize {
        self.count * self.size()
    }

    /// The distance between neighbours along `axis`.
    pub fn stride(&self, axis: usize) -> usize {
        self.extents[..axis].iter().product()
    }

    /// Those of the whole array.
    pub fn groups(&self) -> usize {
        self.whole[FIELD_AXIS].min(MAX_GROUPS)
    }

    pub fn group_of(&self, field: usize) -> usize {
        group_of(self.origin[FIELD_AXIS] + field, self.whole[FIELD_AXIS])
    }

    /// That of the whole array.
    pub fn longest_extent(&self) -> usize {
        self.whole[..MAX_RANK].iter().copied().fold(1, usize::max)
    }

    pub fn row(&self, number: usize) -> Row {
        let (mut rest, mut indices) = (number, [0; MAX_RANK]);
        for (index, extent) in indices[1..self.rank].iter_mut().zip(&self.extents[1..]) {
            (rest, *index) = (rest / extent, rest % extent);
        }
        Row { field: rest, indices }
    }
}
