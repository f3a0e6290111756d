//! What the user asks of `auto`: a description of the variables, and options. A solve is built from it, and it is kept
//! with the solve's state.

use crate::complaint::complain;
use crate::runs::InRuns;
use crate::solve::Solve;
use crate::thrift::Thrift;
use crate::watch::Watch;
use std::fmt;
use varmet::linalg::{Layout, PassRunner, try_building};
use varmet::methods::table::Entry;
use varmet::methods::{Setup, Shape};
use varmet::options::table::{self, GENERAL_PRECONDITIONER, KERNELS, MEMORY, STRUCTURE, THREADS};
use varmet::options::{Options, Spec};
use varmet::saved_state::{Sink, Size, Source, read, write};
use varmet::solver::driver::{Driver, Policy};
use varmet::solver::settings::check_together;
use varmet::structure::Structure;
use varmet::{Value, detection};

/// No option's word is longer, so damaged arrays cannot ask for much memory.
const LONGEST_WORD: usize = 64;

#[derive(Clone, Default, PartialEq)]
pub struct Request {
    pub structure: Structure,
    /// Those that are given, by name.
    options: Vec<(&'static str, Value<'static>)>,
    /// `setulb_` keeps it apart from the rest, since it decides where the rest lies.
    pub thrift: Thrift,
}

fn auto_entry() -> &'static Entry {
    Entry::named("auto").expect("auto is in the table of methods")
}

pub fn auto_options() -> Options {
    auto_entry().default_options()
}

/// What stands for an option's name in the arrays, whatever its place in the table of this release.
fn code(name: &str) -> usize {
    crc32fast::hash(name.as_bytes()) as usize
}

impl Request {
    pub fn new(options: &Options) -> Self {
        let given = options.specs().filter(|spec| options.given(spec));
        Self { options: given.map(|spec| (spec.name, options.value(spec))).collect(), ..Self::default() }
    }

    pub fn has_options(&self) -> bool {
        !self.options.is_empty()
    }

