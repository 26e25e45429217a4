//! What is wrong with a value, and where in the file it stands.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::Spanned;

/// An offset in the text, and what is wrong there.
pub struct Wrong(pub usize, pub String);

pub fn wrong<T>(value: &Spanned<T>, cause: impl Display) -> Wrong {
    Wrong(value.span().start, cause.to_string())
}

pub fn require<T>(holds: bool, value: &Spanned<T>, cause: impl Display) -> Result<(), Wrong> {
    if holds { Ok(()) } else { Err(wrong(value, cause)) }
}

pub fn within<T: Copy + PartialOrd + Display>(
    key: &str,
    value: T,
    range: &RangeInclusive<T>,
) -> Result<T, String> {
    let (low, high) = (range.start(), range.end());
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(format!("{key} is {value}, and must be from {low} to {high}"))
    }
}

pub fn bounded<T>(
    key: &str,
    value: Option<&Spanned<T>>,
    default: T,
    range: RangeInclusive<T>,
) -> Result<T, Wrong>
where
    T: Copy + PartialOrd + Display,
{
    value.map_or(Ok(default), |value| {
        within(key, *value.get_ref(), &range).map_err(|cause| wrong(value, cause))
    })
}
