//! Replaces a file in one step.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The most links in a row that are followed, as on Linux.
const LINKS: usize = 40;

/// Writes `path.partial`, forces it to the disk, and renames it to `path`. Whenever this is cut short, a
/// file that was at `path` is still whole. The name is fixed so that killed saves do not fill the disk.
pub fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // The rename must replace what a link points to, and never a device or a folder.
    let path = destination(path)?;
    let earlier = fs::symlink_metadata(&path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut partial = path.clone().into_os_string();
    partial.push(".partial");

    _ = fs::remove_file(&partial);
    let file = File::create_new(&partial)?;
    let written = (|| {
        // Some file systems have no permissions to set.
        _ = earlier.map(|earlier| file.set_permissions(earlier.permissions()));
        let mut output = BufWriter::new(&file);
        contents(&mut output)?;
        output.flush()?;
        file.sync_all()
    })();
    if !is_at(&file, partial.as_ref()) {
        return Err(io::Error::other("another save to the same path began meanwhile"));
    }
    written.and_then(|()| fs::rename(&partial, &path)).inspect_err(|_| _ = fs::remove_file(&partial))?;
    // Not every file system can sync a folder; the new file is in place either way.
    _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

/// Where `path` leads, even if no file is there yet.
fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    Ok(path)
}

fn is_at(file: &File, path: &Path) -> bool {
    matches!((file.metadata(), fs::metadata(path)), (Ok(open), Ok(named)) if open.ino() == named.ino())
}
