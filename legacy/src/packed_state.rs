//! The state of a solve, kept between calls in the private parts of the caller's arrays.
//!
//! Reals go into arrays of doubles and whole numbers into arrays of integers, so that the state survives being
//! written out as text. When one kind of room runs out, the other takes the rest.

use std::mem::take;
use varmet::saved_state::{SavedState, Sink, Size, Source};

/// A position in the state, for writing or for reading.
pub struct PackedState<'a> {
    reals: Room<'a, f64, 5>,
    integers: Room<'a, i32, 7>,
    rejected: bool,
}

/// The unused rest of several arrays. The first is the present one.
struct Room<'a, T, const PARTS: usize>([&'a mut [T]; PARTS]);

impl<'a, T, const PARTS: usize> Room<'a, T, PARTS> {
    fn new<const GIVEN: usize>(parts: [&'a mut [T]; GIVEN]) -> Self {
        const { assert!(GIVEN <= PARTS) };
        let mut parts = parts.into_iter();
        Self(std::array::from_fn(|_| parts.next().unwrap_or_default()))
    }

    fn len(&self) -> usize {
        self.0.iter().map(|part| part.len()).sum()
    }

    /// The next entries, up to `count` of them.
    #[inline]
    fn next(&mut self, count: usize) -> Option<&'a mut [T]> {
        if self.0[0].is_empty() {
            self.0[0] = take(self.0.iter_mut().find(|part| !part.is_empty())?);
        }
        let entries = take(&mut self.0[0]);
        let next;
        (next, self.0[0]) = entries.split_at_mut(count.min(entries.len()));
        (count > 0).then_some(next)
    }

    /// Up to `count` pairs of entries, as many as the present array has left.
    fn next_pairs(&mut self, count: usize) -> &'a mut [T] {
        let left = self.0.iter().map(|part| part.len()).find(|&left| left > 0).unwrap_or(0);
        self.next(2 * count.min(left / 2)).unwrap_or_default()
    }
}

impl<'a> PackedState<'a> {
    pub fn new<const R: usize, const I: usize>(
        reals: [&'a mut [f64]; R],
        integers: [&'a mut [i32]; I],
    ) -> Self {
        Self { reals: Room::new(reals), integers: Room::new(integers), rejected: false }
    }

    /// Whether a state of this size fits, in whatever order its numbers come.
    pub fn has_room_for(&self, Size { reals, wholes }: Size) -> bool {
        let (real_room, integer_room) = (self.reals.len(), self.integers.len());
        2 * reals.saturating_sub(real_room) + wholes <= integer_room
            || reals + wholes.saturating_sub(integer_room) <= real_room
    }

    /// Whether all that was written has fitted, and all that was read was a state.
    pub fn is_sound(&self) -> bool {
        !self.rejected
    }

    /// Writes or reads the two halves of a double among the integers.
    fn halves(&mut self, mut visit: impl FnMut(u32, &mut i32)) {
        for shift in [0, 32] {
            match self.integers.next(1) {
                Some([half]) => visit(shift, half),
                _ => self.rejected = true,
            }
        }
    }
}

impl Sink for PackedState<'_> {
    fn real(&mut self, value: f64) {
        match self.reals.next(1) {
            Some([room]) => *room = value,
            _ => Sink::reals(self, &[value]),
        }
    }

    fn reals(&mut self, mut values: &[f64]) {
        while let Some(room) = self.reals.next(values.len()) {
            room.copy_from_slice(&values[..room.len()]);
            values = &values[room.len()..];
        }
        let whole_pairs = self.integers.next_pairs(values.len());
        let (first, others) = values.split_at(whole_pairs.len() / 2);
        for (halves, value) in whole_pairs.chunks_exact_mut(2).zip(first) {
            halves.copy_from_slice(&[value.to_bits() as i32, (value.to_bits() >> 32) as i32]);
        }
        if let Some((value, others)) = others.split_first() {
            self.halves(|shift, half| *half = (value.to_bits() >> shift) as i32);
            if self.is_sound() {
                Sink::reals(self, others);
            }
        }
    }

    /// Counts stop at the largest that 32 bits hold, as those in `isave` do.
    fn whole(&mut self, value: u64) {
        let value = u32::try_from(value).unwrap_or(u32::MAX);
        match self.integers.next(1) {
            Some([room]) => *room = value as i32,
            _ => Sink::reals(self, &[value.into()]),
        }
    }
}

impl Source for PackedState<'_> {
    fn real(&mut self, value: &mut f64) {
        match self.reals.next(1) {
            Some([kept]) => *value = *kept,
            _ => Source::reals(self, std::slice::from_mut(value)),
        }
    }

    fn reals(&mut self, mut values: &mut [f64]) {
        while let Some(kept) = self.reals.next(values.len()) {
            values[..kept.len()].copy_from_slice(kept);
            values = &mut values[kept.len()..];
        }
        let whole_pairs = self.integers.next_pairs(values.len());
        let (first, others) = values.split_at_mut(whole_pairs.len() / 2);
        for (halves, value) in whole_pairs.chunks_exact(2).zip(first) {
            *value = f64::from_bits(u64::from(halves[0] as u32) | u64::from(halves[1] as u32) << 32);
        }
        if let Some((value, others)) = others.split_first_mut() {
            let mut bits = 0;
            self.halves(|shift, half| bits |= u64::from(*half as u32) << shift);
            *value = f64::from_bits(bits);
            if self.is_sound() {
                Source::reals(self, others);
            }
        }
    }

    fn whole(&mut self) -> u64 {
        if let Some([kept]) = self.integers.next(1) {
            return (*kept as u32).into();
        }
        let mut kept = 0.0;
        kept.restore(self);
        (kept as u32).into()
    }

    fn reject(&mut self) {
        self.rejected = true;
    }
}

/// A checksum of the keys and sizes of a state. The arrays hold no keys, so this is what tells those of another release.
pub fn signature(state: &dyn SavedState) -> usize {
    struct Signature(crc32fast::Hasher);

    impl Sink for Signature {
        fn enter(&mut self, key: &'static str) {
            self.0.update(key.as_bytes());
        }

        fn reals(&mut self, values: &[f64]) {
            self.0.update(&(values.len() as u64).to_le_bytes());
        }

        fn whole(&mut self, _: u64) {}
    }

    let mut signature = Signature(crc32fast::Hasher::new());
    state.store(&mut signature);
    signature.0.finalize() as usize
}
