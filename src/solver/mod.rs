//! The solver that users hold: a problem, its options, and a solve by reverse communication.

mod checkpoint;
mod collective;
pub mod driver;
pub mod findings;
mod minimize;
mod problem;
mod ranks;
mod relaxation;
mod report;
mod run;
pub mod settings;
mod setup;
mod single;
mod status;
pub mod stopping;
mod structure;
mod workspace;

pub use minimize::{Minimum, minimize};
pub use relaxation::Configuration;
pub use report::Progress;
pub use run::policy;
pub use status::Status;
pub use workspace::kernels_named;

use crate::arrays;
use crate::detection;
use crate::error::{Result, refuse};
use crate::linalg::{BlockedVectors, CallerArray, Real, communication_failed};
use crate::methods::Shape;
use crate::methods::table::Entry;
use crate::options::Options;
use crate::options::table::{MAX_BASIS, MEMORY};
use crate::options::table::{PROGRESS, STRUCTURE};
use problem::Problem;
use ranks::{Place, Ranks};
use relaxation::Frame;
use report::Message;
use run::{Exchange, Run};
use std::fmt;
use workspace::Workspace;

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
    /// In a relaxation, what lies between the caller's arrays and the variables.
    frame: Option<Frame>,
}

impl Solver {
    /// A solver for `n` variables. `"auto"` is the method to use unless there is a reason not to.
    pub fn new(n: usize, method: &str) -> Result<Self> {
        let mut solver = Self::unchecked(n, Entry::named(method)?);
        solver.choose_defaults();
        // The default memory may be too much where a smaller one, set next, is not.
        let mut least = solver.options.clone();
        least.set(&MEMORY, 1.into())?;
        if least.takes(&MAX_BASIS) {
            least.set(&MAX_BASIS, 2.into())?;
        }
        settings::check_room(solver.entry, solver.problem.setup(&least, solver.own_shape()))?;
        Ok(solver)
    }

    fn unchecked(n: usize, entry: &'static Entry) -> Self {
        Self {
            entry,
            options: entry.default_options(),
            problem: Problem { n, ..Problem::default() },
            ranks: Ranks::default(),
            progress: Progress::default(),
            run: None,
            workspace: None,
            frame: None,
        }
    }

    /// The number of variables, on this rank. For a relaxation it is that of the positions, three for each atom.
    pub fn n(&self) -> usize {
        self.frame.as_ref().map_or(self.problem.n, Frame::coordinates)
    }

    /// Advances the solve. The first call takes the starting point from `x`; the status says what to do
    /// before the next. The arrays may be at new addresses on each call.
    pub fn step(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        self.step_in(x, f, g)
    }

    pub(crate) fn step_in<T: Real>(&mut self, x: &mut [T], f: &mut T, g: &mut [T]) -> Result<Status> {
        match self.check_point(x, g) {
            Ok(()) => self.checked_step(x, f, g),
            Err(mistake) => self.refuse_step(mistake),
        }
    }

    fn checked_step<T: Real>(&mut self, x: &mut [T], f: &mut T, g: &mut [T]) -> Result<Status> {
        let Some(had_iterate) = self.started_run().map(Run::has_iterate) else {
            return self.start(&mut T::array(x));
        };
        let status = Exchange::lend(x, f, g, |caller| self.advance(caller, Ok(())))?;
        let run = self.run.as_ref().expect("the solve has started");
        self.progress.report(run, &self.options, !had_iterate);
        let may_hint =
            self.options.is_on(&PROGRESS) && self.options.takes(&STRUCTURE) && !run.shape.distributed;
        if may_hint && status == Status::NewIterate && run.driver.iterations() == 1 {
            let hint = self
                .with_vectors(|run, vectors, _| detection::hint(&run.driver, vectors, "structure=detect"))?;
            hint.iter().for_each(|hint| self.progress.say(format_args!("{hint}")));
        }
        Ok(status)
    }

    /// Ends the solve at the caller's wish, at any moment after the first evaluation has been passed in.
    /// Writes the last accepted point and returns [`Status::Stopped`]. A further step continues.
    pub fn stop(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        self.stop_in(x, f, g)
    }

    fn stop_in<T: Real>(&mut self, x: &mut [T], f: &mut T, g: &mut [T]) -> Result<Status> {
        self.agree(self.check_point(x, g))?;
        self.require_iterate()?.stop();
        self.recall_in(x, f, g)
    }

    /// Writes again what the last step returned, and returns its status: the x to evaluate, the g to
    /// precondition, or an accepted x, f and g. This is how a loaded checkpoint gives back its point.
    pub fn recall(&mut self, x: &mut [f64], f: &mut f64, g: &mut [f64]) -> Result<Status> {
        self.recall_in(x, f, g)
    }

    fn recall_in<T: Real>(&mut self, x: &mut [T], f: &mut T, g: &mut [T]) -> Result<Status> {
        self.agree(self.check_point(x, g))?;
        self.checked_recall(x, f, g)
    }

    fn checked_recall<T: Real>(&mut self, x: &mut [T], f: &mut T, g: &mut [T]) -> Result<Status> {
        if self.started_run().is_none() {
            return refuse!(WrongMoment, "There is nothing to recall before the first step.");
        }
        self.with_vectors(|run, vectors, _| {
            Exchange::lend(x, f, g, |caller| run.write(vectors, caller));
            run.status
        })
    }

