//! Local means on the [pyramid](super::pyramid), which tell its places apart.
//!
//! A mean is weighted by the volumes, and is kept times the root of its point's volume, so that P and P' carry it between
//! the levels.

use super::pyramid::{DetailFilter, Level, Pyramid};
use crate::field::Team;
use crate::field::curves::BINS_PER_KNOT;
use crate::linalg::fused;

/// The places are the points of this level, which has been coarsened twice.
const PLACE_LEVEL: usize = 3;

/// A smoothed mean changes from one level's to the next one's over so many bins.
const BLEND_BINS: f64 = 2.0 * BINS_PER_KNOT as f64;

impl Pyramid {
    fn place_level(&self) -> usize {
        PLACE_LEVEL.min(self.levels.len() - 1)
    }

    /// The roots of the volumes of this rank's places.
    pub fn places(&self) -> &[f64] {
        &self.levels[self.place_level()].shares.root_volumes
    }

    /// Writes the `energies` of `filter`(T v) at the places, as means for one variable. It overwrites `v`.
    pub fn local_energies(
        &mut self,
        v: &mut [f64],
        energies: &mut [f64],
        team: &mut Team,
        filter: DetailFilter,
    ) {
        let place_level = self.place_level();
        let (finer, from_places) = self.levels.split_at_mut(place_level);
        let (mut v, mut carried) = (v, None::<&[f64]>);
        for level in finer {
            level.take_detail(v, team, filter);
            let Level { shares, bins, p, coarse: [c, energies] } = level;
            if bins.is_some() {
                fused::update(v, [&shares.root_volumes, &shares.variables], |d, [e, count]| {
                    e * d * d / count
                });
                carried.inspect(|carried| fused::axpy(1.0, carried, v));
                carried = Some(p.restrict(v, energies, team));
            }
            v = &mut c[..p.halo.own];
        }
        add_up_energies(from_places, v, team, filter);
        energies.copy_from_slice(v);
        carried.inspect(|carried| fused::axpy(1.0, carried, energies));
    }

    /// Takes the waves that are shorter than those of a `bin` out of `means` at the places.
    pub fn smooth(&mut self, means: &mut [f64], bin: usize, team: &mut Team) {
        let place_level = self.place_level();
        smooth_on(&mut self.levels[place_level..], means, bin, team);
    }

    /// Interpolates `means` at the places to the caller's points, as plain values `v`.
    pub fn interpolate(&mut self, means: &[f64], v: &mut [f64], team: &mut Team) {
        let place_level = self.place_level();
        self.levels[place_level - 1].coarse[0][..means.len()].copy_from_slice(means);
        self.descend(place_level, v, team);
    }

    /// Replaces plain values `v` by their means after so many `coarsenings`.
    pub fn blur(&mut self, v: &mut [f64], coarsenings: usize, team: &mut Team) {
        fused::update(v, [self.root_volumes()], |v, [e]| e * v);
        let (last, mut finer) = ((coarsenings + 1).min(self.levels.len() - 1), &*v);
        for Level { p, coarse: [c, _], .. } in &mut self.levels[..last] {
            finer = p.restrict(finer, c, team);
        }
        self.descend(last, v, team);
    }

    /// From the means on a `level`, which are in the first coarse array of the one before.
    fn descend(&mut self, level: usize, v: &mut [f64], team: &mut Team) {
        for level in (1..level).rev() {
            let [.., finer, Level { p, coarse: [c, _], .. }] = &mut self.levels[..=level] else { continue };
            p.prolong(c, &mut finer.coarse[0][..finer.p.halo.own], team, |_, v, mean| *v = mean);
        }
        let Level { shares, p, coarse: [c, _], .. } = &mut self.levels[0];
        p.prolong(c, v, team, |i, v, mean| *v = mean / shares.root_volumes[i]);
    }
}

/// Replaces `v` by the energies of its details on the first of the `levels` and on all after it.
fn add_up_energies(levels: &mut [Level], v: &mut [f64], team: &mut Team, filter: DetailFilter) {
    let [level, coarser @ ..] = levels else { return };
    level.take_detail(v, team, filter);
    let Level { shares, p, coarse: [c, _], .. } = level;
    add_up_energies(coarser, &mut c[..p.halo.own], team, filter);
    p.prolong(c, v, team, |i, d, coarser| {
        *d = shares.root_volumes[i] * *d * *d / shares.variables[i] + coarser
    });
}

/// Where the points of a level are closer than the wavelength of a `bin`, they take the next level's values.
fn smooth_on(levels: &mut [Level], v: &mut [f64], bin: usize, team: &mut Team) {
    let [Level { bins: Some(bins), p, coarse: [c, _], .. }, coarser @ ..] = levels else { return };
    if !coarser.is_empty() {
        smooth_on(coarser, p.restrict(v, c, team), bin, team);
        p.prolong(c, v, team, |i, v, smooth| {
            *v += ((bin as f64 - f64::from(bins[i])) / BLEND_BINS).clamp(0.0, 1.0) * (smooth - *v);
        });
    }
}
