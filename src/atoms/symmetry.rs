//! The space group of a crystal or a sheet, and the mean of forces and of a stress over it.
//!
//! Every step of the solver has the symmetry of its gradients. But rounding and noise break that a little, and a motion that
//! the model has too soft grows tenfold in each iteration until the pairs show it. The mean takes away what would feed it.

use super::Atoms;
use super::cell::Cell;
use super::lists::{Groups, refill, reserved};
use super::neighbours::bucket;
use super::strain::Strain;
use super::vector::{Mat3, Vec3};
use std::array::from_fn;
use std::iter::repeat_n;

/// Points are the same within this share of the distance between neighbours.
const SAME_POINT: f64 = 5e-5;

/// The most rotations that a lattice has.
const MOST_ROTATIONS: usize = 48;

/// The search is given up when it has looked for so many points for each atom.
const LOOKS_PER_ATOM: usize = 1000;

#[derive(Default)]
pub struct Symmetry {
    /// For each atom, the first that a pure translation takes it to.
    classes: Vec<u32>,
    /// One operation for each rotation of the group, with the atom to which it takes each atom.
    rotations: Vec<Mat3>,
    images: Vec<u32>,
    /// Scratch: the sum and the number of the vectors of each class.
    sums: Vec<(Vec3, f64)>,
}

impl Symmetry {
    /// That of the `atoms` at `x`, which also keeps the freedom of their cell, and which coordinates are `free`. `None` if
    /// memory is short.
    pub fn find(atoms: &Atoms, x: &[f64], free: &dyn Fn(usize) -> bool) -> Option<Self> {
        let (cell, strain, count) =
            (Cell::new(atoms.cell).unwrap_or(Cell::OPEN), Strain::checked(atoms), atoms.count);
        if cell.periods < 2 {
            return Some(Self::default());
        }
        let mut sites = Sites::new(atoms, x, free, cell, strain.spacing)?;
        let (mut classes, mut image) = (reserved(count)?, reserved(count)?);
        refill(&mut classes, 0..count as u32);
        for target in 1..count {
            if classes[target] != 0 && sites.maps(&Mat3::IDENTITY, target, &mut image) {
                join_cycles(&mut classes, &image);
            }
        }
        let mut found =
            Self { rotations: reserved(MOST_ROTATIONS)?, sums: reserved(count)?, ..Self::default() };
        for rotation in
            rotations_of(&cell, sites.tolerance).filter(|it| strain.is_kept_by(it)).take(MOST_ROTATIONS)
        {
            if (0..count)
                .any(|target| classes[target] as usize == target && sites.maps(&rotation, target, &mut image))
            {
                found.images.try_reserve(count).ok()?;
                found.images.extend(&image);
                found.rotations.push(rotation);
            }
        }
        let is_trivial =
            found.rotations.len() <= 1 && classes.iter().zip(0..).all(|(&class, atom)| class == atom);
        Some(if is_trivial || sites.looks == 0 { Self::default() } else { Self { classes, ..found } })
    }

    pub fn is_trivial(&self) -> bool {
        self.rotations.is_empty()
    }

    /// Writes the mean of `vectors`, of which each atom has one, to `mean`.
    pub fn average_vectors(&mut self, vectors: impl Fn(usize) -> Vec3, mean: &mut [f64]) {
        let (classes, sums) =
            (&self.classes, refill(&mut self.sums, repeat_n((Vec3::ZERO, 0.0), self.classes.len())));
        for (atom, &class) in classes.iter().enumerate() {
            let (sum, count) = &mut sums[class as usize];
            (*sum, *count) = (*sum + vectors(atom), *count + 1.0);
        }
        for (atom, &class) in classes.iter().enumerate() {
            let turned_back = |(rotation, images): (&Mat3, &[u32])| {
                let (sum, count) = sums[classes[images[atom] as usize] as usize];
                rotation.transposed_times(sum) / count
            };
            let operations = self.rotations.iter().zip(self.images.chunks(classes.len()));
            let own = match class as usize == atom {
                true => {
                    operations.map(turned_back).fold(Vec3::ZERO, |sum, it| sum + it)
                        / self.rotations.len() as f64
                }
                false => Vec3::of(mean, class as usize),
            };
            own.write_to(mean, atom);
        }
    }

    pub fn average_tensor(&self, tensor: Mat3) -> Mat3 {
        let sum = self.rotations.iter().fold(Mat3::default(), |sum, &it| sum + it.transposed() * tensor * it);
        sum * (self.rotations.len() as f64).recip()
    }
}

