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

use crate::linalg::{Space, fused};
use crate::line_search::{Evidence, Failure, Line, LineSearch, Noise, Reading, Trial, Verdict};
use crate::methods::path::{self, Measurement, Probe};
use crate::methods::{Direction, Iterate, Method, Step};

/// Where the driver stands, and so what it wants of its caller before the next [`Driver::step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Call [`Driver::start`]. A step ends here if f or g was not finite at the start.
    Unstarted,
    /// Evaluate f and g at the starting point.
    Start,
    /// Evaluate f alone at a trial point.
    TrialValue,
    /// Evaluate f and g at a trial point.
    Trial,
    /// Evaluate f and g once more at the best point of a failed search.
    Fallback,
    /// The trial point is accepted, and the workspace still holds the previous iterate. Keep x and g.
    Accepted,
    /// The workspace holds a new iterate.
    Iterate,
    /// Replace g by its product with the preconditioner.
    Precondition,
    /// No step could be found from the iterate; [`Driver::failure`] says why.
    Failed,
}
crate::plain!(
    enum Phase {
        Unstarted,
        Start,
        TrialValue,
        Trial,
        Fallback,
        Accepted,
        Iterate,
        Precondition,
        Failed,
    }
);

/// The driver's settings. They are not state.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether to judge by slopes where f is noise, take the best point of a failed search, and watch
    /// for a wrong gradient and for f falling without limit.
    pub careful: bool,
    /// Whether a failed search is tried again with the history forgotten.
    pub restarts: bool,
    /// Whether the caller can evaluate f alone.
    pub lazy_gradient: bool,
    /// The largest move of any variable in the first trial, or zero.
    pub initial_step: f64,
    /// The decrease expected of the first iteration, or zero.
    pub expected_decrease: f64,
    /// The cap on any variable's move.
    pub max_step: f64,
    /// The cap on the step as a multiple of the direction.
    pub max_multiple: f64,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            careful: true,
            restarts: true,
            lazy_gradient: false,
            initial_step: 0.0,
            expected_decrease: 0.0,
            max_step: f64::INFINITY,
            max_multiple: f64::INFINITY,
        }
    }
}

/// The scalars of an iterate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// The caller's f.
    pub f: f64,
    /// f and any penalty.
    pub value: f64,
    pub gradient_norm: f64,
}
crate::plain!(Point { f, value, gradient_norm });

impl From<Measurement> for Point {
    fn from(at: Measurement) -> Self {
        Self { f: at.f, value: at.value, gradient_norm: at.gradient_norm }
    }
}

