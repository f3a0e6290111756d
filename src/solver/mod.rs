//! The solver that users hold: a problem, its options, and a solve by reverse communication.

mod checkpoint;
pub mod driver;
mod minimize;
mod problem;
mod ranks;
mod report;
mod run;
pub mod settings;
mod status;
pub mod stopping;

pub use minimize::{Minimum, minimize};
pub use status::Status;

use crate::error::{Result, refuse};
use crate::linalg::{Buffer, Layout, Reducer, Space, Storage, Sweeper};
use crate::methods::Shape;
use crate::methods::table::Entry;
use crate::options::Options;
use crate::options::table::{MAX_BASIS, MEMORY, PROGRESS, THREADS};
use driver::Phase;
use problem::Problem;
use ranks::{Place, Ranks};
use report::{Message, Progress};
use run::{Exchange, Run};
use std::fmt;

/// The memory of a solve. It outlives a reset.
struct Workspace {
    storage: Storage,
    sweeper: Sweeper,
    threads: usize,
}

impl Workspace {
    fn new(n: usize, layout: Layout, threads: usize) -> Result<Self> {
        Ok(Self { storage: Storage::new(n, layout)?, sweeper: Sweeper::new(n, layout, threads)?, threads })
    }

    fn use_threads(&mut self, n: usize, threads: usize) -> Result<()> {
        if threads != self.threads {
            (self.sweeper, self.threads) = (Sweeper::new(n, self.storage.layout(), threads)?, threads);
        }
        Ok(())
    }
}

/// A minimizer, driven by calls of [`step`](Self::step).
///
/// ```
/// use varmet::{Solver, Status};
///
/// let mut solver = Solver::new(1, "auto")?;
/// solver.set("gradient_tolerance", 1e-9)?;
/// let (mut x, mut f, mut g) = ([5.0], 0.0, [0.0]);
/// loop {
///     match solver.step(&mut x, &mut f, &mut g)? {
///         Status::Evaluate => (f, g[0]) = (x[0].exp() - 2.0 * x[0], x[0].exp() - 2.0),
///         Status::NewIterate => {}
///         _ => break,
///     }
/// }
/// assert!((x[0] - 2.0_f64.ln()).abs() < 1e-9, "{}", solver.message());
/// # Ok::<(), varmet::Error>(())
/// ```
pub struct Solver {
    entry: &'static Entry,
    options: Options,
    problem: Problem,
    ranks: Ranks,
    progress: Progress,
    /// A solve under way, or the history that one has left for a warm start.
    run: Option<Run>,
    workspace: Option<Workspace>,
}

impl Solver {
    /// A solver for `n` variables. `"auto"` is the method to use unless there is a reason not to.
    pub fn new(n: usize, method: &str) -> Result<Self> {
        let solver = Self::unchecked(n, Entry::named(method)?);
        // The default memory may be too much where a smaller one, set next, is not.
        let mut least = solver.options.clone();
        least.set(&MEMORY, 1.into())?;
        if least.takes(&MAX_BASIS) {
            least.set(&MAX_BASIS, 2.into())?;
        }
        settings::check_room(solver.entry, &least, solver.own_shape())?;
        Ok(solver)
    }

    fn unchecked(n: usize, entry: &'static Entry) -> Self {
        Self {
            entry,
            options: entry.default_options(),
            problem: Problem { n, ..Problem::default() },
            ranks: Ranks::default(),
            progress: Progress::new(),
            run: None,
            workspace: None,
        }
    }

    /// The number of variables, on this rank.
    pub fn n(&self) -> usize {
        self.problem.n
    }

