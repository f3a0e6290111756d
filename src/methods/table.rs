//! The table of methods: a row gives a name, the options that it takes, and how it is built.

use super::auto::{Auto, Ingredients};
use super::lbfgs::{Lbfgs, Rules};
use super::lbfgsb::{Lbfgsb, Start};
use super::{Method, Setup};
use crate::error::{Result, refuse};
use crate::line_search::{Backtracking, Conditions, Curvature, Form, LineSearch, MoreThuente, Wolfe};
use crate::options::table::*;
use crate::options::{Options, Spec, Value, nearest, same_name};

pub struct Entry {
    pub name: &'static str,
    /// Its options beside the general ones.
    pub options: &'static [&'static [&'static Spec]],
    /// Where its defaults differ from those of the table of options.
    pub defaults: &'static [(&'static Spec, Value<'static>)],
    pub takes_bounds: bool,
    pub takes_diagonal: bool,
    /// Whether sums and maxima are all that it needs of the vectors, so that they can be spread over ranks.
    pub distributes: bool,
    /// Refuses what its options, taken together, do not allow; the flag says whether there are other ranks.
    pub check: fn(&Options, bool) -> Result<()>,
    pub method: fn(Setup) -> Box<dyn Method>,
    pub search: fn(&Options) -> Box<dyn LineSearch>,
}

/// An unconstrained method with a choice of Wolfe searches: what most rows are.
pub const USUAL: Entry = Entry {
    name: "",
    options: &[&[&LINE_SEARCH], WOLFE],
    defaults: &[],
    takes_bounds: false,
    takes_diagonal: false,
    distributes: true,
    check: |_, _| Ok(()),
    method: lbfgs,
    search: chosen_search,
};

pub struct Methods;
pub static METHODS: Methods = Methods;
impl Methods {
    pub fn iter(&self) -> impl Iterator<Item = &'static Entry> + use<> {
        use super::*;
        [
            CORE,
            owlqn::ENTRIES,
            variable_metric::ENTRIES,
            conjugate::ENTRIES,
            lmsd::ENTRIES,
            reduced_hessian::ENTRIES,
        ]
        .into_iter()
        .flatten()
    }
}

static CORE: &[Entry] = &[
    Entry {
        name: "auto",
        options: &[
            &[
                &LEARNED_DIAGONAL,
                &FULL_BASE,
                &CONJUGATE_PAIRS,
                &BIGGS_FACTOR,
                &FIRST_STEP_FROM_F,
                &PATIENT_RESTARTS,
                &KEEP_OVERSHOOT,
            ],
            WOLFE,
        ],
        takes_bounds: true,
        takes_diagonal: true,
        method: auto,
        search: projected_search,
        ..USUAL
    },
    Entry {
        name: "lbfgs",
        options: &[&[&LINE_SEARCH, &GENERAL_PRECONDITIONER], WOLFE],
        takes_diagonal: true,
        ..USUAL
    },
    // The Cauchy search visits the breakpoints of all variables in order.
    Entry { name: "lbfgsb", takes_bounds: true, distributes: false, method: lbfgsb, ..USUAL },
];

fn auto(Setup { options, shape }: Setup) -> Box<dyn Method> {
    let ingredients = Ingredients {
        learned_diagonal: options.is_on(&LEARNED_DIAGONAL),
        full_base: options.is_on(&FULL_BASE),
        conjugate_pairs: options.is_on(&CONJUGATE_PAIRS),
        biggs_factor: options.is_on(&BIGGS_FACTOR),
        first_step_from_f: options.is_on(&FIRST_STEP_FROM_F),
        patient_restarts: options.is_on(&PATIENT_RESTARTS),
    };
    Box::new(Auto::new(options.count(&MEMORY), ingredients, shape))
}

fn lbfgs(setup: Setup) -> Box<dyn Method> {
    let rules = Rules { asks_caller: setup.options.is_on(&GENERAL_PRECONDITIONER), ..Rules::default() };
    Box::new(Lbfgs::new(setup.options.count(&MEMORY), rules))
}

/// Without bounds the Cauchy point changes nothing, and L-BFGS-B is L-BFGS.
fn lbfgsb(setup: Setup) -> Box<dyn Method> {
    match setup.shape.bounded {
        true => Box::new(Lbfgsb::new(setup.options.count(&MEMORY), Start::Guarded)),
        false => lbfgs(setup),
    }
}

pub fn conditions(options: &Options) -> Conditions {
    Conditions {
        decrease: options.real(&SUFFICIENT_DECREASE),
        curvature: options.real(&CURVATURE),
        max_trials: options.count(&MAX_TRIALS),
    }
}

fn projected_search(options: &Options) -> Box<dyn LineSearch> {
    let curvature = if options.is_on(&KEEP_OVERSHOOT) { Curvature::Weak } else { Curvature::Quasi };
    Box::new(Wolfe::new(conditions(options), curvature))
}

pub fn chosen_search(options: &Options) -> Box<dyn LineSearch> {
    let conditions = conditions(options);
    match options.word(&LINE_SEARCH) {
        "more-thuente" => Box::new(MoreThuente::new(conditions, Form::Guarded, 1e-6)),
        "weak-wolfe" => Box::new(Wolfe::new(conditions, Curvature::Weak)),
        "quasi-wolfe" => Box::new(Wolfe::new(conditions, Curvature::Quasi)),
        "backtracking" => Box::new(Backtracking::new(conditions)),
        other => unreachable!("{other} is not in the table of options"),
    }
}

impl Entry {
    pub fn named(name: &str) -> Result<&'static Self> {
        METHODS.iter().find(|entry| same_name(entry.name, name)).map_or_else(
            || {
                let hint = nearest(name, METHODS.iter().map(|entry| entry.name));
                refuse!(UnknownName, "There is no method \"{}\"; the nearest name is {hint}.", name.trim())
            },
            Ok,
        )
    }

    pub fn default_options(&self) -> Options {
        Options::new(self.name, self.options, self.defaults)
    }

    /// Refuses `feature` unless this method `offers` it, and names those that do.
    pub fn require(&self, feature: &str, offers: fn(&Self) -> bool) -> Result<()> {
        if offers(self) {
            return Ok(());
        }
        let able: Vec<_> = METHODS.iter().filter(|entry| offers(entry)).map(|entry| entry.name).collect();
        refuse!(
            Unsupported,
            "The method {} cannot take {feature}; these can: {}.",
            self.name,
            able.join(", ")
        )
    }
}
