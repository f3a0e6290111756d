//! The parts against differences, brute force and dense matrices.

use super::cell::Cell;
use super::chebyshev::Chebyshev;
use super::coordinates::Coordinate::{self, *};
use super::force_field::Spring;
use super::lists::Groups;
use super::matrix::{Matrix, most_blocks};
use super::model::deformed;
use super::neighbours::{Link, MAX_NEIGHBOURS, Neighbours};
use super::ordering::Ordering;
use super::sizes::Sizes;
use super::vector::Vec3;
use super::{Atoms, Model, Strain};
use crate::linalg::Workers;
use crate::linalg::dense::inner;
use crate::structure::Description;
use fastrand::Rng;
use std::collections::{HashMap, HashSet};

fn random(rng: &mut Rng, n: usize, size: f64) -> Vec<f64> {
    (0..n).map(|_| size * (2.0 * rng.f64() - 1.0)).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

const ETHANOL: [u8; 9] = [6, 6, 8, 1, 1, 1, 1, 1, 1];
#[rustfmt::skip]
const ETHANOL_X: [f64; 27] = [
    1.168, -0.400, 0.0,  0.0, 0.559, 0.0,  -1.190, -0.228, 0.0,  -1.947, 0.382, 0.0,
    0.043, 1.208, 0.887,  0.043, 1.208, -0.887,  2.116, 0.145, 0.0,  1.129, -1.037, 0.886,  1.129, -1.037, -0.886,
];

fn model(atoms: &Atoms, x: &[f64], is_free: impl Fn(usize) -> bool, may_curve: bool) -> Model {
    let mut model = Model::reserve(atoms, may_curve).unwrap();
    model.update(atoms, x, is_free, 1.0, Workers::default());
    model
}

fn ethanol() -> Model {
    model(&Atoms::new(&ETHANOL.map(i32::from)).angstrom(1.0), &ETHANOL_X, |_| true, true)
}

/// Ethanol in a cell so small that it is bonded to its own images, and a line of three atoms beside it. The cell has this
/// `freedom`, and has been strained by about a tenth.
fn crystal(freedom: &'static str, rng: &mut Rng) -> (Atoms, Vec<f64>) {
    let numbers: Vec<i32> = ETHANOL.iter().chain(&[8, 6, 8]).map(|&number| number.into()).collect();
    let cell = [[3.8, 0.0, 0.3], [0.4, 4.2, 0.0], [0.0, -0.5, 6.0]];
    let atoms = Atoms { freedom, ..Atoms::new(&numbers).angstrom(1.0).cell(cell) };
    let line = [0.0, -1.2, 3.0, 0.05, 0.0, 3.0, 0.0, 1.2, 3.0];
    let strain = random(rng, Strain::of(&atoms).unwrap().count(), 0.7);
    let shaken = ETHANOL_X.map(|x| x + 0.05 * rng.f64());
    (atoms, [&shaken[..], &line, &strain].concat())
}

/// P v, from the terms.
fn product(model: &Model, v: &[f64]) -> Vec<f64> {
    let (jacobian, mut moved, mut product) = (&model.here.jacobian, v.to_vec(), v.to_vec());
    jacobian.deformation.deform(&mut moved);
    jacobian.transfer(jacobian, &model.free, &moved, &mut product);
    jacobian.deformation.deform(&mut product);
    product
}

fn neighbours(x: &[f64], cell: &Cell, cutoff: f64) -> Groups<Link> {
    let mut near = Neighbours::reserve(x.len() / 3).unwrap();
    near.find(x, cell, cutoff);
    near.sort();
    near.links
}

fn sizes(numbers: &[u8], given: Option<f64>, x: &[f64], cell: &Cell) -> Sizes {
    let mut sizes = Sizes::reserve(x.len() / 3).unwrap();
    sizes.find(numbers, given, x, cell, &mut Neighbours::reserve(x.len() / 3).unwrap());
    sizes
}

fn value(coordinate: Coordinate, [a, b, c]: [Vec3; 3]) -> f64 {
    match coordinate {
        Span => (a - b).norm(),
        Angle => a.unit().dot(b.unit()).acos(),
        LinearBend(axis) => (a.unit() + b.unit()).0[axis as usize],
        OutOfPlane => a.unit().dot(b.unit().cross(c.unit())),
        Torsion => b.unit().dot(a.cross(c)).atan2(a.across(b.unit()).dot(c)),
    }
}

/// sqrt(w) q at `x` for each coordinate q of the `model`, from the cell and the positions that a caller would see.
fn coordinates(model: &Model, x: &[f64]) -> Vec<f64> {
    let (field, mut places) = (&model.field, x.to_vec());
    let since = deformed(&model.strain, x, &mut places).map * model.here.jacobian.deformation.inverse;
    let vector = |link: &Link| Link { offset: since.times(link.offset), ..*link }.vector(&places);
    let of_spring = |spring: &Spring| {
        let vector = vector(&field.near.links.items[spring.link]);
        let [x, y, z] = (vector * spring.isotropic.sqrt()).0;
        [spring.along.sqrt() * vector.norm(), x, y, z]
    };
    let arms: HashMap<usize, &Link> = field.bonds.arms(&field.near.links).collect();
    let arm = |place: u32| vector(arms[&(place as usize)]);
    let of_terms = field.terms.iter().map(|term| term.scale * value(term.coordinate, term.arms.map(arm)));
    field.springs.iter().flat_map(of_spring).chain(of_terms).collect()
}

#[test]
fn the_rows_of_the_atoms_and_of_the_strain_agree_with_differences() {
    let (mut rng, mut seen) = (Rng::with_seed(1), HashSet::new());
    for freedom in ["none", "all", "volume", "shape", "zz,yz"].repeat(3) {
        let (atoms, x) = crystal(freedom, &mut rng);
        let model = model(&atoms, &x, |_| true, true);
        seen.extend(model.field.terms.iter().map(|term| format!("{:?}", term.coordinate)));
        let rates = |v: &[f64]| -> Vec<f64> {
            let at =
                |t: f64| coordinates(&model, &x.iter().zip(v).map(|(x, v)| x + t * v).collect::<Vec<_>>());
            at(1e-6).iter().zip(at(-1e-6)).map(|(a, b)| (a - b) / 2e-6).collect()
        };
        // Each column of P, for a random row. c acts on the moves in the present cell.
        let u = random(&mut rng, x.len(), 1.0);
        for (k, found) in product(&model, &u).into_iter().enumerate() {
            let [mut u, mut v] = [u.clone(), (0..x.len()).map(|j| f64::from(j == k)).collect()];
            let of_terms = inner(&rates(&u), &rates(&v));
            [&mut u, &mut v].into_iter().for_each(|v| model.here.jacobian.deformation.deform(v));
            let expected = of_terms + model.field.shift * inner(&u, &v);
            assert!((found - expected).abs() < 1e-7, "{freedom}, column {k}: {found} and {expected}");
        }
    }
    assert_eq!(seen.len(), 7, "{seen:?}");
}

#[test]
fn the_border_completes_the_inverse_and_the_curve() {
    let mut rng = Rng::with_seed(9);
    for (freedom, held) in [("all", 99), ("shape", 99), ("volume", 99), ("all", 38)] {
        let (atoms, x) = crystal(freedom, &mut rng);
        let is_free = |k: usize| k > 2 && k != held;
        let mut model = model(&atoms, &x, is_free, true);
        let v: Vec<f64> = (0..x.len()).map(|k| f64::from(is_free(k)) * (rng.f64() - 0.5)).collect();
        let mut solved = product(&model, &v);
        assert!((inner(&v, &solved) / model.quadratic_form(&v) - 1.0).abs() < 1e-12);
        model.solve(&mut solved, Workers::default());
        assert!(distance(&solved, &v) < 1e-9, "{freedom}");

        // To first order in the distance, carrying keeps the product of a step with a gradient.
        assert!(model.aim_at(&x.iter().zip(&v).map(|(x, v)| x + 1e-4 * v).collect::<Vec<_>>()));
        let (mut s, mut y) = (v.clone(), product(&model, &v));
        let before = inner(&s, &y);
        model.carry_step(&mut s);
        model.carry_gradient(&mut y);
        assert!((inner(&s, &y) / before - 1.0).abs() < 1e-7 && distance(&s, &v) > 1e-6);
    }
}

#[test]
fn neighbours_are_those_of_a_search_over_all_images() {
    let mut rng = Rng::with_seed(2);
    // Open, a wire, a slab, a crystal, a thin one, and a slanted one.
    let cells = [
        [[0.0; 3]; 3],
        [[0.0; 3], [1.0, 2.0, 0.5], [0.0; 3]],
        [[4.0, 0.0, 1.0], [0.0; 3], [1.0, 3.0, 0.0]],
        [[7.0, 0.0, 0.0], [1.0, 5.0, 0.0], [0.0, 1.0, 4.0]],
        [[0.9, 0.0, 0.0], [0.0, 9.0, 0.0], [0.0, 0.0, 8.0]],
        [[4.0, 0.0, 0.0], [13.0, 4.0, 0.0], [-9.0, 5.0, 4.0]],
    ];
    for vectors in cells {
        let x = random(&mut rng, 3 * 25, 4.0);
        let near = neighbours(&x, &Cell::new(vectors).unwrap(), 2.0);
        let [a, b, c] = vectors.map(|v| {
            let reach = if v == [0.0; 3] { 0 } else { 19 };
            (-reach..=reach).map(move |k| Vec3(v) * k as f64)
        });
        let plane: Vec<Vec3> = a.flat_map(|a| b.clone().map(move |b| a + b)).collect();
        let images: Vec<Vec3> = c.flat_map(|c| plane.iter().map(move |&ab| ab + c)).collect();
        let mut total = 0;
        for i in 0..6 {
            let x = &x;
            let all = (0..25)
                .flat_map(|j| images.iter().map(move |&t| (Vec3::of(x, j) - Vec3::of(x, i) + t).norm()));
            let mut expected: Vec<f64> = all.filter(|&r| r > 0.0 && r < 2.0).collect();
            expected.sort_by(f64::total_cmp);
            let found: Vec<f64> = near.of(i).iter().map(|link| link.vector(x).norm()).collect();
            assert!(found.len() == expected.len() && distance(&found, &expected) < 1e-12, "{vectors:?}");
            total += found.len();
        }
        assert!(total > 0);
        assert_eq!(2 * near.items.iter().filter(|link| link.is_forward()).count(), near.items.len());
    }
}

#[test]
fn a_collapsed_structure_has_few_neighbours() {
    let x = random(&mut Rng::with_seed(3), 3 * 1000, 0.01);
    let tiny = Cell::new([[1e-3, 0.0, 0.0], [0.0, 1e-3, 0.0], [0.0, 0.0, 1e-3]]).unwrap();
    for cell in [Cell::OPEN, tiny] {
        assert!((1000..=1000 * MAX_NEIGHBOURS).contains(&neighbours(&x, &cell, 4.0).items.len()));
    }
    assert!(neighbours(&[1.0; 300], &Cell::OPEN, 4.0).items.is_empty());
}

#[test]
fn the_unit_and_the_sizes_are_found() {
    let x = ETHANOL_X.map(|x| 0.1 * x);
    for given in [None, Some(1.0), Some(0.053)] {
        assert!((sizes(&ETHANOL, given, &x, &Cell::OPEN).angstrom / 0.1 - 1.0).abs() < 0.03);
    }
    assert_eq!(sizes(&ETHANOL, Some(0.11), &x, &Cell::OPEN).angstrom, 0.11);

    let unknown = sizes(&[], None, &x, &Cell::OPEN);
    assert!((unknown.angstrom / 0.1 - 1.0).abs() < 0.05);
    assert!(
        distance(&unknown.radii, &ETHANOL.map(super::elements::covalent_radius)) < 0.1,
        "{:?}",
        unknown.radii
    );

    let fcc = Cell::new([[0.0, 5.0, 5.0], [5.0, 0.0, 5.0], [5.0, 5.0, 0.0]]).unwrap();
    let packed = sizes(&[], None, &[0.0; 3], &fcc);
    assert!((2.0 * packed.radii[0] * packed.angstrom - 50_f64.sqrt()).abs() < 1e-12);
}

#[test]
fn the_factors_invert_the_sum_of_the_terms() {
    let mut rng = Rng::with_seed(4);
    for count in [1, 2, 3, 5, 8, 20, 60, 150] {
        let numbers: Vec<i32> = (0..count).map(|_| [1, 1, 6, 7, 8, 29][rng.usize(..6)]).collect();
        let side = 2.2 * (count as f64).cbrt();
        let cell = [[side, 0.0, 0.0], [0.0; 3], [0.0, 0.3, side * (count % 2) as f64]];
        let x = random(&mut rng, 3 * count, side / 2.0);
        let mut model = model(&Atoms::new(&numbers).cell(cell), &x, |k| k % 7 != 3, false);
        let v: Vec<f64> =
            random(&mut rng, 3 * count, 1.0).iter().zip(&model.free).map(|(v, free)| v * free).collect();
        let mut product = product(&model, &v);
        assert!((inner(&v, &product) / model.quadratic_form(&v) - 1.0).abs() < 1e-12);
        model.solve(&mut product, Workers::default());
        assert!(distance(&product, &v) < 1e-8, "{count} atoms");
    }
}

/// The matrix of springs between these `pairs`, unless it has too many blocks.
fn pattern_of(atoms: usize, pairs: impl Iterator<Item = (u32, u32)>) -> Option<Matrix> {
    let springs: Vec<[u32; 2]> = pairs.map(Into::into).collect();
    let mut matrix = Matrix::reserve(atoms).unwrap();
    matrix.find_pattern(atoms, springs.into_iter(), &[]).then_some(matrix)
}

#[test]
fn a_tree_is_ordered_without_fill_and_a_tangle_is_refused() {
    let (mut rng, mut ordering) = (Rng::with_seed(7), Ordering::reserve(1000).unwrap());
    let tree = pattern_of(1000, (1..1000).map(|atom| (atom, rng.u32(..atom)))).unwrap();
    assert!(ordering.find(&tree.pattern) && ordering.columns.items.len() == 999);

    let mut tangle =
        |pairs: usize| pattern_of(1000, (0..1000 * pairs).map(|_| (rng.u32(..1000), rng.u32(..1000))));
    assert!(!ordering.find(&tangle(10).unwrap().pattern));
    assert!(tangle(2 * most_blocks(1)).is_none());
}

#[test]
fn the_exact_solve_has_the_same_bits_without_vector_registers() {
    let (mut rng, scalar) = (Rng::with_seed(8), pulp::Scalar::new());
    let mut model = model(&Atoms::new(&[6; 60]).angstrom(1.0), &random(&mut rng, 180, 4.0), |_| true, false);
    let mut widest = random(&mut rng, 180, 1.0);
    let mut narrow = widest.clone();
    model.solve(&mut widest, Workers::default());
    assert!(model.here.factor.eliminate(scalar, &model.matrix, &model.ordering));
    model.here.factor.substitute(scalar, &model.ordering, &mut narrow);
    assert_eq!(narrow, widest);
}

#[test]
fn a_model_does_not_depend_on_those_before_it() {
    let (mut rng, atoms) = (Rng::with_seed(6), Atoms::new(&[6; 40]).angstrom(1.0));
    let (mut x, v) = (random(&mut rng, 120, 3.5), random(&mut rng, 120, 1.0));
    let mut reused = Model::reserve(&atoms, true).unwrap();
    // The small moves keep the pattern, and so the ordering.
    for size in [1.0, 1e-9, 0.1, 1e-9, 3.0, 0.0] {
        x.iter_mut().zip(random(&mut rng, 120, size)).for_each(|(x, s)| *x += s);
        reused.update(&atoms, &x, |_| true, 1.0, Workers::default());
        let [kept, fresh] = [&mut reused, &mut model(&atoms, &x, |_| true, true)].map(|model| {
            let mut s = v.clone();
            model.displace(&v, 0.1, &mut s);
            (s, model.inverse_quadratic_form(&v, Workers::default()))
        });
        assert_eq!(kept, fresh);
    }
}

#[test]
fn the_inexact_solve_is_symmetric_and_close_on_stiff_motions() {
    let (mut model, mut rng, mut chebyshev) = (ethanol(), Rng::with_seed(5), Chebyshev::reserve(9).unwrap());
    chebyshev.prepare(&model.matrix, &model.here.jacobian, &model.field.terms, &model.free);
    let mut solved = |v: &[f64]| {
        let mut v = v.to_vec();
        chebyshev.solve(&mut v, Workers::default());
        v
    };
    for _ in 0..10 {
        let [u, v] = [(); 2].map(|()| random(&mut rng, 27, 1.0));
        assert!(
            (inner(&u, &solved(&v)) / inner(&v, &solved(&u)) - 1.0).abs() < 1e-9
                && inner(&v, &solved(&v)) > 0.0
        );
        let error: Vec<f64> = solved(&product(&model, &v)).iter().zip(&v).map(|(a, b)| a - b).collect();
        assert!(model.quadratic_form(&error) < 0.27_f64.powi(2) * model.quadratic_form(&v));
    }
}

#[test]
fn the_curve_turns_a_group_without_stretching_its_bond() {
    // The hydroxyl's hydrogen sets out around the C-O bond, by 0.6 radian.
    let (mut model, at) = (ethanol(), |atom| Vec3::of(&ETHANOL_X, atom));
    let mut d = vec![0.0; 27];
    ((at(2) - at(1)).unit().cross(at(3) - at(2)) * 0.6).write_to(&mut d, 3);
    let moved = |s: &[f64]| ETHANOL_X.iter().zip(s).map(|(x, s)| x + s).collect::<Vec<f64>>();
    let stretch = |x: &[f64]| (Vec3::of(x, 3) - Vec3::of(x, 2)).norm() - (at(3) - at(2)).norm();
    let mut point = |t: f64| {
        let mut s = [0.0; 27];
        model.displace(&d, t, &mut s);
        moved(&s)
    };
    // What is left is the error of the midpoint rule.
    assert!(stretch(&point(1.0)).abs() < 0.2 * stretch(&moved(&d)), "{}", stretch(&point(1.0)));

    // The carried d is the tangent, and carrying keeps the product of a step with a gradient.
    let tangent: Vec<f64> = point(0.301).iter().zip(point(0.299)).map(|(a, b)| (a - b) / 0.002).collect();
    let destination = point(0.3);
    assert!(model.aim_at(&destination));
    let (mut s, mut y) = (d.clone(), product(&model, &d));
    let before = inner(&s, &y);
    model.carry_step(&mut s);
    model.carry_gradient(&mut y);
    assert!(distance(&s, &tangent) < 0.1 * distance(&d, &tangent));
    assert!((inner(&s, &y) / before - 1.0).abs() < 0.1);
}

#[test]
fn descriptions_are_read_as_people_type_them() {
    let methanol = Atoms::new(&[6, 1, 1, 1, 1, 8]);
    for text in ["C H4 O", "c,h4,o", "6 1 1\n1\t1 8", "CH4O", " C, H3, H ,O ,"] {
        assert_eq!(Atoms::parse(text, 18), Ok(methanol.clone()), "{text}");
    }
    let slab = Atoms::new(&[29, 29, 118]).angstrom(1.89).cell([[5.0, 0.0, 0.0], [-1.0, 5.0, 0.0], [0.0; 3]]);
    assert_eq!(Atoms::parse("CU2 Angstrom = 1.89D0 CELL=5,0,0, -1 5. 0, 0,0,0 og", 15), Ok(slab));
    assert_eq!(Atoms::parse("Unknown", 12), Ok(Atoms::unknown(4)));
    assert_eq!(Atoms::parse("unknown3 angstrom=2", 13), Ok(Atoms::unknown(3).angstrom(2.0)));
    for (text, cause) in [
        ("C H4 O2", "7 atoms need 21 variables, but n is 19"),
        ("H99999999999999 H99999999999999", "but n is 19"),
        ("unknown", "18 variables, but n is 19"),
        ("unknown2 C", "no element"),
        ("C Xx", "'Xx' is not an element"),
        ("C é", "'é' is not an element"),
        ("C 119", "Atom 2 (counted from 1) has the atomic number 119"),
        ("C angstrom=-1", "unit is bad"),
        ("C angstrom=bohr", "'bohr' is not one"),
        ("C cell=1,2,3", "nine numbers, and has 3"),
        ("C cell=1,0,0,2,0,0,0,0,0", "singular"),
        ("C cell=1,0,0,0,nan,0,0,0,1", "Vector 2"),
    ] {
        let message = Atoms::parse(text, 19).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}
