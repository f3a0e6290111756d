//! What the caller says that the variables are. Each kind of description has a folder of its own, and a line here.

use crate::environment::Variable;
use crate::error::{Result, refuse};
use crate::linalg::Bounds;
use crate::methods::lbfgs::initial::Candidate;
use crate::methods::{Setup, Shape};
use crate::options::{Options, Spec};
use crate::saved_state::{Sink, Source, read, write};

kinds! {
    1 => Grid(crate::grid::Grid),
    2 => Atoms(crate::atoms::Atoms),
    3 => Points(crate::points::Points),
}

/// What this rank's variables can be recognised by.
pub struct Evidence<'a> {
    pub x: &'a [f64],
    pub g: &'a [f64],
    /// That of the step to x, unless the `iteration` is 0.
    pub last_direction: &'a [f64],
    pub bounds: Bounds<'a>,
    pub iteration: usize,
    pub shape: Shape,
}

/// A description of this rank's variables, which has been checked against their number.
pub trait Description: Sized {
    /// For messages.
    const NAME: &str;
    /// The variable of the environment that gives one to the drop-in libraries.
    const VARIABLE: &str;

    /// The call that gives one, and the options that serve it alone.
    const CALL: &str;
    const OPTIONS: &[&Spec];

    /// Reads that variable's description of `n` variables.
    fn parse(text: &str, n: usize) -> Result<Self>;
    /// Refuses a text that could describe no number of variables.
    fn check_text(text: &str) -> Result<()>;

    /// What it says of `n` variables, in a few words.
    fn summary(&self, n: usize) -> String;

    /// How many of them it says nothing of.
    fn left_over(&self, _n: usize) -> usize {
        0
    }

    /// A sentence, if the starting point makes it unlikely to be right.
    fn doubt(&self, _x: &[f64]) -> Option<String> {
        None
    }

    /// The one that the variables seem to have, if any.
    fn recognise(evidence: &Evidence) -> Option<Self>;

    /// Unlike other state, a description has no fixed size; and it is checked again when it is restored.
    fn store(&self, sink: &mut dyn Sink);
    fn restore(source: &mut dyn Source, n: usize) -> Result<Self>;

    /// At the start of a solve, refuses a description that still lacks a part, or that the options contradict.
    fn check_complete(&self, _n: usize, _options: &Options) -> Result<()> {
        Ok(())
    }

    /// Chooses the unset options that depend on it.
    fn choose_defaults(_options: &mut Options) {}

    /// Refuses what cannot go with it.
    fn check_options(_options: &Options, _shape: Shape) -> Result<()> {
        Ok(())
    }

    /// The initial matrix that it offers, if any. A rank with no variables may have no description of its `own`.
    fn candidate(own: Option<&Self>, setup: Setup) -> Option<Box<dyn Candidate>>;
}

/// The numbers are the codes in checkpoints.
macro_rules! kinds {
    ($($code:literal => $kind:ident($description:ty),)+) => {
        #[derive(Clone, Debug, Default, PartialEq)]
        pub enum Structure {
            #[default]
            None,
            $($kind($description),)+
        }

        /// What the ranks of a solve have in common of their [`Structure`].
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum Kind {
            #[default]
            None = 0,
            $($kind = $code,)+
        }
        crate::saved_state!(enum Kind { 0 => None, $($code => $kind,)+ });

        impl Kind {
            /// In the order of their codes.
            pub const ALL: &[Self] = &[Self::None, $(Self::$kind,)+];

            pub fn name(self) -> &'static str {
                match self {
                    Self::None => "no description",
                    $(Self::$kind => <$description>::NAME,)+
                }
            }

            pub fn choose_defaults(self, options: &mut Options) {
                match self {
                    Self::None => {}
                    $(Self::$kind => <$description>::choose_defaults(options),)+
                }
            }

            pub fn check_options(self, options: &Options, shape: Shape) -> Result<()> {
                $(if self != Self::$kind && !(self == Self::None && options.detects_structure()) {
                    refuse_options_of::<$description>(options)?;
                })+
                match self {
                    Self::None => Ok(()),
                    $(Self::$kind => <$description>::check_options(options, shape),)+
                }
            }

            pub fn candidate(self, setup: Setup) -> Option<Box<dyn Candidate>> {
                match (self, setup.structure) {
                    (Self::None, _) => None,
                    $(
                        (Self::$kind, Structure::$kind(own)) => Description::candidate(Some(own), setup),
                        (Self::$kind, _) => <$description>::candidate(None, setup),
                    )+
                }
            }
        }

        impl Structure {
            pub const VARIABLES: &[Variable] = &[
                $(Variable::of::<$description>(Kind::$kind, |text, n| Description::parse(text, n).map(Self::$kind)),)+
            ];

            pub fn recognise(evidence: &Evidence) -> Self {
                None$(.or_else(|| <$description>::recognise(evidence).map(Self::$kind)))+.unwrap_or_default()
            }

            pub fn summary(&self, n: usize) -> String {
                match self {
                    Self::None => Kind::None.name().into(),
                    $(Self::$kind(description) => description.summary(n),)+
                }
            }

            pub fn left_over(&self, n: usize) -> usize {
                match self {
                    Self::None => 0,
                    $(Self::$kind(description) => description.left_over(n),)+
                }
            }

            /// It begins with the name of the variable.
            pub fn doubt(&self, x: &[f64]) -> Option<String> {
                match self {
                    Self::None => None,
                    $(Self::$kind(description) => {
                        Some(format!("{}: {}", <$description>::VARIABLE, description.doubt(x)?))
                    })+
                }
            }

            pub fn kind(&self) -> Kind {
                match self {
                    Self::None => Kind::None,
                    $(Self::$kind(_) => Kind::$kind,)+
                }
            }

            pub fn check_complete(&self, n: usize, options: &Options) -> Result<()> {
                match self {
                    Self::None => Ok(()),
                    $(Self::$kind(description) => description.check_complete(n, options),)+
                }
            }

            pub fn store(&self, sink: &mut dyn Sink) {
                write(sink, "kind", &self.kind());
                match self {
                    Self::None => {}
                    $(Self::$kind(description) => description.store(sink),)+
                }
            }

            pub fn restore(source: &mut dyn Source, n: usize) -> Result<Self> {
                match read(source, "kind", Kind::None) {
                    Kind::None => Ok(Self::None),
                    $(Kind::$kind => Description::restore(source, n).map(Self::$kind),)+
                }
            }
        }
    };
}
use kinds;

fn refuse_options_of<D: Description>(options: &Options) -> Result<()> {
    match D::OPTIONS.iter().find(|spec| options.given(spec)) {
        Some(idle) => refuse!(Unsupported, "The option {} is used only after {}.", idle.name, D::CALL),
        None => Ok(()),
    }
}
