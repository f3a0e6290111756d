//! Methods whose inverse Hessian is a multiple of the identity plus U M U', where U = [S, Y].
//!
//! An iteration reads U twice, which is the 4mn form of Lukšan and Vlček 2010. The first pass takes U'g,
//! and so U'y as its difference from the last U'g. The second forms the direction. Between the two, a
//! [`Middle`] applies M, and that is all in which the methods differ.

use super::scale::Scale;
use crate::linalg::dense::add_multiple;
use crate::linalg::{Layout, Matrix, PanelMut, Space, dot, fused};
use crate::methods::pairs::{Ring, Triangle, differences_cancel};
use crate::methods::{Census, Direction, Iterate, Method, Plan, Step, path};
use crate::plain::Plain;

/// The inner products of the pairs, by slot.
pub struct Gram {
    /// S'Y.
    pub triangle: Triangle,
    /// Y'Y.
    pub changes: Matrix,
    /// s's of the newest pair.
    pub ss: f64,
    pub scale: Scale,
}
crate::plain!(Gram { triangle, changes, ss, scale });

impl Gram {
    /// Records U'y for the newest pair.
    fn set_newest(&mut self, slot: usize, with_y: &[f64]) {
        let (ring, (steps, changes)) = (self.triangle.ring, with_y.split_at(with_y.len() / 2));
        self.triangle.set_newest(slot, steps[..ring.len()].iter().copied());
        for j in ring.slots() {
            (self.changes[(j, slot)], self.changes[(slot, j)]) = (changes[j], changes[j]);
        }
    }
}

/// The matrix M. Vectors with an entry for each column of U are laid out as the [`Ring`] is.
pub trait Middle: Plain + Send + 'static {
    /// Takes note of the `step` that made the pair in `slot`.
    fn learn(&mut self, _slot: usize, _step: &Step) {}

    /// From `products` = U'v, writes the `weights` and returns the sigma of H v = sigma v + U `weights`.
    /// There is at least one pair. `None` if rounding has left H indefinite.
    fn apply(&mut self, gram: &mut Gram, products: &[f64], weights: &mut [f64]) -> Option<f64>;
}

/// The compact form of Byrd, Nocedal and Schnabel 1994: the formulas of [`Triangle`], with Y'w taken
/// from Y'Y.
pub struct Bfgs;
crate::plain!(Bfgs {});

impl Middle for Bfgs {
    fn apply(&mut self, gram: &mut Gram, products: &[f64], weights: &mut [f64]) -> Option<f64> {
        let (gamma, m, k) = (gram.scale.gamma(), gram.triangle.ring.capacity(), gram.triangle.ring.len());
        let (of_steps, of_changes) = weights.split_at_mut(m);
        // Y'(v - Y u) waits where the weights of S will go.
        let remainder = &mut of_steps[..k];
        remainder.copy_from_slice(&products[m..m + k]);
        for (j, &u) in gram.triangle.first_solve(products).iter().enumerate() {
            add_multiple(-u, &gram.changes.column(j)[..k], remainder);
            of_changes[j] = -gamma * u;
        }
        let (v, _) = gram.triangle.second_solve(gamma, remainder);
        remainder.copy_from_slice(v);
        Some(gamma)
    }
}

pub struct Compact {
    gram: Gram,
    middle: Box<dyn Middle>,
    /// U'g and g'g at the iterate.
    with_g: Vec<f64>,
    gg: f64,
    /// Scratch, with an entry for each column of U.
    weights: Vec<f64>,
}
crate::plain!(Compact { gram, middle, with_g, gg });

/// Adds a block's part of U'v to `products`.
fn add_products(ring: Ring, history: &PanelMut, v: &[f64], products: &mut [f64]) {
    let (steps, changes) = products.split_at_mut(ring.capacity());
    ring.steps(history).add_products_of([v], &mut steps[..ring.len()]);
    ring.changes(history).add_products_of([v], &mut changes[..ring.len()]);
}

/// v += alpha U `weights`, for a block.
fn add_combination(ring: Ring, history: &PanelMut, alpha: f64, weights: &[f64], v: &mut [f64]) {
    let (steps, changes) = weights.split_at(ring.capacity());
    ring.steps(history).add_combination(alpha, &steps[..ring.len()], v);
    ring.changes(history).add_combination(alpha, &changes[..ring.len()], v);
}

