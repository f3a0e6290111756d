//! Methods whose inverse Hessian is a multiple of the identity plus U M U', where U = [S, Y].
//!
//! An iteration reads U twice, which is the 4mn form of Lukšan and Vlček 2010. The first pass takes U'g,
//! and so U'y as its difference from the last U'g. The second forms the direction. Between the two, a
//! [`MiddleMatrix`] applies M, and that is all in which the methods differ.

use crate::linalg::dense::add_multiple;
use crate::linalg::{BlockedVectors, CallerArray, Layout, Matrix, PanelMut, dot, fused};
use crate::methods::compact_form::CompactForm;
use crate::methods::gamma::Gamma;
use crate::methods::pair_buffer::PairBuffer;
use crate::methods::path::Path;
use crate::methods::step_growth::StepGrowth;
use crate::methods::{Direction, HistoryStats, Iterate, Method, Plan, Step, path};
use crate::saved_state::SavedState;

/// Below this fraction of g'g, y'y shows that U'y = U'g+ - U'g has lost four digits or more.
const CANCELLATION: f64 = 1e-8;

/// The inner products of the pairs, by slot.
pub struct Gram {
    pub pairs: PairBuffer,
    /// S'Y.
    pub compact: CompactForm,
    pub y_y: Matrix,
    /// s's of the newest pair.
    pub ss: f64,
    pub gamma: Gamma,
}
crate::saved_state!(Gram { "pairs" => pairs, "" => compact, "y_y" => y_y, "ss" => ss, "gamma" => gamma });

impl Gram {
    /// Records U'y for the newest pair.
    fn set_newest(&mut self, slot: usize, u_y: &[f64]) {
        let (s_y, y_y) = u_y.split_at(self.pairs.capacity());
        self.compact.set_newest(slot, &s_y[..self.pairs.len()]);
        for j in self.pairs.slots() {
            (self.y_y[(j, slot)], self.y_y[(slot, j)]) = (y_y[j], y_y[j]);
        }
    }
}

/// The matrix M. Vectors with an entry for each column of U are laid out as the [`PairBuffer`] is.
pub trait MiddleMatrix: SavedState + Send + 'static {
    /// Takes note of the `step` that made the pair in `slot`.
    fn record_step(&mut self, _slot: usize, _step: &Step) {}

    /// Whether the steps can outgrow those of BFGS.
    fn lengthens_steps(&self) -> bool {
        false
    }

    /// From `products` = U'v, writes the `weights` and returns the sigma of H v = sigma v + U `weights`.
    /// There is at least one pair. `None` if rounding has left H indefinite.
    fn apply(&mut self, gram: &mut Gram, products: &[f64], weights: &mut [f64]) -> Option<f64>;
}

/// The compact form of Byrd, Nocedal and Schnabel 1994: the formulas of [`CompactForm`], with Y'w taken
/// from Y'Y.
pub struct Bfgs;
crate::saved_state!(Bfgs {});

impl MiddleMatrix for Bfgs {
    fn apply(&mut self, gram: &mut Gram, products: &[f64], weights: &mut [f64]) -> Option<f64> {
        let (gamma, m, k) = (gram.gamma.get(), gram.pairs.capacity(), gram.pairs.len());
        let (of_s, of_y) = weights.split_at_mut(m);
        // Y'(v - Y u) is formed in the place of the weights of S.
        let remainder = &mut of_s[..k];
        remainder.copy_from_slice(&products[m..m + k]);
        for (j, &u) in gram.compact.solve_u(gram.pairs, products).iter().enumerate() {
            add_multiple(-u, &gram.y_y.column(j)[..k], remainder);
            of_y[j] = -gamma * u;
        }
        let (v, _) = gram.compact.solve_v(gram.pairs, gamma, remainder);
        remainder.copy_from_slice(v);
        Some(gamma)
    }
}

pub struct Compact {
    gram: Gram,
    middle: Box<dyn MiddleMatrix>,
    /// U'g and g'g at the iterate.
    u_g: Vec<f64>,
    gg: f64,
    step_growth: Option<StepGrowth>,
    /// Scratch, with an entry for each column of U.
    weights: Vec<f64>,
}
crate::saved_state!(Compact {
    "" => gram,
    "middle" => middle,
    "with_g" => u_g,
    "gg" => gg,
    "step_growth" => step_growth,
});

/// Adds a block's part of U'v to `products`.
fn add_products(pairs: PairBuffer, history: &PanelMut, v: &[f64], products: &mut [f64]) {
    let (s_v, y_v) = products.split_at_mut(pairs.capacity());
    pairs.s(history).add_products_of([v], [&mut s_v[..pairs.len()]]);
    pairs.y(history).add_products_of([v], [&mut y_v[..pairs.len()]]);
}

