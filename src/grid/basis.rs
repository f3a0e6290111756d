//! The [basis](Basis) of fields on a grid: T is a [cosine or sine transform](super::transform), L is
//! [diagonal in wavenumber](super::spectrum), and local means are taken with [splines](super::spline).

use super::boundary::{self, Boundary};
use super::fields::Fields;
use super::pencils::{Arrangement, Array, Decomposition};
use super::spectrum::{self, Spectrum};
use super::spline::Splines;
use super::transform::Transform;
use super::{Grid, MAX_RANK, blocks, kinks};
use crate::error::Result;
use crate::field::curves::{Curves, Energies, MAX_KNOTS};
use crate::field::{Basis, LocalFactor, MAX_GROUPS, Placement, Scales, TASK_ROWS, Team};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Buffer, Network};
use crate::methods::Setup;
use crate::options::table::{PERIODIC_AXES, THREADS};

/// The splines of R are this many times as far apart as the length on which it is to be smooth.
const SPACING: f64 = 1.5;

/// The most that planning the transform takes for each cell along an axis, which it does if the extent is a prime.
/// The tables of L take no more than so many further cells would.
const TABLE_DOUBLES_PER_CELL: usize = 32;
const SPECTRUM_CELLS: usize = 1 << 14;

pub struct GridBasis {
    boundary: Boundary,
    /// Whether there are [kinks], or seams between blocks that know nothing of each other.
    has_kinks: bool,

    /// This rank's box. It needs no `grid` if it has no variables.
    own: Fields,
    grid: Option<Grid>,
    placement: Placement,
    is_distributed: bool,
    threads: usize,
    parts: Option<Parts>,
}
crate::saved_state!(GridBasis { "fixed_faces" => boundary, "has_kinks" => has_kinks = false });

struct Parts {
    decomposition: Decomposition,
    has_empty_cells: bool,
    transform: Transform,
    spectrum: Spectrum,
    splines: Splines,
}

/// The initial matrix of this rank's `grid`.
pub fn scales(grid: Option<&Grid>, setup: Setup) -> Scales {
    let (mut own, placement) = (Fields::new(grid, setup.own_n), Grid::placement(grid, setup.own_n));
    setup.options.axes(&PERIODIC_AXES).for_each(|axis| own.periodic[axis] = true);
    let curves = match setup.shape.distributed {
        true => Curves::new(MAX_RANK, MAX_GROUPS, MAX_KNOTS),
        false => {
            let whole =
                grid.and_then(Grid::block).map_or(own, |block| Fields::on_box(&block.whole, own.count));
            Curves::new(own.rank, own.groups(), spectrum::knots(whole.longest_extent()))
        }
    };
    let basis = GridBasis {
        boundary: Boundary::default(),
        has_kinks: false,
        own,
        grid: grid.cloned(),
        placement: placement.clone(),
        is_distributed: setup.shape.distributed,
        threads: setup.options.count(&THREADS),
        parts: None,
    };
    Scales::new("grid", Box::new(basis), curves, placement, setup.shape)
}

impl Parts {
    fn new(
        decomposition: Decomposition,
        has_empty_cells: bool,
        curves: &Curves,
        threads: usize,
    ) -> Result<Self> {
        let (block, room) = (decomposition.part(Arrangement::Blocks), decomposition.room());
        // A box that is far too large is refused before its tables are made.
        drop(Buffer::new(room, 2)?);
        // The tables are ordinary allocations, which cannot report failure. So they come straight after a try for room.
        drop(Buffer::new(
            block.whole[..MAX_RANK].iter().sum::<usize>() + SPECTRUM_CELLS,
            TABLE_DOUBLES_PER_CELL,
        )?);
        let spectrum = Spectrum::new(decomposition.part(of_coefficients(block)), curves);
        let (transform, splines) = (Transform::new(block, room, threads)?, Splines::new(&decomposition)?);
        Ok(Self { decomposition, has_empty_cells, transform, spectrum, splines })
    }
}

/// Where the transform leaves them.
fn of_coefficients(fields: Fields) -> Arrangement {
    Arrangement::Pencils { axis: fields.rank - 1 }
}

fn connected(parts: &mut Option<Parts>) -> &mut Parts {
    parts.as_mut().expect("the basis is connected before the solve")
}

impl GridBasis {
    /// Transforms the block in `v`, and makes the spectrum ready for its coefficients.
    fn forward<'a>(&mut self, curves: &Curves, v: &'a mut [f64], team: &mut Team) -> Array<'a> {
        let Parts { decomposition, transform, spectrum, .. } = connected(&mut self.parts);
        let (mut v, ends) = (decomposition.array(v, Arrangement::Blocks), self.boundary.conditions(self.own));
        spectrum.tabulate(curves, ends);
        transform.forward(&mut v, ends, decomposition, team);
        v
    }
}

