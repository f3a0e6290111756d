//! Writes to a Fortran unit, in order with what the client writes there.
//!
//! Units belong to the client's Fortran runtime. gfortran's is looked up in the process, so that the
//! libraries need not link it.

use std::ffi::{CStr, c_void};
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::mem::transmute;

pub const STANDARD_OUTPUT: i32 = 6;
const STANDARD_ERROR: i32 = 0;

type Fnum = unsafe extern "C" fn(unit: &i32) -> i32;
type Flush = unsafe extern "C" fn(unit: &i32);
type Fputc = unsafe extern "C" fn(unit: &i32, character: &u8, length: usize) -> i32;

/// gfortran's intrinsics of these names.
struct Runtime {
    fnum: Fnum,
    flush: Flush,
    fputc: Fputc,
}

impl Runtime {
    fn find() -> Option<Self> {
        let address = |name: &CStr| {
            // SAFETY: the name is a C string.
            let address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
            (!address.is_null()).then_some(address)
        };
        // SAFETY: these are the types of the routines in libgfortran 5.
        unsafe {
            Some(Self {
                fnum: transmute::<*mut c_void, Fnum>(address(c"_gfortran_fnum_i4")?),
                flush: transmute::<*mut c_void, Flush>(address(c"_gfortran_flush_i4")?),
                fputc: transmute::<*mut c_void, Fputc>(address(c"_gfortran_fputc")?),
            })
        }
    }

    /// Writes `text` and returns `None` if the client has opened `unit`. Otherwise returns the standard
    /// unit that it stands for, with its buffer emptied, or `unit` itself.
    fn write_or_clear(&self, unit: i32, text: &str) -> Option<i32> {
        // SAFETY: the routines take any unit.
        unsafe {
            match (self.fnum)(&unit) {
                ..=-1 => Some(unit),
                descriptor @ (libc::STDOUT_FILENO | libc::STDERR_FILENO) => {
                    (self.flush)(&unit);
                    Some(if descriptor == libc::STDOUT_FILENO { STANDARD_OUTPUT } else { STANDARD_ERROR })
                }
                _ => {
                    text.bytes().for_each(|byte| _ = (self.fputc)(&unit, &byte, 1));
                    None
                }
            }
        }
    }
}

/// Writes whole lines. A failure to write does not concern the solve.
pub fn write(unit: i32, text: &str) {
    let Some(unit) = Runtime::find().map_or(Some(unit), |runtime| runtime.write_or_clear(unit, text)) else {
        return;
    };
    // SAFETY: a null stream means all of C's streams.
    unsafe { libc::fflush(std::ptr::null_mut()) };
    let send = |out: &mut dyn Write| out.write_all(text.as_bytes()).and_then(|()| out.flush());
    _ = match unit {
        STANDARD_OUTPUT => send(&mut io::stdout()),
        STANDARD_ERROR => send(&mut io::stderr()),
        ..0 => Ok(()),
        // As Fortran names a unit that nobody has opened.
        _ => (OpenOptions::new().append(true).create(true).open(format!("fort.{unit}")))
            .and_then(|mut file| send(&mut file)),
    };
}
