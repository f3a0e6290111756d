//! Whether the forces and the stress are those of the energy, and if not, why.
//!
//! Over a trial the energy changes by the work of the forces and of the stress, but for terms of third order. Where it
//! does not, the cause is sought among those that would account for all the recent trials:
//!
//! ```text
//! change = a (work of the forces) + b (work of the stress) + c (change of volume)
//! ```
//!
//! An a or b far from 1 is a wrong sign or unit. A c is the Pulay stress of a basis that is not complete,
//! under which the stress is still the better guide.

use crate::saved_state::{SavedState, Sink, Source};

const KEPT_TRIALS: usize = 8;

/// The trapezoid rule may err by a share of the difference of its two slopes. That share begins here, and grows with
/// the reach of the trial. At a half, the change lies outside the slopes, as it cannot if the energy is convex.
const LEAST_CUBIC_SHARE: f64 = 0.1;
const CUBIC_GROWTH: f64 = 5.0;

/// It may also err by these shares of the change of enthalpy, and of the energy. An energy that is a float has only the digits of one.
const OF_CHANGE: f64 = 0.05;
const OF_ENERGY: f64 = 1e-12;

/// An unexplained trial within the first reach makes the solve ignore the energy, until so many in a row are explained.
/// Within the second it is taken as proof, which only a narrow cutoff can mimic: then all the kept trials must be explained.
const DOUBTFUL_REACH: f64 = 0.06;
const PROVING_REACH: f64 = 0.015;
const PROBATION: usize = 3;

/// Units differ by more than this factor: a bohr is 0.53 angstrom, and a rydberg half a hartree.
const LEAST_UNIT_FACTOR: f64 = 1.5;

/// A move from the iterate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trial {
    pub energy: f64,
    /// Of the energy, and of the enthalpy.
    pub change: f64,
    pub net_change: f64,
    /// The slopes of the energy along the move, at its start and its end.
    pub by_forces: [f64; 2],
    pub by_stress: [f64; 2],
    /// The change of volume.
    pub swelling: f64,
    /// The strain, or the longest move of an atom over the distance between neighbours.
    pub reach: f64,
}
crate::saved_state!(Trial {
    "energy" => energy,
    "change" => change,
    "net_change" => net_change,
    "by_forces" => by_forces,
    "by_stress" => by_stress,
    "swelling" => swelling,
    "reach" => reach,
});

/// The a, b and c of the formula.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Cause([f64; 3]);

const NO_CAUSE: Cause = Cause([1.0, 1.0, 0.0]);
const WRONG_SIGNS: [Cause; 3] = [Cause([-1.0, 1.0, 0.0]), Cause([1.0, -1.0, 0.0]), Cause([-1.0, -1.0, 0.0])];

impl Trial {
    /// The three terms of the formula.
    fn terms(&self) -> [f64; 3] {
        let mean = |[start, end]: [f64; 2]| (start + end) / 2.0;
        [mean(self.by_forces), mean(self.by_stress), self.swelling]
    }

    /// The growth of the slope, were the forces and the stress corrected for this cause.
    fn curvature(&self, Cause([a, b, _]): Cause) -> f64 {
        a * (self.by_forces[1] - self.by_forces[0]) + b * (self.by_stress[1] - self.by_stress[0])
    }

    /// What is left of the change.
    fn gap(&self, Cause(factors): Cause) -> f64 {
        self.change - self.terms().iter().zip(factors).map(|(term, factor)| term * factor).sum::<f64>()
    }

    /// The most that is left of it if the cause is right.
    fn allowance(&self, cause: Cause) -> f64 {
        let cubic = (LEAST_CUBIC_SHARE + CUBIC_GROWTH * self.reach) * self.curvature(cause).abs();
        cubic + OF_CHANGE * self.net_change.abs() + self.rounding()
    }

    /// That of the change.
    fn rounding(&self) -> f64 {
        let is_float = f64::from(self.energy as f32) == self.energy;
        self.energy.abs() * if is_float { 2.0 * f64::from(f32::EPSILON) } else { OF_ENERGY }
    }

    fn is_explained_by(&self, cause: Cause) -> bool {
        self.gap(cause).abs() <= self.allowance(cause)
    }

    /// Whether it is explained, and not just for being lost in the noise.
    fn bears_out_energy(&self) -> bool {
        self.is_explained_by(NO_CAUSE) && self.net_change.abs() > self.rounding()
    }

    /// The causes with one unknown that it fits exactly: the forces, the stress, both alike, and the Pulay stress.
    fn simple_causes(&self) -> [Cause; 4] {
        let ([forces, stress, swelling], gap) = (self.terms(), self.gap(NO_CAUSE));
        let both = 1.0 + gap / (forces + stress);
        [
            [1.0 + gap / forces, 1.0, 0.0],
            [1.0, 1.0 + gap / stress, 0.0],
            [both, both, 0.0],
            [1.0, 1.0, gap / swelling],
        ]
        .map(Cause)
    }

