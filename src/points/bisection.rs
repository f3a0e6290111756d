//! Divides space among the ranks, so that each has about as many points: recursive coordinate bisection (Berger and
//! Bokhari 1987).

use super::Position;
use crate::error::Result;
use crate::linalg::Network;
use std::ops::Range;

/// A cut may miss its share of the points by this part of one rank's.
const IMBALANCE: f64 = 1.0 / 16.0;

/// The cuts lean by so much, to divide points that lie in one plane of a lattice.
const LEAN: [f64; 2] = [1e-4, 0.618e-4];

/// A `point`'s coordinate across a cut of this `axis`. It is whole, so that halving an interval comes to an end.
fn across(point: &Position, axis: usize) -> f64 {
    (point[axis] + LEAN[0] * point[(axis + 1) % 3] + LEAN[1] * point[(axis + 2) % 3]).floor()
}

/// The points up to this `coordinate` lie below it.
#[derive(Clone, Copy, Default)]
struct Cut {
    axis: usize,
    coordinate: f64,
}

/// A range of ranks shares a region, and its two halves the sides of the cut that is kept under the middle rank.
pub struct Bisection {
    cuts: Vec<Cut>,
}

fn middle(ranks: &Range<usize>) -> usize {
    (ranks.start + ranks.end) / 2
}

/// The search for the cut of one region.
struct Search {
    axis: usize,
    /// The coordinates of two points, between which it lies.
    interval: [f64; 2],
    /// The points that should lie below it, and by how many they may be out.
    target: f64,
    tolerance: f64,
    /// That of the best cut so far.
    miss: f64,
}

impl Search {
    fn trial(&self) -> f64 {
        (self.interval[0] + self.interval[1]) / 2.0
    }

    fn is_over(&self) -> bool {
        self.miss <= self.tolerance || self.interval[0] >= self.interval[1]
    }
}

impl Bisection {
    /// Among the first `ranks`, for the `points` of all. Also returns the rank that each of these goes to.
    pub fn new(points: &[Position], ranks: usize, network: &mut Network) -> Result<(Self, Vec<usize>)> {
        let mut bisection = Self { cuts: vec![Cut::default(); ranks] };
        let (mut regions, mut region_of) = (Vec::from_iter(std::iter::once(0..ranks)), vec![0; points.len()]);
        while regions.iter().any(|ranks| ranks.len() > 1) {
            bisection.cut_each(&regions, points, &region_of, network)?;
            for (region, point) in region_of.iter_mut().zip(points) {
                let ranks = &regions[*region];
                let Cut { axis, coordinate } = bisection.cuts[middle(ranks)];
                // A single rank is its own upper half.
                *region = 2 * *region + usize::from(ranks.len() == 1 || across(point, axis) > coordinate);
            }
            regions = regions
                .iter()
                .flat_map(|ranks| [ranks.start..middle(ranks), middle(ranks)..ranks.end])
                .collect();
        }
        region_of.iter_mut().for_each(|region| *region = regions[*region].start);
        Ok((bisection, region_of))
    }

    /// Cuts all `regions` at once, each across its longest side.
    fn cut_each(
        &mut self,
        regions: &[Range<usize>],
        points: &[Position],
        region_of: &[usize],
        network: &mut Network,
    ) -> Result<()> {
        let (counts, corners) = survey(regions.len(), network, |counts, corners| {
            for (&region, point) in region_of.iter().zip(points) {
                let [x, y, z] = [0, 1, 2].map(|axis| across(point, axis));
                counts[region] += 1.0;
                raise(&mut corners[region], [x, y, z, -x, -y, -z]);
            }
        })?;
        let searches =
            regions.iter().zip(counts).zip(corners).map(|((ranks, count), corners): (_, [f64; 6])| {
                let side = |axis: usize| corners[axis] + corners[3 + axis];
                let axis = (0..3).rev().max_by(|&a, &b| side(a).total_cmp(&side(b))).expect("there are axes");
                let share = count / ranks.len() as f64;
                let (target, tolerance) = (share * (ranks.len() / 2) as f64, share * IMBALANCE);
                let interval = if ranks.len() > 1 { [-corners[3 + axis], corners[axis]] } else { [0.0; 2] };
                Search { axis, interval, target, tolerance, miss: f64::INFINITY }
            });
        let mut searches: Vec<_> = searches.collect();

        while !searches.iter().all(Search::is_over) {
            let (counts, nearest) = survey(regions.len(), network, |counts, nearest| {
                for (&region, point) in region_of.iter().zip(points) {
                    let search = &searches[region];
                    let x = across(point, search.axis);
                    let is_below = x <= search.trial();
                    counts[region] += f64::from(is_below);
                    raise(&mut nearest[region], if is_below { [x, f64::MIN] } else { [f64::MIN, -x] });
                }
            })?;
            for (region, search) in searches.iter_mut().enumerate().filter(|(_, search)| !search.is_over()) {
                let (excess, [below, above]) =
                    (counts[region] - search.target, [nearest[region][0], -nearest[region][1]]);
                if excess.abs() < search.miss {
                    search.miss = excess.abs();
                    self.cuts[middle(&regions[region])] =
                        Cut { axis: search.axis, coordinate: (below + above) / 2.0 };
                }
                search.interval =
                    if excess < 0.0 { [above, search.interval[1]] } else { [search.interval[0], below] };
            }
        }
        Ok(())
    }

    /// Visits each rank whose region may come within `reach` of a `point`.
    pub fn visit_near(&self, point: &Position, reach: f64, visit: &mut impl FnMut(usize)) {
        self.visit_among(0..self.cuts.len(), point, reach, visit);
    }

    fn visit_among(&self, ranks: Range<usize>, point: &Position, reach: f64, visit: &mut impl FnMut(usize)) {
        if ranks.len() == 1 {
            return visit(ranks.start);
        }
        let Cut { axis, coordinate } = self.cuts[middle(&ranks)];
        let (x, margin) = (across(point, axis), (1.0 + LEAN[0]) * reach + 1.0);
        if x - margin <= coordinate {
            self.visit_among(ranks.start..middle(&ranks), point, reach, visit);
        }
        if x + margin > coordinate {
            self.visit_among(middle(&ranks)..ranks.end, point, reach, visit);
        }
    }
}

pub fn raise<const K: usize>(maxima: &mut [f64; K], values: [f64; K]) {
    maxima.iter_mut().zip(values).for_each(|(maximum, value)| *maximum = maximum.max(value));
}

/// A sum and `K` maxima for each of so many `regions`, to which all ranks `contribute`.
fn survey<const K: usize>(
    regions: usize,
    network: &mut Network,
    contribute: impl FnOnce(&mut [f64], &mut [[f64; K]]),
) -> Result<(Vec<f64>, Vec<[f64; K]>)> {
    let (mut sums, mut maxima) = (vec![0.0; regions], vec![[f64::MIN; K]; regions]);
    contribute(&mut sums, &mut maxima);
    sums.extend(maxima.as_flattened());
    network.reduce(&mut sums, regions)?;
    maxima.as_flattened_mut().copy_from_slice(&sums.split_off(regions));
    Ok((sums, maxima))
}
