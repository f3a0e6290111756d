//! The safeguards, which stand between an evaluation and the line search.
//!
//! Each has a file and a state of its own. Like the line searches they see only scalars, and ask for the few [`Norms`]
//! that they need. [`Guards::review`] has the order in which they are heard.

mod bounds;
mod change;
mod gradient_noise;
mod headway;
mod jump;
mod mismatch;
mod plateau;
mod probes;
mod resolution;
#[cfg(test)]
mod tests;
mod unbounded;
mod value_noise;

pub use change::Change;
pub use mismatch::{Agreement, Consistency, Mismatch};
pub use resolution::RoundingSums;
pub use value_noise::assumed_noise;

use crate::ablation::uses;
use crate::failure::Failure;
use crate::line_search::Search;
use crate::methods::path::Measurement;
use crate::methods::{Plan, Step};
use bounds::SingularBounds;
use gradient_noise::GradientNoise;
use headway::Headway;
use jump::{Jump, JumpDetector};
use plateau::Plateau;
use resolution::Resolution;
use unbounded::Unbounded;
use value_noise::{Evidence, ValueNoise};

/// Each takes a pass over the vectors, and a reduction.
pub trait Norms {
    /// max |d|, and max |x| at the iterate and at the trial.
    fn largest_move(&mut self) -> f64;
    fn iterate_size(&mut self) -> f64;
    fn trial_size(&mut self) -> f64;
    /// The part of g'd that belongs to the variables of whose gradient less than this `share` is left at the trial.
    fn slope_of_vanished(&mut self, share: f64) -> f64;
    /// The largest change of a free component of g, from the iterate to the trial.
    fn change_of_gradient(&mut self) -> f64;
    /// A variable counts as resolved if |d| exceeds `least_move` times |x|.
    fn rounding_sums(&mut self, least_move: f64) -> RoundingSums;
}

/// What the guards see of the solve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation {
    pub search: Search,
    /// Of the iterate.
    pub value: f64,
    pub gradient_norm: f64,
    pub iterations: usize,
    /// Whether the method has nothing but the gradient to scale its step by.
    pub is_first_search: bool,
    /// Whether the path is projected onto the bounds.
    pub is_projected: bool,
    /// Whether the values of f mean nothing, and whether the caller has floats.
    pub ignores_f: bool,
    pub single_precision: bool,
}

/// What the driver is to do next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advice {
    /// Have the line search judge the trial by this `value`, with at least this Armijo constant. It begins `afresh` from
    /// that trial if the earlier ones were in other units.
    Judge {
        value: f64,
        min_c1: f64,
        afresh: bool,
    },
    /// Take the trial, whatever the line search would say.
    Accept,
    /// Begin the search again: as it was, within this step, or along the chord to the trial.
    Again,
    Confine(f64),
    Chord,
    /// Evaluate this step, as a trial or as a probe.
    Try(f64),
    Probe(f64),
    /// The search has failed; but this step has truly lowered f.
    Fallback(f64, Failure),
    /// The search has failed.
    Fail(Failure),
    /// No other search can succeed either.
    End(Failure),
}

/// The trial of a search with the largest decrease beyond noise, and that decrease; zeros if there is none.
#[derive(Clone, Copy, Debug, Default)]
struct BestTrial {
    step: f64,
    change: f64,
}
crate::saved_state!(BestTrial { "step" => step, "change" => change });

#[derive(Clone, Debug, Default)]
pub struct Guards {
    /// f at the start, and max(1, |x|) there.
    start_value: f64,
    start_size: f64,
    best: BestTrial,
    /// The trial that is to follow the probes.
    postponed_step: f64,

