//! Sparse matrices: by rows while they are built, and in slices of rows for their products.

use crate::field::TASK_ROWS;
use crate::linalg::{Workers, ask_for_huge_pages};

/// The rows in a slice.
const LANES: usize = 8;

/// Floats halve the traffic. A matrix and its transpose have the same ones, so M is symmetric all the same.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub column: u32,
    pub value: f32,
}

pub struct Rows {
    /// Where each row starts, and where the last one ends.
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl<Row: IntoIterator<Item = Entry>> FromIterator<Row> for Rows {
    fn from_iter<All: IntoIterator<Item = Row>>(rows: All) -> Self {
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for row in rows {
            entries.extend(row);
            starts.push(entries.len());
        }
        Self { starts, entries }
    }
}

impl Rows {
    pub fn iter(&self) -> impl Iterator<Item = &[Entry]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 2];
        self.entries.iter().for_each(|entry| starts[entry.column as usize + 2] += 1);
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let mut entries = vec![Entry::default(); self.entries.len()];
        for (row, i) in self.iter().zip(0..) {
            for &Entry { column, value } in row {
                let next = &mut starts[column as usize + 1];
                entries[*next] = Entry { column: i, value };
                *next += 1;
            }
        }
        starts.pop();
        Self { starts, entries }
    }

    /// Multiplies each entry by the `factor` of its row and its column.
    pub fn scale(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for (i, ends) in self.starts.windows(2).enumerate() {
            for Entry { column, value } in &mut self.entries[ends[0]..ends[1]] {
                *value = (f64::from(*value) * factor(i, *column as usize)) as f32;
            }
        }
    }
}

/// The rows of a slice are padded with zeros to one length, and interleaved, so that a short row costs no branch and
/// no wait for its own sum (the sliced ELLPACK format; Monakov, Lokhmotov and Avetisyan 2010).
pub struct Sliced {
    /// Where each slice starts, and where the last one ends.
    starts: Vec<usize>,
    entries: Vec<[Entry; LANES]>,
}

impl From<&Rows> for Sliced {
    fn from(rows: &Rows) -> Self {
        let (mut starts, mut end) = (vec![0], 0);
        for first in (0..rows.starts.len() - 1).step_by(LANES) {
            end +=
                rows.starts[first..].windows(2).take(LANES).map(|ends| ends[1] - ends[0]).fold(0, usize::max);
            starts.push(end);
        }
        let mut entries = vec![[Entry::default(); LANES]; end];
        ask_for_huge_pages(&mut entries);
        for (i, row) in rows.iter().enumerate() {
            entries[starts[i / LANES]..]
                .iter_mut()
                .zip(row)
                .for_each(|(lanes, &entry)| lanes[i % LANES] = entry);
        }
        Self { starts, entries }
    }
}

impl Sliced {
    /// Gives `update` each row's number, its entry of `result`, and its product with `v`.
    pub fn multiply(
        &self,
        v: &[f64],
        result: &mut [f64],
        workers: Workers,
        update: impl Fn(usize, &mut f64, f64) + Sync,
    ) {
        let task = |(task, result): (usize, &mut [f64])| {
            for (result, slice) in result.chunks_mut(LANES).zip(task * TASK_ROWS / LANES..) {
                let mut products = [0.0; LANES];
                for lanes in &self.entries[self.starts[slice]..self.starts[slice + 1]] {
                    for (product, entry) in products.iter_mut().zip(lanes) {
                        *product += f64::from(entry.value) * v[entry.column as usize];
                    }
                }
                for (lane, (result, product)) in result.iter_mut().zip(products).enumerate() {
                    update(slice * LANES + lane, result, product);
                }
            }
        };
        let workers = if result.len() > TASK_ROWS { workers } else { Workers::default() };
        workers.each(result.chunks_mut(TASK_ROWS).enumerate(), task);
    }
}
