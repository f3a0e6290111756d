//! The variable metric methods of Lukšan and Vlček 2010, Mohammed 2010, and Modarres, Hassan and
//! Leong 2009.

mod broyden;
mod compact;
mod memoryless;
pub mod scale;
pub mod secant;
mod two_loop;

use super::lbfgs::{Lbfgs, Rules};
use super::table::{Entry, USUAL};
use super::{Method, Setup};
use crate::options::Range::{Choice, Int, NumberOr, Switch};
use crate::options::table::{LINE_SEARCH, MEMORY, WOLFE};
use crate::options::{Spec, Value};
use broyden::{Broyden, Eta};
use compact::{Bfgs, Compact, Middle};
use memoryless::{Memoryless, Update};
use secant::{Factor, Placement, Tau};
use two_loop::TwoLoop;

pub static ETA: Spec = Spec {
    name: "eta",
    range: NumberOr(&["bfgs", "dfp", "sr1", "hoshino", "luksan-spedicato"]),
    default: Value::Text("bfgs"),
    live: false,
    meaning: "The member of the Broyden class: a constant (1 is BFGS, 0 is DFP), or a rule for each pair.",
};

pub static PLACEMENT: Spec = Spec {
    name: "placement",
    range: Choice(&["all", "newest", "shared"]),
    default: Value::Text("all"),
    live: false,
    meaning: "Which pairs carry the factor tau of H y = tau s: each its own, the newest alone, or each that \
              of the newest.",
};

pub static EXPONENT: Spec = Spec {
    name: "exponent",
    range: Int(-2, 2),
    default: Value::Int(-1),
    live: false,
    meaning: "The factor tau is s'y / y'y to this power.",
};

pub static INITIAL_SCALING: Spec = Spec {
    name: "initial_scaling",
    range: Switch,
    default: Value::Int(1),
    live: false,
    meaning: "Whether the updates start from s'y / y'y times the identity, or from the identity itself.",
};

pub static ENTRIES: &[Entry] = &[
    Entry { name: "lbfgs-two-loop", method: |setup| Box::new(TwoLoop::new(memory(setup))), ..USUAL },
    Entry { name: "lbfgs-compact", method: |setup| compact(memory(setup), Bfgs), ..USUAL },
    Entry { name: "broyden", options: &[&[&LINE_SEARCH, &ETA], WOLFE], method: broyden, ..USUAL },
    Entry {
        name: "lbfgs-biggs",
        options: &[&[&LINE_SEARCH, &PLACEMENT, &INITIAL_SCALING], WOLFE],
        method: |setup| with_factor(setup, Factor::Biggs, setup.options.is_on(&INITIAL_SCALING)),
        ..USUAL
    },
    Entry {
        name: "mbfgs",
        options: &[&[&LINE_SEARCH, &PLACEMENT, &EXPONENT], WOLFE],
        method: |setup| with_factor(setup, Factor::Power(setup.options.real(&EXPONENT) as i32), false),
        ..USUAL
    },
    Entry { name: "mmsr1", method: |_| compact(1, Memoryless::new(Update::Sr1)), ..USUAL },
    Entry { name: "mmbfgs", method: |_| compact(1, Memoryless::new(Update::Bfgs)), ..USUAL },
];

fn memory(setup: Setup) -> usize {
    setup.options.count(&MEMORY)
}

fn compact(memory: usize, middle: impl Middle) -> Box<dyn Method> {
    Box::new(Compact::new(memory, Box::new(middle)))
}

fn broyden(setup: Setup) -> Box<dyn Method> {
    let eta = match setup.options.value(&ETA) {
        Value::Text("bfgs") => Eta::Constant(1.0),
        Value::Text("dfp") => Eta::Constant(0.0),
        Value::Text("sr1") => Eta::RankOne,
        Value::Text("hoshino") => Eta::Hoshino,
        Value::Text("luksan-spedicato") => Eta::LuksanSpedicato,
        _ => Eta::Constant(setup.options.real(&ETA)),
    };
    compact(memory(setup), Broyden::new(memory(setup), eta))
}

fn with_factor(setup: Setup, factor: Factor, scaled: bool) -> Box<dyn Method> {
    let placement = match setup.options.word(&PLACEMENT) {
        "all" => Placement::All,
        "newest" => Placement::Newest,
        "shared" => Placement::Shared,
        other => unreachable!("{other} is not in the table of options"),
    };
    let rules = Rules { scaled, ..Rules::default() };
    Box::new(Lbfgs::new(memory(setup), rules).with_tau(Tau { factor, placement }))
}
