//! Crystals under pair potentials, summed over all images, and the loop that relaxes them.

use crate::atoms::systems::{Vector, shaken};
use std::array::from_fn;
use varmet::{Atoms, Configuration, Result, Solver, Status};

pub type Matrix = [Vector; 3];

pub const IDENTITY: Matrix = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const CUTOFF: f64 = 4.8;

pub fn dot(a: Vector, b: Vector) -> f64 {
    (0..3).map(|k| a[k] * b[k]).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

/// The row `v` times the matrix.
pub fn times(v: &[f64], matrix: &Matrix) -> Vector {
    from_fn(|k| (0..3).map(|j| v[j] * matrix[j][k]).sum())
}

pub fn inverse(m: &Matrix) -> Matrix {
    let volume = dot(m[0], cross(m[1], m[2]));
    from_fn(|i| from_fn(|j| cross(m[(j + 1) % 3], m[(j + 2) % 3])[i] / volume))
}

pub fn largest_gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// The depth and the length of the Morse bond between two elements, within a molecule or not.
fn bond(numbers: [i32; 2], in_molecule: bool) -> (f64, f64) {
    match (numbers[0].min(numbers[1]), numbers[0].max(numbers[1])) {
        (8, 16) if in_molecule => (5.0, 1.45),
        (8, 8) if in_molecule => (1.0, 2.5),
        (8, 16) | (16, 16) => (0.02, 3.4),
        (8, 8) => (0.06, 3.4),
        (8, 22) => (0.8, 2.05),
        (22, 22) => (0.04, 4.3),
        (29, 29) => (0.3, 2.6),
        _ => (0.3, 2.8),
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Crystal {
    pub numbers: Vec<i32>,
    /// So many atoms in turn are a molecule.
    molecule: usize,
    pub positions: Vec<f64>,
    pub cell: Matrix,
    pub energy: f64,
    pub forces: Vec<f64>,
    pub stress: Matrix,
}

impl Crystal {
    pub fn new(numbers: &[i32], fractions: &[Vector], cell: Matrix) -> Self {
        let positions: Vec<f64> = fractions.iter().flat_map(|site| times(site, &cell)).collect();
        let forces = vec![0.0; positions.len()];
        Self {
            numbers: numbers.into(),
            molecule: 1,
            positions,
            cell,
            energy: 0.0,
            forces,
            stress: [[0.0; 3]; 3],
        }
    }

    /// One atom in the primitive cell of a face-centred cube.
    pub fn copper(edge: f64) -> Self {
        Self::new(&[29], &[[0.0; 3]], from_fn(|i| from_fn(|j| if i == j { 0.0 } else { edge / 2.0 })))
    }

    pub fn alloy() -> Self {
        let mut alloy = Self::copper(3.8).repeated([2, 2, 2]);
        [1, 2, 7].into_iter().for_each(|atom| alloy.numbers[atom] = 79);
        alloy.spoiled()
    }

    /// It has the symmetry of P4_2/mnm.
    pub fn rutile() -> Self {
        let oxygens = [[0.29, 0.29, 0.0], [-0.29, -0.29, 0.0], [0.79, 0.21, 0.5], [0.21, 0.79, 0.5]];
        let sites = [&[[0.0; 3], [0.5; 3]][..], &oxygens].concat();
        Self::new(&[22, 22, 8, 8, 8, 8], &sites, [[4.7, 0.0, 0.0], [0.0, 4.7, 0.0], [0.0, 0.0, 2.9]])
    }

    /// One bent molecule in each cell, so that it touches only its own images.
    pub fn sulfur_dioxide() -> Self {
        let cell = [[3.0, 3.0, 0.2], [-3.0, 3.0, 0.0], [0.0, 3.0, 2.9]];
        let positions = vec![0.0, 0.0, 0.0, 1.25, 0.1, 0.7, -1.25, -0.1, 0.7];
        Self { positions, molecule: 3, ..Self::new(&[16, 8, 8], &[[0.0; 3]; 3], cell) }
    }

    /// Flat, and not periodic along z.
    pub fn sheet() -> Self {
        let mut sheet =
            Self::new(&[29], &[[0.0; 3]], [[2.9, 0.0, 0.0], [1.3, 2.4, 0.0], [0.0; 3]]).repeated([2, 2, 1]);
        sheet.positions[0] += 0.1;
        sheet
    }

    pub fn repeated(self, cells: [usize; 3]) -> Self {
        let corner =
            |k: usize| [k % cells[0], k / cells[0] % cells[1], k / cells[0] / cells[1]].map(|k| k as f64);
        let shifts = (0..cells.iter().product()).map(|k| times(&corner(k), &self.cell));
        let positions: Vec<f64> = shifts
            .flat_map(|shift| self.positions.iter().enumerate().map(move |(k, x)| x + shift[k % 3]))
            .collect();
        let (numbers, cell) = (
            self.numbers.repeat(cells.iter().product()),
            from_fn(|k| self.cell[k].map(|x| x * cells[k] as f64)),
        );
        Self { numbers, forces: vec![0.0; positions.len()], positions, cell, ..self }
    }

    /// With each position and lattice vector times the matrix.
    pub fn mapped(&self, matrix: &Matrix) -> Self {
        let positions = self.positions.chunks(3).flat_map(|position| times(position, matrix)).collect();
        Self { positions, cell: self.cell.map(|vector| times(&vector, matrix)), ..self.clone() }
    }

    /// Shaken and sheared.
    pub fn spoiled(self) -> Self {
        let positions = shaken(&self.positions, 0.07, 5);
        Self { positions, ..self }.mapped(&[[1.03, 0.02, -0.01], [0.02, 0.98, 0.03], [-0.01, 0.03, 1.01]])
    }

    /// With a unit vector along z in place of one that is not periodic.
    pub fn whole_cell(&self) -> Matrix {
        self.cell.map(|vector| if vector == [0.0; 3] { IDENTITY[2] } else { vector })
    }

    pub fn volume(&self) -> f64 {
        let [a, b, c] = self.whole_cell();
        dot(a, cross(b, c)).abs()
    }

    pub fn fractions(&self) -> Vec<f64> {
        self.mapped(&inverse(&self.whole_cell())).positions
    }

    pub fn evaluate(&mut self) {
        let (reciprocal, volume, fractions) = (inverse(&self.whole_cell()), self.volume(), self.fractions());
        let reach: Vector =
            from_fn(|k| CUTOFF * reciprocal.iter().map(|row| row[k] * row[k]).sum::<f64>().sqrt());
        (self.energy, self.stress) = Default::default();
        self.forces.fill(0.0);
        for (i, j) in (0..self.numbers.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let apart: Vector = from_fn(|k| fractions[3 * j + k] - fractions[3 * i + k]);
            let [along_a, along_b, along_c] = from_fn(|k| match self.cell[k] == [0.0; 3] {
                true => 0..=0,
                false => (-apart[k] - reach[k]).ceil() as i32..=(-apart[k] + reach[k]).floor() as i32,
            });
            let images = along_a.flat_map(|a| along_b.clone().map(move |b| [a, b]));
            for image in images.flat_map(|[a, b]| along_c.clone().map(move |c| [a, b, c])) {
                let d = times(&from_fn::<_, 3, _>(|k| apart[k] + f64::from(image[k])), &self.whole_cell());
                let r = dot(d, d).sqrt();
                if r > 0.0 && r < CUTOFF {
                    let in_molecule = image == [0; 3] && i / self.molecule == j / self.molecule;
                    let (depth, length) = bond([self.numbers[i], self.numbers[j]], in_molecule);
                    let (depth, e) = (if i == j { depth / 2.0 } else { depth }, (1.6 * (length - r)).exp());
                    let (morse, rest) = (depth * e * (e - 2.0), 1.0 - (r / CUTOFF).powi(6));
                    let slope = 3.2 * depth * e * (1.0 - e) * rest.powi(3)
                        - 18.0 * morse * rest * rest * (1.0 - rest) / r;
                    self.energy += morse * rest.powi(3);
                    for k in 0..3 {
                        self.forces[3 * i + k] += slope * d[k] / r;
                        self.forces[3 * j + k] -= slope * d[k] / r;
                        (0..3).for_each(|l| self.stress[k][l] += slope * d[k] * d[l] / r / volume);
                    }
                }
            }
        }
    }

    pub fn enthalpy(mut self, pressure: f64) -> f64 {
        self.evaluate();
        self.energy + pressure * self.volume()
    }

    /// `options` are such as `pressure=1 max_step=0.1`.
    pub fn solver(&self, options: &str) -> Solver {
        let mut solver = Solver::relaxation(Atoms::new(&self.numbers).angstrom(1.0).cell(self.cell)).unwrap();
        let options = "cell_freedom=all force_tolerance=1e-6 max_evaluations=200"
            .split(' ')
            .chain(options.split_whitespace());
        options
            .filter_map(|option| option.split_once('='))
            .for_each(|(name, value)| solver.set(name, value).unwrap());
        solver
    }

    pub fn arrays(&mut self) -> Configuration<'_> {
        let Self { positions, cell, energy, forces, stress, .. } = self;
        Configuration { positions, cell: Some(cell), energy, forces, stress: Some(stress) }
    }

    /// Calls `after` each evaluation.
    pub fn run(
        &mut self,
        solver: &mut Solver,
        mut after: impl FnMut(&mut Self, &mut Solver),
    ) -> Result<Status> {
        loop {
            match solver.relax(self.arrays())? {
                Status::Evaluate => {
                    self.evaluate();
                    after(self, solver);
                }
                Status::NewIterate => {}
                status => return Ok(status),
            }
        }
    }

    /// Every geometry that is evaluated, of which the last is relaxed.
    pub fn path_of(&self, solver: &mut Solver) -> Vec<Self> {
        let (mut crystal, mut path) = (self.clone(), Vec::new());
        let status = crystal.run(solver, |crystal, _| path.push(crystal.clone()));
        assert_eq!(status, Ok(Status::Converged), "{}", solver.message());
        assert_eq!((path.last(), solver.get_int("by_slopes_from")), (Some(&crystal), Ok(-1)));
        path
    }

    pub fn path(&self, options: &str) -> Vec<Self> {
        self.path_of(&mut self.solver(options))
    }

    pub fn relaxed(&self, options: &str) -> Self {
        self.path(options).pop().unwrap()
    }
}
