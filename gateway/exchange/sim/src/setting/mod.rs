//! Reading and checking single settings, for the instruments and for each protocol.

mod secret;
mod table;

pub use self::secret::Secret;
pub(crate) use self::table::{ReadError, Table, read_text};

pub(crate) const TAKEN: &str = "is the same as an earlier one's";

/// The key of a setting that cannot work, and what is wrong with it.
pub(crate) struct BadSetting {
    pub key: &'static str,
    pub cause: String,
}

pub(crate) fn require(holds: bool, key: &'static str, cause: &str) -> Result<(), BadSetting> {
    holds.then_some(()).ok_or_else(|| BadSetting { key, cause: cause.to_owned() })
}

pub(crate) fn require_text(key: &'static str, text: &str, most: usize) -> Result<(), BadSetting> {
    require(fits(text, most), key, &format!("takes 1 to {most} printable characters"))
}

/// Whether a text is 1 to `most` printable characters.
pub(crate) fn fits(text: &str, most: usize) -> bool {
    text.bytes().all(|byte| byte.is_ascii_graphic()) && (1..=most).contains(&text.len())
}
