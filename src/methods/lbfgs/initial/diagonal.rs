//! A scale for each variable, learned from the pairs. D is the workspace's extra vector.
//!
//! If D were right, each variable would have the same share p of y'Dy as q of s'D^-1 s. So each pair
//! multiplies its entry by (1 + k q) / (1 + k p). With k = 1 that is, to first order, the diagonal update of
//! Gilbert and Lemaréchal 1989, which learns ever more slowly as n grows; here k grows with n.

use crate::linalg::fused::{self, larger, smaller};
use crate::methods::Step;

/// k = 1 + this times the number of free variables.
const RATE: f64 = 0.03;

/// It learns only from steps whose cubic share is at most this. Others say little of the scales.
const LARGEST_CUBIC_SHARE: f64 = 0.2;

/// It is used while its `fit` exceeds this. Below it the fit may be chance.
const TRUSTED_FIT: f64 = 5.0;

/// The weight that the fit keeps from one pair to the next.
pub const FIT_DECAY: f64 = 0.9;

/// The entries stay within this factor of 1.
const RANGE: f64 = 1e20;

/// Over the free variables, with a factor gamma on y'y and y'Dy, and 1 / gamma on the sums of s.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiagonalSums {
    pub y_y: f64,
    pub s_s: f64,
    pub y_d_y: f64,
    pub s_inverse_d_s: f64,
    /// Their number.
    pub free: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LearnedDiagonal {
    /// Whether the vector holds D, and not what a restart has discarded.
    started: bool,
    /// A decaying sum of logarithms that says how much better than I it fitted each new pair.
    fit: f64,
    survived_last_restart: bool,
    /// The update that pass 2 is to make: a factor for all entries, or zero for none; k / s'D^-1 s; and k / y'Dy.
    overall: f64,
    s_weight: f64,
    y_weight: f64,
}
crate::saved_state!(LearnedDiagonal {
    "started" => started,
    "fit" => fit,
    "survived_last_restart" => survived_last_restart,
    "overall" => overall,
    "s_weight" => s_weight,
    "y_weight" => y_weight,
});

impl LearnedDiagonal {
    pub fn fit(&self) -> f64 {
        self.fit
    }

    pub fn is_trusted(&self) -> bool {
        self.started && self.fit > TRUSTED_FIT
    }

    /// A block's part, for a new pair.
    pub fn sums(
        &self,
        entries: &mut [f64],
        gamma: f64,
        free: Option<&[f64]>,
        [s, y]: [&[f64]; 2],
    ) -> DiagonalSums {
        if !self.started {
            entries.fill(1.0);
        }
        let terms = move |[h, s, y, free]: [f64; 4]| {
            let (yy, ss) = (free * gamma * y * y, free * s / (gamma * h) * s);
            [yy, ss * h, yy * h, ss, free]
        };
        let [y_y, s_s, y_d_y, s_inverse_d_s, free] = match free {
            Some(free) => fused::sums([entries, s, y, free], terms),
            None => fused::sums([entries, s, y], move |[h, s, y]| terms([h, s, y, 1.0])),
        };
        DiagonalSums { y_y, s_s, y_d_y, s_inverse_d_s, free }
    }

    /// Judges D by a pair that it has not yet seen, and plans the update.
    pub fn plan_update(
        &mut self,
        DiagonalSums { y_y, s_s, y_d_y, s_inverse_d_s, free }: DiagonalSums,
        step: &Step,
    ) {
        self.started = true;
        if step.cubic_share().abs() <= LARGEST_CUBIC_SHARE && y_d_y.is_normal() && s_inverse_d_s.is_normal() {
            let k = 1.0 + RATE * free;
            // (y'Dy)(s'D^-1 s) is at least (s'y)^2, and equal to it if a multiple of D maps y to s.
            self.fit = FIT_DECAY * self.fit + libm::log(y_y / y_d_y * (s_s / s_inverse_d_s));
            (self.overall, self.s_weight, self.y_weight) = (y_y / y_d_y, k / s_inverse_d_s, k / y_d_y);
        }
    }

    /// Makes the planned update, if any, in a block. `gamma` is that of the sums.
    pub fn update(&self, entries: &mut [f64], gamma: f64, free: Option<&[f64]>, [s, y]: [&[f64]; 2]) {
        let Self { overall, s_weight, y_weight, .. } = *self;
        let inverse = gamma.recip();
        let updated = move |h: f64, [s, y, free]: [f64; 3]| {
            let (h_k_q, k_p) = (free * inverse * s * s * s_weight, free * gamma * h * y * y * y_weight);
            smaller(larger(RANGE.recip(), overall * (h + h_k_q) / (1.0 + k_p)), RANGE)
        };
        match free {
            _ if overall == 0.0 => {}
            Some(free) => fused::update(entries, [s, y, free], updated),
            None => fused::update(entries, [s, y], move |h, [s, y]| updated(h, [s, y, 1.0])),
        }
    }

    pub fn end_update(&mut self) {
        self.overall = 0.0;
    }

    /// The fault may have been the pairs', and D is slow to learn; so while it is in use it survives every
    /// second restart that drops pairs. Returns whether a D in use was lost.
    pub fn restart(&mut self, had_pairs: bool) -> bool {
        let was_trusted = self.is_trusted();
        *self = match was_trusted && had_pairs && !self.survived_last_restart {
            true => {
                Self { started: self.started, fit: self.fit, survived_last_restart: true, ..Self::default() }
            }
            false => Self::default(),
        };
        was_trusted && !self.is_trusted()
    }
}
