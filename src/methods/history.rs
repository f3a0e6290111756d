//! The pairs (s, y) of the L-BFGS iteration. Nothing else knows how they are stored.
//!
//! In single precision a slot is one column of doubles. Each block of its rows holds the floats of s and then those of
//! y, each divided by a power of two that keeps them near the middle of a float's range.

use super::Step;
use super::pair_buffer::PairBuffer;
use crate::linalg::{BlockedVectors, Diagonal, Layout, Panel, PanelMut, Scratch, Tile, fused};

/// The sizes of s and y are estimated before they are formed. That of s may be far too small and that of y far too
/// large, so each is placed this factor off the middle of the range.
const HEADROOM: f64 = (1_u64 << 40) as f64;

/// The s or the y of a slot.
#[derive(Clone, Copy, Debug)]
pub enum Column {
    S(usize),
    Y(usize),
}

/// By slot, the factors on the floats of s and of y.
#[derive(Clone, Debug)]
struct Scales {
    s: Vec<f64>,
    y: Vec<f64>,
}
crate::saved_state!(Scales { "s" => s, "y" => y });

#[derive(Clone, Debug)]
pub struct History {
    pub pairs: PairBuffer,
    /// In single precision.
    scales: Option<Scales>,
}
crate::saved_state!(History { "" => pairs, "scales" => scales });

impl From<PairBuffer> for History {
    fn from(pairs: PairBuffer) -> Self {
        Self { pairs, scales: None }
    }
}

/// The power of two at or below `size`, within a range that leaves room for its reciprocal.
fn power_of_two(size: f64) -> f64 {
    let size = if size.is_nan() { 1.0 } else { size.clamp(1e-300, 1e300) };
    f64::from_bits(size.to_bits() & f64::INFINITY.to_bits())
}

impl History {
    pub fn new(memory: usize) -> Self {
        PairBuffer::new(memory).into()
    }

    pub fn single(memory: usize) -> Self {
        Self { scales: Some(Scales { s: vec![1.0; memory], y: vec![1.0; memory] }), ..Self::new(memory) }
    }

    pub fn layout(&self) -> Layout {
        match self.scales {
            // Two pairs as doubles, for the new one and the previous, and the new one again.
            Some(_) => Layout { history: self.pairs.capacity(), more_scratch: 6, ..Layout::default() },
            None => Layout { history: 2 * self.pairs.capacity(), ..Layout::default() },
        }
    }

    /// The slot for the pair of `step`.
    pub fn push(&mut self, step: &Step) -> usize {
        let slot = self.pairs.push();
        if let Some(scales) = &mut self.scales {
            // |g's| / max |g| is at most the 1-norm of s.
            scales.s[slot] = power_of_two(step.slope_before.abs() / step.gradient_norms[0] * HEADROOM);
            scales.y[slot] = power_of_two(step.gradient_norms[0].max(step.gradient_norms[1]) / HEADROOM);
        }
        slot
    }

    /// S, by slot.
    pub fn s<'a>(&'a self, stored: &'a PanelMut) -> Columns<'a> {
        match &self.scales {
            Some(scales) => Columns::Single(stored.columns(0..self.pairs.len()).floats(0, &scales.s)),
            None => Columns::Double(self.pairs.s(stored)),
        }
    }

    /// Y, by slot.
    pub fn y<'a>(&'a self, stored: &'a PanelMut) -> Columns<'a> {
        match &self.scales {
            Some(scales) => Columns::Single(stored.columns(0..self.pairs.len()).floats(1, &scales.y)),
            None => Columns::Double(self.pairs.y(stored)),
        }
    }

