//! How R and L are learned from the pairs.

use super::curves::{self, Energies};
use super::scales::{Scratch, place_scale, reserved, team};
use super::{MAX_GROUPS, Placement, Scales, TASK_ROWS, group_of};
use crate::linalg::dense::inner;
use crate::linalg::fused::{self, larger, only_if, smaller};
use crate::linalg::{Block, BlockedVectors, mask};
use crate::methods::history::History;
use crate::methods::lbfgs::free_set;
use crate::methods::lbfgs::initial::{Context, NewPair};

/// A pair corrects this share of the mismatch that it shows, in the logarithm; pair number k corrects 1 + 1 / k times
/// as much, divided by 1 + `RATE_DECAY` k so that M settles.
const RATE: f64 = 0.7;
const RATE_DECAY: f64 = 0.05;

/// A group's ratio is weighted by this power of the cosine between its a and b, relative to that of all groups. A group
/// whose y does not answer to its own s, such as the length of a vector that f ignores, would otherwise grow for ever.
const COSINE_POWER: i32 = 4;
const LEAST_COSINE: f64 = 0.1;

/// Local energies below this multiple of their mean say little.
const PLACE_FLOOR: f64 = 1.0;

/// Gradients of fields that are within this factor of each other may be in the same units.
const ALIKE: f64 = 10.0;

/// The most that the first gradient can make R.
const LARGEST_START: f64 = 1e12;

/// R stays within this factor of 1.
const RANGE: f64 = 1e20;

/// The range of a group's ratio of a to b. One that a pair has hardly moved still answers to the others, as the
/// displacements across a load do, so a small ratio says little.
const GROUP_RATIOS: [f64; 2] = [0.1, 1e8];

/// What a pair says of a group of fields as a whole.
#[derive(Clone, Copy)]
struct Group {
    /// Of a^2 and of b^2.
    means: Energies,
    /// For its R.
    factor: f64,
}

impl Scales {
    /// R starts from the volumes, and is larger for a field whose gradient is so small that its unit must differ.
    pub(super) fn start(&mut self, vectors: &mut BlockedVectors) {
        let (whole, placement, mut sums) = (&vectors.whole, &self.placement, [[0.0; 2]; MAX_GROUPS]);
        let root_volumes = self.basis.root_volumes().filter(|_| whole.diagonal.is_none());
        for i in (0..placement.variables)
            .filter(|&i| whole.diagonal.is_none() && mask::is_free(whole.free_mask[i]))
        {
            let [sum, count] = &mut sums[placement.group_of_variable(i)];
            (*sum, *count) = (*sum + whole.g[i].abs(), *count + 1.0);
        }
        vectors.communicator().sum(sums.as_flattened_mut());
        let sizes = sums.map(|[sum, count]| sum / count);
        let largest = sizes.into_iter().fold(0.0, f64::max);
        let scales = sizes.map(|size| match size.is_normal() {
            true => (largest / size / ALIKE).clamp(1.0, LARGEST_START),
            false => 1.0,
        });
        self.has_head_start = root_volumes.is_some() || scales.iter().any(|&scale| scale > ALIKE);
        let (r, others) = place_scale(&mut vectors.whole.extra).split_at_mut(placement.variables);
        for (i, r) in r.iter_mut().enumerate() {
            let root_volume = root_volumes.map_or(1.0, |roots| roots[placement.of(i) % placement.size]);
            *r = scales[placement.group_of_variable(i)] / root_volume;
        }
        others.fill(1.0);
    }

    pub(super) fn learn(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        new: NewPair,
    ) -> Option<f64> {
        let [s_s, y_y, variables, others_a_a, others_b_b] = self.load_pair(vectors, history, new);
        let curvatures = self.group_curvatures(vectors);
        let groups = self.whiten_pair(vectors);
        let [a_a, b_b] = curves::total(&[curves::total(&groups), [others_a_a, others_b_b]]);

        // (y'My)(s'M^-1 s) is at least (s'y)^2, and equal to it if a multiple of M maps y to s.
        let gain = s_s / a_a * (y_y / b_b);
        if !gain.is_normal() {
            return None;
        }
        self.pairs += 1;
        let pairs = self.pairs as f64;
        self.identity_weight = (pairs / self.basis.slow_pairs()).min(1.0).powi(3);
        let rate = RATE * (1.0 + pairs.recip()) / (1.0 + RATE_DECAY * pairs);
        self.curves.learn(&reserved(&mut self.scratch).energies, rate, self.basis.has_kinks());

        // This keeps y'My near y'y, so that one gamma suits both M and the diagonal.
        let overall = (y_y / b_b).sqrt();
        let group_size = variables / groups.iter().filter(|[q, p]| q + p > 0.0).count() as f64;
        let cosine = |a_b: f64, [q, p]: Energies| (a_b / q.sqrt() / p.sqrt()).max(LEAST_COSINE);
        let overall_cosine = cosine(curvatures.iter().sum(), [a_a, b_b]);
        let groups = std::array::from_fn(|group| {
            let [q, p] = groups[group];
            let weight = (cosine(curvatures[group], [q, p]) / overall_cosine).powi(COSINE_POWER);
            let ratio = weight * (q / a_a) / (p / b_b);
            let ratio = if ratio.is_nan() { 1.0 } else { ratio.clamp(GROUP_RATIOS[0], GROUP_RATIOS[1]) };
            Group { means: [q / group_size, p / group_size], factor: overall * ratio.powf(rate / 4.0) }
        });
        self.learn_places(vectors, groups, rate);
        let others = place_scale(&mut vectors.whole.extra)[self.placement.variables..].iter_mut();
        for (r, [a, b]) in others.zip(&reserved(&mut self.scratch).others) {
            let ratio = (a * a / a_a * variables + PLACE_FLOOR) / (b * b / b_b * variables + PLACE_FLOOR);
            *r = (*r * overall * ratio.powf(rate / 4.0)).clamp(RANGE.recip(), RANGE);
        }
        Some(gain)
    }

