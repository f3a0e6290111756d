//! The kernels against plain loops, on seeded data.

use super::*;
use fastrand::Rng;

fn draw(random: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.f64() - 0.5).collect()
}

fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[track_caller]
fn assert_close(found: &[f64], expected: impl IntoIterator<Item = f64>) {
    let expected: Vec<_> = expected.into_iter().collect();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10), "{found:?} is not {expected:?}");
}

const KERNELS: [Kernels; 3] = [Kernels::Fused, Kernels::Blas, Kernels::BlasLevel1];

/// All kernels, with heights and widths on both sides of the sizes that they take at once.
fn shapes() -> impl Iterator<Item = (Kernels, usize, usize)> {
    let sizes = [1, 15, 16, 100, 531, BLOCK_ROWS].map(|h| (0..15).chain([16, 17, 35]).map(move |w| (h, w)));
    sizes.into_iter().flatten().flat_map(|(height, width)| KERNELS.map(|kernels| (kernels, height, width)))
}

#[test]
fn equal_rows_stay_equal() {
    let mut random = Rng::with_seed(3);
    for (kernels, height, width) in shapes() {
        let mut entries: Vec<_> = draw(&mut random, width).iter().flat_map(|&a| vec![a; height]).collect();
        let (mut panel, mut v) = (PanelMut::new(&mut entries, height, width, height), vec![0.3; height]);
        panel.use_kernels(kernels);
        panel.view().add_combination(0.7, &draw(&mut random, width), &mut v);
        assert!(v.iter().all(|&entry| entry == v[0]), "{kernels:?}, {height} by {width}");
    }
}

#[test]
fn panel_products_agree_with_plain_loops() {
    let mut random = Rng::with_seed(1);
    for (kernels, height, width) in shapes() {
        let mut entries = draw(&mut random, (height + 3) * width);
        let mut panel = PanelMut::new(&mut entries, height, width, height + 3);
        panel.use_kernels(kernels);
        let (a, u, v, weights) =
            (panel.view(), draw(&mut random, height), draw(&mut random, height), draw(&mut random, width));
        let transposed_times = |v: &[f64]| (0..width).map(|j| plain_dot(a.column(j), v)).collect::<Vec<_>>();
        let q: Vec<_> = (0..height)
            .map(|i| u[i] - (0..width).map(|j| weights[j] * a.column(j)[i]).sum::<f64>())
            .collect();

        let mut products = vec![0.0; 3 * width];
        a.add_products(&u, &mut products[..width]);
        a.add_products_of([&v, &q], products[width..].split_at_mut(width).into());
        assert_close(&products, [&u, &v, &q].into_iter().flat_map(|v| transposed_times(v)));

        let mut combination = u.clone();
        a.add_combination(-1.0, &weights, &mut combination);
        assert_close(&combination, q.clone());
        a.write_combination(-1.0, &u, &weights, &mut combination);
        assert_close(&combination, q.iter().map(|q| -q));

        let (mut w, mut products) = (vec![0.0; height], vec![0.0; width]);
        let q_w = a.add_products_of_remainder(
            &u,
            &weights,
            Diagonal { factor: 0.5, entries: Some(&v) },
            &mut w,
            &mut products,
        );
        assert_close(&w, q.iter().zip(&v).map(|(q, v)| 0.5 * q * v));
        assert_close(&products, transposed_times(&w));
        assert_close(&[q_w], [plain_dot(&q, &w)]);

        let signs: Vec<_> = (0..height).map(|_| [-1.0, 0.0, 0.0, 1.0][random.usize(..4)]).collect();
        let (b, mut products) = (a.columns(width / 2..width), vec![0.0; width * (width - width / 2)]);
        a.add_row_products(b, &signs, &mut vec![0.0; Tile::room(width)], &mut products);
        let signed = |j| b.column(j).iter().zip(&signs).map(|(b, sign)| b * sign).collect::<Vec<_>>();
        assert_close(&products, (0..b.width()).flat_map(|j| transposed_times(&signed(j))));
    }
}

#[test]
fn a_pass_covers_every_row_once() {
    for (n, threads) in
        [(0, 1), (1, 1), (BLOCK_ROWS + 1, 1), (70 * BLOCK_ROWS + 5, 1), (70 * BLOCK_ROWS + 5, 5)]
    {
        let (layout, rows) =
            (Layout { products: 1, ..Layout::default() }, (0..n).map(|i| i as f64).collect::<Vec<_>>());
        let (mut storage, mut runner) =
            (Storage::new(n, layout).unwrap(), PassRunner::new(n, layout, threads).unwrap());
        let mut vectors = BlockedVectors::new(storage.vectors(Bounds::default(), None), &mut runner, None);
        let totals = vectors.reduce(&rows[..], 1, |block, rows| {
            axpy(1.0, rows, block.d);
            block.products[0] += rows.len() as f64;
            fused::fold([rows], |[row]| ([row], [row + 1.0]))
        });
        assert_eq!((totals.products[0], totals.sums[0]), (n as f64, rows.iter().sum()));
        assert_eq!(totals.maxima[0].max(0.0), n as f64);
        assert_eq!(vectors.whole.d, rows);
    }
}

#[test]
fn the_heap_gives_the_positive_keys_in_order() {
    let mut keys = draw(&mut Rng::with_seed(2), 500);
    keys[7] = f64::INFINITY;
    let mut expected: Vec<_> =
        keys.iter().copied().enumerate().filter(|&(_, key)| key > 0.0 && key < 1.0).collect();
    expected.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (mut scratch, mut taken) = (vec![0.0; 500], Vec::new());
    let mut heap = PartialHeap::new(&mut keys, &mut scratch);
    for most in [0.01, 0.015, 0.2, f64::INFINITY] {
        taken.extend(std::iter::from_fn(|| heap.pop(most)));
        assert_eq!(taken, expected[..expected.partition_point(|&(_, key)| key <= most)]);
    }
}

#[test]
fn folds_of_few_totals_and_of_many_take_in_every_row() {
    let mut random = fastrand::Rng::with_seed(5);
    for rows in [0, 1, 15, 16, 17, 31, 32, 33, 1000] {
        // Whole numbers, so that no sum is rounded.
        let mut v: Vec<_> = (0..rows).map(|_| f64::from(random.i32(-1000..1000))).collect();
        let (sum, most) = (v.iter().sum::<f64>(), v.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        assert_eq!(fused::fold([&v], |[v]| ([v], [v])), ([sum], [most]));
        assert_eq!(
            fused::fold([&v], |[v]| ([v, -v, 2.0 * v, 1.0], [v])),
            ([sum, -sum, 2.0 * sum, rows as f64], [most])
        );
        v.insert(rows / 2, f64::NAN);
        assert_eq!(fused::maximum([&v], |[v]| v), most);
        assert_eq!(fused::fold([&v], |[v]| ([], [v; 5])).1, [most; 5]);
    }
}
