//! The L-BFGS iteration (Nocedal 1980; Liu and Nocedal 1989), made of a [`History`], an [`InitialMatrix`] and a
//! [`Path`]. `lbfgs`, `owlqn`, `auto` and the methods of Mohammed 2010 are choices of these [`Parts`].
//!
//! The formulas are those of the [compact form](super::compact_form), in three passes over the history:
//!
//! ```text
//! pass 1    store the new pair; take S'g and S'y      update
//! pass 2    w = H0 (g - Y u); take Y'w                direction
//! pass 3    d = -(w + S v), and the first trial       direction
//! ```
//!
//! With bounds the iteration is that on the [free variables](free_set), and with an L1 term the pseudo-gradient takes
//! the place of g.

pub mod choices;
mod conjugacy;
mod direction;
mod first_step;
pub mod free_set;
mod held;
pub mod initial;
mod release;
mod stagnation;
mod update;
mod wall;

use super::compact_form::CompactForm;
use super::gamma::Gamma;
use super::history::History;
use super::path::{Measurement, Path, TrialStep};
use super::secant::{Factor, Tau};
use super::step_growth::StepGrowth;
use super::{Direction, HistoryStats, Iterate, MatrixInUse, Method, Step, two_loop};
use crate::error::Result;
use crate::linalg::{BlockedVectors, CallerArray, Layout, Network, dot, fused};
use crate::structure::Structure;
use conjugacy::Conjugacy;
use held::HeldVariables;
use initial::{InitialMatrix, Request};
use stagnation::StagnationRestart;
use wall::Wall;

/// How gamma is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scaling {
    /// s'y / y'My of the newest pair that there has been.
    #[default]
    NewestPair,
    /// The same, but 1 while there are no pairs, as in L-BFGS-B.
    NewestPairOrOne,
    One,
}

/// The defaults make plain L-BFGS.
#[derive(Default)]
pub struct Parts {
    pub initial: InitialMatrix,
    pub path: Path,
    pub scaling: Scaling,
    /// Whether a pair is kept even if its curvature is not positive, as in the historical codes.
    pub keeps_every_pair: bool,
    /// None for the secant equation of BFGS itself.
    pub tau: Option<Tau>,
    pub conjugate_pairs: bool,
    pub first_step_from_f: bool,
    pub stagnation_restarts: bool,
    /// Whether the caller's x and g are floats.
    pub single_precision: bool,
}

pub struct Lbfgs {
    history: History,
    initial: InitialMatrix,
    path: Path,
    /// With a description of the variables.
    held: Option<HeldVariables>,
    gamma: Gamma,
    /// The products of the pairs, and S'g, over the free variables.
    compact: CompactForm,
    s_g: Vec<f64>,

    scaling: Scaling,
    keeps_every_pair: bool,
    tau: Option<Tau>,
    conjugacy: Option<Conjugacy>,
    stagnation: Option<StagnationRestart>,
    step_growth: Option<StepGrowth>,
    wall: Option<Wall>,
    first_step_from_f: bool,
    /// gamma times the last step, if f was not convex along it; or zero.
    concave_step: f64,
    /// Scratch: s'y of each pair over all the variables.
    curvatures: Vec<f64>,
}
crate::saved_state!(Lbfgs {
    "pairs" => history,
    "initial" => initial,
    "held" => held,
    "gamma" => gamma,
    "" => compact,
    "s_g" => s_g,
    "conjugacy" => conjugacy,
    "stagnation" => stagnation,
    "step_growth" => step_growth,
    "wall" => wall,
    "concave_step" => concave_step = 0.0,
});

impl Lbfgs {
    pub fn new(history: History, parts: Parts) -> Self {
        let memory = history.pairs.capacity();
        let factor = parts.tau.map(|tau| tau.factor);
        let follows_curvature = matches!(factor, Some(Factor::Biggs | Factor::SafeguardedBiggs));
        Self {
            history,
            held: parts.initial.contest.is_some().then(|| HeldVariables::new(parts.single_precision)),
            initial: parts.initial,
            path: parts.path,
            gamma: Gamma::default(),
            compact: CompactForm::new(memory, parts.keeps_every_pair),
            s_g: vec![0.0; memory],
            scaling: parts.scaling,
            keeps_every_pair: parts.keeps_every_pair,
            tau: parts.tau,
            // With a memory of 1 the previous pair is overwritten.
            conjugacy: (parts.conjugate_pairs && memory > 1).then(Conjugacy::default),
            stagnation: parts.stagnation_restarts.then(StagnationRestart::default),
            step_growth: (parts.conjugate_pairs || follows_curvature).then(StepGrowth::default),
            wall: (factor == Some(Factor::SafeguardedBiggs)).then(Wall::default),
            first_step_from_f: parts.first_step_from_f,
            concave_step: 0.0,
            curvatures: vec![0.0; memory],
        }
    }

    pub fn set_scaling(&mut self, scaling: Scaling) {
        self.scaling = scaling;
    }

    /// gamma after the newest pair, whose s'y / y'My is `quotient`.
    fn fitted_gamma(&self, quotient: f64) -> Gamma {
        let mut gamma = self.gamma;
        gamma.fit(if self.scaling == Scaling::One { 1.0 } else { quotient }, self.keeps_every_pair);
        gamma
    }

    /// A complete model has a scale of its own. gamma is then that of the identity, in case the model is given up.
    fn factor_on_m(&self, gamma: Gamma) -> f64 {
        if self.initial.is_complete() && gamma.is_fitted() { 1.0 } else { gamma.get() }
    }
}