    /// `None` unless the option is given.
    pub fn value(&self, spec: &Spec) -> Option<Value<'static>> {
        self.options.iter().find(|&&(name, _)| name == spec.name).map(|&(_, value)| value)
    }

    pub fn count(&self, spec: &Spec) -> Option<usize> {
        self.value(spec)?.int()?.try_into().ok()
    }

    /// The first of these options that is given, and is not zero or off.
    pub fn first_in_use(&self, specs: &[&'static Spec]) -> Option<&'static str> {
        let is_in_use = |spec: &&&Spec| self.value(spec).is_some_and(|value| value.real() != Some(0.0));
        specs.iter().find(is_in_use).map(|spec| spec.name)
    }

    /// With the threads and the kernels that are asked for.
    pub fn runner(&self, n: usize, layout: Layout) -> Option<PassRunner> {
        let mut runner = PassRunner::new(n, layout, self.count(&THREADS).unwrap_or(1)).ok()?;
        if let Some(Value::Text(word)) = self.value(&KERNELS) {
            runner.use_kernels(varmet::solver::kernels_named(word));
        }
        Some(runner)
    }

    /// With no more than this `memory`, if one is given.
    pub fn with_memory_up_to(&self, memory: usize) -> Self {
        let mut request = self.clone();
        for (_, value) in request.options.iter_mut().filter(|(name, _)| *name == MEMORY.name) {
            *value = self.count(&MEMORY).map_or(memory, |given| given.min(memory)).into();
        }
        request
    }

    fn detects(&self) -> bool {
        self.structure == Structure::None && self.value(&STRUCTURE) == Some(Value::Text("detect"))
    }

    /// Adds the room that the state of a solve of `n` variables may come to need.
    pub fn with_growth(&self, size: Size, n: usize) -> Size {
        let growth = if self.detects() { detection::largest_finding(n) } else { Size::default() };
        Size { reals: size.reals + growth.reals, wholes: size.wholes + growth.wholes }
    }

    /// Returns whether it had been asked for.
    pub fn drop_detection(&mut self) -> bool {
        let detects = self.detects();
        self.options.retain(|&(name, _)| name != STRUCTURE.name);
        detects
    }

    pub fn drop_description(&mut self, its_options: &[&Spec]) {
        (self.structure, self.thrift) = (Structure::None, Thrift::None);
        self.options.retain(|&(name, _)| its_options.iter().all(|spec| spec.name != name));
    }

    /// All the options, with the caller's `memory` unless one is given.
    fn complete(&self, memory: usize, shape: Shape) -> (Options, Shape) {
        let (mut options, shape) = (auto_options(), Shape { structure: self.structure.kind(), ..shape });
        for (name, value) in self.thrift.options(memory).chain(self.options.iter().copied()) {
            options.restore(name, value, true).expect("the options have been admitted");
        }
        auto_entry().complete(&mut options, shape);
        (options, shape)
    }

    /// The checks of varmet's own interface, and that of what no old protocol can do. The error is a sentence.
    pub fn check(&self, n: usize) -> Result<(), String> {
        if let Some(name) = self.first_in_use(&[&GENERAL_PRECONDITIONER]) {
            return Err(format!("The option {name} needs a program that answers the status PRECONDITION."));
        }
        let (options, shape) = self.complete(1, Shape { n, ..Shape::default() });
        let checked = (self.structure.check_complete(n, &options))
            .and_then(|()| check_together(&options, shape))
            .and_then(|()| (auto_entry().check)(&options, shape));
        // This user makes no calls.
        checked.map_err(|error| {
            Structure::VARIABLES.iter().fold(error.to_string(), |sentence, variable| {
                sentence.replace(&format!("after {}", variable.call), &format!("with {}", variable.name))
            })
        })
    }

    /// Warns if the starting point speaks against the description.
    pub fn compare_with(&self, x: &[f64]) {
        self.structure.doubt(x).iter().for_each(|doubt| complain(doubt));
    }

    /// `None` if there is no room. The request has been checked, and `memory` is in the option's range.
    pub fn build(&self, memory: usize, shape: Shape, x_may_be_rewritten: bool) -> Option<Solve> {
        let (entry, (options, shape)) = (auto_entry(), self.complete(memory, shape));
        let setup = Setup { structure: &self.structure, ..Setup::plain(&options, shape) };
        let policy = Policy { x_may_be_rewritten, ..varmet::solver::policy(&options, shape) };
        let build = || Driver::new((entry.method)(setup), (entry.search)(&options), policy);
        let driver = try_building(build).ok()?;
        Some(Solve::watched(driver, self.has_options().then(|| Watch::new(options, shape.n))))
    }

    pub fn store(&self, sink: &mut dyn Sink) {
        write(sink, "options", &self.options.len());
        for &(name, value) in &self.options {
            write(sink, "name", &code(name));
            let word = if let Value::Text(word) = value { word } else { "" };
            write(sink, "letters", &word.len());
            word.bytes().for_each(|letter| sink.whole(letter.into()));
            if word.is_empty() {
                sink.real(value.real().expect("what is no word is a number"));
            }
        }
        self.structure.store(&mut InRuns(sink));
    }

    /// `None` if the arrays hold no request for `n` variables.
    pub fn restore(source: &mut dyn Source, n: usize) -> Option<Self> {
        // This is done at every call, and most requests have nothing to build or check.
        let mut options = None;
        for _ in 0..read(source, "options", 0_usize).min(table::ALL.len()) {
            let options = options.get_or_insert_with(auto_options);
            let kept = read(source, "name", 0_usize);
            let spec = options.specs().find(|spec| code(spec.name) == kept)?;
            let letters = 0..read(source, "letters", 0_usize).min(LONGEST_WORD);
            let word: String = letters.map(|_| char::from(source.whole() as u8)).collect();
            let value =
                if word.is_empty() { read(source, "value", f64::NAN).into() } else { Value::Text(&word) };
            options.set(spec, value).ok()?;
        }
        let structure = Structure::restore(&mut InRuns(source), n).ok()?;
        let request = Self { structure, ..options.as_ref().map(Self::new).unwrap_or_default() };
        (request == Self::default() || request.check(n).is_ok()).then_some(request)
    }

    /// What was understood of it for `n` variables, in sentences that each follow a blank.
    pub fn echo(&self, n: usize, out: &mut fmt::Formatter) -> fmt::Result {
        if self.structure != Structure::None {
            write!(out, " Description: {}", self.structure.summary(n))?;
            match self.structure.left_over(n) {
                0 => write!(out, "."),
                left_over => write!(out, "; variables left over: {left_over}."),
            }?;
        }
        if self.has_options() {
            let options: Vec<_> =
                self.options.iter().map(|(name, value)| format!("{name}={value}")).collect();
            write!(out, " Options: {}.", options.join(" "))?;
        }
        Ok(())
    }
}
