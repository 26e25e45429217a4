//! The keys of a `[[session]]` that belong to iLink 3.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::firm::{Firm, lock};
use super::{Gateway, Key};
use crate::Throttle;
use crate::acceptor::{Acceptor, Configured, ProtocolSettings};
use crate::setting::{BadSetting, ReadError, Table, require, require_text};

/// Which of CME's gateways a session connects to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GatewayKind {
    /// A market segment gateway, which serves one segment.
    #[default]
    Msgw,
    /// A convenience gateway, which reaches every segment.
    Cgw,
    /// The service gateway, which registers party details and takes no orders.
    Service,
}

/// Who the member is, and what it is held to.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The secret that logons are signed with. A file gives it as `key_file`.
    #[serde(skip)]
    pub key: Key,
    /// The Session field of a logon: up to 3 characters.
    pub session_id: String,
    /// The Firm field of a logon: up to 5 characters.
    pub firm_id: String,
    /// The AccessKeyID field of a logon: up to 20 characters.
    pub access_key_id: String,
    /// The kind of gateway.
    #[serde(default)]
    pub gateway: GatewayKind,
    /// The segment that a market segment gateway serves. With none, it serves every instrument.
    pub market_segment: Option<u8>,
    /// The firm's party details that are registered for good. Id 0, on demand, is always allowed.
    #[serde(default)]
    pub party_details_ids: Vec<u64>,
    /// The SelfMatchPreventionIDs that are registered to the firm.
    #[serde(default)]
    pub self_match_ids: Vec<u64>,
    /// Whether the member is certified to send a cancel or a replace with a null OrderID.
    #[serde(default)]
    pub changes_without_order_id: bool,
    /// Sent as it is, as the SecretKeySecureIDExpiration of each accepted logon.
    pub key_expiry: Option<u16>,
    /// Whether an accepted logon names its own UUID as the PreviousUUID.
    #[serde(default)]
    pub previous_uuid_is_current: bool,
    /// The most messages that answer one RetransmitRequest.
    pub retransmit_batch: Option<u16>,
    /// The shortest keep-alive interval that a member may ask for.
    #[serde(default = "exchange_min_keep_alive_ms")]
    pub min_keep_alive_ms: u16,
    /// The limit on business messages other than cancels.
    pub order_throttle: Option<Throttle>,
    /// The limit on cancels and mass cancels.
    pub cancel_throttle: Option<Throttle>,
    /// The limit on session messages.
    pub session_throttle: Option<Throttle>,
}

fn exchange_min_keep_alive_ms() -> u16 {
    5000
}

impl Settings {
    /// A member with no registered party details and no throttles.
    pub fn new(key: Key, session_id: &str, firm_id: &str, access_key_id: &str) -> Self {
        Self {
            key,
            session_id: session_id.to_owned(),
            firm_id: firm_id.to_owned(),
            access_key_id: access_key_id.to_owned(),
            min_keep_alive_ms: exchange_min_keep_alive_ms(),
            ..Self::default()
        }
    }

    /// The segment that the session is confined to, if any.
    pub(super) fn only_segment(&self) -> Option<u8> {
        self.market_segment.filter(|_| self.gateway == GatewayKind::Msgw)
    }
}

impl ProtocolSettings for Settings {
    fn read(mut table: Table) -> Result<Self, ReadError> {
        Ok(Self { key: table.secret("key_file", str::parse)?, ..table.rest()? })
    }

    fn validate(&self) -> Result<(), BadSetting> {
        require_text("session_id", &self.session_id, 3)?;
        require_text("firm_id", &self.firm_id, 5)?;
        require_text("access_key_id", &self.access_key_id, 20)?;
        let on_demand = self.party_details_ids.contains(&0);
        require(!on_demand, "party_details_ids", "cannot hold 0, which means on demand")?;
        require(self.min_keep_alive_ms > 0, "min_keep_alive_ms", "must be above zero")?;
        require(self.retransmit_batch != Some(0), "retransmit_batch", "must be above zero")?;
        Throttle::validate(self.order_throttle, "order_throttle")?;
        Throttle::validate(self.cancel_throttle, "cancel_throttle")?;
        Throttle::validate(self.session_throttle, "session_throttle")
    }

    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static> {
        let mut firms = BTreeMap::new();
        let gateway = |&Configured { member, settings, .. }: &Configured<Self>| {
            let firm =
                firms.entry(settings.firm_id.clone()).or_insert_with(|| Firm::shared(member));
            lock(firm).configure(&settings.party_details_ids, &settings.self_match_ids);
            Gateway::new(settings.clone(), firm.clone())
        };
        sessions.iter().map(gateway).collect()
    }
}
