//! The lines of `IPRINT`, in the original's layout, and the errors.

use super::arguments::Arguments;
use super::common::Common;
use crate::environment::BadEnvironment;
use crate::fortran::edit::{field, rows, scientific};
use crate::fortran::write;
use crate::watch::Stop;
use crate::widths::{SINGLE_PRECISION, WIDE_INTEGERS};
use varmet::failure::Failure;

pub const ROUTINE: &str = "Nocedal's lbfgs";

const HEADS: &str = "\n   I   NFN    FUNC        GNORM       STEPLENGTH\n\n";

pub struct Printer<'a>(pub &'a Arguments<'a>);

fn vector(title: &str, values: &[f64]) -> String {
    format!(" {title}= \n{}", rows("", values, 6, |value| scientific(value, 12, 3)))
}

impl Printer<'_> {
    pub fn header(self, gradient_norm: f64) {
        let Arguments { m, x, f, g, iprint: [every, detail], .. } = self.0;
        if *every < 0 {
            return;
        }
        let (stars, n, m) = ("*".repeat(49), field(x.len(), 5), field(m, 2));
        let [f, norm] = [*f, gradient_norm].map(|value| scientific(value, 10, 3));
        let mut text = format!("{stars}\n  N={n}   NUMBER OF CORRECTIONS={m}\n");
        text += &format!("       INITIAL VALUES\n F= {f}   GNORM= {norm}\n");
        if *detail >= 1 {
            text += &(vector("VECTOR X", x) + &vector("GRADIENT VECTOR G", g));
        }
        write(Common::read().mp, &format!("{text}{stars}\n{HEADS}"));
    }

    pub fn iterate(self, iteration: usize, evaluations: usize, gradient_norm: f64, step: f64, last: bool) {
        let Arguments { x, f, g, iprint: [every, detail], .. } = self.0;
        let is_due = |every| last || iteration == 1 || (iteration - 1).checked_rem(every) == Some(0);
        if !usize::try_from(*every).is_ok_and(is_due) {
            return;
        }
        let mut text = if *detail > 1 && iteration > 1 { HEADS.into() } else { String::new() };
        let figures = [*f, gradient_norm, step].map(|value| scientific(value, 12, 3)).concat();
        text += &format!("{} {}  {figures}\n", field(iteration, 4), field(evaluations, 4));
        if matches!(detail, 2 | 3) {
            text += &vector(if last { "FINAL POINT X" } else { "VECTOR X" }, x);
        }
        if *detail == 3 {
            text += &vector("GRADIENT VECTOR G", g);
        }
        if last {
            text += "\n THE MINIMIZATION TERMINATED WITHOUT DETECTING ERRORS.\n IFLAG = 0\n";
        }
        write(Common::read().mp, &text);
    }
}

/// The `INFO` of `mcsrch_` for a failure, and its meaning.
pub fn explain(failure: Failure) -> (i32, &'static str) {
    match failure {
        Failure::Ascent => (0, "THE SEARCH DIRECTION IS NOT A DESCENT DIRECTION"),
        Failure::Width => (2, "THE BRACKET IS NARROWER THAN XTOL"),
        Failure::Trials => (3, "THE TRIALS ARE USED UP; CHECK F AGAINST G"),
        Failure::Disagreement => (3, "G DISAGREES WITH F"),
        Failure::LeastStep => (4, "THE STEP IS STUCK AT STPMIN"),
        Failure::LargestStep => (5, "THE STEP IS STUCK AT STPMAX, OR F FALLS WITHOUT LIMIT"),
        _ => (6, "ROUNDING PREVENTS PROGRESS"),
    }
}

/// Why `IFLAG` is negative.
pub enum Fault {
    Search(Failure),
    /// The options have ended the solve short of convergence.
    Stopped(Stop),
    Constants,
    NonFiniteStart,
    Internal,
    /// The index counts from 1.
    Diagonal(usize),
    Sizes,
    SinglePrecision,
    WideIntegers,
    Environment(BadEnvironment),
    NoSolve,
    NoRoom,
}

impl Fault {
    /// `IFLAG`, and the cause.
    fn explanation(&self) -> (i32, String) {
        let search =
            |(info, cause): (i32, &str)| (-1, format!("LINE SEARCH FAILED: INFO= {info:2}\n {cause}"));
        match self {
            Self::Search(failure) => search(explain(*failure)),
            Self::Stopped(stop) => (-1, stop.reason().into()),
            Self::Constants => search((0, "XTOL, GTOL OR STPMIN IS NEGATIVE, OR STPMAX IS BELOW STPMIN")),
            Self::NonFiniteStart => search((0, "F OR G IS NOT FINITE AT THE STARTING POINT")),
            Self::Internal => search((0, "A FAULT IN VARMET")),
            Self::Diagonal(i) => (-2, format!("ELEMENT {i:5} OF DIAG IS NOT A POSITIVE NUMBER")),
            Self::Sizes => (-3, "N OR M IS NOT POSITIVE".into()),
            Self::SinglePrecision => (-3, SINGLE_PRECISION.into()),
            Self::WideIntegers => (-3, WIDE_INTEGERS.into()),
            Self::Environment(fault) => (-3, fault.sentence().into()),
            Self::NoSolve => (-3, "NO SOLVE OF THIS N AND M IS UNDER WAY; BEGIN WITH IFLAG = 0".into()),
            Self::NoRoom => (-3, "NOT ENOUGH MEMORY".into()),
        }
    }

    /// On one line.
    pub fn outcome(&self) -> String {
        let (iflag, cause) = self.explanation();
        if let Self::Stopped(_) = self {
            // The report gives that reason itself.
            return format!("IFLAG = {iflag}");
        }
        format!("IFLAG = {iflag} ({})", cause.replace('\n', ",").trim_end_matches('.'))
    }

    /// Writes the cause to the unit for errors, and returns `IFLAG`.
    pub fn announce(self) -> i32 {
        let (iflag, cause) = self.explanation();
        let blank = if iflag == -1 { " " } else { "" };
        Common::complain(&format!("\n IFLAG= {iflag}{blank}\n {cause}\n"));
        iflag
    }
}
