//! The driver of a solve: which method it runs, and how it is taken out of `iz` and `dz` and put back.

use super::arguments::Arguments;
use super::ending::{Ending, ROUTINE, warn};
use super::parameters::{Scaling, Sizes};
use super::position::{Flags, Position};
use super::product::Euclidean;
use super::search::Search;
use super::two_loop::{Slots, TwoLoop};
use super::workspace::{Idle, Workspace, length, own_length};
use crate::environment::Environment;
use crate::packed_state::{PackedState, signature};
use crate::report::Report;
use crate::request::Request;
use crate::solve::{self, Choice, Solve};
use std::cell::Cell;
use varmet::linalg::{BlockedVectors, PassRunner};
use varmet::methods::Shape;
use varmet::options::table::*;
use varmet::saved_state::{SavedState, Sink, Size};
use varmet::solver::driver::{Driver, Phase, Policy};
use varmet::structure::{Kind, Structure};

/// Beyond so many pairs, more gain little.
const ENOUGH_PAIRS: usize = 8;

const LARGEST_STEP: f64 = 1e20;

pub struct Engine {
    pub solve: Solve,
    pub flags: Flags,
    pub position: Position,
    /// Whether the start was really warm. Only the first call knows.
    pub has_earlier_history: bool,
    /// `None` for the original method.
    auto: Option<Recipe>,
    runner: PassRunner,
}

/// All that the driver of `auto` is built from.
#[derive(Clone, PartialEq)]
struct Recipe {
    n: usize,
    memory: usize,
    request: Request,
}

thread_local! {
    /// Saves building `auto` at every call. Its state is always overwritten from the caller's arrays.
    static CACHED: Cell<Option<Engine>> = const { Cell::new(None) };
}

pub fn no_memory() -> Ending {
    Ending::refusal("There is not enough memory.")
}

fn damaged() -> Ending {
    Ending::refusal("iz or dz has been changed during the solve, or comes from another release of varmet.")
}

impl Recipe {
    fn build(&self) -> Result<Solve, Ending> {
        self.request.build(self.memory, Shape { n: self.n, ..Shape::default() }, true).ok_or_else(no_memory)
    }

    /// The one with the most pairs whose vectors and state fit in the prefix of `dz`.
    fn largest(sizes: Sizes, request: &Request) -> Option<Self> {
        let memories = (1..=sizes.m.min(MEMORY_LIMIT as usize)).rev();
        memories.map(|memory| Self { n: sizes.n, memory, request: request.with_memory_up_to(memory) }).find(
            |recipe| {
                let Ok(solve) = recipe.build() else { return false };
                let mut size = Size::of(&Position::default());
                recipe.store(&solve, &mut size);
                let layout = solve.driver.method().layout();
                own_length(layout, sizes.n) + length(recipe.request.with_growth(size, sizes.n))
                    <= sizes.prefix()
            },
        )
    }

    /// With a tiny n the state takes the room of most of the `m` pairs, and the original method does better with them all.
    fn is_starved(&self, m: usize) -> bool {
        self.memory < m.div_ceil(2).min(ENOUGH_PAIRS)
    }

    fn store(&self, solve: &Solve, sink: &mut dyn Sink) {
        self.request.store(sink);
        signature(solve).store(sink);
        solve.store(sink);
    }
}

impl Engine {
    fn new(mut solve: Solve, auto: Option<Recipe>, n: usize) -> Result<Self, Ending> {
        solve.driver.method_mut().reserve().map_err(|_| no_memory())?;
        let request = auto.as_ref().map(|recipe| recipe.request.clone()).unwrap_or_default();
        let runner = request.runner(n, solve.driver.method().layout()).ok_or_else(no_memory)?;
        let (flags, position) = Default::default();
        Ok(Self { solve, flags, position, has_earlier_history: false, auto, runner })
    }

