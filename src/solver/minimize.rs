//! The solve as one call, for callers who can pass their objective as a function.

use super::{Solver, Status};
use crate::error::{Result, refuse};
use crate::options::table::GENERAL_PRECONDITIONER;

/// How [`minimize`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// A final status.
    pub status: Status,
    /// The value at the returned x.
    pub f: f64,
    /// The gradient there.
    pub g: Vec<f64>,
}

/// Minimizes from `x`, with the default method and options. `objective(x, g)` writes g and returns f.
///
/// ```
/// let mut x = [0.0, 0.0];
/// let minimum = varmet::minimize(&mut x, |x, g| {
///     (g[0], g[1]) = (2.0 * (x[0] - 1.0), 20.0 * (x[1] + 2.0));
///     (x[0] - 1.0).powi(2) + 10.0 * (x[1] + 2.0).powi(2)
/// })?;
/// assert_eq!(minimum.status, varmet::Status::Converged);
/// assert!((x[1] + 2.0).abs() < 1e-6);
/// # Ok::<(), varmet::Error>(())
/// ```
pub fn minimize(x: &mut [f64], objective: impl FnMut(&[f64], &mut [f64]) -> f64) -> Result<Minimum> {
    Solver::new(x.len(), "auto")?.minimize(x, objective)
}

impl Solver {
    /// Steps until a final status. `objective(x, g)` writes g and returns f.
    ///
    /// A solve that is under way, at a limit or loaded from a checkpoint goes on from where it stands;
    /// [`reset`](Self::reset) first to begin another.
    pub fn minimize(
        &mut self,
        x: &mut [f64],
        mut objective: impl FnMut(&[f64], &mut [f64]) -> f64,
    ) -> Result<Minimum> {
        let (mut f, mut g) = (f64::NAN, vec![0.0; self.n()]);
        let status = self.drive(x, &mut f, &mut g, |x, f, g| {
            *f = objective(x, g);
            true
        })?;
        Ok(Minimum { status, f, g })
    }

    /// The loop of `minimize`. `objective` returns false to stop.
    pub(crate) fn drive(
        &mut self,
        x: &mut [f64],
        f: &mut f64,
        g: &mut [f64],
        mut objective: impl FnMut(&[f64], &mut f64, &mut [f64]) -> bool,
    ) -> Result<Status> {
        if self.options.is_on(&GENERAL_PRECONDITIONER) {
            return refuse!(
                Unsupported,
                "minimize cannot ask for a general preconditioner; call step in a loop."
            );
        }
        let pending = self.started_run().is_some_and(|run| !run.status.is_final());
        let mut status = if pending { self.recall(x, f, g)? } else { self.step(x, f, g)? };
        while !status.is_final() {
            if status != Status::NewIterate && !objective(x, f, g) {
                return self.stop(x, f, g);
            }
            status = self.step(x, f, g)?;
        }
        Ok(status)
    }
}
