//! The methods. Each turns its history into the next direction; the driver does the rest.

pub mod compact_form;
pub mod conjugate;
pub mod gamma;
pub mod history;
pub mod iterate;
pub mod lbfgs;
pub mod lbfgsb;
pub mod lmsd;
pub mod pair_buffer;
pub mod path;
pub mod reduced_hessian;
pub mod secant;
mod step_growth;
pub mod table;
pub mod two_loop;
pub mod variable_metric;

use crate::as_any::AsAny;
use crate::error::Result;
use crate::guards::Agreement;
use crate::linalg::{BlockedVectors, CallerArray, Layout, Network};
use crate::options::Options;
use crate::saved_state::SavedState;
use crate::structure::{Kind, Structure};
use path::{Measurement, Path};

/// What is known of a problem before its first evaluation. All ranks agree on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// The variables of all ranks together.
    pub n: usize,
    /// Whether any variable has a finite bound.
    pub bounded: bool,
    /// Whether the caller has given a diagonal preconditioner.
    pub diagonal: bool,
    /// Whether the vectors are spread over several ranks.
    pub distributed: bool,
    /// Whether the caller's x, f and g are floats.
    pub single: bool,
    /// What the caller has said that the variables are.
    pub structure: Kind,
}
crate::saved_state!(Shape {
    "n" => n,
    "bounded" => bounded,
    "diagonal" => diagonal,
    "distributed" => distributed, "single" => single = false,
    "structure" => structure = Kind::None,
});

/// What a method is built from.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub options: &'a Options,
    pub shape: Shape,
    /// The variables of this rank, and their description. A rank with none may lack the one that `shape` names.
    pub own_n: usize,
    pub structure: &'a Structure,
}

impl<'a> Setup<'a> {
    /// For a single rank, and variables that have no description.
    pub fn plain(options: &'a Options, shape: Shape) -> Self {
        Self { options, shape, own_n: shape.n, structure: &Structure::None }
    }
}

/// What the driver knows of the iterate in the workspace.
#[derive(Clone, Copy, Debug)]
pub struct Iterate {
    pub value: f64,
    /// The max-norm of the gradient test.
    pub gradient_norm: f64,
    /// The most that a trial may change a variable. The driver sees to that on a straight path.
    pub max_step: f64,
    /// Whether the caller has said how far the first trial is to move. The driver sees to that on a straight path.
    pub is_move_given: bool,
}

/// An accepted step s, from the gradient g to g+.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// Relative to the direction.
    pub length: f64,
    /// f+ - f, in the units of g.
    pub change: f64,
    /// The size below which `change` means nothing.
    pub noise: f64,
    /// g's.
    pub slope_before: f64,
    /// g+'s.
    pub slope_after: f64,
    /// Those of the gradient test, before and after.
    pub gradient_norms: [f64; 2],
    /// What this step and the recent ones say of whether g is the gradient of f.
    pub agreement: Agreement,
    /// Whether it was the first trial of its search.
    pub first_trial: bool,
    /// Whether s is to be taken from d, and not from the caller's x: that may hold an angle that the caller has wrapped,
    /// or lie on a curve.
    pub is_along_d: bool,
}

impl Step {
    /// y's, known before y is formed.
    pub fn curvature(&self) -> f64 {
        self.slope_after - self.slope_before
    }

    /// The change of f by the trapezoid rule.
    pub fn by_slopes(&self) -> f64 {
        (self.slope_before + self.slope_after) / 2.0
    }

    /// phi = 2 (f - f+) + (g + g+)'s: twice the error of the trapezoid rule along the step. It is zero on a
    /// quadratic, and is taken to be where f is too noisy to tell, or is not the function whose gradient g is.
    pub fn departure(&self) -> f64 {
        let phi = self.slope_before + self.slope_after - 2.0 * self.change;
        if phi.abs() > 2.0 * self.noise && self.agreement != Agreement::Disagrees { phi } else { 0.0 }
    }

    /// The departure from a quadratic beside the curvature.
    pub fn cubic_share(&self) -> f64 {
        self.departure() / self.curvature()
    }

    /// Whether y's is positive beyond rounding (Byrd, Lu, Nocedal and Zhu 1995, eq. 3.9, with the
    /// slope as the scale).
    pub fn is_convex(&self) -> bool {
        self.curvature() > f64::EPSILON * self.slope_before.abs()
    }
}

/// A search along the direction d in the workspace.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// g'd. Anything but a negative number makes the driver restart the method.
    pub slope: f64,
    /// The first trial.
    pub step: f64,
    /// The longest step that the bounds allow, and the longest that is safe.
    pub limit: f64,
    pub cap: f64,
    /// How far above f a nonmonotone method measures the decrease from.
    pub nonmonotone_offset: f64,
    /// The least Armijo constant that the search is to use for this first trial.
    pub min_c1: f64,
    /// Whether the method has already written the first trial point, while d was in cache.
    pub trial_written: bool,
}

