//! What has been learned of L: curves of its logarithm, over that of the wavelength.
//!
//! Each group of fields has a curve f, and each axis of a grid a curve h_a. They are piecewise linear, with a knot wherever
//! the square of the wavelength doubles. The shortest wave comes first.

use super::MAX_GROUPS;

/// They span a factor of 1e8 in the wavelength.
pub const MAX_KNOTS: usize = 56;
pub const MAX_AXES: usize = 4;

/// The curves are tabulated in 2^this bins between two knots.
pub const BIN_BITS: u32 = 4;
pub const BINS_PER_KNOT: usize = 1 << BIN_BITS;

/// The bound on the curves, which keeps L within 1e20 of 1 on each.
const RANGE: f64 = 46.0;

/// Shares of the energy below this say nothing.
const FLOOR: f64 = 1e-7;

/// Of the Gaussian that smooths a change of a curve, in knots.
const WIDTH: f64 = 1.0;

/// The curves of the axes learn at this share of the rate.
const AXIS_RATE: f64 = 0.5;

/// Detail in R turns long waves into short ones, which costs in proportion to how far L falls between the two. So R is
/// kept smooth on the length on which L has fallen by this factor.
const DROP: f64 = 30.0;

/// Sums of a^2 and of b^2.
pub type Energies = [f64; 2];

/// The knot before a bin, and the weight of the next one.
fn hat(bin: usize) -> (usize, f64) {
    (bin / BINS_PER_KNOT, ((bin % BINS_PER_KNOT) as f64 + 0.5) / BINS_PER_KNOT as f64)
}

/// Those that a curve needs to cover so many `bins`.
pub fn knots(bins: usize) -> usize {
    hat(bins - 1).0 + 2
}

pub struct Curves {
    axes: usize,
    groups: usize,
    knots: usize,
    /// The h_a, and then the f. Any further values are unused.
    values: Vec<f64>,
}
crate::saved_state!(Curves { "" => values } if |it| it.values.iter().all(|value| value.abs() <= RANGE));

impl Curves {
    pub fn new(axes: usize, groups: usize, knots: usize) -> Self {
        Self { axes, groups, knots, values: vec![0.0; (axes + groups) * knots] }
    }

    /// Leaves some of its room unused. State has its size before the ranks have met.
    pub fn narrow(&mut self, axes: usize, groups: usize, knots: usize) {
        (self.axes, self.groups, self.knots) = (axes, groups, knots);
        assert!(self.len() <= self.values.len());
    }

    pub fn axes(&self) -> usize {
        self.axes
    }

    /// The knots of all curves.
    pub fn len(&self) -> usize {
        (self.axes + self.groups) * self.knots
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// The whole energies of each group, from those at the knots.
    pub fn group_totals(&self, energies: &[Energies]) -> [Energies; MAX_GROUPS] {
        let mut totals = [[0.0; 2]; MAX_GROUPS];
        let groups = energies.chunks_exact(self.knots).skip(self.axes);
        totals.iter_mut().zip(groups).for_each(|(sum, group)| *sum = total(group));
        totals
    }

    /// Moves each curve by `rate` times what would make a and b share their energies alike among its knots.
    /// If they `must_not_rise` with the wavenumber, they are then cut down to that.
    pub fn learn(&mut self, energies: &[Energies], rate: f64, must_not_rise: bool) {
        let (axis_energies, group_energies) = energies.split_at(self.axes * self.knots);
        let (h, f) = self.values[..energies.len()].split_at_mut(self.axes * self.knots);
        for (curve, energies) in f.chunks_exact_mut(self.knots).zip(group_energies.chunks_exact(self.knots)) {
            curve.iter_mut().zip(mismatch(energies)).for_each(|(value, mismatch)| *value += rate * mismatch);
        }

        // What the axes have in common is the work of f.
        let (mut mismatches, mut seen) = ([[0.0; MAX_KNOTS]; MAX_AXES], 0);
        for energies in axis_energies.chunks_exact(self.knots).take_while(|energies| total(energies)[0] > 0.0)
        {
            (mismatches[seen], seen) = (mismatch(energies), seen + 1);
        }
        for (curve, own) in h.chunks_exact_mut(self.knots).zip(&mismatches[..seen]) {
            for (knot, value) in curve.iter_mut().enumerate() {
                let common = mismatches.iter().map(|mismatch| mismatch[knot]).sum::<f64>() / seen as f64;
                *value += AXIS_RATE * rate * (own[knot] - common);
            }
        }

        for curve in
            h.chunks_exact_mut(self.knots).chain(f.chunks_exact_mut(self.knots)).filter(|_| must_not_rise)
        {
            (1..self.knots).rev().for_each(|knot| curve[knot - 1] = curve[knot - 1].min(curve[knot]));
        }

        // The overall scale is that of R. Groups that no rank has are left out.
        let used = |energies: &[Energies]| total(energies)[0] > 0.0;
        let used = group_energies.chunks_exact(self.knots).rposition(used).map_or(0, |last| last + 1);
        h.chunks_exact_mut(self.knots).chain([&mut f[..used * self.knots]]).for_each(remove_mean);
    }

    /// The wavelength on which R is to be smooth: the first knot, from the `shortest` in use, at which L is within a
    /// factor [`DROP`] of its largest value.
    pub fn correlation_knot(&self, shortest: usize) -> usize {
        let first_knot = |curve: &[f64]| {
            let least = curve[shortest..].iter().copied().fold(f64::MIN, f64::max) - DROP.ln();
            (shortest..self.knots).find(|&knot| curve[knot] >= least).unwrap_or(shortest)
        };
        let groups = self.values.chunks_exact(self.knots).skip(self.axes).take(self.groups);
        groups.map(first_knot).fold(shortest, usize::max)
    }
}

pub fn total(energies: &[Energies]) -> Energies {
    energies.iter().fold([0.0; 2], |[q, p], [a, b]| [q + a, p + b])
}

fn remove_mean(values: &mut [f64]) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value = (*value - mean).clamp(-RANGE, RANGE));
}