    fn original(arguments: &Arguments, slots: Slots) -> Result<Self, Ending> {
        let Arguments { product, sizes, df1, .. } = *arguments;
        let method = TwoLoop::new(product, slots, sizes.scaling == Scaling::Diagonal, df1);
        let policy = Policy { max_multiple: LARGEST_STEP, x_may_be_rewritten: true, ..Policy::CLASSIC };
        Self::new(Solve::new(Driver::new(Box::new(method), Box::new(Search::new()), policy)), None, sizes.n)
    }

    /// For a new solve, with the history in the arrays if the start is warm.
    pub fn start(arguments: &Arguments, workspace: &mut Workspace) -> Result<Self, Ending> {
        let Arguments { product, sizes, warm, .. } = *arguments;
        let slots = Slots::from_indices(sizes.m, *workspace.indices).filter(|_| warm);
        if warm
            && !(workspace.has_header() && (slots.is_some() || Self::auto_memory(sizes, workspace).is_some()))
        {
            return Err(Ending::refusal("iz is not from a solve with this n, imode(1) and ndz; start cold."));
        }

        // Every rank makes these calls, whatever its environment holds.
        let environment = Environment::read(ROUTINE, sizes.n);
        let wants_auto = environment.as_ref().is_ok_and(|it| it.choice == Choice::Auto);
        let euclidean = product.classify(workspace.scratch(), wants_auto);
        let recipe = environment.map_err(Ending::from).and_then(|it| Self::choose(it, sizes, euclidean));
        let needed = length(Size::of(&Position::default())) + length(Size::of(&Search::new()));
        let cramped = product.on_any_rank(workspace.room() < needed, workspace.scratch()[0]);
        let refused = product.on_any_rank(recipe.is_err(), workspace.scratch()[0]);
        let recipe = recipe?;
        if refused {
            return Err(Ending::refusal("Another rank cannot follow its variables of the environment."));
        }

        let earlier = match &recipe {
            Some(recipe) if warm => {
                Self::take_out_auto(sizes, workspace).ok().filter(|it| it.auto.as_ref() == Some(recipe))
            }
            _ => slots.map(|slots| Self::original(arguments, slots)).transpose()?,
        };
        if warm && earlier.is_none() {
            warn("dz holds the history of another method, or of other options, so this start is cold.");
        }
        let mut engine = match (earlier, recipe) {
            (Some(engine), _) => Self { has_earlier_history: true, ..engine },
            (None, Some(recipe)) => {
                Self::new(recipe.build()?, Some(recipe), sizes.n)?.with_new_history(workspace, 0.0)
            }
            (None, None) => {
                Self::original(arguments, Slots::empty(sizes.m))?.with_new_history(workspace, 1.0)
            }
        };
        let runs_auto = engine.auto.is_some();
        let in_coordinates = runs_auto && euclidean == Euclidean::InCoordinates;
        engine.flags = Flags { runs_auto, in_coordinates, keeps_search: !cramped, ..Flags::default() };
        engine.expect_decrease(arguments.df1);
        workspace.clear_mark();
        Ok(engine)
    }

    /// What the environment asks for, as far as the product and the room allow; `None` for the original method.
    fn choose(
        mut environment: Environment,
        sizes: Sizes,
        euclidean: Euclidean,
    ) -> Result<Option<Recipe>, Ending> {
        while environment.choice == Choice::Auto {
            let request = &environment.request;
            let obstacle = match euclidean {
                Euclidean::InCoordinates | Euclidean::Nowhere if request.structure != Structure::None => {
                    "prosca is not the dot product of this process's variables"
                }
                Euclidean::Nowhere => {
                    "prosca sums over MPI ranks, or is not the dot product and ctonb and ctcab are no orthonormal basis for it"
                }
                _ => match Recipe::largest(sizes, request) {
                    Some(recipe) if recipe.is_starved(sizes.m) && *request == Request::default() => {
                        "dz is too short for the state of auto beside half of the pairs"
                    }
                    Some(recipe) => return Self::admit(recipe, &environment, euclidean).map(Some),
                    None => "dz is too short",
                },
            };
            environment.give_way(obstacle)?;
            if environment.choice == Choice::Original {
                warn(&format!(
                    "VARMET_METHOD=auto cannot be used, and the original method runs: {obstacle}."
                ));
            }
        }
        Ok(None)
    }

