//! A grid as a person types it: `90x40`, `(90, 40)`, `nx=90 ny=40 fields=2`, `90x40x15 @wet.txt`.

mod cell_file;
#[cfg(test)]
mod tests;

use super::{Grid, MAX_RANK};
use crate::error::{Error, Result, refusal, refuse};
use crate::typed::{self, QUOTES, excerpt};
use crate::{Value, heap};
use cell_file::{CellFile, Form, Reading};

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
    /// 0 if the zeros of a mask mark the cells that have variables, and 1 if its other entries do.
    active: Option<usize>,
    form: Option<Form>,
    files: Vec<CellFile>,
}

impl TypedGrid {
    pub fn read(text: &str) -> Result<Self> {
        let (mut words, files) = typed::take_files(text)?;
        let mut grid = Self::default();
        for file in files {
            // A file may begin with the description, or be nothing else.
            let lines = (1..).zip(file.text.lines().map(typed::uncommented));
            let mut lines = lines.filter(|(_, line)| !line.trim().is_empty());
            let ((number, head), is_all) = (lines.next().unwrap_or_default(), lines.next().is_none());
            let has_extents = Self::default().take_words(&words).is_ok_and(|it| !it.extents.is_empty());
            let describes =
                Self::default().take_words(head).is_ok_and(|it| (1..=MAX_RANK).contains(&it.extents.len()))
                    && (head.contains(['x', 'X', '×', '=']) || (is_all && !has_extents));
            if describes && !has_extents {
                words = format!("{head} {words}");
            }
            if !(describes && is_all) {
                grid.files.push(CellFile::read(&file.path, &file.text, if describes { number } else { 0 })?);
            }
        }
        let mut grid = grid.take_words(&words)?;
        if grid.extents.is_empty() {
            grid.extents = grid.files.first().map_or_else(|| Err(unreadable(text)), CellFile::shape)?;
        }
        if grid.files.is_empty() && (grid.form.is_some() || grid.first.is_some()) {
            return refuse!(BadArgument, "mask=, cells= and first= go with a file, as in 90x40 mask=@path.");
        }
        if grid.active.is_some() && !grid.has_mask() {
            return refuse!(BadArgument, "active= goes with a mask, as in 90x40 mask=@path active=1.");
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
                        ("active", _) => (&mut self.active, 0, 1),
                        _ => {
                            return refuse!(
                                BadArgument,
                                "'{key}' is none of nx, ny, nz, nt, fields, components, others, first, active, mask and cells."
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
        if self.files.is_empty() {
            return self.fields(&grid, [grid.size(), 1], n).map(|_| grid);
        }
        let reading = self.reading(&grid, n)?;
        let [size, boxes] = self.count(&grid, reading)?;
        let fields = self.fields(&grid, [size, boxes], n)?;
        let stacked: Vec<usize> =
            self.extents.iter().copied().chain((fields > 1).then_some(fields)).collect();
        let stacked = Grid::new(&stacked, 0)?;
        // The grid keeps a copy of the cells, and sorts another.
        heap::require_room(n.saturating_mul(3 * size_of::<usize>()))?;
        let (mut cells, mut origin) = (Vec::with_capacity(size), 0);
        for file in &self.files {
            file.write(&grid, reading, origin, &mut cells)?;
            origin += file.count(&grid, reading)?[1] * grid.size();
        }
        stacked.with_cells((0..n).map(|variable| (cells[variable % size] + variable / size * origin) as i128))
    }

    /// Their number, if the `n` variables repeat so many cells, which lie in so many boxes.
    fn fields(&self, grid: &Grid, [cells, boxes]: [usize; 2], n: usize) -> Result<usize> {
        if n.checked_rem(cells) != Some(0) || (n == 0 && !self.files.is_empty()) {
            return grid.does_not_divide(cells, n).map(|_| 0);
        }
        let fields = (n / cells).saturating_mul(boxes);
        match self.fields.filter(|&given| given != fields) {
            Some(given) => {
                refuse!(BadArgument, "n = {n} makes {fields} fields on the grid {grid}, and not {given}.")
            }
            None => Ok(fields),
        }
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

    fn has_mask(&self) -> bool {
        self.files.iter().any(|file| file.is_mask(self.form))
    }

    /// The cells of all the files, and their boxes, which follow each other.
    fn count(&self, grid: &Grid, reading: Reading) -> Result<[usize; 2]> {
        self.files.iter().try_fold([0_usize; 2], |[cells, boxes], file| {
            let [more_cells, more_boxes] = file.count(grid, reading)?;
            Ok([cells.saturating_add(more_cells), boxes.saturating_add(more_boxes)])
        })
    }

    /// A mask may mark the sea or the land. Unless `active` says which, just one of the two must fit `n`.
    fn reading(&self, grid: &Grid, n: usize) -> Result<Reading> {
        let [direct, inverse] =
            [false, true].map(|is_inverse| Reading { form: self.form, first: self.first, is_inverse });
        if self.active.is_some() || !self.has_mask() {
            return Ok(if self.active == Some(0) { inverse } else { direct });
        }
        let counts = [self.count(grid, direct)?, self.count(grid, inverse)?];
        let fields = counts.map(|count| self.fields(grid, count, n).ok());
        let [marked, unmarked] = counts.map(|[cells, _]| cells);
        // A few cells divide almost any n, so it is no sign if they make more fields than they are.
        let is_telling = |cells: usize| self.fields.is_some() || n / cells <= cells;
        match (fields[0].map(|_| is_telling(marked)), fields[1].map(|_| is_telling(unmarked))) {
            (None | Some(false), Some(true)) => Ok(inverse),
            (Some(true) | None, None | Some(false)) => Ok(direct),
            _ => refuse!(
                BadArgument,
                "The mask is ambiguous for n = {n}: {unmarked} of its entries are 0, and {marked} are not. \
                 Add active=0 if the variables lie at the zeros, and active=1 otherwise."
            ),
        }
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
