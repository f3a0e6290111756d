//! L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995; Morales and Nocedal 2011).
//!
//! The model's Hessian is B = theta I - W M W', with W = [Y, theta S] and
//! M^-1 = [-D, L'; L, theta S'S], where D and L are the diagonal and the strict lower triangle of S'Y.
//! An iteration finds the generalized Cauchy point x^c (section 4, [`cauchy`]), and minimizes the model over the
//! variables that are free there (section 5, [`subspace`]).

mod cauchy;
mod products;
mod report;
mod saddle_point;
mod subspace;

pub use report::Report;

use super::pair_buffer::PairBuffer;
use super::path::{Measurement, Path, TrialStep};
use super::{Direction, HistoryStats, Iterate, Method, Plan, Step, two_loop};
use crate::linalg::{BlockedVectors, CallerArray, Layout, dot, named_sums};
use cauchy::{Cauchy, PathSums};
use products::{FreeSetSums, NewPairSums, Products};
use saddle_point::SaddlePointSystem;

/// How the first steps are scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// The first trial has length at most 1, and theta keeps it from vanishing if f is in tiny units.
    Guarded,
    /// As L-BFGS-B 3.0: theta = 1, also after a restart. If any variable is `bounded`, the first search
    /// ends at the Cauchy point, and it goes straight there if all are `boxed`, with both bounds. The gradient norm is
    /// that of P(x - g) - x.
    Classic { bounded: bool, boxed: bool },
}

pub struct Lbfgsb {
    start: Start,
    pairs: PairBuffer,
    products: Products,
    /// Zero until a step has given a scale.
    theta: f64,
    cauchy: Cauchy,
    /// The factors of M^-1 during the Cauchy search, and of K after it.
    system: SaddlePointSystem,
    report: Report,
    clock: fn() -> f64,
}
crate::saved_state!(Lbfgsb {
    "pairs" => pairs,
    "products" => products,
    "theta" => theta,
    "cauchy" => cauchy,
});

impl Lbfgsb {
    pub fn new(memory: usize, start: Start) -> Self {
        Self {
            start,
            pairs: PairBuffer::new(memory),
            products: Products::new(memory),
            theta: 0.0,
            cauchy: Cauchy::new(memory),
            system: SaddlePointSystem::new(memory),
            report: Report::default(),
            clock: || 0.0,
        }
    }

    pub fn with_clock(self, clock: fn() -> f64) -> Self {
        Self { clock, ..self }
    }

    pub fn report(&self) -> Report {
        self.report
    }
}

named_sums!(
    struct UpdateSums {
        /// The [`PathSums`] and the [`NewPairSums`].
        path,
        new_pair,
    }
);

impl UpdateSums {
    fn for_pairs(k: usize) -> Self {
        Self { path: PathSums::for_pairs(k).total(), new_pair: NewPairSums::for_pairs(k).total() }
    }
}

impl Method for Lbfgsb {
    fn layout(&self) -> Layout {
        let m = self.pairs.capacity();
        let products = FreeSetSums::for_pairs(m).total().max(UpdateSums::for_pairs(m).total());
        Layout { history: 2 * m, extra: 1, free_mask: true, tile: true, products, ..Layout::default() }
    }

    fn path(&self) -> Path {
        Path::BOX
    }

