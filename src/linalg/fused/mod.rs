//! Elementwise loops that BLAS cannot express, vectorised for the processor found at run time.
//!
//! The caller gives the formula for one row.

mod fold;

pub use fold::fold;

use super::BLOCK_ROWS;
use std::array;

/// Replaces each row of `outputs` by `formula(that row, the row of inputs)`.
#[inline]
pub fn map<const O: usize, const I: usize>(
    outputs: [&mut [f64]; O],
    inputs: [&[f64]; I],
    formula: impl Fn([f64; O], [f64; I]) -> [f64; O],
) {
    let rows = outputs[0].len();
    assert!(inputs.iter().all(|v| v.len() == rows) && outputs.iter().all(|v| v.len() == rows));
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || {
            let (mut outputs, formula) = (outputs, formula);
            let outputs: [*mut f64; O] = array::from_fn(|k| outputs[k].as_mut_ptr());
            let inputs: [*const f64; I] = array::from_fn(|k| inputs[k].as_ptr());
            for i in 0..rows {
                // SAFETY: every slice has `rows` entries. Checked indices would keep the loop scalar.
                unsafe {
                    let row = formula(read(outputs.map(|v| v.cast_const()), i), read(inputs, i));
                    (0..O).for_each(|k| *outputs[k].add(i) = row[k]);
                }
            }
        },
    );
}

#[inline(always)]
unsafe fn read<const K: usize>(vectors: [*const f64; K], i: usize) -> [f64; K] {
    let mut row = [0.0; K];
    // SAFETY: the caller keeps i inside every vector.
    (0..K).for_each(|k| row[k] = unsafe { *vectors[k].add(i) });
    row
}

/// The larger of two numbers in one instruction; `a` if either is NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The smaller of two numbers in one instruction; `a` if either is NaN.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// `value` where `condition` holds and zero elsewhere, even if it is NaN there.
#[inline(always)]
pub fn only_if(condition: bool, value: f64) -> f64 {
    if condition { value } else { 0.0 }
}

/// output = formula(inputs), row by row.
#[inline]
pub fn assign<const I: usize>(output: &mut [f64], inputs: [&[f64]; I], formula: impl Fn([f64; I]) -> f64) {
    map([output], inputs, move |_, row| [formula(row)]);
}

/// output = formula(output, inputs), row by row.
#[inline]
pub fn update<const I: usize>(
    output: &mut [f64],
    inputs: [&[f64]; I],
    formula: impl Fn(f64, [f64; I]) -> f64,
) {
    map([output], inputs, move |[old], row| [formula(old, row)]);
}

/// y += alpha x. Not by the BLAS, which rounds the rows that are left over from its groups in another way.
pub fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    update(y, [x], move |y, [x]| y + alpha * x);
}

/// The sums of the terms that `formula` gives.
#[inline]
pub fn sums<const I: usize, const S: usize>(
    inputs: [&[f64]; I],
    formula: impl Fn([f64; I]) -> [f64; S],
) -> [f64; S] {
    fold(inputs, move |row| (formula(row), [])).0
}

/// The largest value of `formula`.
#[inline]
pub fn maximum<const I: usize>(inputs: [&[f64]; I], formula: impl Fn([f64; I]) -> f64) -> f64 {
    fold(inputs, move |row| ([], [formula(row)])).1[0]
}

pub fn max_norm(v: &[f64]) -> f64 {
    maximum([v], |[v]| v.abs())
}

/// wide = `factor` times `floats`.
pub fn widen(floats: &[f32], factor: f64, wide: &mut [f64]) {
    assert_eq!(floats.len(), wide.len());
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || wide.iter_mut().zip(floats).for_each(|(wide, &float)| *wide = factor * f64::from(float)),
    );
}

/// floats = `factor` times `wide`, rounded to the nearest finite float.
pub fn narrow(wide: &[f64], factor: f64, floats: &mut [f32]) {
    assert_eq!(floats.len(), wide.len());
    let rounded = move |wide: f64| smaller(larger(factor * wide, f32::MIN.into()), f32::MAX.into()) as f32;
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || floats.iter_mut().zip(wide).for_each(|(float, &wide)| *float = rounded(wide)),
    );
}

/// The positions of the entries of a block that are not zero. Quick where they are few.
pub fn nonzero(values: &[f64]) -> impl Iterator<Item = usize> {
    let mut words = [0_u64; BLOCK_ROWS / 64];
    assert!(values.len() <= BLOCK_ROWS);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (word, run) in words.iter_mut().zip(values.chunks(64)) {
                *word =
                    run.iter().enumerate().fold(0, |word, (i, &value)| word | u64::from(value != 0.0) << i);
            }
        },
    );
    let (used, mut k) = (values.len().div_ceil(64), 0);
    std::iter::from_fn(move || {
        k += words[k..used].iter().position(|&word| word != 0)?;
        let bit = words[k].trailing_zeros() as usize;
        words[k] &= words[k] - 1;
        Some(64 * k + bit)
    })
}

/// The positions of the entries that pass `test`. Quick where they are few.
pub fn positions(values: &[f64], test: impl Fn(f64) -> bool + Copy) -> impl Iterator<Item = usize> {
    const RUN: usize = 32;
    let occupied = move |run: &[f64]| run.iter().fold(false, |any, &value| any | test(value));
    values.chunks(RUN).enumerate().filter(move |(_, run)| occupied(run)).flat_map(move |(k, run)| {
        run.iter().enumerate().filter(move |(_, value)| test(**value)).map(move |(i, _)| k * RUN + i)
    })
}
