//! Passes over the rows: blocks, threads, and the one place where sums become global.
//!
//! Blocks are grouped into at most [`SHARES`] shares by n alone. A share is summed from its first block
//! to its last, and the shares are added in order, so the bits do not depend on the number of threads.

use super::Tile;
use super::communicator::{Communicator, Reducer};
use super::fused::larger;
use super::pool::Pool;
use super::storage::LINE;
use super::{
    BLOCK_ROWS, Block, BlockBounds, Buffer, Kernels, Layout, Network, PassData, Scratch, Split, Vectors,
};
use crate::error::{Result, refuse};
use std::array;
use std::sync::Mutex;

const SHARES: usize = 64;

/// Below this many rows a pass takes less time than waking a thread.
const THREADED_ROWS: usize = 1 << 15;

/// The most sums and maxima that a pass returns beside its products.
const SCALARS: usize = 32;

/// Vectors of scratch that every block has: six of its own, and the decoded bounds.
const SCRATCH: usize = 8;

/// Vectors for a block of the caller's x and g as doubles.
const STAGING: usize = 2;

/// What passes need beside the vectors. It holds no state of the solve.
pub struct PassRunner {
    totals: Buffer,
    /// One share's results for each share that can be under way.
    partials: Buffer,
    /// An equal part for each thread.
    scratch: Buffer,
    /// The doubles of each part that come before its tile, and those of them that are for staging.
    scratch_room: usize,
    staging_room: usize,
    pool: Pool,
    /// Those that were asked for, and those that the process allowed at that moment.
    chosen_kernels: Kernels,
    kernels: Kernels,
}

impl PassRunner {
    pub fn new(n: usize, layout: Layout, threads: usize) -> Result<Self> {
        let threads = if n < THREADED_ROWS { 1 } else { threads.min(n.div_ceil(share_rows(n))) };
        let pool = match Pool::new(threads) {
            Ok(pool) => pool,
            Err(cause) => return refuse!(OutOfMemory, "{threads} threads could not be started: {cause}."),
        };
        let width = layout.products + SCALARS;
        let tile = if layout.tile { Tile::room(layout.history) } else { 0 };
        let staging = if layout.staging { STAGING } else { 0 };
        let scratch_room = (SCRATCH + layout.more_scratch + staging) * scratch_stride(n);
        let chosen_kernels = Kernels::for_this_processor();
        Ok(Self {
            staging_room: staging * scratch_stride(n),
            scratch_room,
            totals: Buffer::new(width, 1)?,
            partials: Buffer::new(width, if threads > 1 { SHARES } else { 1 })?,
            scratch: Buffer::new(scratch_room + tile.next_multiple_of(LINE), threads)?,
            pool,
            chosen_kernels,
            kernels: chosen_kernels.in_this_process(),
        })
    }

    pub fn use_kernels(&mut self, chosen: Kernels) {
        if chosen != self.chosen_kernels {
            (self.chosen_kernels, self.kernels) = (chosen, chosen.in_this_process());
        }
    }
}

fn share_rows(n: usize) -> usize {
    n.div_ceil(BLOCK_ROWS).div_ceil(SHARES).max(1) * BLOCK_ROWS
}

/// Each vector of scratch starts on a cache line.
fn scratch_stride(n: usize) -> usize {
    n.clamp(1, BLOCK_ROWS).next_multiple_of(LINE)
}

/// The solver's threads, for work that is not a pass over the rows.
#[derive(Clone, Copy, Default)]
pub struct Workers<'a>(Option<&'a rayon_core::ThreadPool>);

impl Workers<'_> {
    pub fn count(self) -> usize {
        self.0.map_or(1, rayon_core::ThreadPool::current_num_threads)
    }

    /// Does both, at once if there are threads.
    pub fn join(self, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
        match self.0 {
            Some(pool) => _ = pool.join(a, b),
            None => _ = (a(), b()),
        }
    }

    /// Does all the `tasks`, in any order.
    pub fn each<T>(self, tasks: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        self.share(&mut vec![(); self.count()], tasks, |(), task| work(task));
    }

    /// The same, where a thread needs one of the `rooms` for scratch.
    pub fn share<R: Send, T>(
        self,
        rooms: &mut [R],
        tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut R, T) + Sync,
    ) {
        let (tasks, threads) = (Mutex::new(tasks), rooms.len().min(self.count()));
        let next = || tasks.lock().ok()?.next();
        self.in_each(&mut rooms[..threads], &|room| {
            std::iter::from_fn(next).for_each(|task| work(room, task))
        });
    }

    fn in_each<R: Send>(self, rooms: &mut [R], work: &(dyn Fn(&mut R) + Sync)) {
        if rooms.len() < 2 {
            return rooms.iter_mut().for_each(work);
        }
        let (some, others) = rooms.split_at_mut(rooms.len() / 2);
        self.join(|| self.in_each(some, work), || self.in_each(others, work));
    }
}

