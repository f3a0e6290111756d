//! The driver of a `setulb_` solve, and its view of `wa` and `iwa`.

use super::shelf::Spare;
use super::slots::Text;
use crate::solve::{self, Choice, Solve, classic_policy};
use std::cell::Cell;
use std::slice;
use varmet::linalg::{Bounds, PanelMut, Sweeper, Vectors};
use varmet::line_search::{Conditions, Form, MoreThuente};
use varmet::methods::lbfgs::{Lbfgs, Rules};
use varmet::methods::lbfgsb::{Lbfgsb, Start};
use varmet::methods::{Method, Shape};
use varmet::solver::driver::{Driver, Policy};

pub const CURVATURE: f64 = 0.9;
pub const LARGEST_STEP: f64 = 1e10;

/// All that an [`Engine`] is built from.
#[derive(Clone, Copy, PartialEq)]
pub struct Recipe {
    pub n: usize,
    pub m: usize,
    pub choice: Choice,
    pub bounded: bool,
    pub boxed: bool,
}

pub struct Engine {
    pub recipe: Recipe,
    pub solve: Solve,
    pub sweeper: Sweeper,
}

thread_local! {
    /// Saves allocating at every call. Its state is always overwritten from the caller's arrays.
    static SPARE: Cell<Option<Engine>> = const { Cell::new(None) };
}

impl Engine {
    pub fn new(recipe: Recipe) -> Option<Self> {
        let Recipe { n, m, bounded, .. } = recipe;
        let driver = match recipe.choice {
            Choice::Original => original(recipe),
            Choice::Auto => solve::auto(m, Shape { n, bounded, ..Shape::default() }),
        };
        let layout = driver.method.layout();
        assert!(layout.history <= 2 * m && layout.extra <= 1 && !layout.nonmonotone, "wa is too short");
        Some(Self { recipe, sweeper: Sweeper::new(n, layout, 1).ok()?, solve: Solve::new(driver) })
    }

    /// An engine in an arbitrary state.
    pub fn reuse(recipe: Recipe) -> Option<Self> {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        spare.filter(|engine| engine.recipe == recipe).or_else(|| Self::new(recipe))
    }

    /// Leaves out the vectors that the method has not asked for, since it may go by their presence.
    pub fn trim<'a>(&self, vectors: Vectors<'a>) -> Vectors<'a> {
        let layout = self.solve.driver.method.layout();
        let marks = if layout.marks { vectors.marks } else { &mut [] };
        Vectors { marks, extra: vectors.extra.split_columns(layout.extra).0, ..vectors }
    }

    pub fn put_aside(self) {
        _ = SPARE.try_with(|spare| spare.set(Some(self)));
    }
}

fn original(Recipe { n, m, bounded, boxed, .. }: Recipe) -> Driver {
    // Without bounds L-BFGS-B is L-BFGS, which is quicker; but where the steps become dependent, the original's
    // factorizations can fail, and it restarts.
    let method: Box<dyn Method> = match bounded || n <= m {
        true => Box::new(Lbfgsb::new(m, Start::Classic { bounded, boxed }).with_clock(super::cpu_seconds)),
        false => Box::new(Lbfgs::new(m, Rules { restarts_unscaled: true, ..Rules::default() })),
    };
    let conditions = Conditions { decrease: 1e-3, curvature: CURVATURE, max_trials: 20 };
    let policy = Policy { restarts: true, max_multiple: LARGEST_STEP, ..classic_policy() };
    Driver::new(method, Box::new(MoreThuente::new(conditions, Form::Minpack2, 0.1)), policy)
}

/// The length of `wa` in version 2.3, which both 2.1 and 3.0 exceed.
pub fn workspace_length(n: usize, m: usize) -> Option<usize> {
    m.checked_mul(2 * n + 11 * m + 8)?.checked_add(4 * n).filter(|&length| length <= isize::MAX as usize / 8)
}

/// Clients read S, Y and the iterate where version 3.0 has them.
pub fn divide<'a>(
    (n, m): (usize, usize),
    wa: &'a mut [f64],
    iwa: &'a mut [i32],
    csave: &'a mut Text,
    bounds: Bounds<'a>,
) -> (Vectors<'a>, Spare<'a>) {
    let mut rest = wa;
    let [history, squares, extra, g, d, x, tail] = [2 * m * n, 11 * m * m, n, n, n, n, 8 * m]
        .map(|length| rest.split_off_mut(..length).expect("wa has the length of these parts"));
    let (marks, words) = iwa.split_last_chunk_mut().expect("iwa has 3n entries");
    // SAFETY: n bytes lie within the first n integers.
    let marks = unsafe { slice::from_raw_parts_mut(marks[..n].as_mut_ptr().cast(), n) };
    let (history, extra) = (PanelMut::new(history, n, 2 * m, n), PanelMut::new(extra, n, 1, n));
    let vectors =
        Vectors { x, g, d, history, extra, best: PanelMut::empty(n), marks, bounds, diagonal: None };
    (vectors, Spare { reals: [squares, tail], words, letters: csave })
}
