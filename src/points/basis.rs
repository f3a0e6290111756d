//! The [basis](Basis) of fields at points: T is a [pyramid](super::pyramid), and L a function of the wavelength of each
//! detail. That is a length in space, and not a level, so that one curve serves all of a graded mesh.

use super::pyramid::{FIRST_KNOT, Pyramid};
use super::{Points, cloud};
use crate::error::{Result, refuse};
use crate::field::curves::{self, BINS_PER_KNOT, Curves, Energies, MAX_KNOTS, Table};
use crate::field::{Basis, Layout, LocalFactor, MAX_GROUPS, Placement, Scales, Team, group_of};
use crate::linalg::{Buffer, Network};
use crate::methods::Setup;

/// A volume counts as at least this share of the largest.
const LEAST_VOLUME: f64 = 1e-30;

pub struct PointBasis {
    /// None on a rank with none.
    points: Option<Points>,
    own_fields: usize,
    parts: Option<Parts>,
}
crate::saved_state!(PointBasis {});

struct Parts {
    pyramid: Pyramid,
    /// Those of every rank that has any, with so many points on this one.
    fields: usize,
    count: usize,
    has_equal_volumes: bool,
    table: Table,
    /// For each bin of the table.
    energies: Vec<Energies>,
    /// Those of a and of b at each place, for each field in turn.
    local_energies: Buffer,
}

/// The initial matrix of this rank's `points`.
pub fn scales(points: Option<&Points>, setup: Setup) -> Scales {
    let (layout, count) = points.map_or((Layout::PLAIN, 0), |points| (points.layout(), points.count()));
    let placement = Placement::new(layout, count, setup.own_n);
    let groups = if setup.shape.distributed { MAX_GROUPS } else { placement.fields.min(MAX_GROUPS) };
    let basis = PointBasis {
        points: points.filter(|_| count > 0).cloned(),
        own_fields: placement.fields,
        parts: None,
    };
    Scales::new("points", Box::new(basis), Curves::new(0, groups, MAX_KNOTS), placement, setup.shape)
}

/// Those of this rank's points, over the mean of all; and whether they are all equal.
fn root_volumes(points: Option<&Points>, network: &mut Network) -> Result<(Vec<f64>, bool)> {
    let (count, volumes) = (points.map_or(0, Points::count), points.and_then(Points::volumes));
    let some_lack_them = network.any(count > 0 && volumes.is_none())?;
    if network.any(volumes.is_some())? && some_lack_them {
        return refuse!(
            BadArgument,
            "Some ranks have given the volumes of their points, and others have not."
        );
    }
    let mut volumes = volumes.map_or_else(|| vec![1.0; count], <[f64]>::to_vec);
    let largest = network.maximum(volumes.iter().copied().fold(0.0, f64::max))?;
    volumes.iter_mut().for_each(|volume| *volume = (*volume / largest).max(LEAST_VOLUME));
    let are_equal = !network.any(volumes.iter().any(|&volume| volume < 1.0))?;
    let mean = network.sum(volumes.iter().sum())? / network.sum(count as f64)?;
    Ok((volumes.into_iter().map(|volume| (volume / mean).sqrt()).collect(), are_equal))
}

impl Parts {
    /// The range of each field in an array, and that of its curve in the table.
    fn each_field(&self) -> impl Iterator<Item = [std::ops::Range<usize>; 2]> + use<> {
        let (fields, count, bins) = (self.fields, self.count, self.table.bins);
        (0..fields).map(move |field| {
            let group = group_of(field, fields);
            [field * count..(field + 1) * count, group * bins..(group + 1) * bins]
        })
    }
}

impl PointBasis {
    fn parts(&mut self) -> &mut Parts {
        self.parts.as_mut().expect("the basis is connected before the solve")
    }

    fn parts_for(&mut self, curves: &Curves) -> &mut Parts {
        let parts = self.parts();
        parts.table.follow(curves);
        parts
    }
}

