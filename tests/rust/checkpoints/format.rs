//! The format as `docs/checkpoint-format.md` states it, read without the library's reader.

use super::*;
use std::ops::Range;

pub const WHOLE: u8 = 1;
pub const REALS: u8 = 2;
pub const BYTES: u8 = 3;

pub struct Record {
    pub name: String,
    pub kind: u8,
    /// Where its number is, for a whole; else where its data are.
    pub value: Range<usize>,
}

pub fn records(bytes: &[u8]) -> Vec<Record> {
    let (mut records, mut start) = (Vec::new(), 20);
    while start < bytes.len() - 4 {
        let kind_at = start + 1 + usize::from(bytes[start]);
        let (kind, data) = (bytes[kind_at], kind_at + 9);
        let number = usize::from_le_bytes(bytes[data - 8..data].try_into().unwrap());
        let value = match kind {
            WHOLE => data - 8..data,
            REALS => data..data + 8 * number,
            BYTES => data..data + number,
            _ => panic!("there is no kind {kind}"),
        };
        let name = String::from_utf8(bytes[start + 1..kind_at].to_vec()).unwrap();
        start = value.end;
        records.push(Record { name, kind, value });
    }
    assert_eq!(start, bytes.len() - 4);
    records
}

/// Where the value of the first record of this name is.
pub fn find(bytes: &[u8], name: &str) -> Range<usize> {
    records(bytes).into_iter().find(|record| record.name == name).expect(name).value
}

#[test]
fn the_bytes_are_as_documented() {
    let problem = rosenbrock(2).bounded(&[-2.0, -3.0], &[f64::INFINITY; 2]);
    let bytes = saved(&advance(&problem, problem.solver("lbfgsb"), 2));
    assert_eq!(bytes[..20], [&b"VARMETCK\x03\0\0\0"[..], &(bytes.len() as u64).to_le_bytes()].concat());

    let (contents, checksum) = bytes.split_at(bytes.len() - 4);
    let divide = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let crc = !contents.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), divide));
    assert_eq!(checksum, crc.to_le_bytes());

    assert_eq!(&bytes[find(&bytes, "method")], b"lbfgsb");
    assert_eq!(bytes[find(&bytes, "n")], 2_u64.to_le_bytes());
    assert_eq!(bytes[find(&bytes, "vector")], *[-1.2, 1.0].map(f64::to_le_bytes).as_flattened());
    let mut fields: Vec<_> =
        records(&bytes).iter().map(|record| record.name.split('.').next().unwrap().to_owned()).collect();
    fields.dedup();
    assert_eq!(
        fields.join(" "),
        "method n place options option lower upper diagonal structure has_run shape run vector free_mask"
    );
}
