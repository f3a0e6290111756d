//! The scale L for each wavenumber.
//!
//! Along an axis k_a = 2 sin(wavenumber / 2), and k^2 is the sum of the k_a^2: the eigenvalue of the Laplacian. Then
//!
//! ```text
//! log L = f(k^2 + k0^2) + the sum over the axes of h_a(k_a^2 + k0^2),    k0 = pi / the longest extent
//! ```
//!
//! with [curves](crate::field::curves) that have a knot wherever their argument doubles. The knots do not depend on the
//! extents, so even blocks that know nothing of each other share the curves.

use super::MAX_RANK;
use super::fields::Fields;
use super::transform::{Conditions, wavenumber};
use crate::field::curves::{self, BIN_BITS, Curves, Energies, MAX_KNOTS, add};
use crate::linalg::Workers;
use std::f64::consts::PI;

/// The argument of the curves at the first knot, which none reaches.
const HIGHEST: f64 = 32.0;

/// The array is cut into at most this many shares by its size alone, so sums do not depend on the threads.
const SHARES: usize = 16;
const LEAST_SHARE: usize = 1 << 14;

/// The leading bits of k^2 give its bin.
#[inline(always)]
fn bin(k_squared: f64) -> usize {
    ((HIGHEST.to_bits() - k_squared.to_bits()) >> (f64::MANTISSA_DIGITS - 1 - BIN_BITS)) as usize
}

/// Those of each curve, on a grid whose longest axis has this `extent`.
pub fn knots(extent: usize) -> usize {
    curves::knots(bin(k0_squared(extent)) + 1)
}

/// The length, in cells, on which R is to be smooth.
pub fn correlation_length(curves: &Curves) -> f64 {
    (2.0_f64.powi(curves.correlation_knot(0) as i32) / HIGHEST).sqrt()
}

fn k0_squared(longest_extent: usize) -> f64 {
    (PI / longest_extent as f64).powi(2).max(HIGHEST / 2.0_f64.powi(MAX_KNOTS as i32 - 2))
}

/// L on this rank's coefficients.
pub struct Spectrum {
    table: Table,
    /// For each share, the energies in each bin of each curve.
    partial_energies: Vec<Energies>,
}

struct Table {
    fields: Fields,
    curves: curves::Table,
    /// The curves before the first f.
    axes: usize,
    ends: Option<Conditions>,
    /// k_a^2 + k0^2 for each coefficient of each axis.
    squares: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn new(fields: Fields, curves: &Curves) -> Self {
        let bins = bin(k0_squared(fields.longest_extent())) + 1;
        let squares = fields.extents[..fields.rank].iter().map(|&extent| vec![0.0; extent]).collect();
        let (axes, curves) =
            (curves.axes(), curves::Table::new(curves, curves.axes() + fields.groups(), bins));
        let table = Table { fields, curves, axes, ends: None, squares };
        let shares = fields.total().div_ceil(table.share_cells());
        Self { partial_energies: vec![[0.0; 2]; shares * table.curves.roots.len()], table }
    }

    /// Makes it the L of these curves, in the basis with these ends.
    pub fn tabulate(&mut self, curves: &Curves, ends: Conditions) {
        let table = &mut self.table;
        if table.ends.replace(ends) != Some(ends) {
            let k0_squared = k0_squared(table.fields.longest_extent());
            let Fields { whole, origin, .. } = table.fields;
            for (axis, squares) in table.squares.iter_mut().enumerate() {
                for (k, square) in (origin[axis]..).zip(squares) {
                    *square =
                        k0_squared + (2.0 * (wavenumber(k, whole[axis], ends[axis]) / 2.0).sin()).powi(2);
                }
            }
        }
        table.curves.follow(curves);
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

    /// a = L^(-1/2) a and b = L^(1/2) b. Adds their `energies` at each knot of each curve.
    pub fn whiten(&mut self, [a, b]: [&mut [f64]; 2], energies: &mut [Energies], workers: Workers) {
        let table = &self.table;
        let (cells, length) = (table.share_cells(), table.fields.extents[0]);
        let partials = self.partial_energies.chunks_exact_mut(table.curves.roots.len());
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

        for partial in self.partial_energies.chunks_exact(table.curves.roots.len()) {
            table.curves.add_to_knots(partial, energies);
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
            let group_start = (self.axes + fields.group_of(row.field)) * self.curves.bins;
            let mut terms = RowTerms { group_start, axis_bins: [0; MAX_RANK], k_squared: 0.0, root: 1.0 };
            for axis in 1..fields.rank {
                let square = self.squares[axis][row.indices[axis]];
                terms.axis_bins[axis] = axis * self.curves.bins + bin(square);
                terms.k_squared += square - k0_squared;
                terms.root *= self.curves.roots[terms.axis_bins[axis]];
            }
            terms
        })
    }

    /// For each coefficient of a row, sqrt(L) and its bins in f and in the curve of the first axis.
    #[inline(always)]
    fn entries(&self, row: RowTerms) -> impl Iterator<Item = (f64, [usize; 2])> {
        let roots = &self.curves.roots[..];
        self.squares[0].iter().map(move |&square| {
            let bins = [row.group_start + bin(square + row.k_squared), bin(square)];
            (row.root * roots[bins[0]] * roots[bins[1]], bins)
        })
    }
}
