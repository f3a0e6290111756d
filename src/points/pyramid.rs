//! A Laplacian pyramid on scattered points (after Burt and Adelson 1983), scaled so that it is nearly a tight frame
//! (after Do and Vetterli 2003).
//!
//! Each level has weights W that interpolate from the next. With e the roots of its volumes, the next level's volumes are
//! those that W' gives it, with the roots f, and
//!
//! ```text
//! P = diag(e) W diag(f)^-1,    c = P'v,    the detail = v - P c.
//! ```
//!
//! T v is the detail of v, and then those of c in the same way. A constant field, whose image is e, has no detail but on
//! the last level. The eigenvalues m of P P' lie between 0 and 1, and a level keeps the share (1 - m)^2 + m of their
//! energy, which is from 3/4 to 1.
//!
//! The first level is the caller's points, and its next one the distinct ones among them.

use super::cloud::{Cloud, Destinations};
use super::coarsening::Coarsening;
use super::halo::Halo;
use super::sparse::{Entry, Rows, Sliced};
use super::{Position, SIDE};
use crate::error::Result;
use crate::field::Team;
use crate::field::curves::{BINS_PER_KNOT, Energies, MAX_KNOTS};
use crate::linalg::{Communicator, Network, fused};
use std::collections::BTreeMap;

/// The differences between repeated points have the first knot, and the shortest other wave this one.
pub const FIRST_KNOT: usize = 4;

/// R changes from one level's means to the next one's over so many bins.
const BLEND_BINS: f64 = 2.0 * BINS_PER_KNOT as f64;

pub struct Pyramid {
    levels: Vec<Level>,
    /// On all levels and ranks.
    pub bins: usize,
}

struct Level {
    root_volumes: Vec<f64>,
    /// The wavelength of each point's detail, as a bin of the curves. None if no rank has any detail on this level.
    bins: Option<Vec<u16>>,
    p: Interpolation,
    /// Two arrays of the next level.
    coarse: [Vec<f64>; 2],
}

/// P, with its columns spread over the ranks.
struct Interpolation {
    rows: Sliced,
    columns: Sliced,
    halo: Halo,
}

impl Interpolation {
    /// From W and e. Also returns f.
    fn new(mut rows: Rows, mut halo: Halo, e: &[f64], ranks: &mut Communicator) -> (Self, Vec<f64>) {
        let mut f = vec![0.0; halo.length()];
        for (row, e) in rows.iter().zip(e) {
            row.iter().for_each(|weight| f[weight.column as usize] += f64::from(weight.value) * e * e);
        }
        halo.collect(&mut f, ranks);
        f.iter_mut().for_each(|f| *f = f.sqrt());
        halo.fill(&mut f, ranks);
        rows.scale(|i, j| e[i] / f[j]);
        let columns = Sliced::from(&rows.transposed(f.len()));
        f.truncate(halo.own);
        (Self { rows: Sliced::from(&rows), columns, halo }, f)
    }

