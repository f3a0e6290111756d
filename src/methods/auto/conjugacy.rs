//! Makes each pair conjugate to the one before, where f is nearly quadratic (Vlček and Lukšan 2013).
//!
//! On a quadratic, the corrected pair is the one that an exact search along the previous step would
//! have led to. So the method has the finite termination of conjugate gradients, at one evaluation an
//! iteration, while every search starts from a point that was evaluated.

use super::free_set;
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, dot};
use crate::methods::Step;
use crate::methods::pairs::Ring;

/// The most that f may depart from a quadratic, by either of the two tests.
const DEPARTURE: f64 = 0.05;

/// The least share of s'y that a correction must leave; below it the new pair would be mostly error.
const REMAINDER: f64 = 1e-4;

/// The departure from a quadratic along a step, beside its curvature.
pub fn cubic_share(step: &Step) -> f64 {
    step.departure() / step.curvature()
}

/// s'y_p and y's_p, of a new pair with the previous one. On a quadratic they are equal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overlap {
    pub s_y: f64,
    pub y_s: f64,
}
crate::plain!(Overlap { s_y, y_s });

/// A block's part of s'y_p and g's_p over the free variables, at the trial `x`, `g` of `step`.
pub fn measure(ring: Ring, partner: usize, block: &mut Block, step: f64, x: &[f64], g: &[f64]) -> [f64; 2] {
    let [s_p, y_p] = ring.pair(&block.history, partner);
    match free_set::load(block.marks, block.scratch[0]) {
        Some(free) => fused::sums([free, x, block.x, g, s_p, y_p], |[free, x, start, g, s_p, y_p]| {
            [(x - start) * y_p, only_if(free > 0.0, g) * s_p]
        }),
        None => [step * dot(block.d, y_p), dot(g, s_p)],
    }
}

/// The multiples of s_p and y_p to take from s and y.
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    partner: usize,
    multiples: [f64; 2],
}

impl Overlap {
    /// The correction, if f looks quadratic along the step and between the two pairs.
    pub fn correction(self, step: &Step, partner: usize, partner_curvature: f64) -> Option<Correction> {
        let [alpha, beta] = [self.s_y / partner_curvature, self.y_s / partner_curvature];
        let remaining = step.curvature() - alpha * self.y_s;
        let symmetric = (alpha - beta) * (self.s_y - self.y_s) <= DEPARTURE.powi(2) * remaining;
        let quadratic = symmetric && cubic_share(step).abs() < DEPARTURE;
        (quadratic && partner_curvature > 0.0 && remaining >= REMAINDER * step.curvature())
            .then_some(Correction { partner, multiples: [alpha, beta] })
    }
}

impl Correction {
    /// Corrects a block of the pair in `slot`, in the variables that were free during its step.
    pub fn apply(self, ring: Ring, slot: usize, block: &mut Block) {
        let (m, [alpha, beta]) = (ring.capacity(), self.multiples);
        let [s, y, s_p, y_p] = block.history.columns_mut([slot, m + slot, self.partner, m + self.partner]);
        let corrected = move |[s, y]: [f64; 2], [s_p, y_p, free]: [f64; 3]| {
            [s - alpha * free * s_p, y - beta * free * y_p]
        };
        match free_set::load(block.marks, block.scratch[0]) {
            Some(free) => fused::map([s, y], [s_p, y_p, free], corrected),
            None => fused::map([s, y], [s_p, y_p], move |pair, [s_p, y_p]| corrected(pair, [s_p, y_p, 1.0])),
        }
    }
}
