//! The keys of a `[[session]]` that belong to CCG binary.

use serde::Deserialize;

use super::Gateway;
use crate::Secret;
use crate::acceptor::{Acceptor, Configured, MILLISECOND, ProtocolSettings};
use crate::setting::{BadSetting, ReadError, Table, fits, require};

/// How many heartbeat intervals a member may be silent for, unless `silence_ms` says otherwise.
const SILENT_INTERVALS: u64 = 30;

/// Who the member is, and which way the exchange goes where the sources disagree.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The only credential: up to 11 characters. A file gives it as `key_file`.
    #[serde(skip)]
    pub sle_id: Secret,
    /// The values of OnBehalfOfCompID that the SLE may route for.
    pub members: Vec<String>,
    /// The exchange sends a Heartbeat when it has been idle for this long.
    #[serde(default = "usual_heartbeat_ms")]
    pub heartbeat_ms: u32,
    /// The silence that draws a TestRequest: 30 heartbeats if absent. Twice as much ends the logon.
    pub silence_ms: Option<u32>,
    /// The type character of a Logon Reject.
    #[serde(default)]
    pub reject_type: RejectType,
    /// The message that reports the part of an IOC or FOK order that did not trade.
    #[serde(default)]
    pub ioc_remainder: IocRemainder,
    /// Whose ClOrdID the answers to a cancel carry.
    #[serde(default)]
    pub kill_names: KillNames,
}

/// The type character of a Logon Reject.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RejectType {
    /// `j`.
    #[default]
    J,
    /// `l`.
    L,
}

/// The message that reports the part of an IOC or FOK order that did not trade.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IocRemainder {
    /// Killed, `4`.
    #[default]
    Kill,
    /// Reject, `8`.
    Reject,
}

/// Whose ClOrdID the answers to a cancel carry.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum KillNames {
    /// The cancel's.
    #[default]
    Request,
    /// The order's.
    Order,
}

fn usual_heartbeat_ms() -> u32 {
    1000
}

impl Settings {
    /// An SLE that routes for these members, with every other setting at its default.
    pub fn new(sle_id: &str, members: impl IntoIterator<Item: ToString>) -> Self {
        Self {
            sle_id: sle_id.into(),
            members: members.into_iter().map(|member| member.to_string()).collect(),
            heartbeat_ms: usual_heartbeat_ms(),
            ..Self::default()
        }
    }

    pub(super) fn heartbeat(&self) -> u64 {
        u64::from(self.heartbeat_ms) * MILLISECOND
    }

    pub(super) fn silence(&self) -> u64 {
        self.silence_ms
            .map_or(SILENT_INTERVALS * self.heartbeat(), |ms| u64::from(ms) * MILLISECOND)
    }
}

impl ProtocolSettings for Settings {
    fn read(mut table: Table) -> Result<Self, ReadError> {
        Ok(Self { sle_id: table.secret("key_file", str::parse)?, ..table.rest()? })
    }

    fn validate(&self) -> Result<(), BadSetting> {
        let printable = fits(self.sle_id.text(), 11);
        require(printable, "key_file", "must hold 1 to 11 printable characters")?;
        require(!self.members.is_empty(), "members", "must name at least one")?;
        let sound = self.members.iter().all(|member| fits(member, 11));
        require(sound, "members", "each take 1 to 11 printable characters")?;
        require(self.heartbeat_ms > 0, "heartbeat_ms", "must be above zero")?;
        require(self.silence_ms != Some(0), "silence_ms", "must be above zero")
    }

    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static> {
        let ids: Vec<_> = sessions.iter().map(|session| session.settings.sle_id.clone()).collect();
        sessions.iter().map(|it| Gateway::new(it.settings.clone(), ids.clone())).collect()
    }
}
