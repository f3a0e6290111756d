//! The orthonormal transform C whose basis is the eigenvectors of the discrete Laplacian on a box.
//!
//! Along an axis it depends on which ends are fixed, that is, have a Dirichlet condition half a cell beyond them:
//!
//! ```text
//! neither    DCT-II     cos(pi (j + 1/2) k / N)
//! the last   DCT-IV     cos(pi (j + 1/2) (k + 1/2) / N)
//! both       DST-II     DCT-II of (-1)^j x, which leaves the highest wavenumber first
//! the first  DST-IV     DCT-IV of (-1)^j x, likewise
//! ```
//!
//! Each is one FFT of length N, of the even entries followed by the odd ones in reverse (Makhoul 1980). A periodic axis
//! has no ends, and takes Hartley's transform, cos + sin of 2 pi j k / N, which is its own inverse. C is real, so one complex
//! FFT serves two lines.

use super::MAX_RANK;
use super::fields::Fields;
use super::pencils::{Arrangement, Array, Decomposition};
use crate::error::Result;
use crate::field::Team;
use crate::linalg::{Buffer, PanelMut, Split, Workers};
use num_complex::Complex64 as Complex;
use rustfft::Fft;
use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::Arc;

/// The lines that are transformed together. Across a slow axis they are four cache lines wide.
const BATCH: usize = 32;

/// Fewer of them if they would hold more cells than this, so that they stay in the level-2 cache.
const BATCH_CELLS: usize = 1 << 15;

/// The conditions at the ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ends {
    /// Whether the first and the last are fixed.
    Fixed([bool; 2]),
    Periodic,
}

/// Those of each axis.
pub type Conditions = [Ends; MAX_RANK];

/// The wavenumber of coefficient `k` along an axis of this `extent`, in radians per cell.
pub fn wavenumber(k: usize, extent: usize, ends: Ends) -> f64 {
    let Ends::Fixed([first, last]) = ends else { return 2.0 * PI * k as f64 / extent as f64 };
    let angle = PI * (k as f64 + if first == last { 0.0 } else { 0.5 }) / extent as f64;
    if first { PI - angle } else { angle }
}

pub struct Transform {
    /// The most that a part of an array has.
    cells: usize,
    axes: Vec<Axis>,
    /// For each thread, a batch of lines and the scratch of the FFT.
    scratches: Vec<Buffer>,
}

struct Axis {
    fft: Arc<dyn Fft<f64>>,
    /// exp(-i pi k / 2N).
    twiddles: Vec<Complex>,
    /// An even number of lines.
    batch: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Forward,
    Back,
}

impl Transform {
    pub fn new(fields: Fields, cells: usize, threads: usize) -> Result<Self> {
        let axis = |&extent: &usize| Axis {
            fft: plan(extent),
            twiddles: (0..extent).map(|k| Complex::cis(-PI * k as f64 / (2 * extent) as f64)).collect(),
            batch: BATCH.min(BATCH_CELLS / extent).min(cells / extent).max(1).next_multiple_of(2),
        };
        let axes = fields.whole[..fields.rank].iter().map(axis).collect();
        let mut transform = Self { cells, axes, scratches: Vec::new() };
        transform.reserve_for(threads).map(|()| transform)
    }

    fn reserve_for(&mut self, threads: usize) -> Result<()> {
        let needs = |axis: &Axis| axis.batch / 2 * axis.line_stride() + axis.fft.get_inplace_scratch_len();
        let scratch = self.axes.iter().map(needs).fold(0, usize::max);
        let batches = self.axes.iter().map(|axis| self.cells.div_ceil(axis.batch * axis.fft.len()));
        for _ in self.scratches.len()..threads.min(batches.fold(1, usize::max)) {
            self.scratches.push(Buffer::new(scratch, 2)?);
        }
        Ok(())
    }

    /// v = C v.
    pub fn forward(&mut self, v: &mut Array, ends: Conditions, parts: &mut Decomposition, team: &mut Team) {
        for (axis, ends) in ends.into_iter().enumerate().take(self.axes.len()) {
            parts.arrange(v, Arrangement::Pencils { axis }, &mut team.ranks);
            self.along(axis, Way::Forward, v, ends, team.workers);
        }
    }

    /// v = C'v.
    pub fn back(&mut self, v: &mut Array, ends: Conditions, parts: &mut Decomposition, team: &mut Team) {
        for axis in (0..self.axes.len()).rev() {
            parts.arrange(v, Arrangement::Pencils { axis }, &mut team.ranks);
            self.along(axis, Way::Back, v, ends[axis], team.workers);
        }
    }

