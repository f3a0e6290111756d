//! Leaves out safeguards, for the benchmark that measures what each is worth.

/// Always true, unless the crate has the feature `ablation` and the variable `VARMET_WITHOUT` lists this `safeguard`.
#[inline]
pub fn uses(safeguard: &str) -> bool {
    !cfg!(feature = "ablation")
        || !std::env::var("VARMET_WITHOUT").is_ok_and(|list| list.split(',').any(|name| name == safeguard))
}
