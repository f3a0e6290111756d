//! Every option. A method's row in the table of methods says which of them it takes.

use super::Range::{Axes, Choice, Finite, Fraction, Freedom, Int, Level, NonNegative, NumberOr, Switch};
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
        "The most past steps that the method keeps. Unset, `auto` takes 1e6 / n, but from 10 to 100; for atoms, 15.";
    GRADIENT_TOLERANCE: "gradient_tolerance", NonNegative, Value::Real(1e-5), live,
        "Converged when `gradient_norm` is at most this. Unset, the solver aims for 1e-5 min(1, the norm at \
         the start), or less once x has grown a thousandfold, and accepts 1e-5 if progress ends before that. In single precision the figures are 1e-4 and 1e-3.";
    FUNCTION_TOLERANCE: "function_tolerance", NonNegative, NONE, live,
        "Stop when an iteration changes f by at most this times max(1, abs(f)). 0: off.";
    TARGET_VALUE: "target_value", Level, Value::Real(f64::NEG_INFINITY), live,
        "Stop at the first iterate whose f, without any L1 term, is at most this. For an inversion, give the misfit of the noise.";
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
    GRADIENT_ONLY: "gradient_only", Switch, OFF, fixed,
        "Ignore f, and judge steps by their slopes. `objective` is then the work done by g along the steps.";
    THREADS: "threads", Int(1, 1024), Value::Int(1), live,
        "Threads for the passes over the vectors. The results are the same bits for any count.";
    KERNELS: "kernels", Choice(&["fused", "blas"]), Value::Text("fused"), live,
        "Whose code multiplies by the history: varmet's own, or the BLAS's. Unset, it is `blas` on a processor for \
         which varmet has no vector code.";
    PROGRESS: "progress", Int(0, i64::MAX), OFF, live,
        "Report every this many iterations, to the log callback or else to standard error. 0: never.";

    LINE_SEARCH: "line_search", Choice(&["more-thuente", "weak-wolfe", "quasi-wolfe", "backtracking"]),
        Value::Text("quasi-wolfe"), fixed,
        "The line search. Without bounds `quasi-wolfe` is a strong Wolfe search, as `more-thuente` is.";
    SUFFICIENT_DECREASE: "sufficient_decrease", Fraction, Value::Real(1e-4), fixed,
        "The Armijo constant c1: the share of the predicted decrease that a step must achieve. The first search uses at least \
         0.01, or 0.1 if its first trial is long, and a search that may have reached a plateau 0.3.";
    CURVATURE: "curvature", Fraction, Value::Real(0.9), fixed,
        "The share of the first slope that may remain after a step; above `sufficient_decrease`.";
    MAX_TRIALS: "max_trials", Int(1, 10_000), Value::Int(40), fixed,
        "The most trials of one search, not counting those that extrapolate.";
    LAZY_GRADIENT: "lazy_gradient", Switch, OFF, fixed,
        "Ask for f alone, by the status `EVALUATE_VALUE`, where the search does not need g.";

    LEARNED_DIAGONAL: "learned_diagonal", Switch, ON, fixed,
        "Learn a scale for each variable, and use it while it fits the pairs better than one for all.";
    FULL_BASE: "full_base", Switch, ON, fixed,
        "If n is at most 4 (`memory` - 1), learn a full matrix in place of that diagonal. For n above 36 it must be set.";
    CONJUGATE_PAIRS: "conjugate_pairs", Switch, ON, fixed,
        "Where f is nearly quadratic, make each pair conjugate to the one before.";
    BIGGS_FACTOR: "biggs_factor", Switch, ON, fixed,
        "Use the values of f to move each pair's curvature to the end of its step, and to descend steep walls.";
    FIRST_STEP_FROM_F: "first_step_from_f", Switch, ON, fixed,
        "Choose the first trial as if the least value of f were zero, if that gives a plausible step.";
    STRUCTURE: "structure", Choice(&["given", "detect"]), Value::Text("given"), fixed,
        "With `detect`, a solve that has no description looks for atoms or a grid in its first gradients.";
    CURVED_STEPS: "curved_steps", Switch, ON, fixed,
        "After `set_atoms`, steps turn with the bonds where that is affordable. Off, an iteration is cheaper.";
    PERIODIC_AXES: "periodic_axes", Axes, Value::Text("none"), fixed,
        "After `set_grid`, the axes on which the last cell is a neighbour of the first.";
    PATIENT_RESTARTS: "patient_restarts", Switch, ON, fixed,
        "Forget the history when many iterations have not halved the gradient norm.";

    CELL_FREEDOM: "cell_freedom", Freedom, Value::Text("none"), fixed,
        "The strains that the cell may take. It never rotates.";
    PRESSURE: "pressure", Finite, NONE, fixed,
        "Minimize the energy plus this times the volume.";
    FORCE_TOLERANCE: "force_tolerance", NonNegative, Value::Real(1e-4), live,
        "Converged when `largest_force` is at most this, and the stress is small too. Unset, it is any \
         `gradient_tolerance` that is set, or else at most a tenth of the gradient at the start.";
    STRESS_TOLERANCE: "stress_tolerance", NonNegative, NONE, live,
        "The same for `largest_stress`. Unset, it is a tenth of that force over (volume / atoms)^(2/3).";

    GENERAL_PRECONDITIONER: "general_preconditioner", Switch, OFF, fixed,
        "Ask the caller to apply a preconditioner, by the status `PRECONDITION`.";
    HISTORY_PRECISION: "history_precision", Choice(&["double", "single"]), Value::Text("double"), fixed,
        "How the past steps are stored. `single` halves their memory, and is the default for a caller in single precision.";
    L1_WEIGHT: "l1_weight", NonNegative, NONE, fixed,
        "Minimize f plus this times the sum of abs(x_i), by OWL-QN. The caller gives f and g without that term.";
    L1_START: "l1_start", Int(0, i64::MAX), Value::Int(0), fixed,
        "The L1 term leaves out this many variables at the start of x.";
    L1_END: "l1_end", Int(0, i64::MAX), UNLIMITED, fixed,
        "The L1 term leaves out the variables after this many.";

    ETA: "eta", NumberOr(&["bfgs", "dfp", "sr1", "hoshino", "luksan-spedicato"]), Value::Text("bfgs"), fixed,
        "The member of the Broyden class: a constant (1 is BFGS, 0 is DFP), or a rule for each pair.";
    PLACEMENT: "placement", Choice(&["all", "newest", "shared"]), Value::Text("all"), fixed,
        "Which pairs carry the factor tau of H y = tau s: each its own, the newest alone, or each that of \
         the newest.";
    EXPONENT: "exponent", Int(-2, 2), Value::Int(-1), fixed,
        "The factor tau is s'y / y'y to this power.";
    INITIAL_SCALING: "initial_scaling", Switch, ON, fixed,
        "Whether the updates start from s'y / y'y times the identity, or from the identity itself.";
    POWELL_RESTART: "powell_restart", Switch, ON, fixed,
        "Whether to restart along -g when successive gradients are far from orthogonal.";

    LMSD_VARIANT: "variant", Choice(&["chol", "h-chol", "lya", "lya-qr", "lya-svd", "h-lya", "pert"]),
        Value::Text("chol"), fixed,
        "How the steps of a sweep are found from the past gradients.";
    LMSD_QUADRATIC_VARIANT: "variant", Choice(&["g", "g-qr", "g-svd", "hg", "hg-rq", "hy"]),
        Value::Text("g"), fixed,
        "The same, for a convex quadratic.";
    ABBMIN_VARIANT: "variant", Choice(&["adaptive", "plain", "quadratic"]), Value::Text("adaptive"), fixed,
        "`plain` is the published method, `adaptive` does better on hard problems, and `quadratic` has no \
         search and needs a convex quadratic.";

    REINITIALIZATION: "reinitialization", Choice(&["yy", "ss", "off"]), Value::Text("yy"), fixed,
        "The curvature assumed outside the basis: y'y / y's or y's / s's of the last step, or 1.";
    LINGERING: "lingering", Switch, ON, fixed,
        "Stay in the span of the earlier steps while it offers most of the predicted decrease.";
    MAX_BASIS: "max_basis", Int(2, 2000), Value::Int(200), fixed,
        "The most vectors in the basis. Beyond it the basis shrinks to the last `memory` steps and the gradient.";
    BASIS: "basis", Choice(&["implicit", "explicit"]), Value::Text("implicit"), fixed,
        "Whether the search directions are stored, or an orthonormal basis of them, at more work.";
}

