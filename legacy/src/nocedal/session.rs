//! A solve of `lbfgs_`, from one `IFLAG` to the next.

use super::common::{Constants, DECREASE};
use super::report::{Fault, Printer};
use crate::solve::{self, Choice, Norms, Solve, Workspace, classic_policy, classic_rules};
use std::collections::VecDeque;
use varmet::linalg::{Bounds, Buffer, Layout, PanelMut, Space, Vectors, ask_for_huge_pages, fused};
use varmet::line_search::Failure;
use varmet::methods::Shape;
use varmet::methods::lbfgs::{Lbfgs, Rules};
use varmet::plain::{Plain, Sink, Source};
use varmet::solver::driver::{Driver, Phase, Policy};
use varmet::solver::stopping::Stopping;

pub struct Arguments<'a> {
    pub m: usize,
    pub x: &'a mut [f64],
    pub f: f64,
    pub g: &'a mut [f64],
    pub diagco: bool,
    pub diag: &'a mut [f64],
    pub iprint: [i32; 2],
    pub eps: f64,
    pub xtol: f64,
    pub w: &'a mut [f64],
}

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
    fn build(self) -> Solve {
        let Self { n, m, diagonal, constants, .. } = self;
        Solve::new(match self.choice {
            Choice::Auto => solve::auto(m, Shape { n, diagonal, ..Shape::default() }),
            Choice::Original => Driver::new(
                Box::new(Lbfgs::new(m, Rules { scaled: !diagonal, ..classic_rules() })),
                Box::new(constants.search()),
                Policy { max_multiple: constants.largest_step, ..classic_policy() },
            ),
        })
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
}

impl Session {
    pub fn new(choice: Choice, arguments: &Arguments) -> Result<Self, Fault> {
        let (n, m, diagonal) = (arguments.x.len(), arguments.m, arguments.diagco);
        let recipe = Recipe { choice, n, m, diagonal, constants: constants(arguments)? };
        let solve = recipe.build();
        let stored = Layout { history: 0, ..solve.driver.method.layout() };
        let (workspace, diagonal) =
            Workspace::new(n, stored, &solve).zip(Buffer::new(n, 1).ok()).ok_or(Fault::NoRoom)?;
        Ok(Self { recipe, solve, workspace, diagonal, evaluations: 1, records: Stopping::default() })
    }

    pub fn fits(&self, arguments: &Arguments) -> bool {
        (self.recipe.n, self.recipe.m) == (arguments.x.len(), arguments.m)
    }

    pub fn advance(&mut self, arguments: &mut Arguments) -> Result<Request, Fault> {
        self.follow(Recipe { constants: constants(arguments)?, ..self.recipe });
        let phase = self.solve.driver.phase;
        if self.recipe.diagonal && matches!(phase, Phase::Unstarted | Phase::Iterate) {
            self.take_diagonal(arguments)?;
        }
        if phase == Phase::Unstarted {
            self.start(arguments)?;
        }
        loop {
            match self.step(arguments) {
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
            let mut state = Queue::default();
            self.solve.store(&mut state);
            (self.recipe, self.solve) = (recipe, recipe.build());
            self.solve.restore(&mut state);
        }
    }

    fn take_diagonal(&mut self, arguments: &mut Arguments) -> Result<(), Fault> {
        if let Some(i) = arguments.diag.iter().position(|&entry| entry <= 0.0 || !entry.is_finite()) {
            return Err(Fault::Diagonal(i + 1));
        }
        self.diagonal.swap_with_slice(arguments.diag);
        Ok(())
    }

    /// Does `work` on the solve, its space, and the caller's x and g.
    fn in_space<T>(
        &mut self,
        arguments: &mut Arguments,
        work: impl FnOnce(&mut Solve, &mut Space, &mut [f64], &mut [f64]) -> T,
    ) -> T {
        let Recipe { n, m, .. } = self.recipe;
        let (g, rest) = arguments.w.split_at_mut(n);
        let history = PanelMut::new(&mut rest[2 * m..], n, 2 * m, n);
        let diagonal = self.recipe.diagonal.then_some(&*self.diagonal);
        let own = self.workspace.storage.vectors(Bounds::default(), diagonal);
        let vectors = Vectors { x: arguments.diag, g, history, ..own };
        work(
            &mut self.solve,
            &mut Space::new(vectors, &mut self.workspace.sweeper, None),
            arguments.x,
            arguments.g,
        )
    }

    fn start(&mut self, arguments: &mut Arguments) -> Result<(), Fault> {
        ask_for_huge_pages(arguments.w);
        let norms = self.in_space(arguments, |solve, space, x, g| {
            solve.driver.start(space, x);
            Norms::of(space, x, g)
        });
        Printer(arguments).header(norms.g);
        if self.recipe.diagonal && self.recipe.choice == Choice::Original {
            // The first step is 1 / |g| times the direction, whatever the diagonal does to its length.
            let reach = fused::maximum([&self.diagonal, arguments.g], |[h, g]| (h * g).abs());
            self.solve.driver.policy.initial_step = reach / norms.g;
        }
        if self.step(arguments) == Phase::Unstarted { Err(Fault::NonFiniteStart) } else { Ok(()) }
    }

    fn step(&mut self, arguments: &mut Arguments) -> Phase {
        let (f, Recipe { choice, constants, .. }) = (arguments.f, self.recipe);
        self.in_space(arguments, |solve, space, x, g| {
            solve.step(space, x, f, g);
            if choice == Choice::Original {
                solve.confine_first_trial(space, x, constants.least_step, constants.largest_step);
            }
        });
        self.solve.end_if_wandering(&mut self.records)
    }

    fn has_converged(&mut self, arguments: &mut Arguments) -> bool {
        let norms = self.in_space(arguments, |_, space, x, g| Norms::of(space, x, g));
        let (converged, driver) = (norms.meet(arguments.eps), &self.solve.driver);
        Printer(arguments).iterate(
            driver.iterations,
            self.evaluations,
            norms.g,
            driver.search.step,
            converged,
        );
        converged
    }

    /// The original's search ends on its best step, and X stays there. Otherwise it returns to the iterate.
    fn give_up(&mut self, arguments: &mut Arguments) -> Fault {
        let Driver { failure, latest, .. } = self.solve.driver;
        if failure == Failure::Ascent || latest.value.is_nan() || self.recipe.choice == Choice::Auto {
            self.in_space(arguments, |solve, space, x, g| solve.driver.write_request(space, x, g));
        }
        Fault::Search(failure)
    }
}

/// Carries the state from one driver to another.
#[derive(Default)]
struct Queue(VecDeque<u64>);

impl Sink for Queue {
    fn reals(&mut self, values: &[f64]) {
        self.0.extend(values.iter().map(|value| value.to_bits()));
    }

    fn whole(&mut self, value: u64) {
        self.0.push_back(value);
    }
}

impl Source for Queue {
    fn reals(&mut self, values: &mut [f64]) {
        values.fill_with(|| f64::from_bits(Source::whole(self)));
    }

    fn whole(&mut self) -> u64 {
        self.0.pop_front().expect("both drivers have the same state")
    }

    fn reject(&mut self) {
        unreachable!("the state has just been stored");
    }
}
