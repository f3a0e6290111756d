//! `setulb_` of L-BFGS-B 3.0. Each call takes the solve out of the caller's arrays, advances it to the
//! next `task`, and puts it back.

mod arguments;
mod clock;
mod engine;
mod protocol;
mod report;
mod slots;

use crate::boundary::{array, optional_array, positive, shielded};
use crate::environment::Environment;
use crate::packed_state::PackedState;
use crate::report::Report;
use crate::request::Request;
use crate::solve::Choice;
use crate::thrift::Thrift;
use crate::widths::{Coded, entries, is_single, scalar};
use arguments::{Refusal, describe_start};
use engine::{Engine, Recipe};
use protocol::Call;
use report::Printer;
use slots::{Counts, Figures, Flags, Text, padded};
use varmet::linalg::{Bounds, PanelMut, ask_for_huge_pages};
use varmet::saved_state::{SavedState, Sink, Size, Source, read};
use varmet::structure::Structure;

const ROUTINE: &str = "setulb";

#[unsafe(no_mangle)]
extern "C" fn timer_(seconds: &mut f64) {
    *seconds = clock::cpu_seconds();
}

/// What `isave(1)` holds while the arrays hold a solve of these sizes.
fn seal(n: i32, m: i32) -> i32 {
    n.wrapping_mul(0x2545_f491) ^ m.rotate_left(16) ^ 0x7661_726d ^ FIRST_RELEASE
}

/// By this the seal differs from that of release 0.1.0, whose state had no signature.
const FIRST_RELEASE: i32 = 0x0200_0000;

