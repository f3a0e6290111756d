//! `Solver::relaxation`. The model's rows for the strain have tests of their own, beside their source.

mod crystals;
mod faulty;

use crate::allocation::allocated_by;
use crate::atoms::systems::chain;
use crystals::*;
use std::array::from_fn;
use std::sync::{Arc, Mutex};
use varmet::{Atoms, Configuration, Solver, Status};

const ROTATION: Matrix = [[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]];

/// The F that takes the cell of `start` to that of `end`.
fn deformation(start: &Crystal, end: &Crystal) -> Matrix {
    inverse(&start.whole_cell()).map(|row| times(&row, &end.whole_cell()))
}

/// The slope of the enthalpy for this `strain`, over the volume, from the energy alone.
fn slope(crystal: &Crystal, pressure: f64, strain: Matrix) -> f64 {
    let at = |t: f64| {
        crystal.mapped(&from_fn(|i| from_fn(|j| IDENTITY[i][j] + t * strain[i][j]))).enthalpy(pressure)
    };
    (at(1e-5) - at(-1e-5)) / 2e-5 / crystal.volume()
}

fn unit_strain(i: usize, j: usize) -> Matrix {
    from_fn(|k| from_fn(|l| f64::from([k, l] == [i, j] || [k, l] == [j, i])))
}

#[test]
fn a_metal_finds_its_lattice_constant_from_afar_and_under_pressure() {
    for (edge, pressure) in [(3.0, 0.0), (4.5, 0.0), (3.7, 1.0), (3.7, -0.03)] {
        let (mut low, mut high) = (2.8, 4.0);
        for _ in 0..50 {
            let [a, b] = [0.4, 0.6].map(|share| low + share * (high - low));
            let [at_a, at_b] = [a, b].map(|edge| Crystal::copper(edge).enthalpy(pressure));
            (low, high) = if at_a < at_b { (low, b) } else { (a, high) };
        }
        let path = Crystal::copper(edge).spoiled().path(&format!("pressure={pressure}"));
        let relaxed = path.last().unwrap();
        let lengths = relaxed.cell.map(|vector| (2.0 * dot(vector, vector)).sqrt());
        assert!(
            largest_gap(&lengths, &[low; 3]) < 1e-4 && path.len() <= 22,
            "{lengths:?}, {low}, {}",
            path.len()
        );
    }
}

#[test]
fn each_freedom_relieves_its_own_strains_and_keeps_the_others() {
    let (start, pressure) = (Crystal::alloy(), 0.05);
    let relaxed = |freedom: &str| {
        let end = start.relaxed(&format!("cell_freedom={freedom} pressure={pressure}"));
        let map = deformation(&start, &end);
        assert!(end.forces.chunks(3).all(|force| force.iter().map(|it| it * it).sum::<f64>() <= 1e-12));
        assert!(
            (0..9).all(|k| (map[k / 3][k % 3] - map[k % 3][k / 3]).abs() < 1e-12),
            "{freedom} has rotated"
        );
        (end, map)
    };
    for freedom in ["none", "all", "zz", "xx,yy,xy", "xx,yy,zz", "xy", "zz,yz,xz"] {
        let (end, map) = relaxed(freedom);
        for (name, i, j) in
            [("xx", 0, 0), ("yy", 1, 1), ("zz", 2, 2), ("yz", 1, 2), ("xz", 0, 2), ("xy", 0, 1)]
        {
            let stress = slope(&end, pressure, inverse(&map).map(|row| times(&row, &unit_strain(i, j))));
            match freedom == "all" || freedom.contains(name) {
                true => assert!(stress.abs() < 1e-7, "{freedom}: {name} has {stress}"),
                false => assert!(
                    (map[i][j] - IDENTITY[i][j]).abs() < 1e-12 && stress.abs() > 1e-5,
                    "{freedom}: {name}"
                ),
            }
        }
    }

    let (end, map) = relaxed("volume");
    assert!(
        largest_gap(map.as_flattened(), IDENTITY.map(|row| row.map(|it| it * map[0][0])).as_flattened())
            < 1e-12
    );
    assert!(slope(&end, pressure, IDENTITY).abs() < 1e-7);

    let (end, _) = relaxed("shape");
    let mean = slope(&end, pressure, unit_strain(0, 0));
    assert!((end.volume() / start.volume() - 1.0).abs() < 1e-12 && mean.abs() > 1e-3);
    assert!((0..3).all(|k| (slope(&end, pressure, unit_strain(k, k)) - mean).abs() < 1e-7));
    assert!((0..3).all(|k| slope(&end, pressure, unit_strain(k, (k + 1) % 3)).abs() < 1e-7));
}

