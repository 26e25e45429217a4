//! The keys of a `[[session]]` that belong to B3.

use serde::Deserialize;

use crate::Secret;
use crate::acceptor::{Acceptor, Configured, ProtocolSettings};
use crate::fix::{Gateway, Venue, usual_resend_limit};
use crate::setting::{BadSetting, ReadError, Table};

/// Who the member is, and what it is held to.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// What the member sends in tag 49.
    pub sender_comp_id: String,
    /// What the member sends in tag 56.
    pub target_comp_id: String,
    /// The password at the start. A file gives it as `key_file`.
    #[serde(skip)]
    pub password: Secret,
    /// How long a bad password locks the session.
    #[serde(default = "exchange_lock_ms")]
    pub lock_ms: u32,
    /// Makes this the drop copy of the B3 order entry session with this name.
    pub drop_copy_of: Option<String>,
    /// The most numbers that one ResendRequest is served. A gap fill conceals the rest.
    #[serde(default = "usual_resend_limit")]
    pub resend_limit: u32,
}

fn exchange_lock_ms() -> u32 {
    180_000
}

impl Settings {
    /// An order entry session with B3's own limits. The CompIDs are as the member sends them.
    pub fn new(sender: &str, target: &str, password: &str) -> Self {
        Self {
            sender_comp_id: sender.to_owned(),
            target_comp_id: target.to_owned(),
            password: password.into(),
            lock_ms: exchange_lock_ms(),
            drop_copy_of: None,
            resend_limit: usual_resend_limit(),
        }
    }
}

impl ProtocolSettings for Settings {
    fn read(mut table: Table) -> Result<Self, ReadError> {
        Ok(Self { password: table.secret("key_file", str::parse)?, ..table.rest()? })
    }

    fn validate(&self) -> Result<(), BadSetting> {
        self.settings().validate()
    }

    fn drop_copy_of(&self) -> Option<&str> {
        self.drop_copy_of.as_deref()
    }

    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static> {
        sessions.iter().map(|session| Gateway::new(session, sessions)).collect()
    }
}
