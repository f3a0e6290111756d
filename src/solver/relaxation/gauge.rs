//! The figures of a relaxation in its caller's terms, and the test of convergence on them.

use super::Configuration;
use super::audit::{Audit, Trial, Verdict};
use crate::atoms::{Deformation, Mat3, Strain, Vec3};
use crate::linalg::Bounds;
use crate::methods::Setup;
use crate::methods::iterate::finite;
use crate::methods::path::is_active;
use crate::options::Options;
use crate::options::table::{FORCE_TOLERANCE, GRADIENT_TOLERANCE, PRESSURE, STRESS_TOLERANCE};
use crate::structure::Structure;

/// An unset force tolerance is at most this share of the gradient at the start, so that tiny units pass no test at once.
const LEAST_PROGRESS: f64 = 0.1;

/// But a start is relaxed already, in any units, if its gradient would do less than this share of the energy over a bond.
const ROUNDING: f64 = 1e-9;

/// An unset stress tolerance is this share of the force tolerance, over the area of an atom.
const STRESS_SHARE: f64 = 0.1;

/// No matter is pressed into less than this share of its volume.
const COLLAPSED: f64 = 1e-4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub energy: f64,
    /// The largest that is free to relax.
    pub force: f64,
    pub stress: f64,
    pub volume: f64,
}
crate::saved_state!(Reading { "energy" => energy, "force" => force, "stress" => stress, "volume" => volume });

pub struct Gauge {
    pub(super) strain: Strain,
    pub(super) start_cell: [[f64; 3]; 3],
    pub(super) pressure: f64,
    atoms: usize,
    /// Of the last evaluation, and of the last that was accepted.
    pub latest: Reading,
    pub iterate: Reading,
    pub(super) audit: Audit,
    /// One more than the iteration from which the energy has been ignored, or zero.
    ignored_after: usize,
}
crate::saved_state!(Gauge { "latest" => latest, "iterate" => iterate, "audit" => audit, "ignored_after" => ignored_after });

impl Gauge {
    /// If the solve is a relaxation.
    pub fn of(Setup { options, structure, .. }: Setup) -> Option<Self> {
        let Structure::Atoms(atoms) = structure else { return None };
        let strain = options.takes(&PRESSURE).then(|| Strain::of(atoms))?.ok()?;
        let (latest, iterate, audit, ignored_after) = Default::default();
        let (start_cell, pressure) = (atoms.cell, options.real(&PRESSURE));
        Some(Self { strain, start_cell, pressure, atoms: atoms.count, latest, iterate, audit, ignored_after })
    }

    pub(super) fn is_free(&self) -> bool {
        self.strain.count() > 0
    }

    /// What is minimized.
    pub(super) fn enthalpy(&self, at: &Reading) -> f64 {
        if self.is_free() { at.energy + self.pressure * at.volume } else { at.energy }
    }

    /// The stress of that enthalpy.
    pub(super) fn net_stress(&self, at: &Configuration) -> Mat3 {
        Mat3::from(at.stress.as_deref().copied().unwrap_or_default()).symmetric_part()
            + Mat3::scalar(self.pressure)
    }

    /// Takes in the evaluation `at`, which has this `deformation`, x and g.
    pub(super) fn read(
        &mut self,
        at: &Configuration,
        deformation: &Deformation,
        [x, g]: [&[f64]; 2],
        bounds: Bounds,
    ) {
        let unheld = |k: usize| match bounds.at(k) {
            (lower, upper) if is_active(x[k], g[k], lower, upper) => 0.0,
            _ => g[k],
        };
        let force = |atom: usize| {
            let [x, y, z] = deformation.inverse.times(Vec3([0, 1, 2].map(|axis| unheld(3 * atom + axis)))).0;
            libm::hypot(libm::hypot(x, y), z)
        };
        let stress = deformation.free_part(&self.net_stress(at)).entries();
        self.latest = Reading {
            energy: *at.energy,
            force: (0..self.atoms).map(force).fold(0.0, f64::max),
            stress: stress.as_flattened().iter().fold(0.0, |largest, entry| entry.abs().max(largest)),
            volume: deformation.volume,
        };
    }

    /// Those of the force and of the stress, in a solve whose gradient had this norm at the start.
    pub(super) fn tolerances(&self, options: &Options, start_norm: f64) -> [f64; 2] {
        let given = [&FORCE_TOLERANCE, &GRADIENT_TOLERANCE].into_iter().find(|spec| options.given(spec));
        let force = match given {
            Some(spec) => options.real(spec),
            None if start_norm * self.strain.spacing <= ROUNDING * self.iterate.energy.abs() => {
                options.real(&FORCE_TOLERANCE)
            }
            None => options.real(&FORCE_TOLERANCE).min(LEAST_PROGRESS * start_norm),
        };
        // A cell that collapses must not loosen its own test.
        let volume = self.iterate.volume.max(self.strain.volume);
        let area = libm::pow(volume / self.atoms as f64, 1.0 - (self.strain.periods as f64).recip());
        match options.given(&STRESS_TOLERANCE) {
            true => [force, options.real(&STRESS_TOLERANCE)],
            false => [force, STRESS_SHARE * force / area],
        }
    }

    pub fn has_collapsed(&self) -> bool {
        self.is_free() && self.iterate.volume < COLLAPSED * self.strain.volume
    }

    pub fn is_relaxed(&self, options: &Options, start_norm: f64) -> bool {
        let [force, stress] = self.tolerances(options, start_norm);
        self.iterate.force <= force && (!self.is_free() || self.iterate.stress <= stress)
    }

    /// Audits the move from x and g of the iterate to those of the latest evaluation.
    pub(super) fn review(&mut self, [x0, g0]: [&[f64]; 2], [x, g]: [&[f64]; 2]) -> Verdict {
        let len = 3 * self.atoms;
        let work = |g: &[f64], variables: std::ops::Range<usize>| -> f64 {
            variables.filter(|&k| x[k] != x0[k]).map(|k| g[k] * (x[k] - x0[k])).sum()
        };
        let by_stress = [(x0, g0), (x, g)].map(|(at, g)| {
            let deformation = self.strain.at(&at[len..]);
            let by_pressure = deformation.gradient(Mat3::scalar(self.pressure));
            (len..).zip(by_pressure).map(|(k, by_pressure)| (g[k] - by_pressure) * (x[k] - x0[k])).sum()
        });
        let strain = (self.strain.at(&x[len..]).map - self.strain.at(&x0[len..]).map).norm();
        let longest =
            (0..self.atoms).map(|atom| (Vec3::of(x, atom) - Vec3::of(x0, atom)).norm()).fold(0.0, f64::max);
        self.audit.observe(Trial {
            energy: self.iterate.energy,
            change: self.latest.energy - self.iterate.energy,
            net_change: self.enthalpy(&self.latest) - self.enthalpy(&self.iterate),
            by_forces: [work(g0, 0..len), work(g, 0..len)],
            by_stress,
            swelling: self.latest.volume - self.iterate.volume,
            reach: finite(longest / self.strain.spacing).max(strain),
        });
        self.audit.verdict(self.is_free(), self.by_slopes_from().is_some())
    }

    pub(super) fn ignore_energy_from(&mut self, iteration: Option<usize>) {
        self.ignored_after = iteration.map_or(0, |iteration| iteration + 1);
    }

    pub fn by_slopes_from(&self) -> Option<usize> {
        self.ignored_after.checked_sub(1)
    }
}
