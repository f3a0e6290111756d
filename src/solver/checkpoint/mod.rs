//! Saving a solver at any moment, and loading it to go on with the same bits.

mod envelope;
mod file;
mod format;
mod migration;
mod reader;
#[allow(unsafe_code)]
mod system_path;
mod writer;

use super::run::Run;
use super::{Solver, Workspace, settings};
use crate::error::{Error, ErrorKind, Result, refusal, refuse};
use crate::heap;
use crate::linalg::Buffer;
use crate::linalg::mask::FREE;
use crate::methods::Shape;
use crate::methods::table::{Entry, RELAXATION};
use crate::options::Value;
use crate::options::table::MEMORY;
use crate::saved_state::{SavedState, Sink, Size, Source};
use crate::structure::{Kind, Structure};
use envelope::Input;
use format::Text;
use reader::Reader;
use std::fs::File;
use std::io::{self, BufReader, Cursor};
use std::path::Path;
use writer::Writer;

/// The most copies of its numbers that a description makes while it is restored.
const DESCRIPTION_COPIES: usize = 4;

impl Solver {
    /// Writes a checkpoint, at any moment. A kill or a full disk leaves an earlier file at `path` whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        file::replace(path.as_ref(), |output| Writer::write(output, |out| self.write(out)).map(drop))
    }

    /// The bytes that a checkpoint would take at this moment.
    pub fn checkpoint_size(&self) -> usize {
        Writer::size(|out| self.write(out)) as usize
    }

    /// Writes a checkpoint into the first [`checkpoint_size`](Self::checkpoint_size) bytes of `buffer`.
    pub fn save_buffer(&self, mut buffer: &mut [u8]) -> Result<()> {
        let (size, room) = (self.checkpoint_size(), buffer.len());
        if room < size || Writer::write(&mut buffer, |out| self.write(out)).is_err() {
            return refuse!(BadArgument, "The checkpoint needs {size} bytes, and the buffer has {room}.");
        }
        Ok(())
    }

    /// The solver that was saved, without its callbacks. [`recall`](Self::recall) gives back its point.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|cause| {
            refusal!(Io, "The checkpoint \"{}\" could not be opened: {cause}.", path.display())
        })?;
        Self::read_all(&mut BufReader::new(file)).map_err(|error| {
            Error::new(error.kind(), || format!("{error} The file is \"{}\".", path.display()))
        })
    }

    /// As [`load`](Self::load), from exactly the bytes of a checkpoint.
    pub fn load_buffer(buffer: &[u8]) -> Result<Self> {
        Self::read_all(&mut Cursor::new(buffer))
    }

    /// A checksum of all that the ranks of one solve have in common.
    pub(super) fn fingerprint(&self) -> u32 {
        let common = |out: &mut Writer| {
            out.bytes(self.entry.name.as_bytes());
            for spec in self.options.specs().filter(|spec| spec.steers()) {
                // The solver's own choices follow from these, but until a solve begins from this rank's part alone.
                let given = self.options.given(spec);
                out.bytes(&Text::of(format_args!("{:?}", given.then(|| self.options.value(spec)))));
            }
            // A start that was refused may have left an unused run on some ranks only.
            self.run.iter().filter(|run| run.evaluations > 0).for_each(|run| run.store(out));
        };
        Writer::write(&mut io::sink(), common).expect("a sink takes everything")
    }

    fn write(&self, out: &mut Writer) {
        let Self { entry, options, problem, ranks, run, workspace, frame, .. } = self;
        out.field("method", |out| out.bytes(entry.name.as_bytes()));
        out.field("n", |out| problem.n.store(out));
        out.field("place", |out| ranks.place.store(out));
        // Defaults are written too, since a later release may have others.
        out.field("options", |out| options.specs().count().store(out));
        for spec in options.specs() {
            out.field("option", |out| {
                out.field("name", |out| out.bytes(spec.name.as_bytes()));
                out.field("value", |out| out.bytes(&Text::of(options.value(spec))));
                out.field("given", |out| options.given(spec).store(out));
            });
        }
        for (name, vector) in
            [("lower", &problem.lower), ("upper", &problem.upper), ("diagonal", &problem.diagonal)]
        {
            out.field(name, |out| {
                vector.is_some().store(out);
                vector.iter().for_each(|vector| out.reals(vector));
            });
        }
        out.field("structure", |out| problem.structure.store(out));
        out.field("relaxation", |out| frame.store(out));
        out.field("has_run", |out| run.is_some().store(out));
        if let (Some(run), Some(Workspace { storage, .. })) = (run, workspace) {
            out.field("shape", |out| run.shape.store(out));
            out.field("run", |out| run.store(out));
            out.field("vector", |out| (0..run.columns_in_use()).for_each(|j| out.reals(storage.column(j))));
            out.field("free_mask", |out| out.bytes(storage.free_mask()));
        }
    }

    fn read_all(input: &mut dyn Input) -> Result<Self> {
        let mut from = Reader::open(input)?;
        let solver = Self::read(&mut from).map_err(|error| match error.kind() {
            ErrorKind::BadCheckpoint | ErrorKind::Io | ErrorKind::OutOfMemory => error,
            _ => Error::new(ErrorKind::BadCheckpoint, || {
                format!("The checkpoint is invalid, or from a newer release. {error}")
            }),
        })?;
        from.finish().map(|()| solver)
    }

    fn read(from: &mut Reader) -> Result<Self> {
        let (method, n) = (from.field("method", Reader::text), restored(from, "n")?);
        let is_relaxation = from.field("relaxation", |from| from.has_key());
        let mut solver = Self::unchecked(n, if is_relaxation { &RELAXATION } else { Entry::named(&method)? });
        migration::migrate_records(from, solver.entry.name);
        solver.ranks.place = restored(from, "place")?;
        for _ in 0..restored::<usize>(from, "options")? {
            let (name, value, given) = from.field("option", |from| {
                (from.field("name", Reader::text), from.field("value", Reader::text), restored(from, "given"))
            });
            solver.options.restore(&name, Value::Text(&value), given?)?;
        }
        migration::migrate_options(&mut solver.options, from.version());
        let problem = &mut solver.problem;
        for (name, vector) in [
            ("lower", &mut problem.lower),
            ("upper", &mut problem.upper),
            ("diagonal", &mut problem.diagonal),
        ] {
            if restored(from, name)? {
                from.expect_reals(n, 1)?;
                let vector = vector.insert(Buffer::new(n, 1)?);
                from.field(name, |from| from.reals(vector));
            }
        }
        if from.field("structure", |from| from.has_key()) {
            heap::require_room(
                DESCRIPTION_COPIES * size_of::<f64>() * from.unread_reals("structure.") as usize,
            )?;
            problem.structure = from.field("structure", |from| Structure::restore(from, n))?;
        }
        from.check()?;
        solver.problem.check_all(solver.entry)?;
        solver.problem.note_uniform_bounds();
        let has_run = restored(from, "has_run")?;
        if is_relaxation {
            from.expect_reals(n, 1)?;
            from.field("relaxation", |from| solver.restore_frame(from, has_run))?;
        }
        if has_run {
            solver.read_run(from)?;
        }
        Ok(solver)
    }

    fn read_run(&mut self, from: &mut Reader) -> Result<()> {
        let (shape, n): (Shape, _) = (restored(from, "shape")?, self.problem.n);
        from.expect_reals(n, 3)?;
        self.check_shape(shape)?;
        self.check_memory(from, shape)?;
        let mut run = Run::new(self.entry, self.problem.setup(&self.options, shape))?;
        from.field("run", |from| run.restore(from));
        run.refresh_policy(&self.options);
        // Before a warm start the bounds and the diagonal may have changed since the run began.
        let lacks_diagonal = shape.diagonal && n > 0 && self.problem.diagonal.is_none();
        if run.is_started() && (lacks_diagonal || self.problem.is_bounded() && !shape.bounded) {
            from.field("shape", Reader::reject);
        }
        from.expect_reals(n, run.columns_in_use())?;
        self.problem.fit_bounds_to_precision(shape.single && run.is_started())?;
        let Workspace { storage, .. } =
            self.workspace.insert(Workspace::new(n, run.layout(), &self.options)?);
        from.field("vector", |from| {
            (0..run.columns_in_use()).for_each(|j| from.reals(storage.column_mut(j)))
        });
        let mask = storage.free_mask_mut();
        mask.fill(FREE);
        let stored = if migration::lacks_mask(from, shape) { 0 } else { mask.len() };
        from.field("free_mask", |from| from.bytes(&mut mask[..stored]));
        self.run = Some(run.reserved()?);
        Ok(())
    }

    /// Refuses a solve that could not have begun, since the method may rely on that.
    fn check_shape(&self, shape: Shape) -> Result<()> {
        let (distributed, n) = (self.ranks.place.ranks > 1, self.problem.n);
        let Entry { takes_bounds, takes_diagonal, distributes, check, .. } = *self.entry;
        let size_fits = shape.distributed == distributed
            && if distributed { distributes && shape.n >= n } else { shape.n == n };
        let size_fits = size_fits && !(shape.single && self.frame.is_some());
        if !size_fits || (shape.bounded && !takes_bounds) || (shape.diagonal && !takes_diagonal) {
            return refuse!(BadCheckpoint, "The checkpoint's record shape does not fit its method and size.");
        }
        let own_kind = self.problem.structure.kind();
        if own_kind != shape.structure && (n > 0 || own_kind != Kind::None) {
            return refuse!(BadCheckpoint, "The checkpoint's record shape does not fit its structure.");
        }
        self.entry.require_structure(shape.structure)?;
        self.problem.structure.check_complete(n, &self.options)?;
        // A start refuses an idle option only if it is given, and since then it may have been given the value that it had.
        let options = self.options.as_if_chosen();
        settings::check_together(&options, shape).and_then(|()| check(&options, shape))
    }

    /// A method's small matrices grow with the square of `memory`, and only building it tells their
    /// size. So it is built for smaller memories first, for as long as the checkpoint could hold them.
    fn check_memory(&self, from: &Reader, shape: Shape) -> Result<()> {
        let mut options = self.options.clone();
        for memory in (5..).map(|k| 1 << k).take_while(|&memory| memory < self.options.count(&MEMORY)) {
            options.set(&MEMORY, memory.into())?;
            let run = Run::new(self.entry, self.problem.setup(&options, shape))?;
            from.expect_reals(Size::of(&run).reals, 1)?;
        }
        Ok(())
    }
}

fn restored<T: SavedState + Default>(from: &mut Reader, name: &'static str) -> Result<T> {
    let mut value = T::default();
    from.field(name, |from| value.restore(from));
    from.check().map(|()| value)
}
