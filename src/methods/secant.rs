//! Secant equations H y = tau s, which use the values of f as well as the gradients, or rescale the step.

use super::Step;
use crate::guards::Agreement;

/// The safeguarded factor is within this factor of 1.
const SAFEGUARD: f64 = 2.0;

/// The rule for tau.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Factor {
    /// 1 / t, where t s'y is the curvature at the step's end of the cubic that fits f along it (Biggs 1971;
    /// Mohammed 2010, eq. 39).
    Biggs,
    /// The same within narrow limits, once f is known to agree with g, and above 1 only while the steps shrink. It then
    /// only adjusts the steps, and is no part of the inverse Hessian.
    SafeguardedBiggs,
    /// A power of s'y / y'y (Mohammed 2010, algorithm 2).
    Power(i32),
}

/// Which pairs carry a factor.
#[derive(Clone, Copy, Debug)]
pub enum Placement {
    /// Each keeps its own (Mohammed 2010, eq. 37).
    All,
    /// The older pairs have none (eq. 38).
    Newest,
    /// All have that of the newest.
    Shared,
}

#[derive(Clone, Copy, Debug)]
pub struct Tau {
    pub factor: Factor,
    pub placement: Placement,
}

impl Tau {
    pub fn needs_yy(self) -> bool {
        matches!(self.factor, Factor::Power(_))
    }

    /// Revises the `factors` of all slots for the new pair in `slot`.
    pub fn revise(
        self,
        factors: &mut [f64],
        slot: usize,
        step: &Step,
        [sy, yy]: [f64; 2],
        steps_shrink: bool,
    ) {
        // The cubic may well be concave at the end of the step.
        let biggs = |least: f64, most: f64| (1.0 + 3.0 * step.cubic_share()).clamp(least, most).recip();
        let tau = match self.factor {
            Factor::Biggs => biggs(0.01, 100.0),
            Factor::SafeguardedBiggs if step.agreement != Agreement::Agrees => 1.0,
            Factor::SafeguardedBiggs => biggs(if steps_shrink { SAFEGUARD.recip() } else { 1.0 }, SAFEGUARD),
            Factor::Power(exponent) => (sy / yy).powi(exponent),
        };
        let tau = if tau.is_normal() && tau > 0.0 { tau } else { 1.0 };
        match self.placement {
            Placement::All => {}
            Placement::Newest => factors.fill(1.0),
            Placement::Shared => factors.fill(tau),
        }
        factors[slot] = tau;
    }
}