/// Merges the `classes` that a translation joins, which takes each atom to its `image`. Translations commute, so it takes
/// whole classes to each other.
fn join_cycles(classes: &mut [u32], image: &[u32]) {
    for first in 0..classes.len() {
        if classes[first] as usize == first {
            let mut next = classes[image[first] as usize] as usize;
            while next > first && classes[next] as usize == next {
                classes[next] = first as u32;
                next = classes[image[next] as usize] as usize;
            }
        }
    }
    (0..classes.len()).for_each(|atom| classes[atom] = classes[classes[atom] as usize]);
}

/// The rotations and reflections that take the lattice to itself. Its basis is reduced, so the image of each vector is a
/// sum of the vectors with factors of -1, 0 and 1.
fn rotations_of(cell: &Cell, tolerance: f64) -> impl Iterator<Item = Mat3> {
    let basis = cell.basis.0;
    let like = move |axis: usize, earlier: [Vec3; 2]| {
        let factors = (0..27).map(|k| Vec3([k % 3, k / 3 % 3, k / 9].map(|digit| f64::from(digit - 1))));
        let in_lattice = factors.filter(move |it| cell.periods == 3 || (it.0[2] == 0.0) == (axis < 2));
        in_lattice.map(|factors| cell.basis.transposed_times(factors)).filter(move |&image| {
            let keeps = |k: usize, other: Vec3| {
                (image.dot(other) - basis[axis].dot(basis[k])).abs()
                    < tolerance * (image.norm() + other.norm())
            };
            keeps(axis, image) && (0..axis).all(|k| keeps(k, earlier[k]))
        })
    };
    let pairs = like(0, [Vec3::ZERO; 2]).flat_map(move |a| like(1, [a; 2]).map(move |b| [a, b]));
    pairs.flat_map(move |[a, b]| like(2, [a, b]).map(move |c| Mat3([a, b, c]).transposed() * cell.reciprocal))
}

/// The atoms, in bins by which the one at a point can be found.
struct Sites<'a> {
    numbers: &'a [i32],
    x: &'a [f64],
    free: &'a dyn Fn(usize) -> bool,
    cell: Cell,
    tolerance: f64,
    /// Bins for each unit of the cell's coordinates.
    density: [f64; 3],
    bins: Groups<u32>,
    /// The last atom that had no image, and the empty point that it went to. A defect refutes most operations by these.
    witness: usize,
    hole: Option<Vec3>,
    /// How many more points may be looked for.
    looks: usize,
}

impl<'a> Sites<'a> {
    fn new(
        atoms: &'a Atoms,
        x: &'a [f64],
        free: &'a dyn Fn(usize) -> bool,
        cell: Cell,
        spacing: f64,
    ) -> Option<Self> {
        let (count, buckets) = (atoms.count, atoms.count.next_power_of_two());
        let mut sites = Self {
            numbers: &atoms.numbers,
            x,
            free,
            cell,
            tolerance: SAME_POINT * spacing,
            density: from_fn(|axis| match cell.height(axis) / spacing {
                bins if axis < cell.periods => bins.ceil(),
                bins => bins,
            }),
            bins: Groups::default(),
            witness: 0,
            hole: None,
            looks: LOOKS_PER_ATOM * count,
        };
        let mut bins = Groups::reserve(buckets, count)?;
        let bin = |atom: usize| from_fn(|axis| sites.bin(axis, Vec3::of(x, atom), 0.0));
        bins.sort_from(buckets, (0..count).map(|atom| (bucket(bin(atom), buckets), atom as u32)));
        sites.bins = bins;
        Some(sites)
    }

    /// That along an `axis` of the point that lies this `distance` beyond `point`.
    fn bin(&self, axis: usize, point: Vec3, distance: f64) -> i32 {
        /// Keeps the faces of the bins off the simple fractions, where atoms are.
        const ASKEW: f64 = std::f64::consts::FRAC_1_PI;
        let coordinate = self.cell.reciprocal.0[axis].dot(point) + distance / self.cell.height(axis);
        let bin = (coordinate * self.density[axis] + ASKEW).floor();
        (if axis < self.cell.periods { bin.rem_euclid(self.density[axis]) } else { bin }) as i32
    }

    fn atom_at(&mut self, point: Vec3) -> Option<usize> {
        self.looks = self.looks.checked_sub(1)?;
        let sides: [_; 3] =
            from_fn(|axis| [-1.0, 1.0].map(|side| self.bin(axis, point, side * self.tolerance)));
        let corners = (0..8)
            .filter(|corner| (0..3).all(|axis| corner >> axis & 1 == 0 || sides[axis][0] != sides[axis][1]));
        let near = corners.flat_map(|corner| {
            self.bins.of(bucket(from_fn(|axis| sides[axis][corner >> axis & 1]), self.bins.count()))
        });
        near.map(|&atom| atom as usize)
            .find(|&atom| self.cell.centred(Vec3::of(self.x, atom) - point).norm() < self.tolerance)
    }

