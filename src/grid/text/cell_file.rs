//! A file that says which cells of a box have variables: a mask, with an entry for each cell and the first axis
//! fastest; or a list, with the number or the indices of each variable's cell.

use crate::Value;
use crate::error::{Result, refusal, refuse};
use crate::grid::Grid;
use crate::typed::{self, excerpt};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Mask,
    List,
}

pub struct CellFile {
    path: String,
    entries: Vec<f64>,
    /// The entries of a line, if all lines have as many.
    width: Option<usize>,
    /// The lines between blank ones, for each such block.
    blocks: Vec<usize>,
}

/// A number or a logical, with any count of repeats as Fortran writes it: `3*1`.
fn entry(word: &str) -> Option<(usize, f64)> {
    let (count, value) =
        word.split_once('*').map_or(Some((1, word)), |(count, it)| Some((count.parse().ok()?, it)))?;
    let is = |names: [&str; 2]| names.iter().any(|name| name.eq_ignore_ascii_case(value.trim_matches('.')));
    // Models mark land by NaN too.
    let number = Value::Text(value).real().map(|number| if number.is_nan() { 0.0 } else { number });
    Some((count, number.or(is(["t", "true"]).then_some(1.0)).or(is(["f", "false"]).then_some(0.0))?))
}

/// Those that a heading calls i, j and so on, in that order.
fn columns_of_indices(heading: &[&str]) -> Vec<usize> {
    let column = |name: &&str| heading.iter().position(|word| word.eq_ignore_ascii_case(name));
    let columns: Vec<usize> = ["i", "j", "k", "l"].iter().map_while(column).collect();
    if columns.len() > 1 { columns } else { Vec::new() }
}

impl CellFile {
    pub fn read(path: &str, text: &str) -> Result<Self> {
        let mut file = Self { path: path.into(), entries: Vec::new(), width: None, blocks: vec![0] };
        let separates = |c: char| typed::ends_word(c) || "|()[]".contains(c);
        // Rows such as 0011100 have no separators. A list would have other digits.
        let mut rows =
            text.lines().map(str::trim).filter(|line| line.starts_with(|c: char| c.is_ascii_digit()));
        let is_packed = rows.all(|line| typed::uncommented(line).trim().bytes().all(|c| b"01".contains(&c)));
        let mut columns = Vec::new();
        for (number, line) in (1..).zip(text.lines()) {
            let (words, before) = (typed::uncommented(line).trim(), file.entries.len());
            let is_row = is_packed && words.bytes().all(|c| b"01".contains(&c));
            let words: Vec<&str> =
                if is_row { words.split("").collect() } else { words.split(separates).collect() };
            let mut words: Vec<&str> = words.into_iter().filter(|word| !word.is_empty()).collect();
            let is_title = 2 * words.iter().filter_map(|word| entry(word)).count() < words.len();
            if before == 0 && is_title && columns.is_empty() {
                columns = columns_of_indices(&words);
                continue;
            } else if !columns.is_empty() && !words.is_empty() {
                words =
                    columns.iter().map(|&column| words.get(column).copied().unwrap_or_default()).collect();
            }
            let has_gap = !words.is_empty() && line.replace(' ', "").trim_end_matches(',').contains(",,");
            let Some(row) = words.into_iter().map(entry).collect::<Option<Vec<_>>>().filter(|_| !has_gap)
            else {
                return refuse!(
                    BadArgument,
                    "Line {number} of \"{path}\", '{}', lacks a number.",
                    excerpt(line)
                );
            };
            for (count, value) in row {
                let no_room =
                    |_| refusal!(OutOfMemory, "There is not enough memory for the entries of \"{path}\".");
                file.entries.try_reserve(count).map_err(no_room)?;
                file.entries.extend(std::iter::repeat_n(value, count));
            }
            match file.entries.len() - before {
                0 => file.blocks.extend(line.trim().is_empty().then_some(0)),
                width => {
                    file.width = Some(width).filter(|_| before == 0 || file.width == Some(width));
                    *file.blocks.last_mut().expect("there is a block") += 1;
                }
            }
        }
        file.blocks.retain(|&lines| lines > 0);
        if file.entries.is_empty() {
            refuse!(BadArgument, "\"{path}\" has no line of numbers.")
        } else {
            Ok(file)
        }
    }

