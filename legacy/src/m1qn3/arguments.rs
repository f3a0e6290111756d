//! The arguments of a call, and their checks.

use super::ending::Ending;
use super::parameters::{Norm, Scaling, Sizes};
use super::printer::Printer;
use super::product::Product;
use crate::boundary::positive;

pub struct Arguments<'a> {
    pub product: Product,
    pub sizes: Sizes,
    pub x: &'a mut [f64],
    pub f: &'a mut f64,
    pub g: &'a mut [f64],
    pub dxmin: f64,
    pub df1: f64,
    pub epsg: &'a mut f64,
    pub norm: Norm,
    pub printer: Printer,
    pub is_direct: bool,
    pub warm: bool,
    pub free_call_period: i32,
    pub niter: &'a mut i32,
    pub nsim: &'a mut i32,
}

/// What must hold at every call, before any array is touched.
pub fn check(
    normtype: [u8; 3],
    impres: i32,
    reverse: i32,
    n: i32,
    ndz: i32,
    [scaling, ..]: [i32; 3],
) -> Result<(Norm, Sizes), Ending> {
    let misuse = |sentence: &str| Ending::Misuse(sentence.into());
    if reverse < 0 {
        return Err(misuse("reverse is negative, so the solve has ended; set it to 0 or 1 for another."));
    }
    if impres < 0 {
        return Err(misuse("impres must not be negative."));
    }
    let norm = [Norm::Two, Norm::Sup, Norm::OfProduct]
        .into_iter()
        .find(|norm| norm.name().as_bytes() == normtype)
        .ok_or_else(|| misuse("normtype must be two, sup or dfn, in lower case."))?;

    let n = positive(n).ok_or_else(|| Ending::refusal("n must be positive."))?;
    let scaling = if scaling == 0 { Scaling::Diagonal } else { Scaling::Scalar };
    let sizes = Sizes { n, m: 0, ndz: positive(ndz).unwrap_or(0), scaling };
    let (fixed, for_each_pair) = ((3 + sizes.diagonals()) * n, 2 * n + 1);
    match sizes.ndz.saturating_sub(fixed) / for_each_pair {
        0 => Err(Ending::refusal(format!("ndz is {ndz}, and must be at least {}.", fixed + for_each_pair))),
        m => Ok((norm, Sizes { m, ..sizes })),
    }
}

impl Arguments<'_> {
    /// What must hold at the start of a solve.
    pub fn check_limits(&self) -> Result<(), Ending> {
        let limits = [
            ("niter", f64::from(*self.niter)),
            ("nsim", f64::from(*self.nsim)),
            ("dxmin", self.dxmin),
            ("epsg", *self.epsg),
        ];
        let fault = limits.into_iter().find(|&(_, value)| value <= 0.0 || value.is_nan());
        fault.map_or(Ok(()), |(name, _)| Err(Ending::refusal(format!("{name} must be positive."))))
    }
}
