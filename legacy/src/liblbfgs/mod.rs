//! libLBFGS 1.10.

mod codes;
mod parameters;
mod precision;
mod run;

use crate::boundary::{array, shielded};
use crate::environment::Environment;
use crate::report::Report;
use codes::Code;
use parameters::{DEFAULTS, Parameters};
use run::{Event, ROUTINE, Run};
use std::ffi::c_void;
use std::io::Write;

type Evaluate =
    unsafe extern "C-unwind" fn(instance: *mut c_void, x: *const f64, g: *mut f64, n: i32, step: f64) -> f64;

type Progress = unsafe extern "C-unwind" fn(
    instance: *mut c_void,
    x: *const f64,
    g: *const f64,
    fx: f64,
    xnorm: f64,
    gnorm: f64,
    step: f64,
    n: i32,
    k: i32,
    ls: i32,
) -> i32;

/// The callbacks run outside the barrier against panics and under no lock, so they may leave by a C++
/// exception, or by `longjmp` at the price of the workspace.
#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn lbfgs(
    n: i32,
    x: *mut f64,
    fx: *mut f64,
    evaluate: Option<Evaluate>,
    progress: Option<Progress>,
    instance: *mut c_void,
    parameters: *const Parameters,
) -> i32 {
    // The code alone would not tell an old program what is wrong.
    let single_precision = || {
        _ = writeln!(std::io::stderr(), "lbfgs: {}", precision::SENTENCE);
        Code::InvalidParameters
    };
    let ready = guarded(|| {
        // SAFETY: it is NULL or the caller's parameters.
        let parameters = unsafe {
            if precision::has_single_parameters(parameters) {
                return Err(single_precision());
            }
            parameters.as_ref().map_or(DEFAULTS, |given| *given)
        };
        parameters.check(n)?;
        let evaluate = evaluate.filter(|_| !x.is_null()).ok_or(Code::InvalidParameters)?;
        Ok((evaluate, Run::new(n as usize, parameters, Environment::read(ROUTINE, n as usize)?)?))
    });
    let (evaluate, mut run) = match ready {
        Ok(ready) => ready,
        Err(code) => {
            Report::refusal(ROUTINE, codes::outcome(code));
            return code as i32;
        }
    };

    run.g.fill(precision::UNTOUCHED);
    // SAFETY: the callback takes these arguments.
    unsafe {
        run.f = evaluate(instance, x, run.g.as_mut_ptr(), n, 0.0);
        if guarded(|| Ok(precision::has_single_evaluation(run.f, &run.g, parameters))).unwrap_or(false) {
            run.report_end(codes::outcome(Code::InvalidParameters));
            return single_precision() as i32;
        }
    }

    let (code, outcome) = loop {
        // SAFETY: x has n entries, and the callbacks take these arguments.
        unsafe {
            match guarded(|| run.advance(array(x, n as usize))) {
                Ok(Event::Evaluate { step }) => run.f = evaluate(instance, x, run.g.as_mut_ptr(), n, step),
                Ok(Event::Progress { norms, step, k, ls }) => {
                    let (g, value) = (run.g.as_ptr(), run.value);
                    match progress
                        .map_or(0, |tell| tell(instance, x, g, value, norms.x, norms.g, step, n, k, ls))
                    {
                        0 => {}
                        own_code => break (own_code, format!("code = {own_code} (the progress callback's)")),
                    }
                }
                Err(code) => break (code as i32, codes::outcome(code)),
            }
        }
    };
    shielded(|| run.report_end(outcome));
    // SAFETY: it is NULL or a place for the result.
    if let Some(fx) = unsafe { fx.as_mut() } {
        *fx = run.value;
    }
    code
}

fn guarded<T>(call: impl FnOnce() -> Result<T, Code>) -> Result<T, Code> {
    shielded(call).unwrap_or(Err(Code::Unknown))
}

#[unsafe(no_mangle)]
extern "C" fn lbfgs_malloc(n: i32) -> *mut f64 {
    // SAFETY: any size may be asked for.
    usize::try_from(n).map_or(std::ptr::null_mut(), |n| unsafe { libc::calloc(n, size_of::<f64>()).cast() })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn lbfgs_free(x: *mut f64) {
    // SAFETY: it is NULL, or from the C heap.
    unsafe { libc::free(x.cast()) }
}
