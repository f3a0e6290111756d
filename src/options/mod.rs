//! Named options. The rows of [`table`] drive parsing, validation, defaults and the reference page.

mod axes;
mod freedom;
mod names;
pub mod table;
mod text;

pub use freedom::COMPONENTS;
pub use names::{nearest, same_name};

use crate::error::{Result, refuse};
use crate::fixed_bytes::FixedBytes;
use crate::linalg::Kernels;
use std::fmt;

/// Room for any double, written out in full.
const NUMBER_BYTES: usize = 1100;

/// The value of an option or a counter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A whole number; 0 and 1 also stand for off and on.
    Int(i64),
    /// A real number.
    Real(f64),
    /// A word, or any value written out.
    Text(&'a str),
}

macro_rules! value_from {
    ($($type:ty => $convert:expr),+) => {$(
        impl<'a> From<$type> for Value<'a> {
            fn from(value: $type) -> Self {
                $convert(value)
            }
        }
    )+};
}
value_from! {
    i64 => Self::Int,
    i32 => |value: i32| Self::Int(value.into()),
    usize => |value: usize| Self::Int(value.try_into().unwrap_or(i64::MAX)),
    bool => |value: bool| Self::Int(value.into()),
    f64 => Self::Real,
    &'a str => Self::Text
}

impl Value<'_> {
    /// The value as a real number, unless it is a word.
    pub fn real(self) -> Option<f64> {
        match self {
            Self::Int(value) => Some(value as f64),
            Self::Real(value) => Some(value),
            Self::Text(text) => {
                // Fortran writes its exponents with a d.
                let mut digits = FixedBytes::<NUMBER_BYTES>::new();
                let fits =
                    text.trim().bytes().all(|c| digits.push(&[if b"dD".contains(&c) { b'e' } else { c }]));
                std::str::from_utf8(&digits).ok().filter(|_| fits)?.parse().ok()
            }
        }
    }

    /// The value as a whole number, if it is one.
    pub fn int(self) -> Option<i64> {
        let from_real = || self.real().filter(|value| value.fract() == 0.0).map(|value| value as i64);
        match self {
            Self::Int(value) => Some(value),
            Self::Real(_) => from_real(),
            Self::Text(text) => text.trim().parse().ok().or_else(from_real),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => write!(out, "{value}"),
            Self::Real(value) => write!(out, "{value:?}"),
            Self::Text(text) => out.write_str(text),
        }
    }
}

/// Those of a list that is parted by commas or blanks, and may be in brackets.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let list = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    list.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty())
}

/// The values that an option takes.
#[derive(Debug)]
pub enum Range {
    /// From the first to the second.
    Int(i64, i64),
    Finite,
    /// Finite, and at least zero.
    NonNegative,
    /// Any finite number, or none, which is kept as minus infinity.
    Level,
    /// Strictly between zero and one.
    Fraction,
    Switch,
    Choice(&'static [&'static str]),
    /// A number as `NonNegative`, or one of the words.
    NumberOr(&'static [&'static str]),
    /// Some axes of a grid.
    Axes,
    /// The ways in which a cell may change.
    Freedom,
}

