//! Tells from a point and its gradient that the variables are the positions of atoms.
//!
//! The forces between atoms add up to zero, unless some atoms are frozen; and atoms keep their distance. The torques add
//! up to zero too, unless the atoms lie in a periodic cell. A solid whose cell is not found is not taken for atoms, since
//! the model of a cluster would let it bend.

mod bonds;
mod periods;
mod places;
mod springs;

use super::Atoms;
use super::order::Order;
use super::vector::Vec3;
use periods::Finding;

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
        // Frozen atoms take up torque as a cell does.
        let may_be_cluster = has_frozen || is_balanced(torques);
        let known_force = |atom| (!is_frozen(atom)).then(|| reading.force(atom));
        let cell =
            match periods::find((0..count).map(|atom| (reading.position(atom), known_force(atom))), bond) {
                Finding::Cell(cell) => cell,
                Finding::Nothing if may_be_cluster => [[0.0; 3]; 3],
                _ => return None,
            };
        let atoms = Atoms { order, ..Atoms::unknown(count) }.cell(cell);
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
        let sample = (0..self.count()).step_by(self.count().div_ceil(SAMPLE));
        let mut nearest: Vec<_> = sample.map(|atom| (atom, self.position(atom), f64::INFINITY)).collect();
        for (other, there) in self.positions().enumerate() {
            for (_, here, square) in nearest.iter_mut().filter(|(atom, ..)| *atom != other) {
                *square = square.min((there - *here).dot(there - *here));
            }
        }
        let mut distances: Vec<f64> = nearest.iter().map(|(.., square)| square.sqrt()).collect();
        distances.sort_by(f64::total_cmp);
        let [least, quartile, median] = [0, 1, 2].map(|quarter| distances[quarter * distances.len() / 4]);
        let mut from_first = self.positions().map(|position| position - self.position(0));
        let leaves_diagonal =
            from_first.any(|v| v.cross(Vec3([1.0; 3]).unit()).norm() > OFF_DIAGONAL * v.norm());
        let is_even = least > LEAST_DISTANCE * median && (is_free_body || quartile > LOWER_QUARTILE * median);
        (leaves_diagonal && is_even).then_some(median)
    }
}