impl Plan {
    pub fn new(slope: f64, step: f64) -> Self {
        let (limit, cap) = (f64::INFINITY, f64::INFINITY);
        Self { slope, step, limit, cap, nonmonotone_offset: 0.0, min_c1: 0.0, trial_written: false }
    }

    /// With a first trial of at least `step`, if that is finite.
    pub fn with_least_step(self, step: f64) -> Self {
        if step > self.step && step.is_finite() { Self { step, trial_written: false, ..self } } else { self }
    }
}

pub enum Direction {
    Search(Plan),
    /// The caller is to precondition d; then `direction` is called again.
    Precondition,
    /// The history gives no direction.
    Broken,
    /// f is not the convex quadratic that the method is made for.
    Unsuited,
}

/// Figures about a method's history, for reports. They do not steer the solve.
#[derive(Clone, Copy, Debug, Default)]
pub struct HistoryStats {
    /// Updates since the last restart.
    pub updates: usize,
    /// The multiple of the identity that the inverse Hessian starts from.
    pub scale: f64,
}

/// Which initial matrix makes the directions at present.
#[derive(Clone, Copy, Debug, Default)]
pub struct MatrixInUse<'a> {
    /// `None` for the identity, or the caller's diagonal.
    pub name: Option<&'static str>,
    /// That of the description, if it is not the one in use, and the iteration at which it was given up.
    pub given_up: Option<(&'static str, usize)>,
    /// Whether there is a description, or one is looked for.
    pub is_contested: bool,
    /// If a description is looked for: what has been found, and this rank's number of variables.
    pub detected: Option<(&'a Structure, usize)>,
}

/// The driver calls `update` at each new iterate and then `direction`. After a failed search it calls
/// `restart` and `direction`, for as long as `restart` has something to forget.
pub trait Method: SavedState + Send + AsAny {
    fn layout(&self) -> Layout;

    /// Allocates any large scratch space of its own, before the solve.
    fn reserve(&mut self) -> Result<()> {
        Ok(())
    }

    /// With several ranks: builds what it needs the others for. It fails on all ranks or on none.
    fn connect(&mut self, _network: &mut Network) -> Result<()> {
        Ok(())
    }

    /// Before a warm start, takes in a description that differs from the last in its measures alone.
    fn redescribe(&mut self, _structure: &Structure) {}

    /// Allocates what the next [`apply_inverse`](Self::apply_inverse) needs, for this rank's `n` variables.
    fn reserve_for_inverse(&mut self, _n: usize) -> Result<()> {
        Ok(())
    }

    /// Makes `x`, `g` the iterate in the workspace, and learns from the step to it. There is no step
    /// at the start, where a warm start finds the history of the previous solve.
    fn update(&mut self, vectors: &mut BlockedVectors, x: &CallerArray, g: &CallerArray, step: Option<&Step>);

    /// Writes the direction into the workspace. `x` is the caller's, for [`Plan::trial_written`].
    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction;

    /// Forgets the history. False if there was none.
    fn restart(&mut self) -> bool;

    /// The box onto which the search under way is projected, if any.
    fn path(&self) -> Path {
        Path::STRAIGHT
    }

    /// Writes the trial point of `step` into `x`.
    fn trial_point(&mut self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray) {
        self.path().trial_point(vectors, step, x);
    }

    /// Takes the slopes and the gradient norm at a trial point, or with no `trial` at the start.
    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<path::TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        self.path().measure(vectors, trial, x, f, g)
    }

    /// Whether the gradient `g` of a trial shows that d should not have been taken. `direction` is then called again.
    fn revokes_direction(&mut self, _vectors: &mut BlockedVectors, _g: &CallerArray) -> bool {
        false
    }

    /// Makes the path straight, and such that this `step` leads to `x`. Returns its slope. `None`, and nothing has
    /// changed, if that path does not descend or the method cannot follow it.
    fn aim_at(&mut self, _vectors: &mut BlockedVectors, _x: &CallerArray, _step: f64) -> Option<f64> {
        None
    }

    /// Replaces `v` by its product with the approximation of the inverse Hessian. False if the method
    /// has none.
    fn apply_inverse(&mut self, _vectors: &mut BlockedVectors, _v: &mut [f64]) -> bool {
        false
    }

    /// How many leading columns of `history` hold anything; a checkpoint leaves out the others.
    fn history_in_use(&self) -> usize {
        self.layout().history
    }

    fn matrix_in_use(&self) -> MatrixInUse<'_> {
        MatrixInUse::default()
    }

    fn stats(&self) -> HistoryStats {
        HistoryStats::default()
    }
}

/// The factor for -g as a first direction: 1, unless g'g would overflow or underflow.
pub fn safe_scale(iterate: &Iterate) -> f64 {
    let norm = iterate.gradient_norm;
    if (1e-100..1e100).contains(&norm) || !norm.recip().is_finite() { 1.0 } else { norm.recip() }
}
