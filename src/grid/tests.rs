use super::Grid;
use super::boundary::{self, Boundary};
use super::fields::Fields;
use super::pencils::{Arrangement, Decomposition};
use super::spline::Splines;
use super::transform::{Conditions, Ends, Transform, wavenumber};
use crate::field::Team;
use crate::linalg::Communicator;
use std::f64::consts::PI;

fn fields(extents: &[usize], count: usize) -> Fields {
    let n = count * extents.iter().product::<usize>();
    Fields::new(Some(&Grid::new(extents, n).unwrap()), n)
}

fn noise(n: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| random.f64() - 0.5).collect()
}

fn inner(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(u, v)| u * v).sum()
}

fn transform(fields: Fields, ends: Conditions, v: &mut [f64], is_forward: bool) {
    let (mut parts, mut transform) =
        (Decomposition::undivided(fields), Transform::new(fields, fields.total(), 1).unwrap());
    let way = if is_forward { Transform::forward } else { Transform::back };
    way(&mut transform, &mut parts.array(v, Arrangement::Blocks), ends, &mut parts, &mut Team::alone());
}

fn has_kinks(fields: Fields, v: &[f64]) -> bool {
    super::kinks::are_found(
        &mut v.to_vec(),
        &mut Decomposition::undivided(fields),
        &mut Communicator::alone(),
    )
}

const FREE: Conditions = [Ends::Fixed([false; 2]); super::MAX_RANK];

/// Minus the Laplacian, whose ghost cell mirrors the last one at a free end, and negates it at a fixed end.
fn laplacian(fields: Fields, ends: Conditions, v: &[f64]) -> Vec<f64> {
    let along = |i: usize, axis: usize| {
        let (stride, extent) = (fields.stride(axis), fields.extents[axis]);
        let ghost = |end: usize| match ends[axis] {
            Ends::Fixed(fixed) if fixed[end] => -v[i],
            Ends::Fixed(_) => v[i],
            Ends::Periodic if end == 0 => v[i + (extent - 1) * stride],
            Ends::Periodic => v[i - (extent - 1) * stride],
        };
        let j = i / stride % extent;
        2.0 * v[i]
            - if j == 0 { ghost(0) } else { v[i - stride] }
            - if j == extent - 1 { ghost(1) } else { v[i + stride] }
    };
    (0..v.len()).map(|i| (0..fields.rank).map(|axis| along(i, axis)).sum()).collect()
}

const SHAPES: [(&[usize], usize); 10] = [
    (&[1], 3),
    (&[2], 1),
    (&[97], 3),
    (&[64, 37], 1),
    (&[35, 12], 2),
    (&[1, 10], 1),
    (&[30, 4], 1),
    (&[7, 1, 13], 2),
    (&[3, 11, 10], 1),
    (&[5, 4, 9, 6], 3),
];

#[test]
fn the_transform_is_orthonormal_and_diagonalizes_the_laplacian() {
    for ((extents, count), choice) in
        SHAPES.into_iter().flat_map(|shape| (0..5).map(move |choice| (shape, choice)))
    {
        let ends: Conditions = std::array::from_fn(|axis| match (choice + axis) % 5 {
            4 => Ends::Periodic,
            bits => Ends::Fixed([1, 2].map(|bit| bits & bit != 0)),
        });
        let fields = Fields { periodic: ends.map(|ends| ends == Ends::Periodic), ..fields(extents, count) };
        let v = noise(fields.total(), 1);
        let (mut c_v, mut c_a_v) = (v.clone(), laplacian(fields, ends, &v));
        transform(fields, ends, &mut c_v, true);
        transform(fields, ends, &mut c_a_v, true);
        assert!((inner(&c_v, &c_v) / inner(&v, &v) - 1.0).abs() < 1e-13, "{extents:?} {ends:?}");
        for i in 0..v.len() {
            let eigenvalue = |axis: usize| {
                let k = i / fields.stride(axis) % extents[axis];
                2.0 - 2.0 * wavenumber(k, extents[axis], ends[axis]).cos()
            };
            let eigenvalue: f64 = (0..fields.rank).map(eigenvalue).sum();
            assert!((c_a_v[i] - eigenvalue * c_v[i]).abs() < 1e-12, "{extents:?} {ends:?} {i}");
        }
        transform(fields, ends, &mut c_v, false);
        assert!(c_v.iter().zip(&v).all(|(back, v)| (back - v).abs() < 1e-13), "{extents:?} {ends:?}");
    }
}

