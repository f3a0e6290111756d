//! What the adapters share: the choice of method, and the driver with guards against false progress.

use crate::boundary::positive;
use crate::report;
use crate::request::Request;
use crate::watch::{OwnTests, Stop, Watch};
use varmet::failure::Failure;
use varmet::linalg::{BlockedVectors, Bounds, Layout, PassRunner, Storage, dot};
use varmet::methods::history::History;
use varmet::methods::lbfgs::{Lbfgs, Parts};
use varmet::options::table::MEMORY_LIMIT;
use varmet::solver::driver::{Driver, Phase};
use varmet::solver::stopping::Stopping;

/// Whose iterates a solve follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Original,
    Auto,
}
varmet::saved_state!(enum Choice {
    0 => Original,
    1 => Auto,
});

/// L-BFGS as Nocedal's code and libLBFGS have it.
pub fn classic_lbfgs(memory: usize, parts: Parts) -> Box<Lbfgs> {
    Box::new(Lbfgs::new(History::new(memory), Parts { keeps_every_pair: true, ..parts }))
}

/// The pairs that are kept when a caller asks for `m`; `None` unless that is positive.
pub fn memory(m: i32) -> Option<usize> {
    positive(m.min(MEMORY_LIMIT as i32))
}

pub struct Solve {
    pub driver: Driver,
    /// Whether this iteration has met a point where f or g is not finite. If so, a small decrease
    /// is no sign of convergence.
    pub stepped_back: bool,
    /// If the environment gives any option.
    watch: Option<Watch>,
    /// Set by the step at which the options end the solve.
    pub stop: Option<Stop>,
}
varmet::saved_state!(Solve { "driver" => driver, "stepped_back" => stepped_back, "" => watch });

impl Solve {
    pub fn new(driver: Driver) -> Self {
        Self::watched(driver, None)
    }

    pub fn watched(driver: Driver, watch: Option<Watch>) -> Self {
        Self { driver, stepped_back: false, watch, stop: None }
    }

    pub fn own_tests(&self) -> OwnTests {
        self.watch.as_ref().map_or(OwnTests { gradient: true, decrease: true }, |watch| watch.own_tests)
    }

    pub fn shows_progress(&self) -> bool {
        self.watch.as_ref().is_some_and(Watch::shows_progress)
    }

    /// [`Driver::step`], where a search fails if it found only a NaN or a bottomless f.
    pub fn step(&mut self, vectors: &mut BlockedVectors, x: &mut [f64], f: f64, g: &mut [f64]) -> Phase {
        let before = self.driver.phase();
        let accepted = self.driver.step(vectors, x, f, g) == Phase::Accepted;
        self.stepped_back =
            before != Phase::Iterate && (self.stepped_back || self.driver.latest().value.is_nan());
        if accepted && self.driver.is_unbounded() {
            self.driver.reject_accepted(Failure::LargestStep);
        } else if accepted
            && self.stepped_back
            && self.gained_nothing()
            && !self.driver.retry_without_history(vectors, x, g)
        {
            self.driver.reject_accepted(Failure::Rounding);
        }
        if self.driver.iterations() == 1 && before == Phase::Accepted {
            report::hint(self, vectors);
        }
        self.stop =
            self.watch.as_mut().and_then(|it| it.observe(before, &self.driver, vectors, self.stepped_back));
        self.driver.phase()
    }

    /// Whether the step just accepted has left the value no lower.
    pub fn gained_nothing(&self) -> bool {
        self.driver.latest().value >= self.driver.iterate().value
    }

    /// Ends a solve that has long made no progress, for protocols that have no test of f to end it.
    pub fn end_if_stagnated(&mut self, records: &mut Stopping) -> Phase {
        if self.driver.phase() == Phase::Accepted {
            let iteration = self.driver.iterations() - 1;
            records.observe(iteration, self.driver.latest().into());
            if records.has_stagnated(iteration) {
                self.driver.reject_accepted(Failure::Rounding);
            }
        }
        self.driver.phase()
    }
}

/// The memory of a solve whose caller provides none, or too little.
pub struct Workspace {
    pub storage: Storage,
    pub runner: PassRunner,
}

impl Workspace {
    /// Also reserves the method's scratch space.
    pub fn new(n: usize, stored: Layout, solve: &mut Solve, request: &Request) -> Option<Self> {
        solve.driver.method_mut().reserve().ok()?;
        let runner = request.runner(n, solve.driver.method().layout())?;
        Some(Self { storage: Storage::new(n, stored).ok()?, runner })
    }

    pub fn vectors<'a>(&'a mut self, bounds: Bounds<'a>) -> BlockedVectors<'a> {
        BlockedVectors::new(self.storage.vectors(bounds, None), &mut self.runner, None)
    }
}

/// The Euclidean norms of a point and its gradient, for the test of Nocedal's code and libLBFGS.
#[derive(Clone, Copy)]
pub struct Norms {
    pub x: f64,
    pub g: f64,
}

impl Norms {
    pub fn of(vectors: &mut BlockedVectors, x: &[f64], g: &[f64]) -> Self {
        let [xx, gg] = vectors.sum((x, g), |_, (x, g)| [dot(x, x), dot(g, g)]);
        Self { x: xx.sqrt(), g: gg.sqrt() }
    }

    pub fn meet(self, tolerance: f64) -> bool {
        self.x.is_finite() && self.g / self.x.max(1.0) <= tolerance
    }
}