#[test]
fn a_sheet_is_free_in_its_own_plane() {
    let start = Crystal::sheet();
    let end = start.relaxed("pressure=-0.1");
    assert!([(0, 0), (1, 1), (0, 1)].iter().all(|&(i, j)| slope(&end, -0.1, unit_strain(i, j)).abs() < 1e-6));
    assert!(
        end.cell[2] == [0.0; 3]
            && end.cell[0][2] == 0.0
            && (end.volume() / start.volume() - 1.0).abs() > 0.01
    );
    assert!((start.relaxed("cell_freedom=shape").volume() / start.volume() - 1.0).abs() < 1e-12);
}

/// The evaluations of plain `auto`, whose variables are the places in the cell of the start and 5 times the deformation.
fn plain_evaluations(start: &Crystal) -> i64 {
    let (n, mut solver) = (start.positions.len(), Solver::new(start.positions.len() + 9, "auto").unwrap());
    solver.set("gradient_tolerance", 1e-4).unwrap();
    let mut x = [&start.positions, IDENTITY.map(|row| row.map(|it| 5.0 * it)).as_flattened()].concat();
    let minimum = solver.minimize(&mut x, |x, g| {
        let (map, mut crystal): (Matrix, _) =
            (from_fn(|i| from_fn(|j| x[n + 3 * i + j] / 5.0)), start.clone());
        crystal.positions.copy_from_slice(&x[..n]);
        crystal = crystal.mapped(&map);
        crystal.evaluate();
        (0..n).for_each(|k| g[k] = -dot(map[k % 3], from_fn(|axis| crystal.forces[k - k % 3 + axis])));
        let column = |i: usize| inverse(&map).map(|row| row[i]);
        (0..9).for_each(|k| g[n + k] = crystal.volume() * dot(column(k / 3), crystal.stress[k % 3]) / 5.0);
        crystal.energy
    });
    assert_eq!(minimum.unwrap().status, Status::Converged);
    solver.get_int("evaluations").unwrap()
}

#[test]
fn the_model_of_the_strain_saves_evaluations() {
    let molecular = Crystal::sulfur_dioxide().relaxed("");
    let shares = [Crystal::alloy(), Crystal::rutile().spoiled(), molecular.spoiled()]
        .map(|start| start.path("force_tolerance=1e-4").len() as f64 / plain_evaluations(&start) as f64);
    assert!(shares.iter().all(|&share| share < 0.8), "{shares:?}");
}

#[test]
fn the_steps_do_not_depend_on_the_choice_or_the_orientation_of_the_cell() {
    for start in [Crystal::alloy(), Crystal::rutile().spoiled(), Crystal::sulfur_dioxide()] {
        let options = "force_tolerance=1e-3 stress_tolerance=1e-4 pressure=0.01";
        let (path, count) = (start.path(options), start.positions.len());
        let follows = |other: &[Crystal], back: &Matrix| {
            let gap =
                |(a, b): (&Crystal, &Crystal)| largest_gap(&a.positions, &b.mapped(back).positions[..count]);
            let worst = path.iter().zip(other).map(gap).fold(0.0, f64::max);
            assert!(worst < 1e-7 && other.len().abs_diff(path.len()) <= 2, "{:?}: {worst}", start.numbers);
        };
        follows(&start.mapped(&ROTATION).path(options), &inverse(&ROTATION));
        let cell =
            [[1.0, 2.0, 0.0], [0.0, 0.0, -1.0], [1.0, 1.0, 3.0]].map(|whole| times(&whole, &start.cell));
        let mut slanted = start.clone();
        slanted.cell = cell;
        follows(&slanted.path(options), &IDENTITY);
        follows(&start.clone().repeated([2, 1, 1]).path(options), &IDENTITY);
    }
}