    /// Puts multiples of R^-1 s and R y into the arrays a and b. Returns s's and y'y of those multiples, the number of
    /// variables in the fields, and a'a and b'b of the others.
    fn load_pair(&mut self, vectors: &mut BlockedVectors, history: &History, new: NewPair) -> [f64; 5] {
        let (in_fields, Scratch { a, b, others, .. }) =
            (self.placement.variables, reserved(&mut self.scratch));
        // With these s'y is 1 and y'My is near 1, whatever the units.
        let (root_gamma, root_curvature) = (new.gamma.sqrt(), new.step.curvature().sqrt());
        let factors = [(root_gamma * root_curvature).recip(), root_gamma / root_curvature];
        let n = in_fields + others.len();
        let [s_s, y_y] = vectors.sum((&mut a[..n], &mut b[..n]), |block, scaled| {
            scale_pair(block, history, new.slot, factors, scaled)
        });
        others.iter_mut().zip(in_fields..).for_each(|(other, i)| *other = [a[i], b[i]]);
        let [others_a_a, others_b_b] = [&a, &b].map(|v| inner(&v[in_fields..n], &v[in_fields..n]));
        let mut sums = [in_fields as f64, others_a_a, others_b_b];
        vectors.communicator().sum(&mut sums);
        for v in [a, b].into_iter().filter(|_| !self.placement.is_whole()) {
            vectors.whole.d.copy_from_slice(&v[..n]);
            self.placement.scatter(&vectors.whole.d[..in_fields], v);
        }
        [s_s, y_y, sums[0], sums[1], sums[2]]
    }

    /// Each group's part of a'b, which T and L leave as it is.
    fn group_curvatures(&mut self, vectors: &mut BlockedVectors) -> [f64; MAX_GROUPS] {
        let (&Placement { fields, size, .. }, mut sums) = (&self.placement, [0.0; MAX_GROUPS]);
        let [a, b] = reserved(&mut self.scratch).arrays();
        for (field, (a, b)) in (0..fields).zip(a.chunks(size).zip(b.chunks(size))) {
            sums[group_of(field, fields)] += fused::sums([a, b], |[a, b]| [a * b])[0];
        }
        vectors.communicator().sum(&mut sums);
        sums
    }

    /// Finds the energies of a and b at each knot, and returns those of each group.
    fn whiten_pair(&mut self, vectors: &mut BlockedVectors) -> [Energies; MAX_GROUPS] {
        let (scratch, mut at) = (reserved(&mut self.scratch), Context::of(vectors).0);
        let mut energies = std::mem::take(&mut scratch.energies);
        energies.fill([0.0; 2]);
        self.basis.whiten(&self.curves, scratch.arrays(), &mut energies, &mut team(&mut at));
        at.ranks.sum(energies.as_flattened_mut());
        scratch.energies = energies;
        self.curves.group_totals(&scratch.energies)
    }

    /// Multiplies R by a power of the ratio of the local energies of a and b.
    fn learn_places(&mut self, vectors: &mut BlockedVectors, groups: [Group; MAX_GROUPS], rate: f64) {
        let ((mut at, change), [a, b]) = (Context::of(vectors), reserved(&mut self.scratch).arrays());
        let factor = |group: usize, [q, p]: Energies, weight: f64| {
            let Group { means: [q_mean, p_mean], factor } = groups[group];
            let ratio = (q / (weight * q_mean) + PLACE_FLOOR) / (p / (weight * p_mean) + PLACE_FLOOR);
            factor * if ratio.is_normal() { ratio.powf(rate / 4.0) } else { 1.0 }
        };
        self.basis.compare_places(&self.curves, [a, b], &factor, &mut team(&mut at));
        let [r, change] = [place_scale(&mut at.extra), change].map(|v| &mut v[..self.placement.variables]);
        if !self.placement.is_whole() {
            self.placement.gather(a, change);
        }
        let change = if self.placement.is_whole() { &a[..r.len()] } else { change };
        at.workers.each(r.chunks_mut(TASK_ROWS).zip(change.chunks(TASK_ROWS)), |(r, change)| {
            fused::update(r, [change], |r, [change]| smaller(larger(RANGE.recip(), r * change), RANGE))
        });
    }
}

/// Writes a block of R^-1 s and R y over the free variables, times `factors`. Returns its parts of s's and y'y, in the
/// metric of the caller's diagonal.
fn scale_pair(
    block: Block,
    history: &History,
    slot: usize,
    factors: [f64; 2],
    (a, b): (&mut [f64], &mut [f64]),
) -> [f64; 2] {
    let Block { history: stored, mut extra, free_mask, diagonal, mut scratch, .. } = block;
    let [s, y] = history.pair(&stored, slot, &mut scratch);
    fused::map([a, b], [s, y], move |_, [s, y]| [factors[0] * s, factors[1] * y]);
    if let Some(free) = free_set::load(free_mask, &mut scratch) {
        fused::map([a, b], [free], |pair, [free]| pair.map(|v| only_if(free > 0.0, v)));
    }
    if let Some(diagonal) = diagonal {
        fused::map([a, b], [diagonal], |[a, b], [h]| [a / h.sqrt(), b * h.sqrt()]);
    }
    let [s_s, y_y] = fused::sums([a, b], |[a, b]| [a * a, b * b]);
    fused::map([a, b], [place_scale(&mut extra)], |[a, b], [r]| [a / r, b * r]);
    [s_s, y_y]
}
