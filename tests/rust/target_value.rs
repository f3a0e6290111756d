//! The option `target_value`.

use crate::problems::*;
use varmet::Status;

#[test]
fn every_method_stops_at_its_first_iterate_below_the_target_and_can_go_on() {
    let problem = rosenbrock(4);
    for entry in general_methods() {
        let whole = problem.solve(entry.name);
        let mut solver = problem.solver(entry.name);
        let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
        for target in [10.0, 4.0, f64::NEG_INFINITY] {
            solver.set("target_value", target).unwrap();
            let status = loop {
                match solver.step(&mut x, &mut f, &mut g).unwrap() {
                    Status::Evaluate => f = (problem.objective)(&x, &mut g),
                    Status::NewIterate => {}
                    status => break status,
                }
            };
            let first_below = whole.iterates.iter().find(|x| problem.evaluate(x).0 <= target);
            let expected = first_below.map_or((whole.status, &whole.x), |x| (Status::TargetReached, x));
            assert_eq!((status, &x), expected, "{}: {}", entry.name, solver.message());
            assert_eq!(first_below.is_some(), target.is_finite());
            problem.assert_belong_together(&x, f, &g);
        }
        assert_eq!(solver.get_int("evaluations").unwrap(), whole.evaluations as i64);
    }
}

#[test]
fn a_start_on_the_target_takes_one_evaluation() {
    let problem = rosenbrock(4);
    let solution = problem.solve(&format!("auto target_value={}", problem.evaluate(&problem.start).0));
    assert_eq!((solution.status, solution.evaluations), (Status::TargetReached, 1));
    assert!(solution.x == problem.start && solution.message.contains("target_value"), "{}", solution.message);
}

#[test]
fn the_target_leaves_out_the_l1_term() {
    // At the minimum, x = 0.5, the smooth part is 0.5 and the L1 term 1.
    let problem = diagonal_quadratic(4, |_| 1.0).with_l1(0.5);
    let solution = problem.solve("auto target_value=1");
    assert!(solution.status == Status::TargetReached && solution.f <= 1.0, "{}", solution.message);
    assert_eq!(problem.solve("auto target_value=0.4").status, Status::Converged);
}
