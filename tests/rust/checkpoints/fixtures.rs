//! Files of format version 1, which every later release must load. They are never rewritten.
//!
//! `VARMET_WRITE_FIXTURES=1 cargo test --test rust fixtures` writes those of new methods.

use super::*;
use std::{env, fs, path::Path};

/// What a program that has only the checkpoint can learn from it.
fn description(solver: &mut Solver) -> String {
    let mut x = vec![f64::NAN; solver.n()];
    let status = solver.recall(&mut x, &mut 0.0, &mut vec![0.0; solver.n()]).unwrap();
    let names = ["method", "n", "memory", "iterations", "evaluations", "objective", "gradient_norm"];
    let lines = names.map(|name| format!("{name} {}\n", solver.get(name).unwrap()));
    format!("{}status {status:?}\nx {x:?}\n", lines.concat())
}

/// Saves the solve once its history is full, at a second trial if any search has one.
fn write_fixture(entry: &Entry, problem: &Problem, path: &Path) {
    let (mut previous, mut moments) = (Status::Evaluate, Vec::new());
    problem.solve_with(&mut problem.solver(&format!("{} memory=3", entry.name)), |solver, status, _| {
        if status == Status::Evaluate && solver.get_int("iterations").unwrap() >= 4 {
            moments.push((previous == Status::NewIterate, saved(solver), description(solver)));
        }
        previous = status;
    });
    let (_, bytes, description) = moments.into_iter().min_by_key(|&(first_trial, ..)| first_trial).unwrap();
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
    fs::write(path.with_extension("txt"), description).unwrap();
}

#[test]
fn every_method_goes_on_from_its_file_of_version_1() {
    for entry in METHODS {
        let path =
            format!("{}/tests/fixtures/checkpoints/v1/{}.ckpt", env!("CARGO_MANIFEST_DIR"), entry.name);
        let (problem, path) = (small_problem(entry), Path::new(&path));
        if env::var_os("VARMET_WRITE_FIXTURES").is_some() && !path.exists() {
            write_fixture(entry, &problem, path);
        }
        let mut solver = Solver::load(path).unwrap();
        assert_eq!(description(&mut solver), fs::read_to_string(path.with_extension("txt")).unwrap());

        let mut x = vec![f64::NAN; problem.n()];
        let minimum = solver.minimize(&mut x, &problem.objective).unwrap();
        assert_eq!(minimum.status, Status::Converged, "{}: {}", entry.name, solver.message());
        assert!(problem.gradient_norm(&x) <= 1e-5, "{}", entry.name);
    }
}
