//! The distinct points of one level, dealt to the ranks by region, whatever ranks they came from.

use super::bisection::{Bisection, raise};
use super::halo::Halo;
use super::{Points, Position, SIDE};
use crate::error::Result;
use crate::linalg::{Messages, Network};
use std::collections::BTreeMap;

/// A level is spread over no more ranks than have so many points each.
const LEAST_SHARE: usize = 256;

/// More than the work on a level takes for each point, at any moment.
const BYTES_PER_POINT: usize = 400;

pub struct Cloud {
    /// Those in this rank's region. Neighbours in space are mostly near each other here.
    pub points: Vec<Position>,
    pub regions: Bisection,
    /// Those of all ranks.
    pub total: usize,
}

/// Where the points that a rank has given are now: the entry of each in an array of the cloud with this halo.
pub struct Destinations {
    pub entries: Vec<u32>,
    pub halo: Halo,
}

/// This rank's `points` in the cube of those of all.
pub fn positions(points: Option<&Points>, network: &mut Network) -> Result<Vec<Position>> {
    network.require_room(BYTES_PER_POINT * points.map_or(0, Points::count))?;
    // Halves, whose differences cannot overflow.
    let halved = |point: &[f64]| [0, 1, 2].map(|axis| point.get(axis).map_or(0.0, |x| x / 2.0));
    let mut positions: Vec<Position> =
        points.iter().flat_map(|points| points.coordinates()).map(halved).collect();
    let mut corners = [f64::MIN; 6];
    positions.iter().for_each(|&[x, y, z]| raise(&mut corners, [x, y, z, -x, -y, -z]));
    network.reduce(&mut corners, 0)?;
    let side = (0..3).map(|axis| corners[axis] + corners[3 + axis]).fold(f64::MIN_POSITIVE, f64::max);
    for position in &mut positions {
        *position = [0, 1, 2].map(|axis| ((position[axis] + corners[3 + axis]) / side * SIDE).round());
    }
    Ok(positions)
}

pub fn unflattened(coordinates: &[f64]) -> impl Iterator<Item = Position> {
    coordinates.chunks_exact(3).map(|it| [it[0], it[1], it[2]])
}

impl Cloud {
    /// Of the points that all ranks give.
    pub fn gather(given: &[Position], network: &mut Network) -> Result<(Self, Destinations)> {
        // Repeated points are merged before they travel too, or one rank could get them all.
        let (distinct, mut entries) = merged(given);
        let ranks = (network.sum(distinct.len() as f64)? as usize / LEAST_SHARE).clamp(1, network.ranks);
        let (regions, owners) = Bisection::new(&distinct, ranks, network)?;
        let mut outgoing = Messages::new();
        owners
            .iter()
            .zip(distinct)
            .for_each(|(&owner, point)| outgoing.entry(owner).or_default().extend(point));
        let mut copies: BTreeMap<_, _> = outgoing.iter().map(|(&owner, it)| (owner, it.len() / 3)).collect();
        let incoming = network.deliver(outgoing)?;

        network.require_room(BYTES_PER_POINT * incoming.values().map(|it| it.len() / 3).sum::<usize>())?;
        let (points, indices) = merged(&incoming.values().flat_map(|it| unflattened(it)).collect::<Vec<_>>());
        let mut indices = indices.into_iter();
        let mut copied: BTreeMap<usize, Vec<u32>> = incoming
            .into_iter()
            .map(|(rank, it)| (rank, indices.by_ref().take(it.len() / 3).collect()))
            .collect();

        // The points that have stayed need no copies.
        let mut stayed = copied.remove(&network.rank).unwrap_or_default().into_iter();
        copies.remove(&network.rank);
        let (mut slots, mut end) = (BTreeMap::new(), points.len());
        for (&owner, count) in &copies {
            slots.insert(owner, end..end + count);
            end += count;
        }
        let entry = |owner: &usize| match slots.get_mut(owner) {
            Some(slots) => slots.next().map(|slot| slot as u32),
            None => stayed.next(),
        };
        let of_distinct: Vec<u32> = owners.iter().filter_map(entry).collect();
        entries.iter_mut().for_each(|entry| *entry = of_distinct[*entry as usize]);

        let (halo, total) =
            (Halo::new(points.len(), copies, copied), network.sum(points.len() as f64)? as usize);
        Ok((Self { points, regions, total }, Destinations { entries, halo }))
    }
}

/// The distinct ones among `points`, along Morton's curve, and the index of each point among them.
fn merged(points: &[Position]) -> (Vec<Position>, Vec<u32>) {
    let mut order: Vec<(u64, u32)> = points.iter().map(morton_key).zip(0..).collect();
    let bits = |i: u32| points[i as usize].map(f64::to_bits);
    order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| bits(a.1).cmp(&bits(b.1))));
    let (mut distinct, mut indices) = (Vec::with_capacity(points.len()), vec![0; points.len()]);
    for (_, i) in order {
        if distinct.last() != Some(&points[i as usize]) {
            distinct.push(points[i as usize]);
        }
        indices[i as usize] = distinct.len() as u32 - 1;
    }
    (distinct, indices)
}

/// The leading 21 bits of the coordinates, interleaved.
fn morton_key(point: &Position) -> u64 {
    let [x, y, z] = point.map(|x| (x / SIDE * f64::from(1 << 20)) as u64);
    (0..21).fold(0, |key, k| key | ((x >> k & 1) | (y >> k & 1) << 1 | (z >> k & 1) << 2) << (3 * k))
}
