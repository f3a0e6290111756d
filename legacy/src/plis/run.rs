//! The solve, under the stopping rules of PLIS and PLIP.

use super::bounds::Limits;
use super::report::Printer;
use super::settings::{ENDLESS, Settings};
use crate::solve::{self, Solve, Workspace};
use varmet::FloatState;
use varmet::linalg::{Bounds, Buffer, Space, dot, fused};
use varmet::line_search::Failure;
use varmet::methods::Shape;
use varmet::solver::driver::{Driver, Phase};

/// COMMON /STAT/. It is defined in `c/stat.c`, unless the client's definition wins.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    nres: i32,
    ndec: i32,
    nin: i32,
    pub nit: i32,
    pub nfv: i32,
    pub nfg: i32,
    nfh: i32,
}

unsafe extern "C" {
    static mut stat_: Statistics;
    fn obj_(nf: *mut i32, x: *mut f64, f: *mut f64);
    fn dobj_(nf: *mut i32, x: *mut f64, g: *mut f64);
}

pub fn statistics() -> Statistics {
    // SAFETY: the block is plain numbers, and the interface is not for several threads.
    unsafe { stat_ }
}

fn publish(statistics: Statistics) {
    // SAFETY: as in `statistics`.
    unsafe { stat_ = statistics };
}

pub fn reset_statistics() {
    publish(Statistics::default());
}

/// `ITERM`. The first three errors are ours.
#[derive(Clone, Copy)]
pub enum Code {
    SmallStep = 1,
    SmallDecrease = 2,
    Target = 3,
    SmallGradient = 4,
    IterationLimit = 11,
    EvaluationLimit = 12,
    BadArgument = -1,
    NonFiniteStart = -2,
    NoRoom = -3,
    Trials = -6,
    Ascent = -7,
    EmptyInterval = -8,
    Fault = -10,
}

impl From<Failure> for Code {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Trials | Failure::LargestStep | Failure::Disagreement => Self::Trials,
            Failure::Ascent => Self::Ascent,
            _ => Self::EmptyInterval,
        }
    }
}

pub struct Outcome {
    pub code: Code,
    pub f: f64,
    pub gmax: f64,
}

pub fn minimize(
    x: &mut [f64],
    mut limits: Option<&mut Limits>,
    gradient: Option<&mut [f64]>,
    memory: usize,
    settings: Settings,
    printer: Printer,
    client: &mut FloatState,
) -> Result<Outcome, Code> {
    let n = x.len();
    let selection = limits.as_mut().map_or(Ok(Vec::new()), |limits| limits.prepare(x))?;
    let bounded = selection.iter().any(|&code| code != 0);
    let bounds = limits.as_ref().map_or(Bounds::default(), |limits| limits.bounds(&selection));
    let mut solve = Solve::new(solve::auto(memory, Shape { n, bounded, ..Shape::default() }));
    if settings.xmax < ENDLESS {
        solve.driver.policy.max_step = settings.xmax;
    }
    let mut workspace = Workspace::new(n, solve.driver.method.layout(), &solve).ok_or(Code::NoRoom)?;
    let mut own_gradient = Buffer::new(n, 1).or(Err(Code::NoRoom))?;
    let g = gradient.unwrap_or(&mut own_gradient);

    let (space, counts) = (workspace.space(bounds), Statistics::default());
    let run = Run { solve, space, x, f: f64::NAN, g, settings, counts, small_steps: 0, small_decreases: 0 };
    let outcome = run.iterate(printer, client);
    if let Some(limits) = limits {
        limits.mark_held(x, g);
    }
    Ok(outcome)
}

struct Run<'a> {
    solve: Solve,
    space: Space<'a>,
    x: &'a mut [f64],
    f: f64,
    g: &'a mut [f64],
    settings: Settings,
    counts: Statistics,
    /// Iterations in a row that met `TOLX`, and `TOLF`.
    small_steps: usize,
    small_decreases: usize,
}

impl Run<'_> {
    fn iterate(mut self, printer: Printer, client: &mut FloatState) -> Outcome {
        self.solve.driver.start(&mut self.space, self.x);
        loop {
            let before = self.solve.driver.phase;
            if !matches!(before, Phase::Accepted | Phase::Iterate) {
                client.apply(|| self.evaluate());
            }
            let phase = self.step();
            let Driver { latest, iterate, failure, .. } = self.solve.driver;
            match phase {
                Phase::Unstarted => return Outcome { code: Code::NonFiniteStart, f: self.f, gmax: f64::NAN },
                Phase::Failed => {
                    let f = self.solve.driver.write_iterate(&mut self.space, self.x, self.g);
                    return Outcome { code: failure.into(), f, gmax: iterate.gradient_norm };
                }
                Phase::Accepted => self.weigh_step(),
                _ if before == Phase::Start => {}
                _ => continue,
            }
            printer.iterate(self.f, latest.gradient_norm);
            if let Some(code) = self.test(latest.gradient_norm) {
                return Outcome { code, f: self.f, gmax: latest.gradient_norm };
            }
        }
    }

    fn evaluate(&mut self) {
        let mut nf = self.x.len() as i32;
        // SAFETY: these are the client's routines, with the arrays that they expect.
        unsafe {
            obj_(&mut nf, self.x.as_mut_ptr(), &mut self.f);
            dobj_(&mut nf, self.x.as_mut_ptr(), self.g.as_mut_ptr());
        }
        self.counts.nfv = self.counts.nfv.saturating_add(1);
        self.counts.nfg = self.counts.nfv;
    }

    fn step(&mut self) -> Phase {
        let phase = self.solve.step(&mut self.space, self.x, self.f, self.g);
        if self.solve.begins_search() && self.settings.xmax < ENDLESS {
            // The driver's cap is on each variable, and XMAX is Euclidean.
            let [squared] = self.space.sum((), |block, ()| [dot(block.d, block.d)]);
            let line = &mut self.solve.driver.search.line;
            let limit = line.limit.min(self.settings.xmax / squared.sqrt());
            line.limit = limit;
            self.solve.confine_first_trial(&mut self.space, self.x, 0.0, limit);
        }
        let Driver { iterations, restarts, search, .. } = self.solve.driver;
        // The first step, along the gradient, counts as a restart.
        (self.counts.nit, self.counts.nres) =
            (iterations as i32, restarts as i32 + i32::from(search.trials > 0));
        publish(self.counts);
        phase
    }

    fn weigh_step(&mut self) {
        let step = self.space.maximum(&*self.x, |block, x| {
            fused::maximum([x, block.x], |[x, before]| (x - before).abs() / fused::larger(x.abs(), 1.0))
        });
        let decrease = (self.f - self.solve.driver.iterate.f).abs() / self.f.abs().max(1.0);
        let extend = |run: usize, small: bool| if small && !self.solve.stepped_back { run + 1 } else { 0 };
        self.small_steps = extend(self.small_steps, step <= self.settings.tolx);
        self.small_decreases = extend(self.small_decreases, decrease <= self.settings.tolf);
    }

    fn test(&self, gmax: f64) -> Option<Code> {
        let tests = [
            (self.f <= self.settings.tolb, Code::Target),
            (gmax <= self.settings.tolg, Code::SmallGradient),
            (self.small_steps >= 2, Code::SmallStep),
            (self.small_decreases >= 2, Code::SmallDecrease),
            (self.counts.nit >= self.settings.mit, Code::IterationLimit),
            (self.counts.nfv >= self.settings.mfv, Code::EvaluationLimit),
        ];
        tests.into_iter().find_map(|(met, code)| met.then_some(code))
    }
}
