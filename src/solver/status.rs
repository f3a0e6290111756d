//! What a step asks for, or why the solve has ended.

/// The result of [`Solver::step`](crate::Solver::step). The values are those of the C interface.
///
/// At every final status x, f and g belong to one accepted point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Put f and g at x, and call again. NaN or infinity means that x is no good: the solver steps back.
    Evaluate = 1,
    /// x, f and g are an accepted point. The caller may look, stop or go on.
    NewIterate = 2,
    /// Replace g by its product with the preconditioner (option `general_preconditioner`).
    Precondition = 3,
    /// Put f at x; g is not needed (option `lazy_gradient`).
    EvaluateValue = 4,
    /// The gradient test holds at x, and f is finite.
    Converged = 10,
    /// `function_tolerance` was met.
    SmallDecrease = 11,
    /// No progress is possible at this precision.
    Stalled = 12,
    /// `max_iterations` was reached. Raising it and calling again continues.
    IterationLimit = 13,
    /// `max_evaluations` was reached. Raising it and calling again continues.
    EvaluationLimit = 14,
    /// f falls without limit.
    Unbounded = 15,
    /// g disagrees with f.
    GradientSuspect = 16,
    /// The caller asked to stop. Calling again continues.
    Stopped = 17,
    /// The method is for convex quadratics, and f has proved not to be one.
    NotQuadratic = 18,
    /// f is at most `target_value`. Lowering that and calling again continues.
    TargetReached = 19,
}
crate::saved_state!(enum Status {
    0 => Evaluate,
    1 => NewIterate,
    2 => Precondition,
    3 => EvaluateValue,
    4 => Converged,
    5 => SmallDecrease,
    6 => Stalled,
    7 => IterationLimit,
    8 => EvaluationLimit,
    9 => Unbounded,
    10 => GradientSuspect,
    11 => Stopped,
    12 => NotQuadratic,
    13 => TargetReached,
});

impl Status {
    /// Whether the solve has ended.
    pub fn is_final(self) -> bool {
        self as i32 >= Self::Converged as i32
    }
}
