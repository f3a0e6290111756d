//! The state of a solve, kept between calls in the private parts of the caller's arrays.
//!
//! Reals go into arrays of doubles and whole numbers into arrays of integers, so that the state survives
//! being written out as text. Only for m = 1 are there more reals than room, and the last of them join the
//! whole numbers. Those are bytes, seven bits to each, and their tail lies in `csave` as letters.

use super::slots::{Counts, Figures, Text};
use std::mem::take;
use varmet::plain::{Sink, Source};

/// Private entries of `isave`, and the two of `iwa` that are spare even for n = 1.
const WORDS: usize = 31 + 2;
const BYTES: usize = 4 * WORDS + size_of::<Text>() / 2;

/// The parts of `wa`, `iwa` and `csave` that hold no long vector.
pub struct Spare<'a> {
    pub reals: [&'a mut [f64]; 2],
    pub words: &'a mut [i32; 2],
    pub letters: &'a mut Text,
}

/// A position in the state, for writing or for reading.
pub struct Shelf<'a> {
    reals: [&'a mut [f64]; 4],
    bytes: [u8; BYTES],
    bytes_used: usize,
    rejected: bool,
}

impl Spare<'_> {
    /// Lets `visit` write or read the state. `None` if that did not fit, or was not a state.
    pub fn with_shelf<T>(
        &mut self,
        counts: &mut Counts,
        figures: &mut Figures,
        visit: impl FnOnce(&mut Shelf) -> Option<T>,
    ) -> Option<T> {
        let [first, second] = &mut self.reals;
        let reals = [&mut **first, second, &mut figures.private_17_to_29, &mut figures.private_10];
        let mut shelf = Shelf { reals, bytes: [0; BYTES], bytes_used: 0, rejected: false };

        let (in_words, in_letters) = shelf.bytes.split_at_mut(4 * WORDS);
        for (bytes, word) in
            in_words.as_chunks_mut().0.iter_mut().zip(counts.private().chain(&mut *self.words))
        {
            *bytes = word.to_le_bytes();
        }
        for (byte, [low, high]) in in_letters.iter_mut().zip(self.letters.as_chunks().0) {
            *byte = low & 15 | high << 4;
        }

        let result = visit(&mut shelf).filter(|_| !shelf.rejected)?;

        let (in_words, in_letters) = shelf.bytes.split_at(4 * WORDS);
        for (bytes, word) in in_words.as_chunks().0.iter().zip(counts.private().chain(&mut *self.words)) {
            *word = i32::from_le_bytes(*bytes);
        }
        for (byte, letters) in in_letters.iter().zip(self.letters.as_chunks_mut().0) {
            *letters = [b'@' | byte & 15, b'@' | byte >> 4];
        }
        Some(result)
    }
}

impl<'a> Shelf<'a> {
    /// Room for the next reals, up to `count` of them.
    fn next_reals(&mut self, count: usize) -> Option<&'a mut [f64]> {
        let part = self.reals.iter_mut().find(|part| !part.is_empty()).filter(|_| count > 0)?;
        let (taken, next) = (count.min(part.len()), take(part));
        let room;
        (room, *part) = next.split_at_mut(taken);
        Some(room)
    }

    fn next_bytes<const N: usize>(&mut self) -> Option<&mut [u8; N]> {
        self.rejected |= self.bytes_used + N > BYTES;
        self.bytes_used += N;
        self.bytes.get_mut(self.bytes_used - N..)?.first_chunk_mut()
    }

    fn put_bytes<const N: usize>(&mut self, bytes: [u8; N]) {
        if let Some(room) = self.next_bytes() {
            *room = bytes;
        }
    }

    fn get_bytes<const N: usize>(&mut self) -> [u8; N] {
        self.next_bytes().map_or([0; N], |bytes| *bytes)
    }
}

impl Sink for Shelf<'_> {
    fn reals(&mut self, mut values: &[f64]) {
        while let Some(room) = self.next_reals(values.len()) {
            room.copy_from_slice(&values[..room.len()]);
            values = &values[room.len()..];
        }
        values.iter().for_each(|value| self.put_bytes(value.to_le_bytes()));
    }

    fn whole(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.put_bytes([value as u8 | 0x80]);
            value >>= 7;
        }
        self.put_bytes([value as u8]);
    }
}

impl Source for Shelf<'_> {
    fn reals(&mut self, mut values: &mut [f64]) {
        while let Some(kept) = self.next_reals(values.len()) {
            values[..kept.len()].copy_from_slice(kept);
            values = &mut values[kept.len()..];
        }
        values.iter_mut().for_each(|value| *value = f64::from_le_bytes(self.get_bytes()));
    }

    fn whole(&mut self) -> u64 {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let [byte] = self.get_bytes();
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        value
    }

    fn reject(&mut self) {
        self.rejected = true;
    }
}
