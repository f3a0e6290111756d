// A program that uses every public item that this release added, with the types written out.

use varmet::{Atoms, Minimum, Result, Solver, Status};

const N: usize = 96;

/// A string on a soft bed, whose energy is least at x = 1.
fn string(x: &[f64], g: &mut [f64]) -> f64 {
    for i in 0..N {
        g[i] = 1e-3 * (x[i] - 1.0) + 2.0 * x[i] - x[i.saturating_sub(1)] - x[(i + 1).min(N - 1)];
    }
    x.iter().zip(g).map(|(x, g)| (x - 1.0) * *g / 2.0).sum()
}

fn grids() -> Result<()> {
    let cells: Vec<usize> = (2..N + 2).collect();
    for has_cells in [false, true] {
        let mut solver = Solver::new(N, "auto")?;
        solver.set("gradient_tolerance", 1e-9)?;
        solver.set_grid(&[if has_cells { N + 4 } else { N }])?;
        if has_cells {
            solver.set_grid_cells(&cells)?;
        }
        let mut x: Vec<f64> = (0..N).map(|i| (i as f64).sin()).collect();
        assert_eq!(solver.minimize(&mut x, string)?.status, Status::Converged);
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-5));
    }
    Ok(())
}

/// Two atoms on a spring of length 1.1.
fn bond(x: &[f64], g: &mut [f64]) -> f64 {
    let length = (0..3).map(|k| (x[k] - x[k + 3]).powi(2)).sum::<f64>().sqrt();
    for k in 0..3 {
        g[k] = (length - 1.1) * (x[k] - x[k + 3]) / length;
        g[k + 3] = -g[k];
    }
    (length - 1.1).powi(2) / 2.0
}

fn atoms() -> Result<()> {
    let cell: [[f64; 3]; 3] = [[9.0, 0.0, 0.0], [0.0, 9.0, 0.0], [0.0, 0.0, 9.0]];
    let known: Atoms = Atoms::new(&[7_i32, 7]).angstrom(1.0_f64);
    for atoms in [known.clone(), known.cell(cell), Atoms::unknown(2_usize)] {
        let mut solver = Solver::new(6, "auto")?;
        solver.set("gradient_only", true)?;
        solver.set_atoms(atoms)?;
        let Minimum { status, f, .. } = solver.minimize(&mut [0.0, 0.0, 0.0, 0.9, 0.8, 0.3], bond)?;
        assert!(status == Status::Converged && f < 1e-9, "{}", solver.message());
    }
    Ok(())
}

fn bowl(x: &[f32], g: &mut [f32]) -> f32 {
    (g[0], g[1]) = (2.0 * (x[0] - 1.0), 20.0 * (x[1] + 2.0));
    (x[0] - 1.0).powi(2) + 10.0 * (x[1] + 2.0).powi(2)
}

fn floats() -> Result<()> {
    let (mut solver, mut x, mut f, mut g) = (Solver::new(2, "auto")?, [0.0_f32; 2], 0.0_f32, [0.0_f32; 2]);
    solver.set("history_precision", "single")?;
    solver.set_bounds_f32(Some(&[-1.0, -1.0]), None)?;
    solver.set_diagonal_f32(Some(&[10.0, 1.0]))?;
    while solver.step_f32(&mut x, &mut f, &mut g)? == Status::Evaluate {
        f = bowl(&x, &mut g);
    }
    assert_eq!(solver.stop_f32(&mut x, &mut f, &mut g)?, Status::Stopped);
    assert_eq!(solver.recall_f32(&mut x, &mut f, &mut g)?, Status::Stopped);
    solver.apply_inverse_hessian_f32(&mut [1.0, 0.0])?;
    let status: Status = solver.minimize_f32(&mut x, &mut f, &mut g, bowl)?;
    assert!(status == Status::Converged && (x[0] - 1.0).abs() < 1e-3 && x[1] == -1.0, "{}", solver.message());
    Ok(())
}

fn preconditioned() -> Result<()> {
    let (mut solver, mut calls) = (Solver::new(N, "lbfgs")?, 0);
    let halve = |_x: &[f64], v: &mut [f64]| {
        v.iter_mut().for_each(|v| *v /= 2.0);
        calls += 1;
    };
    let minimum: Minimum = solver.minimize_preconditioned(&mut [0.0; N], string, halve)?;
    assert!(minimum.status == Status::Converged && minimum.f < 1e-6 && calls > 0);
    Ok(())
}

fn main() -> Result<()> {
    grids()?;
    atoms()?;
    floats()?;
    preconditioned()
}
