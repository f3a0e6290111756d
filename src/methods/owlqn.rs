//! OWL-QN (Andrew and Gao 2007): L-BFGS for f(x) + c sum |x_i|, where f is smooth.
//!
//! Within one orthant the penalty is linear, so the pairs are those of f. The direction is the L-BFGS
//! matrix times the pseudo-gradient p, the subgradient of least norm, and the search keeps to the orthant
//! that -p leads into: a variable that would change sign stops at zero.

use super::pairs::Triangle;
use super::path::{Measurement, Probe, comparable};
use super::{Census, Direction, Iterate, Method, Plan, Setup, Shape, Step, safe_scale};
use crate::error::{Result, refuse};
use crate::linalg::fused::{self, larger, only_if, smaller};
use crate::linalg::{Layout, Space, Split};
use crate::options::Options;
use crate::options::table::{GENERAL_PRECONDITIONER, INGREDIENTS, L1, L1_END, L1_START, L1_WEIGHT, MEMORY};

pub fn build(Setup { options, .. }: Setup) -> Box<dyn Method> {
    let (start, end) = (options.count(&L1_START), options.count(&L1_END));
    let penalty = Penalty { weight: options.real(&L1_WEIGHT), start, end };
    Box::new(Owlqn::new(options.count(&MEMORY), penalty, false))
}

/// Whether the options of another method ask for an L1 term, and so for this one in its place.
pub fn is_chosen(options: &Options) -> bool {
    options.real(&L1_WEIGHT) > 0.0
}

pub fn check(options: &Options, shape: Shape) -> Result<()> {
    if options.count(&L1_START) > options.count(&L1_END) {
        return refuse!(BadArgument, "The option l1_start must not exceed l1_end.");
    }
    if shape.spread && L1[1..].iter().any(|spec| options.value(spec) != spec.default) {
        return refuse!(Unsupported, "With vectors spread over ranks, l1_start and l1_end cannot be set.");
    }
    let idle = INGREDIENTS.iter().copied().chain([&GENERAL_PRECONDITIONER]).find(|spec| options.given(spec));
    match idle {
        _ if !is_chosen(options) => Ok(()),
        _ if shape.bounded => refuse!(Unsupported, "The option l1_weight cannot be used with bounds."),
        Some(spec) => {
            refuse!(Unsupported, "With l1_weight the method is owlqn, which does not use {}.", spec.name)
        }
        None => Ok(()),
    }
}

/// `weight` times the sum of |x_i| for i in `start..end`.
#[derive(Clone, Copy, Debug)]
pub struct Penalty {
    pub weight: f64,
    pub start: usize,
    pub end: usize,
}

impl Split for Penalty {
    fn split(self, row: usize) -> (Self, Self) {
        (self, Self { start: self.start.saturating_sub(row), end: self.end.saturating_sub(row), ..self })
    }
}

impl Penalty {
    /// Writes the weight of each variable of a block.
    fn spread(self, weights: &mut [f64]) -> &[f64] {
        let end = self.end.min(weights.len());
        weights.fill(0.0);
        weights[self.start.min(end)..end].fill(self.weight);
        weights
    }

    /// The Euclidean norm of the pseudo-gradient.
    pub fn gradient_length(self, space: &mut Space, x: &[f64], g: &[f64]) -> f64 {
        let [squared] = space.sum((self, x, g), |block, (penalty, x, g)| {
            fused::sums([x, g, penalty.spread(block.scratch[0])], |[x, g, c]| [pseudo(x, g, c).powi(2)])
        });
        squared.sqrt()
    }
}

/// The pseudo-gradient of a variable with weight c (the paper's eq. 4).
#[inline(always)]
fn pseudo(x: f64, g: f64, c: f64) -> f64 {
    g + if x == 0.0 { smaller(larger(-g, -c), c) } else { c.copysign(x) }
}

/// x + `change`, or zero if a penalized variable would cross it.
#[inline(always)]
fn within_orthant(x: f64, change: f64, c: f64) -> f64 {
    let moved = x + change;
    let crosses = ((x > 0.0) & (moved < 0.0)) | ((x < 0.0) & (moved > 0.0));
    only_if(!(crosses & (c > 0.0)), moved)
}

pub struct Owlqn {
    penalty: Penalty,
    keeps_every_pair: bool,
    triangle: Triangle,
    /// S'p at the iterate.
    steps_p: Vec<f64>,
    /// Zero until a pair has given a scale.
    gamma: f64,
}
crate::plain!(Owlqn { triangle, steps_p, gamma });

impl Owlqn {
    /// libLBFGS `keeps_every_pair`, even one whose curvature is not positive.
    pub fn new(memory: usize, penalty: Penalty, keeps_every_pair: bool) -> Self {
        let triangle = Triangle::new(memory, keeps_every_pair);
        Self { penalty, keeps_every_pair, triangle, steps_p: vec![0.0; memory], gamma: 0.0 }
    }
}

/// The three passes are those of [`Triangle`], with p for g. S'y is no difference of products with p, so
/// pass 1 takes it directly.
impl Method for Owlqn {
    fn layout(&self) -> Layout {
        let memory = self.triangle.ring.capacity();
        Layout { history: 2 * memory, products: 2 * memory, ..Layout::default() }
    }