    fn along(&mut self, axis: usize, way: Way, v: &mut Array, ends: Ends, workers: Workers) {
        // The caller may have asked for more threads since. Those that get none stay idle.
        _ = self.reserve_for(workers.count());
        let (extent, stride, v) = (v.fields.extents[axis], v.fields.stride(axis), v.values());
        let (axis, scratches) = (&self.axes[axis], &mut self.scratches[..]);
        match (extent, stride) {
            (1, _) => {}
            (_, 1) => workers.share(scratches, v.chunks_mut(axis.batch * extent), |scratch, lines| {
                axis.transform(way, ends, &mut Consecutive { lines, extent }, scratch)
            }),
            _ => {
                let slabs =
                    v.chunks_mut(extent * stride).map(|slab| PanelMut::new(slab, stride, extent, stride));
                let batches = slabs.flat_map(|slab| Interleaved::batches(slab, axis.batch));
                workers.share(scratches, batches, |scratch, mut lines| {
                    axis.transform(way, ends, &mut lines, scratch)
                });
            }
        }
    }
}

/// RustFFT's general planner would also compile its scalar algorithms, which takes half as long again. So an x86
/// processor without AVX gets the two that serve for any length.
#[cfg(target_arch = "x86_64")]
fn plan(length: usize) -> Arc<dyn Fft<f64>> {
    match rustfft::FftPlannerAvx::new() {
        Ok(mut planner) => planner.plan_fft_forward(length),
        Err(()) => plan_without_avx(length),
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) fn plan_without_avx(length: usize) -> Arc<dyn Fft<f64>> {
    use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
    let inner = Radix4::new((2 * length - 1).next_power_of_two(), rustfft::FftDirection::Forward);
    Arc::new(BluesteinsAlgorithm::new(length, Arc::new(inner)))
}

#[cfg(not(target_arch = "x86_64"))]
fn plan(length: usize) -> Arc<dyn Fft<f64>> {
    rustfft::FftPlanner::new().plan_fft_forward(length)
}

impl Axis {
    /// A cache line more than the extent, or lines whose length is a power of two would share their cache sets.
    fn line_stride(&self) -> usize {
        self.fft.len().next_multiple_of(4) + 4
    }

    fn transform(&self, way: Way, ends: Ends, lines: &mut impl Lines, scratch: &mut [f64]) {
        let (pairs, scratch) =
            bytemuck::cast_slice_mut(scratch).split_at_mut(lines.count().div_ceil(2) * self.line_stride());
        match ends {
            Ends::Fixed(fixed) => self.cosine_transform(way, fixed, lines, [pairs, scratch]),
            Ends::Periodic => self.hartley_transform(lines, [pairs, scratch]),
        }
    }

    fn hartley_transform(&self, lines: &mut impl Lines, [pairs, scratch]: [&mut [Complex]; 2]) {
        let (n, stride) = (self.fft.len(), self.line_stride());
        let (w, in_place) = (Complex::new(0.5, 0.5) / (n as f64).sqrt(), |k: usize| (k, 1.0));
        lines.read(pairs, stride, in_place);
        for z in pairs.chunks_exact_mut(stride).map(|z| &mut z[..n]) {
            self.fft.process_with_scratch(z, scratch);
            for (k, mirror) in (0..=n / 2).map(|k| (k, (n - k) % n)) {
                (z[k], z[mirror]) = (w * z[k] + w.conj() * z[mirror], w * z[mirror] + w.conj() * z[k]);
            }
        }
        lines.write(pairs, stride, in_place);
    }

    fn cosine_transform(
        &self,
        way: Way,
        [first, last]: [bool; 2],
        lines: &mut impl Lines,
        [pairs, scratch]: [&mut [Complex]; 2],
    ) {
        let (n, stride, fourth_type) = (self.fft.len(), self.line_stride(), first != last);
        let odd_sign = if first == fourth_type { 1.0 } else { -1.0 };
        let cells = move |j: usize| if j & 1 == 0 { (j / 2, 1.0) } else { (n - 1 - j / 2, odd_sign) };
        let coefficients = |k: usize| (k, 1.0);

        match way {
            Way::Forward => lines.read(pairs, stride, cells),
            Way::Back => lines.read(pairs, stride, coefficients),
        }
        for z in pairs.chunks_exact_mut(stride).map(|z| &mut z[..n]) {
            match way {
                Way::Forward if fourth_type => self.shift_half_a_wave(z),
                Way::Forward => {}
                Way::Back => self.combine_mirrors(z, fourth_type, |w, x, mirror| {
                    [w * (x + times_i(mirror)), w.conj() * (x - times_i(mirror))]
                }),
            }
            self.fft.process_with_scratch(z, scratch);
            match way {
                Way::Forward => self.combine_mirrors(z, fourth_type, |w, z, mirror| {
                    let (u, v) = (w * z, w.conj() * mirror);
                    [u + v, times_i(u - v)]
                }),
                Way::Back if fourth_type => self.shift_half_a_wave(z),
                Way::Back => {}
            }
        }
        match way {
            Way::Forward => lines.write(pairs, stride, coefficients),
            Way::Back => lines.write(pairs, stride, cells),
        }
    }

    /// Multiplies by exp(-i pi j / N), so that the FFT gives the wavenumbers k + 1/2.
    fn shift_half_a_wave(&self, z: &mut [Complex]) {
        z.iter_mut().zip(&self.twiddles).for_each(|(z, w)| *z *= w * w);
    }

    /// Replaces the entries of each wavenumber and of its negative by `formula(w, one, other)`, where w is the twiddle
    /// over sqrt(2N).
    #[inline(always)]
    fn combine_mirrors(
        &self,
        z: &mut [Complex],
        fourth_type: bool,
        formula: impl Fn(Complex, Complex, Complex) -> [Complex; 2],
    ) {
        let n = z.len() as f64;
        let (first, shift) = if fourth_type { (0, Complex::cis(-PI / (4.0 * n))) } else { (1, Complex::ONE) };
        let (scale, half) = (shift * FRAC_1_SQRT_2 / n.sqrt(), (z.len() - first) / 2);
        let (constant, rest) = z.split_at_mut(first);
        let (low, rest) = rest.split_at_mut(half);
        let (middle, high) = rest.split_at_mut(rest.len() - half);
        constant.iter_mut().chain(middle).for_each(|z| *z /= n.sqrt());
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((low, high), w) in low.iter_mut().zip(high.iter_mut().rev()).zip(&self.twiddles[first..])
                {
                    [*low, *high] = formula(scale * w, *low, *high);
                }
            },
        );
    }
}

