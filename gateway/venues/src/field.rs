//! Text that must fit a fixed field.

use std::fmt;

use serde::Deserialize;

/// Printable ASCII that fits a field of `N` bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Field<const N: usize> {
    pub(crate) padded: [u8; N],
    length: usize,
}

/// Nothing but padding.
impl<const N: usize> Default for Field<N> {
    fn default() -> Self {
        Self { padded: [0; N], length: 0 }
    }
}

impl<const N: usize> Field<N> {
    /// What a venue put in a field, less its padding of spaces or NULs.
    #[inline]
    pub(crate) fn trimmed(mut padded: [u8; N]) -> Self {
        let length = padded.iter().rposition(|&b| b != 0 && b != b' ').map_or(0, |last| last + 1);
        padded[length..].fill(0);
        Self { padded, length }
    }

    /// The same of a field of any length, as much as fits.
    #[inline]
    pub(crate) fn of(text: &[u8]) -> Self {
        let mut padded = [0; N];
        padded.iter_mut().zip(text).for_each(|(byte, &theirs)| *byte = theirs);
        Self::trimmed(padded)
    }

    /// Its first `M` bytes, which the configuration has made sure hold all of it.
    #[inline]
    pub(crate) fn narrow<const M: usize>(&self) -> [u8; M] {
        *self.padded.first_chunk().expect("M is no more than N")
    }

    /// Its text, without padding.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.padded[..self.length]
    }
}

impl<const N: usize> TryFrom<String> for Field<N> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl<const N: usize> std::str::FromStr for Field<N> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !(1..=N).contains(&text.len()) || !text.bytes().all(|b| (b' '..=b'~').contains(&b)) {
            return Err(format!("this field takes 1 to {N} printable ASCII characters"));
        }
        let mut padded = [0; N];
        padded[..text.len()].copy_from_slice(text.as_bytes());
        Ok(Self { padded, length: text.len() })
    }
}

impl<const N: usize> fmt::Display for Field<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        postern_api::Escaped(self.bytes()).fmt(f)
    }
}
