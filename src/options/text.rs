//! A list of options as a person types it: `max_step=0.3 target_value = 512, periodic_axes=1,2 gradient_only`.

use super::{Options, Range, Value, same_name, table};
use crate::error::{Result, refuse};
use crate::typed;

impl Options {
    /// Sets those that `text` lists, or the files that it names.
    pub fn set_from_text(&mut self, text: &str) -> Result<()> {
        let (typed, files) = typed::take_files(text)?;
        let lines = files.iter().flat_map(|file| file.text.lines()).chain(typed.lines());
        let list = lines.map(typed::uncommented).collect::<Vec<_>>().join(" ").replace(['=', ':'], " = ");
        let separates = |c: char| typed::ends_word(c) || "()[]{}".contains(c);
        let words: Vec<&str> = list.split(separates).filter(|word| !word.is_empty()).collect();
        let mut rest = &words[..];
        while let [name, after @ ..] = rest {
            let (after, least) = after.strip_prefix(&["="]).map_or((after, 0), |after| (after, 1));
            let begins_option = |k: usize| {
                let is_known = table::ALL.iter().any(|spec| same_name(spec.name, bare(after[k])));
                after.get(k + 1) == Some(&"=") || (k >= least && is_known)
            };
            let value;
            (value, rest) =
                after.split_at((0..after.len()).find(|&k| begins_option(k)).unwrap_or(after.len()));
            self.set_typed(bare(name), &value.join(","), least == 0)?;
        }
        Ok(())
    }

    /// A switch that stands `alone`, with no `=`, is on.
    fn set_typed(&mut self, name: &str, value: &str, alone: bool) -> Result<()> {
        let spec = self.find(name, [])?;
        let earlier = self.given(spec).then(|| self.value(spec));
        match (value, &spec.range) {
            ("", Range::Switch) if alone => self.set(spec, true.into()),
            ("", range) => refuse!(BadArgument, "The option {} has no value; it must be {range}.", spec.name),
            _ => self.set(spec, Value::Text(value)),
        }?;
        match earlier.filter(|&earlier| earlier != self.value(spec)) {
            Some(earlier) => {
                refuse!(BadArgument, "The option {} is both {earlier} and {value}; give one.", spec.name)
            }
            None => Ok(()),
        }
    }
}

/// Without the dashes of a command line.
fn bare(name: &str) -> &str {
    name.trim_start_matches('-')
}

#[cfg(test)]
mod tests {
    use crate::methods::table::Entry;

    fn read(text: &str) -> Result<String, String> {
        let mut options = Entry::named("auto").unwrap().default_options();
        options.set_from_text(text).map_err(|error| error.to_string())?;
        let given = options.specs().filter(|spec| options.given(spec));
        Ok(given.map(|spec| format!("{}={} ", spec.name, options.value(spec))).collect())
    }

    #[test]
    fn options_are_read_as_people_type_them() {
        for text in [
            "max_step=0.3 target_value=-512 periodic_axes=1,2 gradient_only=on",
            "MAX_STEP = 3d-1, Target-Value = -512, periodic_axes = 2, 1, gradient_only",
            "--max-step .3 --gradient-only --target-value -5.12e2 --periodic-axes=1,2",
            "gradient_only;max_step='0.3';periodic_axes=(1,2);target_value=-512;max_step=0.30;",
            "{\"max_step\": 0.3, \"target_value\": -512, \"periodic_axes\": [1, 2], \"gradient_only\": true}",
            "max_step=0.3 # in angstrom\ntarget_value=-512\nperiodic_axes=1 2\ngradient_only=.TRUE.",
        ] {
            let expected = "target_value=-512.0 max_step=0.3 gradient_only=1 periodic_axes=1,2 ";
            assert_eq!(read(text).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_mistake_is_refused_with_its_cause() {
        for (text, cause) in [
            ("max_stp=1", "the nearest name is max_step"),
            ("max_step=0,3", "not \"0,3\""),
            ("max_step= memory=3", "max_step has no value"),
            ("gradient_only=", "gradient_only has no value"),
            ("max_step=1 max_step=2", "both 1.0 and 2"),
            ("eta=1", "auto does not use the option eta"),
            ("=3", "There is no option"),
            ("@no/such/file", "\"no/such/file\" cannot be read"),
        ] {
            let message = read(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
