//! Exports that spread a problem over ranks.

use super::boundary::{self, Context, change, varmet_solver};
use crate::error::refuse;
use crate::{Reducer, Result, Solver, Transfer};
use std::ffi::c_void;

/// Replaces values[0 .. sums) by their sums over all ranks, and the next `maxima` values by their
/// maxima. Every rank must receive the same bits. Returns 0 on success.
pub type varmet_reduce =
    Option<unsafe extern "C" fn(context: *mut c_void, values: *mut f64, sums: i64, maxima: i64) -> i32>;

/// Sends `send_count` messages and receives `receive_count`. Message k has sends[2 k + 1] numbers for rank sends[2 k],
/// which may be this one, and the numbers of all follow each other in `sent`; `receives` and `received` are alike. All
/// ranks call it at the same moment. No message is empty, and a list names a rank at most once. Returns 0 on success.
pub type varmet_exchange = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        send_count: i64,
        sends: *const i64,
        sent: *const f64,
        receive_count: i64,
        receives: *const i64,
        received: *mut f64,
    ) -> i32,
>;

struct Callbacks {
    reduce: varmet_reduce,
    exchange: varmet_exchange,
    context: Context,
    /// The sends and then the receives, as C takes them.
    transfers: Vec<i64>,
}

impl Reducer for Callbacks {
    fn reduce(&mut self, values: &mut [f64], sums: usize) -> bool {
        let (context, maxima) = (self.context.get(), (values.len() - sums) as i64);
        self.reduce
            .is_some_and(|reduce| unsafe { reduce(context, values.as_mut_ptr(), sums as i64, maxima) } == 0)
    }

    fn can_exchange(&self) -> bool {
        self.exchange.is_some()
    }

    fn exchange(
        &mut self,
        sends: &[Transfer],
        sent: &[f64],
        receives: &[Transfer],
        received: &mut [f64],
    ) -> bool {
        self.transfers.clear();
        self.transfers.extend(sends.iter().chain(receives).flat_map(|it| [it.rank as i64, it.count as i64]));
        let (counts, (sends, receives)) =
            ([sends, receives].map(|it| it.len() as i64), self.transfers.split_at(2 * sends.len()));
        self.exchange.is_some_and(|exchange| unsafe {
            let (context, sent, received) = (self.context.get(), sent.as_ptr(), received.as_mut_ptr());
            exchange(context, counts[0], sends.as_ptr(), sent, counts[1], receives.as_ptr(), received) == 0
        })
    }
}

/// Makes this solver number `rank`, from 0, of `ranks` that share a problem. Each holds a slice of x and g,
/// and passes the whole f. From this call on, every rank must make the same calls in the same order.
/// Call it before the first step, or after loading each rank's own checkpoint. varmet_mpi.h does it for MPI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_communicator(
    solver: *mut varmet_solver,
    rank: i64,
    ranks: i64,
    reduce: varmet_reduce,
    exchange: varmet_exchange,
    context: *mut c_void,
) -> i32 {
    let join = |solver: Result<&mut Solver>| {
        if reduce.is_none() {
            return refuse!(BadArgument, "The reduction callback is NULL.");
        }
        let reducer = Callbacks { reduce, exchange, context: Context(context), transfers: Vec::new() };
        let (own, ranks) = (boundary::size("The rank", rank), boundary::size("The number of ranks", ranks)?);
        match solver.and_then(|solver| Ok((solver, own?))) {
            Ok((solver, rank)) => solver.set_reducer(rank, ranks, reducer),
            Err(mistake) if ranks > 1 => Solver::refuse_to_join(rank.max(0) as usize, reducer, mistake),
            Err(mistake) => Err(mistake),
        }
    };
    match solver.is_null() {
        // The rank has failed to create or load its solver, and the others are waiting for it.
        true => boundary::without_handle(|mistake| join(Err(mistake))),
        false => unsafe { change(solver, |solver| join(Ok(solver))) },
    }
}

/// As varmet_set_communicator with no `exchange`, which only points and the blocks of a grid need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_reducer(
    solver: *mut varmet_solver,
    rank: i64,
    ranks: i64,
    reduce: varmet_reduce,
    context: *mut c_void,
) -> i32 {
    unsafe { varmet_set_communicator(solver, rank, ranks, reduce, None, context) }
}
