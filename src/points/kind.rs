//! Fields at points as a kind of variable: the calls that describe them, and what goes with them.

use super::text::TypedPoints;
use super::{Points, basis};
use crate::Solver;
use crate::error::Result;
use crate::field::{FEW_VARIABLES, Layout};
use crate::methods::Setup;
use crate::methods::lbfgs::initial::Candidate;
use crate::options::Spec;
use crate::saved_state::{Sink, Source};
use crate::structure::{Description, Evidence, Structure};

impl Solver {
    /// Says that the variables are fields at points, such as the nodes of a mesh. `auto` then learns a scale for each
    /// wavelength and each place.
    ///
    /// `coordinates` has `dimension` numbers, from 1 to 3, for each point in turn. If n is a multiple of the number of
    /// points, that many fields follow each other. `volumes` are the sizes of the points' shares of the domain. With
    /// several ranks each gives its own points.
    pub fn set_points(
        &mut self,
        dimension: usize,
        coordinates: &[f64],
        volumes: Option<&[f64]>,
    ) -> Result<()> {
        self.set_points_layout(dimension, coordinates, volumes, 1, 0)
    }

    /// As [`set_points`](Self::set_points), for fields that have so many `components` side by side at each point, and
    /// that are followed by so many `others`: variables that lie at no point.
    pub fn set_points_layout(
        &mut self,
        dimension: usize,
        coordinates: &[f64],
        volumes: Option<&[f64]>,
        components: usize,
        others: usize,
    ) -> Result<()> {
        let layout = Layout::new(components, others);
        let points = layout.and_then(|layout| Points::new(dimension, coordinates, volumes, layout, self.n()));
        self.describe(points.map(Structure::Points))
    }
}

impl Description for Points {
    const NAME: &str = "a set of points";
    const VARIABLE: &str = "VARMET_POINTS";
    const CALL: &str = "set_points";
    const OPTIONS: &[&Spec] = &[];

    fn parse(text: &str, n: usize) -> Result<Self> {
        TypedPoints::read(text)?.fit(n)
    }

    fn check_text(text: &str) -> Result<()> {
        TypedPoints::read(text).map(drop)
    }

    fn summary(&self, n: usize) -> String {
        let (count, space) = (self.count(), ["on a line", "in a plane", "in space"][self.dimension() - 1]);
        let volumes = if self.volumes().is_some() { "with" } else { "without" };
        self.layout().summary(count, n, format_args!("at {count} points {space}, {volumes} volumes"))
    }

    fn left_over(&self, _: usize) -> usize {
        self.layout().others
    }

    /// Neither x nor g tells where the points of a mesh are.
    fn recognise(_: &Evidence) -> Option<Self> {
        None
    }

    fn store(&self, sink: &mut dyn Sink) {
        self.write_records(sink);
    }

    fn restore(source: &mut dyn Source, n: usize) -> Result<Self> {
        Self::of_records(source, n)
    }

    fn candidate(own: Option<&Self>, setup: Setup) -> Option<Box<dyn Candidate>> {
        (setup.shape.n > FEW_VARIABLES).then(|| Box::new(basis::scales(own, setup)) as _)
    }
}
