//! Smoothing in space, by quadratic B-splines on a coarser grid.
//!
//! B takes coefficients to their spline at the cells. Its rows are positive and sum to 1, so B'v holds local sums of
//! v, and B c is a local mean of c with a continuous slope. Each costs O(n), however far apart the knots are.

use super::MAX_RANK;
use super::fields::Fields;
use super::pencils::{Arrangement, Array, Decomposition};
use crate::error::Result;
use crate::field::Team;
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
        std::array::from_fn(|axis| Self::new(fields.whole[axis], spacing, fields.periodic[axis]))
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

/// Both products work in place.
pub struct Splines {
    block: Fields,
    /// Whether the fastest axis is restricted first, as suits pencils. Otherwise the most data moves in the longest runs.
    begins_with_fastest: bool,
    /// A part of the array after an axis has been restricted.
    scratch: Buffer,
}

impl Splines {
    pub fn new(parts: &Decomposition) -> Result<Self> {
        let block = parts.part(Arrangement::Blocks);
        let slowest = Basis::of_axes(block, FINEST_SPACING).into_iter().rfind(|basis| basis.intervals > 0);
        let length = match parts.is_divided() {
            true => parts.room(),
            false => slowest.map_or(0, |basis| block.total() / basis.extent * basis.count()),
        };
        Ok(Self { block, begins_with_fastest: parts.is_divided(), scratch: Buffer::new(length, 1)? })
    }

    /// For each coefficient of a `coarse` part, its group and its entry of B'1, with knots about `spacing` cells apart.
    pub fn volumes(&self, coarse: Fields, spacing: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let bases = Basis::of_axes(self.block, spacing);
        let volume = move |axis: usize, j: usize| bases[axis].volume(coarse.origin[axis] + j);
        (0..coarse.total() / coarse.extents[0]).map(move |number| coarse.row(number)).flat_map(move |row| {
            let across: f64 = (1..coarse.rank).map(|axis| volume(axis, row.indices[axis])).product();
            let group = coarse.group_of(row.field);
            (0..coarse.extents[0]).map(move |j| (group, across * volume(0, j)))
        })
    }

    /// The axes that have knots, in the order in which they are restricted.
    fn axes(&self, spacing: f64) -> impl DoubleEndedIterator<Item = (usize, Basis)> + use<> {
        let (bases, rank, is_rising) =
            (Basis::of_axes(self.block, spacing), self.block.rank, self.begins_with_fastest);
        let axes = (0..rank).map(move |k| if is_rising { k } else { rank - 1 - k });
        axes.map(move |axis| (axis, bases[axis])).filter(|(_, basis)| basis.intervals > 0)
    }

    /// v = B'v.
    pub fn restrict(&mut self, v: &mut Array, spacing: f64, parts: &mut Decomposition, team: &mut Team) {
        for (axis, basis) in self.axes(spacing) {
            parts.arrange(v, Arrangement::Pencils { axis }, &mut team.ranks);
            let (stride, coarse) = (v.fields.stride(axis), v.fields.total() / basis.extent * basis.count());
            basis.restrict(v.values(), &mut self.scratch[..coarse], stride, team.workers);
            v.resize(axis, basis.count());
            v.values().copy_from_slice(&self.scratch[..coarse]);
        }
    }

    /// v = B v, in the caller's blocks.
    pub fn prolong(&mut self, v: &mut Array, spacing: f64, parts: &mut Decomposition, team: &mut Team) {
        for (axis, basis) in self.axes(spacing).rev() {
            parts.arrange(v, Arrangement::Pencils { axis }, &mut team.ranks);
            let (stride, coarse) = (v.fields.stride(axis), &mut self.scratch[..v.fields.total()]);
            coarse.copy_from_slice(v.values());
            v.resize(axis, basis.extent);
            basis.prolong(coarse, v.values(), stride, team.workers);
        }
        parts.arrange(v, Arrangement::Blocks, &mut team.ranks);
    }
}
