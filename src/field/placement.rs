//! Where the variables lie in an array of whole fields.

use crate::error::{Result, refuse};
use crate::saved_state::{Sink, Source, read_or, write};
use std::sync::Arc;

/// The most fields that are told apart. If there are more, neighbours form a group, and count as one field.
pub const MAX_GROUPS: usize = 8;

/// That of a `field`, among so many `fields`.
pub fn group_of(field: usize, fields: usize) -> usize {
    field * fields.min(MAX_GROUPS) / fields
}

/// The order of the variables, as the caller describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The fields whose values lie side by side at each place.
    pub components: usize,
    /// The variables after all fields.
    pub others: usize,
}

impl Layout {
    /// Whole fields, one after another.
    pub const PLAIN: Self = Self { components: 1, others: 0 };

    pub fn new(components: usize, others: usize) -> Result<Self> {
        if components == 0 {
            return refuse!(BadArgument, "A field has at least one component at each cell or point.");
        }
        Ok(Self { components, others })
    }

    /// Whether `n` variables make whole fields, at least one, of this `size`.
    pub fn fits(self, size: usize, n: usize) -> bool {
        let per_set = size.checked_mul(self.components).filter(|&variables| variables > 0);
        per_set.zip(n.checked_sub(self.others)).is_some_and(|(set, rest)| rest >= set && rest % set == 0)
    }

    /// What `n` variables are, if they make fields of this `size` that lie `at` some place.
    pub fn summary(self, size: usize, n: usize, at: std::fmt::Arguments) -> String {
        match (n - self.others) / size.max(1) {
            1 => format!("1 field {at}"),
            fields if self.components > 1 => {
                format!("{fields} fields {at}, with {} side by side", self.components)
            }
            fields => format!("{fields} fields {at}"),
        }
    }

    pub fn store(self, sink: &mut dyn Sink) {
        write(sink, "components", &self.components);
        write(sink, "others", &self.others);
    }

    pub fn restore(source: &mut dyn Source) -> Result<Self> {
        Self::new(read_or(source, "components", 1), read_or(source, "others", 0))
    }
}

/// This rank's variables.
#[derive(Clone, Debug)]
pub struct Placement {
    pub layout: Layout,
    /// Those that lie in the fields.
    pub variables: usize,
    /// There are so many `fields` of this `size`.
    pub fields: usize,
    pub size: usize,
    /// Empty, unless the variables cover only these cells. Not an option: the compiler would test an unset part of it,
    /// and a user's valgrind reports that.
    pub cells: Arc<Vec<usize>>,
}

impl Placement {
    pub fn new(layout: Layout, size: usize, n: usize) -> Self {
        let (variables, size) = (n - layout.others, size.max(1));
        Self { layout, variables, fields: variables.div_ceil(size), size, cells: Arc::default() }
    }

    /// Whether the variables are the array.
    pub fn is_whole(&self) -> bool {
        self.cells.is_empty() && self.layout.components == 1
    }

    #[inline(always)]
    pub fn of(&self, variable: usize) -> usize {
        let components = self.layout.components;
        if components == 1 {
            return self.cells.get(variable).copied().unwrap_or(variable);
        }
        let (point, component) = (variable / components, variable % components);
        (point / self.size * components + component) * self.size + point % self.size
    }

    pub fn group_of_variable(&self, variable: usize) -> usize {
        group_of(self.of(variable) / self.size, self.fields)
    }

    /// Puts the variables `v` into an `array`, whose fields are zero elsewhere.
    pub fn scatter<'a>(&self, v: &[f64], array: &'a mut [f64]) -> &'a mut [f64] {
        array[..self.fields * self.size].fill(0.0);
        v.iter().enumerate().for_each(|(i, &v)| array[self.of(i)] = v);
        array
    }

    /// Makes an `array` 1 where there is a variable, and 0 elsewhere in its fields.
    pub fn mark(&self, array: &mut [f64]) {
        array[..self.fields * self.size].fill(0.0);
        (0..self.variables).for_each(|i| array[self.of(i)] = 1.0);
    }

    pub fn gather(&self, array: &[f64], v: &mut [f64]) {
        v.iter_mut().enumerate().for_each(|(i, v)| *v = array[self.of(i)]);
    }

    /// The variables `v` as an array of the length of `scratch`, which is used unless they are one already.
    pub fn as_array<'a>(&self, v: &'a mut [f64], scratch: &'a mut [f64]) -> &'a mut [f64] {
        if self.is_whole() && v.len() == scratch.len() { v } else { self.scatter(v, scratch) }
    }

    /// Applies `filter`, which takes such an array, to the variables `v`.
    pub fn filter(&self, v: &mut [f64], scratch: &mut [f64], filter: impl FnOnce(&mut [f64])) {
        if self.is_whole() && v.len() == scratch.len() {
            return filter(v);
        }
        filter(self.scatter(v, scratch));
        self.gather(scratch, v);
    }
}
