//! The variables of the environment, through which a relinked program is told what its source cannot say.

use crate::error::{Error, Result, refuse};
use crate::options::{Options, Spec, same_name};
use crate::structure::{Description, Kind, Structure};
use crate::typed;

pub const OPTIONS: &str = "VARMET_OPTIONS";

/// Variables that are each short for one option.
const SHORTHANDS: &[(&str, &str)] = &[("VARMET_STRUCTURE", "structure")];

/// The word that lets a description stand aside for a solve that it does not fit.
pub const OPTIONAL: &str = "optional";

/// The value of a variable, unless it is unset or switched off.
pub fn variable(name: &str) -> Option<String> {
    let text = typed::plain(&std::env::var_os(name)?.to_string_lossy());
    let text = typed::unquoted(&text);
    (!["", "0", "off", "none", "false"].iter().any(|off| same_name(off, text))).then(|| text.to_owned())
}

/// Sets the options that the environment gives. An error begins with the name of its variable.
pub fn set_options(options: &mut Options) -> Result<()> {
    let short = SHORTHANDS.iter().map(|&(name, option)| (name, format!("{option}=")));
    for (name, start) in short.chain([(OPTIONS, String::new())]) {
        if let Some(text) = variable(name) {
            options.set_from_text(&(start + &text)).map_err(|error| within(name, &error))?;
        }
    }
    Ok(())
}

fn within(variable: &str, error: &Error) -> Error {
    Error::new(error.kind(), || format!("{variable}: {error}"))
}

/// The variable that holds one kind of description.
pub struct Variable {
    pub name: &'static str,
    pub kind: Kind,
    /// The call that it stands for, and the options that serve it alone.
    pub call: &'static str,
    pub options: &'static [&'static Spec],
    parse: fn(&str, usize) -> Result<Structure>,
    check_text: fn(&str) -> Result<()>,
}

impl Variable {
    pub(crate) const fn of<D: Description>(kind: Kind, parse: fn(&str, usize) -> Result<Structure>) -> Self {
        Self { name: D::VARIABLE, kind, call: D::CALL, options: D::OPTIONS, parse, check_text: D::check_text }
    }
}

/// The description that the environment holds.
pub struct Described {
    pub variable: &'static Variable,
    pub is_optional: bool,
    /// Only an optional one can have an error here, which says why it does not fit.
    pub structure: Result<Structure>,
}

impl Described {
    /// For `n` variables. An error begins with the name of its variable.
    pub fn read(n: usize) -> Result<Option<Self>> {
        let mut given = Structure::VARIABLES.iter().filter_map(|it| Some((it, variable(it.name)?)));
        let Some((variable, text)) = given.next() else { return Ok(None) };
        if let Some((other, _)) = given.next() {
            return refuse!(BadArgument, "{} and {} are both set; unset one.", variable.name, other.name);
        }
        let separates = |c: char| c.is_whitespace() || ",;".contains(c);
        let (marks, words): (Vec<&str>, Vec<&str>) = text
            .split_inclusive(separates)
            .partition(|word| same_name(word.trim_matches(separates), OPTIONAL));
        let (is_optional, text) = (!marks.is_empty(), words.concat());
        let text = if is_optional { text.trim_matches(separates) } else { &text };
        match (variable.parse)(text, n) {
            Err(error) if !is_optional || (variable.check_text)(text).is_err() => {
                Err(within(variable.name, &error))
            }
            structure => Ok(Some(Self { variable, is_optional, structure })),
        }
    }
}
