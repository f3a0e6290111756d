//! The M of the initial matrix H0 = gamma M, which the pairs update. It may keep what older pairs have taught.

mod candidate;
mod contest;
mod diagonal;
mod full;
mod operator;
mod request;

pub use candidate::{Candidate, Neighbourhoods, Outset};
pub use contest::Contest;
pub use diagonal::{DiagonalSums, LearnedDiagonal};
pub use full::FullMatrix;
pub use operator::{Context, NewPair, Operator};
pub use request::{Pending, Request};

use super::free_set;
use crate::error::Result;
use crate::linalg::{Block, BlockedVectors, Buffer, Diagonal, PanelMut, fused};
use crate::methods::history::{Column, History};
use crate::methods::path::Curve;
use crate::methods::{MatrixInUse, Step};
use crate::saved_state::{SavedState, Sink, Source};

/// The M that needs no description of the variables.
#[derive(Default)]
pub enum Plain {
    /// The caller's diagonal, or else the identity.
    #[default]
    Fixed,
    /// Its work is part of passes 1 and 2.
    Learned(LearnedDiagonal),
    Full(Box<FullMatrix>),
    /// Without the box, the compiler tests the request before the variant, and a user's valgrind reports that.
    Caller(Box<Pending>),
}

impl SavedState for Plain {
    fn store(&self, sink: &mut dyn Sink) {
        match self {
            Self::Fixed => {}
            Self::Learned(learned) => learned.store(sink),
            Self::Full(full) => full.store(sink),
            Self::Caller(pending) => pending.store(sink),
        }
    }

    fn restore(&mut self, source: &mut dyn Source) {
        match self {
            Self::Fixed => {}
            Self::Learned(learned) => learned.restore(source),
            Self::Full(full) => full.restore(source),
            Self::Caller(pending) => pending.restore(source),
        }
    }
}

impl Plain {
    /// How much better than I it has lately fitted the pairs, if it keeps count and is in use.
    fn fit(&self) -> Option<f64> {
        if let Self::Learned(learned) = self { learned.is_trusted().then(|| learned.fit()) } else { None }
    }
}

/// A learned diagonal has the first of the extra vectors, and a candidate the last.
#[derive(Default)]
pub struct InitialMatrix {
    pub plain: Plain,
    pub contest: Option<Contest>,
    /// The vector that the next [`quadratic_form`](Self::quadratic_form) uses up.
    pub spare: Option<Buffer>,
}
crate::saved_state!(InitialMatrix { "" => plain, "contest" => contest });

impl InitialMatrix {
    pub fn extra_vectors(&self) -> usize {
        usize::from(matches!(self.plain, Plain::Learned(_))) + usize::from(self.contest.is_some())
    }

    pub fn reserve(&mut self) -> Result<()> {
        self.contest.as_mut().map_or(Ok(()), |contest| contest.candidate.reserve())
    }

    fn leading_contest(&self) -> Option<&Contest> {
        self.contest.as_ref().filter(|contest| contest.candidate_leads())
    }

    /// The candidate, if it is M at present.
    pub fn leader(&mut self) -> Option<&mut dyn Candidate> {
        Some(&mut *self.contest.as_mut().filter(|contest| contest.candidate_leads())?.candidate)
    }

    /// Whether M is a [complete](Candidate::is_complete) model at present.
    pub fn is_complete(&self) -> bool {
        self.leading_contest().is_some_and(|contest| contest.candidate.is_complete())
    }

    pub fn is_curved(&self) -> bool {
        self.leading_contest().is_some_and(|contest| contest.candidate.is_curved())
    }

    /// The path of the search under way, unless that is flat.
    pub fn curve(&mut self) -> Option<&mut dyn Curve> {
        self.leader().filter(|leader| leader.is_curved())?.curve()
    }

    /// M, if it is an operator at present.
    pub fn operator(&mut self) -> Option<&mut dyn Operator> {
        match (&mut self.contest, &mut self.plain) {
            (Some(contest), _) if contest.candidate_leads() => Some(contest.candidate.as_operator()),
            (_, Plain::Full(full)) => Some(&mut **full),
            _ => None,
        }
    }

    pub fn is_diagonal(&self) -> bool {
        self.leading_contest().is_none() && matches!(self.plain, Plain::Fixed | Plain::Learned(_))
    }

