//! A solve of `lbfgs_`, from one `IFLAG` to the next.

use super::arguments::Arguments;
use super::common::{Constants, DECREASE};
use super::report::{Fault, Printer, ROUTINE};
use crate::environment::Environment;
use crate::report::Report;
use crate::solve::{Choice, Norms, Solve, Workspace, classic_lbfgs};
use crate::watch::Stop;
use varmet::failure::Failure;
use varmet::linalg::{
    BlockedVectors, Bounds, Buffer, Layout, PanelMut, Vectors, ask_for_huge_pages, fused, try_building,
};
use varmet::line_search::MoreThuente;
use varmet::methods::Shape;
use varmet::methods::lbfgs::{Lbfgs, Parts, Scaling};
use varmet::options::table::{FULL_BASE, LEARNED_DIAGONAL};
use varmet::solver::driver::{Driver, Phase, Policy};
use varmet::solver::stopping::Stopping;
use varmet::structure::Kind;

/// `IFLAG`, where it is no error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    Done = 0,
    Evaluate = 1,
    Diagonal = 2,
}

/// What the driver is built from.
#[derive(Clone, Copy, PartialEq)]
struct Recipe {
    choice: Choice,
    n: usize,
    m: usize,
    diagonal: bool,
    constants: Constants,
}

impl Recipe {
    fn build(self, environment: &Environment) -> Option<Solve> {
        let Self { n, m, diagonal, constants, .. } = self;
        let original = || {
            let method = classic_lbfgs(m, Parts { scaling: self.scaling(), ..Parts::default() });
            Solve::new(Driver::new(method, Box::new(constants.search()), self.classic_policy()))
        };
        match self.choice {
            Choice::Auto => environment.request.build(m, Shape { n, diagonal, ..Shape::default() }, true),
            Choice::Original => try_building(original).ok(),
        }
    }

    /// The caller's diagonal is H0 itself.
    fn scaling(self) -> Scaling {
        if self.diagonal { Scaling::One } else { Scaling::NewestPair }
    }

    fn classic_policy(self) -> Policy {
        Policy { max_multiple: self.constants.largest_step, x_may_be_rewritten: true, ..Policy::CLASSIC }
    }
}

fn constants(arguments: &Arguments) -> Result<Constants, Fault> {
    Constants::new(DECREASE, arguments.xtol, 20).ok_or(Fault::Constants)
}

/// The history and the gradient are in `W`, and the iterate in `DIAG`; the session has the direction.
pub struct Session {
    recipe: Recipe,
    solve: Solve,
    workspace: Workspace,
    /// The caller's diagonal; or the iterate, while the caller is filling `DIAG`.
    diagonal: Buffer,
    evaluations: usize,
    records: Stopping,
    report: Report,
}

impl Session {
    pub fn new(environment: Environment, arguments: &Arguments) -> Result<Self, Fault> {
        let (n, m, diagonal) = (arguments.x.len(), arguments.m, arguments.diagco);
        let Environment { choice, ref request, .. } = environment;
        environment.require_memory_within(m).map_err(Fault::Environment)?;
        if let Some(name) = request.first_in_use(&[&LEARNED_DIAGONAL, &FULL_BASE]).filter(|_| diagonal) {
            let obstacle = format!("{name} has no effect, since the program gives a diagonal by DIAGCO");
            return Err(Fault::Environment(Environment::refuse_options(&obstacle)));
        }
        request.compare_with(arguments.x);
        let recipe = Recipe { choice, n, m, diagonal, constants: constants(arguments)? };
        let mut solve = recipe.build(&environment).ok_or(Fault::NoRoom)?;
        let stored = Layout { history: 0, ..solve.driver.method().layout() };
        let (workspace, diagonal) = Workspace::new(n, stored, &mut solve, request)
            .zip(Buffer::new(n, 1).ok())
            .ok_or(Fault::NoRoom)?;
        let report = Report { routine: ROUTINE, n, choice, structure: request.structure.kind() };
        report.start(request);
        if recipe.diagonal && report.structure == Kind::Atoms {
            report.note("the diagonal of DIAGCO serves only when the model of the atoms is given up");
        }
        Ok(Self { recipe, solve, workspace, diagonal, evaluations: 1, records: Stopping::default(), report })
    }

    /// If the solve has ended.
    pub fn report_end(&self, outcome: &Result<Request, Fault>) {
        match outcome {
            Ok(Request::Done) => self.report.end(self.evaluations, "IFLAG = 0", &self.solve),
            Ok(_) => {}
            Err(fault) => self.report.end(self.evaluations, fault.outcome(), &self.solve),
        }
    }

    pub fn fits(&self, arguments: &Arguments) -> bool {
        (self.recipe.n, self.recipe.m) == (arguments.x.len(), arguments.m)
    }

    pub fn advance(&mut self, arguments: &mut Arguments) -> Result<Request, Fault> {
        self.follow(Recipe { constants: constants(arguments)?, ..self.recipe });
        let phase = self.solve.driver.phase();
        if self.recipe.diagonal && matches!(phase, Phase::Unstarted | Phase::Iterate) {
            self.take_diagonal(arguments)?;
        }
        if phase == Phase::Unstarted {
            self.start(arguments)?;
        }
        loop {
            if let Some(stop) = self.solve.stop {
                return self.obey(stop, arguments);
            }
            match self.step(arguments) {
                _ if self.solve.stop.is_some() => {}
                Phase::Accepted if self.has_converged(arguments) => return Ok(Request::Done),
                Phase::Accepted => self.follow(Recipe { diagonal: arguments.diagco, ..self.recipe }),
                Phase::Iterate if self.recipe.diagonal => {
                    self.diagonal.copy_from_slice(arguments.diag);
                    return Ok(Request::Diagonal);
                }
                Phase::Iterate => {}
                Phase::Failed => return Err(self.give_up(arguments)),
                _ => {
                    self.evaluations += 1;
                    return Ok(Request::Evaluate);
                }
            }
        }
    }

