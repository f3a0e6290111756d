//! The M of fields: a scale for each place, and one for each wavelength.
//!
//! ```text
//! M = R T'L T R + e I
//! ```
//!
//! T is the transform of a [`Basis`], L is diagonal and follows [curves](super::curves) in the wavelength, and R is
//! diagonal. R starts at the volumes to the power -1/2, and changes smoothly in space. For a pair over the free variables let
//!
//! ```text
//! a = L^(-1/2) T R^-1 s,    b = L^(1/2) T R y.
//! ```
//!
//! If a multiple of M mapped y to s, then a would be a multiple of b. So L is raised at the wavelengths where a has a
//! larger share of its energy than b, and R at the places where it has. For the other variables,
//! which follow the fields, T and L are 1.
//!
//! R keeps y'My near y'y. A solve that is slow under the first term may suffer from a few very stiff directions, which
//! fill every pair and make it shrink what the rest of the problem needs. So e grows from 0 to 1, which bounds the
//! harm to the condition number. A caller's diagonal takes the place of I, in both terms.
//!
//! The ranks must agree on the fit and the curves, which come from sums over the ranks by way of `libm` alone. R and the
//! tables of L are each rank's own, so their last bits may depend on its processor.

use super::curves::{Curves, Energies};
use super::{Basis, Placement, Team};
use crate::error::Result;
use crate::heap;
use crate::linalg::dense::inner;
use crate::linalg::{BlockedVectors, Buffer, Diagonal, Network, PanelMut, fused};
use crate::methods::history::History;
use crate::methods::lbfgs::initial::{Candidate, Context, Neighbourhoods, NewPair, Operator};
use crate::methods::{Shape, Step};

/// The basis sees the gradients before so many pairs. Later ones are too rough to tell it anything.
const EARLY_PAIRS: usize = 2;

/// The fit that M needs. With kinks R alone could harm the model, for no gain; so it needs more.
const TRUSTED_FIT: f64 = 1.5;
const TRUSTED_FIT_WITH_KINKS: f64 = 4.0;

/// The rows in a task of elementwise work.
pub const TASK_ROWS: usize = 1 << 14;

/// R is the workspace's last extra vector.
pub struct Scales {
    /// Whether that vector holds R, and not what a restart has discarded.
    started: bool,
    pub(super) pairs: usize,
    survived_last_restart: bool,
    pub(super) curves: Curves,
    /// e.
    pub(super) identity_weight: f64,
    pub(super) basis: Box<dyn Basis>,

    name: &'static str,
    pub(super) placement: Placement,
    is_distributed: bool,
    /// Whether the R that has just been started is far from I.
    pub(super) has_head_start: bool,
    pub(super) scratch: Option<Scratch>,
}
crate::saved_state!(Scales {
    "started" => started,
    "pairs" => pairs,
    "survived_last_restart" => survived_last_restart,
    "curves" => curves,
    "identity_weight" => identity_weight = 0.0,
    "" => basis,
} if |it| (0.0..=1.0).contains(&it.identity_weight));

pub(super) struct Scratch {
    /// The basis's arrays, of this `length`, each with room for the other variables too.
    pub a: Buffer,
    pub b: Buffer,
    length: usize,
    /// The a and b of each other variable.
    pub others: Vec<[f64; 2]>,
    /// Of the newest pair, at each knot.
    pub energies: Vec<Energies>,
}

impl Scratch {
    fn new(length: usize, others: usize, curves: &Curves) -> Result<Self> {
        let (a, b) = (Buffer::new(length + others, 1)?, Buffer::new(length + others, 1)?);
        heap::require_room(others * size_of::<[f64; 2]>())?;
        Ok(Self { a, b, length, others: vec![[0.0; 2]; others], energies: vec![[0.0; 2]; curves.len()] })
    }

    pub fn arrays(&mut self) -> [&mut [f64]; 2] {
        [&mut self.a[..self.length], &mut self.b[..self.length]]
    }
}

impl Scales {
    /// The `curves` have room for any that the `basis` may come to need.
    pub fn new(
        name: &'static str,
        basis: Box<dyn Basis>,
        curves: Curves,
        placement: Placement,
        shape: Shape,
    ) -> Self {
        Self {
            started: false,
            pairs: 0,
            survived_last_restart: false,
            curves,
            identity_weight: 0.0,
            basis,
            name,
            placement,
            is_distributed: shape.distributed,
            has_head_start: false,
            scratch: None,
        }
    }

