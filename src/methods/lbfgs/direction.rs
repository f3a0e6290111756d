//! Passes 2 and 3: d = -H g.
//!
//! Pass 2 leaves a multiple of w = H0 (g - Y u) in d. If H0 is diagonal that takes one reading of Y. Any other
//! H0 needs its whole argument at once, and so splits the pass in two.

use super::initial::{Pending, Request};
use super::{Lbfgs, Scaling, first_step, free_set, release};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, BlockedVectors, CallerArray, Diagonal, dot};
use crate::methods::gamma::Gamma;
use crate::methods::path::{Path, is_active, moved, project_step};
use crate::methods::{Direction, Iterate, Plan, safe_scale};

/// What pass 2 has found, for w = `factor` d.
struct Pass2<'a> {
    factor: f64,
    /// (g - Y u)'d and Y'd.
    q_d: f64,
    y_d: &'a [f64],
}

/// A block of the gradient of the whole objective.
fn gradient<'a: 'b, 'b>(pseudo_gradient: Option<&'a [f64]>, g: &'b [f64]) -> &'b [f64] {
    pseudo_gradient.unwrap_or(g)
}

fn pseudo_gradient<'a>(path: Path, block: &mut Block<'a>) -> Option<&'a [f64]> {
    path.l1.and_then(|_| path.region(block)?.pseudo_gradient)
}

impl Lbfgs {
    /// If some variables have been [`released`](release) that g pushes against their bounds, the direction may
    /// be `Broken`.
    pub(super) fn find_direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
        released: bool,
    ) -> Direction {
        let pairs = self.history.pairs;
        let unscaled = pairs.is_empty() && !self.gamma.is_fitted();
        if unscaled {
            self.gamma = Gamma::guess(iterate);
        }
        let Pass2 { factor, q_d, y_d } = if self.initial.is_diagonal() {
            self.pass_2(vectors)
        } else {
            let answered =
                self.initial.pending().map(std::mem::take).filter(|it| it.request != Request::Nothing);
            let scale = answered.map_or(safe_scale(iterate), |answered| answered.scale);
            if let Some(request) =
                self.precondition_remainder(vectors, scale, answered.unwrap_or_default().request)
            {
                *self.initial.pending().expect("only the caller's M asks") = Pending { request, scale };
                return Direction::Precondition;
            }
            self.end_split_pass_2(vectors, scale)
        };
        let (v, u_tc_u) = self.compact.solve_v(pairs, factor, y_d);

        let (history, path) = (&self.history, self.path);
        let h_g = |block: &mut Block, h_g: &mut [f64]| {
            history.s(&block.history).write_combination(factor, block.d, v, h_g)
        };
        let model_slope = -(factor * q_d + u_tc_u);
        let plan = match path.is_straight() {
            true => pass_3(vectors, h_g, model_slope, x),
            false => projected_pass_3(vectors, path, h_g, x, released),
        };
        let descends = plan.slope < release::LEAST_DESCENT * model_slope;
        if released && !descends {
            return Direction::Broken;
        }
        let plan =
            if self.initial.is_complete() { plan } else { self.choose_first_trial(vectors, plan, iterate) };
        let plan = self
            .initial
            .contest
            .as_mut()
            .map_or(plan, |contest| contest.plan(vectors, plan, iterate, !unscaled));
        Direction::Search(self.held.map_or(plan, |held| held.trim_direction(vectors, plan)))
    }

    fn choose_first_trial(&self, vectors: &mut BlockedVectors, plan: Plan, iterate: &Iterate) -> Plan {
        let value = (self.first_step_from_f && self.history.pairs.is_empty()).then_some(iterate.value);
        // With bounds the only pair may have no curvature in the free variables, and so leave gamma a guess.
        let plan = if self.gamma.is_fitted() { plan } else { first_step::choose(vectors, plan, value) };
        let plan = self.wall.map_or(plan, |wall| wall.lengthen(plan));
        first_step::after_concave_step(plan, self.concave_step / self.gamma.get())
    }

    /// Fits gamma to the newest pair, whose y'H0 y is given for the gamma so far.
    fn refit_gamma(&mut self, y_h0_y: f64) {
        if let Some(slot) = self.history.pairs.newest() {
            self.gamma = self.fitted_gamma(self.gamma.get() * (self.compact.curvature(slot) / y_h0_y));
        }
    }

    /// The new gamma is known only at the end of the pass, so d gets the w of the old one.
    fn pass_2<'v>(&mut self, vectors: &'v mut BlockedVectors) -> Pass2<'v> {
        let (history, initial, path, gamma) = (&self.history, &self.initial, self.path, self.gamma.get());
        let u = self.compact.solve_u(history.pairs, &self.s_g);
        let totals = vectors.reduce((), u.len(), |mut block, ()| {
            let p = pseudo_gradient(path, &mut block);
            let Block {
                g, d, history: stored, mut extra, free_mask, diagonal, mut scratch, products, ..
            } = block;
            let free = free_set::load(free_mask, &mut scratch);
            let newest = history.pairs.newest().map(|slot| history.pair(&stored, slot, &mut scratch));
            if let Some(pair) = newest {
                initial.update_diagonal(&mut extra, gamma, free, pair);
            }
            let h0 = initial.diagonal(gamma, diagonal, &extra).expect("H0 is diagonal");
            let h0 = Diagonal { entries: free_set::masked_entries(free, h0.entries, &mut scratch), ..h0 };
            let q_d = history.y(&stored).add_products_of_remainder(gradient(p, g), u, h0, d, products);
            ([q_d, newest.map_or(0.0, |[_, y]| h0.quadratic_form(y))], [])
        });
        let [q_d, y_h0_y] = totals.sums;
        self.initial.end_diagonal_update();
        self.refit_gamma(y_h0_y);
        Pass2 { factor: self.gamma.get() / gamma, q_d, y_d: totals.products }
    }

    /// The first half of a split pass 2: fits gamma, and makes d = M (g - Y u) times `scale`. If it is the caller who
    /// multiplies by M, this goes on from what the caller has `answered` in d, up to the next request.
    fn precondition_remainder(
        &mut self,
        vectors: &mut BlockedVectors,
        scale: f64,
        answered: Request,
    ) -> Option<Request> {
        if answered == Request::Remainder {
            return None;
        }
        if self.scaling == Scaling::One {
            self.refit_gamma(1.0);
        } else if let Some(slot) = self.history.pairs.newest() {
            let history = &self.history;
            let load_y = |block: &mut Block, y: &mut [f64]| {
                free_set::write_free_y(history, slot, block, y);
                Diagonal { factor: scale, entries: None }.multiply(y);
            };
            if answered == Request::Nothing {
                write_direction(vectors, load_y);
            }
            let y_m_y = if answered == Request::Y || self.initial.is_complete() {
                vectors.sum((), |mut block, ()| {
                    let y = block.scratch.vector();
                    load_y(&mut block, y);
                    [dot(y, block.d)]
                })[0]
            } else {
                let Some(operator) = self.initial.operator() else { return Some(Request::Y) };
                operator.quadratic_form_of_direction(vectors)
            };
            self.refit_gamma(self.gamma.get() / scale * (y_m_y / scale));
        }

        let (history, path) = (&self.history, self.path);
        let u = self.compact.solve_u(history.pairs, &self.s_g);
        write_direction(vectors, |block, q| {
            let (p, free) =
                (pseudo_gradient(path, block), free_set::load(block.free_mask, &mut block.scratch));
            history.y(&block.history).write_remainder(gradient(p, block.g), u, q);
            Diagonal { factor: scale, entries: free }.multiply(q);
        });
        let Some(operator) = self.initial.operator() else { return Some(Request::Remainder) };
        operator.multiply_direction(vectors);
        None
    }

    fn end_split_pass_2<'v>(&mut self, vectors: &'v mut BlockedVectors, scale: f64) -> Pass2<'v> {
        let (history, path) = (&self.history, self.path);
        let u = self.compact.solve_u(history.pairs, &self.s_g);
        let totals = vectors.reduce((), u.len(), |mut block, ()| {
            let (p, q) = (pseudo_gradient(path, &mut block), block.scratch.vector());
            if let Some(free) = free_set::load(block.free_mask, &mut block.scratch) {
                fused::update(block.d, [free], |d, [free]| only_if(free > 0.0, d));
            }
            let y = history.y(&block.history);
            y.add_products_of([block.d], [block.products]);
            y.write_remainder(gradient(p, block.g), u, q);
            ([dot(q, block.d)], [])
        });
        Pass2 { factor: self.factor_on_m(self.gamma) / scale, q_d: totals.sums[0], y_d: totals.products }
    }
}

