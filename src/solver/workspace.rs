//! The memory of a solve. It outlives a reset.

use crate::error::Result;
use crate::linalg::{Kernels, Layout, PassRunner, Storage};
use crate::options::Options;
use crate::options::table::{KERNELS, THREADS};

pub struct Workspace {
    pub storage: Storage,
    pub runner: PassRunner,
    threads: usize,
}

impl Workspace {
    pub fn new(n: usize, layout: Layout, options: &Options) -> Result<Self> {
        let threads = options.count(&THREADS);
        let mut workspace =
            Self { storage: Storage::new(n, layout)?, runner: PassRunner::new(n, layout, threads)?, threads };
        workspace.follow(n, options).map(|()| workspace)
    }

    /// Takes up the options that say how the passes run.
    pub fn follow(&mut self, n: usize, options: &Options) -> Result<()> {
        let threads = options.count(&THREADS);
        if threads != self.threads {
            crate::heap::require_room(0)?;
            (self.runner, self.threads) = (PassRunner::new(n, self.storage.layout(), threads)?, threads);
        }
        self.runner.use_kernels(kernels_named(options.word(&KERNELS)));
        Ok(())
    }
}

/// By a value of the option.
pub fn kernels_named(word: &str) -> Kernels {
    if word == "blas" { Kernels::Blas } else { Kernels::Fused }
}
