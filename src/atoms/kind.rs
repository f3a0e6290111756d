//! Atoms as a kind of variable: the call that describes them, and what goes with them.

use super::hessian::ModelHessian;
use super::text::{self, TypedAtoms};
use super::{Atoms, misfit, recognition, saved};
use crate::Solver;
use crate::error::{Result, refuse};
use crate::methods::lbfgs::choices::{MODEL_PAIRS, has_l1_term};
use crate::methods::lbfgs::initial::Candidate;
use crate::methods::{Setup, Shape};
use crate::options::table::*;
use crate::options::{Options, Spec};
use crate::saved_state::{Sink, Source};
use crate::structure::{Description, Evidence, Structure};

impl Solver {
    /// Says that the first variables are the positions of `atoms`. `auto` then starts from a model of their Hessian,
    /// takes steps that turn with the bonds, and moves no atom by much more than an angstrom at a time unless it is in
    /// free flight.
    ///
    /// Any further variables are treated as usual. Equal bounds freeze an atom. The vectors cannot be spread over
    /// ranks, but every rank may solve for all the atoms.
    pub fn set_atoms(&mut self, atoms: Atoms) -> Result<()> {
        self.describe(self.checked_atoms(atoms))
    }

    pub(crate) fn checked_atoms(&self, atoms: Atoms) -> Result<Structure> {
        Atoms::check_whole(self.is_distributed())?;
        atoms.check(self.n()).map(|()| Structure::Atoms(atoms))
    }
}

impl Description for Atoms {
    const NAME: &str = "atoms";
    const VARIABLE: &str = "VARMET_ATOMS";
    const CALL: &str = "set_atoms";
    const OPTIONS: &[&Spec] = &[&CURVED_STEPS];

    fn parse(text: &str, n: usize) -> Result<Self> {
        TypedAtoms::read(text)?.fit(n)
    }

    fn check_text(text: &str) -> Result<()> {
        TypedAtoms::read(text).map(drop)
    }

    fn summary(&self, _: usize) -> String {
        text::summary(self)
    }

    fn left_over(&self, n: usize) -> usize {
        n - 3 * self.count
    }

    fn doubt(&self, x: &[f64]) -> Option<String> {
        misfit::misfit(self, x)
    }

    fn recognise(evidence: &Evidence) -> Option<Self> {
        let is_fixed = |i: usize| matches!(evidence.bounds.at(i), (lower, upper) if lower >= upper);
        (evidence.iteration == 0 && !evidence.shape.distributed)
            .then(|| recognition::find(evidence.x, evidence.g, is_fixed))?
    }

    fn store(&self, sink: &mut dyn Sink) {
        saved::store(self, sink);
    }

    fn restore(source: &mut dyn Source, n: usize) -> Result<Self> {
        saved::restore(source, n)
    }

    fn choose_defaults(options: &mut Options) {
        options.choose(&MEMORY, options.count(&MEMORY).max(MODEL_PAIRS).into());
    }

    fn check_options(options: &Options, shape: Shape) -> Result<()> {
        Self::check_whole(shape.distributed)?;
        match () {
            () if shape.diagonal => {
                refuse!(BadArgument, "The solver has atoms and a diagonal preconditioner; give one.")
            }
            () if has_l1_term(options) => refuse!(Unsupported, "With atoms there can be no L1 term."),
            () => Ok(()),
        }
    }

    fn candidate(own: Option<&Self>, setup: Setup) -> Option<Box<dyn Candidate>> {
        Some(Box::new(ModelHessian::new(own?.clone(), setup.shape.n, setup.options.is_on(&CURVED_STEPS))))
    }
}
