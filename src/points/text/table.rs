//! A table of numbers with a line for each point, and what its columns are.

use crate::Value;
use crate::error::{Result, refuse};
use crate::typed::{self, File, excerpt};
use std::ops::RangeInclusive;

/// Positive numbers that add up to such a share of the box around the points are their volumes.
const SURELY_VOLUMES: RangeInclusive<f64> = 0.25..=1.3;

/// Beyond such a share they are coordinates, if they also vary by at least the second share of the box's longest side.
const PERHAPS_VOLUMES: RangeInclusive<f64> = 0.01..=3.0;
const LEAST_SIDE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Coordinate(usize),
    Volume,
    Other,
}

impl Column {
    /// A unit in brackets may follow the name.
    pub fn named(name: &str) -> Self {
        match name.split(['(', '[']).next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "x" | "x1" | "points:0" => Self::Coordinate(0),
            "y" | "x2" | "points:1" => Self::Coordinate(1),
            "z" | "x3" | "points:2" => Self::Coordinate(2),
            "volume" | "volumes" | "vol" | "area" | "areas" | "length" | "mass" | "weight" => Self::Volume,
            _ => Self::Other,
        }
    }

    fn is_coordinate(self) -> bool {
        matches!(self, Self::Coordinate(_))
    }
}

pub fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c| typed::ends_word(c) || c == '|')
        .map(|word| word.trim_matches(['(', ')', '[', ']']))
        .filter(|it| !it.is_empty())
}

pub struct Table {
    /// For messages.
    source: String,
    entries: Vec<f64>,
    width: usize,
    /// The last line before the numbers that names a coordinate.
    heading: Option<Vec<Column>>,
}

impl Table {
    pub fn of_file(file: &File) -> Result<Self> {
        Self::read(&format!("\"{}\"", file.path), &file.text)
    }

    pub fn read(source: &str, text: &str) -> Result<Self> {
        let (mut entries, mut widths, mut heading) = (Vec::new(), Vec::new(), None);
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
                    let names = words(line.trim_start_matches(['#', '!', '%', ' ']))
                        .map(Column::named)
                        .collect::<Vec<_>>();
                    heading = names.iter().any(|name| name.is_coordinate()).then_some(names).or(heading);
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
        if widths.len() > 2
            && entries[0] == (widths.len() - 1) as f64
            && (widths[0].1 != width
                || width > 1
                    && entries[widths[0].1] <= 1.0
                    && counts_up(entries[width..].iter().step_by(width).copied()))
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
            heading: heading.filter(|names| names.len() == width),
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
            2 if counts_up(self.column(0)) => Ok(self.column(1).collect()),
            width => refuse!(
                BadArgument,
                "{} has {width} columns, and should have one volume for each point.",
                self.source
            ),
        }
    }

    /// What each column is, by the `names` that are given, by the heading, or by the numbers. A list with no columns
    /// gets as many as the names or the `dimension` say.
    pub fn identify(
        &mut self,
        names: Option<Vec<Column>>,
        dimension: Option<usize>,
        may_have_volumes: bool,
    ) -> Result<Vec<Column>> {
        if self.width == 1 || self.width == self.entries.len() {
            self.width = names.as_ref().map(Vec::len).or(dimension).unwrap_or(self.width).max(1);
        }
        let (source, width) = (&self.source, self.width);
        if self.entries.len() % width != 0 {
            return refuse!(
                BadArgument,
                "The {} numbers of {source} are not {width} for each point.",
                self.entries.len()
            );
        }
        let columns = match names.or(self.heading.clone()) {
            Some(names) => names,
            None => self.guess(dimension, may_have_volumes)?,
        };
        let count = |kind: Column| columns.iter().filter(|&&column| column == kind).count();
        let axes = columns.iter().filter(|column| column.is_coordinate()).count();
        let is_repeated = columns.iter().any(|&column| column != Column::Other && count(column) > 1);
        match () {
            () if columns.len() != width => {
                refuse!(BadArgument, "{} columns are named, and {source} has {width}.", columns.len())
            }
            () if axes == 0 || is_repeated || dimension.is_some_and(|given| given != axes) => {
                refuse!(
                    BadArgument,
                    "The columns of {source} must name each coordinate once, as in columns=x,y,volume."
                )
            }
            () => Ok(columns),
        }
    }

    fn guess(&self, dimension: Option<usize>, may_have_volumes: bool) -> Result<Vec<Column>> {
        // The points' own numbers may come first, and then a tag that is the same for all, as in Elmer's mesh.nodes.
        let is_numbered = self.width > dimension.unwrap_or(1) && counts_up(self.column(0));
        let is_tagged = is_numbered && self.width == 5 && self.column(1).all(|tag| tag == -1.0);
        let first = usize::from(is_numbered) + usize::from(is_tagged);
        let has_volumes = match (self.width - first, dimension) {
            _ if is_numbered && self.width == 2 => None,
            (left, Some(dimension)) => (left <= dimension + usize::from(may_have_volumes)
                && left >= dimension)
                .then_some(left > dimension),
            (1, _) => Some(false),
            (2 | 3, _) if !may_have_volumes => Some(false),
            (2 | 3, _) => self.ends_with_volumes(first),
            (left, _) => (left == 4 && may_have_volumes).then_some(true),
        };
        let Some(has_volumes) = has_volumes else {
            return refuse!(
                BadArgument,
                "It is not clear what the {} columns of {} are; name them, as in columns=x,y,z or columns=id,x,y,volume.",
                self.width,
                self.source
            );
        };
        let column = |index: usize| match index.checked_sub(first) {
            _ if has_volumes && index == self.width - 1 => Column::Volume,
            axis => axis.map_or(Column::Other, Column::Coordinate),
        };
        Ok((0..self.width).map(column).collect())
    }

    /// Whether the last column is the volumes of the coordinates from the `first` on, if that can be told.
    fn ends_with_volumes(&self, first: usize) -> Option<bool> {
        let side = |index: usize| {
            self.column(index).fold(f64::MIN, f64::max) - self.column(index).fold(f64::MAX, f64::min)
        };
        let (last, sides) = (self.width - 1, (first..self.width - 1).map(side));
        let share = self.column(last).sum::<f64>() / sides.clone().product::<f64>();
        let is_flat = side(last) < LEAST_SIDE * sides.fold(0.0, f64::max);
        match () {
            () if self.column(last).any(|value| value <= 0.0) => Some(false),
            () if SURELY_VOLUMES.contains(&share) => Some(true),
            () => (!PERHAPS_VOLUMES.contains(&share) && !is_flat).then_some(false),
        }
    }
}

/// From 0 or from 1.
fn counts_up(values: impl Iterator<Item = f64>) -> bool {
    let mut excesses = values.zip(0_u32..).map(|(value, i)| value - f64::from(i));
    excesses
        .next()
        .is_some_and(|first| (first == 0.0 || first == 1.0) && excesses.all(|excess| excess == first))
}

/// Whether two numbers of a `line` have no comma between them.
fn separates_otherwise(line: &str) -> bool {
    line.split(',').any(|field| words(field).count() > 1)
}