#[test]
fn free_ends_give_the_cosine_transform_of_the_definition() {
    let (n, v) = (23, noise(23, 2));
    let mut c_v = v.clone();
    transform(fields(&[n], 1), FREE, &mut c_v, true);
    for (k, found) in c_v.iter().enumerate() {
        let sum: f64 = (0..n).map(|j| v[j] * (PI * (j as f64 + 0.5) * k as f64 / n as f64).cos()).sum();
        assert!((found - sum * (if k == 0 { 1.0 } else { 2.0 } / n as f64).sqrt()).abs() < 1e-14);
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_fft_without_avx_is_the_fourier_transform() {
    use num_complex::Complex64;
    for n in [1, 2, 3, 16, 23] {
        let v: Vec<_> = noise(n, 3).into_iter().map(Complex64::from).collect();
        let mut found = v.clone();
        super::transform::plan_without_avx(n).process(&mut found);
        for (k, found) in found.iter().enumerate() {
            let sum: Complex64 =
                (0..n).map(|j| v[j] * Complex64::cis(-2.0 * PI * (j * k) as f64 / n as f64)).sum();
            assert!((found - sum).norm() < 1e-13);
        }
    }
}

#[test]
fn the_splines_sum_to_one_and_restriction_is_their_transpose() {
    let choices = [[false; 4], [true, false, true, false], [false, true, true, true]];
    let cases = SHAPES.into_iter().flat_map(|shape| [(shape, 3.0), (shape, 7.3), (shape, 1e9)]);
    for (((extents, count), spacing), periodic) in
        cases.flat_map(|case| choices.map(|periodic| (case, periodic)))
    {
        let (fields, n) =
            (Fields { periodic, ..fields(extents, count) }, count * extents.iter().product::<usize>());
        let splines = || Splines::new(&Decomposition::undivided(fields)).unwrap();
        // B'v, B c, or both, on an array of n entries.
        let applied = |mut v: Vec<f64>, restricts: bool, prolongs: bool| {
            let (parts, team, given) = (&mut Decomposition::undivided(fields), &mut Team::alone(), v.clone());
            let mut array = parts.array(&mut v, Arrangement::Blocks);
            splines().restrict(&mut array, spacing, parts, team);
            let coarse = array.fields;
            if !restricts {
                array.values().copy_from_slice(&given[..coarse.total()]);
            }
            if prolongs {
                splines().prolong(&mut array, spacing, parts, team);
            }
            (array.values().to_vec(), coarse)
        };
        let (sums, coarse) = applied(vec![1.0; n], true, false);
        let volumes: Vec<f64> = splines().volumes(coarse, spacing).map(|(_, volume)| volume).collect();
        assert!(periodic.contains(&true) || (volumes.iter().sum::<f64>() / n as f64 - 1.0).abs() < 1e-13);
        assert!(
            volumes.len() == sums.len()
                && volumes.iter().zip(sums).all(|(volume, sum)| (sum / volume - 1.0).abs() < 0.1)
        );
        assert!(
            applied(vec![1.0; n], false, true).0.iter().all(|one| (one - 1.0).abs() < 1e-14),
            "{extents:?}"
        );

        let (c, v) = (noise(n, 4), noise(n, 5));
        if !periodic.contains(&true) {
            let (b_c, b_v) = (applied(c.clone(), false, true).0, applied(v.clone(), true, false).0);
            assert!((inner(&b_c, &v) - inner(&c, &b_v)).abs() < 1e-12, "{extents:?}");
        }
        // A periodic axis has two coefficients twice, so only B B' is as simple there.
        let [smoothed_c, smoothed_v] = [&c, &v].map(|v| applied(v.clone(), true, true).0);
        assert!((inner(&smoothed_c, &v) - inner(&c, &smoothed_v)).abs() < 1e-11, "{extents:?}");
    }
}

#[test]
fn one_pair_of_a_laplacian_shows_which_faces_are_fixed() {
    let fields = fields(&[30, 41], 2);
    let s: Vec<_> = (0..fields.total())
        .map(|i| 2.0 + (0.2 * (i % 30) as f64).sin() + (0.3 * (i / 30) as f64).cos())
        .collect();
    let vote = |ends| {
        boundary::vote(
            [&s, &laplacian(fields, ends, &s)],
            &Decomposition::undivided(fields),
            &mut Communicator::alone(),
        )
    };
    for choice in 0..16 {
        let ends: Conditions =
            std::array::from_fn(|axis| Ends::Fixed([0, 1].map(|end| choice >> (2 * axis + end) & 1 == 1)));
        let mut found = Boundary::default();
        found.learn(&vote(ends));
        assert_eq!(found.conditions(fields), ends);
        found.learn(&vote(FREE));
        assert_eq!(found.conditions(fields), FREE);
    }
}

/// A smooth field on 36 x 28 cells, of so many periods along each axis.
fn waves(periods: [f64; 2]) -> Vec<f64> {
    let phase = |i: usize, extent: f64, periods: f64| 2.0 * PI * periods * i as f64 / extent;
    let at = |i: usize| {
        (phase(i % 36, 36.0, periods[0]) + 0.4).sin() + (phase(i / 36, 28.0, periods[1]) + 1.1).sin()
    };
    (0..36 * 28).map(at).collect()
}

#[test]
fn a_field_on_its_own_grid_has_no_kinks() {
    let (open, closed) = (waves([0.7, 1.3]), waves([1.0, 2.0]));
    assert!(!has_kinks(fields(&[36, 28], 1), &open));
    assert!(!has_kinks(Fields { periodic: [true; 4], ..fields(&[36, 28], 1) }, &closed));
    assert!(!has_kinks(fields(&[36, 28], 7), &noise(7 * 36 * 28, 6)));
    let masked: Vec<_> = open.iter().enumerate().map(|(i, &v)| if i / 36 < 6 { 0.0 } else { v }).collect();
    assert!(!has_kinks(fields(&[36, 28], 1), &masked));
}

#[test]
fn an_untold_period_and_wrong_extents_show_as_kinks() {
    assert!(has_kinks(fields(&[36, 28], 1), &waves([1.0, 1.3])));
    assert!(has_kinks(fields(&[36, 28], 1), &waves([0.7, 2.0])));
    let wrong: [(&[usize], usize); 6] =
        [(&[28, 36], 1), (&[18, 56], 1), (&[72, 14], 1), (&[1008], 1), (&[36, 14], 2), (&[36], 28)];
    for (extents, count) in wrong {
        assert!(has_kinks(fields(extents, count), &waves([0.7, 1.3])), "{extents:?}");
    }
}
