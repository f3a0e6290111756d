//! Keeps our arithmetic from setting off the caller's floating-point traps.
//!
//! Programs built with `-ffpe-trap` or `-fpe0` die at a division by zero or a comparison with NaN, and
//! we compute with both on purpose. Traps are rare on other processors, so only x86-64 has a state here.

/// The control and status register of the vector unit: which exceptions trap, and which have occurred.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FloatState(u32);

impl FloatState {
    const ALL_MASKED: u32 = 0x1f80;

    /// This thread's.
    pub fn current() -> Self {
        #[allow(unused_mut)]
        let mut state = Self::ALL_MASKED;
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack));
        }
        Self(state)
    }

    /// Makes it this thread's.
    pub fn install(self) {
        // Writing the register costs more than reading it.
        #[cfg(target_arch = "x86_64")]
        if self != Self::current() {
            unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
        }
    }

    /// Does `work` in this state, which takes up the exceptions that occur, and returns to the present one.
    pub fn apply<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let _outer = Restore(Self::current());
        self.install();
        let result = out_of_line(work);
        *self = Self::current();
        result
    }
}

struct Restore(FloatState);

impl Drop for Restore {
    fn drop(&mut self) {
        self.0.install();
    }
}

/// The compiler would otherwise be free to move arithmetic across a change of state.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    std::hint::black_box(work)()
}

/// Does `work` with no trap set, and leaves the caller's traps and flags as they were.
pub fn without_traps<T>(work: impl FnOnce() -> T) -> T {
    FloatState(FloatState::current().0 | FloatState::ALL_MASKED).apply(work)
}