    fn looks_like_mask(&self) -> bool {
        self.entries.iter().all(|entry| (0.0..=1.0).contains(entry))
    }

    /// The extents of a mask that is laid out in rows, and perhaps in blocks of rows.
    pub fn shape(&self) -> Result<Vec<usize>> {
        let rows = self.blocks[0];
        let is_regular = self.looks_like_mask() && self.blocks.iter().all(|&lines| lines == rows);
        match self.width.filter(|&width| is_regular && width > 1 && self.entries.len() > width) {
            Some(width) => {
                Ok([width, rows, self.blocks.len()].into_iter().filter(|&extent| extent > 1).collect())
            }
            None => refuse!(
                BadArgument,
                "\"{0}\" is no mask in even rows; give the extents, as in 90x40 @{0}.",
                self.path
            ),
        }
    }

    /// The cells from 0, and the number of boxes of the `grid`, one after another, in which they lie.
    pub fn cells(
        &self,
        grid: &Grid,
        form: Option<Form>,
        first: Option<usize>,
        is_inverse: bool,
    ) -> Result<(Vec<usize>, usize)> {
        if !form.map_or_else(|| self.looks_like_mask(), |form| form == Form::Mask) {
            return Ok((self.listed(grid, first)?, 1));
        }
        let (path, length) = (&self.path, self.entries.len());
        if length.checked_rem(grid.size()) != Some(0) {
            return refuse!(
                BadArgument,
                "The mask \"{path}\" has {length} entries, and the grid {grid} has {} cells.",
                grid.size()
            );
        }
        if let (Some(width), [nx, ny, ..]) = (self.width, grid.extents()) {
            if width == *ny && nx != ny && self.blocks[0] % nx == 0 {
                return refuse!(
                    BadArgument,
                    "The rows of the mask \"{path}\" have {width} entries, and must run along the first axis of {grid}; transpose it, or exchange the extents."
                );
            }
        }
        Ok((
            (0..length).filter(|&cell| (self.entries[cell] == 0.0) == is_inverse).collect(),
            length / grid.size(),
        ))
    }

    fn listed(&self, grid: &Grid, first: Option<usize>) -> Result<Vec<usize>> {
        let (path, whole) = (&self.path, [grid.size()]);
        let extents = if self.width == Some(grid.extents().len()) { grid.extents() } else { &whole };
        let indices = || self.entries.iter().zip(extents.iter().cycle());
        let outside = |first: usize| {
            indices().find(|&(index, &extent)| {
                index.fract() != 0.0 || !(0.0..extent as f64).contains(&(index - first as f64))
            })
        };
        let first = match (first, outside(0), outside(1)) {
            (Some(first), ..) => first,
            (_, None, None) => {
                return refuse!(
                    BadArgument,
                    "The cells in \"{path}\" may count from 0 or from 1; add first=0 or first=1."
                );
            }
            _ => usize::from(!self.entries.contains(&0.0)),
        };
        if let Some((index, _)) = outside(first) {
            return refuse!(
                BadArgument,
                "\"{path}\" lists {index}, which is not in the grid {grid}, counted from {first}. If it is a mask, write mask=@{path}."
            );
        }
        let cell = |indices: &[f64]| {
            indices
                .iter()
                .zip(extents)
                .rev()
                .fold(0, |cell, (&index, extent)| cell * extent + index as usize - first)
        };
        Ok(self.entries.chunks(extents.len()).map(cell).collect())
    }
}
