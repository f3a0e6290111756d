//! One update of a multiple of the identity, by the modified pair (s, y~) of Modarres, Hassan and
//! Leong 2009. Since y~ = y + (phi / s's) s, it is never formed: its products follow from those of s and y.

use super::compact::{Gram, MiddleMatrix};
use crate::methods::Step;

/// Below this sine of the angle from s to y~, its square is mostly rounding, and the SR1 update is 0 / 0.
const MIN_SINE: f64 = 1e-7;

/// A Wolfe search makes s'y positive, but not s'y~. The plain y is used unless s'y~ exceeds this times s'y.
const MIN_CURVATURE_RATIO: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub enum Update {
    Sr1,
    Bfgs,
}

pub struct Memoryless {
    update: Update,
    phi: f64,
}
crate::saved_state!(Memoryless { "phi" => phi });

impl Memoryless {
    pub fn new(update: Update) -> Self {
        Self { update, phi: 0.0 }
    }
}

impl MiddleMatrix for Memoryless {
    fn record_step(&mut self, _slot: usize, step: &Step) {
        self.phi = step.departure();
    }

    fn lengthens_steps(&self) -> bool {
        matches!(self.update, Update::Sr1)
    }

    fn apply(&mut self, gram: &mut Gram, products: &[f64], weights: &mut [f64]) -> Option<f64> {
        let (ss, sy, yy) = (gram.ss, gram.compact.s_y[(0, 0)], gram.y_y[(0, 0)]);
        let phi = if sy + self.phi > MIN_CURVATURE_RATIO * sy { self.phi } else { 0.0 };
        let (shift, b) = (phi / ss, sy + phi);
        // The squared norm of the part of y~ orthogonal to s, which is that of y; and y~'y~.
        let yy_orthogonal = (yy - sy * (sy / ss)).max(0.0);
        let yy_modified = yy_orthogonal + b * (b / ss);
        let (gamma, sine) = (b / yy_modified, (yy_orthogonal / yy_modified).sqrt());
        let (s_v, y_v) = (products[0], products[1] + shift * products[0]);

        let (sigma, of_s, of_y) = match self.update {
            Update::Bfgs => (gamma, (2.0 * s_v - gamma * y_v) / b, -gamma * s_v / b),
            Update::Sr1 if sine < MIN_SINE => (gamma, 0.0, 0.0),
            // H = lambda I + w w' / y~'w with w = s - lambda y~ (eq. 13). This lambda equals that of
            // eq. 12, which cancels.
            Update::Sr1 => {
                let lambda = gamma / (1.0 + sine);
                let of_w = (s_v - lambda * y_v) * (1.0 + sine) / (b * sine);
                (lambda, of_w, -lambda * of_w)
            }
        };
        weights.copy_from_slice(&[of_s + shift * of_y, of_y]);
        (sigma.is_normal() && sigma > 0.0).then_some(sigma)
    }
}
