//! What the iteration asks of the M that a description of the variables offers.

use super::{Context, Operator};
use crate::error::Result;
use crate::linalg::{BlockedVectors, Network};
use crate::methods::path::Curve;
use crate::methods::{Iterate, Plan};
use crate::structure::Structure;

/// How a search comes to be planned.
#[derive(Clone, Copy)]
pub struct Outset<'a> {
    pub iterate: &'a Iterate,
    /// Whether the direction is the candidate's own.
    pub leads: bool,
    /// Whether the candidate has lost for good, and is no longer told of the steps.
    pub is_given_up: bool,
    /// Whether the direction has the length of a step.
    pub is_scaled: bool,
    /// Whether the solve has taken a step. Before that, even the pairs of a warm start are no reason to go far.
    pub has_moved: bool,
}

/// An M that enters a [`Contest`](super::Contest), with what else its description knows of the steps.
///
/// It has one long vector of state, the last of the workspace's extra vectors.
pub trait Candidate: Operator + AsOperator {
    /// For the counter `initial_matrix`.
    fn name(&self) -> &'static str;

    /// If it looks for a description: what it has found, and for how many variables.
    fn detected(&self) -> Option<(&Structure, usize)> {
        None
    }

    /// Whether it has an M at all.
    fn is_ready(&self) -> bool {
        true
    }

    /// Allocates its scratch space.
    fn reserve(&mut self) -> Result<()>;

    /// With several ranks: builds what it needs the others for, after [`reserve`](Self::reserve).
    fn connect(&mut self, _network: &mut Network) -> Result<()> {
        Ok(())
    }

    /// See [`Method::redescribe`](crate::methods::Method::redescribe).
    fn redescribe(&mut self, _structure: &Structure) {}

    /// The fit that it needs to take the lead from I.
    fn trusted_fit(&self) -> f64;

    /// Whether it is a model of the inverse Hessian itself. It then needs no gamma, and the ingredients of `auto` rest
    /// while it leads.
    fn is_complete(&self) -> bool {
        false
    }

    /// Whether its M at the first iterate already differs from I, so that it need not wait for pairs.
    fn has_head_start(&self) -> bool;

    /// Limits the search along d, and chooses its path.
    fn plan(&mut self, _vectors: &mut BlockedVectors, plan: Plan, _outset: Outset) -> Plan {
        plan
    }

    /// Whether it has chosen its curve.
    fn is_curved(&self) -> bool {
        false
    }

    fn curve(&mut self) -> Option<&mut dyn Curve> {
        None
    }

    fn neighbourhoods(&mut self) -> Option<&mut dyn Neighbourhoods> {
        None
    }
}

/// Rust 1.85 cannot convert a trait object to one of its supertrait.
pub trait AsOperator {
    fn as_operator(&mut self) -> &mut dyn Operator;
}

impl<T: Operator> AsOperator for T {
    fn as_operator(&mut self) -> &mut dyn Operator {
        self
    }
}

/// Variables that are values of a field, and so have neighbours.
pub trait Neighbourhoods {
    /// Replaces `v` by its means over about `reach` neighbours in each direction.
    fn average(&mut self, at: Context, v: &mut [f64], reach: f64);
}
