//! The candidate of `structure=detect`: it looks at the first iterates, and becomes the candidate of what it recognises.

use crate::error::Result;
use crate::heap;
use crate::linalg::{BlockedVectors, Network, Vectors};
use crate::methods::history::History;
use crate::methods::lbfgs::initial::{Candidate, Context, Neighbourhoods, NewPair, Operator, Outset};
use crate::methods::path::Curve;
use crate::methods::{Plan, Setup, Shape, Step};
use crate::options::Options;
use crate::saved_state::{SavedState, Sink, Size, Source, read, write};
use crate::solver::driver::{Driver, Phase};
use crate::structure::{Evidence, Kind, Structure};

/// What has not shown by this iterate is not looked for any more.
const LAST_LOOK: usize = 4;

pub struct Detector {
    options: Options,
    shape: Shape,
    own_n: usize,
    /// The iterates that it has seen.
    looks: usize,
    /// All ranks have the same `kind`, though one without variables has no `structure`.
    kind: Kind,
    structure: Structure,
    found: Option<Box<dyn Candidate>>,
}

fn recognise_own(vectors: &BlockedVectors, shape: Shape, iteration: usize) -> Structure {
    let Vectors { x, g, d, bounds, .. } = &vectors.whole;
    let evidence = Evidence { x, g, last_direction: d, bounds: *bounds, iteration, shape };
    if heap::require_room(0).is_ok() { Structure::recognise(&evidence) } else { Structure::None }
}

/// After the first step of a solve that was told nothing: a sentence on what its variables seem to be, if anything, and
/// on the `setting` that would use it. It looks at this rank alone, and leaves the solve as it is.
pub fn hint(driver: &Driver, vectors: &BlockedVectors, setting: &str) -> Option<String> {
    let n = vectors.whole.x.len();
    let is_due = driver.iterations() == 1
        && driver.phase() == Phase::Iterate
        && !driver.method().matrix_in_use().is_contested;
    if !is_due {
        return None;
    }
    let look = |iteration| recognise_own(vectors, Shape { n, ..Shape::default() }, iteration);
    let found = (0..2).map(look).find(|found| *found != Structure::None)?.summary(n);
    Some(format!("The variables look like {found}; {setting} may save many evaluations."))
}

/// The most by which the state of a solve grows when it recognises its `n` variables.
pub fn largest_finding(n: usize) -> Size {
    Size { reals: crate::grid::most_learned(n) + 20, wholes: 20 }
}

/// What the ranks all recognise at the iterate in the workspace, which is number `iteration`, and this rank's part of it.
fn recognise(vectors: &mut BlockedVectors, shape: Shape, iteration: usize) -> (Kind, Structure) {
    let own = recognise_own(vectors, shape, iteration);
    // The largest code, and minus the least.
    let code = own.kind() as usize as f64;
    let mut codes = if vectors.whole.x.is_empty() { [0.0, f64::MIN] } else { [code, -code] };
    vectors.reduce_values(&mut codes, 0);
    match Kind::ALL.get(codes[0] as usize).filter(|_| codes[0] == -codes[1]) {
        Some(&kind) => (kind, own),
        None => (Kind::None, Structure::None),
    }
}

impl Detector {
    pub fn new(Setup { options, shape, own_n, .. }: Setup) -> Self {
        Self {
            options: options.clone(),
            shape,
            own_n,
            looks: 0,
            kind: Kind::None,
            structure: Structure::None,
            found: None,
        }
    }

    /// Returns whether there was room for its candidate.
    fn adopt(&mut self, kind: Kind, structure: Structure) -> bool {
        let shape = Shape { structure: kind, ..self.shape };
        let setup = Setup { options: &self.options, shape, own_n: self.own_n, structure: &structure };
        self.found = kind.candidate(setup);
        (self.kind, self.structure) = (kind, structure);
        self.found.as_mut().is_none_or(|found| found.reserve().is_ok())
    }

    fn look(&mut self, vectors: &mut BlockedVectors) {
        let (kind, structure) = recognise(vectors, self.shape, self.looks);
        self.looks += 1;
        let suits = kind.check_options(&self.options, Shape { structure: kind, ..self.shape }).is_ok();
        if kind != Kind::None && suits {
            let mut lacks_room = [f64::from(!self.adopt(kind, structure))];
            vectors.reduce_values(&mut lacks_room, 0);
            if lacks_room[0] > 0.0 || self.connect(&mut vectors.network()).is_err() {
                self.adopt(Kind::None, Structure::None);
                self.looks = LAST_LOOK + 1;
            }
        }
    }

    fn leader(&mut self) -> &mut dyn Candidate {
        &mut **self.found.as_mut().expect("only a candidate that was found can lead")
    }
}

impl SavedState for Detector {
    fn store(&self, sink: &mut dyn Sink) {
        write(sink, "looks", &self.looks);
        write(sink, "found_kind", &self.kind);
        sink.enter("structure");
        self.structure.store(sink);
        sink.leave();
        write(sink, "found", &self.found);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        self.looks = read(source, "looks", 0);
        let kind = read(source, "found_kind", Kind::None);
        source.enter("structure");
        let structure = Structure::restore(source, self.own_n).ok();
        source.leave();
        let is_ready = match structure.filter(|structure| structure.kind() == kind || self.own_n == 0) {
            Some(structure) if kind == self.kind && structure == self.structure => true,
            Some(structure) => {
                structure.check_complete(self.own_n, &self.options).is_ok() && self.adopt(kind, structure)
            }
            None => false,
        };
        if !is_ready {
            self.adopt(Kind::None, Structure::None);
            return source.reject();
        }
        self.found = read(source, "found", self.found.take());
    }
}

impl Operator for Detector {
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        step: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64> {
        if self.found.is_none() && self.looks <= LAST_LOOK {
            self.look(vectors);
        }
        self.found.as_mut()?.update(vectors, history, step, new)
    }

    fn multiply(&mut self, at: Context, v: &mut [f64]) {
        self.leader().multiply(at, v);
    }

    fn quadratic_form(&mut self, at: Context, v: &mut [f64]) -> f64 {
        self.leader().quadratic_form(at, v)
    }

    fn restart(&mut self, had_pairs: bool) -> bool {
        self.found.as_mut().is_some_and(|found| found.restart(had_pairs))
    }
}

impl Candidate for Detector {
    fn name(&self) -> &'static str {
        self.found.as_ref().map_or("", |found| found.name())
    }

    fn detected(&self) -> Option<(&Structure, usize)> {
        Some((&self.structure, self.own_n))
    }

    fn is_ready(&self) -> bool {
        self.found.is_some()
    }

    fn reserve(&mut self) -> Result<()> {
        Ok(())
    }

    fn connect(&mut self, network: &mut Network) -> Result<()> {
        self.found.as_mut().map_or(Ok(()), |found| found.connect(network))
    }

    fn trusted_fit(&self) -> f64 {
        self.found.as_ref().map_or(f64::INFINITY, |found| found.trusted_fit())
    }

    fn is_complete(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.is_complete())
    }

    fn has_head_start(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.has_head_start())
    }

    fn plan(&mut self, vectors: &mut BlockedVectors, plan: Plan, outset: Outset) -> Plan {
        self.found.as_mut().map_or(plan, |found| found.plan(vectors, plan, outset))
    }

    fn is_curved(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.is_curved())
    }

    fn curve(&mut self) -> Option<&mut dyn Curve> {
        self.found.as_mut()?.curve()
    }

    fn neighbourhoods(&mut self) -> Option<&mut dyn Neighbourhoods> {
        self.found.as_mut()?.neighbourhoods()
    }
}
