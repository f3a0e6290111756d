//! What the driver's caller may read, and the ways in which a drop-in library overrules it.

use super::{Arrays, Driver, Phase, Point, Policy};
use crate::failure::Failure;
use crate::guards::Guards;
use crate::linalg::{AsCallerArray, BlockedVectors, fused};
use crate::line_search::{Line, LineSearch, Search};
use crate::methods::Method;
use crate::methods::path::Measurement;

impl Driver {
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether any point has been evaluated and accepted.
    pub fn has_iterate(&self) -> bool {
        !matches!(self.phase, Phase::Unstarted | Phase::Start)
    }

    /// The point in the workspace.
    pub fn iterate(&self) -> Point {
        self.iterate
    }

    /// The trial last evaluated.
    pub fn latest(&self) -> Measurement {
        self.latest
    }

    pub fn search(&self) -> Search {
        self.search
    }

    /// Whether it is asking for the first trial of a search.
    pub fn begins_search(&self) -> bool {
        self.phase == Phase::Trial && self.search.trials == 1
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    pub fn restarts(&self) -> usize {
        self.restarts
    }

    /// The cause of [`Phase::Failed`].
    pub fn failure(&self) -> Failure {
        self.failure
    }

    /// Whether the accepted point shows f falling without limit.
    pub fn is_unbounded(&self) -> bool {
        self.guards().is_some_and(Guards::is_unbounded)
    }

    /// If the policy asks for them.
    pub fn guards(&self) -> Option<&Guards> {
        self.guards.as_ref()
    }

    /// Zero until some has been seen.
    pub fn gradient_noise(&self) -> f64 {
        self.guards().map_or(0.0, Guards::gradient_noise)
    }

    /// The size of the iterate over that of the start.
    pub(crate) fn growth(&self, vectors: &mut BlockedVectors) -> f64 {
        vectors.maximum((), |block, ()| fused::max_norm(block.x))
            / self.guards().map_or(1.0, Guards::start_size)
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

    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// Its limits take effect with the next search.
    pub fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
    }

    /// Says whether to go on by the slopes alone, beginning with the evaluation that has been asked for. The search forgets
    /// its values so far.
    pub(crate) fn ignore_f(&mut self, ignores_f: bool) {
        (self.policy.ignores_f, self.iterate.value) = (ignores_f, self.iterate.f);
        self.guards.iter_mut().for_each(Guards::forget_values);
        self.line_search.begin(&self.search.line, self.search.step);
    }

    pub fn method(&self) -> &dyn Method {
        &*self.method
    }

    pub fn method_mut(&mut self) -> &mut dyn Method {
        &mut *self.method
    }

    /// The method, if it is an `M`.
    pub fn method_as<M: Method>(&mut self) -> Option<&mut M> {
        (*self.method).as_any_mut().downcast_mut()
    }

    /// The line search, if it is an `L`.
    pub fn line_search_as<L: LineSearch>(&mut self) -> Option<&mut L> {
        (*self.line_search).as_any_mut().downcast_mut()
    }

    /// Ends the solve. The method keeps its history for the next.
    pub fn end(&mut self) {
        self.phase = Phase::Unstarted;
    }

    /// Takes up a search at its trial of `step`, for a caller with no room for the driver's state. The workspace holds
    /// the iterate, which has this `f`, and the direction, which has this `slope`. The policy must have no guards.
    pub fn restore_search(&mut self, f: f64, slope: f64, step: f64) {
        (self.iterate, self.search) = (Point { f, value: f, ..Point::default() }, Search::default());
        self.search.line = Line { value: f, slope, limit: self.policy.max_multiple, ..Line::default() };
        self.search.first_step = step;
        self.line_search.begin(&self.search.line, step);
        self.phase = self.request(step);
    }

    /// Replaces f at the point just accepted, for a caller who has changed the objective there.
    pub fn revise_accepted(&mut self, f: f64) {
        assert_eq!(self.phase, Phase::Accepted);
        (self.latest.f, self.latest.value) = (f, f);
    }

    /// Takes back the step just accepted, and fails.
    pub fn reject_accepted(&mut self, failure: Failure) {
        assert_eq!(self.phase, Phase::Accepted);
        (self.iterations, self.phase, self.failure) = (self.iterations - 1, Phase::Failed, failure);
    }

    /// Takes back the step just accepted, or the first trial just asked for, and searches again without the history.
    /// False, and nothing is done, if there is none to drop.
    pub fn retry_without_history(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        g: &mut (impl AsCallerArray + ?Sized),
    ) -> bool {
        assert!(self.phase == Phase::Accepted || self.begins_search());
        let restarts = self.restart_method();
        if restarts {
            self.iterations -= usize::from(self.phase == Phase::Accepted);
            self.phase = self.next_direction(&mut Arrays { vectors, x: x.as_array(), g: g.as_array() });
        }
        restarts
    }

    /// Shortens the longest step of the search that is beginning.
    pub fn limit_search(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        limit: f64,
    ) {
        self.search.line.limit = self.search.line.limit.min(limit);
        self.confine_first_trial(vectors, x, 0.0, self.search.line.limit);
    }

    /// Moves the first trial of the search that is beginning, if it is outside these steps.
    pub fn confine_first_trial(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &mut (impl AsCallerArray + ?Sized),
        least: f64,
        largest: f64,
    ) {
        let x = &mut x.as_array();
        assert!(self.begins_search());
        let step = self.search.step.max(least).min(largest);
        if step != self.search.step {
            (self.search.first_step, self.search.step) = (step, step);
            self.method.trial_point(vectors, step, x);
        }
    }
}
