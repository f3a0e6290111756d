//! The one iteration that every method runs under:
//!
//! ```text
//! evaluate at the start
//! repeat
//!     update       the method takes in the new iterate
//!     direction    the method gives a direction
//!     search       the guards review each trial, and the line search judges it, until one is accepted
//!     recover      if none is, forget the history
//! ```
//!
//! It returns to its caller at each [`Phase`], and has no stopping rule of its own: those belong to the
//! [`Solver`](super::Solver), or to a drop-in library.

mod arrays;
mod moved;
mod protocol;
mod search;
mod steering;

pub use protocol::{Phase, Point, Policy};

use crate::failure::Failure;
use crate::guards::{Agreement, Guards, Situation, assumed_noise};
use crate::linalg::{AsCallerArray, BlockedVectors, fused};
use crate::line_search::{LineSearch, Search};
use crate::methods::path::{Measurement, TrialStep};
use crate::methods::{Direction, Iterate, Method, Step, iterate};
use arrays::Arrays;
use moved::Habits;

pub struct Driver {
    policy: Policy,
    method: Box<dyn Method>,
    line_search: Box<dyn LineSearch>,
    guards: Option<Guards>,
    phase: Phase,
    /// The point in the workspace.
    iterate: Point,
    /// The trial last evaluated.
    latest: Measurement,
    search: Search,
    habits: Habits,
    /// Whether the method has nothing but the gradient to scale its first step by.
    first_search: bool,
    iterations: usize,
    restarts: usize,
    failure: Failure,
}
crate::saved_state!(Driver {
    "method" => method,
    "line_search" => line_search,
    "" => guards,
    "phase" => phase,
    "iterate" => iterate,
    "latest" => latest,
    "search" => search,
    "habits" => habits = Habits::default(),
    "cold" => first_search,
    "iterations" => iterations,
    "restarts" => restarts,
    "failure" => failure,
});

impl Driver {
    pub fn new(method: Box<dyn Method>, line_search: Box<dyn LineSearch>, policy: Policy) -> Self {
        let guards = policy.is_guarded.then(|| Guards::new(0.0, policy.single_precision));
        let (iterate, latest, search, iterations, restarts, failure) = Default::default();
        let (phase, first_search) = (Phase::Unstarted, true);
        Self {
            policy,
            method,
            line_search,
            guards,
            phase,
            iterate,
            latest,
            search,
            habits: Habits::default(),
            first_search,
            iterations,
            restarts,
            failure,
        }
    }

    /// Begins a solve from `x`, which it moves inside the bounds. The method keeps any history that it has.
    pub fn start(&mut self, vectors: &mut BlockedVectors, x: &mut (impl AsCallerArray + ?Sized)) {
        let size = vectors.maximum(&mut x.as_array(), |mut block, x| {
            let (lower, upper) = block.bounds.get();
            fused::update(x, [lower, upper], |x, [lower, upper]| {
                fused::smaller(fused::larger(x, lower), upper)
            });
            block.x.copy_from_slice(x);
            block.g.fill(0.0);
            block.d.fill(0.0);
            fused::max_norm(x)
        });
        self.guards = self.policy.is_guarded.then(|| Guards::new(size, self.policy.single_precision));
        self.habits.forget_longest_step();
        (self.search, self.iterations, self.restarts, self.phase) = (Search::default(), 0, 0, Phase::Start);
    }

    /// Goes on to the next phase.
    pub fn step(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        f: f64,
        g: &mut (impl AsCallerArray + ?Sized),
    ) -> Phase {
        let arrays = &mut Arrays { vectors, x: x.as_array(), g: g.as_array() };
        self.phase = match self.phase {
            Phase::Start => self.examine_start(arrays, f),
            Phase::Iterate => match self.guards.as_ref().and_then(Guards::reason_to_end) {
                Some(failure) => self.fail(failure),
                None => self.next_direction(arrays),
            },
            Phase::Precondition => {
                arrays.vectors.each(&arrays.g, |block, g| block.d.copy_from_slice(g));
                self.next_direction(arrays)
            }
            Phase::TrialValue | Phase::Trial | Phase::Fallback | Phase::Probe => {
                self.examine_trial(arrays, f)
            }
            Phase::Accepted => self.update(arrays),
            Phase::Unstarted | Phase::Failed => self.phase,
        };
        self.phase
    }

