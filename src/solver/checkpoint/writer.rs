//! Writes the records of a checkpoint.

use super::format::{CHECKSUM, HEADER, KeyPath, Kind, MAGIC, PIECE, Text, VERSION};
use crate::saved_state::Sink;
use std::io::{self, Write};

/// Writes records, or without an output only adds up their size. The first error sticks. It allocates nothing.
pub struct Writer<'a> {
    output: Option<&'a mut dyn Write>,
    path: KeyPath,
    length: u64,
    checksum: crc32fast::Hasher,
    outcome: io::Result<()>,
}

impl<'a> Writer<'a> {
    fn new(output: Option<&'a mut dyn Write>) -> Self {
        Self {
            output,
            path: KeyPath::default(),
            length: 0,
            checksum: crc32fast::Hasher::new(),
            outcome: Ok(()),
        }
    }

    /// The size of the checkpoint that holds what `contents` writes.
    pub fn size(contents: impl Fn(&mut Writer)) -> u64 {
        let mut counter = Writer::new(None);
        contents(&mut counter);
        HEADER + counter.length + CHECKSUM
    }

    /// Writes that checkpoint, and returns its checksum.
    pub fn write(output: &'a mut dyn Write, contents: impl Fn(&mut Writer)) -> io::Result<u32> {
        let mut writer = Self::new(Some(output));
        writer.put_all(&[&MAGIC, &VERSION.to_le_bytes(), &Self::size(&contents).to_le_bytes()]);
        contents(&mut writer);
        let checksum = writer.checksum.clone().finalize();
        writer.put(&checksum.to_le_bytes());
        writer.outcome.map(|()| checksum)
    }

    fn put(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        if let (Some(output), Ok(())) = (&mut self.output, &self.outcome) {
            self.checksum.update(bytes);
            self.outcome = output.write_all(bytes);
        }
    }

    fn put_all(&mut self, parts: &[&[u8]]) {
        parts.iter().for_each(|part| self.put(part));
    }

    fn open(&mut self, kind: Kind, number: u64) {
        let name = Text::of(&self.path);
        self.put_all(&[&[name.len() as u8], &name, &[kind as u8], &number.to_le_bytes()]);
    }

    pub fn field(&mut self, name: &'static str, contents: impl FnOnce(&mut Self)) {
        self.enter(name);
        contents(self);
        self.leave();
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.open(Kind::Bytes, bytes.len() as u64);
        self.put(bytes);
    }
}

impl Sink for Writer<'_> {
    fn enter(&mut self, name: &'static str) {
        self.path.enter(name);
    }

    fn leave(&mut self) {
        self.path.leave();
    }

    fn reals(&mut self, values: &[f64]) {
        self.open(Kind::Reals, values.len() as u64);
        if cfg!(target_endian = "little") {
            // A piece is still in the cache when it is written after its checksum.
            bytemuck::cast_slice(values).chunks(PIECE).for_each(|piece| self.put(piece));
        } else {
            values.iter().for_each(|value| self.put(&value.to_le_bytes()));
        }
    }

    fn converted(&mut self, key: &'static str, values: &mut dyn ExactSizeIterator<Item = f64>) {
        self.field(key, |out| out.open(Kind::Reals, values.len() as u64));
        values.for_each(|value| self.put(&value.to_le_bytes()));
    }

    fn whole(&mut self, value: u64) {
        self.open(Kind::Whole, value);
    }
}
