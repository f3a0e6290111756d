//! Steps for atoms: how far they may go, and the search along the [curve](super::curve).
//!
//! A curve keeps clear of the bounds: the active variables stay as they are, and a search in which a free one could
//! reach a bound is straight. Variables that the model does not cover always move in a straight line.

use super::Model;
use super::hessian::ModelHessian;
use super::lists::refill;
use super::order::Order;
use crate::linalg::dense::inner;
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::history::History;
use crate::methods::lbfgs::initial::{Context, Outset};
use crate::methods::path::{Curve, Deviation, Measurement, TrialStep, breakpoint, project_step};
use crate::methods::{Plan, Step};

/// The farthest that a trial moves an atom, in angstrom: the first of a solve, and any other.
const FIRST_MOVE: f64 = 0.2;
const LONGEST_STRAIGHT_MOVE: f64 = 0.5;
const LONGEST_CURVED_MOVE: f64 = 1.0;

/// A strain counts as the move that it gives a neighbour so many angstrom away.
const STRAIN_LEVER: f64 = 4.0;

/// No trial strains the cell by more than this, whatever else is allowed, so none can collapse it.
const LARGEST_STRAIN: f64 = 0.25;

/// A slope is steady if it changes by less than this share. A step is at most so many times as long as the last.
const STEADY_SLOPE: f64 = 1e-3;
const FASTEST_GROWTH: f64 = 10.0;

/// The same where the unit of length may be far too short: if the model has lost, or had nothing but x to find it from.
const STEADY_SLOPE_IN_DOUBT: f64 = 0.1;

/// The first trial changes another variable by at most this times max(1, |x|).
const FIRST_CHANGE: f64 = 0.02;

/// An atom may end this much farther away on the curve than on its tangent. Beyond that the step is scaled down.
const OVERSHOOT: f64 = 1.1;

/// Of the search under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub is_curved: bool,
    has_lost: bool,
    /// The caller's limit on the change of a variable, which replaces those in angstrom.
    max_step: f64,
    /// That of the next search in the units of x, if it is longer than the usual limits.
    reach: f64,
}
crate::saved_state!(Steps {
    "curved" => is_curved,
    "lost" => has_lost = false,
    "max_step" => max_step,
    "reach" => reach = 0.0,
});

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, f64::max)
}

impl ModelHessian {
    /// The strain that the move `s` adds to the cell of `x`.
    fn strain_of(&self, x: &[f64], s: &[f64]) -> f64 {
        let variables = 3 * self.atoms.count..self.variables();
        self.strain.at(&x[variables.clone()]).strain_of(&s[variables])
    }

    /// The farthest that the move `s` from `x`, in this `order`, takes an atom from its place in the cell or from a neighbour.
    pub(super) fn longest_move(&self, order: Order, x: &[f64], s: &[f64]) -> f64 {
        order
            .longest_move(&s[..3 * self.atoms.count])
            .max(STRAIN_LEVER * self.angstrom * self.strain_of(x, s))
    }

    pub(super) fn plan_search(&mut self, vectors: &mut BlockedVectors, plan: Plan, outset: Outset) -> Plan {
        let ((at, d), len, max_step) = (Context::of(vectors), self.variables(), outset.iterate.max_step);
        let speed = self.longest_move(self.atoms.order, at.x, d);
        let angstrom = match outset.is_given_up {
            false => self.angstrom,
            true => self.atoms.given_angstrom().map_or(f64::INFINITY, |given| given.max(self.angstrom)),
        };
        let step_of_angstrom = angstrom / speed;
        let others_speed = largest((len..d.len()).map(|k| d[k] / at.x[k].abs().max(1.0)));
        let first_step = (FIRST_MOVE * step_of_angstrom).min(FIRST_CHANGE / others_speed);
        let step = match () {
            () if !outset.is_scaled => first_step,
            () if outset.has_moved => plan.step,
            () => plan.step.min(first_step),
        };
        let reach = self.steps.reach / angstrom;
        let cap = |longest: f64| {
            if max_step.is_finite() { f64::INFINITY } else { longest.max(reach) * step_of_angstrom }
        };

        let step_to_bound = |k: usize| match at.bounds.at(k) {
            (lower, upper) if k < len => (at.x[k] - lower).min(upper - at.x[k]) / (OVERSHOOT * speed),
            (lower, upper) => breakpoint(at.x[k], d[k], lower, upper),
        };
        let clear = (0..at.free_mask.len())
            .filter(|&k| at.is_free(k))
            .map(step_to_bound)
            .fold(f64::INFINITY, f64::min);
        let is_curved = outset.leads
            && !outset.iterate.is_move_given
            && self.updated_model(&at).suits_curves()
            && speed > 0.0
            && clear >= step.min(plan.limit).min(cap(LONGEST_CURVED_MOVE));
        let cap = if is_curved { cap(LONGEST_CURVED_MOVE).min(clear) } else { cap(LONGEST_STRAIGHT_MOVE) };
        let cap = cap.min(LARGEST_STRAIN / self.strain_of(at.x, d));
        self.trial_key = None;
        self.steps =
            Steps { is_curved, has_lost: !outset.leads, max_step: max_step.min(f64::MAX), reach: 0.0 };
        let plan =
            Plan { step, cap, trial_written: plan.trial_written && !is_curved && step == plan.step, ..plan };
        if reach > LONGEST_CURVED_MOVE { plan.with_least_step(cap) } else { plan }
    }

