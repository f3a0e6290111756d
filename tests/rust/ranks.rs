//! Problems spread over ranks, with threads as the ranks.

use crate::checkpoints::saved;
use crate::problems::*;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use varmet::methods::table::{Entry, METHODS};
use varmet::{ErrorKind, Reducer, Result, Solver, Status, Transfer};

const PATIENCE: Duration = Duration::from_secs(60);

/// Values, and how many of them are sums; no number for the test's own messages.
type Message = (Vec<f64>, Option<usize>);

/// One rank's lines to and from every rank.
struct Lines {
    to: Vec<Sender<Message>>,
    from: Mutex<Vec<Receiver<Message>>>,
    reductions: AtomicUsize,
    /// The numbers that exchanges have sent and received.
    traffic: AtomicUsize,
}

/// Marks the messages of an exchange.
const EXCHANGE: Option<usize> = Some(usize::MAX);

struct Communicator(Arc<Lines>);

impl Reducer for Communicator {
    fn reduce(&mut self, values: &mut [f64], sums: usize) -> bool {
        self.0.reduce(values, sums)
    }

    fn can_exchange(&self) -> bool {
        true
    }

    fn exchange(
        &mut self,
        sends: &[Transfer],
        sent: &[f64],
        receives: &[Transfer],
        received: &mut [f64],
    ) -> bool {
        let (lines, mut rest, mut all) = (&self.0, sent.iter().copied(), Vec::new());
        for send in sends {
            assert!(send.count > 0 && sends.iter().filter(|other| other.rank == send.rank).count() == 1);
            lines.to[send.rank].send((rest.by_ref().take(send.count).collect(), EXCHANGE)).unwrap();
        }
        for receive in receives {
            let (values, mark) =
                lines.from.lock().unwrap()[receive.rank].recv_timeout(PATIENCE).expect("deadlock");
            assert!(mark == EXCHANGE && values.len() == receive.count, "out of step");
            all.extend(values);
        }
        received.copy_from_slice(&all);
        lines.traffic.fetch_add(sent.len() + received.len(), Relaxed);
        rest.next().is_none()
    }
}

impl Lines {
    /// Every rank's values. Ranks that are out of step panic where MPI would hang.
    fn gather(&self, values: &[f64], sums: Option<usize>) -> Vec<Vec<f64>> {
        self.to.iter().for_each(|line| line.send((values.to_vec(), sums)).expect("a rank has left"));
        let receive = |line: &Receiver<Message>| {
            let (theirs, their_sums) = line.recv_timeout(PATIENCE).expect("deadlock");
            assert!(their_sums == sums && (sums.is_none() || theirs.len() == values.len()), "out of step");
            theirs
        };
        self.from.lock().unwrap().iter().map(receive).collect()
    }

    fn reduce(&self, values: &mut [f64], sums: usize) -> bool {
        let parts = self.gather(values, Some(sums));
        for (k, value) in values.iter_mut().enumerate() {
            let terms = parts.iter().map(|part| part[k]);
            *value = if k < sums { terms.sum() } else { terms.fold(f64::NEG_INFINITY, f64::max) };
        }
        self.reductions.fetch_add(1, Relaxed);
        true
    }
}

pub struct Rank {
    pub number: usize,
    rows: Range<usize>,
    lines: Arc<Lines>,
}

