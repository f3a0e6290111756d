//! A table of numbers with a line for each point.

use crate::Value;
use crate::error::{Result, refuse};
use crate::typed::{self, File, excerpt};

pub fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c| typed::ends_word(c) || c == '|')
        .map(|word| word.trim_matches(['(', ')', '[', ']']))
        .filter(|it| !it.is_empty())
}

pub struct Table {
    /// For messages.
    pub source: String,
    entries: Vec<f64>,
    pub width: usize,
    /// The last line before the numbers that has a word for each column.
    pub heading: Option<Vec<String>>,
}

impl Table {
    pub fn of_file(file: &File) -> Result<Self> {
        Self::read(&format!("\"{}\"", file.path), &file.text)
    }

    pub fn read(source: &str, text: &str) -> Result<Self> {
        let (mut entries, mut widths, mut headings) = (Vec::new(), Vec::new(), Vec::new());
        for (number, line) in (1..).zip(text.lines()) {
            let data = typed::uncommented(line).trim().trim_end_matches([',', ';']);
            let row: Option<Vec<f64>> = words(data).map(|word| Value::Text(word).real()).collect();
            // In 1,5;2,5 the commas may be decimal points.
            let is_unclear =
                data.replace(' ', "").contains(",,") || data.contains(',') && separates_otherwise(data);
            match row.filter(|_| !is_unclear) {
                Some(row) if !row.is_empty() => {
                    widths.push((number, row.len()));
                    entries.extend(row);
                }
                Some(_) if !entries.is_empty() => {}
                _ if entries.is_empty()
                    && words(data).next().is_none_or(|it| Value::Text(it).real().is_none()) =>
                {
                    headings.extend(names_in(line));
                }
                _ => {
                    return refuse!(
                        BadArgument,
                        "Line {number} of {source}, '{}', is not a plain row of numbers.",
                        excerpt(line)
                    );
                }
            }
        }
        // The number of points may come first.
        let Some(&(_, width)) = widths.last() else {
            return refuse!(BadArgument, "There are no numbers in {source}.");
        };
        let is_numbered = || {
            width > 1
                && entries[width] <= 1.0
                && is_numbering(entries[width..].iter().copied().step_by(width))
        };
        if widths.len() > 2
            && entries[0] == (widths.len() - 1) as f64
            && (widths[0].1 != width || is_numbered())
        {
            entries.drain(..widths.remove(0).1);
        }
        if let Some((number, other)) = widths.iter().find(|&&(_, other)| other != widths[0].1) {
            return refuse!(
                BadArgument,
                "Line {number} of {source} has {other} numbers, and the first has {}.",
                widths[0].1
            );
        }
        Ok(Self {
            source: source.into(),
            entries,
            width,
            heading: headings.into_iter().rfind(|names| names.len() == width),
        })
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.width)
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.rows().map(move |row| row[index])
    }

    /// One number for each point, which may follow the point's own number.
    pub fn into_list(self) -> Result<Vec<f64>> {
        match self.width {
            width if width == 1 || width == self.entries.len() => Ok(self.entries),
            2 if is_numbering(self.column(0)) => Ok(self.column(1).collect()),
            width => refuse!(
                BadArgument,
                "{} has {width} columns, and should have one volume for each point.",
                self.source
            ),
        }
    }

    /// Gives a list with no columns so many.
    pub fn fold(&mut self, width: Option<usize>) -> Result<()> {
        if self.width == 1 || self.width == self.entries.len() {
            self.width = width.unwrap_or(self.width).max(1);
        }
        match (self.entries.len(), self.width) {
            (count, width) if count % width == 0 => Ok(()),
            (count, width) => {
                refuse!(BadArgument, "The {count} numbers of {} are not {width} for each point.", self.source)
            }
        }
    }
}

/// Whole numbers that rise, as the points' own numbers do.
pub fn is_numbering(values: impl Iterator<Item = f64>) -> bool {
    let mut last = -1.0;
    values.into_iter().all(|value| value.fract() == 0.0 && std::mem::replace(&mut last, value) < value)
}

/// Whether two numbers of a `line` have no comma between them.
fn separates_otherwise(line: &str) -> bool {
    line.split(',').any(|field| words(field).count() > 1)
}

/// The words of a line that has no number, without the units in brackets.
fn names_in(line: &str) -> Option<Vec<String>> {
    let outside_brackets =
        line.split(['(', '[']).map(|part| part.split_once([')', ']']).map_or(part, |it| it.1));
    let line = outside_brackets.collect::<Vec<_>>().join(" ").to_ascii_lowercase();
    let names: Vec<String> = words(line.trim_start_matches(['#', '!', '%', ' '])).map(String::from).collect();
    names.iter().all(|name| Value::Text(name).real().is_none()).then_some(names)
}