    /// c = P'v. Returns this rank's part of it.
    fn restrict<'a>(&mut self, v: &[f64], c: &'a mut [f64], team: &mut Team) -> &'a mut [f64] {
        self.columns.multiply(v, c, team.workers, |_, c, product| *c = product);
        self.halo.collect(c, &mut team.ranks);
        &mut c[..self.halo.own]
    }

    /// Gives `update` the number of each point, and its entries of v and of P c.
    fn prolong(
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

/// Sees the details of a level with their bins, and may scale them.
pub type DetailFilter<'a> = &'a mut dyn FnMut(&[u16], &mut [f64]);

impl Pyramid {
    pub fn new(points: Vec<Position>, root_volumes: Vec<f64>, network: &mut Network) -> Result<Self> {
        let (mut levels, mut e) = (Vec::new(), root_volumes);
        let mut add_level = |weights: Rows, halo: Halo, network: &mut Network| {
            let (p, f) = Interpolation::new(weights, halo, &e, &mut network.communicator);
            let coarse = [(); 2].map(|()| vec![0.0; p.halo.length()]);
            levels.push(Level { root_volumes: std::mem::replace(&mut e, f), bins: None, p, coarse });
        };

        let given = points.len();
        let (mut cloud, Destinations { entries, halo }) = Cloud::gather(&{ points }, network)?;
        let has_repeats = network.sum(given as f64)? > cloud.total as f64;
        add_level(
            Rows::from_iter(entries.into_iter().map(|column| [Entry { column, value: 1.0 }])),
            halo,
            network,
        );
        let mut radii = Vec::new();
        while cloud.total > 1 {
            let coarsening = Coarsening::of(&cloud.points, network)?;
            add_level(coarsening.weights, coarsening.halo, network);
            radii.push(coarsening.radii);
            cloud = coarsening.coarse;
        }
        let last = Rows::from_iter(cloud.points.iter().map(|_| []));
        add_level(last, Halo::new(0, BTreeMap::new(), BTreeMap::new()), network);
        radii.push(vec![SIDE; cloud.points.len()]);

        levels[0].bins = has_repeats.then(|| vec![0; given]);
        let bins = assign_bins(&mut levels[1..], radii, network)?;
        Ok(Self { levels, bins })
    }

    /// Those of the caller's points.
    pub fn root_volumes(&self) -> &[f64] {
        &self.levels[0].root_volumes
    }

    /// Shows `filter` all of T v. It overwrites `v`.
    pub fn analyse(&mut self, v: &mut [f64], team: &mut Team, filter: DetailFilter) {
        let mut v = v;
        for level in &mut self.levels {
            level.take_detail(v, team, filter);
            v = &mut level.coarse[0][..level.p.halo.own];
        }
    }

    /// v = T' `filter`(T v).
    pub fn filter(&mut self, v: &mut [f64], team: &mut Team, filter: DetailFilter) {
        filter_on(&mut self.levels, v, team, filter);
    }

    /// Replaces the first of two fields by what `combine` makes of their local sums, and of the weight of those. They
    /// reach as far as `depth` coarsenings do, and at least to the wavelength of a `bin`.
    pub fn combine_locally(
        &mut self,
        mut fields: [&mut [f64]; 2],
        [depth, bin]: [usize; 2],
        team: &mut Team,
        combine: &dyn Fn(Energies, f64) -> f64,
    ) {
        fields.iter_mut().for_each(|v| fused::update(v, [self.root_volumes()], |v, [e]| e * v));
        let [a, b] = fields;
        combine_on(&mut self.levels, [a, b], [depth + 1, bin], team, combine);
        fused::update(a, [self.root_volumes()], |a, [e]| a / e);
    }
}

impl Level {
    /// Replaces `v` by its filtered detail, and leaves P'v in the first coarse array.
    fn take_detail(&mut self, v: &mut [f64], team: &mut Team, filter: DetailFilter) {
        self.p.restrict(v, &mut self.coarse[0], team);
        if let Some(bins) = &self.bins {
            self.p.prolong(&mut self.coarse[0], v, team, |_, v, smooth| *v -= smooth);
            filter(bins, v);
        }
    }
}

/// With d the filtered detail and c the filtered next level, v = (I - P P') d + P c.
fn filter_on(levels: &mut [Level], v: &mut [f64], team: &mut Team, filter: DetailFilter) {
    let [level, coarser @ ..] = levels else { return };
    level.take_detail(v, team, filter);
    let Level { bins, p, coarse: [c, of_detail], .. } = level;
    filter_on(coarser, &mut c[..p.halo.own], team, filter);
    if bins.is_none() {
        return p.prolong(c, v, team, |_, v, smooth| *v = smooth);
    }
    c.iter_mut().zip(p.restrict(v, of_detail, team)).for_each(|(c, of_detail)| *c -= *of_detail);
    p.prolong(c, v, team, |_, v, smooth| *v += smooth);
}

/// Here and below, the fields are scaled by the roots of the volumes.
fn combine_on(
    levels: &mut [Level],
    [a, b]: [&mut [f64]; 2],
    [depth, bin]: [usize; 2],
    team: &mut Team,
    combine: &dyn Fn(Energies, f64) -> f64,
) {
    match levels {
        [Level { p, coarse: [c, d], .. }, coarser @ ..] if depth > 0 && !coarser.is_empty() => {
            let fields = [p.restrict(a, c, team), p.restrict(b, d, team)];
            combine_on(coarser, fields, [depth - 1, bin], team, combine);
            p.prolong(c, a, team, |_, a, combined| *a = combined);
        }
        _ => {
            [&mut *a, &mut *b].into_iter().for_each(|v| remove_waves_below(levels, v, bin, team));
            for ((a, &b), &e) in a.iter_mut().zip(&*b).zip(&levels[0].root_volumes) {
                *a = e * combine([*a, b], e);
            }
        }
    }
}

/// Where the points of a level are closer than the wavelength of a `bin`, they take the next level's values.
fn remove_waves_below(levels: &mut [Level], v: &mut [f64], bin: usize, team: &mut Team) {
    let [Level { bins: Some(bins), p, coarse: [c, _], .. }, coarser @ ..] = levels else { return };
    if !coarser.is_empty() {
        remove_waves_below(coarser, p.restrict(v, c, team), bin, team);
        p.prolong(c, v, team, |i, v, smooth| {
            *v += ((bin as f64 - f64::from(bins[i])) / BLEND_BINS).clamp(0.0, 1.0) * (smooth - *v);
        });
    }
}

/// A detail's wavelength is its point's radius. Returns the number of bins.
fn assign_bins(levels: &mut [Level], radii: Vec<Vec<f64>>, network: &mut Network) -> Result<usize> {
    // The knots are half an octave apart, and the last point's radius is the side of the cube.
    let least = SIDE / f64::from(1 << ((MAX_KNOTS - FIRST_KNOT - 2) / 2));
    let shortest = least.max(-network.maximum(-radii.iter().flatten().copied().fold(SIDE, f64::min))?);
    let knot = |radius: f64| FIRST_KNOT as f64 + 2.0 * libm::log2(radius.clamp(shortest, SIDE) / shortest);
    let bin = |radius: f64| (knot(radius) * BINS_PER_KNOT as f64) as u16;
    for (level, radii) in levels.iter_mut().zip(radii) {
        level.bins = Some(radii.into_iter().map(bin).collect());
    }
    Ok(usize::from(bin(SIDE)) + 1)
}
