//! Where the variables on a grid lie in an array of whole fields.

#[derive(Clone, Copy, Debug, Default)]
pub enum Placement<'a> {
    /// They are that array.
    #[default]
    Whole,
    /// They cover only these cells.
    Cells(&'a [usize]),
    /// So many fields of this size have their values side by side, at each cell.
    Interleaved { components: usize, size: usize },
}

impl Placement<'_> {
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Whole)
    }

    #[inline(always)]
    pub fn of(self, variable: usize) -> usize {
        match self {
            Self::Whole => variable,
            Self::Cells(cells) => cells[variable],
            Self::Interleaved { components, size } => {
                let (point, component) = (variable / components, variable % components);
                (point / size * components + component) * size + point % size
            }
        }
    }

    /// Visits `n` variables with their places. With the match inside the loop, the optimizer tests the fields of an
    /// absent variant, which Valgrind reports.
    fn for_each(self, n: usize, mut visit: impl FnMut(usize, usize)) {
        match self {
            Self::Whole => (0..n).for_each(|i| visit(i, i)),
            Self::Cells(cells) => (0..n).for_each(|i| visit(i, cells[i])),
            Self::Interleaved { .. } => (0..n).for_each(|i| visit(i, self.of(i))),
        }
    }

    /// Puts the variables `v` into `fields`, which are zero elsewhere.
    pub fn scatter<'a>(self, v: &[f64], fields: &'a mut [f64]) -> &'a mut [f64] {
        fields.fill(0.0);
        self.for_each(v.len(), |i, place| fields[place] = v[i]);
        fields
    }

    pub fn gather(self, fields: &[f64], v: &mut [f64]) {
        self.for_each(v.len(), |i, place| v[i] = fields[place]);
    }

    /// Applies `filter`, which takes whole fields, to the variables `v`. `fields` is scratch.
    pub fn filter(self, v: &mut [f64], fields: &mut [f64], filter: impl FnOnce(&mut [f64])) {
        if self.is_whole() {
            return filter(v);
        }
        filter(self.scatter(v, fields));
        self.gather(fields, v);
    }
}