impl Range {
    /// `value` in its stored form, if it belongs.
    fn admit(&self, value: Value) -> Option<Value<'static>> {
        let word = |words: &'static [&'static str]| match value {
            Value::Text(text) => words.iter().copied().find(|word| same_name(word, text)),
            _ => None,
        };
        let real = |admits: fn(f64) -> bool| value.real().filter(|&value| admits(value)).map(Value::Real);
        match *self {
            Self::Int(least, most) => {
                value.int().filter(|value| (least..=most).contains(value)).map(Value::Int)
            }
            Self::Finite => real(f64::is_finite),
            Self::Freedom => freedom::canonical(value).map(Value::Text),
            Self::NonNegative => real(|value| value >= 0.0 && value.is_finite()),
            Self::Level if word(&["off", "none"]).is_some() => Some(Value::Real(f64::NEG_INFINITY)),
            Self::Level => real(|value| value < f64::INFINITY),
            Self::Axes => axes::canonical(value).map(Value::Text),
            Self::Fraction => real(|value| value > 0.0 && value < 1.0),
            Self::Switch if word(&["on", "true", "yes", "t", ".true."]).is_some() => Some(Value::Int(1)),
            Self::Switch if word(&["off", "false", "no", "f", ".false."]).is_some() => Some(Value::Int(0)),
            Self::Switch => Self::Int(0, 1).admit(value),
            Self::Choice(words) => word(words).map(Value::Text),
            Self::NumberOr(words) => {
                Self::Choice(words).admit(value).or_else(|| Self::NonNegative.admit(value))
            }
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(least, i64::MAX) => write!(out, "a whole number, at least {least}"),
            Self::Int(least, most) => write!(out, "a whole number from {least} to {most}"),
            Self::Finite => write!(out, "a finite number"),
            Self::Freedom => write!(out, "none, all, volume, shape, or components such as xx,yy,xy"),
            Self::NonNegative => write!(out, "a finite number, at least 0"),
            Self::Level => write!(out, "a finite number, or off"),
            Self::Axes => write!(out, "axes from 1 to 4, such as 1,2, or none"),
            Self::Fraction => write!(out, "a number strictly between 0 and 1"),
            Self::Switch => write!(out, "on or off (1 or 0)"),
            Self::Choice(words) => write!(out, "one of {}", words.join(", ")),
            Self::NumberOr(words) => write!(out, "{}, or {}", Self::NonNegative, Self::Choice(words)),
        }
    }
}

/// A row of the table.
#[derive(Debug)]
pub struct Spec {
    pub name: &'static str,
    pub range: Range,
    pub default: Value<'static>,
    /// Whether it may change during a solve.
    pub live: bool,
    pub meaning: &'static str,
}

impl Spec {
    /// Whether it can change the statuses, or the iterates by more than rounding.
    pub fn steers(&self) -> bool {
        ![table::THREADS.name, table::KERNELS.name, table::PROGRESS.name].contains(&self.name)
    }
}

#[derive(Clone, Debug)]
struct Setting {
    spec: &'static Spec,
    value: Value<'static>,
    /// The method's own, before any choice that depends on the problem.
    default: Value<'static>,
    given: bool,
}

/// The options that one method takes, with their values.
#[derive(Clone, Debug)]
pub struct Options {
    method: &'static str,
    /// Not on the heap, so that an option can be set when that is full.
    settings: [Option<Setting>; table::ALL.len()],
}

