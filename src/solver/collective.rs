//! How one rank's mistake in a call becomes an error on all ranks, after which the call can be made again.
//!
//! A call begins with a reduction in which the ranks agree to go on. The two steps of an ordinary iteration
//! cannot spare one, so there the agreement travels with the first reduction of the step itself.

use super::ranks::{common_outcome, error_code};
use super::run::Exchange;
use super::{Solver, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::{AsCallerArray, Buffer, Reducer};

impl Solver {
    /// Succeeds on all ranks or on none. A failed reduction leaves the ranks out of step, so it ends the solve.
    pub(crate) fn agree<T>(&mut self, own: Result<T>) -> Result<T> {
        self.ranks.agree(own).inspect_err(|error| {
            if error.kind() == ErrorKind::Communication {
                self.reset();
            }
        })
    }

    /// Lets the method of a prepared or loaded solve build what it needs the other ranks for.
    pub(super) fn connect(&mut self) -> Result<()> {
        match self.is_distributed() {
            true => {
                self.with_vectors(|run, vectors, _| run.driver.method_mut().connect(&mut vectors.network()))?
            }
            false => Ok(()),
        }
    }

    /// Stands in for `set_reducer` on a rank that cannot join, so that the others are refused too.
    pub(crate) fn refuse_to_join(rank: usize, mut reducer: impl Reducer, mistake: Error) -> Result<()> {
        reducer.reduce(&mut [error_code(rank, &mistake)], 0);
        Err(mistake)
    }

    /// Stands in for a step whose arguments are of no use. It always gives an error.
    pub(crate) fn refuse_step(&mut self, mistake: Error) -> Result<Status> {
        let Some(status) = self.ordinary_status() else { return self.agree(Err(mistake)) };
        // The rank goes through the step on arrays of its own, to make the same reductions as the others.
        let (mut x, mut f, mut g) = (Buffer::new(self.n(), 1)?, f64::NAN, Buffer::new(self.n(), 1)?);
        if status == Status::NewIterate {
            self.with_vectors(|run, vectors, _| {
                run.write(vectors, Exchange { x: x.as_array(), f: &mut f, g: g.as_array() })
            })?;
        }
        self.advance(Exchange { x: x.as_array(), f: &mut f, g: g.as_array() }, Err(mistake))
    }

    /// The last status, if the solve is spread over ranks and its next step is of the ordinary kind.
    fn ordinary_status(&self) -> Option<Status> {
        use Status::*;
        let status = self.started_run().filter(|_| self.ranks.reducer.is_some())?.status;
        matches!(status, Evaluate | EvaluateValue | NewIterate).then_some(status)
    }

    /// A step of a solve that has started. It has no effect unless `own` is a success on all ranks.
    pub(super) fn advance(&mut self, mut caller: Exchange, own: Result<()>) -> Result<Status> {
        let Some(before) = self.ordinary_status() else {
            self.agree(own)?;
            return self
                .with_vectors(|run, vectors, options| run.step(vectors, options, caller.reborrow()))?;
        };
        // An evaluation is first measured, which changes nothing, so the step can end there. From an iterate
        // the step needs nothing of the caller, so it goes on to its request, which is kept for the next call.
        self.ranks.begin_agreeing(&own, before != Status::NewIterate);
        let stepped =
            self.with_vectors(|run, vectors, options| run.step(vectors, options, caller.reborrow()));
        let (worst, status) = (self.ranks.end_agreeing(), stepped?);
        let agreed = match worst {
            Some(worst) => common_outcome(own, worst),
            None => self.agree(own),
        };
        if agreed.is_err() && before == Status::NewIterate && self.started_run().is_some() {
            self.with_vectors(|run, vectors, _| {
                run.take_back_request();
                run.write(vectors, caller.reborrow());
            })?;
        }
        agreed.and(status)
    }
}
