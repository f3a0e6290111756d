//! The processor time that `dsave` reports.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Reading it takes a system call, which on a small problem would be a tenth of our time. So for this long after a
/// reading, the wall clock stands in.
const SHORT: Duration = Duration::from_micros(500);

/// Of the process.
pub fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a place for the result.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The same to within `SHORT` for each running thread. It may go back a little.
pub fn rough_cpu_seconds() -> f64 {
    thread_local!(static LAST_READING: Cell<Option<(Instant, f64)>> = const { Cell::new(None) });
    let now = Instant::now();
    match LAST_READING.get() {
        Some((then, seconds)) if now - then < SHORT => seconds + (now - then).as_secs_f64(),
        _ => {
            let seconds = cpu_seconds();
            LAST_READING.set(Some((now, seconds)));
            seconds
        }
    }
}
