//! The checker's options and counters, by name.

use super::Checker;
use super::settings::{Settings, known};
use crate::error::{Result, refusal, refuse};
use crate::options::{Range, Value};

const OPTIONS: [&str; 4] = ["tolerance", "directions", "seed", "max_components"];
const COUNTERS: [&str; 5] = ["n", "evaluations", "wrong_components", "discrepancy", "noise"];

fn names_none<T>() -> Result<T> {
    refuse!(Unsupported, "The mode directions does not use the option max_components.")
}

impl Checker {
    /// Sets the option `tolerance`, `directions`, `seed` or `max_components`, outside a check.
    pub fn set<'a>(&mut self, name: &str, value: impl Into<Value<'a>>) -> Result<()> {
        let (name, value) = (known("option", name, OPTIONS.into_iter())?, value.into());
        self.require_idle()?;
        let outside = |range| refusal!(BadArgument, "The option {name} must be {range}, not \"{value}\".");
        let count = |least: i64| {
            let count = value.int().filter(|&count| count >= least);
            count.map(|count| count as usize).ok_or_else(|| outside(Range::Int(least, i64::MAX)))
        };
        let Settings { tolerance, directions, seed, max_components } = &mut self.settings;
        match (name, max_components) {
            ("tolerance", _) => {
                let fraction = value.real().filter(|&value| value > 0.0 && value < 1.0);
                *tolerance = fraction.ok_or_else(|| outside(Range::Fraction))?;
            }
            ("directions", _) => *directions = count(1)?,
            ("seed", _) => *seed = count(0)?,
            (_, Some(most)) => *most = count(1)?,
            (_, None) => return names_none(),
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Result<Value<'static>> {
        let Self { settings, findings, .. } = self;
        Ok(match known("option or counter", name, OPTIONS.into_iter().chain(COUNTERS))? {
            "tolerance" => settings.tolerance.into(),
            "directions" => settings.directions.into(),
            "seed" => settings.seed.into(),
            "max_components" => settings.max_components.map_or_else(names_none, Ok)?.into(),
            "n" => self.n().into(),
            "evaluations" => findings.evaluations.into(),
            "wrong_components" => findings.wrong.len().into(),
            "discrepancy" => findings.error.unwrap_or(findings.bound).into(),
            _ => findings.noise.into(),
        })
    }

    /// `n`, `evaluations`, `wrong_components`, or an option that is a whole number.
    pub fn get_int(&self, name: &str) -> Result<i64> {
        match self.get(name)? {
            Value::Int(value) => Ok(value),
            value => refuse!(BadArgument, "{} is not a whole number; its value is {value}.", name.trim()),
        }
    }

    /// Any option or counter. `discrepancy` is the relative error that was found, or else a bound on
    /// it; `noise` is a bound on the noise in a difference of two values of f.
    pub fn get_real(&self, name: &str) -> Result<f64> {
        Ok(self.get(name)?.real().expect("all are numbers"))
    }
}
