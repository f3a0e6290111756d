//! A grid as a person types it: `90x40`, `(90, 40)`, `nx=90 ny=40 fields=2`, `90x40x15 @wet.txt`.

mod cell_file;
#[cfg(test)]
mod tests;

use super::{Grid, MAX_RANK};
use crate::Value;
use crate::error::{Error, Result, refusal, refuse};
use crate::typed::{self, QUOTES, excerpt};
use cell_file::{CellFile, Form};

/// What an extent may be called, by its axis.
const EXTENT_NAMES: [[&str; 3]; MAX_RANK] =
    [["nx", "ni", "n1"], ["ny", "nj", "n2"], ["nz", "nk", "n3"], ["nt", "nl", "n4"]];

/// What the text says, whatever the number of variables.
#[derive(Default)]
pub struct TypedGrid {
    extents: Vec<usize>,
    fields: Option<usize>,
    components: Option<usize>,
    others: Option<usize>,
    /// The number of the first cell in a list.
    first: Option<usize>,
    form: Option<Form>,
    files: Vec<CellFile>,
}

impl TypedGrid {
    pub fn read(text: &str) -> Result<Self> {
        let (mut words, files) = typed::take_files(text)?;
        let mut grid = Self::default();
        for file in files {
            // A file may begin with the description, or be nothing else.
            let mut lines = file.text.lines().map(typed::uncommented).filter(|line| !line.trim().is_empty());
            let (head, is_all) = (lines.next().unwrap_or_default(), lines.next().is_none());
            let has_extents = Self::default().take_words(&words).is_ok_and(|it| !it.extents.is_empty());
            let describes =
                Self::default().take_words(head).is_ok_and(|it| (1..=MAX_RANK).contains(&it.extents.len()))
                    && (head.contains(['x', 'X', '×', '=']) || (is_all && !has_extents));
            let body = if describes { file.text.split_once(head).unwrap_or_default().1 } else { &file.text };
            if describes && !has_extents {
                words = format!("{head} {words}");
            }
            if !(describes && is_all) {
                grid.files.push(CellFile::read(&file.path, body)?);
            }
        }
        let mut grid = grid.take_words(&words)?;
        if grid.extents.is_empty() {
            grid.extents = grid.files.first().map_or_else(|| Err(unreadable(text)), CellFile::shape)?;
        }
        if grid.files.is_empty() && (grid.form.is_some() || grid.first.is_some()) {
            return refuse!(BadArgument, "mask=, cells= and first= go with a file, as in 90x40 mask=@path.");
        }
        Grid::new(&grid.extents, 0).map(|_| grid)
    }

    fn take_words(mut self, text: &str) -> Result<Self> {
        let blanked = text.replace(|c: char| "()[]{}/".contains(c) || QUOTES.contains(&c), " ");
        let spaced = blanked.to_ascii_lowercase().replace(['=', ':'], " = ").replace([',', ';'], " , ");
        let (words, mut named, mut plain) =
            (spaced.split_whitespace().collect::<Vec<_>>(), [None; MAX_RANK], String::new());
        let mut rest = &words[..];
        loop {
            rest = match rest {
                [] => break,
                [form @ ("mask" | "cells"), "=", rest @ ..] => {
                    self.form = Some(if *form == "mask" { Form::Mask } else { Form::List });
                    rest
                }
                [key, "=", value, rest @ ..] => {
                    let axis = EXTENT_NAMES.iter().position(|names| names.contains(key));
                    let (place, least, most) = match (*key, axis) {
                        (_, Some(axis)) => (&mut named[axis], 1, i64::MAX),
                        ("fields", _) => (&mut self.fields, 1, i64::MAX),
                        ("components", _) => (&mut self.components, 1, i64::MAX),
                        ("others", _) => (&mut self.others, 0, i64::MAX),
                        ("first", _) => (&mut self.first, 0, 1),
                        _ => {
                            return refuse!(
                                BadArgument,
                                "'{key}' is none of nx, ny, nz, nt, fields, components, others, first, mask and cells."
                            );
                        }
                    };
                    let number = Value::Text(value).int().filter(|number| (least..=most).contains(number));
                    if number.is_none() || place.is_some() {
                        return refuse!(
                            BadArgument,
                            "'{key}={value}' is repeated, or is no whole number that {key} can be."
                        );
                    }
                    *place = number.map(|number| number as usize);
                    rest
                }
                [word, rest @ ..] => {
                    plain.extend([*word, " "]);
                    rest
                }
            };
        }
        self.extents = named.into_iter().flatten().collect();
        let plain = plain.trim_matches([' ', ',']);
        if !plain.is_empty() {
            self.extents =
                extents(plain).filter(|_| self.extents.is_empty()).ok_or_else(|| unreadable(text))?;
        }
        Ok(self)
    }

