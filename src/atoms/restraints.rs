//! Fits the c of the model to a pair. Springs that tie atoms to places add a multiple of I to the Hessian, which no term
//! of the model has.
//!
//! The fit is y = a P s + b s, by least squares in the norm of P^-1, in which the soft motions count most. The Hessian is
//! then like P + (b / a) I.

/// The fit counts only if b leaves less than this share of the squared residual that a alone would leave.
const UNEXPLAINED_SHARE: f64 = 0.3;

/// The soft terms of the model are often wrong by a smaller factor than this, so c rises by more or not at all. It falls
/// by at most as much.
const CLEAR_FACTOR: f64 = 10.0;

/// A pair needs no b if a alone leaves less than this share of it.
const LEAST_RESIDUAL: f64 = 0.25;

pub fn is_explained(s_y: f64, s_p_s: f64, y_inverse_y: f64) -> bool {
    (s_y / s_p_s.sqrt() / y_inverse_y.sqrt()).powi(2) > 1.0 - LEAST_RESIDUAL
}

/// Products of a pair, over the free variables of the atoms.
#[derive(Clone, Copy, Debug)]
pub struct Products {
    pub s_s: f64,
    pub s_y: f64,
    pub s_p_s: f64,
    pub s_inverse_s: f64,
    pub s_inverse_y: f64,
    pub y_inverse_y: f64,
}

/// The factor on the model's `c` that the pair clearly asks for, if any. It is infinite if P explains nothing.
pub fn factor_on_shift(pair: Products, c: f64) -> Option<f64> {
    // With Ps, s and y as unit vectors, these are their cosines.
    let [p_norm, s_norm, y_norm] = [pair.s_p_s, pair.s_inverse_s, pair.y_inverse_y].map(f64::sqrt);
    let (p_s, p_y, s_y) =
        (pair.s_s / p_norm / s_norm, pair.s_y / p_norm / y_norm, pair.s_inverse_y / s_norm / y_norm);
    let (a, b) = ((p_y - p_s * s_y) / (1.0 - p_s * p_s), (s_y - p_s * p_y) / (1.0 - p_s * p_s));
    let is_clear = p_y > 0.0 && 1.0 - a * p_y - b * s_y < UNEXPLAINED_SHARE * (1.0 - p_y * p_y);
    let factor = if a > 0.0 { 1.0 + b / a * (p_norm / s_norm) / c } else { f64::INFINITY };
    (is_clear && !(1.0..=CLEAR_FACTOR).contains(&factor)).then(|| factor.max(CLEAR_FACTOR.recip()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For P = diag(`terms`) + c I, and a Hessian with the diagonal `hessian`.
    fn factor(terms: [f64; 3], c: f64, hessian: [f64; 3]) -> Option<f64> {
        let s = [1.0, -0.3, 0.1];
        let sum = |weight: &dyn Fn(f64, f64) -> f64| {
            (0..3).map(|k| s[k] * s[k] * weight(terms[k] + c, hessian[k])).sum()
        };
        let pair = Products {
            s_s: sum(&|_, _| 1.0),
            s_y: sum(&|_, h| h),
            s_p_s: sum(&|p, _| p),
            s_inverse_s: sum(&|p, _| 1.0 / p),
            s_inverse_y: sum(&|p, h| h / p),
            y_inverse_y: sum(&|p, h| h * h / p),
        };
        factor_on_shift(pair, c)
    }

    #[test]
    fn a_restraint_is_found_in_any_units_of_energy() {
        let terms = [0.001, 0.1, 1.0];
        for unit in [1e-20, 1.0, 627.5] {
            let found = factor(terms, 1e-4, terms.map(|term| unit * (term + 0.05))).unwrap();
            assert!((found * 1e-4 - 0.05).abs() < 1e-9, "{found}");
        }
    }

    #[test]
    fn a_model_that_is_roughly_right_is_left_alone() {
        assert_eq!(factor([0.001, 0.1, 1.0], 1e-4, [0.0015, 0.07, 1.2]), None);
    }
}
