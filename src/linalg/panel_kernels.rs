//! Several products with one panel, in a single reading of it.
//!
//! The BLAS reads the panel once for each, and memory would stand idle during all readings but the
//! first. The number of columns is a constant of each kernel, so that each column has a load instruction
//! of its own: that is what the processor's prefetcher follows. All sums are in double precision.
//!
//! A panel whose [`Kernels`] are not these hands each product to [`blas`].

use super::{Diagonal, Kernels, Panel, blas, fused};
use pulp::bytemuck::{Zeroable, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use std::array;
use std::marker::PhantomData;

/// Rows that make whole strips for any width of register.
pub(super) const WHOLE_STRIPS: usize = 16;

/// The most columns whose sums stay in registers, with one vector and with several.
const WIDEST: usize = 12;
const WIDEST_OF_PRODUCTS: usize = 6;

/// The type of a panel's entries.
pub trait Entry: Copy + Into<f64> + Sync + 'static {
    /// The panel, if its products are for the BLAS.
    fn for_blas(panel: Panel<'_, Self>) -> Option<Panel<'_>>;
}

impl Entry for f64 {
    fn for_blas(panel: Panel<'_>) -> Option<Panel<'_>> {
        (panel.kernels() != Kernels::Fused).then_some(panel)
    }
}

impl Entry for f32 {
    fn for_blas(_: Panel<'_, Self>) -> Option<Panel<'_>> {
        None
    }
}

/// Two registers of one column.
pub(super) type Strip<S> = [<S as Simd>::f64s; 2];

/// The whole strips of a column.
#[derive(Clone, Copy)]
struct Strips<'a, T>(&'a [T]);

#[inline(always)]
pub(super) const fn strip_rows<S: Simd>() -> usize {
    size_of::<Strip<S>>() / size_of::<f64>()
}

impl<'a, T: Entry> Strips<'a, T> {
    #[inline(always)]
    fn new<S: Simd>(column: &'a [T], count: usize) -> Self {
        Self(&column[..count * strip_rows::<S>()])
    }

    /// # Safety
    /// `at` is below the `count` that it was made with, for this `S`.
    #[inline(always)]
    unsafe fn load<S: Simd>(self, at: usize) -> Strip<S> {
        let mut strip = Strip::<S>::zeroed();
        // SAFETY: the caller vouches for `at`.
        let entries = unsafe { self.0.as_ptr().add(at * strip_rows::<S>()) };
        if size_of::<T>() == size_of::<f64>() {
            // SAFETY: the entries are doubles, of which a strip is made.
            return unsafe { entries.cast::<Strip<S>>().read_unaligned() };
        }
        for (i, lane) in cast_slice_mut::<_, f64>(&mut strip).iter_mut().enumerate() {
            // SAFETY: a strip has `strip_rows` lanes.
            *lane = unsafe { *entries.add(i) }.into();
        }
        strip
    }
}

/// One strip of each of W columns. It is loaded where it is used, since the registers would not hold them all.
#[derive(Clone, Copy)]
struct Across<'a, T, S, const W: usize> {
    columns: &'a [Strips<'a, T>; W],
    at: usize,
    simd: PhantomData<S>,
}

impl<T: Entry, S: Simd, const W: usize> Across<'_, T, S, W> {
    #[inline(always)]
    fn load(self, j: usize) -> Strip<S> {
        // SAFETY: only `for_each_strip` makes one, with `at` below the count.
        unsafe { self.columns[j].load::<S>(self.at) }
    }
}

/// Calls `body` with the number of each whole strip of `rows`, and the strips there of the columns and the vectors.
#[inline(always)]
fn for_each_strip<S: Simd, T: Entry, const W: usize, const K: usize>(
    rows: usize,
    columns: Panel<T>,
    vectors: [&[f64]; K],
    mut body: impl FnMut(usize, Across<T, S, W>, Across<f64, S, K>),
) {
    let (count, simd) = (rows / strip_rows::<S>(), PhantomData);
    let columns: [_; W] = array::from_fn(|j| Strips::new::<S>(columns.column(j), count));
    let vectors: [_; K] = array::from_fn(|k| Strips::new::<S>(vectors[k], count));
    for at in 0..count {
        body(at, Across { columns: &columns, at, simd }, Across { columns: &vectors, at, simd });
    }
}

