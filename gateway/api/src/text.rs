//! Text that lives inline, so that it can be copied without allocating.

use std::fmt::{self, Write};
use std::str::FromStr;

use arrayvec::ArrayVec;

/// Shows bytes from outside as one line of text: whatever could move a cursor or forge a log line
/// is written as an escape.
#[derive(Clone, Copy)]
pub struct Escaped<'a>(pub &'a [u8]);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for c in chunk.valid().chars() {
                match c {
                    '"' | '\'' | '\\' => f.write_char(c)?,
                    _ => write!(f, "{}", c.escape_debug())?,
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

/// Why a text is not a [`Name`] or an [`Account`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0:?} is not a name: use 1 to {1} printable ASCII characters, with no space at either end"
)]
pub struct NameError(String, usize);

/// Declares a name of up to so many characters.
macro_rules! name {
    ($(#[$doc:meta])* $name:ident, $length:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name([u8; $length]);

        impl $name {
            /// The name in a NUL-padded field. It is not checked: a bad name matches nothing.
            #[inline]
            pub const fn from_field(field: [u8; $length]) -> Self {
                Self(field)
            }

            /// The name as a NUL-padded field.
            #[inline]
            pub const fn field(&self) -> &[u8; $length] {
                &self.0
            }

            /// The name without its padding.
            #[inline]
            pub fn bytes(&self) -> &[u8] {
                &self.0[..self.0.iter().rposition(|&b| b != 0).map_or(0, |last| last + 1)]
            }

            /// Whether it is the default, which names nothing.
            #[inline]
            pub fn is_empty(&self) -> bool {
                self.0 == [0; $length]
            }
        }

        impl FromStr for $name {
            type Err = NameError;

            fn from_str(text: &str) -> Result<Self, NameError> {
                padded(text).map(Self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}

name! {
    /// The name of an instrument, a client or a session: 1 to 24 printable ASCII characters.
    Name, 24
}

name! {
    /// An account, as the venue knows it: 1 to 12 printable ASCII characters.
    Account, 12
}

name! {
    /// The id of the person or team responsible for a request: 1 to 20 printable ASCII characters.
    OperatorId, 20
}

name! {
    /// Where an operator is, such as `GB` or `US,IL`: 1 to 5 printable ASCII characters.
    Location, 5
}

fn padded<const N: usize>(text: &str) -> Result<[u8; N], NameError> {
    let mut field = [0; N];
    let printable = text.bytes().all(|b| (b' '..=b'~').contains(&b));
    if !printable || text.trim() != text || !(1..=N).contains(&text.len()) {
        return Err(NameError(text.to_owned(), N));
    }
    field[..text.len()].copy_from_slice(text.as_bytes());
    Ok(field)
}

/// A venue's own words, cut to 128 bytes. The journal keeps the whole message.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Text(ArrayVec<u8, 128>);

impl Text {
    /// Keeps as much of `bytes` as fits.
    #[inline]
    pub fn new(bytes: &[u8]) -> Self {
        let mut text = ArrayVec::new();
        text.extend(bytes.iter().copied().take(text.capacity()));
        Self(text)
    }

    /// The bytes as the venue sent them. `Display` escapes them.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

macro_rules! shown_escaped {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Escaped(self.bytes()).fmt(f)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "\"{self}\"")
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}

shown_escaped!(Name, Account, OperatorId, Location, Text);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_outside_cannot_leave_its_line() {
        let text = Text::new(b"no\n\x1b[2J \xff \"caf\xc3\xa9\" \xe2\x80\xae");
        assert_eq!(text.to_string(), r#"no\n\u{1b}[2J \xff "café" \u{202e}"#);
    }

    #[test]
    fn a_name_fits_its_field_or_is_refused() {
        let longest = "ESZ6 C4500 0123456789012";
        assert_eq!(longest.parse::<Name>().unwrap().to_string(), longest);
        for bad in ["", " ES", "é", "a\0b", "ESZ6 C4500 01234567890123"] {
            assert!(bad.parse::<Name>().is_err(), "{bad:?}");
        }
    }
}
