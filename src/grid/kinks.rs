//! Tells from a gradient that the fields do not lie on the grid as it was described.
//!
//! The transform mirrors a field at each face. If the field in truth goes on there, around a periodic axis or in the
//! next line of cells, the mirror image has a kink; and wrong extents also put jumps inside the lines. An L that rises
//! with the wavenumber would amplify both, into detail that f cannot see and so never removes.

use super::fields::Fields;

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

/// Whether the array `v` of whole fields shows a kink along any axis.
pub fn are_found(fields: Fields, v: &[f64]) -> bool {
    let has_kinks = |axis: usize| {
        let lines = Lines { v, stride: fields.stride(axis), extent: fields.extents[axis] };
        let goes_on = || lines.join(0) || lines.join(lines.stride * lines.extent);
        lines.extent > 3 && (lines.have_jumps() || lines.have_seam() || (!fields.periodic[axis] && goes_on()))
    };
    let lacks_axis = || Lines { v, stride: fields.size(), extent: fields.count }.are_smooth();
    (0..fields.rank).any(has_kinks) || (fields.count > MOST_UNRELATED_FIELDS && lacks_axis())
}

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

    fn are_smooth(&self) -> bool {
        self.windows::<3, 2>().map(|[a, b]| (b - a).powi(2) - SMOOTH_SHARE * a * a).sum::<f64>() < 0.0
    }

    /// Whether the end of a line goes on smoothly into the line that starts `offset` cells after its own start.
    fn join(&self, offset: usize) -> bool {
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
        smooth > JOINED_SHARE * joins
    }

    fn have_seam(&self) -> bool {
        let bend = |first: usize| {
            self.differences([0, 1, 2].map(|k| first + k * self.stride)).map(|[a, b]: [f64; 2]| (b - a).abs())
        };
        let is_seam = |place: usize| {
            let is_sharp = |start: &usize| {
                let bend_at = |at: usize| bend(start + at * self.stride).unwrap_or(f64::NAN);
                [place - 6, place - 3, place + 3, place + 6]
                    .into_iter()
                    .all(|at| bend_at(place) > SEAM * bend_at(at))
            };
            2 * self.starts().filter(is_sharp).count() > self.v.len() / self.extent
        };
        self.v.len() >= SEAM_LINES * self.extent && (6..self.extent.saturating_sub(8)).any(is_seam)
    }

    fn have_jumps(&self) -> bool {
        let (mut all, mut jumps) = (0.0, 0.0);
        for [a, b, middle, c, d] in self.windows::<6, 5>() {
            all += middle * middle;
            if [a, b, c, d].iter().all(|beside| middle.abs() > JUMP * beside.abs()) {
                jumps += middle * middle;
            }
        }
        jumps > JUMP_SHARE * all
    }
}
