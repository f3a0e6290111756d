//! What the iteration asks of an M that is not diagonal.

use crate::linalg::{BlockedVectors, Bounds, Communicator, PanelMut, Vectors, Workers, mask};
use crate::methods::Step;
use crate::methods::history::History;
use crate::saved_state::SavedState;

/// The pair that an iteration has added to the history.
#[derive(Clone, Copy)]
pub struct NewPair<'a> {
    pub slot: usize,
    pub step: &'a Step,
    /// That of the step's direction.
    pub gamma: f64,
}

/// This rank's part of the iterate, and of the workspace that an [`Operator`] may use.
pub struct Context<'a> {
    pub x: &'a [f64],
    /// The operator's long vectors of state.
    pub extra: PanelMut<'a>,
    /// The marks of each variable.
    pub free_mask: &'a [u8],
    pub bounds: Bounds<'a>,
    /// The caller's.
    pub diagonal: Option<&'a [f64]>,
    pub workers: Workers<'a>,
    pub ranks: Communicator<'a>,
}

impl<'a> Context<'a> {
    pub fn is_free(&self, i: usize) -> bool {
        self.free_mask.get(i).is_none_or(|&mark| mask::is_free(mark))
    }

    /// A [candidate's](super::Candidate) long vector of state.
    pub fn own_vector(&self) -> &[f64] {
        self.extra.column(self.extra.view().width() - 1)
    }

    pub fn own_vector_mut(&mut self) -> &mut [f64] {
        self.extra.column_mut(self.extra.view().width() - 1)
    }

    /// Zeroes the active variables of `v`.
    pub fn clear_active(&self, v: &mut [f64]) {
        v.iter_mut()
            .zip(self.free_mask)
            .filter(|(_, free)| !mask::is_free(**free))
            .for_each(|(v, _)| *v = 0.0);
    }

    /// Also returns the direction d.
    pub fn of(vectors: &'a mut BlockedVectors) -> (Self, &'a mut [f64]) {
        let (Vectors { x, d, extra, free_mask, bounds, diagonal, .. }, workers, ranks) = vectors.all_parts();
        (Self { x, extra, free_mask, bounds, diagonal, workers, ranks }, d)
    }
}

/// A symmetric positive definite M, for which all ranks make each call together. Its overall scale does not matter, but should stay
/// within about 1e50 of 1. With bounds the iteration zeroes the active variables before and after each product.
pub trait Operator: SavedState + Send + Sync {
    /// Learns from the new iterate in the workspace, and from the pair that led there if one was kept. The direction
    /// d is free for scratch.
    ///
    /// May return the gain (s's)(y'y) / (s'M^-1 s)(y'My) of the M that has not yet seen the pair. Either product is at
    /// least (s'y)^2, and equal to it if a multiple of its matrix maps y to s.
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        step: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64>;

    /// v = M v. It may be called at any moment, and must leave the state as it is.
    fn multiply(&mut self, at: Context, v: &mut [f64]);

    /// This rank's part of v'Mv. It may overwrite `v`.
    fn quadratic_form(&mut self, at: Context, v: &mut [f64]) -> f64;

    /// The history is being dropped, after a failed search or a stagnation. Returns whether M has changed, so that
    /// another search is worth while even without `had_pairs`.
    fn restart(&mut self, had_pairs: bool) -> bool;
}

impl dyn Operator + '_ {
    /// d = M d.
    pub fn multiply_direction(&mut self, vectors: &mut BlockedVectors) {
        let (at, d) = Context::of(vectors);
        self.multiply(at, d);
    }

    /// d'Md over all ranks. It may overwrite d.
    pub fn quadratic_form_of_direction(&mut self, vectors: &mut BlockedVectors) -> f64 {
        let (at, d) = Context::of(vectors);
        let mut form = [self.quadratic_form(at, d)];
        vectors.reduce_values(&mut form, 1);
        form[0]
    }
}
