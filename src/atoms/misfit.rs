//! Whether the elements that the caller names fit the distances between the positions.

use super::Atoms;
use super::cell::Cell;
use super::elements::symbol;
use super::neighbours::Neighbours;
use super::sizes::Sizes;
use std::ops::RangeInclusive;

/// An atom's tightest bond, over the sum of the radii, is within these multiples of the typical atom's. A triple bond
/// has 0.8; a hydrogen that is taken for a carbon has 0.7, and the reverse 1.5 or more.
const FITTING_BONDS: RangeInclusive<f64> = 0.75..=1.35;

/// The share of atoms that may lie outside, as loose ions and a rough start do.
const STRAY_SHARE: f64 = 0.2;

/// The typical bond in the given unit. Bohr taken for angstrom, or the reverse, lies outside.
const FITTING_UNITS: RangeInclusive<f64> = 0.7..=1.6;

/// They make no bonds, and so tell nothing of the unit.
const NOBLE_GASES: [u8; 6] = [2, 10, 18, 36, 54, 86];

/// A sentence if they do not fit. Nothing is said if there is no room to find out.
pub fn misfit(atoms: &Atoms, x: &[f64]) -> Option<String> {
    let x = x.get(..3 * atoms.numbers.len()).filter(|x| x.len() > 3 && x.iter().all(|x| x.is_finite()))?;
    let numbers: Vec<u8> = atoms.numbers.iter().map(|&number| number as u8).collect();
    let (unit, bonds) = tightest_bonds(&numbers, x, &Cell::new(atoms.cell).ok()?)?;
    let strays: Vec<usize> = (0..bonds.len()).filter(|&atom| !FITTING_BONDS.contains(&bonds[atom])).collect();
    let has_bonds = !numbers.iter().all(|number| NOBLE_GASES.contains(number));
    if strays.len() as f64 > STRAY_SHARE * bonds.len() as f64 {
        Some(format!(
            "The elements do not fit the distances at the start, for {} of {} atoms; the first is atom {}, {}. \
             List them in the order of x, and give any cell.",
            strays.len(),
            bonds.len(),
            strays[0] + 1,
            symbol(numbers[strays[0]])
        ))
    } else {
        (atoms.angstrom > 0.0 && has_bonds && !FITTING_UNITS.contains(&(unit / atoms.angstrom))).then(|| {
            format!(
                "The elements do not fit the distances at the start in the unit angstrom={}; they suggest {unit:.3e}.",
                atoms.angstrom
            )
        })
    }
}

/// The unit in which the typical atom's tightest bond is the sum of the radii, and each atom's over that sum.
fn tightest_bonds(numbers: &[u8], x: &[f64], cell: &Cell) -> Option<(f64, Vec<f64>)> {
    let (mut sizes, mut near) = Sizes::reserve(numbers.len()).zip(Neighbours::reserve(numbers.len()))?;
    sizes.find(numbers, None, x, cell, &mut near);
    let longest = 2.0 * sizes.largest_radius() * sizes.angstrom * FITTING_BONDS.end();
    let near = near.find(x, cell, longest);
    let tightest = |atom| near.of(atom).iter().map(|link| sizes.stretch(link)).fold(f64::INFINITY, f64::min);
    Some((sizes.angstrom, (0..numbers.len()).map(tightest).collect()))
}
