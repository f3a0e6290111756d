//! How R, L and the conditions on the faces are learned from the pairs.

use super::{GridScales, Scratch, TASK_ROWS, place_scale, placement, reserved};
use crate::grid::fields::MAX_GROUPS;
use crate::grid::spectrum::{self, Energies};
use crate::grid::{boundary, kinks};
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

/// Detail in R turns long waves into short ones, which costs in proportion to how far L falls between the two. So the
/// splines are `SPACING` times as far apart as the length on which L has fallen by `DROP`.
const DROP: f64 = 30.0;
const SPACING: f64 = 1.5;

/// Gradients of fields that are within this factor of each other may be in the same units.
const ALIKE: f64 = 10.0;

/// The most that the first gradient can make R.
const LARGEST_START: f64 = 1e12;

/// R stays within this factor of 1.
const RANGE: f64 = 1e20;

/// A group that a pair has not moved has an infinite ratio of b to a. It counts as this.
const GROUP_RATIO: f64 = 1e8;

/// What a pair says of a group of fields as a whole.
#[derive(Clone, Copy)]
struct Group {
    /// Of a^2 and of b^2.
    means: Energies,
    /// For its R.
    factor: f64,
}

impl GridScales {
    /// R starts at 1, but for fields whose gradients are so unlike that their units must differ.
    pub(super) fn start(&mut self, vectors: &mut BlockedVectors) {
        let (fields, placement, mut sums) = (self.fields, placement(&self.grid), [[0.0; 2]; MAX_GROUPS]);
        let (whole, group_of) = (&vectors.whole, |i: usize| fields.group_of(placement.of(i) / fields.size()));
        for i in (0..self.on_grid).filter(|&i| whole.diagonal.is_none() && mask::is_free(whole.free_mask[i]))
        {
            let [sum, count] = &mut sums[group_of(i)];
            (*sum, *count) = (*sum + whole.g[i].abs(), *count + 1.0);
        }
        sum_over_ranks(vectors, sums.as_flattened_mut());
        let sizes = sums.map(|[sum, count]| sum / count);
        let largest = sizes.into_iter().fold(0.0, f64::max);
        let scales = sizes.map(|size| match size.is_normal() {
            true => (largest / size / ALIKE).clamp(1.0, LARGEST_START),
            false => 1.0,
        });
        self.has_unlike_fields = scales.iter().any(|&scale| scale > ALIKE);
        let (r, others) = place_scale(&mut vectors.whole.extra).split_at_mut(self.on_grid);
        r.iter_mut().enumerate().for_each(|(i, r)| *r = scales[group_of(i)]);
        others.fill(1.0);
    }

    pub(super) fn look_for_kinks(&mut self, vectors: &mut BlockedVectors) {
        let [a, _] = reserved(&mut self.scratch).arrays(self.fields);
        let g = &*placement(&self.grid).scatter(&vectors.whole.g[..self.on_grid], a);
        let mut ranks = [!g.is_empty(), kinks::are_found(self.fields, g)].map(f64::from);
        sum_over_ranks(vectors, &mut ranks);
        let [blocks, blocks_with_kinks] = ranks;
        self.learned.has_kinks |= blocks > 1.0 || blocks_with_kinks > 0.0;
    }

    pub(super) fn learn(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        new: NewPair,
    ) -> Option<f64> {
        let [s_s, y_y, variables, others_a_a, others_b_b] = self.load_pair(vectors, history, new);
        self.learn_boundary(vectors);
        let curvatures = self.group_curvatures(vectors);
        let groups = self.whiten_pair(vectors);
        let [a_a, b_b] = spectrum::total(&[spectrum::total(&groups), [others_a_a, others_b_b]]);

        // (y'My)(s'M^-1 s) is at least (s'y)^2, and equal to it if a multiple of M maps y to s.
        let gain = s_s / a_a * (y_y / b_b);
        if !gain.is_normal() {
            return None;
        }
        let Self { learned, scratch, .. } = self;
        learned.pairs += 1;
        let pairs = learned.pairs as f64;
        let rate = RATE * (1.0 + pairs.recip()) / (1.0 + RATE_DECAY * pairs);
        learned.curves.learn(&reserved(scratch).energies, rate, learned.has_kinks);

        // This keeps y'My near y'y, so that one gamma suits both M and the diagonal.
        let overall = (y_y / b_b).sqrt();
        let group_size = variables / groups.iter().filter(|[q, p]| q + p > 0.0).count() as f64;
        let cosine = |a_b: f64, [q, p]: Energies| (a_b / q.sqrt() / p.sqrt()).max(LEAST_COSINE);
        let overall_cosine = cosine(curvatures.iter().sum(), [a_a, b_b]);
        let groups = std::array::from_fn(|group| {
            let [q, p] = groups[group];
            let weight = (cosine(curvatures[group], [q, p]) / overall_cosine).powi(COSINE_POWER);
            let ratio = weight * (q / a_a) / (p / b_b);
            let ratio = if ratio.is_nan() { 1.0 } else { ratio.clamp(GROUP_RATIO.recip(), GROUP_RATIO) };
            Group { means: [q / group_size, p / group_size], factor: overall * ratio.powf(rate / 4.0) }
        });
        self.learn_places(vectors, groups, rate);
        let others = place_scale(&mut vectors.whole.extra)[self.on_grid..].iter_mut();
        for (r, [a, b]) in others.zip(&reserved(&mut self.scratch).others) {
            let ratio = (a * a / a_a * variables + PLACE_FLOOR) / (b * b / b_b * variables + PLACE_FLOOR);
            *r = (*r * overall * ratio.powf(rate / 4.0)).clamp(RANGE.recip(), RANGE);
        }
        Some(gain)
    }

