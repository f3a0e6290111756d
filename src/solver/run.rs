//! One solve: the driver under our stopping rules, speaking in statuses.

use super::Status;
use super::driver::{Driver, Phase, Point, Policy};
use super::relaxation::Gauge;
use super::stopping::Stopping;
use crate::error::{Result, refuse};
use crate::linalg::{AsCallerArray, BlockedVectors, CallerArray, Layout, Real};
use crate::methods::table::Entry;
use crate::methods::{Setup, Shape};
use crate::options::Options;
use crate::options::table::*;

/// The caller's arrays.
pub struct Exchange<'a> {
    pub x: CallerArray<'a>,
    pub f: &'a mut f64,
    pub g: CallerArray<'a>,
}

impl Exchange<'_> {
    /// Lends the caller's numbers to `work`.
    pub fn lend<T: Real, R>(x: &mut [T], f: &mut T, g: &mut [T], work: impl FnOnce(Exchange) -> R) -> R {
        let mut wide = (*f).into();
        let result = work(Exchange { x: T::array(x), f: &mut wide, g: T::array(g) });
        *f = T::rounded(wide);
        result
    }

    pub fn reborrow(&mut self) -> Exchange<'_> {
        Exchange { x: self.x.as_array(), f: self.f, g: self.g.as_array() }
    }
}

/// All the state of a solve but its long vectors.
pub struct Run {
    pub shape: Shape,
    pub driver: Driver,
    pub stopping: Stopping,
    /// In a relaxation, the iterate in the caller's terms.
    pub gauge: Option<Gauge>,
    /// What the last call returned.
    pub status: Status,
    /// Points handed out for evaluation, and the gradients asked for among them.
    pub evaluations: usize,
    pub gradient_evaluations: usize,
    /// Whether the driver's request was held back, or taken back, by a limit or a stop.
    withheld: bool,
    /// The lowest iterate of a nonmonotone method, if the workspace has it beside a higher one.
    best: Point,
    has_best: bool,
}
crate::saved_state!(Run {
    "" => driver,
    "stopping" => stopping,
    "gauge" => gauge,
    "status" => status,
    "evaluations" => evaluations,
    "gradient_evaluations" => gradient_evaluations,
    "withheld" => withheld,
    "best" => best,
    "has_best" => has_best,
}
    if |run| !run.has_best || run.driver.method().layout().nonmonotone);

const SMALL: usize = 512;

pub fn policy(options: &Options, shape: Shape) -> Policy {
    let max_step = options.real(&MAX_STEP);
    Policy {
        initial_step: options.real(&INITIAL_STEP),
        expected_decrease: options.real(&EXPECTED_DECREASE),
        max_step: if max_step > 0.0 { max_step } else { f64::INFINITY },
        is_small: shape.n <= SMALL,
        single_precision: shape.single,
        ignores_f: options.is_on(&GRADIENT_ONLY),
        lazy_gradient: options.is_on(&LAZY_GRADIENT),
        ..Policy::default()
    }
}

impl Run {
    pub fn new(entry: &Entry, setup: Setup) -> Result<Self> {
        super::settings::build(setup, |setup @ Setup { options, shape, .. }| Self {
            shape,
            driver: Driver::new((entry.method)(setup), (entry.search)(options), policy(options, shape)),
            stopping: Stopping::default(),
            gauge: Gauge::of(setup),
            status: Status::Evaluate,
            evaluations: 0,
            gradient_evaluations: 0,
            withheld: false,
            best: Point::default(),
            has_best: false,
        })
    }

    /// With the method's scratch space allocated.
    pub fn reserved(mut self) -> Result<Self> {
        self.driver.method_mut().reserve().map(|()| self)
    }

    /// Takes up options that were changed during the solve.
    pub fn refresh_policy(&mut self, options: &Options) {
        let policy = policy(options, self.shape);
        self.driver
            .set_policy(Policy { ignores_f: policy.ignores_f || self.by_slopes_from().is_some(), ..policy });
    }

    /// The iteration at which a relaxation ceased to heed f.
    pub fn by_slopes_from(&self) -> Option<usize> {
        self.gauge.as_ref()?.by_slopes_from()
    }

    pub fn layout(&self) -> Layout {
        Layout { staging: self.shape.single, ..self.driver.method().layout() }
    }

    /// The leading vectors of the workspace that hold anything.
    pub fn columns_in_use(&self) -> usize {
        let layout = self.driver.method().layout();
        layout.columns() - layout.history + self.driver.method().history_in_use()
    }

    pub fn is_started(&self) -> bool {
        self.driver.phase() != Phase::Unstarted
    }

    /// Whether any point has been evaluated and accepted.
    pub fn has_iterate(&self) -> bool {
        self.driver.has_iterate()
    }

    pub fn start(&mut self, vectors: &mut BlockedVectors, x: &mut CallerArray) -> Status {
        self.driver.start(vectors, x);
        (self.evaluations, self.gradient_evaluations, self.withheld, self.has_best) = (1, 1, false, false);
        self.status = Status::Evaluate;
        self.status
    }

