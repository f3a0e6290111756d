//! How much is allocated, and when.

use crate::problems::*;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use varmet::methods::table::METHODS;
use varmet::{ErrorKind, Status};

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
    /// The bytes that this thread may still take, if there is a cap.
    static ROOM: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Counting;

/// Counts an allocation, and says whether it fits under the cap.
fn admit(layout: Layout) -> bool {
    ALLOCATED.set(ALLOCATED.get().saturating_add(layout.size()));
    let fits = ROOM.get().is_none_or(|room| layout.size() <= room);
    if fits {
        ROOM.set(ROOM.get().map(|room| room - layout.size()));
    }
    fits
}

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if admit(layout) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if admit(layout) { unsafe { System.alloc_zeroed(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        ROOM.set(ROOM.get().map(|room| room + layout.size()));
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The bytes that this thread allocates during `work`.
pub fn allocated_by(work: impl FnOnce()) -> usize {
    ALLOCATED.set(0);
    work();
    ALLOCATED.get()
}

/// Does `work` as if this thread's memory would run out after so many more `bytes`.
pub fn with_room<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    ROOM.set(Some(bytes));
    let result = work();
    ROOM.set(None);
    result
}

/// The bytes that `work` allocates and does not free.
pub fn kept_by(work: impl FnOnce()) -> usize {
    const AMPLE: usize = usize::MAX / 2;
    with_room(AMPLE, || {
        work();
        AMPLE - ROOM.get().unwrap()
    })
}

/// The vectors of n doubles that a solve allocates at its first step, beside the bounds.
pub fn vectors_allocated(problem: &Problem, setup: &str) -> f64 {
    let (mut solver, mut x, mut g) = (problem.solver(setup), problem.start.clone(), vec![0.0; problem.n()]);
    allocated_by(|| _ = solver.step(&mut x, &mut 0.0, &mut g).unwrap()) as f64 / (8 * problem.n()) as f64
}

#[test]
fn nothing_is_allocated_while_iterating() {
    for (entry, has_log) in METHODS.iter().flat_map(|entry| [(entry, false), (entry, true)]) {
        let problem = springs_for(entry, 3000);
        let mut solver = problem.solver(entry.name);
        if has_log {
            solver.set_log(|_| {});
        }
        let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; 3000]);
        let mut status = solver.step(&mut x, &mut f, &mut g).unwrap();
        let mut advance = |status: &mut Status| {
            f = (problem.objective)(&x, &mut g);
            *status = solver.step(&mut x, &mut f, &mut g).unwrap();
        };
        // At its first iterate `auto` looks for a description to suggest in the log.
        while has_log && entry.name == "auto" && status != Status::NewIterate {
            advance(&mut status);
        }
        let bytes = allocated_by(|| {
            while !status.is_final() {
                advance(&mut status);
            }
        });
        assert_eq!((status, bytes), (Status::Converged, 0), "{}", entry.name);
    }
}

#[test]
fn lbfgs_needs_at_most_2m_plus_4_vectors() {
    let vectors = vectors_allocated(&springs(100_000), "lbfgs memory=7");
    assert!((14.0..=18.0).contains(&vectors), "{vectors}");
}

#[test]
fn a_reset_reuses_the_workspace() {
    let (mut solver, mut x, mut g) =
        (springs(100_000).solver("auto"), vec![0.0; 100_000], vec![0.0; 100_000]);
    solver.step(&mut x, &mut 0.0, &mut g).unwrap();
    solver.reset();
    assert!(allocated_by(|| _ = solver.step(&mut x, &mut 0.0, &mut g).unwrap()) < 100_000);
}

#[test]
fn a_product_that_finds_no_room_is_refused_and_can_be_repeated() {
    let problem = springs(3000);
    let mut solver = problem.solver("auto max_iterations=8");
    solver.set_grid(&[3000]).unwrap();
    problem.solve_with(&mut solver, |_, _, _| {});
    assert_eq!(solver.get("initial_matrix").unwrap().to_string(), "grid");
    let (mut ample, mut repeated) = (vec![1.0; 3000], vec![1.0; 3000]);
    solver.apply_inverse_hessian(&mut ample).unwrap();
    let refusal = with_room(10_000, || solver.apply_inverse_hessian(&mut repeated)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::OutOfMemory);
    solver.apply_inverse_hessian(&mut repeated).unwrap();
    assert_eq!(repeated, ample);
}
