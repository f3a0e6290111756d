//! The caller's inner product, and its orthonormal basis.
//!
//! `prosca` may sum over MPI ranks, and is then our only way to reach the others. So every rank must call it the same
//! number of times, and whatever a rank finds from its own entries goes through [`Product::on_any_rank`].

use super::parameters::{Norm, Scaling};
use std::ffi::c_void;
use varmet::linalg::{dot, fused};

pub type Prosca = unsafe extern "C" fn(
    n: *const [i32; 2],
    u: *const f64,
    v: *const f64,
    ps: *mut f64,
    izs: *mut c_void,
    rzs: *mut c_void,
    dzs: *mut c_void,
);

/// Also the type of `ctcab`.
pub type Ctonb = unsafe extern "C" fn(
    n: *const [i32; 2],
    u: *const f64,
    v: *mut f64,
    izs: *mut c_void,
    rzs: *mut c_void,
    dzs: *mut c_void,
);

/// The relative error within which a basis counts as orthonormal.
const ORTHONORMALITY: f64 = 1e-10;

/// An integer for a procedure of the caller's, with room for one that takes it for a `long`, as ISSM's do.
pub fn widened(integer: i32) -> [i32; 2] {
    [integer, 0]
}

/// The caller's own data.
#[derive(Clone, Copy)]
pub struct Opaque {
    pub izs: *mut c_void,
    pub rzs: *mut c_void,
    pub dzs: *mut c_void,
}

/// It lasts for one call of `m1qn3_`.
#[derive(Clone, Copy)]
pub struct Product {
    prosca: Prosca,
    /// `ctonb` and `ctcab`; with DIS only.
    basis: Option<(Ctonb, Ctonb)>,
    opaque: Opaque,
}

// SAFETY: a method must be `Send`, but the one that holds this never leaves the caller's thread.
unsafe impl Send for Product {}

/// Where the product is the dot product of this process's entries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Euclidean {
    AsGiven,
    InCoordinates,
    Nowhere,
}

impl Product {
    /// `None` if a procedure is missing.
    pub unsafe fn new(
        prosca: Option<Prosca>,
        basis: Option<(Ctonb, Ctonb)>,
        scaling: Scaling,
        opaque: Opaque,
    ) -> Option<Self> {
        let basis = if scaling == Scaling::Diagonal { Some(basis?) } else { None };
        Some(Self { prosca: prosca?, basis, opaque })
    }

    /// <u, v>.
    pub fn of(self, u: &[f64], v: &[f64]) -> f64 {
        assert_eq!(u.len(), v.len());
        let (Opaque { izs, rzs, dzs }, mut ps) = (self.opaque, 0.0);
        // SAFETY: these are the arguments that the caller's procedure takes.
        unsafe { (self.prosca)(&widened(u.len() as i32), u.as_ptr(), v.as_ptr(), &mut ps, izs, rzs, dzs) };
        ps
    }

    pub fn norm(self, norm: Norm, g: &[f64]) -> f64 {
        match norm {
            Norm::Two => dot(g, g).sqrt(),
            Norm::Sup => fused::maximum([g], |[g]| g.abs()),
            Norm::OfProduct => self.of(g, g).sqrt(),
        }
    }

    pub fn to_coordinates(self, u: &[f64], coordinates: &mut [f64]) {
        self.change_basis(self.basis.expect("DIS has a basis").0, u, coordinates);
    }

    pub fn to_variables(self, coordinates: &[f64], u: &mut [f64]) {
        self.change_basis(self.basis.expect("DIS has a basis").1, coordinates, u);
    }

    fn change_basis(self, change: Ctonb, u: &[f64], v: &mut [f64]) {
        assert_eq!(u.len(), v.len());
        let Opaque { izs, rzs, dzs } = self.opaque;
        // SAFETY: these are the arguments that the caller's procedure takes.
        unsafe { change(&widened(u.len() as i32), u.as_ptr(), v.as_mut_ptr(), izs, rzs, dzs) };
    }

    /// Whether `holds` on any rank: a vector is zero only if every rank's part is.
    pub fn on_any_rank(self, holds: bool, scratch: &mut [f64]) -> bool {
        scratch.fill(f64::from(holds));
        self.of(scratch, scratch) != 0.0
    }

    /// Goes by what the procedures do, since a caller's `euclid` may take the place of ours and sum over ranks. The test
    /// vector has small, scattered integers, whose squares add up exactly in any order.
    pub fn classify(self, [u, image]: [&mut [f64]; 2]) -> Euclidean {
        for (i, entry) in (1_u32..).zip(u.iter_mut()) {
            *entry = f64::from(1 + (i.wrapping_mul(0x9e37_79b9) >> 22));
        }
        let (own_square, square) = (dot(u, u), self.of(u, u));
        let square_of_image = self.basis.map_or(f64::NAN, |_| {
            self.to_variables(u, image);
            self.of(image, image)
        });
        match () {
            () if square == own_square => Euclidean::AsGiven,
            () if (square_of_image / own_square - 1.0).abs() <= ORTHONORMALITY => Euclidean::InCoordinates,
            () => Euclidean::Nowhere,
        }
    }
}
