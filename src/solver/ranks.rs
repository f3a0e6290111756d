//! Agreement between the ranks that share a problem, outside the iteration.

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::linalg::Reducer;
use crate::methods::Shape;

/// The other ranks, if there are any.
#[derive(Default)]
pub struct Ranks(pub Option<Box<dyn Reducer>>);

pub fn reduction_failed<T>() -> Result<T> {
    refuse!(Communication, "The reduction callback failed; the solve cannot go on.")
}

impl Ranks {
    pub fn reducer(&mut self) -> Option<&mut dyn Reducer> {
        self.0.as_deref_mut().map(|reducer| reducer as _)
    }

    pub fn reduce<const K: usize>(&mut self, mut values: [f64; K], sums: usize) -> Result<[f64; K]> {
        let succeeded = self.reducer().is_none_or(|reducer| reducer.reduce(&mut values, sums));
        if succeeded { Ok(values) } else { reduction_failed() }
    }

    /// Succeeds on all ranks or on none, and fails on all with the same kind of error.
    pub fn agree<T>(&mut self, own: Result<T>) -> Result<T> {
        let code = |kind: ErrorKind| -f64::from(kind as i32);
        let [worst] = self.reduce([own.as_ref().err().map_or(0.0, |error| code(error.kind()))], 0)?;
        match (own, ErrorKind::ALL.into_iter().find(|&kind| code(kind) == worst)) {
            (own, None) => own,
            (Err(error), Some(kind)) => Err(Error::new(kind, error.to_string())),
            (Ok(_), Some(kind)) => Err(Error::new(
                kind,
                format!("Another rank refused the call ({kind:?}); its message has the cause."),
            )),
        }
    }

    /// The shape of the whole problem. `fingerprint` stands for what must be the same on every rank.
    pub fn whole_shape(&mut self, own: Shape, fingerprint: u32) -> Result<Shape> {
        let (mark, flag) = (f64::from(fingerprint), |on: bool| f64::from(u8::from(on)));
        let lacks_diagonal = flag(own.n > 0 && !own.diagonal);
        let [n, bounded, diagonal, lacks_diagonal, most, minus_least] = self
            .reduce([own.n as f64, flag(own.bounded), flag(own.diagonal), lacks_diagonal, mark, -mark], 1)?;
        if most != -minus_least {
            return refuse!(Communication, "The ranks have different methods or options.");
        }
        if diagonal > 0.0 && lacks_diagonal > 0.0 {
            return refuse!(Communication, "Some ranks have a diagonal preconditioner and others have none.");
        }
        Ok(Shape { n: n as usize, bounded: bounded > 0.0, diagonal: diagonal > 0.0 })
    }
}
