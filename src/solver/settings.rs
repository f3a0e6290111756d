//! Options and counters, by name.

use super::Solver;
use super::findings::FIXED_MATRIX;
use super::relaxation::Reading;
use super::run::Run;
use crate::error::{Result, refuse};
use crate::heap;
use crate::linalg::{Buffer, try_building};
use crate::methods::table::Entry;
use crate::methods::{Setup, Shape};
use crate::options::table::*;
use crate::options::{Options, Value, same_name};
use crate::structure::Kind;

/// A figure of the solve that can be read by name.
pub struct Counter {
    pub name: &'static str,
    pub meaning: &'static str,
    /// Its value before the solve.
    initial: Value<'static>,
    read: fn(&Run) -> Value<'static>,
}

const fn count(name: &'static str, meaning: &'static str, read: fn(&Run) -> Value<'static>) -> Counter {
    Counter { name, meaning, initial: Value::Int(0), read }
}

const fn figure(name: &'static str, meaning: &'static str, read: fn(&Run) -> Value<'static>) -> Counter {
    Counter { name, meaning, initial: Value::Real(f64::NAN), read }
}

fn at_iterate(run: &Run, figure: f64) -> Value<'static> {
    Value::Real(if run.has_iterate() { figure } else { f64::NAN })
}

fn gauged(run: &Run, figure: fn(Reading) -> f64) -> Value<'static> {
    at_iterate(run, run.gauge.as_ref().map_or(f64::NAN, |gauge| figure(gauge.iterate)))
}

pub static COUNTERS: &[Counter] = &[
    count("iterations", "Accepted steps.", |run| run.driver.iterations().into()),
    count("evaluations", "Points handed out for evaluation.", |run| run.evaluations.into()),
    count("gradient_evaluations", "Those at which g was asked for.", |run| run.gradient_evaluations.into()),
    count("restarts", "Times that the history was forgotten after a failed search.", |run| {
        run.driver.restarts().into()
    }),
    figure("objective", "f at the last accepted point, with any L1 term.", |run| {
        at_iterate(run, run.point().value)
    }),
    figure(
        "gradient_norm",
        "The max-norm of g there, without the components that push against a bound on which x sits.",
        |run| at_iterate(run, run.point().gradient_norm),
    ),
    figure(
        "gradient_noise",
        "The noise that has been measured in the components of g; 0 if none has.",
        |run| at_iterate(run, run.driver.gradient_noise()),
    ),
    Counter {
        name: "initial_matrix",
        meaning: "That of the next direction: `grid`, `points`, `atoms`, `learned_diagonal`, `full_base`, `general_preconditioner`, \
                  or `fixed` for the identity or your diagonal.",
        initial: Value::Text(FIXED_MATRIX),
        read: |run| run.driver.method().matrix_in_use().name.unwrap_or(FIXED_MATRIX).into(),
    },
    Counter {
        name: "given_up_at",
        meaning: "The iteration at which the matrix of your description was given up; -1 if it is in use, or there is none.",
        initial: Value::Int(-1),
        read: |run| run.driver.method().matrix_in_use().given_up.map_or(Value::Int(-1), |(_, at)| at.into()),
    },
    figure(
        "largest_force",
        "In a relaxation, the length of the largest force on an atom, without frozen components.",
        |run| gauged(run, |reading| reading.force),
    ),
    figure(
        "largest_stress",
        "The largest component of the stress plus the pressure that the cell is free to relieve.",
        |run| gauged(run, |reading| reading.stress),
    ),
    figure("volume", "That of the relaxation's cell.", |run| gauged(run, |reading| reading.volume)),
    Counter {
        name: "by_slopes_from",
        meaning: "The iteration from which a relaxation has ignored an energy that disagrees with the stress, or -1.",
        initial: Value::Int(-1),
        read: |run| run.by_slopes_from().map_or(Value::Int(-1), Value::from),
    },
];

fn counter(name: &str) -> Option<&'static Counter> {
    COUNTERS.iter().find(|counter| same_name(counter.name, name))
}

