//! The checker's settings.

use crate::error::{Result, refusal};
use crate::options::{nearest, same_name};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub tolerance: f64,
    pub directions: usize,
    pub seed: usize,
    /// None in the mode that names no components.
    pub max_components: Option<usize>,
}

impl Settings {
    pub fn new(mode: &str) -> Result<Self> {
        let names_components = known("mode", mode, ["directions", "components"].into_iter())? == "components";
        Ok(Self { tolerance: 1e-6, directions: 3, seed: 0, max_components: names_components.then_some(10) })
    }
}

/// The one of `names` that the caller calls `name`.
pub fn known(
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'static str> + Clone,
) -> Result<&'static str> {
    names.clone().find(|known| same_name(known, name)).ok_or_else(|| {
        let hint = nearest(name, names);
        refusal!(UnknownName, "The checker has no {kind} \"{}\"; the nearest name is {hint}.", name.trim())
    })
}
