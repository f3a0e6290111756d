//! Finds a grid from two vectors of the variables, such as two gradients.
//!
//! Neighbours on a grid have like values. So the unlikeness u(d) of entries that lie d apart dips at the stride of each
//! axis. The differences along the axes that are already known make that dip sharper, and are used in place of the
//! values. All means are over a sample, so the work does not grow with n beyond one pass.

use super::{Grid, MAX_RANK};

const SAMPLE: usize = 2048;

/// A dip must be this many standard errors deep on both sides. With variables left over there are many more strides to
/// try, and so more dips by chance.
const SIGNIFICANT: f64 = 4.0;
const SIGNIFICANT_AMONG_MANY: f64 = 6.0;

/// A stride that divides the one with the clearest dip is preferred, if its own is this share as clear.
const NEARLY_AS_CLEAR: f64 = 0.3;

/// Features that run along a diagonal put the dip one cell aside. Longer extents that divide n are too sparse to confuse.
const LEAST_SLANTED_EXTENT: usize = 32;

const MOST_COMPONENTS: usize = 16;
const MOST_OTHERS: usize = 16;

/// A shorter axis is taken for components if it is the first, and for fields if it is the last.
const LEAST_EXTENT: usize = 5;
const MOST_FIELDS: usize = 8;

/// Entries are neighbours if their unlikeness is below this share of that of entries farther apart.
const NEIGHBOURLY: f64 = 0.8;

/// The same for a grid of rank 1, which no stride confirms. The nodes of a mesh are often numbered nearly so.
const SMOOTH: f64 = 0.4;

/// The first layer of a field is this many times as unlike the layer before as those beside it are, and at
/// least so unlike it.
const FIELD_BREAK: f64 = 1.5;
const LEAST_BREAK: f64 = 0.4;

/// One of rank 1 is returned for sparse vectors only if `line_will_do`: they may not yet show the other axes.
pub fn find(vectors: [&[f64]; 2], line_will_do: bool) -> Option<Grid> {
    let (n, sample) = (vectors[0].len(), Sample::new(vectors));
    let components = sample.components();
    let layouts = (0..=MOST_OTHERS.min(n / 16)).filter(|others| (n - others) % components == 0);
    let with_axes = layouts.clone().map(|others| (others, sample.strides(components, others)));
    // Variables that are left over hide the axes whose strides do not divide n.
    let (others, mut strides) = with_axes.rev().max_by_key(|(_, strides)| strides.len())?;
    let length = n - others;
    if strides.len() > 2 && length / strides[strides.len() - 1] < LEAST_EXTENT {
        let size = strides.pop()?;
        return grid(&strides, size, n, others);
    }
    if strides.len() == 1 && !((line_will_do || sample.is_dense()) && sample.has_neighbours(components)) {
        return None;
    }
    grid(&strides, length / fields(vectors, length, *strides.last()?), n, others)
}

/// `size` counts the components.
fn grid(strides: &[usize], size: usize, n: usize, others: usize) -> Option<Grid> {
    let ends = strides.iter().skip(1).chain([&size]);
    let extents: Vec<_> = strides.iter().zip(ends).map(|(stride, end)| end / stride).collect();
    Grid::with_layout(&extents, strides[0], others, n).ok()
}

