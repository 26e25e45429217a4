//! The keys of a `[[session]]` that belong to TWIME.

use serde::Deserialize;

use super::Gateway;
use crate::acceptor::{Acceptor, Configured, ProtocolSettings};
use crate::setting::{BadSetting, ReadError, Table, fits, require, require_text};
use crate::{Secret, Throttle};

pub(super) const MAX_KEEP_ALIVE_MS: u16 = 15_000;

/// Who the member is, and what it is held to.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The login: up to 12 characters.
    pub username: String,
    /// The password at the start: up to 8 characters. A file gives it as `key_file`.
    #[serde(skip)]
    pub password: Secret,
    /// The accounts that orders may name. If empty, any that is not blank.
    #[serde(default)]
    pub accounts: Vec<String>,
    /// The number of each day's first message.
    #[serde(default)]
    pub first_seq_no: u32,
    /// The most messages that one RetransmitRequest may ask for.
    #[serde(default = "usual_replay_limit")]
    pub replay_limit: u32,
    /// The shortest keep-alive interval that a member may ask for.
    #[serde(default = "exchange_min_keep_alive_ms")]
    pub min_keep_alive_ms: u16,
    /// Whether a new order and a replace end in the ComplianceID byte.
    #[serde(default)]
    pub compliance_id: bool,
    /// The schema version in every header, in both directions.
    #[serde(default)]
    pub version: u16,
    /// Connections that come closer together than this are a violation.
    #[serde(default)]
    pub reconnect_gap_ms: u32,
    /// The limit on new orders, cancels, replaces and mass cancels together.
    pub order_throttle: Option<Throttle>,
}

fn usual_replay_limit() -> u32 {
    10
}

fn exchange_min_keep_alive_ms() -> u16 {
    1000
}

impl Settings {
    /// A member with any account, on version 0 of the schema, with no throttle.
    pub fn new(username: &str, password: &str) -> Self {
        Self {
            username: username.to_owned(),
            password: password.into(),
            replay_limit: usual_replay_limit(),
            min_keep_alive_ms: exchange_min_keep_alive_ms(),
            ..Self::default()
        }
    }
}

impl ProtocolSettings for Settings {
    fn read(mut table: Table) -> Result<Self, ReadError> {
        Ok(Self { password: table.secret("key_file", str::parse)?, ..table.rest()? })
    }

    fn validate(&self) -> Result<(), BadSetting> {
        require_text("username", &self.username, 12)?;
        let printable = fits(self.password.text(), 8);
        require(printable, "key_file", "must hold 1 to 8 printable characters")?;
        let sound = self.accounts.iter().all(|account| fits(account, 12));
        require(sound, "accounts", "each take 1 to 12 printable characters")?;
        require(self.replay_limit > 0, "replay_limit", "must be above zero")?;
        let possible = (1..=MAX_KEEP_ALIVE_MS).contains(&self.min_keep_alive_ms);
        require(possible, "min_keep_alive_ms", "must be from 1 to 15000")?;
        Throttle::validate(self.order_throttle, "order_throttle")
    }

    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static> {
        sessions.iter().map(|session| Gateway::new(session.settings.clone())).collect()
    }
}
