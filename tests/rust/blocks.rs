//! A grid whose blocks lie on several ranks.

use crate::checkpoints::saved;
use crate::grids::{assert_refused, diffusion, diffusion_on, disc, indices, rearranged, torsion};
use crate::problems::*;
use crate::ranks::{Course, Rank, on_ranks};
use varmet::{ErrorKind, Result, Solver, Status};

/// A rank's box, and the variables of the whole problem that it has, with their cells in the box.
struct Block {
    extents: Vec<usize>,
    offsets: Vec<usize>,
    variables: Vec<usize>,
    cells: Vec<usize>,
}

struct Case {
    whole: Vec<usize>,
    /// Where each axis is cut.
    cuts: Vec<Vec<usize>>,
    /// That of each variable. Beyond the box they are those of further fields.
    cells: Vec<usize>,
    setup: String,
}

impl Case {
    fn new(whole: &[usize], cuts: &[&[usize]], fields: usize) -> Self {
        let cuts = cuts.iter().zip(whole).map(|(cuts, &extent)| [&[0], *cuts, &[extent]].concat()).collect();
        let cells = (0..fields * whole.iter().product::<usize>()).collect();
        Self {
            whole: whole.to_vec(),
            cuts,
            cells,
            setup: "auto gradient_tolerance=0 max_iterations=12 memory=8".into(),
        }
    }

    fn is_masked(&self) -> bool {
        self.cells.len() < self.whole.iter().product()
    }

    fn blocks(&self) -> Vec<Block> {
        let parts: Vec<usize> = self.cuts.iter().map(|cuts| cuts.len() - 1).collect();
        let block = |number: usize| {
            let ends = indices(&parts, number)
                .zip(&self.cuts)
                .map(|((k, ..), cuts)| (cuts[k], cuts[k + 1] - cuts[k]));
            let (offsets, extents): (Vec<_>, Vec<_>) = ends.unzip();
            let own_cell = |&cell: &usize| {
                let at: Vec<usize> = indices(&self.whole, cell).map(|(i, ..)| i).collect();
                (0..at.len()).rev().try_fold(0, |own, axis| {
                    Some(
                        own * extents[axis]
                            + at[axis].checked_sub(offsets[axis]).filter(|&i| i < extents[axis])?,
                    )
                })
            };
            let (variables, cells) =
                self.cells.iter().enumerate().filter_map(|(i, cell)| Some((i, own_cell(cell)?))).unzip();
            Block { extents, offsets, variables, cells }
        };
        // Backwards, so that no rank's number tells its place.
        (0..parts.iter().product()).rev().map(block).collect()
    }

    fn describe(&self, solver: &mut Solver, block: &Block) -> Result<()> {
        solver.set_grid(&block.extents)?;
        solver.set_grid_block(&self.whole, &block.offsets)?;
        if self.is_masked() { solver.set_grid_cells(&block.cells) } else { Ok(()) }
    }

    /// Also returns the most numbers that a rank has exchanged.
    fn course(
        &self,
        problem: Problem,
        between: impl Fn(&Rank, &mut Solver, Status) + Sync,
    ) -> (Course, usize) {
        let blocks = self.blocks();
        let order: Vec<usize> = blocks.iter().flat_map(|block| block.variables.clone()).collect();
        let problem = rearranged(problem, order.clone(), vec![1.0; order.len()]);
        let mut results =
            on_ranks(&blocks.iter().map(|block| block.variables.len()).collect::<Vec<_>>(), |rank| {
                let mut solver = rank.solver(&problem, &self.setup);
                self.describe(&mut solver, &blocks[rank.number]).unwrap();
                let course =
                    rank.solve(&problem, &mut solver, |solver, status, _, _| between(rank, solver, status));
                (course.unwrap(), rank.traffic())
            });
        let traffic = results.iter().map(|(_, traffic)| *traffic).max().unwrap();
        let mut course = results.swap_remove(0).0;
        for (_, x) in &mut course {
            order.iter().zip(x.clone()).for_each(|(&i, value)| x[i] = value);
        }
        (course, traffic)
    }

    #[track_caller]
    fn assert_takes_the_steps_of_one_rank(&self, problem: impl Fn() -> Problem) {
        let mut solver = problem().solver(&self.setup);
        solver.set_grid(&self.whole).unwrap();
        if self.is_masked() {
            solver.set_grid_cells(&self.cells).unwrap();
        }
        let mut has_led = false;
        let alone = problem().solve_with(&mut solver, |solver, _, _| {
            has_led |= solver.get("initial_matrix").unwrap().to_string() == "grid";
        });
        let (course, _) = self.course(problem(), |_, _, _| {});
        assert!(has_led, "{:?}", self.whole);
        let iterates: Vec<_> = course.iter().filter(|(status, _)| *status == Status::NewIterate).collect();
        assert!(iterates.len() == alone.iterates.len() && iterates.len() >= 9);
        iterates.iter().zip(&alone.iterates).for_each(|((_, x), alone)| assert_near(x, alone, 1e-8));
        assert_eq!(course.last().unwrap().0, alone.status);
    }
}

#[test]
fn uneven_and_empty_blocks_take_the_steps_of_one_rank() {
    let cases: [(&[usize], &[&[usize]]); 5] = [
        (&[211], &[&[3, 3, 150]]),
        (&[31, 37], &[&[4, 27], &[20]]),
        (&[40, 1, 24], &[&[], &[], &[1, 2, 2, 11, 20, 23]]),
        (&[13, 11, 17], &[&[6], &[3], &[5, 9]]),
        (&[14, 11, 10, 9], &[&[9], &[], &[1], &[2]]),
    ];
    for (whole, cuts) in cases {
        for fixed in [false, true] {
            Case::new(whole, cuts, 1).assert_takes_the_steps_of_one_rank(|| diffusion(whole, fixed));
        }
    }
}

