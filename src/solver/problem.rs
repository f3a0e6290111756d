//! What the caller says about the problem before the solve: its size, bounds, preconditioner and structure.

use crate::arrays::{self, Index, Sides};
use crate::error::{Result, refuse};
use crate::linalg::{Bounds, Buffer};
use crate::methods::table::Entry;
use crate::methods::{Setup, Shape};
use crate::options::Options;
use crate::structure::Structure;

#[derive(Default)]
pub struct Problem {
    /// The variables of this rank.
    pub n: usize,
    /// A side is kept only if some bound on it is finite.
    pub lower: Option<Buffer>,
    pub upper: Option<Buffer>,
    /// The sides as a solve in floats has them, where that differs. The caller's own are for later solves.
    pub rounded: [Option<Buffer>; 2],
    /// See [`Bounds::uniform`].
    pub uniform: [bool; 2],
    pub diagonal: Option<Buffer>,
    pub structure: Structure,
}

impl Problem {
    pub fn setup<'a>(&'a self, options: &'a Options, shape: Shape) -> Setup<'a> {
        Setup { options, shape, own_n: self.n, structure: &self.structure }
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds {
            lower: self.rounded[0].as_deref().or(self.lower.as_deref()),
            upper: self.rounded[1].as_deref().or(self.upper.as_deref()),
            selection: None,
            uniform: self.uniform,
        }
    }

    /// To be called once the bounds are in place.
    pub fn note_uniform_bounds(&mut self) {
        let is_uniform = |side: &Buffer| side.iter().all(|bound| bound.to_bits() == side[0].to_bits());
        self.uniform = [&self.lower, &self.upper].map(|side| side.as_ref().is_some_and(is_uniform));
    }

    /// Gives a solve in `single` precision bounds that are rounded inwards, and any other the caller's own. A float that
    /// is nearest to a point within them then lies within them too, and a variable on a bound equals it.
    pub fn fit_bounds_to_precision(&mut self, single: bool) -> Result<()> {
        self.rounded = [None, None];
        if !(single && self.is_bounded()) {
            return Ok(());
        }
        let bounds = self.bounds();
        for i in 0..self.n {
            let (lower, upper) = bounds.at(i);
            if upwards(lower) > upper.min(f32::MAX.into()) || upper < f32::MIN.into() {
                return refuse!(
                    BadBounds,
                    "No float lies between the bounds [{lower:?}, {upper:?}] at {}.",
                    Index(i)
                );
            }
        }
        self.rounded = [rounded(bounds.lower, upwards)?, rounded(bounds.upper, |bound| -upwards(-bound))?];
        Ok(())
    }

    pub fn is_bounded(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn check_length<T>(&self, name: &str, values: &[T]) -> Result<()> {
        arrays::check_length(name, values, self.n)
    }

    /// Checks what a checkpoint has given.
    pub fn check_all(&self, entry: &Entry) -> Result<()> {
        entry.require_structure(self.structure.kind())?;
        self.check_bounds(entry, [self.lower.as_deref(), self.upper.as_deref()])?;
        self.diagonal.as_ref().map_or(Ok(()), |diagonal| self.check_diagonal(entry, diagonal))
    }

    /// Checks the bounds, and copies the sides that bound anything.
    pub fn copy_bounds(
        &self,
        entry: &Entry,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<[Option<Buffer>; 2]> {
        arrays::copy_sides(self.check_bounds(entry, [lower, upper])?)
    }

    /// Returns the sides that bound anything.
    fn check_bounds<'a>(&self, entry: &Entry, sides: Sides<'a>) -> Result<Sides<'a>> {
        let sides = arrays::check_bounds(sides, self.n)?;
        if sides.iter().any(Option::is_some) {
            entry.require("bounds", |entry| entry.takes_bounds)?;
        }
        Ok(sides)
    }

    pub fn check_diagonal(&self, entry: &Entry, diagonal: &[f64]) -> Result<()> {
        entry.require("a diagonal preconditioner", |entry| entry.takes_diagonal)?;
        arrays::check_positive("The diagonal", diagonal, self.n)
    }
}

/// A copy of `side` with each bound rounded, unless they are all floats already.
fn rounded(side: Option<&[f64]>, round: fn(f64) -> f64) -> Result<Option<Buffer>> {
    let changing = side.filter(|side| side.iter().any(|&bound| round(bound) != bound));
    let mut copy = changing.map(Buffer::copy_of).transpose()?;
    copy.iter_mut().flat_map(|copy| copy.iter_mut()).for_each(|bound| *bound = round(*bound));
    Ok(copy)
}

/// The least float that is at least `bound`.
fn upwards(bound: f64) -> f64 {
    f64::from(if f64::from(bound as f32) < bound { next_up(bound as f32) } else { bound as f32 })
}

/// The least float above `value`.
fn next_up(value: f32) -> f32 {
    match value {
        0.0 => f32::from_bits(1),
        _ if value > 0.0 => f32::from_bits(value.to_bits() + 1),
        _ => f32::from_bits(value.to_bits() - 1),
    }
}
