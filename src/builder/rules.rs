//! Rules for single numbers. One that is broken gives the words that follow a key's name.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::support::limits;

/// An error whose `predicate` follows the name of a key, such as `source[2].width`, without its indices.
pub(crate) fn refusal(key: &str, predicate: impl Display) -> Error {
    let name: String = key.split('[').map(|part| part.split_once(']').map_or(part, |(_, rest)| rest)).collect();
    Error::under(key, format!("`{name}` {predicate}"))
}

pub(crate) fn check<T>(key: &str, verdict: Result<T, String>) -> Result<T> {
    verdict.map_err(|predicate| refusal(key, predicate))
}

/// Applies a rule to every entry of a list.
pub(crate) fn each<T: Copy, U>(key: &str, values: &[T], rule: impl Fn(T) -> Result<U, String>) -> Result<()> {
    let broken = values.iter().enumerate().find_map(|(at, &value)| Some((at, rule(value).err()?)));
    let entry = |at: usize| if values.len() > 1 { format!("{key}[{at}]") } else { key.into() };
    broken.map_or(Ok(()), |(at, predicate)| Err(refusal(&entry(at), predicate)))
}

/// Applies a rule to a value that may be absent.
pub(crate) fn optional<T, U>(
    key: &str,
    value: Option<T>,
    rule: impl FnOnce(T) -> Result<U, String>,
) -> Result<Option<U>> {
    value.map(|value| check(key, rule(value))).transpose()
}

pub(crate) fn needed<'a, T>(key: &str, value: &'a Option<T>) -> Result<&'a T> {
    value.as_ref().ok_or_else(|| refusal(key, "is missing"))
}

pub(crate) fn finite(x: f64) -> Result<f64, String> {
    match x {
        _ if !x.is_finite() => Err(format!("must be a finite number, not {x}")),
        _ if x.abs() > *limits::POSITIVE.end() => {
            Err(format!("is {x:e}, beyond the limit of {:e}", limits::POSITIVE.end()))
        }
        _ => Ok(x),
    }
}

pub(crate) fn positive(x: f64) -> Result<f64, String> {
    match finite(x)? {
        _ if x <= 0.0 => Err(format!("must be positive, not {x}")),
        _ if x < *limits::POSITIVE.start() => {
            Err(format!("is {x:e}, below the limit of {:e}", limits::POSITIVE.start()))
        }
        _ => Ok(x),
    }
}

pub(crate) fn not_negative(x: f64) -> Result<f64, String> {
    if finite(x)? < 0.0 { Err(format!("must be zero or more, not {x}")) } else { Ok(x) }
}

pub(crate) fn within(count: usize, range: RangeInclusive<usize>) -> Result<usize, String> {
    match count {
        _ if count < *range.start() => Err(format!("must be at least {}, not {count}", range.start())),
        _ if count > *range.end() => Err(format!("is {count}, above the limit of {}", range.end())),
        _ => Ok(count),
    }
}

/// The order of the differences.
pub(crate) fn order(order: usize) -> Result<usize, String> {
    if [2, 4, 6].contains(&order) { Ok(order) } else { Err(format!("must be 2, 4 or 6, not {order}")) }
}

pub(crate) fn interval([low, high]: [f64; 2]) -> Result<[f64; 2], String> {
    if finite(low)? < finite(high)? { Ok([low, high]) } else { Err("must be [low, high], in increasing order".into()) }
}

/// A list that must have exactly so many entries.
pub(crate) fn of_length<T>(values: &[T], length: usize) -> Result<&[T], String> {
    if values.len() == length { Ok(values) } else { Err(format!("must have {length} entries, not {}", values.len())) }
}

pub(crate) fn at_most<T>(values: &[T], limit: usize) -> Result<&[T], String> {
    limits::check_count(values.len() as f64, limit, "entries").map(|_| values)
}
