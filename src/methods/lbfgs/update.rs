//! Pass 1: the new iterate, its pair, and their products with S.

use super::conjugacy::Correction;
use super::free_set::{self, FreeRows, write_free_y};
use super::initial::{Contest, DiagonalSums, NewPair};
use super::stagnation::StagnationRestart;
use super::{Lbfgs, Scaling};
use crate::linalg::{Block, BlockedVectors, CallerArray, dot, fused, named_sums};
use crate::methods::gamma::Gamma;
use crate::methods::step_growth::StepGrowth;
use crate::methods::{Step, iterate};

named_sums!(
    pub(super) struct Pass1Sums {
        /// S'g and S'y, over the free variables.
        s_g,
        s_y,
        /// What the change of the free set adds to S'Y, and to the z'H0^-1 z of each pair.
        s_y_change,
        active_moves,
    }
);

impl Lbfgs {
    /// For k pairs.
    pub(super) fn pass_1_layout(&self, k: usize) -> Pass1Sums {
        let with_bounds = |count: usize| if self.path.bounded { count } else { 0 };
        Pass1Sums { s_g: k, s_y: k, s_y_change: with_bounds(k * k), active_moves: with_bounds(k) }
    }

    /// After a step along a curve, carries the history to its end `x`. False after any other step.
    pub(super) fn transport(&mut self, vectors: &mut BlockedVectors, x: &CallerArray) -> bool {
        let history = &self.history;
        if !self.initial.curve().is_some_and(|curve| curve.transport(vectors, history, x)) {
            return false;
        }
        let k = history.pairs.len();
        for j in 0..k {
            let totals = vectors.reduce((), k, |mut block, ()| {
                let y = block.scratch.vector();
                write_free_y(history, j, &mut block, y);
                history.s(&block.history).add_products_of([y], [block.products]);
                ([], [])
            });
            self.compact.s_y.column_mut(j)[..k].copy_from_slice(totals.products);
        }
        true
    }

    pub(super) fn take_in_iterate(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        let kept = step.filter(|step| step.is_convex() || self.keeps_every_pair);
        let concave = step.filter(|step| self.path.bounded && !step.is_convex());
        self.concave_step = concave.map_or(0.0, |step| self.gamma.get() * step.length);
        let (has_ingredients, was_curved) = (!self.initial.is_complete(), self.initial.is_curved());
        if has_ingredients && step.is_some() {
            self.history.pairs.widen();
        }
        let correction = kept.filter(|_| has_ingredients).and_then(|step| {
            let previous = self.history.pairs.newest()?;
            self.conjugacy?.correction(step, previous, self.compact.curvature(previous))
        });
        match (&mut self.stagnation, step) {
            (Some(stagnation), None) => *stagnation = StagnationRestart::default(),
            // On a quadratic a restart can only lose.
            (Some(stagnation), Some(_)) if has_ingredients && correction.is_none() => {
                stagnation.count_iteration()
            }
            _ => {}
        }
        let plain_step = step.filter(|_| has_ingredients);
        self.wall.iter_mut().for_each(|wall| wall.observe(plain_step));
        let may_run_away = self.step_growth.is_some() && plain_step.is_some_and(StepGrowth::fades);
        let new = kept.map(|step| NewPair { slot: self.history.push(step), step, gamma: self.gamma.get() });

        let layout = self.pass_1_layout(self.history.pairs.len());
        let totals = vectors.reduce((x, g), layout.total(), |mut block, (x, g)| {
            let sizes = if may_run_away { [fused::max_norm(block.x), fused::max_norm(x)] } else { [0.0; 2] };
            self.advance(&mut block, x, g, new, correction);
            let (DiagonalSums { y_y, s_s, y_d_y, s_inverse_d_s, free }, yy) =
                self.add_products(block, layout, new);
            ([y_y, s_s, y_d_y, s_inverse_d_s, free, yy], sizes)
        });
        let (sums, [y_y, s_s, y_d_y, s_inverse_d_s, free, yy]) = (layout.split(totals.products), totals.sums);
        let steps_shrink =
            self.step_growth.as_mut().is_some_and(|growth| growth.observe(plain_step, totals.maxima));

        self.s_g[..layout.s_g].copy_from_slice(sums.s_g);
        // The new pair's products are over the new free set already, so they replace what the change has made of them.
        free_set::record_products(&mut self.compact, sums.active_moves.len(), sums.s_y_change);
        if let Some(NewPair { slot, step, .. }) = new {
            self.compact.set_newest(slot, sums.s_y);
            if let Some(tau) = self.tau.filter(|_| has_ingredients) {
                tau.revise(&mut self.compact.tau, slot, step, [sums.s_y[slot], yy], steps_shrink);
            }
        }
        free_set::record_damping(&mut self.compact, sums.active_moves);
        self.initial.update(
            vectors,
            &self.history,
            step,
            new,
            DiagonalSums { y_y, s_s, y_d_y, s_inverse_d_s, free },
        );
        // A model that loses at once is wrong, and so were the curves along which the pairs were taken.
        if was_curved && new.is_some() && self.initial.contest.as_ref().is_some_and(Contest::is_lost_early) {
            self.history.pairs.clear();
            self.initial.restart_plain(false);
        }
        if step.is_some() && !self.gamma.is_fitted() && self.scaling == Scaling::NewestPairOrOne {
            self.gamma = Gamma::ONE;
        }
    }

