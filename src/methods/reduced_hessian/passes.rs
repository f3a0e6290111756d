//! The work on the rows. The basis is the first `width` columns of the history.

use crate::linalg::fused::{self, only_if};
use crate::linalg::{BLOCK_ROWS, Block, BlockBounds, PanelMut, Space, dot};
use crate::methods::path::{self, is_held};

/// Makes `x`, `g` the iterate of a block without bounds. Adds the basis's products with g, and returns
/// g'g and y'y.
pub fn arrive(block: &mut Block, width: usize, x: &[f64], g: &[f64]) -> [f64; 2] {
    block.history.columns(0..width).add_products_of([g], block.products);
    let sums = fused::sums([g, block.g], |[g, old_g]| [g * g, (g - old_g) * (g - old_g)]);
    path::move_to(block, x, g);
    sums
}

/// The `products` that [`arrive_bounded`] asks for.
pub fn bounded_products(width: usize) -> usize {
    (3 + width) * width
}

/// Makes `x`, `g` the iterate of a block with bounds, and erases from the basis B the rows that have joined
/// the working set; unless a step has led here, all the rows in it. With g, y and s zero in the working set:
///
/// - adds B'g, B'y and B's to `products`, and after them minus the Gram matrix of the erased rows;
/// - returns g'g, y'y, s'y, s's, g'y and g's; the number of erased rows; and the number of variables that
///   have changed sets or have met a bound.
pub fn arrive_bounded(block: &mut Block, width: usize, stepped: bool, x: &[f64], g: &[f64]) -> [f64; 8] {
    let ([free_g, y, s, events, ..], (lower, upper)) = (&mut block.scratch, block.bounds.get());
    let outputs = [&mut *block.x, block.g, free_g, y, s, events];
    fused::map(outputs, [x, g, lower, upper], move |[old_x, old_g, ..], [x, g, lower, upper]| {
        let (held, was_held) = (is_held(x, g, lower, upper), stepped & is_held(old_x, old_g, lower, upper));
        let stopped = (x != old_x) & ((x <= lower) | (x >= upper));
        let event = if held { only_if(!was_held, -1.0) } else { only_if(was_held | stopped, 1.0) };
        [x, path::finite(g), only_if(!held, g), only_if(!held, g - old_g), only_if(!held, x - old_x), event]
    });

    let [g, y, s, events, ..] = &mut block.scratch;
    let (products, gram) = block.products.split_at_mut(3 * width);
    block.history.columns(0..width).add_products_of([g, y, s], products);
    let [gg, yy, sy, ss, gy, gs, disturbed] = fused::sums([g, y, s, events], |[g, y, s, event]| {
        [g * g, y * y, s * y, s * s, g * y, g * s, event * event]
    });
    let erased = if disturbed > 0.0 { erase(&mut block.history, width, events, block.tile, gram) } else { 0 };
    [gg, yy, sy, ss, gy, gs, erased as f64, disturbed]
}

/// Zeroes the rows of the basis whose `events` are -1, subtracts their products from `gram`, and counts them.
fn erase(
    history: &mut PanelMut,
    width: usize,
    events: &mut [f64],
    tile: &mut [f64],
    gram: &mut [f64],
) -> usize {
    fused::update(events, [], |event, []| fused::smaller(event, 0.0));
    let basis = history.columns(0..width);
    basis.add_row_products(basis, events, tile, gram);
    let (mut rows, mut count) = ([0_u16; BLOCK_ROWS], 0);
    fused::nonzero(events).for_each(|i| (rows[count], count) = (i as u16, count + 1));
    for j in 0..width {
        let column = history.column_mut(j);
        rows[..count].iter().for_each(|&i| column[usize::from(i)] = 0.0);
    }
    count
}

/// The gradient of a block, with zeros in the working set if there are `bounds`.
pub fn free_gradient<'a>(
    x: &[f64],
    g: &'a [f64],
    bounds: Option<&mut BlockBounds>,
    scratch: &'a mut [f64],
) -> &'a [f64] {
    let Some((lower, upper)) = bounds.map(BlockBounds::get) else { return g };
    fused::assign(scratch, [x, g, lower, upper], |[x, g, lower, upper]| {
        only_if(!is_held(x, g, lower, upper), g)
    });
    scratch
}

/// The length of `scale` times the free gradient.
pub fn gradient_length(space: &mut Space, bounded: bool, scale: f64) -> f64 {
    let [square] = space.sum((), |mut block, ()| {
        let g = free_gradient(block.x, block.g, bounded.then_some(&mut block.bounds), block.scratch[0]);
        fused::sums([g], move |[g]| [(scale * g) * (scale * g)])
    });
    square.sqrt()
}

/// Zeroes a block of d in the working set, and writes the trial point on the projected path. Leaves the free
/// gradient in the first scratch vector.
pub fn set_out_bounded(block: &mut Block, step: f64, x: &mut [f64]) {
    let (lower, upper) = block.bounds.get();
    fused::map(
        [block.d, x, block.scratch[0]],
        [block.x, block.g, lower, upper],
        move |[d, ..], [x, g, lower, upper]| {
            let free = only_if(!is_held(x, g, lower, upper), 1.0);
            [free * d, path::moved(x, step * (free * d), lower, upper), free * g]
        },
    );
}

/// B'B, column-major.
pub fn gram<'a>(space: &'a mut Space, width: usize) -> &'a [f64] {
    let totals = space.reduce((), width * width, |block, ()| {
        let basis = block.history.columns(0..width);
        for (j, products) in block.products.chunks_mut(width).enumerate() {
            basis.add_products(basis.column(j), products);
        }
        ([], [])
    });
    totals.products
}

/// The squared length of a block of one column; zero if there is none.
pub fn square(block: &Block, slot: Option<usize>) -> f64 {
    slot.map_or(0.0, |slot| dot(block.history.column(slot), block.history.column(slot)))
}
