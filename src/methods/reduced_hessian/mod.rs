//! Reduced-Hessian methods (Gill, Ferry and Wong 2018).
//!
//! BFGS from a multiple of the identity learns curvature only in the span of its gradients. These methods
//! keep a basis of that span, or of its newest part, and run BFGS in its coordinates ([`model`]). The basis
//! is stored orthonormal ([`explicit`]) or as the search directions themselves ([`implicit`]).

mod explicit;
mod implicit;
mod model;
mod passes;
mod rebase;
mod slots;
#[cfg(test)]
mod tests;

use super::table::{Entry, USUAL};
use super::{Method, Setup};
use crate::options::table::{LINE_SEARCH, MEMORY, WOLFE};
use crate::options::{Range, Spec, Value};
use explicit::Explicit;
use implicit::Implicit;
use model::Reinitialization;

pub static REINITIALIZATION: Spec = Spec {
    name: "reinitialization",
    range: Range::Choice(&["yy", "ss", "off"]),
    default: Value::Text("yy"),
    live: false,
    meaning: "The curvature assumed outside the basis: y'y / y's or y's / s's of the last step, or 1.",
};

pub static LINGERING: Spec = Spec {
    name: "lingering",
    range: Range::Switch,
    default: Value::Int(1),
    live: false,
    meaning: "Stay in the span of the earlier steps while it offers most of the predicted decrease.",
};

pub static MAX_BASIS: Spec = Spec {
    name: "max_basis",
    range: Range::Int(2, 2000),
    default: Value::Int(200),
    live: false,
    meaning: "The most vectors in the basis. Beyond it the basis shrinks to the last `memory` steps and the \
              gradient.",
};

pub static BASIS: Spec = Spec {
    name: "basis",
    range: Range::Choice(&["implicit", "explicit"]),
    default: Value::Text("implicit"),
    live: false,
    meaning: "Whether the search directions are stored, or an orthonormal basis of them, at more work.",
};

pub static ENTRIES: &[Entry] = &[
    Entry {
        name: "rh",
        options: &[&[&LINE_SEARCH, &REINITIALIZATION, &LINGERING, &MAX_BASIS], WOLFE],
        method: full,
        ..USUAL
    },
    Entry {
        name: "lrh",
        options: &[&[&LINE_SEARCH, &REINITIALIZATION, &BASIS], WOLFE],
        method: limited,
        ..USUAL
    },
    Entry {
        name: "lrhb",
        options: &[&[&REINITIALIZATION], WOLFE],
        takes_bounds: true,
        method: limited,
        ..USUAL
    },
];

fn reinitialization(setup: Setup) -> Reinitialization {
    match setup.options.word(&REINITIALIZATION) {
        "yy" => Reinitialization::AlongChange,
        "ss" => Reinitialization::AlongStep,
        _ => Reinitialization::Off,
    }
}

fn full(setup: Setup) -> Box<dyn Method> {
    let Setup { options, shape } = setup;
    let cap = options.count(&MAX_BASIS);
    let memory = options.count(&MEMORY).min(cap - 1);
    Box::new(Explicit::new(shape.n, cap, memory, reinitialization(setup), options.is_on(&LINGERING)))
}

/// The explicit form is the full method with a cap that leaves no room to grow.
fn limited(setup: Setup) -> Box<dyn Method> {
    let (memory, rule) = (setup.options.count(&MEMORY), reinitialization(setup));
    match setup.options.word(&BASIS) {
        "explicit" => Box::new(Explicit::new(setup.shape.n, memory + 1, memory, rule, false)),
        _ => Box::new(Implicit::new(setup.shape, memory, rule)),
    }
}