/// The search under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Search {
    /// Under a careful policy its values are differences from the iterate's.
    pub line: Line,
    pub first_step: f64,
    /// The latest trial.
    pub step: f64,
    /// Trial points so far.
    pub trials: usize,
    /// The trial with the largest decrease beyond noise, and that decrease; zero if there is none.
    fallback_step: f64,
    fallback_change: f64,
}
crate::plain!(Search { line, first_step, step, trials, fallback_step, fallback_change });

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

    /// A deep well is not enough: on a line without end, x must have run away too, or f be about to overflow.
    fn runs_away(&self, space: &mut Space, x: &[f64]) -> bool {
        let size = |space: &mut Space| space.maximum(x, |_, x| fused::maximum([x], |[x]| x.abs()));
        // Some methods follow an endless trough only slowly.
        let depth = if self.iterations < 2000 { 1e30 } else { 1e10 };
        self.latest.value < -depth * self.start_scale
            && self.search.line.limit.is_infinite()
            && (self.latest.value < -1e290 || size(space) > 1e10 * self.start_size)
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
        let iterate = Iterate { value, gradient_norm, max_step: self.policy.max_step };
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

        let Policy { initial_step, expected_decrease, max_step, max_multiple, .. } = self.policy;
        let measures_move = max_step.is_finite() || (self.cold && initial_step > 0.0);
        let reach =
            measures_move.then(|| space.maximum((), |block, ()| fused::maximum([block.d], |[d]| d.abs())));
        let limit = plan.limit.min(max_multiple).min(reach.map_or(f64::INFINITY, |reach| max_step / reach));
        let step = match reach {
            Some(reach) if self.cold && initial_step > 0.0 => initial_step / reach,
            // The minimizer of the parabola with this slope and this depth (Fletcher 1987, eq. 2.6.8).
            _ if self.cold && expected_decrease > 0.0 => 2.0 * expected_decrease / -plan.slope,
            _ => plan.step,
        };
        let value = if self.policy.careful { 0.0 } else { value };
        // A first step is a guess, and a leap onto a plateau keeps almost none of its promise.
        let demand = if self.cold && self.policy.careful { plan.demand.max(0.01) } else { plan.demand };
        let line = Line { value, slope: plan.slope, limit, allowance: plan.allowance, demand };
        self.search = Search { line, first_step: step.min(limit).min(f64::MAX), ..Search::default() };
        if !(plan.placed && self.search.first_step == plan.step) {
            self.method.place(space, self.search.first_step, x);
        }
        self.begin_search()
    }

    /// The first trial point is in place.
    fn begin_search(&mut self) -> Phase {
        self.noise.begin_search();
        self.line_search.begin(&self.search.line, self.search.first_step);
        self.request(self.search.first_step)
    }

    fn search_again(&mut self, space: &mut Space, x: &mut [f64]) -> Phase {
        self.method.place(space, self.search.first_step, x);
        self.begin_search()
    }

    /// Whether the first trial was projected onto a bound, and f could not be evaluated there.
    fn met_singular_bound(&self) -> bool {
        let Measurement { value, predicted, slope_before, .. } = self.latest;
        let bent = (slope_before - predicted).abs() > 1e-9 * predicted.abs();
        self.method.bounded() && value.is_nan() && self.search.trials == 1 && bent && slope_before < 0.0
    }

    /// On the projected path, the step would have to fall short of the very first bend. The chord to the
    /// trial stays off the bounds all the way.
    fn search_chord(&mut self, space: &mut Space, x: &mut [f64]) -> Phase {
        let step = self.search.step;
        path::straighten(space, step);
        self.search.line =
            Line { slope: self.latest.slope_before / step, limit: 0.9 * step, ..self.search.line };
        self.search.first_step = step / 2.0;
        self.search_again(space, x)
    }

    fn request(&mut self, step: f64) -> Phase {
        (self.search.step, self.search.trials) = (step, self.search.trials + 1);
        if self.policy.lazy_gradient && !self.line_search.needs_slope() {
            Phase::TrialValue
        } else {
            Phase::Trial
        }
    }

    fn examine_trial(&mut self, space: &mut Space, x: &mut [f64], f: f64, g: &mut [f64]) -> Phase {
        let probe = Probe { step: self.search.step, slope: self.search.line.slope };
        self.latest = match self.phase {
            Phase::TrialValue => Measurement::of_value(space, probe, f),
            _ => self.method.measure(space, Some(probe), x, f, g),
        };
        self.unbounded = self.policy.careful && self.runs_away(space, x);
        let verdict = match self.phase {
            Phase::Fallback if self.latest.value <= self.iterate.value => Verdict::Accept,
            Phase::Fallback => return self.recover(space, x, g, self.failure),
            _ if !self.policy.careful => self.judge(self.latest.value),
            _ if self.unbounded => Verdict::Accept,
            _ if self.met_singular_bound() => return self.search_chord(space, x),
            _ => match self.weigh_noise() {
                (Evidence::None, change) => self.judge(change),
                (Evidence::Disagreement, _) => Verdict::Fail(Failure::Disagreement),
                (Evidence::Noisier, _) => return self.search_again(space, x),
            },
        };
        match verdict {
            Verdict::Accept if self.phase == Phase::TrialValue => Phase::Trial,
            Verdict::Accept => self.accept(),
            Verdict::Try(step) => self.try_step(space, x, g, step),
            Verdict::Fail(Failure::Unsuited) => self.recover(space, x, g, Failure::Unsuited),
            Verdict::Fail(failure) => self.fall_back(space, x, g, failure),
        }
    }

    fn judge(&mut self, value: f64) -> Verdict {
        let Measurement { slope, slope_beyond, predicted, .. } = self.latest;
        self.line_search
            .judge(&self.search.line, Trial { step: self.search.step, value, slope, slope_beyond, predicted })
    }

    fn reading(&self) -> Reading {
        let Measurement { value, slope, slope_before, slope_after, .. } = self.latest;
        let (measured, slopes) = (value - self.iterate.value, [slope_before, slope_after]);
        Reading { step: self.search.step, measured, slopes, has_gradient: !slope.is_nan() }
    }

    /// What the latest trial says about noise, and the change of f to judge it by.
    fn weigh_noise(&mut self) -> (Evidence, f64) {
        let (f, trial) = (self.iterate.value, self.reading());
        if trial.measured < self.search.fallback_change.min(-self.noise.level(f)) {
            (self.search.fallback_step, self.search.fallback_change) = (trial.step, trial.measured);
        }
        (self.noise.study(f, self.start_value - f, &trial), self.noise.change(f, &trial))
    }

    fn accept(&mut self) -> Phase {
        self.iterations += 1;
        Phase::Accepted
    }

    fn try_step(&mut self, space: &mut Space, x: &mut [f64], g: &mut [f64], mut step: f64) -> Phase {
        if let Some(bracket) = self.line_search.wants_bend().filter(|_| self.method.bounded()) {
            step = path::nearest_bend(space, step, bracket);
        }
        self.method.place(space, step, x);
        let vanishes = self.policy.careful
            && step < self.search.step
            && space.maximum(&*x, |block, x| fused::maximum([x, block.x], |[x, start]| (x - start).abs()))
                == 0.0;
        if vanishes { self.fall_back(space, x, g, Failure::Rounding) } else { self.request(step) }
    }

    /// After a failed search, tries again if noise may be the cause, or takes its best point if that is truly lower.
    fn fall_back(&mut self, space: &mut Space, x: &mut [f64], g: &mut [f64], failure: Failure) -> Phase {
        if self.noise.raise() {
            return self.search_again(space, x);
        }
        let failure = if self.noise.suspects_gradient() { Failure::Disagreement } else { failure };
        let step = self.search.fallback_step;
        if step == 0.0 {
            return self.recover(space, x, g, failure);
        }
        self.method.place(space, step, x);
        if step == self.search.step && self.phase == Phase::Trial {
            return self.accept();
        }
        self.failure = failure;
        self.request(step);
        Phase::Fallback
    }

    fn recover(&mut self, space: &mut Space, x: &mut [f64], g: &mut [f64], failure: Failure) -> Phase {
        self.failure = failure;
        if self.policy.restarts && failure != Failure::Unsuited && self.method.restart() {
            self.restarts += 1;
            self.direct(space, x, g)
        } else {
            Phase::Failed
        }
    }
}