    pub fn in_use(&self) -> MatrixInUse<'_> {
        let name = match (self.leading_contest(), &self.plain) {
            (Some(contest), _) => Some(contest.candidate.name()),
            (_, Plain::Learned(learned)) if learned.is_trusted() => Some("learned_diagonal"),
            (_, Plain::Fixed | Plain::Learned(_)) => None,
            (_, Plain::Full(_)) => Some("full_base"),
            (_, Plain::Caller(_)) => Some("general_preconditioner"),
        };
        let given_up = self.contest.as_ref().and_then(|it| Some((it.candidate.name(), it.lost_at()?)));
        MatrixInUse {
            name,
            given_up,
            is_contested: self.contest.is_some(),
            detected: self.contest.as_ref().and_then(|it| it.candidate.detected()),
        }
    }

    /// A block of H0, if that is diagonal. `given` is the caller's diagonal.
    pub fn diagonal<'a>(
        &self,
        gamma: f64,
        given: Option<&'a [f64]>,
        extra: &'a PanelMut,
    ) -> Option<Diagonal<'a>> {
        let entries = match &self.plain {
            Plain::Learned(learned) => learned.is_trusted().then(|| extra.column(0)),
            _ => given,
        };
        self.is_diagonal().then_some(Diagonal { factor: gamma, entries })
    }

    /// In pass 1, a block's part of what a learned diagonal needs to know of the new pair.
    pub fn diagonal_sums(
        &self,
        extra: &mut PanelMut,
        gamma: f64,
        free: Option<&[f64]>,
        pair: [&[f64]; 2],
    ) -> DiagonalSums {
        match &self.plain {
            Plain::Learned(learned) => learned.sums(extra.column_mut(0), gamma, free, pair),
            _ => DiagonalSums::default(),
        }
    }

    /// After pass 1.
    pub fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        step: Option<&Step>,
        new: Option<NewPair>,
        sums: DiagonalSums,
    ) {
        match (&mut self.plain, new) {
            (Plain::Learned(learned), Some(new)) => learned.plan_update(sums, new.step),
            (Plain::Full(full), _) => _ = full.update(vectors, history, step, new),
            (Plain::Caller(pending), _) => **pending = Pending::default(),
            _ => {}
        }
        let Some(contest) = &mut self.contest else { return };
        contest.update(vectors, history, step, new, self.plain.fit());
        // The diagonal cannot wait for pass 2, which may be the candidate's.
        if let (Plain::Learned(_), Some(new)) = (&self.plain, new) {
            vectors.each((), |Block { history: stored, mut extra, free_mask, mut scratch, .. }, ()| {
                let free = free_set::load(free_mask, &mut scratch);
                self.update_diagonal(
                    &mut extra,
                    new.gamma,
                    free,
                    history.pair(&stored, new.slot, &mut scratch),
                );
            });
            self.end_diagonal_update();
        }
    }

    /// In pass 2, brings a block of a learned diagonal up to date with the newest pair.
    pub fn update_diagonal(&self, extra: &mut PanelMut, gamma: f64, free: Option<&[f64]>, pair: [&[f64]; 2]) {
        if let Plain::Learned(learned) = &self.plain {
            learned.update(extra.column_mut(0), gamma, free, pair);
        }
    }

    /// After pass 2.
    pub fn end_diagonal_update(&mut self) {
        if let Plain::Learned(learned) = &mut self.plain {
            learned.end_update();
        }
    }

    /// What the caller has been asked for, if it is the caller who multiplies.
    pub fn pending(&mut self) -> Option<&mut Pending> {
        if let Plain::Caller(pending) = &mut self.plain { Some(pending) } else { None }
    }

    pub fn restart_plain(&mut self, had_pairs: bool) -> bool {
        match &mut self.plain {
            Plain::Fixed | Plain::Caller(_) => false,
            Plain::Learned(learned) => learned.restart(had_pairs),
            Plain::Full(full) => full.restart(had_pairs),
        }
    }

    /// Returns whether the next direction would differ even without `had_pairs`.
    pub fn restart(&mut self, had_pairs: bool) -> bool {
        let plain_has_changed = self.restart_plain(had_pairs);
        let rival_fit = self.plain.fit();
        self.contest.as_mut().is_some_and(|contest| contest.restart(had_pairs, rival_fit))
            || plain_has_changed
    }

    /// v = H0 v, over all the variables. The caller's M is out of reach.
    pub fn multiply(&mut self, vectors: &mut BlockedVectors, gamma: f64, v: &mut [f64]) {
        if let Some(operator) = self.operator() {
            operator.multiply(Context::of(vectors).0, v);
        }
        vectors.each(v, |block, v| {
            let scalar = Diagonal { factor: gamma, entries: None };
            self.diagonal(gamma, block.diagonal, &block.extra).unwrap_or(scalar).multiply(v);
        });
    }

    /// A quadratic form may be asked for in mid-search, when the workspace has no vector to spare for an operator.
    pub fn reserve_spare(&mut self, n: usize) -> Result<()> {
        let is_needed = !self.is_complete() && self.operator().is_some();
        self.spare = is_needed.then(|| Buffer::new(n, 1)).transpose()?;
        Ok(())
    }

    /// y'H0 y over all the variables, for the pair in `slot`, after [`reserve_spare`](Self::reserve_spare).
    pub fn quadratic_form(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        slot: usize,
        gamma: f64,
    ) -> f64 {
        let Some((mut scaled_y, operator)) = self.spare.take().zip(self.operator()) else {
            debug_assert!(self.is_diagonal());
            return vectors.sum((), |mut block, ()| {
                let y = history.column(&block.history, Column::Y(slot), &mut block.scratch);
                [self
                    .diagonal(gamma, block.diagonal, &block.extra)
                    .map_or(f64::NAN, |h0| h0.quadratic_form(y))]
            })[0];
        };
        let root = gamma.abs().sqrt();
        vectors.each(&mut scaled_y[..], |mut block, scaled_y| {
            let y = history.column(&block.history, Column::Y(slot), &mut block.scratch);
            fused::assign(scaled_y, [y], move |[y]| root * y);
        });
        let mut form = [operator.quadratic_form(Context::of(vectors).0, &mut scaled_y)];
        vectors.reduce_values(&mut form, 1);
        form[0]
    }
}