/// The options of every method.
pub static GENERAL: &[&Spec] = &[
    &MEMORY,
    &GRADIENT_TOLERANCE,
    &FUNCTION_TOLERANCE,
    &TARGET_VALUE,
    &MAX_ITERATIONS,
    &MAX_EVALUATIONS,
    &INITIAL_STEP,
    &EXPECTED_DECREASE,
    &MAX_STEP,
    &GRADIENT_ONLY,
    &THREADS,
    &KERNELS,
    &PROGRESS,
];

/// The constants of a Wolfe search.
pub const WOLFE: &[&Spec] = &[&SUFFICIENT_DECREASE, &CURVATURE, &MAX_TRIALS];

/// The ingredients of `auto`.
pub const INGREDIENTS: &[&Spec] =
    &[&LEARNED_DIAGONAL, &FULL_BASE, &CONJUGATE_PAIRS, &BIGGS_FACTOR, &FIRST_STEP_FROM_F, &PATIENT_RESTARTS];

pub static OF_RELAXATIONS: [&Spec; 4] = [&CELL_FREEDOM, &PRESSURE, &FORCE_TOLERANCE, &STRESS_TOLERANCE];

/// The L1 term.
pub const L1: &[&Spec] = &[&L1_WEIGHT, &L1_START, &L1_END];