    pub fn fit(&self, n: usize) -> Result<Grid> {
        if self.components.is_some() || self.others.is_some() {
            return self.fit_layout(n);
        }
        let grid = Grid::new(&self.extents, 0)?;
        let cells = (!self.files.is_empty()).then(|| self.cells(&grid, n)).transpose()?;
        let size = cells.as_ref().map_or(grid.size(), |(cells, _)| cells.len());
        if n.checked_rem(size) != Some(0) {
            return grid.does_not_divide(size, n);
        }
        let (cells, boxes) = cells.unwrap_or((Vec::new(), 1));
        let (repeats, fields) = (n / size, n / size * boxes);
        if let Some(given) = self.fields.filter(|&given| given != fields) {
            return refuse!(
                BadArgument,
                "n = {n} makes {fields} fields on the grid {grid}, and not {given}."
            );
        }
        if cells.is_empty() {
            return Ok(grid);
        }
        let stacked: Vec<usize> =
            self.extents.iter().copied().chain((fields > 1).then_some(fields)).collect();
        let cell = |variable: usize| (cells[variable % size] + variable / size * boxes * grid.size()) as i128;
        Grid::new(&stacked, 0)?.with_cells((0..repeats * size).map(cell))
    }

    fn fit_layout(&self, n: usize) -> Result<Grid> {
        if !self.files.is_empty() {
            return refuse!(BadArgument, "components= and others= cannot go with a mask or a list of cells.");
        }
        let grid =
            Grid::with_layout(&self.extents, self.components.unwrap_or(1), self.others.unwrap_or(0), n)?;
        match n.checked_sub(grid.others()).map(|length| length / grid.size()) {
            Some(fields)
                if fields > 0
                    && fields * grid.size() + grid.others() == n
                    && self.fields.is_none_or(|given| given == fields) =>
            {
                Ok(grid)
            }
            _ => refuse!(
                BadArgument,
                "n = {n} does not make whole fields on the grid {grid}, or not so many as are given."
            ),
        }
    }

    /// Those of all the files, whose boxes follow each other; and the number of boxes. A mask marks the cells that have
    /// no variables, if only so it fits `n`.
    fn cells(&self, grid: &Grid, n: usize) -> Result<(Vec<usize>, usize)> {
        let gather = |is_inverse: bool| {
            self.files.iter().try_fold((Vec::new(), 0), |(mut all, boxes), file| {
                let (cells, more) = file.cells(grid, self.form, self.first, is_inverse)?;
                all.extend(cells.into_iter().map(|cell| cell + boxes * grid.size()));
                Ok((all, boxes + more))
            })
        };
        let direct = gather(false)?;
        if n.checked_rem(direct.0.len()) == Some(0) {
            return Ok(direct);
        }
        Ok(gather(true).ok().filter(|inverse| inverse.0.len() == n).unwrap_or(direct))
    }
}

fn unreadable(text: &str) -> Error {
    refusal!(BadArgument, "\"{}\" is not a list of extents, such as 90x40.", excerpt(text))
}

fn extents(text: &str) -> Option<Vec<usize>> {
    let items = text.split(['x', '×', '*', ',']).map(|item| {
        let words: Option<Vec<usize>> = item.split_whitespace().map(|word| word.parse().ok()).collect();
        words.filter(|words| !words.is_empty())
    });
    Some(items.collect::<Option<Vec<_>>>()?.concat())
}
