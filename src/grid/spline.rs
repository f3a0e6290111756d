//! Smoothing in space, by quadratic B-splines on a coarser grid.
//!
//! B takes coefficients to their spline at the cells. Its rows are positive and sum to 1, so B'v holds local sums of
//! v, and B c is a local mean of c with a continuous slope. Each costs O(n), however far apart the knots are.

use super::MAX_RANK;
use super::fields::Fields;
use crate::error::Result;
use crate::linalg::{Buffer, Workers, fused};
use std::ops::Range;

/// The least distance between knots, in cells.
const FINEST_SPACING: f64 = 3.0;

/// A task has about this many cells.
const TASK_CELLS: usize = 1 << 14;

/// The B-splines along one axis.
#[derive(Clone, Copy)]
struct Basis {
    extent: usize,
    /// Between knots. If there are none, as on a short axis, each cell has a coefficient of its own.
    intervals: usize,
    /// If so, the last two splines are the first two again.
    is_periodic: bool,
}

impl Basis {
    fn of_axes(fields: Fields, spacing: f64) -> [Self; MAX_RANK] {
        std::array::from_fn(|axis| Self::new(fields.extents[axis], spacing, fields.periodic[axis]))
    }

    fn new(extent: usize, spacing: f64, is_periodic: bool) -> Self {
        let intervals = |spacing: f64| (extent as f64 / spacing.max(FINEST_SPACING)).ceil() as usize;
        // Not by `spacing`, so that the finest one needs the most scratch.
        let has_knots = intervals(FINEST_SPACING) + 2 < extent;
        Self { extent, intervals: if has_knots { intervals(spacing) } else { 0 }, is_periodic }
    }

    fn count(self) -> usize {
        if self.intervals == 0 { self.extent } else { self.intervals + 2 }
    }

    /// The first of the three splines that cover cell `i`, and their values there.
    #[inline(always)]
    fn at(self, i: usize) -> (usize, [f64; 3]) {
        let position = (i as i64 as f64 + 0.5) * (self.intervals as f64 / self.extent as f64);
        let interval = position as i64;
        let t = position - interval as f64;
        (interval as usize, [0.5 * (1.0 - t) * (1.0 - t), 0.5 + t * (1.0 - t), 0.5 * t * t])
    }

    /// The integral of spline `j` over the axis.
    fn volume(self, j: usize) -> f64 {
        if self.intervals == 0 {
            return 1.0;
        }
        let outside = |from_end: usize| {
            [5.0 / 6.0, 1.0 / 6.0].get(from_end).filter(|_| !self.is_periodic).unwrap_or(&0.0)
        };
        (1.0 - outside(j) - outside(self.intervals + 1 - j)) * self.extent as f64 / self.intervals as f64
    }

    /// The cells that spline `j` covers, and perhaps one more at each end.
    fn support(self, j: usize) -> Range<usize> {
        let spacing = self.extent as f64 / self.intervals as f64;
        let cell = |knot: usize| (knot as f64 * spacing) as usize;
        cell(j.saturating_sub(2))..(cell(j + 1) + 1).min(self.extent)
    }

    /// `coarse` = B' `fine` along this axis, whose neighbours are `stride` apart.
    fn restrict(self, fine: &[f64], coarse: &mut [f64], stride: usize, workers: Workers) {
        for_each_run(coarse, stride, self.count(), workers, |outer, j, run| {
            let fine = &fine[outer * self.extent * stride..][..self.extent * stride];
            run.fill(0.0);
            if stride == 1 {
                for (i, value) in fine.iter().enumerate() {
                    let (first, weights) = self.at(i);
                    run[first..first + 3]
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(sum, weight)| *sum += weight * value);
                }
                return;
            }
            for i in self.support(j) {
                let (first, weights) = self.at(i);
                if let Some(&weight) = weights.get(j.wrapping_sub(first)) {
                    fused::update(run, [&fine[i * stride..][..stride]], move |sum, [value]| {
                        sum + weight * value
                    });
                }
            }
        });
        if self.is_periodic {
            self.join_ends(coarse, stride);
        }
    }

    /// Gives each copy of a spline the sum of all its parts.
    fn join_ends(self, coarse: &mut [f64], stride: usize) {
        let period = self.intervals * stride;
        for slab in coarse.chunks_exact_mut(self.count() * stride) {
            (period..slab.len()).for_each(|i| slab[i % period] += slab[i]);
            (period..slab.len()).for_each(|i| slab[i] = slab[i % period]);
        }
    }

    /// `fine` = B `coarse` along this axis.
    fn prolong(self, coarse: &[f64], fine: &mut [f64], stride: usize, workers: Workers) {
        let mean = |[u, v, w]: [f64; 3], [a, b, c]: [f64; 3]| u * a + v * b + w * c;
        for_each_run(fine, stride, self.extent, workers, |outer, i, run| {
            let coarse = &coarse[outer * self.count() * stride..][..self.count() * stride];
            if stride == 1 {
                for (i, value) in run.iter_mut().enumerate() {
                    let (first, weights) = self.at(i);
                    *value = mean(weights, [0, 1, 2].map(|k| coarse[first + k]));
                }
                return;
            }
            let (first, weights) = self.at(i);
            fused::assign(run, [0, 1, 2].map(|k| &coarse[(first + k) * stride..][..stride]), move |c| {
                mean(weights, c)
            });
        });
    }
}

