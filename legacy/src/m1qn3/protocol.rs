//! From one `indic` to the next: the stopping rules, the counts and the free calls.

use super::arguments::Arguments;
use super::ending::Ending;
use super::engine::{Engine, no_memory};
use super::parameters::{Norm, Scaling};
use super::position::{Flags, Position};
use super::printer::{Header, Progress};
use super::workspace::Workspace;
use crate::solve::Solve;
use varmet::linalg::{BlockedVectors, Buffer, fused};
use varmet::solver::driver::Phase;

/// A start whose gradient is below this is refused.
const LEAST_FIRST_NORM: f64 = 1e-20;

/// `indic`, as the solver sets it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    FreeCall = 1,
    Evaluate = 4,
}

/// `reply` is the caller's `indic`; `None` starts a solve whatever the arrays hold.
pub fn advance(
    mut arguments: Arguments,
    iz: &mut [i32; 5],
    dz: &mut [f64],
    reply: Option<i32>,
) -> Result<Request, Ending> {
    let mut workspace = Workspace::new(arguments.sizes, iz, dz);
    let under_way = reply.and_then(|indic| {
        Flags::from_mark(workspace.mark()?, arguments.sizes, *arguments.niter).map(|flags| (flags, indic))
    });
    let engine = match under_way {
        Some((flags, _)) => Engine::resume(&mut arguments, &mut workspace, flags)?,
        None if arguments.is_direct && reply.is_some() => {
            return Err(Ending::refusal("simul has changed niter, iz or dz."));
        }
        None => {
            arguments.check_limits()?;
            Engine::start(&arguments, &mut workspace)?
        }
    };
    let coordinates = engine.flags.in_coordinates.then(|| Buffer::new(arguments.sizes.n, 2));
    let coordinates = coordinates.transpose().map_err(|_| no_memory())?;
    let mut call = Call { arguments, workspace, engine, coordinates };
    let outcome = match under_way {
        None => call.start(),
        Some((flags, _)) if flags.at_free_call => call.search(),
        Some((_, indic)) => call.take_evaluation(indic),
    };
    call.leave(&outcome);
    outcome
}

struct Call<'a> {
    arguments: Arguments<'a>,
    workspace: Workspace<'a>,
    engine: Engine,
    /// x and g as the driver sees them, if that is in the orthonormal coordinates.
    coordinates: Option<Buffer>,
}

