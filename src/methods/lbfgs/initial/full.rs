//! A whole approximation B = R'R of the Hessian, for problems so small that it takes less room than the
//! pairs. The factor keeps it definite, which the inverse itself is not at a condition number of 1e16.

use super::operator::{Context, NewPair, Operator};
use crate::linalg::dense::inner;
use crate::linalg::{BLOCK_ROWS, BlockedVectors, Diagonal, Matrix};
use crate::methods::Step;
use crate::methods::history::History;
use crate::saved_state::{SavedState, Sink, Source};

/// M = B^-1 / sigma, where sigma is s'y / y'y of the newest pair; so the gamma that suits M also suits the identity,
/// to which a restart returns.
pub struct FullMatrix {
    /// Whether it has taken in a pair since the last restart.
    started: bool,
    sigma: f64,
    factor: UpperTriangle,
    /// Scratch.
    r_s: Vec<f64>,
    w: Vec<f64>,
}
crate::saved_state!(FullMatrix { "started" => started, "sigma" => sigma, "factor" => factor });

impl FullMatrix {
    /// The most variables.
    pub const LIMIT: usize = 1024;

    pub fn new(n: usize) -> Self {
        const { assert!(Self::LIMIT <= BLOCK_ROWS, "its vectors must be a single block") };
        let factor = UpperTriangle { n, r: Matrix::zeros(n, n) };
        Self { started: false, sigma: 1.0, factor, r_s: vec![0.0; n], w: vec![0.0; n] }
    }

    /// The BFGS update, B - B s s'B / s'Bs + w w' with w = y / sqrt(s'y), after scaling B down if it is too large for
    /// the pair (Al-Baali 1998). BFGS soon corrects a Hessian that is too small, and is slow with one that is too large.
    fn add_pair(&mut self, s: &[f64], y: &[f64]) {
        let Self { factor: UpperTriangle { r, .. }, r_s, w, .. } = self;
        let root = inner(s, y).sqrt();
        w.iter_mut().zip(y).for_each(|(w, y)| *w = y / root);
        let sigma = inner(w, w).recip();
        self.sigma = if sigma.is_normal() { sigma } else { self.sigma };
        if !std::mem::replace(&mut self.started, true) {
            r.fill(s.len(), s.len(), |i, j| if i == j { self.sigma.sqrt().recip() } else { 0.0 });
        }

        r_s.copy_from_slice(w);
        r.solve_upper_transposed(r_s);
        let shrink = inner(r_s, r_s).sqrt();
        if !shrink.is_normal() {
            return;
        }
        if shrink < 1.0 {
            (0..s.len()).for_each(|j| r.column_mut(j)[..=j].iter_mut().for_each(|entry| *entry *= shrink));
        }
        r_s.copy_from_slice(s);
        r.multiply_upper(r_s);
        r.bfgs_update(r_s, w);
    }

    /// v = R^-T v / sqrt(sigma).
    fn half_product(&self, v: &mut [f64]) {
        if self.started {
            self.factor.r.solve_upper_transposed(v);
            Diagonal { factor: self.sigma.sqrt().recip(), entries: None }.multiply(v);
        }
    }
}

impl Operator for FullMatrix {
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        _: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64> {
        if let Some(NewPair { slot, .. }) = new {
            vectors.with_only_block(|mut block| {
                let [s, y] = history.pair(&block.history, slot, &mut block.scratch);
                self.add_pair(s, y);
            });
        }
        None
    }

    fn multiply(&mut self, _: Context, v: &mut [f64]) {
        self.half_product(v);
        if self.started {
            Diagonal { factor: self.sigma.sqrt().recip(), entries: None }.multiply(v);
            self.factor.r.solve_upper(v);
        }
    }

    fn quadratic_form(&mut self, _: Context, v: &mut [f64]) -> f64 {
        self.half_product(v);
        inner(v, v)
    }

    fn restart(&mut self, _had_pairs: bool) -> bool {
        self.started = false;
        false
    }
}

/// Only the triangle is saved, so that it fits in the workspace of `setulb_`.
struct UpperTriangle {
    n: usize,
    r: Matrix,
}

impl SavedState for UpperTriangle {
    fn store(&self, sink: &mut dyn Sink) {
        (0..self.n).for_each(|j| sink.reals(&self.r.column(j)[..=j]));
    }

    fn restore(&mut self, source: &mut dyn Source) {
        (0..self.n).for_each(|j| source.reals(&mut self.r.column_mut(j)[..=j]));
    }
}
