//! The documented entries of `isave`, `dsave` and `lsave`, and the texts of `task`.

use std::array;

/// `isave(44)`.
#[repr(C)]
pub struct Counts {
    /// 1: tells arrays that hold a solve from garbage.
    pub seal: i32,
    private_2_to_21: [i32; 20],
    /// 22.
    pub all_segments: i32,
    private_23_to_25: [i32; 3],
    /// 26.
    pub skipped: i32,
    private_27_to_29: [i32; 3],
    /// 30.
    pub iterations: i32,
    /// 31: since the last restart.
    pub updates: i32,
    private_32: [i32; 1],
    /// 33.
    pub segments: i32,
    /// 34.
    pub evaluations: i32,
    private_35: [i32; 1],
    /// 36.
    pub trials: i32,
    /// 37: 1 if the subspace minimizer met a bound, 0 if not, -1 if there was none.
    pub subspace: i32,
    /// 38.
    pub free: i32,
    /// 39.
    pub active: i32,
    /// 40: n + 1, less the variables that left the free set.
    pub first_leaving: i32,
    /// 41.
    pub entered: i32,
    private_42_to_44: [i32; 3],
}

/// `dsave(29)`.
#[repr(C)]
pub struct Figures {
    /// 1.
    pub theta: f64,
    /// 2: f at the start of the search.
    pub previous_f: f64,
    /// 3: `factr` times epsilon.
    pub tolerance: f64,
    /// 4.
    pub length: f64,
    /// 5.
    pub epsilon: f64,
    /// 6: the clock at the start of the search.
    pub search_began: f64,
    /// 7.
    pub cauchy_seconds: f64,
    /// 8.
    pub subspace_seconds: f64,
    /// 9.
    pub search_seconds: f64,
    pub private_10: [f64; 1],
    /// 11.
    pub slope: f64,
    /// 12.
    pub largest_step: f64,
    /// 13.
    pub projected_norm: f64,
    /// 14.
    pub step: f64,
    /// 15.
    pub first_slope: f64,
    /// 16.
    pub length_squared: f64,
    pub private_17_to_29: [f64; 13],
}

/// `lsave(1:3)`, as Fortran's logicals.
#[repr(C)]
pub struct Flags {
    pub clamped: i32,
    pub bounded: i32,
    pub boxed: i32,
}

const _: () = assert!(size_of::<Counts>() == 44 * 4 && size_of::<Figures>() == 29 * 8);

impl Counts {
    pub fn reset(&mut self, n: i32) {
        // SAFETY: it is made of integers.
        *self = Self { free: n, ..unsafe { std::mem::zeroed() } };
    }

    /// The private entries, and then `more`.
    pub fn private<'a>(&'a mut self, more: &'a mut [i32]) -> [&'a mut [i32]; 7] {
        [
            &mut self.private_2_to_21,
            &mut self.private_23_to_25,
            &mut self.private_27_to_29,
            &mut self.private_32,
            &mut self.private_35,
            &mut self.private_42_to_44,
            more,
        ]
    }
}

impl Figures {
    pub fn reset(&mut self, factr: f64) {
        let (epsilon, tolerance) = (f64::EPSILON, factr * f64::EPSILON);
        // SAFETY: it is made of doubles.
        *self = Self { theta: 1.0, epsilon, tolerance, ..unsafe { std::mem::zeroed() } };
    }
}

/// A `CHARACTER*60`.
pub type Text = [u8; 60];

pub fn padded(text: &str) -> Text {
    array::from_fn(|i| text.as_bytes().get(i).copied().unwrap_or(b' '))
}

pub const EVALUATE_START: &str = "FG_START";
pub const EVALUATE_TRIAL: &str = "FG_LNSRCH";
pub const NEW_ITERATE: &str = "NEW_X";
pub const SMALL_GRADIENT: &str = "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL";
pub const SMALL_DECREASE: &str = "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH";
pub const TARGET: &str = "CONVERGENCE: F_<=_TARGET_VALUE";
pub const ITERATION_LIMIT: &str = "STOP: TOTAL NO. of ITERATIONS REACHED LIMIT";
pub const EVALUATION_LIMIT: &str = "STOP: TOTAL NO. of f AND g EVALUATIONS EXCEEDS LIMIT";
pub const ABNORMAL: &str = "ABNORMAL_TERMINATION_IN_LNSRCH";
