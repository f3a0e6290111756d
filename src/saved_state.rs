//! State as numbers under keys, which can be written out and read back.
//!
//! Checkpoints keep the keys; `setulb_` packs the bare numbers into its caller's arrays. State is
//! restored into a value built from the same options, so shapes and settings are never stored.

/// Receives state.
pub trait Sink {
    /// What follows, up to the matching `leave`, lies under `key`.
    fn enter(&mut self, _key: &'static str) {}
    fn leave(&mut self) {}
    fn real(&mut self, value: f64) {
        self.reals(&[value]);
    }
    fn reals(&mut self, values: &[f64]);
    /// As `reals` under `key`, for values that are not kept as a slice of doubles.
    fn converted(&mut self, key: &'static str, values: &mut dyn ExactSizeIterator<Item = f64>) {
        self.enter(key);
        self.reals(&values.collect::<Vec<_>>());
        self.leave();
    }
    fn whole(&mut self, value: u64);
    fn flag(&mut self, value: bool) {
        self.whole(value.into());
    }
}

/// Gives back what a [`Sink`] received.
pub trait Source {
    fn enter(&mut self, _key: &'static str) {}
    fn leave(&mut self) {}
    /// Whether anything lies under the present key. An older release may not have written it.
    fn has_key(&self) -> bool {
        true
    }
    fn real(&mut self, value: &mut f64) {
        self.reals(std::slice::from_mut(value));
    }
    fn reals(&mut self, values: &mut [f64]);
    fn whole(&mut self) -> u64;
    fn flag(&mut self) -> u64 {
        self.whole()
    }
    /// The key just read holds a value that it cannot have.
    fn reject(&mut self);
}

/// State made of numbers and indices. Implement it with [`saved_state!`](crate::saved_state!).
pub trait SavedState {
    fn store(&self, sink: &mut dyn Sink);
    fn restore(&mut self, source: &mut dyn Source);
}

/// Gives a key to each field of a struct that is state, or a code to each variant of an enum.
///
/// The keys and codes are the checkpoint format; the names of fields and variants, and their order, are free to
/// change. A key that is added after a release needs `= default`, the value for files that lack it. The empty
/// key puts the keys of a part beside those of its owner. An `if` clause tests the restored value.
///
/// ```text
/// saved_state!(Restart { "norm" => reference_norm, "limit" => limit = FIRST_LIMIT } if |it| it.limit > 0);
/// saved_state!(enum Phase { 0 => Unstarted, 1 => Start });
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! saved_state {
    (enum $type:ident { $($code:literal => $variant:ident),+ $(,)? }) => {
        impl $crate::saved_state::SavedState for $type {
            fn store(&self, sink: &mut dyn $crate::saved_state::Sink) {
                sink.whole(match self { $(Self::$variant => $code),+ });
            }

            fn restore(&mut self, source: &mut dyn $crate::saved_state::Source) {
                match source.whole() {
                    $($code => *self = Self::$variant,)+
                    _ => source.reject(),
                }
            }
        }
    };
    ($type:ty { $($key:literal => $field:ident $(= $default:expr)?),* $(,)? } $(if $valid:expr)?) => {
        impl $crate::saved_state::SavedState for $type {
            fn store(&self, _sink: &mut dyn $crate::saved_state::Sink) {
                $(
                    _sink.enter($key);
                    $crate::saved_state::SavedState::store(&self.$field, _sink);
                    _sink.leave();
                )*
            }

            fn restore(&mut self, _source: &mut dyn $crate::saved_state::Source) {
                $(
                    _source.enter($key);
                    match () {
                        $(() if !_source.has_key() => self.$field = $default,)?
                        () => $crate::saved_state::SavedState::restore(&mut self.$field, _source),
                    }
                    _source.leave();
                )*
                $(
                    let valid: fn(&Self) -> bool = $valid;
                    if !valid(self) {
                        _source.reject();
                    }
                )?
            }
        }
    };
}

impl SavedState for f64 {
    fn store(&self, sink: &mut dyn Sink) {
        sink.real(*self);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        source.real(self);
    }
}

/// The length is fixed at construction.
impl SavedState for Vec<f64> {
    fn store(&self, sink: &mut dyn Sink) {
        sink.reals(self);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        source.reals(self);
    }
}

impl<const N: usize> SavedState for [f64; N] {
    fn store(&self, sink: &mut dyn Sink) {
        sink.reals(self);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        source.reals(self);
    }
}

impl SavedState for bool {
    fn store(&self, sink: &mut dyn Sink) {
        sink.flag(*self);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        match source.flag() {
            value @ 0..=1 => *self = value == 1,
            _ => source.reject(),
        }
    }
}

impl SavedState for usize {
    fn store(&self, sink: &mut dyn Sink) {
        sink.whole(*self as u64);
    }

    /// Counts stay far enough below the largest integer that adding to them cannot overflow.
    fn restore(&mut self, source: &mut dyn Source) {
        match source.whole() {
            value @ 0..=0x0fff_ffff_ffff_ffff => *self = value as usize,
            _ => source.reject(),
        }
    }
}

impl<T: SavedState + ?Sized> SavedState for Box<T> {
    fn store(&self, sink: &mut dyn Sink) {
        (**self).store(sink);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        (**self).restore(source);
    }
}

/// A part that the options may leave out. Whether it is there is fixed at construction.
impl<T: SavedState> SavedState for Option<T> {
    fn store(&self, sink: &mut dyn Sink) {
        self.iter().for_each(|part| part.store(sink));
    }

    fn restore(&mut self, source: &mut dyn Source) {
        self.iter_mut().for_each(|part| part.restore(source));
    }
}

/// How many numbers a state has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub reals: usize,
    pub wholes: usize,
}

impl Size {
    pub fn of(state: &dyn SavedState) -> Self {
        let mut size = Self::default();
        state.store(&mut size);
        size
    }
}

impl Sink for Size {
    fn reals(&mut self, values: &[f64]) {
        self.reals += values.len();
    }

    fn whole(&mut self, _: u64) {
        self.wholes += 1;
    }
}

/// For state that has no fixed size, and so is written part by part.
pub fn write(sink: &mut dyn Sink, key: &'static str, value: &impl SavedState) {
    sink.enter(key);
    value.store(sink);
    sink.leave();
}

/// `value` gives the size of what is read, and stays as it is if that is missing.
pub fn read<T: SavedState>(source: &mut dyn Source, key: &'static str, mut value: T) -> T {
    source.enter(key);
    value.restore(source);
    source.leave();
    value
}

/// For a key that older releases did not write.
pub fn read_or<T: SavedState>(source: &mut dyn Source, key: &'static str, mut default: T) -> T {
    source.enter(key);
    if source.has_key() {
        default.restore(source);
    }
    source.leave();
    default
}