    fn absorb(&mut self, space: &mut Space, x: &[f64], g: &[f64], step: Option<&Step>) {
        let keep = step.is_some_and(|step| step.is_convex() || self.keeps_every_pair);
        let slot = keep.then(|| self.triangle.ring.push());
        let (ring, k) = (self.triangle.ring, self.triangle.ring.len());
        let totals = space.reduce((self.penalty, x, g), 2 * k, |mut block, (penalty, x, g)| {
            ring.advance(&mut block, x, g, slot);
            let [weights, p, ..] = block.scratch;
            fused::assign(p, [x, g, penalty.spread(weights)], |[x, g, c]| pseudo(x, g, c));
            let y = slot.map_or(&*p, |slot| ring.pair(&block.history, slot)[1]);
            ring.steps(&block.history).add_products_of([p, y], block.products);
            ([], [])
        });
        let (steps_p, steps_y) = totals.products.split_at(k);
        self.steps_p[..k].copy_from_slice(steps_p);
        if let Some(slot) = slot {
            self.triangle.set_newest(slot, steps_y.iter().copied());
        }
    }

    fn direct(&mut self, space: &mut Space, iterate: &Iterate, _x: &mut [f64]) -> Direction {
        let ring = self.triangle.ring;
        let unscaled = self.gamma == 0.0 && ring.is_empty();
        let scale = if unscaled { safe_scale(iterate) } else { 1.0 };

        let u = self.triangle.first_solve(&self.steps_p);
        let totals = space.reduce(self.penalty, ring.len(), |block, penalty| {
            let (changes, [weights, p, ..]) = (ring.changes(&block.history), block.scratch);
            fused::assign(p, [block.x, block.g, penalty.spread(weights)], move |[x, g, c]| {
                scale * pseudo(x, g, c)
            });
            changes.add_products_of_remainder(p, u, block.diagonal, block.d, block.products);
            let y_m_y = ring.newest().map_or([0.0], |slot| match (changes.column(slot), block.diagonal) {
                (y, Some(diagonal)) => fused::sums([diagonal, y], |[h, y]| [h * y * y]),
                (y, None) => fused::sums([y], |[y]| [y * y]),
            });
            (y_m_y, [])
        });
        let newest_gamma = ring.newest().map(|slot| (self.triangle.rho(slot) * totals.sums[0]).recip());
        self.gamma = newest_gamma.filter(|gamma| gamma.is_normal()).unwrap_or(self.gamma);
        let gamma = if self.gamma == 0.0 { 1.0 } else { self.gamma };
        let (v, _) = self.triangle.second_solve(gamma, totals.products);

        // A penalized variable moves only the way that -p points.
        let [slope, length_squared] = space.sum(self.penalty, |block, penalty| {
            let [weights, p, ..] = block.scratch;
            let weights = penalty.spread(weights);
            fused::assign(p, [block.x, block.g, weights], |[x, g, c]| pseudo(x, g, c));
            ring.steps(&block.history).add_combination(gamma.recip(), v, block.d);
            fused::update(block.d, [p, weights], move |w, [p, c]| {
                let d = -gamma * w;
                only_if((c == 0.0) | ((d > 0.0) & (p < 0.0)) | ((d < 0.0) & (p > 0.0)), d)
            });
            fused::sums([p, block.d], |[p, d]| [p * d, d * d])
        });
        Direction::Search(Plan::new(slope, if unscaled { length_squared.sqrt().recip() } else { 1.0 }))
    }

    fn restart(&mut self) -> bool {
        self.triangle.ring.clear()
    }

    fn place(&self, space: &mut Space, step: f64, x: &mut [f64]) {
        space.each((self.penalty, x), |block, (penalty, x)| {
            let weights = penalty.spread(block.scratch[0]);
            fused::assign(x, [block.x, block.d, weights], move |[x, d, c]| within_orthant(x, step * d, c));
        });
    }

    /// The slopes are those of the whole objective within the orthant.
    fn measure(
        &mut self,
        space: &mut Space,
        trial: Option<Probe>,
        x: &[f64],
        f: f64,
        g: &[f64],
    ) -> Measurement {
        let (step, f) = (trial.map_or(0.0, |trial| trial.step), comparable(f));
        let totals = space.reduce_with((self.penalty, x, g), 0, [f, 0.0], |block, (penalty, x, g)| {
            let rows = [block.x, block.g, block.d, x, g, penalty.spread(block.scratch[0])];
            let (sums, [norm]) = fused::fold(rows, move |[x0, g0, d, x, g, c]| {
                let stopped = (x == 0.0) & (c > 0.0);
                let (s, p0) = (if stopped { -x0 } else { step * d }, pseudo(x0, g0, c));
                let along = g + (p0 - g0);
                ([along * only_if(!stopped, d), p0 * s, along * s, c * x.abs()], [pseudo(x, g, c).abs()])
            });
            (sums, [f, norm])
        });
        let [slope, before, after, penalty] = totals.sums;
        let smooth = Measurement::new(trial, [slope, slope, before, after], totals.maxima);
        let value = smooth.value + penalty;
        Measurement { value: if value.is_finite() { value } else { f64::NAN }, predicted: before, ..smooth }
    }

    fn census(&self) -> Census {
        Census { updates: self.triangle.ring.pushed(), scale: self.gamma }
    }
}
