//! A relaxation: an ordinary solve for atoms and the [strain](crate::atoms::Strain) of their cell, whose caller sees
//! positions, cell, energy, forces and stress in place of x, f and g.
//!
//! The [`frame`] maps the one to the other. The [`gauge`] says when the atoms are relaxed, and its [`audit`] whether the
//! forces and the stress are those of the energy.

mod audit;
mod frame;
mod gauge;
mod words;

pub use frame::Frame;
pub use gauge::{Gauge, Reading};
pub use words::{Figures, Heading, Notes, Row};

use super::driver::Phase;
use super::{Solver, Status};
use crate::arrays::{self, Sides};
use crate::atoms::{Atoms, MOST_STRAINS, Mat3, Strain, refill};
use crate::error::{Result, refusal, refuse};
use crate::linalg::{Bounds, Buffer};
use crate::methods::table::RELAXATION;
use crate::options::table::{CELL_FREEDOM, GRADIENT_ONLY};
use crate::saved_state::{SavedState, Source};
use crate::structure::Structure;
use audit::Verdict;

/// The pairs are in terms of the cell at which their solve began. A warm start keeps them if that was within this strain.
const SIMILAR_CELL: f64 = 0.03;

/// The arrays of a relaxation, in the caller's units.
#[derive(Debug)]
pub struct Configuration<'a> {
    /// Cartesian x, y and z of each atom in turn. They move with the cell.
    pub positions: &'a mut [f64],
    /// Three lattice vectors. A fixed cell may be left out.
    pub cell: Option<&'a mut [[f64; 3]; 3]>,
    /// Without the pressure's part.
    pub energy: &'a mut f64,
    /// Minus the gradient.
    pub forces: &'a mut [f64],
    /// The derivative of the energy by the strain, over the volume, and so positive under tension. With a fixed cell it
    /// may be left out.
    pub stress: Option<&'a mut [[f64; 3]; 3]>,
}

impl Solver {
    /// A solver that relaxes `atoms`, and their cell if the option `cell_freedom` says so.
    ///
    /// ```
    /// use varmet::{Atoms, Configuration, Solver, Status};
    ///
    /// // One atom in a cubic cell of edge a, whose energy is (a - 2.5)^2.
    /// let (mut cell, mut stress) = ([[2.7, 0.0, 0.0], [0.0, 2.7, 0.0], [0.0, 0.0, 2.7]], [[0.0; 3]; 3]);
    /// let (mut positions, mut energy, mut forces) = ([0.0; 3], 0.0, [0.0; 3]);
    /// let mut solver = Solver::relaxation(Atoms::new(&[29]).angstrom(1.0).cell(cell))?;
    /// solver.set("cell_freedom", "volume")?;
    /// loop {
    ///     let (positions, forces) = (&mut positions[..], &mut forces[..]);
    ///     let (lattice, tensor) = (Some(&mut cell), Some(&mut stress));
    ///     match solver.relax(Configuration { positions, cell: lattice, energy: &mut energy, forces, stress: tensor })? {
    ///         Status::Evaluate => {
    ///             let a: f64 = cell[0][0];
    ///             energy = (a - 2.5).powi(2);
    ///             (0..3).for_each(|k| stress[k][k] = 2.0 * (a - 2.5) / (3.0 * a * a));
    ///         }
    ///         Status::NewIterate => {}
    ///         _ => break,
    ///     }
    /// }
    /// assert!((cell[1][1] - 2.5).abs() < 1e-4, "{}", solver.message());
    /// # Ok::<(), varmet::Error>(())
    /// ```
    pub fn relaxation(atoms: Atoms) -> Result<Self> {
        let (count, mut solver) = (atoms.count, Self::unchecked(atoms.count.saturating_mul(3), &RELAXATION));
        solver.set_atoms(atoms)?;
        solver.frame = Some(Frame::new(count, 0)?);
        Ok(solver)
    }

    /// Takes a flag for x, y and z of each atom of a relaxation in turn. Where it is true, that coordinate moves only with
    /// the cell. `None` frees them all.
    pub fn freeze_atoms(&mut self, frozen: Option<&[bool]>) -> Result<()> {
        self.freeze_where(frozen, |&flag| flag)
    }

    pub(crate) fn freeze_where<T>(&mut self, flags: Option<&[T]>, is_set: fn(&T) -> bool) -> Result<()> {
        let had_frozen = self.frame()?.has_frozen();
        self.require_idle("The frozen atoms")?;
        flags.map_or(Ok(()), |flags| arrays::check_length("frozen", flags, self.n()))?;
        if had_frozen {
            self.put_bounds([None, None]);
        } else if flags.is_some() && self.problem.is_bounded() {
            return bounds_and_frozen_atoms();
        }
        let flag = |k: usize| flags.is_some_and(|flags| is_set(&flags[k]));
        self.frame.iter_mut().for_each(|frame| frame.freeze(flag));
        Ok(())
    }

