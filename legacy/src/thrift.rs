//! What `auto` does without, so that its state fits in short work arrays.

use varmet::Value;
use varmet::options::table::{HISTORY_PRECISION, INGREDIENTS, MEMORY};

/// In the order in which they are tried.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Thrift {
    #[default]
    None,
    /// The ingredients are off, and flags are kept as bits.
    Lean,
    /// That frees whole vectors, as points need, and so the ingredients can stay.
    PairsOfFloats,
    LeanPairsOfFloats,
    OnePair,
}
varmet::saved_state!(enum Thrift {
    0 => None,
    1 => Lean,
    2 => PairsOfFloats,
    3 => LeanPairsOfFloats,
    4 => OnePair,
});

impl Thrift {
    pub fn next(self) -> Option<Self> {
        [Self::Lean, Self::PairsOfFloats, Self::LeanPairsOfFloats, Self::OnePair]
            .into_iter()
            .find(|&thrift| thrift > self)
    }

    /// For a caller who has room for `m` pairs. The user's options overrule these.
    pub fn options(self, m: usize) -> impl Iterator<Item = (&'static str, Value<'static>)> {
        let is_lean = !matches!(self, Self::None | Self::PairsOfFloats);
        let off = INGREDIENTS.iter().filter(move |_| is_lean).map(|spec| (spec.name, false.into()));
        let floats = (self >= Self::PairsOfFloats).then_some((HISTORY_PRECISION.name, Value::Text("single")));
        off.chain(floats).chain([(MEMORY.name, if self == Self::OnePair { 1 } else { m }.into())])
    }

    /// How many of the 2 `m` columns of S and Y are left to the state.
    pub fn freed_columns(self, m: usize) -> usize {
        match self {
            Self::None | Self::Lean => 0,
            Self::PairsOfFloats | Self::LeanPairsOfFloats => m,
            Self::OnePair => 2 * m - 1,
        }
    }
}