    fn examine_start(&mut self, arrays: &mut Arrays, f: f64) -> Phase {
        let start = self.measure(arrays, None, f);
        if arrays.vectors.reduction_failed() {
            return self.phase;
        }
        self.latest = start;
        if start.value.is_nan() {
            return Phase::Unstarted;
        }
        self.iterate = start.into();
        self.guards.iter_mut().for_each(|guards| guards.observe_start(&start));
        self.method.update(arrays.vectors, &arrays.x, &arrays.g, None);
        Phase::Iterate
    }

    fn update(&mut self, arrays: &mut Arrays) -> Phase {
        let (at, accepted) = (self.situation(), self.latest);
        let mut step = Step {
            length: self.search.step,
            change: accepted.value - at.value,
            noise: assumed_noise(at.value),
            slope_before: accepted.slope_before,
            slope_after: accepted.slope_after,
            gradient_norms: [at.gradient_norm, accepted.gradient_norm],
            agreement: Agreement::Unknown,
            first_trial: self.search.trials == 1,
            is_along_d: self.policy.x_may_be_rewritten,
        };
        self.guards.iter_mut().for_each(|guards| guards.observe_step(&at, &accepted, &mut step));
        self.method.update(arrays.vectors, &arrays.x, &arrays.g, Some(&step));
        (self.iterate, self.first_search) = (accepted.into(), false);
        Phase::Iterate
    }

    fn next_direction(&mut self, arrays: &mut Arrays) -> Phase {
        let Point { value, gradient_norm, .. } = self.iterate;
        let is_move_given = self.first_search && self.policy.initial_step > 0.0;
        let iterate = Iterate { value, gradient_norm, max_step: self.max_step(), is_move_given };
        match self.method.direction(arrays.vectors, &iterate, &mut arrays.x) {
            Direction::Search(plan) if plan.slope < 0.0 && plan.slope.is_finite() && plan.step > 0.0 => {
                self.start_search(arrays, plan)
            }
            Direction::Search(_) | Direction::Broken => self.recover(arrays, Failure::Ascent),
            Direction::Unsuited => self.fail(Failure::Unsuited),
            Direction::Precondition => {
                self.phase = Phase::Precondition;
                self.write_request(arrays.vectors, &mut arrays.x, &mut arrays.g);
                self.phase
            }
        }
    }

    /// Forgets the history and takes a new direction, if there is any history to forget.
    fn recover(&mut self, arrays: &mut Arrays, failure: Failure) -> Phase {
        self.failure = failure;
        if failure != Failure::Unsuited && self.restart_method() {
            self.next_direction(arrays)
        } else {
            Phase::Failed
        }
    }

    /// Returns whether there was any history to drop.
    fn restart_method(&mut self) -> bool {
        let restarts = self.policy.restarts && self.method.restart();
        self.restarts += usize::from(restarts);
        restarts
    }

    fn fail(&mut self, failure: Failure) -> Phase {
        self.failure = failure;
        Phase::Failed
    }

    /// Without values of f, the value is the sum of the changes that the slopes give.
    fn measure(
        &mut self,
        Arrays { vectors, x, g }: &mut Arrays,
        trial: Option<TrialStep>,
        f: f64,
    ) -> Measurement {
        if !self.policy.ignores_f {
            return self.method.measure(vectors, trial, x, f, g);
        }
        let at = self.method.measure(vectors, trial, x, iterate::finite(f), g);
        let value = trial.map_or(0.0, |_| self.iterate.value + (at.slope_before + at.slope_after) / 2.0);
        Measurement { value: if at.value.is_nan() || !value.is_finite() { f64::NAN } else { value }, ..at }
    }

    fn situation(&self) -> Situation {
        Situation {
            search: self.search,
            value: self.iterate.value,
            gradient_norm: self.iterate.gradient_norm,
            iterations: self.iterations,
            is_first_search: self.first_search,
            is_projected: self.method.path().bounded,
            ignores_f: self.policy.ignores_f,
            single_precision: self.policy.single_precision,
        }
    }
}