impl Basis for GridBasis {
    fn connect(&mut self, curves: &mut Curves, network: &mut Network) -> Result<usize> {
        let assembled = blocks::assemble(self.own, self.grid.as_ref(), &self.placement, network)?;
        let (decomposition, has_empty_cells) =
            assembled.unwrap_or((Decomposition::undivided(self.own), !self.placement.cells.is_empty()));
        // Blocks that know nothing of each other keep curves that are fit for any.
        if decomposition.is_divided() || !self.is_distributed {
            let block = decomposition.part(Arrangement::Blocks);
            curves.narrow(block.rank, block.groups(), spectrum::knots(block.longest_extent()));
        }
        let parts =
            network.all_allocated(Parts::new(decomposition, has_empty_cells, curves, self.threads))?;
        Ok(self.parts.insert(parts).decomposition.room())
    }

    fn exchanges(&self) -> bool {
        self.grid.as_ref().is_some_and(|grid| grid.block().is_some())
    }

    fn slow_pairs(&self) -> f64 {
        64.0
    }

    fn inspect_gradient(&mut self, g: &mut [f64], team: &mut Team) {
        let decomposition = &mut connected(&mut self.parts).decomposition;
        let has_seams = !decomposition.is_divided() && self.own.count > 0;
        let mut ranks = [has_seams, kinks::are_found(g, decomposition, &mut team.ranks)].map(f64::from);
        team.ranks.sum(&mut ranks);
        let [separate_blocks, blocks_with_kinks] = ranks;
        self.has_kinks |= separate_blocks > 1.0 || blocks_with_kinks > 0.0;
    }

    fn has_kinks(&self) -> bool {
        self.has_kinks
    }

    fn forget(&mut self) {
        self.boundary = Boundary::default();
    }

    fn multiply(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team) {
        let mut v = self.forward(curves, v, team);
        let Parts { decomposition, transform, spectrum, .. } = connected(&mut self.parts);
        spectrum.multiply(v.values(), team.workers);
        transform.back(&mut v, self.boundary.conditions(self.own), decomposition, team);
        decomposition.arrange(&mut v, Arrangement::Blocks, &mut team.ranks);
    }

    fn quadratic_form(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team) -> f64 {
        let mut v = self.forward(curves, v, team);
        connected(&mut self.parts).spectrum.quadratic_form(v.values(), team.workers)
    }

    /// It first learns the conditions on the faces from the pair.
    fn whiten(
        &mut self,
        curves: &Curves,
        [a, b]: [&mut [f64]; 2],
        energies: &mut [Energies],
        team: &mut Team,
    ) {
        let mut votes = boundary::vote([a, b], &connected(&mut self.parts).decomposition, &mut team.ranks);
        team.ranks.sum(votes.as_flattened_mut());
        self.boundary.learn(&votes);
        let [mut a, mut b] = [a, b].map(|v| self.forward(curves, v, team));
        connected(&mut self.parts).spectrum.whiten([a.values(), b.values()], energies, team.workers);
    }

    fn compare_places(
        &mut self,
        curves: &Curves,
        pair: [&mut [f64]; 2],
        factor: LocalFactor,
        team: &mut Team,
    ) {
        let Parts { decomposition, transform, splines, .. } = connected(&mut self.parts);
        let spacing = spectrum::correlation_length(curves) * SPACING;
        let [mut a, mut b] = pair.map(|v| {
            let mut v = decomposition.array(v, of_coefficients(decomposition.part(Arrangement::Blocks)));
            transform.back(&mut v, self.boundary.conditions(self.own), decomposition, team);
            team.workers.each(v.values().chunks_mut(TASK_ROWS), |v| fused::update(v, [], |v, []| v * v));
            splines.restrict(&mut v, spacing, decomposition, team);
            v
        });
        let volumes = splines.volumes(a.fields, spacing);
        for ((q, &p), (group, volume)) in a.values().iter_mut().zip(&*b.values()).zip(volumes) {
            *q = factor(group, [*q, p], volume);
        }
        splines.prolong(&mut a, spacing, decomposition, team);
    }

    /// On splines that are `spacing` cells apart.
    fn average(&mut self, v: &mut [f64], scratch: &mut [f64], spacing: f64, team: &mut Team) {
        let Parts { decomposition, has_empty_cells, splines, .. } = connected(&mut self.parts);
        let mut v = decomposition.array(v, Arrangement::Blocks);
        splines.restrict(&mut v, spacing, decomposition, team);
        if *has_empty_cells {
            self.placement.mark(scratch);
            splines.restrict(
                &mut decomposition.array(scratch, Arrangement::Blocks),
                spacing,
                decomposition,
                team,
            );
        } else {
            scratch
                .iter_mut()
                .zip(splines.volumes(v.fields, spacing))
                .for_each(|(it, (_, volume))| *it = volume);
        }
        let volumes = &scratch[..v.fields.total()];
        fused::update(v.values(), [volumes], |sum, [volume]| only_if(volume > 0.0, sum / volume));
        splines.prolong(&mut v, spacing, decomposition, team);
    }
}
