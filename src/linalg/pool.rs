//! The solver's threads, which a fork leaves behind in the parent.

use rayon_core::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::{mem, process};

/// What a thread needs for its calls and the BLAS's.
const STACK_BYTES: usize = 2 << 20;

pub struct Pool {
    threads: Option<ThreadPool>,
    /// The process that they are in.
    process: u32,
    /// Kept for the child of a fork, in which the loader may be locked for ever.
    stack_bytes: usize,
}

impl Pool {
    /// The calling thread serves for a `count` of one.
    pub fn new(count: usize) -> Result<Self, ThreadPoolBuildError> {
        match count > 1 {
            true => Self::start(count, STACK_BYTES + thread_local_bytes()),
            false => Ok(Self { threads: None, process: 0, stack_bytes: 0 }),
        }
    }

    fn start(count: usize, stack_bytes: usize) -> Result<Self, ThreadPoolBuildError> {
        let threads = ThreadPoolBuilder::new().num_threads(count).stack_size(stack_bytes).build()?;
        Ok(Self { threads: Some(threads), process: process::id(), stack_bytes })
    }

    pub fn get(&self) -> Option<&ThreadPool> {
        self.threads.as_ref()
    }

    /// In the child of a fork, starts as many threads again; or does without them, which gives the same bits.
    pub fn follow_fork(&mut self) {
        if let Some(Ok(own)) = self.abandon_parents().map(|count| Self::start(count, self.stack_bytes)) {
            *self = own;
        }
    }

    /// Forgets threads that are in another process, since their locks may be held for ever. Returns their number.
    fn abandon_parents(&mut self) -> Option<usize> {
        let parents = self.threads.take_if(|_| self.process != process::id())?;
        let count = parents.current_num_threads();
        mem::forget(parents);
        Some(count)
    }
}

/// The thread-local data of the program and its libraries, which glibc takes out of each thread's stack.
#[cfg(target_os = "linux")]
fn thread_local_bytes() -> usize {
    unsafe extern "C" fn add(
        object: *mut libc::dl_phdr_info,
        _: usize,
        total: *mut libc::c_void,
    ) -> libc::c_int {
        // SAFETY: the loader describes an object, and passes on the pointer to `total` below.
        let (object, total) = unsafe { (&*object, &mut *total.cast::<usize>()) };
        // SAFETY: the object has that many headers.
        let headers = (0..object.dlpi_phnum).map(|k| unsafe { &*object.dlpi_phdr.add(k.into()) });
        for header in headers.filter(|header| header.p_type == libc::PT_TLS) {
            // The data, the block that holds it and the stack below are each aligned.
            *total += (header.p_memsz + 4 * header.p_align) as usize;
        }
        0
    }
    let mut total = 0_usize;
    // SAFETY: `add` takes its last argument for a `usize`.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut total).cast()) };
    total
}

#[cfg(not(target_os = "linux"))]
fn thread_local_bytes() -> usize {
    0
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.abandon_parents();
    }
}
