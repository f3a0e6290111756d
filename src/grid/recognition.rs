//! Finds a grid from two vectors of the variables, such as two gradients.
//!
//! The axes are found in turn, the fastest first, by two signs of the stride of the next one. A smooth field has a *seam*
//! wherever one line ends and the next begins. In a rough one, the unlikeness u(d) of entries that lie d apart *dips* at
//! the stride; the differences along the axes that are already known make that dip sharper, and are used in place of the
//! values. All means are over a sample, so the work does not grow with n beyond one pass.

use super::{Grid, MAX_RANK};

const SAMPLE: usize = 2048;
const SEAM_SAMPLE: usize = 256;

/// Of the logarithm of the bend at a seam over that beside it: the most that one place counts, and the least mean. Where
/// there is no seam, it scatters by about 1.
const CLEAREST_SEAM: f64 = 5.0;
const FAINTEST_SEAM: f64 = 0.5;

/// A gradient may have a boundary layer, so a seam is also compared with the cells that lie this far from it. A smooth
/// field may bend less there too, so the logarithm is reduced by so much.
const BEYOND_BOUNDARY: usize = 4;
const ACROSS_BOUNDARY: f64 = 1.5;

/// A sign must be this many standard errors strong. With variables left over there are many more strides to
/// try, and so more signs by chance.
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
    let mut strides = vec![sample.components()];
    while strides.len() <= MAX_RANK {
        let Some(stride) = sample.next_stride(&strides) else { break };
        strides.push(stride);
    }
    let last = *strides.last()?;
    let (others, layers) = (n % last, n / last);
    let are_fields = layers < LEAST_EXTENT || strides.len() > MAX_RANK;
    let size = if strides.len() > 1 && are_fields {
        strides.pop()?
    } else {
        (n - others) / fields(vectors, n - others, last)
    };
    if strides.len() == 1
        && !((line_will_do || sample.is_dense(sample.smoother)) && sample.has_neighbours(strides[0]))
    {
        return None;
    }
    grid(&strides, size, n, others)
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

