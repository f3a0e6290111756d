//! The default method: L-BFGS on the free variables under a projected search, with pairs and a base
//! matrix that make more of each evaluation. `docs/auto.md` gives the worth of each ingredient.
//!
//! The three passes are those of [`lbfgs`](super::lbfgs). With bounds, `marks` says which rows the
//! stored products count.

mod base;
mod conjugacy;
mod diagonal;
mod first_step;
mod free_set;
mod full;
mod patience;

use super::pairs::{Ring, Triangle};
use super::path::{self, Measurement, Probe};
use super::{Census, Direction, Iterate, Method, Plan, Shape, Step};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{Layout, Space, dot};
use base::Base;
use conjugacy::Overlap;
use diagonal::Study;
use patience::Patience;

/// What sets `auto` apart from L-BFGS.
#[derive(Clone, Copy, Debug)]
pub struct Ingredients {
    pub learned_diagonal: bool,
    pub full_base: bool,
    pub conjugate_pairs: bool,
    pub biggs_factor: bool,
    pub first_step_from_f: bool,
    pub patient_restarts: bool,
}

pub struct Auto {
    ingredients: Ingredients,
    bounded: bool,
    /// The products of the pairs over the free variables.
    triangle: Triangle,
    /// S'g over the free variables.
    steps_g: Vec<f64>,
    base: Base,
    /// Of the move to the latest trial with the newest pair.
    overlap: Overlap,
    patience: Patience,
    /// s'y of each pair over all the variables, while `apply_inverse` runs.
    curvatures: Vec<f64>,
}
crate::plain!(Auto { triangle, steps_g, base, overlap, patience });

impl Auto {
    pub fn new(memory: usize, ingredients: Ingredients, shape: Shape) -> Self {
        Self {
            ingredients,
            bounded: shape.bounded,
            triangle: Triangle::new(memory, false),
            steps_g: vec![0.0; memory],
            base: Base::new(memory, ingredients, shape),
            overlap: Overlap::default(),
            patience: Patience::new(),
            curvatures: vec![0.0; memory],
        }
    }

    /// The pair that a new one may be made conjugate to. With a memory of 1 it is about to be overwritten.
    fn partner(&self) -> Option<usize> {
        self.triangle
            .ring
            .newest()
            .filter(|_| self.ingredients.conjugate_pairs && self.triangle.ring.capacity() > 1)
    }

    /// The products of pass 1 for k pairs: S'g, S'y, and those of the free set.
    fn products(&self, k: usize) -> usize {
        2 * k + if self.bounded { free_set::products(k) } else { 0 }
    }

    /// Pass 3 with bounds. A free variable on a bound that d would push outwards stays where it is; its
    /// gradient points inwards, so that only steepens the descent. Returns the slope and the last bend.
    fn finish_projected(space: &mut Space, ring: Ring, v: &[f64], factor: f64, x: &mut [f64]) -> (f64, f64) {
        let totals = space.reduce(x, 0, |mut block, x| {
            let ([h_g, ..], (lower, upper)) = (block.scratch, block.bounds.get());
            ring.steps(&block.history).write_combination(factor, block.d, v, h_g);
            fused::map(
                [block.d, x],
                [h_g, block.x, block.g, lower, upper],
                |_, [h_g, x, g, lower, upper]| {
                    let stays = path::is_held(x, g, lower, upper) | path::is_held(x, h_g, lower, upper);
                    let d = only_if(!stays, -h_g);
                    [d, path::moved(x, d, lower, upper)]
                },
            );
            path::slope_and_last_bend(block.x, block.g, block.d, (lower, upper))
        });
        (totals.sums[0], totals.maxima[0])
    }
}

/// The mean curvature along a step over that of the fitted cubic at its end (Biggs 1971).
fn biggs_factor(step: &Step) -> f64 {
    (1.0 + 3.0 * conjugacy::cubic_share(step)).clamp(0.1, 3.0).recip()
}

impl Method for Auto {
    fn layout(&self) -> Layout {
        let m = self.triangle.ring.capacity();
        let products = self.products(m);
        Layout {
            history: 2 * m,
            extra: self.base.vectors(),
            marks: self.bounded,
            products,
            nonmonotone: false,
        }
    }

    fn bounded(&self) -> bool {
        self.bounded
    }

    fn measure(
        &mut self,
        space: &mut Space,
        trial: Option<Probe>,
        x: &[f64],
        f: f64,
        g: &[f64],
    ) -> Measurement {
        let (ring, partner, step) =
            (self.triangle.ring, self.partner(), trial.map_or(0.0, |trial| trial.step));
        let (measurement, [s_y, g_s]) =
            path::measure_with(space, self.bounded, trial, (x, f, g), |block, x, g| {
                partner.map_or([0.0; 2], |slot| conjugacy::measure(ring, slot, block, step, x, g))
            });
        self.overlap = Overlap { s_y, y_s: g_s - partner.map_or(0.0, |slot| self.steps_g[slot]) };
        measurement
    }