/// Calls `write(outer index, index along the axis, run)` for the runs of `stride` entries of an array with this
/// `extent`. Along the fastest axis a run is a whole line.
fn for_each_run(
    array: &mut [f64],
    stride: usize,
    extent: usize,
    workers: Workers,
    write: impl Fn(usize, usize, &mut [f64]) + Sync,
) {
    let (length, per_outer) = if stride == 1 { (extent, 1) } else { (stride, extent) };
    let per_task = TASK_CELLS.div_ceil(length);
    workers.each(array.chunks_mut(per_task * length).enumerate(), |(task, runs)| {
        for (number, run) in (task * per_task..).zip(runs.chunks_exact_mut(length)) {
            write(number / per_outer, number % per_outer, run);
        }
    });
}

/// Both products work in place on an array of whole fields, whose leading entries hold the coefficients.
pub struct Splines {
    fields: Fields,
    /// The array after its first axis has been restricted.
    scratch: Buffer,
}

impl Splines {
    pub fn new(fields: Fields) -> Result<Self> {
        let first = Self::steps(fields, FINEST_SPACING).next_back();
        Ok(Self { fields, scratch: Buffer::new(first.map_or(0, |step| step.coarse), 1)? })
    }

    /// The field of each coefficient in turn, and its entry of B'1, with knots about `spacing` cells apart.
    pub fn volumes(&self, spacing: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let bases = Basis::of_axes(self.fields, spacing);
        let coarse = Fields { extents: bases.map(Basis::count), ..self.fields };
        (0..coarse.total() / coarse.extents[0]).map(move |number| coarse.row(number)).flat_map(move |row| {
            let across: f64 = (1..coarse.rank).map(|axis| bases[axis].volume(row.indices[axis])).product();
            (0..coarse.extents[0]).map(move |j| (row.field, across * bases[0].volume(j)))
        })
    }

    /// Those of B, from the fastest axis to the slowest: so the most data moves in the longest runs.
    fn steps(fields: Fields, spacing: f64) -> impl DoubleEndedIterator<Item = Step> {
        let bases = Basis::of_axes(fields, spacing);
        (0..fields.rank).filter(move |&axis| bases[axis].intervals > 0).map(move |axis| {
            let (basis, stride) = (bases[axis], fields.stride(axis));
            let outer = fields.count * bases[axis + 1..].iter().map(|basis| basis.count()).product::<usize>();
            Step {
                basis,
                stride,
                fine: stride * basis.extent * outer,
                coarse: stride * basis.count() * outer,
            }
        })
    }

    /// v = B'v.
    pub fn restrict(&mut self, v: &mut [f64], spacing: f64, workers: Workers) {
        for Step { basis, stride, fine, coarse } in Self::steps(self.fields, spacing).rev() {
            basis.restrict(&v[..fine], &mut self.scratch[..coarse], stride, workers);
            v[..coarse].copy_from_slice(&self.scratch[..coarse]);
        }
    }

    /// v = B v.
    pub fn prolong(&mut self, v: &mut [f64], spacing: f64, workers: Workers) {
        for Step { basis, stride, fine, coarse } in Self::steps(self.fields, spacing) {
            self.scratch[..coarse].copy_from_slice(&v[..coarse]);
            basis.prolong(&self.scratch[..coarse], &mut v[..fine], stride, workers);
        }
    }
}

/// The product along one axis, and the sizes of the array on either side of it.
struct Step {
    basis: Basis,
    stride: usize,
    fine: usize,
    coarse: usize,
}