    fn measure(
        &mut self,
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Measurement {
        match self.start {
            Start::Guarded => Path::BOX.measure(vectors, trial, x, f, g),
            Start::Classic { .. } => Measurement::within_box(vectors, trial, x, f, g),
        }
    }

    /// One pass gives the new pair's products and the start of the Cauchy search.
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        x: &CallerArray,
        g: &CallerArray,
        step: Option<&Step>,
    ) {
        let step_kept = step.filter(|step| step.is_convex());
        let slot = step_kept.map(|_| self.pairs.push());
        let (pairs, layout) = (self.pairs, UpdateSums::for_pairs(self.pairs.len()));
        let totals = vectors.reduce((x, g), layout.total(), |mut block, (x, g)| {
            let sums = layout.split_mut(std::mem::take(&mut block.products));
            pairs.advance(&mut block, Path::BOX, x, g, step_kept);
            let d = cauchy::write_breakpoints(&mut block);
            let Some(slot) = slot else {
                cauchy::add_path_products(pairs, &block, d, sums.path);
                return ([dot(d, d), 0.0], []);
            };
            let path = PathSums::for_pairs(pairs.len()).split_mut(sums.path);
            let yy = products::add_newest(pairs, slot, &mut block, sums.new_pair, (d, [path.s_d, path.y_d]));
            ([dot(d, d), yy], [])
        });
        let (sums, [dd, yy]) = (layout.split(totals.products), totals.sums);
        self.cauchy.begin(pairs.len(), sums.path, dd);
        if let (Some(slot), Some(step)) = (slot, step_kept) {
            self.products.record_newest(pairs.len(), slot, step.curvature(), sums.new_pair);
            self.theta = yy / step.curvature();
        } else if step.is_some() && self.theta == 0.0 {
            self.theta = 1.0;
        }
    }

    fn direction(
        &mut self,
        vectors: &mut BlockedVectors,
        iterate: &Iterate,
        x: &mut CallerArray,
    ) -> Direction {
        let (pairs, first) = (self.pairs, self.theta == 0.0);
        let theta = match self.start {
            _ if self.theta.is_normal() || !pairs.is_empty() => self.theta,
            Start::Classic { .. } => 1.0,
            Start::Guarded => iterate.gradient_norm.min(1.0),
        };

        if !self.products.factor_middle(pairs.len(), theta, &mut self.system) {
            return Direction::Broken;
        }
        self.cauchy.search(vectors, pairs, theta, &self.system, self.start != Start::Guarded);
        self.report = self.cauchy.find_free_set(vectors, pairs, theta, &mut self.products);
        self.report.cauchy_found_at = (self.clock)();

        let minimizes = !pairs.is_empty() && self.report.free > 0;
        if minimizes && !self.products.factor_reduced(pairs.len(), theta, &mut self.system) {
            return Direction::Broken;
        }
        let direction =
            subspace::step(vectors, pairs, theta, &mut self.cauchy, minimizes.then_some(&self.system), x);
        self.report.length = direction.norm;
        self.report.met_bound = minimizes.then_some(direction.met_bound);

        let unit_step = direction.norm.recip().min(1.0);
        let (step, limit) = match self.start {
            _ if !first => (1.0, direction.limit),
            Start::Guarded => (unit_step, direction.limit),
            Start::Classic { bounded: false, .. } => (direction.norm.recip(), direction.limit),
            Start::Classic { boxed, .. } => (if boxed { 1.0 } else { unit_step }, 1.0),
        };
        Direction::Search(Plan { limit, trial_written: step == 1.0, ..Plan::new(direction.slope, step) })
    }

    fn restart(&mut self) -> bool {
        let had_pairs = self.pairs.clear();
        if had_pairs && self.start != Start::Guarded {
            self.theta = 1.0;
        }
        had_pairs
    }

    /// The inverse of B over all the variables, whatever bounds they are on.
    fn apply_inverse(&mut self, vectors: &mut BlockedVectors, v: &mut [f64]) -> bool {
        let gamma = if self.theta.is_normal() { self.theta.recip() } else { 1.0 };
        two_loop::multiply(
            vectors,
            &self.pairs.into(),
            v,
            |slot| (self.products.rho(slot), 1.0),
            two_loop::scalar(gamma),
        );
        true
    }

    fn stats(&self) -> HistoryStats {
        HistoryStats {
            updates: self.pairs.pushed(),
            scale: if self.theta == 0.0 { 0.0 } else { self.theta.recip() },
        }
    }
}
