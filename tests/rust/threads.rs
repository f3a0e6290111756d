//! Which threads run. `contract.rs` shows that their number changes no bit.

#![cfg(target_os = "linux")]

use crate::checkpoints::files::{assert_passed, child_path, in_child};
use crate::problems::*;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, thread};
use varmet::methods::table::METHODS;

/// How often each other thread of this process has left a core, or None while one is awake.
fn switches() -> Option<BTreeMap<PathBuf, String>> {
    let own = fs::canonicalize("/proc/thread-self").unwrap();
    let tasks = fs::read_dir(own.parent().unwrap()).unwrap().map(|task| task.unwrap().path());
    let counts = |task: PathBuf| {
        let status = fs::read_to_string(task.join("status")).ok()?;
        let counts = status.lines().filter(|line| line.contains("ctxt_switches")).collect();
        status.contains("State:\tS").then_some((task, counts))
    };
    tasks.filter(|task| *task != own).map(counts).collect()
}

/// The same, once all have gone to sleep: idle threads spin for a while first.
fn switches_at_rest() -> BTreeMap<PathBuf, String> {
    let look = || {
        let before = switches();
        thread::sleep(Duration::from_millis(5));
        before.filter(|before| switches().as_ref() == Some(before))
    };
    (0..6000).find_map(|_| look()).expect("the other threads go to sleep")
}

/// Whether another thread runs, or is started, during `work`. What it returns lives until then.
fn wakes_a_thread<T>(work: impl FnOnce() -> T) -> bool {
    let before = switches_at_rest();
    let _kept = work();
    switches_at_rest() != before
}

fn solve(problem: &Problem, setup: &str) -> varmet::Solver {
    let mut solver = problem.solver(setup);
    solver.minimize(&mut problem.start.clone(), &problem.objective).unwrap();
    _ = solver.apply_inverse_hessian(&mut problem.start.clone());
    solver
}

fn large_product() {
    let (matrix, v, mut product) = (vec![1.0; 1 << 20], vec![1.0; 1024], vec![0.0; 1024]);
    let (layout, plain) = (cblas::Layout::ColumnMajor, cblas::Transpose::None);
    unsafe { cblas::dgemv(layout, plain, 1024, 1024, 1.0, &matrix, 1024, &v, 1, 0.0, &mut product, 1) };
}

#[test]
fn small_problems_wake_no_thread() {
    if child_path().is_none() {
        return assert_passed(&in_child(
            "unset OPENBLAS_NUM_THREADS GOTO_NUM_THREADS OMP_NUM_THREADS",
            Path::new(""),
        ));
    }
    let mut guilty = Vec::new();
    for (entry, kernels) in METHODS.iter().flat_map(|entry| KERNELS.map(|kernels| (entry, kernels))) {
        for (n, memory) in [(2, 10), (90, 10), (1000, 25), (12_000, 10)] {
            let setup = format!(
                "{} {kernels} threads=2 memory={memory} max_iterations={} gradient_tolerance=0",
                entry.name,
                memory + 5
            );
            let problems = [Some(springs(n)), entry.takes_bounds.then(|| springs_for(entry, n))];
            if wakes_a_thread(|| {
                problems.iter().flatten().map(|problem| solve(problem, &setup)).collect::<Vec<_>>()
            }) {
                guilty.push(format!("n={n} {setup}"));
            }
        }
    }
    assert!(guilty.is_empty(), "{guilty:#?}");

    // The check can fail: by OpenBLAS's threads, if there are any beside the harness's, and by ours.
    if cfg!(feature = "openblas") && switches_at_rest().len() > 1 {
        assert!(wakes_a_thread(large_product));
    }
    assert!(wakes_a_thread(|| solve(&springs(40_000), "lbfgs threads=2 max_iterations=2")));
    assert!(!wakes_a_thread(|| solve(&springs(40_000), "lbfgs max_iterations=12")));
}
