pub static ENTRIES: &[super::table::Entry] = &[];
