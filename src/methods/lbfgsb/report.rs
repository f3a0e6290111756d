//! What happened in the last call of `direction`, for the output of `setulb`.

#[derive(Clone, Copy, Debug, Default)]
pub struct Report {
    /// Segments of the projected gradient path that were explored.
    pub segments: usize,
    /// Variables free at the Cauchy point, and those that became or ceased to be so.
    pub free: usize,
    pub entered: usize,
    pub left: usize,
    /// Whether the subspace minimizer met a bound; `None` if there was no subspace step.
    pub met_bound: Option<bool>,
    /// The Euclidean length of the direction.
    pub length: f64,
    /// The time between the two phases, by the clock of `Lbfgsb::with_clock`.
    pub cauchy_found_at: f64,
}
