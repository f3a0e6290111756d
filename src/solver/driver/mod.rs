//! The one iteration that every method runs under:
//!
//! ```text
//! evaluate at the start
//! repeat
//!     update       the method takes in the new iterate
//!     direction    the method gives a direction
//!     search       evaluate and judge trials until one is accepted; on failure, recover
//! ```
//!
//! It returns to its caller at each [`Phase`], and has no stopping rule of its own: those belong to the
//! [`Solver`](super::Solver), or to a drop-in library.

mod probe;
mod protocol;
mod recovery;
mod resolution;
mod search;
mod steering;
mod trial;

pub use protocol::{Phase, Point, Policy};
pub use search::Search;

use crate::diagnosis::{Agreement, Diagnosis, ValueNoise};
use crate::failure::Failure;
use crate::linalg::{AsCallerArray, BlockedVectors, CallerArray, fused};
use crate::line_search::LineSearch;
use crate::methods::path::Measurement;
use crate::methods::{Direction, Iterate, Method, Step};
use resolution::Resolution;

pub struct Driver {
    policy: Policy,
    method: Box<dyn Method>,
    line_search: Box<dyn LineSearch>,
    phase: Phase,
    /// The point in the workspace.
    iterate: Point,
    /// The point last evaluated.
    latest: Measurement,
    search: Search,
    diagnosis: Option<Diagnosis>,
    resolution: Option<Resolution>,
    /// The value at the start.
    start_value: f64,
    /// The size of x at the start, and of f around it.
    start_size: f64,
    start_scale: f64,
    /// Whether the point last evaluated shows f falling without limit.
    unbounded: bool,
    /// Whether the method has nothing but the gradient to scale its first step by.
    first_search: bool,
    iterations: usize,
    restarts: usize,
    failure: Failure,
}
crate::saved_state!(Driver {
    "method" => method,
    "line_search" => line_search,
    "phase" => phase,
    "iterate" => iterate,
    "latest" => latest,
    "search" => search,
    "" => diagnosis,
    "resolution" => resolution,
    "start_value" => start_value,
    "start_size" => start_size,
    "start_scale" => start_scale,
    "unbounded" => unbounded,
    "cold" => first_search,
    "iterations" => iterations,
    "restarts" => restarts,
    "failure" => failure,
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
            diagnosis: policy.diagnoses.then(Diagnosis::default),
            resolution: policy.single_precision.then(Resolution::default),
            start_value: 0.0,
            start_size: 0.0,
            start_scale: 0.0,
            unbounded: false,
            first_search: true,
            iterations: 0,
            restarts: 0,
            failure: Failure::default(),
        }
    }

    /// Begins a solve from `x`, which it moves inside the bounds. The method keeps any history that it has.
    pub fn start(&mut self, vectors: &mut BlockedVectors, x: &mut (impl AsCallerArray + ?Sized)) {
        let x = &mut x.as_array();
        let size = vectors.maximum(x, |mut block, x| {
            let (lower, upper) = block.bounds.get();
            fused::update(x, [lower, upper], |x, [lower, upper]| {
                fused::smaller(fused::larger(x, lower), upper)
            });
            block.x.copy_from_slice(x);
            block.g.fill(0.0);
            block.d.fill(0.0);
            fused::max_norm(x)
        });
        (self.start_size, self.unbounded) = (size.max(1.0), false);
        self.search = Search::default();
        self.resolution = self.policy.single_precision.then(Resolution::default);
        self.diagnosis = self.policy.diagnoses.then(Diagnosis::default);
        (self.iterations, self.restarts, self.phase) = (0, 0, Phase::Start);
    }

    /// Goes on to the next phase.
    pub fn step(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        f: f64,
        g: &mut (impl AsCallerArray + ?Sized),
    ) -> Phase {
        let (x, g) = (&mut x.as_array(), &mut g.as_array());
        self.phase = match self.phase {
            Phase::Start => self.examine_start(vectors, x, f, g),
            Phase::Iterate if self.resolution.is_some_and(|resolution| resolution.is_exhausted()) => {
                self.failure = Failure::Rounding;
                Phase::Failed
            }
            Phase::Iterate => self.next_direction(vectors, x, g),
            Phase::Precondition => {
                vectors.each(&*g, |block, g| block.d.copy_from_slice(g));
                self.next_direction(vectors, x, g)
            }
            Phase::TrialValue | Phase::Trial | Phase::Fallback => self.examine_trial(vectors, x, f, g),
            Phase::Probe => self.examine_probe(vectors, x, f, g),
            Phase::Accepted => self.update(vectors, x, g),
            Phase::Unstarted | Phase::Failed => self.phase,
        };
        self.phase
    }

    /// Writes the iterate, and returns its f.
    pub fn write_iterate(
        &self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        g: &mut (impl AsCallerArray + ?Sized),
    ) -> f64 {
        let (x, g) = (&mut x.as_array(), &mut g.as_array());
        vectors.each((x, g), |block, (x, g)| {
            x.copy_from_slice(block.x);
            g.copy_from_slice(block.g);
        });
        self.iterate.f
    }

    /// Writes once more what the present phase asks the caller to work on.
    pub fn write_request(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        g: &mut (impl AsCallerArray + ?Sized),
    ) {
        let (x, g) = (&mut x.as_array(), &mut g.as_array());
        match self.phase {
            Phase::TrialValue | Phase::Trial | Phase::Fallback | Phase::Probe => {
                self.method.trial_point(vectors, self.search.step, x)
            }
            Phase::Precondition => vectors.each((x, g), |block, (x, g)| {
                x.copy_from_slice(block.x);
                g.copy_from_slice(block.d);
            }),
            _ => vectors.each(x, |block, x| x.copy_from_slice(block.x)),
        }
    }

    fn examine_start(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Phase {
        let latest = self.measure(vectors, None, x, f, g);
        if vectors.reduction_failed() {
            return self.phase;
        }
        self.latest = latest;
        if self.latest.value.is_nan() {
            return Phase::Unstarted;
        }
        self.iterate = self.latest.into();
        self.start_value = self.iterate.value;
        self.start_scale = (self.iterate.value.abs() + self.iterate.gradient_norm * self.start_size).max(1.0);
        if let Some(diagnosis) = &mut self.diagnosis {
            diagnosis.gradient_noise.observe_iterate(self.iterate.gradient_norm);
        }
        self.method.update(vectors, x, g, None);
        Phase::Iterate
    }

    fn update(&mut self, vectors: &mut BlockedVectors, x: &CallerArray, g: &CallerArray) -> Phase {
        let (reading, (f, _)) = (self.reading(&self.latest), self.value_and_fall());
        let mut step = Step {
            length: reading.step,
            change: reading.measured,
            noise: ValueNoise::default().level(f),
            slope_before: reading.slopes[0],
            slope_after: reading.slopes[1],
            gradient_norms: [self.iterate.gradient_norm, self.latest.gradient_norm],
            agreement: Agreement::Unknown,
            first_trial: self.search.trials == 1,
            is_along_d: self.policy.x_may_be_rewritten,
        };
        if let Some(diagnosis) = &mut self.diagnosis {
            (step.noise, step.agreement) =
                (diagnosis.value_noise.level(f), diagnosis.consistency.agreement());
            diagnosis.value_noise.relax(&reading);
            diagnosis.gradient_noise.observe_iterate(self.latest.gradient_norm);
        }
        if let Some(resolution) = &mut self.resolution {
            resolution.observe_step(&step);
        }
        self.method.update(vectors, x, g, Some(&step));
        (self.iterate, self.first_search) = (self.latest.into(), false);
        Phase::Iterate
    }

    fn next_direction(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut CallerArray,
        g: &mut CallerArray,
    ) -> Phase {
        let Point { value, gradient_norm, .. } = self.iterate;
        let iterate = Iterate { value, gradient_norm, max_step: self.policy.max_step };
        let plan = match self.method.direction(vectors, &iterate, x) {
            Direction::Search(plan) if plan.slope < 0.0 && plan.slope.is_finite() && plan.step > 0.0 => plan,
            Direction::Search(_) | Direction::Broken => return self.recover(vectors, x, g, Failure::Ascent),
            Direction::Unsuited => return self.recover(vectors, x, g, Failure::Unsuited),
            Direction::Precondition => {
                self.phase = Phase::Precondition;
                self.write_request(vectors, x, g);
                return self.phase;
            }
        };

        self.start_search(vectors, x, plan)
    }
}
