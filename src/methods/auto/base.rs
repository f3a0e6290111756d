//! H0, the matrix that the pairs update. It keeps what older pairs have taught, and before each direction
//! it is scaled so that y'H0 y = s'y for the newest pair.

use super::Ingredients;
use super::diagonal::{self, Diagonal, Study};
use super::free_set::{self, masked};
use super::full::Full;
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BLOCK_ROWS, Block, PanelMut, dot};
use crate::methods::pairs::Ring;
use crate::methods::{Iterate, Shape};

/// The largest full matrix. Its vectors must be a single block.
const FULL_LIMIT: usize = 1024;
const _: () = assert!(FULL_LIMIT <= BLOCK_ROWS);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// gamma I, or gamma times the caller's diagonal.
    Fixed,
    /// gamma D while the learned diagonal D is trusted, and otherwise gamma I.
    Learned,
    Full,
}

pub struct Base {
    form: Form,
    /// H0 is kept near its true size, so that its products with g neither overflow nor underflow.
    gamma: f64,
    /// Whether gamma comes from a pair.
    scaled: bool,
    /// Whether D, or the full matrix, has taken in a pair since the last restart.
    taught: bool,
    learned: Diagonal,
    full: Full,
}
crate::plain!(Base { gamma, scaled, taught, learned, full });

impl Base {
    pub fn new(memory: usize, ingredients: Ingredients, shape: Shape) -> Self {
        // Up to this size the triangle of a full matrix is smaller than S and Y.
        let small = shape.n <= (4 * (memory - 1)).min(FULL_LIMIT) && !shape.spread;
        let form = match () {
            () if shape.diagonal => Form::Fixed,
            () if ingredients.full_base && small => Form::Full,
            () if ingredients.learned_diagonal => Form::Learned,
            () => Form::Fixed,
        };
        let full = Full::new(if form == Form::Full { shape.n } else { 0 });
        Self { form, gamma: 1.0, scaled: false, taught: false, learned: Diagonal::default(), full }
    }

    /// The long vectors that it needs.
    pub fn vectors(&self) -> usize {
        usize::from(self.form == Form::Learned)
    }

    pub fn gamma(&self) -> f64 {
        only_if(self.scaled, self.gamma)
    }

    /// Forgets all but gamma, and perhaps the diagonal. Returns whether a diagonal in use was lost.
    pub fn restart(&mut self, drops_pairs: bool) -> bool {
        let trusted = self.learned.is_trusted();
        self.taught &= self.learned.restart(drops_pairs);
        trusted && !self.taught
    }

    fn is_full(&self) -> bool {
        self.form == Form::Full && self.taught
    }

    /// The diagonal that gamma multiplies, if there is one.
    fn diagonal<'a>(&self, given: Option<&'a [f64]>, extra: &'a PanelMut) -> Option<&'a [f64]> {
        given.or_else(|| (self.form == Form::Learned && self.learned.is_trusted()).then(|| extra.column(0)))
    }

