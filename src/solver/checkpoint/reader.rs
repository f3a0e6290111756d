//! Reads the records of a checkpoint by name, in any order.

use super::envelope::{self, Input, unreadable};
use super::format::{CHECKSUM, HEADER, KeyPath, Kind, PIECE};
use crate::error::{Result, refuse};
use crate::heap;
use crate::saved_state::Source;
use std::collections::{BTreeMap, VecDeque};
use std::io::SeekFrom;

/// Where a record's data are.
#[derive(Clone, Copy)]
struct Record {
    kind: Kind,
    number: u64,
    offset: u64,
    /// Whether it may stay unread.
    optional: bool,
}

/// Each record is read once; those of one name, in the order of the file. The first error sticks.
pub struct Reader<'a> {
    input: &'a mut dyn Input,
    position: u64,
    version: u32,
    unread: BTreeMap<String, VecDeque<Record>>,
    path: KeyPath,
    outcome: Result<()>,
    /// Doubles on their way in.
    piece: Vec<[u8; 8]>,
}

impl<'a> Reader<'a> {
    pub fn open(input: &'a mut dyn Input) -> Result<Self> {
        let (version, length) = envelope::check(input)?;
        let position = input.seek(SeekFrom::Start(HEADER)).or_else(unreadable)?;
        let (unread, path) = Default::default();
        let mut reader = Self { input, position, version, unread, path, outcome: Ok(()), piece: Vec::new() };
        let (mut start, end) = (HEADER, length - CHECKSUM);
        while start < end {
            let Some((name, record)) = reader.record_at(start, end) else {
                reader.check()?;
                return refuse!(BadCheckpoint, "The checkpoint has bytes beyond its last whole record.");
            };
            start = record.offset + record.kind.data_bytes(record.number);
            let records = reader.unread.entry(name).or_default();
            // A list that is full doubles.
            heap::require_room(
                usize::from(records.len() == records.capacity()) * 2 * records.len() * size_of::<Record>(),
            )?;
            records.push_back(record);
        }
        Ok(reader)
    }

