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
//! energy, which is from 3/4 to 1. Polynomials in P'P would bring that nearer to 1; they save a twentieth of the
//! evaluations, for twice the time.
//!
//! The first level is the caller's points, and its next one the distinct ones among them.

use super::cloud::{Cloud, Destinations};
use super::coarsening::Coarsening;
use super::halo::Halo;
use super::interpolation::{Interpolation, Shares};
use super::sparse::{Entry, Rows};
use super::{Position, SIDE};
use crate::error::Result;
use crate::field::Team;
use crate::field::curves::{BINS_PER_KNOT, MAX_KNOTS};
use crate::linalg::Network;
use std::collections::BTreeMap;

/// The differences between repeated points have the first knot, and the shortest other wave this one.
pub const FIRST_KNOT: usize = 4;

pub struct Pyramid {
    pub(super) levels: Vec<Level>,
    /// On all levels and ranks.
    pub bins: usize,
}

pub(super) struct Level {
    pub shares: Shares,
    /// The wavelength of each point's detail, as a bin of the curves. None if no rank has any detail on this level.
    pub bins: Option<Vec<u16>>,
    pub p: Interpolation,
    /// Two arrays of the next level.
    pub coarse: [Vec<f64>; 2],
}

/// Sees the details of a level with their bins, and may scale them.
pub type DetailFilter<'a> = &'a mut dyn FnMut(&[u16], &mut [f64]);

impl Pyramid {
    pub fn new(points: Vec<Position>, root_volumes: Vec<f64>, network: &mut Network) -> Result<Self> {
        let (mut levels, mut shares) =
            (Vec::new(), Shares { root_volumes, variables: vec![1.0; points.len()] });
        let mut add_level = |weights: Rows, halo: Halo, network: &mut Network| {
            let (p, next) = Interpolation::new(weights, halo, &shares, &mut network.communicator);
            let coarse = [(); 2].map(|()| vec![0.0; p.halo.length()]);
            levels.push(Level { shares: std::mem::replace(&mut shares, next), bins: None, p, coarse });
        };

        let given = points.len();
        let (mut cloud, Destinations { entries, halo }) = Cloud::gather(&points, network)?;
        drop(points);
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
        &self.levels[0].shares.root_volumes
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
}

impl Level {
    /// Replaces `v` by its filtered detail, and leaves P'v in the first coarse array.
    pub fn take_detail(&mut self, v: &mut [f64], team: &mut Team, filter: DetailFilter) {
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

/// A detail's wavelength is its point's radius. Returns the number of bins.
fn assign_bins(levels: &mut [Level], radii: Vec<Vec<f64>>, network: &mut Network) -> Result<usize> {
    let (finest, all) = (radii[0].iter(), radii.iter().flatten().copied());
    let typical = libm::exp2(
        network.sum(finest.clone().map(|&it| libm::log2(it)).sum())? / network.sum(finest.len() as f64)?,
    );
    // The knots are half an octave apart. They cannot reach both twin points and far outliers.
    let span = f64::from(1 << ((MAX_KNOTS - FIRST_KNOT - 2) / 2));
    let shortest =
        (-network.maximum(-all.fold(SIDE, f64::min))?).max((SIDE / span).min(typical / span.sqrt()));
    let knot =
        |radius: f64| FIRST_KNOT as f64 + 2.0 * libm::log2((radius.min(SIDE) / shortest).clamp(1.0, span));
    let bin = |radius: f64| (knot(radius) * BINS_PER_KNOT as f64) as u16;
    for (level, radii) in levels.iter_mut().zip(radii) {
        level.bins = Some(radii.into_iter().map(bin).collect());
    }
    Ok(usize::from(bin(SIDE)) + 1)
}
