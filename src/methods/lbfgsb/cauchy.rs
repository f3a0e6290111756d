//! The generalized Cauchy point (Byrd, Lu, Nocedal and Zhu 1995, algorithm CP).
//!
//! On each segment of the path x(t) = P(x - t g) the model is a quadratic in t, with the derivatives f1 and f2 at
//! the segment's start. The segment's direction d is -g in the variables that have not reached a bound.
//!
//! The workspace's d holds the breakpoints t_i instead: zero once passed, and infinite where there is no bound.
//! The calls are [`write_breakpoints`], [`Cauchy::begin`], [`Cauchy::search`] and [`Cauchy::find_free_set`], in that order.

use super::products::{self, FreeSetSums, Products};
use super::report::Report;
use super::saddle_point::SaddlePointSystem;
use crate::linalg::dense::{add_multiple, inner};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, BlockedVectors, PartialHeap, dot, mask, named_sums};
use crate::methods::pair_buffer::PairBuffer;
use crate::methods::path::breakpoint;

/// Once d'd has fallen to this fraction of its first value, the recurrence for p has cancelled, and p is summed anew.
const CANCELLATION: f64 = 1e-8;

pub struct Cauchy {
    /// W'd; until the search begins, [Y, S]'d.
    pub p: Vec<f64>,
    /// d'd on the first segment.
    dd: f64,
    /// The start of the present segment; after the search, x^c = x(t).
    pub t: f64,
    /// W'z for z = x(t) - x, and W_A'z_A, its part from the variables that have reached a bound.
    c: Vec<f64>,
    pub c_active: Vec<f64>,
    /// Row b of W, and M w_b.
    w_b: Vec<f64>,
    m_wb: Vec<f64>,
    /// The breakpoints passed; `None` until the search, which uses up p and the breakpoints.
    passed: Option<usize>,
}
crate::saved_state!(Cauchy { "p" => p, "moving_gg" => dd });

/// Writes a block's breakpoints, and returns the direction of the first segment. A variable on a bound with g = 0 has
/// t_i = 0.
pub fn write_breakpoints<'a>(block: &mut Block<'a>) -> &'a [f64] {
    let (d, (lower, upper)) = (block.scratch.vector(), block.bounds.get());
    fused::map([block.d, d], [block.x, block.g, lower, upper], |_, [x, g, lower, upper]| {
        let active = ((x <= lower) & (g >= 0.0)) | ((x >= upper) & (g <= 0.0));
        let t_i = only_if(!active, breakpoint(x, -g, lower, upper));
        [t_i, only_if(t_i > 0.0, -g)]
    });
    d
}

named_sums!(
    pub struct PathSums {
        y_d,
        s_d,
    }
);

impl PathSums {
    pub fn for_pairs(k: usize) -> Self {
        Self { y_d: k, s_d: k }
    }
}

/// Adds a block's part of the [`PathSums`] of the direction `d`.
pub fn add_path_products(pairs: PairBuffer, block: &Block, d: &[f64], sums: &mut [f64]) {
    let sums = PathSums::for_pairs(pairs.len()).split_mut(sums);
    pairs.y(&block.history).add_products(d, sums.y_d);
    pairs.s(&block.history).add_products(d, sums.s_d);
}

impl Cauchy {
    pub fn new(memory: usize) -> Self {
        let [p, c, c_active, w_b, m_wb] = std::array::from_fn(|_| vec![0.0; 2 * memory]);
        Self { p, dd: 0.0, t: 0.0, c, c_active, w_b, m_wb, passed: None }
    }

    /// Takes the [`PathSums`] and d'd of the first segment.
    pub fn begin(&mut self, k: usize, totals: &[f64], dd: f64) {
        let sums = PathSums::for_pairs(k).split(totals);
        self.p[..k].copy_from_slice(sums.y_d);
        self.p[k..2 * k].copy_from_slice(sums.s_d);
        (self.dd, self.passed) = (dd, None);
    }