/// Knuth's multiplicative hash.
fn scattered(number: usize) -> usize {
    ((number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as usize
}

fn significant(are_few: bool) -> f64 {
    if are_few { SIGNIFICANT } else { SIGNIFICANT_AMONG_MANY }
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
        // One from each of many runs, at a place that favours no stride.
        let run = n.div_ceil(SAMPLE).max(1);
        let in_run = |first: usize| {
            let end = n.min(first + run);
            let middle = first + scattered(first) % (end - first);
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
        // Two fields are large in the same places, but their signs and differences may have nothing in common.
        let by_size = (MOST_FIELDS + 1) * lags[K / 2] > self.vectors[0].len();
        let strides = if by_size { &[] } else { strides };
        let entries = self.vectors.iter().flat_map(|v| self.places.iter().map(move |&i| (v, i)));
        entries.filter_map(move |(v, i)| {
            let (here, mut found) = (Self::difference(v, i, strides)?, [0.0; K]);
            for (found, lag) in found.iter_mut().zip(lags) {
                let there = Self::difference(v, i + lag, strides)?;
                *found =
                    if by_size { unlikeness(here.abs(), there.abs())? } else { unlikeness(here, there)? };
            }
            Some(found)
        })
    }

    /// In the smoother vector: the later one may be ruled by its shortest waves.
    fn mean_unlikeness(&self, lag: usize) -> f64 {
        let v = self.smoother;
        mean(self.places.iter().filter_map(|&i| unlikeness(v[i], *v.get(i + lag)?)))
    }

    fn is_dense(&self, v: &[f64]) -> bool {
        self.places.iter().filter(|&&i| v[i] != 0.0).count() > self.runs / 2
    }

    /// How far u(`lag`) lies below the nearer of u(`lag` - `step`) and u(`lag` + `step`), in standard errors. The
    /// two vectors are so alike that they count as one.
    fn dip(&self, lag: usize, step: usize, strides: &[usize]) -> f64 {
        let (mut sums, mut squares) = ([0.0; 2], [0.0; 2]);
        for [before, at, after] in self.unlikenesses([lag - step, lag, lag + step], strides) {
            for (side, depth) in [before - at, after - at].into_iter().enumerate() {
                (sums[side], squares[side]) = (sums[side] + depth, squares[side] + depth * depth);
            }
        }
        [0, 1]
            .map(|side| sums[side] / (2.0 * squares[side]).sqrt().max(f64::MIN_POSITIVE))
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
                // The best may be the stride of a short first axis.
                let is_as_good = |&lag: &usize| {
                    best / lag >= LEAST_EXTENT
                        || NEIGHBOURLY * self.mean_unlikeness(lag) <= self.mean_unlikeness(best)
                };
                periods().filter(|lag| best % lag == 0).find(is_as_good).unwrap_or(best)
            },
        )
    }

    fn has_neighbours(&self, stride: usize) -> bool {
        let far = self.vectors[0].len() / stride * 2 / 7 * stride;
        self.mean_unlikeness(stride) <= SMOOTH * self.mean_unlikeness(far) + 0.01
    }

    /// If the vectors bend more where lines of `extent` cells, `step` apart, would end than inside them: by how many
    /// standard errors. Ends that lines of a `longer` extent have too are left out.
    fn seam(&self, extent: usize, step: usize, longer: Option<usize>) -> Option<f64> {
        let cells = self.vectors[0].len() / step;
        let (crossings, inside) = ((cells / extent - 1) * step, BEYOND_BOUNDARY.min((extent - 1) / 2) * step);
        let run = crossings.div_ceil(SEAM_SAMPLE).max(1);
        let (mut sums, mut count) = ([0.0; 2], 0.0);
        for first in (0..crossings).step_by(run) {
            let crossing = first + scattered(first) % run.min(crossings - first);
            let cell = (crossing / step + 1) * extent;
            let start = cell * step + crossing % step;
            for v in self.vectors.iter().filter(|_| longer.is_none_or(|longer| cell % longer != 0)) {
                let bend = |i: usize| (v[i - step] - 2.0 * v[i] + v[i + step]).abs();
                let both = |away: usize| bend(start - step - away) + bend(start + away);
                for (sum, away) in sums.iter_mut().zip([step, inside]) {
                    let log = libm::log(both(0) / both(away));
                    // A flat place counts as one without a seam.
                    *sum += if log.is_nan() { 0.0 } else { log.clamp(-CLEAREST_SEAM, CLEAREST_SEAM) };
                }
                count += 1.0;
            }
        }
        let sum = sums[0].max(sums[1] - ACROSS_BOUNDARY * count);
        let errors = sum / f64::sqrt(count);
        (sum > FAINTEST_SEAM * count && errors > significant(cells % extent == 0)).then_some(errors)
    }

    /// That of the axis after those with these `strides`.
    fn next_stride(&self, strides: &[usize]) -> Option<usize> {
        let (n, last) = (self.vectors[0].len(), *strides.last()?);
        let least = if strides.len() == 1 { LEAST_EXTENT } else { 3 };
        let lengths = (n % last..=MOST_OTHERS.min(n / 16)).step_by(last).map(|others| n - others);
        let mut extents: Vec<_> = lengths.flat_map(|length| divisors(length / last)).collect();
        extents.retain(|&extent| extent >= least && 2 * extent * last <= n);
        extents.sort_unstable();
        extents.dedup();
        let (whole, with_others): (Vec<_>, Vec<_>) =
            extents.iter().partition(|&&extent| n / last % extent == 0);
        let by_dips =
            || self.by_dips(&whole, strides, true).or_else(|| self.by_dips(&with_others, strides, false));
        let extent = match self.by_seams(&extents, last) {
            // A periodic axis has faint seams, and the next may have clear ones.
            Some(extent) => {
                extents.retain(|&part| part < extent && extent % part == 0);
                self.by_dips(&extents, strides, true).unwrap_or(extent)
            }
            None => by_dips()?,
        };
        Some(extent * last)
    }

    /// The multiples of an extent have seams too, and may have the clearest. So that gives way to each of its divisors
    /// that has seams of its own. The `extents` are in rising order.
    fn by_seams(&self, extents: &[usize], step: usize) -> Option<usize> {
        // In an empty field a line of data would pass for a seam.
        self.vectors.iter().all(|v| self.is_dense(v)).then_some(())?;
        let seams = extents.iter().filter_map(|&extent| Some((extent, self.seam(extent, step, None)?)));
        let (clearest, _) = seams.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(extents.iter().rfold(clearest, |longer, &extent| {
            if longer % extent == 0 && self.seam(extent, step, Some(longer)).is_some() {
                extent
            } else {
                longer
            }
        }))
    }

    fn by_dips(&self, extents: &[usize], strides: &[usize], are_few: bool) -> Option<usize> {
        let last = *strides.last()?;
        let dip = |extent: usize| {
            let slant = usize::from(are_few && extent >= LEAST_SLANTED_EXTENT);
            let dips = (extent - slant..=extent + slant).map(|near| self.dip(near * last, last, strides));
            dips.fold(f64::MIN, f64::max)
        };
        // A wave in one vector makes a dip too.
        let is_wave =
            |extent: usize| self.mean_unlikeness(extent * last) > self.mean_unlikeness(extent / 2 * last);
        let dips = extents.iter().filter(|&&extent| !is_wave(extent)).map(|&extent| (extent, dip(extent)));
        let dips: Vec<_> = dips.filter(|&(_, dip)| dip > significant(are_few)).collect();
        let &(clearest, depth) = dips.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let rivals =
            dips.iter().filter(|&&(extent, dip)| clearest % extent == 0 && dip >= NEARLY_AS_CLEAR * depth);
        rivals.map(|&(extent, _)| extent).min()
    }
}

fn divisors(number: usize) -> impl Iterator<Item = usize> {
    (1..=number.isqrt())
        .filter(move |small| number % small == 0)
        .flat_map(move |small| [small, number / small])
}
