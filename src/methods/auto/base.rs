//! H0, the matrix that the pairs update. It keeps what older pairs have taught, and before each direction
//! it is scaled so that y'H0 y = s'y for the newest pair.

use super::Ingredients;
use super::free_set::{self, masked};
use super::full::Full;
use crate::linalg::fused::{self, larger, only_if, smaller};
use crate::linalg::{BLOCK_ROWS, Block, PanelMut, dot};
use crate::methods::pairs::Ring;
use crate::methods::{Iterate, Shape};

/// How fast the diagonal learns: the weight of one pair against all before it.
const RATE: f64 = 0.03;

/// The diagonal is used while its `fit` exceeds this. Below it the fit may be chance.
const TRUSTED_FIT: f64 = 12.0;

/// It learns only from steps along which f is this near to a quadratic. Others say little of the scales.
const INSTRUCTIVE: f64 = 0.2;

/// The weight that the fit keeps from one pair to the next.
const FIT_DECAY: f64 = 0.9;

/// The entries of the diagonal stay within this factor of 1.
const SPREAD: f64 = 1e20;

/// The sums of [`Base::study`].
pub type Study = [f64; 5];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// gamma I, or gamma times the caller's diagonal.
    Fixed,
    /// gamma D, with D in the workspace's extra vector, while D is trusted.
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
    /// Whether D survived the last restart.
    spared: bool,
    /// A decaying sum of logarithms that says how much better than I the diagonal fitted each new pair.
    fit: f64,
    /// The update of D that the next pass over it is to make, as three factors; zero if there is none.
    overall: f64,
    by_step: f64,
    by_change: f64,
    full: Full,
}
crate::plain!(Base { gamma, scaled, taught, spared, fit, overall, by_step, by_change, full });

impl Base {
    pub fn new(memory: usize, ingredients: Ingredients, shape: Shape) -> Self {
        // Up to this size the triangle of a full matrix is smaller than S and Y.
        let small = shape.n <= (4 * (memory - 1)).min(BLOCK_ROWS) && !shape.spread;
        let form = match () {
            () if shape.diagonal => Form::Fixed,
            () if ingredients.full_base && small => Form::Full,
            () if ingredients.learned_diagonal => Form::Learned,
            () => Form::Fixed,
        };
        let full = Full::new(if form == Form::Full { shape.n } else { 0 });
        Self {
            form,
            gamma: 1.0,
            scaled: false,
            taught: false,
            spared: false,
            fit: 0.0,
            overall: 0.0,
            by_step: 0.0,
            by_change: 0.0,
            full,
        }
    }

    /// The long vectors that it needs.
    pub fn vectors(&self) -> usize {
        usize::from(self.form == Form::Learned)
    }

    pub fn gamma(&self) -> f64 {
        only_if(self.scaled, self.gamma)
    }

    /// Forgets all but gamma, and returns whether that changes H0. The fault may have been the pairs', and
    /// a diagonal is slow to learn; so one that is in use survives every second restart that drops pairs.
    pub fn restart(&mut self, drops_pairs: bool) -> bool {
        let trusted = self.is_trusted();
        self.spared = trusted && drops_pairs && !self.spared;
        self.overall = 0.0;
        if !self.spared {
            (self.taught, self.fit) = (false, 0.0);
        }
        trusted && !self.spared
    }

    fn is_trusted(&self) -> bool {
        self.form == Form::Learned && self.fit > TRUSTED_FIT
    }

    fn is_full(&self) -> bool {
        self.form == Form::Full && self.taught
    }

    /// The diagonal that gamma multiplies, if there is one.
    fn diagonal<'a>(&self, given: Option<&'a [f64]>, extra: &'a PanelMut) -> Option<&'a [f64]> {
        given.or_else(|| self.is_trusted().then(|| extra.column(0)))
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

    /// A block's part of y'Hy and s'H^-1 s for H = gamma I and for H = gamma D, and its number of free variables.
    pub fn study(&self, extra: &mut PanelMut, free: Option<&[f64]>, s: &[f64], y: &[f64]) -> Study {
        if self.form != Form::Learned {
            return Study::default();
        }
        let (diagonal, gamma) = (extra.column_mut(0), self.gamma);
        if !self.taught {
            diagonal.fill(1.0);
        }
        let terms = move |free: f64, [h, s, y]: [f64; 3]| {
            let (yy, ss) = (free * gamma * y * y, free * s / (gamma * h) * s);
            [yy, ss * h, yy * h, ss, free]
        };
        match free {
            Some(free) => fused::sums([free, diagonal, s, y], move |[free, h, s, y]| terms(free, [h, s, y])),
            None => fused::sums([diagonal, s, y], move |row| terms(1.0, row)),
        }
    }

    /// Takes in a new pair, given the totals of `study`.
    ///
    /// If D were right, each variable would have the same share p of y'Dy as q of s'D^-1 s. So its entry is
    /// multiplied by (1 + k q) / (1 + k p). With k = 1 that is, to first order, the diagonal update of Gilbert
    /// and Lemaréchal 1989, which learns ever more slowly as n grows; here k grows with n.
    pub fn learn(&mut self, [yy, ss, y_d_y, s_d_s, free]: Study, cubic_share: f64, [s, y]: [&[f64]; 2]) {
        if self.form == Form::Full {
            let scaled_y = y.iter().map(|y| self.gamma * y * y).sum::<f64>();
            self.gamma = Some(self.gamma * dot(s, y) / scaled_y)
                .filter(|gamma| gamma.is_normal())
                .unwrap_or(self.gamma)
                .abs();
            self.scaled = true;
            if !self.taught {
                self.full.begin(self.gamma);
            }
            self.full.update(s, y);
        } else if cubic_share.abs() <= INSTRUCTIVE && y_d_y.is_normal() && s_d_s.is_normal() {
            let k = 1.0 + RATE * free;
            self.fit = FIT_DECAY * self.fit + (yy / y_d_y * (ss / s_d_s)).ln();
            (self.overall, self.by_step, self.by_change) = (yy / y_d_y, k / s_d_s, k / y_d_y);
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

        if let Some([s, y]) = newest.filter(|_| self.overall > 0.0 && self.form == Form::Learned) {
            let Self { overall, by_step, by_change, .. } = *self;
            let updated = move |h: f64, [s, y, free]: [f64; 3]| {
                let (k_q, k_p) = (free * s / (gamma * h) * s * by_step, free * gamma * h * y * y * by_change);
                smaller(larger(SPREAD.recip(), h * overall * (1.0 + k_q) / (1.0 + k_p)), SPREAD)
            };
            match (block.extra.column_mut(0), free) {
                (diagonal, Some(free)) => fused::update(diagonal, [s, y, free], updated),
                (diagonal, None) => fused::update(diagonal, [s, y], move |h, [s, y]| updated(h, [s, y, 1.0])),
            }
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
        (self.scaled, self.overall) = (self.scaled || self.taught, 0.0);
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
