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
    /// Evaluate f and g very near the iterate, to measure their noise or their agreement.
    Probe,
    /// The trial point is accepted, and the workspace still holds the previous iterate. Keep x and g.
    Accepted,
    /// The workspace holds a new iterate.
    Iterate,
    /// Replace g by its product with the preconditioner.
    Precondition,
    /// No step could be found from the iterate; [`Driver::failure`](super::Driver::failure) says why.
    Failed,
}
crate::saved_state!(enum Phase {
    0 => Unstarted,
    1 => Start,
    2 => TrialValue,
    3 => Trial,
    4 => Fallback,
    5 => Accepted,
    6 => Iterate,
    7 => Precondition,
    8 => Failed,
    9 => Probe,
});

/// The driver's settings. They are not state.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether to heed the [`guards`](crate::guards). It cannot change.
    pub is_guarded: bool,
    /// Whether the caller may wrap the x of a trial. The pair is then that of the step that was asked for.
    pub x_may_be_rewritten: bool,
    /// Whether there are so few variables that another reading of x costs nothing.
    pub is_small: bool,
    /// Whether a failed search is tried again with the history forgotten.
    pub restarts: bool,
    /// Whether the caller's x, f and g are floats. It cannot change.
    pub single_precision: bool,
    /// Whether the values of f mean nothing.
    pub ignores_f: bool,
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

impl Policy {
    /// That of the historical codes, which take f at its word and give up at the first failed search.
    pub const CLASSIC: Self = Self {
        is_guarded: false,
        x_may_be_rewritten: false,
        is_small: false,
        restarts: false,
        single_precision: false,
        ignores_f: false,
        lazy_gradient: false,
        initial_step: 0.0,
        expected_decrease: 0.0,
        max_step: f64::INFINITY,
        max_multiple: f64::INFINITY,
    };
}

impl Default for Policy {
    fn default() -> Self {
        Self { is_guarded: true, restarts: true, ..Self::CLASSIC }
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
crate::saved_state!(Point { "f" => f, "value" => value, "gradient_norm" => gradient_norm });

impl From<Measurement> for Point {
    fn from(at: Measurement) -> Self {
        Self { f: at.f, value: at.value, gradient_norm: at.gradient_norm }
    }
}
