//! ABBmin (Frassoldati, Zanni and Zanghirati 2008): the long step of Barzilai and Borwein where the two
//! nearly agree, and otherwise the least of the recent short ones.

use super::descent::{Rule, Secant};
use crate::linalg::Space;

/// The ratio of the short step to the long one below which g is not near an eigenvector.
const SWITCH: f64 = 0.8;

/// The search measures from the largest of this many values of f (Grippo, Lampariello and Lucidi 1986).
const WINDOW: usize = 10;

pub struct Abbmin {
    /// Whether every finite trial is taken.
    unguarded: bool,
    /// The latest short steps, newest first; infinite where there is none yet.
    shorts: Vec<f64>,
    /// The latest values of f less the present one, newest first.
    heights: Vec<f64>,
}
crate::plain!(Abbmin { shorts, heights });

impl Abbmin {
    pub fn new(memory: usize, unguarded: bool) -> Self {
        Self { unguarded, shorts: vec![f64::INFINITY; memory + 1], heights: vec![0.0; WINDOW] }
    }

    fn least_short(&self) -> Option<f64> {
        self.shorts.iter().copied().reduce(f64::min).filter(|short| short.is_finite())
    }
}

fn push_front(list: &mut [f64], newest: f64) {
    list.rotate_right(1);
    list[0] = newest;
}

impl Rule for Abbmin {
    fn begin(&mut self) -> Option<f64> {
        self.heights.fill(0.0);
        self.least_short()
    }

    fn choose(&mut self, _space: &mut Space, secant: &Secant) -> Option<f64> {
        self.heights.iter_mut().for_each(|height| *height -= secant.change);
        push_front(&mut self.heights, 0.0);
        let [long, short] = secant.long_and_short?;
        push_front(&mut self.shorts, short);
        if short < SWITCH * long { self.least_short() } else { Some(long) }
    }

    fn allowance(&self) -> f64 {
        if self.unguarded { f64::INFINITY } else { self.heights.iter().copied().fold(0.0, f64::max) }
    }

    fn forget(&mut self) {
        self.shorts.fill(f64::INFINITY);
    }
}
