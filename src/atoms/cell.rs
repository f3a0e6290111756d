//! The lattice of a periodic structure.

use super::vector::{Mat3, Vec3};
use crate::Result;
use crate::error::refuse;

/// Vectors count as dependent if they span less than this share of the volume of a box with their lengths.
const LEAST_VOLUME: f64 = 1e-9;

/// A basis of space whose first `periods` vectors span the lattice. The others are unit vectors at right
/// angles to them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub basis: Mat3,
    /// A position's products with these are its coordinates in the basis.
    pub reciprocal: Mat3,
    pub periods: usize,
}

impl Cell {
    pub const OPEN: Self = Self { basis: Mat3(Vec3::AXES), reciprocal: Mat3(Vec3::AXES), periods: 0 };

    /// A vector that is all zero is not periodic.
    pub fn new(vectors: [[f64; 3]; 3]) -> Result<Self> {
        if let Some(k) = vectors.iter().position(|&vector| !Vec3(vector).norm().is_finite()) {
            return refuse!(
                BadArgument,
                "Vector {} of the cell, {:?}, has no finite length.",
                k + 1,
                vectors[k]
            );
        }
        let mut periodic = vectors.map(Vec3).into_iter().filter(|&v| v != Vec3::ZERO);
        let periods = periodic.clone().count();
        let lattice = &mut [(); 3].map(|()| periodic.next().unwrap_or_default())[..periods];
        let [a, b, c] = complete(lattice).0.map(Vec3::unit);
        let volume = a.dot(b.cross(c)).abs();
        if volume.is_nan() || volume < LEAST_VOLUME {
            return refuse!(
                BadArgument,
                "The cell is singular: its vectors {vectors:?} are not independent. \
                 Give zeros for a direction that is not periodic."
            );
        }
        reduce(lattice);
        let basis = complete(lattice);
        let cell = Self { basis, reciprocal: basis.reciprocal(), periods };
        if !(0..3).all(|axis| cell.height(axis).is_normal()) {
            return refuse!(BadArgument, "The volume of the cell {vectors:?} underflows or overflows.");
        }
        Ok(cell)
    }

    /// The distance between the two faces that basis vector `axis` joins.
    pub fn height(&self, axis: usize) -> f64 {
        self.reciprocal.0[axis].norm().recip()
    }

    /// The lattice vector that leads from the cell at the origin to the one that holds `position`.
    pub fn origin_of(&self, position: Vec3) -> Vec3 {
        let part = |axis: usize| self.basis.0[axis] * self.reciprocal.0[axis].dot(position).floor();
        (0..self.periods).map(part).fold(Vec3::ZERO, |sum, part| sum + part)
    }

    /// The image of `vector` in the cell whose centre is the origin.
    pub fn centred(&self, vector: Vec3) -> Vec3 {
        vector - self.origin_of(vector + self.basis.transposed_times(Vec3([0.5; 3])))
    }
}

fn complete(lattice: &[Vec3]) -> Mat3 {
    Mat3(match *lattice {
        [] => Vec3::AXES,
        [a] => {
            let normals = Vec3::AXES.map(|axis| axis.cross(a.unit()));
            let b = normals.into_iter().fold(Vec3::ZERO, |b, c| if c.norm() > b.norm() { c } else { b });
            [a, b.unit(), a.unit().cross(b).unit()]
        }
        [a, b] => [a, b, a.unit().cross(b.unit()).unit()],
        [a, b, c, ..] => [a, b, c],
    })
}

/// Shortens each vector by multiples of the others, and of their sum and difference, until none gains. A
/// slanted cell would otherwise hide near images many cells away.
fn reduce(lattice: &mut [Vec3]) {
    /// A gain below this could be rounding, and so go on for ever.
    const SHORTER: f64 = 1.0 - 1e-9;
    let mut gained = true;
    while std::mem::take(&mut gained) {
        for i in 0..lattice.len() {
            let [b, c] = [1, 2].map(|k| lattice.get((i + k) % 3).copied().unwrap_or_default());
            for other in [b, c, b + c, b - c].into_iter().filter(|&other| other != Vec3::ZERO) {
                let shortened = lattice[i] - other * (lattice[i].dot(other) / other.dot(other)).round();
                if shortened.norm() < SHORTER * lattice[i].norm() {
                    (lattice[i], gained) = (shortened, true);
                }
            }
        }
    }
}
