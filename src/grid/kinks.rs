//! Tells from a gradient that the fields do not lie on the grid as it was described.
//!
//! The transform mirrors a field at each face. If the field in truth goes on there, around a periodic axis or in the
//! next line of cells, the mirror image has a kink; and wrong extents also put jumps inside the lines. An L that rises
//! with the wavenumber would amplify both, into detail that f cannot see and so never removes.

use super::patch::FIELD_AXIS;
use super::pencils::{Arrangement, Decomposition};
use crate::linalg::Communicator;

/// Two lines join smoothly if the difference across the join is within this share of the mean of those beside it.
const SMOOTH_JOIN: f64 = 0.15;

/// Lines that do not belong together join smoothly by chance, but in a far smaller share of cases than this.
const JOINED_SHARE: f64 = 0.2;

/// A difference is a jump if it is this many times each of the two before it and the two after it.
const JUMP: f64 = 5.0;

/// The share of the squared differences along an axis that jumps must hold.
const JUMP_SHARE: f64 = 0.2;

/// A seam is a place along the axis at which most lines, of at least so many, bend this many times as sharply as they do
/// three and six cells to either side. No wave is straight at all of those.
const SEAM_LINES: usize = 8;
const SEAM: f64 = 3.0;

/// If there are more fields, and they change smoothly from one to the next, they are the layers along a further axis.
const MOST_UNRELATED_FIELDS: usize = 5;

/// The squared second differences of a smooth line are less than this share of the first. For noise the share is 3.
const SMOOTH_SHARE: f64 = 0.5;

/// Seams are sought at so many places in one reduction.
const SEAM_PLACES: usize = 128;

/// Whether the array whose block is in `v` shows a kink along any axis. It overwrites `v`.
pub fn are_found(v: &mut [f64], parts: &mut Decomposition, ranks: &mut Communicator) -> bool {
    let mut v = parts.array(v, Arrangement::Blocks);
    let (fields, has_many_fields) = (v.fields, v.fields.whole[FIELD_AXIS] > MOST_UNRELATED_FIELDS);
    let axes = (0..fields.rank).chain(has_many_fields.then_some(FIELD_AXIS));
    axes.filter(|&axis| fields.whole[axis] > 3).any(|axis| {
        parts.arrange(&mut v, Arrangement::Pencils { axis }, ranks);
        let lines = Lines { stride: v.fields.stride(axis), extent: fields.whole[axis], v: v.values() };
        let sum = &mut |values: &mut [f64]| parts.sum(values, ranks);
        if axis == FIELD_AXIS {
            return lines.are_smooth(sum);
        }
        let count = fields.whole.iter().product::<usize>() / lines.extent;
        lines.have_jumps(sum)
            || lines.have_seam(count, sum)
            || (!fields.periodic[axis]
                && (lines.join(0, sum) || lines.join(lines.stride * lines.extent, sum)))
    })
}

/// Adds up the figures of all the ranks' lines.
type Sum<'a> = &'a mut dyn FnMut(&mut [f64]);

/// The lines of cells along one axis. Values that are exactly zero, as under a mask, count for nothing.
struct Lines<'a> {
    v: &'a [f64],
    stride: usize,
    extent: usize,
}

impl Lines<'_> {
    /// The first cell of each.
    fn starts(&self) -> impl Iterator<Item = usize> {
        (0..self.v.len()).step_by(self.stride * self.extent).flat_map(|first| first..first + self.stride)
    }

    fn differences<const CELLS: usize, const GAPS: usize>(
        &self,
        cells: [usize; CELLS],
    ) -> Option<[f64; GAPS]> {
        let values = cells.map(|cell| self.v.get(cell).copied().unwrap_or(0.0));
        (!values.contains(&0.0)).then(|| std::array::from_fn(|k| values[k + 1] - values[k]))
    }

    /// The differences in each run of so many cells in a line.
    fn windows<const CELLS: usize, const GAPS: usize>(&self) -> impl Iterator<Item = [f64; GAPS]> {
        let firsts = (0..self.v.len()).filter(|cell| cell / self.stride % self.extent + GAPS < self.extent);
        firsts.filter_map(|first| {
            self.differences::<CELLS, GAPS>(std::array::from_fn(|k| first + k * self.stride))
        })
    }

    fn are_smooth(&self, sum: Sum) -> bool {
        let mut excess = [self.windows::<3, 2>().map(|[a, b]| (b - a).powi(2) - SMOOTH_SHARE * a * a).sum()];
        sum(&mut excess);
        excess[0] < 0.0
    }

    /// Whether the end of a line goes on smoothly into the line that starts `offset` cells after its own start.
    fn join(&self, offset: usize, sum: Sum) -> bool {
        let (mut joins, mut smooth) = (0.0, 0.0);
        for start in self.starts() {
            let (last, next) = (start + (self.extent - 1) * self.stride, start + offset);
            let cells = [last - self.stride, last, next, next + self.stride];
            let Some([before, across, after]) = self.differences(cells) else { continue };
            // Weighted by the slope, which is the size of the kink.
            let (slope, weight) = ((before + after) / 2.0, before.abs() + after.abs());
            joins += weight;
            if before * after > 0.0 && (across - slope).abs() < SMOOTH_JOIN * slope.abs() {
                smooth += weight;
            }
        }
        exceeds_share([smooth, joins], JOINED_SHARE, sum)
    }

    /// Of so many lines on all ranks.
    fn have_seam(&self, count: usize, sum: Sum) -> bool {
        let bend = |first: usize| {
            self.differences([0, 1, 2].map(|k| first + k * self.stride)).map(|[a, b]: [f64; 2]| (b - a).abs())
        };
        let sharp_lines = |place: usize| {
            let is_sharp = |start: &usize| {
                let bend_at = |at: usize| bend(start + at * self.stride).unwrap_or(f64::NAN);
                let centre = bend_at(place);
                [place - 6, place - 3, place + 3, place + 6].into_iter().all(|at| centre > SEAM * bend_at(at))
            };
            self.starts().filter(is_sharp).count() as f64
        };
        let end = if count >= SEAM_LINES { self.extent.saturating_sub(8) } else { 0 };
        (6..end).step_by(SEAM_PLACES).any(|first| {
            let mut sharp = [0.0; SEAM_PLACES];
            sharp.iter_mut().zip(first..end).for_each(|(sharp, place)| *sharp = sharp_lines(place));
            sum(&mut sharp);
            sharp.iter().any(|&sharp| 2.0 * sharp > count as f64)
        })
    }

    fn have_jumps(&self, sum: Sum) -> bool {
        let (mut all, mut jumps) = (0.0, 0.0);
        for [a, b, middle, c, d] in self.windows::<6, 5>() {
            all += middle * middle;
            if [a, b, c, d].iter().all(|beside| middle.abs() > JUMP * beside.abs()) {
                jumps += middle * middle;
            }
        }
        exceeds_share([jumps, all], JUMP_SHARE, sum)
    }
}

fn exceeds_share(mut part_and_whole: [f64; 2], share: f64, sum: Sum) -> bool {
    sum(&mut part_and_whole);
    part_and_whole[0] > share * part_and_whole[1]
}