/// Runs `work` on ranks that hold these numbers of variables.
pub fn on_ranks<T: Send>(sizes: &[usize], work: impl Fn(&Rank) -> T + Sync) -> Vec<T> {
    let mut senders = vec![Vec::new(); sizes.len()];
    let mut line = |sender: usize| {
        let (to, from) = channel();
        senders[sender].push(to);
        from
    };
    let receivers: Vec<Vec<_>> = sizes.iter().map(|_| (0..sizes.len()).map(&mut line).collect()).collect();
    std::thread::scope(|scope| {
        let (work, mut threads) = (&work, Vec::new());
        for (number, (to, from)) in senders.into_iter().zip(receivers).enumerate() {
            let rows = sizes[..number].iter().sum()..sizes[..=number].iter().sum();
            let lines =
                Arc::new(Lines { to, from: Mutex::new(from), reductions: 0.into(), traffic: 0.into() });
            threads.push(scope.spawn(move || work(&Rank { number, rows, lines })));
        }
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// The statuses of a solve, each with the whole x.
pub type Course = Vec<(Status, Vec<f64>)>;

impl Rank {
    pub fn own<'a>(&self, whole: &'a [f64]) -> &'a [f64] {
        &whole[self.rows.clone()]
    }

    /// The vector of which each rank passes its own part.
    pub fn whole(&self, own: &[f64]) -> Vec<f64> {
        self.lines.gather(own, None).concat()
    }

    pub fn traffic(&self) -> usize {
        self.lines.traffic.load(Relaxed)
    }

    pub fn join(&self, solver: &mut Solver) -> Result<()> {
        solver.set_reducer(self.number, self.lines.to.len(), Communicator(self.lines.clone()))
    }

    /// With no exchange.
    pub fn join_to_reduce(&self, solver: &mut Solver) -> Result<()> {
        let lines = self.lines.clone();
        solver.set_reducer(self.number, lines.to.len(), move |values: &mut [f64], sums| {
            lines.reduce(values, sums)
        })
    }

    pub fn solver(&self, problem: &Problem, setup: &str) -> Solver {
        let mut solver = springs(self.rows.len()).with_l1(problem.l1_weight).solver(setup);
        self.join(&mut solver).unwrap();
        solver.set_bounds(Some(self.own(&problem.lower)), Some(self.own(&problem.upper))).unwrap();
        solver
    }

    /// Solves, and checks that all ranks get the same status at every call. `between` sees the solver,
    /// the status, and f and g once they are evaluated.
    pub fn solve(
        &self,
        problem: &Problem,
        solver: &mut Solver,
        mut between: impl FnMut(&mut Solver, Status, &mut f64, &mut [f64]),
    ) -> Result<Course> {
        let (mut x, mut f, mut g) = (self.own(&problem.start).to_vec(), 0.0, vec![0.0; self.rows.len()]);
        let mut course = Course::new();
        while course.last().is_none_or(|(status, _)| !status.is_final()) {
            let status = solver.step(&mut x, &mut f, &mut g);
            let code =
                f64::from(status.as_ref().map_or_else(|error| error.kind() as i32, |&status| status as i32));
            let parts = self.lines.gather(&[&[code], &x[..]].concat(), None);
            assert!(parts.iter().all(|part| part[0] == code), "{solver:?}: the statuses differ");
            let (status, whole) =
                (status?, parts.iter().flat_map(|part| &part[1..]).copied().collect::<Vec<_>>());
            if matches!(status, Status::Evaluate | Status::EvaluateValue) {
                let (value, gradient) = problem.evaluate(&whole);
                f = value;
                g.copy_from_slice(self.own(&gradient));
            }
            between(solver, status, &mut f, &mut g);
            course.push((status, whole));
            assert!(course.len() < 10_000, "{solver:?} does not end");
        }
        Ok(course)
    }

    pub fn course(&self, problem: &Problem, setup: &str) -> Course {
        self.solve(problem, &mut self.solver(problem, setup), |_, _, _, _| {}).unwrap()
    }
}

/// Too many for the full base matrix of `auto`, which only a serial solve has.
const N: usize = 40;
const UNEVEN: [usize; 4] = [1, 28, 0, 11];

fn distributing() -> impl Iterator<Item = &'static Entry> {
    METHODS.iter().filter(|entry| entry.distributes)
}

/// Every method that distributes; those that take bounds also with them, on all ranks and on the last only;
/// and `owlqn` with a weight.
fn cases() -> impl Iterator<Item = (&'static str, Problem)> {
    let bounded = distributing().filter(|entry| entry.takes_bounds).flat_map(|entry| {
        let mut partly = springs(N);
        partly.upper[25] = 0.5;
        [(entry.name, springs_for(entry, N)), (entry.name, partly)]
    });
    let penalized = ("owlqn", springs_for(Entry::named("owlqn").unwrap(), N));
    distributing().map(|entry| (entry.name, springs(N))).chain(bounded).chain([penalized])
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
}

