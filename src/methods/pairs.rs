//! The pairs (s, y) of a limited-memory method: where they are kept, and the small algebra of BFGS.

use super::path;
use crate::linalg::dense::{add_multiple, inner};
use crate::linalg::{Block, Matrix, Panel, PanelMut, Space, dot, fused};
use crate::options::table::MEMORY_LIMIT;

/// Which column holds which pair. The first `len` slots are in use, and the oldest is overwritten.
/// Slot j keeps s in column j of `history`, and y in column `capacity + j`.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    capacity: usize,
    /// Pairs pushed since it was cleared.
    pushed: usize,
}
crate::plain!(Ring { pushed });

impl Ring {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, pushed: 0 }
    }

    pub fn capacity(self) -> usize {
        self.capacity
    }

    pub fn pushed(self) -> usize {
        self.pushed
    }

    pub fn len(self) -> usize {
        self.pushed.min(self.capacity)
    }

    pub fn is_empty(self) -> bool {
        self.pushed == 0
    }

    /// The slot for a new pair.
    pub fn push(&mut self) -> usize {
        self.pushed += 1;
        (self.pushed - 1) % self.capacity
    }

    /// Returns whether it held anything.
    pub fn clear(&mut self) -> bool {
        std::mem::take(&mut self.pushed) > 0
    }

    pub fn newest(self) -> Option<usize> {
        self.pushed.checked_sub(1).map(|last| last % self.capacity)
    }

    /// The slots in use, oldest first.
    pub fn slots(self) -> impl DoubleEndedIterator<Item = usize> {
        let next = self.pushed % self.capacity;
        (next..self.len()).chain(0..next)
    }

    /// S, by slot.
    pub fn steps<'a>(self, history: &'a PanelMut) -> Panel<'a> {
        history.columns(0..self.len())
    }

    /// Y, by slot.
    pub fn changes<'a>(self, history: &'a PanelMut) -> Panel<'a> {
        history.columns(self.capacity..self.capacity + self.len())
    }

    /// The s and y of one slot.
    pub fn pair<'a>(self, history: &'a PanelMut, slot: usize) -> [&'a [f64]; 2] {
        [history.column(slot), history.column(self.capacity + slot)]
    }

    pub fn pair_mut<'a>(self, history: &'a mut PanelMut, slot: usize) -> [&'a mut [f64]; 2] {
        history.columns_mut([slot, self.capacity + slot])
    }

    /// Pass 3 without bounds, which has no sums: d = -(`factor` d + S v), and the trial point of `step`.
    pub fn finish_direction(self, space: &mut Space, factor: f64, v: &[f64], step: f64, x: &mut [f64]) {
        space.each(x, |block, x| {
            let [h_g, ..] = block.scratch;
            self.steps(&block.history).write_combination(factor, block.d, v, h_g);
            fused::map([block.d, x], [block.x, h_g], move |_, [x, h_g]| [-h_g, x + step * -h_g]);
        });
    }

    /// Makes `x`, `g` the iterate of a block, and keeps the pair that leads there if given a `slot`.
    pub fn advance(self, block: &mut Block, x: &[f64], g: &[f64], slot: Option<usize>) {
        match slot {
            Some(slot) => {
                path::move_recording([block.x, block.g], [x, g], self.pair_mut(&mut block.history, slot))
            }
            None => path::move_to(block, x, g),
        }
    }

    /// Replaces `v` by its product with the L-BFGS matrix of the pairs, by the two-loop recursion (Nocedal
    /// 1980). `factors` gives a slot's rho and tau, as in [`Triangle`], and `base` multiplies a block of
    /// rows by H0. Nothing but `v` is written.
    ///
    /// Each term is added in the pass that takes the next product, so k pairs cost 2k + 1 passes.
    pub fn apply_inverse(
        self,
        space: &mut Space,
        v: &mut [f64],
        factors: impl Fn(usize) -> (f64, f64),
        base: impl Fn(&Block, &mut [f64]) + Sync,
    ) {
        let catch_up = |owed: Owed, block: &Block, v: &mut [f64]| {
            if let Some((multiple, column)) = owed.term {
                // Not `axpy`, which rounds its last rows differently: equal variables would drift apart.
                fused::update(v, [block.history.column(column)], move |v, [entry]| v + multiple * entry);
            }
            if owed.base {
                base(block, v);
            }
        };
        let mut product = |owed: Owed, column: usize| {
            space.sum(&mut *v, |block, v| {
                catch_up(owed, &block, v);
                [dot(block.history.column(column), v)]
            })[0]
        };
        let (mut u, mut owed) = ([0.0; MEMORY_LIMIT as usize], Owed { term: None, base: false });
        for slot in self.slots().rev() {
            u[slot] = factors(slot).0 * product(owed, slot);
            owed.term = Some((-u[slot], self.capacity + slot));
        }
        owed.base = true;
        for slot in self.slots() {
            let (rho, tau) = factors(slot);
            let multiple = tau * u[slot] - rho * product(owed, self.capacity + slot);
            owed = Owed { term: Some((multiple, slot)), base: false };
        }
        space.each(v, |block, v| catch_up(owed, &block, v));
    }
}

