//! The inner products of the pairs, over all variables and over the free (F) and active (A) ones.
//! The `marks` of the workspace say which variables these products count as free.

use super::saddle::Saddle;
use crate::linalg::{Block, Matrix, dot, fused};
use crate::methods::pairs::Ring;

pub struct Products {
    /// D.
    curvatures: Vec<f64>,
    /// L: s_i'y_j where pair i is newer than pair j, and zero elsewhere.
    lower: Matrix,
    /// S'S.
    steps: Matrix,
    /// Y_F'Y_F.
    free_changes: Matrix,
    /// L - S_F'Y_F, in which every entry is a sum over one of the two sets.
    cross: Matrix,
    /// S_A'S_A.
    active_steps: Matrix,
}
crate::plain!(Products { curvatures, lower, steps, free_changes, cross, active_steps });

/// Adds a block's part of S's, S's_A, S'y_F, Y's, Y's_A and Y'y_F for the pair in `slot` to the products
/// from `offset` on. Returns its part of y'y.
pub fn add_newest(ring: Ring, slot: usize, block: &mut Block, offset: usize) -> f64 {
    let [s, y] = ring.pair(&block.history, slot);
    let [free, active_s, free_y, ..] = &mut block.scratch;
    fused::load_marks(block.marks, free);
    fused::map([active_s, free_y], [free, s, y], |_, [free, s, y]| [(1.0 - free) * s, free * y]);
    let (with_steps, with_changes) = block.products[offset..].split_at_mut(3 * ring.len());
    ring.steps(&block.history).add_products_of([s, active_s, free_y], with_steps);
    ring.changes(&block.history).add_products_of([s, active_s, free_y], with_changes);
    dot(y, y)
}

/// Adds Y'ΔY, S'ΔY and S'ΔS to a block's products, where Δ is 1 for the variables that became free
/// and -1 for those that ceased to be.
pub fn add_moved_rows(ring: Ring, block: Block, changes_at: usize) {
    let (s, y) = (ring.steps(&block.history), ring.changes(&block.history));
    let squares = block.products.chunks_mut((ring.len() * ring.len()).max(1));
    for ((left, right), products) in [(y, y), (s, y), (s, s)].into_iter().zip(squares) {
        left.add_row_products(right, block.scratch[changes_at], block.tile, products);
    }
}

impl Products {
    pub fn new(memory: usize) -> Self {
        let zeros = || Matrix::zeros(memory, memory);
        Self {
            curvatures: vec![0.0; memory],
            lower: zeros(),
            steps: zeros(),
            free_changes: zeros(),
            cross: zeros(),
            active_steps: zeros(),
        }
    }

    /// Takes the totals of [`add_newest`].
    pub fn record_newest(&mut self, slot: usize, curvature: f64, totals: &[f64]) {
        let k = totals.len() / 6;
        self.curvatures[slot] = curvature;
        for j in 0..k {
            let [ss, ss_active, sy_free, ys, ys_active, yy_free] =
                std::array::from_fn(|part| totals[part * k + j]);
            let (row, column) = ((slot, j), (j, slot));
            (self.steps[row], self.steps[column]) = (ss, ss);
            (self.active_steps[row], self.active_steps[column]) = (ss_active, ss_active);
            (self.free_changes[row], self.free_changes[column]) = (yy_free, yy_free);
            // On the diagonal the second of each of these assignments is the right one.
            (self.lower[row], self.lower[column]) = (ys, 0.0);
            (self.cross[row], self.cross[column]) = (ys_active, -sy_free);
        }
    }

    /// Takes the totals of [`add_moved_rows`].
    pub fn record_moved_rows(&mut self, k: usize, totals: &[f64]) {
        self.free_changes.add_block(1.0, k, &totals[..k * k]);
        self.cross.add_block(-1.0, k, &totals[k * k..2 * k * k]);
        self.active_steps.add_block(-1.0, k, &totals[2 * k * k..]);
    }

    /// 1 / s'y.
    pub fn rho(&self, slot: usize) -> f64 {
        self.curvatures[slot].recip()
    }

    fn diagonal(&self, (i, j): (usize, usize)) -> f64 {
        if i == j { self.curvatures[i] } else { 0.0 }
    }

    /// Factors M^-1.
    #[must_use]
    pub fn factor_middle(&self, k: usize, theta: f64, system: &mut Saddle) -> bool {
        system.factor(k, |at| [self.diagonal(at), self.lower[at], theta * self.steps[at]])
    }

    /// Factors K = M^-1 - W_F'W_F / theta.
    #[must_use]
    pub fn factor_reduced(&self, k: usize, theta: f64, system: &mut Saddle) -> bool {
        system.factor(k, |at| {
            [self.diagonal(at) + self.free_changes[at] / theta, self.cross[at], theta * self.active_steps[at]]
        })
    }
}