impl Method for Lbfgs {
    fn layout(&self) -> Layout {
        Layout {
            extra: self.initial.extra_vectors(),
            free_mask: self.path.bounded || self.held.is_some(),
            tile: self.path.bounded,
            more_scratch: self.path.scratch_vectors() + self.history.layout().more_scratch,
            products: self.pass_1_layout(self.history.pairs.capacity()).total(),
            ..self.history.layout()
        }
    }

    fn reserve(&mut self) -> Result<()> {
        self.initial.reserve()
    }

    fn connect(&mut self, network: &mut Network) -> Result<()> {
        self.initial.contest.as_mut().map_or(Ok(()), |contest| contest.candidate.connect(network))
    }

    fn redescribe(&mut self, structure: &Structure) {
        self.initial.contest.iter_mut().for_each(|contest| contest.candidate.redescribe(structure));
    }

    fn path(&self) -> Path {
        if self.initial.is_curved() { Path::STRAIGHT } else { self.path }
    }

    fn trial_point(&mut self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray) {
        match self.initial.curve() {
            Some(curve) => {
                curve.trial_point(vectors, step, x);
                self.held.inspect(|held| held.trim_trial(vectors, x));
            }
            None => self.path.trial_point(vectors, step, x),
        }
    }

    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        match (trial, self.initial.curve(), self.conjugacy.as_mut().zip(self.history.pairs.newest())) {
            (Some(trial), Some(curve), _) => curve.measure(vectors, trial, (x, f, g)),
            (Some(trial), None, Some((conjugacy, slot))) => {
                let previous = conjugacy::Previous { history: &self.history, slot, s_g: self.s_g[slot] };
                conjugacy.measure(vectors, self.path, previous, trial, (x, f, g))
            }
            _ => self.path.measure(vectors, trial, x, f, g),
        }
    }

    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        let step = step.map(|&step| match self.transport(vectors, x) {
            true => Step { is_along_d: true, ..step },
            false => step,
        });
        self.held.iter_mut().for_each(|held| held.observe(vectors, g, step.is_none()));
        self.take_in_iterate(vectors, x, g, step.as_ref());
    }

    fn revokes_direction(&mut self, vectors: &mut BlockedVectors, g: &CallerArray) -> bool {
        self.find_held_variables(vectors, g)
    }

    fn aim_at(&mut self, vectors: &mut BlockedVectors, x: &CallerArray, step: f64) -> Option<f64> {
        let [g_s] =
            vectors.sum(x, |block, x| fused::sums([block.g, x, block.x], |[g, x, x0]| [g * (x - x0)]));
        (g_s < 0.0).then(|| {
            vectors.each(x, |block, x| fused::assign(block.d, [x, block.x], move |[x, x0]| (x - x0) / step));
            self.initial.curve().into_iter().for_each(|curve| curve.straighten());
            g_s / step
        })
    }

    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction {
        let awaits_caller = self.initial.pending().is_some_and(|pending| pending.request != Request::Nothing);
        let stagnation = self.stagnation.as_mut().filter(|_| !awaits_caller && !self.initial.is_complete());
        let has_stagnated = stagnation.is_some_and(|stagnation| stagnation.is_due(iterate.gradient_norm));
        if self.step_growth.as_mut().is_some_and(StepGrowth::restart_is_due) || has_stagnated {
            self.restart();
        }
        let may_release = self.path.bounded && self.path.l1.is_none() && self.initial.contest.is_some();
        let released = may_release.then(|| self.direction_with_release(vectors, iterate, x)).flatten();
        released.unwrap_or_else(|| self.find_direction(vectors, iterate, x, false))
    }

    fn restart(&mut self) -> bool {
        let had_pairs = self.history.pairs.clear();
        self.concave_step = 0.0;
        self.wall = self.wall.and(Some(Wall::default()));
        if had_pairs && self.scaling == Scaling::NewestPairOrOne {
            self.gamma = Gamma::ONE;
        }
        self.initial.restart(had_pairs) || had_pairs
    }

    fn reserve_for_inverse(&mut self, n: usize) -> Result<()> {
        self.initial.reserve_spare(n)
    }

    /// Over all the variables, whatever bounds they are on.
    fn apply_inverse(&mut self, vectors: &mut BlockedVectors, v: &mut [f64]) -> bool {
        if self.initial.pending().is_some() {
            return false;
        }
        let (history, mut gamma) = (&self.history, self.gamma);
        for slot in history.pairs.slots() {
            [self.curvatures[slot]] = vectors.sum((), |mut block, ()| {
                let [s, y] = history.pair(&block.history, slot, &mut block.scratch);
                [dot(s, y)]
            });
        }
        // gamma is fitted with each direction, so the newest pair and the caller's diagonal may be newer.
        if let Some(slot) = history.pairs.newest().filter(|_| !self.initial.is_complete()) {
            let y_h0_y = self.initial.quadratic_form(vectors, history, slot, gamma.get());
            gamma = self.fitted_gamma(gamma.get() * (self.curvatures[slot] / y_h0_y));
        }
        let gamma = self.factor_on_m(gamma);
        let has_tau = self.tau.is_some_and(|tau| tau.factor != Factor::SafeguardedBiggs);
        let factors = |slot: usize| {
            let rho = self.curvatures[slot].recip();
            (
                if rho.is_finite() { rho.max(0.0) } else { 0.0 },
                if has_tau { self.compact.tau[slot] } else { 1.0 },
            )
        };
        two_loop::multiply(vectors, &self.history, v, factors, |vectors, v| {
            self.initial.multiply(vectors, gamma, v)
        });
        true
    }

    fn matrix_in_use(&self) -> MatrixInUse<'_> {
        self.initial.in_use()
    }

    fn stats(&self) -> HistoryStats {
        self.gamma.stats(self.history.pairs)
    }
}
