//! The matrix A whose rows are sqrt(w) dq/dx for each term, and sqrt(c) I. The model Hessian is A'A.
//!
//! It acts on a move v of the atoms within the present cell, and on the variables e of the cell's [strain](super::strain).
//! Those add the strain L = sum e_k L_k, so that the vector a from atom i to an image of atom j changes by v_j - v_i + L a.
//! Each q is a function of such vectors, which gives its row for the strain: dq/dL = sum (dq/da) a'.

use super::coordinates::{Arm, Coordinate};
use super::force_field::{ForceField, SPRINGS_PER_ATOM, TERMS_PER_ATOM, Term};
use super::lists::{refill, reserved};
use super::neighbours::{Link, MAX_NEIGHBOURS};
use super::strain::{Deformation, MOST_STRAINS};
use super::vector::{Mat3, Vec3};
use crate::linalg::dense::inner;
use bytemuck::{cast_slice, cast_slice_mut};

/// The row of a term. The gradients beyond its atoms are zero.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub atoms: [u32; 4],
    pub gradients: [Vec3; 4],
}

impl Row {
    /// For the derivatives of the `term` by its vectors.
    #[inline]
    fn new(term: &Term, [a, b, c]: [Vec3; 3]) -> Self {
        // Only the last vector of a torsion does not start at the first atom: it starts at the end of the axis.
        let gradients = if term.coordinate == Coordinate::Torsion {
            [-a - b, a, b - c, c]
        } else {
            [-a - b - c, a, b, c]
        };
        Self { atoms: term.atoms, gradients }
    }

    #[inline]
    fn dot(&self, v: &[[f64; 3]]) -> f64 {
        let part = |k: usize| self.gradients[k].each_times(Vec3(v[self.atoms[k] as usize]));
        ((part(0) + part(1)) + (part(2) + part(3))).dot(Vec3([1.0; 3]))
    }
}

/// The four rows of a spring: `scale` a' for its length, and the root of `isotropic` times I for its `vector` a.
#[derive(Clone, Copy, Debug)]
pub struct SpringRows {
    pub atoms: [u32; 2],
    vector: Vec3,
    scale: f64,
    isotropic: f64,
}

impl SpringRows {
    /// Their part of A'A, for either atom.
    #[inline]
    pub fn block(&self) -> Mat3 {
        let row = self.vector * self.scale;
        Mat3::outer(row, row) + Mat3::scalar(self.isotropic)
    }

    /// That of its vector, under a move `v` and a `strain`.
    #[inline]
    fn change(&self, v: &[[f64; 3]], strain: Option<&Mat3>) -> Vec3 {
        let change = Vec3(v[self.atoms[1] as usize]) - Vec3(v[self.atoms[0] as usize]);
        strain.map_or(change, |strain| change + strain.times(self.vector))
    }
}

#[derive(Default)]
pub struct Jacobian {
    pub springs: Vec<SpringRows>,
    pub rows: Vec<Row>,
    pub shift: f64,
    pub deformation: Deformation,
    /// dq/dL for each of the `rows`, if the cell is free.
    by_strain: Vec<Mat3>,
    /// Each L_k, or zero if its variable is held.
    strains: [Mat3; MOST_STRAINS],
    /// Scratch: the vectors of the bonds.
    arms: Vec<Arm>,
}

impl Jacobian {
    pub fn reserve(atoms: usize, is_cell_free: bool) -> Option<Self> {
        Some(Self {
            springs: reserved(SPRINGS_PER_ATOM * atoms)?,
            rows: reserved(TERMS_PER_ATOM * atoms)?,
            by_strain: reserved(if is_cell_free { TERMS_PER_ATOM * atoms } else { 0 })?,
            arms: reserved(MAX_NEIGHBOURS * atoms)?,
            ..Self::default()
        })
    }

