//! Numbers as Fortran's edit descriptors write them.

use std::fmt::Display;

/// Right-justified, or asterisks if it is too wide.
pub fn field(text: impl Display, width: usize) -> String {
    let text = format!("{text:>width$}");
    if text.len() > width { "*".repeat(width) } else { text }
}

fn non_finite(value: f64, width: usize) -> Option<String> {
    let name = if value.is_nan() { "NaN" } else { ["Infinity", "-Infinity"][usize::from(value < 0.0)] };
    (!value.is_finite()).then(|| field(name, width))
}

/// The sign, `count` rounded digits, and the power of ten of the first of them.
fn decimal(value: f64, count: usize) -> (&'static str, String, i32) {
    let text = format!("{:.*e}", count - 1, value.abs());
    let (digits, power) = text.split_once('e').expect("the value is finite");
    let sign = if value.is_sign_negative() { "-" } else { "" };
    (sign, digits.replace('.', ""), power.parse().expect("the power is a number"))
}

/// A third digit takes the place of the letter.
fn exponent(letter: char, power: i32) -> String {
    if power.abs() < 100 { format!("{letter}{power:+03}") } else { format!("{power:+04}") }
}

/// `1P,Dw.d`, as 1.234D+05.
pub fn scientific(value: f64, width: usize, decimals: usize) -> String {
    non_finite(value, width).unwrap_or_else(|| {
        let (sign, digits, power) = decimal(value, decimals + 1);
        field(format!("{sign}{}.{}{}", &digits[..1], &digits[1..], exponent('D', power)), width)
    })
}

/// `Ew.d`, as 0.123E+06.
pub fn exponential(value: f64, width: usize, decimals: usize) -> String {
    non_finite(value, width).unwrap_or_else(|| {
        let (sign, digits, power) = decimal(value, decimals);
        field(format!("{sign}0.{digits}{}", exponent('E', power + i32::from(value != 0.0))), width)
    })
}

/// `count` significant digits without an exponent, if the value is of a size for that.
fn plain(value: f64, count: usize) -> Option<String> {
    let power = value.is_finite().then(|| decimal(value, count).2)?;
    let decimals = usize::try_from(count as i32 - 1 - power).ok().filter(|&decimals| decimals <= count)?;
    Some(format!("{value:.decimals$}{}", if decimals == 0 { "." } else { "" }))
}

/// `Gw.d`.
pub fn general(value: f64, width: usize, count: usize) -> String {
    plain(value, count)
        .map_or_else(|| exponential(value, width, count), |text| field(text, width - 4) + "    ")
}

/// A double in gfortran's list-directed output.
pub fn listed(value: f64) -> String {
    non_finite(value, 26).or_else(|| Some(field(plain(value, 17)?, 21) + "     ")).unwrap_or_else(|| {
        let (sign, digits, power) = decimal(value, 17);
        field(format!("{sign}{}.{}E{power:+04}", &digits[..1], &digits[1..]), 26)
    })
}

/// Lines of `across` values. The first starts with `title`, and the others with as many blanks.
pub fn rows(title: &str, values: &[f64], across: usize, edit: impl Fn(f64) -> String) -> String {
    let lines: Vec<String> =
        values.chunks(across).map(|row| row.iter().map(|&v| edit(v)).collect()).collect();
    format!("{title}{}\n", lines.join(&format!("\n{}", " ".repeat(title.len()))))
}
