//! A sparse matrix, by rows.

use crate::field::TASK_ROWS;
use crate::linalg::Workers;

/// Floats halve the traffic. A matrix and its transpose have the same ones, so M is symmetric all the same.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub column: u32,
    pub value: f32,
}

pub struct Sparse {
    /// Where each row starts, and where the last one ends.
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Sparse {
    pub fn of_rows<Row: IntoIterator<Item = Entry>>(rows: impl Iterator<Item = Row>) -> Self {
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for row in rows {
            entries.extend(row);
            starts.push(entries.len());
        }
        starts.shrink_to_fit();
        entries.shrink_to_fit();
        Self { starts, entries }
    }

    pub fn nnz(&self) -> usize { self.entries.len() }
    fn rows(&self, first: usize) -> impl Iterator<Item = &[Entry]> {
        self.starts[first..].windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 2];
        self.entries.iter().for_each(|entry| starts[entry.column as usize + 2] += 1);
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let mut entries = vec![Entry::default(); self.entries.len()];
        for (row, i) in self.rows(0).zip(0..) {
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

    /// Gives `update` each row's number, its entry of `result`, and its product with `v`.
    pub fn multiply(&self, v: &[f64], result: &mut [f64], workers: Workers, update: impl Fn(usize, &mut f64, f64) + Sync) {
        let task = |(task, result): (usize, &mut [f64])| {
            let first = task * TASK_ROWS;
            for ((result, row), i) in result.iter_mut().zip(self.rows(first)).zip(first..) {
                update(i, result, row.iter().map(|it| f64::from(it.value) * v[it.column as usize]).sum());
            }
        };
        let workers = if result.len() > TASK_ROWS { workers } else { Workers::default() };
        workers.each(result.chunks_mut(TASK_ROWS).enumerate(), task);
    }
}
