//! What Euronext issues to a firm, and the firm's own choices.

use postern_api::Account;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::session::settings::VenueSettings;
use crate::{Encoding, Field, Listings, Password, Profile, Template, reported};

/// On whose account orders are entered. The values are those of OrderCapacity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[repr(u8)]
pub enum Capacity {
    /// A client's.
    Client = b'1',
    /// The member's own.
    House = b'2',
    /// A liquidity provider's.
    LiquidityProvider = b'6',
    /// A related party's.
    RelatedParty = b'7',
    /// The member's own, against a client's order.
    RisklessPrincipal = b'8',
}

/// What to do with a request that the exchange never had.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unsent {
    /// Tell the client that it was not sent.
    #[default]
    Report,
    /// Send it again, unless it is older than `resend_within_ms`.
    Resend,
}

/// The settings of a CCG binary session.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The SLE id. It is the protocol's only credential, so it is kept in a file, as a password.
    #[serde(skip)]
    pub sle_id: Password,
    /// The session's instruments.
    #[serde(skip)]
    pub listings: Listings,
    /// OnBehalfOfCompID, for instruments that name no member.
    pub member: Field<11>,
    /// On whose account orders are entered.
    pub capacity: Capacity,
    /// The account on each order that names none.
    #[serde(default)]
    pub account: Field<12>,
    /// The firm that trades are given up to.
    #[serde(default)]
    pub give_up_firm: Field<8>,
    /// A free remark on each order.
    #[serde(default)]
    pub reference: Field<18>,
    /// Whether to set ConfirmFlag, which probably waives the exchange's size and price checks.
    #[serde(default)]
    pub confirm: bool,
    /// What to do with a request that the exchange never had.
    #[serde(default)]
    pub unsent: Unsent,
    /// The greatest age of a request that is sent again.
    #[serde(default = "one_second")]
    pub resend_within_ms: u32,
}

fn one_second() -> u32 {
    1000
}

impl VenueSettings for Settings {
    const PROFILE: Profile = Profile {
        reconnect_ms: 50,
        keep_alive_ms: 5000,
        keep_alive_range: 10..=60_000,
        instrument_keys: &["symbol", "market", "currency"],
        optional_instrument_keys: &["member"],
        symbol_max: 12,
        encoding: Encoding::Other(super::log::decode),
        template: Template {
            gateway: include_str!("init.toml"),
            overridable: "",
            simulator: include_str!("init-sim.toml"),
            instrument: "symbol = \"{symbol}\"\nmarket = \"XPAR\"\ncurrency = \"EUR\"",
            password_length: Some(11),
        },
    };

    /// This tells one SLE id from another, without giving it away.
    fn login(&self) -> String {
        format!("sle-{:.8x}", Sha256::digest(self.sle_id.reveal()))
    }

    fn set_secret(&mut self, text: &str) -> Result<(), String> {
        self.sle_id = Password::parse(text, 11)?;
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
}
