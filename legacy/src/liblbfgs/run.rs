//! A solve of `lbfgs`, from one callback to the next.

use super::codes::Code;
use super::parameters::{MORE_THUENTE, Parameters};
use crate::environment::Environment;
use crate::report::Report;
use crate::request::Request;
use crate::solve::{self, Choice, Norms, Solve, Workspace};
use varmet::failure::Failure;
use varmet::linalg::{Bounds, Buffer, try_building};
use varmet::methods::Shape;
use varmet::solver::driver::{Phase, Point};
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
    request: Request,
    report: Report,
}

impl Run {
    pub fn new(n: usize, parameters: Parameters, mut environment: Environment) -> Result<Self, Code> {
        const OBSTACLE: &str = "orthantwise_c asks for OWL-QN";
        let memory = solve::memory(parameters.m).ok_or(Code::InvalidParameters)?;
        if environment.choice == Choice::Auto && parameters.penalty().is_some() {
            environment.give_up_auto(OBSTACLE)?;
            Report::fallback(ROUTINE, OBSTACLE);
        }
        let Environment { choice, request, .. } = environment;
        let solve = match choice {
            Choice::Auto => request.build(memory, Shape { n, ..Shape::default() }, false),
            Choice::Original => try_building(|| Solve::new(parameters.driver(memory))).ok(),
        };
        let mut solve = solve.ok_or(Code::OutOfMemory)?;
        let buffer = |length| Buffer::new(length, 1).or(Err(Code::OutOfMemory));
        let run = Self {
            workspace: Workspace::new(n, solve.driver.method().layout(), &mut solve, &request)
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
            report: Report { routine: ROUTINE, n, choice, structure: request.structure.kind() },
            request,
        };
        run.report.start(&run.request);
        Ok(run)
    }

    pub fn report_end(&self, outcome: String) {
        self.report.end(self.evaluations, outcome, &self.solve);
    }

    /// Takes in the last callback's work; the first is an evaluation at the start. The error is the code that ends
    /// the run, which may be a success.
    pub fn advance(&mut self, x: &mut [f64]) -> Result<Event, Code> {
        match self.solve.driver.phase() {
            Phase::Unstarted => {
                self.request.compare_with(x);
                self.solve.driver.start(&mut self.workspace.vectors(Bounds::default()), x);
                self.examine_start(x)?;
            }
            Phase::Accepted => {
                self.test()?;
                self.step(x);
            }
            _ => {}
        }
        self.obey_options(x)?;
        let phase = self.step(x);
        self.obey_options(x)?;
        match phase {
            Phase::Accepted => {
                self.record(x);
                let (k, ls) = (self.solve.driver.iterations() as i32, std::mem::take(&mut self.trials));
                Ok(Event::Progress { norms: self.norms, step: self.solve.driver.search().step, k, ls })
            }
            Phase::Failed => self.end_at_iterate(x, self.solve.driver.failure().into()),
            _ => {
                self.trials += 1;
                self.evaluations += 1;
                Ok(Event::Evaluate { step: self.solve.driver.search().step })
            }
        }
    }

    fn obey_options(&mut self, x: &mut [f64]) -> Result<(), Code> {
        self.solve.stop.map_or(Ok(()), |stop| self.end_at_iterate(x, stop.into()))
    }

    fn end_at_iterate<T>(&mut self, x: &mut [f64], code: Code) -> Result<T, Code> {
        self.solve.driver.write_iterate(&mut self.workspace.vectors(Bounds::default()), x, &mut self.g);
        self.value = self.shown(self.solve.driver.iterate());
        Err(code)
    }

    /// With `gradient_only` the driver's value is not the caller's.
    fn shown(&self, point: Point) -> f64 {
        if self.solve.driver.policy().ignores_f { point.f } else { point.value }
    }

    fn is_gradient_small(&self) -> bool {
        self.solve.own_tests().gradient && self.norms.meet(self.parameters.epsilon)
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
        if self.is_gradient_small() { Err(Code::AlreadyMinimized) } else { Ok(()) }
    }

    fn record(&mut self, x: &[f64]) {
        self.value = self.shown(self.solve.driver.latest().into());
        let vectors = &mut self.workspace.vectors(Bounds::default());
        self.norms = Norms::of(vectors, x, &self.g);
        if let Some(penalty) = self.parameters.penalty() {
            self.norms.g = penalty.gradient_length(vectors, x, &self.g);
        }
    }

    fn test(&mut self) -> Result<(), Code> {
        let Parameters { delta, max_iterations, .. } = self.parameters;
        let (k, past) = (self.solve.driver.iterations(), self.past_values.len());
        let earlier =
            k.checked_rem(past).map(|slot| std::mem::replace(&mut self.past_values[slot], self.value));
        // The quotient is signed, as in version 1.10.
        let slowed = earlier.is_some_and(|earlier| k >= past && (earlier - self.value) / self.value < delta);
        if self.is_gradient_small() {
            Err(Code::Converged)
        } else if slowed && self.solve.own_tests().decrease && !self.solve.stepped_back {
            Err(Code::Stopped)
        } else if max_iterations != 0 && k as i64 >= max_iterations.into() {
            Err(Code::MaximumIteration)
        } else {
            Ok(())
        }
    }
}
