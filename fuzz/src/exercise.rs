//! What is done with a damaged checkpoint, by the fuzz target and by the tests' quick mutations.

use varmet::{Solver, Status};

/// Repairs the length and the checksum, so that the reader gets as far as the records.
pub fn seal(bytes: &mut [u8]) {
    let length = bytes.len();
    if length >= 24 {
        bytes[12..20].copy_from_slice(&(length as u64).to_le_bytes());
        let (contents, checksum) = bytes.split_at_mut(length - 4);
        checksum.copy_from_slice(&crc32fast::hash(contents).to_le_bytes());
    }
}

/// Goes on with the solve for a few calls. Returns whether the checkpoint was accepted.
pub fn load_and_use(bytes: &[u8]) -> bool {
    let Ok(mut solver) = Solver::load_buffer(bytes) else { return false };
    let mut saved = vec![0; solver.checkpoint_size()];
    solver.save_buffer(&mut saved).expect("the buffer has the size that was asked for");
    Solver::load_buffer(&saved).expect("what was loaded can be saved and loaded again");
    solver.set("progress", 0).expect("the option is live");

    // A checkpoint from before the first step may claim any n; the arrays are then refused.
    let n = solver.n().min(100);
    let (mut x, mut f, mut g) = (vec![0.5; n], 0.0, vec![0.0; n]);
    let mut status = solver.recall(&mut x, &mut f, &mut g);
    for call in 0..16 {
        if matches!(status, Ok(Status::Evaluate | Status::EvaluateValue)) {
            f = x.iter().zip(1..).map(|(x, i)| f64::from(i) * x.cosh()).sum();
            g.iter_mut().zip(&x).zip(1..).for_each(|((g, x), i)| *g = f64::from(i) * x.sinh());
        }
        assert!(!solver.message().is_empty());
        match call {
            0 | 6 => _ = solver.apply_inverse_hessian(&mut x.clone()),
            8 => _ = solver.stop(&mut x, &mut f, &mut g),
            11 => solver.warm_start(),
            _ => {}
        }
        status = solver.step(&mut x, &mut f, &mut g);
    }
    true
}
