//! Variables that are fields on a regular grid.

use super::blocks::Block;
use crate::arrays::Index;
use crate::error::{Error, Result, refusal, refuse};
use crate::field::{Layout, Placement};
use crate::saved_state::{Sink, Source, read, read_or, write};
use std::fmt;
use std::sync::Arc;

/// The most axes.
pub const MAX_RANK: usize = 4;

/// Cells are saved as reals, this many in a record.
const CELLS_PER_RECORD: usize = 512;

/// The most cells of a box, so that a real holds the number of each.
const MAX_SIZE: u64 = 1 << f64::MANTISSA_DIGITS;

/// A box of cells. The variables are whole fields on it, one after another; or they lie in some of its cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    /// The fastest first.
    extents: Vec<usize>,
    /// The place of each variable in the box, from 0.
    cells: Option<Arc<Vec<usize>>>,
    layout: Layout,
    block: Option<Block>,
}

impl Grid {
    /// A box with more cells than there are variables is accepted, until the solve starts.
    pub fn new(extents: &[usize], n: usize) -> Result<Self> {
        Self::with_layout(extents, 1, 0, n)
    }

    pub fn with_layout(extents: &[usize], components: usize, others: usize, n: usize) -> Result<Self> {
        Self::check_rank(extents.len() as i64)?;
        let grid = Self {
            extents: extents.to_vec(),
            cells: None,
            layout: Layout::new(components, others)?,
            block: None,
        };
        if overflows(extents) {
            return refuse!(BadArgument, "The number of cells of the grid {grid} overflows.");
        }
        match grid.size() {
            _ if grid.has_layout() && (n > 0 || others > 0) && !grid.layout.fits(grid.size(), n) => refuse!(
                BadArgument,
                "n = {n} less {others} other variables is no multiple of {components} components on the {} cells of the grid {grid}.",
                grid.size()
            ),
            _ if grid.has_layout() => Ok(grid),
            size if size < n && n.checked_rem(size) != Some(0) => grid.does_not_divide(size, n),
            _ => Ok(grid),
        }
    }

    /// Both sizes come first, since the `task` of `setulb_` has room for few words.
    pub(super) fn does_not_divide(&self, cells: usize, n: usize) -> Result<Self> {
        refuse!(
            BadArgument,
            "{cells} cells do not divide n = {n}; the variables must be whole fields on the grid {self}."
        )
    }

    pub fn check_rank(rank: i64) -> Result<()> {
        if !(1..=MAX_RANK as i64).contains(&rank) {
            return refuse!(BadArgument, "A grid has 1 to {MAX_RANK} extents, not {rank}.");
        }
        Ok(())
    }

    /// The same box, with the variables in these `cells`.
    pub fn with_cells(&self, cells: impl ExactSizeIterator<Item = i128>) -> Result<Self> {
        if self.has_layout() {
            return refuse!(Unsupported, "A grid with components or other variables cannot have cells too.");
        }
        let (size, mut places, mut sorted) = (self.size(), Vec::new(), Vec::new());
        if places.try_reserve_exact(cells.len()).and(sorted.try_reserve_exact(cells.len())).is_err() {
            return Err(no_room_for_cells(cells.len()));
        }
        let named = |cell: i128| format!("cell {cell} (or {}, counted from 1)", cell + 1);
        for (i, cell) in cells.enumerate() {
            if !(0..size as i128).contains(&cell) {
                return refuse!(
                    BadArgument,
                    "The variable at {} has {}, outside the {size} cells of the grid {self}.",
                    Index(i),
                    named(cell)
                );
            }
            places.push(cell as usize);
        }
        sorted.extend_from_slice(&places);
        sorted.sort_unstable();
        if let Some(&[cell, _]) = sorted.windows(2).find(|neighbours| neighbours[0] == neighbours[1]) {
            let owners: Vec<_> = places.iter().enumerate().filter(|&(_, &own)| own == cell).take(2).collect();
            return refuse!(
                BadArgument,
                "A cell is repeated: the variables at {} and at {} both have {}.",
                Index(owners[0].0),
                Index(owners[1].0),
                named(cell as i128)
            );
        }
        Ok(Self { cells: Some(Arc::new(places)), ..self.clone() })
    }