    unbounded: Unbounded,
    bounds: SingularBounds,
    consistency: Consistency,
    gradient_noise: GradientNoise,
    jump: JumpDetector,
    value_noise: ValueNoise,
    plateau: Plateau,
    headway: Headway,
    /// For a caller in single precision.
    resolution: Option<Resolution>,
}
crate::saved_state!(Guards {
    "start_value" => start_value,
    "start_size" => start_size,
    "best_trial" => best,
    "postponed_step" => postponed_step = 0.0,
    "" => unbounded,
    "stationary_bounds" => bounds = SingularBounds::default(),
    "consistency" => consistency = Consistency::default(),
    "gradient_noise" => gradient_noise = GradientNoise::default(),
    "jump" => jump = JumpDetector::default(),
    "noise" => value_noise,
    "plateau" => plateau,
    "headway" => headway = Headway::default(),
    "resolution" => resolution,
});

impl Guards {
    /// For a solve from a point whose max |x| is `size`.
    pub fn new(size: f64, single_precision: bool) -> Self {
        let resolution = single_precision.then(Resolution::default);
        Self { start_size: size.max(1.0), resolution, ..Self::default() }
    }

    pub fn observe_start(&mut self, start: &Measurement) {
        self.start_value = start.value;
        self.unbounded = Unbounded::new(start, self.start_size);
        self.gradient_noise.observe_iterate(start.gradient_norm);
    }

    /// Before the search along a new direction. Returns its least first trial, and its least Armijo constant.
    pub fn prepare_search(&mut self, at: &Situation, plan: &Plan, norms: &mut dyn Norms) -> (f64, f64) {
        self.consistency.adopt_factor();
        (self.best, self.plateau) = Default::default();
        let f = self.value_and_fall(at).0;
        let least_step = self.resolution.as_mut().map_or(0.0, |resolution| {
            resolution.prepare_search(at.is_first_search, f, plan, &mut self.value_noise, norms)
        });
        (least_step, plateau::least_c1(at))
    }

    /// Each time that the search begins, or begins again. If it is `confined`, its trials so far are out of reach.
    pub fn begin_search(&mut self, confined: bool) {
        self.value_noise.begin_search();
        self.consistency.begin_search();
        self.jump = JumpDetector::default();
        if confined {
            self.best = BestTrial::default();
        }
    }

    /// When f begins or ceases to be ignored.
    pub fn forget_values(&mut self) {
        (self.consistency, self.value_noise) = Default::default();
        self.begin_search(true);
    }

    /// What to make of an evaluated `trial`.
    pub fn review(&mut self, at: &Situation, trial: &Measurement, norms: &mut dyn Norms) -> Advice {
        if uses("unbounded") && self.unbounded.observe(at, trial.value, self.start_size, norms) {
            return Advice::Accept;
        }
        if uses("singular-bound") && bounds::is_singular(at, trial) {
            return Advice::Chord;
        }

        let afresh = uses("mismatch") && self.compare_f_with_g(at, trial);
        let (change, (f, fall)) = (self.change(at, trial), self.value_and_fall(at));
        let noise = self.value_noise.level(f);
        self.gradient_noise.observe_trial(&change, if at.ignores_f { f64::INFINITY } else { noise });
        if uses("best-trial") && change.measured < self.best.change.min(-noise) {
            self.best = BestTrial { step: change.step, change: change.measured };
        }
        let may_jump = uses("jump") && change.gap() > noise;
        match if may_jump { self.jump.observe(f, fall, &change, self.best) } else { Jump::None } {
            Jump::Located => return self.review_failure(Failure::Jump),
            Jump::None if uses("value-noise") => match self.value_noise.observe(f, fall, &change) {
                Evidence::Disagreement => return self.review_failure(Failure::Disagreement),
                Evidence::Noisier => {
                    self.consistency.discount_noise();
                    return Advice::Again;
                }
                Evidence::None => {}
            },
            Jump::Crossed | Jump::None => {}
        }

        let value = self.value_noise.change(f, &change);
        let change = Change { measured: value, ..change };
        if let Some(step) = plateau::retreat(at, &change, self.start_size, norms) {
            return Advice::Confine(step);
        }
        self.plateau.observe(at, &change, norms);
        if !self.plateau.is_met() && self.consistency.any_decrease_suffices(&at.search, &change) {
            return self.review_acceptance(at, trial);
        }
        Advice::Judge { value, min_c1: self.plateau.least_c1(), afresh }
    }

