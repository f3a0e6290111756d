//! The checkpoints in `tests/fixtures/checkpoints/vN`, from which every later release must go on with the
//! whole history. Beside each is a record of what the release that wrote it did next. Neither is ever rewritten.
//!
//! `VARMET_WRITE_FIXTURES=1 cargo test --test rust fixtures` writes those that today's format version lacks.

mod cases;
mod replay;
mod states;

use super::saved;
use crate::ranks::on_ranks;
use cases::{Case, cases};
use replay::Replay;
use states::Stored;
use std::path::{Path, PathBuf};
use std::{env, fs};
use varmet::Solver;

/// The error allowed in a computed vector, relative to its largest entry. Other kernels round otherwise.
const ROUNDING: f64 = 1e-9;

/// The rest of a solve may take this many times the recorded evaluations, and `SPARE_EVALUATIONS` more.
const EVALUATION_RATIO: f64 = 1.5;
const SPARE_EVALUATIONS: f64 = 10.0;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoints")
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The file of each rank.
fn checkpoint_paths(case: &Case, record: &Path) -> Vec<PathBuf> {
    match case.sizes.len() {
        1 => vec![record.with_extension("ckpt")],
        ranks => (0..ranks).map(|rank| record.with_extension(format!("rank{rank}.ckpt"))).collect(),
    }
}

fn read_checkpoints(case: &Case, record: &Path) -> Vec<Vec<u8>> {
    checkpoint_paths(case, record).iter().map(|path| fs::read(path).unwrap()).collect()
}

/// What the ranks do from these checkpoints, as lines of a name and its values.
fn continuation(case: &Case, checkpoints: &[Vec<u8>]) -> String {
    on_ranks(&case.sizes, |rank| Replay::load(case, rank, &checkpoints[rank.number]).record()).remove(0)
}

fn write_if_missing(case: &Case) {
    let version = u32::from_le_bytes(saved(&Solver::new(1, "auto").unwrap())[8..12].try_into().unwrap());
    let record = root().join(format!("v{version}/{}.txt", case.name));
    if record.exists() {
        return;
    }
    fs::create_dir_all(record.parent().unwrap()).unwrap();
    let paths = checkpoint_paths(case, &record);
    if !paths[0].exists() {
        for (path, checkpoint) in
            paths.iter().zip(on_ranks(&case.sizes, |rank| Replay::new(case, rank).checkpoint()))
        {
            let Some(checkpoint) = checkpoint else { return };
            fs::write(path, checkpoint).unwrap();
        }
    }
    fs::write(&record, continuation(case, &read_checkpoints(case, &record))).unwrap();
}

/// Version 0.2.0 scaled the identity by the mean of many pairs once it had given up the model of atoms. Now plain `auto`
/// takes over, which scales it by the newest pair; so the same state leads to other steps.
const REVISED_STEPS: &str = "v2/auto-atoms-given-up.txt";

fn agrees(record: &Path, name: &str, found: &str, recorded: &str) -> bool {
    let numbers = |text: &str| text.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let within = |tolerance: f64| {
        let (found, recorded) = (numbers(found), numbers(recorded));
        let size = recorded.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        found.len() == recorded.len()
            && found.iter().zip(recorded).all(|(a, b)| (a - b).abs() <= tolerance * size)
    };
    match name {
        // A pending trial is computed from the iterate and the direction.
        // A curve also passes through a sparse factor, whose last bits depend on its ordering.
        "x" if record.to_string_lossy().contains("-atoms") => within(ROUNDING),
        "x" => within(4.0 * f64::EPSILON),
        "further_evaluations" => {
            numbers(found)[0] <= EVALUATION_RATIO * numbers(recorded)[0] + SPARE_EVALUATIONS
        }
        "final_objective" => (numbers(found)[0] - numbers(recorded)[0]).abs() <= 1e-6,
        _ if name == "inverse_hessian" || name.starts_with("trial_") => {
            record.ends_with(REVISED_STEPS) || within(ROUNDING)
        }
        _ => found == recorded,
    }
}

