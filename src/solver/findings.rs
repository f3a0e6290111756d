//! What the driver has found out about f and g, in words.

use super::driver::{Driver, Phase};
use crate::failure::Failure;
use crate::guards::{Guards, Mismatch};
use crate::methods::MatrixInUse;
use crate::structure::Structure;
use std::fmt;

/// The name of the identity, or of the caller's diagonal, as an initial matrix.
pub const FIXED_MATRIX: &str = "fixed";

/// A tolerance can be met if it is this multiple of the larger of the noise and the gradient norm that was reached.
const ATTAINABLE: f64 = 2.0;

/// Why the driver found no step from its iterate, as a clause.
pub struct Obstacle<'a>(pub &'a Driver);

impl fmt::Display for Obstacle<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let driver = self.0;
        out.write_str(match driver.failure() {
            _ if driver.phase() != Phase::Failed => "many iterations have lowered neither f nor the gradient norm",
            Failure::GradientNoise => {
                let noise = driver.gradient_noise();
                let tolerance = ATTAINABLE * noise.max(driver.iterate().gradient_norm);
                return write!(out, "g has noise of about {noise:.1e}; a gradient_tolerance of {tolerance:.1e} can be met");
            }
            Failure::LimitedSteps => {
                "f falls as fast as ever in steps of the greatest length allowed; it may be unbounded, or max_step too small"
            }
            Failure::Crawl => "thousands of iterations have lowered neither f nor the gradient norm by any amount that matters",
            Failure::Jump => "f has a jump just beyond x, as a cutoff would cause",
            _ if driver.latest().value.is_nan() => "f or g is not finite at the last step tried, and no step lowers f",
            Failure::Ascent => {
                "there is no descent direction, because g underflows or a preconditioner is not positive definite"
            }
            Failure::Disagreement => "f rises where g says that it falls",
            Failure::Trials => "max_trials steps along the gradient did not lower f",
            _ => "no step along the gradient lowers f at this precision",
        })
    }
}

/// How g differs from the gradient of f, as a sentence after a blank; or nothing.
pub struct MismatchNote<'a>(pub &'a Driver);

impl fmt::Display for MismatchNote<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(consistency) = self.0.guards().map(Guards::consistency) else { return Ok(()) };
        let opening = if consistency.is_proven() { "Note that" } else { "Unless f is far from quadratic," };
        match consistency.overall_mismatch() {
            Some(Mismatch::Multiple(factor)) => {
                write!(
                    out,
                    " {opening} g is a multiple of the gradient of f, by a factor of about {}.",
                    Rounded(factor)
                )
            }
            // Noise makes the factor vary too.
            Some(Mismatch::Varying(factor)) if self.0.gradient_noise() == 0.0 => write!(
                out,
                " {opening} g differs from the gradient of f by a factor that varies around {}, as a gradient in another \
                 metric does.",
                Rounded(factor)
            ),
            _ => Ok(()),
        }
    }
}

/// Which initial matrix is in use, as a sentence after a blank; or nothing for a fixed one with no description.
pub struct MatrixNote<'a>(pub &'a Driver);

impl fmt::Display for MatrixNote<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let in_use = self.0.method().matrix_in_use();
        match in_use.detected {
            Some((Structure::None, _)) => write!(out, " No atoms or grid were detected.")?,
            Some((structure, n)) => write!(out, " Detected: {}.", structure.summary(n))?,
            None => {}
        }
        match in_use {
            MatrixInUse { name, given_up: Some((lost, iteration)), .. } => write!(
                out,
                " The initial matrix is {}: {lost} was given up at iteration {iteration}, as it did worse than plain auto.",
                name.unwrap_or(FIXED_MATRIX)
            ),
            MatrixInUse { name: Some(name), .. } => write!(out, " The initial matrix is {name}."),
            _ => Ok(()),
        }
    }
}

/// A positive number, to three digits.
pub(super) struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.log10().floor() as i32 {
            exponent @ -3..=2 => write!(out, "{:.*}", (2 - exponent) as usize, self.0),
            _ => write!(out, "{:.2e}", self.0),
        }
    }
}
