//! Reads `sim.toml`.

use std::path::{Path, PathBuf};

use toml::de::DeTable;

use super::{Config, Invalid, SessionConfig};
use crate::Protocol;
use crate::setting::{ReadError, Table, read_text};

/// Why a configuration file cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", .path.display(), .line.map_or(String::new(), |line| format!(":{line}")))]
pub struct ConfigError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

impl Config {
    /// Reads and validates a file. Paths in it are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let error = |line, cause| ConfigError { path: path.to_owned(), line, cause };
        let text = read_text(path).map_err(|cause| error(None, cause.to_string()))?;
        parse(&text, path.parent().unwrap_or(Path::new(""))).map_err(|ReadError(offset, cause)| {
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            error(Some(line), cause)
        })
    }
}

fn parse(text: &str, directory: &Path) -> Result<Config, ReadError> {
    let document = DeTable::parse(text)?;
    let mut table = Table::new(document.clone(), directory);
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
    table.finish()?;
    config.validate().map_err(|invalid| locate(document.get_ref(), &invalid))?;
    Ok(config)
}

fn session(mut table: Table) -> Result<SessionConfig, ReadError> {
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

fn locate(document: &DeTable, invalid: &Invalid) -> ReadError {
    let section = document.get(invalid.section).and_then(|all| all.get_ref().get(invalid.index));
    let value = section.and_then(|section| section.get_ref().get(invalid.key)).or(section);
    ReadError(value.map_or(0, |value| value.span().start), invalid.to_string())
}
