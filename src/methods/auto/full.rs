//! A whole approximation B = R'R of the Hessian, for problems so small that it takes less room than the
//! pairs. The factor keeps it definite, which the inverse itself is not at a condition number of 1e16.

use crate::linalg::Matrix;
use crate::linalg::dense::inner;
use crate::plain::{Plain, Sink, Source};

pub struct Full {
    factor: Matrix,
    /// Scratch.
    image: Vec<f64>,
    added: Vec<f64>,
}

impl Full {
    pub fn new(n: usize) -> Self {
        Self { factor: Matrix::zeros(n, n), image: vec![0.0; n], added: vec![0.0; n] }
    }

    /// v = B^-1 v. Returns v'B^-1 v.
    pub fn solve(&self, v: &mut [f64]) -> f64 {
        self.factor.solve_upper_transposed(v);
        let form = inner(v, v);
        self.factor.solve_upper(v);
        form
    }

    /// B = I / gamma.
    pub fn begin(&mut self, gamma: f64) {
        for j in 0..self.image.len() {
            self.factor.column_mut(j).fill(0.0);
            self.factor[(j, j)] = gamma.sqrt().recip();
        }
    }

    /// The BFGS update, after scaling B down if it is too large for the pair (Al-Baali 1998). BFGS soon
    /// corrects a Hessian that is too small, and is slow with one that is too large.
    pub fn update(&mut self, s: &[f64], y: &[f64]) {
        let Self { factor, image, added } = self;
        let root = inner(s, y).sqrt();
        added.iter_mut().zip(y).for_each(|(entry, y)| *entry = y / root);
        image.copy_from_slice(added);
        factor.solve_upper_transposed(image);
        let shrink = inner(image, image).sqrt();
        if !shrink.is_normal() {
            return;
        }
        (0..s.len())
            .for_each(|j| factor.column_mut(j).iter_mut().for_each(|entry| *entry *= shrink.min(1.0)));
        image.copy_from_slice(s);
        factor.multiply_upper(image);
        factor.exchange_curvature(image, added);
    }
}

/// The triangle alone, so that it fits in the workspace of `setulb_`.
impl Plain for Full {
    fn store(&self, sink: &mut dyn Sink) {
        (0..self.image.len()).for_each(|j| sink.reals(&self.factor.column(j)[..=j]));
    }

    fn restore(&mut self, source: &mut dyn Source) {
        (0..self.image.len()).for_each(|j| source.reals(&mut self.factor.column_mut(j)[..=j]));
    }
}