#[test]
fn a_symmetric_crystal_keeps_its_space_group() {
    for (options, cells) in
        [("", 1), ("pressure=0.5", 2), ("cell_freedom=shape", 1), ("cell_freedom=none", 2)]
    {
        let start = Crystal::rutile().repeated([1, 1, cells]).mapped(&ROTATION);
        let path = start.path(options);
        for crystal in &path {
            // All its coordinates follow from a, c and the oxygen's u.
            let (fractions, [a, b, c]) = (crystal.fractions(), crystal.cell);
            let shift = fractions[6] - 0.29;
            let signs = [
                0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, -1.0, -1.0, 0.0, 1.0, -1.0, 0.0, -1.0, 1.0, 0.0,
            ];
            let expected: Vec<f64> = start
                .fractions()
                .iter()
                .zip(signs.iter().cycle())
                .map(|(x, sign)| x + sign * shift)
                .collect();
            assert!(largest_gap(&fractions, &expected) < 1e-8, "{options}");
            assert!(
                [dot(a, b), dot(a, c), dot(b, c), dot(a, a) - dot(b, b)].iter().all(|it| it.abs() < 1e-7)
            );
        }
        assert!(path.len() > 4);
    }
}

#[test]
fn noise_in_the_forces_does_not_break_the_symmetry() {
    // With a vacancy, the mirror that swaps x and y is among the operations that are left.
    let whole = Crystal::copper(3.7).repeated([3, 3, 3]);
    let sites: Vec<_> = whole.fractions().chunks(3).skip(1).map(|site| site.try_into().unwrap()).collect();
    let (mut crystal, mut rng) = (Crystal::new(&[29; 26], &sites, whole.cell), fastrand::Rng::with_seed(1));
    let mut solver = crystal.solver("force_tolerance=1e-2 stress_tolerance=1e-4");
    let status = crystal.run(&mut solver, |crystal, _| {
        crystal.forces.iter_mut().for_each(|force| *force += 1e-5 * (rng.f64() - 0.5));
        crystal.stress[0][0] += 1e-7;
    });
    assert!(status == Ok(Status::Converged) && solver.get_int("iterations").unwrap() > 2);
    let mirrored = crystal.mapped(&[IDENTITY[1], IDENTITY[0], IDENTITY[2]]).positions;
    assert!(
        mirrored.chunks(3).all(|image| crystal.positions.chunks(3).any(|it| largest_gap(it, image) < 1e-12))
    );
}

#[test]
fn a_symmetry_that_the_energy_lacks_is_given_up() {
    for field in [1e-3, 0.3] {
        let mut crystal = Crystal::rutile();
        let status = crystal.run(&mut Crystal::rutile().solver("cell_freedom=none"), |crystal, _| {
            crystal.energy -= field * (crystal.positions[2] - crystal.positions[8]);
            crystal.forces[2] += field;
            crystal.forces[8] -= field;
        });
        assert!(status == Ok(Status::Converged) && crystal.forces.iter().all(|force| force.abs() <= 1e-6));
        assert!(crystal.positions[2] - crystal.positions[8] > 0.01 * field);
    }
}

#[test]
fn a_crystal_too_large_to_factor_relaxes_alike_on_any_threads() {
    let start = Crystal::copper(3.7).repeated([10, 10, 10]).spoiled();
    let [path, threaded] = ["threads=1", "threads=3"].map(|threads| {
        let mut solver = start.solver(&format!("force_tolerance=1e-2 {threads}"));
        let path = start.path_of(&mut solver);
        assert!(path.len() <= 10 && solver.message().contains("atoms_chebyshev"), "{}", solver.message());
        path
    });
    assert!(path == threaded);
}

#[test]
fn no_trial_collapses_the_cell() {
    for options in ["pressure=1000", "pressure=1000 max_step=100", "pressure=1000 initial_step=100"] {
        let (mut crystal, mut least) = (Crystal::copper(3.7), f64::INFINITY);
        let mut solver = crystal.solver(&format!("{options} max_iterations=5"));
        crystal
            .run(&mut solver, |crystal, solver| {
                least = least.min(crystal.volume() / solver.get_real("volume").unwrap())
            })
            .unwrap();
        assert!((0.55..0.9).contains(&least), "{options}: {least}");
    }
}

