//! Sums and maxima of a formula over the rows of a block.
//!
//! Sums are kept in a fixed number of lanes, so their rounding is the same on every processor.

use super::{larger, read};
use pulp::{Arch, Simd, WithSimd};
use std::array;

/// Up to this many totals have 16 lanes each. More have 8, so that they too stay in registers.
const FEW_TOTALS: usize = 4;

/// The sums and the maxima over all rows of the terms that `formula` gives. Maxima pass over NaN.
#[inline]
pub fn fold<const I: usize, const S: usize, const M: usize>(
    inputs: [&[f64]; I],
    formula: impl Fn([f64; I]) -> ([f64; S], [f64; M]),
) -> ([f64; S], [f64; M]) {
    assert!(inputs.iter().all(|v| v.len() == inputs[0].len()));
    if const { S + M <= FEW_TOTALS } {
        Arch::new().dispatch(Fold::<_, I, 16> { inputs, formula })
    } else {
        Arch::new().dispatch(Fold::<_, I, 8> { inputs, formula })
    }
}

/// A fold in L lanes. The inputs are equally long.
struct Fold<'a, F, const I: usize, const L: usize> {
    inputs: [&'a [f64]; I],
    formula: F,
}

impl<F, const I: usize, const L: usize, const S: usize, const M: usize> WithSimd for Fold<'_, F, I, L>
where
    F: Fn([f64; I]) -> ([f64; S], [f64; M]),
{
    type Output = ([f64; S], [f64; M]);

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> Self::Output {
        let (rows, formula) = (self.inputs[0].len(), self.formula);
        let inputs: [*const f64; I] = array::from_fn(|k| self.inputs[k].as_ptr());
        let (mut lanes, mut start) = (Lanes::<S, M, L>::EMPTY, 0);
        while start + L <= rows {
            let mut new = Lanes::<S, M, L>::EMPTY;
            for lane in 0..L {
                // SAFETY: the row is below `rows`.
                let (terms, candidates) = formula(unsafe { read(inputs, start + lane) });
                (0..S).for_each(|k| new.sums[k][lane] = terms[k]);
                (0..M).for_each(|k| new.maxima[k][lane] = candidates[k]);
            }
            lanes.accumulate(simd, &new);
            start += L;
        }
        let (mut sums, mut maxima) = lanes.totals();
        for i in start..rows {
            // SAFETY: the row is below `rows`.
            let (terms, candidates) = formula(unsafe { read(inputs, i) });
            (0..S).for_each(|k| sums[k] += terms[k]);
            (0..M).for_each(|k| maxima[k] = larger(maxima[k], candidates[k]));
        }
        (sums, maxima)
    }
}

/// S sums and M maxima, each in L parts.
struct Lanes<const S: usize, const M: usize, const L: usize> {
    sums: [[f64; L]; S],
    maxima: [[f64; L]; M],
}

impl<const S: usize, const M: usize, const L: usize> Lanes<S, M, L> {
    const EMPTY: Self = Self { sums: [[0.0; L]; S], maxima: [[f64::NEG_INFINITY; L]; M] };

    /// The additions are written in vectors, since the compiler would leave plain sums scalar.
    #[inline(always)]
    fn accumulate<V: Simd>(&mut self, simd: V, new: &Self) {
        for k in 0..S {
            let (sums, terms) = (V::as_mut_simd_f64s(&mut self.sums[k]).0, V::as_simd_f64s(&new.sums[k]).0);
            for (sum, &term) in sums.iter_mut().zip(terms) {
                *sum = simd.add_f64s(*sum, term);
            }
        }
        for k in 0..M {
            let maxima = V::as_mut_simd_f64s(&mut self.maxima[k]).0;
            for (most, &other) in maxima.iter_mut().zip(V::as_simd_f64s(&new.maxima[k]).0) {
                *most = simd.select_f64s(simd.greater_than_f64s(other, *most), other, *most);
            }
        }
    }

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
    for half in [8, 4, 2, 1] {
        if half < L {
            (0..half).for_each(|lane| lanes[lane] = combine(lanes[lane], lanes[lane + half]));
        }
    }
    lanes[0]
}
