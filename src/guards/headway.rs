//! Ends a solve whose steps all succeed and lead nowhere. It looks at one window of iterations after another.

use super::Situation;
use crate::failure::Failure;
use crate::methods::Step;

const WINDOW: usize = 500;

/// So many windows in a row end the solve.
const ENDLESS_WINDOWS: usize = 2;
const IDLE_WINDOWS: usize = 5;

/// A step is cut short if it goes to its limit, and this share of the slope is left there.
const SLOPE_LEFT: f64 = 0.5;

/// If most steps are cut short, and f falls by this share of its fall in the window before, then a quadratic would need
/// another hundred windows, and f may well fall for ever.
const UNDIMINISHED: f64 = 0.99;

/// Along a kink f can fall by next to nothing for ever: by less than this share of both its size and its whole fall.
const NEGLIGIBLE_FALL: f64 = 1e-10;

/// With a large constant in f that says little, so the gradient must not have shrunk by this factor either.
const SMALLER_NORM: f64 = 0.99;

#[derive(Clone, Copy, Debug, Default)]
pub struct Headway {
    /// Of this window: its steps, those that were cut short, and f at its start.
    steps: usize,
    short_steps: usize,
    first_value: f64,
    last_fall: f64,
    /// The least gradient norm so far, or zero before any.
    least_norm: f64,
    /// The latest windows in which f has fallen as fast as ever, or not at all.
    endless_windows: usize,
    idle_windows: usize,
}
crate::saved_state!(Headway {
    "steps" => steps,
    "short_steps" => short_steps,
    "first_value" => first_value,
    "last_fall" => last_fall,
    "least_norm" => least_norm,
    "endless_windows" => endless_windows,
    "idle_windows" => idle_windows,
});

impl Headway {
    /// Takes in the `step` from the iterate `at`.
    pub fn observe(&mut self, at: &Situation, step: &Step, start_value: f64) {
        if self.steps == 0 {
            self.first_value = at.value;
        }
        if self.least_norm == 0.0 || at.gradient_norm < SMALLER_NORM * self.least_norm {
            (self.least_norm, self.idle_windows) = (at.gradient_norm, 0);
        }
        let is_at_limit = at.search.is_endless && at.search.step >= at.search.line.limit;
        self.short_steps += usize::from(is_at_limit && step.slope_after < SLOPE_LEFT * step.slope_before);
        self.steps += 1;
        if self.steps < WINDOW {
            return;
        }

        let fall = self.first_value - at.value;
        let is_endless =
            2 * self.short_steps > WINDOW && self.last_fall > 0.0 && fall >= UNDIMINISHED * self.last_fall;
        let is_idle = fall.abs() <= NEGLIGIBLE_FALL * at.value.abs().min(start_value - at.value);
        self.endless_windows = if is_endless { self.endless_windows + 1 } else { 0 };
        self.idle_windows = if is_idle { self.idle_windows + 1 } else { 0 };
        (self.steps, self.short_steps, self.last_fall) = (0, 0, fall);
    }

    pub fn verdict(&self) -> Option<Failure> {
        match () {
            () if self.endless_windows >= ENDLESS_WINDOWS => Some(Failure::LimitedSteps),
            () if self.idle_windows >= IDLE_WINDOWS => Some(Failure::Crawl),
            () => None,
        }
    }
}
