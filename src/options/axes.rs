//! Sets of axes, as people type them: `1,2`, `2 1`, `[1, 2]`, `3` or `none`.

use super::{Value, same_name};

/// By the bits of their axes.
const SETS: [&str; 16] = [
    "none", "1", "2", "1,2", "3", "1,3", "2,3", "1,2,3", "4", "1,4", "2,4", "1,2,4", "3,4", "1,3,4", "2,3,4",
    "1,2,3,4",
];

/// `None` if an axis is out of range or repeated. So flags such as `1,1` or `1,0` are refused, and not misread.
pub fn canonical(value: Value) -> Option<&'static str> {
    let with_axis = |set: usize, axis: Value| {
        let bit = 1 << axis.int().filter(|axis| (1..=4).contains(axis)).map(|axis| axis - 1)?;
        (set & bit == 0).then_some(set | bit)
    };
    let set = match value {
        Value::Text(text) if same_name(text, "none") || same_name(text, "off") => 0,
        Value::Text(text) => super::items(text).map(Value::Text).try_fold(0, with_axis)?,
        axis => with_axis(0, axis)?,
    };
    Some(SETS[set])
}
