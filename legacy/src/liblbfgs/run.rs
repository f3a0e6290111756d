//! A solve of `lbfgs`, from one callback to the next.

use super::codes::Code;
use super::parameters::{MORE_THUENTE, Parameters};
use crate::report::Report;
use crate::solve::{self, Choice, Environment, Norms, Solve, Workspace};
use varmet::failure::Failure;
use varmet::linalg::{Bounds, Buffer, try_building};
use varmet::methods::Shape;
use varmet::solver::driver::{Phase, Policy};
use varmet::solver::stopping::Stopping;

pub const ROUTINE: &str = "libLBFGS";

/// The callback that is due, with its arguments.
pub enum Event {
    Evaluate { step: f64 },
    Progress { norms: Norms, step: f64, k: i32, ls: i32 },
}

pub struct Run {
    parameters: Parameters,
    /// Whether `min_step` and `max_step` apply to the first trial of a search.
    confines_first_trial: bool,
    solve: Solve,
    workspace: Workspace,
    /// What the last evaluation gave.
    pub f: f64,
    pub g: Buffer,
    /// At the last accepted point; the value includes the L1 term.
    pub value: f64,
    norms: Norms,
    /// The last `past` values, in a ring.
    past_values: Buffer,
    /// Evaluations since the last accepted point.
    trials: i32,
    records: Stopping,
    evaluations: usize,
    pub report: Report,
}

impl Run {
    pub fn new(n: usize, parameters: Parameters, environment: Environment) -> Result<Self, Code> {
        let Environment { choice, structure } = environment;
        let memory = solve::memory(parameters.m).ok_or(Code::InvalidParameters)?;
        let method = if parameters.penalty().is_some() { Choice::Original } else { choice };
        if method != choice {
            Report::fallback(ROUTINE, "orthantwise_c asks for OWL-QN");
        }
        let build = || match method {
            Choice::Auto => {
                solve::auto(memory, Shape { n, ..Shape::default() }, &structure, Policy::default())
            }
            Choice::Original => parameters.driver(memory),
        };
        let mut solve = Solve::new(try_building(build).or(Err(Code::OutOfMemory))?);
        let buffer = |length| Buffer::new(length, 1).or(Err(Code::OutOfMemory));
        Ok(Self {
            workspace: Workspace::new(n, solve.driver.method().layout(), &mut solve)
                .ok_or(Code::OutOfMemory)?,
            confines_first_trial: choice == Choice::Original && parameters.linesearch == MORE_THUENTE,
            parameters,
            solve,
            f: f64::NAN,
            g: buffer(n)?,
            value: f64::NAN,
            norms: Norms { x: f64::NAN, g: f64::NAN },
            past_values: buffer(parameters.past as usize)?,
            trials: 0,
            records: Stopping::default(),
            evaluations: 1,
            report: Report { routine: ROUTINE, n, choice: method, structure: structure.kind() },
        })
    }

    pub fn report_end(&self, outcome: String) {
        self.report.end(self.evaluations, outcome, &self.solve.driver);
    }

    /// Takes in the last callback's work; the first is an evaluation at the start. The error is the code that ends
    /// the run, which may be a success.
    pub fn advance(&mut self, x: &mut [f64]) -> Result<Event, Code> {
        match self.solve.driver.phase() {
            Phase::Unstarted => {
                self.solve.driver.start(&mut self.workspace.vectors(Bounds::default()), x);
                self.examine_start(x)?;
            }
            Phase::Accepted => {
                self.test()?;
                self.step(x);
            }
            _ => {}
        }
        match self.step(x) {
            Phase::Accepted => {
                self.record(x);
                let (k, ls) = (self.solve.driver.iterations() as i32, std::mem::take(&mut self.trials));
                Ok(Event::Progress { norms: self.norms, step: self.solve.driver.search().step, k, ls })
            }
            Phase::Failed => {
                self.solve.driver.write_iterate(
                    &mut self.workspace.vectors(Bounds::default()),
                    x,
                    &mut self.g,
                );
                self.value = self.solve.driver.iterate().value;
                Err(self.solve.driver.failure().into())
            }
            _ => {
                self.trials += 1;
                self.evaluations += 1;
                Ok(Event::Evaluate { step: self.solve.driver.search().step })
            }
        }
    }

    fn step(&mut self, x: &mut [f64]) -> Phase {
        let (solve, vectors) = (&mut self.solve, &mut self.workspace.vectors(Bounds::default()));
        solve.step(vectors, x, self.f, &mut self.g);
        let (phase, latest) = (solve.driver.phase(), solve.driver.latest());
        if self.confines_first_trial && solve.driver.begins_search() {
            solve.driver.confine_first_trial(vectors, x, self.parameters.min_step, self.parameters.max_step);
        }
        // Backtracking accepts a step that rounding has made nothing of. The original then divides by zero.
        if phase == Phase::Accepted && solve.gained_nothing() && latest.slope_after == latest.slope_before {
            solve.driver.reject_accepted(Failure::Rounding);
        }
        solve.end_if_stagnated(&mut self.records)
    }

    fn examine_start(&mut self, x: &mut [f64]) -> Result<(), Code> {
        if self.step(x) == Phase::Unstarted {
            self.value = self.f;
            return Err(Code::Unknown);
        }
        self.record(x);
        if let Some(first) = self.past_values.first_mut() {
            *first = self.value;
        }
        if self.norms.meet(self.parameters.epsilon) { Err(Code::AlreadyMinimized) } else { Ok(()) }
    }

    fn record(&mut self, x: &[f64]) {
        let vectors = &mut self.workspace.vectors(Bounds::default());
        (self.value, self.norms) = (self.solve.driver.latest().value, Norms::of(vectors, x, &self.g));
        if let Some(penalty) = self.parameters.penalty() {
            self.norms.g = penalty.gradient_length(vectors, x, &self.g);
        }
    }

    fn test(&mut self) -> Result<(), Code> {
        let Parameters { epsilon, delta, max_iterations, .. } = self.parameters;
        let (k, past) = (self.solve.driver.iterations(), self.past_values.len());
        let earlier =
            k.checked_rem(past).map(|slot| std::mem::replace(&mut self.past_values[slot], self.value));
        // The quotient is signed, as in version 1.10.
        let slowed = earlier.is_some_and(|earlier| k >= past && (earlier - self.value) / self.value < delta);
        if self.norms.meet(epsilon) {
            Err(Code::Converged)
        } else if slowed && !self.solve.stepped_back {
            Err(Code::Stopped)
        } else if max_iterations != 0 && k as i64 >= max_iterations.into() {
            Err(Code::MaximumIteration)
        } else {
            Ok(())
        }
    }
}
