//! `VARMET_REPORT`: a line on standard error as a solve starts, and one as it ends. Another says why `auto` does not run.

use crate::solve::Choice;
use std::fmt::{self, Display};
use std::io::Write;
use varmet::solver::driver::{Driver, Phase};
use varmet::solver::findings::{MatrixNote, MismatchNote, Obstacle};
use varmet::structure::Kind;

/// What both lines say of a solve.
#[derive(Clone, Copy)]
pub struct Report {
    pub routine: &'static str,
    pub n: usize,
    pub choice: Choice,
    pub structure: Kind,
}

impl Report {
    pub fn start(self) {
        say(format_args!("{} starts: {self}.", self.routine));
    }

    /// `outcome` is in the terms of the original's interface.
    pub fn end(self, evaluations: usize, outcome: impl Display, driver: &Driver) {
        let (routine, findings) = (self.routine, Findings(driver));
        say(format_args!("{routine} ends: {self}, evaluations = {evaluations}, {outcome}.{findings}"));
    }

    /// For a solve that runs the original method, though the environment asks for `auto`.
    pub fn fallback(routine: &str, obstacle: &str) {
        say(format_args!("{routine} cannot use auto: {obstacle}."));
    }

    /// For a call that is refused, so that there is no solve to report on.
    pub fn refusal(routine: &str, outcome: impl Display) {
        say(format_args!("{routine} refuses the call: {outcome}."));
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.choice, self.structure) {
            (Choice::Original, _) => write!(out, "the original method"),
            (Choice::Auto, Kind::None) => write!(out, "the method auto"),
            (Choice::Auto, kind) => write!(out, "the method auto with {}", kind.name()),
        }?;
        write!(out, ", n = {}", self.n)
    }
}

/// What the driver has found out, in sentences that each follow a blank.
struct Findings<'a>(&'a Driver);

impl Display for Findings<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let driver = self.0;
        match driver.phase() {
            Phase::Unstarted if driver.latest().value.is_nan() => {
                write!(out, " Diagnosis: f or g is not finite at the start.")
            }
            _ if driver.is_unbounded() => write!(out, " Diagnosis: f falls without limit."),
            Phase::Failed => write!(out, " Diagnosis: {}.", Obstacle(driver)),
            _ => Ok(()),
        }?;
        write!(out, "{}{}", MatrixNote(driver), MismatchNote(driver))
    }
}

/// In one write, so that the lines of several ranks do not mix.
fn say(text: fmt::Arguments) {
    let setting = std::env::var_os("VARMET_REPORT").unwrap_or_default();
    if !matches!(setting.to_string_lossy().trim(), "" | "0") {
        let line = format!("varmet {}: {text}\n", env!("CARGO_PKG_VERSION"));
        _ = std::io::stderr().write_all(line.as_bytes());
    }
}
