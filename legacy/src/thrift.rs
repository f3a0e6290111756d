//! What `auto` does without, so that its state fits in short work arrays.

use varmet::Value;
use varmet::options::table::{HISTORY_PRECISION, INGREDIENTS, MEMORY};

/// Each includes those before it.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Thrift {
    #[default]
    None,
    /// The ingredients are off, and flags are kept as bits.
    Lean,
    PairsOfFloats,
    OnePair,
}
varmet::saved_state!(enum Thrift {
    0 => None,
    1 => Lean,
    2 => PairsOfFloats,
    3 => OnePair,
});

impl Thrift {
    pub fn next(self) -> Option<Self> {
        [Self::Lean, Self::PairsOfFloats, Self::OnePair].into_iter().find(|&thrift| thrift > self)
    }

    /// For a caller who has room for `m` pairs. The user's options overrule these.
    pub fn options(self, m: usize) -> impl Iterator<Item = (&'static str, Value<'static>)> {
        let off =
            INGREDIENTS.iter().filter(move |_| self >= Self::Lean).map(|spec| (spec.name, false.into()));
        let floats = (self >= Self::PairsOfFloats).then_some((HISTORY_PRECISION.name, Value::Text("single")));
        off.chain(floats).chain([(MEMORY.name, if self == Self::OnePair { 1 } else { m }.into())])
    }

    /// How many of the 2 `m` columns of S and Y are left to the state.
    pub fn freed_columns(self, m: usize) -> usize {
        match self {
            Self::None | Self::Lean => 0,
            Self::PairsOfFloats => m,
            Self::OnePair => 2 * m - 1,
        }
    }
}
