//! L-RHR in its implicit form, and with bounds LRH-B.
//!
//! The history holds B = Z T, with T upper triangular, so that Z q = B (T^-1 q) and Z'w = T^-T (B'w). The
//! columns of B are past directions and then the gradient, which needs no column of its own: it stays in the
//! workspace until the direction takes its place. An iteration reads B twice and writes one column of it.
//!
//! With bounds, the rows of the working set are zero in B. A freed variable comes back with the next gradient.

use super::basis_change::{BasisChange, downdating_pays, is_well_conditioned};
use super::model::{ACCEPTANCE_TOLERANCE, Model, Reinitialization, Secant};
use super::passes::{self, BasisProducts, BoundedSums, StraightSums, free_gradient};
use super::slots::Slots;
use crate::linalg::dense::{add_multiple, inner};
use crate::linalg::{Block, BlockedVectors, CallerArray, Diagonal, Layout, Matrix, PanelMut, dot, fused};
use crate::methods::step_growth::StepGrowth;
use crate::methods::{Direction, HistoryStats, Iterate, Method, Plan, Shape, Step, path, safe_scale};

/// Z is taken to have lost its orthogonality once the newest column of B and of T differ by this fraction in
/// their squared norms.
const MAX_DRIFT: f64 = 1e-6;

/// Below this rho / |g| the gradient is orthogonalized twice: rho^2 = g'g - u'u would magnify the errors of Z'Z by
/// (|g| / rho)^2.
const REORTHOGONALIZE_BELOW: f64 = 0.1;

/// A column of Z is a combination of those of B, and must be at least this fraction of its terms. Rounding costs
/// it epsilon over this.
const MIN_PIVOT: f64 = 1e-8;

pub struct Implicit {
    shape: Shape,
    pub(super) model: Model,
    pub(super) slots: Slots,
    step_growth: StepGrowth,
    basis_change: BasisChange,
    /// B'g+, B'g and B's, by slot.
    b_g: Vec<f64>,
    b_old_g: Vec<f64>,
    b_s: Vec<f64>,
    /// The coefficients of a vector B c, oldest first and by slot.
    c: Vec<f64>,
    c_by_slot: Vec<f64>,
}
crate::saved_state!(Implicit { "model" => model, "slots" => slots, "step_growth" => step_growth } if |method| {
    let Model { rank, t_columns, .. } = method.model;
    rank == t_columns && matches!(rank.checked_sub(method.slots.stored()), Some(0 | 1))
});

/// The products at a new iterate, over the free variables.
struct Sums {
    gg: f64,
    secant: Secant,
    /// g+'g and g+'s, if g and s may lie outside the basis.
    with_g_and_s: Option<[f64; 2]>,
}

/// Z'w = T^-T (B'w). Entries of `z_w` beyond the stored columns must hold their part of B'w already.
fn project(slots: &Slots, t: &Matrix, b_w: &[f64], z_w: &mut [f64]) {
    slots.gather(b_w, z_w);
    t.solve_upper_transposed(z_w);
}

impl Implicit {
    pub fn new(shape: Shape, memory: usize, rule: Reinitialization) -> Self {
        let cap = memory + 1;
        let (model, slots, basis_change) =
            (Model::new(cap, cap + 1, rule), Slots::new(cap), BasisChange::new(cap));
        let [b_g, b_old_g, b_s, c, c_by_slot] = std::array::from_fn(|_| vec![0.0; cap]);
        Self {
            shape,
            model,
            slots,
            step_growth: StepGrowth::default(),
            basis_change,
            b_g,
            b_old_g,
            b_s,
            c,
            c_by_slot,
        }
    }

    /// Whether the last column of B is the gradient in the workspace.
    fn ends_in_gradient(&self) -> bool {
        self.model.rank > self.slots.stored()
    }

