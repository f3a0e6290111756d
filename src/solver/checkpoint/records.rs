//! The checkpoint as bytes: a header, named records, and a checksum. `docs/checkpoints.md` has the format.

use crate::error::{Result, refuse};
use crate::plain::{Sink, Source};
use std::io::{self, Read, Seek, SeekFrom, Write};

const MAGIC: [u8; 8] = *b"VARMETCK";
const VERSION: u32 = 1;

/// The magic, the version and the length of the file.
const HEADER: u64 = 20;
const CHECKSUM: u64 = 4;

/// Bytes that are converted or checked at a time.
const PIECE: usize = 1 << 15;

#[derive(Clone, Copy)]
enum Kind {
    Whole = 1,
    Reals = 2,
    Bytes = 3,
}

/// The names of the fields that lead to a record.
#[derive(Default)]
struct Path(Vec<&'static str>);

impl Path {
    /// The bytes that open the record: its name and its kind.
    fn label(&self, kind: Kind) -> Vec<u8> {
        let name = self.0.join(".");
        [&[name.len() as u8], name.as_bytes(), &[kind as u8]].concat()
    }
}

/// Writes records, or without an output only adds up their size. The first error sticks.
pub struct Writer<'a> {
    output: Option<&'a mut dyn Write>,
    path: Path,
    length: u64,
    checksum: crc32fast::Hasher,
    outcome: io::Result<()>,
    /// Doubles on their way out.
    piece: Vec<[u8; 8]>,
}

impl<'a> Writer<'a> {
    fn new(output: Option<&'a mut dyn Write>) -> Self {
        Self {
            output,
            path: Path::default(),
            length: 0,
            checksum: crc32fast::Hasher::new(),
            outcome: Ok(()),
            piece: Vec::new(),
        }
    }

    /// The size of the checkpoint that holds what `contents` writes.
    pub fn size(contents: impl Fn(&mut Writer)) -> u64 {
        HEADER + Self::size_of_records(contents) + CHECKSUM
    }

    pub fn size_of_records(contents: impl Fn(&mut Writer)) -> u64 {
        let mut counter = Writer::new(None);
        contents(&mut counter);
        counter.length
    }

    /// Writes that checkpoint, and returns its checksum.
    pub fn write(output: &'a mut dyn Write, contents: impl Fn(&mut Writer)) -> io::Result<u32> {
        let mut writer = Self::new(Some(output));
        writer.put(&[&MAGIC[..], &VERSION.to_le_bytes(), &Self::size(&contents).to_le_bytes()].concat());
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

    fn open(&mut self, kind: Kind, number: u64) {
        self.put(&self.path.label(kind));
        self.put(&number.to_le_bytes());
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
        self.path.0.push(name);
    }

    fn leave(&mut self) {
        self.path.0.pop();
    }

    fn reals(&mut self, values: &[f64]) {
        self.open(Kind::Reals, values.len() as u64);
        if self.output.is_none() {
            self.length += size_of_val(values) as u64;
            return;
        }
        let mut bytes = std::mem::take(&mut self.piece);
        for piece in values.chunks(PIECE / 8) {
            bytes.clear();
            bytes.extend(piece.iter().map(|value| value.to_le_bytes()));
            self.put(bytes.as_flattened());
        }
        self.piece = bytes;
    }

    fn whole(&mut self, value: u64) {
        self.open(Kind::Whole, value);
    }
}

pub trait Input: Read + Seek {}
impl<T: Read + Seek> Input for T {}

/// Reads records in the order in which they were written. The first error sticks.
pub struct Reader<'a> {
    input: &'a mut dyn Input,
    path: Path,
    /// Bytes of records that are still unread.
    remaining: u64,
    outcome: Result<()>,
    /// Doubles on their way in.
    piece: Vec<[u8; 8]>,
}

fn unreadable<T>(cause: io::Error) -> Result<T> {
    refuse!(Io, "The checkpoint could not be read: {cause}.")
}

impl<'a> Reader<'a> {
    /// Checks the header, the length and the checksum, before anything else is believed.
    pub fn open(input: &'a mut dyn Input) -> Result<Self> {
        let mut header = Vec::new();
        let length = input.seek(SeekFrom::End(0)).or_else(unreadable)?;
        input.rewind().and_then(|()| input.take(HEADER).read_to_end(&mut header)).or_else(unreadable)?;
        if !header.iter().zip(MAGIC).all(|(&byte, expected)| byte == expected) {
            return refuse!(BadCheckpoint, "This is not a varmet checkpoint.");
        }
        if length < HEADER + CHECKSUM {
            return refuse!(BadCheckpoint, "The checkpoint is truncated: it has only {length} bytes.");
        }
        let version = u32::from_le_bytes(std::array::from_fn(|i| header[8 + i]));
        let stated = u64::from_le_bytes(std::array::from_fn(|i| header[12 + i]));
        if version > VERSION {
            return refuse!(
                BadCheckpoint,
                "The checkpoint has format version {version}, newer than this library's {VERSION}."
            );
        }
        if length != stated {
            let fault = if length < stated { "is truncated" } else { "has been altered" };
            return refuse!(
                BadCheckpoint,
                "The checkpoint {fault}: it has {length} bytes, and its header says {stated}."
            );
        }
        if version == 0 || !checksum_holds(input, length).or_else(unreadable)? {
            return refuse!(BadCheckpoint, "The checkpoint has been altered: its checksum is wrong.");
        }
        input.seek(SeekFrom::Start(HEADER)).or_else(unreadable)?;
        Ok(Self {
            input,
            path: Path::default(),
            remaining: length - HEADER - CHECKSUM,
            outcome: Ok(()),
            piece: Vec::new(),
        })
    }