    /// The same box, as a block of a grid. A rank with no variables may say anything of its place.
    pub fn with_block(&self, whole: &[usize], offsets: &[usize], n: usize) -> Result<Self> {
        let rank = self.extents.len();
        if whole.len() != rank || offsets.len() != rank {
            return refuse!(
                BadArgument,
                "The block {self} has {rank} axes, but there are {} whole extents and {} offsets.",
                whole.len(),
                offsets.len()
            );
        }
        let sticks_out = |&axis: &usize| offsets[axis].saturating_add(self.extents[axis]) > whole[axis];
        match (0..rank).find(sticks_out) {
            _ if n == 0 => Ok(self.clone()),
            _ if overflows(whole) => refuse!(BadArgument, "The number of cells of the whole grid overflows."),
            Some(axis) => refuse!(
                BadArgument,
                "Along axis {} the block has {} cells after an offset of {}, and the whole grid only {}; offsets count from 0.",
                axis + 1,
                self.extents[axis],
                offsets[axis],
                whole[axis]
            ),
            None => Ok(Self {
                block: Some(Block { whole: whole.to_vec(), offsets: offsets.to_vec() }),
                ..self.clone()
            }),
        }
    }

    pub(super) fn block(&self) -> Option<&Block> {
        self.block.as_ref()
    }

    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    pub fn extents(&self) -> &[usize] {
        &self.extents
    }

    pub fn cells(&self) -> Option<&[usize]> {
        self.cells.as_ref().map(|cells| &cells[..])
    }

    pub fn components(&self) -> usize {
        self.layout.components
    }

    pub fn others(&self) -> usize {
        self.layout.others
    }

    fn has_layout(&self) -> bool {
        self.layout != Layout::PLAIN
    }

    /// That of this rank's `n` variables, which need no `grid` if there are none.
    pub(super) fn placement(grid: Option<&Self>, n: usize) -> Placement {
        let Some(grid) = grid.filter(|_| n > 0) else { return Placement::new(Layout::PLAIN, 0, 0) };
        Placement {
            cells: grid.cells.clone().unwrap_or_default(),
            ..Placement::new(grid.layout, grid.size(), n)
        }
    }

    /// The cells of the box.
    pub fn size(&self) -> usize {
        self.extents.iter().product()
    }

    pub(super) fn write_records(&self, sink: &mut dyn Sink) {
        write(sink, "rank", &self.extents.len());
        self.extents.iter().for_each(|extent| write(sink, "extent", extent));
        self.layout.store(sink);
        write(sink, "is_block", &self.block.is_some());
        if let Some(Block { whole, offsets }) = &self.block {
            whole.iter().for_each(|extent| write(sink, "whole", extent));
            offsets.iter().for_each(|offset| write(sink, "offset", offset));
        }
        write(sink, "has_cells", &self.cells.is_some());
        for cells in self.cells().unwrap_or_default().chunks(CELLS_PER_RECORD) {
            sink.converted("cells", &mut cells.iter().map(|&cell| cell as f64));
        }
    }

    pub(super) fn of_records(source: &mut dyn Source, n: usize) -> Result<Self> {
        let rank = read(source, "rank", 0_usize);
        Self::check_rank(rank as i64)?;
        let each_axis =
            |source: &mut dyn Source, key| (0..rank).map(|_| read(source, key, 0_usize)).collect();
        let (extents, layout): (Vec<_>, _) = (each_axis(source, "extent"), Layout::restore(source)?);
        let mut grid = Self::with_layout(&extents, layout.components, layout.others, n)?;
        if read_or(source, "is_block", false) {
            grid = grid.with_block(&each_axis(source, "whole"), &each_axis(source, "offset"), n)?;
        }
        if !read(source, "has_cells", false) {
            return Ok(grid);
        }
        let mut cells = Vec::new();
        while cells.len() < n {
            let record = read(source, "cells", vec![f64::NAN; CELLS_PER_RECORD.min(n - cells.len())]);
            if record.iter().any(|cell| cell.fract() != 0.0) {
                return refuse!(BadCheckpoint, "The checkpoint's cells are missing or invalid.");
            }
            cells.try_reserve(record.len()).map_err(|_| no_room_for_cells(n))?;
            cells.extend(record);
        }
        grid.with_cells(cells.into_iter().map(|cell| i128::from(cell as i64)))
    }
}

fn overflows(extents: &[usize]) -> bool {
    let size = extents.iter().try_fold(1_usize, |size, &extent| size.checked_mul(extent.max(1)));
    size.is_none_or(|size| size as u64 > MAX_SIZE)
}

fn no_room_for_cells(count: usize) -> Error {
    refusal!(OutOfMemory, "There is not enough memory for {count} cells.")
}

impl fmt::Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.extents.iter().map(usize::to_string).collect::<Vec<_>>().join("x"))
    }
}
