//! L-BFGS in the caller's inner product, with the initial matrices of Gilbert and Lemaréchal 1989.
//!
//! The core's iteration takes its products block by block, and keeps m² of them. Here each must go through `prosca`, and
//! `dz` has room for none. So this is the two-loop recursion (Nocedal 1980), on pairs that are scaled to <y, s> = 1.

use super::product::Product;
use varmet::linalg::{BlockedVectors, CallerArray, Layout, Vectors, axpy, fused};
use varmet::methods::path::{Measurement, Slopes, TrialStep};
use varmet::methods::{Direction, HistoryStats, Iterate, Method, Plan, Step};

/// What stands for an entry of the diagonal that rounding has left no longer positive.
const LEAST_ENTRY: f64 = 1e-20;

/// Which of the m slots hold pairs. Slot j has s in column j of the history, and y in column m + j.
#[derive(Clone, Copy)]
pub struct Slots {
    m: usize,
    oldest: usize,
    len: usize,
}

impl Slots {
    pub fn empty(m: usize) -> Self {
        Self { m, oldest: 0, len: 0 }
    }

    /// From `iz(4:5)`; `None` if they are out of range.
    pub fn from_indices(m: usize, indices: [i32; 2]) -> Option<Self> {
        let [oldest, newest] =
            indices.map(|index| (1..=m as i32).contains(&index).then(|| index as usize - 1));
        let len = if indices[1] == 0 { 0 } else { (newest? + m - oldest?) % m + 1 };
        Some(Self { m, oldest: oldest?, len })
    }

    /// `iz(4:5)`.
    pub fn indices(self) -> [i32; 2] {
        [self.oldest + 1, self.newest().map_or(0, |slot| slot + 1)].map(|index| index as i32)
    }

    /// The slot of the next pair. During a search it holds none.
    pub fn next(self) -> usize {
        (self.oldest + self.len) % self.m
    }

    fn newest(self) -> Option<usize> {
        self.oldest_first().next_back()
    }

    fn oldest_first(self) -> impl DoubleEndedIterator<Item = usize> {
        (self.oldest..self.oldest + self.len).map(move |slot| slot % self.m)
    }

    fn vacate_next(&mut self) {
        if self.len == self.m {
            (self.oldest, self.len) = ((self.oldest + 1) % self.m, self.len - 1);
        }
    }
}

pub struct TwoLoop {
    product: Product,
    pub slots: Slots,
    /// Whether H0 is the diagonal D in the workspace's extra vector, in the orthonormal coordinates.
    has_diagonal: bool,
    /// `df1`, which scales a direction that has no pairs to go by.
    expected_decrease: f64,
    /// The factor of H0 in the last direction.
    scale: f64,
}
// The slots are kept in `iz`.
varmet::saved_state!(TwoLoop {});

impl TwoLoop {
    pub fn new(product: Product, slots: Slots, has_diagonal: bool, expected_decrease: f64) -> Self {
        Self { product, slots, has_diagonal, expected_decrease, scale: 1.0 }
    }

    /// s is the step that was asked for, whatever the caller has made of x.
    fn store_pair(&mut self, whole: &mut Vectors, g: &[f64], step: &Step) {
        let (slot, length, scale) = (self.slots.next(), step.length, step.curvature().sqrt().recip());
        self.slots.len += 1;
        let pair = whole.history.columns_mut([slot, self.slots.m + slot]);
        fused::map(pair, [whole.d, whole.g, g], |_, [d, g, next_g]| {
            [scale * length * d, scale * (next_g - g)]
        });
        if self.has_diagonal {
            self.update_diagonal(whole, slot);
        }
    }

