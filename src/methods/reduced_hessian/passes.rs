//! The work on the rows. The basis is the first `width` columns of the history.

use crate::linalg::fused::{self, only_if};
use crate::linalg::{Block, BlockBounds, Space, dot};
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
/// the working set. With s the step and g0 the gradient before it, and all over the free variables:
///
/// - adds B'g, B'g0 and B's to `products`, and after them minus the Gram matrix of the erased rows;
/// - returns g'g, y'y, s'y, s's, g'g0 and g's; the number of free variables; of erased rows; and of
///   variables that have changed sets or have met a bound.
pub fn arrive_bounded(block: &mut Block, width: usize, x: &[f64], g: &[f64]) -> [f64; 9] {
    let ([free, free_g, free_old_g, s, changes, _], (lower, upper)) =
        (&mut block.scratch, block.bounds.get());
    let (outputs, inputs) = ([&mut **free, free_g, free_old_g, s], [x, g, lower, upper, block.x, block.g]);
    fused::map(outputs, inputs, |_, [x, g, lower, upper, old_x, old_g]| {
        let free = !is_held(x, g, lower, upper);
        [only_if(free, 1.0), only_if(free, g), only_if(free, old_g), only_if(free, x - old_x)]
    });
    fused::replace_marks(block.marks, free, changes);
    let [gg, yy, sy, ss, g_old_g, gs] = fused::sums([free_g, free_old_g, s], |[g, old_g, s]| {
        let y = g - old_g;
        [g * g, y * y, s * y, s * s, g * old_g, g * s]
    });
    let [free, erased, disturbed] =
        fused::sums([free, changes, s, x, lower, upper], |[free, change, s, x, lower, upper]| {
            let stopped = (s != 0.0) & ((x <= lower) | (x >= upper));
            [free, only_if(change < 0.0, 1.0), only_if(stopped | (change != 0.0), 1.0)]
        });

    let (products, gram) = block.products.split_at_mut(3 * width);
    let basis = block.history.columns(0..width);
    basis.add_products_of([free_g, free_old_g, s], products);
    // The rows of freed variables are zero already.
    if erased > 0.0 {
        fused::update(changes, [], |change, []| fused::smaller(change, 0.0));
        basis.add_row_products(basis, changes, block.tile, gram);
        for i in fused::nonzero(changes) {
            (0..width).for_each(|j| block.history.column_mut(j)[i] = 0.0);
        }
    }
    path::move_to(block, x, g);
    [gg, yy, sy, ss, g_old_g, gs, free, erased, disturbed]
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

/// Writes a block of the trial point on the projected path. Returns the slope at its start, and its last bend.
pub fn set_out_bounded(block: &mut Block, step: f64, x: &mut [f64]) -> ([f64; 1], [f64; 1]) {
    let (lower, upper) = block.bounds.get();
    path::place_projected(block.x, block.d, (lower, upper), step, x);
    fused::fold([block.x, block.g, block.d, lower, upper], |[x, g, d, lower, upper]| {
        let bend = path::bend(x, d, lower, upper);
        ([only_if(bend > 0.0, g * d)], [only_if(d != 0.0, bend)])
    })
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
