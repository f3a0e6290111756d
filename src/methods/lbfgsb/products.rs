//! The inner products of the pairs, over all variables and over the free (F) and active (A) ones.
//! The `free_mask` of the workspace says which variables these products count as free.

use super::saddle_point::SaddlePointSystem;
use crate::linalg::{Block, Matrix, dot, fused, mask, named_sums};
use crate::methods::pair_buffer::PairBuffer;

pub struct Products {
    /// D: s_i'y_i.
    d: Vec<f64>,
    /// L: s_i'y_j where pair i is newer than pair j, and zero elsewhere.
    l: Matrix,
    /// S'S.
    s_s: Matrix,
    /// Y_F'Y_F.
    y_y_free: Matrix,
    /// L - S_F'Y_F, in which every entry is a sum over one of the two sets: s_i'y_j over A where L has it,
    /// and -s_i'y_j over F elsewhere.
    l_minus_s_y_free: Matrix,
    /// S_A'S_A.
    s_s_active: Matrix,
}
crate::saved_state!(Products {
    "curvatures" => d,
    "lower" => l,
    "steps" => s_s,
    "free_changes" => y_y_free,
    "cross" => l_minus_s_y_free,
    "active_steps" => s_s_active,
});

named_sums!(
    /// The products of S and of Y with the new pair's s, s_A and y_F.
    pub struct NewPairSums {
        s_s,
        s_active_s,
        s_free_y,
        y_s,
        y_active_s,
        y_free_y,
    }
);

impl NewPairSums {
    pub fn for_pairs(k: usize) -> Self {
        Self { s_s: k, s_active_s: k, s_free_y: k, y_s: k, y_active_s: k, y_free_y: k }
    }
}

/// Adds a block's part of the [`NewPairSums`] for the pair in `slot`, and in the same reading of the pairs its part of
/// S'`d` and Y'`d`. Returns its part of y'y.
pub fn add_newest(
    pairs: PairBuffer,
    slot: usize,
    block: &mut Block,
    sums: &mut [f64],
    (d, [s_d, y_d]): (&[f64], [&mut [f64]; 2]),
) -> f64 {
    let ([s, y], sums) =
        (pairs.pair(&block.history, slot), NewPairSums::for_pairs(pairs.len()).split_mut(sums));
    let [free, active_s, free_y] = block.scratch.vectors();
    mask::load(block.free_mask, free);
    fused::map([active_s, free_y], [free, s, y], |_, [free, s, y]| [(1.0 - free) * s, free * y]);
    let (all_s, all_y) = (pairs.s(&block.history), pairs.y(&block.history));
    all_s.add_products_of([s, free_y, d], [sums.s_s, sums.s_free_y, s_d]);
    all_y.add_products_of([s, free_y, d], [sums.y_s, sums.y_free_y, y_d]);
    // The only active variables that move are those whose breakpoints the Cauchy search passed.
    for i in fused::nonzero(active_s) {
        all_s.add_row(i, active_s[i], sums.s_active_s);
        all_y.add_row(i, active_s[i], sums.y_active_s);
    }
    dot(y, y)
}

named_sums!(
    /// Y'ΔY, S'ΔY and S'ΔS, where Δ is 1 for the variables that became free and -1 for those that ceased to be.
    pub struct FreeSetSums {
        y_y,
        s_y,
        s_s,
    }
);

impl FreeSetSums {
    pub fn for_pairs(k: usize) -> Self {
        Self { y_y: k * k, s_y: k * k, s_s: k * k }
    }
}

/// Adds a block's part of the [`FreeSetSums`], for the diagonal `delta` of Δ.
pub fn add_set_changes(pairs: PairBuffer, block: Block, delta: &[f64]) {
    let (s, y) = (pairs.s(&block.history), pairs.y(&block.history));
    let sums = FreeSetSums::for_pairs(pairs.len()).split_mut(block.products);
    s.for_each_tile(y, delta, block.tile, |mut tile| {
        let [s, y] = tile.panels;
        tile.add_products(y, y, sums.y_y);
        tile.add_products(s, y, sums.s_y);
        tile.add_products(s, s, sums.s_s);
    });
}

impl Products {
    pub fn new(memory: usize) -> Self {
        let zeros = || Matrix::zeros(memory, memory);
        Self {
            d: vec![0.0; memory],
            l: zeros(),
            s_s: zeros(),
            y_y_free: zeros(),
            l_minus_s_y_free: zeros(),
            s_s_active: zeros(),
        }
    }

    /// Takes the totals of [`add_newest`].
    pub fn record_newest(&mut self, k: usize, slot: usize, sy: f64, totals: &[f64]) {
        let sums = NewPairSums::for_pairs(k).split(totals);
        self.d[slot] = sy;
        for j in 0..k {
            let (row, column) = ((slot, j), (j, slot));
            (self.s_s[row], self.s_s[column]) = (sums.s_s[j], sums.s_s[j]);
            (self.s_s_active[row], self.s_s_active[column]) = (sums.s_active_s[j], sums.s_active_s[j]);
            (self.y_y_free[row], self.y_y_free[column]) = (sums.y_free_y[j], sums.y_free_y[j]);
            // On the diagonal the second of each of these assignments is the right one.
            (self.l[row], self.l[column]) = (sums.y_s[j], 0.0);
            (self.l_minus_s_y_free[row], self.l_minus_s_y_free[column]) =
                (sums.y_active_s[j], -sums.s_free_y[j]);
        }
    }

    /// Takes the totals of [`add_set_changes`].
    pub fn record_set_changes(&mut self, k: usize, totals: &[f64]) {
        let sums = FreeSetSums::for_pairs(k).split(totals);
        self.y_y_free.add_block(1.0, k, sums.y_y);
        self.l_minus_s_y_free.add_block(-1.0, k, sums.s_y);
        self.s_s_active.add_block(-1.0, k, sums.s_s);
    }

    /// 1 / s'y.
    pub fn rho(&self, slot: usize) -> f64 {
        self.d[slot].recip()
    }

    /// Factors M^-1.
    #[must_use]
    pub fn factor_middle(&self, k: usize, theta: f64, system: &mut SaddlePointSystem) -> bool {
        system.factor(&self.d[..k], None, &self.l, (theta, &self.s_s))
    }

    /// Factors K = M^-1 - W_F'W_F / theta.
    #[must_use]
    pub fn factor_reduced(&self, k: usize, theta: f64, system: &mut SaddlePointSystem) -> bool {
        let (a, c) = ((theta.recip(), &self.y_y_free), (theta, &self.s_s_active));
        system.factor(&self.d[..k], Some(a), &self.l_minus_s_y_free, c)
    }
}
