//! The matrix A whose rows are sqrt(w) dq/dx for each term, and sqrt(c) I. The model Hessian is A'A.

use super::force_field::Term;
use super::neighbours::Link;
use super::vector::Vec3;
use bytemuck::{cast_slice, cast_slice_mut};

/// The row of a term. An atom can occur twice, as itself and as an image.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    atoms: [u32; 4],
    gradients: [Vec3; 4],
    len: usize,
}

impl Row {
    /// The atoms of `term`, and how many they are: the origin of its first vector, and the end of each.
    #[inline]
    pub fn atoms(term: &Term, links: &[Link]) -> ([u32; 4], usize) {
        let [a, b, c] = term.links.map(|k| &links[k as usize]);
        ([a.from, a.to, b.to, c.to], term.coordinate.vectors() + 1)
    }

    /// At the positions `x`. `free` has 1 for each variable that can move, and 0 for the others.
    pub fn new(term: &Term, links: &[Link], x: &[f64], free: &[Vec3]) -> Self {
        let (atoms, len) = Self::atoms(term, links);
        let (mut row, count) = (Self { atoms, gradients: [Vec3::ZERO; 4], len }, len - 1);
        let (mut vectors, links) = ([Vec3::ZERO; 3], term.links.map(|k| &links[k as usize]));
        (0..count).for_each(|k| vectors[k] = links[k].vector(x));
        for (k, derivative) in term.coordinate.derivatives(vectors).into_iter().enumerate().take(count) {
            // Only the last vector of a torsion does not start at the first atom: it starts at the end of the axis.
            let origin = if links[k].from == row.atoms[0] { 0 } else { k };
            row.gradients[k + 1] += derivative * term.scale;
            row.gradients[origin] += derivative * -term.scale;
        }
        for k in 0..row.len {
            row.gradients[k] = row.gradients[k].each_times(free[row.atoms[k] as usize]);
        }
        row
    }

    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, Vec3)> {
        self.atoms[..self.len].iter().zip(&self.gradients).map(|(&atom, &gradient)| (atom as usize, gradient))
    }

    #[inline]
    pub fn dot(&self, v: &[f64]) -> f64 {
        self.entries().map(|(atom, gradient)| gradient.dot(Vec3::of(v, atom))).sum()
    }
}

/// product = A_to' A_from v, for the rows of the same terms at two positions.
pub fn transfer(to: &[Row], from: &[Row], shift: f64, v: &[f64], product: &mut [f64]) {
    product.iter_mut().zip(v).for_each(|(product, v)| *product = shift * v);
    let (v, product) = (cast_slice::<f64, [f64; 3]>(v), cast_slice_mut::<f64, [f64; 3]>(product));
    for (to, from) in to.iter().zip(from) {
        let rate: f64 = from.entries().map(|(atom, gradient)| gradient.dot(Vec3(v[atom]))).sum();
        to.entries().for_each(|(atom, gradient)| product[atom] = (Vec3(product[atom]) + gradient * rate).0);
    }
}
