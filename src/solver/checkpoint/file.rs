//! Replaces a file in one step, and allocates nothing: a job may well want to save because memory has run out.

use super::system_path::SystemPath;
use crate::error::{Result, refusal};
use crate::fixed_bytes::FixedBytes;
use std::fmt::Display;
use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

/// The most links in a row that are followed, as on Linux.
const LINKS: usize = 40;

/// Shorter writes are gathered.
const BUFFER_BYTES: usize = 8192;

/// Writes `path.partial`, forces it to the disk, and renames it to `path`. Whenever this is cut short, a
/// file that was at `path` is still whole. The name is fixed so that killed saves do not fill the disk.
pub fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let refusal = |cause: &dyn Display| {
        refusal!(Io, "The checkpoint \"{}\" could not be written: {cause}.", path.display())
    };
    let failed = |cause: io::Error| refusal(&cause);
    // The rename must replace what a link points to, and never a device or a folder.
    let path = destination(path).map_err(failed)?;
    let earlier_mode = path.status().map(|earlier| earlier.st_mode);
    if earlier_mode.is_some_and(|mode| mode & libc::S_IFMT != libc::S_IFREG) {
        return Err(refusal(&"it is not a regular file"));
    }
    let partial = path.with_suffix(b".partial").map_err(failed)?;

    partial.remove();
    let file = partial.open(libc::O_WRONLY | libc::O_CREAT | libc::O_EXCL).map_err(failed)?;
    // Some file systems have no permissions to set.
    _ = earlier_mode.map(|mode| file.set_permissions(Permissions::from_mode(mode as _)));
    let mut output = Buffered { file: &file, pending: FixedBytes::new() };
    let written = contents(&mut output).and_then(|()| output.flush()).and_then(|()| file.sync_all());
    if !is_at(&file, &partial) {
        return Err(refusal(&"another save to the same path began meanwhile"));
    }
    written.and_then(|()| partial.rename(&path)).inspect_err(|_| partial.remove()).map_err(failed)?;
    // Not every file system can sync a folder; the new file is in place either way.
    _ = path.beside(b".").and_then(|folder| folder.open(libc::O_RDONLY)?.sync_all());
    Ok(())
}

/// Where `path` leads, even if no file is there yet.
fn destination(path: &Path) -> io::Result<SystemPath> {
    let mut path = SystemPath::new(&[path.as_os_str().as_bytes()])?;
    for _ in 0..LINKS {
        let Some(target) = path.link_target()? else { break };
        path = target;
    }
    Ok(path)
}

fn is_at(file: &File, path: &SystemPath) -> bool {
    matches!((file.metadata(), path.status()), (Ok(open), Some(named)) if open.ino() == named.st_ino)
}

struct Buffered<'a> {
    file: &'a File,
    pending: FixedBytes<BUFFER_BYTES>,
}

impl Write for Buffered<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.pending.len() + bytes.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        if self.pending.push(bytes) { Ok(bytes.len()) } else { self.file.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(&self.pending).map(|()| self.pending.clear())
    }
}
