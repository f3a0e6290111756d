//! A sparse symmetric matrix with a 3 by 3 block for each pair of atoms that share a term.

use super::jacobian::Row;
use super::neighbours::starts_of_groups;
use super::room::{collected, filled, room_for};
use super::vector::{Mat3, Vec3};
use std::ops::Range;

/// The places of the blocks in the lower triangle, by rows. Each row ends with its diagonal block.
pub struct Pattern {
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Pattern {
    /// Joins the atoms of each of the `groups` to each other. `None` if there is no room.
    pub fn new<Group>(atoms: usize, groups: impl Iterator<Item = Group>) -> Option<Self>
    where
        Group: Iterator<Item = u32> + Clone,
    {
        let mut rows = filled(atoms, Vec::new())?;
        for group in groups {
            for (i, j) in group.clone().flat_map(|i| group.clone().map(move |j| (i, j))) {
                if j < i && !rows[i as usize].contains(&j) {
                    rows[i as usize].try_reserve(1).ok()?;
                    rows[i as usize].push(j);
                }
            }
        }
        for (i, row) in (0..).zip(&mut rows) {
            row.try_reserve(1).ok()?;
            row.push(i);
            row.sort_unstable();
        }
        room_for(atoms * size_of::<usize>())?;
        let starts =
            starts_of_groups(atoms, rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |_| i)));
        let columns = collected(starts[atoms], rows.into_iter().flatten().map(|j| j as usize))?;
        Some(Self { starts, columns })
    }

    pub fn atoms(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    /// The blocks of c I plus the sum of r r' over `rows`, if there is room.
    pub fn assemble(&self, shift: f64, rows: impl Iterator<Item = Row>) -> Option<Vec<Mat3>> {
        let mut blocks = filled(self.columns.len(), Mat3::default())?;
        self.starts[1..].iter().for_each(|end| blocks[end - 1] = Mat3::scalar(shift));
        for row in rows {
            for (i, a) in row.entries() {
                let columns = &self.columns[self.row(i)];
                for (j, b) in row.entries().filter(|&(j, _)| j <= i) {
                    let place = if j == i { columns.len() - 1 } else { columns.partition_point(|&k| k < j) };
                    blocks[self.starts[i] + place].add_outer(a, b);
                }
            }
        }
        Some(blocks)
    }

    /// product = P v, for the matrix P with these `blocks`.
    pub fn multiply(&self, blocks: &[Mat3], v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for i in 0..self.atoms() {
            let (row, v_i) = (self.row(i), Vec3::of(v, i));
            let mut sum = blocks[row.end - 1].times(v_i);
            for (&j, block) in self.columns[row.start..row.end - 1].iter().zip(&blocks[row]) {
                sum += block.times(Vec3::of(v, j));
                block.transposed_times(v_i).add_to(product, j);
            }
            sum.add_to(product, i);
        }
    }
}
