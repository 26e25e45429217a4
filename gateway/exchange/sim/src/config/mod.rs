//! The simulator's settings, which `sim.toml` holds and tests build in code.

mod file;

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::net::SocketAddrV4;
use std::path::PathBuf;

use serde::Deserialize;

pub use self::file::ConfigError;
use crate::setting::{BadSetting, TAKEN, require};
use crate::{InstrumentConfig, Protocol};

/// A simulated exchange.
#[derive(Debug, Clone, Default)]
pub struct Config {
    /// Where [`run`](crate::run) puts its control socket, if it has one.
    pub control: Option<PathBuf>,
    /// The core that [`run`](crate::run) pins itself to.
    pub core: Option<usize>,
    /// What [`run`](crate::run) does when there is no work.
    pub idle: Idle,
    /// The network that [`run`](crate::run) opens.
    pub transport: postern_hw::net::Config,
    /// The members' sessions.
    pub sessions: Vec<SessionConfig>,
    /// What they can trade.
    pub instruments: Vec<InstrumentConfig>,
}

/// What a loop does when it finds no work.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Idle {
    /// Yields, then sleeps briefly.
    #[default]
    Backoff,
    /// Keeps the core.
    Spin,
}

/// One member's session.
#[derive(Debug, Clone)]
pub struct SessionConfig {
    /// Its name in commands and replies.
    pub name: String,
    /// The protocol, with its own settings.
    pub protocol: Protocol,
    /// The primary endpoint, then perhaps a backup. Port 0 takes a free one.
    pub listen: Vec<SocketAddrV4>,
    /// Whether a logon that ends badly cancels the session's day orders.
    pub cancel_on_disconnect: bool,
    /// Whether it does so even when the exchange's own gateway failed.
    pub cancel_on_failover: bool,
    /// How long each message to the member is held back.
    pub latency_us: u64,
    /// Whether to keep every message in both directions.
    pub transcript: bool,
}

impl SessionConfig {
    /// A session with every option off.
    pub fn new(name: &str, protocol: Protocol, listen: Vec<SocketAddrV4>) -> Self {
        Self {
            name: name.to_owned(),
            protocol,
            listen,
            cancel_on_disconnect: false,
            cancel_on_failover: false,
            latency_us: 0,
            transcript: false,
        }
    }
}

/// A setting that cannot work.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{section} {}: `{key}` {cause}", .index + 1)]
pub struct Invalid {
    section: &'static str,
    index: usize,
    key: &'static str,
    cause: String,
}

impl Config {
    /// Checks what the types cannot. [`load`](Self::load) and the server both do so.
    pub fn validate(&self) -> Result<(), Invalid> {
        let at = |section, index| {
            move |BadSetting { key, cause }| Invalid { section, index, key, cause }
        };
        for index in 0..self.sessions.len() {
            self.validate_session(index).map_err(at("session", index))?;
        }
        for index in 0..self.instruments.len() {
            InstrumentConfig::validate(&self.instruments, index)
                .map_err(at("instrument", index))?;
        }
        Ok(())
    }

    fn validate_session(&self, index: usize) -> Result<(), BadSetting> {
        let (earlier, session) = (&self.sessions[..index], &self.sessions[index]);
        require(earlier.iter().all(|other| other.name != session.name), "name", TAKEN)?;
        let count = session.listen.len();
        require(count == 1 || count == 2, "listen", "takes a primary and at most one backup")?;
        let mut seen = BTreeSet::new();
        let mut addresses = self.sessions[..=index].iter().flat_map(|session| &session.listen);
        let distinct = addresses.all(|address| address.port() == 0 || seen.insert(address));
        require(distinct, "listen", "repeats an address")?;
        if let Some(name) = session.protocol.drop_copy_of() {
            let is_source = |other: &SessionConfig| {
                other.name == name
                    && discriminant(&other.protocol) == discriminant(&session.protocol)
                    && other.protocol.drop_copy_of().is_none()
            };
            let cause = "must name an order entry session of the same protocol";
            require(self.sessions.iter().any(is_source), "drop_copy_of", cause)?;
        }
        session.protocol.validate()
    }
}
