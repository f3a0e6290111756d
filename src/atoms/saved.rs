//! A description of atoms as saved state.

use super::Atoms;
use crate::error::{Result, refuse};
use crate::saved_state::{Sink, Source, read, read_or, write};
use std::sync::Arc;

/// A damaged count then cannot make the reader allocate much more than the file holds.
const NUMBERS_PER_RECORD: usize = 4096;

pub fn store(atoms: &Atoms, sink: &mut dyn Sink) {
    write(sink, "count", &atoms.count);
    write(sink, "angstrom", &atoms.angstrom);
    sink.converted("cell", &mut atoms.cell.as_flattened().iter().copied());
    write(sink, "order", &atoms.order);
    write(sink, "has_numbers", &!atoms.numbers.is_empty());
    for numbers in atoms.numbers.chunks(NUMBERS_PER_RECORD) {
        sink.converted("numbers", &mut numbers.iter().map(|&number| f64::from(number)));
    }
}

pub fn restore(source: &mut dyn Source, n: usize) -> Result<Atoms> {
    let count = read(source, "count", 0_usize);
    Atoms::check_count(count, n)?;
    let mut atoms = Atoms::unknown(count).angstrom(read(source, "angstrom", 0.0));
    atoms.cell.as_flattened_mut().copy_from_slice(&read(source, "cell", [0.0; 9]));
    atoms.order = read_or(source, "order", atoms.order);
    let has_numbers = read(source, "has_numbers", false);
    while has_numbers && atoms.numbers.len() < count {
        let record =
            read(source, "numbers", vec![f64::NAN; NUMBERS_PER_RECORD.min(count - atoms.numbers.len())]);
        if record.iter().any(|number| number.fract() != 0.0) {
            return refuse!(BadCheckpoint, "The checkpoint's atomic numbers are missing or invalid.");
        }
        Arc::make_mut(&mut atoms.numbers).extend(record.into_iter().map(|number| number as i32));
    }
    atoms.check(n).map(|()| atoms)
}