/// log(q / p) / 2 at each knot, for the shares q of a^2 and p of b^2, smoothed by a Gaussian. Knots with little energy
/// lean on their neighbours, and those far from any take the mean of all.
fn mismatch(energies: &[Energies]) -> [f64; MAX_KNOTS] {
    let ([q_total, p_total], mut smoothed) = (total(energies), [0.0; MAX_KNOTS]);
    if !(q_total.is_normal() && p_total.is_normal()) {
        return smoothed;
    }
    let (mut gaussian, mut weights) = ([0.0; MAX_KNOTS], [0.0; MAX_KNOTS]);
    for (distance, weight) in gaussian[..energies.len()].iter_mut().enumerate() {
        *weight = libm::exp(-0.5 * (distance as f64 / WIDTH).powi(2)).max(FLOOR.powi(4));
    }
    for (knot, [q, p]) in energies.iter().enumerate().filter(|(_, [q, p])| q + p > 0.0) {
        let (q, p) = (q / q_total, p / p_total);
        let value = 0.5 * libm::log((q + FLOOR) / (p + FLOOR));
        let confidence = (q + p).sqrt();
        for other in 0..energies.len() {
            let weight = confidence * gaussian[other.abs_diff(knot)];
            smoothed[other] += weight * value;
            weights[other] += weight;
        }
    }
    smoothed.iter_mut().zip(weights).for_each(|(value, weight)| *value /= weight.max(f64::MIN_POSITIVE));
    smoothed
}

/// The root of L in each bin of the first few curves.
pub struct Table {
    pub bins: usize,
    pub roots: Vec<f64>,
    knots: usize,
    /// The curves that it was made from.
    source: Vec<f64>,
}

impl Table {
    pub fn new(curves: &Curves, count: usize, bins: usize) -> Self {
        Self {
            bins,
            roots: vec![1.0; count * bins],
            knots: curves.knots,
            source: vec![0.0; curves.values.len()],
        }
    }

    pub fn follow(&mut self, curves: &Curves) {
        if self.source != curves.values {
            self.source.copy_from_slice(&curves.values);
            for (roots, curve) in self.roots.chunks_exact_mut(self.bins).zip(self.source.chunks(self.knots)) {
                for (root, (knot, t)) in roots.iter_mut().zip((0..).map(hat)) {
                    *root = (0.5 * ((1.0 - t) * curve[knot] + t * curve[knot + 1])).exp();
                }
            }
        }
    }

    /// Shares the energies in its bins among the knots, and adds them to those `at_knots`.
    pub fn add_to_knots(&self, in_bins: &[Energies], at_knots: &mut [Energies]) {
        for (bins, knots) in in_bins.chunks_exact(self.bins).zip(at_knots.chunks_exact_mut(self.knots)) {
            for (sums, (knot, t)) in bins.iter().zip((0..).map(hat)) {
                add(&mut knots[knot], sums.map(|sum| (1.0 - t) * sum));
                add(&mut knots[knot + 1], sums.map(|sum| t * sum));
            }
        }
    }
}

#[inline(always)]
pub fn add(sum: &mut Energies, [a, b]: Energies) {
    *sum = [sum[0] + a, sum[1] + b];
}
