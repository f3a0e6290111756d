//! Makes each pair (s, y) conjugate to the previous one (s_p, y_p), where f is nearly quadratic (Vlček and
//! Lukšan 2013):
//!
//! ```text
//! s <- s - alpha s_p,  alpha = s'y_p / s_p'y_p          y <- y - beta y_p,  beta = y's_p / s_p'y_p
//! ```
//!
//! On a quadratic, the corrected pair is the one that an exact search along the previous step would
//! have led to. So the method has the finite termination of conjugate gradients, at one evaluation an
//! iteration, while every search starts from a point that was evaluated.

use super::free_set;
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::Step;
use crate::methods::history::History;
use crate::methods::path::{Measurement, Path, TrialStep};

/// The most that f may depart from a quadratic, by either of the two tests.
const LARGEST_DEPARTURE: f64 = 0.05;

/// The least share of s'y that a correction must leave; below it the new pair would be mostly error.
const LEAST_REMAINDER: f64 = 1e-4;

/// s'y_p and y's_p over the free variables, for the move to the latest trial. On a quadratic they are equal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conjugacy {
    s_y: f64,
    y_s: f64,
}
crate::saved_state!(Conjugacy { "s_y" => s_y, "y_s" => y_s });

/// The previous pair, and its s_p'g at the iterate.
pub struct Previous<'a> {
    pub history: &'a History,
    pub slot: usize,
    pub s_g: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Correction {
    /// The slot of the previous pair.
    pub previous: usize,
    alpha: f64,
    beta: f64,
}

impl Conjugacy {
    /// Measures a trial. The two products are taken in the same pass, so that pass 1 can store the corrected pair.
    pub fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        path: Path,
        previous: Previous,
        trial: TrialStep,
        evaluated: (&CallerArray, f64, &CallerArray),
    ) -> Measurement {
        let (measurement, [s_y, y_s]) = path.measure_with(vectors, Some(trial), evaluated, |block, x, g| {
            let [s_p, y_p] = previous.history.pair(&block.history, previous.slot, &mut block.scratch);
            if path.is_straight() {
                let [d_y, g_s] = fused::sums([block.d, y_p, g, s_p], |[d, y_p, g, s_p]| [d * y_p, g * s_p]);
                return [trial.step * d_y, g_s];
            }
            let terms = |[x, x0, g, g0, s_p, y_p, free]: [f64; 7]| {
                [(x - x0) * y_p, only_if(free > 0.0, g - g0) * s_p]
            };
            match free_set::load(block.free_mask, &mut block.scratch) {
                Some(free) => fused::sums([x, block.x, g, block.g, s_p, y_p, free], terms),
                None => fused::sums([x, block.x, g, block.g, s_p, y_p], |[x, x0, g, g0, s_p, y_p]| {
                    terms([x, x0, g, g0, s_p, y_p, 1.0])
                }),
            }
        });
        // On a straight path y's_p = g+'s_p - g's_p, which spares a reading of g.
        *self = Self { s_y, y_s: if path.is_straight() { y_s - previous.s_g } else { y_s } };
        measurement
    }

    /// The correction, if f looks quadratic along the step and between the two pairs.
    pub fn correction(self, step: &Step, previous: usize, previous_curvature: f64) -> Option<Correction> {
        let [alpha, beta] = [self.s_y / previous_curvature, self.y_s / previous_curvature];
        let remainder = step.curvature() - alpha * self.y_s;
        let symmetric = (alpha - beta) * (self.s_y - self.y_s) <= LARGEST_DEPARTURE.powi(2) * remainder;
        let quadratic = symmetric && step.cubic_share().abs() < LARGEST_DEPARTURE;
        (quadratic && previous_curvature > 0.0 && remainder >= LEAST_REMAINDER * step.curvature())
            .then_some(Correction { previous, alpha, beta })
    }
}

impl Correction {
    /// Corrects a block of the new pair, in the variables that were `free` during its step.
    pub fn apply(self, pair: [&mut [f64]; 2], [s_p, y_p]: [&[f64]; 2], free: Option<&[f64]>) {
        let Self { alpha, beta, .. } = self;
        let corrected = move |[s, y]: [f64; 2], [s_p, y_p, free]: [f64; 3]| {
            [s - alpha * free * s_p, y - beta * free * y_p]
        };
        match free {
            Some(free) => fused::map(pair, [s_p, y_p, free], corrected),
            None => fused::map(pair, [s_p, y_p], move |pair, [s_p, y_p]| corrected(pair, [s_p, y_p, 1.0])),
        }
    }
}
