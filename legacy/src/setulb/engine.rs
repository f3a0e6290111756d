//! The driver of a `setulb_` solve, and its view of `wa` and `iwa`.

use super::slots::{Counts, Figures};
use crate::packed_state::{PackedState, signature};
use crate::request::Request;
use crate::solve::{self, Choice, Solve};
use crate::thrift::Thrift;
use std::cell::Cell;
use std::slice;
use varmet::linalg::{BlockedVectors, Bounds, Buffer, PanelMut, PassRunner, Vectors, try_building};
use varmet::line_search::{Conditions, Form, MoreThuente};
use varmet::methods::history::History;
use varmet::methods::lbfgs::{Lbfgs, Parts, Scaling};
use varmet::methods::lbfgsb::{Lbfgsb, Start};
use varmet::methods::{Method, Shape};
use varmet::solver::driver::{Driver, Policy};

pub const CURVATURE: f64 = 0.9;
pub const LARGEST_STEP: f64 = 1e10;

/// All that an [`Engine`] is built from.
#[derive(Clone, PartialEq)]
pub struct Recipe {
    pub n: usize,
    pub m: usize,
    pub choice: Choice,
    pub request: Request,
    pub bounded: bool,
    pub boxed: bool,
}

pub struct Engine {
    pub recipe: Recipe,
    pub solve: Solve,
    pub runner: PassRunner,
    /// Of the keys of its state.
    pub signature: usize,
    /// If the method has more extra vectors than the one of `wa`, it works on copies of them all.
    extra: Option<Buffer>,
}

thread_local! {
    /// Saves allocating at every call. Its state is always overwritten from the caller's arrays.
    static CACHED: Cell<Option<Box<Engine>>> = const { Cell::new(None) };
}

impl Engine {
    pub fn new(recipe: Recipe) -> Option<Box<Self>> {
        let Recipe { n, m, bounded, .. } = recipe;
        let mut solve = match recipe.choice {
            Choice::Original => Solve::new(try_building(|| original(&recipe)).ok()?),
            Choice::Auto => recipe.request.build(
                solve::memory(m as i32)?,
                Shape { n, bounded, ..Shape::default() },
                true,
            )?,
        };
        solve.driver.method_mut().reserve().ok()?;
        let layout = solve.driver.method().layout();
        assert!(layout.history <= 2 * m && !layout.nonmonotone, "wa is too short");
        Some(Box::new(Self {
            runner: recipe.request.runner(n, layout)?,
            recipe,
            signature: signature(&solve),
            solve,
            extra: (layout.extra > 1).then(|| Buffer::new(n, layout.extra)).transpose().ok()?,
        }))
    }

    /// An engine in an arbitrary state.
    pub fn reuse(recipe: Recipe) -> Option<Box<Self>> {
        let cached = CACHED.try_with(Cell::take).ok().flatten();
        cached.filter(|engine| engine.recipe == recipe).or_else(|| Self::new(recipe))
    }

    /// Whether S and Y lie in `wa` as clients expect. The options `memory` and `history_precision` move them.
    pub fn shows_pairs(&self) -> bool {
        self.solve.driver.method().layout().history == 2 * self.recipe.m
    }

    /// Whether S and Y leave the columns that its thrift counts on, as they may not with the user's options.
    pub fn frees_columns(&self) -> bool {
        let Recipe { m, ref request, .. } = self.recipe;
        self.solve.driver.method().layout().history + request.thrift.freed_columns(m) <= 2 * m
    }

    /// The extra vectors beyond the first, which are packed with the state.
    pub fn further_vectors(&mut self) -> &mut [f64] {
        self.extra.as_mut().map_or(&mut [], |extra| &mut extra[self.recipe.n..])
    }