#[test]
fn frozen_atoms_move_with_the_cell_alone() {
    let start = Crystal::alloy();
    let frozen: Vec<bool> = (0..24).map(|k| k < 6).collect();
    let side =
        |open: f64| (0..24).map(|k| if frozen[k] { start.positions[k] } else { open }).collect::<Vec<_>>();
    let mut solvers = [(); 3].map(|()| start.solver(""));
    solvers[0].freeze_atoms(Some(&frozen)).unwrap();
    solvers[1].set_bounds(Some(&side(f64::NEG_INFINITY)), Some(&side(f64::INFINITY))).unwrap();
    let ends = [0, 1, 2].map(|k| {
        let mut crystal = start.clone();
        let status = crystal.run(&mut solvers[k], |crystal, _| crystal.forces[..6 * (k / 2)].fill(0.0));
        assert_eq!(status, Ok(Status::Converged));
        assert!(largest_gap(&crystal.fractions()[..6], &start.fractions()[..6]) < 1e-14);
        crystal
    });
    assert!(ends[0] == ends[1] && largest_gap(&ends[0].positions, &ends[2].positions) < 1e-5);
    assert!(ends[0].forces[0].abs() > 1e-3 && slope(&ends[0], 0.0, IDENTITY).abs() < 1e-6);

    solvers[0].reset();
    solvers[0].freeze_atoms(None).unwrap();
    assert_eq!(start.path_of(&mut solvers[0]), start.path(""));
}

#[test]
fn the_tolerances_are_on_the_longest_force_and_the_largest_stress() {
    let (start, pressure) = (Crystal::rutile().spoiled(), 0.02);
    let figures = |crystal: &Crystal| {
        let force =
            crystal.forces.chunks(3).map(|it| dot(it.try_into().unwrap(), it.try_into().unwrap()).sqrt());
        [
            force.fold(0.0, f64::max),
            largest_gap(
                crystal.stress.as_flattened(),
                IDENTITY.map(|row| row.map(|it| -pressure * it)).as_flattened(),
            ),
        ]
    };
    for [force, stress] in [[1e-2, 1.0], [9.0, 1e-5], [9.0, 9.0]] {
        let mut solver =
            start.solver(&format!("pressure={pressure} force_tolerance={force} stress_tolerance={stress}"));
        let path = start.path_of(&mut solver);
        let first = path.iter().map(figures).position(|it| it[0] <= force && it[1] <= stress);
        let counters = ["largest_force", "largest_stress"].map(|name| solver.get_real(name).unwrap());
        assert!(
            first == Some(path.len() - 1) && largest_gap(&counters, &figures(path.last().unwrap())) < 1e-12
        );
    }
}

#[test]
fn a_molecule_takes_the_steps_that_set_atoms_does() {
    let (problem, numbers) = chain(5);
    let (mut described, mut relaxation) =
        (problem.solver("auto"), Solver::relaxation(Atoms::new(&numbers)).unwrap());
    described.set_atoms(Atoms::new(&numbers)).unwrap();
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    let mut positions = x.clone();
    loop {
        let (energy, forces) = (&mut { f }, &mut g.iter().map(|g| -g).collect::<Vec<_>>());
        let status = relaxation.relax(Configuration {
            positions: &mut positions,
            cell: None,
            energy,
            forces,
            stress: None,
        });
        if status == Ok(Status::Converged) {
            break assert!(problem.gradient_norm(&positions) <= 1e-4);
        }
        assert_eq!((status, &positions), (described.step(&mut x, &mut f, &mut g), &x));
        f = (problem.objective)(&x, &mut g);
    }
}

#[test]
fn a_relaxation_goes_on_alike_from_a_checkpoint_at_any_moment() {
    for (start, pulay) in [(Crystal::sulfur_dioxide(), 0.0), (Crystal::alloy(), 0.02)] {
        let ends = [false, true].map(|is_resumed| {
            let (mut crystal, mut solver) =
                (start.clone(), start.solver("pressure=0.01 force_tolerance=1e-3"));
            solver.freeze_atoms(Some(&(0..solver.n()).map(|k| k < 3).collect::<Vec<_>>())).unwrap();
            loop {
                let status = solver.relax(crystal.arrays()).unwrap();
                if is_resumed {
                    let (mut bytes, before) =
                        (vec![0; solver.checkpoint_size()], std::mem::replace(&mut crystal, start.clone()));
                    solver.save_buffer(&mut bytes).unwrap();
                    solver = Solver::load_buffer(&bytes).unwrap();
                    assert_eq!(solver.recall_relaxation(crystal.arrays()), Ok(status));
                    assert!(crystal == before || status == Status::Evaluate);
                }
                if status.is_final() {
                    break (crystal, solver.message());
                }
                crystal.evaluate();
                crystal.energy -= pulay * crystal.volume();
            }
        });
        assert!(ends[0] == ends[1] && ends[0].1.contains("Pulay") == (pulay > 0.0), "{}", ends[0].1);
    }
}

