//! L-BFGS (Nocedal 1980; Liu and Nocedal 1989) in three passes over the history.
//!
//! The formulas are those of [`Triangle`]. Pass 1 reads S, pass 2 reads Y and pass 3 reads S again,
//! where the two-loop recursion makes 4m passes of its own.

use super::pairs::{Ring, Triangle, differences_cancel, scaled_base};
use super::variable_metric::secant::Tau;
use super::{Census, Direction, Iterate, Method, Plan, Step, safe_scale};
use crate::linalg::dense::inner;
use crate::linalg::{Layout, PanelMut, Space, dot, fused};

/// The ways in which versions of L-BFGS differ.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Whether H0 is scaled by the newest pair, to gamma M. M is the preconditioner, or the identity.
    pub scaled: bool,
    /// Whether the caller applies M on request.
    pub asks_caller: bool,
    /// Whether a pair is kept even if its curvature is not positive.
    pub keeps_every_pair: bool,
    /// Whether a restart returns to gamma = 1.
    pub restarts_unscaled: bool,
}

impl Default for Rules {
    fn default() -> Self {
        Self { scaled: true, asks_caller: false, keeps_every_pair: false, restarts_unscaled: false }
    }
}

/// What the caller has been asked to precondition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Asked {
    Nothing,
    /// The newest y, for gamma.
    Change,
    /// g - Y u.
    Remainder,
}
crate::plain!(
    enum Asked {
        Nothing,
        Change,
        Remainder,
    }
);

pub struct Lbfgs {
    rules: Rules,
    /// None for BFGS itself.
    tau: Option<Tau>,
    triangle: Triangle,
    /// S'g and g'g at the iterate.
    steps_g: Vec<f64>,
    gg: f64,
    /// Zero until a step has been taken.
    gamma: f64,
    asked: Asked,
}
crate::plain!(Lbfgs { triangle, steps_g, gg, gamma, asked });

impl Lbfgs {
    pub fn new(memory: usize, rules: Rules) -> Self {
        let triangle = Triangle::new(memory, rules.keeps_every_pair);
        let steps_g = vec![0.0; memory];
        Self { rules, tau: None, triangle, steps_g, gg: 0.0, gamma: 0.0, asked: Asked::Nothing }
    }

    /// With the secant equation H y = tau s.
    pub fn with_tau(self, tau: Tau) -> Self {
        Self { tau: Some(tau), ..self }
    }

    /// gamma = s'y / y'My, for the newest pair (Nocedal and Wright 2006, eq. 7.20).
    fn next_gamma(&self, y_m_y: f64) -> f64 {
        let Some(slot) = self.triangle.ring.newest() else { return self.gamma };
        let gamma = if self.rules.scaled { (self.triangle.rho(slot) * y_m_y).recip() } else { 1.0 };
        if gamma.is_normal() && (gamma > 0.0 || self.rules.keeps_every_pair) { gamma } else { self.gamma }
    }

    fn rescale(&mut self, y_m_y: f64) {
        self.gamma = self.next_gamma(y_m_y);
    }

    /// Has the caller precondition y and then g - Y u, in d. True when both are done.
    fn consult_caller(&mut self, space: &mut Space, scale: f64) -> bool {
        let ring = self.triangle.ring;
        match (self.asked, ring.newest()) {
            (Asked::Nothing, Some(slot)) => {
                space.each((), |block, ()| block.d.copy_from_slice(ring.pair(&block.history, slot)[1]));
                self.asked = Asked::Change;
            }
            (Asked::Nothing | Asked::Change, newest) => {
                let u = self.triangle.first_solve(&self.steps_g);
                let [y_m_y] = space.sum((), |block, ()| {
                    let y_m_y = newest.map_or(0.0, |slot| dot(ring.pair(&block.history, slot)[1], block.d));
                    fused::assign(block.d, [block.g], move |[g]| scale * g);
                    ring.changes(&block.history).add_combination(-1.0, u, block.d);
                    [y_m_y]
                });
                self.rescale(y_m_y);
                self.asked = Asked::Remainder;
            }
            (Asked::Remainder, _) => self.asked = Asked::Nothing,
        }
        self.asked == Asked::Nothing
    }
}

/// A block's part of y'My, for the newest pair and a diagonal M; zero if either is missing.
fn newest_y_m_y(ring: Ring, history: &PanelMut, diagonal: Option<&[f64]>) -> f64 {
    diagonal.zip(ring.newest()).map_or(0.0, |(diagonal, slot)| {
        fused::sums([diagonal, ring.pair(history, slot)[1]], |[h, y]| [h * y * y])[0]
    })
}

impl Method for Lbfgs {
    fn layout(&self) -> Layout {
        let memory = self.triangle.ring.capacity();
        Layout { history: 2 * memory, products: memory, ..Layout::default() }
    }