    /// Scales D so that y'Dy = y's, and then makes 1/D the diagonal of the BFGS update of diag(1/D):
    ///
    /// ```text
    /// 1/D+ = (y'Dy) (1/D - (s/D)² / s'D^-1 s) + y²
    /// ```
    ///
    /// It overwrites the iterate and the direction.
    fn update_diagonal(&self, whole: &mut Vectors, slot: usize) {
        let Vectors { x: inverse_d_s, g: d_y, d: scratch, history, extra, .. } = whole;
        let (product, diagonal) = (self.product, extra.column_mut(0));
        let mut form = |v: &[f64], weighted: &mut [f64], weigh: fn(f64, [f64; 1]) -> f64| {
            product.to_coordinates(v, weighted);
            fused::update(weighted, [diagonal], weigh);
            product.to_variables(weighted, scratch);
            product.of(v, scratch)
        };
        let y_d_y = form(history.column(self.slots.m + slot), d_y, |y, [d]| d * y);
        let s_inverse_d_s = form(history.column(slot), inverse_d_s, |s, [d]| s / d);
        fused::update(diagonal, [d_y, inverse_d_s], |d, [d_y, inverse_d_s]| {
            let (y, kept) = (d_y / d, d.recip() - inverse_d_s * inverse_d_s / s_inverse_d_s);
            let entry = (y_d_y * kept + y * y).recip();
            if entry > 0.0 && entry < f64::INFINITY { entry } else { LEAST_ENTRY }
        });
    }
}

fn doubles<'a>(array: &'a CallerArray) -> &'a [f64] {
    let CallerArray::Double(entries) = array else { unreachable!("M1QN3 is in double precision") };
    entries
}

impl Method for TwoLoop {
    fn layout(&self) -> Layout {
        Layout { history: 2 * self.slots.m, extra: self.has_diagonal.into(), ..Layout::default() }
    }

    /// A g that is not finite shows in the slope, and so on every rank. Its norm is left to the stopping test.
    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        _x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        let slope = if f.is_finite() { self.product.of(doubles(g), vectors.whole.d) } else { f64::NAN };
        Measurement::new(trial, Slopes::straight(trial, slope), [f, 0.0])
    }

    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        if let Some(step) = step.filter(|step| step.is_convex()) {
            self.store_pair(&mut vectors.whole, doubles(g), step);
        }
        vectors.whole.x.copy_from_slice(doubles(x));
        vectors.whole.g.copy_from_slice(doubles(g));
    }

    /// Afterwards the oldest pair is given up, whose place the next is to take.
    fn direction(&mut self, vectors: &mut BlockedVectors, _: &Iterate, x: &mut CallerArray) -> Direction {
        let CallerArray::Double(scratch) = x else { unreachable!("M1QN3 is in double precision") };
        let Vectors { g, d, history, extra, .. } = &mut vectors.whole;
        let Self { product, slots, .. } = *self;
        let (s, y) = (|slot| history.column(slot), |slot| history.column(slots.m + slot));

        fused::assign(d, [g], |[g]| -g);
        let mut alpha = vec![0.0; slots.m];
        for slot in slots.oldest_first().rev() {
            alpha[slot] = product.of(s(slot), d);
            axpy(-alpha[slot], y(slot), d);
        }

        if self.has_diagonal {
            product.to_coordinates(d, scratch);
            fused::update(scratch, [extra.column(0)], |v, [diagonal]| diagonal * v);
            product.to_variables(scratch, d);
        }
        let scale = match slots.newest() {
            Some(_) if self.has_diagonal => 1.0,
            Some(slot) => product.of(y(slot), y(slot)).recip(),
            // The minimizer of the parabola with this slope and this depth.
            None if self.expected_decrease > 0.0 => 2.0 * self.expected_decrease / -product.of(g, d),
            None => product.of(d, d).sqrt().recip(),
        };
        if scale != 1.0 {
            fused::update(d, [], |d, []| scale * d);
        }

        for slot in slots.oldest_first() {
            axpy(alpha[slot] - product.of(y(slot), d), s(slot), d);
        }
        self.scale = scale;
        self.slots.vacate_next();
        if scale > 0.0 { Direction::Search(Plan::new(product.of(g, d), 1.0)) } else { Direction::Broken }
    }

    /// The original gives up at its first failed search.
    fn restart(&mut self) -> bool {
        false
    }

    fn stats(&self) -> HistoryStats {
        HistoryStats { updates: self.slots.len, scale: self.scale }
    }
}
