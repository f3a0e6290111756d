//! The map between the caller's arrays and the variables. With the deformation F of the [strain](crate::atoms::Strain),
//!
//! ```text
//! x = (u, e)       positions = F u,  cell = F cell0
//! f = energy + pressure volume
//! g = (-F forces,  volume (stress + pressure I) : dF/de F^-1)
//! ```

use super::{Configuration, Gauge, Status};
use crate::atoms::{Atoms, Cell, Deformation, MOST_STRAINS, Mat3, Symmetry, Vec3, refill, reserved};
use crate::error::{Error, Result, refusal, refuse};
use crate::linalg::{Bounds, fused};

/// A cell that comes back within this share of its size has only been rounded, as in a file.
const SAME_CELL: f64 = 1e-4;

/// The symmetry of the start is given up once the gradient departs from it by this share, and by the second share of a
/// tolerance. The energy then does not have it.
const ASYMMETRY: f64 = 0.1;
const OF_TOLERANCE: f64 = 0.5;

pub struct Frame {
    /// The point last handed out.
    pub(super) x: Vec<f64>,
    pub(super) g: Vec<f64>,
    /// 1 for each coordinate that is frozen.
    frozen: Vec<f64>,
    /// Those of the iterate, as the caller gave them.
    forces: Vec<f64>,
    stress: [f64; 9],
    /// The positions of the start, whether the gradients have had their symmetry so far, and that symmetry.
    pub(super) start: Vec<f64>,
    pub(super) is_symmetric: bool,
    pub(super) symmetry: Symmetry,
    /// Scratch: the symmetric part of g.
    mean: Vec<f64>,
}
crate::saved_state!(Frame { "x" => x, "frozen" => frozen, "forces" => forces, "stress" => stress, "start" => start, "symmetric" => is_symmetric });

impl Frame {
    pub(super) fn new(atoms: usize, strains: usize) -> Result<Self> {
        let zeros = |len: usize| {
            let mut list = reserved(3 * atoms + MOST_STRAINS).ok_or_else(|| no_room(atoms))?;
            list.resize(len, 0.0);
            Ok(list)
        };
        let (coordinates, n) = (3 * atoms, 3 * atoms + strains);
        Ok(Self {
            x: zeros(n)?,
            g: zeros(n)?,
            frozen: zeros(coordinates)?,
            forces: zeros(coordinates)?,
            stress: [0.0; 9],
            start: zeros(coordinates)?,
            is_symmetric: false,
            symmetry: Symmetry::default(),
            mean: zeros(n)?,
        })
    }

    pub fn coordinates(&self) -> usize {
        self.forces.len()
    }

    pub(super) fn swap_variables(&mut self, [x, g]: &mut [Vec<f64>; 2]) {
        std::mem::swap(&mut self.x, x);
        std::mem::swap(&mut self.g, g);
    }

    pub(super) fn freeze(&mut self, is_frozen: impl Fn(usize) -> bool) {
        self.frozen.iter_mut().enumerate().for_each(|(k, flag)| *flag = is_frozen(k).into());
    }

    pub(super) fn is_frozen(&self, k: usize) -> bool {
        self.frozen[k] != 0.0
    }

    pub(super) fn has_frozen(&self) -> bool {
        (0..self.coordinates()).any(|k| self.is_frozen(k))
    }

    /// Refuses arrays that do not fit the atoms, or the `freedom` of their cell.
    pub(super) fn check(&self, at: &Configuration, freedom: &str) -> Result<()> {
        let lengths = [("positions", at.positions.len()), ("forces", at.forces.len())];
        if let Some((name, len)) = lengths.into_iter().find(|&(_, len)| len != self.coordinates()) {
            return refuse!(
                BadArgument,
                "{name} has {len} entries, but there are {} atoms.",
                self.coordinates() / 3
            );
        }
        match [("cell", &at.cell), ("stress", &at.stress)].into_iter().find(|(_, matrix)| matrix.is_none()) {
            Some((name, _)) if freedom != "none" => {
                refuse!(BadArgument, "The {name} is missing, but the option cell_freedom is {freedom}.")
            }
            _ => Ok(()),
        }
    }

