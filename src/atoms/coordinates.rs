//! The internal coordinates of three or four atoms, by their derivatives (Wilson, Decius and Cross 1955, chapter 4).
//!
//! Each is a function of two or three vectors between atoms, and so does not change under a translation.

use super::vector::Vec3;

/// Bounds the derivatives of an angle or torsion that a trial straightens.
const LEAST_SINE: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coordinate {
    /// |a - b|: the distance between the ends of two bonds from one atom.
    Span,
    /// Between a and b, from one atom.
    Angle,
    /// The component of a / |a| + b / |b| along an axis. The three together stand for an angle near 180
    /// degrees, which has no derivative.
    LinearBend(u8),
    /// The triple product of the directions of a, b and c, from one atom. It is zero if they lie in a plane.
    OutOfPlane,
    /// About b, between a from its first atom and c from its second.
    Torsion,
}

impl Coordinate {
    /// How many vectors it depends on.
    pub fn vectors(self) -> usize {
        match self {
            Self::Span | Self::Angle | Self::LinearBend(_) => 2,
            Self::OutOfPlane | Self::Torsion => 3,
        }
    }

    /// Whether it has the unit of x. The others have none.
    pub fn is_length(self) -> bool {
        self == Self::Span
    }

    /// The derivatives with respect to a, b and c.
    #[inline]
    pub fn derivatives(self, [a, b, c]: [&Arm; 3]) -> [Vec3; 3] {
        // The derivative of w'v / |v| with respect to v.
        let turning = |w: Vec3, v: &Arm| w.across(v.unit) * v.inverse_length;
        match self {
            Self::Span => {
                let span = (a.vector - b.vector).unit();
                [span, -span, Vec3::ZERO]
            }
            Self::Angle => {
                let factor = -a.unit.cross(b.unit).norm().max(LEAST_SINE).recip();
                [turning(b.unit, a) * factor, turning(a.unit, b) * factor, Vec3::ZERO]
            }
            Self::LinearBend(axis) => {
                let axis = Vec3::AXES[usize::from(axis)];
                [turning(axis, a), turning(axis, b), Vec3::ZERO]
            }
            Self::OutOfPlane => {
                let (u, v, w) = (a.unit, b.unit, c.unit);
                [turning(v.cross(w), a), turning(w.cross(u), b), turning(u.cross(v), c)]
            }
            Self::Torsion => {
                // The angle by which v goes round b, for a move of v.
                let around = |v: &Arm| {
                    let normal = b.unit.cross(v.unit);
                    normal * (v.inverse_length / normal.dot(normal).max(LEAST_SINE.powi(2)))
                };
                let (by_a, by_c) = (-around(a), around(c));
                [by_a, (by_a * a.vector.dot(b.unit) + by_c * c.vector.dot(b.unit)) * -b.inverse_length, by_c]
            }
        }
    }
}

/// A vector between atoms, with what its many coordinates need of it.
#[derive(Clone, Copy, Debug)]
pub struct Arm {
    pub vector: Vec3,
    unit: Vec3,
    inverse_length: f64,
}

impl Arm {
    #[inline]
    pub fn new(vector: Vec3) -> Self {
        let inverse_length = vector.norm().recip();
        Self { vector, unit: vector * inverse_length, inverse_length }
    }
}