    /// Whether the `rotation` can take one atom to another: they are of one element, and frozen alike.
    fn are_alike(&self, rotation: &Mat3, [from, to]: [usize; 2]) -> bool {
        let [before, after] =
            [from, to].map(|atom| Vec3(from_fn(|axis| (self.free)(3 * atom + axis).into())));
        let all = Vec3([1.0; 3]);
        self.numbers.get(from) == self.numbers.get(to)
            && (rotation.masked(all, before) - rotation.masked(after, all)).norm() < SAME_POINT
    }

    /// Whether the operation with this `rotation` that takes the first atom to the `target` is a symmetry. If so, it takes
    /// each atom to its `image`.
    fn maps(&mut self, rotation: &Mat3, target: usize, image: &mut Vec<u32>) -> bool {
        let (x, count) = (self.x, self.x.len() / 3);
        let shift = Vec3::of(x, target) - rotation.times(Vec3::of(x, 0));
        if !self.are_alike(rotation, [0, target])
            || self.hole.is_some_and(|hole| self.atom_at(rotation.transposed_times(hole - shift)).is_some())
        {
            return false;
        }
        let witness = self.witness;
        let mut image_of = |atom: usize| {
            let point = rotation.times(Vec3::of(x, atom)) + shift;
            let there = self.atom_at(point);
            let found = there.filter(|&other| self.are_alike(rotation, [atom, other]));
            if found.is_none() {
                (self.witness, self.hole) = (atom, if there.is_none() { Some(point) } else { self.hole });
            }
            found.map(|other| other as u32)
        };
        image_of(witness).is_some() && refill(image, (0..count).map_while(image_of)).len() == count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rotations of the group, and the atoms that no translation joins.
    fn order(atoms: &Atoms, x: &[f64], free: &dyn Fn(usize) -> bool) -> [usize; 2] {
        let found = Symmetry::find(atoms, x, free).unwrap();
        [found.rotations.len(), found.classes.iter().zip(0..).filter(|&(&class, atom)| class == atom).count()]
    }

    #[test]
    fn the_groups_are_those_of_the_tables() {
        // Two cubes of diamond, in a slanted cell.
        let centring = [[0, 0, 0], [0, 2, 2], [2, 0, 2], [2, 2, 0]];
        let site =
            |k: usize| from_fn::<_, 3, _>(|axis| centring[k % 4][axis] + k / 4 % 2 + [k / 8 * 4, 0, 0][axis]);
        let x: Vec<f64> = (0..16).flat_map(site).map(|quarters| 0.9 * quarters as f64 + 0.37).collect();
        let cube =
            Atoms::new(&[6; 8]).angstrom(1.0).cell([[3.6, 0.0, 0.0], [7.2, 3.6, 0.0], [0.0, -3.6, 3.6]]);
        assert_eq!(order(&cube, &x[..24], &|_| true), [48, 2]);
        assert_eq!(order(&Atoms { freedom: "zz", ..cube.clone() }, &x[..24], &|_| true), [16, 2]);
        assert_eq!(order(&cube, &x[..24], &|k| k > 2), [24, 8]);
        assert_eq!(
            order(&Atoms::new(&[6, 6, 6, 6, 14, 14, 14, 14]).cell(cube.cell), &x[..24], &|_| true),
            [24, 2]
        );
        assert_eq!(order(&Atoms::unknown(7).cell(cube.cell), &x[3..24], &|_| true), [24, 7]);
        assert_eq!(
            order(&Atoms::new(&[6; 16]).cell([[7.2, 0.0, 0.0], cube.cell[1], cube.cell[2]]), &x, &|_| true),
            [16, 2]
        );
        let shaken: Vec<f64> =
            x[..24].iter().enumerate().map(|(k, x)| x + 1e-3 * libm::sin((k * k) as f64)).collect();
        assert_eq!(order(&cube, &shaken, &|_| true), [0, 0]);

        let sheet = Atoms::new(&[5, 7]).cell([[2.5, 0.0, 0.0], [0.0; 3], [1.25, 2.165064, 0.0]]);
        assert_eq!(order(&sheet, &[0.0, 0.0, 4.0, 1.25, 0.721688, 4.0], &|_| true), [12, 2]);
    }
}