    /// The a and b that fit it and the `other` exactly.
    fn double_cause(&self, other: &Self) -> Cause {
        let ([f, s, _], [other_f, other_s, _]) = (self.terms(), other.terms());
        let determinant = f * other_s - other_f * s;
        Cause(
            [self.change * other_s - other.change * s, f * other.change - other_f * self.change, 0.0]
                .map(|it| it / determinant),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    GoOn,
    IgnoreEnergy,
    HeedEnergy,
    /// To go on would give a wrong answer, or none.
    End,
}

/// The multiples of their true values that the forces and the stress are, where those are far from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mistake {
    pub forces: Option<f64>,
    pub stress: Option<f64>,
}

#[derive(Default)]
pub struct Audit {
    trials: Trials,
    /// The short one that has changed the enthalpy most. A mistake shows at every size, and noise only in small changes.
    largest: Trial,
    is_proven: bool,
}
crate::saved_state!(Audit { "trial" => trials, "largest" => largest = Trial::default(), "proven" => is_proven });

/// The newest first. One that is all zero says nothing.
type Trials = [Trial; KEPT_TRIALS];

impl SavedState for Trials {
    fn store(&self, sink: &mut dyn Sink) {
        self.iter().for_each(|trial| trial.store(sink));
    }

    fn restore(&mut self, source: &mut dyn Source) {
        self.iter_mut().for_each(|trial| trial.restore(source));
    }
}

impl Audit {
    pub fn observe(&mut self, trial: Trial) {
        // An energy that has not changed at all has been rounded.
        if trial.gap(NO_CAUSE).is_finite() && trial.change != 0.0 {
            if trial.reach <= DOUBTFUL_REACH && trial.net_change.abs() > self.largest.net_change.abs() {
                self.largest = trial;
            }
            self.trials.rotate_right(1);
            self.trials[0] = trial;
            self.is_proven |= trial.reach <= PROVING_REACH && !trial.is_explained_by(NO_CAUSE);
            self.is_proven &= !self.trials.iter().all(Trial::bears_out_energy);
        }
    }

    fn unexplained(&self, cause: Cause) -> impl Iterator<Item = &Trial> + Clone {
        self.trials.iter().filter(move |trial| !trial.is_explained_by(cause))
    }

    /// With a fixed cell a wrong unit does not move the minimum, and the guards of any solve allow for it.
    pub fn verdict(&self, is_cell_free: bool, ignores_energy: bool) -> Verdict {
        let (Mistake { forces, stress }, newest) = (self.mistake(), &self.trials[0]);
        let disagrees = !newest.is_explained_by(NO_CAUSE)
            && (newest.reach <= DOUBTFUL_REACH || self.unexplained(NO_CAUSE).count() > 1);
        let is_cleared =
            !self.is_proven && self.trials[..PROBATION].iter().all(|trial| trial.is_explained_by(NO_CAUSE));
        match forces.or(stress) {
            Some(multiple) if multiple < 0.0 || is_cell_free => Verdict::End,
            // Slopes that fall along the move may have the wrong sign, and would lead uphill.
            _ if is_cell_free && !ignores_energy && disagrees && newest.curvature(NO_CAUSE) > 0.0 => {
                Verdict::IgnoreEnergy
            }
            _ if ignores_energy && is_cleared => Verdict::HeedEnergy,
            _ => Verdict::GoOn,
        }
    }

    /// The simplest causes are heard first, and each kind needs more evidence than it has unknowns.
    pub fn mistake(&self) -> Mistake {
        let evidence = self.unexplained(NO_CAUSE);
        let count = evidence.clone().count();
        let simple = evidence.clone().flat_map(Trial::simple_causes);
        let double = evidence.clone().flat_map(|a| evidence.clone().map(|b| a.double_cause(b)));
        let signs = (count >= 2).then(|| self.common_mistake(WRONG_SIGNS.into_iter())).flatten();
        signs
            .or_else(|| (count >= 3).then(|| self.common_mistake(simple))?)
            .or_else(|| (count >= 5).then(|| self.common_mistake(double))?)
            .unwrap_or_default()
    }

    /// What all those `causes` have in common that explain every trial, and make the energy convex on the whole. `None` if
    /// there are none.
    fn common_mistake(&self, causes: impl Iterator<Item = Cause> + Clone) -> Option<Mistake> {
        let is_convex = |cause: Cause| {
            self.unexplained(NO_CAUSE).map(|trial| trial.curvature(cause).signum()).sum::<f64>() >= 0.0
        };
        let fitting = causes.filter(|&cause| {
            cause.0.iter().all(|factor| factor.is_finite())
                && cause.0[..2].iter().all(|factor| factor.is_normal())
                && self.largest.is_explained_by(cause)
                && self.unexplained(cause).next().is_none()
                && is_convex(cause)
        });
        let multiple = |factor: f64| {
            Some(factor.recip()).filter(|it| !(LEAST_UNIT_FACTOR.recip()..LEAST_UNIT_FACTOR).contains(it))
        };
        let misfit = |cause: Cause| -> f64 {
            self.unexplained(NO_CAUSE).map(|trial| (trial.gap(cause) / trial.allowance(cause)).powi(2)).sum()
        };
        let best = fitting.clone().min_by(|&a, &b| misfit(a).total_cmp(&misfit(b)))?;
        let common = |k: usize| {
            let agrees =
                |best: f64, other: Cause| multiple(other.0[k]).is_some_and(|other| other * best > 0.0);
            multiple(best.0[k]).filter(|&best| fitting.clone().all(|other| agrees(best, other)))
        };
        Some(Mistake { forces: common(0), stress: common(1) })
    }
}
