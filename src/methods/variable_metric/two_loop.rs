//! L-BFGS by the two-loop recursion (Nocedal 1980), which keeps no products between pairs.

use super::scale::Scale;
use crate::linalg::{Layout, Space, dot, fused};
use crate::methods::pairs::{Ring, scaled_base};
use crate::methods::{Census, Direction, Iterate, Method, Plan, Step};

pub struct TwoLoop {
    ring: Ring,
    /// 1 / s'y by slot, or zero for a pair that is passed over.
    rho: Vec<f64>,
    scale: Scale,
}
crate::plain!(TwoLoop { ring, rho, scale });

impl TwoLoop {
    pub fn new(memory: usize) -> Self {
        Self { ring: Ring::new(memory), rho: vec![0.0; memory], scale: Scale::default() }
    }
}

impl Method for TwoLoop {
    fn layout(&self) -> Layout {
        Layout { history: 2 * self.ring.capacity(), ..Layout::default() }
    }

    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64], step: Option<&Step>) {
        let slot = step.is_some_and(Step::is_convex).then(|| self.ring.push());
        let ring = self.ring;
        let [sy, yy] = space.sum((x, g), |mut block, (x, g)| {
            ring.advance(&mut block, x, g, slot);
            slot.map(|slot| ring.pair(&block.history, slot)).map_or([0.0; 2], |[s, y]| [dot(s, y), dot(y, y)])
        });
        if let Some(slot) = slot {
            self.rho[slot] = if sy.is_normal() { sy.recip().max(0.0) } else { 0.0 };
            self.scale.fit(sy, yy);
        }
    }

    fn direct(&mut self, space: &mut Space, iterate: &Iterate, x: &mut [f64]) -> Direction {
        if self.ring.is_empty() {
            return self.scale.steepest(space, iterate);
        }
        // The caller's x holds H g until the trial point replaces it.
        space.each(&mut *x, |block, x| x.copy_from_slice(block.g));
        self.apply_inverse(space, x);
        let [slope] = space.sum(x, |block, x| {
            fused::map([block.d, x], [block.x], |[_, h_g], [origin]| [-h_g, origin - h_g]);
            [dot(block.g, block.d)]
        });
        Direction::Search(Plan { placed: true, ..Plan::new(slope, 1.0) })
    }

    fn restart(&mut self) -> bool {
        self.ring.clear()
    }

    fn apply_inverse(&mut self, space: &mut Space, v: &mut [f64]) -> bool {
        self.ring.apply_inverse(space, v, |slot| (self.rho[slot], 1.0), scaled_base(self.scale.gamma()));
        true
    }

    fn census(&self) -> Census {
        self.scale.census(self.ring)
    }
}
