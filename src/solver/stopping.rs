//! When a solve ends, and under which name.

use super::Status;
use super::driver::{Driver, Point};
use super::relaxation::Gauge;
use crate::failure::Failure;
use crate::linalg::BlockedVectors;
use crate::options::Options;
use crate::options::table::{FUNCTION_TOLERANCE, GRADIENT_TOLERANCE, MAX_ITERATIONS, TARGET_VALUE};

/// In single precision the default aim is this share of the default tolerance, which rounding often puts out of reach.
const SINGLE_MARGIN: f64 = 0.1;

/// Where f ignores the scale of x, the gradient fades as x grows. So over this range of growth since the start, the default
/// aim falls in proportion.
const FAR_GROWTH: [f64; 2] = [1e3, 1e7];

/// A solve has stagnated after this many iterations without a new least f or gradient norm, and a quarter of all so far.
const STAGNANT_ITERATIONS: usize = 100;

/// Forces that have no potential can lead around a loop, on which the value by slopes falls for ever. So without f, a
/// new least value is progress only for this many iterations for each variable after the last new least norm.
const LOOP_ITERATIONS: usize = 10;

/// The gradient has become small at this share of its norm at the start.
const PROGRESS: f64 = 1e-3;

/// What the tests remember of earlier iterates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stopping {
    pub start_norm: f64,
    value: f64,
    /// The change of value in the last iteration.
    pub change: f64,
    least_value: f64,
    least_norm: f64,
    /// The last iteration that lowered one of those two, and the last that lowered the norm.
    last_record: usize,
    last_norm_record: usize,
}
crate::saved_state!(Stopping {
    "start_norm" => start_norm,
    "value" => value,
    "change" => change,
    "least_value" => least_value,
    "least_norm" => least_norm,
    "last_record" => last_record,
    "last_norm_record" => last_norm_record = 0,
});

impl Stopping {
    /// Takes in the driver's iterate. Without f, its value is only the work of the forces on the `n` variables.
    pub fn observe_iterate(&mut self, driver: &Driver, n: usize) {
        let (iteration, point) = (driver.iterations(), driver.iterate());
        if driver.policy().ignores_f
            && iteration.saturating_sub(self.last_norm_record) > n.saturating_mul(LOOP_ITERATIONS)
        {
            self.least_value = self.least_value.min(point.value);
        }
        self.observe(iteration, point);
    }

    pub fn observe(&mut self, iteration: usize, Point { value, gradient_norm: norm, .. }: Point) {
        if iteration == 0 {
            *self = Self {
                start_norm: norm,
                value,
                change: f64::INFINITY,
                least_value: value,
                least_norm: norm,
                last_record: 0,
                last_norm_record: 0,
            };
            return;
        }
        (self.change, self.value) = (value - self.value, value);
        if norm < self.least_norm {
            self.last_norm_record = iteration;
        }
        if value < self.least_value || norm < self.least_norm {
            self.last_record = iteration;
        }
        (self.least_value, self.least_norm) = (self.least_value.min(value), self.least_norm.min(norm));
    }

    /// The gradient norm to aim for. By default a problem in tiny units is not solved at its start.
    pub fn aim(&self, driver: &Driver, options: &Options) -> f64 {
        let margin = if driver.policy().single_precision { SINGLE_MARGIN } else { 1.0 };
        let scale = if options.given(&GRADIENT_TOLERANCE) { 1.0 } else { margin * self.start_norm.min(1.0) };
        scale * options.real(&GRADIENT_TOLERANCE)
    }

    /// Steps that are judged by slopes alone can wander for ever in the rounding of the gradient.
    pub fn has_stagnated(&self, iterations: usize) -> bool {
        iterations.saturating_sub(self.last_record) > STAGNANT_ITERATIONS + iterations / 4
    }

    /// Whether the gradient has become small beside that of the start.
    pub fn has_progressed(&self, driver: &Driver) -> bool {
        driver.iterate().gradient_norm <= PROGRESS * self.start_norm
    }

    fn has_converged(
        &self,
        driver: &Driver,
        gauge: Option<&Gauge>,
        vectors: &mut BlockedVectors,
        options: &Options,
    ) -> bool {
        if let Some(gauge) = gauge {
            return gauge.is_relaxed(options, self.start_norm);
        }
        let (norm, aim, [least, most]) =
            (driver.iterate().gradient_norm, self.aim(driver, options), FAR_GROWTH);
        norm <= aim
            && (options.given(&GRADIENT_TOLERANCE)
                || norm * (driver.growth(vectors).min(most) / least) <= aim)
    }

    /// The final status that holds at the driver's iterate, if any.
    pub fn test(
        &self,
        driver: &Driver,
        gauge: Option<&Gauge>,
        vectors: &mut BlockedVectors,
        options: &Options,
    ) -> Option<Status> {
        let small_change = options.real(&FUNCTION_TOLERANCE) * self.value.abs().max(1.0);
        if driver.iterate().f <= options.real(&TARGET_VALUE) {
            Some(Status::TargetReached)
        } else if self.has_converged(driver, gauge, vectors, options) {
            Some(Status::Converged)
        } else if driver.is_unbounded() || gauge.is_some_and(Gauge::has_collapsed) {
            Some(Status::Unbounded)
        } else if small_change > 0.0 && self.change.abs() <= small_change {
            Some(Status::SmallDecrease)
        } else if self.has_stagnated(driver.iterations()) {
            Some(self.without_progress(driver, gauge, options, Failure::Rounding))
        } else if driver.iterations() >= options.count(&MAX_ITERATIONS) {
            Some(Status::IterationLimit)
        } else {
            None
        }
    }

    /// The final status when progress has ended for the reason `failure`.
    pub fn without_progress(
        &self,
        driver: &Driver,
        gauge: Option<&Gauge>,
        options: &Options,
        failure: Failure,
    ) -> Status {
        let is_barred = matches!(failure, Failure::Jump | Failure::Ascent | Failure::LimitedSteps)
            || driver.latest().value.is_nan();
        let is_small = match gauge {
            Some(gauge) => gauge.is_relaxed(options, f64::INFINITY),
            None => driver.iterate().gradient_norm <= options.real(&GRADIENT_TOLERANCE),
        };
        match failure {
            Failure::Unsuited => Status::NotQuadratic,
            // In tiny units a wrong gradient passes the absolute test from the start.
            Failure::Disagreement if !self.has_progressed(driver) => Status::GradientSuspect,
            // Nor does that test show a minimum where something else has barred the way.
            _ if is_barred && !self.has_progressed(driver) => Status::Stalled,
            _ if is_small => Status::Converged,
            Failure::Disagreement => Status::GradientSuspect,
            _ => Status::Stalled,
        }
    }
}