    /// v = R v, times the root of the caller's diagonal.
    fn scale_places(&self, at: &mut Context, v: &mut [f64]) {
        let r = self.started.then(|| &*place_scale(&mut at.extra));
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

impl Operator for Scales {
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        _: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64> {
        if !std::mem::replace(&mut self.started, true) {
            self.start(vectors);
        }
        if self.pairs < EARLY_PAIRS {
            let [a, _] = reserved(&mut self.scratch).arrays();
            let g = self.placement.scatter(&vectors.whole.g[..self.placement.variables], a);
            self.basis.inspect_gradient(g, &mut team(&mut Context::of(vectors).0));
        }
        self.learn(vectors, history, new?)
    }

    fn multiply(&mut self, mut at: Context, v: &mut [f64]) {
        let e = self.identity_weight;
        let second_term = &mut reserved(&mut self.scratch).b[..v.len()];
        match at.diagonal {
            Some(diagonal) => fused::assign(second_term, [v, diagonal], move |[v, h]| e * h * v),
            None => fused::assign(second_term, [v], move |[v]| e * v),
        }
        self.scale_places(&mut at, v);
        let [a, _] = reserved(&mut self.scratch).arrays();
        self.placement.filter(&mut v[..self.placement.variables], a, |v| {
            self.basis.multiply(&self.curves, v, &mut team(&mut at))
        });
        self.scale_places(&mut at, v);
        fused::axpy(1.0, &reserved(&mut self.scratch).b[..v.len()], v);
    }

    fn quadratic_form(&mut self, mut at: Context, v: &mut [f64]) -> f64 {
        let second_term = Diagonal { factor: self.identity_weight, entries: at.diagonal }.quadratic_form(v);
        self.scale_places(&mut at, v);
        let ((v, others), [a, _]) =
            (v.split_at_mut(self.placement.variables), reserved(&mut self.scratch).arrays());
        let v = self.placement.as_array(v, a);
        self.basis.quadratic_form(&self.curves, v, &mut team(&mut at)) + inner(others, others) + second_term
    }

    /// The fault may have been the pairs', so M survives every second restart that drops pairs.
    fn restart(&mut self, had_pairs: bool) -> bool {
        self.survived_last_restart = had_pairs && !self.survived_last_restart;
        if !self.survived_last_restart {
            (self.started, self.pairs, self.identity_weight) = (false, 0, 0.0);
            self.curves.clear();
            self.basis.forget();
        }
        !self.survived_last_restart
    }
}

impl Candidate for Scales {
    fn name(&self) -> &'static str {
        self.name
    }

    fn reserve(&mut self) -> Result<()> {
        if self.is_distributed { Ok(()) } else { self.connect(&mut Network::alone()) }
    }

    fn connect(&mut self, network: &mut Network) -> Result<()> {
        if network.any(self.basis.exchanges())? {
            network.require_exchange()?;
        }
        if network.any(self.scratch.is_none())? {
            self.scratch = None;
            let length = self.basis.connect(&mut self.curves, network)?;
            let scratch = Scratch::new(length, self.placement.layout.others, &self.curves);
            self.scratch = Some(network.all_allocated(scratch)?);
        }
        Ok(())
    }

    fn trusted_fit(&self) -> f64 {
        if self.basis.has_kinks() { TRUSTED_FIT_WITH_KINKS } else { TRUSTED_FIT }
    }

    fn has_head_start(&self) -> bool {
        self.has_head_start
    }

    fn neighbourhoods(&mut self) -> Option<&mut dyn Neighbourhoods> {
        Some(self)
    }
}

impl Neighbourhoods for Scales {
    fn average(&mut self, mut at: Context, v: &mut [f64], reach: f64) {
        let [a, b] = reserved(&mut self.scratch).arrays();
        self.placement.filter(&mut v[..self.placement.variables], a, |v| {
            self.basis.average(v, b, reach, &mut team(&mut at))
        });
    }
}

pub(super) fn reserved(scratch: &mut Option<Scratch>) -> &mut Scratch {
    scratch.as_mut().expect("the scratch space is reserved before the solve")
}

pub(super) fn team<'a>(at: &'a mut Context) -> Team<'a> {
    Team { workers: at.workers, ranks: at.ranks.reborrow() }
}

/// R.
pub(super) fn place_scale<'a>(extra: &'a mut PanelMut) -> &'a mut [f64] {
    extra.column_mut(extra.view().width() - 1)
}
