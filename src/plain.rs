//! State as plain data: named numbers that can be written out and read back.
//!
//! Checkpoints keep the names; `setulb_` packs the bare numbers into its caller's arrays. State is
//! restored into a value built from the same options, so shapes and settings are never stored.

/// Receives state.
pub trait Sink {
    /// What follows, up to the matching `leave`, is the field `name`.
    fn enter(&mut self, _name: &'static str) {}
    fn leave(&mut self) {}
    fn reals(&mut self, values: &[f64]);
    fn whole(&mut self, value: u64);
}

/// Gives back what a [`Sink`] received.
pub trait Source {
    fn enter(&mut self, _name: &'static str) {}
    fn leave(&mut self) {}
    fn reals(&mut self, values: &mut [f64]);
    fn whole(&mut self) -> u64;
    /// The field just read holds a value that it cannot have.
    fn reject(&mut self);
}

/// State made of numbers and indices. Implement it with [`plain!`](crate::plain!).
pub trait Plain {
    fn store(&self, sink: &mut dyn Sink);
    fn restore(&mut self, source: &mut dyn Source);
}

/// Lists the fields of a struct that are state, with an optional test of restored values, or the
/// variants of an enum. Field names and variant order are part of the checkpoint format.
#[doc(hidden)]
#[macro_export]
macro_rules! plain {
    (enum $type:ident { $($variant:ident),+ $(,)? }) => {
        impl $crate::plain::Plain for $type {
            fn store(&self, sink: &mut dyn $crate::plain::Sink) {
                let position = [$(Self::$variant),+].iter().position(|variant| variant == self);
                sink.whole(position.expect("every variant is listed") as u64);
            }

            fn restore(&mut self, source: &mut dyn $crate::plain::Source) {
                match [$(Self::$variant),+].get(source.whole() as usize) {
                    Some(&variant) => *self = variant,
                    None => source.reject(),
                }
            }
        }
    };
    ($type:ident { $($field:ident),* $(,)? } $(if $valid:expr)?) => {
        impl $crate::plain::Plain for $type {
            fn store(&self, _sink: &mut dyn $crate::plain::Sink) {
                $(
                    _sink.enter(stringify!($field));
                    $crate::plain::Plain::store(&self.$field, _sink);
                    _sink.leave();
                )*
            }

            fn restore(&mut self, _source: &mut dyn $crate::plain::Source) {
                $(
                    _source.enter(stringify!($field));
                    $crate::plain::Plain::restore(&mut self.$field, _source);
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

impl Plain for f64 {
    fn store(&self, sink: &mut dyn Sink) {
        sink.reals(&[*self]);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        source.reals(std::slice::from_mut(self));
    }
}

/// The length is fixed at construction.
impl Plain for Vec<f64> {
    fn store(&self, sink: &mut dyn Sink) {
        sink.reals(self);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        source.reals(self);
    }
}

macro_rules! plain_whole {
    ($($type:ty: $largest:expr, $convert:expr;)+) => {$(
        impl Plain for $type {
            fn store(&self, sink: &mut dyn Sink) {
                sink.whole(*self as u64);
            }

            fn restore(&mut self, source: &mut dyn Source) {
                match source.whole() {
                    value @ 0..=$largest => *self = $convert(value),
                    _ => source.reject(),
                }
            }
        }
    )+};
}

// Counts stay far enough below the largest integer that adding to them cannot overflow.
plain_whole! {
    bool: 1, |value| value == 1;
    usize: 0x0fff_ffff_ffff_ffff, |value| value as usize;
}

impl<T: Plain + ?Sized> Plain for Box<T> {
    fn store(&self, sink: &mut dyn Sink) {
        (**self).store(sink);
    }

    fn restore(&mut self, source: &mut dyn Source) {
        (**self).restore(source);
    }
}