    /// The first error so far.
    pub fn check(&self) -> Result<()> {
        self.outcome.clone()
    }

    /// Refuses a claim of more doubles than the rest of the checkpoint can hold.
    pub fn expect_reals(&self, rows: usize, columns: usize) -> Result<()> {
        self.expect_bytes((rows as u64).saturating_mul(8 * columns as u64))
    }

    pub fn expect_bytes(&self, bytes: u64) -> Result<()> {
        self.check()?;
        match bytes <= self.remaining {
            true => Ok(()),
            false => refuse!(BadCheckpoint, "The checkpoint is too short for the sizes that it claims."),
        }
    }

    pub fn finish(self) -> Result<()> {
        self.check()?;
        if self.remaining == 0 {
            Ok(())
        } else {
            refuse!(BadCheckpoint, "The checkpoint has records beyond its last.")
        }
    }

    fn take(&mut self, bytes: &mut [u8]) {
        match self.remaining.checked_sub(bytes.len() as u64) {
            _ if self.outcome.is_err() => {}
            Some(remaining) => {
                (self.remaining, self.outcome) = (remaining, self.input.read_exact(bytes).or_else(unreadable))
            }
            None => self.reject(),
        }
    }

    /// The number of the next record, which must have this kind and the present name; zero after an error.
    fn open_record(&mut self, kind: Kind) -> u64 {
        let expected = self.path.label(kind);
        let (mut label, mut number) = (vec![0; expected.len()], [0; 8]);
        self.take(&mut label);
        if label != expected {
            self.reject();
        }
        self.take(&mut number);
        u64::from_le_bytes(number)
    }

    fn open_array(&mut self, kind: Kind, len: usize) {
        if self.open_record(kind) != len as u64 {
            self.reject();
        }
    }

    pub fn field<T>(&mut self, name: &'static str, contents: impl FnOnce(&mut Self) -> T) -> T {
        self.enter(name);
        let value = contents(self);
        self.leave();
        value
    }

    pub fn bytes(&mut self, bytes: &mut [u8]) {
        self.open_array(Kind::Bytes, bytes.len());
        self.take(bytes);
    }

    /// A record of at most 255 bytes, as text.
    pub fn text(&mut self) -> String {
        let len = u8::try_from(self.open_record(Kind::Bytes)).inspect_err(|_| self.reject()).unwrap_or(0);
        let mut bytes = vec![0; len.into()];
        self.take(&mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

fn checksum_holds(input: &mut dyn Input, length: u64) -> io::Result<bool> {
    let (mut checksum, mut piece, mut stated) = (crc32fast::Hasher::new(), vec![0; PIECE], [0; 4]);
    input.rewind()?;
    for start in (0..length - CHECKSUM).step_by(PIECE) {
        let piece = &mut piece[..(length - CHECKSUM - start).min(PIECE as u64) as usize];
        input.read_exact(piece)?;
        checksum.update(piece);
    }
    input.read_exact(&mut stated)?;
    Ok(checksum.finalize() == u32::from_le_bytes(stated))
}

impl Source for Reader<'_> {
    fn enter(&mut self, name: &'static str) {
        self.path.0.push(name);
    }

    fn leave(&mut self) {
        self.path.0.pop();
    }

    fn reals(&mut self, values: &mut [f64]) {
        self.open_array(Kind::Reals, values.len());
        let mut bytes = std::mem::take(&mut self.piece);
        for piece in values.chunks_mut(PIECE / 8) {
            bytes.resize(piece.len(), [0; 8]);
            self.take(bytes.as_flattened_mut());
            if self.outcome.is_err() {
                return;
            }
            piece.iter_mut().zip(&bytes).for_each(|(value, &bytes)| *value = f64::from_le_bytes(bytes));
        }
        self.piece = bytes;
    }

    fn whole(&mut self) -> u64 {
        self.open_record(Kind::Whole)
    }

    fn reject(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = refuse!(
                BadCheckpoint,
                "The checkpoint's record {} is missing or invalid.",
                self.path.0.join(".")
            );
        }
    }
}