    /// Makes `x`, `g` the iterate of a block, and stores the new pair.
    fn advance(
        &self,
        block: &mut Block,
        x: &[f64],
        g: &[f64],
        new: Option<NewPair>,
        correction: Option<Correction>,
    ) {
        let Some(NewPair { slot, step, .. }) = new else { return iterate::move_to(block, x, g) };
        let end = iterate::end_of_step(block, self.path, step, x);
        let was_free = correction.and_then(|_| free_set::load(block.free_mask, &mut block.scratch));
        let previous = correction.map(|correction| correction.previous);
        self.history.write_pair(
            &mut block.history,
            slot,
            previous,
            &mut block.scratch,
            |[s, y], previous| {
                iterate::move_recording([block.x, block.g], [x, g], end, [s, y]);
                if let Some((correction, previous)) = correction.zip(previous) {
                    correction.apply([s, y], previous, was_free);
                }
            },
        );
    }

    /// Adds a block's part of the [`Pass1Sums`]. Returns those of the learned diagonal's sums and of y'y, where needed.
    fn add_products(&self, mut block: Block, layout: Pass1Sums, new: Option<NewPair>) -> (DiagonalSums, f64) {
        let region = self.path.region(&mut block);
        let Block {
            x, g, history: stored, mut extra, free_mask, diagonal, mut scratch, tile, products, ..
        } = block;
        let g = region.and_then(|region| region.pseudo_gradient).unwrap_or(g);
        let pair = new.map(|new| self.history.pair(&stored, new.slot, &mut scratch));
        let y = pair.map(|[_, y]| y);
        let free = match region.filter(|_| self.path.bounded) {
            Some(region) => FreeRows::find(region, x, g, y, free_mask, &mut scratch),
            None => FreeRows::all(g, y),
        };

        let (sums, s) = (layout.split_mut(products), self.history.s(&stored));
        match free.y {
            Some(y) => s.add_products_of([free.g, y], [sums.s_g, sums.s_y]),
            None => s.add_products_of([free.g], [sums.s_g]),
        }
        let gamma = self.gamma.get();
        let diagonal_sums =
            pair.map(|pair| self.initial.diagonal_sums(&mut extra, gamma, free.weights, pair));
        if let Some(change) = free.change {
            let h0 = self.initial.diagonal(gamma, diagonal, &extra).filter(|_| self.gamma.is_fitted());
            free_set::add_changes(
                [s, self.history.y(&stored)],
                change,
                h0,
                tile,
                [sums.s_y_change, sums.active_moves],
            );
        }
        let yy = y.filter(|_| self.tau.is_some_and(|tau| tau.needs_yy())).map_or(0.0, |y| dot(y, y));
        (diagonal_sums.unwrap_or_default(), yy)
    }
}
