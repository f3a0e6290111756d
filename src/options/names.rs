//! Names as people type them.

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.trim().chars().map(|c| if c == '-' { '_' } else { c.to_ascii_lowercase() })
}

/// Equal but for letter case, outer blanks, and `-` against `_`.
pub fn same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// The candidate most like `name`, for a message. Empty if there is no memory for one.
pub fn nearest(name: &str, candidates: impl Iterator<Item = &'static str>) -> &'static str {
    if !crate::heap::has_room(0) {
        return "";
    }
    let name: String = folded(name).take(64).collect();
    let likeness = |candidate: &str| {
        let candidate: String = folded(candidate).collect();
        let abbreviated = f64::from(u8::from(candidate.starts_with(&name)));
        abbreviated + strsim::normalized_damerau_levenshtein(&name, &candidate)
    };
    candidates.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}
