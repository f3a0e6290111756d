use crate::dense::*;
use crate::problems::*;
use crate::quasi_newton::*;

#[test]
fn lbfgs_applies_its_dense_matrix() {
    let problem = rosenbrock(6);
    let mut solver = problem.solver("lbfgs memory=3 max_iterations=7");
    let points = problem.solve_with(&mut solver, |_, _, _| {}).iterates;
    let g = |x: &[f64]| problem.evaluate(x).1;
    let pairs: Vec<Pair> = points[3..]
        .windows(2)
        .map(|x| (plus(&x[1], -1.0, &x[0]), plus(&g(&x[1]), -1.0, &g(&x[0]))))
        .collect();
    let mut v = problem.start.clone();
    solver.apply_inverse_hessian(&mut v).unwrap();
    assert_near(&v, &times(&inverse_hessian(&diagonal(&[1.0; 6]), &pairs), &problem.start), 1e-12);
}
