//! What the adapters share: the choice of method, and the driver with guards against false progress.

use crate::boundary::positive;
use varmet::linalg::{Bounds, Layout, Space, Storage, Sweeper, dot};
use varmet::line_search::Failure;
use varmet::methods::lbfgs::Rules;
use varmet::methods::table::Entry;
use varmet::methods::{Setup, Shape};
use varmet::options::same_name;
use varmet::options::table::{MEMORY, MEMORY_LIMIT};
use varmet::solver::driver::{Driver, Phase, Policy};
use varmet::solver::stopping::Stopping;

/// Whose iterates a solve follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Original,
    Auto,
}
varmet::plain!(
    enum Choice {
        Original,
        Auto,
    }
);

impl Choice {
    /// The error is a sentence for the user.
    pub fn from_environment() -> Result<Self, String> {
        match std::env::var_os("VARMET_METHOD").unwrap_or_default().to_string_lossy().trim() {
            "" => Ok(Self::Original),
            name if same_name(name, "auto") => Ok(Self::Auto),
            name => {
                Err(format!("VARMET_METHOD has the unknown value \"{name}\"; set it to auto, or unset it."))
            }
        }
    }
}

/// The originals take f at its word, and give up at the first failed search.
pub fn classic_policy() -> Policy {
    Policy { careful: false, restarts: false, ..Policy::default() }
}

/// L-BFGS as Nocedal's code and libLBFGS have it.
pub fn classic_rules() -> Rules {
    Rules { keeps_every_pair: true, ..Rules::default() }
}

/// The pairs that are kept when a caller asks for `m`; `None` unless that is positive.
pub fn memory(m: i32) -> Option<usize> {
    positive(m.min(MEMORY_LIMIT as i32))
}

/// The method `auto` at its defaults. `memory` is at most [`MEMORY_LIMIT`].
pub fn auto(memory: usize, shape: Shape) -> Driver {
    let entry = Entry::named("auto").expect("auto is in the table of methods");
    let mut options = entry.default_options();
    options.set(&MEMORY, memory.into()).expect("the memory is in range");
    Driver::new(
        (entry.method)(Setup { options: &options, shape }),
        (entry.search)(&options),
        Policy::default(),
    )
}

pub struct Solve {
    pub driver: Driver,
    /// Whether this iteration has met a point where f or g is not finite. If so, a small decrease
    /// is no sign of convergence.
    pub stepped_back: bool,
}
varmet::plain!(Solve { driver, stepped_back });

impl Solve {
    pub fn new(driver: Driver) -> Self {
        Self { driver, stepped_back: false }
    }

    /// [`Driver::step`], where a search fails if it found only a NaN or a bottomless f.
    pub fn step(&mut self, space: &mut Space, x: &mut [f64], f: f64, g: &mut [f64]) -> Phase {
        let driver = &mut self.driver;
        let before = driver.phase;
        let accepted = driver.step(space, x, f, g) == Phase::Accepted;
        self.stepped_back = before != Phase::Iterate && (self.stepped_back || driver.latest.value.is_nan());
        if accepted && driver.policy.careful && driver.is_unbounded() {
            self.reject(Failure::LargestStep);
        } else if accepted && self.stepped_back && self.gained_nothing() && !self.restart(space, x, g) {
            self.reject(Failure::Rounding);
        }
        self.driver.phase
    }

    /// Whether the step just accepted has left the value no lower.
    pub fn gained_nothing(&self) -> bool {
        self.driver.latest.value >= self.driver.iterate.value
    }

    /// Takes back the step just accepted, and searches again without the history. False, and nothing is
    /// done, if there is none to drop.
    pub fn restart(&mut self, space: &mut Space, x: &mut [f64], g: &mut [f64]) -> bool {
        let driver = &mut self.driver;
        let restarts = driver.policy.restarts && driver.method.restart();
        if restarts {
            (driver.iterations, driver.restarts) = (driver.iterations - 1, driver.restarts + 1);
            driver.phase = Phase::Iterate;
            driver.step(space, x, driver.iterate.f, g);
        }
        restarts
    }

    /// Takes back the step just accepted, and ends the solve.
    pub fn reject(&mut self, failure: Failure) {
        self.driver.iterations -= 1;
        (self.driver.phase, self.driver.failure) = (Phase::Failed, failure);
    }

    /// Ends a solve that has long made no progress, for protocols that have no test of f to end it.
    pub fn end_if_wandering(&mut self, records: &mut Stopping) -> Phase {
        let Driver { phase, iterations, latest, .. } = self.driver;
        if phase == Phase::Accepted {
            records.observe(iterations - 1, latest.into());
            if records.is_wandering(iterations - 1) {
                self.reject(Failure::Rounding);
            }
        }
        self.driver.phase
    }

    /// Whether the last step asked for the first trial of a search.
    pub fn begins_search(&self) -> bool {
        self.driver.phase == Phase::Trial && self.driver.search.trials == 1
    }

    /// Moves the first trial of a search, if it is outside these steps.
    pub fn confine_first_trial(&mut self, space: &mut Space, x: &mut [f64], least: f64, largest: f64) {
        let begins = self.begins_search();
        let search = &mut self.driver.search;
        let step = search.step.max(least).min(largest);
        if begins && step != search.step {
            (search.first_step, search.step) = (step, step);
            self.driver.method.place(space, step, x);
        }
    }
}

/// The memory of a solve whose caller provides none, or too little.
pub struct Workspace {
    pub storage: Storage,
    pub sweeper: Sweeper,
}

impl Workspace {
    pub fn new(n: usize, stored: Layout, solve: &Solve) -> Option<Self> {
        let sweeper = Sweeper::new(n, solve.driver.method.layout(), 1).ok()?;
        Some(Self { storage: Storage::new(n, stored).ok()?, sweeper })
    }

    pub fn space<'a>(&'a mut self, bounds: Bounds<'a>) -> Space<'a> {
        Space::new(self.storage.vectors(bounds, None), &mut self.sweeper, None)
    }
}

/// The Euclidean norms of a point and its gradient, for the test of Nocedal's code and libLBFGS.
#[derive(Clone, Copy)]
pub struct Norms {
    pub x: f64,
    pub g: f64,
}

impl Norms {
    pub fn of(space: &mut Space, x: &[f64], g: &[f64]) -> Self {
        let [xx, gg] = space.sum((x, g), |_, (x, g)| [dot(x, x), dot(g, g)]);
        Self { x: xx.sqrt(), g: gg.sqrt() }
    }

    pub fn meet(self, tolerance: f64) -> bool {
        self.x.is_finite() && self.g / self.x.max(1.0) <= tolerance
    }
}
