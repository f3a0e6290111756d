//! Text as people type it, in a variable of the environment or in a file that one names.

use crate::error::{Result, refusal, refuse};
use crate::heap;
use std::path::{Path, PathBuf};

/// What shells, job scripts and word processors leave around a word.
pub const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];

/// The most memory that is taken to read a file, for each of its bytes.
const ROOM_PER_BYTE: usize = 32;

/// Without byte-order marks, and with the plain forms of line ends, blanks and signs.
pub fn plain(text: &str) -> String {
    let simplified = |c: char| match c {
        '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        '\r' | '\n' => Some('\n'),
        '−' | '–' | '⁻' => Some('-'),
        '⁺' => Some('+'),
        '₀'..='₉' => char::from_digit(c as u32 - '₀' as u32, 10),
        _ if c.is_whitespace() => Some(' '),
        _ => Some(c),
    };
    text.replace("\r\n", "\n").chars().filter_map(simplified).collect()
}

/// Without outer blanks, nor quotes around the whole.
pub fn unquoted(text: &str) -> &str {
    let inner = text.trim().strip_prefix(QUOTES).and_then(|rest| rest.strip_suffix(QUOTES));
    inner.filter(|inner| !inner.contains(QUOTES)).unwrap_or(text).trim()
}

/// A line up to any `#` or `!`.
pub fn uncommented(line: &str) -> &str {
    line.split(['#', '!']).next().unwrap_or_default()
}

/// The start of a text that may be very long, for a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let (text, mut shown) = (text.trim(), String::new());
    shown.extend(text.chars().take_while(|&c| c != '\n').take(LONGEST));
    if shown.len() < text.len() { shown + "..." } else { shown }
}

/// A file that a text names.
pub struct File {
    pub path: String,
    pub text: String,
}

/// `text` without each `@path`, and those files. A first word that is plainly a file's name needs no `@`.
pub fn take_files(text: &str) -> Result<(String, Vec<File>)> {
    let first = text.split_whitespace().next().unwrap_or_default();
    let is_bare = first.contains(['.', '/']) && expanded(first).is_file();
    let marked = if is_bare { format!("@{}", text.trim_start()) } else { text.to_owned() };
    let (mut rest, mut others, mut files) = (&marked[..], String::new(), Vec::new());
    while let Some((before, after)) = rest.split_once('@') {
        let path;
        (path, rest) = split_path(after.trim_start());
        others.extend([before, " "]);
        files.push(File { path: path.into(), text: contents(path)? });
    }
    Ok((others + rest, files))
}

/// A path is quoted, or else the longest beginning that names a file, or else the first word.
fn split_path(text: &str) -> (&str, &str) {
    const LONGEST_PATH: usize = 4096;
    if let Some(parts) = text.strip_prefix(QUOTES).and_then(|inner| inner.split_once(QUOTES)) {
        return parts;
    }
    let ends = text.match_indices(ends_word).map(|(end, _)| end).chain([text.len()]);
    let found = ends.take_while(|&end| end < LONGEST_PATH).filter(|&end| expanded(&text[..end]).is_file());
    text.split_at(found.last().or_else(|| text.find(ends_word)).unwrap_or(text.len()))
}

/// No shell expands a `~` after `@`.
fn expanded(path: &str) -> PathBuf {
    let in_home = path.strip_prefix("~/").zip(std::env::var_os("HOME"));
    in_home.map_or_else(|| path.into(), |(rest, home)| Path::new(&home).join(rest))
}

fn contents(path: &str) -> Result<String> {
    let unreadable = |cause| refusal!(Io, "The file \"{path}\" cannot be read: {cause}.");
    let length = std::fs::metadata(expanded(path)).map_err(unreadable)?.len();
    heap::require_room(usize::try_from(length).unwrap_or(usize::MAX).saturating_mul(ROOM_PER_BYTE))?;
    let bytes = std::fs::read(expanded(path)).map_err(unreadable)?;
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units).into()
    };
    let text = plain(&match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes),
    });
    match () {
        () if text.contains('\0') => refuse!(BadArgument, "The file \"{path}\" is binary, and must be text."),
        () if text.trim().is_empty() => refuse!(BadArgument, "The file \"{path}\" is empty."),
        () => Ok(text),
    }
}

/// Gives `work` the `@path` of a file with these contents, whose name ends in `name`.
#[cfg(test)]
pub fn with_file<T>(name: &str, contents: impl AsRef<[u8]>, work: impl FnOnce(&str) -> T) -> T {
    let owner = format!("{} {:?}", std::process::id(), std::thread::current().id());
    let path = std::env::temp_dir().join(format!("varmet {owner} {name}"));
    std::fs::write(&path, contents).unwrap();
    let result = work(&format!("@{}", path.display()));
    std::fs::remove_file(path).unwrap();
    result
}

pub fn ends_word(c: char) -> bool {
    c.is_whitespace() || ",;".contains(c) || QUOTES.contains(&c)
}
