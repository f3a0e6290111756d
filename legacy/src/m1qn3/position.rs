//! Where a solve stands between two calls.
//!
//! With n = m = 1 only three doubles of `dz` hold no vector, so this is three doubles, two counts and a mark.

use super::parameters::Sizes;

#[derive(Clone, Copy, Default)]
pub struct Position {
    /// The `niter` of the first call. The argument then counts the iterations.
    pub iteration_limit: usize,
    pub evaluations: usize,
    /// The norm of g at the first call.
    pub first_norm: f64,
    /// f at the iterate, and the step to the trial.
    pub f: f64,
    pub step: f64,
}
varmet::saved_state!(Position {
    "iteration_limit" => iteration_limit,
    "evaluations" => evaluations,
    "first_norm" => first_norm,
    "f" => f,
    "step" => step,
});

/// The facts that are needed to find the rest of the state.
#[derive(Clone, Copy, Default)]
pub struct Flags {
    pub at_free_call: bool,
    pub runs_auto: bool,
    /// Whether `auto` works in the orthonormal coordinates.
    pub in_coordinates: bool,
    /// Whether every rank has room for the state of the line search.
    pub keeps_search: bool,
    /// If not, all that is kept of it.
    pub has_bracket: bool,
}

impl Flags {
    const BITS: u32 = 5;

    /// The flags, under a checksum that tells a solve under way from garbage. A caller who has renewed `niter` is
    /// starting another solve.
    pub fn mark(self, sizes: Sizes, niter: i32) -> u32 {
        let Self { at_free_call, runs_auto, in_coordinates, keeps_search, has_bracket } = self;
        let [n, scaling, m] = sizes.header();
        let checksum = crc32fast::hash([n, scaling, m, niter].map(i32::to_le_bytes).as_flattened());
        let flags: [bool; Self::BITS as usize] =
            [has_bracket, keeps_search, in_coordinates, runs_auto, at_free_call];
        flags.into_iter().fold(checksum | 1, |mark, flag| mark << 1 | u32::from(flag))
    }

    pub fn from_mark(mark: u32, sizes: Sizes, niter: i32) -> Option<Self> {
        let [at_free_call, runs_auto, in_coordinates, keeps_search, has_bracket]: [bool;
            Self::BITS as usize] = std::array::from_fn(|bit| mark >> bit & 1 == 1);
        let flags = Self { at_free_call, runs_auto, in_coordinates, keeps_search, has_bracket };
        (flags.mark(sizes, niter) == mark).then_some(flags)
    }
}
