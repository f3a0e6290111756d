//! The options that look on at a solve: those that stop it, and `progress`.

use varmet::Status;
use varmet::linalg::BlockedVectors;
use varmet::methods::lbfgs::choices::has_l1_term;
use varmet::options::Options;
use varmet::options::table::*;
use varmet::solver::Progress;
use varmet::solver::driver::{Driver, Phase};
use varmet::solver::stopping::Stopping;

/// Why the options end a solve. Each drop-in says it in its original's terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Target,
    SmallGradient,
    SmallDecrease,
    Iterations,
    /// The only one at which x holds a trial, and not the iterate.
    Evaluations,
    Stagnation,
}

impl Stop {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Target => "The option target_value is reached.",
            Self::SmallGradient => "The option gradient_tolerance is met.",
            Self::SmallDecrease => "The option function_tolerance is met.",
            Self::Iterations => "The option max_iterations is reached.",
            Self::Evaluations => "The option max_evaluations is reached.",
            Self::Stagnation => "Many iterations have lowered neither f nor the gradient norm.",
        }
    }
}

/// Which of the program's own tests hold. A tolerance in the options takes the place of its like, which could otherwise
/// forestall it; and the program's tests cannot judge what they do not see.
#[derive(Clone, Copy)]
pub struct OwnTests {
    pub gradient: bool,
    pub decrease: bool,
}

pub struct Watch {
    options: Options,
    n: usize,
    pub own_tests: OwnTests,
    progress: Progress,
    records: Stopping,
    evaluations: usize,
}
varmet::saved_state!(Watch { "records" => records, "evaluations" => evaluations });

impl Watch {
    pub fn new(mut options: Options, n: usize) -> Self {
        let is_penalized = has_l1_term(&options);
        let own_tests = OwnTests {
            gradient: !(options.given(&GRADIENT_TOLERANCE) || is_penalized),
            decrease: !(options.given(&FUNCTION_TOLERANCE) || is_penalized || options.is_on(&GRADIENT_ONLY)),
        };
        if own_tests.gradient {
            options.set(&GRADIENT_TOLERANCE, 0.0.into()).expect("zero is a tolerance");
        }
        Self {
            options,
            n,
            own_tests,
            progress: Progress::default(),
            records: Stopping::default(),
            evaluations: 0,
        }
    }

    pub fn shows_progress(&self) -> bool {
        self.options.is_on(&PROGRESS)
    }

    /// Follows a step of the driver from the phase `before`.
    pub fn observe(
        &mut self,
        before: Phase,
        driver: &Driver,
        vectors: &mut BlockedVectors,
        stepped_back: bool,
    ) -> Option<Stop> {
        self.evaluations = if before == Phase::Start { 1 } else { self.evaluations };
        if driver.phase() == Phase::Accepted || (before, driver.phase()) == (Phase::Start, Phase::Iterate) {
            self.progress.row(driver, self.evaluations, &self.options);
        }
        match driver.phase() {
            Phase::Unstarted | Phase::Accepted | Phase::Failed => None,
            Phase::Iterate => self.test(driver, vectors, stepped_back),
            _ if self.evaluations >= self.options.count(&MAX_EVALUATIONS) => Some(Stop::Evaluations),
            _ => {
                self.evaluations += 1;
                None
            }
        }
    }

    fn test(&mut self, driver: &Driver, vectors: &mut BlockedVectors, stepped_back: bool) -> Option<Stop> {
        self.records.observe_iterate(driver, self.n);
        let is_last = driver.iterations() >= self.options.count(&MAX_ITERATIONS);
        match self.records.test(driver, None, vectors, &self.options)? {
            Status::TargetReached => Some(Stop::Target),
            Status::Converged => Some(Stop::SmallGradient),
            Status::SmallDecrease if !stepped_back => Some(Stop::SmallDecrease),
            Status::SmallDecrease | Status::IterationLimit => is_last.then_some(Stop::Iterations),
            _ => Some(Stop::Stagnation),
        }
    }
}