    /// Replaces `v` by its product with the method's approximation of the inverse Hessian.
    pub fn apply_inverse_hessian(&mut self, v: &mut [f64]) -> Result<()> {
        if self.n() != self.problem.n {
            return refuse!(Unsupported, "A relaxation has an inverse Hessian only if its cell is fixed.");
        }
        let reserve = |run: &mut Run| run.driver.method_mut().reserve_for_inverse(self.problem.n);
        let ready =
            self.problem.check_length("v", v).and_then(|()| self.run.as_mut().map_or(Ok(()), reserve));
        self.agree(ready)?;
        self.require_iterate()?;
        match self.with_vectors(|run, vectors, _| run.driver.method_mut().apply_inverse(vectors, v))? {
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
        self.choose_defaults();
    }

    /// As [`reset`](Self::reset), but the curvature history stays too, for a slightly changed problem.
    /// It is lost if an option that shapes the solve changes, or whether there are bounds or a diagonal,
    /// or the description of the variables.
    pub fn warm_start(&mut self) {
        if let Some(run) = &mut self.run {
            run.driver.end();
        }
    }

    /// The last status as a sentence, with its cause.
    pub fn message(&self) -> String {
        let mut message = String::new();
        _ = self.write_message(&mut message);
        message
    }

    pub(crate) fn write_message(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        match self.started_run() {
            Some(run) => write!(out, "{}", Message(run, &self.options)),
            None => out.write_str("The solver is ready for its first step."),
        }
    }

    fn start(&mut self, x: &mut CallerArray) -> Result<Status> {
        // This is where a rank with a mistake in its call meets the others.
        self.agree(Ok(()))?;
        let single = x.view().is_single();
        if !self.ranks.all_have(self.fingerprint() ^ u32::from(single))? {
            return refuse!(
                Communication,
                "The ranks have different methods or options, or arrays of different precision."
            );
        }
        let shape = self.ranks.whole_shape(Shape { single, ..self.own_shape() })?;
        let ready = self.prepare(shape).and_then(|()| arrays::check_start(x.view()));
        self.ranks.agree(ready)?;
        self.connect()?;
        self.with_vectors(|run, vectors, _| run.start(vectors, x))
    }

    /// Builds the method and its workspace, unless those of the previous solve serve.
    fn prepare(&mut self, shape: Shape) -> Result<()> {
        self.problem.structure.check_complete(self.problem.n, &self.options)?;
        self.problem.fit_bounds_to_precision(shape.single)?;
        self.run.take_if(|run| run.shape != shape);
        if self.run.is_none() {
            self.entry.complete(&mut self.options, shape);
        }
        settings::check_together(&self.options, shape)?;
        (self.entry.check)(&self.options, Shape { distributed: self.ranks.reducer.is_some(), ..shape })?;
        let build = || Run::new(self.entry, self.problem.setup(&self.options, shape))?.reserved();
        let run = self.run.take().map_or_else(build, Ok)?;
        let (n, layout) = (self.problem.n, run.layout());
        self.workspace.take_if(|old| old.storage.layout() != layout);
        match &mut self.workspace {
            Some(workspace) => workspace.follow(n, &self.options)?,
            None => self.workspace = Some(Workspace::new(n, layout, &self.options)?),
        }
        self.run = Some(run);
        Ok(())
    }

    /// Does `work` on the prepared solve. A failed reduction leaves the ranks out of step, so it ends the solve.
    fn with_vectors<T>(
        &mut self,
        work: impl FnOnce(&mut Run, &mut BlockedVectors, &Options) -> T,
    ) -> Result<T> {
        let (run, workspace) = self.run.as_mut().zip(self.workspace.as_mut()).expect("the solve is prepared");
        // A rank with no variables takes the same branches as those with a diagonal.
        let diagonal = run.shape.diagonal.then(|| self.problem.diagonal.as_deref().unwrap_or_default());
        let whole = workspace.storage.vectors(self.problem.bounds(), diagonal);
        let Place { rank, ranks } = self.ranks.place;
        let mut vectors =
            BlockedVectors::new(whole, &mut workspace.runner, self.ranks.reducer()?).on_rank(rank, ranks);
        let result = work(run, &mut vectors, &self.options);
        if vectors.reduction_failed() && !self.ranks.was_interrupted() {
            self.reset();
            return communication_failed();
        }
        Ok(result)
    }

    /// Brings the options that the caller has left unset up to date, unless a history depends on them.
    fn choose_defaults(&mut self) {
        if self.run.is_none() {
            let shape = Shape { n: self.ranks.total_n.unwrap_or(self.problem.n), ..self.own_shape() };
            self.entry.complete(&mut self.options, shape);
        }
    }

    fn own_shape(&self) -> Shape {
        Shape {
            n: self.problem.n,
            bounded: self.problem.is_bounded(),
            diagonal: self.problem.diagonal.is_some(),
            distributed: self.ranks.place.ranks > 1,
            single: false,
            structure: self.problem.structure.kind(),
        }
    }

    fn started_run(&self) -> Option<&Run> {
        self.run.as_ref().filter(|run| run.is_started())
    }

    fn check_point<T: Real>(&self, x: &[T], g: &[T]) -> Result<()> {
        if self.frame.is_some() {
            return refuse!(
                Unsupported,
                "A relaxation takes no x and g; call relax, stop_relaxation or recall_relaxation."
            );
        }
        self.problem.check_length("x", x).and_then(|()| self.problem.check_length("g", g))?;
        match self.started_run().map(|run| run.shape.single) {
            Some(single) if single != T::IS_SINGLE => {
                let precision = if single { "single" } else { "double" };
                refuse!(
                    BadArgument,
                    "The solve began with arrays in {precision} precision, and must go on with them."
                )
            }
            _ => Ok(()),
        }
    }

    fn require_idle(&self, subject: impl fmt::Display) -> Result<()> {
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
