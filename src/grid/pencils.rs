//! Moves an array between the ranks, so that each has whole lines of cells along one axis.
//!
//! All the work on a grid goes along one axis at a time. For each axis the other ones are cut into nearly equal parts,
//! which gives each rank a *pencil*. Between two axes a rank then exchanges with about the square root of the ranks, on a
//! grid of three dimensions.

use super::fields::Fields;
use super::patch::{AXES, FIELD_AXIS, Indices, Patch};
use crate::error::Result;
use crate::linalg::{Buffer, Communicator, Messages, Network, Transfer};
use std::array;

/// How an array is spread over the ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrangement {
    /// As the caller has it.
    Blocks,
    Pencils {
        axis: usize,
    },
}

/// This rank's part of an array, at the start of a `room` that could hold any other.
pub struct Array<'a> {
    room: &'a mut [f64],
    pub fields: Fields,
    arrangement: Arrangement,
}

impl Array<'_> {
    pub fn values(&mut self) -> &mut [f64] {
        &mut self.room[..self.fields.total()]
    }

    /// Gives it another `extent` along the axis of its pencils. The values are the caller's to replace.
    pub fn resize(&mut self, axis: usize, extent: usize) {
        (self.fields.extents[axis], self.fields.whole[axis]) = (extent, extent);
    }
}

/// The arrangements of the arrays of one grid. On a grid that is not divided they are all the same.
pub struct Decomposition {
    block: Fields,
    divided: Option<Box<Transposer>>,
}

impl Decomposition {
    pub fn undivided(fields: Fields) -> Self {
        Self { block: fields, divided: None }
    }

    /// For this rank's `block` of an array. Blocks may overlap, and the pencils then get their sum.
    pub fn new(block: Fields, network: &mut Network) -> Result<Self> {
        Ok(Self { block, divided: Some(Box::new(Transposer::new(block, network)?)) })
    }

    pub fn is_divided(&self) -> bool {
        self.divided.is_some()
    }

    /// The length of this rank's largest part.
    pub fn room(&self) -> usize {
        self.divided.as_ref().map_or(self.block.total(), |it| it.room)
    }

    pub fn part(&self, arrangement: Arrangement) -> Fields {
        match (&self.divided, arrangement) {
            (Some(it), Arrangement::Pencils { axis }) => self.block.part(it.pencil(self.block.whole, axis)),
            _ => self.block,
        }
    }

    pub fn array<'a>(&self, room: &'a mut [f64], arrangement: Arrangement) -> Array<'a> {
        Array { room, fields: self.part(arrangement), arrangement }
    }

    /// Makes `values` those of the whole array, if they are sums over this rank's part.
    pub fn sum(&self, values: &mut [f64], ranks: &mut Communicator) {
        if self.is_divided() {
            ranks.sum(values);
        }
    }

    pub fn arrange(&mut self, array: &mut Array, to: Arrangement, ranks: &mut Communicator) {
        let Some(transposer) = &mut self.divided else { return };
        // Only the first axis's pencils know the blocks.
        if array.arrangement != to && [array.arrangement, to].contains(&Arrangement::Blocks) {
            transposer.transpose(array, Arrangement::Pencils { axis: 0 }, ranks);
        }
        transposer.transpose(array, to, ranks);
    }
}

/// A patch, and the rank that it goes to or comes from.
type Piece = (usize, Patch);

/// The pencils along one axis: each other axis has so many parts.
#[derive(Clone, Copy)]
struct Division(Patch);

impl Division {
    /// The shortest axes are cut first, and leave to the others what they cannot take.
    fn new(whole: Indices, along: usize, mut ranks: usize) -> Self {
        let mut axes: Vec<usize> = (0..AXES).filter(|&axis| axis != along && whole[axis] > 1).collect();
        axes.sort_by_key(|&axis| whole[axis]);
        let mut parts = [1; AXES];
        for (done, &axis) in axes.iter().enumerate() {
            let fits =
                |parts: &usize| parts.checked_pow((axes.len() - done) as u32).is_some_and(|it| it <= ranks);
            parts[axis] = (1..=whole[axis]).take_while(fits).last().unwrap_or(1);
            ranks /= parts[axis];
        }
        Self(Patch { origin: [0; AXES], extents: parts })
    }

    /// Ranks beyond the number of pencils have an empty one.
    fn pencil(self, whole: Indices, rank: usize) -> Patch {
        if rank >= self.0.size() {
            return Patch::default();
        }
        let part = self.0.entry(rank);
        Patch::of_ranges(array::from_fn(|axis| {
            let start =
                |part: usize| (part as u128 * whole[axis] as u128 / self.0.extents[axis] as u128) as usize;
            start(part[axis])..start(part[axis] + 1)
        }))
    }

