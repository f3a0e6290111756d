//! Where everything lies in `iz` and `dz`.
//!
//! ```text
//!            the prefix, which a warm restart keeps     the rest
//! original   D (DIS only)   S   Y                       x   g   d   tail
//! auto       state   mask   extra vectors   S   Y       x   g   d   tail
//! ```
//!
//! The tail has m entries or more, and the first is the mark of a solve under way. The original method keeps its
//! state in the others, and in two vectors that are idle: during a search the slot of the next pair, and during a free
//! call g and d. `auto` has far more state, and makes room for it by keeping fewer than m pairs.

use super::parameters::Sizes;
use super::position::Position;
use super::two_loop::Slots;
use crate::packed_state::PackedState;
use std::slice;
use varmet::linalg::{Bounds, Layout, PanelMut, Vectors};
use varmet::saved_state::Size;

pub struct Workspace<'a> {
    sizes: Sizes,
    /// `iz(1:3)` and `iz(4:5)`.
    header: &'a mut [i32; 3],
    pub indices: &'a mut [i32; 2],
    prefix: &'a mut [f64],
    x: &'a mut [f64],
    g: &'a mut [f64],
    d: &'a mut [f64],
    tail: &'a mut [f64],
}

/// Which vectors are idle.
#[derive(Clone, Copy)]
pub enum Idle {
    GradientAndDirection,
    NextPair(Slots),
    /// The start of the prefix, which `auto` leaves for its state.
    Prefix,
}

/// The doubles that a state takes.
pub fn length(Size { reals, wholes }: Size) -> usize {
    reals + wholes
}

/// The doubles that a method's mask and its own vectors take.
pub fn own_length(layout: Layout, n: usize) -> usize {
    (layout.extra + layout.history) * n + if layout.free_mask { n.div_ceil(size_of::<f64>()) } else { 0 }
}

impl<'a> Workspace<'a> {
    pub fn new(sizes: Sizes, iz: &'a mut [i32; 5], mut dz: &'a mut [f64]) -> Self {
        let (header, indices) = iz.split_first_chunk_mut().expect("iz has five entries");
        let indices = indices.try_into().expect("iz has five entries");
        let [prefix, x, g, d] = [sizes.prefix(), sizes.n, sizes.n, sizes.n].map(|length| {
            let part;
            (part, dz) = std::mem::take(&mut dz).split_at_mut(length);
            part
        });
        Self { sizes, header, indices, prefix, x, g, d, tail: dz }
    }

    /// The doubles that the original method has for its state, beside the mark.
    pub fn room(&self) -> usize {
        self.tail.len() - 1 + 2 * self.sizes.n
    }

    /// With one or two variables and few pairs, the mark and the counts need `iz(1:3)` until the solve ends.
    fn borrows_header(&self) -> bool {
        self.room() < length(Size::of(&Position::default()))
    }

    /// Whether `iz(1:3)` are those of these sizes.
    pub fn has_header(&self) -> bool {
        *self.header == self.sizes.header()
    }

    pub fn mark(&self) -> Option<u32> {
        match self.borrows_header() {
            true => Some(self.header[0] as u32),
            false => self.has_header().then(|| self.tail[0] as u32),
        }
    }

    pub fn set_mark(&mut self, mark: u32) {
        match self.borrows_header() {
            true => self.header[0] = mark as i32,
            false => self.tail[0] = mark.into(),
        }
    }

    /// Leaves no solve under way.
    pub fn clear_mark(&mut self) {
        (*self.header, self.tail[0]) = (self.sizes.header(), 0.0);
    }

    /// The beginning of the room for the state.
    pub fn packed(&mut self, idle: Idle) -> PackedState<'_> {
        let (Sizes { n, m, .. }, borrows_header) = (self.sizes, self.borrows_header());
        let [first, second] = match idle {
            Idle::Prefix => return PackedState::new([&mut *self.prefix], []),
            Idle::GradientAndDirection => [&mut *self.g, &mut *self.d],
            Idle::NextPair(slots) => {
                let (s, y) = self.prefix[self.sizes.diagonals() * n..].split_at_mut(m * n);
                [s, y].map(|columns| &mut columns[slots.next() * n..][..n])
            }
        };
        match borrows_header {
            true => PackedState::new([&mut *self.tail, first, second], [&mut self.header[1..]]),
            false => PackedState::new([&mut self.tail[1..], first, second], []),
        }
    }

    /// Vectors that are free before a solve begins.
    pub fn scratch(&mut self) -> [&mut [f64]; 2] {
        [self.g, self.d]
    }

    /// A method's own vectors end where the prefix does.
    pub fn vectors(&mut self, layout: Layout) -> Vectors<'_> {
        let (n, columns) = (self.sizes.n, layout.extra + layout.history);
        let own = &mut self.prefix[self.sizes.prefix() - own_length(layout, n)..];
        let (mask, own) = own.split_at_mut(own.len() - columns * n);
        // SAFETY: these doubles are at least so many bytes.
        let free_mask =
            unsafe { slice::from_raw_parts_mut(mask.as_mut_ptr().cast(), size_of_val(mask).min(n)) };
        let (extra, history) = PanelMut::new(own, n, columns, n).split_columns(layout.extra);
        let (best, bounds) = (PanelMut::empty(n), Bounds::default());
        Vectors { x: self.x, g: self.g, d: self.d, history, extra, best, free_mask, bounds, diagonal: None }
    }
}
