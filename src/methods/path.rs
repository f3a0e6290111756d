//! The path x + step d, straight or projected onto the bounds: its points, slopes and bends.

use crate::linalg::fused::{self, larger, only_if, smaller};
use crate::linalg::{Block, Space, dot};

/// A move within this relative distance of a bound lands on it, so that the step computed for a bend
/// reaches the bound exactly whichever way it was rounded.
const REACH: f64 = 4.0 * f64::EPSILON;

/// A trial that is to be measured.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub step: f64,
    /// The slope at step 0.
    pub slope: f64,
}

/// The scalars of an evaluated point. All ranks agree on them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measurement {
    /// The caller's f.
    pub f: f64,
    /// What is minimized: f and any penalty. NaN if f or g is not finite.
    pub value: f64,
    pub gradient_norm: f64,
    /// The slope of the path on arriving, and on leaving.
    pub slope: f64,
    pub slope_beyond: f64,
    /// The change of value that the Armijo condition compares with.
    pub predicted: f64,
    /// g's and g+'s, for the move s from the start of the path.
    pub slope_before: f64,
    pub slope_after: f64,
}
crate::plain!(Measurement {
    f,
    value,
    gradient_norm,
    slope,
    slope_beyond,
    predicted,
    slope_before,
    slope_after
});

/// f as a candidate for a maximum over the ranks, which would pass over NaN.
pub fn comparable(f: f64) -> f64 {
    if f.is_finite() { f } else { f64::INFINITY }
}

impl Measurement {
    /// From the sums (slope, slope beyond, g's, g+'s) and the maxima (f, gradient norm) of a pass.
    pub fn new(trial: Option<Probe>, sums: [f64; 4], [f, norm]: [f64; 2]) -> Self {
        let [slope, slope_beyond, slope_before, slope_after] = sums;
        let value = if f.is_finite() && slope.is_finite() && norm < f64::INFINITY { f } else { f64::NAN };
        let predicted = trial.map_or(0.0, |trial| trial.step * trial.slope);
        Self {
            f,
            value,
            gradient_norm: norm.max(0.0),
            slope,
            slope_beyond,
            predicted,
            slope_before,
            slope_after,
        }
    }

    /// At the end of a straight step.
    pub fn straight(trial: Option<Probe>, slope: f64, maxima: [f64; 2]) -> Self {
        let (step, first_slope) = trial.map_or((0.0, 0.0), |trial| (trial.step, trial.slope));
        Self::new(trial, [slope, slope, step * first_slope, step * slope], maxima)
    }

    /// Where the gradient was not asked for. The slope of the start stands in for the missing g+'s.
    pub fn of_value(space: &mut Space, trial: Probe, f: f64) -> Self {
        let [f] = space.reduce_with((), 0, [comparable(f)], |_, ()| ([], [f64::NEG_INFINITY])).maxima;
        Self { slope: f64::NAN, slope_beyond: f64::NAN, ..Self::straight(Some(trial), trial.slope, [f, 0.0]) }
    }
}

/// Whether a variable is fixed, or sits on a bound that its gradient pushes against.
#[inline(always)]
pub fn is_held(x: f64, g: f64, lower: f64, upper: f64) -> bool {
    ((x <= lower) & (g > 0.0)) | ((x >= upper) & (g < 0.0)) | (lower >= upper)
}

/// The step at which a variable that moves along `d` meets a bound; infinite if it never does.
#[inline(always)]
pub fn bend(x: f64, d: f64, lower: f64, upper: f64) -> f64 {
    let room = if d > 0.0 { upper - x } else { x - lower };
    if d == 0.0 { f64::INFINITY } else { room / d.abs() }
}

/// x + `change`, inside the bounds and exactly on one that it reaches.
#[inline(always)]
pub fn moved(x: f64, change: f64, lower: f64, upper: f64) -> f64 {
    let stretched = change * (1.0 + REACH);
    let inside = smaller(larger(x + change, lower), upper);
    let above_lower = if stretched <= lower - x { lower } else { inside };
    if stretched >= upper - x { upper } else { above_lower }
}

/// One block of the trial point, without bounds.
pub fn place_straight(origin: &[f64], d: &[f64], step: f64, x: &mut [f64]) {
    fused::assign(x, [origin, d], move |[origin, d]| origin + step * d);
}

/// One block of the trial point, with bounds.
pub fn place_projected(
    origin: &[f64],
    d: &[f64],
    (lower, upper): (&[f64], &[f64]),
    step: f64,
    x: &mut [f64],
) {
    fused::assign(x, [origin, d, lower, upper], move |[origin, d, lower, upper]| {
        moved(origin, step * d, lower, upper)
    });
}

pub fn place(space: &mut Space, bounded: bool, step: f64, x: &mut [f64]) {
    space.each(x, |mut block, x| match bounded {
        true => place_projected(block.x, block.d, block.bounds.get(), step, x),
        false => place_straight(block.x, block.d, step, x),
    });
}

/// One block of the slope along `d` and the gradient norm, without bounds.
pub fn measure_straight(d: &[f64], g: &[f64]) -> (f64, f64) {
    (dot(g, d), fused::maximum([g], |[g]| g.abs()))
}

