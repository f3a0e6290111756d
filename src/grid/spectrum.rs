//! The scale L for each wavenumber.
//!
//! Along an axis k_a = 2 sin(wavenumber / 2), and k^2 is the sum of the k_a^2: the eigenvalue of the Laplacian. Then
//!
//! ```text
//! log L = f(k^2 + k0^2) + the sum over the axes of h_a(k_a^2 + k0^2),    k0 = pi / the longest extent
//! ```
//!
//! with a curve f for each group of fields. The curves are piecewise linear in the logarithm of their argument, and
//! have a knot wherever that doubles. The knots do not depend on the extents, so all ranks share the curves.

use super::MAX_RANK;
use super::fields::{Fields, MAX_GROUPS};
use super::transform::{Conditions, wavenumber};
use crate::linalg::Workers;
use std::f64::consts::PI;

/// The argument of the curves at the first knot, which none reaches.
const HIGHEST: f64 = 32.0;

/// They reach to wavelengths of 1e8 cells.
const MAX_KNOTS: usize = 56;

/// The curves are tabulated in 2^this bins between two knots. The leading bits of k^2 give its bin.
const BIN_BITS: u32 = 4;
const BINS_PER_KNOT: usize = 1 << BIN_BITS;

/// The bound on the curves, which keeps L within 1e20 of 1 on each.
const RANGE: f64 = 46.0;

/// Shares of the energy below this say nothing.
const FLOOR: f64 = 1e-7;

/// Of the Gaussian that smooths a change of a curve, in knots.
const WIDTH: f64 = 1.0;

/// The curves of the axes learn at this share of the rate.
const AXIS_RATE: f64 = 0.5;

/// The array is cut into at most this many shares by its size alone, so sums do not depend on the threads.
const SHARES: usize = 16;
const LEAST_SHARE: usize = 1 << 14;

/// Sums of a^2 and of b^2.
pub type Energies = [f64; 2];

#[inline(always)]
fn bin(k_squared: f64) -> usize {
    ((HIGHEST.to_bits() - k_squared.to_bits()) >> (f64::MANTISSA_DIGITS - 1 - BIN_BITS)) as usize
}

/// The knot before a bin, and the weight of the next one.
fn hat(bin: usize) -> (usize, f64) {
    (bin / BINS_PER_KNOT, ((bin % BINS_PER_KNOT) as f64 + 0.5) / BINS_PER_KNOT as f64)
}

/// Those of each curve, on a grid whose longest axis has this `extent`.
pub fn knots(extent: usize) -> usize {
    hat(bin(k0_squared(extent))).0 + 2
}

fn k0_squared(longest_extent: usize) -> f64 {
    (PI / longest_extent as f64).powi(2).max(HIGHEST / 2.0_f64.powi(MAX_KNOTS as i32 - 2))
}

/// What has been learned of L.
#[derive(Clone, PartialEq)]
pub struct Curves {
    axes: usize,
    knots: usize,
    /// The h_a, and then the f.
    values: Vec<f64>,
}
crate::saved_state!(Curves { "" => values } if |it| it.values.iter().all(|value| value.abs() <= RANGE));

impl Curves {
    /// Ranks know nothing of each other's blocks, so theirs are fit for any.
    pub fn new(fields: Fields, distributed: bool) -> Self {
        let (axes, groups, knots) = match distributed {
            true => (MAX_RANK, MAX_GROUPS, MAX_KNOTS),
            false => (fields.rank, fields.groups(), knots(fields.longest_extent())),
        };
        Self { axes, knots, values: vec![0.0; (axes + groups) * knots] }
    }

