//! The parts that `lbfgs`, `owlqn` and `auto` choose, by their options.

use super::initial::{Contest, FullMatrix, InitialMatrix, LearnedDiagonal, Plain};
use super::{Lbfgs, Parts};
use crate::detection::Detector;
use crate::error::{Result, refuse};
use crate::methods::history::History;
use crate::methods::path::{L1Term, Path};
use crate::methods::secant::{Factor, Placement, Tau};
use crate::methods::{Method, Setup, Shape};
use crate::options::table::*;
use crate::options::{Options, Spec};
use crate::structure::Kind;
use std::ops::RangeInclusive;

/// Unless `memory` is set, `auto` keeps about this many entries in S, and from 10 to 100 pairs.
const AUTO_HISTORY: usize = 1_000_000;
const AUTO_MEMORIES: RangeInclusive<usize> = 10..=100;

/// While a complete model leads, more pairs save hardly an evaluation, and each must be carried along every curved step.
pub const MODEL_PAIRS: usize = 15;

/// With more variables the pairs are slow to fill a whole matrix, and the learned diagonal does better.
const MOST_FOR_FULL_BASE: usize = 36;

pub fn build(setup: Setup) -> Box<dyn Method> {
    let Setup { options, shape, .. } = setup;
    let uses = |ingredient: &Spec| options.takes(ingredient) && options.is_on(ingredient);
    let memory = options.count(&MEMORY);
    let detects = shape.structure == Kind::None
        && options.detects_structure()
        && !uses(&GENERAL_PRECONDITIONER)
        && !has_l1_term(options);
    let candidate =
        if detects { Some(Box::new(Detector::new(setup)) as _) } else { shape.structure.candidate(setup) };
    let contest = candidate.map(Contest::new);
    let may_have_model = detects || contest.as_ref().is_some_and(|contest| contest.candidate.is_complete());
    let plain = match () {
        () if uses(&GENERAL_PRECONDITIONER) => Plain::Caller(Box::default()),
        () if shape.diagonal => Plain::Fixed,
        () if uses(&FULL_BASE)
            && has_room_for_full_base(options, shape)
            && (contest.is_none() || may_have_model) =>
        {
            Plain::Full(Box::new(FullMatrix::new(shape.n)))
        }
        () if uses(&LEARNED_DIAGONAL) => Plain::Learned(LearnedDiagonal::default()),
        () => Plain::Fixed,
    };
    let parts = Parts {
        initial: InitialMatrix { plain, contest, spare: None },
        path: Path { bounded: shape.bounded, l1: l1_term(options) },
        tau: uses(&BIGGS_FACTOR)
            .then_some(Tau { factor: Factor::SafeguardedBiggs, placement: Placement::All }),
        conjugate_pairs: uses(&CONJUGATE_PAIRS),
        first_step_from_f: uses(&FIRST_STEP_FROM_F),
        stagnation_restarts: uses(&PATIENT_RESTARTS),
        single_precision: shape.single,
        ..Parts::default()
    };
    let mut history = if options.word(&HISTORY_PRECISION) == "single" {
        History::single(memory)
    } else {
        History::new(memory)
    };
    if may_have_model && !options.given(&MEMORY) {
        history.pairs.narrow(MODEL_PAIRS);
    }
    Box::new(Lbfgs::new(history, parts))
}

/// Whether the triangle of a full matrix is smaller than S and Y.
fn has_room_for_full_base(options: &Options, shape: Shape) -> bool {
    shape.n <= (4 * (options.count(&MEMORY) - 1)).min(FullMatrix::LIMIT) && !shape.distributed
}

pub fn has_l1_term(options: &Options) -> bool {
    options.real(&L1_WEIGHT) > 0.0
}

fn l1_term(options: &Options) -> Option<L1Term> {
    let weight = options.real(&L1_WEIGHT);
    has_l1_term(options).then(|| L1Term {
        weight,
        start: options.count(&L1_START),
        end: options.count(&L1_END),
    })
}

/// Chooses the options that the caller has left unset and that depend on the others, or on the problem.
pub fn choose_defaults(options: &mut Options, shape: Shape) {
    shape.structure.choose_defaults(options);
    // Forces without a potential have no symmetric Hessian, and a matrix of all past pairs would keep the errors.
    if options.is_on(&GRADIENT_ONLY)
        || (shape.n > MOST_FOR_FULL_BASE && has_room_for_full_base(options, shape))
    {
        options.choose(&FULL_BASE, false.into());
    }
    if has_l1_term(options) {
        choose_l1_search(options);
        INGREDIENTS.iter().for_each(|ingredient| options.choose(ingredient, false.into()));
    }
}

/// The same for `auto`, whose memory is as large as comes cheap.
pub fn choose_auto_defaults(options: &mut Options, shape: Shape) {
    let memory = (AUTO_HISTORY / shape.n.max(1)).clamp(*AUTO_MEMORIES.start(), *AUTO_MEMORIES.end());
    options.choose(&MEMORY, memory.into());
    choose_defaults(options, shape);
}

/// The path has a kink wherever a variable reaches zero, and there may be no small slope to find.
pub fn choose_l1_search(options: &mut Options) {
    options.choose(&LINE_SEARCH, "weak-wolfe".into());
}

pub fn check(options: &Options, shape: Shape) -> Result<()> {
    if options.count(&L1_START) > options.count(&L1_END) {
        return refuse!(BadArgument, "The option l1_start must not exceed l1_end.");
    }
    let learned =
        [&LEARNED_DIAGONAL, &FULL_BASE].into_iter().find(|spec| options.given(spec) && options.is_on(spec));
    if let Some(idle) = learned.filter(|_| options.is_on(&GENERAL_PRECONDITIONER)) {
        return refuse!(Unsupported, "With general_preconditioner the option {} has no effect.", idle.name);
    }
    if shape.distributed && [&L1_START, &L1_END].iter().any(|spec| options.value(spec) != spec.default) {
        return refuse!(Unsupported, "With vectors spread over ranks, l1_start and l1_end cannot be set.");
    }
    shape.structure.check_options(options, shape)
}
