//! What the columns of a table of points are: by their names, or by their numbers where those leave no doubt.

use super::table::{Table, is_numbering};
use crate::error::{Result, refuse};
use std::collections::HashSet;
use std::ops::RangeInclusive;

/// The shares of the box around the points that their volumes could add up to, and that they would.
const POSSIBLE_SHARES: RangeInclusive<f64> = 0.01..=3.0;
const USUAL_SHARES: RangeInclusive<f64> = 0.25..=1.3;

/// The same for the range of a further coordinate, over the longest side of that box.
const POSSIBLE_SIDES: RangeInclusive<f64> = 1e-3..=f64::INFINITY;
const USUAL_SIDES: RangeInclusive<f64> = 0.01..=10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Coordinate(usize),
    Volume,
    Other,
}

impl Column {
    /// None for a name that might be a coordinate's. It is in lower case.
    pub fn named(name: &str) -> Option<Self> {
        let is_size = ["volume", "volumes", "vol", "area", "areas"].iter().any(|size| name.ends_with(size));
        match name {
            "x" | "points:0" => Some(Self::Coordinate(0)),
            "y" | "points:1" => Some(Self::Coordinate(1)),
            "z" | "points:2" => Some(Self::Coordinate(2)),
            "length" | "mass" | "weight" => Some(Self::Volume),
            "id" | "node" | "index" | "tag" | "marker" | "material" | "-" => Some(Self::Other),
            _ => is_size.then_some(Self::Volume),
        }
    }

    fn is_coordinate(&self) -> bool {
        matches!(self, Self::Coordinate(_))
    }
}

/// By the `names` that are given, by the heading, or by the numbers.
pub fn identify(
    table: &Table,
    names: Option<Vec<Column>>,
    dimension: Option<usize>,
    may_have_volumes: bool,
) -> Result<Vec<Column>> {
    let Table { source, width, .. } = table;
    let in_heading: Vec<_> = table.heading.iter().flatten().map(|name| Column::named(name)).collect();
    let columns = match names {
        None if in_heading.iter().any(Option::is_some) => by_heading(&in_heading, dimension),
        None => by_numbers(table, dimension, may_have_volumes),
        names => names,
    };
    let Some(columns) = columns else {
        return refuse!(
            BadArgument,
            "It is not clear what the {width} columns of {source} are; name them, as in columns=x,y,z or columns=id,x,y,volume."
        );
    };
    let axes = columns.iter().filter(|column| column.is_coordinate()).count();
    let is_repeated =
        |column: &Column| *column != Column::Other && columns.iter().filter(|it| *it == column).count() > 1;
    match () {
        () if columns.len() != *width => {
            refuse!(BadArgument, "{} columns are named, and {source} has {width}.", columns.len())
        }
        () if axes == 0
            || columns.iter().any(is_repeated)
            || dimension.is_some_and(|given| given != axes) =>
        {
            refuse!(
                BadArgument,
                "The columns of {source} must name each coordinate once, as in columns=x,y,volume."
            )
        }
        () => Ok(columns),
    }
}

/// A name that is not known may be ignored only if no coordinate can be missing.
fn by_heading(names: &[Option<Column>], dimension: Option<usize>) -> Option<Vec<Column>> {
    let has_all_axes =
        names.iter().flatten().filter(|name| name.is_coordinate()).count() == dimension.unwrap_or(3);
    names.iter().map(|name| name.or(has_all_axes.then_some(Column::Other))).collect()
}

fn by_numbers(table: &Table, dimension: Option<usize>, may_have_volumes: bool) -> Option<Vec<Column>> {
    let (width, is_whole) =
        (table.width, |index: usize| table.column(index).all(|value| value.fract() == 0.0));
    // The points' own numbers may come first, and then a tag that is the same for all, as in Elmer's mesh.nodes.
    let is_numbered = width > dimension.unwrap_or(1) && is_numbering(table.column(0));
    let is_tagged = is_numbered && width == 5 && table.column(1).all(|tag| tag == -1.0);
    let first = usize::from(is_numbered) + usize::from(is_tagged);
    // Beside fractions, whole numbers may be numbers in another order, or markers.
    let may_be_numbers = !is_numbered && is_whole(0) && are_distinct(table, 0..1);
    let may_be_markers = is_whole(width - 1) && table.column(width - 1).any(|value| value != 0.0);
    let has_volumes = match (width - first, dimension) {
        (left, Some(dimension)) if left == dimension => false,
        _ if is_numbered && width == 2 => return None,
        _ if (may_be_numbers || may_be_markers) && !(first..width).all(is_whole) => return None,
        (left, Some(dimension)) => (left == dimension + 1 && may_have_volumes).then_some(true)?,
        (1, _) => false,
        (2 | 3, _) => may_have_volumes && ends_with_volumes(table, first)?,
        (left, _) => (left == 4 && may_have_volumes).then_some(true)?,
    };
    let column = |index: usize| match index.checked_sub(first) {
        _ if has_volumes && index == width - 1 => Column::Volume,
        axis => axis.map_or(Column::Other, Column::Coordinate),
    };
    Some((0..width).map(column).collect())
}

fn are_distinct(table: &Table, columns: std::ops::Range<usize>) -> bool {
    let mut seen = HashSet::new();
    table.rows().all(|row| seen.insert(bytemuck::cast_slice::<f64, u64>(&row[columns.clone()])))
}

/// Whether the last column is the volumes of the coordinates from the `first` on, or one more of them.
fn ends_with_volumes(table: &Table, first: usize) -> Option<bool> {
    let side = |index: usize| {
        table.column(index).fold(f64::MIN, f64::max) - table.column(index).fold(f64::MAX, f64::min)
    };
    let (last, sides) = (table.width - 1, (first..table.width - 1).map(side));
    let share = table.column(last).sum::<f64>() / sides.clone().product::<f64>();
    let last_side = side(last) / sides.fold(0.0, f64::max);
    match () {
        () if table.column(last).any(|value| value <= 0.0) => Some(false),
        () if !POSSIBLE_SHARES.contains(&share) => POSSIBLE_SIDES.contains(&last_side).then_some(false),
        () if !USUAL_SHARES.contains(&share) || USUAL_SIDES.contains(&last_side) => None,
        () => are_distinct(table, first..last).then_some(true),
    }
}
