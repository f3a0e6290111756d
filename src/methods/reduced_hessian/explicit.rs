//! The methods that store the orthonormal basis Z itself: RH, and L-RHR in its explicit form.
//!
//! Z = [U Y], where U spans the steps so far and Y the gradients that no step has followed yet. The block of
//! R that belongs to Y is sqrt(sigma) I, since an update with s in the range of U cannot change it.

use super::model::{ACCEPTANCE_TOLERANCE, Model, Reinitialization};
use super::passes::{self, StraightSums};
use crate::linalg::dense::inner;
use crate::linalg::dense::rotations::Rotation;
use crate::linalg::{BlockedVectors, CallerArray, Diagonal, Layout, fused};
use crate::methods::step_growth::StepGrowth;
use crate::methods::{Direction, HistoryStats, Iterate, Method, Step, path, safe_scale};

/// The direction lingers in the range of U while |d_U|^2 > tau |d|^2, for R'd = -v: that is the fraction of the
/// predicted decrease that U offers.
const TAU: f64 = 10.0 / 11.0;

pub struct Explicit {
    n: usize,
    /// The most columns of Z, and the steps whose span it keeps when it would have more.
    cap: usize,
    memory: usize,
    lingers: bool,
    /// Its B is the last `memory` directions.
    model: Model,
    /// The number of columns of U.
    l: usize,
    step_growth: StepGrowth,
    rotations: PendingRotations,
    weights: Vec<f64>,
}
crate::saved_state!(Explicit { "model" => model, "used" => l, "step_growth" => step_growth }
    if |method| method.l <= method.model.rank && method.model.t_columns <= method.memory);

/// Rotations that have been applied to R and T, and not yet to Z. There are none between calls.
struct PendingRotations(Vec<Rotation>);

impl PendingRotations {
    fn push(&mut self, vectors: &mut BlockedVectors, rotation: Rotation) {
        if self.0.len() == self.0.capacity() {
            self.apply(vectors);
        }
        self.0.push(rotation);
    }

    fn apply(&mut self, vectors: &mut BlockedVectors) {
        if self.0.is_empty() {
            return;
        }
        vectors.each((), |mut block, ()| {
            for &rotation in &self.0 {
                let columns = block.history.columns_mut([rotation.first, rotation.first + 1]);
                fused::map(columns, [], move |pair, []| rotation.times(pair));
            }
        });
        self.0.clear();
    }
}

impl Explicit {
    pub fn new(n: usize, cap: usize, memory: usize, rule: Reinitialization, lingers: bool) -> Self {
        let cap = cap.min(n.max(1));
        let (model, rotations) =
            (Model::new(cap, memory + 1, rule), PendingRotations(Vec::with_capacity(cap)));
        Self {
            n,
            cap,
            memory,
            lingers,
            model,
            l: 0,
            step_growth: StepGrowth::default(),
            rotations,
            weights: vec![0.0; cap],
        }
    }

    /// Appends w / rho to Z, for w = g - Z u and rho = |w|, unless rho is negligible. Gram-Schmidt runs
    /// twice, which keeps Z orthonormal to rounding.
    fn accept_gradient(&mut self, vectors: &mut BlockedVectors, gg: f64) {
        let r = self.model.rank;
        let u = &self.model.u[..r];
        let totals = vectors.reduce((), r, |block, ()| {
            let (basis, mut spare) = block.history.split_columns(r);
            let w = spare.column_mut(0);
            let ww =
                basis.view().add_products_of_remainder(block.g, u, Diagonal::IDENTITY, w, block.products);
            ([ww], [])
        });
        let z_w = &mut self.weights[..r];
        z_w.copy_from_slice(totals.products);
        let rho = (totals.sums[0] - inner(z_w, z_w)).sqrt();
        if rho > ACCEPTANCE_TOLERANCE * gg.sqrt() {
            vectors.each((), |block, ()| {
                let (basis, mut spare) = block.history.split_columns(r);
                basis.view().add_combination(-1.0, z_w, spare.column_mut(0));
                fused::update(spare.column_mut(0), [], move |w, []| w / rho);
            });
            self.model.expand(rho);
        }
    }