    /// The record that begins at `start`, if it lies before `end`.
    fn record_at(&mut self, start: u64, end: u64) -> Option<(String, Record)> {
        let mut name_length = [0];
        self.read_at(start, &mut name_length);
        let mut label = vec![0; usize::from(name_length[0]) + 9];
        let offset = Some(start + 1 + label.len() as u64).filter(|&offset| offset <= end)?;
        self.read_at(start + 1, &mut label);
        let (name, [code, number @ ..]) = label.split_last_chunk::<9>()?;
        let (kind, number) = (Kind::from_code(*code)?, u64::from_le_bytes(*number));
        (kind.data_bytes(number) <= end - offset).then(|| {
            (String::from_utf8_lossy(name).into_owned(), Record { kind, number, offset, optional: false })
        })
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) {
        if self.outcome.is_ok() {
            // A relative seek keeps what has been buffered.
            let moved = self.input.seek_relative(offset as i64 - self.position as i64);
            self.outcome = moved.and_then(|()| self.input.read_exact(bytes)).or_else(unreadable);
            self.position = offset + bytes.len() as u64;
        }
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    /// The first error so far.
    pub fn check(&self) -> Result<()> {
        self.outcome.clone()
    }

    /// The doubles in the unread records whose names begin with `prefix`.
    pub fn unread_reals(&self, prefix: &str) -> u64 {
        let records =
            self.unread.iter().filter(|(name, _)| name.starts_with(prefix)).flat_map(|(_, records)| records);
        records.filter(|record| record.kind == Kind::Reals).map(|record| record.number).sum()
    }

    /// Refuses a claim of more doubles than the unread records hold.
    pub fn expect_reals(&self, rows: usize, columns: usize) -> Result<()> {
        self.check()?;
        match (rows as u64).saturating_mul(columns as u64) <= self.unread_reals("") {
            true => Ok(()),
            false => refuse!(BadCheckpoint, "The checkpoint is too short for the sizes that it claims."),
        }
    }

    /// Refuses to lose any state.
    pub fn finish(self) -> Result<()> {
        self.check()?;
        match self.unread.iter().find(|(_, records)| records.iter().any(|record| !record.optional)) {
            Some((name, _)) => {
                refuse!(
                    BadCheckpoint,
                    "The checkpoint is invalid, or from a newer release: its record {name} is unknown."
                )
            }
            None => Ok(()),
        }
    }

    /// The next record of the present name, which must have this kind and a number that `fits`.
    fn take(&mut self, kind: Kind, fits: impl FnOnce(u64) -> bool) -> Option<Record> {
        let record = self.unread.get_mut(&self.path.to_string()).and_then(VecDeque::pop_front);
        let record =
            record.filter(|record| record.kind == kind && fits(record.number) && self.outcome.is_ok());
        if record.is_none() {
            self.reject();
        }
        record
    }

    pub fn field<T>(&mut self, key: &'static str, contents: impl FnOnce(&mut Self) -> T) -> T {
        self.enter(key);
        let value = contents(self);
        self.leave();
        value
    }

    pub fn bytes(&mut self, bytes: &mut [u8]) {
        if let Some(record) = self.take(Kind::Bytes, |count| count == bytes.len() as u64) {
            self.read_at(record.offset, bytes);
        }
    }

    /// A record of at most 255 bytes, as text.
    pub fn text(&mut self) -> String {
        let Some(record) = self.take(Kind::Bytes, |count| count <= 255) else { return String::new() };
        let mut bytes = vec![0; record.number as usize];
        self.read_at(record.offset, &mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// What a migration can do to the records.
impl Reader<'_> {
    fn starting_with<'s>(
        &'s mut self,
        prefix: &'s str,
    ) -> impl Iterator<Item = (&'s String, &'s mut VecDeque<Record>)> {
        self.unread.iter_mut().filter(move |(name, _)| name.starts_with(prefix))
    }

    /// Replaces the beginning `old` of any name by `new`.
    pub fn rename(&mut self, old: &str, new: &str) {
        let names: Vec<_> = self.starting_with(old).map(|(name, _)| name.clone()).collect();
        let moved: Vec<_> = names.iter().filter_map(|name| self.unread.remove_entry(name)).collect();
        for (name, records) in moved {
            self.unread.entry(format!("{new}{}", &name[old.len()..])).or_default().extend(records);
        }
    }

    pub fn make_optional(&mut self, prefix: &str) {
        self.starting_with(prefix).flat_map(|(_, records)| records).for_each(|record| record.optional = true);
    }

    pub fn duplicate(&mut self, name: &str, copy: &str) {
        self.unread.insert(copy.into(), self.unread.get(name).cloned().unwrap_or_default());
    }

    /// Adds a record, unless there is one of that name.
    pub fn supply_whole(&mut self, name: &str, number: u64) {
        let record = Record { kind: Kind::Whole, number, offset: 0, optional: false };
        self.unread.entry(name.into()).or_insert([record].into());
    }

    pub fn clear_bytes(&mut self, name: &str) {
        self.unread.get_mut(name).into_iter().flatten().for_each(|record| record.number = 0);
    }

    /// The value of a record of one real, which stays unread.
    pub fn peek_real(&mut self, name: &str) -> Option<f64> {
        let record = self
            .unread
            .get(name)?
            .front()
            .filter(|record| record.kind == Kind::Reals && record.number == 1)?;
        let mut bytes = [0; 8];
        self.read_at(record.offset, &mut bytes);
        Some(f64::from_le_bytes(bytes))
    }
}

impl Source for Reader<'_> {
    fn enter(&mut self, key: &'static str) {
        self.path.enter(key);
    }

    fn leave(&mut self) {
        self.path.leave();
    }

    fn has_key(&self) -> bool {
        let key = self.path.to_string();
        let lies_under =
            |name: &str| name.strip_prefix(&key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        self.unread.iter().any(|(name, records)| lies_under(name) && !records.is_empty())
    }

    fn reals(&mut self, values: &mut [f64]) {
        let Some(record) = self.take(Kind::Reals, |count| count == values.len() as u64) else { return };
        let mut bytes = std::mem::take(&mut self.piece);
        for (piece, offset) in values.chunks_mut(PIECE / 8).zip((record.offset..).step_by(PIECE)) {
            bytes.resize(piece.len(), [0; 8]);
            self.read_at(offset, bytes.as_flattened_mut());
            piece.iter_mut().zip(&bytes).for_each(|(value, &bytes)| *value = f64::from_le_bytes(bytes));
        }
        self.piece = bytes;
    }

    fn whole(&mut self) -> u64 {
        self.take(Kind::Whole, |_| true).map_or(0, |record| record.number)
    }

    fn reject(&mut self) {
        if self.outcome.is_ok() {
            self.outcome =
                refuse!(BadCheckpoint, "The checkpoint's record {} is missing or invalid.", self.path);
        }
    }
}