#[test]
fn ranks_follow_the_serial_solve() {
    for (method, problem) in cases() {
        // At a larger memory a serial `auto` would have its full matrix.
        let setup = format!("{method} memory=10 gradient_tolerance=1e-8");
        let serial = problem.solve(&setup);
        let iterates = |sizes: &[usize]| {
            let course = on_ranks(sizes, |rank| rank.course(&problem, &setup)).remove(0);
            assert_eq!(course.last().unwrap().0, Status::Converged, "{method}");
            course
                .into_iter()
                .filter(|(status, _)| *status == Status::NewIterate)
                .map(|(_, x)| x)
                .collect::<Vec<_>>()
        };
        // Empty ranks add zeros, which change no bit. Other splits change the order of the sums.
        assert!(iterates(&[0, N, 0]) == serial.iterates, "{method}");
        let uneven = iterates(&UNEVEN);
        uneven.iter().zip(&serial.iterates).take(5).for_each(|(x, serial)| assert_near(x, serial, 1e-8));
        assert_near(uneven.last().unwrap(), &serial.x, 1e-6);
    }
}

#[test]
fn other_methods_refuse_by_name() {
    assert!(["auto", "lbfgs"].iter().all(|name| Entry::named(name).unwrap().distributes));
    for entry in METHODS.iter().filter(|entry| !entry.distributes) {
        on_ranks(&[2, 3], |rank| {
            let refused = rank.join(&mut springs(rank.rows.len()).solver(entry.name));
            assert_refused(refused, ErrorKind::Unsupported, &format!("The method {} cannot", entry.name));
        });
    }
}

#[test]
fn all_step_back_from_what_one_rank_cannot_evaluate() {
    for (method, problem) in
        cases().filter(|(method, _)| general_methods().any(|entry| entry.name == *method))
    {
        on_ranks(&UNEVEN, |rank| {
            let mut evaluations = 0;
            let course = rank.solve(&problem, &mut rank.solver(&problem, method), |_, status, f, g| {
                evaluations += usize::from(status == Status::Evaluate);
                match (status, evaluations, rank.number) {
                    (Status::Evaluate, 2, 2) | (Status::Evaluate, 9, 0) => *f = f64::NAN,
                    (Status::Evaluate, 5, 1) => g[3] = f64::NAN,
                    (Status::Evaluate, 12, 3) => g[0] = f64::INFINITY,
                    _ => {}
                }
            });
            let (status, x) = course.unwrap().pop().unwrap();
            assert!(status == Status::Converged && problem.gradient_norm(&x) <= 1e-5, "{method}: {status:?}");
        });
    }
}

#[test]
fn all_refuse_what_is_bad_on_one_rank_and_can_then_go_on() {
    let (problem, mut bad_start) = (springs(N), springs(N));
    bad_start.start[5] = f64::NAN;
    on_ranks(&UNEVEN, |rank| {
        let (solver, n, faulty) = (&mut rank.solver(&problem, "lbfgs"), rank.rows.len(), rank.number == 1);
        let says = |own, others| if faulty { own } else { others };
        let bad_or = |good: f64| vec![if faulty { f64::NAN } else { good }; n];
        let ignore = |_: &mut Solver, _, _: &mut f64, _: &mut [f64]| {};

        let lower = bad_or(f64::NEG_INFINITY);
        assert_refused(solver.set_bounds(Some(&lower), None), ErrorKind::BadBounds, says("is NaN", "Rank 1"));
        assert_refused(
            solver.set_diagonal(Some(&bad_or(1.0))),
            ErrorKind::BadArgument,
            says("is NaN", "Rank 1"),
        );
        assert_refused(
            rank.solve(&bad_start, solver, ignore),
            ErrorKind::NonFiniteStart,
            says("index 4", "Rank 1"),
        );
        let bad_gradient = rank.solve(&problem, solver, |_, _, _, g| g.copy_from_slice(&bad_or(1.0)));
        assert_refused(bad_gradient, ErrorKind::NonFiniteStart, says("gradient", "another rank"));

        solver.set_diagonal(faulty.then(|| vec![1.0; n]).as_deref()).unwrap();
        assert_refused(rank.solve(&problem, solver, ignore), ErrorKind::Communication, "Some ranks");
        solver.set_diagonal(None).unwrap();

        solver.set("memory", if faulty { 5 } else { 10 }).unwrap();
        assert_refused(
            rank.solve(&problem, solver, ignore),
            ErrorKind::Communication,
            "different methods or options",
        );
        solver.set("memory", 10).unwrap();
        solver.reset();

        // Threads and reports are each rank's own affair.
        solver.set("threads", rank.number + 1).unwrap();
        if faulty {
            solver.set_log(|_| {});
        }
        assert!(rank.solve(&problem, solver, ignore).unwrap() == rank.course(&problem, "lbfgs"));
    });
}

