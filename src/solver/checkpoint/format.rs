//! The checkpoint as bytes: a header, named records, and a checksum. `docs/checkpoint-format.md` has the format.

use std::fmt;

pub const MAGIC: [u8; 8] = *b"VARMETCK";
pub const VERSION: u32 = 3;

/// The magic, the version and the length of the file.
pub const HEADER: u64 = 20;
pub const CHECKSUM: u64 = 4;

/// Bytes that are converted or checked at a time.
pub const PIECE: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Whole = 1,
    Reals = 2,
    Bytes = 3,
}

impl Kind {
    pub fn from_code(code: u8) -> Option<Self> {
        [Self::Whole, Self::Reals, Self::Bytes].into_iter().find(|&kind| kind as u8 == code)
    }

    /// The bytes of data in a record of this kind with this number.
    pub fn data_bytes(self, number: u64) -> u64 {
        match self {
            Self::Whole => 0,
            Self::Reals => number.saturating_mul(8),
            Self::Bytes => number,
        }
    }
}

/// A name, or a record of text, has at most 255 bytes.
pub type Text = crate::fixed_bytes::FixedBytes<256>;

/// The most keys that lead to a record.
const DEPTH: usize = 16;

/// The keys that lead to a record. It is displayed as the record's name.
#[derive(Default)]
pub struct KeyPath {
    keys: [&'static str; DEPTH],
    depth: usize,
}

impl KeyPath {
    pub fn enter(&mut self, key: &'static str) {
        self.keys[self.depth] = key;
        self.depth += 1;
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut keys = self.keys[..self.depth].iter().filter(|key| !key.is_empty());
        out.write_str(keys.next().unwrap_or(&""))?;
        keys.try_for_each(|key| write!(out, ".{key}"))
    }
}
