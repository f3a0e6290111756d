//! Truncated, altered, foreign and newer checkpoints.

#[path = "../../../fuzz/src/exercise.rs"]
mod exercise;

use super::format::{REALS, WHOLE, find, records};
use super::*;
use exercise::{load_and_use, seal};
use std::panic::catch_unwind;
use std::{env, fs, path::Path};

fn in_mid_solve(entry: &Entry, options: &str, calls: usize) -> Vec<u8> {
    let problem = small_problem(entry);
    saved(&advance(&problem, problem.solver(&format!("{} {options}", entry.name)), calls))
}

fn specimen() -> Vec<u8> {
    in_mid_solve(Entry::named("auto").unwrap(), "memory=2", 9)
}

/// The message. A refusal must come before much is allocated.
#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let mut error = None;
    let allocated = allocated_by(|| error = Solver::load_buffer(bytes).err());
    let error = error.expect("the checkpoint is refused");
    assert!(error.kind() == ErrorKind::BadCheckpoint && allocated < 1 << 20, "{allocated} bytes: {error}");
    error.to_string()
}

/// With the records of these names changed, and a valid checksum.
fn forged(bytes: &[u8], changes: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (name, value) in changes {
        let place = find(&bytes, name);
        bytes[place].copy_from_slice(value);
    }
    seal(&mut bytes);
    bytes
}

#[test]
fn truncation_at_every_length_is_refused() {
    let bytes = specimen();
    for length in 0..bytes.len() {
        let mut cut = bytes[..length].to_vec();
        assert!(refusal(&cut).contains("truncated"), "{length}");
        seal(&mut cut);
        refusal(&cut);
    }
}

#[test]
fn a_change_of_any_byte_is_refused() {
    let mut bytes = specimen();
    for i in 0..bytes.len() {
        bytes[i] ^= 1 << (i % 8);
        let message = refusal(&bytes);
        assert!(i < 20 || message.contains("altered"), "{i}: {message}");
        bytes[i] ^= 1 << (i % 8);
    }
    bytes.push(0);
    assert!(refusal(&bytes).contains("altered"));
    seal(&mut bytes);
    assert!(refusal(&bytes).contains("beyond its last"));
}

#[test]
fn foreign_and_newer_files_are_told_apart() {
    for foreign in [&b"\x89HDF\r\n\x1a\n"[..], &[0; 1000], b"x", include_bytes!("damage.rs")] {
        assert!(refusal(foreign).contains("not a varmet checkpoint"));
    }
    let mut newer = specimen();
    newer[8] = 4;
    assert!(refusal(&newer).contains("version 4, newer"));
    for change in [("method", &b"nova"[..]), ("option.name", b"recall")] {
        assert!(refusal(&forged(&specimen(), &[change])).contains("newer release"));
    }
}

#[test]
fn nothing_large_is_allocated_on_the_word_of_a_valid_checksum() {
    for entry in METHODS {
        let bytes = in_mid_solve(entry, "memory=2", 9);
        for size in [1_u64 << 20, 1 << 40, 1 << 59, u64::MAX].map(u64::to_le_bytes) {
            refusal(&forged(&bytes, &[("n", &size), ("shape.n", &size)]));
            refusal(&forged(&bytes, &[("shape.n", &size)]));
            refusal(&forged(&bytes, &[("options", &size)]));
        }
        refusal(&forged(&bytes, &[("place.ranks", &2_u64.to_le_bytes())]));
        // The first option is memory. A method may make no use of the larger one.
        let mut greedy = bytes.clone();
        let value = find(&bytes, "option.value");
        greedy.splice(value.start - 8..value.end, [&4_u64.to_le_bytes()[..], b"1000"].concat());
        seal(&mut greedy);
        assert!(allocated_by(|| _ = Solver::load_buffer(&greedy)) < 1 << 20, "{}", entry.name);
    }
}

/// Checkpoints of every method at several moments, and of each line search and kind of preconditioner.
fn seeds() -> Vec<Vec<u8>> {
    let moments = |entry| [0, 1, 8, 9, 18, 19].map(|calls| in_mid_solve(entry, "memory=3", calls));
    let mut seeds: Vec<_> = METHODS.iter().flat_map(moments).collect();
    let lbfgs = Entry::named("lbfgs").unwrap();
    for option in [
        "line_search=more-thuente",
        "line_search=backtracking",
        "general_preconditioner=on",
        "max_evaluations=4",
    ] {
        seeds.extend((10..14).map(|calls| in_mid_solve(lbfgs, &format!("memory=2 {option}"), calls)));
    }
    for entry in METHODS.iter().filter(|entry| entry.takes_diagonal) {
        let problem = small_problem(entry);
        let mut solver = problem.solver(&format!("{} memory=2", entry.name));
        solver.set_diagonal(Some(&vec![2.0; problem.n()])).unwrap();
        seeds.push(saved(&advance(&problem, solver, 9)));
    }
    seeds
}

/// Gives a random record a value that is apt to do harm, and says what it did.
fn mutate(bytes: &mut [u8], random: &mut fastrand::Rng) -> String {
    let mut records = records(bytes);
    records.retain(|record| !record.value.is_empty() && !record.name.starts_with("option"));
    let record = &records[random.usize(..records.len())];
    let value = &mut bytes[record.value.clone()];
    let word = match record.kind {
        WHOLE => [0, 1, random.u64(..5), random.u64(..20), 1 << 59][random.usize(..5)],
        REALS => [0.0, -1.0, f64::NAN, f64::INFINITY, -f64::MAX, 1e300, 5e-324][random.usize(..7)].to_bits(),
        _ => random.u64(..),
    };
    let start = 8 * random.usize(..value.len().div_ceil(8));
    value[start..].iter_mut().zip(word.to_le_bytes()).for_each(|(byte, new)| *byte = new);
    format!("{} = {word:#x}", record.name)
}

#[test]
fn mutated_checkpoints_are_refused_or_harmless() {
    let (mut random, mut accepted, mut panics) = (fastrand::Rng::with_seed(1), 0, Vec::new());
    let seeds = seeds();
    for (k, seed) in seeds.iter().enumerate() {
        assert!(load_and_use(seed));
        if let Some(corpus) = env::var_os("VARMET_FUZZ_CORPUS") {
            fs::write(Path::new(&corpus).join(format!("seed-{k}")), seed).unwrap();
        }
        for _ in 0..40 {
            let mut bytes = seed.clone();
            let changes: Vec<_> = (0..random.usize(1..3)).map(|_| mutate(&mut bytes, &mut random)).collect();
            seal(&mut bytes);
            match catch_unwind(|| load_and_use(&bytes)) {
                Ok(loaded) => accepted += usize::from(loaded),
                Err(_) => panics
                    .push(format!("{}: {changes:?}", String::from_utf8_lossy(&seed[find(seed, "method")]))),
            }
        }
    }
    assert!(panics.is_empty(), "{panics:#?}");
    assert!(accepted > 10 * seeds.len(), "too few mutants get as far as a step");
}
