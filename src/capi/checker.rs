//! Exports of the gradient checker.

use super::boundary::{self, change, inspect, optional_array, point, required, text, varmet_checker};
use crate::error::refuse;
use crate::{Checker, heap};
use std::ffi::c_char;

/// Creates a gradient checker for n variables. The mode "directions" makes a few tests whatever n is;
/// "components" goes on to name the wrong components. On failure *checker is NULL, and
/// varmet_checker_message(NULL) gives the reason.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_create(
    n: i64,
    mode: *const c_char,
    checker: *mut *mut varmet_checker,
) -> i32 {
    unsafe { boundary::create(checker, || Checker::new(boundary::size("n", n)?, &text("The mode", mode)?)) }
}

/// Frees a checker. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_destroy(checker: *mut varmet_checker) {
    unsafe { boundary::destroy(checker) }
}

/// Sets the option directions, max_components or seed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_set_int(
    checker: *mut varmet_checker,
    name: *const c_char,
    value: i64,
) -> i32 {
    unsafe { change(checker, |checker| checker.set(&text("The name", name)?, value)) }
}

/// Sets the option tolerance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_set_real(
    checker: *mut varmet_checker,
    name: *const c_char,
    value: f64,
) -> i32 {
    unsafe { change(checker, |checker| checker.set(&text("The name", name)?, value)) }
}

/// Reads n, evaluations, wrong_components, or an option that is a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_get_int(
    checker: *const varmet_checker,
    name: *const c_char,
    value: *mut i64,
) -> i32 {
    unsafe { boundary::get(checker, name, value, Checker::get_int) }
}

/// Reads discrepancy, noise, or any other option or counter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_get_real(
    checker: *const varmet_checker,
    name: *const c_char,
    value: *mut f64,
) -> i32 {
    unsafe { boundary::get(checker, name, value, Checker::get_real) }
}

/// Copies bounds that no evaluation leaves. NULL, or an infinite entry, is no bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_set_bounds(
    checker: *mut varmet_checker,
    lower: *const f64,
    upper: *const f64,
) -> i32 {
    unsafe {
        change(checker, |checker| {
            checker.set_bounds(optional_array(lower, checker.n()), optional_array(upper, checker.n()))
        })
    }
}

/// Copies for each variable the distance over which f changes markedly. With NULL, as at first, the
/// checker guesses them from x and g.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_set_scales(checker: *mut varmet_checker, scales: *const f64) -> i32 {
    unsafe { change(checker, |checker| checker.set_scales(optional_array(scales, checker.n()))) }
}

/// Advances the check. The first call takes the point from x and moves it inside the bounds. Returns
/// VARMET_EVALUATE until it returns VARMET_GRADIENT_AGREES, VARMET_GRADIENT_WRONG or VARMET_INCONCLUSIVE;
/// then x is that point again, with its f and g, and a further call begins another check.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_step(
    checker: *mut varmet_checker,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    unsafe {
        change(checker, |checker| {
            // The list of wrong components may double.
            heap::require_room(2 * size_of_val(checker.wrong_components()))?;
            point(checker.n(), x, f, g).and_then(|(x, f, g)| checker.step(x, f, g))
        })
    }
}

/// Gives wrong component number k of wrong_components: its index, and the derivative that differences
/// of f give. Both k and the index count from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_wrong_component(
    checker: *const varmet_checker,
    k: i64,
    index: *mut i64,
    estimate: *mut f64,
) -> i32 {
    unsafe {
        inspect(checker, |checker| {
            let found = checker.wrong_components();
            let Some(wrong) = found.get(boundary::size("k", k)?) else {
                return refuse!(BadArgument, "Only {} wrong components were named.", found.len());
            };
            let index = required("The place for the index", index)?;
            *required("The place for the estimate", estimate)? = wrong.estimate;
            *index = wrong.index as i64;
            Ok(())
        })
    }
}

/// The last verdict or error as a sentence, as varmet_message gives it for a solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checker_message(checker: *const varmet_checker) -> *const c_char {
    unsafe {
        boundary::message(checker, |checker, out| {
            heap::require_room(0).map(|()| _ = out.write_str(&checker.message()))
        })
    }
}
