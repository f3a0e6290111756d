//! What the calls that describe the variables have in common.

use super::Solver;
use crate::error::{Result, refuse};
use crate::structure::Structure;

impl Solver {
    pub(crate) fn is_distributed(&self) -> bool {
        self.own_shape().distributed
    }

    pub(crate) fn structure(&self) -> &Structure {
        &self.problem.structure
    }

    /// Replaces the description of the variables on all ranks, or on none.
    pub(crate) fn describe(&mut self, structure: Result<Structure>) -> Result<()> {
        if self.frame.is_some() {
            return refuse!(Unsupported, "A relaxation has its atoms already; create another for others.");
        }
        let checked = self
            .require_idle("The description of the variables")
            .and(structure)
            .and_then(|structure| self.entry.require_structure(structure.kind()).map(|()| structure));
        let structure = self.agree(checked)?;
        // What an earlier solve has learned is of no use under another description.
        if self.ranks.any(structure != self.problem.structure)? {
            self.run = None;
        }
        self.problem.structure = structure;
        self.choose_defaults();
        Ok(())
    }
}