    /// The knots of all curves.
    pub fn len(&self) -> usize {
        self.values.len()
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
        let (h, f) = self.values.split_at_mut(self.axes * self.knots);
        for (curve, energies) in f.chunks_exact_mut(self.knots).zip(group_energies.chunks_exact(self.knots)) {
            curve.iter_mut().zip(mismatch(energies)).for_each(|(value, mismatch)| *value += rate * mismatch);
        }

        // What the axes have in common is the work of f.
        let (mut mismatches, mut seen) = ([[0.0; MAX_KNOTS]; MAX_RANK], 0);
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

    /// The shortest length, in cells, on which L is still within a factor `drop` of its largest value.
    pub fn correlation_length(&self, drop: f64) -> f64 {
        let first_knot = |curve: &[f64]| {
            let least = curve.iter().copied().fold(f64::MIN, f64::max) - drop.ln();
            curve.iter().position(|&value| value >= least).unwrap_or(0)
        };
        let knot = self.values.chunks_exact(self.knots).skip(self.axes).map(first_knot).fold(0, usize::max);
        (2.0_f64.powi(knot as i32) / HIGHEST).sqrt()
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

/// L on this rank's block.
pub struct Spectrum {
    table: Table,
    /// For each share, the energies in each bin of each curve.
    partial_energies: Vec<Energies>,
}

struct Table {
    fields: Fields,
    /// What it was made from.
    curves: Curves,
    ends: Option<Conditions>,
    bins: usize,
    /// exp(curve / 2) in each bin of each curve.
    roots: Vec<f64>,
    /// k_a^2 + k0^2 for each coefficient of each axis.
    squares: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn new(fields: Fields, curves: &Curves) -> Self {
        let bins = bin(k0_squared(fields.longest_extent())) + 1;
        let roots = vec![1.0; (curves.axes + fields.groups()) * bins];
        let squares = fields.extents[..fields.rank].iter().map(|&extent| vec![0.0; extent]).collect();
        let curves = Curves { values: vec![0.0; curves.len()], ..*curves };
        let table = Table { fields, curves, ends: None, bins, roots, squares };
        let shares = fields.total().div_ceil(table.share_cells());
        Self { partial_energies: vec![[0.0; 2]; shares * table.roots.len()], table }
    }

    /// Makes it the L of these curves, in the basis with these ends.
    pub fn tabulate(&mut self, curves: &Curves, ends: Conditions) {
        let table = &mut self.table;
        if table.ends.replace(ends) != Some(ends) {
            let k0_squared = k0_squared(table.fields.longest_extent());
            for ((squares, extent), ends) in table.squares.iter_mut().zip(table.fields.extents).zip(ends) {
                for (k, square) in squares.iter_mut().enumerate() {
                    *square = k0_squared + (2.0 * (wavenumber(k, extent, ends) / 2.0).sin()).powi(2);
                }
            }
        }
        if table.curves != *curves {
            table.curves.values.copy_from_slice(&curves.values);
            for (roots, curve) in
                table.roots.chunks_exact_mut(table.bins).zip(curves.values.chunks(curves.knots))
            {
                for (root, (knot, t)) in roots.iter_mut().zip((0..).map(hat)) {
                    *root = (0.5 * ((1.0 - t) * curve[knot] + t * curve[knot + 1])).exp();
                }
            }
        }
    }

    /// v = L v.
    pub fn multiply(&self, v: &mut [f64], workers: Workers) {
        let table = &self.table;
        workers.each(v.chunks_mut(table.share_cells()).enumerate(), |(share, v)| {
            for (row, v) in table.rows(share).zip(v.chunks_exact_mut(table.fields.extents[0])) {
                v.iter_mut().zip(table.entries(row)).for_each(|(v, (root, _))| *v *= root * root);
            }
        });
    }

    /// v'L v.
    pub fn quadratic_form(&self, v: &[f64], workers: Workers) -> f64 {
        let (table, mut sums) = (&self.table, [0.0; SHARES]);
        workers.each(v.chunks(table.share_cells()).zip(&mut sums).enumerate(), |(share, (v, sum))| {
            for (row, v) in table.rows(share).zip(v.chunks_exact(table.fields.extents[0])) {
                *sum +=
                    v.iter().zip(table.entries(row)).map(|(v, (root, _))| (root * v).powi(2)).sum::<f64>();
            }
        });
        sums.iter().sum()
    }

    /// a = L^(-1/2) a and b = L^(1/2) b. Writes their `energies` at each knot of each curve.
    pub fn whiten(&mut self, [a, b]: [&mut [f64]; 2], energies: &mut [Energies], workers: Workers) {
        let table = &self.table;
        let (cells, length) = (table.share_cells(), table.fields.extents[0]);
        let add = |sum: &mut Energies, [a, b]: Energies| *sum = [sum[0] + a, sum[1] + b];
        let partials = self.partial_energies.chunks_exact_mut(table.roots.len());
        workers.each(
            a.chunks_mut(cells).zip(b.chunks_mut(cells)).zip(partials).enumerate(),
            |(share, ((a, b), sums))| {
                sums.fill([0.0; 2]);
                for ((row, a), b) in
                    table.rows(share).zip(a.chunks_exact_mut(length)).zip(b.chunks_exact_mut(length))
                {
                    let mut row_sum = [0.0; 2];
                    for ((a, b), (root, bins)) in a.iter_mut().zip(b).zip(table.entries(row)) {
                        (*a, *b) = (*a / root, *b * root);
                        let squares = [*a * *a, *b * *b];
                        bins.into_iter().for_each(|bin| add(&mut sums[bin], squares));
                        add(&mut row_sum, squares);
                    }
                    row.axis_bins[1..table.fields.rank].iter().for_each(|&bin| add(&mut sums[bin], row_sum));
                }
            },
        );

        energies.fill([0.0; 2]);
        for partial in self.partial_energies.chunks_exact(table.roots.len()) {
            for (bins, knots) in
                partial.chunks_exact(table.bins).zip(energies.chunks_exact_mut(table.curves.knots))
            {
                for (sums, (knot, t)) in bins.iter().zip((0..).map(hat)) {
                    add(&mut knots[knot], sums.map(|sum| (1.0 - t) * sum));
                    add(&mut knots[knot + 1], sums.map(|sum| t * sum));
                }
            }
        }
    }
}

/// What the coefficients of a row have in common. Bins are counted through all the curves.
#[derive(Clone, Copy)]
struct RowTerms {
    /// The first bin of its f.
    group_start: usize,
    /// Of all the axes but the first: their bins, the sum of their k_a^2, and the product of their roots.
    axis_bins: [usize; MAX_RANK],
    k_squared: f64,
    root: f64,
}

impl Table {
    /// Whole rows.
    fn share_cells(&self) -> usize {
        self.fields.total().div_ceil(SHARES).max(LEAST_SHARE).next_multiple_of(self.fields.extents[0])
    }

    /// From the first row of a share on.
    fn rows(&self, share: usize) -> impl Iterator<Item = RowTerms> {
        let (fields, k0_squared) = (self.fields, k0_squared(self.fields.longest_extent()));
        let rows = self.share_cells() / fields.extents[0];
        (share * rows..((share + 1) * rows).min(fields.total() / fields.extents[0])).map(move |number| {
            let row = fields.row(number);
            let group_start = (self.curves.axes + fields.group_of(row.field)) * self.bins;
            let mut terms = RowTerms { group_start, axis_bins: [0; MAX_RANK], k_squared: 0.0, root: 1.0 };
            for axis in 1..fields.rank {
                let square = self.squares[axis][row.indices[axis]];
                terms.axis_bins[axis] = axis * self.bins + bin(square);
                terms.k_squared += square - k0_squared;
                terms.root *= self.roots[terms.axis_bins[axis]];
            }
            terms
        })
    }

    /// For each coefficient of a row, sqrt(L) and its bins in f and in the curve of the first axis.
    #[inline(always)]
    fn entries(&self, row: RowTerms) -> impl Iterator<Item = (f64, [usize; 2])> {
        let roots = &self.roots[..];
        self.squares[0].iter().map(move |&square| {
            let bins = [row.group_start + bin(square + row.k_squared), bin(square)];
            (row.root * roots[bins[0]] * roots[bins[1]], bins)
        })
    }
}