    /// The pieces that its pencils cut a `patch` into.
    fn pieces(self, whole: Indices, patch: Patch) -> impl Iterator<Item = Piece> {
        let parts = Patch::of_ranges(array::from_fn(|axis| {
            let part = |i: usize| ((i as u128 + 1) * self.0.extents[axis] as u128 - 1) / whole[axis] as u128;
            let cells = patch.range(axis);
            if cells.is_empty() { 0..0 } else { part(cells.start) as usize..part(cells.end - 1) as usize + 1 }
        }));
        let ranks = (0..parts.size()).map(move |number| self.0.number(parts.entry(number)));
        ranks
            .map(move |rank| (rank, self.pencil(whole, rank).intersection(&patch)))
            .filter(|it| it.1.size() > 0)
    }
}

struct Transposer {
    rank: usize,
    block: Patch,
    divisions: [Division; AXES],
    /// The pieces of the blocks that make up this rank's first pencil.
    of_blocks: Vec<Piece>,
    room: usize,
    /// Scratch for what is sent, and for what is received.
    sides: [Side; 2],
}

struct Side {
    pieces: Vec<Piece>,
    transfers: Vec<Transfer>,
    values: Buffer,
}

impl Transposer {
    fn new(block: Fields, network: &mut Network) -> Result<Self> {
        let (whole, rank, ranks) = (block.whole, network.rank, network.ranks);
        let divisions = array::from_fn(|axis| Division::new(whole, axis, ranks));
        let encoded = |(rank, Patch { origin, extents }): Piece| {
            (rank, origin.into_iter().chain(extents).map(|index| index as f64).collect())
        };
        let decoded = |(rank, numbers): (usize, Vec<f64>)| {
            let [origin, extents] =
                [0, AXES].map(|first| array::from_fn(|axis| numbers[first + axis] as usize));
            (rank, Patch { origin, extents })
        };
        let pieces: Messages = divisions[0].pieces(whole, block.patch()).map(encoded).collect();
        let of_blocks: Vec<Piece> = network.deliver(pieces)?.into_iter().map(decoded).collect();

        // The parts of a coarser array are no larger than the largest of this one.
        let largest = |Division(parts): Division| match rank < parts.size() {
            true => (0..AXES).map(|axis| whole[axis].div_ceil(parts.extents[axis])).product(),
            false => 0,
        };
        let axes = (0..block.rank).chain([FIELD_AXIS]);
        let room = axes.map(|axis| largest(divisions[axis])).fold(block.total(), usize::max);
        let length = room.max(of_blocks.iter().map(|(_, piece)| piece.size()).sum());
        let side = || {
            let values = Buffer::new(length, 1)?;
            Ok(Side { pieces: Vec::with_capacity(ranks), transfers: Vec::with_capacity(ranks), values })
        };
        let sides = network.all_allocated(side().and_then(|sent| Ok([sent, side()?])))?;
        Ok(Self { rank, block: block.patch(), divisions, of_blocks, room, sides })
    }

    fn pencil(&self, whole: Indices, axis: usize) -> Patch {
        self.divisions[axis].pencil(whole, self.rank)
    }

    fn transpose(&mut self, array: &mut Array, to: Arrangement, ranks: &mut Communicator) {
        let (from, whole) = (array.arrangement, array.fields.whole);
        if from == to {
            return;
        }
        let [old, new] = [from, to].map(|arrangement| match arrangement {
            Arrangement::Blocks => self.block,
            Arrangement::Pencils { axis } => self.pencil(whole, axis),
        });
        for (side, (own, others)) in self.sides.iter_mut().zip([(old, to), (new, from)]) {
            side.pieces.clear();
            match others {
                Arrangement::Blocks => side.pieces.extend(&self.of_blocks),
                Arrangement::Pencils { axis } => side.pieces.extend(self.divisions[axis].pieces(whole, own)),
            }
            side.transfers.clear();
            side.transfers
                .extend(side.pieces.iter().map(|&(rank, piece)| Transfer { rank, count: piece.size() }));
        }

        let [sent, received] = &mut self.sides;
        let mut next = 0;
        for row in sent.pieces.iter().flat_map(|(_, piece)| old.rows_of(piece)) {
            sent.values[next..][..row.len()].copy_from_slice(&array.room[row.clone()]);
            next += row.len();
        }
        ranks.exchange(&sent.transfers, &sent.values, &received.transfers, &mut received.values);
        array.room[..new.size()].fill(0.0);
        let mut values = received.values.iter();
        for row in received.pieces.iter().flat_map(|(_, piece)| new.rows_of(piece)) {
            array.room[row].iter_mut().zip(&mut values).for_each(|(sum, value)| *sum += value);
        }
        (array.fields, array.arrangement) = (array.fields.part(new), to);
    }
}
