//! Tells from a point and its gradient that the variables are the positions of atoms.
//!
//! The forces between atoms add up to zero, unless some atoms are frozen; and atoms keep their distance. The torques add
//! up to zero too, unless the atoms lie in a periodic cell.

use super::Atoms;
use super::order::Order;
use super::vector::Vec3;

/// The net force, or torque, over the norm of its terms. It is about 1 by chance, and otherwise about the noise.
const BALANCED: f64 = 0.15;

/// The atoms whose nearest neighbours are sought.
const SAMPLE: usize = 24;

/// Of the median distance to a nearest neighbour: the least that any may be, and the lower quartile if nothing but the
/// geometry tells. For points at random these are about 0.35 and 0.75.
const LEAST_DISTANCE: f64 = 0.35;
const LOWER_QUARTILE: f64 = 0.85;

/// Evenly spaced numbers, read in threes, lie on the diagonal. Some atom must leave it by an angle with this sine.
const OFF_DIAGONAL: f64 = 0.2;

/// The atoms of one face that are tried against the opposite face.
const FACE_SAMPLE: usize = 64;

/// The periods that the atoms of one layer ask for agree to this share of a bond.
const LAYER_THICKNESS: f64 = 0.3;

/// The variables, read as atoms in one order.
struct Reading<'a> {
    x: &'a [f64],
    g: &'a [f64],
    order: Order,
}

/// `is_fixed` tells a variable that its bounds allow no move.
pub fn find(x: &[f64], g: &[f64], is_fixed: impl Fn(usize) -> bool) -> Option<Atoms> {
    let count = x.len() / 3;
    if x.len() % 3 != 0 || count < 2 || Atoms::check_count(count, x.len()).is_err() {
        return None;
    }
    [Order::ByAtom, Order::ByAxis].into_iter().find_map(|order| {
        let reading = Reading { x, g, order };
        let is_frozen = |atom: usize| reading.variables(atom).into_iter().all(|i| g[i] == 0.0 || is_fixed(i));
        let is_free_body = is_balanced((0..count).map(|atom| reading.force(atom)));
        let has_frozen = (0..count).any(is_frozen);
        let bond = (is_free_body || has_frozen).then(|| reading.bond_length(is_free_body))??;
        let centre =
            (0..count).fold(Vec3::ZERO, |sum, atom| sum + reading.position(atom)) * (count as f64).recip();
        let torques = (0..count).map(|atom| (reading.position(atom) - centre).cross(reading.force(atom)));
        let mut atoms = Atoms { order, ..Atoms::unknown(count) };
        // Frozen atoms take up torque as a cell does, even if their forces happen to cancel.
        if !has_frozen && count > SAMPLE && !is_balanced(torques) {
            (0..3).for_each(|axis| atoms.cell[axis][axis] = reading.period(axis, bond).unwrap_or(0.0));
        }
        atoms.check(x.len()).ok().map(|()| atoms)
    })
}

fn is_balanced(terms: impl Iterator<Item = Vec3> + Clone) -> bool {
    let largest = terms.clone().flat_map(|term| term.0).fold(0.0, |largest: f64, v| largest.max(v.abs()));
    let scaled = terms.map(|term| term * largest.recip());
    let (net, squares) = scaled.fold((Vec3::ZERO, 0.0), |(net, squares), v| (net + v, squares + v.dot(v)));
    net.norm() < BALANCED * f64::sqrt(squares)
}

impl Reading<'_> {
    fn count(&self) -> usize {
        self.x.len() / 3
    }

    fn variables(&self, atom: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.order.variable(3 * atom + axis, self.count()))
    }

    fn position(&self, atom: usize) -> Vec3 {
        Vec3(self.variables(atom).map(|i| self.x[i]))
    }

    fn force(&self, atom: usize) -> Vec3 {
        Vec3(self.variables(atom).map(|i| -self.g[i]))
    }

    fn positions(&self) -> impl Iterator<Item = Vec3> + Clone {
        (0..self.count()).map(|atom| self.position(atom))
    }

    /// The median distance to a nearest neighbour, if the distances are those of atoms.
    fn bond_length(&self, is_free_body: bool) -> Option<f64> {
        let nearest = |atom: usize| {
            let others = self.positions().enumerate().filter(|&(other, _)| other != atom);
            let here = self.position(atom);
            others.map(|(_, there)| (there - here).dot(there - here)).fold(f64::INFINITY, f64::min).sqrt()
        };
        let mut distances: Vec<f64> =
            (0..self.count()).step_by(self.count().div_ceil(SAMPLE)).map(nearest).collect();
        distances.sort_by(f64::total_cmp);
        let [least, quartile, median] = [0, 1, 2].map(|quarter| distances[quarter * distances.len() / 4]);
        let mut from_first = self.positions().map(|position| position - self.position(0));
        let leaves_diagonal =
            from_first.any(|v| v.cross(Vec3([1.0; 3]).unit()).norm() > OFF_DIAGONAL * v.norm());
        let is_even = least > LEAST_DISTANCE * median && (is_free_body || quartile > LOWER_QUARTILE * median);
        (leaves_diagonal && is_even).then_some(median)
    }

    /// The length of a rectangular cell along `axis`, by which the last layer of atoms touches the image of the first.
    fn period(&self, axis: usize, bond: f64) -> Option<f64> {
        let heights = self.positions().map(|position| position.0[axis]);
        let (bottom, top) = (heights.clone().fold(f64::MAX, f64::min), heights.fold(f64::MIN, f64::max));
        let face = self.positions().filter(|position| position.0[axis] > top - bond / 2.0);
        let touching = |upper: Vec3| {
            let lower_face = self.positions().filter(|position| position.0[axis] < bottom + bond);
            let periods = lower_face.map(|lower| {
                let (v, height) = (upper - lower, upper.0[axis] - lower.0[axis]);
                height + (bond * bond - (v.dot(v) - height * height)).sqrt()
            });
            periods.filter(|period| period.is_finite()).reduce(f64::max)
        };
        let step = face.clone().count().div_ceil(FACE_SAMPLE).max(1);
        let mut periods: Vec<f64> = face.step_by(step).filter_map(touching).collect();
        periods.sort_by(f64::total_cmp);
        let longest = *periods.last()?;
        periods.retain(|&period| period > longest - LAYER_THICKNESS * bond);
        (periods.len() > 1).then(|| periods[periods.len() / 2])
    }
}
