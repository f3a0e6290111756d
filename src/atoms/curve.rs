//! The path that keeps its velocity in the internal coordinates (compare Hermes and others 2021).
//!
//! A straight step that turns a group of atoms also stretches its bonds. This path leaves x0 along d and then
//! follows dx/dt = P(x)^-1 A(x)' A(x0) d, with the terms and constants of x0.

use super::lists::{refill, reserved};
use super::model::{Factored, Model, deformed};
use super::neighbours::Link;

/// Takes vectors from a model's positions to a destination, so that they mean the same in the internal coordinates.
#[derive(Default)]
pub struct Transport {
    destination: Vec<f64>,
    /// A+, and the factor of P+ = A+' A+, if the coordinates are defined there.
    there: Factored,
    is_defined: bool,
}

impl Transport {
    pub fn reserve(atoms: usize, strains: usize) -> Option<Self> {
        let (destination, there) = (reserved(3 * atoms + strains)?, Factored::reserve(atoms, strains)?);
        Some(Self { destination, there, is_defined: false })
    }

    pub fn forget(&mut self) {
        self.destination.clear();
        self.is_defined = false;
    }
}

impl Model {
    /// Makes `x` the destination. False if the model does not suit curves, or its coordinates are not defined there.
    pub fn aim_at(&mut self, x: &[f64]) -> bool {
        if self.suits_curves() && self.transport.destination != x {
            let Transport { destination, there, is_defined } = &mut self.transport;
            refill(destination, x.iter().copied());
            let deformation = deformed(&self.strain, x, &mut self.scratch);
            let since = deformation.map * self.here.jacobian.deformation.inverse;
            let vector =
                |link: &Link| Link { offset: since.times(link.offset), ..*link }.vector(&self.scratch);
            there.jacobian.compute(&self.field, vector, deformation, &self.free);
            self.matrix.assemble(&there.jacobian, &self.field.terms, &self.free);
            *is_defined = there.compute(&self.matrix, &self.ordering, &self.free);
        }
        self.transport.is_defined
    }

    /// v = A+' A v, from the cell here to that of the destination.
    fn transfer(&mut self, v: &mut [f64]) {
        debug_assert!(self.transport.is_defined);
        let before = refill(&mut self.scratch, v.iter().copied());
        self.transport.there.jacobian.transfer(&self.here.jacobian, &self.free, before, v);
    }

    /// s = P+^-1 A+' A s.
    pub fn carry_step(&mut self, s: &mut [f64]) {
        self.here.jacobian.deformation.deform(s);
        self.transfer(s);
        self.transport.there.solve(&self.ordering, s);
        self.transport.there.jacobian.deformation.undeform(s);
    }

    /// y = A+' A P^-1 y.
    pub fn carry_gradient(&mut self, y: &mut [f64]) {
        self.here.jacobian.deformation.undeform(y);
        self.here.solve(&self.ordering, y);
        self.transfer(y);
        self.transport.there.jacobian.deformation.deform(y);
    }

    /// Makes `s` the move to the point of `step`, by the midpoint rule. Rules of order 3 and 4 save no evaluations.
    /// Where the curve is not defined, the move is straight.
    pub fn displace(&mut self, d: &[f64], step: f64, s: &mut [f64]) {
        (0..s.len()).for_each(|k| s[k] = self.positions[k] + 0.5 * (step * d[k]));
        let is_defined = self.aim_at(s);
        s.iter_mut().zip(d).for_each(|(s, d)| *s = step * d);
        if is_defined {
            self.carry_step(s);
        }
    }
}