impl Options {
    /// The general options and `own`, at their defaults; `defaults` overrides the table's.
    pub fn new(method: &'static str, own: &[&[&'static Spec]], defaults: &[(&Spec, Value<'static>)]) -> Self {
        let by_blas = Kernels::for_this_processor() == Kernels::Blas;
        let of_processor = by_blas.then_some((&table::KERNELS, Value::Text("blas")));
        let setting = |&spec: &&'static Spec| {
            let special = defaults.iter().chain(&of_processor).find(|(other, _)| other.name == spec.name);
            let default = special.map_or(spec.default, |&(_, value)| value);
            Setting { spec, value: default, default, given: false }
        };
        let mut settings = table::GENERAL.iter().chain(own.iter().copied().flatten()).map(setting);
        Self { method, settings: std::array::from_fn(|_| settings.next()) }
    }

    /// The row of the option that the caller calls `name`. `other_names` are further candidates for
    /// the hint after a wrong one.
    pub fn find(
        &self,
        name: &str,
        other_names: impl IntoIterator<Item = &'static str>,
    ) -> Result<&'static Spec> {
        if let Some(spec) = self.specs().find(|spec| same_name(spec.name, name)) {
            return Ok(spec);
        }
        if let Some(spec) = table::OF_RELAXATIONS.iter().find(|spec| same_name(spec.name, name)) {
            return refuse!(Unsupported, "The option {} is used only after create_relaxation.", spec.name);
        }
        if let Some(spec) = table::ALL.iter().find(|spec| same_name(spec.name, name)) {
            return refuse!(Unsupported, "The method {} does not use the option {}.", self.method, spec.name);
        }
        let hint = nearest(name, self.specs().map(|spec| spec.name).chain(other_names));
        refuse!(UnknownName, "There is no option \"{}\"; the nearest name is {hint}.", name.trim())
    }

    pub fn set(&mut self, spec: &Spec, value: Value) -> Result<()> {
        self.put(spec, value, true)
    }

    /// Gives an option the solver's own choice, unless the caller has set it or the method does not take it.
    pub fn choose(&mut self, spec: &Spec, value: Value) {
        if self.takes(spec) && !self.given(spec) {
            self.put(spec, value, false).expect("the solver's choice is in range");
        }
    }

    pub fn detects_structure(&self) -> bool {
        self.takes(&table::STRUCTURE) && self.word(&table::STRUCTURE) == "detect"
    }

    /// Undoes every `choose`.
    pub fn forget_choices(&mut self) {
        self.settings
            .iter_mut()
            .flatten()
            .filter(|setting| !setting.given)
            .for_each(|setting| setting.value = setting.default);
    }

    /// The same values, as if they were all the solver's own choices.
    pub fn as_if_chosen(&self) -> Self {
        let mut options = self.clone();
        options.settings.iter_mut().flatten().for_each(|setting| setting.given = false);
        options
    }

    /// Sets an option as a checkpoint has it.
    pub fn restore(&mut self, name: &str, value: Value, given: bool) -> Result<()> {
        self.put(self.find(name, [])?, value, given)
    }

    fn put(&mut self, spec: &Spec, value: Value, given: bool) -> Result<()> {
        let Some(admitted) = spec.range.admit(value) else {
            let hint = || match (&spec.range, value) {
                (Range::Choice(words) | Range::NumberOr(words), Value::Text(text))
                    if value.real().is_none() =>
                {
                    format!("; the nearest is {}", nearest(text, words.iter().copied()))
                }
                _ => String::new(),
            };
            return refuse!(
                BadArgument,
                "The option {} must be {}, not \"{value}\"{}.",
                spec.name,
                spec.range,
                hint()
            );
        };
        let setting = self.settings.iter_mut().flatten().find(|setting| std::ptr::eq(setting.spec, spec));
        let setting = setting.expect("the method takes this option");
        (setting.value, setting.given) = (admitted, given);
        Ok(())
    }

    pub fn specs(&self) -> impl Iterator<Item = &'static Spec> {
        self.settings.iter().flatten().map(|setting| setting.spec)
    }

    pub fn takes(&self, spec: &Spec) -> bool {
        self.setting(spec).is_some()
    }

    fn setting(&self, spec: &Spec) -> Option<&Setting> {
        self.settings.iter().map_while(Option::as_ref).find(|setting| std::ptr::eq(setting.spec, spec))
    }

    /// The table's default if the method does not take the option.
    pub fn value(&self, spec: &Spec) -> Value<'static> {
        self.setting(spec).map_or(spec.default, |setting| setting.value)
    }

    /// Whether the caller has set it.
    pub fn given(&self, spec: &Spec) -> bool {
        self.setting(spec).is_some_and(|setting| setting.given)
    }

    pub fn count(&self, spec: &Spec) -> usize {
        self.value(spec).int().expect("the option is a whole number").try_into().unwrap_or(usize::MAX)
    }

    pub fn real(&self, spec: &Spec) -> f64 {
        self.value(spec).real().expect("the option is a number")
    }

    pub fn is_on(&self, spec: &Spec) -> bool {
        self.count(spec) != 0
    }

    /// Counted from 0.
    pub fn axes(&self, spec: &Spec) -> impl Iterator<Item = usize> + use<> {
        self.word(spec).bytes().filter(u8::is_ascii_digit).map(|digit| usize::from(digit - b'1'))
    }

    pub fn word(&self, spec: &Spec) -> &'static str {
        match self.value(spec) {
            Value::Text(word) => word,
            _ => panic!("the option {} is not a word", spec.name),
        }
    }
}
