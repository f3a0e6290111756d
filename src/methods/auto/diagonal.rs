//! A scale for each variable, learned from the pairs. D is the workspace's extra vector.
//!
//! If D were right, each variable would have the same share p of y'Dy as q of s'D^-1 s. So each pair
//! multiplies its entry by (1 + k q) / (1 + k p). With k = 1 that is, to first order, the diagonal update of
//! Gilbert and Lemaréchal 1989, which learns ever more slowly as n grows; here k grows with n.

use crate::linalg::fused::{self, larger, smaller};

/// k = 1 + this times the number of free variables.
const RATE: f64 = 0.03;

/// It learns only from steps along which f is this near to a quadratic. Others say little of the scales.
const INSTRUCTIVE: f64 = 0.2;

/// It is used while its `fit` exceeds this. Below it the fit may be chance.
const TRUSTED_FIT: f64 = 12.0;

/// The weight that the fit keeps from one pair to the next.
const FIT_DECAY: f64 = 0.9;

/// The entries stay within this factor of 1.
const SPREAD: f64 = 1e20;

/// y'Hy and s'H^-1 s for H = gamma I, the same for H = gamma D, and the number of free variables.
pub type Study = [f64; 5];

#[derive(Clone, Copy, Debug, Default)]
pub struct Diagonal {
    /// A decaying sum of logarithms that says how much better than I it fitted each new pair.
    fit: f64,
    /// Whether it survived the last restart.
    spared: bool,
    /// The update that the next pass is to make, as three factors; zero if there is none.
    overall: f64,
    by_step: f64,
    by_change: f64,
}
crate::plain!(Diagonal { fit, spared, overall, by_step, by_change });

/// A block's part of the [`Study`] of a new pair.
pub fn study(entries: &[f64], gamma: f64, free: Option<&[f64]>, [s, y]: [&[f64]; 2]) -> Study {
    let terms = move |[h, s, y, free]: [f64; 4]| {
        let (yy, ss) = (free * gamma * y * y, free * s / (gamma * h) * s);
        [yy, ss * h, yy * h, ss, free]
    };
    match free {
        Some(free) => fused::sums([entries, s, y, free], terms),
        None => fused::sums([entries, s, y], move |[h, s, y]| terms([h, s, y, 1.0])),
    }
}

impl Diagonal {
    pub fn is_trusted(&self) -> bool {
        self.fit > TRUSTED_FIT
    }

    /// Judges D by a pair that it has not yet seen, and plans the update.
    pub fn learn(&mut self, [yy, ss, y_d_y, s_d_s, free]: Study, cubic_share: f64) {
        if cubic_share.abs() <= INSTRUCTIVE && y_d_y.is_normal() && s_d_s.is_normal() {
            let k = 1.0 + RATE * free;
            self.fit = FIT_DECAY * self.fit + (yy / y_d_y * (ss / s_d_s)).ln();
            (self.overall, self.by_step, self.by_change) = (yy / y_d_y, k / s_d_s, k / y_d_y);
        }
    }

    pub fn has_update(&self) -> bool {
        self.overall > 0.0
    }

    /// Makes the planned update in a block.
    pub fn update(&self, entries: &mut [f64], gamma: f64, free: Option<&[f64]>, [s, y]: [&[f64]; 2]) {
        let Self { overall, by_step, by_change, .. } = *self;
        let updated = move |h: f64, [s, y, free]: [f64; 3]| {
            let (k_q, k_p) = (free * s / (gamma * h) * s * by_step, free * gamma * h * y * y * by_change);
            smaller(larger(SPREAD.recip(), h * overall * (1.0 + k_q) / (1.0 + k_p)), SPREAD)
        };
        match free {
            Some(free) => fused::update(entries, [s, y, free], updated),
            None => fused::update(entries, [s, y], move |h, [s, y]| updated(h, [s, y, 1.0])),
        }
    }

    pub fn end_update(&mut self) {
        self.overall = 0.0;
    }

    /// The fault may have been the pairs', and D is slow to learn; so while it is in use it survives every
    /// second restart that drops pairs. Returns whether it survives this one.
    pub fn restart(&mut self, drops_pairs: bool) -> bool {
        let spared = self.is_trusted() && drops_pairs && !self.spared;
        *self = Self { fit: if spared { self.fit } else { 0.0 }, spared, ..Self::default() };
        spared
    }
}
