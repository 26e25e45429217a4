//! What MOEX issues to a firm, and the firm's own choices.

use std::num::NonZeroU16;

use serde::Deserialize;

use crate::{Field, Keyring, Listings, Password};

/// Reads a password that fits TWIME's field. The error does not quote it.
pub fn password(text: &str) -> Result<Password, String> {
    Password::parse(text, 8)
}

/// The settings of a TWIME session.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The password, which is kept in a file of its own.
    #[serde(skip)]
    pub keyring: Keyring,
    /// The session's instruments.
    #[serde(skip)]
    pub listings: Listings,
    /// The login.
    pub username: Field<12>,
    /// The trading account on each order that names none.
    pub account: Field<12>,
    /// The client's code on each order.
    #[serde(default)]
    pub client_code: Field<12>,
    /// A free remark on each order.
    #[serde(default)]
    pub broker_ref: Field<20>,
    /// The byte that newer gateways want after each new order and replace.
    pub compliance_id: Option<Field<1>>,
    /// The version in each message's header.
    #[serde(default)]
    pub version: u16,
    /// The most messages to ask for in one RetransmitRequest.
    #[serde(default = "ten")]
    pub replay_count: NonZeroU16,
}

fn ten() -> NonZeroU16 {
    NonZeroU16::new(10).expect("ten is not zero")
}