#[inline(always)]
pub(super) fn strips_mut<S: Simd>(v: &mut [f64]) -> &mut [Strip<S>] {
    pulp::as_arrays_mut::<2, _>(S::as_mut_simd_f64s(v).0).0
}

#[inline(always)]
fn times<S: Simd>(simd: S, a: Strip<S>, b: Strip<S>) -> Strip<S> {
    [simd.mul_f64s(a[0], b[0]), simd.mul_f64s(a[1], b[1])]
}

#[inline(always)]
fn add_product<S: Simd>(simd: S, a: Strip<S>, b: Strip<S>, sum: &mut S::f64s) {
    *sum = simd.mul_add_e_f64s(a[1], b[1], simd.mul_add_e_f64s(a[0], b[0], *sum));
}

#[inline(always)]
pub(super) fn add_multiple<S: Simd>(simd: S, weight: f64, a: Strip<S>, sum: Strip<S>) -> Strip<S> {
    let weight = simd.splat_f64s(weight);
    [simd.mul_add_e_f64s(weight, a[0], sum[0]), simd.mul_add_e_f64s(weight, a[1], sum[1])]
}

/// `sum` plus the weighted strips of the columns.
#[inline(always)]
fn add_columns<S: Simd, T: Entry, const W: usize>(
    simd: S,
    mut sum: Strip<S>,
    columns: Across<T, S, W>,
    weights: &[f64; W],
) -> Strip<S> {
    for (j, &weight) in weights.iter().enumerate() {
        sum = add_multiple(simd, weight, columns.load(j), sum);
    }
    sum
}

/// The products of W columns with K vectors.
struct Products<'a, T, const W: usize, const K: usize> {
    columns: Panel<'a, T>,
    vectors: [&'a [f64]; K],
    rows: usize,
    products: [&'a mut [f64]; K],
}

impl<T: Entry, const W: usize, const K: usize> WithSimd for Products<'_, T, W, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut sums = [[simd.splat_f64s(0.0); K]; W];
        for_each_strip::<S, T, W, K>(
            self.rows,
            self.columns,
            self.vectors,
            #[inline(always)]
            |_, columns, vectors| {
                for (j, sums) in sums.iter_mut().enumerate() {
                    for (k, sum) in sums.iter_mut().enumerate() {
                        add_product(simd, columns.load(j), vectors.load(k), sum);
                    }
                }
            },
        );
        for (j, sums) in sums.iter().enumerate() {
            for (k, &sum) in sums.iter().enumerate() {
                self.products[k][j] += self.columns.factor(j) * simd.reduce_sum_f64s(sum);
            }
        }
    }
}

/// [`Panel::add_products_of_remainder`] for W columns and whole strips.
struct Remainder<'a, T, const W: usize> {
    columns: Panel<'a, T>,
    base: &'a [f64],
    weights: &'a [f64],
    h0: Diagonal<'a>,
    w: &'a mut [f64],
    products: &'a mut [f64],
}

impl<T: Entry, const W: usize> WithSimd for Remainder<'_, T, W> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let weights: [_; W] = array::from_fn(|j| -self.weights[j] * self.columns.factor(j));
        let (rows, gamma) = (self.w.len(), [simd.splat_f64s(self.h0.factor); 2]);
        let (written, mut sums, mut q_w) =
            (strips_mut::<S>(self.w), [simd.splat_f64s(0.0); W], simd.splat_f64s(0.0));
        for_each_strip::<S, T, W, 2>(
            rows,
            self.columns,
            [self.base, self.h0.entries.unwrap_or(self.base)],
            #[inline(always)]
            |at, columns, vectors| {
                let q = add_columns(simd, vectors.load(0), columns, &weights);
                let h0 = if self.h0.entries.is_some() { times(simd, gamma, vectors.load(1)) } else { gamma };
                let w = times(simd, h0, q);
                written[at] = w;
                add_product(simd, q, w, &mut q_w);
                for (j, sum) in sums.iter_mut().enumerate() {
                    add_product(simd, columns.load(j), w, sum);
                }
            },
        );
        for (j, &sum) in sums.iter().enumerate() {
            self.products[j] += self.columns.factor(j) * simd.reduce_sum_f64s(sum);
        }
        simd.reduce_sum_f64s(q_w)
    }
}

