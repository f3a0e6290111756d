//! Limited-memory steepest descent (Fletcher 2012; Ferrandi and Hochstenbach 2023), and ABBmin.
//!
//! Every step goes along -g. [`Descent`] is that iteration, and a [`Rule`] chooses the lengths.

mod abbmin;
mod audit;
mod descent;
mod history;
mod spectrum;
mod sweeps;

pub use descent::{Descent, Rule};
pub use spectrum::Variant;
pub use sweeps::Sweeps;

use super::table::{Entry, USUAL};
use super::{Method, Setup};
use crate::error::{Result, refuse};
use crate::line_search::cauchy::Cauchy;
use crate::line_search::{Backtracking, Conditions, LineSearch};
use crate::options::Range::Choice;
use crate::options::table::{LAZY_GRADIENT, MAX_TRIALS, MEMORY, SUFFICIENT_DECREASE};
use crate::options::{Options, Spec, Value};
use abbmin::{Abbmin, Form};

pub static LMSD_VARIANT: Spec = Spec {
    name: "variant",
    range: Choice(&["chol", "h-chol", "lya", "lya-qr", "lya-svd", "h-lya", "pert"]),
    default: Value::Text("chol"),
    live: false,
    meaning: "How the steps of a sweep are found from the past gradients.",
};

pub static LMSD_QUADRATIC_VARIANT: Spec = Spec {
    range: Choice(&["g", "g-qr", "g-svd", "hg", "hg-rq", "hy"]),
    default: Value::Text("g"),
    ..LMSD_VARIANT
};

pub static ABBMIN_VARIANT: Spec = Spec {
    range: Choice(&["adaptive", "plain", "quadratic"]),
    default: Value::Text("adaptive"),
    meaning: "`plain` is the published method, `adaptive` does better on hard problems, and \
              `quadratic` has no search and needs a convex quadratic.",
    ..LMSD_VARIANT
};

/// Enough halvings to shorten a step by 1e30.
const HALVINGS: (&Spec, Value) = (&MAX_TRIALS, Value::Int(100));

pub static ENTRIES: &[Entry] = &[
    Entry {
        name: "lmsd",
        options: &[&[&LMSD_VARIANT, &SUFFICIENT_DECREASE, &MAX_TRIALS, &LAZY_GRADIENT]],
        defaults: &[HALVINGS],
        check: |options, distributed| check_sweeps(options.word(&LMSD_VARIANT), distributed),
        method: |setup| sweeps(setup, &LMSD_VARIANT, false),
        search: halving,
        ..USUAL
    },
    Entry {
        name: "lmsd-quadratic",
        options: &[&[&LMSD_QUADRATIC_VARIANT, &MAX_TRIALS, &LAZY_GRADIENT]],
        check: |options, distributed| check_sweeps(options.word(&LMSD_QUADRATIC_VARIANT), distributed),
        method: |setup| sweeps(setup, &LMSD_QUADRATIC_VARIANT, true),
        search: cauchy,
        ..USUAL
    },
    Entry {
        name: "abbmin",
        options: &[&[&ABBMIN_VARIANT, &SUFFICIENT_DECREASE, &MAX_TRIALS, &LAZY_GRADIENT]],
        defaults: &[HALVINGS],
        check: |options, _| check_abbmin(options),
        method: abbmin,
        search: |options| if has_no_search(options) { cauchy(options) } else { halving(options) },
        ..USUAL
    },
];

fn sweeps(Setup { options, .. }: Setup, variant: &Spec, quadratic: bool) -> Box<dyn Method> {
    let rule = Sweeps::new(Variant::named(options.word(variant)), options.count(&MEMORY), quadratic);
    Box::new(Descent::new(rule, quadratic))
}

fn abbmin(Setup { options, .. }: Setup) -> Box<dyn Method> {
    let form = match options.word(&ABBMIN_VARIANT) {
        "adaptive" => Form::Adaptive,
        "plain" => Form::Plain,
        _ => Form::Quadratic,
    };
    Box::new(Descent::new(Abbmin::new(form, options.count(&MEMORY)), form == Form::Quadratic))
}

fn has_no_search(options: &Options) -> bool {
    options.word(&ABBMIN_VARIANT) == "quadratic"
}

fn halving(options: &Options) -> Box<dyn LineSearch> {
    let (decrease, max_trials) = (options.real(&SUFFICIENT_DECREASE), options.count(&MAX_TRIALS));
    Box::new(Backtracking::new(Conditions { decrease, curvature: 1.0, max_trials }))
}

fn cauchy(options: &Options) -> Box<dyn LineSearch> {
    Box::new(Cauchy::new(options.count(&MAX_TRIALS)))
}

fn check_sweeps(variant: &str, distributed: bool) -> Result<()> {
    if distributed && !Variant::named(variant).needs_only_sums() {
        return refuse!(
            Unsupported,
            "The variant {variant} cannot take vectors spread over ranks; those without qr or svd in their \
             names can."
        );
    }
    Ok(())
}

fn check_abbmin(options: &Options) -> Result<()> {
    let idle = [
        (&SUFFICIENT_DECREASE, options.given(&SUFFICIENT_DECREASE)),
        (&LAZY_GRADIENT, options.is_on(&LAZY_GRADIENT)),
    ];
    match idle.into_iter().find(|&(_, set)| set && has_no_search(options)) {
        Some((spec, _)) => {
            refuse!(Unsupported, "The variant quadratic does not use the option {}.", spec.name)
        }
        None => Ok(()),
    }
}