/// Callers differ in what they pass after `dsave`, so nothing there is read.
#[unsafe(no_mangle)]
unsafe extern "C" fn setulb_(
    n_place @ &n: &i32,
    m_place @ &m: &i32,
    x: *mut f64,
    l: *const f64,
    u: *const f64,
    nbd: *const i32,
    f: *mut f64,
    g: *mut f64,
    factr: *const f64,
    pgtol: *const f64,
    wa: *mut f64,
    iwa: *mut i32,
    task: &mut Text,
    iprint_place @ &iprint: &i32,
    _csave: *mut Text,
    flags: &mut Flags,
    counts: &mut Counts,
    figures: *mut Figures,
) {
    let printer = Printer { level: iprint };
    let outcome = shielded(|| {
        let seal = seal(n, m);
        let continues =
            ["FG_ST", "FG_LN", "NEW_X", "STOP"].iter().any(|word| task.starts_with(word.as_bytes()));
        let starts = *task == padded("START") || !(continues || counts.seal == seal);
        if starts {
            counts.seal = !seal;
        } else if counts.seal != seal {
            return if task.starts_with(b"STOP") {
                Ok(())
            } else {
                Err(if counts.seal == seal ^ FIRST_RELEASE {
                    Refusal::OtherRelease
                } else {
                    Refusal::NoSolve
                })
            };
        }

        let rows = positive(n).unwrap_or(0);
        if starts {
            let reals = [scalar(f), scalar(factr), scalar(pgtol), entries(x, rows), entries(g, rows)];
            let reals = [&reals[..], &[scalar(wa), entries(figures, 29)]].concat();
            let others = [&reals[..], &[scalar(l), scalar(u), scalar(task)]].concat();
            let integers = [entries(iwa, 3 * rows), entries(flags, 4), entries(counts, 44)];
            // SAFETY: at any width the tolerances have four bytes, and nbd has four for each variable.
            unsafe {
                let (scalars, codes) =
                    (&[n_place, m_place, iprint_place], optional_array(nbd, rows).unwrap_or(&[]));
                if is_single(&[factr, pgtol], &reals) {
                    return Err(Refusal::SinglePrecision);
                } else if (Coded { scalars, codes, valid: 0..=3, integers: &integers, others: &others })
                    .is_wide()
                {
                    return Err(Refusal::WideIntegers);
                }
            }
        }
        // SAFETY: these are doubles, as far as can be seen.
        let (f, factr, pgtol, figures) = unsafe { (&mut *f, *factr, *pgtol, &mut *figures) };
        // SAFETY: the caller's arrays have n entries.
        let (x, g, bounds) = unsafe {
            let selection = optional_array(nbd, rows).map(arguments::selection);
            let bounds = Bounds {
                lower: optional_array(l, rows),
                upper: optional_array(u, rows),
                selection,
                ..Bounds::default()
            };
            (array(x, rows), array(g, rows), bounds)
        };
        let environment = starts.then(|| arguments::check(n, m, factr, bounds)).transpose()?;
        let (n, m) = (rows, positive(m).ok_or(Refusal::Memory)?);
        let length = engine::workspace_length(n, m).ok_or(Refusal::NoRoom)?;
        // SAFETY: callers of every version make these arrays at least this long.
        let (wa, iwa) = unsafe { (array(wa, length), array(iwa, 3 * n)) };
        if starts {
            ask_for_huge_pages(wa);
        }

        let mut engine = match environment {
            Some(environment) => {
                let on_bounds;
                (*flags, on_bounds) = describe_start(x, bounds);
                printer.banner(m, x, bounds, flags, on_bounds);
                counts.reset(n as i32);
                figures.reset(factr);
                environment.request.compare_with(x);
                new_engine((n, m), environment, flags, |thrift, size| {
                    engine::divide((n, m), thrift, wa, iwa, bounds)
                        .1
                        .packed(counts, figures)
                        .has_room_for(size)
                })?
            }
            None => {
                let (_, thrift) = take_out_head(&mut PackedState::new([], counts.private(&mut [])));
                take_out(
                    engine::divide((n, m), thrift, wa, iwa, bounds).1.packed(counts, figures),
                    (n, m),
                    flags,
                )?
            }
        };
        let (mut whole, mut spare) = engine::divide((n, m), engine.recipe.request.thrift, wa, iwa, bounds);
        if starts {
            whole.free_mask.fill(0);
            whole.extra.column_mut(0).fill(0.0);
        }
        let Recipe { choice, bounded, .. } = engine.recipe;
        let report =
            Report { routine: ROUTINE, n, choice, structure: engine.recipe.request.structure.kind() };
        if !continues {
            report.start(&engine.recipe.request);
        }
        let mut extra = std::mem::replace(&mut whole.extra, PanelMut::empty(n));
        let shows_pairs = engine.shows_pairs();
        let (solve, vectors) = engine.open(whole, extra.column_mut(0));
        let mut call =
            Call { solve, vectors, x, f, g, pgtol, choice, bounded, shows_pairs, counts, figures, printer };
        match *task {
            _ if !continues => *task = padded(call.start()),
            [b'S', ..] => call.stop(task),
            _ => *task = padded(call.advance()),
        }
        engine.close(extra.column_mut(0));
        put_back(&mut engine, spare.packed(counts, figures))?;
        let goes_on = task.starts_with(b"FG") || task.starts_with(b"NEW_X");
        if !goes_on {
            let outcome = format!("task = {}", String::from_utf8_lossy(task).trim_end_matches([' ', '\0']));
            report.end(counts.evaluations as usize, outcome, &engine.solve);
        }
        // The scratch space of a description is too large to keep after the solve, and options may have threads.
        if engine.recipe.request == Request::default() || goes_on {
            engine.put_aside();
        }
        counts.seal = seal;
        Ok(())
    });
    if let Err(refusal) = outcome.unwrap_or(Err(Refusal::Fault)) {
        *task = padded(&refusal.task());
        printer.refusal(&refusal);
        Report::refusal(ROUTINE, format_args!("task = {}", refusal.task()));
    }
}

fn recipe((n, m): (usize, usize), choice: Choice, request: Request, flags: &Flags) -> Recipe {
    Recipe { n, m, choice, request, bounded: flags.bounded != 0, boxed: flags.boxed != 0 }
}

