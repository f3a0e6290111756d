//! The layout of an array of whole fields.

use super::{Grid, MAX_RANK};

/// The most fields that are told apart. If there are more, neighbours form a group, and count as one field.
pub const MAX_GROUPS: usize = 8;

/// Fields on one box, one after another. A row is a line of cells along the first axis.
#[derive(Clone, Copy, Debug)]
pub struct Fields {
    pub rank: usize,
    /// The fastest first; 1 beyond the rank.
    pub extents: [usize; MAX_RANK],
    pub count: usize,
    pub periodic: [bool; MAX_RANK],
}

/// Where a row lies.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub field: usize,
    /// Of its first cell.
    pub indices: [usize; MAX_RANK],
}

impl Fields {
    /// Those that hold `n` variables. A rank with no variables has no fields, whatever it says of its box.
    pub fn new(grid: Option<&Grid>, n: usize) -> Self {
        let (mut extents, periodic) = ([1; MAX_RANK], [false; MAX_RANK]);
        let Some(grid) = grid.filter(|_| n > 0) else { return Self { rank: 1, extents, count: 0, periodic } };
        let rank = grid.extents().len();
        extents[..rank].copy_from_slice(grid.extents());
        Self { rank, extents, count: (n - grid.others()).div_ceil(grid.size()), periodic }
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

    pub fn groups(&self) -> usize {
        self.count.min(MAX_GROUPS)
    }

    pub fn group_of(&self, field: usize) -> usize {
        field * self.groups() / self.count
    }

    pub fn longest_extent(&self) -> usize {
        self.extents.into_iter().fold(1, usize::max)
    }

    pub fn row(&self, number: usize) -> Row {
        let (mut rest, mut indices) = (number, [0; MAX_RANK]);
        for (index, extent) in indices[1..self.rank].iter_mut().zip(&self.extents[1..]) {
            (rest, *index) = (rest / extent, rest % extent);
        }
        Row { field: rest, indices }
    }
}
