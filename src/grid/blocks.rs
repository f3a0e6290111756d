//! Puts the ranks' blocks together into one grid, or says why they make none.

use super::Grid;
use super::fields::Fields;
use super::patch::Patch;
use super::pencils::{Arrangement, Decomposition};
use crate::error::{Result, refuse};
use crate::field::Placement;
use crate::linalg::{Buffer, Network};
use std::array;

/// The place of a rank's box in the grid of all ranks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub whole: Vec<usize>,
    pub offsets: Vec<usize>,
}

/// The decomposition of the whole grid, and whether any of its cells has no variable; unless no rank has a [`Block`].
/// `own` is this rank's box.
pub fn assemble(
    own: Fields,
    grid: Option<&Grid>,
    placement: &Placement,
    network: &mut Network,
) -> Result<Option<(Decomposition, bool)>> {
    let block = grid.and_then(Grid::block);
    if !network.any(block.is_some())? {
        return Ok(None);
    }
    if network.any(own.count > 0 && block.is_none())? {
        return refuse!(BadArgument, "Some ranks have given the place of their block, and others have not.");
    }
    let rank = network.common(block.map(|block| block.whole.len()), "the number of the grid's axes")?;
    let whole = (0..rank).map(|axis| {
        network
            .common(block.map(|block| block.whole[axis]), &format!("extent {} of the whole grid", axis + 1))
    });
    let whole: Vec<usize> = whole.collect::<Result<_>>()?;
    let count = network.common(block.map(|_| own.count), "the number of fields")?;
    let origin = array::from_fn(|axis| block.and_then(|block| block.offsets.get(axis).copied()).unwrap_or(0));
    let fields = Fields { periodic: own.periodic, ..Fields::on_box(&whole, count) };
    let mut decomposition = Decomposition::new(fields.part(Patch { origin, ..own.patch() }), network)?;

    let empty_cells = count_empty_cells(&mut decomposition, placement, network)?;
    // A mask may leave out whole blocks. Without one, a gap that the empty ranks' boxes cannot fill is a mistake.
    let vacant = network.sum(grid.filter(|_| own.count == 0).map_or(0.0, |grid| grid.size() as f64))?;
    if !network.any(!placement.cells.is_empty())? && empty_cells > vacant * count as f64 {
        return refuse!(
            BadArgument,
            "No rank's block covers {} of the {} cells of the whole grid.",
            empty_cells / count as f64,
            fields.size()
        );
    }
    Ok(Some((decomposition, empty_cells > 0.0)))
}

/// Refuses a cell that has a variable on two ranks.
fn count_empty_cells(
    decomposition: &mut Decomposition,
    placement: &Placement,
    network: &mut Network,
) -> Result<f64> {
    let mut room = network.all_allocated(Buffer::new(decomposition.room(), 1))?;
    placement.mark(&mut room);
    let mut owners = decomposition.array(&mut room, Arrangement::Blocks);
    decomposition.arrange(&mut owners, Arrangement::Pencils { axis: 0 }, &mut network.communicator);
    let (fields, owners) = (owners.fields, owners.values());
    let whole = Patch { extents: fields.whole, ..Patch::default() };
    let shared =
        owners.iter().position(|&owners| owners > 1.0).map(|i| whole.number(fields.patch().entry(i)));
    if let cell @ 0.0.. = network.maximum(shared.map_or(-1.0, |cell| cell as f64))? {
        return refuse!(
            BadArgument,
            "The blocks overlap: the cell at {:?}, counted from 0, is on two ranks. Leave out the ghost cells, and count \
             the offsets from 0.",
            &whole.entry(cell as usize)[..fields.rank]
        );
    }
    network.sum(owners.iter().filter(|&&owners| owners == 0.0).count() as f64)
}
