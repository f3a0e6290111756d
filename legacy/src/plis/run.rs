//! The solve, under the stopping rules of PLIS and PLIP.

use super::bounds::Limits;
use super::outcome::{Code, Outcome, Statistics, publish};
use super::report::Printer;
use super::settings::{ENDLESS, Settings};
use crate::environment::Environment;
use crate::report::Report;
use crate::solve::{Choice, Solve, Workspace};
use varmet::FloatState;
use varmet::linalg::{BlockedVectors, Bounds, Buffer, dot, fused};
use varmet::methods::Shape;
use varmet::solver::driver::{Phase, Policy};

unsafe extern "C" {
    fn obj_(nf: *mut i32, x: *mut f64, f: *mut f64);
    fn dobj_(nf: *mut i32, x: *mut f64, g: *mut f64);
}

/// What f holds before the first evaluation: a quiet NaN that arithmetic does not produce.
const UNWRITTEN: u64 = 0x7ffd_7661_726d_6574;

/// `OBJ` at the caller's x, which is not read here.
pub unsafe fn first_value(n: usize, x: *mut f64) -> f64 {
    let mut f = f64::from_bits(UNWRITTEN);
    // SAFETY: this is the client's routine, with its own array.
    unsafe { obj_(&mut (n as i32), x, &mut f) };
    f
}

/// Whether `OBJ` has stored a float there.
pub fn is_half_written(f: f64) -> bool {
    matches!(f.to_bits() ^ UNWRITTEN, 1..=0xffff_ffff)
}

pub struct Start<'a> {
    pub x: &'a mut [f64],
    /// f there, if it has been evaluated.
    pub first_f: Option<f64>,
}

pub fn minimize(
    Start { x, first_f }: Start,
    mut limits: Option<&mut Limits>,
    gradient: Option<&mut [f64]>,
    memory: usize,
    settings: Settings,
    printer: Printer,
    client: &mut FloatState,
) -> Result<Outcome, Code> {
    let n = x.len();
    let request = Environment::read_for_auto(printer.name, n).or(Err(Code::BadArgument))?.request;
    request.compare_with(x);
    limits.as_mut().map_or(Ok(()), |limits| limits.prepare(x))?;
    let bounded = limits.as_ref().is_some_and(|limits| limits.bind_anything());
    let bounds = limits.as_ref().map_or(Bounds::default(), |limits| limits.bounds());
    let mut solve =
        request.build(memory, Shape { n, bounded, ..Shape::default() }, false).ok_or(Code::NoRoom)?;
    if settings.xmax < ENDLESS {
        let policy = solve.driver.policy();
        solve.driver.set_policy(Policy { max_step: policy.max_step.min(settings.xmax), ..policy });
    }
    let mut workspace =
        Workspace::new(n, solve.driver.method().layout(), &mut solve, &request).ok_or(Code::NoRoom)?;
    let mut own_gradient = Buffer::new(n, 1).or(Err(Code::NoRoom))?;
    let g = gradient.unwrap_or(&mut own_gradient);

    let (vectors, counts) = (workspace.vectors(bounds), Statistics::default());
    let mut run =
        Run { solve, vectors, x, f: f64::NAN, g, settings, counts, small_steps: 0, small_decreases: 0 };
    let report =
        Report { routine: printer.name, n, choice: Choice::Auto, structure: request.structure.kind() };
    report.start(&request);
    let outcome = run.iterate(first_f, printer, client);
    report.end(run.counts.nfv as usize, format_args!("ITERM = {}", outcome.code as i32), &run.solve);
    if let Some(limits) = limits {
        limits.mark_active(x, g);
    }
    Ok(outcome)
}

struct Run<'a> {
    solve: Solve,
    vectors: BlockedVectors<'a>,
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
    fn iterate(&mut self, mut first_f: Option<f64>, printer: Printer, client: &mut FloatState) -> Outcome {
        self.solve.driver.start(&mut self.vectors, self.x);
        loop {
            if let Some(stop) = self.solve.stop {
                return self.end_at_iterate(stop.into());
            }
            let before = self.solve.driver.phase();
            if !matches!(before, Phase::Accepted | Phase::Iterate) {
                client.apply(|| self.evaluate(first_f.take()));
            }
            let phase = self.step();
            let latest = self.solve.driver.latest();
            match phase {
                Phase::Unstarted => return Outcome { code: Code::NonFiniteStart, f: self.f, gmax: f64::NAN },
                Phase::Failed => return self.end_at_iterate(self.solve.driver.failure().into()),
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

    fn end_at_iterate(&mut self, code: Code) -> Outcome {
        let f = self.solve.driver.write_iterate(&mut self.vectors, self.x, self.g);
        Outcome { code, f, gmax: self.solve.driver.iterate().gradient_norm }
    }

    fn evaluate(&mut self, known_f: Option<f64>) {
        let mut nf = self.x.len() as i32;
        // SAFETY: these are the client's routines, with the arrays that they expect.
        unsafe {
            match known_f {
                Some(f) => self.f = f,
                None => obj_(&mut nf, self.x.as_mut_ptr(), &mut self.f),
            }
            dobj_(&mut nf, self.x.as_mut_ptr(), self.g.as_mut_ptr());
        }
        self.counts.nfv = self.counts.nfv.saturating_add(1);
        self.counts.nfg = self.counts.nfv;
    }

    fn step(&mut self) -> Phase {
        let phase = self.solve.step(&mut self.vectors, self.x, self.f, self.g);
        if self.solve.driver.begins_search() && self.settings.xmax < ENDLESS {
            // The driver's cap is on each variable, and XMAX is Euclidean.
            let [squared] = self.vectors.sum((), |block, ()| [dot(block.d, block.d)]);
            self.solve.driver.limit_search(&mut self.vectors, self.x, self.settings.xmax / squared.sqrt());
        }
        let driver = &self.solve.driver;
        // The first step, along the gradient, counts as a restart.
        self.counts.nres = driver.restarts() as i32 + i32::from(driver.search().trials > 0);
        self.counts.nit = driver.iterations() as i32;
        publish(self.counts);
        phase
    }

    fn weigh_step(&mut self) {
        let step = self.vectors.maximum(&*self.x, |block, x| {
            fused::maximum([x, block.x], |[x, before]| (x - before).abs() / fused::larger(x.abs(), 1.0))
        });
        let decrease = (self.f - self.solve.driver.iterate().f).abs() / self.f.abs().max(1.0);
        let extend = |run: usize, small: bool| if small && !self.solve.stepped_back { run + 1 } else { 0 };
        self.small_steps = extend(self.small_steps, step <= self.settings.tolx);
        self.small_decreases = extend(self.small_decreases, decrease <= self.settings.tolf);
    }

    fn test(&self, gmax: f64) -> Option<Code> {
        let own_tests = self.solve.own_tests();
        let tests = [
            (self.f <= self.settings.tolb, Code::Target),
            (own_tests.gradient && gmax <= self.settings.tolg, Code::SmallGradient),
            (self.small_steps >= 2, Code::SmallStep),
            (own_tests.decrease && self.small_decreases >= 2, Code::SmallDecrease),
            (self.counts.nit >= self.settings.mit, Code::IterationLimit),
            (self.counts.nfv >= self.settings.mfv, Code::EvaluationLimit),
        ];
        tests.into_iter().find_map(|(met, code)| met.then_some(code))
    }
}
