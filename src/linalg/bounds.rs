//! Bounds on the variables, in the forms that callers keep them.

use super::{BLOCK_ROWS, Split};

static NO_LOWER: [f64; BLOCK_ROWS] = [f64::NEG_INFINITY; BLOCK_ROWS];
static NO_UPPER: [f64; BLOCK_ROWS] = [f64::INFINITY; BLOCK_ROWS];

#[derive(Clone, Copy, Default)]
pub struct Bounds<'a> {
    /// `None`, or minus infinity in a row, is no bound.
    pub lower: Option<&'a [f64]>,
    pub upper: Option<&'a [f64]>,
    /// Which entries count, as L-BFGS-B codes it: 0 neither, 1 lower, 2 both, 3 upper.
    pub selection: Option<&'a [i32]>,
    /// Whether all the lower bounds are equal, and all the upper ones, as they often are. Every block then
    /// reads the first rows, which stay in cache.
    pub uniform: [bool; 2],
}

impl Bounds<'_> {
    /// The lower and upper bound of row i.
    pub fn at(&self, i: usize) -> (f64, f64) {
        let code = self.selection.map_or(2, |codes| codes[i]);
        let lower = self.lower.map_or(f64::NEG_INFINITY, |lower| selected_lower(code, lower[i]));
        (lower, self.upper.map_or(f64::INFINITY, |upper| selected_upper(code, upper[i])))
    }
}

#[inline(always)]
fn selected_lower(code: i32, bound: f64) -> f64 {
    if (code == 1) | (code == 2) { bound } else { f64::NEG_INFINITY }
}

#[inline(always)]
fn selected_upper(code: i32, bound: f64) -> f64 {
    if code >= 2 { bound } else { f64::INFINITY }
}

impl<'a> Split for Bounds<'a> {
    fn split(self, row: usize) -> (Self, Self) {
        let side = |side: Option<&'a [f64]>, uniform: bool| match side {
            Some(rows) if uniform => (Some(&rows[..row]), Some(&rows[..rows.len() - row])),
            _ => side.split(row),
        };
        let (lower, upper) = (side(self.lower, self.uniform[0]), side(self.upper, self.uniform[1]));
        let selection = self.selection.split(row);
        (
            Self { lower: lower.0, upper: upper.0, selection: selection.0, ..self },
            Self { lower: lower.1, upper: upper.1, selection: selection.1, ..self },
        )
    }
}

/// The bounds of one block. They cost memory traffic only if they are asked for.
pub struct BlockBounds<'a> {
    pub(super) source: Bounds<'a>,
    pub(super) decoded: [&'a mut [f64]; 2],
}

impl BlockBounds<'_> {
    /// The lower and upper bounds, infinite where there are none.
    pub fn get(&mut self) -> (&[f64], &[f64]) {
        let [decoded_lower, decoded_upper] = &mut self.decoded;
        let lower = self.source.lower.unwrap_or(&NO_LOWER[..decoded_lower.len()]);
        let upper = self.source.upper.unwrap_or(&NO_UPPER[..decoded_upper.len()]);
        let Some(codes) = self.source.selection else { return (lower, upper) };
        decode(codes, lower, decoded_lower, selected_lower);
        decode(codes, upper, decoded_upper, selected_upper);
        (decoded_lower, decoded_upper)
    }
}

fn decode(codes: &[i32], bounds: &[f64], decoded: &mut [f64], select: impl Fn(i32, f64) -> f64) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for ((entry, &code), &bound) in decoded.iter_mut().zip(codes).zip(bounds) {
                *entry = select(code, bound);
            }
        },
    );
}
