//! Fields on a grid as a kind of variable: the calls that describe them, and what goes with them.

use super::text::TypedGrid;
use super::{Grid, basis, recognition};
use crate::error::{Result, refuse};
use crate::field::FEW_VARIABLES;
use crate::methods::Setup;
use crate::methods::lbfgs::initial::Candidate;
use crate::options::table::PERIODIC_AXES;
use crate::options::{Options, Spec};
use crate::saved_state::{Sink, Source};
use crate::structure::{Description, Evidence, Structure};
use crate::{Solver, heap};

impl Solver {
    /// Says that the variables are fields on a regular grid with 1 to 4 `extents`, the fastest first. `auto` then
    /// learns a scale for each wavelength and each place.
    ///
    /// If n is a multiple of the number of cells, that many fields follow each other. If it is less, go on to
    /// [`set_grid_cells`](Self::set_grid_cells). With several ranks each describes its own block, and goes on to
    /// [`set_grid_block`](Self::set_grid_block).
    pub fn set_grid(&mut self, extents: &[usize]) -> Result<()> {
        self.describe(Grid::new(extents, self.n()).map(Structure::Grid))
    }

    /// As [`set_grid`](Self::set_grid), for fields that have so many `components` side by side at each cell, and
    /// that are followed by so many `others`: variables that lie on no grid.
    pub fn set_grid_layout(&mut self, extents: &[usize], components: usize, others: usize) -> Result<()> {
        self.describe(Grid::with_layout(extents, components, others, self.n()).map(Structure::Grid))
    }

    /// After [`set_grid`](Self::set_grid), gives the cell of each variable, if they cover only a part of the grid.
    /// Cells count from 0, along the fastest axis first.
    pub fn set_grid_cells(&mut self, cells: &[usize]) -> Result<()> {
        self.describe(self.grid_with_cells(cells.iter().map(|&cell| cell as i128)))
    }

    /// After [`set_grid`](Self::set_grid) with this rank's extents, gives those of the `whole` grid, and the `offsets` of
    /// this block in it, from 0. The ranks then take the steps that one would.
    pub fn set_grid_block(&mut self, whole: &[usize], offsets: &[usize]) -> Result<()> {
        self.describe(
            self.grid().and_then(|grid| grid.with_block(whole, offsets, self.n())).map(Structure::Grid),
        )
    }

    pub(crate) fn grid(&self) -> Result<&Grid> {
        match self.structure() {
            Structure::Grid(grid) => Ok(grid),
            _ => refuse!(WrongMoment, "There is no grid for the cells to lie in; give its extents first."),
        }
    }

    pub(crate) fn grid_with_cells(&self, cells: impl ExactSizeIterator<Item = i128>) -> Result<Structure> {
        let grid = self.grid()?;
        if cells.len() != self.n() {
            return refuse!(BadArgument, "There are {} cells for {} variables.", cells.len(), self.n());
        }
        // It keeps one copy, and sorts another.
        heap::require_room(2 * size_of::<usize>() * cells.len())?;
        grid.with_cells(cells).map(Structure::Grid)
    }
}

impl Description for Grid {
    const NAME: &str = "a grid";
    const VARIABLE: &str = "VARMET_GRID";
    const CALL: &str = "set_grid";
    const OPTIONS: &[&Spec] = &[&PERIODIC_AXES];

    fn parse(text: &str, n: usize) -> Result<Self> {
        TypedGrid::read(text)?.fit(n)
    }

    fn check_text(text: &str) -> Result<()> {
        TypedGrid::read(text).map(drop)
    }

    fn summary(&self, n: usize) -> String {
        match self.cells() {
            Some(_) => format!("{n} of the {} cells of the grid {self}", self.size()),
            None => self.layout().summary(self.size(), n, format_args!("on the grid {self}")),
        }
    }

    fn left_over(&self, _: usize) -> usize {
        self.others()
    }

    fn recognise(evidence: &Evidence) -> Option<Self> {
        let is_worthwhile = evidence.iteration > 0 && evidence.shape.n > FEW_VARIABLES;
        is_worthwhile
            .then(|| recognition::find([evidence.g, evidence.last_direction], evidence.iteration > 1))?
    }

    fn store(&self, sink: &mut dyn Sink) {
        self.write_records(sink);
    }

    fn restore(source: &mut dyn Source, n: usize) -> Result<Self> {
        Self::of_records(source, n)
    }

    fn check_complete(&self, n: usize, options: &Options) -> Result<()> {
        if let Some(axis) = options.axes(&PERIODIC_AXES).find(|&axis| axis >= self.extents().len() && n > 0) {
            return refuse!(
                BadArgument,
                "The option periodic_axes names axis {}, which the grid {self} lacks.",
                axis + 1
            );
        }
        if self.cells().is_none() && 0 < n && n < self.size() {
            return refuse!(
                BadArgument,
                "The grid {self} has {} cells, and there are {n} variables; if they cover a part of it, give their cells.",
                self.size()
            );
        }
        Ok(())
    }

    fn candidate(own: Option<&Self>, setup: Setup) -> Option<Box<dyn Candidate>> {
        (setup.shape.n > FEW_VARIABLES).then(|| Box::new(basis::scales(own, setup)) as _)
    }
}
