//! The M of fields on a grid: a scale for each place, and one for each wavelength.
//!
//! ```text
//! M = R C'L C R
//! ```
//!
//! C is a [cosine or sine transform](super::transform) of each field, L is [diagonal in wavenumber](super::spectrum), and R is
//! diagonal and [smooth in space](super::spline). For a pair over the free variables let
//!
//! ```text
//! a = L^(-1/2) C R^-1 s,    b = L^(1/2) C R y.
//! ```
//!
//! If a multiple of M mapped y to s, then a would be a multiple of b. So L is raised at the wavenumbers where a has a
//! larger share of its energy than b, and R at the places where C'a has a larger share than C'b. For the other variables,
//! which follow the fields, C and L are 1.
//!
//! The ranks must agree on the fit, the curves and the boundary, which come from sums over the ranks by way of `libm`
//! alone. R and the tables of L are each rank's own, so their last bits may depend on its processor.

mod learning;

use super::Grid;
use super::boundary::Boundary;
use super::fields::Fields;
use super::placement::Placement;
use super::spectrum::{Curves, Energies, Spectrum};
use super::spline::Splines;
use super::transform::{Conditions, Transform};
use crate::error::Result;
use crate::linalg::dense::inner;
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BlockedVectors, Buffer, PanelMut};
use crate::methods::history::History;
use crate::methods::lbfgs::initial::{Candidate, Context, Neighbourhoods, NewPair, Operator};
use crate::methods::{Setup, Step};
use crate::options::table::{PERIODIC_AXES, THREADS};

/// Kinks are sought in the gradients before so many pairs. Later ones are too rough to tell.
const PAIRS_FOR_KINKS: usize = 2;

/// The fit that M needs. With kinks R alone could harm the model, for no gain; so it needs more.
const TRUSTED_FIT: f64 = 1.5;
const TRUSTED_FIT_WITH_KINKS: f64 = 4.0;

/// The most that planning the transform takes for each cell along an axis, which it does if the extent is a prime.
/// The tables of L take no more than so many further cells would.
const TABLE_DOUBLES_PER_CELL: usize = 32;
const SPECTRUM_CELLS: usize = 1 << 14;

/// What has been learned, beside R, which is the workspace's last extra vector.
struct Learned {
    /// Whether that vector holds R, and not what a restart has discarded.
    started: bool,
    pairs: usize,
    survived_last_restart: bool,
    curves: Curves,
    boundary: Boundary,
    /// Whether there are [kinks](super::kinks), or seams between the ranks' blocks. L must then not rise with the wavenumber.
    has_kinks: bool,
}
crate::saved_state!(Learned {
    "started" => started,
    "pairs" => pairs,
    "survived_last_restart" => survived_last_restart,
    "curves" => curves,
    "fixed_faces" => boundary,
    "has_kinks" => has_kinks = false,
});

pub struct GridScales {
    learned: Learned,
    fields: Fields,
    grid: Option<Grid>,
    /// The variables that lie on it.
    on_grid: usize,
    threads: usize,
    /// What the first gradient has just shown.
    has_unlike_fields: bool,
    scratch: Option<Scratch>,
}
crate::saved_state!(GridScales { "" => learned });

struct Scratch {
    /// Arrays of whole fields.
    a: Buffer,
    b: Buffer,
    /// The a and b of each other variable.
    others: Vec<[f64; 2]>,
    transform: Transform,
    spectrum: Spectrum,
    splines: Splines,
    /// Of the newest pair, at each knot.
    energies: Vec<Energies>,
}

impl GridScales {
    /// A rank with no variables needs no grid.
    pub fn new(grid: Option<&Grid>, setup: Setup) -> Self {
        let mut fields = Fields::new(grid, setup.own_n);
        setup.options.axes(&PERIODIC_AXES).for_each(|axis| fields.periodic[axis] = true);
        let learned = Learned {
            started: false,
            pairs: 0,
            survived_last_restart: false,
            curves: Curves::new(fields, setup.shape.distributed),
            boundary: Boundary::default(),
            has_kinks: false,
        };
        Self {
            learned,
            fields,
            grid: grid.cloned(),
            on_grid: setup.own_n - grid.map_or(0, Grid::others),
            threads: setup.options.count(&THREADS),
            has_unlike_fields: false,
            scratch: None,
        }
    }

    /// Its scratch space, made ready for the present L.
    fn parts(&mut self) -> (&mut Scratch, Conditions, Placement<'_>) {
        let scratch = reserved(&mut self.scratch);
        let ends = self.learned.boundary.conditions(self.fields);
        scratch.spectrum.tabulate(&self.learned.curves, ends);
        (scratch, ends, placement(&self.grid))
    }

    /// v = R v, times the root of the caller's diagonal.
    fn scale_places(&self, at: &mut Context, v: &mut [f64]) {
        let r = self.learned.started.then(|| &*place_scale(&mut at.extra));
        at.workers.each(v.chunks_mut(TASK_ROWS).enumerate(), |(task, v)| {
            let rows = task * TASK_ROWS..task * TASK_ROWS + v.len();
            if let Some(r) = r {
                fused::update(v, [&r[rows.clone()]], |v, [r]| r * v);
            }
            if let Some(diagonal) = at.diagonal {
                fused::update(v, [&diagonal[rows]], |v, [h]| h.sqrt() * v);
            }
        });
    }
}

