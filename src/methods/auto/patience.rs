//! Says when the history has stopped paying.
//!
//! A base matrix that was learned far away can hold a solve in a narrow valley, or starve some variables
//! of their steps. A restart sheds it, and its first steps along the gradient also drop to the valley's floor.

/// Iterations without progress before the first restart. Each restart waits a quarter longer, so that
/// a problem that needs a long history gets one in the end.
const FIRST_WAIT: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// The gradient norm at the last progress, which is to halve it.
    norm: f64,
    idle: usize,
    wait: usize,
}
crate::plain!(Patience { norm, idle, wait });

impl Patience {
    pub fn new() -> Self {
        Self { norm: f64::INFINITY, idle: 0, wait: FIRST_WAIT }
    }

    /// Counts an iteration. Those on a quadratic are left out: there a restart can only lose.
    pub fn count_iteration(&mut self) {
        self.idle += 1;
    }

    /// Whether to restart at an iterate with this gradient norm.
    pub fn runs_out(&mut self, norm: f64) -> bool {
        let runs_out = norm >= self.norm / 2.0 && self.idle > self.wait;
        if norm < self.norm / 2.0 {
            (self.norm, self.idle) = (norm, 0);
        } else if runs_out {
            *self = Self { wait: self.wait + self.wait / 4, ..Self::new() };
        }
        runs_out
    }
}
