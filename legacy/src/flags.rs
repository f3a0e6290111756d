//! A state whose flags are kept as bits, ahead of its other numbers, for work arrays that have little room.

use varmet::saved_state::{SavedState, Sink, Source};

/// No state has more.
const WORDS: usize = 2;
const WORD_BITS: usize = 32;

/// Passes all but the flags on to `rest`, or takes them from it.
struct Flags<T> {
    bits: u64,
    count: usize,
    rest: T,
}

pub fn store(state: &dyn SavedState, sink: &mut dyn Sink) {
    let mut flags = Flags { bits: 0, count: 0, rest: None };
    state.store(&mut flags);
    assert!(flags.count <= WORDS * WORD_BITS, "the flags do not fit");
    (0..WORDS).for_each(|word| sink.whole(((flags.bits >> (word * WORD_BITS)) as u32).into()));
    state.store(&mut Flags { bits: 0, count: 0, rest: Some(sink) });
}

pub fn restore(state: &mut dyn SavedState, source: &mut dyn Source) {
    let bits = (0..WORDS).fold(0, |bits, word| bits | source.whole() << (word * WORD_BITS));
    state.restore(&mut Flags { bits, count: 0, rest: source });
}

impl Sink for Flags<Option<&mut dyn Sink>> {
    fn reals(&mut self, values: &[f64]) {
        self.rest.iter_mut().for_each(|sink| sink.reals(values));
    }

    fn whole(&mut self, value: u64) {
        self.rest.iter_mut().for_each(|sink| sink.whole(value));
    }

    fn flag(&mut self, value: bool) {
        self.bits |= u64::from(value).wrapping_shl(self.count as u32);
        self.count += 1;
    }
}

impl Source for Flags<&mut dyn Source> {
    fn reals(&mut self, values: &mut [f64]) {
        self.rest.reals(values);
    }

    fn whole(&mut self) -> u64 {
        self.rest.whole()
    }

    fn flag(&mut self) -> u64 {
        let flag = self.bits & 1;
        self.bits >>= 1;
        flag
    }

    fn reject(&mut self) {
        self.rest.reject();
    }
}
