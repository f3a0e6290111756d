//! A description never gives a wrong answer, and never costs much.

mod held;
mod inversions;
mod moves;
mod unsuited;

use crate::checkpoints::saved;
use crate::problems::{Problem, Solution};
use varmet::{Atoms, Solver, Status};

#[derive(Clone, Debug)]
enum Description {
    Grid(Vec<usize>),
    Atoms(Atoms),
}

impl Description {
    fn of_elements(numbers: &[i32]) -> Self {
        Self::Atoms(Atoms::new(numbers).angstrom(1.0))
    }

    fn solver(&self, problem: &Problem, setup: &str) -> Solver {
        let mut solver = problem.solver(setup);
        match self {
            Self::Grid(extents) => solver.set_grid(extents).unwrap(),
            Self::Atoms(atoms) => solver.set_atoms(atoms.clone()).unwrap(),
        }
        solver
    }

    #[track_caller]
    fn solve(&self, problem: &Problem, setup: &str) -> Solution {
        converged(problem, &mut self.solver(problem, setup))
    }

    fn solve_resuming_at_every_moment(&self, problem: &Problem, setup: &str) -> Solution {
        problem.solve_with(&mut self.solver(problem, setup), |solver, _, _| {
            *solver = Solver::load_buffer(&saved(solver)).unwrap();
        })
    }
}

#[track_caller]
fn converged(problem: &Problem, solver: &mut Solver) -> Solution {
    let solution = problem.solve_with(solver, |_, _, _| {});
    assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    assert!(problem.gradient_norm(&solution.x) <= solver.get_real("gradient_tolerance").unwrap());
    solution
}

/// The `problem` plus `stiffness(i)` (x_i - places_i)^2 / 2.
fn tethered(problem: Problem, places: Vec<f64>, stiffness: impl Fn(usize) -> f64) -> Problem {
    let stiffness: Vec<f64> = (0..problem.n()).map(stiffness).collect();
    Problem::new(&problem.start, move |x, g| {
        let mut f = (problem.objective)(x, g);
        for i in 0..x.len() {
            let stretch = x[i] - places[i];
            f += stiffness[i] * stretch * stretch / 2.0;
            g[i] += stiffness[i] * stretch;
        }
        f
    })
}