/// From 0 for equal values to 1. `None` if both are zero.
fn unlikeness(a: f64, b: f64) -> Option<f64> {
    Some((a - b).abs() / (a.abs() + b.abs())).filter(|u| u.is_finite())
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The number of fields in the first `length` variables, whose slowest axis has this `stride`.
fn fields(vectors: [&[f64]; 2], length: usize, stride: usize) -> usize {
    let from_layer_before = |first: usize| {
        let cells = (first..first + stride).step_by(stride.div_ceil(SAMPLE));
        mean(cells.flat_map(|i| vectors.map(|v| unlikeness(v[i], v[i - stride]))).flatten())
    };
    let starts_field = |first: usize| {
        let beside = (from_layer_before(first - stride) + from_layer_before(first + stride)) / 2.0;
        from_layer_before(first) > (FIELD_BREAK * beside).max(LEAST_BREAK)
    };
    let layers = length / stride;
    let counts = (2..=MOST_FIELDS).filter(|count| layers % count == 0 && layers / count >= LEAST_EXTENT);
    let mut counts = counts.filter(|_| stride >= LEAST_EXTENT);
    counts.rfind(|&count| (1..count).all(|field| starts_field(field * (length / count)))).unwrap_or(1)
}

struct Sample<'a> {
    vectors: [&'a [f64]; 2],
    /// Of entries that are not zero.
    places: Vec<usize>,
    runs: usize,
    smoother: &'a [f64],
}

impl<'a> Sample<'a> {
    fn new(vectors: [&'a [f64]; 2]) -> Self {
        let (n, is_informative) = (vectors[0].len(), |i: &usize| vectors.iter().any(|v| v[*i] != 0.0));
        // One from each of many runs, at a place that favours no stride (Knuth's multiplicative hash).
        let run = n.div_ceil(SAMPLE).max(1);
        let in_run = |first: usize| {
            let (end, offset) =
                (n.min(first + run), (first as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33);
            let middle = first + offset as usize % (end - first);
            (middle..end).chain(first..middle).find(is_informative)
        };
        let places: Vec<_> = (0..n).step_by(run).filter_map(in_run).collect();
        let roughness = |v: &[f64]| mean(places.iter().filter_map(|&i| unlikeness(v[i], *v.get(i + 1)?)));
        let smoother = if roughness(vectors[0]) < roughness(vectors[1]) { vectors[0] } else { vectors[1] };
        Self { vectors, places, runs: n.div_ceil(run), smoother }
    }

    /// The mixed difference of `v` at `i`, along the axes with these `strides`.
    fn difference(v: &[f64], i: usize, strides: &[usize]) -> Option<f64> {
        match strides {
            [] => v.get(i).copied(),
            [stride, rest @ ..] => {
                Some(Self::difference(v, i + stride, rest)? - Self::difference(v, i, rest)?)
            }
        }
    }

    /// At each place, for each of the `lags`.
    fn unlikenesses<const K: usize>(
        &self,
        lags: [usize; K],
        strides: &[usize],
    ) -> impl Iterator<Item = [f64; K]> {
        let entries = self.vectors.iter().flat_map(|v| self.places.iter().map(move |&i| (v, i)));
        entries.filter_map(move |(v, i)| {
            let (here, mut found) = (Self::difference(v, i, strides)?, [0.0; K]);
            for (found, lag) in found.iter_mut().zip(lags) {
                *found = unlikeness(here, Self::difference(v, i + lag, strides)?)?;
            }
            Some(found)
        })
    }

    /// In the smoother vector: the later one may be ruled by its shortest waves.
    fn mean_unlikeness(&self, lag: usize) -> f64 {
        let v = self.smoother;
        mean(self.places.iter().filter_map(|&i| unlikeness(v[i], *v.get(i + lag)?)))
    }

    fn is_dense(&self) -> bool {
        self.places.iter().filter(|&&i| self.smoother[i] != 0.0).count() > self.runs / 2
    }

    /// How far u(`lag`) lies below the nearer of u(`lag` - `step`) and u(`lag` + `step`), in standard errors.
    fn dip(&self, lag: usize, step: usize, strides: &[usize]) -> f64 {
        let (mut sums, mut squares) = ([0.0; 2], [0.0; 2]);
        for [before, at, after] in self.unlikenesses([lag - step, lag, lag + step], strides) {
            for (side, depth) in [before - at, after - at].into_iter().enumerate() {
                (sums[side], squares[side]) = (sums[side] + depth, squares[side] + depth * depth);
            }
        }
        [0, 1]
            .map(|side| sums[side] / squares[side].sqrt().max(f64::MIN_POSITIVE))
            .into_iter()
            .fold(f64::MAX, f64::min)
    }

    /// The period of the entries, if they are more like those a period away than like their neighbours.
    fn components(&self) -> usize {
        let adjacent = self.mean_unlikeness(1);
        let is_period = |&lag: &usize| {
            let is_axis = lag >= LEAST_EXTENT && adjacent < NEIGHBOURLY * self.mean_unlikeness(lag / 2);
            self.mean_unlikeness(lag) < NEIGHBOURLY * adjacent
                && !is_axis
                && self.dip(lag, 1, &[]) > SIGNIFICANT
        };
        let periods = || (2..=MOST_COMPONENTS).filter(is_period);
        periods().min_by(|&a, &b| self.mean_unlikeness(a).total_cmp(&self.mean_unlikeness(b))).map_or(
            1,
            |best| {
                let is_as_good =
                    |&lag: &usize| NEIGHBOURLY * self.mean_unlikeness(lag) <= self.mean_unlikeness(best);
                periods().filter(|lag| best % lag == 0).find(is_as_good).unwrap_or(best)
            },
        )
    }

    fn has_neighbours(&self, stride: usize) -> bool {
        let far = self.vectors[0].len() / stride * 2 / 7 * stride;
        self.mean_unlikeness(stride) <= SMOOTH * self.mean_unlikeness(far) + 0.01
    }

    /// Those of the axes, if so many `others` follow the grid.
    fn strides(&self, components: usize, others: usize) -> Vec<usize> {
        let (length, mut strides) = (self.vectors[0].len() - others, vec![components]);
        let significant = if others == 0 { SIGNIFICANT } else { SIGNIFICANT_AMONG_MANY };
        while strides.len() < MAX_RANK {
            let last = strides[strides.len() - 1];
            let least = if strides.len() == 1 { LEAST_EXTENT } else { 3 };
            let extents = divisors(length / last).filter(|&extent| extent >= least && extent * last < length);
            let dip = |extent: usize| {
                let slant = usize::from(others == 0 && extent >= LEAST_SLANTED_EXTENT);
                let dips =
                    (extent - slant..=extent + slant).map(|near| self.dip(near * last, last, &strides));
                dips.fold(f64::MIN, f64::max)
            };
            // A wave in one vector makes a dip too.
            let is_wave =
                |extent: usize| self.mean_unlikeness(extent * last) > self.mean_unlikeness(extent / 2 * last);
            let extents = extents.filter(|&extent| !is_wave(extent));
            let dips = extents.map(|extent| (extent * last, dip(extent)));
            let dips: Vec<_> = dips.filter(|&(_, dip)| dip > significant).collect();
            let Some(&(clearest, depth)) = dips.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let rivals = dips
                .iter()
                .filter(|&&(stride, dip)| clearest % stride == 0 && dip >= NEARLY_AS_CLEAR * depth);
            strides.extend(rivals.map(|&(stride, _)| stride).min());
        }
        strides
    }
}

fn divisors(number: usize) -> impl Iterator<Item = usize> {
    (1..=number.isqrt())
        .filter(move |small| number % small == 0)
        .flat_map(move |small| [small, number / small])
}