    /// As [`step`](Self::step), for a relaxation. The first call takes the positions and the cell.
    pub fn relax(&mut self, mut at: Configuration) -> Result<Status> {
        self.frame()?.check(&at, self.options.word(&CELL_FREEDOM))?;
        let phase = self.started_run().map(|run| (run.driver.phase(), run.status));
        let f = match phase {
            None => self.lay_out(&at).map(|()| f64::NAN)?,
            Some((phase, Status::Evaluate)) => match self.take_evaluation(&at, phase)? {
                Some(f) => f,
                None => return self.end_as_suspect(at),
            },
            Some(_) => f64::NAN,
        };
        let status = self.with_variables(|solver, x, g| solver.checked_step(x, &mut { f }, g))?;
        let (frame, gauge) = self.parts();
        if status == Status::NewIterate || matches!(phase, Some((Phase::Start, _))) {
            frame.keep_accepted(&at);
        }
        if status != Status::NewIterate {
            frame.write(gauge, status, &mut at);
        }
        Ok(status)
    }

    /// As [`stop`](Self::stop), for a relaxation.
    pub fn stop_relaxation(&mut self, at: Configuration) -> Result<Status> {
        self.frame()?.check(&at, self.options.word(&CELL_FREEDOM))?;
        self.require_iterate()?.stop();
        self.recall_relaxation(at)
    }

    /// As [`recall`](Self::recall), for a relaxation.
    pub fn recall_relaxation(&mut self, mut at: Configuration) -> Result<Status> {
        self.frame()?.check(&at, self.options.word(&CELL_FREEDOM))?;
        let status = self.with_variables(|solver, x, g| solver.checked_recall(x, &mut 0.0, g))?;
        let (frame, gauge) = self.parts();
        frame.write(gauge, status, &mut at);
        Ok(status)
    }

    pub(crate) fn frame(&self) -> Result<&Frame> {
        self.frame
            .as_ref()
            .ok_or_else(|| refusal!(Unsupported, "This call needs a solver from create_relaxation."))
    }

    /// Of a relaxation that has started.
    fn parts(&mut self) -> (&mut Frame, &Gauge) {
        let gauge = self.run.as_ref().and_then(|run| run.gauge.as_ref());
        self.frame.as_mut().zip(gauge).expect("the relaxation has started")
    }

    /// Lends x and g to `work`.
    fn with_variables<T>(&mut self, work: impl FnOnce(&mut Self, &mut [f64], &mut [f64]) -> T) -> T {
        let swap = |solver: &mut Self, other: &mut [Vec<f64>; 2]| {
            solver.frame.iter_mut().for_each(|frame| frame.swap_variables(other));
        };
        let mut lent = Default::default();
        swap(self, &mut lent);
        let [x, g] = &mut lent;
        let result = work(self, x, g);
        swap(self, &mut lent);
        result
    }

    /// Makes the problem that of a start `at` these positions and this cell.
    fn lay_out(&mut self, at: &Configuration) -> Result<()> {
        let (Structure::Atoms(created), Some(frame)) = (&self.problem.structure, &mut self.frame) else {
            unreachable!("a relaxation has atoms and a frame")
        };
        let atoms = Atoms { freedom: self.options.word(&CELL_FREEDOM), ..frame::in_cell_of(at, created)? };
        frame::check_start(at.positions)?;
        let (coordinates, n) = (at.positions.len(), at.positions.len() + Strain::of(&atoms)?.count());
        let side = |old: &Option<Buffer>, open: f64| match frame.has_frozen() {
            true => padded(
                (0..coordinates).map(|k| if frame.is_frozen(k) { at.positions[k] } else { open }),
                n,
                open,
            )
            .map(Some),
            false => old.as_ref().map(|old| padded(old[..coordinates].iter().copied(), n, open)).transpose(),
        };
        let sides =
            [side(&self.problem.lower, f64::NEG_INFINITY)?, side(&self.problem.upper, f64::INFINITY)?];
        let bounds = Bounds { lower: sides[0].as_deref(), upper: sides[1].as_deref(), ..Bounds::default() };
        frame.symmetry = frame::symmetry_of(&atoms, at.positions, bounds)?;
        frame.is_symmetric = !frame.symmetry.is_trivial();
        frame.start.copy_from_slice(at.positions);
        let strained = self
            .run
            .as_ref()
            .and_then(|run| run.gauge.as_ref())
            .map(|gauge| gauge.strain.at(&frame.x[coordinates..]));
        self.run.take_if(|_| strained.is_some_and(|it| (it.map - Mat3::IDENTITY).norm() > SIMILAR_CELL));
        refill(&mut frame.x, (0..n).map(|k| at.positions.get(k).copied().unwrap_or(0.0)));
        refill(&mut frame.g, (0..n).map(|_| 0.0));
        if n != self.problem.n {
            (self.problem.n, self.run, self.workspace) = (n, None, None);
        }
        self.problem.structure = Structure::Atoms(atoms);
        self.put_bounds(sides);
        if let Some(run) = &mut self.run {
            run.driver.method_mut().redescribe(&self.problem.structure);
            run.gauge = Gauge::of(self.problem.setup(&self.options, run.shape));
            run.refresh_policy(&self.options);
        }
        Ok(())
    }

