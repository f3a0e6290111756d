//! Where the pairs (s, y) of a limited-memory method are kept.

use super::path::Path;
use super::{Step, iterate};
use crate::linalg::{Block, Panel, PanelMut};

/// Which column holds which pair. The first `len` slots are in use, and the oldest is overwritten.
/// Slot j keeps s in column j of `history`, and y in column `capacity + j`.
#[derive(Clone, Copy, Debug)]
pub struct PairBuffer {
    capacity: usize,
    /// Pairs pushed since it was cleared.
    pushed: usize,
    /// The last slots are held in reserve, until it is widened.
    reserve: usize,
}
crate::saved_state!(PairBuffer { "pushed" => pushed, "reserve" => reserve = 0 } if |it| it.reserve < it.capacity.max(1));

impl PairBuffer {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, pushed: 0, reserve: 0 }
    }

    /// Uses only so many slots for now.
    pub fn narrow(&mut self, slots: usize) {
        debug_assert!(self.is_empty());
        self.reserve = self.capacity.saturating_sub(slots);
    }

    /// Takes the reserve into use, if the pairs are at present in the order of their slots.
    pub fn widen(&mut self) {
        if self.reserve > 0 && (self.pushed < self.slots_in_use() || self.pushed % self.slots_in_use() == 0) {
            (self.pushed, self.reserve) = (self.len(), 0);
        }
    }

    fn slots_in_use(self) -> usize {
        self.capacity - self.reserve
    }

    pub fn capacity(self) -> usize {
        self.capacity
    }

    pub fn pushed(self) -> usize {
        self.pushed
    }

    pub fn len(self) -> usize {
        self.pushed.min(self.slots_in_use())
    }

    pub fn is_empty(self) -> bool {
        self.pushed == 0
    }

    /// The slot for a new pair.
    pub fn push(&mut self) -> usize {
        self.pushed += 1;
        (self.pushed - 1) % self.slots_in_use()
    }

    /// Returns whether it held anything.
    pub fn clear(&mut self) -> bool {
        std::mem::take(&mut self.pushed) > 0
    }

    pub fn newest(self) -> Option<usize> {
        self.pushed.checked_sub(1).map(|last| last % self.slots_in_use())
    }

    /// The slots in use, oldest first.
    pub fn slots(self) -> impl DoubleEndedIterator<Item = usize> {
        let next = self.pushed % self.slots_in_use();
        (next..self.len()).chain(0..next)
    }

    /// S, by slot.
    pub fn s<'a>(self, history: &'a PanelMut) -> Panel<'a> {
        history.columns(0..self.len())
    }

    /// Y, by slot.
    pub fn y<'a>(self, history: &'a PanelMut) -> Panel<'a> {
        history.columns(self.capacity..self.capacity + self.len())
    }

    /// The s and y of one slot.
    pub fn pair<'a>(self, history: &'a PanelMut, slot: usize) -> [&'a [f64]; 2] {
        [history.column(slot), history.column(self.capacity + slot)]
    }

    pub fn pair_mut<'a>(self, history: &'a mut PanelMut, slot: usize) -> [&'a mut [f64]; 2] {
        history.columns_mut([slot, self.capacity + slot])
    }

    /// Makes `x`, `g` the iterate of a block. The pair of the `kept` step along `path` becomes the newest.
    pub fn advance(self, block: &mut Block, path: Path, x: &[f64], g: &[f64], kept: Option<&Step>) {
        let Some((step, slot)) = kept.zip(self.newest()) else { return iterate::move_to(block, x, g) };
        let end = iterate::end_of_step(block, path, step, x);
        iterate::move_recording([block.x, block.g], [x, g], end, self.pair_mut(&mut block.history, slot));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::VecDeque;

    #[test]
    fn it_is_a_queue_that_loses_no_pair_when_it_widens() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let capacity = rng.usize(1..9);
            let (mut pairs, mut stored, mut queue) =
                (PairBuffer::new(capacity), vec![0; capacity], VecDeque::new());
            let (mut room, mut evictions) = (capacity, 0);
            for label in 1..100 {
                match rng.u8(..12) {
                    0 => {
                        assert_eq!(pairs.clear(), !queue.is_empty());
                        queue.clear();
                        evictions = 0;
                        if rng.bool() {
                            let slots = rng.usize(1..10);
                            pairs.narrow(slots);
                            room = slots.min(capacity);
                        }
                    }
                    1 | 2 => {
                        pairs.widen();
                        // Only then is the oldest pair in the first slot.
                        if room < capacity && evictions % room == 0 {
                            room = capacity;
                        }
                    }
                    _ => {
                        stored[pairs.push()] = label;
                        queue.push_back(label);
                        if queue.len() > room {
                            queue.pop_front();
                            evictions += 1;
                        }
                    }
                }
                assert_eq!(queue, pairs.slots().map(|slot| stored[slot]).collect::<Vec<_>>(), "seed {seed}");
                assert_eq!(pairs.newest().map(|slot| &stored[slot]), queue.back());
                assert!(pairs.len() == queue.len() && pairs.slots().all(|slot| slot < queue.len()));
            }
        }
    }
}