    /// Finds the first local minimizer of the model along the path. `middle` holds the factors of M^-1.
    ///
    /// L-BFGS-B 3.0 `always_sorts`. If one variable has nearly all of the gradient, f2 is then only rounding beyond its
    /// breakpoint and the search ends there, which keeps the others from being thrown to their bounds.
    pub fn search(
        &mut self,
        vectors: &mut BlockedVectors,
        pairs: PairBuffer,
        theta: f64,
        middle: &SaddlePointSystem,
        always_sorts: bool,
    ) {
        let k = pairs.len();
        debug_assert!(k == 0 || self.passed.is_none(), "each search needs a `begin`, or a restart");
        if k == 0 && always_sorts {
            [self.dd] = vectors.sum((), |mut block, ()| {
                let d = write_breakpoints(&mut block);
                [dot(d, d)]
            });
        } else if k == 0 {
            // The model is separable, so there is nothing to sort.
            let t = theta.recip();
            let [passed] = vectors.sum((), |mut block, ()| {
                write_breakpoints(&mut block);
                let passed = fused::sums([block.d], move |[t_i]| [only_if((t_i > 0.0) & (t_i <= t), 1.0)]);
                fused::update(block.d, [], move |t_i, []| only_if(t_i > t, t_i));
                passed
            });
            (self.t, self.passed) = (t, Some(passed as usize));
            return;
        }

        let [p, c, c_active, w_b, m_wb] =
            [&mut self.p, &mut self.c, &mut self.c_active, &mut self.w_b, &mut self.m_wb]
                .map(|v| &mut v[..2 * k]);
        p[k..].iter_mut().for_each(|entry| *entry *= theta);
        c.fill(0.0);
        c_active.fill(0.0);
        let m_p = &mut *m_wb;
        m_p.copy_from_slice(p);
        middle.solve(m_p);
        let (mut f1, mut f2) = (-self.dd, theta * self.dd - inner(p, m_p));
        // B is positive definite, so only rounding can take f2 lower.
        let f2_min = f64::EPSILON * f2;

        let (vectors, mut t_old, mut passed) = (&mut vectors.whole, 0.0, 0);
        let mut breakpoints = PartialHeap::new(vectors.d, vectors.extra.column_mut(0));
        // While dt_min = -f1 / f2 reaches the next breakpoint, that of variable b.
        while let Some((b, t)) = breakpoints.pop(t_old - f1 / f2) {
            let (dt, g_b, (lower, upper)) = (t - t_old, vectors.g[b], vectors.bounds.at(b));
            let z_b = if g_b > 0.0 { lower } else { upper } - vectors.x[b];
            pairs.y(&vectors.history).gather_row(b, &mut w_b[..k]);
            pairs.s(&vectors.history).gather_row(b, &mut w_b[k..]);
            w_b[k..].iter_mut().for_each(|entry| *entry *= theta);
            m_wb.copy_from_slice(w_b);
            middle.solve(m_wb);

            add_multiple(dt, p, c);
            f1 += dt * f2 + g_b * g_b + theta * g_b * z_b - g_b * inner(m_wb, c);
            f2 -= theta * g_b * g_b + 2.0 * g_b * inner(m_wb, p) + g_b * g_b * inner(m_wb, w_b);
            f2 = f2.max(f2_min);
            add_multiple(g_b, w_b, p);
            add_multiple(z_b, w_b, c_active);
            (t_old, passed) = (t, passed + 1);
        }
        (self.t, self.passed) = (t_old + (-f1 / f2).max(0.0), Some(passed));
    }

    /// Writes the mask of the variables that are free at x^c, and corrects `products` for those that changed sets.
    pub fn find_free_set(
        &mut self,
        vectors: &mut BlockedVectors,
        pairs: PairBuffer,
        theta: f64,
        products: &mut Products,
    ) -> Report {
        let (k, passed) = (pairs.len(), self.passed.expect("the search comes first"));
        let totals = vectors.reduce((), FreeSetSums::for_pairs(k).total(), |mut block, ()| {
            let [free, delta] = block.scratch.vectors();
            fused::assign(free, [block.d], |[t_i]| only_if(t_i > 0.0, 1.0));
            let [count, free_gg] = fused::sums([free, block.g], |[free, g]| [free, free * g * g]);
            let Some(delta) = mask::replace(block.free_mask, free, delta) else {
                return ([count, 0.0, 0.0, free_gg], []);
            };
            let [entered, left] =
                fused::sums([delta], |[delta]| [only_if(delta > 0.0, 1.0), only_if(delta < 0.0, 1.0)]);
            products::add_set_changes(pairs, block, delta);
            ([count, entered, left, free_gg], [])
        });
        products.record_set_changes(k, totals.products);
        let [free, entered, left, free_gg] = totals.sums;

        if k > 0 && free_gg < CANCELLATION * self.dd {
            let totals = vectors.reduce((), PathSums::for_pairs(k).total(), |mut block, ()| {
                let (sums, d) = (std::mem::take(&mut block.products), block.scratch.vector());
                fused::assign(d, [block.d, block.g], |[t_i, g]| only_if(t_i > 0.0, -g));
                add_path_products(pairs, &block, d, sums);
                ([], [])
            });
            self.p[..2 * k].copy_from_slice(totals.products);
            self.p[k..2 * k].iter_mut().for_each(|entry| *entry *= theta);
        }
        let segments = passed + usize::from(passed < vectors.whole.x.len());
        let [free, entered, left] = [free, entered, left].map(|count| count as usize);
        Report { segments, free, entered, left, ..Report::default() }
    }
}
