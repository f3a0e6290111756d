//! Finds the atoms near any point, which need not be that of an atom.

use crate::atoms::lists::Groups;
use crate::atoms::neighbours::bucket;
use crate::atoms::vector::Vec3;
use std::array::from_fn;

/// It bounds the cost of a collapsed structure.
const MOST_IN_BUCKET: usize = 256;

/// The atoms in hashed bins that are twice as wide as the `reach`, so that a search looks into eight.
pub struct Places {
    pub positions: Vec<Vec3>,
    reach: f64,
    corners: [Vec3; 2],
    by_bucket: Groups<usize>,
}

impl Places {
    /// `None` if there is no room.
    pub fn new(positions: Vec<Vec3>, reach: f64) -> Option<Self> {
        let corner = |extreme: fn(f64, f64) -> f64, margin: f64| {
            Vec3(from_fn(|axis| positions.iter().map(|it| it.0[axis]).fold(f64::NAN, extreme) + margin))
        };
        let (corners, buckets) =
            ([corner(f64::min, -reach), corner(f64::max, reach)], positions.len().next_power_of_two());
        let mut places = Self { positions, reach, corners, by_bucket: Groups::default() };
        let mut by_bucket = Groups::reserve(buckets, places.positions.len())?;
        let residents = places.positions.iter().enumerate();
        by_bucket.sort_from(buckets, residents.map(|(atom, &it)| (bucket(places.bin(it), buckets), atom)));
        places.by_bucket = by_bucket;
        Some(places)
    }

    fn bin(&self, point: Vec3) -> [i32; 3] {
        ((point - self.corners[0]) / (2.0 * self.reach)).0.map(|index| index.floor() as i32)
    }

    /// Visits each atom within reach of `point`, with the vector to it.
    pub fn visit(&self, point: Vec3, mut visitor: impl FnMut(usize, Vec3)) {
        if !(0..3).all(|axis| (self.corners[0].0[axis]..self.corners[1].0[axis]).contains(&point.0[axis])) {
            return;
        }
        let first = self.bin(point - Vec3([self.reach; 3]));
        let buckets: [usize; 8] = from_fn(|k| {
            bucket(from_fn(|axis| first[axis].wrapping_add((k >> axis) as i32 & 1)), self.by_bucket.count())
        });
        for (_, &bucket) in buckets.iter().enumerate().filter(|(k, bucket)| !buckets[..*k].contains(bucket)) {
            for &atom in self.by_bucket.of(bucket).iter().take(MOST_IN_BUCKET) {
                let vector = self.positions[atom] - point;
                if vector.dot(vector) < self.reach * self.reach {
                    visitor(atom, vector);
                }
            }
        }
    }
}
