//! Points as a person gives them: a table with a line for each, as in `@nodes.txt`, `@xy.csv volumes=@areas.txt`, or
//! `@mesh.nodes columns=id,-,x,y,z components=3`.

mod columns;
mod table;
#[cfg(test)]
mod tests;

use super::Points;
use crate::Value;
use crate::error::{Result, refusal, refuse};
use crate::field::Layout;
use crate::typed::{self, QUOTES};
use columns::Column;
use table::Table;

/// What the text says, whatever the number of variables.
pub struct TypedPoints {
    dimension: usize,
    coordinates: Vec<f64>,
    volumes: Option<Vec<f64>>,
    layout: Layout,
    fields: Option<usize>,
}

#[derive(Default)]
struct Keywords {
    dimension: Option<usize>,
    fields: Option<usize>,
    components: Option<usize>,
    others: Option<usize>,
    columns: Option<Vec<Column>>,
    /// All that is no keyword.
    rest: String,
}

impl Keywords {
    fn read(text: &str) -> Result<Self> {
        let (text, mut keywords) = (text.replace(QUOTES, " ").to_ascii_lowercase(), Self::default());
        let mut rest = &text[..];
        while let Some((before, after)) = rest.split_once('=') {
            let before = before.trim_end();
            let (numbers, key) = before.split_at(before.trim_end_matches(char::is_alphabetic).len());
            keywords.rest += numbers;
            // A value goes on to the next keyword, if it is a list.
            let next = after
                .split_once('=')
                .map_or(after, |(it, _)| it.trim_end().trim_end_matches(char::is_alphabetic));
            let word = after.len() - after.trim_start().trim_start_matches(|c| !typed::ends_word(c)).len();
            let value;
            (value, rest) = after.split_at(match key {
                "columns" => next.len(),
                "volumes" => 0,
                _ => word,
            });
            keywords.take(key, value.trim())?;
        }
        keywords.rest += rest;
        Ok(keywords)
    }

    fn take(&mut self, key: &str, value: &str) -> Result<()> {
        let (place, range) = match key {
            "dimension" | "dim" => (&mut self.dimension, 1..=3),
            "fields" => (&mut self.fields, 1..=i64::MAX),
            "components" => (&mut self.components, 1..=i64::MAX),
            "others" => (&mut self.others, 0..=i64::MAX),
            "columns" => {
                let unknown =
                    |name| refusal!(BadArgument, "The column '{name}' is none of x, y, z, volume, id and -.");
                let names = table::words(value).map(|name| Column::named(name).ok_or_else(|| unknown(name)));
                self.columns = Some(names.collect::<Result<_>>()?);
                return Ok(());
            }
            // Its file is the last.
            "volumes" => return Ok(()),
            _ => {
                return refuse!(
                    BadArgument,
                    "'{key}' is none of columns, dimension, volumes, fields, components and others."
                );
            }
        };
        match Value::Text(value).int().filter(|number| range.contains(number) && place.is_none()) {
            Some(number) => *place = Some(number as usize),
            None => {
                return refuse!(
                    BadArgument,
                    "'{key}={value}' is repeated, or is no whole number that {key} can be."
                );
            }
        }
        Ok(())
    }
}

impl TypedPoints {
    pub fn read(text: &str) -> Result<Self> {
        let (words, mut files) = typed::take_files(text)?;
        let keywords = Keywords::read(&words)?;
        if text.split('@').next().is_some_and(|start| start.to_ascii_lowercase().contains("volumes")) {
            files.reverse();
        }
        let (mut table, volumes) = match (&files[..], table::words(&keywords.rest).next()) {
            ([], _) => (Table::read("the text", &keywords.rest.replace(';', "\n"))?, None),
            ([file], None) => (Table::of_file(file)?, None),
            ([file, volumes], None) => (Table::of_file(file)?, Some(Table::of_file(volumes)?.into_list()?)),
            ([_] | [_, _], Some(word)) => {
                return refuse!(BadArgument, "'{word}' is neither a file nor a keyword.");
            }
            _ => {
                return refuse!(
                    BadArgument,
                    "There may be a file of points and one of volumes, but no more."
                );
            }
        };
        table.fold(keywords.columns.as_ref().map(Vec::len).or(keywords.dimension))?;
        let columns = columns::identify(&table, keywords.columns, keywords.dimension, volumes.is_none())?;
        let axes =
            (0..3).filter_map(|axis| columns.iter().position(|&column| column == Column::Coordinate(axis)));
        let axes: Vec<usize> = axes.collect();
        let in_table = columns.iter().position(|&column| column == Column::Volume);
        let points = Self {
            dimension: axes.len(),
            coordinates: table.rows().flat_map(|row| axes.iter().map(|&axis| row[axis])).collect(),
            volumes: volumes.or_else(|| Some(table.column(in_table?).collect())),
            layout: Layout::new(keywords.components.unwrap_or(1), keywords.others.unwrap_or(0))?,
            fields: keywords.fields,
        };
        let count = table.rows().count();
        Points::new(points.dimension, &points.coordinates, points.volumes.as_deref(), Layout::PLAIN, count)
            .map(|_| points)
    }

    pub fn fit(&self, n: usize) -> Result<Points> {
        let points = Points::new(self.dimension, &self.coordinates, self.volumes.as_deref(), self.layout, n)?;
        let fields = (n - self.layout.others) / points.count();
        match self.fields.filter(|&given| given != fields) {
            Some(given) => refuse!(
                BadArgument,
                "n = {n} makes {fields}, and not {given}, fields at {} points.",
                points.count()
            ),
            None => Ok(points),
        }
    }
}