impl Operator for GridScales {
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        _: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64> {
        if !std::mem::replace(&mut self.learned.started, true) {
            self.start(vectors);
        }
        if self.learned.pairs < PAIRS_FOR_KINKS {
            self.look_for_kinks(vectors);
        }
        self.learn(vectors, history, new?)
    }

    fn multiply(&mut self, mut at: Context, v: &mut [f64]) {
        self.scale_places(&mut at, v);
        let (on_grid, total) = (self.on_grid, self.fields.total());
        let (Scratch { a, transform, spectrum, .. }, ends, placement) = self.parts();
        placement.filter(&mut v[..on_grid], &mut a[..total], |v| {
            transform.forward(v, ends, at.workers);
            spectrum.multiply(v, at.workers);
            transform.back(v, ends, at.workers);
        });
        self.scale_places(&mut at, v);
    }

    fn quadratic_form(&mut self, mut at: Context, v: &mut [f64]) -> f64 {
        self.scale_places(&mut at, v);
        let ((v, others), total) = (v.split_at_mut(self.on_grid), self.fields.total());
        let (Scratch { a, transform, spectrum, .. }, ends, placement) = self.parts();
        let v = if placement.is_whole() { v } else { placement.scatter(v, &mut a[..total]) };
        transform.forward(v, ends, at.workers);
        spectrum.quadratic_form(v, at.workers) + inner(others, others)
    }

    /// The fault may have been the pairs', so M survives every second restart that drops pairs.
    fn restart(&mut self, had_pairs: bool) -> bool {
        let learned = &mut self.learned;
        learned.survived_last_restart = had_pairs && !learned.survived_last_restart;
        if !learned.survived_last_restart {
            (learned.started, learned.pairs) = (false, 0);
            learned.curves.clear();
            learned.boundary = Boundary::default();
        }
        !learned.survived_last_restart
    }
}

impl Candidate for GridScales {
    fn name(&self) -> &'static str {
        "grid"
    }

    fn reserve(&mut self) -> Result<()> {
        let (fields, curves) = (self.fields, &self.learned.curves);
        let others = self.grid.as_ref().map_or(0, Grid::others);
        let (a, b) = (Buffer::new(fields.total() + others, 1)?, Buffer::new(fields.total() + others, 1)?);
        // The tables are ordinary allocations, which cannot report failure. So they come straight after a try for room.
        drop(Buffer::new(
            fields.extents.iter().sum::<usize>() + others + SPECTRUM_CELLS,
            TABLE_DOUBLES_PER_CELL,
        )?);
        let (spectrum, energies) = (Spectrum::new(fields, curves), vec![[0.0; 2]; curves.len()]);
        let (transform, splines) = (Transform::new(fields, self.threads)?, Splines::new(fields)?);
        self.scratch =
            Some(Scratch { a, b, others: vec![[0.0; 2]; others], transform, spectrum, splines, energies });
        Ok(())
    }

    fn trusted_fit(&self) -> f64 {
        if self.learned.has_kinks { TRUSTED_FIT_WITH_KINKS } else { TRUSTED_FIT }
    }

    fn has_head_start(&self) -> bool {
        self.has_unlike_fields
    }

    fn neighbourhoods(&mut self) -> Option<&mut dyn Neighbourhoods> {
        Some(self)
    }
}

impl Neighbourhoods for GridScales {
    /// On splines that are `spacing` cells apart.
    fn average(&mut self, Context { workers, .. }: Context, v: &mut [f64], spacing: f64) {
        let (placement, Scratch { a, b, splines, .. }) = (placement(&self.grid), reserved(&mut self.scratch));
        let [a, b] = [a, b].map(|v| &mut v[..self.fields.total()]);
        match placement.cells {
            cells @ [_, ..] => {
                b.fill(0.0);
                cells.iter().for_each(|&cell| b[cell] = 1.0);
                splines.restrict(b, spacing, workers);
            }
            _ => b.iter_mut().zip(splines.volumes(spacing)).for_each(|(b, (_, volume))| *b = volume),
        }
        placement.filter(&mut v[..self.on_grid], a, |v| {
            splines.restrict(v, spacing, workers);
            let count = splines.volumes(spacing).count();
            fused::update(&mut v[..count], [&b[..count]], |sum, [volume]| {
                only_if(volume > 0.0, sum / volume)
            });
            splines.prolong(v, spacing, workers);
        });
    }
}

impl Scratch {
    fn arrays(&mut self, fields: Fields) -> [&mut [f64]; 2] {
        [&mut self.a[..fields.total()], &mut self.b[..fields.total()]]
    }
}

fn placement(grid: &Option<Grid>) -> Placement<'_> {
    grid.as_ref().map_or(Placement::WHOLE, Grid::placement)
}

fn reserved(scratch: &mut Option<Scratch>) -> &mut Scratch {
    scratch.as_mut().expect("the scratch space is reserved before the solve")
}

/// The rows in a task of elementwise work.
const TASK_ROWS: usize = 1 << 14;

/// R.
fn place_scale<'a>(extra: &'a mut PanelMut) -> &'a mut [f64] {
    extra.column_mut(extra.view().width() - 1)
}