impl Solver {
    /// Sets an option, from a number, a `bool` or text.
    ///
    /// Those that shape the solve can be set only before the first step, or after [`reset`](Self::reset).
    pub fn set<'a>(&mut self, name: &str, value: impl Into<Value<'a>>) -> Result<()> {
        if let Some(counter) = counter(name) {
            return refuse!(BadArgument, "{} is a counter, and cannot be set.", counter.name);
        }
        let spec = self.options.find(name, [])?;
        let mut options = self.options.clone();
        options.set(spec, value.into())?;
        if !spec.live && options.value(spec) != self.options.value(spec) {
            self.require_idle(format_args!("The option {}", spec.name))?;
            if std::ptr::eq(spec, &MEMORY) {
                check_room(self.entry, self.problem.setup(&options, self.own_shape()))?;
            }
            self.run = None;
        }
        if let Some(workspace) = &mut self.workspace {
            workspace.follow(self.problem.n, &options)?;
        }
        self.options = options;
        self.choose_defaults();
        if let Some(run) = &mut self.run {
            run.refresh_policy(&self.options);
        }
        Ok(())
    }

    /// The value of an option or a counter. `n` and `method` give what the solver was created with.
    pub fn get(&self, name: &str) -> Result<Value<'static>> {
        match counter(name) {
            Some(counter) => Ok(self.started_run().map_or(counter.initial, counter.read)),
            None if same_name(name, "n") => Ok(self.n().into()),
            None if same_name(name, "method") => Ok(self.entry.name.into()),
            None => {
                let counters = COUNTERS.iter().map(|counter| counter.name);
                Ok(self.options.value(self.options.find(name, counters)?))
            }
        }
    }

    /// An option or a counter that is a whole number.
    pub fn get_int(&self, name: &str) -> Result<i64> {
        match self.get(name)? {
            Value::Int(value) => Ok(value),
            value => refuse!(BadArgument, "{} is not a whole number; its value is {value}.", name.trim()),
        }
    }

    /// An option or a counter that is a number.
    pub fn get_real(&self, name: &str) -> Result<f64> {
        let value = self.get(name)?;
        value.real().map_or_else(
            || refuse!(BadArgument, "{} is not a number; its value is {value}.", name.trim()),
            Ok,
        )
    }
}

/// Refuses a workspace that could not be allocated. Untouched pages make the trial quick.
pub fn check_room(entry: &Entry, setup: Setup) -> Result<()> {
    Buffer::new(setup.own_n, build(setup, entry.method)?.layout().columns()).map(drop)
}

/// What `make` builds from `setup`, if there is memory for that.
pub fn build<T>(setup: Setup, make: impl FnOnce(Setup) -> T) -> Result<T> {
    heap::require_room(0)?;
    try_building(|| make(setup))
}

/// Refuses options that contradict each other, or that the others would make idle.
pub fn check_together(options: &Options, shape: Shape) -> Result<()> {
    let backtracks = options.word(&LINE_SEARCH) == "backtracking";
    let has_curvature = options.takes(&CURVATURE) && !backtracks;
    if has_curvature && options.real(&SUFFICIENT_DECREASE) >= options.real(&CURVATURE) {
        return refuse!(BadArgument, "The option sufficient_decrease must be less than curvature.");
    }
    if backtracks && options.given(&CURVATURE) {
        return refuse!(Unsupported, "The line search backtracking does not use the option curvature.");
    }
    if options.real(&INITIAL_STEP) > 0.0 && options.real(&EXPECTED_DECREASE) > 0.0 {
        return refuse!(
            BadArgument,
            "The options initial_step and expected_decrease both set the first step; give one."
        );
    }
    if options.is_on(&GRADIENT_ONLY) && options.is_on(&LAZY_GRADIENT) {
        return refuse!(
            BadArgument,
            "The option lazy_gradient asks for f alone, which gradient_only ignores; give one."
        );
    }
    if options.is_on(&GRADIENT_ONLY) && options.real(&TARGET_VALUE).is_finite() {
        return refuse!(
            BadArgument,
            "The option target_value tests f, which gradient_only ignores; give one."
        );
    }
    if shape.diagonal && options.is_on(&GENERAL_PRECONDITIONER) {
        return refuse!(
            BadArgument,
            "There is a diagonal preconditioner and the option general_preconditioner; give one."
        );
    }
    if shape.structure != Kind::None && options.is_on(&GENERAL_PRECONDITIONER) {
        return refuse!(
            BadArgument,
            "The solver has {} and the option general_preconditioner; give one.",
            shape.structure.name()
        );
    }
    Ok(())
}