    /// Makes x and g those of the evaluation `at`, and returns f; or nothing, if that has shown a mistake of the caller's.
    fn take_evaluation(&mut self, at: &Configuration, phase: Phase) -> Result<Option<f64>> {
        let (Some(frame), Some(run), Some(workspace)) = (&mut self.frame, &mut self.run, &self.workspace)
        else {
            unreachable!("the relaxation has started")
        };
        let gauge = run.gauge.as_mut().expect("a relaxation has a gauge");
        let deformation = frame.read(gauge, at)?;
        if phase == Phase::Start {
            frame::check_first_evaluation(
                at,
                gauge,
                self.problem.bounds(),
                !self.options.is_on(&GRADIENT_ONLY),
            )
            .inspect_err(|_| run.driver.end())?;
        }
        gauge.read(at, &deformation, [&frame.x, &frame.g], self.problem.bounds());
        let start_norm = if phase == Phase::Start { gauge.latest.force } else { run.stopping.start_norm };
        let tolerances = gauge.tolerances(&self.options, start_norm);
        frame.symmetrize(&deformation, gauge.net_stress(at), self.problem.bounds(), tolerances);
        if phase != Phase::Start && !self.options.is_on(&GRADIENT_ONLY) {
            let iterate = [0, 1].map(|column| workspace.storage.column(column));
            match gauge.review(iterate, [&frame.x, &frame.g]) {
                Verdict::End => return Ok(None),
                verdict @ (Verdict::IgnoreEnergy | Verdict::HeedEnergy) if phase == Phase::Trial => {
                    gauge.ignore_energy_from(
                        (verdict == Verdict::IgnoreEnergy).then(|| run.driver.iterations()),
                    );
                    run.driver.ignore_f(verdict == Verdict::IgnoreEnergy);
                }
                _ => {}
            }
        }
        Ok(Some(gauge.enthalpy(&gauge.latest)))
    }

    fn end_as_suspect(&mut self, at: Configuration) -> Result<Status> {
        let run = self.run.as_mut().expect("the relaxation has started");
        run.stop();
        run.status = Status::GradientSuspect;
        self.progress.report(run, &self.options, false);
        self.recall_relaxation(at)
    }

    /// [`set_bounds`](Self::set_bounds) for a relaxation. They move with the cell, whose own variables have none.
    pub(super) fn bound_positions(&mut self, sides: Sides) -> Result<()> {
        self.require_idle("The bounds")?;
        let [lower, upper] = arrays::check_bounds(sides, self.n())?;
        if self.frame()?.has_frozen() {
            return if lower.or(upper).is_some() { bounds_and_frozen_atoms() } else { Ok(()) };
        }
        let copy = |side: Option<&[f64]>, open| {
            side.map(|side| padded(side.iter().copied(), self.problem.n, open)).transpose()
        };
        self.put_bounds([copy(lower, f64::NEG_INFINITY)?, copy(upper, f64::INFINITY)?]);
        Ok(())
    }

    fn put_bounds(&mut self, sides: [Option<Buffer>; 2]) {
        [self.problem.lower, self.problem.upper] = sides;
        self.problem.note_uniform_bounds();
    }

    /// From a checkpoint, after the options and the problem.
    pub(super) fn restore_frame(&mut self, source: &mut dyn Source, has_run: bool) -> Result<()> {
        let Structure::Atoms(atoms) = &mut self.problem.structure else {
            return refuse!(BadCheckpoint, "The checkpoint is of a relaxation, but has no atoms.");
        };
        atoms.freedom = self.options.word(&CELL_FREEDOM);
        let strains = self.problem.n - 3 * atoms.count;
        if strains > MOST_STRAINS || (has_run && strains != Strain::of(atoms)?.count()) {
            return refuse!(BadCheckpoint, "The checkpoint's variables do not fit its atoms and their cell.");
        }
        let (atoms, frame) = (atoms.clone(), self.frame.insert(Frame::new(atoms.count, strains)?));
        frame.restore(source);
        if frame.is_symmetric {
            frame.symmetry = frame::symmetry_of(&atoms, &frame.start, self.problem.bounds())?;
            frame.is_symmetric = !frame.symmetry.is_trivial();
        }
        Ok(())
    }
}

fn bounds_and_frozen_atoms() -> Result<()> {
    refuse!(
        BadArgument,
        "The relaxation has bounds and frozen atoms; give one. Equal bounds freeze a coordinate too."
    )
}

/// `values`, and then `filling` up to `n` entries.
fn padded(values: impl Iterator<Item = f64>, n: usize, filling: f64) -> Result<Buffer> {
    let mut buffer = Buffer::new(n, 1)?;
    buffer.iter_mut().zip(values.chain(std::iter::repeat(filling))).for_each(|(entry, value)| *entry = value);
    Ok(buffer)
}