/// What the two-loop recursion has yet to do to its vector: add a multiple of a column, then apply H0.
#[derive(Clone, Copy)]
struct Owed {
    term: Option<(f64, usize)>,
    base: bool,
}

/// H0 for [`Ring::apply_inverse`]: gamma times the caller's diagonal, or times the identity.
pub fn scaled_base(gamma: f64) -> impl Fn(&Block, &mut [f64]) + Sync {
    move |block, v| match block.diagonal {
        Some(diagonal) => fused::update(v, [diagonal], move |v, [h]| gamma * h * v),
        None => fused::update(v, [], move |v, []| gamma * v),
    }
}

/// Whether y is so short beside the gradients at its ends that products with it, taken as differences of
/// products with them, have lost four digits or more. The arguments are squared lengths.
pub fn differences_cancel(yy: f64, gradients: [f64; 2]) -> bool {
    yy < 1e-8 * gradients[0].max(gradients[1])
}

/// R = triu(S'Y) and its two triangular solves. With C = diag(R) and any H0, the product of the L-BFGS
/// matrix with g is (Byrd, Nocedal and Schnabel 1994, eq. 3.1, regrouped so that Y'Y drops out)
///
/// ```text
/// u = R^-1 S'g      w = H0 (g - Y u)      v = R^-T (T C u - Y'w)      H g = w + S v
/// ```
///
/// T = diag(tau) is the identity for BFGS itself; in general the newest pair has H y = tau s.
/// Everything is indexed by slot, so "upper" means that the row's pair is no newer than the column's.
#[derive(Clone, Debug)]
pub struct Triangle {
    pub ring: Ring,
    /// s_i'y_j. Entries below the triangle are finite and have no effect.
    pub products: Matrix,
    pub tau: Vec<f64>,
    /// Added to a positive s'y, to weaken a pair that is less than fully trusted.
    pub damping: Vec<f64>,
    /// Whether a pair counts even if s'y is negative.
    indefinite: bool,
    /// u and v of the last solves.
    u: Vec<f64>,
    v: Vec<f64>,
}
crate::plain!(Triangle { ring, products, tau, damping });

impl Triangle {
    pub fn new(memory: usize, indefinite: bool) -> Self {
        let (ring, products, zeros) = (Ring::new(memory), Matrix::zeros(memory, memory), vec![0.0; memory]);
        Self {
            ring,
            products,
            tau: vec![1.0; memory],
            damping: zeros.clone(),
            indefinite,
            u: zeros.clone(),
            v: zeros,
        }
    }

    /// Records S'y for the newest pair.
    pub fn set_newest(&mut self, slot: usize, column: impl Iterator<Item = f64>) {
        (0..self.ring.len()).for_each(|j| self.products[(slot, j)] = 0.0);
        self.products.column_mut(slot).iter_mut().zip(column).for_each(|(entry, product)| *entry = product);
        (self.tau[slot], self.damping[slot]) = (1.0, 0.0);
    }

    /// 1 / s'y, or zero for a pair that is passed over.
    pub fn rho(&self, slot: usize) -> f64 {
        let curvature = self.products[(slot, slot)];
        let rho = (curvature + self.damping[slot]).recip();
        if rho.is_finite() && (curvature > 0.0 || self.indefinite) { rho } else { 0.0 }
    }

    /// u, from S'g.
    pub fn first_solve(&mut self, steps_g: &[f64]) -> &[f64] {
        let k = self.ring.len();
        self.v[..k].copy_from_slice(&steps_g[..k]);
        for j in self.ring.slots().rev() {
            self.u[j] = self.rho(j) * self.v[j];
            add_multiple(-self.u[j], &self.products.column(j)[..k], &mut self.v[..k]);
        }
        &self.u[..k]
    }

    /// v, from Y'w = `scale` times `changes_w`, after `first_solve`. Also returns u'TCu, which with
    /// (g - Y u)'w makes up g'Hg, free of cancellation.
    pub fn second_solve(&mut self, scale: f64, changes_w: &[f64]) -> (&[f64], f64) {
        let k = self.ring.len();
        self.v[..k].fill(0.0);
        let mut form = 0.0;
        for j in self.ring.slots() {
            let (column, weighted) = (&self.products.column(j)[..k], self.tau[j] * self.u[j]);
            self.v[j] = weighted - self.rho(j) * (scale * changes_w[j] + inner(column, &self.v[..k]));
            form += weighted * (column[j] + self.damping[j]) * self.u[j];
        }
        (&self.v[..k], form)
    }
}