/// The results of a pass, over all ranks.
pub struct Totals<'a, const S: usize, const M: usize> {
    pub products: &'a [f64],
    pub sums: [f64; S],
    /// Minus infinity if there are no rows.
    pub maxima: [f64; M],
}

/// The long vectors of a solve, and the means to pass over them.
pub struct BlockedVectors<'a> {
    pub whole: Vectors<'a>,
    runner: &'a mut PassRunner,
    reducer: Option<&'a mut dyn Reducer>,
    failed: bool,
    /// This rank, and their number.
    place: [usize; 2],
}

impl<'a> BlockedVectors<'a> {
    pub fn new(
        mut whole: Vectors<'a>,
        runner: &'a mut PassRunner,
        reducer: Option<&'a mut dyn Reducer>,
    ) -> Self {
        runner.pool.follow_fork();
        whole.history.use_kernels(runner.kernels);
        whole.extra.use_kernels(runner.kernels);
        Self { whole, runner, reducer, failed: false, place: [0, 1] }
    }

    pub fn on_rank(self, rank: usize, ranks: usize) -> Self {
        Self { place: [rank, ranks], ..self }
    }

    /// Lends the whole of d to `work`, in whose passes the blocks have none.
    pub fn with_direction<T>(&mut self, work: impl FnOnce(&mut Self, &mut [f64]) -> T) -> T {
        let d = std::mem::take(&mut self.whole.d);
        let result = work(self, d);
        self.whole.d = d;
        result
    }

    /// This rank's whole vectors, and its threads.
    pub fn parts(&mut self) -> (Vectors<'_>, Workers<'_>) {
        let (whole, workers, _) = self.all_parts();
        (whole, workers)
    }

    /// The same, and the other ranks.
    pub fn all_parts(&mut self) -> (Vectors<'_>, Workers<'_>, Communicator<'_>) {
        let ranks = Communicator::new(self.reducer.as_deref_mut(), &mut self.failed);
        (self.whole.reborrow(), Workers(self.runner.pool.get()), ranks)
    }

