//! The lines on unit `io`. Printing never calls `prosca`, since as a rule only one rank prints.

use super::ending::{Ending, ROUTINE};
use super::parameters::{Norm, Scaling, Sizes};
use crate::fortran::{self, edit::scientific};
use crate::report::Report;
use varmet::linalg::{Vectors, dot, fused};
use varmet::methods::path::Measurement;
use varmet::solver::driver::Driver;

const ROWS_UNDER_A_HEADING: i32 = 50;

#[derive(Clone, Copy)]
pub struct Printer {
    /// `impres`.
    pub level: i32,
    pub unit: i32,
}

/// The figures of the start of a solve: the caller's arguments, and what is made of them.
pub struct Header {
    pub sizes: Sizes,
    pub dxmin: f64,
    pub df1: f64,
    pub epsg: f64,
    pub niter: i32,
    pub nsim: i32,
    pub f: f64,
    pub norm: Norm,
    pub first_norm: f64,
    pub runs_auto: bool,
    pub is_warm: bool,
    pub memory: usize,
}

/// The figures of an iterate.
#[derive(Clone, Copy)]
pub struct Progress {
    pub iteration: i32,
    pub evaluations: usize,
    pub f: f64,
    /// Of g, and beside that of the start.
    pub norm: f64,
    pub ratio: f64,
}

fn short(value: f64) -> String {
    scientific(value, 10, 3)
}

fn long(value: f64) -> String {
    scientific(value, 16, 8)
}

impl Printer {
    fn print(self, least_level: i32, lines: impl FnOnce() -> String) {
        if self.level >= least_level {
            fortran::write(self.unit, &(lines() + "\n"));
        }
    }

    /// A solve that has run gives its reason in its summary instead.
    pub fn announce_refusal(self, ending: &Ending) {
        let line = || format!(" >>> m1qn3: {}", ending.reason());
        match ending {
            Ending::Refused(_) => self.print(1, line),
            Ending::Misuse(_) => self.print(i32::MIN, line),
            Ending::Environment(_) => {}
            _ => return,
        }
        Report::refusal(ROUTINE, ending.outcome());
    }

    pub fn header(self, header: Header) {
        self.print(1, || {
            let Header { sizes, dxmin, df1, epsg, niter, nsim, f, norm, first_norm, .. } = header;
            let method = match sizes.scaling {
                _ if header.runs_auto => "auto",
                Scaling::Diagonal => "DIS, diagonal initial scaling",
                Scaling::Scalar => "SIS, scalar initial scaling",
            };
            [
                format!(
                    "\n m1qn3 (varmet {}): {} start",
                    env!("CARGO_PKG_VERSION"),
                    if header.is_warm { "warm" } else { "cold" }
                ),
                format!("number of variables (n): {}", sizes.n),
                format!("resolution of x (dxmin): {}", short(dxmin)),
                format!("expected first decrease (df1): {}", short(df1)),
                format!("relative tolerance of g (epsg): {}", short(epsg)),
                format!("most iterations (niter): {niter}"),
                format!("most simulations (nsim): {nsim}"),
                format!("level of printing (impres): {}", self.level),
                format!("method: {method}"),
                format!("memory (ndz): {}", sizes.ndz),
                format!("number of updates: {}", header.memory),
                format!("f = {}", long(f)),
                format!("{}-norm of g = {}", norm.name(), long(first_norm)),
            ]
            .join("\n     ")
        });
    }

    pub fn direction(
        self,
        iteration: i32,
        evaluations: usize,
        driver: &Driver,
        Vectors { g, d, .. }: &Vectors,
    ) {
        self.print(4, || {
            let (f, slope) = (long(driver.iterate().f), short(driver.search().line.slope));
            // Scripts search the log for "f=" to get one value for each iteration, so no other line has it.
            format!("\n m1qn3: iter {iteration}, simul {evaluations}, f={f}, slope = {slope}")
        });
        self.print(5, || {
            let cosine = -dot(g, d) / (dot(g, g).sqrt() * dot(d, d).sqrt());
            let (scale, angle) =
                (short(driver.method().stats().scale), cosine.clamp(-1.0, 1.0).acos().to_degrees());
            format!("     scaling factor: {scale}\n     Euclidean angle of d to -g: {angle:.1} degrees")
        });
    }

    pub fn diagonal(self, entries: &[f64]) {
        self.print(5, || {
            let ([sum], [minus_least, largest]) = fused::fold([entries], |[d]| ([d], [-d, d]));
            let [least, mean, largest] = [-minus_least, sum / entries.len() as f64, largest].map(short);
            format!("     diagonal: least {least}, mean {mean}, largest {largest}")
        });
    }

    pub fn trial(self, step: f64, at: Measurement) {
        self.print(4, || match at.value.is_nan() {
            true => format!("     step {}: cannot be evaluated", short(step)),
            false => format!("     step {}: f = {}, slope = {}", short(step), long(at.f), short(at.slope)),
        });
    }

    pub fn iterate(self, Progress { iteration, evaluations, f, norm, ratio }: Progress, step: f64) {
        if self.level == 3 {
            if iteration % ROWS_UNDER_A_HEADING == 1 {
                self.print(3, || "\n  iter  simul       step                f        |g|   |g|/|g0|".into());
            }
            let [step, norm, ratio] = [step, norm, ratio].map(short);
            self.print(3, || format!("{iteration:6} {evaluations:6} {step} {} {norm} {ratio}", long(f)));
        }
        self.print(5, || format!("     stopping ratio of g: {}", short(ratio)));
    }

    pub fn summary(self, ending: &Ending, at: Progress, norm: Norm) {
        self.print(1, || {
            [
                format!("\n m1qn3: output mode is {}", ending.omode()),
                ending.reason().into(),
                format!("number of iterations: {}", at.iteration),
                format!("number of simulations: {}", at.evaluations),
                format!("relative norm of g: {}", short(at.ratio)),
                format!("f = {}", long(at.f)),
                format!("{}-norm of g = {}", norm.name(), long(at.norm)),
            ]
            .join("\n     ")
        });
    }
}