    /// Makes `x`, `g` the iterate, and gives the model Z'g+, Z'g and Z's in the basis of the new working set.
    fn move_to(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) -> Sums {
        let (width, newest) = (self.slots.width(), self.slots.in_use().last().copied());
        if !self.shape.bounded {
            let (sums, b_g) = passes::move_straight(vectors, width, newest, [x, g]);
            self.b_g[..width].copy_from_slice(b_g);
            return self.after_straight(vectors, step, sums);
        }
        let BoundedSums { straight, sy, ss, gy, gs, erased_rows: erased, sets_changed, products } =
            passes::move_bounded(vectors, width, newest, step.is_some(), [x, g]);
        let (StraightSums { gg, yy, bb }, r) = (straight, self.model.rank);
        self.b_g[..width].copy_from_slice(products.b_g);
        self.b_s[..width].copy_from_slice(products.b_s);
        (0..width).for_each(|j| self.b_old_g[j] = products.b_g[j] - products.b_y[j]);
        if !sets_changed {
            return self.after_straight(vectors, step, straight);
        }

        let mut is_accurate = !self.has_drifted(bb);
        if is_accurate && erased > 0 && r > 0 {
            self.load_gram(products.gram_change, -1.0);
            is_accurate = match downdating_pays(erased, r) {
                _ if !is_well_conditioned(&self.model) => false,
                true => self.basis_change.downdate(&mut self.model, erased),
                false => self.basis_change.refactor_downdated(&mut self.model),
            };
        }
        if !is_accurate {
            self.refactor(vectors, erased > 0);
        }
        self.project_all();
        Sums { gg, secant: Secant { ss, sy, yy }, with_g_and_s: Some([gg - gy, gs]) }
    }

    /// After a straight step with the same working set, the model already has the coordinates of g and s.
    fn after_straight(
        &mut self,
        vectors: &mut BlockedVectors,
        step: Option<&Step>,
        of: StraightSums,
    ) -> Sums {
        let secant = step.map_or(Secant::default(), |step| self.model.scale_to_step(step, of.yy));
        let sums = Sums { gg: of.gg, secant, with_g_and_s: None };
        if !self.has_drifted(of.bb) {
            project(&self.slots, &self.model.t, &self.b_g, &mut self.model.u[..self.model.rank]);
            return sums;
        }
        // B'g = T'v and B's = T'q do not depend on Z.
        let Model { t, v, q, .. } = &self.model;
        for (products, vector) in [(&mut self.b_old_g, v), (&mut self.b_s, q)] {
            for (j, &slot) in self.slots.in_use().iter().enumerate() {
                products[slot] = inner(&t.column(j)[..=j], &vector[..=j]);
            }
        }
        self.refactor(vectors, false);
        self.project_all();
        sums
    }

    fn has_drifted(&self, bb: f64) -> bool {
        let Model { rank, t, .. } = &self.model;
        *rank > 0 && (t.upper_product(rank - 1, rank - 1) - bb).abs() > MAX_DRIFT * bb
    }

    fn load_gram(&mut self, by_slot: &[f64], sign: f64) {
        let width = self.slots.width();
        for (j, &slot) in self.slots.in_use().iter().enumerate() {
            let column = self.basis_change.gram.column_mut(j);
            self.slots.gather(&by_slot[slot * width..], column);
            column.iter_mut().for_each(|product| *product *= sign);
        }
    }

    /// Makes Z orthonormal again from a fresh B'B, at the price of a pass with n m^2 operations.
    fn refactor(&mut self, vectors: &mut BlockedVectors, erased: bool) {
        let r = self.model.rank;
        self.load_gram(passes::gram(vectors, self.slots.width()), 1.0);
        if self.basis_change.refactor(&mut self.model, erased) {
            (0..r).rev().filter(|j| !self.basis_change.kept.contains(j)).for_each(|j| self.slots.remove(j));
        } else {
            self.restart();
        }
    }

    /// Gives the model Z'g+, Z'g and Z's.
    fn project_all(&mut self) {
        let Model { rank, t, u, v, q, .. } = &mut self.model;
        for (b_w, z_w) in [(&self.b_g, u), (&self.b_old_g, v), (&self.b_s, q)] {
            project(&self.slots, t, b_w, &mut z_w[..*rank]);
        }
    }