    /// Puts multiples of R^-1 s and R y into the arrays a and b. Returns s's and y'y of those multiples, the number of
    /// variables on the grid, and a'a and b'b of the others.
    fn load_pair(&mut self, vectors: &mut BlockedVectors, history: &History, new: NewPair) -> [f64; 5] {
        let (on_grid, Scratch { a, b, others, .. }) = (self.on_grid, reserved(&mut self.scratch));
        // With these s'y is 1 and y'My is near 1, whatever the units.
        let (root_gamma, root_curvature) = (new.gamma.sqrt(), new.step.curvature().sqrt());
        let factors = [(root_gamma * root_curvature).recip(), root_gamma / root_curvature];
        let n = on_grid + others.len();
        let [s_s, y_y] = vectors.sum((&mut a[..n], &mut b[..n]), |block, scaled| {
            scale_pair(block, history, new.slot, factors, scaled)
        });
        others.iter_mut().zip(on_grid..).for_each(|(other, i)| *other = [a[i], b[i]]);
        let [others_a_a, others_b_b] = [&a, &b].map(|v| inner(&v[on_grid..n], &v[on_grid..n]));
        let mut sums = [on_grid as f64, others_a_a, others_b_b];
        sum_over_ranks(vectors, &mut sums);
        for v in [a, b].into_iter().filter(|_| !placement(&self.grid).is_whole()) {
            vectors.whole.d.copy_from_slice(&v[..n]);
            placement(&self.grid).scatter(&vectors.whole.d[..on_grid], v);
        }
        [s_s, y_y, sums[0], sums[1], sums[2]]
    }

    fn learn_boundary(&mut self, vectors: &mut BlockedVectors) {
        let [a, b] = reserved(&mut self.scratch).arrays(self.fields);
        let mut votes = boundary::vote(self.fields, a, b);
        sum_over_ranks(vectors, votes.as_flattened_mut());
        self.learned.boundary.learn(&votes);
    }

    /// Each group's part of a'b, which the transform and L leave as it is.
    fn group_curvatures(&mut self, vectors: &mut BlockedVectors) -> [f64; MAX_GROUPS] {
        let (fields, mut sums) = (self.fields, [0.0; MAX_GROUPS]);
        let [a, b] = reserved(&mut self.scratch).arrays(fields);
        for (field, (a, b)) in a.chunks(fields.size()).zip(b.chunks(fields.size())).enumerate() {
            sums[fields.group_of(field)] += fused::sums([a, b], |[a, b]| [a * b])[0];
        }
        sum_over_ranks(vectors, &mut sums);
        sums
    }

    /// Makes the arrays a and b what their names say, and finds their energies. Returns those of each group.
    fn whiten_pair(&mut self, vectors: &mut BlockedVectors) -> [Energies; MAX_GROUPS] {
        let (total, workers) = (self.fields.total(), vectors.parts().1);
        let (Scratch { a, b, transform, spectrum, energies, .. }, ends, _) = self.parts();
        let [a, b] = [&mut a[..total], &mut b[..total]];
        transform.forward(a, ends, workers);
        transform.forward(b, ends, workers);
        spectrum.whiten([a, b], energies, workers);
        sum_over_ranks(vectors, energies.as_flattened_mut());
        self.learned.curves.group_totals(&reserved(&mut self.scratch).energies)
    }

    /// Multiplies R by a power of the ratio of the local energies of C'a and C'b.
    fn learn_places(&mut self, vectors: &mut BlockedVectors, groups: [Group; MAX_GROUPS], rate: f64) {
        let (Context { mut extra, workers, .. }, change) = Context::of(vectors);
        let (fields, placement, learned) = (self.fields, placement(&self.grid), &self.learned);
        let (r, Scratch { a, b, transform, splines, .. }) =
            (place_scale(&mut extra), reserved(&mut self.scratch));
        let ([a, b], [r, change]) =
            ([a, b].map(|v| &mut v[..fields.total()]), [r, change].map(|v| &mut v[..self.on_grid]));
        let spacing = learned.curves.correlation_length(DROP) * SPACING;
        for v in [&mut *a, &mut *b] {
            transform.back(v, learned.boundary.conditions(self.fields), workers);
            workers.each(v.chunks_mut(TASK_ROWS), |v| fused::update(v, [], |v, []| v * v));
            splines.restrict(v, spacing, workers);
        }
        for ((q, p), (field, volume)) in a.iter_mut().zip(b.iter()).zip(splines.volumes(spacing)) {
            let Group { means: [q_mean, p_mean], factor } = groups[fields.group_of(field)];
            let ratio = (*q / (volume * q_mean) + PLACE_FLOOR) / (p / (volume * p_mean) + PLACE_FLOOR);
            *q = factor * if ratio.is_normal() { ratio.powf(rate / 4.0) } else { 1.0 };
        }
        splines.prolong(a, spacing, workers);
        if !placement.is_whole() {
            placement.gather(a, change);
        }
        let change = if placement.is_whole() { a } else { change };
        workers.each(r.chunks_mut(TASK_ROWS).zip(change.chunks(TASK_ROWS)), |(r, change)| {
            fused::update(r, [change], |r, [change]| smaller(larger(RANGE.recip(), r * change), RANGE))
        });
    }
}

fn sum_over_ranks(vectors: &mut BlockedVectors, values: &mut [f64]) {
    vectors.reduce_values(values, values.len());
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
