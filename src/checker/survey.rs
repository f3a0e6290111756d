//! Finds a step at which f is smooth, and the noise in f there.
//!
//! As in Moré and Wild 2011, high differences along a short line cancel all but the noise. The points
//! are spaced unevenly, since the rounding errors of evenly spaced values can lie on a straight line.

use super::probe::Reading;

/// The points of the line, as shares of its length. The first is x itself.
const NODES: [f64; 7] = [0.0, 0.1531, 0.3467, 0.4789, 0.6823, 0.8209, 1.0];

/// The first length: near the cube root of the machine precision, as suits a rule of second order.
const FIRST_LENGTH: f64 = 1e-5;

/// The factor between the lengths that are tried, and the most that are.
const RESIZE: f64 = 100.0;
const LINES: usize = 7;

/// The bound on the noise in a gap, in estimated standard deviations of the noise in f.
const DEVIATIONS: f64 = 8.0;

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
pub struct Survey {
    length: f64,
    longest: f64,
    lines: usize,
    readings: [Reading; NODES.len()],
    /// The node that is being evaluated.
    node: usize,
}

impl Survey {
    pub fn new(longest: f64) -> Self {
        Self { length: FIRST_LENGTH, longest, lines: 1, readings: Default::default(), node: 1 }
    }

    pub fn step(&self) -> f64 {
        self.length * NODES[self.node]
    }

    pub fn take(&mut self, reading: Reading, tolerance: f64) -> Outcome {
        let may_shrink = self.lines < LINES && self.length <= FIRST_LENGTH;
        if !reading.gap.is_finite() {
            return if may_shrink { self.resize(RESIZE.recip()) } else { Outcome::Undefined };
        }
        self.readings[self.node] = reading;
        self.node += 1;
        if self.node < NODES.len() {
            return Outcome::Try(self.step());
        }
        // Noise that matters, or a gross gap, may be the shape of f if the gradient is as rough.
        let roughness = self.readings[1..4].iter().map(|near| near.roughness(&reading) * self.length);
        let (deviation, roughness) = (self.deviation(), roughness.sum::<f64>());
        let is_shape = (roughness > deviation && DEVIATIONS * deviation > tolerance * reading.size)
            || (roughness > reading.size && reading.gap.abs() > 0.01 * reading.size);
        if may_shrink && is_shape {
            return self.resize(RESIZE.recip());
        }
        if self.readings.iter().all(|reading| reading.change == 0.0) {
            let may_grow =
                self.lines < LINES && (FIRST_LENGTH..=self.longest / RESIZE).contains(&self.length);
            return if may_grow { self.resize(RESIZE) } else { Outcome::Flat };
        }
        Outcome::Found { step: self.length, noise: DEVIATIONS * deviation }
    }

    fn resize(&mut self, factor: f64) -> Outcome {
        (self.length, self.lines, self.node) = (self.length * factor, self.lines + 1, 1);
        Outcome::Try(self.step())
    }

    /// The root mean square of the third divided differences of the gaps, each scaled to have the
    /// variance of one value.
    fn deviation(&self) -> f64 {
        let differences = NODES.windows(4).zip(self.readings.windows(4)).map(|(nodes, readings)| {
            let weight = |&t: &f64| nodes.iter().filter(|&&u| u != t).map(|u| t - u).product::<f64>().recip();
            let sum: f64 = nodes.iter().map(weight).zip(readings).map(|(weight, at)| weight * at.gap).sum();
            sum / nodes.iter().map(weight).fold(0.0, f64::hypot)
        });
        differences.fold(0.0, f64::hypot) / ((NODES.len() - 3) as f64).sqrt()
    }
}