#[test]
fn one_ranks_mistake_in_any_step_fails_on_all_and_changes_nothing() {
    let special = ["lbfgs general_preconditioner=on", "lmsd lazy_gradient=on", "auto max_evaluations=4"];
    for (method, problem) in cases().chain(special.map(|setup| (setup, springs(N)))) {
        let setup = format!("{method} max_iterations=7");
        on_ranks(&[15, 0, 25], |rank| {
            let (n, mut calls) = (rank.rows.len(), 0);
            let mut solver = rank.solver(&problem, &setup);
            let mut blunder = |solver: &mut Solver, x: &mut [f64], f: &mut f64, g: &mut [f64]| {
                calls += 1;
                let (culprit, before) = (calls % 3, (x.to_vec(), *f, g.to_vec()));
                let (refused, words) = match rank.number == culprit {
                    true => (solver.step(&mut vec![0.0; n + 1], f, g), "x has".into()),
                    false => (solver.step(x, f, g), format!("Rank {culprit}")),
                };
                assert_refused(refused, ErrorKind::BadArgument, &words);
                assert!(before == (x.to_vec(), *f, g.to_vec()), "{setup}: call {calls}");
            };
            blunder(&mut solver, &mut vec![0.0; n], &mut 0.0, &mut vec![0.0; n]);
            let course = rank.solve(&problem, &mut solver, |solver, _, f, g| {
                let mut x = vec![0.0; n];
                solver.recall(&mut x, &mut 0.0, &mut vec![0.0; n]).unwrap();
                blunder(solver, &mut x, f, g);
                *solver = Solver::load_buffer(&saved(solver)).unwrap();
                rank.join(solver).unwrap();
                blunder(solver, &mut x, f, g);
            });
            let mut flawless = rank.solver(&problem, &setup);
            assert!(
                course.unwrap() == rank.solve(&problem, &mut flawless, |_, _, _, _| {}).unwrap(),
                "{setup}"
            );
            assert!(saved(&solver) == saved(&flawless), "{setup}");
        });
    }
}

#[test]
fn one_ranks_mistake_in_another_call_fails_on_all() {
    let problem = springs(N);
    on_ranks(&UNEVEN, |rank| {
        let mut solver = rank.solver(&problem, "lbfgs max_iterations=3");
        rank.solve(&problem, &mut solver, |_, _, _, _| {}).unwrap();
        let (n, faulty) = (rank.rows.len(), rank.number == 2);
        let (x, g) = (&mut vec![0.0; n + usize::from(faulty)], &mut vec![0.0; n]);
        let refusals = [
            solver.stop(x, &mut 0.0, g).map(drop),
            solver.recall(x, &mut 0.0, g).map(drop),
            solver.apply_inverse_hessian(x),
            solver.minimize(x, |_, _| unreachable!()).map(drop),
        ];
        for refused in refusals {
            assert_refused(refused, ErrorKind::BadArgument, if faulty { "1 entries" } else { "Rank 2" });
        }
        assert_eq!(solver.recall(&mut x[..n], &mut 0.0, g), Ok(Status::IterationLimit));
    });
}

#[test]
fn a_diagonal_is_spread_like_x() {
    let diagonal: Vec<_> = (0..N).map(|i| 1.0 + (i % 3) as f64).collect();
    for (method, problem) in cases().filter(|(method, _)| Entry::named(method).unwrap().takes_diagonal) {
        let mut serial = problem.solver(&format!("{method} max_iterations=5"));
        serial.set_diagonal(Some(&diagonal)).unwrap();
        let serial = problem.solve_with(&mut serial, |_, _, _| {});
        on_ranks(&UNEVEN, |rank| {
            let mut solver = rank.solver(&problem, &format!("{method} max_iterations=5"));
            solver.set_diagonal(Some(rank.own(&diagonal)).filter(|own| !own.is_empty())).unwrap();
            let course = rank.solve(&problem, &mut solver, |_, _, _, _| {}).unwrap();
            assert_near(&course.last().unwrap().1, &serial.x, 1e-8);
        });
    }
}

