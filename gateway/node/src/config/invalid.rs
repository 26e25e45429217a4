//! What is wrong with a value, and where in the file it stands.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::Spanned;

/// An offset in the text, and what is wrong there.
pub struct InvalidValue(pub usize, pub String);

pub type Result<T, E = InvalidValue> = std::result::Result<T, E>;

pub fn wrong<T>(value: &Spanned<T>, cause: impl Display) -> InvalidValue {
    InvalidValue(value.span().start, cause.to_string())
}

pub fn require<T>(holds: bool, value: &Spanned<T>, cause: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(wrong(value, cause)) }
}

/// Words that suggest the one of `known` that `word` was probably meant to be, or else nothing.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    let likeness = |known| (strsim::normalized_damerau_levenshtein(&word, known), known);
    let best = known.into_iter().map(likeness).max_by(|a, b| a.0.total_cmp(&b.0));
    let close = best.filter(|&(likeness, _)| likeness >= 0.5);
    close.map_or(String::new(), |(_, known)| format!(" (did you mean `{known}`?)"))
}

impl From<toml::de::Error> for InvalidValue {
    fn from(error: toml::de::Error) -> Self {
        let (offset, message) = (error.span().map_or(0, |span| span.start), error.message());
        let unknown = message.split_once(", expected ").filter(|_| message.starts_with("unknown "));
        let Some((head, list)) = unknown else { return Self(offset, message.into()) };
        let word = head.split('`').nth(1).unwrap_or_default();
        let hint = suggestion(word, list.split('`').skip(1).step_by(2));
        Self(offset, format!("{head}{hint}, expected {list}"))
    }
}

/// An optional number in the file, with its key for error messages.
pub struct Setting<'a, T> {
    pub key: &'static str,
    pub value: Option<&'a Spanned<T>>,
}

/// The [`Setting`] in a table's field, whose name is its key.
macro_rules! setting {
    ($table:ident.$key:ident) => {
        $crate::config::invalid::Setting { key: stringify!($key), value: $table.$key.as_ref() }
    };
}
pub(super) use setting;

impl<T: Copy + PartialOrd + Display> Setting<'_, T> {
    pub fn optional(&self, range: RangeInclusive<T>) -> Result<Option<T>> {
        let Self { key, value: Some(value) } = *self else { return Ok(None) };
        let (stated, low, high) = (*value.get_ref(), range.start(), range.end());
        let cause = format_args!("{key} is {stated}, and must be from {low} to {high}");
        require(range.contains(&stated), value, cause).map(|()| Some(stated))
    }

    pub fn or(&self, default: T, range: RangeInclusive<T>) -> Result<T> {
        Ok(self.optional(range)?.unwrap_or(default))
    }
}
