//! The bonds that recur in a solid, in units of the distance to the nearest neighbour.

use super::places::Places;
use crate::atoms::vector::Vec3;

/// The least distance between two sites. Bonds that differ by less than half of it are alike.
pub const APART: f64 = 0.7;

/// They are taken from so many atoms, and each must be seen this often on average.
const SAMPLE: usize = 64;
const RECURRING: f64 = 5.0;

pub struct Bonds {
    /// The mean of each kind.
    pub vectors: Vec<Vec3>,
    /// The mean of all.
    pub length: f64,
}

impl Bonds {
    /// `None` if they have too many directions for a solid.
    pub fn of(places: &Places) -> Option<Self> {
        let (mut sums, mut lengths, mut all) = (Vec::<(Vec3, f64)>::new(), 0.0, 0.0);
        for &position in places.positions.iter().step_by(places.positions.len().div_ceil(SAMPLE)) {
            places.visit(position, |_, bond| {
                for bond in [bond, -bond].into_iter().filter(|bond| bond.norm() > APART) {
                    (lengths, all) = (lengths + bond.norm(), all + 1.0);
                    match sums.iter_mut().find(|(sum, count)| (*sum / *count - bond).norm() < APART / 2.0) {
                        Some((sum, count)) => (*sum, *count) = (*sum + bond, *count + 1.0),
                        None => sums.push((bond, 1.0)),
                    }
                }
            });
        }
        let vectors: Vec<_> = sums.into_iter().map(|(sum, count)| sum / count).collect();
        (all > RECURRING * vectors.len() as f64).then_some(Self { vectors, length: lengths / all })
    }

    /// How a `bond` differs from the most like one.
    pub fn deviation(&self, bond: Vec3) -> Vec3 {
        let deviations = self.vectors.iter().map(|&usual| bond - usual);
        deviations.min_by(|a, b| a.dot(*a).total_cmp(&b.dot(*b))).unwrap_or_default()
    }
}
