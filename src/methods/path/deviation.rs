//! How the point x that the caller has evaluated lies to the trial t that it was given, seen from the iterate x0.

use crate::linalg::fused::{self, larger};

/// A change below this share of |x| may be the rounding of floats, or of a change of units.
const ROUNDING: f64 = 2e-7;

/// A deviation that changes g's by less than this share does not matter, as when the caller centres a molecule.
const NEGLIGIBLE: f64 = 0.01;

/// (t - x)'(x - x0) is not negative if the step was shortened, or projected onto a convex set. A variable that has been
/// wrapped by its period P gives -P (P - its step) instead. So it must exceed this multiple of |t - x|^2.
const LEAST_OVERLAP: f64 = -0.05;

/// The cosine between two steps that count as parallel.
const PARALLEL: f64 = 0.999;

/// |t - x0|^2, |t - x|^2, (t - x)'(x - x0), g'(t - x0) and g'(t - x).
#[derive(Clone, Copy, Debug, Default)]
pub struct Deviation(pub [f64; 5]);

impl Deviation {
    pub fn of([iterate, g]: [&[f64]; 2], trial: &[f64], evaluated: &[f64]) -> Self {
        Self(fused::sums([iterate, g, trial, evaluated], |[x0, g, t, x]| {
            let deviation = larger((t - x).abs() - ROUNDING * x.abs(), 0.0).copysign(t - x);
            [(t - x0) * (t - x0), deviation * deviation, deviation * (x - x0), g * (t - x0), g * deviation]
        }))
    }

    /// Whether x is another point, and not just another name for t.
    pub fn is_move(self) -> bool {
        let [_, deviation, overlap, slope, change_of_slope] = self.0;
        change_of_slope.abs() > NEGLIGIBLE * slope.abs() && overlap > LEAST_OVERLAP * deviation
    }

    /// |x - x0|.
    pub fn length(self) -> f64 {
        let [step, deviation, overlap, ..] = self.0;
        (step - deviation - 2.0 * overlap).max(0.0).sqrt()
    }

    /// |x - x0| / |t - x0|, if the step has only been shortened.
    pub fn shortening(self) -> Option<f64> {
        let ([step, _, overlap, ..], length) = (self.0, self.length());
        (length * length + overlap > PARALLEL * length * step.sqrt()).then(|| length / step.sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    fn deviation(evaluated: [f64; 3]) -> Deviation {
        Deviation::of([&[3.0, 1.0, 0.0], &[-1.0, -1.0, 0.0]], &[3.4, 1.3, 0.0], &evaluated)
    }

    #[test]
    fn a_shortened_step_is_measured() {
        let half = deviation([3.2, 1.15, 0.0]);
        assert!(half.is_move() && (half.length() - 0.25).abs() < 1e-5);
        assert!((half.shortening().unwrap() - 0.5).abs() < 1e-5);
    }

    #[test]
    fn a_projection_is_a_move_and_a_wrap_or_rounding_is_none() {
        let projected = deviation([3.1, 1.3, 0.0]);
        assert!(projected.is_move() && projected.shortening().is_none());
        assert!(!deviation([3.4, 1.3, 0.05]).is_move());
        assert!(!deviation([3.4 - TAU, 1.3, 0.0]).is_move());
        assert!(!deviation([3.4_f32.into(), 1.3_f32.into(), 0.0]).is_move());
    }
}