/// v = `scale` `base` + `alpha` A `weights`, for W columns and whole strips. Without a base, v itself is that,
/// and `scale` is 1.
struct Combination<'a, T, const W: usize> {
    columns: Panel<'a, T>,
    scale: f64,
    base: Option<&'a [f64]>,
    alpha: f64,
    weights: &'a [f64],
    v: &'a mut [f64],
}

impl<T: Entry, const W: usize> WithSimd for Combination<'_, T, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let weights: [_; W] = array::from_fn(|j| self.alpha * self.weights[j] * self.columns.factor(j));
        let (rows, scale, written) =
            (self.v.len(), [simd.splat_f64s(self.scale); 2], strips_mut::<S>(self.v));
        let base = self.base.map(|base| pulp::as_arrays::<2, _>(S::as_simd_f64s(base).0).0);
        for_each_strip::<S, T, W, 0>(
            rows,
            self.columns,
            [],
            #[inline(always)]
            |at, columns, _| {
                let base = if let Some(base) = base { base[at] } else { written[at] };
                written[at] = add_columns(simd, times(simd, scale, base), columns, &weights);
            },
        );
    }
}

/// Runs `$kernel` with the constant `W` equal to `$width`.
macro_rules! with_width {
    ($width:expr, [$($constant:literal)+], $kernel:expr) => {
        match $width {
            $($constant => {
                const W: usize = $constant;
                Arch::new().dispatch($kernel)
            })+
            width => unreachable!("there is no kernel for {width} columns"),
        }
    };
}