    /// A block of one column, as doubles.
    pub fn column<'s: 'a, 'a>(
        &self,
        stored: &'a PanelMut,
        column: Column,
        scratch: &mut Scratch<'s>,
    ) -> &'a [f64] {
        let (slot, half) = match column {
            Column::S(slot) => (slot, 0),
            Column::Y(slot) => (slot, 1),
        };
        let Some(scales) = &self.scales else { return self.pairs.pair(stored, slot)[half] };
        let (floats, wide) = (stored.view().floats(half, [&scales.s, &scales.y][half]), scratch.vector());
        fused::widen(floats.column(slot), floats.factor(slot), wide);
        wide
    }

    pub fn pair<'s: 'a, 'a>(
        &self,
        stored: &'a PanelMut,
        slot: usize,
        scratch: &mut Scratch<'s>,
    ) -> [&'a [f64]; 2] {
        [Column::S(slot), Column::Y(slot)].map(|column| self.column(stored, column, scratch))
    }

    /// The whole s and y of a slot, for work that cannot be done block by block.
    pub fn read_pair(&self, vectors: &mut BlockedVectors, slot: usize, [s, y]: [&mut [f64]; 2]) {
        vectors.each((s, y), |mut block, (s, y)| {
            let pair = self.pair(&block.history, slot, &mut block.scratch);
            s.copy_from_slice(pair[0]);
            y.copy_from_slice(pair[1]);
        });
    }

    pub fn replace_pair(&self, vectors: &mut BlockedVectors, slot: usize, [s, y]: [&[f64]; 2]) {
        vectors.each((s, y), |mut block, (s, y)| {
            self.write_pair(&mut block.history, slot, None, &mut block.scratch, |pair, _| {
                pair[0].copy_from_slice(s);
                pair[1].copy_from_slice(y);
            });
        });
    }

    /// Has `write` fill a block of the pair in `slot`. It is also shown the pair in the slot `other`.
    pub fn write_pair(
        &self,
        stored: &mut PanelMut,
        slot: usize,
        other: Option<usize>,
        scratch: &mut Scratch,
        write: impl FnOnce([&mut [f64]; 2], Option<[&[f64]; 2]>),
    ) {
        match (&self.scales, other) {
            (Some(scales), _) => {
                let [s, y] = scratch.vectors();
                write([s, y], other.map(|other| self.pair(stored, other, scratch)));
                let [s_floats, y_floats] = stored.floats_mut(slot);
                fused::narrow(s, scales.s[slot].recip(), s_floats);
                fused::narrow(y, scales.y[slot].recip(), y_floats);
            }
            (None, Some(other)) => {
                let m = self.pairs.capacity();
                let [s, y, other_s, other_y] = stored.columns_mut([slot, m + slot, other, m + other]);
                write([s, y], Some([other_s, other_y]));
            }
            (None, None) => write(self.pairs.pair_mut(stored, slot), None),
        }
    }
}

/// A block of S or of Y. Its methods are those of [`Panel`].
#[derive(Clone, Copy)]
pub enum Columns<'a> {
    Double(Panel<'a>),
    Single(Panel<'a, f32>),
}

macro_rules! on_panel {
    ($columns:expr, $panel:ident => $call:expr) => {
        match $columns {
            Columns::Double($panel) => $call,
            Columns::Single($panel) => $call,
        }
    };
}

impl Columns<'_> {
    pub fn add_products_of<const K: usize>(self, vectors: [&[f64]; K], products: [&mut [f64]; K]) {
        on_panel!(self, panel => panel.add_products_of(vectors, products));
    }

    pub fn write_combination(self, scale: f64, base: &[f64], weights: &[f64], v: &mut [f64]) {
        on_panel!(self, panel => panel.write_combination(scale, base, weights, v));
    }

    pub fn write_remainder(self, base: &[f64], weights: &[f64], v: &mut [f64]) {
        on_panel!(self, panel => panel.write_remainder(base, weights, v));
    }

    pub fn add_products_of_remainder(
        self,
        base: &[f64],
        weights: &[f64],
        h0: Diagonal,
        w: &mut [f64],
        products: &mut [f64],
    ) -> f64 {
        on_panel!(self, panel => panel.add_products_of_remainder(base, weights, h0, w, products))
    }

    pub fn for_each_tile(self, other: Self, signs: &[f64], room: &mut [f64], visit: impl FnMut(Tile)) {
        match (self, other) {
            (Self::Double(panel), Self::Double(other)) => panel.for_each_tile(other, signs, room, visit),
            (Self::Single(panel), Self::Single(other)) => panel.for_each_tile(other, signs, room, visit),
            _ => unreachable!("S and Y have the same precision"),
        }
    }
}
