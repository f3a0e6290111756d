//! `setulb_` of L-BFGS-B 3.0. Each call takes the solve out of the caller's arrays, advances it to the
//! next `task`, and puts it back.

mod arguments;
mod engine;
mod protocol;
mod report;
mod shelf;
mod slots;

use crate::boundary::{array, optional_array, positive, shielded};
use crate::solve::Choice;
use arguments::{Refusal, survey};
use engine::{Engine, Recipe};
use protocol::Call;
use report::Printer;
use shelf::Spare;
use slots::{Counts, Figures, Flags, Text, padded};
use varmet::linalg::{Bounds, Space, ask_for_huge_pages};
use varmet::plain::Plain;

/// The processor time of the process.
fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a place for the result.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

#[unsafe(no_mangle)]
extern "C" fn timer_(seconds: &mut f64) {
    *seconds = cpu_seconds();
}

/// Callers differ in what they pass after `dsave`, so nothing there is read.
#[unsafe(no_mangle)]
unsafe extern "C" fn setulb_(
    &n: &i32,
    &m: &i32,
    x: *mut f64,
    l: *const f64,
    u: *const f64,
    nbd: *const i32,
    f: &mut f64,
    g: *mut f64,
    &factr: &f64,
    &pgtol: &f64,
    wa: *mut f64,
    iwa: *mut i32,
    task: &mut Text,
    &iprint: &i32,
    csave: &mut Text,
    flags: &mut Flags,
    counts: &mut Counts,
    figures: &mut Figures,
) {
    let printer = Printer { level: iprint };
    let outcome = shielded(|| {
        let seal = n.wrapping_mul(0x2545_f491) ^ m.rotate_left(16) ^ 0x7661_726d;
        let continues =
            ["FG_ST", "FG_LN", "NEW_X", "STOP"].iter().any(|word| task.starts_with(word.as_bytes()));
        let starts = *task == padded("START") || !(continues || counts.seal == seal);
        if starts {
            counts.seal = !seal;
        } else if counts.seal != seal {
            return if task.starts_with(b"STOP") { Ok(()) } else { Err(Refusal::NoSolve) };
        }

        let rows = positive(n).unwrap_or(0);
        // SAFETY: the caller's arrays have n entries.
        let (x, g, bounds) = unsafe {
            let selection = optional_array(nbd, rows);
            let bounds = Bounds {
                lower: optional_array(l, rows),
                upper: optional_array(u, rows),
                selection,
                ..Bounds::default()
            };
            (array(x, rows), array(g, rows), bounds)
        };
        let choice = starts.then(|| arguments::check(n, m, factr, bounds)).transpose()?;
        let (n, m) = (rows, positive(m).ok_or(Refusal::Memory)?);
        let length = engine::workspace_length(n, m).ok_or(Refusal::NoRoom)?;
        // SAFETY: callers of every version make these arrays at least this long.
        let (wa, iwa) = unsafe { (array(wa, length), array(iwa, 3 * n)) };
        if starts {
            ask_for_huge_pages(wa);
        }
        let (mut vectors, mut spare) = engine::divide((n, m), wa, iwa, csave, bounds);

        let mut engine = match choice {
            Some(choice) => {
                let on_bounds;
                (*flags, on_bounds) = survey(x, bounds);
                printer.banner(m, x, bounds, flags, on_bounds);
                counts.reset(n as i32);
                figures.reset(factr);
                vectors.marks.fill(0);
                vectors.extra.column_mut(0).fill(0.0);
                Engine::new(recipe((n, m), choice, flags)).ok_or(Refusal::NoRoom)?
            }
            None => take_out(&mut spare, (n, m), flags, counts, figures).ok_or(Refusal::NoSolve)?,
        };
        let space = Space::new(engine.trim(vectors), &mut engine.sweeper, None);
        let (solve, bounded) = (&mut engine.solve, engine.recipe.bounded);
        let mut call = Call { solve, space, x, f, g, pgtol, bounded, counts, figures, printer };
        match *task {
            _ if !continues => *task = padded(call.start()),
            [b'S', ..] => call.stop(task),
            _ => *task = padded(call.advance()),
        }
        put_back(engine, &mut spare, counts, figures).ok_or(Refusal::NoRoom)?;
        counts.seal = seal;
        Ok(())
    });
    if let Err(refusal) = outcome.unwrap_or(Err(Refusal::Fault)) {
        *task = padded(refusal.task());
        printer.refusal(&refusal);
    }
}

fn recipe((n, m): (usize, usize), choice: Choice, flags: &Flags) -> Recipe {
    Recipe { n, m, choice, bounded: flags.bounded != 0, boxed: flags.boxed != 0 }
}

fn take_out(
    spare: &mut Spare,
    sizes: (usize, usize),
    flags: &Flags,
    counts: &mut Counts,
    figures: &mut Figures,
) -> Option<Engine> {
    spare.with_shelf(counts, figures, |shelf| {
        let mut choice = Choice::Original;
        choice.restore(shelf);
        let mut engine = Engine::reuse(recipe(sizes, choice, flags))?;
        engine.solve.restore(shelf);
        Some(engine)
    })
}

fn put_back(engine: Engine, spare: &mut Spare, counts: &mut Counts, figures: &mut Figures) -> Option<()> {
    spare.with_shelf(counts, figures, |shelf| {
        engine.recipe.choice.store(shelf);
        engine.solve.store(shelf);
        engine.put_aside();
        Some(())
    })
}
