//! Every option. A method's row in the table of methods says which of them it takes.

use super::Range::{Choice, Fraction, Int, NonNegative, Switch};
use super::{Spec, Value};

/// The most pairs that a solver keeps. The small matrices grow with its square.
pub const MEMORY_LIMIT: i64 = 1000;

macro_rules! options {
    ($($id:ident: $name:literal, $range:expr, $default:expr, $when:ident, $meaning:literal;)+) => {
        $(pub static $id: Spec =
            Spec { name: $name, range: $range, default: $default, live: options!($when), meaning: $meaning };)+
        pub static ALL: &[&Spec] = &[$(&$id),+];
    };
    (live) => { true };
    (fixed) => { false };
}

const NONE: Value = Value::Real(0.0);
const OFF: Value = Value::Int(0);
const ON: Value = Value::Int(1);
const UNLIMITED: Value = Value::Int(i64::MAX);

options! {
    MEMORY: "memory", Int(1, MEMORY_LIMIT), Value::Int(10), fixed,
        "The most past steps that the method keeps.";
    GRADIENT_TOLERANCE: "gradient_tolerance", NonNegative, Value::Real(1e-5), live,
        "Converged when `gradient_norm` is at most this. Unset, the solver aims for 1e-5 min(1, the norm at \
         the start), and accepts 1e-5 if progress ends before that.";
    FUNCTION_TOLERANCE: "function_tolerance", NonNegative, NONE, live,
        "Stop when an iteration changes f by at most this times max(1, abs(f)). 0: off.";
    MAX_ITERATIONS: "max_iterations", Int(0, i64::MAX), UNLIMITED, live,
        "Stop after this many iterations.";
    MAX_EVALUATIONS: "max_evaluations", Int(1, i64::MAX), UNLIMITED, live,
        "Ask for no more than this many evaluations.";
    INITIAL_STEP: "initial_step", NonNegative, NONE, fixed,
        "The largest move of any variable in the first trial. 0: the method's choice, as a rule a step of \
         Euclidean length 1.";
    EXPECTED_DECREASE: "expected_decrease", NonNegative, NONE, fixed,
        "The decrease of f expected of the first iteration, which sets the first trial in place of \
         `initial_step`. 0: unknown.";
    MAX_STEP: "max_step", NonNegative, NONE, live,
        "No trial moves any variable farther than this from the last iterate. 0: no cap.";
    THREADS: "threads", Int(1, 1024), Value::Int(1), live,
        "Threads for the passes over the vectors. The results are the same bits for any count.";
    PROGRESS: "progress", Int(0, i64::MAX), OFF, live,
        "Report every this many iterations, to the log callback or else to standard error. 0: never.";

    LINE_SEARCH: "line_search", Choice(&["more-thuente", "weak-wolfe", "quasi-wolfe", "backtracking"]),
        Value::Text("quasi-wolfe"), fixed,
        "The line search. Without bounds `quasi-wolfe` is a strong Wolfe search, as `more-thuente` is.";
    SUFFICIENT_DECREASE: "sufficient_decrease", Fraction, Value::Real(1e-4), fixed,
        "The share of the predicted decrease that a step must achieve.";
    CURVATURE: "curvature", Fraction, Value::Real(0.9), fixed,
        "The share of the first slope that may remain after a step; above `sufficient_decrease`.";
    MAX_TRIALS: "max_trials", Int(1, 10_000), Value::Int(40), fixed,
        "The most trials of one search, not counting those that extrapolate.";
    LAZY_GRADIENT: "lazy_gradient", Switch, OFF, fixed,
        "Ask for f alone, by the status `EVALUATE_VALUE`, where the search does not need g.";

    LEARNED_DIAGONAL: "learned_diagonal", Switch, ON, fixed,
        "Learn a scale for each variable, and use it while it fits the pairs better than one for all.";
    FULL_BASE: "full_base", Switch, ON, fixed,
        "If n is at most 4 (`memory` - 1), learn a full matrix in place of that diagonal.";
    CONJUGATE_PAIRS: "conjugate_pairs", Switch, ON, fixed,
        "Where f is nearly quadratic, make each pair conjugate to the one before.";
    BIGGS_FACTOR: "biggs_factor", Switch, ON, fixed,
        "Use the values of f to move each pair's curvature to the end of its step.";
    FIRST_STEP_FROM_F: "first_step_from_f", Switch, ON, fixed,
        "Choose the first trial as if the least value of f were zero, if that gives a plausible step.";
    PATIENT_RESTARTS: "patient_restarts", Switch, ON, fixed,
        "Forget the history when many iterations have not halved the gradient norm.";
    KEEP_OVERSHOOT: "keep_overshoot", Switch, ON, fixed,
        "Accept a step that lowers f enough, however steeply f rises at its end.";

    GENERAL_PRECONDITIONER: "general_preconditioner", Switch, OFF, fixed,
        "Ask the caller to apply a preconditioner, by the status `PRECONDITION`.";
}

/// The options of every method.
pub static GENERAL: &[&Spec] = &[
    &MEMORY,
    &GRADIENT_TOLERANCE,
    &FUNCTION_TOLERANCE,
    &MAX_ITERATIONS,
    &MAX_EVALUATIONS,
    &INITIAL_STEP,
    &EXPECTED_DECREASE,
    &MAX_STEP,
    &THREADS,
    &PROGRESS,
];

/// The constants of a Wolfe search.
pub const WOLFE: &[&Spec] = &[&SUFFICIENT_DECREASE, &CURVATURE, &MAX_TRIALS];
