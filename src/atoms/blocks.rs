//! Blocks of 3 by 3 in vector registers.
//!
//! A column of a block is padded to fill a register. Each entry is rounded alike whatever the width of those, and no
//! product is fused with a sum, so the bits are the same on every processor.

use super::vector::Vec3;
use pulp::Simd;

/// Three numbers, and a finite one that means nothing.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Padded(pub [f64; 4]);

/// By columns.
pub type Block = [Padded; 3];

impl Padded {
    #[inline(always)]
    pub fn of(Vec3([x, y, z]): Vec3) -> Self {
        Self([x, y, z, 0.0])
    }

    #[inline(always)]
    pub fn get(self) -> Vec3 {
        Vec3([self.0[0], self.0[1], self.0[2]])
    }

    /// Subtracts `block` v.
    #[inline(always)]
    pub fn subtract<S: Simd>(&mut self, simd: S, block: &Block, v: Vec3) {
        for (k, entries) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().enumerate() {
            let a = simd.mul_f64s(block[0].register::<S>(k), simd.splat_f64s(v.0[0]));
            let b = simd.mul_f64s(block[1].register::<S>(k), simd.splat_f64s(v.0[1]));
            let c = simd.mul_f64s(block[2].register::<S>(k), simd.splat_f64s(v.0[2]));
            *entries = simd.sub_f64s(*entries, simd.add_f64s(simd.add_f64s(a, b), c));
        }
    }

    /// Adds the product of each entry of `a` with that of `b`.
    #[inline(always)]
    pub fn add_products<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        for (k, entries) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().enumerate() {
            *entries = simd.add_f64s(*entries, simd.mul_f64s(a.register::<S>(k), b.register::<S>(k)));
        }
    }

    #[inline(always)]
    fn register<S: Simd>(&self, k: usize) -> S::f64s {
        S::as_simd_f64s(&self.0).0[k]
    }
}

/// Turns floats into a column. The compiler does not find the one instruction by itself.
pub trait Widen: Simd {
    #[inline(always)]
    fn widen(self, floats: &[f32; 4]) -> Padded {
        Padded(std::array::from_fn(|k| floats[k].into()))
    }
}

impl Widen for pulp::Scalar {}

#[cfg(target_arch = "x86_64")]
impl Widen for pulp::x86::V3 {
    #[inline(always)]
    fn widen(self, floats: &[f32; 4]) -> Padded {
        Padded(pulp::cast(self.avx._mm256_cvtps_pd(pulp::cast(*floats))))
    }
}

/// Evaluates `$work` with the widest registers that a padded column fills.
macro_rules! vectorized {
    (|$simd:ident| $work:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($simd) = pulp::x86::V3::try_new() {
                break 'done $simd.vectorize(
                    #[inline(always)]
                    || $work,
                );
            }
            let $simd = pulp::Scalar::new();
            break 'done $work;
        }
    };
}
pub(super) use vectorized;
