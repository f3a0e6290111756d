//! Seeded sequences of calls, sensible or not. Whatever is accepted, the checkpoint after it must load and go on alike.

use super::*;
use fastrand::Rng;
use varmet::options::{Range, Spec};
use varmet::{Atoms, Value};

const SEQUENCES: u64 = 250;
const CALLS: usize = 40;

/// A solver, with the arrays that its caller keeps between calls.
struct Caller {
    solver: Solver,
    x: Vec<f64>,
    f: f64,
    g: Vec<f64>,
}

fn any_value(spec: &Spec, random: &mut Rng) -> Value<'static> {
    match spec.range {
        Range::Int(least, most) => Value::Int(random.i64(least..=most.min(least + 5))),
        Range::Switch => random.bool().into(),
        Range::Choice(words) | Range::NumberOr(words) => Value::Text(random.choice(words).unwrap()),
        Range::Level => Value::Real(random.choice([-1.0, 0.3]).unwrap()),
        Range::Axes => Value::Text(random.choice(["none", "1"]).unwrap()),
        Range::Freedom => Value::Text("all"),
        Range::Finite | Range::NonNegative | Range::Fraction => {
            Value::Real(random.choice([0.0, 1e-3, 0.3, 0.95]).unwrap())
        }
    }
}

impl Caller {
    fn steps(&mut self, problem: &Problem, count: usize, in_floats: bool) -> varmet::Result<()> {
        for _ in 0..count {
            let status = if in_floats {
                let [mut x, mut g] =
                    [&self.x, &self.g].map(|v| v.iter().map(|&v| v as f32).collect::<Vec<_>>());
                let status = self.solver.step_f32(&mut x, &mut (self.f as f32), &mut g)?;
                [self.x, self.g] = [x, g].map(|v| v.into_iter().map(f64::from).collect());
                status
            } else {
                self.solver.step(&mut self.x, &mut self.f, &mut self.g)?
            };
            answer(problem, status, &self.x, &mut self.f, &mut self.g);
        }
        Ok(())
    }

    fn any_call(&mut self, entry: &Entry, problem: &Problem, mut random: Rng) -> varmet::Result<()> {
        let (solver, n) = (&mut self.solver, problem.n());
        let spec = random.choice(entry.default_options().specs().collect::<Vec<_>>()).unwrap();
        let mut maybe = |value: f64| random.bool().then(|| vec![value; n]);
        let [lower, upper, diagonal] = [-0.1, 2.7, 0.5].map(&mut maybe);
        match random.u8(..24) {
            _ if spec.name == "progress" => Ok(()),
            0..4 => solver.set(spec.name, any_value(spec, &mut random)),
            4..8 => solver.set(spec.name, solver.get(spec.name)?),
            8 => solver.set_bounds(lower.as_deref(), upper.as_deref()),
            9 => solver.set_diagonal(diagonal.as_deref()),
            10 => solver.set_grid(&[n / 3, random.usize(3..5)]),
            11 => solver.set_grid_cells(&(0..n).collect::<Vec<_>>()),
            12 => solver.set_atoms(Atoms::unknown(random.usize(1..=n / 3))),
            13 => solver.stop(&mut self.x, &mut self.f, &mut self.g).map(drop),
            14 => {
                solver.reset();
                Ok(())
            }
            15 | 16 => {
                solver.warm_start();
                Ok(())
            }
            17 => {
                let factor = random.choice([f64::NAN, f64::INFINITY, 1e300, 1e-300, 0.0, -1.0]).unwrap();
                self.f *= if random.bool() { factor } else { 1.0 };
                self.g.iter_mut().step_by(random.usize(1..4)).for_each(|g| *g *= factor);
                self.steps(problem, 1, false)
            }
            kind => self.steps(problem, random.usize(1..8), kind > 21),
        }
    }
}

#[test]
fn every_checkpoint_loads_and_goes_on_alike() {
    for seed in 0..SEQUENCES {
        let mut random = Rng::with_seed(seed);
        // Half of the sequences are for `auto`, which takes the most calls.
        let entry =
            if random.bool() { Entry::named("auto").unwrap() } else { random.choice(METHODS).unwrap() };
        let problem = springs(random.choice([3, 12, 66]).unwrap());
        let memory = random.choice([2, 3, 5, 40]).unwrap();
        let solver = problem.solver(&format!("{} memory={memory}", entry.name));
        let mut caller = Caller { solver, x: problem.start.clone(), f: 0.0, g: vec![0.0; problem.n()] };
        for call in 0..CALLS {
            let place = format!("seed {seed}, {} after {call} calls", entry.name);
            let solver = Solver::load_buffer(&saved(&caller.solver))
                .unwrap_or_else(|error| panic!("{place}: {error}"));
            let mut twin = Caller { solver, x: caller.x.clone(), f: caller.f, g: caller.g.clone() };
            let draws = random.fork();
            let [own, twins] = [&mut caller, &mut twin]
                .map(|it| (it.any_call(entry, &problem, draws.clone()), format!("{:?}", it.x)));
            assert_eq!(own, twins, "{place}");
        }
    }
}
