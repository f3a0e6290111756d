//! Reads a file of an older format version as one of the present version.
//!
//! A new key needs no new version, only a default. A key that is renamed or changes its meaning needs a step here.

use super::reader::Reader;
use crate::methods::Shape;
use crate::methods::lbfgs::choices;
use crate::options::Options;
use crate::options::table::{INGREDIENTS, MEMORY};
use crate::saved_state::Source;
use crate::structure::Kind;

/// The beginnings of names in version 1, and what replaces them, in turn. Its keys were the names of Rust fields.
const RENAMED_IN_2: &[(&str, &str)] = &[
    ("shape.spread", "shape.distributed"),
    ("marks", "free_mask"),
    ("run.driver.", "run."),
    ("run.search.line.allowance", "run.search.line.nonmonotone_offset"),
    ("run.search.line.demand", "run.search.line.min_c1"),
    ("run.noise.stubborn_gap", "run.noise.persistent_gap"),
];

/// The same, after `run.method.`.
const METHODS_RENAMED_IN_2: &[(&str, &str)] = &[
    ("gram.changes", "y_y"),
    ("gram.", ""),
    ("triangle.products", "s_y"),
    ("triangle.", ""),
    ("ring.", "pairs."),
    ("scale.gamma", "gamma"),
    ("gamma", "gamma.value"),
    ("steps_g", "s_g"),
    ("steps_p", "s_g"),
    ("asked", "initial.request"),
    ("base.gamma", "gamma.value"),
    ("base.scaled", "gamma.fitted"),
    ("base.taught", "initial.started"),
    ("base.full", "initial.factor"),
    ("base.learned.spared", "initial.survived_last_restart"),
    ("base.learned.by_step", "initial.s_weight"),
    ("base.learned.by_change", "initial.y_weight"),
    ("base.learned.", "initial."),
    ("overlap.", "conjugacy."),
    ("patience.norm", "stagnation.reference_norm"),
    ("patience.idle", "stagnation.iterations"),
    ("patience.wait", "stagnation.limit"),
];

/// Version 1 also saved the state of parts that the options had switched off.
const OPTIONAL_IN_1: &[&str] =
    &["run.method.initial", "run.method.conjugacy.", "run.method.stagnation.", "run.method.gg"];

/// The beginnings of names in version 2 after `run.method.`, and what replaces them, with a grid and with atoms.
const GRID_RENAMED_IN_3: &[(&str, &str)] = &[
    ("initial.grid.fit", "initial.contest.fit"),
    ("initial.grid.", "initial.contest.candidate."),
    ("initial.diagonal.", "initial."),
];
const ATOMS_RENAMED_IN_3: &[(&str, &str)] = &[
    ("initial.", "initial.contest.candidate."),
    ("initial.contest.candidate.fit", "initial.contest.fit"),
    ("atomic_path.", "initial.contest.candidate.steps."),
];

pub fn migrate_records(from: &mut Reader, method: &str) {
    if from.version() < 2 {
        migrate_to_2(from, method);
    }
    if from.version() < 3 {
        migrate_guards_to_3(from);
        migrate_contest_to_3(from);
    }
}

fn rename_in_method(from: &mut Reader, renamed: &[(&str, &str)]) {
    renamed
        .iter()
        .for_each(|(old, new)| from.rename(&format!("run.method.{old}"), &format!("run.method.{new}")));
}

/// Reads a record that the present version does not have.
fn take_whole(from: &mut Reader, name: &'static str) -> Option<u64> {
    from.field(name, |from| from.has_key().then(|| from.whole()))
}

fn migrate_guards_to_3(from: &mut Reader) {
    let Some(limit) = from.peek_real("run.search.line.limit") else { return };
    from.supply_whole("run.search.endless", limit.is_infinite().into());
    // Version 2 told a plateau by its Armijo constant.
    let has_met_plateau = from.peek_real("run.search.line.min_c1") == Some(0.3);
    from.supply_whole("run.plateau", has_met_plateau.into());
    from.rename("run.search.fallback_", "run.best_trial.");
    from.rename("run.f_factor", "run.consistency.factor_in_use");
}

fn migrate_contest_to_3(from: &mut Reader) {
    let leads = if let Some(fit) = from.peek_real("run.method.initial.grid.fit") {
        // The rule of version 2.
        let rival_fit = from.peek_real("run.method.initial.diagonal.fit").filter(|&fit| fit > 5.0);
        rename_in_method(from, GRID_RENAMED_IN_3);
        fit > rival_fit.unwrap_or(1.5)
    } else if take_whole(from, "run.method.atomic_path.has_moved").is_some() {
        let is_given_up = take_whole(from, "run.method.initial.given_up") == Some(1);
        rename_in_method(from, ATOMS_RENAMED_IN_3);
        !is_given_up
    } else {
        return;
    };
    from.supply_whole("run.method.initial.contest.leads", leads.into());
    from.duplicate("run.iterations", "run.method.initial.contest.steps");
    from.duplicate("run.iterations", "run.method.initial.contest.changed_at");
}

fn migrate_to_2(from: &mut Reader, method: &str) {
    RENAMED_IN_2.iter().for_each(|(old, new)| from.rename(old, new));
    rename_in_method(from, METHODS_RENAMED_IN_2);
    // Outside `auto` a gamma of zero meant that none had been fitted; in `auto` it was also the scale of the full matrix.
    if let Some(gamma) = from.peek_real("run.method.gamma.value") {
        from.supply_whole("run.method.gamma.fitted", u64::from(gamma != 0.0));
        from.duplicate("run.method.gamma.value", "run.method.initial.sigma");
    }
    // It never read its mask.
    if method == "lrhb" {
        from.clear_bytes("free_mask");
    }
    OPTIONAL_IN_1.iter().for_each(|prefix| from.make_optional(prefix));
}

/// Before version 3 a description brought no mask of its own.
pub fn lacks_mask(from: &Reader, shape: Shape) -> bool {
    from.version() < 3 && shape.structure != Kind::None && !shape.bounded
}

/// In version 1 an unset `memory` did not depend on n, and an L1 term switched off the ingredients of `auto`.
pub fn migrate_options(options: &mut Options, version: u32) {
    if version > 1 {
        return;
    }
    options.set(&MEMORY, options.value(&MEMORY)).expect("the value was in range");
    if choices::has_l1_term(options) {
        choices::choose_l1_search(options);
        INGREDIENTS.iter().for_each(|ingredient| options.choose(ingredient, false.into()));
    }
}
