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

    /// Puts the variables `v` into `fields`, which are zero elsewhere.
    pub fn scatter<'a>(self, v: &[f64], fields: &'a mut [f64]) -> &'a mut [f64] {
        fields.fill(0.0);
        v.iter().enumerate().for_each(|(i, &v)| fields[self.of(i)] = v);
        fields
    }

    pub fn gather(self, fields: &[f64], v: &mut [f64]) {
        v.iter_mut().enumerate().for_each(|(i, v)| *v = fields[self.of(i)]);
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