/// Every later release must read this file. `VARMET_WRITE_FIXTURES` writes it if it is missing.
#[test]
fn a_stored_relaxation_goes_on_to_the_same_crystal() {
    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/relaxation-v3.ckpt");
    let (mut crystal, options) = (Crystal::rutile(), "memory=4 pressure=0.1");
    if std::env::var_os("VARMET_WRITE_FIXTURES").is_some() && !file.exists() {
        let mut solver = crystal.solver(&format!("{options} max_evaluations=4"));
        crystal.run(&mut solver, |_, _| {}).unwrap();
        solver.save(&file).unwrap();
    }
    let (mut solver, path) = (Solver::load(&file).unwrap(), Crystal::rutile().path(options));
    assert_eq!(solver.recall_relaxation(crystal.arrays()), Ok(Status::EvaluationLimit));
    assert!((crystal.energy - crystal.clone().enthalpy(0.0)).abs() < 1e-12);
    solver.set("max_evaluations", 99).unwrap();
    let rest = crystal.path_of(&mut solver);
    assert!(
        rest.len() < path.len()
            && largest_gap(&rest.last().unwrap().positions, &path.last().unwrap().positions) < 1e-5
    );
}

#[test]
fn a_limit_gives_back_an_iterate_and_can_be_raised() {
    let start = Crystal::alloy();
    let (mut crystal, mut solver, path) = (start.clone(), start.solver("max_evaluations=3"), start.path(""));
    assert_eq!((crystal.run(&mut solver, |_, _| {}), &crystal), (Ok(Status::EvaluationLimit), &path[2]));
    solver.set("max_evaluations", 99).unwrap();
    assert_eq!(crystal.path_of(&mut solver), path[3..]);
}

#[test]
fn a_warm_start_takes_the_new_cell_and_keeps_what_was_learned() {
    let start = Crystal::sulfur_dioxide();
    let mut solver = start.solver("");
    let mut moved = start.clone();
    for solves in 0..4 {
        let (warm, cold) = (moved.path_of(&mut solver), moved.path(""));
        assert!(
            warm[0] == cold[0] && (warm.last().unwrap().energy - cold.last().unwrap().energy).abs() < 1e-8
        );
        // The first solve changes the cell too much for its pairs to serve the second.
        assert!(
            warm.len() < cold.len() + usize::from(solves < 2),
            "{solves}: {} and {}",
            warm.len(),
            cold.len()
        );
        moved = warm.last().unwrap().mapped(&[[1.01, 0.0, 0.0], [0.0, 0.99, 0.0], IDENTITY[2]]);
        solver.warm_start();
    }

    // Another freedom has another number of variables.
    solver.reset();
    solver.set("cell_freedom", "volume").unwrap();
    assert_eq!(moved.path_of(&mut solver), moved.path("cell_freedom=volume"));
}

#[test]
fn atoms_may_be_wrapped_into_the_cell() {
    let (start, mut count) = (Crystal::alloy(), 0);
    let (mut crystal, path) = (start.clone(), start.path(""));
    let wrap = |crystal: &mut Crystal, _: &mut Solver| {
        let fractions: Vec<f64> = crystal.fractions().iter().map(|it| it.rem_euclid(1.0)).collect();
        crystal.positions = fractions.chunks(3).flat_map(|site| times(site, &crystal.cell)).collect();
        count += 1;
    };
    assert_eq!(crystal.run(&mut start.solver(""), wrap), Ok(Status::Converged));
    assert!(count == path.len() && (crystal.energy - path[count - 1].energy).abs() < 1e-12);
}

#[test]
fn the_table_has_the_figures_of_a_chemist_and_nothing_is_allocated() {
    let (mut crystal, lines) =
        (Crystal::sulfur_dioxide(), Arc::new(Mutex::new(String::with_capacity(1 << 16))));
    let (mut solver, kept) = (crystal.solver(""), lines.clone());
    solver.set_log(move |line| kept.lock().unwrap().extend([line, "\n"]));
    let mut status = solver.relax(crystal.arrays()).unwrap();
    while !status.is_final() {
        crystal.evaluate();
        assert_eq!(allocated_by(|| status = solver.relax(crystal.arrays()).unwrap()), 0);
    }
    let lines = lines.lock().unwrap();
    let rows: Vec<Vec<&str>> = lines.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows[0], ["iteration", "evaluations", "energy", "force", "stress", "volume"]);
    let last: Vec<f64> = rows[rows.len() - 2].iter().map(|word| word.parse().unwrap()).collect();
    assert!(largest_gap(&last[2..], &[crystal.energy, 0.0, 0.0, crystal.volume()]) < 1e-5, "{last:?}");
}
