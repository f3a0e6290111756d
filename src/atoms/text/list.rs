//! A list of atoms that can be read in several ways, and the choice between them by the number of variables.

use super::formula::{self, DUMMY, Formula, UNKNOWN};
use crate::Atoms;
use crate::error::{Result, refuse};
use crate::typed::excerpt;
use std::collections::HashMap;

/// Of the words that have several readings. Those beyond it keep their first.
const MOST_COMBINATIONS: usize = 1024;

/// So many variables after the atoms are a cell, and no sign of a misreading.
const CELL_VARIABLES: usize = 9;

/// For each different word its readings, and which word stands at each place.
#[derive(Default)]
struct Spelling {
    readings: Vec<Vec<Formula>>,
    uses: Vec<usize>,
    places: Vec<usize>,
}

/// A spelling, a number whose digits choose among the readings of its words, and whether dummies have variables.
#[derive(Clone, Copy)]
struct Reading<'a>(&'a Spelling, usize, bool);

pub struct List {
    text: String,
    /// The plainest first.
    spellings: Vec<Spelling>,
    /// Whether the first reading takes a formula for an element in the wrong case, against other signs.
    is_suspect: bool,
}

impl Spelling {
    /// The error is a word that has no reading.
    fn new<W: AsRef<str>>(
        words: &[W],
        read: impl Fn(&str) -> Vec<Formula>,
    ) -> std::result::Result<Self, &str> {
        let (mut spelling, mut known) = (Self::default(), HashMap::new());
        for word in words.iter().map(W::as_ref) {
            let index = *known.entry(word).or_insert_with(|| {
                spelling.readings.push(read(word));
                spelling.uses.push(0);
                spelling.uses.len() - 1
            });
            if spelling.readings[index].is_empty() {
                return Err(word);
            }
            spelling.uses[index] += 1;
            spelling.places.push(index);
        }
        Ok(spelling)
    }

    fn of_labels<'a>(words: &'a [&str]) -> std::result::Result<Self, &'a str> {
        Self::new(words, |word| formula::labelled(word).map(Formula::Atom).into_iter().collect())
    }

    fn all(&self) -> impl Iterator<Item = Reading<'_>> {
        let combinations = self.readings.iter().fold(1, |all, own| (all * own.len()).min(MOST_COMBINATIONS));
        (0..combinations).flat_map(move |choice| [false, true].map(|dummies| Reading(self, choice, dummies)))
    }
}

impl<'a> Reading<'a> {
    fn formulas(self) -> impl Iterator<Item = &'a Formula> {
        let Self(spelling, mut digits, _) = self;
        spelling.readings.iter().map(move |own| {
            let chosen = &own[digits % own.len()];
            digits /= own.len();
            chosen
        })
    }

    fn count(self) -> usize {
        let counts =
            self.formulas().zip(&self.0.uses).map(|(it, &uses)| it.count(self.2).saturating_mul(uses));
        counts.fold(0, usize::saturating_add)
    }

    /// One atom of no known element makes them all so, since sizes then come from the distances.
    fn atoms(self, n: usize) -> Result<Atoms> {
        Atoms::check_count(self.count(), n)?;
        crate::heap::require_room(2 * size_of::<i32>() * self.count())?;
        let (formulas, mut numbers) = (self.formulas().collect::<Vec<_>>(), Vec::with_capacity(self.count()));
        self.0.places.iter().for_each(|&word| formulas[word].write(self.2, &mut numbers));
        let is_known = !numbers.iter().any(|number| [UNKNOWN, DUMMY].contains(number));
        Ok(if is_known { Atoms::new(&numbers) } else { Atoms::unknown(numbers.len()) })
    }
}

impl List {
    /// One atom for each label. The error is a label that names no element.
    pub fn of_labels<'a>(labels: &'a [&str]) -> std::result::Result<Self, &'a str> {
        Ok(Self { text: String::new(), spellings: vec![Spelling::of_labels(labels)?], is_suspect: false })
    }

    /// The error is a word that has no reading.
    pub fn of_words<'a>(words: &'a [&str]) -> std::result::Result<Self, &'a str> {
        let is_label = |word: &&str| {
            let tail = word.trim_start_matches(|c: char| c.is_ascii_alphabetic());
            tail.starts_with('_') || !tail.contains(|c: char| c.is_ascii_alphabetic() || "*([".contains(c))
        };
        let labels =
            Spelling::of_labels(words).ok().filter(|_| words.len() > 1 && words.iter().all(is_label));
        let mut spellings = match (Spelling::new(words, formula::readings), labels) {
            (Err(word), None) => return Err(word),
            (plain, labels) => plain.ok().into_iter().chain(labels).collect::<Vec<_>>(),
        };
        spellings
            .extend(with_counts(words).and_then(|joined| Spelling::new(&joined, formula::readings).ok()));
        let is_cased = words.iter().any(|word| formula::is_cased(word));
        let is_suspect =
            words.iter().filter_map(|word| formula::miscased(word)).any(|is_rare| is_rare || is_cased);
        Ok(Self { text: excerpt(&words.join(" ")), spellings, is_suspect })
    }

    /// Takes the reading that covers all `n` variables; or else the plainest, if it is trusted and covers most; or else
    /// the one that leaves no more than a cell.
    pub fn choose(&self, n: usize) -> Result<Atoms> {
        let all = || self.spellings.iter().flat_map(Spelling::all);
        let leaves = |reading: Reading, most: usize| {
            reading
                .count()
                .checked_mul(3)
                .and_then(|used| n.checked_sub(used))
                .is_some_and(|left| left <= most)
        };
        let first = Reading(&self.spellings[0], 0, false);
        for (most, for_first) in [(0, 0), (CELL_VARIABLES.min(n / 2), n / 2)] {
            if leaves(first, for_first) && (most == 0 || !self.is_suspect) {
                break;
            }
            let mut fitting = all().filter(|&reading| leaves(reading, most)).map(|reading| reading.atoms(n));
            let Some(one) = fitting.next().transpose()? else { continue };
            let Some(other) = fitting.find(|other| other.as_ref() != Ok(&one)).transpose()? else {
                return Ok(one);
            };
            let [one, other] = [one, other].map(|atoms| super::summary(&atoms));
            return refuse!(
                BadArgument,
                "'{}' is ambiguous for n = {n}: it may be {one}; or {other}. Write each symbol apart, in its \
                 proper case and with its count, as in 'C O2' or 'Co2'.",
                self.text
            );
        }
        first.atoms(n)
    }
}

/// The words with numbers taken for counts, as in `Si 8 O 16`, in `Si O 8 16`, or alone; if any can be.
fn with_counts(words: &[&str]) -> Option<Vec<String>> {
    let is_count = |word: &&str| formula::positive(word).is_some();
    if let [count] = words {
        return is_count(count).then(|| vec![format!("unknown{count}")]);
    }
    let (names, counts) = words.split_at(words.len() / 2);
    if names.len() == counts.len() && counts.iter().all(is_count) && !names.iter().any(is_count) {
        return Some(names.iter().zip(counts).map(|(name, count)| format!("{count}*{name}")).collect());
    }
    let joined = words.chunk_by(|_, next| is_count(next)).map(|group| match group {
        [name] if !is_count(name) => Some((*name).into()),
        [name, count] if !is_count(name) => Some(format!("{count}*{name}")),
        _ => None,
    });
    joined.collect::<Option<Vec<_>>>().filter(|joined| joined.len() < words.len())
}