impl Call<'_> {
    /// Does `work` on the solve, its vectors, and the driver's x and g.
    fn with_vectors<T>(
        &mut self,
        work: impl FnOnce(&mut Solve, &mut BlockedVectors, &mut [f64], &mut [f64]) -> T,
    ) -> T {
        let (solve, mut vectors) = self.engine.parts(&mut self.workspace);
        let (x, g) = match &mut self.coordinates {
            Some(coordinates) => coordinates.split_at_mut(self.arguments.sizes.n),
            None => (&mut *self.arguments.x, &mut *self.arguments.g),
        };
        work(solve, &mut vectors, x, g)
    }

    fn step(&mut self, f: f64) -> Phase {
        self.with_vectors(|solve, vectors, x, g| solve.step(vectors, x, f, g))
    }

    /// Brings the caller's x and g to the driver.
    fn read_point(&mut self) {
        let Arguments { product, x, g, .. } = &self.arguments;
        if let Some((own_x, own_g)) = self.coordinates.as_mut().map(|both| both.split_at_mut(x.len())) {
            product.to_coordinates(x, own_x);
            product.to_coordinates(g, own_g);
        }
    }

    /// Brings the driver's x to the caller, and its g if that is wanted.
    fn write_point(&mut self, with_gradient: bool) {
        let Arguments { product, x, g, .. } = &mut self.arguments;
        if let Some((own_x, own_g)) = self.coordinates.as_ref().map(|both| both.split_at(x.len())) {
            product.to_variables(own_x, x);
            if with_gradient {
                product.to_variables(own_g, g);
            }
        }
    }

    /// Whether a test of the norm of g holds on all ranks; between searches only. The norm of the product is the same
    /// on all, and `auto` runs on one.
    fn on_all_ranks(&mut self, holds: bool) -> bool {
        let is_same_on_all = self.arguments.norm == Norm::OfProduct || self.engine.flags.runs_auto;
        if is_same_on_all {
            holds
        } else {
            !self.arguments.product.on_any_rank(!holds, self.workspace.scratch()[1])
        }
    }

    /// Of g at the iterate. It overwrites the driver's g.
    fn gradient_norm(&mut self) -> f64 {
        let Arguments { product, norm, .. } = self.arguments;
        let in_coordinates = self.coordinates.is_some();
        self.with_vectors(|_, vectors, _, scratch| {
            if in_coordinates {
                product.to_variables(vectors.whole.g, scratch);
            }
            product.norm(norm, if in_coordinates { scratch } else { vectors.whole.g })
        })
    }

    fn header(&self, first_norm: f64) -> Header {
        let Arguments { sizes, dxmin, df1, norm, .. } = self.arguments;
        let Arguments { f, epsg, niter, nsim, .. } = &self.arguments;
        Header {
            sizes,
            dxmin,
            df1,
            epsg: **epsg,
            niter: **niter,
            nsim: **nsim,
            f: **f,
            norm,
            first_norm,
            runs_auto: self.engine.flags.runs_auto,
            is_warm: self.engine.has_earlier_history,
            memory: self.engine.memory(),
        }
    }

    fn progress(&self, norm: f64) -> Progress {
        let Position { evaluations, first_norm, .. } = self.engine.position;
        let (iteration, f) = (*self.arguments.niter, self.engine.solve.driver.iterate().f);
        Progress { iteration, evaluations, f, norm, ratio: if norm == 0.0 { 0.0 } else { norm / first_norm } }
    }

    fn start(&mut self) -> Result<Request, Ending> {
        self.read_point();
        self.with_vectors(|solve, vectors, x, _| solve.driver.start(vectors, x));
        if self.step(*self.arguments.f) == Phase::Unstarted {
            return Err(Ending::refusal("f or g is not finite at the start."));
        }
        let first_norm = self.gradient_norm();
        if self.on_all_ranks(first_norm < LEAST_FIRST_NORM) {
            return Err(Ending::refusal("The norm of g at the start is below 1e-20."));
        }
        self.engine.report_start(self.arguments.x);
        self.arguments.printer.header(self.header(first_norm));

        let iteration_limit = std::mem::take(self.arguments.niter) as usize;
        self.engine.position = Position { iteration_limit, first_norm, ..Position::default() };
        if *self.arguments.epsg >= 1.0 && self.engine.solve.own_tests().gradient {
            return Err(Ending::Converged);
        }
        self.engine.position.evaluations = 1;
        if !self.arguments.warm && (self.arguments.df1 <= 0.0 || self.arguments.df1.is_nan()) {
            return Err(Ending::NoExpectedDecrease);
        }
        self.begin_iteration()
    }

    fn begin_iteration(&mut self) -> Result<Request, Ending> {
        self.obey_options()?;
        let (finished, period) = (*self.arguments.niter, self.arguments.free_call_period);
        if finished as usize >= self.engine.position.iteration_limit {
            return Err(Ending::IterationLimit);
        }
        *self.arguments.niter += 1;
        self.check_evaluations()?;
        if period > 0 && finished % period == 0 { Ok(Request::FreeCall) } else { self.search() }
    }

    fn obey_options(&self) -> Result<(), Ending> {
        self.engine.solve.stop.map_or(Ok(()), |stop| Err(Ending::ByOptions(stop)))
    }

    fn check_evaluations(&self) -> Result<(), Ending> {
        let used_up = self.engine.position.evaluations as i64 >= i64::from(*self.arguments.nsim);
        if used_up { Err(Ending::EvaluationLimit) } else { Ok(()) }
    }

    fn search(&mut self) -> Result<Request, Ending> {
        if self.step(f64::NAN) == Phase::Failed {
            return self.return_to_iterate(self.engine.solve.driver.failure().into());
        }
        let (printer, iteration) = (self.arguments.printer, *self.arguments.niter);
        let evaluations = self.engine.position.evaluations;
        let has_diagonal = self.arguments.sizes.scaling == Scaling::Diagonal && !self.engine.flags.runs_auto;
        self.with_vectors(|solve, vectors, _, _| {
            printer.direction(iteration, evaluations, &solve.driver, &vectors.whole);
            if has_diagonal {
                printer.diagonal(vectors.whole.extra.column(0));
            }
        });
        self.request_evaluation()
    }

    fn request_evaluation(&mut self) -> Result<Request, Ending> {
        if let Err(ending) = self.check_evaluations().and(self.obey_options()) {
            return self.return_to_iterate(ending);
        }
        self.engine.position.evaluations += 1;
        self.write_point(false);
        Ok(Request::Evaluate)
    }

    fn take_evaluation(&mut self, indic: i32) -> Result<Request, Ending> {
        if indic == 0 {
            return Err(Ending::Stopped);
        }
        let driver = &self.engine.solve.driver;
        let (was_trial, step) = (driver.phase() == Phase::Trial, driver.search().step);
        self.read_point();
        let phase = self.step(if indic > 0 { *self.arguments.f } else { f64::NAN });

        let driver = &self.engine.solve.driver;
        self.arguments.printer.trial(step, driver.latest());
        let shrinks =
            was_trial && phase == Phase::Trial && !driver.begins_search() && driver.search().step < step;
        let ending = match phase {
            Phase::Accepted => return self.finish_iteration(),
            Phase::Failed => driver.failure().into(),
            _ if shrinks && !self.exceeds_dxmin(step) => Ending::NoProgress,
            _ => return self.request_evaluation(),
        };
        self.return_to_iterate(if indic < 0 { Ending::NotEvaluable(indic) } else { ending })
    }

    /// Whether the step moves any variable by `dxmin`. The caller's x is scratch, since the next trial is to replace it.
    fn exceeds_dxmin(&mut self, step: f64) -> bool {
        let (runs_auto, Arguments { product, x, g, dxmin, .. }) =
            (self.engine.flags.runs_auto, &mut self.arguments);
        let exceeds = |d: &[f64]| step * fused::maximum([d], |[d]| d.abs()) >= *dxmin;
        let (solve, mut vectors) = self.engine.parts(&mut self.workspace);
        if self.coordinates.is_some() {
            product.to_variables(vectors.whole.d, x);
            exceeds(x)
        } else if runs_auto {
            exceeds(vectors.whole.d)
        } else {
            let on_any_rank = product.on_any_rank(exceeds(vectors.whole.d), x);
            solve.driver.write_request(&mut vectors, x, g);
            on_any_rank
        }
    }

    fn finish_iteration(&mut self) -> Result<Request, Ending> {
        let step = self.engine.solve.driver.search().step;
        self.step(*self.arguments.f);
        let norm = self.gradient_norm();
        let progress = self.progress(norm);
        self.arguments.printer.iterate(progress, step);
        if self.engine.solve.own_tests().gradient && self.on_all_ranks(progress.ratio < *self.arguments.epsg)
        {
            Err(Ending::Converged)
        } else {
            self.begin_iteration()
        }
    }

    fn return_to_iterate(&mut self, ending: Ending) -> Result<Request, Ending> {
        *self.arguments.f =
            self.with_vectors(|solve, vectors, x, g| solve.driver.write_iterate(vectors, x, g));
        self.write_point(true);
        Err(ending)
    }

    /// Puts the solve back into the arrays.
    fn leave(mut self, outcome: &Result<Request, Ending>) {
        match outcome {
            Ok(request) => {
                self.engine.flags.at_free_call = *request == Request::FreeCall;
                return self.engine.suspend(&mut self.workspace, self.arguments.sizes, *self.arguments.niter);
            }
            Err(Ending::Refused(_)) => {}
            Err(ending) => self.sum_up(ending),
        }
        self.engine.end(&mut self.workspace);
    }

    fn sum_up(&mut self, ending: &Ending) {
        let norm = self.gradient_norm();
        let progress = self.progress(norm);
        // The original counts the evaluation that it was denied.
        let denied = matches!(ending, Ending::EvaluationLimit);
        *self.arguments.nsim = (progress.evaluations as i32).saturating_add(denied.into());
        *self.arguments.epsg = progress.ratio;
        self.arguments.printer.summary(ending, progress, self.arguments.norm);
        let report = self.engine.report(self.arguments.sizes.n);
        report.end(progress.evaluations, ending.outcome(), &self.engine.solve);
    }
}