impl<T: Entry> Panel<'_, T> {
    pub(super) fn strip_rows(self) -> usize {
        self.height() / WHOLE_STRIPS * WHOLE_STRIPS
    }

    /// Groups of at most `widest` columns. They are of equal size, since a lone column would leave memory waiting.
    fn groups(self, widest: usize) -> impl Iterator<Item = (usize, Self)> {
        let size = self.width().div_ceil(self.width().div_ceil(widest).max(1)).max(1);
        (0..self.width())
            .step_by(size)
            .map(move |first| (first, self.columns(first..self.width().min(first + size))))
    }

    /// The entries of column j that are left over from the strips, without the column's factor.
    fn left_over(self, j: usize, room: &mut [f64; WHOLE_STRIPS]) -> &[f64] {
        let entries = &self.column(j)[self.strip_rows()..];
        room.iter_mut().zip(entries).for_each(|(wide, &entry)| *wide = entry.into());
        &room[..entries.len()]
    }

    /// products += A'v.
    pub fn add_products(self, v: &[f64], products: &mut [f64]) {
        self.add_products_of([v], [products]);
    }

    /// products += A'v, for each of `vectors` and its own `products`.
    pub fn add_products_of<const K: usize>(self, vectors: [&[f64]; K], mut products: [&mut [f64]; K]) {
        assert!(products.iter().all(|products| products.len() == self.width()));
        if let Some(a) = T::for_blas(self) {
            return vectors.iter().zip(products).for_each(|(v, products)| blas::add_products(a, v, products));
        }
        let rows = self.strip_rows();
        for (first, columns) in self.groups(WIDEST_OF_PRODUCTS).filter(|_| rows > 0) {
            let products = products.each_mut().map(|products| &mut products[first..]);
            with_width!(columns.width(), [1 2 3 4 5 6], Products::<T, W, K> { columns, vectors, rows, products });
        }
        for (v, products) in vectors.iter().zip(products) {
            self.add_left_over_products(&v[rows..], products);
        }
    }

    fn add_left_over_products(self, v: &[f64], products: &mut [f64]) {
        for (j, product) in products.iter_mut().enumerate().filter(|_| !v.is_empty()) {
            let entries = &self.column(j)[self.strip_rows()..];
            *product +=
                self.factor(j) * entries.iter().zip(v).map(|(&entry, v)| entry.into() * v).sum::<f64>();
        }
    }

    /// The rows of a [`Combination`] that are left over, by the kernels' own sequence of operations: equal rows
    /// must stay equal.
    fn combine_left_over(self, scale: f64, base: Option<&[f64]>, alpha: f64, weights: &[f64], v: &mut [f64]) {
        if v.is_empty() {
            return;
        }
        let mut sums = [0.0; WHOLE_STRIPS];
        sums.iter_mut().zip(base.unwrap_or(v)).for_each(|(sum, base)| *sum = scale * base);
        Arch::new().dispatch(LeftOver { columns: self, alpha, weights, sums: &mut sums });
        v.copy_from_slice(&sums[..v.len()]);
    }

    /// v = `scale` `base` + A `weights`, with all the streams of memory under way at once.
    pub fn write_combination(self, scale: f64, base: &[f64], weights: &[f64], v: &mut [f64]) {
        self.combine(scale, Some(base), 1.0, weights, v);
    }

    /// v = `base` - A `weights`.
    pub fn write_remainder(self, base: &[f64], weights: &[f64], v: &mut [f64]) {
        self.combine(1.0, Some(base), -1.0, weights, v);
    }

    /// v += `alpha` A `weights`.
    pub fn add_combination(self, alpha: f64, weights: &[f64], v: &mut [f64]) {
        self.combine(1.0, None, alpha, weights, v);
    }

    /// The [`Combination`], for any shape.
    fn combine(self, scale: f64, base: Option<&[f64]>, alpha: f64, weights: &[f64], v: &mut [f64]) {
        assert!(weights.len() == self.width() && v.len() == self.height());
        assert!(base.is_none_or(|base| base.len() == self.height()));
        if let Some(base) = base.filter(|_| self.width() == 0) {
            return fused::assign(v, [base], move |[base]| scale * base);
        }
        if let Some(a) = T::for_blas(self) {
            base.inspect(|base| fused::assign(v, [base], move |[base]| scale * base));
            return blas::add_combination(a, alpha, weights, v);
        }
        let (v, other_v) = v.split_at_mut(self.strip_rows());
        self.combine_left_over(scale, base.map(|base| &base[v.len()..]), alpha, weights, other_v);
        for (first, columns) in self.groups(WIDEST).filter(|_| self.strip_rows() > 0) {
            let (scale, base, weights) =
                if first == 0 { (scale, base, weights) } else { (1.0, None, &weights[first..]) };
            with_width!(columns.width(), [1 2 3 4 5 6 7 8 9 10 11 12], Combination::<T, W> { columns, scale, base, alpha, weights, v });
        }
    }

    /// With q = `base` - A `weights`, writes w = `h0` q and adds A'w to `products`. Returns q'w.
    pub fn add_products_of_remainder(
        self,
        base: &[f64],
        weights: &[f64],
        h0: Diagonal,
        w: &mut [f64],
        products: &mut [f64],
    ) -> f64 {
        assert!(weights.len() == self.width() && products.len() == self.width());
        let multiply = |h0: Diagonal, q: &mut [f64]| {
            let q_w = h0.quadratic_form(q);
            h0.multiply(q);
            q_w
        };
        let rows = self.strip_rows();
        if !(1..=WIDEST).contains(&self.width()) || rows == 0 || T::for_blas(self).is_some() {
            self.write_remainder(base, weights, w);
            let q_w = multiply(h0, w);
            self.add_products_of([w], [products]);
            return q_w;
        }
        let (w, other_w) = w.split_at_mut(rows);
        let q_w = with_width!(self.width(), [1 2 3 4 5 6 7 8 9 10 11 12], Remainder::<T, W> { columns: self, base, weights, h0, w, products });
        if other_w.is_empty() {
            return q_w;
        }
        self.combine_left_over(1.0, Some(&base[rows..]), -1.0, weights, other_w);
        let other_q_w =
            multiply(Diagonal { entries: h0.entries.map(|entries| &entries[rows..]), ..h0 }, other_w);
        self.add_left_over_products(other_w, products);
        q_w + other_q_w
    }
}

/// sums += `alpha` A `weights`, for the rows that are left over, as if they were whole strips.
struct LeftOver<'a, T> {
    columns: Panel<'a, T>,
    alpha: f64,
    weights: &'a [f64],
    sums: &'a mut [f64; WHOLE_STRIPS],
}

impl<T: Entry> WithSimd for LeftOver<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut room = [0.0; WHOLE_STRIPS];
        for (j, weight) in self.weights.iter().enumerate() {
            self.columns.left_over(j, &mut room);
            let weight = simd.splat_f64s(self.alpha * weight * self.columns.factor(j));
            for (sum, &entries) in S::as_mut_simd_f64s(self.sums).0.iter_mut().zip(S::as_simd_f64s(&room).0) {
                *sum = simd.mul_add_e_f64s(weight, entries, *sum);
            }
        }
    }
}
