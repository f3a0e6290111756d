//! How much of the forces equal springs between nearest neighbours explain, with the best stiffness and tension.

use crate::atoms::vector::Vec3;
use std::ops::{Add, Sub};

/// It keeps the fit defined where no bond is stretched, or all atoms have all their neighbours.
const RIDGE: f64 = 1e-9;

/// The force of some bonds on an atom, for a unit of stiffness and for a unit of tension.
#[derive(Clone, Copy, Default)]
pub struct Pull {
    by_stretch: Vec3,
    by_tension: Vec3,
    pub bonds: usize,
}

impl Pull {
    pub fn add_bond(&mut self, bond: Vec3, usual_length: f64) {
        self.by_stretch += bond.unit() * (bond.norm() - usual_length);
        self.by_tension += bond.unit();
        self.bonds += 1;
    }

    /// It is zero for an atom of a crystal that has all its neighbours.
    pub fn imbalance(self) -> f64 {
        self.by_tension.dot(self.by_tension)
    }
}

/// The sums of a least-squares fit: ss, st, tt, fs, ft and ff, of the pulls by stretch and by tension, and the force.
#[derive(Clone, Copy, Default)]
pub struct Fit([f64; 6]);

impl Fit {
    pub fn of(force: Vec3, Pull { by_stretch: s, by_tension: t, .. }: Pull) -> Self {
        Self([s.dot(s), s.dot(t), t.dot(t), force.dot(s), force.dot(t), force.dot(force)])
    }

    /// The stiffness, which is not negative, and the tension.
    fn constants(self) -> [f64; 2] {
        let [ss, st, tt, fs, ft, _] = self.0;
        let (ss, tt) = (ss + RIDGE, tt + RIDGE);
        let stiffness = ((fs * tt - ft * st) / (ss * tt - st * st)).max(0.0);
        [stiffness, (ft - stiffness * st) / tt]
    }

    pub fn stiffness(self) -> f64 {
        self.constants()[0]
    }

    /// What they leave of one atom's `force`.
    pub fn residual(self, force: Vec3, pull: Pull) -> Vec3 {
        let [stiffness, tension] = self.constants();
        force - pull.by_stretch * stiffness - pull.by_tension * tension
    }

    /// The share of the squares of the forces that they leave.
    pub fn unexplained(self) -> f64 {
        let ([stiffness, tension], [.., fs, ft, ff]) = (self.constants(), self.0);
        1.0 - (stiffness * fs + tension * ft) / ff
    }
}

impl Add for Fit {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }
}

impl Sub for Fit {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] - other.0[k]))
    }
}