    pub fn communicator(&mut self) -> Communicator<'_> {
        self.all_parts().2
    }

    pub fn network(&mut self) -> Network<'_> {
        let [rank, ranks] = self.place;
        Network { communicator: self.communicator(), rank, ranks }
    }

    /// Replaces the first `sums` of this rank's `values` by their sums over all ranks, and the others by their maxima.
    pub fn reduce_values(&mut self, values: &mut [f64], sums: usize) {
        self.communicator().reduce(values, sums);
    }

    /// Whether a reduction has failed. Its results, and all later ones, are NaN.
    pub fn reduction_failed(&self) -> bool {
        self.failed
    }

    /// A pass with no results, and so no reduction. `data` is cut into blocks beside the workspace.
    pub fn each<D: PassData>(&mut self, data: D, body: impl Fn(Block, D::Block<'_>) + Sync) {
        self.reduce(data, 0, |block, data| {
            body(block, data);
            ([], [])
        });
    }

    /// A pass over vectors so short that they are one block, or none.
    pub fn with_only_block(&mut self, body: impl FnOnce(Block) + Send) {
        assert!(self.whole.x.len() <= BLOCK_ROWS);
        let body = Mutex::new(Some(body));
        self.each((), |block, ()| {
            body.lock().ok().and_then(|mut body| body.take()).expect("there is one block")(block)
        });
    }

    /// A pass that adds up what `body` returns.
    pub fn sum<D: PassData, const S: usize>(
        &mut self,
        data: D,
        body: impl Fn(Block, D::Block<'_>) -> [f64; S] + Sync,
    ) -> [f64; S] {
        self.reduce(data, 0, |block, data| (body(block, data), [])).sums
    }

    /// A pass that finds the largest value that `body` returns.
    pub fn maximum<D: PassData>(&mut self, data: D, body: impl Fn(Block, D::Block<'_>) -> f64 + Sync) -> f64 {
        self.reduce(data, 0, |block, data| ([], [body(block, data)])).maxima[0]
    }

    /// A pass, and one reduction. `body` adds to the block's `products`, and returns terms of further
    /// sums and candidates for maxima.
    pub fn reduce<D: PassData, const S: usize, const M: usize>(
        &mut self,
        data: D,
        products: usize,
        body: impl Fn(Block, D::Block<'_>) -> ([f64; S], [f64; M]) + Sync,
    ) -> Totals<'_, S, M> {
        self.reduce_with(data, products, [f64::NEG_INFINITY; M], body)
    }

    /// The same, where the maxima also take in this rank's `candidates`, even if it has no rows.
    pub fn reduce_with<D: PassData, const S: usize, const M: usize>(
        &mut self,
        data: D,
        products: usize,
        candidates: [f64; M],
        body: impl Fn(Block, D::Block<'_>) -> ([f64; S], [f64; M]) + Sync,
    ) -> Totals<'_, S, M> {
        const { assert!(S + M <= SCALARS) };
        let n = self.whole.x.len();
        let pass = Pass {
            share_rows: share_rows(n),
            scratch_stride: scratch_stride(n),
            scratch_room: self.runner.scratch_room,
            staging_room: self.runner.staging_room,
            products,
            sums: products + S,
            width: products + S + M,
            body: &|block, mut rows: D::Rows, staging, scalars| {
                let (height, stride) = (block.x.len(), scratch_stride(n));
                let (terms, candidates) =
                    body(block, D::load(&mut rows, &mut Scratch::new(staging, stride, height)));
                D::store(rows, &mut Scratch::new(staging, stride, height));
                accumulate(&mut scalars[..S], &terms, S);
                accumulate(&mut scalars[S..], &candidates, 0);
            },
            merge: &|totals, share| accumulate(totals, share, products + S),
        };
        let totals =
            pass.run(self.runner, (self.whole.reborrow(), data.into_rows(), FirstRow(0)), &candidates);
        Communicator::new(self.reducer.as_deref_mut(), &mut self.failed).reduce(totals, pass.sums);
        Totals {
            products: &totals[..products],
            sums: array::from_fn(|k| totals[products + k]),
            maxima: array::from_fn(|k| totals[pass.sums + k]),
        }
    }

    /// A pass whose result is not a sum, and so cannot be spread over ranks. `body` takes a block into
    /// the `products` of its share, and `merge` takes those into the result. Both start from `width` zeros.
    pub fn condense(
        &mut self,
        width: usize,
        body: impl Fn(Block) + Sync,
        merge: impl Fn(&mut [f64], &mut [f64]) + Sync,
    ) -> &[f64] {
        let n = self.whole.x.len();
        let pass = Pass {
            share_rows: share_rows(n),
            scratch_stride: scratch_stride(n),
            scratch_room: self.runner.scratch_room,
            staging_room: self.runner.staging_room,
            products: width,
            sums: width,
            width,
            body: &|block, (), _, _| body(block),
            merge: &merge,
        };
        pass.run(self.runner, (self.whole.reborrow(), (), FirstRow(0)), &[])
    }
}

/// Adds the first `sums` of `part` to `whole`, and takes the maxima of the others.
fn accumulate(whole: &mut [f64], part: &[f64], sums: usize) {
    whole[..sums].iter_mut().zip(part).for_each(|(whole, part)| *whole += part);
    whole[sums..].iter_mut().zip(&part[sums..]).for_each(|(whole, &part)| *whole = larger(*whole, part));
}

struct FirstRow(usize);

impl Split for FirstRow {
    fn split(self, row: usize) -> (Self, Self) {
        (Self(self.0), Self(self.0 + row))
    }
}

type Rows<'a, D> = (Vectors<'a>, D, FirstRow);

/// The work on one block; the last arguments are room for staging, and the running sums and maxima after the products.
type Body<'a, D> = dyn Fn(Block, D, &mut [f64], &mut [f64]) + Sync + 'a;

/// Takes the results of a share into those of the whole pass.
type Merge<'a> = dyn Fn(&mut [f64], &mut [f64]) + Sync + 'a;

/// One pass. Its results are `products`, then further sums up to `sums`, then maxima up to `width`.
struct Pass<'a, D> {
    share_rows: usize,
    scratch_stride: usize,
    scratch_room: usize,
    staging_room: usize,
    products: usize,
    sums: usize,
    width: usize,
    body: &'a Body<'a, D>,
    merge: &'a Merge<'a>,
}

