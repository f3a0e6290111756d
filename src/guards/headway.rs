//! Ends a solve whose steps all succeed and lead nowhere. It looks at one window of iterations after another.

use super::{Norms, Situation};
use crate::failure::Failure;

const WINDOW: usize = 500;

/// If most steps are cut short by a limit, and f falls by this share of its fall in the window before, then a quadratic
/// would need another hundred windows, and f may well fall for ever.
const UNDIMINISHED: f64 = 0.99;

/// A front that crosses a long chain lowers f as steadily. So max |x| must also have grown, by this share of the steps.
const OUTWARD_SHARE: f64 = 0.1;

/// Along a kink f can fall by next to nothing for ever: by less than this share of both its size and its whole fall.
const NEGLIGIBLE_FALL: f64 = 1e-10;

/// With a large constant in f that is no proof, so the gradient must not have shrunk by this factor either, for so many
/// windows.
const SMALLER_NORM: f64 = 0.99;
const IDLE_WINDOWS: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Headway {
    /// Of this window: its steps, those that went to their limit, and f at its start.
    steps: usize,
    limited_steps: usize,
    first_value: f64,
    /// Of the last: the fall of f, and max |x| at its end.
    last_fall: f64,
    last_size: f64,
    /// The least gradient norm so far, or zero before any; and the windows since it, or f, last fell.
    least_norm: f64,
    idle_windows: usize,
    is_endless: bool,
}
crate::saved_state!(Headway {
    "steps" => steps,
    "limited_steps" => limited_steps,
    "first_value" => first_value,
    "last_fall" => last_fall,
    "last_size" => last_size,
    "least_norm" => least_norm,
    "idle_windows" => idle_windows,
    "endless" => is_endless,
});

impl Headway {
    /// Takes in the step from the iterate `at`.
    pub fn observe(&mut self, at: &Situation, start_value: f64, norms: &mut dyn Norms) {
        if self.steps == 0 {
            self.first_value = at.value;
        }
        if self.least_norm == 0.0 || at.gradient_norm < SMALLER_NORM * self.least_norm {
            (self.least_norm, self.idle_windows) = (at.gradient_norm, 0);
        }
        self.steps += 1;
        self.limited_steps += usize::from(at.search.is_endless && at.search.step >= at.search.line.limit);
        if self.steps < WINDOW {
            return;
        }

        let (fall, size) = (self.first_value - at.value, norms.iterate_size());
        let runs_away =
            size - self.last_size > OUTWARD_SHARE * WINDOW as f64 * at.search.step * norms.largest_move();
        let is_endless = runs_away
            && 2 * self.limited_steps > WINDOW
            && self.last_fall > 0.0
            && fall >= UNDIMINISHED * self.last_fall;
        let is_idle = fall.abs() <= NEGLIGIBLE_FALL * at.value.abs().min(start_value - at.value);
        let idle_windows = if is_idle { self.idle_windows + 1 } else { 0 };
        *self = Self {
            last_fall: fall,
            last_size: size,
            least_norm: self.least_norm,
            idle_windows,
            is_endless,
            ..Self::default()
        };
    }

    pub fn verdict(&self) -> Option<Failure> {
        match () {
            () if self.is_endless => Some(Failure::LimitedSteps),
            () if self.idle_windows >= IDLE_WINDOWS => Some(Failure::Crawl),
            () => None,
        }
    }
}