/// v += alpha U `weights`, for a block.
fn add_combination(pairs: PairBuffer, history: &PanelMut, alpha: f64, weights: &[f64], v: &mut [f64]) {
    let (of_s, of_y) = weights.split_at(pairs.capacity());
    pairs.s(history).add_combination(alpha, &of_s[..pairs.len()], v);
    pairs.y(history).add_combination(alpha, &of_y[..pairs.len()], v);
}

impl Compact {
    pub fn new(memory: usize, middle: Box<dyn MiddleMatrix>) -> Self {
        let (compact, y_y) = (CompactForm::new(memory, false), Matrix::zeros(memory, memory));
        let gram = Gram { pairs: PairBuffer::new(memory), compact, y_y, ss: 0.0, gamma: Gamma::default() };
        let step_growth = middle.lengthens_steps().then(StepGrowth::default);
        Self {
            gram,
            middle,
            u_g: vec![0.0; 2 * memory],
            gg: 0.0,
            step_growth,
            weights: vec![0.0; 2 * memory],
        }
    }
}

impl Method for Compact {
    fn layout(&self) -> Layout {
        Layout { history: self.u_g.len(), products: self.u_g.len(), ..Layout::default() }
    }

    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        self.step_growth.iter_mut().for_each(|growth| growth.measure(vectors, step, x));
        let step = step.filter(|step| step.is_convex());
        let slot = step.map(|_| self.gram.pairs.push());
        let (pairs, width) = (self.gram.pairs, self.u_g.len());
        let totals = vectors.reduce((x, g), width, |mut block, (x, g)| {
            pairs.advance(&mut block, Path::STRAIGHT, x, g, step);
            add_products(pairs, &block.history, block.g, block.products);
            let pair = slot.map(|slot| pairs.pair(&block.history, slot));
            let [ss, sy, yy] = pair.map_or([0.0; 3], |[s, y]| [dot(s, s), dot(s, y), dot(y, y)]);
            ([ss, sy, yy, dot(block.g, block.g)], [])
        });
        let ([ss, sy, yy, gg], u_y) = (totals.sums, &mut self.weights);
        u_y.copy_from_slice(totals.products);
        add_multiple(-1.0, &self.u_g, u_y);
        self.u_g.copy_from_slice(totals.products);
        let old_gg = std::mem::replace(&mut self.gg, gg);

        let Some((slot, step)) = slot.zip(step) else { return };
        if pairs.len() > 1 && yy < CANCELLATION * gg.max(old_gg) {
            let totals = vectors.reduce((), width, |block, ()| {
                add_products(pairs, &block.history, pairs.pair(&block.history, slot)[1], block.products);
                ([], [])
            });
            u_y.copy_from_slice(totals.products);
        }
        (u_y[slot], u_y[pairs.capacity() + slot], self.gram.ss) = (sy, yy, ss);
        self.gram.set_newest(slot, u_y);
        self.gram.gamma.fit(sy / yy, false);
        self.middle.record_step(slot, step);
    }

    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction {
        if self.step_growth.as_mut().is_some_and(StepGrowth::restart_is_due) {
            self.restart();
        }
        let pairs = self.gram.pairs;
        if pairs.is_empty() {
            return self.gram.gamma.steepest_descent(vectors, iterate);
        }
        let Some(sigma) = self.middle.apply(&mut self.gram, &self.u_g, &mut self.weights) else {
            return Direction::Broken;
        };
        // The slope is summed from d itself: as sigma g'g + g'U M U'g it would cancel.
        let weights = &self.weights;
        let [slope] = vectors.sum(x, |block, x| {
            fused::assign(block.d, [block.g], move |[g]| -sigma * g);
            add_combination(pairs, &block.history, -1.0, weights, block.d);
            path::straight_point(block.x, block.d, 1.0, x);
            [dot(block.g, block.d)]
        });
        Direction::Search(Plan { trial_written: true, ..Plan::new(slope, 1.0) })
    }

    fn restart(&mut self) -> bool {
        self.gram.pairs.clear()
    }

    fn apply_inverse(&mut self, vectors: &mut BlockedVectors, v: &mut [f64]) -> bool {
        let (pairs, gamma) = (self.gram.pairs, self.gram.gamma.get());
        let totals = vectors.reduce(&*v, self.weights.len(), |block, v| {
            add_products(pairs, &block.history, v, block.products);
            ([], [])
        });
        let sigma = pairs
            .newest()
            .and_then(|_| self.middle.apply(&mut self.gram, totals.products, &mut self.weights));
        // Pairs that give no matrix are about to be forgotten.
        let (weights, multiple) = (sigma.map(|_| &self.weights), sigma.unwrap_or(gamma));
        vectors.each(v, |block, v| {
            fused::update(v, [], move |v, []| multiple * v);
            if let Some(weights) = weights {
                add_combination(pairs, &block.history, 1.0, weights, v);
            }
        });
        true
    }

    fn stats(&self) -> HistoryStats {
        self.gram.gamma.stats(self.gram.pairs)
    }
}
