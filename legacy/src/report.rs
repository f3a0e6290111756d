//! `VARMET_REPORT`: a line on standard error as a solve starts, and one as it ends. Others say why `auto` does not run,
//! or runs without the description.

use crate::request::Request;
use crate::solve::{Choice, Solve};
use std::fmt::{self, Display};
use std::io::Write;
use varmet::linalg::BlockedVectors;
use varmet::solver::driver::Phase;
use varmet::solver::findings::{MatrixNote, MismatchNote, Obstacle};
use varmet::structure::Kind;
use varmet::{detection, environment};

/// What both lines say of a solve.
#[derive(Clone, Copy)]
pub struct Report {
    pub routine: &'static str,
    pub n: usize,
    pub choice: Choice,
    pub structure: Kind,
}

impl Report {
    pub fn start(self, request: &Request) {
        say(format_args!("{} starts: {self}.{}", self.routine, Echo(request, self.n)));
    }

    /// `outcome` is in the terms of the original's interface. The line also ends a table of `progress`.
    pub fn end(self, evaluations: usize, outcome: impl Display, solve: &Solve) {
        let (routine, findings) = (self.routine, Findings(solve));
        let say = if solve.shows_progress() { write_line } else { say };
        say(format_args!("{routine} ends: {self}, evaluations = {evaluations}, {outcome}.{findings}"));
    }

    /// For an optional description that does not fit this solve.
    pub fn standing_aside(routine: &str, variable: &str, cause: &str) {
        say(format_args!("{routine} runs without {variable}, which stands aside: {cause}"));
    }

    pub fn note(self, clause: &str) {
        say(format_args!("{} notes: {clause}.", self.routine));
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

struct Echo<'a>(&'a Request, usize);

impl Display for Echo<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.echo(self.1, out)
    }
}

/// What the driver has found out, in sentences that each follow a blank.
struct Findings<'a>(&'a Solve);

impl Display for Findings<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Solve { driver, stop, .. } = self.0;
        stop.iter().try_for_each(|stop| write!(out, " {}", stop.reason()))?;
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

/// Tells a user who is listening what the variables seem to be, after the first step.
pub fn hint(solve: &Solve, vectors: &BlockedVectors) {
    if solve.shows_progress() || environment::variable("VARMET_REPORT").is_some() {
        let hint = detection::hint(&solve.driver, vectors, "VARMET_STRUCTURE=detect");
        hint.iter().for_each(|hint| write_whole(&format!("varmet suggests: {hint}\n")));
    }
}

fn say(text: fmt::Arguments) {
    if environment::variable("VARMET_REPORT").is_some() {
        write_line(text);
    }
}

fn write_line(text: fmt::Arguments) {
    write_whole(&format!("varmet {}: {text}\n", env!("CARGO_PKG_VERSION")));
}

/// In one write, so that the lines of several ranks do not mix.
fn write_whole(line: &str) {
    _ = std::io::stderr().write_all(line.as_bytes());
}
