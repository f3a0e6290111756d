//! The scalars of an evaluated point of a path.

use super::{Deviation, is_active, projected_gradient};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BlockedVectors, CallerArray};

/// A trial that is to be measured.
#[derive(Clone, Copy, Debug)]
pub struct TrialStep {
    pub step: f64,
    /// The slope at step 0.
    pub slope: f64,
    /// The rows of each block over which to take the [`Deviation`].
    pub watched_rows: usize,
}

/// The sums of the pass that measures a trial, whose move from the iterate is s.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slopes {
    /// The derivatives of f along the path, from the left and from the right.
    pub arriving: f64,
    pub leaving: f64,
    /// g's and g+'s.
    pub g_s: f64,
    pub next_g_s: f64,
    /// The part of -g's of the variables that have reached a bound at which their gradient nearly vanishes. Infinite if
    /// one of them leaves no doubt.
    pub stationary_arrivals: f64,
}

impl Slopes {
    /// At the end of a straight step, where g+'d is `slope`.
    pub fn straight(trial: Option<TrialStep>, slope: f64) -> Self {
        let (step, first_slope) = trial.map_or((0.0, 0.0), |trial| (trial.step, trial.slope));
        Self {
            arriving: slope,
            leaving: slope,
            g_s: step * first_slope,
            next_g_s: step * slope,
            stationary_arrivals: 0.0,
        }
    }
}

/// A smaller share of stationary arrivals may be chance.
const STATIONARY_SHARE: f64 = 1e-3;

/// All ranks agree on it.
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
    /// Whether a variable has reached a bound at which its gradient vanishes. This and the next are of use only when new.
    pub stationary_arrival: bool,
    pub deviation: Deviation,
}
crate::saved_state!(Measurement {
    "f" => f,
    "value" => value,
    "gradient_norm" => gradient_norm,
    "slope" => slope,
    "slope_beyond" => slope_beyond,
    "predicted" => predicted,
    "slope_before" => slope_before,
    "slope_after" => slope_after,
});

/// f as a candidate for a maximum over the ranks, which would pass over NaN.
pub fn comparable(f: f64) -> f64 {
    if f.is_finite() { f } else { f64::INFINITY }
}

impl Measurement {
    /// From the sums of a pass, and its maxima: f and the gradient norm.
    pub fn new(trial: Option<TrialStep>, slopes: Slopes, [f, norm]: [f64; 2]) -> Self {
        let is_finite = f.is_finite() && slopes.arriving.is_finite() && norm < f64::INFINITY;
        Self {
            f,
            value: if is_finite { f } else { f64::NAN },
            gradient_norm: norm.max(0.0),
            slope: slopes.arriving,
            slope_beyond: slopes.leaving,
            predicted: trial.map_or(0.0, |trial| trial.step * trial.slope),
            slope_before: slopes.g_s,
            slope_after: slopes.next_g_s,
            stationary_arrival: slopes.stationary_arrivals > STATIONARY_SHARE * slopes.g_s.abs(),
            deviation: Deviation::default(),
        }
    }

    pub fn with_penalty(self, penalty: f64) -> Self {
        let value = self.value + penalty;
        Self { value: if value.is_finite() { value } else { f64::NAN }, ..self }
    }

    /// On a step that ends before the first breakpoint, with the max-norm of P(x - g) - x as the gradient norm.
    pub fn within_box(
        vectors: &mut BlockedVectors,
        trial: Option<TrialStep>,
        x: &CallerArray,
        f: f64,
        g: &CallerArray,
    ) -> Self {
        let f = comparable(f);
        let totals = vectors.reduce_with((x, g), 0, [f, 0.0], |mut block, (x, g)| {
            let (lower, upper) = block.bounds.get();
            let (slope, [norm]) = fused::fold([x, g, block.d, lower, upper], |[x, g, d, lower, upper]| {
                let g = only_if(lower < upper, g);
                ([g * d], [projected_gradient(x, g, lower, upper).abs()])
            });
            (slope, [f, norm])
        });
        Self::new(trial, Slopes::straight(trial, totals.sums[0]), totals.maxima)
    }

    /// On a curve, which has this `tangent` at the trial.
    pub fn along(
        vectors: &mut BlockedVectors,
        trial: TrialStep,
        tangent: &[f64],
        (x, f, g): (&CallerArray, f64, &CallerArray),
    ) -> Self {
        let f = comparable(f);
        let totals = vectors.reduce_with(((x, g), tangent), 0, [f, 0.0], |mut block, ((x, g), tangent)| {
            let (lower, upper) = block.bounds.get();
            let (slope, [norm]) =
                fused::fold([x, g, tangent, lower, upper], |[x, g, tangent, lower, upper]| {
                    (
                        [only_if(lower < upper, g) * tangent],
                        [only_if(!is_active(x, g, lower, upper), g.abs())],
                    )
                });
            (slope, [f, norm])
        });
        Self::new(Some(trial), Slopes::straight(Some(trial), totals.sums[0]), totals.maxima)
    }

    /// Where the gradient was not asked for. The slope of the start stands in for the missing g+'s.
    pub fn of_value(vectors: &mut BlockedVectors, trial: TrialStep, f: f64) -> Self {
        let mut f = [comparable(f)];
        vectors.reduce_values(&mut f, 0);
        let straight = Self::new(Some(trial), Slopes::straight(Some(trial), trial.slope), [f[0], 0.0]);
        Self { slope: f64::NAN, slope_beyond: f64::NAN, ..straight }
    }
}
