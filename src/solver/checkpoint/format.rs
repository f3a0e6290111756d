//! The checkpoint as bytes: a header, named records, and a checksum. `docs/checkpoint-format.md` has the format.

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

/// The keys that lead to a record.
#[derive(Default)]
pub struct KeyPath(pub Vec<&'static str>);

impl KeyPath {
    /// The record's name.
    pub fn name(&self) -> String {
        self.0.iter().copied().filter(|key| !key.is_empty()).collect::<Vec<_>>().join(".")
    }
}
