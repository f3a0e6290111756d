//! Where a step along the direction d leads, and the slope of the objective there.
//!
//! The path is x + t d, [`projected`] onto a box if there is one. The box is that of the bounds, or the
//! [`orthant`] in which an L1 term is linear, or what the two have in common. A description of the variables may
//! offer a [`Curve`] in its place.

mod curve;
mod deviation;
mod measurement;
pub mod orthant;
pub mod projected;

pub use curve::Curve;
pub use deviation::Deviation;
pub use measurement::{Measurement, Slopes, TrialStep, comparable};
pub use orthant::L1Term;
pub use projected::{Region, breakpoint, is_active, project_step, projected_gradient};

use crate::linalg::{Block, BlockedVectors, CallerArray, fused};

#[derive(Clone, Copy, Debug, Default)]
pub struct Path {
    /// Whether it keeps to the bounds.
    pub bounded: bool,
    pub l1: Option<L1Term>,
}

/// x + `s`. A variable that does not move keeps its bits, whereas -0 + 0 is +0.
#[inline(always)]
pub fn moved(x: f64, s: f64) -> f64 {
    x - (0.0 - s)
}

/// One block of x + `step` d.
pub fn straight_point(x: &[f64], d: &[f64], step: f64, trial: &mut [f64]) {
    fused::assign(trial, [x, d], move |[x, d]| moved(x, step * d));
}

impl Path {
    pub const STRAIGHT: Self = Self { bounded: false, l1: None };
    pub const BOX: Self = Self { bounded: true, l1: None };

    pub fn is_straight(self) -> bool {
        !self.bounded && self.l1.is_none()
    }

    /// What a pass along it may take of a block's scratch: two regions.
    pub fn scratch_vectors(self) -> usize {
        if self.l1.is_some() { 8 } else { 0 }
    }

    /// The box around a block's iterate, unless the path is straight.
    pub fn region<'a>(self, block: &mut Block<'a>) -> Option<Region<'a>> {
        match self.l1 {
            Some(l1) => Some(l1.region(block)),
            None => self.bounded.then(|| Region::of_bounds(block)),
        }
    }

    /// Writes a block of the point at `step`.
    pub fn block_point(self, block: &mut Block, step: f64, trial: &mut [f64]) {
        match self.region(block) {
            Some(region) => region.point(block.x, block.d, step, trial),
            None => straight_point(block.x, block.d, step, trial),
        }
    }

    pub fn trial_point(self, vectors: &mut BlockedVectors, step: f64, x: &mut CallerArray) {
        vectors.each(x, |mut block, x| self.block_point(&mut block, step, x));
    }

    /// Takes the slopes and the gradient norm at a trial point, or with no `trial` at the start.
    pub fn measure(
        self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        self.measure_with(vectors, trial, (x, f, g), |_, _, _| [0.0; 2]).0
    }

    /// The same pass, which also adds up what `more` returns for each block of the trial's x and g.
    pub fn measure_with(
        self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        (x, f, g): (&CallerArray, f64, &CallerArray),
        more: impl Fn(&mut Block, &[f64], &[f64]) -> [f64; 2] + Sync,
    ) -> (Measurement, [f64; 2]) {
        let (step, f) = (trial.map_or(0.0, |trial| trial.step), comparable(f));
        let totals = vectors.reduce_with((x, g), 0, [f, 0.0], |mut block, (x, g)| {
            let (slopes, norm, penalty) = self.measure_block(&mut block, step, x, g);
            let Slopes { arriving, leaving, g_s, next_g_s, stationary_arrivals } = slopes;
            let [first, second] = more(&mut block, x, g);
            let Deviation([a, b, c, d, e]) =
                trial.map(|trial| self.deviation(&mut block, trial, x)).unwrap_or_default();
            (
                [
                    arriving,
                    leaving,
                    g_s,
                    next_g_s,
                    stationary_arrivals,
                    penalty,
                    first,
                    second,
                    a,
                    b,
                    c,
                    d,
                    e,
                ],
                [f, norm],
            )
        });
        let [arriving, leaving, g_s, next_g_s, stationary_arrivals, penalty, first, second, deviation @ ..] =
            totals.sums;
        let slopes = match self.is_straight() {
            true => Slopes::straight(trial, arriving),
            false => Slopes { arriving, leaving, g_s, next_g_s, stationary_arrivals },
        };
        let mut measurement = Measurement::new(trial, slopes, totals.maxima).with_penalty(penalty);
        measurement.deviation = Deviation(deviation);
        if self.is_orthant_wise() {
            measurement.predicted = g_s;
        }
        (measurement, [first, second])
    }

    /// Over the watched rows of a block of the caller's `x`.
    fn deviation(self, block: &mut Block, trial: TrialStep, x: &[f64]) -> Deviation {
        let rows = if self.l1.is_some() { 0 } else { trial.watched_rows.min(x.len()) };
        if rows == 0 {
            return Deviation::default();
        }
        let (point, iterate, d) = (&mut block.scratch.vector()[..rows], &block.x[..rows], &block.d[..rows]);
        match self.bounded {
            true => {
                let (lower, upper) = block.bounds.get();
                fused::assign(
                    point,
                    [iterate, d, &lower[..rows], &upper[..rows]],
                    move |[x, d, lower, upper]| project_step(x, trial.step * d, lower, upper),
                );
            }
            false => straight_point(iterate, d, trial.step, point),
        }
        Deviation::of([iterate, &block.g[..rows]], point, &x[..rows])
    }

    /// A block's part of the slopes, of the gradient norm and of the L1 term.
    fn measure_block(self, block: &mut Block, step: f64, x: &[f64], g: &[f64]) -> (Slopes, f64, f64) {
        match (self.l1, self.region(block)) {
            (Some(l1), Some(region)) => l1.measure(block, region, step, [x, g]),
            (None, Some(region)) => {
                let (slopes, norm) = region.measure([block.x, block.g], block.d, step, [x, g]);
                (slopes, norm, 0.0)
            }
            (_, None) => {
                let ([arriving], [norm]) = fused::fold([g, block.d], |[g, d]| ([g * d], [g.abs()]));
                (Slopes { arriving, ..Slopes::default() }, norm, 0.0)
            }
        }
    }

    /// Whether it follows the rules of OWL-QN, which has no free set: d keeps the signs of the steepest descent,
    /// and the Armijo condition compares with the projected step (Andrew and Gao 2007, section 3).
    pub fn is_orthant_wise(self) -> bool {
        self.l1.is_some() && !self.bounded
    }

    /// Replaces d by the direction that goes straight to the path's point of `step`.
    pub fn straighten(self, vectors: &mut BlockedVectors, step: f64) {
        vectors.each((), |mut block, ()| {
            if let Some(region) = self.region(&mut block) {
                region.chord(block.x, step, block.d);
            }
        });
    }

    /// The breakpoint nearest to `step` that lies strictly inside the bracket; `step` if there is none.
    pub fn nearest_breakpoint(self, vectors: &mut BlockedVectors, step: f64, (low, high): (f64, f64)) -> f64 {
        let totals = vectors.reduce((), 0, |mut block, ()| {
            let region = self.region(&mut block);
            (
                [],
                region.map_or([f64::NEG_INFINITY; 2], |region| {
                    region.breakpoints_around(block.x, block.d, step)
                }),
            )
        });
        let [before, minus_after] = totals.maxima;
        let inside = [before, -minus_after].into_iter().filter(|&t| low < t && t < high);
        inside.min_by(|a, b| (a - step).abs().total_cmp(&(b - step).abs())).unwrap_or(step)
    }
}