impl<D: Split> Pass<'_, D> {
    fn clear(&self, results: &mut [f64]) {
        results[..self.sums].fill(0.0);
        results[self.sums..].fill(f64::NEG_INFINITY);
    }

    /// This rank's results. The maxima start from `candidates`.
    fn run<'s>(&self, runner: &'s mut PassRunner, rows: Rows<D>, candidates: &[f64]) -> &'s mut [f64] {
        let PassRunner { totals, partials, scratch, pool, .. } = runner;
        let totals = &mut totals[..self.width];
        self.clear(totals);
        totals[self.sums..].copy_from_slice(candidates);
        match pool.get() {
            None => self.run_alone(rows, scratch, &mut partials[..self.width], totals),
            Some(pool) => self.run_in(pool, rows, scratch, partials, totals),
        }
        totals
    }

    fn run_alone(&self, rows: Rows<D>, scratch: &mut [f64], partial: &mut [f64], totals: &mut [f64]) {
        for_each_piece(rows, self.share_rows, |share| {
            self.run_share(share, scratch, partial);
            (self.merge)(totals, partial);
        });
    }

    fn run_in(
        &self,
        pool: &rayon_core::ThreadPool,
        rows: Rows<D>,
        scratch: &mut [f64],
        partials: &mut [f64],
        totals: &mut [f64],
    ) {
        let shares = rows.0.x.len().div_ceil(self.share_rows);
        pool.install(|| self.divide(pool.current_num_threads(), rows, scratch, partials));
        (0..shares).for_each(|k| (self.merge)(totals, &mut partials[k * self.width..][..self.width]));
    }

    /// Gives each of `threads` a run of neighbouring shares.
    fn divide(&self, threads: usize, rows: Rows<D>, scratch: &mut [f64], partials: &mut [f64]) {
        if threads == 1 {
            let mut start = 0;
            return for_each_piece(rows, self.share_rows, |share| {
                self.run_share(share, scratch, &mut partials[start..][..self.width]);
                start += self.width;
            });
        }
        let half = threads / 2;
        let shares = rows.0.x.len().div_ceil(self.share_rows) * half / threads;
        let rows = rows.split(shares * self.share_rows);
        let scratch = scratch.split_at_mut(scratch.len() / threads * half);
        let partials = partials.split_at_mut(shares * self.width);
        rayon_core::join(
            || self.divide(half, rows.0, scratch.0, partials.0),
            || self.divide(threads - half, rows.1, scratch.1, partials.1),
        );
    }

    fn run_share(&self, share: Rows<D>, scratch: &mut [f64], results: &mut [f64]) {
        self.clear(results);
        let (products, scalars) = results.split_at_mut(self.products);
        for_each_piece(share, BLOCK_ROWS, |(vectors, data, FirstRow(first_row))| {
            let Vectors { x, g, d, history, extra, best, free_mask, bounds, diagonal } = vectors;
            let (room, tile) = scratch.split_at_mut(self.scratch_room);
            let (staging, room) = room.split_at_mut(self.staging_room);
            let mut scratch = Scratch::new(room, self.scratch_stride, x.len());
            let bounds = BlockBounds::new(bounds, scratch.vectors());
            let block = Block {
                x,
                g,
                d,
                history,
                extra,
                best,
                free_mask,
                bounds,
                diagonal,
                first_row,
                scratch,
                tile,
                products,
            };
            (self.body)(block, data, staging, scalars);
        });
    }
}

#[inline(always)]
fn for_each_piece<'a, D: Split>(mut rows: Rows<'a, D>, height: usize, mut visit: impl FnMut(Rows<'a, D>)) {
    while rows.0.x.len() > height {
        let piece;
        (piece, rows) = rows.split(height);
        visit(piece);
    }
    if !rows.0.x.is_empty() {
        visit(rows);
    }
}
