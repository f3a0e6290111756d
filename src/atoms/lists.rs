//! Lists that are allocated before the solve, for the most that they can hold, so that the free memory of the moment
//! cannot change an iterate. Pages that are never written cost nothing.

/// An empty list, or `None` if there is no room for `capacity` items. So says every `reserve` in this folder.
pub fn reserved<T>(capacity: usize) -> Option<Vec<T>> {
    let mut list = Vec::new();
    list.try_reserve_exact(capacity).ok().map(|()| list)
}

/// Replaces the contents of `list`.
pub fn refill<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> &mut [T] {
    let capacity = list.capacity();
    list.clear();
    list.extend(items);
    debug_assert_eq!(list.capacity(), capacity, "a list has outgrown what was reserved");
    list
}

/// Lists, one after the other. Group k has the `items` from `starts[k]` to `starts[k + 1]`.
#[derive(Default, PartialEq)]
pub struct Groups<T> {
    pub items: Vec<T>,
    pub starts: Vec<usize>,
}

impl<T: Copy + Default> Groups<T> {
    pub fn reserve(groups: usize, items: usize) -> Option<Self> {
        Some(Self { items: reserved(items)?, starts: reserved(groups + 2)? })
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn range(&self, group: usize) -> std::ops::Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    #[inline]
    pub fn of(&self, group: usize) -> &[T] {
        &self.items[self.range(group)]
    }

    /// Each item with its group.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, T)> {
        (0..self.count()).flat_map(|group| self.of(group).iter().map(move |&item| (group, item)))
    }

    pub fn clear(&mut self) {
        self.items.clear();
        refill(&mut self.starts, [0]);
    }

    /// Adds a group.
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.starts.push(self.items.len());
    }

    /// Replaces the contents by `count` groups, in which the `items` keep their order.
    pub fn sort_from(&mut self, count: usize, items: impl Iterator<Item = (usize, T)> + Clone) {
        // Each start lies one place too far on, until its group's items have moved it to the next start.
        let starts = refill(&mut self.starts, std::iter::repeat_n(0, count + 2));
        items.clone().for_each(|(group, _)| starts[group + 2] += 1);
        (2..count + 2).for_each(|k| starts[k] += starts[k - 1]);
        let sorted = refill(&mut self.items, std::iter::repeat_n(T::default(), starts[count + 1]));
        items.for_each(|(group, item)| {
            sorted[starts[group + 1]] = item;
            starts[group + 1] += 1;
        });
        self.starts.pop();
    }
}