    /// For the terms of the `field`, where the links have these `vectors` and the cell this `deformation`. `free` has 1 for
    /// each variable that can move, and 0 for the others.
    pub fn compute(
        &mut self,
        field: &ForceField,
        vectors: impl Fn(&Link) -> Vec3,
        deformation: Deformation,
        free: &[f64],
    ) {
        (self.shift, self.deformation) = (field.shift, deformation);
        let (links, free) = (&field.near.links, &free[free.len() - deformation.rates().len()..]);
        (self.strains.iter_mut().zip(deformation.strains()).zip(free))
            .for_each(|((kept, strain), &free)| *kept = strain * free);
        let springs = field.springs.iter().map(|spring| {
            let vector = vectors(&links.items[spring.link as usize]);
            let scale = (spring.along / vector.dot(vector)).sqrt();
            SpringRows { atoms: spring.atoms, vector, scale, isotropic: spring.isotropic }
        });
        refill(&mut self.springs, springs);

        let bonds = field.bonds.links(links).take(if field.terms.is_empty() { 0 } else { usize::MAX });
        let arms = refill(&mut self.arms, bonds.map(|link| Arm::new(vectors(link))));
        self.by_strain.clear();
        let rows = field.terms.iter().map(|term| {
            let own = term.arms.map(|bond| &arms[bond as usize]);
            let [a, b, c] = term.coordinate.derivatives(own);
            let derivatives = [a * term.scale, b * term.scale, c * term.scale];
            if !free.is_empty() {
                let part = |k: usize| Mat3::outer(derivatives[k], own[k].vector);
                self.by_strain.push(part(0) + part(1) + part(2));
            }
            Row::new(term, derivatives)
        });
        refill(&mut self.rows, rows);
    }

    /// The moves of the atoms in `v`, and its L if the cell is free.
    fn split<'v>(&self, v: &'v [f64]) -> (&'v [[f64; 3]], Option<Mat3>) {
        let (moves, e) = v.split_at(v.len() - self.deformation.rates().len());
        (
            cast_slice(moves),
            self.strains.iter().zip(e).map(|(&strain, &e)| strain * e).reduce(|sum, part| sum + part),
        )
    }

    /// The product of row `k` with such a `v` and `strain`.
    #[inline]
    fn rate(&self, k: usize, v: &[[f64; 3]], strain: Option<&Mat3>) -> f64 {
        let rate = self.rows[k].dot(v);
        strain.map_or(rate, |strain| rate + self.by_strain[k].dot(strain))
    }

    /// |A v|^2.
    pub fn square(&self, whole: &[f64]) -> f64 {
        let (v, strain) = self.split(whole);
        let of_spring = |spring: &SpringRows| {
            let change = spring.change(v, strain.as_ref());
            (spring.scale * spring.vector.dot(change)).powi(2) + spring.isotropic * change.dot(change)
        };
        let of_rows: f64 = (0..self.rows.len()).map(|k| self.rate(k, v, strain.as_ref()).powi(2)).sum();
        self.springs.iter().map(of_spring).sum::<f64>() + of_rows + self.shift * inner(whole, whole)
    }

    /// product = A' A_from v, where `from` has the same terms at any positions. Only the `free` variables get any.
    pub fn transfer(&self, from: &Self, free: &[f64], whole: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(whole).for_each(|(product, v)| *product = self.shift * v);
        let (v, strain) = from.split(whole);
        let (forces, by_strains) = product.split_at_mut(3 * v.len());
        match strain {
            None => _ = self.add_transfer(from, v, None, cast_slice_mut(forces)),
            Some(strain) => {
                let virial = self.add_transfer(from, v, Some(&strain), cast_slice_mut(forces));
                by_strains
                    .iter_mut()
                    .zip(&self.strains)
                    .for_each(|(product, strain)| *product += strain.dot(&virial));
            }
        }
        product.iter_mut().zip(free).for_each(|(product, free)| *product *= free);
    }

    /// Adds the atoms' part to `forces`, and returns the part for L if there is a `strain`.
    #[inline(always)]
    fn add_transfer(
        &self,
        from: &Self,
        v: &[[f64; 3]],
        strain: Option<&Mat3>,
        forces: &mut [[f64; 3]],
    ) -> Mat3 {
        let mut add =
            |atom: u32, force: Vec3| forces[atom as usize] = (Vec3(forces[atom as usize]) + force).0;
        let mut virial = Mat3::default();
        for (to, from) in self.springs.iter().zip(&from.springs) {
            let change = from.change(v, strain);
            let pull = to.vector * (to.scale * from.scale * from.vector.dot(change)) + change * to.isotropic;
            add(to.atoms[0], -pull);
            add(to.atoms[1], pull);
            if strain.is_some() {
                virial.add_outer(pull, to.vector);
            }
        }
        for (k, to) in self.rows.iter().enumerate() {
            let rate = from.rate(k, v, strain);
            (0..4).for_each(|end| add(to.atoms[end], to.gradients[end] * rate));
            if strain.is_some() {
                virial = virial + self.by_strain[k] * rate;
            }
        }
        virial
    }
}