impl Compact {
    pub fn new(memory: usize, middle: Box<dyn Middle>) -> Self {
        let (triangle, changes) = (Triangle::new(memory, false), Matrix::zeros(memory, memory));
        let gram = Gram { triangle, changes, ss: 0.0, scale: Scale::default() };
        Self { gram, middle, with_g: vec![0.0; 2 * memory], gg: 0.0, weights: vec![0.0; 2 * memory] }
    }
}

impl Method for Compact {
    fn layout(&self) -> Layout {
        Layout { history: self.with_g.len(), products: self.with_g.len(), ..Layout::default() }
    }

    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64], step: Option<&Step>) {
        let step = step.filter(|step| step.is_convex());
        let slot = step.map(|_| self.gram.triangle.ring.push());
        let (ring, width) = (self.gram.triangle.ring, self.with_g.len());
        let totals = space.reduce((x, g), width, |mut block, (x, g)| {
            ring.advance(&mut block, x, g, slot);
            add_products(ring, &block.history, block.g, block.products);
            let pair = slot.map(|slot| ring.pair(&block.history, slot));
            let [ss, sy, yy] = pair.map_or([0.0; 3], |[s, y]| [dot(s, s), dot(s, y), dot(y, y)]);
            ([ss, sy, yy, dot(block.g, block.g)], [])
        });
        let ([ss, sy, yy, gg], with_y) = (totals.sums, &mut self.weights);
        with_y.copy_from_slice(totals.products);
        add_multiple(-1.0, &self.with_g, with_y);
        self.with_g.copy_from_slice(totals.products);
        let earlier_gg = std::mem::replace(&mut self.gg, gg);

        let Some((slot, step)) = slot.zip(step) else { return };
        if ring.len() > 1 && differences_cancel(yy, [gg, earlier_gg]) {
            let totals = space.reduce((), width, |block, ()| {
                add_products(ring, &block.history, ring.pair(&block.history, slot)[1], block.products);
                ([], [])
            });
            with_y.copy_from_slice(totals.products);
        }
        (with_y[slot], with_y[ring.capacity() + slot], self.gram.ss) = (sy, yy, ss);
        self.gram.set_newest(slot, with_y);
        self.gram.scale.fit(sy, yy);
        self.middle.learn(slot, step);
    }

    fn direct(&mut self, space: &mut Space, iterate: &Iterate, x: &mut [f64]) -> Direction {
        let ring = self.gram.triangle.ring;
        if ring.is_empty() {
            return self.gram.scale.steepest(space, iterate);
        }
        let Some(sigma) = self.middle.apply(&mut self.gram, &self.with_g, &mut self.weights) else {
            return Direction::Broken;
        };
        // The slope is summed from d itself: as sigma g'g + g'U M U'g it would cancel.
        let weights = &self.weights;
        let [slope] = space.sum(x, |block, x| {
            fused::assign(block.d, [block.g], move |[g]| -sigma * g);
            add_combination(ring, &block.history, -1.0, weights, block.d);
            path::place_straight(block.x, block.d, 1.0, x);
            [dot(block.g, block.d)]
        });
        Direction::Search(Plan { placed: true, ..Plan::new(slope, 1.0) })
    }

    fn restart(&mut self) -> bool {
        self.gram.triangle.ring.clear()
    }

    fn apply_inverse(&mut self, space: &mut Space, v: &mut [f64]) -> bool {
        let (ring, gamma) = (self.gram.triangle.ring, self.gram.scale.gamma());
        let totals = space.reduce(&*v, self.weights.len(), |block, v| {
            add_products(ring, &block.history, v, block.products);
            ([], [])
        });
        let sigma =
            ring.newest().and_then(|_| self.middle.apply(&mut self.gram, totals.products, &mut self.weights));
        // Pairs that give no matrix are about to be forgotten.
        let (weights, multiple) = (sigma.map(|_| &self.weights), sigma.unwrap_or(gamma));
        space.each(v, |block, v| {
            fused::update(v, [], move |v, []| multiple * v);
            if let Some(weights) = weights {
                add_combination(ring, &block.history, 1.0, weights, v);
            }
        });
        true
    }

    fn census(&self) -> Census {
        self.gram.scale.census(self.gram.triangle.ring)
    }
}
