//! A verdict as a sentence.

use super::inquiry::{Ending, Findings};
use crate::arrays::Index;

/// The most components that a message lists.
const LISTED: usize = 5;

pub fn message(findings: &Findings, ending: Ending) -> String {
    let Findings { evaluations, noise, bound, .. } = *findings;
    let verdict = match (findings.error, ending) {
        (Some(error), _) => format!(
            "The gradient is wrong: a directional derivative has the relative error {error:.1e}{}{}",
            components(findings),
            remainder(findings, ending)
        ),
        (None, Ending::Agreement) => {
            format!("The gradient agrees with f, to a relative error of {bound:.1e}")
        }
        (None, Ending::Undefined) => "Inconclusive: f or g is not finite at points very near x".into(),
        (None, Ending::Flat) => "Inconclusive: f does not change near x".into(),
        (None, Ending::NothingToMove) => "Inconclusive: no variable is free to move".into(),
        (None, _) => format!(
            "Inconclusive: no error was found, but f is too noisy ({noise:.1e}), rough or flat near x to rule \
             out a relative error of {bound:.1e}; try another x, or give the scales of the variables"
        ),
    };
    format!("{verdict} (evaluation {evaluations}).")
}

fn components(findings: &Findings) -> String {
    let listed = findings.wrong.iter().take(LISTED).map(|wrong| {
        format!("; at {} g is {:.6e} and f gives {:.6e}", Index(wrong.index), wrong.given, wrong.estimate)
    });
    let more =
        (findings.wrong.len() > LISTED).then(|| format!("; {} are named in all", findings.wrong.len()));
    listed.chain(more).collect()
}

/// What is known of the components that were not named.
fn remainder(findings: &Findings, ending: Ending) -> &'static str {
    match ending {
        Ending::Agreement if !findings.wrong.is_empty() => "; the others agree",
        Ending::MoreComponents => "; more are wrong, beyond max_components",
        Ending::NothingToMove => "",
        Ending::Unsought => "; the mode components names the wrong ones",
        _ if findings.wrong.is_empty() => "; no single component could be shown to be wrong",
        Ending::Spread => "; a further error could not be traced to a single component",
        _ => "; the test of the others is inconclusive",
    }
}
