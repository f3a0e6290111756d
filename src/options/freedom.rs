//! The ways in which a cell may change, as people type them: `all`, `volume`, or components such as `xx,yy,xy`.

use super::{Value, same_name};

const WORDS: [&str; 4] = ["none", "all", "volume", "shape"];

/// In Voigt's order.
pub const COMPONENTS: [&str; 6] = ["xx", "yy", "zz", "yz", "xz", "xy"];

/// By the bits of their components, each of which is followed by a comma.
static SETS: [[u8; 18]; 64] = {
    let (mut sets, mut place) = ([[0; 18]; 64], 0);
    while place < 64 * 6 {
        let (set, k): (usize, usize) = (place / 6, place % 6);
        if set >> k & 1 == 1 {
            let (name, at) = (COMPONENTS[k].as_bytes(), 3 * (set % (1 << k)).count_ones() as usize);
            (sets[set][at], sets[set][at + 1], sets[set][at + 2]) = (name[0], name[1], b',');
        }
        place += 1;
    }
    sets
};

/// `None` if there is no component, or one that is unknown.
pub fn canonical(value: Value) -> Option<&'static str> {
    let Value::Text(text) = value else { return None };
    let with_component = |set: usize, item: &str| {
        let letters = || item.bytes().map(|letter| letter.to_ascii_lowercase());
        let is_named = |name: &&str| name.bytes().eq(letters()) || name.bytes().rev().eq(letters());
        Some(set | 1 << COMPONENTS.iter().position(is_named)?)
    };
    WORDS.into_iter().find(|word| same_name(word, text)).or_else(|| {
        let set = super::items(text).try_fold(0, with_component)?;
        std::str::from_utf8(&SETS[set][..(3 * set.count_ones() as usize).checked_sub(1)?]).ok()
    })
}
