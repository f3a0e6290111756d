//! The ways to read one word of a list of atoms: `CH3OH`, `h2o`, `(H2O)6`, `8*14`, `Fe3+`, `H12`.

use crate::atoms::elements::atomic_number;

/// An atom of no known element, and the `X` that may be one, or a dummy with no variables.
pub const UNKNOWN: i32 = -1;
pub const DUMMY: i32 = -2;

/// The heavier elements are too rare to be meant by a symbol in the wrong case, such as `NO` or `PO`.
const BISMUTH: i32 = 83;

/// These bound the work on a word that is no formula.
const MOST_READINGS: usize = 16;
const DEEPEST_BRACKETS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Atom(i32),
    Repeated(Vec<Formula>, usize),
}

impl Formula {
    pub fn times(self, count: usize) -> Self {
        Self::Repeated(vec![self], count)
    }

    pub fn count(&self, with_dummies: bool) -> usize {
        match self {
            Self::Atom(number) => usize::from(with_dummies || *number != DUMMY),
            Self::Repeated(parts, times) => {
                let once =
                    parts.iter().fold(0, |sum: usize, part| sum.saturating_add(part.count(with_dummies)));
                once.saturating_mul(*times)
            }
        }
    }

    pub fn write(&self, with_dummies: bool, numbers: &mut Vec<i32>) {
        match self {
            _ if self.count(with_dummies) == 0 => {}
            Self::Atom(number) => numbers.push(*number),
            Self::Repeated(parts, times) => {
                (0..*times).for_each(|_| parts.iter().for_each(|part| part.write(with_dummies, numbers)));
            }
        }
    }
}

/// A symbol in any case, or that of an isotope of hydrogen or of a dummy.
pub fn element(symbol: &str) -> Option<i32> {
    match symbol {
        "D" | "d" | "T" => Some(1),
        "X" | "x" => Some(DUMMY),
        _ if symbol.eq_ignore_ascii_case("unknown") => Some(UNKNOWN),
        _ => atomic_number(symbol).map(i32::from),
    }
}

/// The element of one atom that is named as in a file of coordinates: `C`, `6`, `C12`, `Fe_up` or `Na+`.
pub fn labelled(label: &str) -> Option<i32> {
    let letters = label.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    let number = || label.parse().ok().map(|number| if number == 0 { DUMMY } else { number });
    element(letters).or_else(|| number().filter(|&number| number >= 0 || label == "0"))
}

/// Whether a word such as `CO2` is an element only if its case is ignored, and is several if it is not; and whether that
/// element is rare.
pub fn miscased(word: &str) -> Option<bool> {
    let symbol = word.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_several =
        symbol.len() == 2 && symbol.bytes().all(|c| element(&char::from(c).to_string()).is_some());
    element(symbol).filter(|_| is_several && !is_cased(symbol)).map(|number| number > BISMUTH)
}

/// Whether the writer tells capitals from small letters.
pub fn is_cased(word: &str) -> bool {
    word.contains(|c: char| c.is_ascii_uppercase()) && word.contains(|c: char| c.is_ascii_lowercase())
}

/// All readings of `word`, of which the first is the plainest.
pub fn readings(word: &str) -> Vec<Formula> {
    if let Ok(number) = word.parse::<i32>() {
        return (number >= 0).then_some(Formula::Atom(number)).into_iter().collect();
    }
    let mut all = Vec::new();
    let repeated = |count: &str, part: &str| {
        let count = positive(count).filter(|_| !part.contains('*'));
        count
            .into_iter()
            .flat_map(|count| readings(part).into_iter().map(move |it| it.times(count)))
            .collect::<Vec<_>>()
    };
    let digits = leading_digits(word);
    if let Some((left, right)) = word.split_once('*') {
        // Fortran has the count first.
        all = [repeated(left, right), repeated(right, left)].concat();
    } else if digits > 0 {
        all = if digits < word.len() { repeated(&word[..digits], &word[digits..]) } else { all };
    } else {
        for neutral in without_charge(word) {
            let (symbol, count) =
                neutral.split_at(neutral.trim_end_matches(|c: char| c.is_ascii_digit()).len());
            let count = if count.is_empty() { Some(1) } else { positive(count) };
            all.extend(
                element(symbol).zip(count).map(|(number, count)| sequence_of(Formula::Atom(number), count)),
            );
            all.extend(sequences(neutral, is_cased(neutral), 0));
        }
    }
    all.dedup();
    all
}

fn sequence_of(part: Formula, count: usize) -> Formula {
    Formula::Repeated(vec![part.times(count)], 1)
}

/// The last digit of `Fe3+` is of the charge, and that of `NH4+` is not.
fn without_charge(word: &str) -> Vec<&str> {
    let Some(sign) = word.find(['^', '+', '-']) else { return vec![word] };
    let (body, charge) = word.split_at(sign);
    let shorter = body.strip_suffix(|c: char| c.is_ascii_digit()).filter(|_| matches!(charge, "+" | "-"));
    match shorter {
        _ if !charge.chars().all(|c| c.is_ascii_digit() || "^+-".contains(c)) => Vec::new(),
        Some(shorter) if element(shorter).is_some() => vec![shorter, body],
        _ => [body].into_iter().chain(shorter).collect(),
    }
}

/// The ways to divide `text` into symbols and brackets with counts. Symbols of one letter come first.
fn sequences(text: &str, is_cased: bool, depth: usize) -> Vec<Formula> {
    let (mut pending, mut found) = (vec![(text, Vec::new())], Vec::new());
    for _ in 0..MOST_READINGS * text.len() {
        let Some((rest, parts)) = pending.pop().filter(|_| found.len() < MOST_READINGS) else { break };
        if rest.is_empty() {
            found.push(Formula::Repeated(parts, 1));
            continue;
        }
        for (head, after) in heads(rest, is_cased, depth).into_iter().rev() {
            let (count, after) = after.split_at(leading_digits(after));
            let count = if count.is_empty() { Some(1) } else { positive(count) };
            pending.extend(count.map(|count| (after, [&parts[..], &[head.times(count)]].concat())));
        }
    }
    found
}

/// What `text` may begin with, and what is then left.
fn heads(text: &str, is_cased: bool, depth: usize) -> Vec<(Formula, &str)> {
    if let Some(inner) = text.strip_prefix(['(', '[']) {
        let mut open = 1;
        let closes = |c: char| {
            open += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            open == 0
        };
        let Some(end) = inner.find(closes).filter(|_| depth < DEEPEST_BRACKETS) else { return Vec::new() };
        return sequences(&inner[..end], is_cased, depth + 1)
            .into_iter()
            .map(|it| (it, &inner[end + 1..]))
            .collect();
    }
    let head = |length: usize| {
        let (symbol, rest) = text.split_at_checked(length)?;
        let number = element(symbol)?;
        let is_plausible = match is_cased {
            true => symbol.char_indices().all(|(k, c)| c.is_ascii_uppercase() == (k == 0)),
            false => length == 1 || number <= BISMUTH,
        };
        (is_plausible && number != DUMMY).then_some((Formula::Atom(number), rest))
    };
    [1, 2].into_iter().filter_map(head).collect()
}

fn leading_digits(text: &str) -> usize {
    text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len())
}

pub fn positive(count: &str) -> Option<usize> {
    count.parse().ok().filter(|&count| count > 0)
}