fn times_i(z: Complex) -> Complex {
    Complex::new(-z.im, z.re)
}

/// A batch of lines of the array. Line 2p is the real part of pair p, and line 2p + 1 is its imaginary part.
/// `place(j)` gives the position of entry j in a pair, and its sign.
trait Lines {
    fn count(&self) -> usize;
    fn read(&self, pairs: &mut [Complex], stride: usize, place: impl Fn(usize) -> (usize, f64));
    fn write(&mut self, pairs: &[Complex], stride: usize, place: impl Fn(usize) -> (usize, f64));
}

/// Lines along the fastest axis.
struct Consecutive<'a> {
    lines: &'a mut [f64],
    extent: usize,
}

impl Lines for Consecutive<'_> {
    fn count(&self) -> usize {
        self.lines.len() / self.extent
    }

    fn read(&self, pairs: &mut [Complex], stride: usize, place: impl Fn(usize) -> (usize, f64)) {
        for (two, z) in self.lines.chunks(2 * self.extent).zip(pairs.chunks_exact_mut(stride)) {
            let (re, im) = two.split_at(self.extent);
            for (j, &re) in re.iter().enumerate() {
                let (position, sign) = place(j);
                z[position] = sign * Complex::new(re, im.get(j).copied().unwrap_or(0.0));
            }
        }
    }

    fn write(&mut self, pairs: &[Complex], stride: usize, place: impl Fn(usize) -> (usize, f64)) {
        for (two, z) in self.lines.chunks_mut(2 * self.extent).zip(pairs.chunks_exact(stride)) {
            let (re, im) = two.split_at_mut(self.extent);
            for (j, re) in re.iter_mut().enumerate() {
                let (position, sign) = place(j);
                let z = sign * z[position];
                *re = z.re;
                im.get_mut(j).into_iter().for_each(|im| *im = z.im);
            }
        }
    }
}

/// Lines along a slower axis: the rows of a panel.
struct Interleaved<'a>(PanelMut<'a>);

impl<'a> Interleaved<'a> {
    fn batches(mut rest: PanelMut<'a>, batch: usize) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (height, lines) =
                (rest.view().height().min(batch), std::mem::replace(&mut rest, PanelMut::empty(0)));
            let first;
            (first, rest) = lines.split(height);
            (height > 0).then_some(Self(first))
        })
    }
}

impl Lines for Interleaved<'_> {
    fn count(&self) -> usize {
        self.0.view().height()
    }

    fn read(&self, pairs: &mut [Complex], stride: usize, place: impl Fn(usize) -> (usize, f64)) {
        for j in 0..self.0.view().width() {
            let ((position, sign), entries) = (place(j), self.0.column(j).chunks_exact(2));
            if let [last] = *entries.remainder() {
                pairs[entries.len() * stride + position] = Complex::from(sign * last);
            }
            for (p, two) in entries.enumerate() {
                pairs[p * stride + position] = sign * Complex::new(two[0], two[1]);
            }
        }
    }

    fn write(&mut self, pairs: &[Complex], stride: usize, place: impl Fn(usize) -> (usize, f64)) {
        let whole_pairs = self.count() / 2;
        for j in 0..self.0.view().width() {
            let ((position, sign), mut entries) = (place(j), self.0.column_mut(j).chunks_exact_mut(2));
            for (p, two) in entries.by_ref().enumerate() {
                let z = sign * pairs[p * stride + position];
                two.copy_from_slice(&[z.re, z.im]);
            }
            if let [last] = entries.into_remainder() {
                *last = sign * pairs[whole_pairs * stride + position].re;
            }
        }
    }
}
