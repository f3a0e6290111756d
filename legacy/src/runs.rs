//! Long lists of a description, kept as runs of consecutive numbers. Written out, the cells of a mask would take a whole
//! vector, which the caller's arrays cannot spare.

use varmet::saved_state::{Sink, Source};

/// A shorter list is always written out.
const SHORTEST: usize = 16;

/// Around a [`Sink`] or a [`Source`]. A long list begins with the number of its runs, or with 0 if it is written out.
pub struct InRuns<T>(pub T);

impl Sink for InRuns<&mut dyn Sink> {
    fn reals(&mut self, values: &[f64]) {
        let runs = || values.chunk_by(|value, next| *next == value + 1.0);
        let count = Some(runs().count()).filter(|count| values.len() >= SHORTEST && 2 * count < values.len());
        if values.len() >= SHORTEST {
            self.0.whole(count.unwrap_or(0) as u64);
        }
        if count.is_none() {
            return self.0.reals(values);
        }
        for run in runs() {
            self.0.real(run[0]);
            self.0.whole(run.len() as u64);
        }
    }

    fn whole(&mut self, value: u64) {
        self.0.whole(value);
    }
}

impl Source for InRuns<&mut dyn Source> {
    fn reals(&mut self, mut values: &mut [f64]) {
        let count = if values.len() >= SHORTEST { self.0.whole().min(values.len() as u64) } else { 0 };
        if count == 0 {
            return self.0.reals(values);
        }
        for _ in 0..count {
            let mut first = f64::NAN;
            self.0.real(&mut first);
            let run;
            (run, values) = values.split_at_mut(values.len().min(self.0.whole() as usize));
            run.iter_mut().enumerate().for_each(|(k, value)| *value = first + k as f64);
        }
    }

    fn whole(&mut self) -> u64 {
        self.0.whole()
    }

    fn reject(&mut self) {
        self.0.reject();
    }
}
