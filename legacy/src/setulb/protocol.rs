//! From one `task` to the next: the stopping rules, and the figures that clients read.

use super::clock::rough_cpu_seconds;
use super::engine::{CURVATURE, LARGEST_STEP};
use super::report::Printer;
use super::slots::*;
use crate::solve::{Choice, Solve};
use crate::watch::Stop;
use varmet::linalg::fused::{self, only_if};
use varmet::linalg::{BlockedVectors, dot};
use varmet::methods::lbfgsb::{Lbfgsb, Report};
use varmet::methods::path::{is_active, projected_gradient};
use varmet::solver::driver::Phase;

pub struct Call<'a> {
    pub solve: &'a mut Solve,
    pub vectors: BlockedVectors<'a>,
    pub x: &'a mut [f64],
    pub f: &'a mut f64,
    pub g: &'a mut [f64],
    pub pgtol: f64,
    pub choice: Choice,
    pub bounded: bool,
    pub shows_pairs: bool,
    pub counts: &'a mut Counts,
    pub figures: &'a mut Figures,
    pub printer: Printer,
}

impl Call<'_> {
    /// Begins a solve, or begins again with the history and the count of iterations that there are.
    pub fn start(&mut self) -> &'static str {
        self.solve.driver.start(&mut self.vectors, self.x);
        EVALUATE_START
    }

    /// After `STOP: CPU`, the caller gets the point that the last search began from.
    pub fn stop(&mut self, task: &Text) {
        if &task[6..9] == b"CPU" && self.solve.driver.has_iterate() {
            self.restore_iterate();
        }
        self.printer.summary(task, self.x, *self.f, self.counts, self.figures);
    }

    pub fn advance(&mut self) -> &'static str {
        let own_tests = self.solve.own_tests();
        loop {
            if let Some(stop) = self.solve.stop {
                return self.obey(stop);
            }
            match self.solve.driver.phase() {
                Phase::Start => self.examine_start(),
                Phase::Iterate | Phase::Accepted
                    if own_tests.gradient && self.figures.projected_norm <= self.pgtol =>
                {
                    return self.finish(SMALL_GRADIENT);
                }
                Phase::Accepted if own_tests.decrease && self.decrease_is_small() => {
                    self.finish(SMALL_DECREASE);
                    self.printer.warn_of_long_search(self.counts);
                    return SMALL_DECREASE;
                }
                Phase::Accepted => self.update(),
                Phase::Unstarted | Phase::Failed => return self.give_up(),
                _ => {
                    if let Some(task) = self.search() {
                        return task;
                    }
                }
            }
        }
    }

    fn step(&mut self) -> Phase {
        self.solve.step(&mut self.vectors, self.x, *self.f, self.g)
    }

    fn examine_start(&mut self) {
        self.step();
        self.counts.evaluations = 1;
        self.figures.projected_norm = self.projected_norm();
        self.printer.start(*self.f, self.figures);
    }

    fn decrease_is_small(&self) -> bool {
        let (before, now) = (self.figures.previous_f, *self.f);
        let scale = before.abs().max(now.abs()).max(1.0);
        before - now <= self.figures.tolerance * scale && now.is_finite() && !self.solve.stepped_back
    }

    fn update(&mut self) {
        let driver = &mut self.solve.driver;
        // A client may change its objective at NEW_X, and pass the new f and g. That is of use only where the
        // driver's value is f itself.
        if self.f.is_finite() && driver.latest().value == driver.latest().f && !driver.policy().ignores_f {
            driver.revise_accepted(*self.f);
        }
        let (updates, at) = (driver.method().stats().updates, driver.latest());
        self.step();
        if self.solve.driver.method().stats().updates == updates {
            self.counts.skipped = self.counts.skipped.saturating_add(1);
            self.printer.skipped_update(at.slope_after - at.slope_before, -at.slope_before);
        }
    }

    /// Finds a direction or judges a trial. `None` if no step can be found, or may be tried.
    fn search(&mut self) -> Option<&'static str> {
        let directs = self.solve.driver.phase() == Phase::Iterate;
        let began = directs.then(rough_cpu_seconds);
        let restarts = self.solve.driver.restarts();
        let earlier_mask = (self.printer.lists_free_set()).then(|| self.vectors.whole.free_mask.to_vec());
        if self.step() == Phase::Accepted && self.search_gained_nothing() {
            self.solve.driver.retry_without_history(&mut self.vectors, self.x, self.g);
        }
        if self.choice == Choice::Original && self.solve.driver.begins_search() && self.trial_is_iterate() {
            self.solve.driver.retry_without_history(&mut self.vectors, self.x, self.g);
        }
        if self.solve.driver.restarts() > restarts {
            self.printer.restart();
        }
        if directs || self.solve.driver.begins_search() {
            self.record_direction(began);
            let free_mask = earlier_mask.as_deref().zip(Some(&*self.vectors.whole.free_mask));
            self.printer.direction(self.x.len(), self.counts, free_mask);
        }

        let driver = &self.solve.driver;
        self.counts.trials = driver.search().trials as i32;
        self.figures.step = driver.search().step;
        self.figures.slope = if self.solve.driver.begins_search() {
            driver.search().line.slope
        } else {
            driver.latest().slope
        };
        match driver.phase() {
            Phase::Accepted => {
                self.record_iterate();
                Some(NEW_ITERATE)
            }
            Phase::Failed => None,
            _ if self.solve.stop.is_some() => None,
            _ => {
                self.counts.evaluations = self.counts.evaluations.saturating_add(1);
                Some(EVALUATE_TRIAL)
            }
        }
    }

    /// After a step down a very steep slope, theta can be so large that x + d rounds to x. The original takes d as that
    /// difference, finds no descent, and restarts. The comparison ends at the first variable that has moved.
    fn trial_is_iterate(&self) -> bool {
        *self.x == *self.vectors.whole.x
    }

    /// A search that runs out of room takes its best step, which may be none. The original would call that
    /// convergence even with `factr` = 0, which asks to go on for as long as possible.
    fn search_gained_nothing(&self) -> bool {
        let (latest, search) = (self.solve.driver.latest(), self.solve.driver.search());
        let flat = latest.slope.abs() <= CURVATURE * -search.line.slope;
        self.figures.tolerance == 0.0
            && self.choice == Choice::Original
            && !flat
            && self.solve.gained_nothing()
    }

    fn record_direction(&mut self, began: Option<f64>) {
        let (report, now, n) = (self.report(), rough_cpu_seconds(), self.x.len() as i32);
        if self.has_cauchy_search() {
            (self.figures.length, self.figures.length_squared) = (report.length, report.length.powi(2));
        }
        let (driver, counts, figures) = (&self.solve.driver, &mut *self.counts, &mut *self.figures);
        let (stats, first) = (driver.method().stats(), counts.iterations == 0);
        // Clients take it for the number of pairs that they may read.
        counts.updates = if self.shows_pairs { stats.updates as i32 } else { 0 };
        counts.segments = report.segments as i32;
        counts.all_segments = counts.all_segments.saturating_add(counts.segments);
        counts.subspace = report.met_bound.map_or(-1, i32::from);
        (counts.free, counts.active) = (report.free as i32, n - report.free as i32);
        counts.entered = if first { 0 } else { report.entered as i32 };
        counts.first_leaving = (n - if first { 0 } else { report.left as i32 }).saturating_add(1);

        figures.theta = if stats.scale == 0.0 { 1.0 } else { stats.scale.recip() };
        figures.previous_f = driver.iterate().f;
        figures.first_slope = driver.search().line.slope;
        figures.largest_step = driver.search().line.limit.min(LARGEST_STEP);
        // The time of a direction found after a restart counts as that of the search that failed.
        if let Some(began) = began {
            let cauchy_found = report.cauchy_found_at.max(began);
            figures.cauchy_seconds += cauchy_found - began;
            figures.subspace_seconds += (now - cauchy_found).max(0.0);
            figures.search_began = now;
        }
    }

    /// For a method with no Cauchy search, the free variables are those that are not active at the iterate.
    fn report(&mut self) -> Report {
        if let Some(method) = self.solve.driver.method_as::<Lbfgsb>().filter(|_| self.bounded) {
            return method.report();
        }
        let mut active = 0.0;
        if self.bounded {
            [active] = self.vectors.sum((), |mut block, ()| {
                let (lower, upper) = block.bounds.get();
                fused::sums([block.x, block.g, lower, upper], |[x, g, lower, upper]| {
                    [only_if(is_active(x, g, lower, upper), 1.0)]
                })
            });
        }
        let steepest = self.solve.driver.method().stats().updates == 0;
        let (segments, met_bound) = (usize::from(steepest), (!steepest).then_some(false));
        Report { segments, free: self.x.len() - active as usize, met_bound, ..Report::default() }
    }

    /// Whether the method is L-BFGS-B itself, whose passes give some figures at no cost.
    fn has_cauchy_search(&self) -> bool {
        self.bounded && self.choice == Choice::Original
    }

    fn record_iterate(&mut self) {
        self.counts.iterations = self.counts.iterations.saturating_add(1);
        self.figures.projected_norm = self.projected_norm();
        if !self.has_cauchy_search() {
            [self.figures.length_squared] = self.vectors.sum((), |block, ()| [dot(block.d, block.d)]);
            self.figures.length = self.figures.length_squared.sqrt();
        }
        // A solve that was resumed in another process finds another clock.
        self.figures.search_seconds += (rough_cpu_seconds() - self.figures.search_began).max(0.0);
        self.printer.iterate(self.x, *self.f, self.g, self.counts, self.figures);
    }

    /// The max-norm of P(x - g) - x at the point last evaluated.
    fn projected_norm(&mut self) -> f64 {
        let latest = self.solve.driver.latest();
        match self.bounded && !self.has_cauchy_search() {
            _ if latest.value.is_nan() => f64::NAN,
            false => latest.gradient_norm,
            true => self.vectors.maximum((&*self.x, &*self.g), |mut block, (x, g)| {
                let (lower, upper) = block.bounds.get();
                fused::maximum([x, g, lower, upper], |[x, g, lower, upper]| {
                    only_if(lower < upper, projected_gradient(x, g, lower, upper)).abs()
                })
            }),
        }
    }

    fn restore_iterate(&mut self) {
        *self.f = self.solve.driver.write_iterate(&mut self.vectors, self.x, self.g);
    }

    fn finish(&mut self, task: &'static str) -> &'static str {
        self.printer.summary(&padded(task), self.x, *self.f, self.counts, self.figures);
        task
    }

    fn obey(&mut self, stop: Stop) -> &'static str {
        if stop == Stop::Evaluations {
            self.restore_iterate();
        }
        self.finish(match stop {
            Stop::Target => TARGET,
            Stop::SmallGradient => SMALL_GRADIENT,
            Stop::SmallDecrease => SMALL_DECREASE,
            Stop::Iterations => ITERATION_LIMIT,
            Stop::Evaluations => EVALUATION_LIMIT,
            Stop::Stagnation => ABNORMAL,
        })
    }

    fn give_up(&mut self) -> &'static str {
        let failure = (self.solve.driver.phase() == Phase::Failed).then_some(self.solve.driver.failure());
        if failure.is_some() {
            self.restore_iterate();
        }
        self.counts.iterations = self.counts.iterations.saturating_add(1);
        self.finish(ABNORMAL);
        self.printer.failure(failure);
        ABNORMAL
    }
}
