//! What the trials show about the caller's f and g: noise in either, a jump in f, and whether g is the gradient of f.
//!
//! Like the line searches these are scalar state machines. All compare two values of the change along a step s:
//! f+ - f, and (g + g+)'s / 2 by the trapezoid rule. The difference is the *gap*.

mod consistency;
mod gradient_noise;
mod jump;
mod value_noise;

pub use consistency::{Agreement, Consistency, Mismatch};
pub use gradient_noise::{GradientNoise, ProbeVerdict};
pub use jump::{Jump, JumpDetector};
pub use value_noise::{Evidence, ValueNoise};

/// What f and g each say about the move s of a trial.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub step: f64,
    /// f+ - f.
    pub measured: f64,
    /// g's and g+'s. Without the trial's gradient the second repeats the first.
    pub slopes: [f64; 2],
    pub has_gradient: bool,
}

impl Reading {
    pub fn by_slopes(&self) -> f64 {
        (self.slopes[0] + self.slopes[1]) / 2.0
    }

    pub fn gap(&self) -> f64 {
        (self.measured - self.by_slopes()).abs()
    }

    pub fn steepest(&self) -> f64 {
        self.slopes[0].abs().max(self.slopes[1].abs())
    }

    /// Whether a fall of f lies between the two slopes, to within this `factor`. It must if g is its gradient, and f is
    /// convex or concave along the step.
    pub fn is_within_slopes(&self, factor: f64) -> bool {
        let [a, b] = self.slopes;
        factor * a.min(b) <= self.measured && factor * self.measured <= a.max(b)
    }

    /// With the change of f times `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self { measured: factor * self.measured, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub value_noise: ValueNoise,
    pub gradient_noise: GradientNoise,
    pub consistency: Consistency,
    pub jump: JumpDetector,
    /// The factor that brings f to the units of g in the search under way.
    pub f_factor: f64,
    /// The trial that is to follow the probes.
    pub postponed_step: f64,
    /// The searches that have kept off a bound on which f is stationary.
    pub stationary_bounds: usize,
}
crate::saved_state!(Diagnosis {
    "noise" => value_noise,
    "gradient_noise" => gradient_noise = GradientNoise::default(),
    "consistency" => consistency = Consistency::default(),
    "jump" => jump = JumpDetector::default(),
    "f_factor" => f_factor = 1.0,
    "postponed_step" => postponed_step = 0.0,
    "stationary_bounds" => stationary_bounds = 0,
});

impl Default for Diagnosis {
    fn default() -> Self {
        let (value_noise, gradient_noise, consistency, jump, postponed_step, stationary_bounds) =
            Default::default();
        Self {
            value_noise,
            gradient_noise,
            consistency,
            jump,
            f_factor: 1.0,
            postponed_step,
            stationary_bounds,
        }
    }
}

impl Diagnosis {
    pub fn begin_search(&mut self) {
        self.value_noise.begin_search();
        self.consistency.begin_search();
        self.jump = JumpDetector::default();
    }
}
