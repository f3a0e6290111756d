//! Why no step could be found from an iterate.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Failure {
    /// The direction does not descend.
    #[default]
    Ascent,
    /// The trials are used up.
    Trials,
    /// The bracket is too narrow to go on.
    Width,
    /// Rounding leaves no new point to try.
    Rounding,
    LeastStep,
    LargestStep,
    /// f rises, in proportion to the step, where the gradient says that it falls.
    Disagreement,
    /// f is not of the kind that the method is made for. No restart can help.
    Unsuited,
    /// f jumps upwards just beyond the iterate.
    Jump,
    /// What is left of g is noise.
    GradientNoise,
    /// f falls as fast as ever, in steps that a limit cuts short.
    LimitedSteps,
    /// The steps lower f by next to nothing.
    Crawl,
}
crate::saved_state!(enum Failure {
    0 => Ascent,
    1 => Trials,
    2 => Width,
    3 => Rounding,
    4 => LeastStep,
    5 => LargestStep,
    6 => Disagreement,
    7 => Unsuited,
    8 => Jump,
    9 => GradientNoise,
    10 => LimitedSteps,
    11 => Crawl,
});
