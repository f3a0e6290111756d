//! What the driver and its caller say to each other.

use crate::methods::path::Measurement;

/// Where the driver stands, and so what it wants of its caller before the next [`Driver::step`](super::Driver::step).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Call [`Driver::start`](super::Driver::start). A step ends here if f or g was not finite at the start.
    Unstarted,
    /// Evaluate f and g at the starting point.
    Start,
    /// Evaluate f alone at a trial point.
    TrialValue,
    /// Evaluate f and g at a trial point.
    Trial,
    /// Evaluate f and g once more at the best point of a failed search.
    Fallback,
    /// The trial point is accepted, and the workspace still holds the previous iterate. Keep x and g.
    Accepted,
    /// The workspace holds a new iterate.
    Iterate,
    /// Replace g by its product with the preconditioner.
    Precondition,
    /// No step could be found from the iterate; [`Driver::failure`](super::Driver::failure) says why.
    Failed,
}
crate::plain!(
    enum Phase {
        Unstarted,
        Start,
        TrialValue,
        Trial,
        Fallback,
        Accepted,
        Iterate,
        Precondition,
        Failed,
    }
);

/// The driver's settings. They are not state.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether to judge by slopes where f is noise, take the best point of a failed search, and watch
    /// for a wrong gradient and for f falling without limit.
    pub careful: bool,
    /// Whether a failed search is tried again with the history forgotten.
    pub restarts: bool,
    /// Whether the caller can evaluate f alone.
    pub lazy_gradient: bool,
    /// The largest move of any variable in the first trial, or zero.
    pub initial_step: f64,
    /// The decrease expected of the first iteration, or zero.
    pub expected_decrease: f64,
    /// The cap on any variable's move.
    pub max_step: f64,
    /// The cap on the step as a multiple of the direction.
    pub max_multiple: f64,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            careful: true,
            restarts: true,
            lazy_gradient: false,
            initial_step: 0.0,
            expected_decrease: 0.0,
            max_step: f64::INFINITY,
            max_multiple: f64::INFINITY,
        }
    }
}

/// The scalars of an iterate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// The caller's f.
    pub f: f64,
    /// f and any penalty.
    pub value: f64,
    pub gradient_norm: f64,
}
crate::plain!(Point { f, value, gradient_norm });

impl From<Measurement> for Point {
    fn from(at: Measurement) -> Self {
        Self { f: at.f, value: at.value, gradient_norm: at.gradient_norm }
    }
}