/// The lines of the record that `found` departs from. It may have more, as the library learns to do more.
fn differences(found: &str, record: &Path) -> Vec<String> {
    let difference = |line: &str| {
        let (name, recorded) = line.split_once(' ').unwrap();
        let found = found.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        let same = found.is_some_and(|found| agrees(record, name, found, recorded));
        (!same).then(|| format!("{name}\n  is  {}\n  was {recorded}", found.unwrap_or("missing")))
    };
    fs::read_to_string(record).unwrap().lines().filter_map(difference).collect()
}

#[test]
fn every_stored_checkpoint_goes_on_as_it_did_when_it_was_written() {
    let cases = cases();
    if env::var_os("VARMET_WRITE_FIXTURES").is_some() {
        cases.iter().for_each(write_if_missing);
    }
    let files = entries(&root()).flat_map(|version| entries(&version));
    let records: Vec<_> = files.filter(|path| path.extension().unwrap() == "txt").collect();
    let is_of = |record: &Path, case: &Case| record.file_stem().unwrap() == case.name;
    for case in &cases {
        assert!(records.iter().any(|record| is_of(record, case)), "{} has no file", case.name);
    }

    let mut faults = Vec::new();
    for record in &records {
        println!("{}", record.display());
        let case = cases.iter().find(|case| is_of(record, case)).expect("a file has no case");
        let stored = read_checkpoints(case, record);
        let found = continuation(case, &stored);
        let differences = differences(&found, record);
        faults.extend(differences.iter().map(|difference| format!("{}: {difference}", record.display())));

        let saved_again: Vec<_> =
            stored.iter().map(|old| saved(&Solver::load_buffer(old).unwrap())).collect();
        if continuation(case, &saved_again) != found {
            faults.push(format!("{}: it goes on otherwise once it is saved again", record.display()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

pub fn has_case(name: &str) -> bool {
    cases().iter().any(|case| case.name == name)
}

/// The reals of a record of `auto` in a file of version 1.
fn reals_of_version_1(file: &str, field: &str) -> Vec<f64> {
    let bytes = fs::read(root().join(format!("v1/{file}.ckpt"))).unwrap();
    let name = format!("run.driver.method.{field}\x02");
    let start = bytes.windows(name.len()).position(|window| window == name.as_bytes()).unwrap() + name.len();
    let mut words = bytes[start..].chunks(8).map(|word| word.try_into().unwrap());
    let count = usize::from_le_bytes(words.next().unwrap());
    words.take(count).map(f64::from_le_bytes).collect()
}

#[test]
fn the_files_of_version_1_hold_the_states_that_they_are_named_for() {
    // In that version the learned diagonal is in use while its fit exceeds this.
    const TRUSTED_FIT: f64 = 12.0;
    let fit = |file| reals_of_version_1(file, "base.learned.fit")[0];
    for file in
        ["auto-learned", "auto-learned-search", "auto-learned-bounds", "auto-ranks.rank0", "auto-warm"]
    {
        assert!(fit(file) > TRUSTED_FIT, "{file}: {}", fit(file));
    }
    assert!(fit("auto-untrusted") > 0.0 && fit("auto-untrusted") < TRUSTED_FIT);
    for file in ["auto-damped", "auto-learned-bounds", "auto-diagonal-bounds", "auto-ranks-bounds.rank0"] {
        assert!(reals_of_version_1(file, "triangle.damping").iter().any(|&damping| damping > 0.0), "{file}");
    }
    assert!(reals_of_version_1("auto-full", "triangle.tau").iter().any(|tau| (tau - 1.0).abs() > 0.01));
}

#[test]
fn the_files_of_version_2_hold_the_states_that_they_are_named_for() {
    for case in cases() {
        let Some(holds) = case.state else { continue };
        for file in read_checkpoints(&case, &root().join(format!("v2/{}.txt", case.name))) {
            assert!(holds(&Stored(&file)), "{}", case.name);
        }
    }
}
