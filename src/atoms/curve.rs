//! The path that keeps its velocity in the internal coordinates (compare Hermes and others 2021).
//!
//! A straight step that turns a group of atoms also stretches its bonds. This path leaves x0 along d and then
//! follows dx/dt = P(x)^-1 A(x)' A(x0) d, with the terms and constants of x0.

use super::cholesky::Factor;
use super::jacobian::{Row, transfer};
use super::model::Model;
use super::room::collected;
use crate::linalg::dense::add_multiple;

/// Takes vectors from a model's positions to others, so that they mean the same in the internal coordinates.
pub struct Transport {
    /// A+, and the factors of P+ = A+' A+.
    rows: Vec<Row>,
    factor: Factor,
}

const EXACT: &str = "a transport is made only from a model that is factored";

impl Transport {
    /// `None` if the model is not factored, its coordinates are not defined at `x`, or there is no room.
    pub fn new(model: &Model, x: &[f64]) -> Option<Self> {
        let (own_rows, pattern, ordering) = model.exact()?;
        let rows = collected(own_rows.len(), model.rows(x))?;
        let factor = ordering.factor(&pattern.assemble(model.shift(), rows.iter().copied())?)?;
        model.has_room_to_work(0).then_some(Self { rows, factor })
    }

    /// s = P+^-1 A+' A s.
    pub fn carry_step(&self, model: &Model, s: &mut [f64]) {
        let (rows, _, ordering) = model.exact().expect(EXACT);
        transfer(&self.rows, rows, model.shift(), s);
        ordering.solve(&self.factor, s);
    }

    /// y = A+' A P^-1 y.
    pub fn carry_gradient(&self, model: &Model, y: &mut [f64]) {
        model.solve(y);
        transfer(&self.rows, model.exact().expect(EXACT).0, model.shift(), y);
    }
}

/// The move to the point of `step`, by the midpoint rule. Rules of order 3 and 4 save no evaluations.
pub fn displacement(model: &Model, d: &[f64], step: f64) -> Option<Vec<f64>> {
    let (mut midpoint, mut s) = (model.positions.clone(), d.iter().map(|d| step * d).collect::<Vec<f64>>());
    add_multiple(0.5, &s, &mut midpoint);
    Transport::new(model, &midpoint)?.carry_step(model, &mut s);
    Some(s)
}