    /// Copies bounds on the variables. `None`, or an infinite entry, is no bound.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<()> {
        let copies =
            self.require_idle("The bounds").and_then(|()| self.problem.copy_bounds(self.entry, lower, upper));
        [self.problem.lower, self.problem.upper] = self.ranks.agree(copies)?;
        self.problem.survey_bounds();
        Ok(())
    }

    /// Copies a positive diagonal approximation of the inverse Hessian; its overall scale does not matter.
    ///
    /// A solve that began with one may be given another whenever a step has returned an iterate.
    pub fn set_diagonal(&mut self, diagonal: Option<&[f64]>) -> Result<()> {
        let checked = self.check_diagonal(diagonal).and_then(|()| match (diagonal, &self.problem.diagonal) {
            (Some(diagonal), None) => Buffer::copy_of(diagonal).map(Some),
            _ => Ok(None),
        });
        match (self.ranks.agree(checked)?, diagonal, &mut self.problem.diagonal) {
            (None, Some(diagonal), Some(kept)) => kept.copy_from_slice(diagonal),
            (copy, _, kept) => *kept = copy,
        }
        Ok(())
    }

    fn check_diagonal(&self, diagonal: Option<&[f64]>) -> Result<()> {
        diagonal.map_or(Ok(()), |diagonal| self.problem.check_diagonal(self.entry, diagonal))?;
        match self.started_run() {
            Some(run) if run.shape.diagonal != diagonal.is_some() && self.problem.n > 0 => {
                self.require_idle("Whether there is a diagonal preconditioner")
            }
            Some(run)
                if !matches!(run.driver.phase, Phase::Start | Phase::Iterate) && !run.status.is_final() =>
            {
                refuse!(
                    WrongMoment,
                    "The diagonal can be replaced between iterations, not during a line search."
                )
            }
            _ => Ok(()),
        }
    }

    /// Makes this solver number `rank`, from 0, of `ranks` that share a problem. Each holds a slice of x
    /// and g, and passes the whole f.
    ///
    /// From this call on, every rank must make the same calls in the same order. Call it before the first
    /// step, or after loading each rank's own checkpoint.
    pub fn set_reducer(&mut self, rank: usize, ranks: usize, reducer: impl Reducer + 'static) -> Result<()> {
        if ranks == 0 {
            return refuse!(
                BadArgument,
                "There are no ranks: the communicator is null, or MPI is not running."
            );
        }
        if rank >= ranks {
            return refuse!(BadArgument, "There is no rank {rank} among {ranks}; they count from 0.");
        }
        let mut joined = Ranks { place: Place { rank, ranks }, reducer: Some(Box::new(reducer)) };
        joined.agree(self.check_place(joined.place))?;
        if !joined.all_have(if self.run.is_some() { self.fingerprint() } else { 0 })? {
            return refuse!(
                BadCheckpoint,
                "The ranks' checkpoints are not from the same moment of the same solve."
            );
        }
        self.ranks = joined;
        Ok(())
    }

    fn check_place(&self, place: Place) -> Result<()> {
        self.entry.require("vectors spread over ranks", |entry| entry.distributes)?;
        (self.entry.check)(&self.options, Shape { spread: true, ..self.own_shape() })?;
        let Place { rank, ranks } = self.ranks.place;
        let loaded = self.ranks.reducer.is_none() && ranks > 1;
        if (self.run.is_some() || loaded) && place != self.ranks.place {
            return refuse!(
                BadCheckpoint,
                "This solve was begun by rank {rank} of {ranks}, and cannot go on as rank {} of {}.",
                place.rank,
                place.ranks
            );
        }
        Ok(())
    }

    /// Sends the progress table to `log`, a line at a time, and turns it on unless `progress` is set.
    pub fn set_log(&mut self, log: impl FnMut(&str) + Send + 'static) {
        self.progress.log = Some(Box::new(log));
        if !self.options.given(&PROGRESS) {
            self.options.set(&PROGRESS, 1.into()).expect("1 is in range");
        }
    }

    /// Advances the solve. The first call takes the starting point from `x`; the status says what to do
    /// before the next. The arrays may be at new addresses on each call.
    pub fn step(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        let Some(had_iterate) = self.started_run().map(Run::has_iterate) else { return self.start(x, g) };
        self.check_lengths(x, g)?;
        let status =
            self.in_space(|run, space, options| run.step(space, options, Exchange { x, f, g }))??;
        let run = self.run.as_ref().expect("the solve has started");
        self.progress.report(run, &self.options, !had_iterate);
        Ok(status)
    }

    /// Ends the solve at the caller's wish, at any moment after the first evaluation has been passed in.
    /// Writes the last accepted point and returns [`Status::Stopped`]. A further step continues.
    pub fn stop(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        self.check_lengths(x, g)?;
        self.require_iterate()?.stop();
        self.recall(x, f, g)
    }

    /// Writes again what the last step returned, and returns its status: the x to evaluate, the g to
    /// precondition, or an accepted x, f and g. This is how a loaded checkpoint gives back its point.
    pub fn recall(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        self.check_lengths(x, g)?;
        if self.started_run().is_none() {
            return refuse!(WrongMoment, "There is nothing to recall before the first step.");
        }
        self.in_space(|run, space, _| {
            run.write(space, Exchange { x, f, g });
            run.status
        })
    }

    /// Replaces `v` by its product with the method's approximation of the inverse Hessian.
    pub fn apply_inverse_hessian(&mut self, v: &mut [f64]) -> Result<()> {
        self.problem.check_length("v", v)?;
        self.require_iterate()?;
        match self.in_space(|run, space, _| run.driver.method.apply_inverse(space, v))? {
            true => Ok(()),
            false => refuse!(
                Unsupported,
                "The method {} has no inverse Hessian that it can apply, as it is set up.",
                self.entry.name
            ),
        }
    }

    /// Makes the next step begin a new solve. The options, the bounds and the allocated memory stay.
    pub fn reset(&mut self) {
        self.run = None;
    }

    /// As [`reset`](Self::reset), but the curvature history stays too, for a slightly changed problem.
    /// It is lost if an option that shapes the solve changes, or whether there are bounds or a diagonal.
    pub fn warm_start(&mut self) {
        if let Some(run) = &mut self.run {
            run.driver.phase = Phase::Unstarted;
        }
    }

    /// The last status as a sentence, with its cause.
    pub fn message(&self) -> String {
        match self.started_run() {
            Some(run) => Message(run, &self.options).to_string(),
            None => "The solver is ready for its first step.".into(),
        }
    }

    fn start(&mut self, x: &mut [f64], g: &[f64]) -> Result<Status> {
        if !self.ranks.all_have(self.fingerprint())? {
            return refuse!(Communication, "The ranks have different methods or options.");
        }
        let shape = self.ranks.whole_shape(self.own_shape())?;
        let ready = self
            .check_lengths(x, g)
            .and_then(|()| self.prepare(shape))
            .and_then(|()| self.problem.check_start(x));
        self.ranks.agree(ready)?;
        self.in_space(|run, space, _| run.start(space, x))
    }

    /// Builds the method and its workspace, unless those of the previous solve serve.
    fn prepare(&mut self, shape: Shape) -> Result<()> {
        settings::check_together(&self.options, shape)?;
        (self.entry.check)(&self.options, Shape { spread: self.ranks.reducer.is_some(), ..shape })?;
        let warm = self.run.take().filter(|run| run.shape == shape);
        let run = warm.unwrap_or_else(|| Run::new(self.entry, &self.options, shape));
        let (n, layout, threads) = (self.problem.n, run.driver.method.layout(), self.options.count(&THREADS));
        self.workspace.take_if(|old| old.storage.layout() != layout);
        if self.workspace.is_none() {
            self.workspace = Some(Workspace::new(n, layout, threads)?);
        }
        self.run = Some(run);
        Ok(())
    }

    /// Does `work` on the prepared solve. A failed reduction leaves the ranks out of step, so it ends the solve.
    fn in_space<T>(&mut self, work: impl FnOnce(&mut Run, &mut Space, &Options) -> T) -> Result<T> {
        let (run, workspace) = self.run.as_mut().zip(self.workspace.as_mut()).expect("the solve is prepared");
        // A rank with no variables takes the same branches as those with a diagonal.
        let diagonal = run.shape.diagonal.then(|| self.problem.diagonal.as_deref().unwrap_or_default());
        let vectors = workspace.storage.vectors(self.problem.bounds(), diagonal);
        let mut space = Space::new(vectors, &mut workspace.sweeper, self.ranks.reducer()?);
        let result = work(run, &mut space, &self.options);
        if space.reduction_failed() {
            self.reset();
            return ranks::reduction_failed();
        }
        Ok(result)
    }

    fn own_shape(&self) -> Shape {
        Shape {
            n: self.problem.n,
            bounded: self.problem.is_bounded(),
            diagonal: self.problem.diagonal.is_some(),
            spread: self.ranks.place.ranks > 1,
        }
    }

    fn started_run(&self) -> Option<&Run> {
        self.run.as_ref().filter(|run| run.is_started())
    }

    fn check_lengths(&self, x: &[f64], g: &[f64]) -> Result<()> {
        self.problem.check_length("x", x).and_then(|()| self.problem.check_length("g", g))
    }

    fn require_idle(&self, subject: &str) -> Result<()> {
        match self.started_run() {
            Some(_) => refuse!(
                WrongMoment,
                "{subject} cannot change once the solve has started; reset the solver first."
            ),
            None => Ok(()),
        }
    }

    fn require_iterate(&mut self) -> Result<&mut Run> {
        match &mut self.run {
            Some(run) if run.has_iterate() => Ok(run),
            _ => refuse!(
                WrongMoment,
                "There is no accepted point until the first evaluation has been passed to a step."
            ),
        }
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Solver")
            .field("n", &self.n())
            .field("method", &self.entry.name)
            .finish_non_exhaustive()
    }
}
