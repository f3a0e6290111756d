//! Steps for atoms: how far they may go, and the [curved path](crate::atoms::curve) with the carrying of the pairs.
//!
//! A curve keeps clear of the bounds: the active variables stay as they are, and a search in which a free one could
//! reach a bound is straight. The variables after the atoms always move in a straight line.

use super::Lbfgs;
use super::initial::{Context, ModelHessian};
use crate::atoms::curve::{self, Transport};
use crate::atoms::{Model, longest_move};
use crate::linalg::dense::{add_multiple, inner};
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::path::{Measurement, breakpoint};
use crate::methods::{Plan, Step, iterate};

/// The farthest that a trial moves an atom, in angstrom: the first of a solve, and any other.
const FIRST_MOVE: f64 = 0.2;
const LONGEST_STRAIGHT_MOVE: f64 = 0.5;
const LONGEST_CURVED_MOVE: f64 = 1.0;

/// The first trial changes another variable by at most this times max(1, |x|).
const FIRST_CHANGE: f64 = 0.02;

/// An atom may end this much farther away on the curve than on its tangent. Beyond that the step is scaled down.
const OVERSHOOT: f64 = 1.1;

#[derive(Clone, Copy, Debug, Default)]
pub struct AtomicPath {
    /// Whether the solve has taken a step. Before that, even the pairs of a warm start are no reason to go far.
    has_moved: bool,
    /// Whether the search under way follows the curve.
    is_curved: bool,
    /// The caller's limit on the change of a variable, which replaces those in angstrom.
    max_step: f64,
}
crate::saved_state!(AtomicPath { "has_moved" => has_moved, "curved" => is_curved, "max_step" => max_step });

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, f64::max)
}

impl Lbfgs {
    /// The model, if the search under way follows its curve, and there is room to work with it.
    fn curve(&mut self, vectors: &mut BlockedVectors) -> Option<&mut ModelHessian> {
        let hessian = self.atomic_path.filter(|path| path.is_curved).and(self.initial.model_hessian())?;
        hessian.cache(&Context::of(vectors).0).is_some().then_some(hessian)
    }

    /// Limits the search along d, and chooses its path. `None` unless the variables are atoms.
    pub(super) fn plan_for_atoms(
        &mut self,
        vectors: &mut BlockedVectors,
        plan: Plan,
        unscaled: bool,
        max_step: f64,
    ) -> Option<Plan> {
        let (path, hessian) = self.atomic_path.as_mut().zip(self.initial.model_hessian())?;
        let ((at, d), len) = (Context::of(vectors), hessian.variables());
        let speed = longest_move(&d[..len]);
        let step_of_angstrom = hessian.angstrom(&at) / speed;
        let others_speed = largest((len..d.len()).map(|k| d[k] / at.x[k].abs().max(1.0)));
        let first_step = (FIRST_MOVE * step_of_angstrom).min(FIRST_CHANGE / others_speed);
        let step = match () {
            () if unscaled => first_step,
            () if path.has_moved => plan.step,
            () => plan.step.min(first_step),
        };
        let limit = |longest: f64| match max_step.is_finite() {
            true => plan.limit,
            false => plan.limit.min(longest * step_of_angstrom),
        };

        let step_to_bound = |k: usize| match at.bounds.at(k) {
            (lower, upper) if k < len => (at.x[k] - lower).min(upper - at.x[k]) / (OVERSHOOT * speed),
            (lower, upper) => breakpoint(at.x[k], d[k], lower, upper),
        };
        let clear = (0..at.free_mask.len())
            .filter(|&k| at.is_free(k))
            .map(step_to_bound)
            .fold(f64::INFINITY, f64::min);
        let curved_limit = limit(LONGEST_CURVED_MOVE);
        let is_curved = hessian.curves(&at) && speed > 0.0 && clear >= step.min(curved_limit);
        let limit = if is_curved { curved_limit.min(clear) } else { limit(LONGEST_STRAIGHT_MOVE) };
        *path = AtomicPath { is_curved, max_step: max_step.min(f64::MAX), ..*path };
        Some(Plan {
            step,
            limit,
            trial_written: plan.trial_written && !is_curved && step == plan.step,
            ..plan
        })
    }

