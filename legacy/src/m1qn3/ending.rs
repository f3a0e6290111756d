//! How a solve ends: `omode`, and the reason in words.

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
    /// A variable of the environment cannot be followed. It is said on standard error.
    Environment(String),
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

impl Ending {
    pub fn refusal(sentence: impl Into<String>) -> Self {
        Self::Refused(sentence.into())
    }

    pub fn omode(&self) -> i32 {
        match *self {
            Self::Stopped => 0,
            Self::Converged => 1,
            Self::Refused(_) | Self::Misuse(_) | Self::Environment(_) => 2,
            Self::Unbounded => 3,
            Self::IterationLimit => 4,
            Self::EvaluationLimit => 5,
            Self::NoProgress => 6,
            Self::Ascent | Self::NoExpectedDecrease => 7,
            Self::NotEvaluable(indic) => indic,
        }
    }

    pub fn reason(&self) -> &str {
        match self {
            Self::Stopped => "The caller has stopped the solve.",
            Self::Converged => "The gradient test is met.",
            Self::Refused(sentence) | Self::Misuse(sentence) | Self::Environment(sentence) => sentence,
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
        format!("omode = {} ({})", self.omode(), self.reason().trim_end_matches('.'))
    }
}

/// For the user who has set a variable of the environment, of which the program knows nothing.
pub fn warn(sentence: &str) {
    _ = writeln!(std::io::stderr(), "{ROUTINE}: {sentence}");
}