#[test]
fn an_ordinary_iteration_makes_few_reductions() {
    let boxed = rosenbrock(N).bounded(&[-1.5; N], &[0.8; N]);
    let auto = Entry::named("auto").unwrap();
    let cases = [
        ("lbfgs", 3, springs(N)),
        ("lbfgs", 3, rosenbrock(N)),
        ("auto", 4, springs(N)),
        ("auto", 4, rosenbrock(N)),
        ("auto", 4, springs_for(auto, N)),
        ("auto", 4, boxed),
    ];
    for (method, most, problem) in cases {
        on_ranks(&[10, 30], |rank| {
            // Ordinary: its first trial is accepted, and it is not the first.
            let (mut trials, mut counts) = (0, Vec::new());
            let count = |_: &mut Solver, status, _: &mut f64, _: &mut [f64]| match status {
                Status::NewIterate => {
                    let reductions = rank.lines.reductions.swap(0, Relaxed);
                    counts.extend((std::mem::take(&mut trials) == 1).then_some(reductions));
                }
                _ => trials += 1,
            };
            rank.solve(&problem, &mut rank.solver(&problem, method), count).unwrap();
            assert!(
                counts.len() >= 10 && counts.iter().all(|count| (1..=most).contains(count)),
                "{method}: {counts:?}"
            );
        });
    }
}

#[test]
fn each_rank_resumes_from_its_own_checkpoint() {
    for (method, problem) in cases() {
        let setup = format!("{method} memory=3 max_iterations=8");
        on_ranks(&UNEVEN, |rank| {
            let resumed = rank.solve(&problem, &mut rank.solver(&problem, &setup), |solver, _, _, _| {
                *solver = Solver::load_buffer(&saved(solver)).unwrap();
                rank.join(solver).unwrap();
            });
            assert!(resumed.unwrap() == rank.course(&problem, &setup), "{method}");
        });
    }
}

#[test]
fn a_wrong_set_of_checkpoints_is_refused() {
    // By rank, and then by call.
    let checkpoints = |problem: Problem| {
        on_ranks(&[20, 20], |rank| {
            let mut solver = rank.solver(&problem, "lbfgs max_iterations=4");
            let mut all = vec![saved(&solver)];
            rank.solve(&problem, &mut solver, |solver, _, _, _| all.push(saved(solver))).unwrap();
            all
        })
    };
    let (ours, other) = (checkpoints(springs(N)), checkpoints(springs(N).affine(2.0, 0.0)));
    let fresh = saved(&springs(20).solver("lbfgs"));
    let sets: [(&[&Vec<u8>], &str); 8] = [
        (&[&ours[0][5], &ours[1][6]], "same moment"),
        (&[&ours[0][5], &other[1][5]], "same solve"),
        (&[&ours[0][5], &fresh], "same moment"),
        (&[&ours[1][5], &ours[0][5]], "cannot go on as rank"),
        (&[&ours[1][0], &ours[0][0]], "cannot go on as rank"),
        (&[&ours[0][5], &ours[0][5]], ""),
        (&[&ours[0][5]], "rank 0 of 2"),
        (&[&ours[0][5], &ours[1][5], &fresh], ""),
    ];
    for (set, words) in sets {
        on_ranks(&vec![20; set.len()], |rank| {
            let mut solver = Solver::load_buffer(set[rank.number]).unwrap();
            assert_refused(rank.join(&mut solver), ErrorKind::BadCheckpoint, words);
        });
    }
    let alone = Solver::load_buffer(&ours[1][5]).unwrap().step(&mut [0.0; 20], &mut 0.0, &mut [0.0; 20]);
    assert_refused(alone, ErrorKind::WrongMoment, "rank 1 of 2");
}

#[test]
fn a_failed_reduction_ends_the_solve_wherever_it_comes() {
    for (method, problem) in cases() {
        let setup = format!("{method} max_iterations=6");
        for failing in 0..25 {
            let (mut solver, calls) = (problem.solver(&setup), Arc::new(AtomicUsize::new(0)));
            let counter = calls.clone();
            let reducer = move |_: &mut [f64], _| counter.fetch_add(1, Relaxed) != failing;
            let solved = solver
                .set_reducer(0, 1, reducer)
                .and_then(|()| solver.minimize(&mut problem.start.clone(), &problem.objective));
            if calls.load(Relaxed) > failing {
                assert_refused(solved, ErrorKind::Communication, "callback failed");
                assert_eq!(calls.load(Relaxed), failing + 1, "{method} went on reducing");
                assert!(problem.solve_with(&mut solver, |_, _, _| {}) == problem.solve(&setup), "{method}");
            }
        }
    }
}
