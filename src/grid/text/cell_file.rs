//! A file that says which cells of a box have variables: a mask, with an entry for each cell and the first axis
//! fastest; or a list, with the number or the indices of each variable's cell.

use crate::Value;
use crate::error::{Result, refusal, refuse};
use crate::grid::Grid;
use crate::heap;
use crate::typed::{self, excerpt};

/// The most memory that the words of a line take, for each of its bytes.
const ROOM_PER_BYTE: usize = 64;

/// How the files are read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub form: Option<Form>,
    /// The number of the first cell in a list.
    pub first: Option<usize>,
    /// Whether the zeros of a mask mark the cells that have variables.
    pub is_inverse: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Mask,
    List,
}

pub struct CellFile {
    path: String,
    /// Each value with the count of its repeats, which are written out only for cells that are known to fit n.
    runs: Vec<(usize, f64)>,
    length: usize,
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
    /// The entries begin after so many `skipped` lines.
    pub fn read(path: &str, text: &str, skipped: usize) -> Result<Self> {
        let mut file = Self { path: path.into(), runs: Vec::new(), length: 0, width: None, blocks: vec![0] };
        let lines = || (1..).zip(text.lines()).skip(skipped);
        let separates = |c: char| typed::ends_word(c) || "|()[]".contains(c);
        // Rows such as 0011100 have no separators. A list would have other digits.
        let mut rows = lines()
            .map(|(_, line)| line.trim())
            .filter(|line| line.starts_with(|c: char| c.is_ascii_digit()));
        let is_packed = rows.all(|line| typed::uncommented(line).trim().bytes().all(|c| b"01".contains(&c)));
        let mut columns = Vec::new();
        for (number, line) in lines() {
            heap::require_room(ROOM_PER_BYTE.saturating_mul(line.len()))?;
            let (words, before) = (typed::uncommented(line).trim(), file.length);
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
            row.into_iter().try_for_each(|(count, value)| file.push(count, value))?;
            match file.length - before {
                0 => file.blocks.extend(line.trim().is_empty().then_some(0)),
                width => {
                    file.width = Some(width).filter(|_| before == 0 || file.width == Some(width));
                    *file.blocks.last_mut().expect("there is a block") += 1;
                }
            }
        }
        file.blocks.retain(|&lines| lines > 0);
        if file.length == 0 { refuse!(BadArgument, "\"{path}\" has no line of numbers.") } else { Ok(file) }
    }

    fn push(&mut self, count: usize, value: f64) -> Result<()> {
        let path = &self.path;
        self.length = (self.length.checked_add(count))
            .ok_or_else(|| refusal!(BadArgument, "The number of entries of \"{path}\" overflows."))?;
        if let Some((repeats, _)) = self.runs.last_mut().filter(|(_, last)| *last == value) {
            *repeats += count;
        } else if count > 0 {
            let no_room =
                |_| refusal!(OutOfMemory, "There is not enough memory for the entries of \"{path}\".");
            self.runs.try_reserve(1).map_err(no_room)?;
            self.runs.push((count, value));
        }
        Ok(())
    }

    fn entries(&self) -> impl Iterator<Item = f64> {
        self.runs.iter().flat_map(|&(count, value)| std::iter::repeat_n(value, count))
    }

    fn looks_like_mask(&self) -> bool {
        self.runs.iter().all(|(_, value)| (0.0..=1.0).contains(value))
    }

    pub fn is_mask(&self, form: Option<Form>) -> bool {
        form.map_or_else(|| self.looks_like_mask(), |form| form == Form::Mask)
    }

    /// The extents of a mask that is laid out in rows, and perhaps in blocks of rows.
    pub fn shape(&self) -> Result<Vec<usize>> {
        let rows = self.blocks[0];
        let is_regular = self.looks_like_mask() && self.blocks.iter().all(|&lines| lines == rows);
        match self.width.filter(|&width| is_regular && width > 1 && self.length > width) {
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

    /// The number of cells, and that of the boxes of the `grid`, one after another, in which they lie.
    pub fn count(&self, grid: &Grid, reading: Reading) -> Result<[usize; 2]> {
        let (path, length) = (&self.path, self.length);
        if !self.is_mask(reading.form) {
            return Ok([length / self.indices_per_cell(grid), 1]);
        }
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
        let marked = self.runs.iter().filter(|(_, value)| (*value == 0.0) == reading.is_inverse);
        Ok([marked.map(|(count, _)| count).sum(), length / grid.size()])
    }

    /// Appends the cells that [`count`](Self::count) has counted, of which the first possible one is `origin`.
    pub fn write(&self, grid: &Grid, reading: Reading, origin: usize, cells: &mut Vec<usize>) -> Result<()> {
        if !self.is_mask(reading.form) {
            return self.write_listed(grid, reading.first, origin, cells);
        }
        let mut start = origin;
        for &(count, value) in &self.runs {
            if (value == 0.0) == reading.is_inverse {
                cells.extend(start..start + count);
            }
            start += count;
        }
        Ok(())
    }

    fn indices_per_cell(&self, grid: &Grid) -> usize {
        self.width.filter(|&width| width == grid.extents().len()).unwrap_or(1)
    }

    fn write_listed(
        &self,
        grid: &Grid,
        first: Option<usize>,
        origin: usize,
        cells: &mut Vec<usize>,
    ) -> Result<()> {
        let (path, whole) = (&self.path, [grid.size()]);
        let extents = if self.indices_per_cell(grid) > 1 { grid.extents() } else { &whole };
        let indices = || self.entries().zip(extents.iter().cycle());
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
            _ => usize::from(self.entries().all(|index| index != 0.0)),
        };
        if let Some((index, _)) = outside(first) {
            return refuse!(
                BadArgument,
                "\"{path}\" lists {index}, which is not in the grid {grid}, counted from {first}. If it is a mask, write mask=@{path}."
            );
        }
        let mut indices = self.entries().map(|index| index as usize - first);
        let cell = || {
            let add = |(cell, stride), extent| Some((cell + stride * indices.next()?, stride * extent));
            extents.iter().try_fold((origin, 1), add).map(|(cell, _)| cell)
        };
        cells.extend(std::iter::from_fn(cell));
        Ok(())
    }
}
