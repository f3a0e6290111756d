//! A user's program that calls the BLAS too.

#[cfg(feature = "blis")]
use blas_src as _;

fn main() -> varmet::Result<()> {
    const N: usize = 100;
    let target: Vec<f64> = (0..N).map(|i| (i as f64).sin()).collect();
    for kernels in ["fused", "blas"] {
        let (mut solver, mut x) = (varmet::Solver::new(N, "auto")?, [0.0; N]);
        solver.set("kernels", kernels)?;
        solver.set_bounds(None, Some(&[0.5; N]))?;
        let minimum = solver.minimize(&mut x, |x, g| {
            let error: Vec<_> = x.iter().zip(&target).map(|(x, target)| x - target).collect();
            (0..N).for_each(|i| g[i] = (1 + i) as f64 * error[i]);
            unsafe { cblas::ddot(N as i32, g, 1, &error, 1) / 2.0 }
        })?;
        assert_eq!(minimum.status, varmet::Status::Converged);
        assert!(x.iter().zip(&target).all(|(x, target)| (x - target.min(0.5)).abs() < 1e-4));
    }
    Ok(())
}
