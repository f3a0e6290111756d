//! Agreement between the ranks that share a problem: on its shape, and on whether a call is refused.

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::linalg::{Reducer, Transfer, communication_failed};
use crate::methods::Shape;
use crate::structure::Kind;

/// Which of how many ranks this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub rank: usize,
    pub ranks: usize,
}
crate::saved_state!(Place { "rank" => rank, "ranks" => ranks } if |place| place.rank < place.ranks);

impl Default for Place {
    fn default() -> Self {
        Self { rank: 0, ranks: 1 }
    }
}

#[derive(Default)]
pub struct Ranks {
    pub place: Place,
    pub reducer: Option<Channel>,
    /// The variables of all ranks, once they have joined.
    pub total_n: Option<usize>,
}

/// The code of a rank that has no error. A maximum of the codes finds the last rank that has one, and its kind.
const NO_ERROR: f64 = -1.0;

/// The caller's reducer, whose next reduction can carry a code of error as one more maximum.
pub struct Channel {
    reducer: Box<dyn Reducer>,
    /// The values of such a reduction, and the code.
    extended: Vec<f64>,
    vote: Option<Vote>,
}

#[derive(Clone, Copy)]
struct Vote {
    /// This rank's, until it has been sent; then the largest of all.
    code: f64,
    sent: bool,
    /// Whether an error makes the reduction that carries it fail.
    interrupts: bool,
}

impl Vote {
    fn has_interrupted(self) -> bool {
        self.sent && self.interrupts && self.code != NO_ERROR
    }
}

impl Reducer for Channel {
    fn reduce(&mut self, values: &mut [f64], sums: usize) -> bool {
        let Some(vote) = self.vote.as_mut().filter(|vote| !vote.sent) else {
            return self.reducer.reduce(values, sums);
        };
        self.extended.clear();
        self.extended.extend(values.iter().chain([&vote.code]));
        vote.sent = self.reducer.reduce(&mut self.extended, sums);
        vote.code = self.extended[values.len()];
        values.copy_from_slice(&self.extended[..values.len()]);
        vote.sent && !vote.has_interrupted()
    }

    fn can_exchange(&self) -> bool {
        self.reducer.can_exchange()
    }

    fn exchange(
        &mut self,
        sends: &[Transfer],
        sent: &[f64],
        receives: &[Transfer],
        received: &mut [f64],
    ) -> bool {
        self.reducer.exchange(sends, sent, receives, received)
    }
}

impl Ranks {
    pub fn new(place: Place, reducer: impl Reducer + 'static) -> Self {
        let channel = Channel { reducer: Box::new(reducer), extended: Vec::with_capacity(64), vote: None };
        Self { place, reducer: Some(channel), total_n: None }
    }

    /// Refuses to go on alone with one rank's checkpoint.
    pub fn reducer(&mut self) -> Result<Option<&mut dyn Reducer>> {
        match (&mut self.reducer, self.place) {
            (Some(reducer), _) => Ok(Some(reducer)),
            (None, Place { ranks: 1, .. }) => Ok(None),
            (None, Place { rank, ranks }) => {
                refuse!(
                    WrongMoment,
                    "This checkpoint is that of rank {rank} of {ranks}; give it its communicator first."
                )
            }
        }
    }

    fn reduce<const K: usize>(&mut self, mut values: [f64; K], sums: usize) -> Result<[f64; K]> {
        let succeeded = self.reducer()?.is_none_or(|reducer| reducer.reduce(&mut values, sums));
        if succeeded { Ok(values) } else { communication_failed() }
    }

    /// Succeeds on all ranks or on none, and fails on all with the same kind of error.
    pub fn agree<T>(&mut self, own: Result<T>) -> Result<T> {
        let [worst] = self.reduce([self.code(&own)], 0)?;
        common_outcome(own, worst)
    }

    /// The first half of [`agree`](Self::agree), which travels with the next reduction and so costs none.
    /// If it `interrupts`, that reduction fails on all ranks when any has an error.
    pub fn begin_agreeing(&mut self, own: &Result<()>, interrupts: bool) {
        let vote = Vote { code: self.code(own), sent: false, interrupts };
        self.reducer.iter_mut().for_each(|channel| channel.vote = Some(vote));
    }

    /// Whether a reduction has failed for that reason, and not because the ranks are out of step.
    pub fn was_interrupted(&self) -> bool {
        self.reducer.as_ref().and_then(|channel| channel.vote).is_some_and(Vote::has_interrupted)
    }

    /// The largest code of the ranks, if a reduction has carried them since.
    pub fn end_agreeing(&mut self) -> Option<f64> {
        self.reducer.as_mut()?.vote.take().filter(|vote| vote.sent).map(|vote| vote.code)
    }

    fn code<T>(&self, own: &Result<T>) -> f64 {
        own.as_ref().err().map_or(NO_ERROR, |error| error_code(self.place.rank, error))
    }

    /// Whether every rank has this `fingerprint`.
    pub fn all_have(&mut self, fingerprint: u32) -> Result<bool> {
        let [most, minus_least] = self.reduce([f64::from(fingerprint), -f64::from(fingerprint)], 0)?;
        Ok(most == -minus_least)
    }

    /// Whether this is `true` on any rank.
    pub fn any(&mut self, own: bool) -> Result<bool> {
        self.reduce([f64::from(u8::from(own))], 0).map(|[most]| most > 0.0)
    }

    pub fn count_variables(&mut self, own: usize) -> Result<()> {
        let [total] = self.reduce([own as f64], 1)?;
        self.total_n = Some(total as usize);
        Ok(())
    }

    /// The shape of the whole problem.
    pub fn whole_shape(&mut self, own: Shape) -> Result<Shape> {
        let [bounded, diagonal, lacks_diagonal] =
            [own.bounded, own.diagonal, own.n > 0 && !own.diagonal].map(|flag| f64::from(u8::from(flag)));
        // A rank with no variables may leave them undescribed.
        let kind = own.structure as usize as f64;
        let minus_kind = if own.n > 0 || own.structure != Kind::None { -kind } else { f64::MIN };
        let [n, bounded, diagonal, lacks_diagonal, kind, minus_least_kind] =
            self.reduce([own.n as f64, bounded, diagonal, lacks_diagonal, kind, minus_kind], 1)?;
        if diagonal > 0.0 && lacks_diagonal > 0.0 {
            return refuse!(Communication, "Some ranks have a diagonal preconditioner and others have none.");
        }
        let Some(&structure) = Kind::ALL.get(kind as usize).filter(|_| -minus_least_kind >= kind) else {
            return refuse!(
                Communication,
                "The ranks have different kinds of description of their variables."
            );
        };
        Ok(Shape { n: n as usize, bounded: bounded > 0.0, diagonal: diagonal > 0.0, structure, ..own })
    }
}

pub fn error_code(rank: usize, error: &Error) -> f64 {
    let position =
        ErrorKind::ALL.iter().position(|&kind| kind == error.kind()).expect("all kinds are listed");
    rank as f64 * ErrorKind::ALL.len() as f64 + position as f64
}

/// What a call returns on a rank whose own outcome is `own`, when `worst` is the largest code.
pub fn common_outcome<T>(own: Result<T>, worst: f64) -> Result<T> {
    if worst == NO_ERROR {
        return own;
    }
    let kinds = ErrorKind::ALL.len();
    let (rank, kind) = (worst as usize / kinds, ErrorKind::ALL[worst as usize % kinds]);
    let elsewhere = || format!("Rank {rank} refused the call ({kind:?}); its message has the cause.");
    Err(Error::new(kind, || own.err().map_or_else(elsewhere, |error| error.to_string())))
}
