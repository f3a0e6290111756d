//! Finds a step at which f is smooth, and the noise in f there.
//!
//! As in Moré and Wild 2011, high differences along a short line cancel all but the noise. The points
//! are spaced unevenly, since the rounding errors of evenly spaced values can lie on a straight line.

use super::point::Sample;

/// The points of the line, as fractions of its length. The first is x itself.
const NODES: [f64; 7] = [0.0, 0.1531, 0.3467, 0.4789, 0.6823, 0.8209, 1.0];

/// The first length: near the cube root of the machine precision, as suits a rule of second order.
const FIRST_LENGTH: f64 = 1e-5;

/// The factor between the lengths that are tried, and the most that are.
const RESIZE: f64 = 100.0;
const MAX_LINES: usize = 7;

/// The bound on the noise in a residual, in estimated standard deviations of the noise in f.
const DEVIATIONS: f64 = 8.0;

/// A residual above this fraction of the directional derivative is too large to be noise in a smooth f.
const LARGE_RESIDUAL: f64 = 0.01;

pub enum Outcome {
    Try(f64),
    Found {
        step: f64,
        noise: f64,
    },
    /// f or g was not finite on every line.
    Undefined,
    /// f did not change.
    Flat,
}

#[derive(Clone, Debug)]
pub struct NoiseEstimator {
    length: f64,
    longest: f64,
    lines: usize,
    samples: [Sample; NODES.len()],
    /// The node that is being evaluated.
    node: usize,
}

impl NoiseEstimator {
    pub fn new(longest: f64) -> Self {
        Self { length: FIRST_LENGTH, longest, lines: 1, samples: Default::default(), node: 1 }
    }

    pub fn step(&self) -> f64 {
        self.length * NODES[self.node]
    }

    pub fn record(&mut self, sample: Sample, tolerance: f64) -> Outcome {
        let may_shrink = self.lines < MAX_LINES && self.length <= FIRST_LENGTH;
        if !sample.residual.is_finite() {
            return if may_shrink { self.resize(RESIZE.recip()) } else { Outcome::Undefined };
        }
        self.samples[self.node] = sample;
        self.node += 1;
        if self.node < NODES.len() {
            return Outcome::Try(self.step());
        }
        // If g varies as much, what looks like noise or a large residual may be f itself, on too long a line.
        let roughness = self.samples[1..4].iter().map(|near| near.roughness(&sample) * self.length);
        let (deviation, roughness) = (self.deviation(), roughness.sum::<f64>());
        let is_unresolved = (roughness > deviation && DEVIATIONS * deviation > tolerance * sample.size)
            || (roughness > sample.size && sample.residual.abs() > LARGE_RESIDUAL * sample.size);
        if may_shrink && is_unresolved {
            return self.resize(RESIZE.recip());
        }
        if self.samples.iter().all(|sample| sample.change == 0.0) {
            let may_grow =
                self.lines < MAX_LINES && (FIRST_LENGTH..=self.longest / RESIZE).contains(&self.length);
            return if may_grow { self.resize(RESIZE) } else { Outcome::Flat };
        }
        Outcome::Found { step: self.length, noise: DEVIATIONS * deviation }
    }

    fn resize(&mut self, factor: f64) -> Outcome {
        (self.length, self.lines, self.node) = (self.length * factor, self.lines + 1, 1);
        Outcome::Try(self.step())
    }

    /// The root mean square of the third divided differences of the residuals, each scaled to have the
    /// variance of one value.
    fn deviation(&self) -> f64 {
        let differences = NODES.windows(4).zip(self.samples.windows(4)).map(|(nodes, samples)| {
            let weight = |&t: &f64| nodes.iter().filter(|&&u| u != t).map(|u| t - u).product::<f64>().recip();
            let sum: f64 =
                nodes.iter().map(weight).zip(samples).map(|(weight, at)| weight * at.residual).sum();
            sum / nodes.iter().map(weight).fold(0.0, libm::hypot)
        });
        differences.fold(0.0, libm::hypot) / ((NODES.len() - 3) as f64).sqrt()
    }
}
