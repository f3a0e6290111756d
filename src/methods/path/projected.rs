//! The path P(x + t d), on which each variable stops at its bound. It is straight between breakpoints.

use super::measurement::Slopes;
use crate::linalg::Block;
use crate::linalg::fused::{self, larger, only_if, smaller};

/// A move within this relative distance of a bound lands on it, so that the step computed for a breakpoint
/// reaches the bound exactly whichever way it was rounded.
const BOUND_TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// A component of the gradient has vanished if it has fallen to the first share in one step. Noise may leave the second,
/// which among many variables also comes about by chance.
const VANISHED: f64 = 1e-12;
const VANISHED_BUT_FOR_NOISE: f64 = 1e-4;

/// Whether a variable is fixed, or sits on a bound that its gradient pushes against.
#[inline(always)]
pub fn is_active(x: f64, g: f64, lower: f64, upper: f64) -> bool {
    ((x <= lower) & (g > 0.0)) | ((x >= upper) & (g < 0.0)) | (lower >= upper)
}

/// The step at which a variable that moves along `d` meets a bound; infinite if it never does.
#[inline(always)]
pub fn breakpoint(x: f64, d: f64, lower: f64, upper: f64) -> f64 {
    let room = if d > 0.0 { upper - x } else { x - lower };
    if d == 0.0 { f64::INFINITY } else { room / d.abs() }
}

/// x + `s`, inside the bounds and exactly on one that it reaches.
#[inline(always)]
pub fn project_step(x: f64, s: f64, lower: f64, upper: f64) -> f64 {
    let stretched = s * (1.0 + BOUND_TOLERANCE);
    let inside = smaller(larger(x + s, lower), upper);
    let above_lower = if stretched <= lower - x { lower } else { inside };
    let projected = if stretched >= upper - x { upper } else { above_lower };
    // A variable that does not move keeps the sign of its zero.
    if projected == x { x } else { projected }
}

/// x - P(x - g).
#[inline(always)]
pub fn projected_gradient(x: f64, g: f64, lower: f64, upper: f64) -> f64 {
    if g < 0.0 { larger(g, x - upper) } else { smaller(g, x - lower) }
}

/// A block of the box to which one search keeps.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// The gradient of the whole objective within the box, if that is not the iterate's g.
    pub pseudo_gradient: Option<&'a [f64]>,
}

impl<'a> Region<'a> {
    pub fn of_bounds(block: &mut Block<'a>) -> Self {
        let (lower, upper) = block.bounds.get();
        Self { lower, upper, pseudo_gradient: None }
    }

    /// Writes P(x + `step` d).
    pub fn point(self, x: &[f64], d: &[f64], step: f64, trial: &mut [f64]) {
        fused::assign(trial, [x, d, self.lower, self.upper], move |[x, d, lower, upper]| {
            project_step(x, step * d, lower, upper)
        });
    }

    /// The slopes and the gradient norm at a trial on the path that leaves `origin` (a point and its gradient)
    /// along `d`. The gradient of a fixed variable may be anything.
    pub fn measure(self, origin: [&[f64]; 2], d: &[f64], step: f64, [x, g]: [&[f64]; 2]) -> (Slopes, f64) {
        let rows = [origin[0], origin[1], d, self.lower, self.upper, x, g];
        let ([arriving, leaving, g_s, next_g_s, stationary_arrivals], [norm]) =
            fused::fold(rows, move |[x0, g0, d, lower, upper, x, g]| {
                let (norm, g) = (only_if(!is_active(x, g, lower, upper), g.abs()), only_if(lower < upper, g));
                let (room, length) = (if d > 0.0 { upper - x0 } else { x0 - lower }, step * d.abs());
                let goes_on = length * (1.0 + BOUND_TOLERANCE) < room;
                let (arriving, leaving) =
                    (only_if(length * (1.0 - BOUND_TOLERANCE) <= room, d), only_if(goes_on, d));
                // Near rounding, x - x0 says less about the slope than the move that was meant.
                let s = smaller(length, room).copysign(d);
                let (before, after) = ((g0 * s).abs(), (g * s).abs());
                let weight = if after < VANISHED * before { f64::INFINITY } else { before };
                let stationary = only_if(!goes_on & (after < VANISHED_BUT_FOR_NOISE * before), weight);
                ([g * arriving, g * leaving, g0 * s, g * s, stationary], [norm])
            });
        (Slopes { arriving, leaving, g_s, next_g_s, stationary_arrivals }, norm)
    }

    /// The slope at the start of the path, and its last breakpoint.
    pub fn slope_and_last_breakpoint(self, x: &[f64], g: &[f64], d: &[f64]) -> ([f64; 1], [f64; 1]) {
        fused::fold([x, g, d, self.lower, self.upper], |[x, g, d, lower, upper]| {
            let room = if d > 0.0 { upper - x } else { x - lower };
            ([g * only_if(room > 0.0, d)], [only_if(d != 0.0, room / d.abs())])
        })
    }

    /// Shortens each component of `d` so that it meets its bound no sooner than at `step`.
    pub fn chord(self, x: &[f64], step: f64, d: &mut [f64]) {
        fused::update(d, [x, self.lower, self.upper], move |d, [x, lower, upper]| {
            smaller(larger(d, (lower - x) / step), (upper - x) / step)
        });
    }

    /// The last breakpoint up to `step`, and minus the first one beyond it.
    pub fn breakpoints_around(self, x: &[f64], d: &[f64], step: f64) -> [f64; 2] {
        let ([], maxima) = fused::fold([x, d, self.lower, self.upper], move |[x, d, lower, upper]| {
            let t = breakpoint(x, d, lower, upper);
            ([], if t <= step { [t, f64::NEG_INFINITY] } else { [f64::NEG_INFINITY, -t] })
        });
        maxima
    }
}