    /// The solve, and those of the `vectors` that the method has asked for, since it may go by their presence.
    pub fn open<'a>(
        &'a mut self,
        vectors: Vectors<'a>,
        extra_in_wa: &'a mut [f64],
    ) -> (&'a mut Solve, BlockedVectors<'a>) {
        let (n, layout) = (self.recipe.n, self.solve.driver.method().layout());
        self.extra.iter_mut().for_each(|copies| copies[..n].copy_from_slice(extra_in_wa));
        let extra = PanelMut::new(self.extra.as_deref_mut().unwrap_or(extra_in_wa), n, layout.extra, n);
        let free_mask = if layout.free_mask { vectors.free_mask } else { &mut [] };
        let history = vectors.history.split_columns(layout.history).0;
        (
            &mut self.solve,
            BlockedVectors::new(Vectors { free_mask, extra, history, ..vectors }, &mut self.runner, None),
        )
    }

    pub fn close(&self, extra_in_wa: &mut [f64]) {
        self.extra.iter().for_each(|copies| extra_in_wa.copy_from_slice(&copies[..self.recipe.n]));
    }

    pub fn put_aside(self: Box<Self>) {
        _ = CACHED.try_with(|cached| cached.set(Some(self)));
    }
}

fn original(&Recipe { n, m, bounded, boxed, .. }: &Recipe) -> Driver {
    // Without bounds L-BFGS-B is L-BFGS, which is quicker; but where the steps become dependent, the original's
    // factorizations can fail, and it restarts.
    let method: Box<dyn Method> = match bounded || n <= m {
        true => Box::new(
            Lbfgsb::new(m, Start::Classic { bounded, boxed }).with_clock(super::clock::rough_cpu_seconds),
        ),
        false => Box::new(Lbfgs::new(
            History::new(m),
            Parts { scaling: Scaling::NewestPairOrOne, ..Parts::default() },
        )),
    };
    let conditions = Conditions { c1: 1e-3, c2: CURVATURE, max_trials: 20 };
    let policy =
        Policy { restarts: true, max_multiple: LARGEST_STEP, x_may_be_rewritten: true, ..Policy::CLASSIC };
    Driver::new(method, Box::new(MoreThuente::new(conditions, Form::Minpack2, 0.1)), policy)
}

/// The length of `wa` in version 2.3, which both 2.1 and 3.0 exceed.
pub fn workspace_length(n: usize, m: usize) -> Option<usize> {
    m.checked_mul(2 * n + 11 * m + 8)?.checked_add(4 * n).filter(|&length| length <= isize::MAX as usize / 8)
}

/// The parts of `wa` and `iwa` that hold no long vector.
pub struct Spare<'a> {
    reals: [&'a mut [f64]; 3],
    integers: &'a mut [i32],
}

impl Spare<'_> {
    /// The beginning of the room for the state.
    pub fn packed<'a>(&'a mut self, counts: &'a mut Counts, figures: &'a mut Figures) -> PackedState<'a> {
        let [squares, tail, freed] = &mut self.reals;
        let reals = [&mut **squares, tail, &mut figures.private_17_to_29, &mut figures.private_10, freed];
        PackedState::new(reals, counts.private(self.integers))
    }
}

/// Clients read S, Y and the iterate where version 3.0 has them.
pub fn divide<'a>(
    (n, m): (usize, usize),
    thrift: Thrift,
    wa: &'a mut [f64],
    iwa: &'a mut [i32],
    bounds: Bounds<'a>,
) -> (Vectors<'a>, Spare<'a>) {
    let mut rest = wa;
    let [history, squares, extra, g, d, x, tail] = [2 * m * n, 11 * m * m, n, n, n, n, 8 * m].map(|length| {
        let part;
        (part, rest) = std::mem::take(&mut rest).split_at_mut(length);
        part
    });
    let (free_mask, integers) = iwa.split_at_mut(n.div_ceil(size_of::<i32>()));
    // SAFETY: n bytes lie within these integers.
    let free_mask = unsafe { slice::from_raw_parts_mut(free_mask.as_mut_ptr().cast(), n) };
    let columns = 2 * m - thrift.freed_columns(m);
    let (history, freed) = history.split_at_mut(columns * n);
    let (history, extra) = (PanelMut::new(history, n, columns, n), PanelMut::new(extra, n, 1, n));
    let vectors =
        Vectors { x, g, d, history, extra, best: PanelMut::empty(n), free_mask, bounds, diagonal: None };
    (vectors, Spare { reals: [squares, tail, freed], integers })
}
