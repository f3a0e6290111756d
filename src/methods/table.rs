//! The table of methods: a row gives a name, the options that it takes, and how it is built.

use super::lbfgs::choices;
use super::lbfgsb::{Lbfgsb, Start};
use super::{Method, Setup, Shape, conjugate, lmsd, reduced_hessian, variable_metric};
use crate::error::{Result, refuse};
use crate::line_search::{Backtracking, Conditions, Curvature, Form, LineSearch, MoreThuente, Wolfe};
use crate::options::table::*;
use crate::options::{Options, Spec, Value, nearest, same_name};
use crate::structure::Kind;

pub struct Entry {
    pub name: &'static str,
    /// Its options beside the general ones.
    pub options: &'static [&'static [&'static Spec]],
    /// Where its defaults differ from those of the table of options.
    pub defaults: &'static [(&'static Spec, Value<'static>)],
    pub takes_bounds: bool,
    pub takes_diagonal: bool,
    pub takes_structure: bool,
    /// Whether sums and maxima are all that it needs of the vectors, so that they can be spread over ranks.
    pub distributes: bool,
    /// Chooses the unset options that depend on the problem, or on other options.
    pub choose_defaults: fn(&mut Options, Shape),
    /// Refuses what its options and the problem, taken together, do not allow.
    pub check: fn(&Options, Shape) -> Result<()>,
    pub method: fn(Setup) -> Box<dyn Method>,
    pub search: fn(&Options) -> Box<dyn LineSearch>,
}

/// An unconstrained method with a choice of Wolfe searches: what most rows are.
const USUAL: Entry = Entry {
    name: "",
    options: &[&[&LINE_SEARCH], WOLFE],
    defaults: &[],
    takes_bounds: false,
    takes_diagonal: false,
    takes_structure: false,
    distributes: true,
    choose_defaults: |_, _| {},
    check: |_, _| Ok(()),
    method: choices::build,
    search: chosen_search,
};

/// The L-BFGS iteration with a choice of its parts.
const LBFGS: Entry = Entry {
    options: &[&[&LINE_SEARCH, &GENERAL_PRECONDITIONER, &HISTORY_PRECISION], WOLFE, L1],
    takes_diagonal: true,
    choose_defaults: choices::choose_defaults,
    check: choices::check,
    ..USUAL
};

/// Conjugate gradients need a step near the minimum of its line.
const ACCURATE: Entry = Entry {
    defaults: &[(&LINE_SEARCH, Value::Text("more-thuente")), (&CURVATURE, Value::Real(0.1))],
    ..USUAL
};

/// The default `gradient_tolerance` for a caller in single precision.
const SINGLE_TOLERANCE: f64 = 1e-3;

/// Enough halvings to shorten a step by 1e30.
const HALVINGS: (&Spec, Value) = (&MAX_TRIALS, Value::Int(100));

const AUTO: Entry = Entry {
    name: "auto",
    options: &[
        INGREDIENTS,
        &[&GENERAL_PRECONDITIONER, &HISTORY_PRECISION, &STRUCTURE, &CURVED_STEPS, &PERIODIC_AXES],
        WOLFE,
        L1,
    ],
    takes_bounds: true,
    takes_structure: true,
    choose_defaults: choices::choose_auto_defaults,
    search: auto_search,
    ..LBFGS
};

/// `auto` as a relaxation has it. It cannot be asked for by name.
pub static RELAXATION: Entry =
    Entry { options: &[INGREDIENTS, &[&HISTORY_PRECISION, &CURVED_STEPS], WOLFE, &OF_RELAXATIONS], ..AUTO };

pub static METHODS: &[Entry] = &[
    AUTO,
    Entry { name: "lbfgs", ..LBFGS },
    // The Cauchy search visits the breakpoints of all variables in order.
    Entry { name: "lbfgsb", takes_bounds: true, distributes: false, method: lbfgsb, ..USUAL },
    Entry {
        name: "owlqn",
        defaults: &[(&LINE_SEARCH, Value::Text("weak-wolfe"))],
        takes_bounds: true,
        ..LBFGS
    },
    Entry { name: "lbfgs-two-loop", method: variable_metric::two_loop, ..USUAL },
    Entry { name: "lbfgs-compact", method: variable_metric::compact_bfgs, ..USUAL },
    Entry {
        name: "broyden",
        options: &[&[&LINE_SEARCH, &ETA], WOLFE],
        method: variable_metric::broyden,
        ..USUAL
    },
    Entry {
        name: "lbfgs-biggs",
        options: &[&[&LINE_SEARCH, &PLACEMENT, &INITIAL_SCALING], WOLFE],
        method: variable_metric::biggs,
        ..USUAL
    },
    Entry {
        name: "mbfgs",
        options: &[&[&LINE_SEARCH, &PLACEMENT, &EXPONENT], WOLFE],
        method: variable_metric::mbfgs,
        ..USUAL
    },
    Entry { name: "mmsr1", method: variable_metric::memoryless_sr1, ..USUAL },
    Entry { name: "mmbfgs", method: variable_metric::memoryless_bfgs, ..USUAL },
    Entry { name: "cg", method: conjugate::dai_kou, ..ACCURATE },
    Entry {
        name: "frscg",
        options: &[&[&LINE_SEARCH, &POWELL_RESTART], WOLFE],
        method: conjugate::fletcher_reeves,
        ..ACCURATE
    },
    Entry {
        name: "lmsd",
        options: &[&[&LMSD_VARIANT, &SUFFICIENT_DECREASE, &MAX_TRIALS, &LAZY_GRADIENT]],
        defaults: &[HALVINGS],
        check: |options, shape| lmsd::check_sweeps(options.word(&LMSD_VARIANT), shape),
        method: |setup| lmsd::sweeps(setup, &LMSD_VARIANT, false),
        search: lmsd::halving,
        ..USUAL
    },
    Entry {
        name: "lmsd-quadratic",
        options: &[&[&LMSD_QUADRATIC_VARIANT, &MAX_TRIALS, &LAZY_GRADIENT]],
        check: |options, shape| lmsd::check_sweeps(options.word(&LMSD_QUADRATIC_VARIANT), shape),
        method: |setup| lmsd::sweeps(setup, &LMSD_QUADRATIC_VARIANT, true),
        search: lmsd::cauchy,
        ..USUAL
    },
    Entry {
        name: "abbmin",
        options: &[&[&ABBMIN_VARIANT, &SUFFICIENT_DECREASE, &MAX_TRIALS, &LAZY_GRADIENT]],
        defaults: &[HALVINGS],
        check: lmsd::check_abbmin,
        method: lmsd::abbmin,
        search: lmsd::abbmin_search,
        ..USUAL
    },
    Entry {
        name: "rh",
        options: &[&[&LINE_SEARCH, &REINITIALIZATION, &LINGERING, &MAX_BASIS], WOLFE],
        method: reduced_hessian::full,
        ..USUAL
    },
    Entry {
        name: "lrh",
        options: &[&[&LINE_SEARCH, &REINITIALIZATION, &BASIS], WOLFE],
        method: reduced_hessian::limited,
        ..USUAL
    },
    Entry {
        name: "lrhb",
        options: &[&[&REINITIALIZATION], WOLFE],
        takes_bounds: true,
        method: reduced_hessian::limited,
        ..USUAL
    },
];

/// Without bounds the Cauchy point changes nothing, and L-BFGS-B is L-BFGS.
fn lbfgsb(setup: Setup) -> Box<dyn Method> {
    match setup.shape.bounded {
        true => Box::new(Lbfgsb::new(setup.options.count(&MEMORY), Start::Guarded)),
        false => choices::build(setup),
    }
}

/// `auto` has no option for its search.
fn auto_search(options: &Options) -> Box<dyn LineSearch> {
    named_search(options, if choices::has_l1_term(options) { "weak-wolfe" } else { "quasi-wolfe" })
}

fn chosen_search(options: &Options) -> Box<dyn LineSearch> {
    named_search(options, options.word(&LINE_SEARCH))
}

fn named_search(options: &Options, name: &str) -> Box<dyn LineSearch> {
    let conditions = Conditions {
        c1: options.real(&SUFFICIENT_DECREASE),
        c2: options.real(&CURVATURE),
        max_trials: options.count(&MAX_TRIALS),
    };
    match name {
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

    /// Chooses afresh the options that the caller has left unset.
    pub fn complete(&self, options: &mut Options, shape: Shape) {
        options.forget_choices();
        if shape.single {
            options.choose(&HISTORY_PRECISION, "single".into());
            options.choose(&GRADIENT_TOLERANCE, SINGLE_TOLERANCE.into());
        }
        (self.choose_defaults)(options, shape);
    }

    pub fn require_structure(&self, kind: Kind) -> Result<()> {
        if kind == Kind::None { Ok(()) } else { self.require(kind.name(), |entry| entry.takes_structure) }
    }

    /// Refuses `feature` unless this method `offers` it, and names those that do.
    pub fn require(&self, feature: &str, offers: fn(&Self) -> bool) -> Result<()> {
        if offers(self) {
            return Ok(());
        }
        let able = METHODS.iter().filter(|entry| offers(entry)).map(|entry| entry.name);
        refuse!(
            Unsupported,
            "The method {} cannot take {feature}; these can: {}.",
            self.name,
            able.collect::<Vec<_>>().join(", ")
        )
    }
}