    /// The original reads its settings afresh at every call; `auto` has its own.
    fn follow(&mut self, recipe: Recipe) {
        if recipe.choice == Choice::Original && recipe != self.recipe {
            let driver = &mut self.solve.driver;
            driver.method_as::<Lbfgs>().expect("the original is L-BFGS").set_scaling(recipe.scaling());
            let search =
                driver.line_search_as::<MoreThuente>().expect("the original's search is Moré and Thuente's");
            search.adopt_constants(&recipe.constants.search());
            driver.set_policy(recipe.classic_policy());
            self.recipe = recipe;
        }
    }

    fn take_diagonal(&mut self, arguments: &mut Arguments) -> Result<(), Fault> {
        if let Some(i) = arguments.diag.iter().position(|&entry| entry <= 0.0 || !entry.is_finite()) {
            return Err(Fault::Diagonal(i + 1));
        }
        self.diagonal.swap_with_slice(arguments.diag);
        Ok(())
    }

    /// Does `work` on the solve, its vectors, and the caller's x and g.
    fn with_vectors<T>(
        &mut self,
        arguments: &mut Arguments,
        work: impl FnOnce(&mut Solve, &mut BlockedVectors, &mut [f64], &mut [f64]) -> T,
    ) -> T {
        let Recipe { n, m, .. } = self.recipe;
        let (g, rest) = arguments.w.split_at_mut(n);
        let history = PanelMut::new(&mut rest[2 * m..], n, self.solve.driver.method().layout().history, n);
        let diagonal = self.recipe.diagonal.then_some(&*self.diagonal);
        let own = self.workspace.storage.vectors(Bounds::default(), diagonal);
        let whole = Vectors { x: arguments.diag, g, history, ..own };
        work(
            &mut self.solve,
            &mut BlockedVectors::new(whole, &mut self.workspace.runner, None),
            arguments.x,
            arguments.g,
        )
    }

    fn start(&mut self, arguments: &mut Arguments) -> Result<(), Fault> {
        ask_for_huge_pages(arguments.w);
        let norms = self.with_vectors(arguments, |solve, vectors, x, g| {
            solve.driver.start(vectors, x);
            Norms::of(vectors, x, g)
        });
        Printer(arguments).header(norms.g);
        if self.recipe.diagonal && self.recipe.choice == Choice::Original {
            // The first step is 1 / |g| times the direction, whatever the diagonal does to its length.
            let reach = fused::maximum([&self.diagonal, arguments.g], |[h, g]| (h * g).abs());
            self.solve
                .driver
                .set_policy(Policy { initial_step: reach / norms.g, ..self.recipe.classic_policy() });
        }
        if self.step(arguments) == Phase::Unstarted { Err(Fault::NonFiniteStart) } else { Ok(()) }
    }

    fn step(&mut self, arguments: &mut Arguments) -> Phase {
        let (f, Recipe { choice, constants, .. }) = (arguments.f, self.recipe);
        self.with_vectors(arguments, |solve, vectors, x, g| {
            solve.step(vectors, x, f, g);
            if choice == Choice::Original && solve.driver.begins_search() {
                solve.driver.confine_first_trial(vectors, x, constants.least_step, constants.largest_step);
            }
        });
        self.solve.end_if_stagnated(&mut self.records)
    }

    fn has_converged(&mut self, arguments: &mut Arguments) -> bool {
        let norms = self.with_vectors(arguments, |_, vectors, x, g| Norms::of(vectors, x, g));
        let (converged, driver) =
            (self.solve.own_tests().gradient && norms.meet(arguments.eps), &self.solve.driver);
        Printer(arguments).iterate(
            driver.iterations(),
            self.evaluations,
            norms.g,
            driver.search().step,
            converged,
        );
        converged
    }

    /// The original has no code for a limit, and that of success would hide it.
    fn obey(&mut self, stop: Stop, arguments: &mut Arguments) -> Result<Request, Fault> {
        self.with_vectors(arguments, |solve, vectors, x, g| solve.driver.write_iterate(vectors, x, g));
        match stop {
            Stop::Target | Stop::SmallGradient | Stop::SmallDecrease => Ok(Request::Done),
            Stop::Iterations | Stop::Evaluations | Stop::Stagnation => Err(Fault::Stopped(stop)),
        }
    }

    /// The original's search ends on its best step, and X stays there. Otherwise it returns to the iterate.
    fn give_up(&mut self, arguments: &mut Arguments) -> Fault {
        let (failure, latest) = (self.solve.driver.failure(), self.solve.driver.latest());
        if failure == Failure::Ascent || latest.value.is_nan() || self.recipe.choice == Choice::Auto {
            self.with_vectors(arguments, |solve, vectors, x, g| solve.driver.write_request(vectors, x, g));
        }
        Fault::Search(failure)
    }
}
