//! Text and bytes without the heap, for the calls that must work when that is full.

use std::ffi::CStr;
use std::fmt::{self, Write};
use std::ops::Deref;

/// Fewer than `N` bytes, with a zero after them.
#[derive(Clone)]
pub struct FixedBytes<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> FixedBytes<N> {
    pub const fn new() -> Self {
        Self { bytes: [0; N], len: 0 }
    }

    /// As much of `text` as fits.
    pub fn of(text: impl fmt::Display) -> Self {
        let mut written = Self::new();
        _ = write!(written, "{text}");
        written
    }

    /// Adds all of `bytes`, or returns false and adds none.
    pub fn push(&mut self, bytes: &[u8]) -> bool {
        let end = self.len + bytes.len();
        if end < N {
            self.bytes[self.len..end].copy_from_slice(bytes);
            (self.bytes[end], self.len) = (0, end);
        }
        end < N
    }

    pub fn clear(&mut self) {
        (self.bytes[0], self.len) = (0, 0);
    }

    pub fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.bytes).expect("a zero follows the bytes")
    }
}

impl<const N: usize> Deref for FixedBytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Text that is too long is cut between two characters.
impl<const N: usize> Write for FixedBytes<N> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fitting =
            (0..=text.len().min(N - 1 - self.len)).rev().find_map(|end| text.get(..end)).unwrap_or_default();
        self.push(fitting.as_bytes());
        if fitting.len() == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}
