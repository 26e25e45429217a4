//! What MOEX issues to a firm, and the firm's own choices.

use std::num::NonZeroU16;

use postern_api::Account;
use serde::Deserialize;

use crate::session::settings::VenueSettings;
use crate::{Encoding, Field, Keyring, Listings, Password, Profile, Template, reported};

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

impl VenueSettings for Settings {
    const PROFILE: Profile = Profile {
        reconnect_ms: 1000,
        keep_alive_ms: 5000,
        keep_alive_range: 1000..=15_000,
        instrument_keys: &["symbol", "market"],
        optional_instrument_keys: &[],
        symbol_max: 12,
        encoding: Encoding::Sbe { schema: include_str!("../../schemas/twime.xml"), prefix: 0 },
        template: Template {
            gateway: include_str!("init.toml"),
            overridable: "",
            simulator: include_str!("init-sim.toml"),
            instrument: "symbol = \"{symbol}\"\nmarket = \"TQBR\"",
            password_length: Some(8),
        },
    };

    fn login(&self) -> String {
        self.username.to_string()
    }

    fn set_secret(&mut self, text: &str) -> Result<(), String> {
        self.keyring.filed = password(text)?;
        Ok(())
    }

    fn own_account(&self, _: &[&Self]) -> Account {
        reported::account(self.account.bytes())
    }

    fn listings(&self) -> &Listings {
        &self.listings
    }

    fn listings_mut(&mut self) -> &mut Listings {
        &mut self.listings
    }

    fn keyring_mut(&mut self) -> Option<&mut Keyring> {
        Some(&mut self.keyring)
    }
}