    /// Whether to take a trial that the line search has accepted.
    pub fn review_acceptance(&mut self, at: &Situation, trial: &Measurement) -> Advice {
        let trusts_f = !at.ignores_f && self.consistency.factor_in_use() == 1.0;
        let change = self.change(at, trial);
        let keeps_off = uses("stationary-bound") && self.bounds.keeps_off(trial, &change, trusts_f);
        if keeps_off { Advice::Chord } else { Advice::Accept }
    }

    /// After a failed search: it is tried again if noise may be the cause, or its best trial is taken.
    pub fn review_failure(&mut self, failure: Failure) -> Advice {
        let (failure, least_fall) = match failure {
            Failure::Jump => (failure, self.jump.least_fall()),
            _ if self.value_noise.raise() => return Advice::Again,
            _ if self.value_noise.suspects_gradient() => (Failure::Disagreement, 0.0),
            _ => (failure, 0.0),
        };
        if -self.best.change > least_fall {
            Advice::Fallback(self.best.step, failure)
        } else {
            Advice::Fail(failure)
        }
    }

    /// Takes in the `step` to the accepted trial, and tells it what its change of f is worth.
    pub fn observe_step(&mut self, at: &Situation, accepted: &Measurement, step: &mut Step) {
        let change = self.change(at, accepted);
        step.change = change.measured;
        step.noise = self.noise(at);
        step.agreement = self.consistency.agreement();
        self.value_noise.relax(&change);
        self.gradient_noise.observe_iterate(accepted.gradient_norm);
        self.headway.observe(at, step, self.start_value);
        self.resolution.iter_mut().for_each(|resolution| resolution.observe_step(step));
    }

    /// Returns whether g has just proved to be a multiple of the gradient.
    fn compare_f_with_g(&mut self, at: &Situation, trial: &Measurement) -> bool {
        let noise = self.noise(at) / self.consistency.factor_in_use();
        self.consistency.observe(&Change::of(at, trial), noise);
        let is_found = self.consistency.factor_in_use() == 1.0 && self.consistency.adopt_factor() != 1.0;
        if is_found {
            self.best.change *= self.consistency.factor_in_use();
            self.value_noise.begin_search();
        }
        is_found
    }

    /// In the units of g.
    fn change(&self, at: &Situation, trial: &Measurement) -> Change {
        Change::of(at, trial).scaled(self.consistency.factor_in_use())
    }

    /// That of f at the iterate, in the units of g.
    fn noise(&self, at: &Situation) -> f64 {
        self.value_noise.level(self.value_and_fall(at).0)
    }

    /// f at the iterate, and its fall since the start, in the units of g.
    fn value_and_fall(&self, at: &Situation) -> (f64, f64) {
        let factor = self.consistency.factor_in_use();
        (factor * at.value, factor * (self.start_value - at.value))
    }

    /// Why no further step is worth taking from the new iterate, if that is so.
    pub fn reason_to_end(&self) -> Option<Failure> {
        let is_at_resolution = self.resolution.is_some_and(|resolution| resolution.is_exhausted());
        is_at_resolution.then_some(Failure::Rounding).or(self.headway.verdict().filter(|_| uses("headway")))
    }

    /// Whether the trial last reviewed shows f falling without limit.
    pub fn is_unbounded(&self) -> bool {
        self.unbounded.is_shown()
    }

    pub fn start_size(&self) -> f64 {
        self.start_size
    }

    pub fn consistency(&self) -> &Consistency {
        &self.consistency
    }

    /// The largest difference of a component of g between two evaluations that has proved to be noise; or zero.
    pub fn gradient_noise(&self) -> f64 {
        self.gradient_noise.level()
    }
}
