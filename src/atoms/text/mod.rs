//! Atoms as a person types them: `C H4 O bohr cell=a1,a2,a3,b1,b2,b3,c1,c2,c3`, or `@molecule.xyz angstrom=1.8897`.

mod formula;
mod list;
#[cfg(test)]
mod tests;
mod xyz;

use super::Atoms;
use super::elements::symbol;
use crate::error::{Error, refusal, refuse};
use crate::typed::{self, excerpt};
use crate::{Result, Value};
use list::List;

const UNKNOWN: &str = "unknown";

/// One angstrom in each unit. `au` is gold, unless it follows `unit=`.
const UNITS: [(&str, f64); 7] = [
    ("angstrom", 1.0),
    ("å", 1.0),
    ("ang", 1.0),
    ("bohr", BOHRS),
    ("a.u.", BOHRS),
    ("au", BOHRS),
    ("nm", 0.1),
];
const BOHRS: f64 = 1.889_726_124_6;

/// What the text says, whatever the number of variables.
pub struct TypedAtoms {
    /// `None` for as many atoms of no known element as there is room for.
    list: Option<List>,
    /// Whether it is the 1 with which people switch things on, as well as hydrogen.
    is_one: bool,
    angstrom: f64,
    cell: [f64; 9],
}

impl TypedAtoms {
    pub fn read(text: &str) -> Result<Self> {
        let (mut text, files) = typed::take_files(text)?;
        let mut xyz = xyz::is_xyz(&text).then(|| xyz::read(&std::mem::take(&mut text))).transpose()?;
        for file in files {
            if !(xyz::is_xyz(&file.text) || file.path.to_ascii_lowercase().ends_with("xyz")) {
                text = file
                    .text
                    .lines()
                    .map(typed::uncommented)
                    .chain([&text[..]])
                    .collect::<Vec<_>>()
                    .join(" ");
                continue;
            }
            let within = |error: Error| Error::new(error.kind(), || format!("\"{}\": {error}", file.path));
            if xyz.replace(xyz::read(&file.text).map_err(within)?).is_some() {
                return refuse!(BadArgument, "There are two XYZ files; give one.");
            }
        }
        let Items { words, angstrom, cell } = take_keywords(&text)?;
        let (list, lattice) = match (xyz, &words[..]) {
            (Some(xyz), []) => (Some(xyz.list), xyz.lattice),
            (Some(_), [word, ..]) => {
                return refuse!(BadArgument, "'{}' cannot go with an XYZ file.", excerpt(word));
            }
            (None, words) => (list(words)?, [0.0; 9]),
        };
        let cell = cell.unwrap_or(lattice.map(|entry| entry * if angstrom > 0.0 { angstrom } else { 1.0 }));
        let atoms = Self { list, is_one: words == ["1"], angstrom, cell };
        atoms.completed(Atoms::unknown(1), 3).map(|_| atoms)
    }

    pub fn fit(&self, n: usize) -> Result<Atoms> {
        let atoms = match &self.list {
            Some(list) if !(self.is_one && n > 3 && n % 3 == 0) => list.choose(n)?,
            _ => Atoms::unknown(all_atoms(n)?),
        };
        self.completed(atoms, n)
    }

    fn completed(&self, mut atoms: Atoms, n: usize) -> Result<Atoms> {
        atoms.angstrom = self.angstrom;
        atoms.cell.as_flattened_mut().copy_from_slice(&self.cell);
        atoms.check(n).map(|()| atoms)
    }
}

/// The words that name atoms, beside what the keywords give.
struct Items<'a> {
    words: Vec<&'a str>,
    angstrom: f64,
    cell: Option<[f64; 9]>,
}

fn take_keywords(text: &str) -> Result<Items<'_>> {
    let separates = |c: char| typed::ends_word(c) || "=:".contains(c);
    let mut items = text.split(separates).map(unbracketed).filter(|item| !item.is_empty()).peekable();
    let unit = |name: &str| {
        let name = name.to_lowercase().replace("ångström", "angstrom");
        UNITS.iter().find(|unit| unit.0 == name.trim_end_matches('s')).map(|unit| unit.1)
    };
    let has_value = text.to_ascii_lowercase().replace(' ', "").contains("angstrom=");
    let (mut words, mut angstrom, mut cell) = (Vec::new(), 0.0, None);
    while let Some(item) = items.next() {
        let precedes_number = items.peek().is_some_and(|next| Value::Text(next).real().is_some());
        match (&item.to_ascii_lowercase()[..], unit(item)) {
            ("angstrom", _) if has_value || precedes_number => {
                [angstrom] = reals("angstrom", "a number", &mut items)?
            }
            ("cell" | "lattice", _) => cell = Some(reals("cell", "nine numbers", &mut items)?),
            ("unit" | "units", _) => {
                let refusal = || refusal!(BadArgument, "'unit' needs one of angstrom, bohr and nm.");
                angstrom = items.next().and_then(unit).ok_or_else(refusal)?;
            }
            (name, Some(unit)) if !["au", "aus"].contains(&name) => angstrom = unit,
            _ => words.push(item),
        }
    }
    Ok(Items { words, angstrom, cell })
}

/// Without the brackets of a list, which unlike those of a formula hold only numbers or close in another word.
fn unbracketed(item: &str) -> &str {
    let (opening, closing) = (['(', '[', '{'], [')', ']', '}']);
    let inner = item.trim_start_matches(opening).trim_end_matches(closing);
    let is_formula =
        item.matches(opening).count() == item.matches(closing).count() && inner.contains(char::is_alphabetic);
    if is_formula { item } else { inner }
}

fn list(words: &[&str]) -> Result<Option<List>> {
    let is_unknown = |word: &&str| word.to_ascii_lowercase().starts_with(UNKNOWN);
    match words {
        [] => Ok(None),
        [word]
            if [UNKNOWN, "on", "true", "yes"].contains(&&word.to_ascii_lowercase()[..]) && *word != "ON" =>
        {
            Ok(None)
        }
        [word, count] if word.eq_ignore_ascii_case(UNKNOWN) && count.parse::<usize>().is_ok() => {
            list(&[&format!("{UNKNOWN}{count}")])
        }
        [_, _, ..] if words.iter().any(is_unknown) => {
            refuse!(BadArgument, "'{UNKNOWN}' stands for all the atoms, so no element may go with it.")
        }
        _ => List::of_words(words).map(Some).map_err(|word| {
            let word = excerpt(word);
            refusal!(
                BadArgument,
                "'{word}' is not an element, a formula, '{UNKNOWN}', a unit, 'cell' or @ and a file."
            )
        }),
    }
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