/// A pass that has `write` fill each block of d.
fn write_direction(vectors: &mut BlockedVectors, write: impl Fn(&mut Block, &mut [f64]) + Sync) {
    vectors.each((), |mut block, ()| {
        let d = std::mem::take(&mut block.d);
        write(&mut block, d);
    });
}

/// On a straight path the slope is known, and the pass needs no sums.
fn pass_3(
    vectors: &mut BlockedVectors,
    write_h_g: impl Fn(&mut Block, &mut [f64]) + Sync,
    slope: f64,
    x: &mut CallerArray,
) -> Plan {
    vectors.each(x, |mut block, trial| {
        let h_g = block.scratch.vector();
        write_h_g(&mut block, h_g);
        fused::map([block.d, trial], [block.x, h_g], |_, [x, h_g]| [-h_g, moved(x, -h_g)]);
    });
    Plan { trial_written: true, ..Plan::new(slope, 1.0) }
}

/// A free variable on a bound that d would push outwards stays where it is; its gradient points inwards, so that
/// only steepens the descent.
fn projected_pass_3(
    vectors: &mut BlockedVectors,
    path: Path,
    write_h_g: impl Fn(&mut Block, &mut [f64]) + Sync,
    x: &mut CallerArray,
    released: bool,
) -> Plan {
    let totals = vectors.reduce(x, 0, |mut block, trial| {
        let (region, h_g) = (path.region(&mut block).expect("the path is projected"), block.scratch.vector());
        write_h_g(&mut block, h_g);
        if let Some((l1, p)) = path.l1.zip(region.pseudo_gradient).filter(|_| path.is_orthant_wise()) {
            l1.keep_signs(&mut block, p, h_g);
        }
        let g = gradient(region.pseudo_gradient, block.g);
        let push = match released.then(|| free_set::load(block.free_mask, &mut block.scratch)).flatten() {
            Some(free) => {
                let push = block.scratch.vector();
                fused::assign(push, [g, free], |[g, free]| only_if(free == 0.0, g));
                push
            }
            None => g,
        };
        fused::map(
            [block.d, trial],
            [h_g, block.x, push, region.lower, region.upper],
            |_, [h_g, x, g, lower, upper]| {
                let d = only_if(!(is_active(x, g, lower, upper) | is_active(x, h_g, lower, upper)), -h_g);
                [d, project_step(x, d, lower, upper)]
            },
        );
        region.slope_and_last_breakpoint(block.x, g, block.d)
    });
    let limit = if path.is_orthant_wise() { f64::INFINITY } else { totals.maxima[0] };
    Plan { limit, trial_written: true, ..Plan::new(totals.sums[0], 1.0) }
}
