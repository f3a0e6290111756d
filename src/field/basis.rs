//! What the [scales](super::Scales) of a field ask of its grid or its points.

use super::curves::{Curves, Energies};
use crate::error::Result;
use crate::linalg::{Communicator, Network, Workers};
use crate::saved_state::SavedState;

/// The threads and the ranks that share a piece of work.
pub struct Team<'a> {
    pub workers: Workers<'a>,
    pub ranks: Communicator<'a>,
}

impl Team<'_> {
    #[cfg(test)]
    pub fn alone() -> Self {
        Self { workers: Workers::default(), ranks: Communicator::alone() }
    }
}

/// The factor for R at a place, from its group of fields, the local sums of two energies, and the sum of their weights.
pub type LocalFactor<'a> = &'a (dyn Fn(usize, Energies, f64) -> f64 + Sync);

/// A transform T whose coefficients each have a wavelength, and for which T'T is near I.
///
/// Its arrays have the length that [`connect`](Self::connect) asks for, and begin with this rank's whole fields, one after
/// another. All ranks make each call together.
pub trait Basis: SavedState + Send + Sync {
    /// Builds T for the fields of all ranks, fits the `curves` to its wavelengths, and returns the length of its arrays.
    fn connect(&mut self, curves: &mut Curves, network: &mut Network) -> Result<usize>;

    /// Whether it needs messages between the ranks, as far as this one knows.
    fn exchanges(&self) -> bool;

    /// So many pairs make a slow solve. The weight of I in M grows as the cube of their share.
    fn slow_pairs(&self) -> f64;

    /// The roots of the volumes of one field's values, unless they are all equal, on all ranks.
    fn root_volumes(&self) -> Option<&[f64]> {
        None
    }

    /// Sees one of the first gradients, and may overwrite it.
    fn inspect_gradient(&mut self, _g: &mut [f64], _team: &mut Team) {}

    /// Whether T turns a smooth field into short waves at some places, which L must not amplify.
    fn has_kinks(&self) -> bool {
        false
    }

    /// Forgets what it has learned from pairs.
    fn forget(&mut self) {}

    /// v = T'L T v.
    fn multiply(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team);

    /// This rank's part of v'T'L T v. It may overwrite `v`.
    fn quadratic_form(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team) -> f64;

    /// Forms a = L^(-1/2) T a and b = L^(1/2) T b, and adds this rank's part of their `energies` at each knot. What it
    /// leaves in the arrays is for [`compare_places`](Self::compare_places).
    fn whiten(&mut self, curves: &Curves, pair: [&mut [f64]; 2], energies: &mut [Energies], team: &mut Team);

    /// Sums the energies of a and of b around each place, and writes their `factor` to the first array. The sums are
    /// as wide as the `curves` ask.
    fn compare_places(
        &mut self,
        curves: &Curves,
        pair: [&mut [f64]; 2],
        factor: LocalFactor,
        team: &mut Team,
    );

    /// Replaces `v` by its means over about `reach` neighbours in each direction.
    fn average(&mut self, v: &mut [f64], scratch: &mut [f64], reach: f64, team: &mut Team);
}
