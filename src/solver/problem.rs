//! What the caller says about the problem before the solve: its size, bounds and preconditioner.

use super::Index;
use crate::error::{Result, refuse};
use crate::linalg::{Bounds, Buffer};
use crate::methods::table::Entry;

#[derive(Default)]
pub struct Problem {
    /// The variables of this rank.
    pub n: usize,
    /// A side is kept only if some bound on it is finite.
    pub lower: Option<Buffer>,
    pub upper: Option<Buffer>,
    pub diagonal: Option<Buffer>,
}

impl Problem {
    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: self.lower.as_deref(), upper: self.upper.as_deref(), selection: None }
    }

    pub fn is_bounded(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn check_length(&self, name: &str, values: &[f64]) -> Result<()> {
        match values.len() {
            len if len == self.n => Ok(()),
            len => {
                refuse!(BadArgument, "{name} has {len} entries, but the solver was created for {}.", self.n)
            }
        }
    }

    /// Checks the bounds and the diagonal that a checkpoint has given.
    pub fn check_all(&self, entry: &Entry) -> Result<()> {
        self.check_bounds(entry, self.lower.as_deref(), self.upper.as_deref())?;
        self.diagonal.as_ref().map_or(Ok(()), |diagonal| self.check_diagonal(entry, diagonal))
    }

    /// Checks the bounds, and copies the sides that bound anything.
    pub fn copy_bounds(
        &self,
        entry: &Entry,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<[Option<Buffer>; 2]> {
        let [lower, upper] = self.check_bounds(entry, lower, upper)?;
        Ok([lower.map(Buffer::copy_of).transpose()?, upper.map(Buffer::copy_of).transpose()?])
    }

    /// Returns the sides that bound anything.
    fn check_bounds<'a>(
        &self,
        entry: &Entry,
        lower: Option<&'a [f64]>,
        upper: Option<&'a [f64]>,
    ) -> Result<[Option<&'a [f64]>; 2]> {
        lower.map_or(Ok(()), |lower| self.check_length("lower", lower))?;
        upper.map_or(Ok(()), |upper| self.check_length("upper", upper))?;
        let bounds = Bounds { lower, upper, selection: None };
        for i in 0..lower.or(upper).map_or(0, <[f64]>::len) {
            let (lower, upper) = bounds.at(i);
            let fault = match () {
                () if lower.is_nan() || upper.is_nan() => "a bound is NaN",
                () if lower > upper => "the lower bound exceeds the upper",
                () if lower == f64::INFINITY || upper == f64::NEG_INFINITY => {
                    "no finite value lies between them"
                }
                () => continue,
            };
            return refuse!(BadBounds, "The bounds at {} are [{lower:?}, {upper:?}]: {fault}.", Index(i));
        }
        let sides = [lower, upper].map(|side| side.filter(|side| side.iter().any(|bound| bound.is_finite())));
        if sides.iter().any(Option::is_some) {
            entry.require("bounds", |entry| entry.takes_bounds)?;
        }
        Ok(sides)
    }

    pub fn check_diagonal(&self, entry: &Entry, diagonal: &[f64]) -> Result<()> {
        entry.require("a diagonal preconditioner", |entry| entry.takes_diagonal)?;
        self.check_length("The diagonal", diagonal)?;
        match diagonal.iter().position(|&entry| !(entry > 0.0 && entry.is_finite())) {
            Some(i) => refuse!(
                BadArgument,
                "The diagonal is {:?} at {}; it must be positive and finite.",
                diagonal[i],
                Index(i)
            ),
            None => Ok(()),
        }
    }

    pub fn check_start(&self, x: &[f64]) -> Result<()> {
        match x.iter().position(|x| !x.is_finite()) {
            Some(i) => refuse!(
                NonFiniteStart,
                "The starting point x is {} at {}; it must be finite.",
                x[i],
                Index(i)
            ),
            None => Ok(()),
        }
    }
}
