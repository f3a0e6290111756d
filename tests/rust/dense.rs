//! Textbook dense algebra: the independent truth for the limited-memory forms.

pub type Dense = Vec<Vec<f64>>;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// a + alpha b.
pub fn plus(a: &[f64], alpha: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + alpha * b).collect()
}

pub fn times(matrix: &Dense, v: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, v)).collect()
}

pub fn from_entries(n: usize, entry: impl Fn(usize, usize) -> f64) -> Dense {
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

pub fn diagonal(entries: &[f64]) -> Dense {
    from_entries(entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

/// The BFGS update of an inverse Hessian.
pub fn update_inverse(h: &Dense, s: &[f64], y: &[f64]) -> Dense {
    let (hy, sy) = (times(h, y), dot(s, y));
    let weight = (1.0 + dot(y, &hy) / sy) / sy;
    from_entries(s.len(), |i, j| h[i][j] + weight * s[i] * s[j] - (s[i] * hy[j] + hy[i] * s[j]) / sy)
}

/// The BFGS update of a Hessian.
pub fn update_direct(b: &Dense, s: &[f64], y: &[f64]) -> Dense {
    let bs = times(b, s);
    let (sbs, sy) = (dot(s, &bs), dot(s, y));
    from_entries(s.len(), |i, j| b[i][j] - bs[i] * bs[j] / sbs + y[i] * y[j] / sy)
}

/// Gaussian elimination, for a positive definite matrix.
pub fn solve(mut a: Dense, mut v: Vec<f64>) -> Vec<f64> {
    for k in 0..v.len() {
        for i in (0..v.len()).filter(|&i| i != k) {
            let factor = a[i][k] / a[k][k];
            a[i] = plus(&a[i], -factor, &a[k]);
            v[i] -= factor * v[k];
        }
    }
    (0..v.len()).map(|i| v[i] / a[i][i]).collect()
}