    /// Pass 1.
    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64], step: Option<&Step>) {
        let keep = step.is_some_and(|step| step.is_convex() || self.rules.keeps_every_pair);
        let slot = keep.then(|| self.triangle.ring.push());
        let ring = self.triangle.ring;
        let totals = space.reduce((x, g), ring.len(), |mut block, (x, g)| {
            ring.advance(&mut block, x, g, slot);
            ring.steps(&block.history).add_products_of([block.g], block.products);
            let pair = slot.map(|slot| ring.pair(&block.history, slot));
            let [sy, yy] = pair.map_or([0.0; 2], |[s, y]| [dot(s, y), dot(y, y)]);
            ([sy, yy, dot(block.g, block.g)], [])
        });
        let [sy, yy, gg] = totals.sums;
        if let Some(slot) = slot {
            // S'y = S'g+ - S'g (Lukšan and Vlček 2010).
            self.triangle
                .set_newest(slot, totals.products.iter().zip(&self.steps_g).map(|(new, old)| new - old));
            self.triangle.products[(slot, slot)] = sy;
        }
        self.steps_g[..ring.len()].copy_from_slice(totals.products);
        let cancelled = differences_cancel(yy, [gg, std::mem::replace(&mut self.gg, gg)]);
        if let Some(slot) = slot.filter(|_| cancelled) {
            let totals = space.reduce((), ring.len(), |block, ()| {
                ring.steps(&block.history).add_products(ring.pair(&block.history, slot)[1], block.products);
                ([], [])
            });
            self.triangle.set_newest(slot, totals.products.iter().copied());
        }
        if let (Some(tau), Some(slot), Some(step)) = (self.tau, slot, step) {
            tau.revise(&mut self.triangle.tau, slot, step, [sy, yy]);
        }
        if slot.is_some() && !self.rules.asks_caller {
            self.rescale(yy);
        }
        if step.is_some() && self.gamma == 0.0 && self.rules.restarts_unscaled {
            self.gamma = 1.0;
        }
        self.asked = Asked::Nothing;
    }

    fn direct(&mut self, space: &mut Space, iterate: &Iterate, x: &mut [f64]) -> Direction {
        let (ring, asks_caller) = (self.triangle.ring, self.rules.asks_caller);
        let unscaled = self.gamma == 0.0 && ring.is_empty();
        let scale = if unscaled { safe_scale(iterate) } else { 1.0 };
        if asks_caller && !self.consult_caller(space, scale) {
            return Direction::Precondition;
        }

        let has_diagonal = space.vectors.diagonal.is_some();

        // Pass 2 leaves w / gamma in d, since a new diagonal gives its gamma only at the end of the pass.
        let u = self.triangle.first_solve(&self.steps_g);
        let totals = space.reduce((), ring.len(), |block, ()| {
            let (changes, [scaled_g, ..]) = (ring.changes(&block.history), block.scratch);
            let g = if scale == 1.0 {
                block.g
            } else {
                fused::assign(scaled_g, [block.g], move |[g]| scale * g);
                scaled_g
            };
            let form = if asks_caller {
                changes.add_products(block.d, block.products);
                dot(g, block.d)
            } else {
                changes.add_products_of_remainder(g, u, block.diagonal, block.d, block.products)
            };
            let y_m_y = newest_y_m_y(ring, &block.history, block.diagonal);
            ([form, y_m_y, if unscaled { dot(block.d, block.d) } else { 0.0 }], [])
        });
        let [form, y_m_y, length_squared] = totals.sums;
        let q_m_q = if asks_caller { form - inner(u, totals.products) } else { form };
        if has_diagonal {
            self.rescale(y_m_y);
        }
        let gamma = if self.gamma == 0.0 { 1.0 } else { self.gamma };
        let (v, form) = self.triangle.second_solve(gamma, totals.products);
        let step = if unscaled { length_squared.sqrt().recip() } else { 1.0 };

        ring.finish_direction(space, gamma, v, step, x);
        Direction::Search(Plan { placed: true, ..Plan::new(-(gamma * q_m_q / scale + form), step) })
    }

    fn restart(&mut self) -> bool {
        let had_pairs = self.triangle.ring.clear();
        if had_pairs && self.rules.restarts_unscaled {
            self.gamma = 1.0;
        }
        had_pairs
    }

    fn apply_inverse(&mut self, space: &mut Space, v: &mut [f64]) -> bool {
        if self.rules.asks_caller {
            return false;
        }
        let (triangle, mut gamma) = (&self.triangle, self.gamma);
        // The diagonal may be newer than gamma.
        if space.vectors.diagonal.is_some() {
            let [y_m_y] =
                space.sum((), |block, ()| [newest_y_m_y(triangle.ring, &block.history, block.diagonal)]);
            gamma = self.next_gamma(y_m_y);
        }
        let base = scaled_base(if gamma == 0.0 { 1.0 } else { gamma });
        triangle.ring.apply_inverse(space, v, |slot| (triangle.rho(slot), triangle.tau[slot]), base);
        true
    }

    fn census(&self) -> Census {
        Census { updates: self.triangle.ring.pushed(), scale: self.gamma }
    }
}