    /// Refuses options that the recipe would not follow.
    fn admit(recipe: Recipe, environment: &Environment, euclidean: Euclidean) -> Result<Recipe, Ending> {
        environment.require_memory_within(recipe.memory)?;
        let of_single_variables = [&MAX_STEP, &INITIAL_STEP, &GRADIENT_TOLERANCE, &L1_WEIGHT];
        match recipe.request.first_in_use(&of_single_variables).filter(|_| euclidean != Euclidean::AsGiven) {
            Some(name) => Err(Environment::refuse_options(&format!(
                "{name} is about single variables, and auto works in the orthonormal basis of prosca"
            ))
            .into()),
            None => Ok(Recipe { memory: recipe.request.count(&MEMORY).unwrap_or(recipe.memory), ..recipe }),
        }
    }

    fn with_new_history(self, workspace: &mut Workspace, diagonal_entry: f64) -> Self {
        let mut extra = workspace.vectors(self.solve.driver.method().layout()).extra;
        (0..extra.view().width()).for_each(|j| extra.column_mut(j).fill(diagonal_entry));
        self
    }

    fn expect_decrease(&mut self, df1: f64) {
        if self.auto.as_ref().is_some_and(|recipe| recipe.request.value(&EXPECTED_DECREASE).is_none()) {
            self.solve.driver.set_policy(Policy { expected_decrease: df1, ..self.solve.driver.policy() });
        }
    }

    /// The solve under way, as it was left.
    pub fn resume(
        arguments: &mut Arguments,
        workspace: &mut Workspace,
        flags: Flags,
    ) -> Result<Self, Ending> {
        let mut engine = match flags.runs_auto {
            true => Self::take_out_auto(arguments.sizes, workspace)?,
            false => Self::take_out_original(arguments, workspace, flags)?,
        };
        engine.flags = flags;
        engine.expect_decrease(arguments.df1);
        Ok(engine)
    }

    /// `auto` leaves minus its memory in `iz(4)`.
    fn auto_memory(sizes: Sizes, workspace: &Workspace) -> Option<usize> {
        solve::memory(workspace.indices[0].saturating_neg()).filter(|&memory| memory <= sizes.m)
    }

    fn take_out_auto(sizes: Sizes, workspace: &mut Workspace) -> Result<Self, Ending> {
        let memory = Self::auto_memory(sizes, workspace).ok_or_else(damaged)?;
        let (mut state, mut position, mut kept_signature) =
            (workspace.packed(Idle::Prefix), Position::default(), 0);
        position.restore(&mut state);
        let request = Request::restore(&mut state, sizes.n).ok_or_else(damaged)?;
        let recipe = Recipe { n: sizes.n, memory, request };
        let cached =
            CACHED.try_with(Cell::take).ok().flatten().filter(|it| it.auto.as_ref() == Some(&recipe));
        let mut engine = cached.map_or_else(|| Self::new(recipe.build()?, Some(recipe), sizes.n), Ok)?;
        usize::restore(&mut kept_signature, &mut state);
        engine.solve.restore(&mut state);
        let is_sound = state.is_sound() && kept_signature == signature(&engine.solve);
        is_sound.then_some(Self { position, ..engine }).ok_or_else(damaged)
    }

