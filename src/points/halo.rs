//! Copies of other ranks' values, which follow a rank's own in an array.

use crate::linalg::{Communicator, Transfer};
use std::collections::BTreeMap;

pub struct Halo {
    /// The values that are this rank's.
    pub own: usize,
    /// The owners of the copies, in their order.
    owners: Vec<Transfer>,
    /// The ranks that have copies of this one's, and of which.
    holders: Vec<Transfer>,
    copied: Vec<u32>,
    buffer: Vec<f64>,
}

impl Halo {
    /// `copies` gives their number by owner, and `copied` the own values that each other rank has.
    pub fn new(own: usize, copies: BTreeMap<usize, usize>, copied: BTreeMap<usize, Vec<u32>>) -> Self {
        let transfer = |rank: usize, count: usize| (count > 0).then_some(Transfer { rank, count });
        let owners = copies.into_iter().filter_map(|(rank, count)| transfer(rank, count)).collect();
        let holders = copied.iter().filter_map(|(&rank, indices)| transfer(rank, indices.len())).collect();
        let copied: Vec<u32> = copied.into_values().flatten().collect();
        Self { own, owners, holders, buffer: vec![0.0; copied.len()], copied }
    }

    /// That of an array with its copies.
    pub fn length(&self) -> usize {
        self.own + self.owners.iter().map(|owner| owner.count).sum::<usize>()
    }

    /// Gives the copies their owners' values.
    pub fn fill(&mut self, v: &mut [f64], ranks: &mut Communicator) {
        self.buffer.iter_mut().zip(&self.copied).for_each(|(value, &i)| *value = v[i as usize]);
        ranks.exchange(&self.holders, &self.buffer, &self.owners, &mut v[self.own..]);
    }

    /// The transpose: adds the copies to their owners' values.
    pub fn collect(&mut self, v: &mut [f64], ranks: &mut Communicator) {
        ranks.exchange(&self.owners, &v[self.own..], &self.holders, &mut self.buffer);
        self.buffer.iter().zip(&self.copied).for_each(|(value, &i)| v[i as usize] += value);
    }
}
