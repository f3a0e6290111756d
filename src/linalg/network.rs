//! Communication before a solve, while the ranks find out what each needs of the others.
//!
//! Every error here is the same on all ranks.

use super::communicator::{Communicator, Transfer, total};
use crate::error::{Result, refuse};
use crate::heap;
use std::collections::BTreeMap;

/// Numbers by the rank that they go to, or that they came from.
pub type Messages = BTreeMap<usize, Vec<f64>>;

pub struct Network<'a> {
    pub communicator: Communicator<'a>,
    pub rank: usize,
    pub ranks: usize,
}

pub fn communication_failed<T>() -> Result<T> {
    refuse!(Communication, "The reduction callback failed, or the exchange did; the solve cannot go on.")
}

impl Network<'_> {
    pub fn alone() -> Self {
        Self { communicator: Communicator::alone(), rank: 0, ranks: 1 }
    }

    fn check(&self) -> Result<()> {
        if self.communicator.has_failed() { communication_failed() } else { Ok(()) }
    }

    /// As [`Communicator::reduce`].
    pub fn reduce(&mut self, values: &mut [f64], sums: usize) -> Result<()> {
        self.communicator.reduce(values, sums);
        self.check()
    }

    pub fn sum(&mut self, own: f64) -> Result<f64> {
        let mut sum = [own];
        self.reduce(&mut sum, 1).map(|()| sum[0])
    }

    pub fn maximum(&mut self, own: f64) -> Result<f64> {
        let mut maximum = [own];
        self.reduce(&mut maximum, 0).map(|()| maximum[0])
    }

    pub fn any(&mut self, own: bool) -> Result<bool> {
        Ok(self.maximum(own.into())? > 0.0)
    }

    /// The value of all the ranks that have one. If they differ, the message says that they do so in `what`.
    pub fn common(&mut self, own: Option<usize>, what: &str) -> Result<usize> {
        let mut range = own.map_or([0.0, f64::MIN], |own| [own as f64, -(own as f64)]);
        self.reduce(&mut range, 0)?;
        match [-range[1], range[0]] {
            [least, most] if least < most => {
                refuse!(
                    BadArgument,
                    "The ranks differ in {what}: it is {least} on one and {most} on another."
                )
            }
            [_, most] => Ok(most as usize),
        }
    }

    /// Refuses a reducer that has no exchange.
    pub fn require_exchange(&mut self) -> Result<()> {
        if self.ranks > 1 && self.any(!self.communicator.can_exchange())? {
            return refuse!(
                Unsupported,
                "With points or blocks the ranks must exchange numbers, and these can only reduce them; use this \
                 release's varmet_use_mpi, or varmet_set_communicator."
            );
        }
        Ok(())
    }

    /// What this rank has `allocated`, if all have had the memory for theirs.
    pub fn all_allocated<T>(&mut self, allocated: Result<T>) -> Result<T> {
        match self.maximum(if allocated.is_ok() { -1.0 } else { self.rank as f64 })? {
            rank if rank >= 0.0 && allocated.is_ok() => {
                refuse!(OutOfMemory, "Rank {rank} has not enough memory.")
            }
            _ => allocated,
        }
    }

    pub fn require_room(&mut self, bytes: usize) -> Result<()> {
        self.all_allocated(heap::require_room(bytes))
    }

    /// Sends `messages` that their receivers do not expect, and returns those for this rank. Empty ones are dropped.
    pub fn deliver(&mut self, mut messages: Messages) -> Result<Messages> {
        messages.retain(|_, message| !message.is_empty());
        if self.ranks == 1 {
            return Ok(messages);
        }
        let sends: Vec<_> = messages.iter().map(|(&rank, it)| Transfer { rank, count: it.len() }).collect();
        let receives = self.announce(&sends)?;
        self.require_room(size_of::<f64>() * (total(&sends) + 2 * total(&receives)))?;
        let (mut sent, mut received) = (Vec::with_capacity(total(&sends)), vec![0.0; total(&receives)]);
        messages.into_values().for_each(|message| sent.extend(message));
        self.communicator.exchange(&sends, &sent, &receives, &mut received);
        self.check()?;
        let mut rest = received.into_iter();
        Ok(receives.iter().map(|it| (it.rank, rest.by_ref().take(it.count).collect())).collect())
    }

    /// Tells each rank what it is to receive, in log2(ranks) rounds: in round k a notice moves on by 2^k ranks, if the
    /// distance that it has to go has that bit (after Bruck and others 1997).
    fn announce(&mut self, sends: &[Transfer]) -> Result<Vec<Transfer>> {
        let (rank, ranks) = (self.rank, self.ranks);
        let mut notices: Vec<_> =
            sends.iter().map(|it| [rank, it.rank, it.count].map(|v| v as f64)).collect();
        for hop in (0..usize::BITS).map(|k| 1 << k).take_while(|&hop| hop < ranks) {
            let moving: Vec<_>;
            (moving, notices) = notices
                .into_iter()
                .partition(|&[_, to, _]| ((to as usize + ranks - rank) % ranks) & hop != 0);
            let arriving = self.shift(hop, &[moving.len() as f64], 1)?[0] as usize;
            let arrived = self.shift(hop, moving.as_flattened(), 3 * arriving)?;
            notices.extend(arrived.chunks_exact(3).map(|it| [it[0], it[1], it[2]]));
        }
        Ok(notices
            .iter()
            .map(|&[from, _, count]| Transfer { rank: from as usize, count: count as usize })
            .collect())
    }

    /// Sends to the rank that is `hop` ahead, and receives `count` numbers from the one as far behind.
    fn shift(&mut self, hop: usize, sent: &[f64], count: usize) -> Result<Vec<f64>> {
        let transfer =
            |rank: usize, count| (count > 0).then_some(Transfer { rank: rank % self.ranks, count });
        let (send, receive) =
            (transfer(self.rank + hop, sent.len()), transfer(self.rank + self.ranks - hop, count));
        let mut received = vec![0.0; count];
        self.communicator.exchange(send.as_slice(), sent, receive.as_slice(), &mut received);
        self.check().map(|()| received)
    }
}