impl Basis for PointBasis {
    fn connect(&mut self, curves: &mut Curves, network: &mut Network) -> Result<usize> {
        let points = self.points.as_ref();
        self.parts = None;
        network.common(points.map(Points::dimension), "the dimension of their points")?;
        let fields = network.common(points.map(|_| self.own_fields), "the number of fields")?;
        if fields == 0 {
            return refuse!(BadArgument, "There are no points, only other variables.");
        }
        let positions = cloud::positions(points, network)?;
        let (count, (root_volumes, has_equal_volumes)) = (positions.len(), root_volumes(points, network)?);
        let pyramid = Pyramid::new(positions, root_volumes, network)?;
        let groups = fields.min(MAX_GROUPS);
        curves.narrow(0, groups, curves::knots(pyramid.bins));
        let (table, energies) =
            (Table::new(curves, groups, pyramid.bins), vec![[0.0; 2]; groups * pyramid.bins]);
        let local_energies = network.all_allocated(Buffer::new(2 * pyramid.places().len(), fields))?;
        self.parts =
            Some(Parts { pyramid, fields, count, has_equal_volumes, table, energies, local_energies });
        Ok(fields * count)
    }

    fn exchanges(&self) -> bool {
        true
    }

    /// Fewer than on a grid, since a penalty that ignores the volumes makes them a poor start.
    fn slow_pairs(&self) -> f64 {
        32.0
    }

    fn root_volumes(&self) -> Option<&[f64]> {
        self.parts.as_ref().filter(|parts| !parts.has_equal_volumes).map(|parts| parts.pyramid.root_volumes())
    }

    fn multiply(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team) {
        let parts = self.parts_for(curves);
        for [field, curve] in parts.each_field() {
            let roots = &parts.table.roots[curve];
            parts.pyramid.filter(&mut v[field], team, &mut |bins, details| {
                details
                    .iter_mut()
                    .zip(bins)
                    .for_each(|(detail, &bin)| *detail *= roots[usize::from(bin)].powi(2));
            });
        }
    }

    fn quadratic_form(&mut self, curves: &Curves, v: &mut [f64], team: &mut Team) -> f64 {
        let (parts, mut form) = (self.parts_for(curves), 0.0);
        for [field, curve] in parts.each_field() {
            let roots = &parts.table.roots[curve];
            parts.pyramid.analyse(&mut v[field], team, &mut |bins, details| {
                form += details
                    .iter()
                    .zip(bins)
                    .map(|(it, &bin)| (it * roots[usize::from(bin)]).powi(2))
                    .sum::<f64>();
            });
        }
        form
    }

    fn whiten(
        &mut self,
        curves: &Curves,
        [a, b]: [&mut [f64]; 2],
        at_knots: &mut [Energies],
        team: &mut Team,
    ) {
        let parts = self.parts_for(curves);
        let places = parts.pyramid.places().len();
        parts.energies.fill([0.0; 2]);
        for (number, [field, curve]) in parts.each_field().enumerate() {
            let (roots, energies) = (&parts.table.roots[curve.clone()], &mut parts.energies[curve]);
            for (side, v) in [&mut a[field.clone()], &mut b[field]].into_iter().enumerate() {
                let local = &mut parts.local_energies[(2 * number + side) * places..][..places];
                parts.pyramid.local_energies(v, local, team, &mut |bins, details| {
                    for (detail, bin) in details.iter_mut().zip(bins.iter().map(|&bin| usize::from(bin))) {
                        *detail = if side == 0 { *detail / roots[bin] } else { *detail * roots[bin] };
                        energies[bin][side] += *detail * *detail;
                    }
                });
            }
        }
        parts.table.add_to_knots(&parts.energies, at_knots);
    }

    fn compare_places(
        &mut self,
        curves: &Curves,
        [a, _]: [&mut [f64]; 2],
        factor: LocalFactor,
        team: &mut Team,
    ) {
        let parts = self.parts();
        let (places, bin) =
            (parts.pyramid.places().len(), curves.correlation_knot(FIRST_KNOT) * BINS_PER_KNOT);
        for (number, [field, _]) in parts.each_field().enumerate() {
            let (q, p) = parts.local_energies[2 * number * places..][..2 * places].split_at_mut(places);
            [&mut *q, &mut *p].into_iter().for_each(|means| parts.pyramid.smooth(means, bin, team));
            for ((q, &p), &e) in q.iter_mut().zip(&*p).zip(parts.pyramid.places()) {
                *q = e * factor(group_of(number, parts.fields), [*q, p], e);
            }
            parts.pyramid.interpolate(q, &mut a[field], team);
        }
    }

    /// Each coarsening doubles the spacing, and its weights reach about as far again.
    fn average(&mut self, v: &mut [f64], _: &mut [f64], reach: f64, team: &mut Team) {
        let parts = self.parts();
        parts
            .each_field()
            .for_each(|[field, _]| parts.pyramid.blur(&mut v[field], libm::log2(reach) as usize, team));
    }
}