/// One block of the sums for [`Measurement::new`] and the gradient norm, on the path that leaves
/// `origin` (a point and its gradient) along `d`. The gradient of a fixed variable may be anything.
pub fn measure_projected(
    origin: [&[f64]; 2],
    d: &[f64],
    (lower, upper): (&[f64], &[f64]),
    step: f64,
    [x, g]: [&[f64]; 2],
) -> ([f64; 4], f64) {
    let (sums, [norm]) =
        fused::fold([origin[0], origin[1], d, lower, upper, x, g], move |[x0, g0, d, lower, upper, x, g]| {
            let (norm, g) = (only_if(!is_held(x, g, lower, upper), g.abs()), only_if(lower < upper, g));
            let (room, length) = (if d > 0.0 { upper - x0 } else { x0 - lower }, step * d.abs());
            let arriving = only_if(length * (1.0 - REACH) <= room, d);
            let leaving = only_if(length * (1.0 + REACH) < room, d);
            // Near rounding, x - x0 says less about the slope than the move that was meant.
            let s = smaller(length, room).copysign(d);
            ([g * arriving, g * leaving, g0 * s, g * s], [norm])
        });
    (sums, norm)
}

pub fn measure(
    space: &mut Space,
    bounded: bool,
    trial: Option<Probe>,
    x: &[f64],
    f: f64,
    g: &[f64],
) -> Measurement {
    measure_with(space, bounded, trial, (x, f, g), |_, _, _| [0.0; 2]).0
}

/// The same pass, which also adds up what `more` returns for each block of the trial's x and g.
pub fn measure_with(
    space: &mut Space,
    bounded: bool,
    trial: Option<Probe>,
    (x, f, g): (&[f64], f64, &[f64]),
    more: impl Fn(&mut Block, &[f64], &[f64]) -> [f64; 2] + Sync,
) -> (Measurement, [f64; 2]) {
    let (step, f) = (trial.map_or(0.0, |trial| trial.step), comparable(f));
    let totals = space.reduce_with((x, g), 0, [f, 0.0], |mut block, (x, g)| {
        let ([slope, beyond, before, after], norm) = if bounded {
            measure_projected([block.x, block.g], block.d, block.bounds.get(), step, [x, g])
        } else {
            let (slope, norm) = measure_straight(block.d, g);
            ([slope, 0.0, 0.0, 0.0], norm)
        };
        let [first, second] = more(&mut block, x, g);
        ([slope, beyond, before, after, first, second], [f, norm])
    });
    let [slopes @ .., first, second] = totals.sums;
    let measurement = match bounded {
        true => Measurement::new(trial, slopes, totals.maxima),
        false => Measurement::straight(trial, slopes[0], totals.maxima),
    };
    (measurement, [first, second])
}

/// One block of the slope at the start of the projected path, and of its last bend.
pub fn slope_and_last_bend(
    x: &[f64],
    g: &[f64],
    d: &[f64],
    (lower, upper): (&[f64], &[f64]),
) -> ([f64; 1], [f64; 1]) {
    fused::fold([x, g, d, lower, upper], |[x, g, d, lower, upper]| {
        let at = bend(x, d, lower, upper);
        ([g * only_if(at > 0.0, d)], [only_if(d != 0.0, at)])
    })
}

/// Writes d = -`scale` g, and returns its slope and its length.
pub fn descend(space: &mut Space, scale: f64) -> (f64, f64) {
    let [slope, dd] = space.sum((), |block, ()| {
        fused::assign(block.d, [block.g], move |[g]| -scale * g);
        [dot(block.g, block.d), dot(block.d, block.d)]
    });
    (slope, dd.sqrt())
}

/// Replaces d by the direction that goes straight to the path's point of `step`.
pub fn straighten(space: &mut Space, step: f64) {
    space.each((), |mut block, ()| {
        let (lower, upper) = block.bounds.get();
        fused::update(block.d, [block.x, lower, upper], move |d, [x, lower, upper]| {
            smaller(larger(d, (lower - x) / step), (upper - x) / step)
        });
    });
}

/// The step of the bend nearest to `step` that lies strictly inside the bracket; `step` if there is none.
pub fn nearest_bend(space: &mut Space, step: f64, (low, high): (f64, f64)) -> f64 {
    let [before, after] = space
        .reduce((), 0, |mut block, ()| {
            let (lower, upper) = block.bounds.get();
            fused::fold([block.x, block.d, lower, upper], move |[x, d, lower, upper]| {
                let at = bend(x, d, lower, upper);
                ([], if at <= step { [at, f64::NEG_INFINITY] } else { [f64::NEG_INFINITY, -at] })
            })
        })
        .maxima;
    let inside = [before, -after].into_iter().filter(|&at| low < at && at < high);
    inside.min_by(|a, b| (a - step).abs().total_cmp(&(b - step).abs())).unwrap_or(step)
}

/// The gradient as the workspace keeps it. Only that of a fixed variable can be non-finite here.
#[inline(always)]
pub fn finite(g: f64) -> f64 {
    only_if(g.abs() < f64::INFINITY, g)
}

/// Makes `x`, `g` the iterate of a block.
pub fn move_to(block: &mut Block, x: &[f64], g: &[f64]) {
    fused::map([block.x, block.g], [x, g], |_, [x, g]| [x, finite(g)]);
}

/// Replaces the point and gradient `iterate` by `next`, and writes the differences s and y to `pair`.
pub fn move_recording(iterate: [&mut [f64]; 2], next: [&[f64]; 2], pair: [&mut [f64]; 2]) {
    let ([x, g], [s, y]) = (iterate, pair);
    fused::map([x, g, s, y], next, |[x, g, ..], [next_x, next_g]| {
        [next_x, finite(next_g), next_x - x, finite(next_g) - g]
    });
}
