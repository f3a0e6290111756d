//! Whose code multiplies by a panel: ours, or the BLAS's.

use pulp::Arch;
use std::{fs::File, io::Read};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernels {
    Fused,
    Blas,
    /// Only level 1 of the BLAS, which works in no buffer of its own.
    BlasLevel1,
}

impl Kernels {
    /// Ours, unless they would run without vector instructions.
    pub fn for_this_processor() -> Self {
        if matches!(Arch::new(), Arch::Scalar) { Self::Blas } else { Self::Fused }
    }

    /// OpenBLAS maps a large buffer for each thread that calls level 2 or 3, and if that is refused it asks again
    /// without end. So any cap rules those levels out. The room under it is not asked, since the bits would follow it.
    pub(super) fn in_this_process(self) -> Self {
        if self == Self::Blas && memory_is_capped() { Self::BlasLevel1 } else { self }
    }
}

/// Whether the system may refuse to map memory that is not yet used.
fn memory_is_capped() -> bool {
    let is_limited = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `limit` is a place for the result.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    };
    let mut overcommit = [0];
    _ = File::open("/proc/sys/vm/overcommit_memory").and_then(|mut mode| mode.read(&mut overcommit));
    is_limited(libc::RLIMIT_AS) || is_limited(libc::RLIMIT_DATA) || overcommit == *b"2"
}
