//! No checkpoint may make the reader, or the solve that follows, panic, hang or allocate much.

#![no_main]

mod exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    _ = varmet::Solver::load_buffer(&bytes);
    exercise::seal(&mut bytes);
    exercise::load_and_use(&bytes);
});
