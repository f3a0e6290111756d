//! Where the variables on a grid lie in an array of whole fields.

/// Not an enum: the compiler would test an unset part of it, and a user's valgrind reports that.
#[derive(Clone, Copy, Debug)]
pub struct Placement<'a> {
    /// Empty, unless they cover only these cells.
    pub cells: &'a [usize],
    /// So many fields of this `size` have their values side by side, at each cell.
    pub components: usize,
    pub size: usize,
}

impl Placement<'_> {
    /// The variables are that array.
    pub const WHOLE: Self = Self { cells: &[], components: 1, size: 1 };

    pub fn is_whole(self) -> bool {
        self.cells.is_empty() && self.components == 1
    }

    #[inline(always)]
    pub fn of(self, variable: usize) -> usize {
        if self.components == 1 {
            return self.cells.get(variable).copied().unwrap_or(variable);
        }
        let (point, component) = (variable / self.components, variable % self.components);
        (point / self.size * self.components + component) * self.size + point % self.size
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
