//! The calls that describe the problem to the solver: bounds, a diagonal, ranks, and a log.

use super::Solver;
use super::driver::Phase;
use super::ranks::{Place, Ranks};
use crate::error::{Result, refusal, refuse};
use crate::heap;
use crate::linalg::{Buffer, Reducer};
use crate::methods::Shape;
use crate::options::table::PROGRESS;

impl Solver {
    /// Copies bounds on the variables. `None`, or an infinite entry, is no bound.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<()> {
        if self.frame.is_some() {
            return self.bound_positions([lower, upper]);
        }
        let copies =
            self.require_idle("The bounds").and_then(|()| self.problem.copy_bounds(self.entry, lower, upper));
        [self.problem.lower, self.problem.upper] = self.agree(copies)?;
        self.problem.note_uniform_bounds();
        Ok(())
    }

    /// Copies a positive diagonal approximation of the inverse Hessian; its overall scale does not matter.
    ///
    /// A solve that began with one may be given another whenever a step has returned an iterate.
    pub fn set_diagonal(&mut self, diagonal: Option<&[f64]>) -> Result<()> {
        let checked = self.check_diagonal(diagonal).and_then(|()| match (diagonal, &self.problem.diagonal) {
            (Some(diagonal), None) => Buffer::copy_of(diagonal).map(Some),
            _ => Ok(None),
        });
        match (self.agree(checked)?, diagonal, &mut self.problem.diagonal) {
            (None, Some(diagonal), Some(kept)) => kept.copy_from_slice(diagonal),
            (copy, _, kept) => *kept = copy,
        }
        Ok(())
    }

    fn check_diagonal(&self, diagonal: Option<&[f64]>) -> Result<()> {
        diagonal.map_or(Ok(()), |diagonal| self.problem.check_diagonal(self.entry, diagonal))?;
        match self.started_run() {
            Some(run) if run.shape.diagonal != diagonal.is_some() && self.problem.n > 0 => {
                self.require_idle("Whether there is a diagonal preconditioner")
            }
            Some(run)
                if !matches!(run.driver.phase(), Phase::Start | Phase::Iterate) && !run.status.is_final() =>
            {
                refuse!(
                    WrongMoment,
                    "The diagonal can be replaced between iterations, not during a line search."
                )
            }
            _ => Ok(()),
        }
    }

    /// Makes this solver number `rank`, from 0, of `ranks` that share a problem. Each holds a slice of x
    /// and g, and passes the whole f.
    ///
    /// From this call on, every rank must make the same calls in the same order. Call it before the first
    /// step, or after loading each rank's own checkpoint.
    pub fn set_reducer(&mut self, rank: usize, ranks: usize, reducer: impl Reducer + 'static) -> Result<()> {
        if ranks == 0 {
            return refuse!(
                BadArgument,
                "There are no ranks: the communicator is null, or MPI is not running."
            );
        }
        if rank >= ranks {
            let mistake = refusal!(BadArgument, "There is no rank {rank} among {ranks}; they count from 0.");
            return Self::refuse_to_join(rank, reducer, mistake);
        }
        if let Err(no_room) = heap::require_room(0) {
            return Self::refuse_to_join(rank, reducer, no_room);
        }
        let mut joined = Ranks::new(Place { rank, ranks }, reducer);
        joined.agree(self.check_place(joined.place))?;
        if !joined.all_have(if self.run.is_some() { self.fingerprint() } else { 0 })? {
            return refuse!(
                BadCheckpoint,
                "The ranks' checkpoints are not from the same moment of the same solve."
            );
        }
        joined.count_variables(self.problem.n)?;
        let earlier = std::mem::replace(&mut self.ranks, joined);
        if self.started_run().is_some() {
            self.connect().inspect_err(|_| self.ranks = earlier)?;
        }
        self.choose_defaults();
        Ok(())
    }

    fn check_place(&self, place: Place) -> Result<()> {
        self.entry.require("vectors spread over ranks", |entry| entry.distributes)?;
        // An option may still be waiting for its description.
        (self.entry.check)(&self.options.as_if_chosen(), Shape { distributed: true, ..self.own_shape() })?;
        let Place { rank, ranks } = self.ranks.place;
        let loaded = self.ranks.reducer.is_none() && ranks > 1;
        if (self.run.is_some() || loaded) && place != self.ranks.place {
            return refuse!(
                BadCheckpoint,
                "This solve was begun by rank {rank} of {ranks}, and cannot go on as rank {} of {}.",
                place.rank,
                place.ranks
            );
        }
        Ok(())
    }

    /// Sends the progress table to `log`, a line at a time, and turns it on unless `progress` is set.
    pub fn set_log(&mut self, log: impl FnMut(&str) + Send + 'static) {
        self.progress.log = Some(Box::new(log));
        if !self.options.given(&PROGRESS) {
            self.options.set(&PROGRESS, 1.into()).expect("1 is in range");
        }
    }
}
