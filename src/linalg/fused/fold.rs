//! Sums and maxima of a formula over the rows of a block.
//!
//! Sums are kept in a fixed number of lanes, so their rounding is the same on every processor.

use super::{larger, read};
use pulp::{Arch, Simd, WithSimd};
use std::array;

/// So few totals stay in registers. More do better in memory, with more lanes.
const FEW_TOTALS: usize = 4;
const REGISTER_LANES: usize = 16;
const MEMORY_LANES: usize = 32;

/// The sums and the maxima over all rows of the terms that `formula` gives. Maxima pass over NaN.
#[inline]
pub fn fold<const I: usize, const S: usize, const M: usize>(
    inputs: [&[f64]; I],
    formula: impl Fn([f64; I]) -> ([f64; S], [f64; M]),
) -> ([f64; S], [f64; M]) {
    assert!(inputs.iter().all(|v| v.len() == inputs[0].len()));
    Arch::new().dispatch(Fold { inputs, formula })
}

/// The inputs are equally long.
struct Fold<'a, F, const I: usize> {
    inputs: [&'a [f64]; I],
    formula: F,
}

impl<F, const I: usize, const S: usize, const M: usize> WithSimd for Fold<'_, F, I>
where
    F: Fn([f64; I]) -> ([f64; S], [f64; M]),
{
    type Output = ([f64; S], [f64; M]);

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> Self::Output {
        let (rows, formula) = (self.inputs[0].len(), self.formula);
        let inputs: [*const f64; I] = array::from_fn(|k| self.inputs[k].as_ptr());
        if const { S + M <= FEW_TOTALS } {
            in_registers(
                simd,
                rows,
                #[inline(always)]
                // SAFETY: i stays below `rows`.
                |i| formula(unsafe { read(inputs, i) }),
            )
        } else {
            in_memory(
                rows,
                #[inline(always)]
                // SAFETY: i stays below `rows`.
                |i| formula(unsafe { read(inputs, i) }),
            )
        }
    }
}

/// The additions are written in vectors, since the compiler would leave plain sums scalar.
#[inline(always)]
fn in_registers<V: Simd, const S: usize, const M: usize>(
    simd: V,
    rows: usize,
    terms: impl Fn(usize) -> ([f64; S], [f64; M]),
) -> ([f64; S], [f64; M]) {
    let (mut lanes, mut start) = (Lanes::<S, M, REGISTER_LANES>::EMPTY, 0);
    while start + REGISTER_LANES <= rows {
        let mut new = Lanes::<S, M, REGISTER_LANES>::EMPTY;
        for lane in 0..REGISTER_LANES {
            let (terms, candidates) = terms(start + lane);
            (0..S).for_each(|k| new.sums[k][lane] = terms[k]);
            (0..M).for_each(|k| new.maxima[k][lane] = candidates[k]);
        }
        for k in 0..S {
            for (sum, &term) in
                V::as_mut_simd_f64s(&mut lanes.sums[k]).0.iter_mut().zip(V::as_simd_f64s(&new.sums[k]).0)
            {
                *sum = simd.add_f64s(*sum, term);
            }
        }
        for k in 0..M {
            for (most, &other) in
                V::as_mut_simd_f64s(&mut lanes.maxima[k]).0.iter_mut().zip(V::as_simd_f64s(&new.maxima[k]).0)
            {
                *most = simd.select_f64s(simd.greater_than_f64s(other, *most), other, *most);
            }
        }
        start += REGISTER_LANES;
    }
    let (mut sums, mut maxima) = lanes.totals();
    for i in start..rows {
        let (terms, candidates) = terms(i);
        (0..S).for_each(|k| sums[k] += terms[k]);
        (0..M).for_each(|k| maxima[k] = larger(maxima[k], candidates[k]));
    }
    (sums, maxima)
}

/// The compiler vectorises the loop over the lanes.
#[inline(always)]
fn in_memory<const S: usize, const M: usize>(
    rows: usize,
    terms: impl Fn(usize) -> ([f64; S], [f64; M]),
) -> ([f64; S], [f64; M]) {
    let mut lanes = Lanes::<S, M, MEMORY_LANES>::EMPTY;
    for start in (0..rows).step_by(MEMORY_LANES) {
        for lane in 0..MEMORY_LANES.min(rows - start) {
            let (terms, candidates) = terms(start + lane);
            (0..S).for_each(|k| lanes.sums[k][lane] += terms[k]);
            // With `larger` this would become a masked store, which is slow.
            (0..M).for_each(|k| lanes.maxima[k][lane] = lanes.maxima[k][lane].max(candidates[k]));
        }
    }
    lanes.totals()
}

/// S sums and M maxima, each in L parts.
struct Lanes<const S: usize, const M: usize, const L: usize> {
    sums: [[f64; L]; S],
    maxima: [[f64; L]; M],
}

impl<const S: usize, const M: usize, const L: usize> Lanes<S, M, L> {
    const EMPTY: Self = Self { sums: [[0.0; L]; S], maxima: [[f64::NEG_INFINITY; L]; M] };

    #[inline(always)]
    fn totals(&self) -> ([f64; S], [f64; M]) {
        let mut totals = ([0.0; S], [0.0; M]);
        // An iterator over the lanes would have the loop that fills them check that they overlap no input.
        (0..S).for_each(|k| totals.0[k] = merge(self.sums[k], |a, b| a + b));
        (0..M).for_each(|k| totals.1[k] = merge(self.maxima[k], larger));
        totals
    }
}

#[inline(always)]
fn merge<const L: usize>(mut lanes: [f64; L], combine: impl Fn(f64, f64) -> f64) -> f64 {
    for half in [16, 8, 4, 2, 1] {
        if half < L {
            (0..half).for_each(|lane| lanes[lane] = combine(lanes[lane], lanes[lane + half]));
        }
    }
    lanes[0]
}
