//! Refusals: a kind for programs and a sentence for people.

use crate::heap;
use std::fmt;
use std::sync::Arc;

/// Why a call was refused. The values are the negative statuses of the C interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A null pointer, a wrong length, or a value outside its range.
    BadArgument = -1,
    /// No method, option or counter has this name.
    UnknownName = -2,
    /// The starting point, or f or g there, holds NaN or infinity.
    NonFiniteStart = -3,
    /// The workspace could not be allocated.
    OutOfMemory = -4,
    /// The checkpoint is truncated, altered, foreign or too new.
    BadCheckpoint = -5,
    /// A bound is NaN, or the bounds leave no room.
    BadBounds = -6,
    /// The chosen method does not offer this.
    Unsupported = -7,
    /// The call is not possible at this moment of the solve.
    WrongMoment = -8,
    /// A file could not be read or written.
    Io = -9,
    /// The reduction failed, or the ranks disagree about the problem.
    Communication = -10,
    /// A fault in varmet itself.
    Internal = -11,
}

impl ErrorKind {
    pub(crate) const ALL: [Self; 11] = [
        Self::BadArgument,
        Self::UnknownName,
        Self::NonFiniteStart,
        Self::OutOfMemory,
        Self::BadCheckpoint,
        Self::BadBounds,
        Self::Unsupported,
        Self::WrongMoment,
        Self::Io,
        Self::Communication,
        Self::Internal,
    ];
}

/// A refused call. The solver and the caller's data stay usable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    /// `None` if there was no memory for it. It is shared, so that a copy needs none.
    message: Option<Arc<str>>,
}

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl FnOnce() -> String) -> Self {
        Self { kind, message: heap::has_room(0).then(|| message().into()) }
    }

    /// The kind of refusal.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.message, self.kind) {
            (Some(message), _) => out.write_str(message),
            (None, ErrorKind::OutOfMemory) => out.write_str("There is not enough memory: the heap is full."),
            (None, kind) => {
                write!(out, "The call is refused ({kind:?}), and there is not enough memory to say why.")
            }
        }
    }
}

impl std::error::Error for Error {}

/// An [`Error`] of the given [`ErrorKind`], with a formatted message. Its arguments are evaluated only if there is
/// memory for them.
macro_rules! refusal {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, || format!($($message)+))
    };
}

/// `Err` of a [`refusal!`].
macro_rules! refuse {
    ($($refusal:tt)+) => {
        Err($crate::error::refusal!($($refusal)+))
    };
}
pub(crate) use {refusal, refuse};
