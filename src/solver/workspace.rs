//! The memory of a solve. It outlives a reset.

use crate::error::Result;
use crate::linalg::{Layout, PassRunner, Storage};

pub struct Workspace {
    pub storage: Storage,
    pub runner: PassRunner,
    threads: usize,
}

impl Workspace {
    pub fn new(n: usize, layout: Layout, threads: usize) -> Result<Self> {
        Ok(Self { storage: Storage::new(n, layout)?, runner: PassRunner::new(n, layout, threads)?, threads })
    }

    pub fn use_threads(&mut self, n: usize, threads: usize) -> Result<()> {
        if threads != self.threads {
            crate::heap::require_room(0)?;
            (self.runner, self.threads) = (PassRunner::new(n, self.storage.layout(), threads)?, threads);
        }
        Ok(())
    }
}