    /// The driver's own state is not kept, but follows from the position and the vectors.
    fn take_out_original(
        arguments: &mut Arguments,
        workspace: &mut Workspace,
        flags: Flags,
    ) -> Result<Self, Ending> {
        let slots = Slots::from_indices(arguments.sizes.m, *workspace.indices).ok_or_else(damaged)?;
        let (mut engine, mut search) = (Self { flags, ..Self::original(arguments, slots)? }, Search::new());
        let mut state = engine.room(workspace);
        engine.position.restore(&mut state);
        if flags.keeps_search {
            search.restore(&mut state);
        }
        if !state.is_sound() {
            return Err(damaged());
        }

        let Position { f, step, .. } = engine.position;
        let (solve, mut vectors) = engine.parts(workspace);
        if flags.at_free_call {
            solve.driver.start(&mut vectors, arguments.x);
            let phase = solve.step(&mut vectors, arguments.x, f, arguments.g);
            return if phase == Phase::Iterate { Ok(engine) } else { Err(damaged()) };
        }
        solve.driver.restore_search(f, arguments.product.of(vectors.whole.g, vectors.whole.d), step);
        match engine.search() {
            Some(restored) if flags.keeps_search => *restored = search,
            Some(restored) if flags.has_bracket => restored.backtrack(),
            _ => {}
        }
        Ok(engine)
    }

    /// Leaves the solve in the arrays, for the call that will have this `niter`.
    pub fn suspend(mut self, workspace: &mut Workspace, sizes: Sizes, niter: i32) {
        let driver = &self.solve.driver;
        (self.position.f, self.position.step) = (driver.iterate().f, driver.search().step);
        self.flags.has_bracket = self.search().is_some_and(|search| search.has_bracket());
        self.put_back(workspace);
        workspace.set_mark(self.flags.mark(sizes, niter));
        if self.auto.is_some() {
            _ = CACHED.try_with(|cached| cached.set(Some(self)));
        }
    }

    /// Leaves what a warm restart needs.
    pub fn end(mut self, workspace: &mut Workspace) {
        *workspace.indices = self.indices();
        if self.auto.is_some() {
            self.put_back(workspace);
        }
        workspace.clear_mark();
    }

    fn put_back(&mut self, workspace: &mut Workspace) {
        *workspace.indices = self.indices();
        let (mut state, keeps_search) = (self.room(workspace), self.flags.keeps_search);
        self.position.store(&mut state);
        match &self.auto {
            Some(recipe) => recipe.store(&self.solve, &mut state),
            None => self.search().filter(|_| keeps_search).iter().for_each(|search| search.store(&mut state)),
        }
        assert!(state.is_sound(), "the state was measured at the start");
    }

    fn indices(&mut self) -> [i32; 2] {
        self.slots().map_or([-(self.memory() as i32), 0], Slots::indices)
    }

    fn room<'w>(&mut self, workspace: &'w mut Workspace) -> PackedState<'w> {
        workspace.packed(match self.slots() {
            None => Idle::Prefix,
            Some(_) if self.flags.at_free_call => Idle::GradientAndDirection,
            Some(slots) => Idle::NextPair(slots),
        })
    }

    fn slots(&mut self) -> Option<Slots> {
        self.solve.driver.method_as::<TwoLoop>().map(|method| method.slots)
    }

    fn search(&mut self) -> Option<&mut Search> {
        self.solve.driver.line_search_as()
    }

    pub fn report(&self, n: usize) -> Report {
        let auto = self.auto.as_ref().map(|recipe| (Choice::Auto, recipe.request.structure.kind()));
        let (choice, structure) = auto.unwrap_or((Choice::Original, Kind::None));
        Report { routine: ROUTINE, n, choice, structure }
    }

    pub fn report_start(&self, x: &[f64]) {
        let request = self.auto.as_ref().map(|recipe| recipe.request.clone()).unwrap_or_default();
        request.compare_with(x);
        self.report(x.len()).start(&request);
    }

    /// The pairs that it keeps.
    pub fn memory(&self) -> usize {
        self.auto.as_ref().map_or(self.solve.driver.method().layout().history / 2, |recipe| recipe.memory)
    }

    pub fn parts<'a>(&'a mut self, workspace: &'a mut Workspace) -> (&'a mut Solve, BlockedVectors<'a>) {
        let whole = workspace.vectors(self.solve.driver.method().layout());
        (&mut self.solve, BlockedVectors::new(whole, &mut self.runner, None))
    }
}
