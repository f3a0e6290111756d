//! Atoms as a person types them: `C H4 O angstrom=1.8897 cell=a1,a2,a3,b1,b2,b3,c1,c2,c3`.

use super::Atoms;
use super::elements::{atomic_number, symbol};
use crate::error::{refusal, refuse};
use crate::{Result, Value};

const UNKNOWN: &str = "unknown";

/// Reads a description of `n` variables.
pub fn parse(text: &str, n: usize) -> Result<Atoms> {
    let separates = |c: char| c.is_whitespace() || ",;=".contains(c);
    let mut items = text.split(separates).filter(|item| !item.is_empty());
    // Runs of one element, or of unknown ones.
    let mut runs: Vec<(Option<i32>, usize)> = Vec::new();
    let mut atoms = Atoms::unknown(0);
    while let Some(item) = items.next() {
        match item.to_ascii_lowercase().as_str() {
            "angstrom" => [atoms.angstrom] = reals("angstrom", "a number", &mut items)?,
            "cell" => {
                let entries: [f64; 9] = reals("cell", "nine numbers", &mut items)?;
                atoms.cell.as_flattened_mut().copy_from_slice(&entries);
            }
            UNKNOWN => runs.push((None, all_atoms(n)?)),
            _ => runs.extend(elements(item)?),
        }
    }
    if runs.is_empty() {
        runs.push((None, all_atoms(n)?));
    }
    if runs.len() > 1 && runs.iter().any(|(number, _)| number.is_none()) {
        return refuse!(BadArgument, "'{UNKNOWN}' stands for all the atoms, so no element may go with it.");
    }
    atoms.count = runs.iter().fold(0, |sum: usize, run| sum.saturating_add(run.1));
    Atoms::check_count(atoms.count, n)?;
    atoms.numbers = runs
        .into_iter()
        .flat_map(|(number, count)| std::iter::repeat_n(number, count))
        .flatten()
        .collect::<Vec<_>>()
        .into();
    atoms.check(n)?;
    Ok(atoms)
}

/// Such as `6 atoms, CH4O, angstrom = 1.89`.
pub fn summary(atoms: &Atoms) -> String {
    let mut totals: Vec<(i32, usize)> = Vec::new();
    for &number in atoms.numbers.iter() {
        match totals.iter_mut().find(|total| total.0 == number) {
            Some(total) => total.1 += 1,
            None => totals.push((number, 1)),
        }
    }
    let term = |&(number, count): &(i32, usize)| match count {
        1 => symbol(number as u8).to_owned(),
        _ => format!("{}{count}", symbol(number as u8)),
    };
    let formula = if totals.is_empty() {
        "of no known element".into()
    } else {
        totals.iter().map(term).collect::<String>()
    };
    let parts = [
        Some(format!("{} {}, {formula}", atoms.count, if atoms.count == 1 { "atom" } else { "atoms" })),
        (atoms.angstrom > 0.0).then(|| format!("angstrom = {}", atoms.angstrom)),
        (atoms.cell != [[0.0; 3]; 3]).then(|| format!("cell = {:?}", atoms.cell)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn all_atoms(n: usize) -> Result<usize> {
    match n % 3 {
        0 => Ok(n / 3),
        _ => refuse!(
            BadArgument,
            "{0} atoms have {1} variables, but n is {n}. If others follow the atoms, write '{UNKNOWN}{0}'.",
            n / 3,
            n / 3 * 3
        ),
    }
}

fn reals<'a, const N: usize>(
    key: &str,
    wanted: &str,
    items: &mut impl Iterator<Item = &'a str>,
) -> Result<[f64; N]> {
    let mut values = [0.0; N];
    for (k, value) in values.iter_mut().enumerate() {
        let item =
            items.next().ok_or_else(|| refusal!(BadArgument, "'{key}' needs {wanted}, and has {k}."))?;
        *value = (Value::Text(item).real())
            .ok_or_else(|| refusal!(BadArgument, "'{key}' needs {wanted}, and '{item}' is not one."))?;
    }
    Ok(values)
}

/// An atomic number, a symbol in any case with an optional count, or else a formula such as `CH3OH`.
fn elements(item: &str) -> Result<Vec<(Option<i32>, usize)>> {
    if let Ok(number) = item.parse() {
        return Ok(vec![(Some(number), 1)]);
    }
    let formula = || {
        let starts = item.char_indices().filter(|&(k, c)| k == 0 || c.is_ascii_uppercase()).map(|(k, _)| k);
        let ends = starts.clone().skip(1).chain([item.len()]);
        starts.zip(ends).map(|(start, end)| run(&item[start..end])).collect()
    };
    run(item).map(|run| vec![run]).or_else(formula).ok_or_else(|| {
        refusal!(
            BadArgument,
            "'{item}' is not an element with an optional count, '{UNKNOWN}', 'angstrom' or 'cell'."
        )
    })
}

fn run(item: &str) -> Option<(Option<i32>, usize)> {
    let (symbol, count) = item.split_at(item.find(|c: char| c.is_ascii_digit()).unwrap_or(item.len()));
    let number =
        if symbol.eq_ignore_ascii_case(UNKNOWN) { None } else { Some(atomic_number(symbol)?.into()) };
    Some((number, if count.is_empty() { 1 } else { count.parse().ok().filter(|&count| count > 0)? }))
}
