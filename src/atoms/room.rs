//! The model changes with the geometry, so it allocates in mid-solve; and an ordinary allocation that fails ends the
//! process. So the long lists are reserved by `try_reserve`, and each stage first tries for the most that its short
//! ones can take, and those of the crate `amd`.

/// For what does not grow with the atoms, and for the allocator's own use.
const SPARE_BYTES: usize = 1 << 20;

/// A list that doubles as it grows needs this many times its final size, while it is copied for the last time.
pub const GROWTH: usize = 3;

/// `None` unless so many bytes can be allocated at present.
pub fn room_for(bytes: usize) -> Option<()> {
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(bytes.saturating_add(SPARE_BYTES)).ok()?;
    // The compiler may remove an allocation that is never used.
    std::hint::black_box(&mut room);
    Some(())
}

/// An empty list with room for `len` items.
pub fn reserved<T>(len: usize) -> Option<Vec<T>> {
    let mut list = Vec::new();
    list.try_reserve_exact(len).ok()?;
    room_for(0).map(|()| list)
}

/// The first `len` of the `items`.
pub fn collected<T>(len: usize, items: impl Iterator<Item = T>) -> Option<Vec<T>> {
    let mut list = reserved(len)?;
    list.extend(items.take(len));
    Some(list)
}

pub fn filled<T: Clone>(len: usize, value: T) -> Option<Vec<T>> {
    collected(len, std::iter::repeat(value))
}
