//! The nearest of a set of distinct points, by the k-d tree of `nabo`.

use super::Position;
use nabo::{CandidateContainer, KDTree, NotNan, Parameters};

#[derive(Clone, Copy, Default)]
struct Point([NotNan<f64>; 3]);

impl nabo::Point<f64> for Point {
    const DIM: u32 = 3;

    fn set(&mut self, axis: u32, value: NotNan<f64>) {
        self.0[axis as usize] = value;
    }

    fn get(&self, axis: u32) -> NotNan<f64> {
        self.0[axis as usize]
    }
}

impl From<&Position> for Point {
    fn from(position: &Position) -> Self {
        Self(position.map(|coordinate| NotNan::new(coordinate).expect("positions are finite")))
    }
}

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub index: usize,
    pub distance: f64,
}

pub struct Neighbours(Option<KDTree<f64, Point>>);

impl Neighbours {
    pub fn among<'a>(positions: impl IntoIterator<Item = &'a Position>) -> Self {
        let points: Vec<Point> = positions.into_iter().map(Point::from).collect();
        Self((!points.is_empty()).then(|| KDTree::new(&points)))
    }

    /// At most `count` that are within `reach` of a `position`, the nearest first.
    pub fn nearest(&self, count: u32, position: &Position, reach: f64) -> Vec<Neighbour> {
        let Some(tree) = &self.0 else { return Vec::new() };
        let search =
            Parameters { epsilon: 0.0, max_radius: reach, allow_self_match: true, sort_results: true };
        let found = tree.knn_advanced(count, &position.into(), CandidateContainer::Linear, &search, None);
        found
            .into_iter()
            .map(|it| Neighbour { index: it.index as usize, distance: it.dist2.sqrt() })
            .collect()
    }
}
