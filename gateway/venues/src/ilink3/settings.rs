//! What CME issues to a firm, and the firm's own choices.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Deserialize;

use super::Accounts;
use crate::Field;

/// The key that signs logons. It cannot be printed.
#[derive(Clone, Default)]
pub struct Secret(pub(super) Vec<u8>);

impl Secret {
    /// Reads a key in the base64url form in which CME issues it.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match URL_SAFE_NO_PAD.decode(text.trim().trim_end_matches('=')) {
            Ok(key) if !key.is_empty() => Ok(Self(key)),
            _ => Err("it does not hold a key in base64url"),
        }
    }

    /// Writes `key` in that form.
    pub fn spell(key: &[u8]) -> String {
        URL_SAFE_NO_PAD.encode(key)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

/// How to log on at another endpoint than the last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AfterFailover {
    /// Keep the UUID, so that NotApplied can say what never arrived.
    #[default]
    Establish,
    /// Start a new UUID, and fetch the rest of the old one.
    Negotiate,
}

/// Who stands behind the orders.
#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "either { id } or { firm, account, operator }")]
pub enum Parties {
    /// A definition that was registered beforehand, at CME's service gateway.
    Registered {
        /// Its PartyDetailsListReqID.
        id: std::num::NonZeroU64,
    },
    /// A definition that is sent before each request.
    OnDemand {
        /// The executing firm.
        firm: Field<20>,
        /// The customer account.
        account: Field<20>,
        /// The operator.
        operator: Field<20>,
        /// CustOrderCapacity, 1 to 4.
        #[serde(default = "all_other")]
        capacity: u8,
        /// Whether the clearing account is the firm's own, rather than a customer's.
        #[serde(default)]
        house_account: bool,
    },
}

fn all_other() -> u8 {
    super::wire::CustOrderCapacity::ALLOTHER.0
}

/// The settings of an iLink 3 session.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The signing key, which is kept in a file of its own.
    #[serde(skip)]
    pub secret: Secret,
    /// The name of that key.
    pub access_key_id: Field<20>,
    /// The session id.
    pub session_id: Field<3>,
    /// The firm id.
    pub firm_id: Field<5>,
    /// The operator's id on each request.
    pub sender_id: Field<20>,
    /// Where the operator is.
    pub location: Field<5>,
    /// Who stands behind the orders.
    pub parties: Parties,
    /// The other accounts that orders may name.
    #[serde(default)]
    pub accounts: Accounts,
    /// How to log on at another endpoint than the last.
    #[serde(default)]
    pub after_failover: AfterFailover,
    /// The trading system's name, as certified.
    #[serde(default = "postern")]
    pub system_name: Field<30>,
    /// Its version.
    #[serde(default = "version")]
    pub system_version: Field<10>,
    /// Its vendor.
    #[serde(default = "postern")]
    pub system_vendor: Field<10>,
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), String> {
        match self.parties {
            Parties::OnDemand { capacity: capacity @ (0 | 5..), .. } => {
                Err(format!("capacity is {capacity}, and must be from 1 to 4"))
            }
            // Counting the requests in a lost tail needs each to take as many numbers as the next.
            Parties::OnDemand { .. } if !self.accounts.is_empty() => {
                Err("`accounts` needs registered party details: parties = { id = N }".into())
            }
            _ => Ok(()),
        }
    }
}

fn postern<const N: usize>() -> Field<N> {
    "Postern".parse().expect("it fits")
}

fn version() -> Field<10> {
    env!("CARGO_PKG_VERSION").parse().expect("it fits")
}
