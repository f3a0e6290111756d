//! The multiple of the identity that the updates start from, and the direction before there are any.

use crate::linalg::Space;
use crate::methods::pairs::Ring;
use crate::methods::path::descend;
use crate::methods::{Census, Direction, Iterate, Plan, safe_scale};

#[derive(Clone, Copy, Debug, Default)]
pub struct Scale {
    /// Zero until a pair has given one. It outlives a restart.
    gamma: f64,
}
crate::plain!(Scale { gamma });

impl Scale {
    /// gamma = s'y / y'y (Nocedal and Wright 2006, eq. 7.20), unless rounding has ruined it.
    pub fn fit(&mut self, sy: f64, yy: f64) {
        let gamma = sy / yy;
        if gamma.is_normal() && gamma > 0.0 {
            self.gamma = gamma;
        }
    }

    pub fn gamma(self) -> f64 {
        if self.gamma == 0.0 { 1.0 } else { self.gamma }
    }

    /// The step -gamma g; one of length 1 while there is no gamma.
    pub fn steepest(self, space: &mut Space, iterate: &Iterate) -> Direction {
        let fitted = self.gamma != 0.0;
        let (slope, length) = descend(space, if fitted { self.gamma } else { safe_scale(iterate) });
        Direction::Search(Plan::new(slope, if fitted { 1.0 } else { length.recip() }))
    }

    pub fn census(self, ring: Ring) -> Census {
        Census { updates: ring.pushed(), scale: self.gamma }
    }
}