    /// Fragments that are far apart would take many steps to meet. If the slope was steady over the `step` along d, or
    /// grew while they moved rigidly, the next may go as far as the slope would take to change by its own size: between
    /// charges that is half of the way.
    pub(super) fn extend_reach(&mut self, vectors: &mut BlockedVectors, step: Option<&Step>) {
        let Some(step) = step else { return };
        let ((at, d), change) = (Context::of(vectors), step.slope_after / step.slope_before - 1.0);
        let d = &d[..self.variables()];
        self.updated_model(&at);
        let order = self.atoms.order;
        let is_in_doubt = self.steps.has_lost || self.guesses_unit();
        if change.abs() < if is_in_doubt { STEADY_SLOPE_IN_DOUBT } else { STEADY_SLOPE }
            || (change > 0.0 && self.model.is_rigid(refill(&mut self.scratch[0], order.read(d))))
        {
            let growth = change.abs().recip().min(FASTEST_GROWTH);
            self.steps.reach = growth * step.length * self.longest_move(order, at.x, d);
        }
    }

    /// The point of the curve at `step`.
    fn find_trial(&mut self, vectors: &mut BlockedVectors, step: f64) -> &[f64] {
        let (at, d) = Context::of(vectors);
        let key = Some([step, inner(d, d), inner(d, at.x)]);
        if std::mem::replace(&mut self.trial_key, key) == key {
            return &self.trial;
        }
        let velocity = &d[..self.variables()];
        self.updated_model(&at);
        let (order, [s, ordered_velocity, ordered]) = (self.atoms.order, &mut self.scratch);
        let (s, ordered_velocity) =
            (refill(s, velocity.iter().copied()), refill(ordered_velocity, order.read(velocity)));
        order.in_model(s, ordered, |s| self.model.displace(ordered_velocity, step, s));
        let s = &self.scratch[0];
        let allowed = (OVERSHOOT * step * self.longest_move(order, at.x, velocity)
            / self.longest_move(order, at.x, s))
        .min(self.steps.max_step / largest(s.iter().copied()))
        .min(OVERSHOOT * LARGEST_STRAIN / self.strain_of(at.x, s));
        let point = d.iter().enumerate().map(|(k, d)| {
            let (lower, upper) = at.bounds.at(k);
            let moved = s.get(k).filter(|_| at.is_free(k)).map_or(step * d, |s| allowed.min(1.0) * s);
            project_step(at.x[k], moved, lower, upper)
        });
        refill(&mut self.trial, point)
    }

    /// Writes d, carried to the point `x` of the curve, to the first scratch vector. False, and that is d itself, where
    /// the curve is not defined.
    fn find_tangent(&mut self, vectors: &mut BlockedVectors, x: &CallerArray) -> bool {
        let ((at, d), len) = (Context::of(vectors), self.variables());
        self.updated_model(&at);
        let (order, [tangent, point, _]) = (self.atoms.order, &mut self.scratch);
        let is_defined =
            self.model.aim_at(refill(point, (0..len).map(|k| x.view().at(order.variable(k, len / 3)))));
        refill(tangent, d.iter().copied());
        if is_defined {
            order.in_model(&mut tangent[..len], point, |tangent| self.model.carry_step(tangent));
        }
        is_defined
    }
}

impl Curve for ModelHessian {
    fn trial_point(&mut self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray) {
        self.find_trial(vectors, step).iter().enumerate().for_each(|(k, &value)| x.set(k, value));
    }

    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: TrialStep,
        evaluated: (&CallerArray, f64, &CallerArray),
    ) -> Measurement {
        self.find_trial(vectors, trial.step);
        let x = refill(&mut self.scratch[0], (0..self.trial.len()).map(|k| evaluated.0.view().at(k)));
        let deviation = Deviation::of([vectors.whole.x, vectors.whole.g], &self.trial, x);
        self.find_tangent(vectors, evaluated.0);
        Measurement { deviation, ..Measurement::along(vectors, trial, &self.scratch[0], evaluated) }
    }

    fn straighten(&mut self) {
        self.steps.is_curved = false;
    }

    fn transport(&mut self, vectors: &mut BlockedVectors, history: &History, x: &CallerArray) -> bool {
        if !self.find_tangent(vectors, x) {
            return false;
        }
        let (len, model, [s, y, carried]) = (self.variables(), &mut self.model, &mut self.scratch);
        let order = self.atoms.order;
        let mut carry = |at: &Context, v: &mut [f64], by: fn(&mut Model, &mut [f64])| {
            let variables = || (0..len).map(|k| order.variable(k, len / 3));
            by(model, refill(carried, variables().map(|i| if at.is_free(i) { v[i] } else { 0.0 })));
            variables()
                .zip(&*carried)
                .filter(|&(i, _)| at.is_free(i))
                .for_each(|(i, &carried)| v[i] = carried);
        };
        vectors.whole.d.copy_from_slice(s);
        refill(y, vectors.whole.g.iter().copied());
        carry(&Context::of(vectors).0, y, Model::carry_gradient);
        vectors.whole.g.copy_from_slice(y);
        for slot in 0..history.pairs.len() {
            history.read_pair(vectors, slot, [s, y]);
            let at = Context::of(vectors).0;
            carry(&at, s, Model::carry_step);
            carry(&at, y, Model::carry_gradient);
            history.replace_pair(vectors, slot, [s, y]);
        }
        true
    }
}
