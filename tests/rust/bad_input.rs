//! Each spoils one input of a valid problem, and expects a refusal that names the cause.

use crate::problems::*;
use std::fmt::Debug;
use varmet::ErrorKind::{self, *};
use varmet::{Solver, Status, Value};

#[track_caller]
pub fn assert_refused<T: Debug>(result: varmet::Result<T>, kind: ErrorKind, cause: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
}

fn first_step(solver: &mut Solver) -> varmet::Result<Status> {
    solver.step(&mut [-1.2, 1.0], &mut 0.0, &mut [0.0; 2])
}

#[test]
fn a_wrong_name_is_answered_with_the_nearest() {
    assert_refused(Solver::new(2, "l-bfgs-b"), UnknownName, "nearest name is lbfgsb.");
    let mut solver = Solver::new(2, "lbfgs").unwrap();
    for (wrong, right) in
        [("memroy", "memory"), ("max_iter", "max_iterations"), ("gradient_tol", "gradient_tolerance")]
    {
        assert_refused(solver.set(wrong, 1), UnknownName, &format!("nearest name is {right}."));
    }
    assert_refused(solver.get("iteration"), UnknownName, "nearest name is iterations.");
    assert_refused(solver.set("line_search", "backtrack"), BadArgument, "nearest is backtracking");
}

#[test]
fn names_and_values_are_read_as_people_write_them() {
    let mut solver = Solver::new(2, " LBFGS ").unwrap();
    solver.set(" Gradient-Tolerance ", " 1D-6 ").unwrap();
    solver.set("MEMORY", 7.0).unwrap();
    solver.set("max_evaluations", "1e4").unwrap();
    solver.set("line-search", "Weak_Wolfe ").unwrap();
    solver.set("general_preconditioner", ".TRUE.").unwrap();
    let values = ["gradient_tolerance", "memory", "max_evaluations", "line_search", "general_preconditioner"];
    let expected =
        [Value::Real(1e-6), Value::Int(7), Value::Int(10_000), Value::Text("weak-wolfe"), Value::Int(1)];
    assert_eq!(values.map(|name| solver.get(name).unwrap()), expected);
}

#[test]
fn refused_settings_leave_the_solver_as_it_was() {
    let problem = rosenbrock(2);
    let mut solver = problem.solver("lbfgsb");
    for value in [
        Value::Int(0),
        Value::Int(1001),
        Value::Real(2.5),
        Value::Real(f64::NAN),
        Value::Text("ten"),
        Value::Text(""),
    ] {
        assert_refused(solver.set("memory", value), BadArgument, "from 1 to 1000");
    }
    for value in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(solver.set("gradient_tolerance", value), BadArgument, "gradient_tolerance");
    }
    assert_refused(solver.set("curvature", 1), BadArgument, "between 0 and 1");
    assert_refused(solver.set("iterations", 1), BadArgument, "counter");
    assert_refused(solver.set("general_preconditioner", true), Unsupported, "lbfgsb does not use");
    assert_refused(solver.get_int("gradient_tolerance"), BadArgument, "not a whole number");
    assert_refused(
        solver.set_bounds(Some(&[0.0, 2.0]), Some(&[1.0, 1.0])),
        BadBounds,
        "index 1 (2 in Fortran)",
    );
    assert_refused(solver.set_bounds(None, Some(&[f64::NAN, 1.0])), BadBounds, "index 0");
    assert_refused(solver.set_bounds(Some(&[0.0, f64::INFINITY]), None), BadBounds, "no finite value");
    assert_refused(solver.set_bounds(Some(&[0.0]), None), BadArgument, "lower has 1 entries");
    assert_refused(solver.step(&mut [0.0; 3], &mut 0.0, &mut [0.0; 2]), BadArgument, "x has 3 entries");
    assert_refused(solver.step(&mut [0.0, f64::NAN], &mut 0.0, &mut [0.0; 2]), NonFiniteStart, "index 1");
    assert_refused(solver.stop(&mut [0.0; 2], &mut 0.0, &mut [0.0; 2]), WrongMoment, "no accepted point");
    assert_eq!(problem.solve_with(&mut solver, |_, _, _| {}), problem.solve("lbfgsb"));
}

#[test]
fn a_method_without_bounds_names_those_with_them() {
    let mut solver = Solver::new(1, "lbfgs").unwrap();
    assert_refused(solver.set_bounds(Some(&[0.0]), None), Unsupported, "these can: auto, lbfgsb");
}

#[test]
fn options_that_contradict_each_other_are_refused_at_the_start() {
    for (options, kind, cause) in [
        ("sufficient_decrease=0.95", BadArgument, "less than curvature"),
        ("line_search=backtracking curvature=0.5", Unsupported, "does not use"),
        ("initial_step=1 expected_decrease=1", BadArgument, "give one"),
    ] {
        assert_refused(first_step(&mut rosenbrock(2).solver(&format!("lbfgs {options}"))), kind, cause);
    }
}

#[test]
fn what_shapes_a_solve_cannot_change_during_it() {
    let mut solver = rosenbrock(2).solver("auto");
    first_step(&mut solver).unwrap();
    assert_refused(solver.set("memory", 3), WrongMoment, "reset");
    assert_refused(solver.set_bounds(Some(&[0.0; 2]), None), WrongMoment, "reset");
    solver.set("gradient_tolerance", 1e-3).unwrap();
    solver.reset();
    solver.set("memory", 3).unwrap();
}

#[test]
fn an_impossible_workspace_is_refused() {
    assert_refused(Solver::new(usize::MAX / 2, "auto"), OutOfMemory, "overflows");
    assert_refused(Solver::new(1 << 50, "auto"), OutOfMemory, "not enough memory");
}

#[test]
fn a_start_outside_the_bounds_is_moved_inside() {
    let (mut solver, mut x) = (rosenbrock(2).bounded(&[0.0; 2], &[0.5; 2]).solver("auto"), [-1.2, 1.0]);
    assert_eq!(solver.step(&mut x, &mut 0.0, &mut [0.0; 2]), Ok(Status::Evaluate));
    assert_eq!(x, [0.0, 0.5]);
}