#[test]
fn sixty_four_ranks_take_the_steps_of_one_through_bounds() {
    let cuts: Vec<usize> = (1..8).map(|k| 5 * k).collect();
    let case = Case { setup: "auto max_iterations=10".into(), ..Case::new(&[40, 40], &[&cuts, &cuts], 1) };
    case.assert_takes_the_steps_of_one_rank(|| torsion(40));
}

#[test]
fn blocks_may_have_fields_periods_and_cells() {
    // The layers of the last axis are taken for fields.
    for fields in [2, 11] {
        Case::new(&[24, 20], &[&[7], &[9, 15]], fields)
            .assert_takes_the_steps_of_one_rank(|| diffusion(&[24, 20, fields], false));
    }
    let case = Case::new(&[30, 30], &[&[2, 14], &[3, 20]], 1);
    let periodic = Case {
        setup: case.setup.clone() + " periodic_axes=2",
        ..Case::new(&[30, 30], &[&[14], &[3, 20]], 1)
    };
    periodic.assert_takes_the_steps_of_one_rank(|| diffusion(&[30, 30], true));
    let masked = Case { cells: disc(30), ..case };
    let (n, problem) = (masked.cells.len(), || diffusion_on(&[30, 30], &masked.cells, true));
    masked.assert_takes_the_steps_of_one_rank(|| problem().bounded(&vec![0.0; n], &vec![0.8; n]));
}

#[test]
fn blocks_resume_with_the_same_bits() {
    let case = Case::new(&[30, 30], &[&[11], &[0, 17]], 1);
    let resumed = case.course(torsion(30), |rank, solver, status| {
        if status == Status::NewIterate && solver.get_int("iterations").unwrap() % 5 == 1 {
            *solver = Solver::load_buffer(&saved(solver)).unwrap();
            assert_refused(rank.join_to_reduce(solver), ErrorKind::Unsupported, "must exchange");
            rank.join(solver).unwrap();
        }
    });
    assert!(resumed.0 == case.course(torsion(30), |_, _, _| {}).0);
}

#[test]
fn a_rank_exchanges_a_fixed_multiple_of_its_share() {
    for side in [2, 4] {
        let cuts: Vec<usize> = (1..side).map(|k| 48 / side * k).collect();
        let case =
            Case { setup: "auto max_iterations=10".into(), ..Case::new(&[48, 48], &[&cuts, &cuts], 1) };
        let (_, traffic) = case.course(diffusion(&[48, 48], true), |_, _, _| {});
        assert!(traffic < 10 * 2 * 20 * (48 / side).pow(2), "{side}: {traffic}");
    }
}

#[test]
fn blocks_that_make_no_grid_are_refused_on_all_ranks() {
    let problem = diffusion(&[20, 20], true);
    // The second rank's extents, whole extents and offsets.
    let mistakes: [([&[usize]; 3], &str); 7] = [
        ([&[20, 10], &[20, 20], &[0, 11]], "offsets count from 0"),
        ([&[20, 10], &[20, 20], &[10]], "1 offsets"),
        ([&[20, 10], &[20, 20], &[0, 9]], ", 9], counted from 0"),
        ([&[20, 10], &[20, 21], &[0, 10]], "extent 2 of the whole grid: it is 20 on one and 21"),
        ([&[20, 5], &[20, 20], &[0, 10]], "the number of fields"),
        ([&[20, 10, 1], &[20, 20, 1], &[0, 10, 0]], "the number of the grid's axes"),
        ([&[20, 10], &[20, 20], &[0, 10]], ""),
    ];
    on_ranks(&[200, 200], |rank| {
        let mut solver = rank.solver(&problem, "auto");
        let mut attempt = |[extents, whole, offsets]: [&[usize]; 3]| {
            solver.set_grid(extents)?;
            solver.set_grid_block(whole, offsets)?;
            rank.solve(&problem, &mut solver, |_, _, _, _| {}).map(|course| course.last().unwrap().0)
        };
        let gap = attempt([&[20, 10], &[20, 21], &[0, 11 * rank.number]]);
        assert_refused(gap, ErrorKind::BadArgument, "covers 20 of the 420 cells");
        for (description, cause) in mistakes {
            match attempt(if rank.number == 0 { [&[20, 10], &[20, 20], &[0, 0]] } else { description }) {
                result if cause.is_empty() => assert_eq!(result, Ok(Status::Converged)),
                result => {
                    assert_refused(result, ErrorKind::BadArgument, if rank.number == 0 { "" } else { cause })
                }
            }
        }
    });
    on_ranks(&[400, 0], |rank| {
        let mut solver = rank.solver(&problem, "auto");
        for (rows, is_filled) in [(0, false), (1, true)] {
            solver.set_grid(&[20, if rank.number == 0 { 20 } else { rows }]).unwrap();
            solver.set_grid_block(&[20, 21], &[0, 1 - rank.number]).unwrap();
            assert_eq!(rank.solve(&problem, &mut solver, |_, _, _, _| {}).is_ok(), is_filled);
        }
    });
    assert_refused(
        problem.solver("auto").set_grid_block(&[20], &[0]),
        ErrorKind::WrongMoment,
        "extents first",
    );
}
