//! The order of the caller's coordinates. The model's own is always by atom.

use super::lists::refill;
use super::vector::Vec3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// x, y and z of each atom in turn.
    #[default]
    ByAtom,
    /// All x, then all y, then all z.
    ByAxis,
}
crate::saved_state!(enum Order { 0 => ByAtom, 1 => ByAxis });

impl Order {
    /// The caller's index of the model's variable `k`, for so many `atoms`.
    #[inline]
    pub fn variable(self, k: usize, atoms: usize) -> usize {
        match self {
            Self::ByAxis if k < 3 * atoms => k % 3 * atoms + k / 3,
            _ => k,
        }
    }

    /// Applies `work`, which takes the model's order, to the coordinates `v`. `scratch` has room for them.
    pub fn in_model<T>(self, v: &mut [f64], scratch: &mut Vec<f64>, work: impl FnOnce(&mut [f64]) -> T) -> T {
        if self == Self::ByAtom {
            return work(v);
        }
        let result = work(refill(scratch, self.read(v)));
        scratch.iter().enumerate().for_each(|(k, &value)| v[self.variable(k, v.len() / 3)] = value);
        result
    }

    /// The coordinates `v` in the model's order.
    pub fn read(self, v: &[f64]) -> impl Iterator<Item = f64> {
        (0..v.len()).map(move |k| v[self.variable(k, v.len() / 3)])
    }

    /// The distance that the farthest atom is moved by `s`.
    pub fn longest_move(self, s: &[f64]) -> f64 {
        let of_atom = |atom: usize| [0, 1, 2].map(|axis| s[self.variable(3 * atom + axis, s.len() / 3)]);
        // An unscaled direction may be too long or short to square.
        let size = s.iter().fold(f64::MIN_POSITIVE, |size, s| s.abs().max(size));
        let squares = (0..s.len() / 3).map(of_atom).map(|s| Vec3(s) / size).map(|s| s.dot(s));
        size * squares.fold(0.0, f64::max).sqrt()
    }
}
