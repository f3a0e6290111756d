//! Chooses the points of the next level, and the weights that interpolate from them.
//!
//! Each point has a radius, which is a small multiple of the distance to its nearest neighbours, and is dropped if a kept
//! point lies within it. So the dimension need not be known, and stretched cells are coarsened across their short side
//! first, until they are round.

use super::cloud::{Cloud, unflattened};
use super::halo::Halo;
use super::neighbours::{Neighbour, Neighbours};
use super::sparse::{Entry, Rows};
use super::{Position, SIDE};
use crate::error::Result;
use crate::linalg::{Messages, Network};
use std::collections::BTreeMap;

/// The radius, over the geometric mean of the distances to the two nearest points.
const RADIUS: f64 = 1.8;

/// So many neighbours are asked whether they have been kept.
const CONSULTED: u32 = 10;

/// A point takes its value from at most so many coarse ones, within this multiple of its radius. With a shorter
/// reach a smooth field has more detail, and an L that rises turns that into noise in the model.
const SOURCES: u32 = 12;
const REACH: f64 = 2.7;

/// Weights below this share of the largest are not worth their time.
const LEAST_WEIGHT: f64 = 0.04;

pub struct Coarsening {
    pub coarse: Cloud,
    /// Its rows sum to 1, and its columns are the coarse points and their `halo`.
    pub weights: Rows,
    pub halo: Halo,
    /// Those of the fine points.
    pub radii: Vec<f64>,
}

impl Coarsening {
    pub fn of(fine: &[Position], network: &mut Network) -> Result<Self> {
        let (kept, radii) = thin(fine);
        let (coarse, _) = Cloud::gather(&kept, network)?;
        let (halo, copies) = fetch_sources(fine, &radii, &coarse, network)?;
        let sources = Neighbours::among(coarse.points.iter().chain(&copies));
        let row = |(point, radius): (_, &f64)| wendland_weights(&sources, point, REACH * radius);
        Ok(Self { weights: fine.iter().zip(&radii).map(row).collect(), coarse, halo, radii })
    }
}

/// The kept points, and the radii of all. Other ranks' points are not consulted, which at worst keeps a few more.
fn thin(points: &[Position]) -> (Vec<Position>, Vec<f64>) {
    let (neighbours, mut is_kept) = (Neighbours::among(points), vec![false; points.len()]);
    let radii = points.iter().enumerate().map(|(i, point)| {
        let near = &neighbours.nearest(CONSULTED + 1, point, f64::INFINITY)[1..];
        let radius = match near {
            [first, second, ..] => RADIUS * (first.distance * second.distance).sqrt(),
            [only] => RADIUS * only.distance,
            [] => SIDE,
        };
        is_kept[i] = !near.iter().any(|other| other.distance < radius && is_kept[other.index]);
        radius
    });
    let radii = radii.collect();
    (points.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(&point, _)| point).collect(), radii)
}

/// Asks the other ranks for their coarse points that are sources of the `fine` ones here. Returns their positions too.
fn fetch_sources(
    fine: &[Position],
    radii: &[f64],
    coarse: &Cloud,
    network: &mut Network,
) -> Result<(Halo, Vec<Position>)> {
    let mut questions = Messages::new();
    for (point, radius) in fine.iter().zip(radii) {
        coarse.regions.visit_near(point, REACH * radius, &mut |rank| {
            if rank != network.rank {
                questions.entry(rank).or_default().extend(point.iter().chain(&[REACH * radius]));
            }
        });
    }
    let questions = network.deliver(questions)?;
    let own = Neighbours::among(coarse.points.iter().filter(|_| !questions.is_empty()));
    let answer = |balls: &[f64]| {
        let found = balls.chunks_exact(4).flat_map(|it| own.nearest(SOURCES, &[it[0], it[1], it[2]], it[3]));
        let mut indices: Vec<u32> = found.map(|source| source.index as u32).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    };
    let copied: BTreeMap<usize, Vec<u32>> =
        questions.iter().map(|(&rank, balls)| (rank, answer(balls))).collect();
    let positions = |indices: &[u32]| indices.iter().flat_map(|&i| coarse.points[i as usize]).collect();
    let answers =
        network.deliver(copied.iter().map(|(&rank, indices)| (rank, positions(indices))).collect())?;
    let copies = answers.iter().map(|(&rank, coordinates)| (rank, coordinates.len() / 3)).collect();
    Ok((
        Halo::new(coarse.points.len(), copies, copied),
        answers.values().flat_map(|it| unflattened(it)).collect(),
    ))
}

/// (1 - r)^4 (4 r + 1) (Wendland 1995), scaled to sum to 1. r is 1 at the `reach`, or just beyond the last source if there
/// may be more.
fn wendland_weights(
    coarse: &Neighbours,
    point: &Position,
    reach: f64,
) -> impl Iterator<Item = Entry> + use<> {
    let mut sources = coarse.nearest(SOURCES, point, reach);
    let support = sources.get(SOURCES as usize - 1).map_or(reach, |last| reach.min(1.1 * last.distance));
    let weight = move |source: &Neighbour| {
        let r = source.distance / support;
        (1.0 - r).powi(4) * (4.0 * r + 1.0)
    };
    let least = LEAST_WEIGHT * weight(&sources[0]);
    sources.retain(|source| weight(source) >= least);
    let sum: f64 = sources.iter().map(weight).sum();
    sources.into_iter().map(move |it| Entry { column: it.index as u32, value: (weight(&it) / sum) as f32 })
}
