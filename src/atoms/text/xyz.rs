//! The elements and the lattice of an XYZ file, plain or extended. The positions are the program's, and are not read.

use super::list::List;
use crate::Value;
use crate::error::{Result, refusal, refuse};
use crate::typed::{self, excerpt};

pub struct Xyz {
    pub list: List,
    /// In angstrom, with zeros for a vector that is not periodic.
    pub lattice: [f64; 9],
}

fn fields(line: &str) -> impl Iterator<Item = &str> {
    line.split(typed::ends_word).filter(|it| !it.is_empty())
}

fn is_number(field: &str) -> bool {
    Value::Text(field).real().is_some()
}

/// Whether it has a name and three coordinates.
fn is_atom(line: &str) -> bool {
    fields(line).count() > 3 && fields(line).filter(|field| is_number(field)).count() >= 3
}

/// Whether some line is an atom with its position, as none is in a typed list.
pub fn is_xyz(text: &str) -> bool {
    let has_keyword = |text: &str| {
        ["cell", "lattice", "angstrom"].iter().any(|key| text.to_ascii_lowercase().contains(key))
    };
    let is_coordinate = |field: &str| is_number(field) && !field.parse().is_ok_and(|number: u32| number > 0);
    // Without a name, it could be a line of a typed cell.
    let may_have_cell = has_keyword(text);
    text.lines().any(|line| {
        let is_named = fields(line).take(2).any(|field| !is_number(field));
        is_atom(line) && !has_keyword(line) && (is_named || !may_have_cell) && fields(line).any(is_coordinate)
    })
}

/// Reads the first frame.
pub fn read(text: &str) -> Result<Xyz> {
    let lines: Vec<&str> = text.lines().collect();
    let count_in = |line: &str| fields(line).next()?.parse::<usize>().ok().filter(|_| !is_atom(line));
    // Only titles may come before the count, and a file without one is all atoms.
    let head = lines
        .iter()
        .take_while(|line| !is_atom(typed::uncommented(line)))
        .position(|it| count_in(it).is_some());
    let (count, body) = head.map_or((None, &lines[..]), |head| (count_in(lines[head]), &lines[head + 1..]));
    let filled =
        |lines: &[&'_ str]| lines.iter().filter(|it| !typed::uncommented(it).trim().is_empty()).count();
    let start = body.iter().position(|line| !line.trim().is_empty()).unwrap_or(0);
    let rest = body.get(start + 1..).unwrap_or_default();
    let frame = rest.iter().position(|line| count_in(line).is_some()).map_or(rest, |end| &rest[..end]);
    // The line of comment may be blank or missing, or look like an atom.
    let has_comment = body.get(start).is_some_and(|line| !is_atom(line) || line.contains('='))
        || (start == 0 && count.is_some_and(|count| filled(frame) >= count));
    let (comment, rows) = if has_comment { (body[start], rest) } else { ("", &body[start..]) };

    let column = species_column(comment);
    let mut labels = Vec::new();
    let rows = rows.iter().map(|row| typed::uncommented(row)).filter(|row| fields(row).next().is_some());
    for row in rows.take(count.unwrap_or(usize::MAX)) {
        let words: Vec<&str> = fields(row).collect();
        // Tinker numbers its rows.
        let column = column.unwrap_or_else(|| usize::from(words.get(1).is_some_and(|it| !is_number(it))));
        let label = words.get(column).filter(|_| is_atom(row)).ok_or_else(|| {
            let (atom, row) = (labels.len() + 1, excerpt(row));
            refusal!(
                BadArgument,
                "The line of atom {atom}, '{row}', is not an element and three coordinates."
            )
        });
        labels.push(*label?);
    }
    if let Some(count) = count.filter(|&count| count != labels.len()) {
        return refuse!(BadArgument, "It announces {count} atoms, and has {}.", labels.len());
    }
    let list = List::of_labels(&labels)
        .map_err(|it| refusal!(BadArgument, "'{}' is not an element.", excerpt(it)))?;
    Ok(Xyz { list, lattice: lattice(comment)? })
}

/// The words after `key=` in the line of comment.
fn after<'a>(comment: &'a str, key: &str) -> Option<impl Iterator<Item = &'a str>> {
    let lower = comment.to_ascii_lowercase();
    let value = |(at, _)| {
        let begins_word = !comment[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
        comment[at + key.len()..].trim_start().strip_prefix('=').filter(|_| begins_word)
    };
    let words =
        fields(lower.match_indices(key).find_map(value)?).flat_map(|it| it.split(['[', ']', '{', '}']));
    Some(words.filter(|word| !word.is_empty()))
}

/// By `Properties=pos:R:3:species:S:1`.
fn species_column(comment: &str) -> Option<usize> {
    let parts: Vec<&str> = after(comment, "properties")?.next()?.split(':').collect();
    let place =
        |name: &str| parts.chunks_exact(3).position(|property| property[0].eq_ignore_ascii_case(name));
    let earlier = parts.chunks_exact(3).take(place("species").or_else(|| place("z"))?);
    earlier.map(|property| property[2].parse::<u16>().ok().map(usize::from)).sum()
}

fn lattice(comment: &str) -> Result<[f64; 9]> {
    let Some(words) = after(comment, "lattice") else { return Ok([0.0; 9]) };
    let entries: Vec<f64> = words.map_while(|word| Value::Text(word).real()).collect();
    let Ok(mut lattice) = <[f64; 9]>::try_from(&entries[..]) else {
        return refuse!(BadArgument, "Lattice= needs nine numbers, and has {}.", entries.len());
    };
    let flag = |word: &str| match &word.trim_matches('.').to_ascii_lowercase()[..] {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    let flags = after(comment, "pbc").map_or(vec![true], |words| words.map_while(flag).collect());
    if ![1, 3].contains(&flags.len()) {
        return refuse!(BadArgument, "pbc= needs three of T and F, and has {}.", flags.len());
    }
    lattice
        .chunks_mut(3)
        .zip(flags.iter().cycle())
        .filter(|(_, wraps)| !**wraps)
        .for_each(|(it, _)| it.fill(0.0));
    Ok(lattice)
}
