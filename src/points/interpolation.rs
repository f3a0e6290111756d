//! The matrix P between two levels of the [pyramid](super::pyramid).

use super::halo::Halo;
use super::sparse::{Rows, Sliced};
use crate::field::Team;
use crate::linalg::Communicator;

/// What each point of a level stands for.
pub struct Shares {
    pub root_volumes: Vec<f64>,
    /// The variables of one field.
    pub variables: Vec<f64>,
}

/// Its columns are spread over the ranks.
pub struct Interpolation {
    rows: Sliced,
    columns: Sliced,
    pub halo: Halo,
}

impl Interpolation {
    /// From the `weights` W. Also returns the next level's shares.
    pub fn new(mut weights: Rows, mut halo: Halo, fine: &Shares, ranks: &mut Communicator) -> (Self, Shares) {
        let mut handed_on = |share: &dyn Fn(usize) -> f64| {
            let mut sums = vec![0.0; halo.length()];
            for (i, row) in weights.iter().enumerate() {
                row.iter()
                    .for_each(|weight| sums[weight.column as usize] += f64::from(weight.value) * share(i));
            }
            halo.collect(&mut sums, ranks);
            sums
        };
        let e = &fine.root_volumes;
        let (mut f, mut variables) = (handed_on(&|i| e[i] * e[i]), handed_on(&|i| fine.variables[i]));
        f.iter_mut().for_each(|f| *f = f.sqrt());
        halo.fill(&mut f, ranks);
        weights.scale(|i, j| e[i] / f[j]);
        let columns = Sliced::from(&weights.transposed(f.len()));
        [&mut f, &mut variables].into_iter().for_each(|shares| shares.truncate(halo.own));
        (Self { rows: Sliced::from(&weights), columns, halo }, Shares { root_volumes: f, variables })
    }

    /// c = P'v. Returns this rank's part of it.
    pub fn restrict<'a>(&mut self, v: &[f64], c: &'a mut [f64], team: &mut Team) -> &'a mut [f64] {
        self.columns.multiply(v, c, team.workers, |_, c, product| *c = product);
        self.halo.collect(c, &mut team.ranks);
        &mut c[..self.halo.own]
    }

    /// Gives `update` the number of each point, and its entries of v and of P c.
    pub fn prolong(
        &mut self,
        c: &mut [f64],
        v: &mut [f64],
        team: &mut Team,
        update: impl Fn(usize, &mut f64, f64) + Sync,
    ) {
        self.halo.fill(c, &mut team.ranks);
        self.rows.multiply(c, v, team.workers, update);
    }
}
