//! The one iteration that every method runs under:
//!
//! ```text
//! evaluate at the start
//! repeat
//!     absorb     the method takes in the new iterate
//!     direct     the method gives a direction
//!     search     evaluate and judge trials until one is accepted; on failure, recover
//! ```
//!
//! It returns to its caller at each [`Phase`], and has no stopping rule of its own: those belong to the
//! [`Solver`](super::Solver), or to a drop-in library.

mod protocol;
mod recovery;
mod search;

pub use protocol::{Phase, Point, Policy};
pub use search::Search;

use crate::linalg::{Space, fused};
use crate::line_search::{Failure, LineSearch, Noise};
use crate::methods::path::Measurement;
use crate::methods::{Direction, Iterate, Method, Step};

pub struct Driver {
    pub policy: Policy,
    pub method: Box<dyn Method>,
    line_search: Box<dyn LineSearch>,
    pub phase: Phase,
    /// The point in the workspace.
    pub iterate: Point,
    /// The point last evaluated.
    pub latest: Measurement,
    pub search: Search,
    noise: Noise,
    /// The value at the start.
    start_value: f64,
    /// The size of x at the start, and of f around it.
    start_size: f64,
    start_scale: f64,
    /// Whether the point last evaluated shows f falling without limit.
    unbounded: bool,
    /// Whether the method has nothing but the gradient to scale its first step by.
    cold: bool,
    pub iterations: usize,
    pub restarts: usize,
    pub failure: Failure,
}
crate::plain!(Driver {
    method,
    line_search,
    phase,
    iterate,
    latest,
    search,
    noise,
    start_value,
    start_size,
    start_scale,
    unbounded,
    cold,
    iterations,
    restarts,
    failure,
});

impl Driver {
    pub fn new(method: Box<dyn Method>, line_search: Box<dyn LineSearch>, policy: Policy) -> Self {
        Self {
            policy,
            method,
            line_search,
            phase: Phase::Unstarted,
            iterate: Point::default(),
            latest: Measurement::default(),
            search: Search::default(),
            noise: Noise::default(),
            start_value: 0.0,
            start_size: 0.0,
            start_scale: 0.0,
            unbounded: false,
            cold: true,
            iterations: 0,
            restarts: 0,
            failure: Failure::default(),
        }
    }

    /// Begins a solve from `x`, which it moves inside the bounds. The method keeps any history that it has.
    pub fn start(&mut self, space: &mut Space, x: &mut [f64]) {
        let size = space.maximum(x, |mut block, x| {
            let (lower, upper) = block.bounds.get();
            fused::update(x, [lower, upper], |x, [lower, upper]| {
                fused::smaller(fused::larger(x, lower), upper)
            });
            block.x.copy_from_slice(x);
            block.g.fill(0.0);
            block.d.fill(0.0);
            fused::maximum([x], |[x]| x.abs())
        });
        (self.start_size, self.unbounded) = (size.max(1.0), false);
        (self.noise, self.search) = Default::default();
        (self.iterations, self.restarts, self.phase) = (0, 0, Phase::Start);
    }

    /// Goes on to the next phase.
    pub fn step(&mut self, space: &mut Space, x: &mut [f64], f: f64, g: &mut [f64]) -> Phase {
        self.phase = match self.phase {
            Phase::Start => self.examine_start(space, x, f, g),
            Phase::Iterate => self.direct(space, x, g),
            Phase::Precondition => {
                space.each(&*g, |block, g| block.d.copy_from_slice(g));
                self.direct(space, x, g)
            }
            Phase::TrialValue | Phase::Trial | Phase::Fallback => self.examine_trial(space, x, f, g),
            Phase::Accepted => self.absorb(space, x, g),
            Phase::Unstarted | Phase::Failed => self.phase,
        };
        self.phase
    }

    /// Writes the iterate, and returns its f.
    pub fn write_iterate(&self, space: &mut Space, x: &mut [f64], g: &mut [f64]) -> f64 {
        space.each((x, g), |block, (x, g)| {
            x.copy_from_slice(block.x);
            g.copy_from_slice(block.g);
        });
        self.iterate.f
    }

    /// Writes once more what the present phase asks the caller to work on.
    pub fn write_request(&self, space: &mut Space, x: &mut [f64], g: &mut [f64]) {
        match self.phase {
            Phase::TrialValue | Phase::Trial | Phase::Fallback => {
                self.method.place(space, self.search.step, x)
            }
            Phase::Precondition => space.each((x, g), |block, (x, g)| {
                x.copy_from_slice(block.x);
                g.copy_from_slice(block.d);
            }),
            _ => space.each(x, |block, x| x.copy_from_slice(block.x)),
        }
    }

    /// Whether the accepted point shows f falling without limit.
    pub fn is_unbounded(&self) -> bool {
        self.unbounded
    }

    fn examine_start(&mut self, space: &mut Space, x: &[f64], f: f64, g: &[f64]) -> Phase {
        self.latest = self.method.measure(space, None, x, f, g);
        if self.latest.value.is_nan() {
            return Phase::Unstarted;
        }
        self.iterate = self.latest.into();
        self.start_value = self.iterate.value;
        self.start_scale = (self.iterate.value.abs() + self.iterate.gradient_norm * self.start_size).max(1.0);
        self.method.absorb(space, x, g, None);
        Phase::Iterate
    }

    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64]) -> Phase {
        let Measurement { value, slope_before, slope_after, .. } = self.latest;
        let step = Step {
            length: self.search.step,
            change: value - self.iterate.value,
            noise: self.noise.level(self.iterate.value),
            slope_before,
            slope_after,
            first_trial: self.search.trials == 1,
        };
        self.noise.relax(&self.reading());
        self.method.absorb(space, x, g, Some(&step));
        (self.iterate, self.cold) = (self.latest.into(), false);
        Phase::Iterate
    }

    fn direct(&mut self, space: &mut Space, x: &mut [f64], g: &mut [f64]) -> Phase {
        let Point { value, gradient_norm, .. } = self.iterate;
        let iterate = Iterate { value, gradient_norm };
        let plan = match self.method.direct(space, &iterate, x) {
            Direction::Search(plan) if plan.slope < 0.0 && plan.slope.is_finite() && plan.step > 0.0 => plan,
            Direction::Search(_) | Direction::Broken => return self.recover(space, x, g, Failure::Ascent),
            Direction::Unsuited => return self.recover(space, x, g, Failure::Unsuited),
            Direction::Precondition => {
                self.phase = Phase::Precondition;
                self.write_request(space, x, g);
                return self.phase;
            }
        };

        self.launch(space, x, plan)
    }
}