    /// Makes x and g those of the evaluation `at`. The caller may have moved atoms, or wrapped them into the cell.
    pub(super) fn read(&mut self, gauge: &Gauge, at: &Configuration) -> Result<Deformation> {
        let ((u, e), g) = (self.x.split_at_mut(at.positions.len()), &mut self.g);
        let deformation = gauge.strain.at(e);
        let cell = deformation.cell(gauge.start_cell);
        if let Some(k) = at.cell.as_deref().and_then(|given| changed_vector(&cell, given)) {
            return refuse!(
                BadArgument,
                "Vector {} of the cell is no longer {:?}. Pass the cell back as it came, or reset the solver.",
                k + 1,
                cell[k]
            );
        }
        let lattice = Cell::new(cell).unwrap_or(Cell::OPEN);
        for atom in 0..u.len() / 3 {
            let (place, position) = (Vec3::of(u, atom), Vec3::of(at.positions, atom));
            let moved = position - mapped(&deformation, place);
            if moved != Vec3::ZERO {
                (place + deformation.inverse.times(lattice.centred(moved))).write_to(u, atom);
            }
            mapped(&deformation, -Vec3::of(at.forces, atom)).write_to(g, atom);
        }
        g[u.len()..]
            .iter_mut()
            .zip(deformation.gradient(gauge.net_stress(at)))
            .for_each(|(g, slope)| *g = slope);
        Ok(deformation)
    }

    /// Replaces g, after a [`read`](Self::read), by its symmetric part. A zero stays, as it may be the caller's way to hold
    /// a variable.
    pub(super) fn symmetrize(
        &mut self,
        deformation: &Deformation,
        stress: Mat3,
        bounds: Bounds,
        tolerances: [f64; 2],
    ) {
        let Self { g, mean, symmetry, is_symmetric: true, .. } = self else { return };
        let free = |k: usize| if is_free(bounds, k) { g[k] } else { 0.0 };
        let (of_atoms, of_strain) = refill(mean, g.iter().copied()).split_at_mut(self.forces.len());
        symmetry.average_vectors(|atom| Vec3([0, 1, 2].map(|axis| free(3 * atom + axis))), of_atoms);
        let mean_stress = symmetry.average_tensor(stress);
        of_strain.iter_mut().zip(deformation.gradient(mean_stress)).for_each(|(mean, slope)| *mean = slope);
        if !mean.iter().all(|mean| mean.is_finite()) {
            return;
        }
        let departure =
            |variables: usize| (0..variables).map(|k| (free(k) - mean[k]).abs()).fold(0.0, f64::max);
        let of_stress = deformation.free_part(&(stress - mean_stress)).entries();
        let departures = [departure(self.forces.len()), fused::max_norm(of_stress.as_flattened())];
        self.is_symmetric = departure(g.len()) <= ASYMMETRY * fused::max_norm(mean)
            || departures
                .into_iter()
                .zip(tolerances)
                .all(|(departure, tolerance)| departure <= OF_TOLERANCE * tolerance);
        if self.is_symmetric {
            g.iter_mut().zip(mean).filter(|(g, _)| **g != 0.0).for_each(|(g, mean)| *g = *mean);
        }
    }

    pub(super) fn keep_accepted(&mut self, at: &Configuration) {
        self.forces.copy_from_slice(at.forces);
        self.stress.copy_from_slice(at.stress.as_deref().unwrap_or(&[[0.0; 3]; 3]).as_flattened());
    }

    /// Writes the geometry of x. Unless the `status` asks for an evaluation, x is the iterate, and the rest is written too.
    pub(super) fn write(&self, gauge: &Gauge, status: Status, at: &mut Configuration) {
        let (u, e) = self.x.split_at(self.coordinates());
        let deformation = gauge.strain.at(e);
        (0..u.len() / 3)
            .for_each(|atom| mapped(&deformation, Vec3::of(u, atom)).write_to(at.positions, atom));
        let vectors =
            at.cell.iter_mut().flat_map(|cell| cell.iter_mut()).zip(deformation.cell(gauge.start_cell));
        vectors.filter(|(_, vector)| is_periodic(vector)).for_each(|(place, vector)| *place = vector);
        if status != Status::Evaluate {
            *at.energy = gauge.iterate.energy;
            at.forces.copy_from_slice(&self.forces);
            at.stress.iter_mut().for_each(|stress| stress.as_flattened_mut().copy_from_slice(&self.stress));
        }
    }
}

