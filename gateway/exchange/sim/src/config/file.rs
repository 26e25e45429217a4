//! Reads `sim.toml`, keeping each value's place so that errors can name its line.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::{Config, Invalid, SessionConfig};
use crate::Protocol;

/// Why a configuration file cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", .path.display(), .line.map_or(String::new(), |line| format!(":{line}")))]
pub struct ConfigError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

/// A cause, and the offset in the file that it is about.
pub(crate) struct Misread(usize, String);

impl From<toml::de::Error> for Misread {
    fn from(error: toml::de::Error) -> Self {
        Self(error.span().map_or(0, |span| span.start), error.message().to_owned())
    }
}

impl Config {
    /// Reads and validates a file. Paths in it are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let error = |line, cause| ConfigError { path: path.to_owned(), line, cause };
        let text = read_text(path).map_err(|cause| error(None, cause.to_string()))?;
        parse(&text, path.parent().unwrap_or(Path::new(""))).map_err(|Misread(offset, cause)| {
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            error(Some(line), cause)
        })
    }
}

fn read_text(path: &Path) -> std::io::Result<String> {
    postern_api::saved_text(&std::fs::read(path)?).map_err(std::io::Error::other)
}

fn parse(text: &str, directory: &Path) -> Result<Config, Misread> {
    let document = DeTable::parse(text)?;
    let mut table = Table { entries: document.clone(), directory };
    let config = Config {
        control: table.optional::<PathBuf>("control")?.map(|path| directory.join(path)),
        core: table.optional("core")?,
        idle: table.optional("idle")?.unwrap_or_default(),
        transport: table
            .optional::<postern_hw::net::Config>("transport")?
            .unwrap_or_default()
            .within(directory),
        sessions: table.tables("session")?.into_iter().map(session).collect::<Result<_, _>>()?,
        instruments: table.optional("instrument")?.unwrap_or_default(),
    };
    if let Some(key) = table.entries.get_ref().keys().next() {
        return Err(Misread(key.span().start, format!("unknown field `{key}`")));
    }
    config.validate().map_err(|invalid| locate(document.get_ref(), &invalid))?;
    Ok(config)
}

fn session(mut table: Table) -> Result<SessionConfig, Misread> {
    Ok(SessionConfig {
        name: table.required("name")?,
        listen: table.required("listen")?,
        cancel_on_disconnect: table.optional("cancel_on_disconnect")?.unwrap_or_default(),
        cancel_on_failover: table.optional("cancel_on_failover")?.unwrap_or_default(),
        latency_us: table.optional("latency_us")?.unwrap_or_default(),
        transcript: table.optional("transcript")?.unwrap_or_default(),
        protocol: Protocol::read(table.required("protocol")?, table)?,
    })
}

fn locate(document: &DeTable, invalid: &Invalid) -> Misread {
    let section = document.get(invalid.section).and_then(|all| all.get_ref().get(invalid.index));
    let value = section.and_then(|section| section.get_ref().get(invalid.key)).or(section);
    Misread(value.map_or(0, |value| value.span().start), invalid.to_string())
}

/// A table whose keys are taken out as they are read, so that what remains can be handed on.
pub(crate) struct Table<'a> {
    entries: Spanned<DeTable<'a>>,
    directory: &'a Path,
}

impl Table<'_> {
    /// Reads the file that `key` names. `parse` must not quote it in an error.
    pub fn secret<T, E: std::fmt::Display>(
        &mut self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, Misread> {
        let name: Spanned<PathBuf> = self.required(key)?;
        let path = self.directory.join(name.get_ref());
        let error =
            |cause: String| Misread(name.span().start, format!("{}: {cause}", path.display()));
        let text = read_text(&path).map_err(|cause| error(cause.to_string()))?;
        parse(text.trim()).map_err(|cause| error(cause.to_string()))
    }

    /// Reads all the keys that remain.
    pub fn rest<T: DeserializeOwned>(self) -> Result<T, Misread> {
        let value = Spanned::new(self.entries.span(), DeValue::Table(self.entries.into_inner()));
        Ok(T::deserialize(ValueDeserializer::from(value))?)
    }

    fn optional<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>, Misread> {
        let value = self.entries.get_mut().remove(key).map(ValueDeserializer::from);
        Ok(value.map(T::deserialize).transpose()?)
    }

    fn required<T: DeserializeOwned>(&mut self, key: &str) -> Result<T, Misread> {
        let start = self.entries.span().start;
        self.optional(key)?.ok_or_else(|| Misread(start, format!("missing field `{key}`")))
    }

    fn tables(&mut self, key: &str) -> Result<Vec<Self>, Misread> {
        let Some(value) = self.entries.get_mut().remove(key) else { return Ok(Vec::new()) };
        let misshapen = || Misread(value.span().start, format!("write each {key} as [[{key}]]"));
        let items = value.get_ref().as_array().ok_or_else(misshapen)?;
        let tables = items.iter().map(|item| {
            let entries = item.get_ref().as_table().ok_or_else(misshapen)?.clone();
            Ok(Self { entries: Spanned::new(item.span(), entries), directory: self.directory })
        });
        tables.collect()
    }
}