    /// Appends w / rho to Z, for w = g+ - Z u and rho = |w|, unless rho is negligible.
    fn accept_gradient(&mut self, vectors: &mut BlockedVectors, new: &Sums) -> bool {
        let r = self.model.rank;
        if r >= self.shape.n {
            return false;
        }
        let u = &self.model.u[..r];
        let mut ww = new.gg - inner(u, u);
        self.c[..r].copy_from_slice(u);
        self.solve_coefficients();
        let rho_min = self.min_pivot().max(ACCEPTANCE_TOLERANCE * new.gg.sqrt());
        if ww < REORTHOGONALIZE_BELOW.powi(2) * new.gg {
            ww = self.reorthogonalize(vectors);
        }
        let (model, rho) = (&mut self.model, ww.sqrt());
        let accepted = rho > rho_min;
        if accepted {
            model.expand(rho);
        }
        if let Some(with_g_and_s) = new.with_g_and_s.filter(|_| accepted) {
            for (vector, product) in [&mut model.v, &mut model.q].into_iter().zip(with_g_and_s) {
                vector[r] = (product - inner(&model.u[..r], &vector[..r])) / rho;
            }
        }
        accepted
    }

    /// A second round of Gram-Schmidt, in one more pass, for c = T^-1 u. It corrects u, and returns rho^2.
    fn reorthogonalize(&mut self, vectors: &mut BlockedVectors) -> f64 {
        let (bounded, r, width) = (self.shape.bounded, self.model.rank, self.slots.width());
        let totals = vectors.reduce((), width, |mut block, ()| {
            let ([free_g, w], basis) = (block.scratch.vectors(), block.history.columns(0..width));
            let g = free_gradient(block.x, block.g, bounded.then_some(&mut block.bounds), free_g);
            let c = &self.c_by_slot[..width];
            ([basis.add_products_of_remainder(g, c, Diagonal::IDENTITY, w, block.products)], [])
        });
        let z_w = &mut self.c[..r];
        project(&self.slots, &self.model.t, totals.products, z_w);
        add_multiple(1.0, z_w, &mut self.model.u[..r]);
        totals.sums[0] - inner(z_w, z_w)
    }

    /// c = T^-1 c, so that the new B c is the old Z c. Returns the coefficient of the gradient, which has no slot.
    fn solve_coefficients(&mut self) -> f64 {
        debug_assert_eq!(self.model.t_columns, self.model.rank, "T must be square");
        let c = &mut self.c[..self.model.rank];
        self.model.t.solve_upper(c);
        self.slots.scatter(c, &mut self.c_by_slot);
        c.get(self.slots.stored()).copied().unwrap_or(0.0)
    }

    /// The least pivot of T for a column that is made by cancellation among the terms of B c.
    fn min_pivot(&self) -> f64 {
        let Model { rank, t, .. } = &self.model;
        let square = |j: usize| self.c[j] * t.upper_product(j, j) * self.c[j];
        MIN_PIVOT * (0..*rank).map(square).sum::<f64>().sqrt()
    }

    /// Swaps the direction p = B c for the gradient in B, unless T would become nearly singular. Z stays.
    fn swap(&mut self) -> bool {
        debug_assert!(self.slots.stored() == self.model.rank, "the last column has been given its slot");
        let swaps = self.model.q[self.model.rank - 1].abs() >= self.min_pivot();
        if swaps {
            self.model.t_columns -= 1;
            self.model.push_direction();
        }
        swaps
    }
}

impl Method for Implicit {
    fn layout(&self) -> Layout {
        let history = self.slots.capacity();
        Layout {
            history,
            tile: self.shape.bounded,
            products: BasisProducts::for_width(history).total(),
            ..Layout::default()
        }
    }

    fn path(&self) -> path::Path {
        path::Path { bounded: self.shape.bounded, l1: None }
    }