/// F v. A fixed cell leaves each component as it is, even beside the NaN that a frozen one may have.
fn mapped(deformation: &Deformation, v: Vec3) -> Vec3 {
    if deformation.rates().is_empty() { v } else { deformation.map.times(v) }
}

fn is_free(bounds: Bounds, k: usize) -> bool {
    matches!(bounds.at(k), (lower, upper) if lower < upper)
}

/// That of the `atoms` at the `start`. Bounds are taken to have none, unless they only freeze coordinates.
pub fn symmetry_of(atoms: &Atoms, start: &[f64], bounds: Bounds) -> Result<Symmetry> {
    if (0..start.len()).any(|k| is_free(bounds, k) && bounds.at(k) != (f64::NEG_INFINITY, f64::INFINITY)) {
        return Ok(Symmetry::default());
    }
    Symmetry::find(atoms, start, &|k| is_free(bounds, k)).ok_or_else(|| no_room(atoms.count))
}

fn no_room(atoms: usize) -> Error {
    refusal!(OutOfMemory, "There is not enough memory for the relaxation of {atoms} atoms.")
}

fn is_periodic(vector: &[f64; 3]) -> bool {
    *vector != [0.0; 3]
}

fn changed_vector(cell: &[[f64; 3]; 3], given: &[[f64; 3]; 3]) -> Option<usize> {
    let is_same = |k: usize| (Vec3(given[k]) - Vec3(cell[k])).norm() <= SAME_CELL * Vec3(cell[k]).norm();
    (0..3).find(|&k| is_periodic(&cell[k]) && !is_same(k))
}

/// The `atoms` in the cell of a start. Which of its vectors are periodic has been settled; the others are not ours.
pub fn in_cell_of(at: &Configuration, atoms: &Atoms) -> Result<Atoms> {
    let mut cell = atoms.cell;
    for (k, given) in
        at.cell.iter().flat_map(|cell| cell.iter().enumerate()).filter(|&(k, _)| is_periodic(&atoms.cell[k]))
    {
        if !is_periodic(given) {
            return refuse!(
                BadArgument,
                "Vector {} of the cell is zero, but the relaxation was created with it.",
                k + 1
            );
        }
        cell[k] = *given;
    }
    Ok(atoms.clone().cell(cell))
}

fn first_non_finite(name: &str, values: &[f64], counts: impl Fn(usize) -> bool) -> Result<()> {
    (0..values.len()).find(|&k| !values[k].is_finite() && counts(k)).map_or(Ok(()), |k| {
        let (value, atom) = (values[k], k / 3 + 1);
        refuse!(
            NonFiniteStart,
            "The {name} of atom {atom} (counted from 1) has {value} at the start; it must be finite."
        )
    })
}

pub fn check_start(positions: &[f64]) -> Result<()> {
    first_non_finite("position", positions, |_| true)
}

/// The force on a frozen coordinate may be anything, and so may an energy that is not `heeded`.
pub fn check_first_evaluation(at: &Configuration, gauge: &Gauge, bounds: Bounds, heeded: bool) -> Result<()> {
    if heeded && !at.energy.is_finite() {
        return refuse!(NonFiniteStart, "The energy is {} at the start; it must be finite.", at.energy);
    }
    let stress: Mat3 = gauge.net_stress(at);
    if gauge.strain.count() > 0 && !stress.entries().as_flattened().iter().all(|entry| entry.is_finite()) {
        return refuse!(NonFiniteStart, "The stress is not finite at the start.");
    }
    let is_zero = |values: &[f64]| values.iter().all(|&value| value == 0.0);
    if gauge.is_free()
        && !is_zero(at.forces)
        && at.stress.as_ref().is_some_and(|stress| is_zero(stress.as_flattened()))
    {
        return refuse!(
            BadArgument,
            "The stress is exactly zero, though the forces are not; a free cell needs it to be computed."
        );
    }
    first_non_finite("force", at.forces, |k| is_free(bounds, k))
}