    /// The entries of a block of H0, unless it is the full matrix or has no scale yet.
    pub fn entries<'a>(
        &self,
        given: Option<&'a [f64]>,
        extra: &'a PanelMut,
    ) -> Option<impl Fn(usize) -> f64 + use<'a>> {
        let (gamma, diagonal) = (self.gamma, self.diagonal(given, extra));
        (self.form != Form::Full && self.scaled)
            .then_some(move |i: usize| gamma * diagonal.map_or(1.0, |diagonal| diagonal[i]))
    }

    /// A block's part of what `learn` needs.
    pub fn study(&self, extra: &mut PanelMut, free: Option<&[f64]>, pair: [&[f64]; 2]) -> Study {
        if self.form != Form::Learned {
            return Study::default();
        }
        if !self.taught {
            extra.column_mut(0).fill(1.0);
        }
        diagonal::study(extra.column(0), self.gamma, free, pair)
    }

    /// Takes in a new pair.
    pub fn learn(&mut self, study: Study, cubic_share: f64, [s, y]: [&[f64]; 2]) {
        match self.form {
            Form::Fixed => {}
            Form::Learned => self.learned.learn(study, cubic_share),
            Form::Full => {
                // The matrix has its own scale; gamma starts it, and serves after a restart.
                let fitted = self.gamma * dot(s, y) / y.iter().map(|y| self.gamma * y * y).sum::<f64>();
                (self.gamma, self.scaled) =
                    (if fitted.is_normal() { fitted.abs() } else { self.gamma }, true);
                if !self.taught {
                    self.full.begin(self.gamma);
                }
                self.full.update(s, y);
            }
        }
        self.taught = true;
    }

    /// Before a direction. Returns whether its length is a mere guess.
    pub fn prepare(&mut self, iterate: &Iterate) -> bool {
        if !self.scaled {
            self.gamma = iterate.gradient_norm.recip().min(f64::MAX);
        }
        !self.scaled && !self.taught
    }

    /// A block of pass 2: makes any update of D, writes w = H0 (g - Y u) into d, and adds Y'w to the
    /// products. Returns its parts of (g - Y u)'w and of y'H0 y for the newest y.
    pub fn second_pass(&self, ring: Ring, u: &[f64], mut block: Block) -> [f64; 2] {
        let ([free, scales, masked_v, product, ..], gamma) = (block.scratch, self.gamma);
        let (free, changes) = (free_set::load(block.marks, free), ring.changes(&block.history));
        let newest = ring.newest().map(|slot| ring.pair(&block.history, slot));

        if let Some([_, y]) = newest.filter(|_| self.is_full()) {
            block.d.copy_from_slice(block.g);
            changes.add_combination(-1.0, u, block.d);
            let mut form = |v: &[f64]| {
                product.copy_from_slice(masked(free, v, masked_v));
                self.full.solve(product)
            };
            let (y_h_y, q_w) = (form(y), form(block.d));
            block.d.copy_from_slice(masked(free, product, masked_v));
            changes.add_products(block.d, block.products);
            return [q_w, y_h_y];
        }

        if let Some(pair) = newest.filter(|_| self.form == Form::Learned && self.learned.has_update()) {
            self.learned.update(block.extra.column_mut(0), gamma, free, pair);
        }
        match (free, self.diagonal(block.diagonal, &block.extra)) {
            (Some(free), Some(diagonal)) => {
                fused::assign(scales, [free, diagonal], move |[free, h]| gamma * free * h)
            }
            (Some(factors), None) | (None, Some(factors)) => {
                fused::assign(scales, [factors], move |[h]| gamma * h)
            }
            (None, None) => scales.fill(gamma),
        }
        let q_w = changes.add_products_of_remainder(block.g, u, Some(scales), block.d, block.products);
        [q_w, newest.map_or(0.0, |[_, y]| fused::sums([scales, y], |[h, y]| [h * y * y])[0])]
    }

    /// After pass 2, given y'H0 y / s'y. Returns the factor that H0 was short of.
    pub fn rescale(&mut self, excess: f64) -> f64 {
        let factor = if excess > 0.0 && (self.gamma / excess).is_normal() { excess.recip() } else { 1.0 };
        if !self.is_full() {
            self.gamma *= factor;
        }
        self.scaled |= self.taught;
        self.learned.end_update();
        factor
    }

    /// v = `factor` H0 v, for a block.
    pub fn apply(&self, block: &Block, factor: f64, v: &mut [f64]) {
        let gamma = factor * if self.is_full() { 1.0 } else { self.gamma };
        if self.is_full() {
            self.full.solve(v);
        }
        match self.diagonal(block.diagonal, &block.extra) {
            Some(diagonal) => fused::update(v, [diagonal], move |v, [h]| gamma * h * v),
            None => fused::update(v, [], move |v, []| gamma * v),
        }
    }
}
