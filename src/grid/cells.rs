//! Variables that cover only some cells of the box.

/// Puts the variables `v` into their `cells` of a field that is zero elsewhere.
pub fn scatter<'a>(v: &[f64], cells: &[usize], field: &'a mut [f64]) -> &'a mut [f64] {
    field.fill(0.0);
    v.iter().zip(cells).for_each(|(&v, &cell)| field[cell] = v);
    field
}

pub fn gather(field: &[f64], cells: &[usize], v: &mut [f64]) {
    v.iter_mut().zip(cells).for_each(|(v, &cell)| *v = field[cell]);
}

/// Applies `filter`, which takes whole fields, to the variables `v`. If they have `cells`, `field` is scratch.
pub fn through_box(
    v: &mut [f64],
    cells: Option<&[usize]>,
    field: &mut [f64],
    filter: impl FnOnce(&mut [f64]),
) {
    let Some(cells) = cells else { return filter(v) };
    filter(scatter(v, cells, field));
    gather(field, cells, v);
}
