//! A byte of marks for each variable.

use super::fused::only_if;

/// No bound holds the variable.
pub const FREE: u8 = 1;
/// Its gradient has been zero at every iterate; and it was still zero when the variable was moved.
pub const UNFORCED: u8 = 2;
pub const HELD: u8 = 4;

#[inline(always)]
pub fn is_free(mark: u8) -> bool {
    mark & (FREE | HELD) == FREE
}

/// Expands a mask to weights of 1 for the free variables, and 0 for the others.
pub fn load<'a>(mask: &[u8], weights: &'a mut [f64]) -> &'a mut [f64] {
    assert_eq!(mask.len(), weights.len());
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || weights.iter_mut().zip(mask).for_each(|(weight, &mark)| *weight = only_if(is_free(mark), 1.0)),
    );
    weights
}

/// Records `weights` of 0 and 1 as the new marks [`FREE`]. Returns the new weights less the old, unless they are the same.
pub fn replace<'a>(mask: &mut [u8], weights: &[f64], change: &'a mut [f64]) -> Option<&'a [f64]> {
    assert!(mask.len() == weights.len() && change.len() == weights.len());
    let differs = pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            mask.iter_mut().zip(weights).zip(&mut *change).fold(0, |differs, ((mark, &weight), change)| {
                let (old, new) = (*mark & FREE, u8::from(weight != 0.0));
                (*mark, *change) = (*mark & !FREE | new, weight - only_if(old != 0, 1.0));
                differs | (old ^ new)
            })
        },
    );
    (differs != 0).then_some(change)
}
