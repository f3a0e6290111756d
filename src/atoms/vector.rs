//! Vectors and matrices of three dimensions.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vec3(pub [f64; 3]);

impl Vec3 {
    pub const ZERO: Self = Self([0.0; 3]);
    pub const AXES: [Self; 3] = [Self([1.0, 0.0, 0.0]), Self([0.0, 1.0, 0.0]), Self([0.0, 0.0, 1.0])];

    /// The part of the long vector `v` that belongs to `atom`.
    #[inline]
    pub fn of(v: &[f64], atom: usize) -> Self {
        let part = &v[3 * atom..3 * atom + 3];
        Self([part[0], part[1], part[2]])
    }

    #[inline]
    pub fn write_to(self, v: &mut [f64], atom: usize) {
        v[3 * atom..3 * atom + 3].copy_from_slice(&self.0);
    }

    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    /// The product of each component with that of `other`.
    #[inline]
    pub fn each_times(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] * other.0[k]))
    }

    #[inline]
    pub fn cross(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    #[inline]
    pub fn unit(self) -> Self {
        self / self.norm()
    }

    /// The part at right angles to the unit vector `axis`.
    #[inline]
    pub fn across(self, axis: Self) -> Self {
        self - axis * self.dot(axis)
    }
}

impl Add for Vec3 {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }
}

impl AddAssign for Vec3 {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Vec3 {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] - other.0[k]))
    }
}

impl Neg for Vec3 {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Vec3 {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(from_fn(|k| self.0[k] * factor))
    }
}

impl Div<f64> for Vec3 {
    type Output = Self;

    #[inline]
    fn div(self, divisor: f64) -> Self {
        self.mul(divisor.recip())
    }
}

/// A matrix by its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mat3(pub [Vec3; 3]);

impl Mat3 {
    pub const IDENTITY: Self = Self(Vec3::AXES);

    /// a b'.
    #[inline]
    pub fn outer(a: Vec3, b: Vec3) -> Self {
        Self(a.0.map(|a| b * a))
    }

    pub fn scalar(value: f64) -> Self {
        Self(Vec3::AXES.map(|axis| axis * value))
    }

    /// Adds a b'.
    #[inline]
    pub fn add_outer(&mut self, a: Vec3, b: Vec3) {
        self.0.iter_mut().zip(a.0).for_each(|(row, a)| *row += b * a);
    }

    #[inline]
    pub fn transposed(&self) -> Self {
        Self(from_fn(|i| Vec3(from_fn(|j| self.0[j].0[i]))))
    }

    #[inline]
    pub fn times(&self, v: Vec3) -> Vec3 {
        Vec3(from_fn(|k| self.0[k].dot(v)))
    }

    #[inline]
    pub fn transposed_times(&self, v: Vec3) -> Vec3 {
        self.0[0] * v.0[0] + self.0[1] * v.0[1] + self.0[2] * v.0[2]
    }

    /// The inverse of the transpose. For the rows of a cell these are its reciprocal vectors.
    pub fn reciprocal(&self) -> Self {
        let [a, b, c] = self.0;
        Self([b.cross(c), c.cross(a), a.cross(b)].map(|row| row / self.determinant()))
    }

    pub fn determinant(&self) -> f64 {
        self.0[0].dot(self.0[1].cross(self.0[2]))
    }

    /// The sum of the products of the entries, A : B.
    #[inline]
    pub fn dot(&self, other: &Self) -> f64 {
        self.0[0].dot(other.0[0]) + self.0[1].dot(other.0[1]) + self.0[2].dot(other.0[2])
    }

    /// Frobenius's.
    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    /// With each row and each column times its factor.
    pub fn masked(&self, rows: Vec3, columns: Vec3) -> Self {
        Self(from_fn(|k| self.0[k].each_times(columns) * rows.0[k]))
    }

    pub fn symmetric_part(&self) -> Self {
        (*self + self.transposed()) * 0.5
    }

    pub fn entries(&self) -> [[f64; 3]; 3] {
        self.0.map(|row| row.0)
    }
}

impl From<[[f64; 3]; 3]> for Mat3 {
    fn from(rows: [[f64; 3]; 3]) -> Self {
        Self(rows.map(Vec3))
    }
}

impl Add for Mat3 {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }
}

impl Sub for Mat3 {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] - other.0[k]))
    }
}

impl Mul<f64> for Mat3 {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(from_fn(|k| self.0[k] * factor))
    }
}

impl Mul for Mat3 {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0.map(|row| other.transposed_times(row)))
    }
}
