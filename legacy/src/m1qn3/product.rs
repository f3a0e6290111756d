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
    /// `ctonb` and `ctcab`, which SIS need not give.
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
        (basis.is_some() || scaling == Scaling::Scalar).then_some(Self { prosca: prosca?, basis, opaque })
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
        self.change_basis(self.basis.expect("there is a basis").0, u, coordinates);
    }

    pub fn to_variables(self, coordinates: &[f64], u: &mut [f64]) {
        self.change_basis(self.basis.expect("there is a basis").1, coordinates, u);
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
    ///
    /// Under SIS the basis may be a pair of routines that do nothing, and the original never calls them. So they are
    /// tried only if that is `wanted`, and used only if they prove orthonormal and inverse to each other.
    pub fn classify(self, [u, image]: [&mut [f64]; 2], wanted: bool) -> Euclidean {
        let entries = || (1_u32..).map(|i| f64::from(1 + (i.wrapping_mul(0x9e37_79b9) >> 22)));
        u.iter_mut().zip(entries()).for_each(|(u, entry)| *u = entry);
        let own_square = dot(u, u);
        let is_dot_product = self.of(u, u) == own_square;
        if !self.on_any_rank(wanted && !is_dot_product, image) || self.basis.is_none() {
            return if is_dot_product { Euclidean::AsGiven } else { Euclidean::Nowhere };
        }
        self.to_variables(u, image);
        let is_orthonormal = (self.of(image, image) / own_square - 1.0).abs() <= ORTHONORMALITY;
        u.fill(0.0);
        self.to_coordinates(image, u);
        let error: f64 = u.iter().zip(entries()).map(|(u, entry)| (u - entry).powi(2)).sum();
        match () {
            () if is_dot_product => Euclidean::AsGiven,
            () if is_orthonormal && error <= ORTHONORMALITY * own_square => Euclidean::InCoordinates,
            () => Euclidean::Nowhere,
        }
    }
}