/// With few variables and the least memory, the arrays are too short for the state of `auto`, and the environment has to
/// give way.
fn new_engine(
    sizes: (usize, usize),
    mut environment: Environment,
    flags: &Flags,
    mut has_room: impl FnMut(Thrift, Size) -> bool,
) -> Result<Box<Engine>, Refusal> {
    const OBSTACLE: &str = "the state of auto does not fit in wa and iwa; raise m";
    loop {
        let recipe = recipe(sizes, environment.choice, environment.request.clone(), flags);
        let (mut engine, mut size) = (Engine::new(recipe).ok_or(Refusal::NoRoom)?, Size::default());
        store(&mut engine, &mut size);
        let request = &mut environment.request;
        if engine.frees_columns() && has_room(request.thrift, request.with_growth(size, sizes.0)) {
            return Ok(engine);
        } else if environment.choice == Choice::Original {
            return Err(Refusal::NoRoom);
        }
        // Only a description is worth the loss of S and Y, and options must have the effect that they have elsewhere.
        let is_described = request.structure != Structure::None;
        let is_worthwhile =
            |&thrift: &Thrift| is_described || (thrift == Thrift::Lean && !request.has_options());
        if let Some(thrift) = request.thrift.next().filter(is_worthwhile) {
            request.thrift = thrift;
            continue;
        }
        match environment.give_way(OBSTACLE) {
            Err(_) if environment.request.structure != Structure::None => {
                return Err(Refusal::RoomForStructure);
            }
            Err(fault) => return Err(Refusal::Environment(fault)),
            Ok(()) if environment.choice == Choice::Original => Report::fallback(ROUTINE, OBSTACLE),
            Ok(()) => {}
        }
    }
}

/// The first numbers of the state, which lie in `isave` whatever they are.
fn take_out_head(state: &mut PackedState) -> (Choice, Thrift) {
    let choice = read(state, "choice", Choice::Original);
    (choice, if choice == Choice::Auto { read(state, "thrift", Thrift::None) } else { Thrift::None })
}

fn take_out(mut state: PackedState, sizes: (usize, usize), flags: &Flags) -> Result<Box<Engine>, Refusal> {
    let ((choice, thrift), mut signature) = (take_out_head(&mut state), 0_usize);
    // It precedes the signature, so that arrays of the releases that kept no options cannot be misread.
    let mut request = match choice {
        Choice::Original => Request::default(),
        Choice::Auto => Request::restore(&mut state, sizes.0).ok_or(Refusal::NoSolve)?,
    };
    request.thrift = thrift;
    signature.restore(&mut state);
    let mut engine = Engine::reuse(recipe(sizes, choice, request, flags)).ok_or(Refusal::NoRoom)?;
    match engine.recipe.request.thrift >= Thrift::Lean {
        true => crate::flags::restore(&mut engine.solve, &mut state),
        false => engine.solve.restore(&mut state),
    }
    Source::reals(&mut state, engine.further_vectors());
    match () {
        () if signature != engine.signature => Err(Refusal::OtherRelease),
        () if !(state.is_sound() && engine.frees_columns()) => Err(Refusal::NoSolve),
        () => Ok(engine),
    }
}

fn store(engine: &mut Engine, sink: &mut dyn Sink) {
    engine.recipe.choice.store(sink);
    if engine.recipe.choice == Choice::Auto {
        engine.recipe.request.thrift.store(sink);
        engine.recipe.request.store(sink);
    }
    engine.signature.store(sink);
    match engine.recipe.request.thrift >= Thrift::Lean {
        true => crate::flags::store(&engine.solve, sink),
        false => engine.solve.store(sink),
    }
    sink.reals(engine.further_vectors());
}

fn put_back(engine: &mut Engine, mut state: PackedState) -> Result<(), Refusal> {
    store(engine, &mut state);
    if state.is_sound() { Ok(()) } else { Err(Refusal::NoRoom) }
}
