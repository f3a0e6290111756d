//! How a solve ends: `omode`, and the reason in words.

use crate::environment::BadEnvironment;
use crate::watch::Stop;
use std::io::Write;
use varmet::failure::Failure;

pub const ROUTINE: &str = "m1qn3";

pub enum Ending {
    Stopped,
    Converged,
    /// An argument is wrong. It is said if printing is on.
    Refused(String),
    /// The same, but said at any level of printing.
    Misuse(String),
    /// A variable of the environment cannot be followed.
    Environment(BadEnvironment),
    ByOptions(Stop),
    Unbounded,
    IterationLimit,
    EvaluationLimit,
    NoProgress,
    Ascent,
    NoExpectedDecrease,
    /// The caller's negative `indic`.
    NotEvaluable(i32),
}

impl From<Failure> for Ending {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Ascent => Self::Ascent,
            Failure::LargestStep => Self::Unbounded,
            _ => Self::NoProgress,
        }
    }
}

impl From<BadEnvironment> for Ending {
    fn from(fault: BadEnvironment) -> Self {
        Self::Environment(fault)
    }
}

impl Ending {
    pub fn refusal(sentence: impl Into<String>) -> Self {
        Self::Refused(sentence.into())
    }

    pub fn omode(&self) -> i32 {
        match *self {
            Self::Stopped => 0,
            Self::Converged | Self::ByOptions(Stop::Target | Stop::SmallGradient | Stop::SmallDecrease) => 1,
            Self::Refused(_) | Self::Misuse(_) | Self::Environment(_) => 2,
            Self::Unbounded => 3,
            Self::IterationLimit | Self::ByOptions(Stop::Iterations) => 4,
            Self::EvaluationLimit | Self::ByOptions(Stop::Evaluations) => 5,
            Self::NoProgress | Self::ByOptions(Stop::Stagnation) => 6,
            Self::Ascent | Self::NoExpectedDecrease => 7,
            Self::NotEvaluable(indic) => indic,
        }
    }

    pub fn reason(&self) -> &str {
        match self {
            Self::Stopped => "The caller has stopped the solve.",
            Self::Converged => "The gradient test is met.",
            Self::Refused(sentence) | Self::Misuse(sentence) => sentence,
            Self::Environment(fault) => fault.sentence(),
            Self::ByOptions(stop) => stop.reason(),
            Self::Unbounded => "f falls without limit.",
            Self::IterationLimit => "The limit niter is reached.",
            Self::EvaluationLimit => "The limit nsim is reached.",
            Self::NoProgress => "The search has failed at a step below dxmin, or in rounding.",
            Self::Ascent => "The direction does not descend; prosca may not be positive definite.",
            Self::NoExpectedDecrease => "There is no first direction, because df1 is not positive.",
            Self::NotEvaluable(_) => "The search has ended against points that the caller cannot evaluate.",
        }
    }

    /// For a report.
    pub fn outcome(&self) -> String {
        match self {
            // The report gives that reason itself.
            Self::ByOptions(_) => format!("omode = {}", self.omode()),
            _ => format!("omode = {} ({})", self.omode(), self.reason().trim_end_matches('.')),
        }
    }
}

/// For the user who has set a variable of the environment, of which the program knows nothing.
pub fn warn(sentence: &str) {
    _ = writeln!(std::io::stderr(), "{ROUTINE}: {sentence}");
}
