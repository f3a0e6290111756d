//! A path, and the calls of the system on it. Those of `std::fs` allocate, and so abort when the heap is full.

use crate::fixed_bytes::FixedBytes;
use std::ffi::{c_char, c_int};
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::FromRawFd;

const PATH_BYTES: usize = libc::PATH_MAX as usize;

/// As for any new file, before the umask.
const NEW_FILE_MODE: libc::c_uint = 0o666;

pub struct SystemPath(FixedBytes<PATH_BYTES>);

fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

impl SystemPath {
    /// The `parts`, one straight after another.
    pub fn new(parts: &[&[u8]]) -> io::Result<Self> {
        let mut path = FixedBytes::new();
        let fault = match parts.iter().all(|part| path.push(part)) {
            false => libc::ENAMETOOLONG,
            true if path.is_empty() => libc::ENOENT,
            true if path.contains(&0) => libc::EINVAL,
            true => return Ok(Self(path)),
        };
        Err(io::Error::from_raw_os_error(fault))
    }

    fn as_ptr(&self) -> *const c_char {
        self.0.as_c_str().as_ptr()
    }

    pub fn with_suffix(&self, suffix: &[u8]) -> io::Result<Self> {
        Self::new(&[&self.0, suffix])
    }

    /// Where `name` leads from the folder that this path lies in.
    pub fn beside(&self, name: &[u8]) -> io::Result<Self> {
        let last_slash = self.0.iter().rposition(|&byte| byte == b'/').filter(|_| !name.starts_with(b"/"));
        Self::new(&[&self.0[..last_slash.map_or(0, |slash| slash + 1)], name])
    }

    /// What it points to, if it is a link.
    pub fn link_target(&self) -> io::Result<Option<Self>> {
        let mut target = [0_u8; PATH_BYTES];
        // SAFETY: the path is terminated, and `target` has the length that is given.
        let length = unsafe { libc::readlink(self.as_ptr(), target.as_mut_ptr().cast(), target.len()) };
        usize::try_from(length).ok().map(|length| self.beside(&target[..length])).transpose()
    }

    /// Of what is there, even if that is a link.
    pub fn status(&self) -> Option<libc::stat> {
        let mut status = MaybeUninit::uninit();
        // SAFETY: the path is terminated, and a call that succeeds fills `status`.
        unsafe { (libc::lstat(self.as_ptr(), status.as_mut_ptr()) == 0).then(|| status.assume_init()) }
    }

    pub fn open(&self, flags: c_int) -> io::Result<File> {
        loop {
            // SAFETY: the path is terminated.
            match checked(unsafe { libc::open(self.as_ptr(), flags | libc::O_CLOEXEC, NEW_FILE_MODE) }) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                // SAFETY: nothing else owns the new descriptor.
                opened => return opened.map(|descriptor| unsafe { File::from_raw_fd(descriptor) }),
            }
        }
    }

    pub fn remove(&self) {
        // SAFETY: the path is terminated.
        unsafe { libc::unlink(self.as_ptr()) };
    }

    pub fn rename(&self, to: &Self) -> io::Result<()> {
        // SAFETY: both paths are terminated.
        checked(unsafe { libc::rename(self.as_ptr(), to.as_ptr()) }).map(drop)
    }
}
