//! What the environment asks of a solve. It is read at the start, and holds to the end.

use crate::complaint::{self, complain};
use crate::report::Report;
use crate::request::{Request, auto_options};
use crate::solve::Choice;
use varmet::environment::{self, Described, OPTIONAL, OPTIONS, Variable};
use varmet::options::same_name;
use varmet::options::table::MEMORY;
use varmet::structure::Structure;

/// A variable of the environment that cannot be followed. The user has been told.
pub struct BadEnvironment(String);

impl BadEnvironment {
    fn new(sentence: impl ToString) -> Self {
        let sentence = sentence.to_string();
        complain(&sentence);
        Self(sentence)
    }

    pub fn sentence(&self) -> &str {
        &self.0
    }
}

pub struct Environment {
    routine: &'static str,
    pub choice: Choice,
    pub request: Request,
    /// The variable of a description that may yet stand aside.
    optional: Option<&'static Variable>,
}

impl Environment {
    /// For `n` variables. A description or an option selects `auto`.
    pub fn read(routine: &'static str, n: usize) -> Result<Self, BadEnvironment> {
        let environment = Self::read_for_auto(routine, n)?;
        match environment::variable("VARMET_METHOD") {
            None => Ok(environment),
            Some(name) if same_name(&name, "auto") => Ok(Self { choice: Choice::Auto, ..environment }),
            Some(name) => Err(BadEnvironment::new(format!(
                "VARMET_METHOD has the unknown value \"{name}\"; set it to auto, or unset it."
            ))),
        }
    }

    /// All but `VARMET_METHOD`, which a routine with no other method does not read.
    pub fn read_for_auto(routine: &'static str, n: usize) -> Result<Self, BadEnvironment> {
        complaint::forget_changed_variables();
        let described = Described::read(n).map_err(BadEnvironment::new)?;
        let mut options = auto_options();
        environment::set_options(&mut options).map_err(BadEnvironment::new)?;
        let request = Request::new(&options);
        let choice =
            if described.is_some() || request.has_options() { Choice::Auto } else { Choice::Original };
        let mut environment = Self { routine, choice, request, optional: None };
        described.into_iter().for_each(|described| environment.describe(described, n));
        environment.request.check(n).map_err(|cause| BadEnvironment::new(format!("{OPTIONS}: {cause}")))?;
        Ok(environment)
    }

    fn describe(&mut self, Described { variable, is_optional, structure }: Described, n: usize) {
        self.optional = is_optional.then_some(variable);
        let misfit = match structure {
            Ok(structure) => {
                let left_over = structure.left_over(n);
                self.request.structure = structure;
                if 2 * left_over <= n {
                    return;
                }
                let description = self.request.structure.summary(n);
                format!("It is read as {description}, which leaves {left_over} of the {n} variables over.")
            }
            Err(error) => error.to_string(),
        };
        if !self.stand_aside(&misfit) {
            complain(&format!(
                "{}: {misfit} The solve goes on; if that is meant for other solves, add \"{OPTIONAL}\".",
                variable.name
            ));
        }
    }

    /// Drops an optional description, and the options that serve it. False if there is none.
    fn stand_aside(&mut self, cause: &str) -> bool {
        let Some(variable) = self.optional.take() else { return false };
        Report::standing_aside(self.routine, variable.name, cause);
        self.request.drop_description(variable.options);
        true
    }

    /// Gives up what may be given up, for an `obstacle` to the request: an optional description, detection, or else `auto` if no
    /// more than that was asked for.
    pub fn give_way(&mut self, obstacle: &str) -> Result<(), BadEnvironment> {
        if self.drop_a_wish(obstacle) {
            return Ok(());
        }
        match Structure::VARIABLES.iter().find(|it| it.kind == self.request.structure.kind()) {
            Some(variable) => {
                Err(BadEnvironment::new(format!("{} cannot be used: {obstacle}.", variable.name)))
            }
            None => self.give_up_auto(obstacle),
        }
    }

    /// Drops an optional description, or else detection. False if there is neither.
    fn drop_a_wish(&mut self, obstacle: &str) -> bool {
        let cause = format!("{obstacle}.");
        if self.stand_aside(&cause) {
            return true;
        }
        let detects = self.request.drop_detection();
        if detects {
            Report::standing_aside(self.routine, "VARMET_STRUCTURE", &cause);
        }
        detects
    }

    /// Goes back to the original method, unless an option would then have no effect.
    pub fn give_up_auto(&mut self, obstacle: &str) -> Result<(), BadEnvironment> {
        while self.drop_a_wish(obstacle) {}
        if self.request.has_options() {
            return Err(Self::refuse_options(obstacle));
        }
        (self.choice, self.request) = (Choice::Original, Request::default());
        Ok(())
    }

    /// For a caller whose arrays hold `m` pairs.
    pub fn require_memory_within(&self, m: usize) -> Result<(), BadEnvironment> {
        match self.request.count(&MEMORY).filter(|&memory| memory > m) {
            Some(memory) => Err(Self::refuse_options(&format!(
                "memory is {memory}, but the program's arrays hold at most {m} pairs"
            ))),
            None => Ok(()),
        }
    }

    pub fn refuse_options(obstacle: &str) -> BadEnvironment {
        BadEnvironment::new(format!("{OPTIONS}: {obstacle}."))
    }
}
