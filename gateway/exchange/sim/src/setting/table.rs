//! Reads a TOML table, and keeps each value's offset so that an error can name its line.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

/// The offset in the file of something that cannot be read, and the cause.
pub(crate) struct ReadError(pub usize, pub String);

impl From<toml::de::Error> for ReadError {
    fn from(error: toml::de::Error) -> Self {
        Self(error.span().map_or(0, |span| span.start), error.message().to_owned())
    }
}

pub(crate) fn read_text(path: &Path) -> std::io::Result<String> {
    postern_api::saved_text(&std::fs::read(path)?).map_err(std::io::Error::other)
}

/// A table whose keys are taken out as they are read, so that what remains can be handed on.
pub(crate) struct Table<'a> {
    entries: Spanned<DeTable<'a>>,
    directory: &'a Path,
}

impl<'a> Table<'a> {
    pub fn new(entries: Spanned<DeTable<'a>>, directory: &'a Path) -> Self {
        Self { entries, directory }
    }

    /// Reads the file that `key` names. `parse` must not quote it in an error.
    pub fn secret<T, E: std::fmt::Display>(
        &mut self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, ReadError> {
        let name: Spanned<PathBuf> = self.required(key)?;
        let path = self.directory.join(name.get_ref());
        let error =
            |cause: String| ReadError(name.span().start, format!("{}: {cause}", path.display()));
        let text = read_text(&path).map_err(|cause| error(cause.to_string()))?;
        parse(text.trim()).map_err(|cause| error(cause.to_string()))
    }

    /// Reads all the keys that remain.
    pub fn rest<T: DeserializeOwned>(self) -> Result<T, ReadError> {
        let value = Spanned::new(self.entries.span(), DeValue::Table(self.entries.into_inner()));
        Ok(T::deserialize(ValueDeserializer::from(value))?)
    }

    /// Fails if any key has not been read.
    pub fn finish(self) -> Result<(), ReadError> {
        let unread = self.entries.get_ref().keys().next();
        unread.map_or(Ok(()), |key| {
            Err(ReadError(key.span().start, format!("unknown field `{key}`")))
        })
    }

    pub fn optional<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>, ReadError> {
        let value = self.entries.get_mut().remove(key).map(ValueDeserializer::from);
        Ok(value.map(T::deserialize).transpose()?)
    }

    pub fn required<T: DeserializeOwned>(&mut self, key: &str) -> Result<T, ReadError> {
        let start = self.entries.span().start;
        self.optional(key)?.ok_or_else(|| ReadError(start, format!("missing field `{key}`")))
    }

    pub fn tables(&mut self, key: &str) -> Result<Vec<Self>, ReadError> {
        let Some(value) = self.entries.get_mut().remove(key) else { return Ok(Vec::new()) };
        let misshapen = || ReadError(value.span().start, format!("write each {key} as [[{key}]]"));
        let items = value.get_ref().as_array().ok_or_else(misshapen)?;
        let tables = items.iter().map(|item| {
            let entries = item.get_ref().as_table().ok_or_else(misshapen)?.clone();
            Ok(Self::new(Spanned::new(item.span(), entries), self.directory))
        });
        tables.collect()
    }
}
