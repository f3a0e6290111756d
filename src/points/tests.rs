use super::pyramid::Pyramid;
use super::{Points, cloud};
use crate::field::{Layout, Team};
use crate::linalg::Network;
use crate::linalg::dense::inner;

/// Random points in a box with these `sides`, each so many times, with volumes that vary a hundredfold.
fn pyramid(sides: &[f64], count: usize, repeats: usize) -> Pyramid {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let distinct: Vec<f64> = (0..count).flat_map(|_| sides).map(|side| side * random.f64().powi(2)).collect();
    let points =
        Points::new(sides.len(), &distinct.repeat(repeats), None, Layout::PLAIN, count * repeats).unwrap();
    let root_volumes = (0..count * repeats).map(|_| 10_f64.powf(random.f64())).collect();
    let network = &mut Network::alone();
    Pyramid::new(cloud::positions(Some(&points), network).unwrap(), root_volumes, network).unwrap()
}

fn cases() -> impl Iterator<Item = Pyramid> {
    let shapes: [(&[f64], usize, usize); 7] = [
        (&[1.0], 300, 1),
        (&[1e300, -1e300], 400, 1),
        (&[1e-300, 1e-300], 100, 3),
        (&[5.0, 3.0, 4.0], 500, 1),
        (&[1.0, 1.0, 1e-4], 300, 2),
        (&[0.0, 0.0], 70, 1),
        (&[1.0], 2, 1),
    ];
    shapes.into_iter().map(|(sides, count, repeats)| pyramid(sides, count, repeats))
}

fn noise(n: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| random.f64() - 0.5).collect()
}

/// T v.
fn details(pyramid: &mut Pyramid, v: &[f64]) -> Vec<f64> {
    let mut all = Vec::new();
    pyramid.analyse(&mut v.to_vec(), &mut Team::alone(), &mut |_, details| all.extend_from_slice(details));
    all
}

#[test]
fn the_filter_is_the_transform_and_then_its_transpose() {
    for mut pyramid in cases() {
        let [u, mut v] = [1, 2].map(|seed| noise(pyramid.root_volumes().len(), seed));
        let expected = inner(&details(&mut pyramid, &u), &details(&mut pyramid, &v));
        pyramid.filter(&mut v, &mut Team::alone(), &mut |_, _| {});
        assert!((inner(&u, &v) - expected).abs() < 1e-12);
    }
}

#[test]
fn a_constant_field_has_only_the_last_coefficient() {
    for mut pyramid in cases() {
        let constant = pyramid.root_volumes().to_vec();
        let (mut details, length) = (details(&mut pyramid, &constant), inner(&constant, &constant).sqrt());
        assert!((details.pop().unwrap() / length - 1.0).abs() < 1e-6);
        assert!(inner(&details, &details).sqrt() < 1e-6 * length);
    }
}

/// The losses of the levels add up, but T'T stays within a factor of two of I. By the power method, on T'T and on I - T'T.
#[test]
fn the_frame_is_nearly_tight() {
    for mut pyramid in cases() {
        let [largest, largest_loss] = [0.0, 1.0].map(|shift| {
            let mut v = noise(pyramid.root_volumes().len(), 3);
            (0..100).fold(0.0, |_, _| {
                let mut product = v.clone();
                pyramid.filter(&mut product, &mut Team::alone(), &mut |_, _| {});
                let length = inner(&v, &v).sqrt().max(f64::MIN_POSITIVE);
                v.iter_mut().zip(product).for_each(|(v, product)| *v = (product - shift * *v) / length);
                inner(&v, &v).sqrt()
            })
        });
        assert!((0.99..1.0 + 1e-6).contains(&largest) && largest_loss < 0.5, "{largest} {largest_loss}");
    }
}

#[test]
fn local_means_stay_within_the_range_of_a_field() {
    for (mut pyramid, coarsenings) in cases().zip([0, 1, 2, 30].into_iter().cycle()) {
        let mut v: Vec<f64> = noise(pyramid.root_volumes().len(), 4).iter().map(|v| 3.0 + v).collect();
        pyramid.blur(&mut v, coarsenings, &mut Team::alone());
        assert!(v.iter().all(|mean| (2.499..3.501).contains(mean)));
    }
}

#[test]
fn the_mean_local_energy_of_noise_is_about_its_variance() {
    let (mut pyramid, team) = (pyramid(&[1.0, 1.0], 5000, 2), &mut Team::alone());
    let (mut v, mut energies) = (noise(10_000, 5), vec![0.0; pyramid.places().len()]);
    pyramid.local_energies(&mut v, &mut energies, team, &mut |_, _| {});
    pyramid.smooth(&mut energies, pyramid.bins + 50, team);
    pyramid.interpolate(&energies, &mut v, team);
    assert!(v.iter().all(|energy| (0.7..1.3).contains(&(12.0 * energy))));
}
