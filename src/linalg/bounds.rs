//! Bounds on the variables, in the forms that callers keep them.

use super::{BLOCK_ROWS, Split};

static NO_LOWER: [f64; BLOCK_ROWS] = [f64::NEG_INFINITY; BLOCK_ROWS];
static NO_UPPER: [f64; BLOCK_ROWS] = [f64::INFINITY; BLOCK_ROWS];

#[derive(Clone, Copy, Default)]
pub struct Bounds<'a> {
    /// `None`, or minus infinity in a row, is no bound.
    pub lower: Option<&'a [f64]>,
    pub upper: Option<&'a [f64]>,
    /// Which entries count, if not all.
    pub selection: Option<Selection<'a>>,
    /// Whether all the lower bounds are equal, and all the upper ones, as they often are. Every block then
    /// reads the first rows, which stay in cache.
    pub uniform: [bool; 2],
}

/// A code for each variable that says which of its bounds count.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub codes: &'a [i32],
    /// The codes with a lower bound, and those with an upper one. A code may be repeated.
    pub with_lower: [i32; 3],
    pub with_upper: [i32; 3],
}

#[inline(always)]
fn selected(code: i32, with_bound: [i32; 3], bound: f64, otherwise: f64) -> f64 {
    if (code == with_bound[0]) | (code == with_bound[1]) | (code == with_bound[2]) {
        bound
    } else {
        otherwise
    }
}

impl Bounds<'_> {
    /// The lower and upper bound of row i.
    #[inline]
    pub fn at(&self, i: usize) -> (f64, f64) {
        let lower = self.lower.map_or(f64::NEG_INFINITY, |lower| lower[i]);
        let upper = self.upper.map_or(f64::INFINITY, |upper| upper[i]);
        self.selection.map_or((lower, upper), |Selection { codes, with_lower, with_upper }| {
            (
                selected(codes[i], with_lower, lower, f64::NEG_INFINITY),
                selected(codes[i], with_upper, upper, f64::INFINITY),
            )
        })
    }
}

impl Split for Selection<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        let (head, tail) = self.codes.split_at(row);
        (Self { codes: head, ..self }, Self { codes: tail, ..self })
    }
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
    lower: &'a [f64],
    upper: &'a [f64],
    /// A selection that has yet to be applied, and room for the result.
    undecoded: Option<(Selection<'a>, [&'a mut [f64]; 2])>,
}

impl<'a> BlockBounds<'a> {
    pub(super) fn new(bounds: Bounds<'a>, room: [&'a mut [f64]; 2]) -> Self {
        let rows = room[0].len();
        Self {
            lower: bounds.lower.unwrap_or(&NO_LOWER[..rows]),
            upper: bounds.upper.unwrap_or(&NO_UPPER[..rows]),
            undecoded: bounds.selection.map(|selection| (selection, room)),
        }
    }

    /// The lower and upper bounds, infinite where there are none.
    pub fn get(&mut self) -> (&'a [f64], &'a [f64]) {
        if let Some((Selection { codes, with_lower, with_upper }, [lower, upper])) = self.undecoded.take() {
            let [all, any] = common_codes(codes);
            let side = |with_bound: [i32; 3], bounds, none: &'static [f64], room| match all == any {
                true if with_bound.contains(&all) => bounds,
                true => &none[..codes.len()],
                false => decode(codes, with_bound, bounds, none[0], room),
            };
            self.lower = side(with_lower, self.lower, &NO_LOWER, lower);
            self.upper = side(with_upper, self.upper, &NO_UPPER, upper);
        }
        (self.lower, self.upper)
    }
}

/// The bits that all the codes have, and those that any has. They agree if the codes are equal, as they often are.
fn common_codes(codes: &[i32]) -> [i32; 2] {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let (all, any) = codes.iter().fold((!0, 0), |(all, any), code| (all & code, any | code));
            [all, any]
        },
    )
}

fn decode<'a>(
    codes: &[i32],
    with_bound: [i32; 3],
    bounds: &[f64],
    otherwise: f64,
    room: &'a mut [f64],
) -> &'a [f64] {
    let decoded = &mut *room;
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || {
            for ((entry, &code), &bound) in decoded.iter_mut().zip(codes).zip(bounds) {
                *entry = selected(code, with_bound, bound, otherwise);
            }
        },
    );
    room
}
