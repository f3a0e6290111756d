//! The checker's vectors: the point under test, the moves from it, and what an evaluation shows.

use crate::error::Result;
use crate::linalg::{Bounds, Buffer};
use std::ops::Range;

/// A guessed scale is raised until |g_i| times it is this fraction of the root mean square of g_j x_j.
const MIN_EFFECT: f64 = 0.1;

/// The longest step, in units of the scales.
const MAX_STEP: f64 = 0.25;

/// A move of the `variables` along random direction number `direction`, by about `step` times their scales.
#[derive(Clone, Debug)]
pub struct Move {
    pub direction: u64,
    pub variables: Range<usize>,
    pub step: f64,
}

/// What a move s, from the gradient g to g+, shows. All but `step` are in the units of f.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub step: f64,
    /// f+ - f.
    pub change: f64,
    /// The change less (g + g+)'s / 2. Not finite if f+ or g+ is not.
    pub residual: f64,
    /// The 2-norm of the terms of g's, or of g+'s if that is larger: the size to expect of the sum.
    pub size: f64,
    /// The 1-norm of the terms of (g+ - g)'s.
    pub slope_change: f64,
    /// The least error that rounding leaves in the residual.
    pub rounding: f64,
}

impl Sample {
    /// The error in the directional derivative, if the residual is due to the gradient.
    pub fn rate(&self) -> f64 {
        self.residual / self.step
    }

    /// `slope_change` / step, extrapolated to step 0 from this sample and a `longer` one. It is
    /// next to nothing where f is smooth at the scale of the steps. A kink or a plateau on the way
    /// leaves a rate of at most half of it.
    pub fn roughness(&self, longer: &Self) -> f64 {
        let (near, far) = (self.slope_change / self.step, longer.slope_change / longer.step);
        (near - (far - near) * self.step / (longer.step - self.step)).abs()
    }
}

pub struct BasePoint {
    pub x: Buffer,
    pub f: f64,
    pub g: Buffer,
    pub sides: [Option<Buffer>; 2],
    pub given_scales: Option<Buffer>,
    /// Zero for a variable that stays: it is fixed, or already known to be wrong.
    pub scales: Buffer,
}

impl BasePoint {
    pub fn new(n: usize) -> Result<Self> {
        let (x, g, scales) = (Buffer::new(n, 1)?, Buffer::new(n, 1)?, Buffer::new(n, 1)?);
        Ok(Self { x, f: f64::NAN, g, sides: [None, None], given_scales: None, scales })
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: self.sides[0].as_deref(), upper: self.sides[1].as_deref(), ..Bounds::default() }
    }

    /// Variable i at `value`, or at the bound that this passes.
    pub fn projected(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.bounds().at(i);
        value.clamp(lower.max(f64::MIN), upper.min(f64::MAX))
    }

    /// How far variable i can move down, and up.
    fn distances_to_bounds(&self, i: usize) -> (f64, f64) {
        let (lower, upper) = self.bounds().at(i);
        (self.x[i] - lower, upper - self.x[i])
    }

    /// Sets the scales, and returns the longest step worth taking.
    ///
    /// A variable's guessed scale is its size. One that merely happens to be near zero would then go
    /// untested, so its scale is raised, up to 1, by `MIN_EFFECT`.
    pub fn choose_scales(&mut self) -> f64 {
        let n = self.x.len();
        let effects =
            (0..n).filter(|&i| self.distances_to_bounds(i) != (0.0, 0.0)).map(|i| self.g[i] * self.x[i]);
        let rms_effect = effects.fold(0.0, libm::hypot) / (n as f64).sqrt();
        for i in 0..n {
            let (size, slope, (down, up)) = (self.x[i].abs(), self.g[i].abs(), self.distances_to_bounds(i));
            let scale = match &self.given_scales {
                Some(scales) => scales[i],
                None if rms_effect > 0.0 && slope > 0.0 => {
                    size.max((MIN_EFFECT * rms_effect / slope).min(1.0))
                }
                None if size > 0.0 => size,
                None => 1.0,
            };
            self.scales[i] = scale.min(down.max(up));
        }
        let largest = self.scales.iter().copied().fold(0.0, f64::max);
        if self.given_scales.is_some() { MAX_STEP } else { MAX_STEP / largest.min(1.0) }
    }

    pub fn can_move(&self) -> bool {
        self.scales.iter().any(|&scale| scale > 0.0)
    }

    /// Component i of a direction. Its random size keeps two errors from cancelling every time, and it
    /// points away from a near bound.
    pub fn component(&self, direction: u64, i: usize) -> f64 {
        let bits = split_mix(split_mix(direction).wrapping_add(i as u64));
        let length = self.scales[i] * (0.5 + (bits >> 12) as f64 / (1u64 << 53) as f64);
        let (down, up) = self.distances_to_bounds(i);
        let rises = if down.min(up) < length { up > down } else { bits & 1 == 1 };
        if rises { length } else { -length }
    }

    pub fn trial_point(&self, along: &Move, x: &mut [f64]) {
        x.copy_from_slice(&self.x);
        for i in along.variables.clone() {
            x[i] = self.trial_component(along, i);
        }
    }

    fn trial_component(&self, along: &Move, i: usize) -> f64 {
        self.projected(i, self.x[i] + along.step * self.component(along.direction, i))
    }

    /// The sums are over the move as it was rounded, so the rounding of x leaves no residual.
    pub fn sample(&self, along: &Move, f: f64, g: &[f64]) -> Sample {
        let (mut by_slopes, mut sizes, mut slope_change) = (0.0, [0.0_f64; 2], 0.0);
        for i in along.variables.clone().filter(|&i| self.scales[i] > 0.0) {
            let s = self.trial_component(along, i) - self.x[i];
            let (before, after) = (self.g[i] * s, g[i] * s);
            by_slopes += (before + after) / 2.0;
            sizes = [libm::hypot(sizes[0], before), libm::hypot(sizes[1], after)];
            slope_change += (after - before).abs();
        }
        let (change, rounding) = (f - self.f, f64::EPSILON * self.f.abs().max(f.abs()));
        let size = sizes[0].max(sizes[1]);
        Sample { step: along.step, change, residual: change - by_slopes, size, slope_change, rounding }
    }
}

/// The output function of SplitMix64 (Steele, Lea and Flood 2014). Directions are computed, not stored.
pub fn split_mix(counter: u64) -> u64 {
    let bits = counter.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
