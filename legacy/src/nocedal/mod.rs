//! `lbfgs_` of Nocedal's LBFGS. As in the original, the scalars are static: one solve at a time.

mod arguments;
mod common;
mod mcsrch;
mod report;
mod session;

use crate::boundary::{array, positive, shielded};
use crate::environment::Environment;
use crate::report::Report;
use crate::solve::memory;
use crate::widths::{could_be_wide, entries, is_single, scalar};
use arguments::Arguments;
use common::Common;
use report::{Fault, ROUTINE};
use session::{Request, Session};
use std::sync::{Mutex, PoisonError};

static SESSION: Mutex<Option<Session>> = Mutex::new(None);

/// The result is for C callers that declare one, after f2c.
#[unsafe(no_mangle)]
unsafe extern "C" fn lbfgs_(
    n_place @ &n: &i32,
    m_place @ &m: &i32,
    x: *mut f64,
    f: *const f64,
    g: *mut f64,
    &diagco: &i32,
    diag: *mut f64,
    &iprint: &[i32; 2],
    eps: *const f64,
    xtol: *const f64,
    w: *mut f64,
    iflag_place: *mut i32,
) -> i32 {
    // SAFETY: it has four bytes at least.
    let iflag = unsafe { &mut *iflag_place };
    let mut kept = SESSION.lock().unwrap_or_else(PoisonError::into_inner);
    let (earlier, continues) = (kept.take(), matches!(*iflag, 1 | 2));
    let outcome = shielded(|| {
        let (n, m) = positive(n).zip(memory(m)).ok_or(Fault::Sizes)?;
        if !continues {
            let reals = [
                scalar(f),
                scalar(eps),
                scalar(xtol),
                entries(x, n),
                entries(g, n),
                entries(diag, n),
                scalar(w),
            ];
            // SAFETY: the tolerances have four bytes at least.
            if unsafe { is_single(&[eps, xtol], &reals) } {
                return Err(Fault::SinglePrecision);
            } else if Common::is_wide() && could_be_wide(&[n_place, m_place, iflag]) {
                return Err(Fault::WideIntegers);
            }
        }
        // SAFETY: these are doubles, as far as can be seen.
        let (f, eps, xtol) = unsafe { (*f, *eps, *xtol) };
        // SAFETY: the caller's arrays have these lengths, or more.
        let [x, g, diag, w] =
            unsafe { [array(x, n), array(g, n), array(diag, n), array(w, n * (2 * m + 1) + 2 * m)] };
        let mut arguments = Arguments { m, x, f, g, diagco: diagco != 0, diag, iprint, eps, xtol, w };
        let mut session = if continues {
            earlier.filter(|session| session.fits(&arguments)).ok_or(Fault::NoSolve)?
        } else {
            Common::mend_curvature();
            Session::new(Environment::read(ROUTINE, n).map_err(Fault::Environment)?, &arguments)?
        };
        let outcome = session.advance(&mut arguments);
        session.report_end(&outcome);
        *kept = matches!(outcome, Ok(Request::Evaluate | Request::Diagonal)).then_some(session);
        Ok(outcome)
    });
    let refused = |fault: Fault| {
        Report::refusal(ROUTINE, fault.outcome());
        Err(fault)
    };
    match outcome.unwrap_or(Err(Fault::Internal)).unwrap_or_else(refused) {
        Ok(request) => *iflag = request as i32,
        // SAFETY: it has eight bytes. In four, the caller would take the error for a large positive number.
        Err(fault @ Fault::WideIntegers) => unsafe {
            iflag_place.cast::<i64>().write(fault.announce().into())
        },
        Err(fault) => *iflag = fault.announce(),
    }
    0
}