    /// Moves the atoms of the straight trial `x` onto the curve. Where that is not defined they stay.
    pub(super) fn bend_trial(&mut self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray) {
        let max_step = self.atomic_path.map_or(f64::INFINITY, |path| path.max_step);
        let Some(hessian) = self.curve(vectors) else { return };
        let (at, d) = Context::of(vectors);
        let d = &d[..hessian.variables()];
        let Some(s) = hessian.cache(&at).and_then(|cache| curve::displacement(&cache.model, d, step)) else {
            return;
        };
        let allowed = (OVERSHOOT * step * longest_move(d) / longest_move(&s))
            .min(max_step / largest(s.iter().copied()));
        for k in (0..s.len()).filter(|&k| at.is_free(k)) {
            let (lower, upper) = at.bounds.at(k);
            x.set(k, (at.x[k] + allowed.min(1.0) * s[k]).max(lower).min(upper));
        }
    }

    /// The tangent of the curve at its point `x`.
    fn tangent(&mut self, vectors: &mut BlockedVectors, x: &[f64]) -> Option<Vec<f64>> {
        let (hessian, (at, d)) = (self.curve(vectors)?, Context::of(vectors));
        let (len, mut tangent) = (hessian.variables(), d.to_vec());
        let (model, transport) = hessian.cache(&at)?.transport_to(&x[..len])?;
        transport.carry_step(model, &mut tangent[..len]);
        Some(tangent)
    }

    /// Replaces the slopes of the `straight` path by those of the curve.
    pub(super) fn measure_on_curve(
        &mut self,
        vectors: &mut BlockedVectors,
        straight: Measurement,
        step: f64,
        [x, g]: [&CallerArray; 2],
    ) -> Option<Measurement> {
        self.curve(vectors)?;
        let tangent = self.tangent(vectors, &x.doubles())?;
        let slope = g.doubles().iter().zip(tangent).map(|(&g, rate)| iterate::finite(g) * rate).sum();
        Some(Measurement { slope, slope_beyond: slope, slope_after: step * slope, ..straight })
    }

    /// Before pass 1 at the new iterate `x`. There is no step at the start of a solve.
    pub(super) fn end_step_of_atoms(
        &mut self,
        vectors: &mut BlockedVectors,
        step: Option<&Step>,
        x: &CallerArray,
    ) {
        let Some(path) = &mut self.atomic_path else { return };
        path.has_moved = step.is_some();
        let Some(step) = step else { return };
        self.carry_history(vectors, step.length, x);
        if let Some(hessian) = self.initial.model_hessian() {
            hessian.adjust_damping(step);
        }
    }

    /// Carries the pairs and the old gradient along the curve to `x`, and moves the old iterate
    /// back along the tangent there. The new pair is then that of a straight step.
    fn carry_history(&mut self, vectors: &mut BlockedVectors, step: f64, x: &CallerArray) -> Option<()> {
        self.curve(vectors)?;
        let x = &*x.doubles();
        let tangent = self.tangent(vectors, x)?;
        let hessian = self.initial.model_hessian()?;
        let copies = (2 * self.history.pairs.len() + 2) * x.len();
        hessian.cache(&Context::of(vectors).0).filter(|cache| cache.model.has_room_to_work(copies))?;
        let (len, mut g) = (hessian.variables(), vectors.whole.g.to_vec());
        let mut pairs: Vec<_> =
            (0..self.history.pairs.len()).map(|slot| self.history.copy_of_pair(vectors, slot)).collect();

        let at = Context::of(vectors).0;
        let (model, transport) = hessian.cache(&at)?.transport_to(&x[..len])?;
        let carry = |v: &mut [f64], by: fn(&Transport, &Model, &mut [f64])| {
            let mut carried = v[..len].to_vec();
            at.clear_active(&mut carried);
            by(transport, model, &mut carried);
            (0..len).filter(|&k| at.is_free(k)).for_each(|k| v[k] = carried[k]);
        };
        carry(&mut g, Transport::carry_gradient);
        for [s, y] in &mut pairs {
            carry(s, Transport::carry_step);
            carry(y, Transport::carry_gradient);
        }
        for (i, [s, _]) in pairs.iter().enumerate() {
            let mut free_s = s.clone();
            at.clear_active(&mut free_s);
            pairs.iter().enumerate().for_each(|(j, [_, y])| self.compact.s_y[(i, j)] = inner(&free_s, y));
        }

        for (slot, [s, y]) in pairs.iter().enumerate() {
            self.history.replace_pair(vectors, slot, [s, y]);
        }
        let whole = &mut vectors.whole;
        whole.g.copy_from_slice(&g);
        whole.d.copy_from_slice(&tangent);
        whole.x.copy_from_slice(x);
        add_multiple(-step, &tangent, whole.x);
        Some(())
    }
}
