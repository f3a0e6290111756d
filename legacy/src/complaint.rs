//! Mistakes in our variables of the environment. Whoever sets one has asked to hear of them, and the program, which
//! knows nothing of the variables, will not tell.

use std::ffi::OsString;
use std::io::Write;
use std::sync::{Mutex, PoisonError};

/// What has been said, so that thousands of solves do not repeat it.
static SAID: Mutex<Vec<Cause>> = Mutex::new(Vec::new());

#[derive(PartialEq)]
struct Cause {
    /// The sentence without its figures, which may differ from solve to solve.
    gist: String,
    /// The values of the variables that it names.
    settings: Vec<Option<OsString>>,
}

impl Cause {
    fn of(sentence: &str) -> Self {
        let words = sentence.split(|c: char| !c.is_ascii_uppercase() && c != '_');
        let settings = words.filter(|word| word.starts_with("VARMET_")).map(std::env::var_os).collect();
        Self { gist: sentence.replace(|c: char| c.is_ascii_digit(), ""), settings }
    }
}

/// Writes `sentence` to standard error, unless its cause has been told.
pub fn complain(sentence: &str) {
    let (mut said, cause) = (SAID.lock().unwrap_or_else(PoisonError::into_inner), Cause::of(sentence));
    if !said.contains(&cause) {
        said.push(cause);
        _ = std::io::stderr().write_all(format!("varmet: {sentence}\n").as_bytes());
    }
}

/// A variable that has been set anew may hold a new mistake.
pub fn forget_changed_variables() {
    SAID.lock().unwrap_or_else(PoisonError::into_inner).retain(|cause| Cause::of(&cause.gist) == *cause);
}