    pub fn step(
        &mut self,
        vectors: &mut BlockedVectors,
        options: &Options,
        caller: Exchange,
    ) -> Result<Status> {
        let Exchange { mut x, f, mut g } = caller;
        self.status = loop {
            let before = self.driver.phase();
            if let Some(status) = (before == Phase::Iterate)
                .then(|| self.stopping.test(&self.driver, self.gauge.as_ref(), vectors, options))
                .flatten()
            {
                break status;
            }
            if before == Phase::Accepted {
                self.keep_best(vectors);
            }
            let resumed = std::mem::take(&mut self.withheld);
            let trials = self.driver.search().trials;
            match resumed {
                true => self.driver.write_request(vectors, &mut x, &mut g),
                false => _ = self.driver.step(vectors, &mut x, *f, &mut g),
            }
            match self.driver.phase() {
                _ if vectors.reduction_failed() => return Ok(self.status),
                Phase::Unstarted => return non_finite_start(*f, &g, vectors),
                Phase::Accepted => {}
                Phase::Iterate => {
                    self.gauge.iter_mut().for_each(|gauge| gauge.iterate = gauge.latest);
                    self.stopping.observe_iterate(&self.driver, self.shape.n);
                    if before == Phase::Accepted {
                        break Status::NewIterate;
                    }
                }
                Phase::Failed => {
                    break self.stopping.without_progress(
                        &self.driver,
                        self.gauge.as_ref(),
                        options,
                        self.driver.failure(),
                    );
                }
                Phase::Precondition => break Status::Precondition,
                // The gradient at a point whose value was accepted.
                Phase::Trial if before == Phase::TrialValue && trials == self.driver.search().trials => {
                    self.gradient_evaluations += 1;
                    break Status::Evaluate;
                }
                phase => break self.hand_out(phase, options),
            }
        };
        if self.status.is_final() {
            self.write(vectors, Exchange { x, f, g });
        }
        Ok(self.status)
    }

    fn hand_out(&mut self, phase: Phase, options: &Options) -> Status {
        if self.evaluations >= options.count(&MAX_EVALUATIONS) {
            self.withheld = true;
            return Status::EvaluationLimit;
        }
        self.evaluations += 1;
        self.gradient_evaluations += usize::from(phase != Phase::TrialValue);
        if phase == Phase::TrialValue { Status::EvaluateValue } else { Status::Evaluate }
    }

    pub fn stop(&mut self) {
        self.withheld = !matches!(self.driver.phase(), Phase::Iterate | Phase::Failed);
        self.status = Status::Stopped;
    }

    /// Undoes, for the caller, the step from a new iterate. The next step returns what this one would have.
    pub fn take_back_request(&mut self) {
        self.evaluations -= usize::from(matches!(self.status, Status::Evaluate | Status::EvaluateValue));
        self.gradient_evaluations -= usize::from(self.status == Status::Evaluate);
        self.stop();
        self.status = Status::NewIterate;
    }

    /// Copies the iterate aside if it is the best so far and is about to be left for a higher one.
    fn keep_best(&mut self, vectors: &mut BlockedVectors) {
        let (iterate, next) = (self.driver.iterate(), self.driver.latest().value);
        if self.has_best {
            self.has_best = next > self.best.value;
        } else if next > iterate.value && vectors.whole.best.view().width() > 0 {
            vectors.each((), |mut block, ()| {
                block.best.column_mut(0).copy_from_slice(block.x);
                block.best.column_mut(1).copy_from_slice(block.g);
            });
            (self.best, self.has_best) = (iterate, true);
        }
    }

    fn reports_best(&self) -> bool {
        use Status::*;
        self.has_best && matches!(self.status, IterationLimit | EvaluationLimit | Stopped | NotQuadratic)
    }

    /// The accepted point that the status refers to.
    pub fn point(&self) -> Point {
        if self.reports_best() { self.best } else { self.driver.iterate() }
    }

    /// Writes what goes with the status: a request, or an accepted point.
    pub fn write(&mut self, vectors: &mut BlockedVectors, Exchange { mut x, f, mut g }: Exchange) {
        let (x, g) = (&mut x, &mut g);
        match self.status {
            Status::Evaluate | Status::EvaluateValue | Status::Precondition => {
                self.driver.write_request(vectors, x, g)
            }
            _ if self.reports_best() => {
                *f = self.best.f;
                vectors.each((x, g), |block, (x, g)| {
                    x.copy_from_slice(block.best.column(0));
                    g.copy_from_slice(block.best.column(1));
                });
            }
            _ => *f = self.driver.write_iterate(vectors, x, g),
        }
    }
}

fn non_finite_start(f: f64, g: &CallerArray, vectors: &BlockedVectors) -> Result<Status> {
    crate::arrays::check_first_evaluation(f, g.view(), vectors.whole.bounds)?;
    refuse!(NonFiniteStart, "f or g is not finite at the starting point, on another rank.")
}
