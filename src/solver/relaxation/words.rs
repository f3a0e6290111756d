//! A relaxation in the messages and the progress table.

use super::Gauge;
use super::audit::Mistake;
use crate::solver::driver::Driver;
use crate::solver::findings::{MismatchNote, Rounded};
use std::fmt;

/// A multiple within this of -1 has the right unit.
const SIGN_ALONE: f64 = 0.3;

/// The name, value and digits of each figure of the iterate that says anything.
fn columns(gauge: &Gauge) -> impl Iterator<Item = (&'static str, f64, usize)> {
    let (at, is_free) = (gauge.iterate, gauge.is_free());
    let all = [
        Some(("energy", at.energy, 10)),
        (is_free && gauge.pressure != 0.0).then(|| ("enthalpy", gauge.enthalpy(&at), 10)),
        Some(("force", at.force, 3)),
        is_free.then_some(("stress", at.stress, 3)),
        is_free.then_some(("volume", at.volume, 6)),
    ];
    all.into_iter().flatten()
}

/// The part of the table's heading, and of a row, after the counts.
pub struct Heading<'a>(pub &'a Gauge);
pub struct Row<'a>(pub &'a Gauge);

impl fmt::Display for Heading<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        columns(self.0).try_for_each(|(name, _, digits)| write!(out, " {name:>0$}", digits + 8))
    }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        columns(self.0).try_for_each(|(_, value, digits)| write!(out, " {value:>0$.digits$e}", digits + 8))
    }
}

/// The same as a list.
pub struct Figures<'a>(pub &'a Gauge);

impl fmt::Display for Figures<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        columns(self.0).enumerate().try_for_each(|(k, (name, value, digits))| {
            write!(out, "{}{name} {value:.1$e}", if k > 0 { ", " } else { "" }, digits - 1)
        })
    }
}

/// What has been found amiss, as sentences after blanks.
pub struct Notes<'a>(pub &'a Gauge, pub &'a Driver);

impl fmt::Display for Notes<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(gauge, driver) = *self;
        match (gauge.audit.mistake(), gauge.by_slopes_from()) {
            (Mistake { forces: None, stress: None }, None) => write!(out, "{}", MismatchNote(driver))?,
            (Mistake { forces: None, stress: None }, Some(iteration)) => write!(
                out,
                " The energy disagreed with the stress, as a Pulay stress, noise or a wrong unit would make it, so from iteration \
                 {iteration} the steps were judged by their slopes alone."
            )?,
            (Mistake { forces, stress }, _) => {
                name_mistake(
                    out,
                    forces,
                    "The forces have",
                    "they must be minus the gradient of the energy",
                )?;
                let meaning = "it must be the derivative of the energy by the strain, over the volume, and so positive under tension";
                name_mistake(out, stress, "The stress has", meaning)?;
            }
        }
        if gauge.has_collapsed() && driver.iterations() > 0 {
            write!(out, " The cell has collapsed, as it does if the atoms do not repel each other enough.")?;
        }
        match gauge.pressure != 0.0 && !gauge.is_free() {
            true => write!(out, " The pressure has no effect, as cell_freedom leaves the cell fixed."),
            false => Ok(()),
        }
    }
}

fn name_mistake(
    out: &mut fmt::Formatter<'_>,
    multiple: Option<f64>,
    subject: &str,
    meaning: &str,
) -> fmt::Result {
    match multiple {
        None => Ok(()),
        Some(multiple) if (multiple + 1.0).abs() < SIGN_ALONE => {
            write!(out, " {subject} the wrong sign: {meaning}.")
        }
        Some(multiple) => {
            let (fault, factor) =
                (if multiple < 0.0 { "sign and unit" } else { "unit" }, Rounded(multiple.abs()));
            write!(out, " {subject} the wrong {fault}, by a factor of about {factor}: {meaning}.")
        }
    }
}
