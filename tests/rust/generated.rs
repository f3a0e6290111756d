//! Committed files that are made from the code. `make generated` rewrites them.

use std::{env, fmt::Write, fs, path::Path};
use varmet::Value;
use varmet::methods::table::{METHODS, RELAXATION};
use varmet::options::table::{ALL, GENERAL};
use varmet::options::{Options, Range, Spec};
use varmet::solver::settings::COUNTERS;

fn assert_current(name: &str, expected: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    if env::var_os("VARMET_REGENERATE").is_some() {
        fs::write(&path, expected).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == expected, "{name} is stale: run `make generated`");
}

#[test]
#[cfg(feature = "header")]
fn the_header_is_current() {
    assert_current("include/varmet.h", include_str!(concat!(env!("OUT_DIR"), "/varmet.h")));
}

fn shown(spec: &Spec, value: Value) -> String {
    match (&spec.range, value) {
        (Range::Switch, Value::Int(on)) => ["off", "on"][on as usize].into(),
        (_, Value::Int(i64::MAX)) => "no limit".into(),
        _ => value.to_string(),
    }
}

/// The default and any exceptions to it, and the methods that take the option.
fn usage(spec: &'static Spec) -> (String, String) {
    let (mut default, mut methods) = (shown(spec, spec.default), Vec::new());
    for (entry, options) in METHODS.iter().map(|entry| (entry, entry.default_options())) {
        if options.takes(spec) {
            methods.push(format!("`{}`", entry.name));
            if options.value(spec) != Options::new("", &[], &[]).value(spec) {
                write!(default, "; `{}`: {}", entry.name, shown(spec, options.value(spec))).unwrap();
            }
        }
    }
    if methods.is_empty() && RELAXATION.default_options().takes(spec) {
        methods.push("[relaxations](atoms.md)".into());
    }
    (default, methods.join(", "))
}

#[test]
fn the_page_of_options_is_current() {
    let mut page = String::from(
        "# Options and counters\n\n\
         <!-- Generated from src/options/table.rs by `make generated`. -->\n\n\
         Names and words ignore letter case, outer blanks, and `-` against `_`. Any option can be set from text,\n\
         where `1d-6` is a number. An option that the method does not have is an error. Those marked live may\n\
         change during a solve; the others only before the first step, or after a reset.\n\n\
         ## For every method\n\n| Option | Default | Values | Meaning |\n|---|---|---|---|\n",
    );
    let row = |spec: &'static Spec| {
        let live = if spec.live { " (live)" } else { "" };
        format!("| `{}`{live} | {} | {} | {} |", spec.name, usage(spec).0, spec.range, spec.meaning)
    };
    GENERAL.iter().for_each(|spec| writeln!(page, "{}", row(spec)).unwrap());
    page +=
        "\n## For some methods\n\n| Option | Default | Values | Meaning | Methods |\n|---|---|---|---|---|\n";
    for spec in ALL.iter().filter(|spec| GENERAL.iter().all(|general| general.name != spec.name)) {
        writeln!(page, "{} {} |", row(spec), usage(spec).1).unwrap();
    }
    page += "\n## Counters\n\nThey are read as options are. So are `n` and `method`.\n\n| Counter | Meaning |\n|---|---|\n";
    COUNTERS
        .iter()
        .for_each(|counter| writeln!(page, "| `{}` | {} |", counter.name, counter.meaning).unwrap());
    assert_current("docs/options.md", &page);
}
