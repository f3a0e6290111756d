//! Replaces a file in one step.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Writes `path.partial`, forces it to the disk, and renames it to `path`. Whenever this is cut short, a
/// file that was at `path` is still whole.
pub fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // The rename must replace what a link points to, and never a device or a folder.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let earlier = fs::metadata(&path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut partial = path.clone().into_os_string();
    partial.push(".partial");

    _ = fs::remove_file(&partial);
    let file = File::create_new(&partial)?;
    let written = (|| {
        earlier.map_or(Ok(()), |earlier| file.set_permissions(earlier.permissions()))?;
        let mut output = BufWriter::new(&file);
        contents(&mut output)?;
        output.flush()?;
        file.sync_all()?;
        fs::rename(&partial, &path)
    })();
    if written.is_err() {
        _ = fs::remove_file(&partial);
    } else if let Some(folder) = path.parent() {
        // Not every file system can sync a folder; the new file is in place either way.
        _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    written
}