    /// Pass 1.
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        self.step_growth.measure(vectors, step, x);
        // A warm start has overwritten the last solve's gradient.
        self.model.rank = self.slots.stored();
        self.model.t_columns = self.model.rank;
        let new = self.move_to(vectors, x, g, step);
        if step.is_some() {
            self.model.reinitialize(new.secant, self.model.rank);
        }
        if !new.gg.is_normal() {
            self.restart();
            return;
        }
        let accepted = self.accept_gradient(vectors, &new);
        self.model.update(step.is_some());
        if accepted {
            self.model.push_gradient();
        }
        if self.model.rank > self.slots.capacity() {
            self.slots.remove(0);
            self.model.drop_oldest();
            self.model.discard(drop);
        }
    }

    /// Pass 2.
    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction {
        let bounded = self.shape.bounded;
        if self.step_growth.restart_is_due() {
            self.restart();
        }
        if self.model.rank == 0 {
            let scale = safe_scale(iterate);
            self.model.begin(scale, passes::gradient_length(vectors, bounded, scale));
            self.model.push_gradient();
        }
        let plan = self.model.solve(<[f64]>::len);
        self.c.iter_mut().zip(&self.model.q).for_each(|(c_j, &q)| *c_j = q);
        let (c_g, width) = (self.solve_coefficients(), self.slots.width());
        let new_column = self.ends_in_gradient().then(|| (self.slots.push(), self.swap()));

        let c = &self.c_by_slot[..width];
        let combine = |block: &mut Block| {
            block.history.columns(0..width).write_combination(c_g, block.g, c, block.d);
        };
        // The gradient, or the direction in its place, joins the stored basis.
        let store = |history: &mut PanelMut, d: &[f64], g: &[f64]| {
            if let Some((slot, swapped)) = new_column {
                fused::assign(history.column_mut(slot), [if swapped { d } else { g }], |[b]| b);
            }
        };
        if !bounded {
            vectors.each(x, |mut block, x| {
                combine(&mut block);
                store(&mut block.history, block.d, block.g);
                path::straight_point(block.x, block.d, plan.step, x);
            });
            return Direction::Search(plan);
        }
        let totals = vectors.reduce(x, 0, |mut block, x| {
            combine(&mut block);
            let free_g = passes::project_direction(&mut block, plan.step, x);
            store(&mut block.history, block.d, free_g);
            path::Region::of_bounds(&mut block).slope_and_last_breakpoint(block.x, block.g, block.d)
        });
        Direction::Search(Plan { slope: totals.sums[0], limit: totals.maxima[0], ..plan })
    }

    fn restart(&mut self) -> bool {
        self.slots.clear();
        self.model.clear()
    }

    fn apply_inverse(&mut self, vectors: &mut BlockedVectors, v: &mut [f64]) -> bool {
        let (bounded, width, sigma) = (self.shape.bounded, self.slots.width(), self.model.sigma);
        let totals = vectors.reduce(&*v, width, |mut block, v| {
            block.history.columns(0..width).add_products(v, block.products);
            let g =
                free_gradient(block.x, block.g, bounded.then_some(&mut block.bounds), block.scratch.vector());
            ([dot(g, v)], [])
        });
        let projected = &mut self.c[..self.model.rank];
        projected.fill(totals.sums[0]);
        project(&self.slots, &self.model.t, totals.products, projected);
        self.model.invert(projected);
        let c_g = self.solve_coefficients();
        vectors.each(v, |mut block, v| {
            let g =
                free_gradient(block.x, block.g, bounded.then_some(&mut block.bounds), block.scratch.vector());
            fused::update(v, [g], move |v, [g]| v / sigma + c_g * g);
            block.history.columns(0..width).add_combination(1.0, &self.c_by_slot[..width], v);
        });
        true
    }

    fn history_in_use(&self) -> usize {
        self.slots.width()
    }

    fn stats(&self) -> HistoryStats {
        self.model.stats()
    }
}
