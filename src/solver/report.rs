//! What the solver says in words: the message of a status, and the progress table.

use super::Status;
use super::driver::Driver;
use super::findings::{MatrixNote, MismatchNote, Obstacle};
use super::relaxation::{Figures, Heading, Notes, Row};
use super::run::Run;
use crate::failure::Failure;
use crate::options::Options;
use crate::options::table::*;
use std::fmt::{self, Write as _};
use std::io::Write as _;

/// The status of a run as a sentence.
pub struct Message<'a>(pub &'a Run, pub &'a Options);

impl fmt::Display for Message<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(run, options) = *self;
        let (driver, point) = (&run.driver, run.point());
        let (iterations, norm) = (driver.iterations(), point.gradient_norm);
        let is_relaxation = run.gauge.is_some();
        match run.status {
            Status::Evaluate if is_relaxation => {
                return write!(out, "Evaluate the energy, the forces and any stress.");
            }
            Status::Converged if is_relaxation => {
                write!(out, "Converged: the forces and any stress are within their tolerances")
            }
            Status::GradientSuspect if is_relaxation => {
                write!(out, "The forces or the stress disagree with the energy")
            }
            Status::Evaluate => return write!(out, "Evaluate f and g at x."),
            Status::EvaluateValue => return write!(out, "Evaluate f at x; g is not needed."),
            Status::Precondition => return write!(out, "Replace g by its product with the preconditioner."),
            Status::NewIterate => write!(out, "A new iterate is accepted"),
            Status::Converged if norm <= run.stopping.aim(driver, options) => {
                write!(
                    out,
                    "Converged: the gradient test holds, with the tolerance {:.2e}",
                    run.stopping.aim(driver, options)
                )
            }
            Status::Converged => {
                write!(out, "Converged: progress ended where the default gradient test holds")
            }
            Status::SmallDecrease => {
                write!(
                    out,
                    "The last iteration changed f by {:.2e}, which meets function_tolerance",
                    run.stopping.change
                )
            }
            Status::Stalled
                if run.stopping.has_progressed(driver)
                    || matches!(
                        driver.failure(),
                        Failure::Jump | Failure::GradientNoise | Failure::LimitedSteps
                    ) =>
            {
                write!(out, "Stalled: {}", Obstacle(driver))
            }
            Status::Stalled => {
                write!(out, "Stalled: {}; if f is smooth, test g with varmet_checker", Obstacle(driver))
            }
            Status::IterationLimit => {
                write!(out, "The limit max_iterations is reached; raise it to continue")
            }
            Status::EvaluationLimit => {
                write!(out, "The limit max_evaluations is reached; raise it to continue")
            }
            Status::Unbounded => write!(out, "The problem looks unbounded: f falls without limit"),
            Status::GradientSuspect => write!(
                out,
                "The gradient is suspect: f rises where g says that it falls; test g with the gradient checker, \
                 varmet_checker"
            ),
            Status::NotQuadratic => {
                write!(out, "f is not a convex quadratic, which this method needs; lmsd takes any f")
            }
            Status::TargetReached => write!(out, "f has reached target_value"),
            Status::Stopped => write!(out, "Stopped at the caller's request"),
        }?;
        match &run.gauge {
            Some(gauge) => write!(out, " ({}", Figures(gauge)),
            None => write!(out, " (f = {:.9e}, gradient norm {norm:.2e}", point.value),
        }?;
        write!(out, ", iteration {iterations}, evaluation {}).", run.evaluations)?;
        match &run.gauge {
            _ if !run.status.is_final() => Ok(()),
            Some(gauge) => write!(out, "{}{}", Notes(gauge, driver), MatrixNote(driver)),
            None => write!(out, "{}{}", MatrixNote(driver), MismatchNote(driver)),
        }
    }
}

/// Receives a line of the progress table, without its line break.
pub type Log = Box<dyn FnMut(&str) + Send>;

pub struct Progress {
    pub log: Option<Log>,
    /// Reused, so that reporting does not allocate.
    line: String,
}

impl Default for Progress {
    fn default() -> Self {
        Self { log: None, line: String::with_capacity(1024) }
    }
}

fn is_due(iteration: usize, options: &Options) -> bool {
    iteration.checked_rem(options.count(&PROGRESS)) == Some(0)
}

impl Progress {
    /// Reports on a call of `step`; `began` if the call took in the starting point.
    pub(super) fn report(&mut self, run: &Run, options: &Options, began: bool) {
        let iteration = run.driver.iterations();
        match &run.gauge {
            _ if !(began || run.status == Status::NewIterate) || !is_due(iteration, options) => {}
            Some(gauge) if began => {
                self.say(format_args!("iteration evaluations{}", Heading(gauge)));
                self.say(format_args!("{:>9} {:>11}{}", 0, 1, Row(gauge)));
            }
            Some(gauge) => self.say(format_args!("{iteration:>9} {:>11}{}", run.evaluations, Row(gauge))),
            None => self.row(&run.driver, run.evaluations, options),
        }
        if run.status.is_final() && options.is_on(&PROGRESS) {
            self.say(format_args!("{}", Message(run, options)));
        }
    }

    /// The row of the point just accepted, if one is due.
    pub fn row(&mut self, driver: &Driver, evaluations: usize, options: &Options) {
        let (iteration, point) = (driver.iterations(), driver.latest());
        if !is_due(iteration, options) {
            return;
        }
        if iteration == 0 {
            self.say(format_args!("iteration evaluations                  f  gradient norm       step"));
            self.say(format_args!(
                "{:>9} {:>11} {:>18.10e} {:>14.3e}",
                0, 1, point.value, point.gradient_norm
            ));
        } else {
            self.say(format_args!(
                "{iteration:>9} {evaluations:>11} {:>18.10e} {:>14.3e} {:>10.2e}",
                point.value,
                point.gradient_norm,
                driver.search().step
            ));
        }
    }

    pub(super) fn say(&mut self, text: fmt::Arguments) {
        self.line.clear();
        _ = self.line.write_fmt(text);
        match &mut self.log {
            Some(log) => log(&self.line),
            // A closed standard error must not end the solve.
            None => _ = writeln!(std::io::stderr(), "{}", self.line),
        }
    }
}
