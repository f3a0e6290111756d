//! Keeps the caller's floating-point environment and our arithmetic apart.
//!
//! Programs built with `-ffpe-trap` or `-fpe0` die at a division by zero or a comparison with NaN, and we compute
//! with both on purpose. Another rounding mode, or flushing to zero, would reach the calling thread and not
//! the solver's own, so that the bits would depend on their number.

use processor::Registers;

/// Which exceptions trap, which have occurred, and how results are rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FloatState(Registers);

impl FloatState {
    /// This thread's.
    pub fn current() -> Self {
        Self(Registers::read())
    }

    /// Makes it this thread's.
    pub fn install(self) {
        // Writing a register costs more than reading it.
        self.0.write_over(Registers::read());
    }

    /// Does `work` in this state, which takes up the exceptions that occur, and returns to the present one.
    pub fn apply<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let outer = Restore(Self::current());
        self.0.write_over(outer.0.0);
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

/// Does `work` with no trap set, rounding to nearest and gradual underflow, and leaves the caller's modes and
/// flags as they were.
pub fn without_traps<T>(work: impl FnOnce() -> T) -> T {
    FloatState(Registers::read().with_default_modes()).apply(work)
}

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::arch::asm;

    /// Those of the vector unit, and of the x87, which a BLAS may use.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(super) struct Registers {
        mxcsr: u32,
        x87_control: u16,
        x87_flags: u16,
    }

    /// The six exception flags, in both units.
    const FLAGS: u16 = 0x3f;
    const DEFAULT_MXCSR: u32 = 0x1f80;
    const DEFAULT_X87_CONTROL: u16 = 0x037f;
    /// The bits of the x87's status word that say that a trap is due. It works them out again on loading.
    const X87_TRAP_DUE: u16 = 0x8080;

    impl Registers {
        pub(super) fn read() -> Self {
            let (mut mxcsr, mut x87_control) = (0_u32, 0_u16);
            let status: u16;
            unsafe {
                asm!("stmxcsr [{}]", in(reg) &raw mut mxcsr, options(nostack));
                asm!("fnstcw [{}]", in(reg) &raw mut x87_control, options(nostack));
                asm!("fnstsw ax", out("ax") status, options(nostack));
            }
            Self { mxcsr, x87_control, x87_flags: status & FLAGS }
        }

        pub(super) fn with_default_modes(self) -> Self {
            Self {
                mxcsr: DEFAULT_MXCSR | self.mxcsr & u32::from(FLAGS),
                x87_control: DEFAULT_X87_CONTROL,
                ..self
            }
        }

        pub(super) fn write_over(self, present: Self) {
            if self.mxcsr != present.mxcsr {
                unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.mxcsr, options(nostack)) };
            }
            if (self.x87_control, self.x87_flags) != (present.x87_control, present.x87_flags) {
                // The flags can be written only with the whole environment, in which these are words 0 and 2.
                let mut environment = [0_u16; 14];
                unsafe { asm!("fnstenv [{}]", in(reg) &raw mut environment, options(nostack)) };
                environment[0] = self.x87_control;
                environment[2] = environment[2] & !(FLAGS | X87_TRAP_DUE) | self.x87_flags;
                unsafe { asm!("fldenv [{}]", in(reg) &raw const environment, options(nostack)) };
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::arch::asm;

    /// The modes, and the flags.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(super) struct Registers {
        fpcr: u64,
        fpsr: u64,
    }

    impl Registers {
        pub(super) fn read() -> Self {
            let (fpcr, fpsr);
            unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) fpcr, out(reg) fpsr, options(nostack)) };
            Self { fpcr, fpsr }
        }

        pub(super) fn with_default_modes(self) -> Self {
            Self { fpcr: 0, ..self }
        }

        pub(super) fn write_over(self, present: Self) {
            if self.fpcr != present.fpcr {
                unsafe { asm!("msr fpcr, {}", in(reg) self.fpcr, options(nostack)) };
            }
            if self.fpsr != present.fpsr {
                unsafe { asm!("msr fpsr, {}", in(reg) self.fpsr, options(nostack)) };
            }
        }
    }
}

/// Elsewhere the caller's environment is left as it is.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod processor {
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(super) struct Registers;

    impl Registers {
        pub(super) fn read() -> Self {
            Self
        }

        pub(super) fn with_default_modes(self) -> Self {
            self
        }

        pub(super) fn write_over(self, _present: Self) {}
    }
}