    /// Keeps the span of the last steps and the gradient.
    fn discard(&mut self, vectors: &mut BlockedVectors) {
        self.model.push_gradient();
        self.model.discard(|rotation| self.rotations.push(vectors, rotation));
        self.rotations.apply(vectors);
        self.model.t_columns -= 1;
        self.l = self.model.rank;
    }

    fn begin(&mut self, vectors: &mut BlockedVectors, iterate: &Iterate) {
        let scale = safe_scale(iterate);
        let length = passes::gradient_length(vectors, false, scale);
        vectors.each((), |mut block, ()| {
            fused::assign(block.history.column_mut(0), [block.g], move |[g]| scale * g / length);
        });
        self.model.begin(scale, length);
    }
}

impl Method for Explicit {
    fn layout(&self) -> Layout {
        Layout { history: self.cap + 1, products: self.cap, ..Layout::default() }
    }

    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        self.step_growth.measure(vectors, step, x);
        let r = self.model.rank;
        let (StraightSums { gg, yy, .. }, u) = passes::move_straight(vectors, r, None, [x, g]);
        self.model.u[..r].copy_from_slice(u);
        if let Some(step) = step {
            let secant = self.model.scale_to_step(step, yy);
            self.model.reinitialize(secant, self.l);
        }
        if !gg.is_normal() {
            self.restart();
            return;
        }
        if r < self.n {
            self.accept_gradient(vectors, gg);
        }
        self.model.update(step.is_some());
        if self.model.rank > self.cap {
            self.discard(vectors);
        }
    }

    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction {
        debug_assert!(self.rotations.0.is_empty(), "Z lags behind R and T");
        if self.step_growth.restart_is_due() {
            self.restart();
        }
        if self.model.rank == 0 {
            self.begin(vectors, iterate);
        }
        let (model, l) = (&mut self.model, self.l);
        let mut extent = model.rank;
        let plan = model.solve(|d| {
            if self.lingers && inner(&d[..l], &d[..l]) > TAU * inner(d, d) {
                extent = l;
            }
            extent
        });
        if model.t_columns == self.memory {
            model.drop_oldest();
        }
        model.push_direction();
        if extent > l {
            // One column of Y takes over all of the direction's part in Y, and joins U.
            model.zero_below(model.t_columns - 1, l, |rotation| self.rotations.push(vectors, rotation));
            self.rotations.apply(vectors);
            self.l += 1;
            model.q[self.l..].fill(0.0);
        }
        let q = &model.q[..self.l];
        vectors.each(x, |block, x| {
            block.d.fill(0.0);
            block.history.columns(0..q.len()).add_combination(1.0, q, block.d);
            path::straight_point(block.x, block.d, plan.step, x);
        });
        Direction::Search(plan)
    }

    fn restart(&mut self) -> bool {
        self.l = 0;
        self.model.clear()
    }

    fn apply_inverse(&mut self, vectors: &mut BlockedVectors, v: &mut [f64]) -> bool {
        let (r, sigma) = (self.model.rank, self.model.sigma);
        let totals = vectors.reduce(&*v, r, |block, v| {
            block.history.columns(0..r).add_products(v, block.products);
            ([], [])
        });
        let weights = &mut self.weights[..r];
        weights.copy_from_slice(totals.products);
        self.model.invert(weights);
        vectors.each(v, |block, v| {
            fused::update(v, [], move |v, []| v / sigma);
            block.history.columns(0..r).add_combination(1.0, weights, v);
        });
        true
    }

    fn history_in_use(&self) -> usize {
        self.model.rank
    }

    fn stats(&self) -> HistoryStats {
        self.model.stats()
    }
}