    /// Pass 1.
    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64], step: Option<&Step>) {
        let (started, step) = (step.is_some(), step.filter(|step| step.is_convex()));
        let correction = step.zip(self.partner()).and_then(|(step, partner)| {
            self.overlap.correction(step, partner, self.triangle.products[(partner, partner)])
        });
        if !started {
            self.patience = Patience::new();
        } else if correction.is_none() {
            self.patience.count_iteration();
        }
        let slot = step.map(|_| self.triangle.ring.push());
        let (ring, k) = (self.triangle.ring, self.triangle.ring.len());

        let totals = space.reduce((x, g), self.products(k), |mut block, (x, g)| {
            ring.advance(&mut block, x, g, slot);
            if let Some((correction, slot)) = correction.zip(slot) {
                correction.apply(ring, slot, &mut block);
            }
            if self.bounded {
                free_set::mark(ring, slot, &mut block);
            }
            let [free, _, free_g, free_y, ..] = &block.scratch;
            let free = self.bounded.then_some(&**free);
            let (steps, g) = (ring.steps(&block.history), if self.bounded { &**free_g } else { &*block.g });
            let study = match slot.map(|slot| ring.pair(&block.history, slot)) {
                Some([s, y]) => {
                    steps.add_products_of(
                        [g, if self.bounded { free_y } else { y }],
                        &mut block.products[..2 * k],
                    );
                    self.base.study(&mut block.extra, free, [s, y])
                }
                None => {
                    steps.add_products(g, &mut block.products[..k]);
                    Study::default()
                }
            };
            // Last, because S is now in cache.
            if self.bounded {
                free_set::add_moved_rows(ring, &self.base, &mut block, 2 * k);
            }
            (study, [])
        });

        let (steps_g, steps_y, moved_rows) =
            (&totals.products[..k], &totals.products[k..2 * k], &totals.products[2 * k..]);
        self.steps_g[..k].copy_from_slice(steps_g);
        if self.bounded {
            free_set::record_products(&mut self.triangle, moved_rows);
        }
        if let Some((step, slot)) = step.zip(slot) {
            self.triangle.set_newest(slot, steps_y.iter().copied());
            if self.ingredients.biggs_factor {
                self.triangle.tau[slot] = biggs_factor(step);
            }
        }
        if self.bounded {
            free_set::record_damping(&mut self.triangle, moved_rows);
        }
        let study = totals.sums;
        if let Some((step, slot)) = step.zip(slot) {
            self.base.learn(study, conjugacy::cubic_share(step), ring.pair(&space.vectors.history, slot));
        }
    }

    fn direct(&mut self, space: &mut Space, iterate: &Iterate, x: &mut [f64]) -> Direction {
        if self.ingredients.patient_restarts && self.patience.runs_out(iterate.gradient_norm) {
            self.restart();
        }
        let unscaled = self.base.prepare(iterate);
        let ring = self.triangle.ring;

        // Pass 2 leaves w in d, but for a factor that the newest pair gives at the end of the pass.
        let u = self.triangle.first_solve(&self.steps_g);
        let totals = space.reduce((), ring.len(), |block, ()| (self.base.second_pass(ring, u, block), []));
        let [q_w, y_h_y] = totals.sums;
        let factor =
            self.base.rescale(ring.newest().map_or(0.0, |slot| y_h_y / self.triangle.products[(slot, slot)]));
        let (v, form) = self.triangle.second_solve(factor, totals.products);

        let (slope, limit) = if self.bounded {
            Self::finish_projected(space, ring, v, factor, x)
        } else {
            ring.finish_direction(space, factor, v, 1.0, x);
            (-(factor * q_w + form), f64::INFINITY)
        };
        let plan = Plan { limit, placed: true, ..Plan::new(slope, 1.0) };
        let value = self.ingredients.first_step_from_f.then_some(iterate.value);
        Direction::Search(if unscaled { first_step::scale(space, plan, value) } else { plan })
    }

    fn restart(&mut self) -> bool {
        let had_pairs = self.triangle.ring.clear();
        self.base.restart(had_pairs) || had_pairs
    }

    /// Over all the variables, whatever bounds they are on, and without the factors of Biggs.
    fn apply_inverse(&mut self, space: &mut Space, v: &mut [f64]) -> bool {
        let ring = self.triangle.ring;
        let mut y_h_y = 0.0;
        for slot in ring.slots() {
            [self.curvatures[slot], y_h_y] = space.sum((), |mut block, ()| {
                let ([s, y], [h_y, ..]) =
                    (ring.pair(&block.history, slot), std::mem::take(&mut block.scratch));
                h_y.copy_from_slice(y);
                self.base.apply(&block, 1.0, h_y);
                [dot(s, y), dot(y, h_y)]
            });
        }
        let factor = ring.newest().map_or(1.0, |slot| self.curvatures[slot] / y_h_y);
        let factors = |slot: usize| (self.curvatures[slot].recip(), 1.0);
        ring.apply_inverse(space, v, factors, |block, v| self.base.apply(block, factor, v));
        true
    }

    fn census(&self) -> Census {
        Census { updates: self.triangle.ring.pushed(), scale: self.base.gamma() }
    }
}
