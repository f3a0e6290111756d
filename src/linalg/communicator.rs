//! What passes between the ranks that share a problem.

/// A message of `count` numbers, to or from `rank`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    /// It may be this rank itself.
    pub rank: usize,
    /// Never zero.
    pub count: usize,
}

/// The caller's means to combine and exchange numbers between all the ranks that share a problem.
pub trait Reducer: Send {
    /// Replaces the first `sums` of `values` by their sums over the ranks, and the others by their
    /// maxima. Every rank must receive the same bits. Returns false on failure.
    fn reduce(&mut self, values: &mut [f64], sums: usize) -> bool;

    /// Whether it has an [`exchange`](Self::exchange), which points and the blocks of a grid need.
    fn can_exchange(&self) -> bool {
        false
    }

    /// Makes the `sends`, whose numbers follow each other in `sent`, and the `receives`, likewise. All ranks call it at
    /// the same moment, and each list names a rank at most once. Returns false on failure.
    fn exchange(
        &mut self,
        sends: &[Transfer],
        sent: &[f64],
        receives: &[Transfer],
        received: &mut [f64],
    ) -> bool {
        _ = (sends, sent, receives, received);
        false
    }
}

impl<F: FnMut(&mut [f64], usize) -> bool + Send> Reducer for F {
    fn reduce(&mut self, values: &mut [f64], sums: usize) -> bool {
        self(values, sums)
    }
}

/// A solve's way to the other ranks. After a failure all that it gives is NaN.
pub struct Communicator<'a> {
    reducer: Option<&'a mut dyn Reducer>,
    /// None for a rank on its own, which cannot fail.
    failed: Option<&'a mut bool>,
}

impl<'a> Communicator<'a> {
    pub fn new<'b: 'a>(reducer: Option<&'a mut (dyn Reducer + 'b)>, failed: &'a mut bool) -> Self {
        Self { reducer: reducer.map(|reducer| reducer as _), failed: Some(failed) }
    }

    pub fn alone() -> Self {
        Self { reducer: None, failed: None }
    }

    pub fn reborrow(&mut self) -> Communicator<'_> {
        Communicator {
            reducer: self.reducer.as_deref_mut().map(|reducer| reducer as _),
            failed: self.failed.as_deref_mut(),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failed.as_deref() == Some(&true)
    }

    pub fn can_exchange(&self) -> bool {
        self.reducer.as_ref().is_some_and(|reducer| reducer.can_exchange())
    }

    fn attempt(&mut self, results: &mut [f64], call: impl FnOnce(&mut dyn Reducer, &mut [f64]) -> bool) {
        if let (Some(reducer), Some(failed)) = (&mut self.reducer, &mut self.failed) {
            **failed = **failed || !call(*reducer, results);
            if **failed {
                results.fill(f64::NAN);
            }
        }
    }

    /// Replaces the first `sums` of this rank's `values` by their sums over all ranks, and the others by their maxima.
    pub fn reduce(&mut self, values: &mut [f64], sums: usize) {
        if !values.is_empty() {
            self.attempt(values, |reducer, values| reducer.reduce(values, sums));
        }
    }

    pub fn sum(&mut self, values: &mut [f64]) {
        self.reduce(values, values.len());
    }

    /// As [`Reducer::exchange`], though the arrays may be longer than the messages. A rank on its own needs no reducer.
    pub fn exchange(
        &mut self,
        sends: &[Transfer],
        sent: &[f64],
        receives: &[Transfer],
        received: &mut [f64],
    ) {
        let (sent, received) = (&sent[..total(sends)], &mut received[..total(receives)]);
        if self.can_exchange() {
            self.attempt(received, |reducer, received| reducer.exchange(sends, sent, receives, received));
        } else {
            received.copy_from_slice(sent);
        }
    }
}

pub(super) fn total(transfers: &[Transfer]) -> usize {
    transfers.iter().map(|transfer| transfer.count).sum()
}
