//! What a protocol's folder tells the rest of Postern: the configuration, `journal dump` and `init`.

use std::ops::RangeInclusive;

use postern_api::{Account, Name};
use serde_json::Value;

use crate::{Keyring, Listings, MassScope};

/// The facts about a protocol that do not depend on a session.
#[derive(Debug)]
pub struct Profile {
    /// The default of `reconnect_ms`.
    pub reconnect_ms: u32,
    /// The default of `keep_alive_ms`.
    pub keep_alive_ms: u16,
    /// The values of `keep_alive_ms` that the venue takes.
    pub keep_alive_range: RangeInclusive<u16>,
    /// The keys by which an `[[instrument]]` is named to the venue.
    pub instrument_keys: &'static [&'static str],
    /// The other keys of an `[[instrument]]` that only some protocols use.
    pub optional_instrument_keys: &'static [&'static str],
    /// The length of the longest `symbol`.
    pub symbol_max: usize,
    /// How `journal dump` decodes its messages.
    pub encoding: Encoding,
    /// What `postern init` writes.
    pub template: Template,
}

/// How a protocol's messages are encoded.
#[derive(Debug, Clone, Copy)]
pub enum Encoding {
    /// Simple Binary Encoding.
    Sbe {
        /// The schema's XML.
        schema: &'static str,
        /// How many bytes of a frame come before the SBE header.
        prefix: usize,
    },
    /// FIX tags and values.
    Fix,
    /// The venue's own. The function gives the first message as JSON, with its length.
    Other(fn(&[u8]) -> Option<(Value, usize)>),
}

/// A protocol's lines in a new set-up. In them, `{sender}` stands for the session's name in
/// capitals, `{symbol}` for its instrument's name and `{number}` for that instrument's number.
#[derive(Debug)]
pub struct Template {
    /// The protocol's table in the gateway's `[[session]]`.
    pub gateway: &'static str,
    /// The lines after that table which a test may replace.
    pub overridable: &'static str,
    /// Its keys in the simulator's `[[session]]`.
    pub simulator: &'static str,
    /// Its keys in each `[[instrument]]`.
    pub instrument: &'static str,
    /// How many letters and digits a new password has; or `None` for a key in base64url.
    pub password_length: Option<usize>,
}

/// How a venue counts a session's messages against its two throttles, on orders and on cancels.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Metering {
    /// So many messages precede each request, and count as orders.
    pub preamble: usize,
    /// Whether status requests count as orders, rather than as cancels.
    pub status_is_order: bool,
}

/// The settings of one session, as its protocol's table in the configuration gives them.
pub(crate) trait VenueSettings {
    const PROFILE: Profile;

    /// Who the session is to the venue. Sequence numbers belong to this, not to its name.
    fn login(&self) -> String;
    /// Takes the contents of the session's key file. The error must not quote them.
    fn set_secret(&mut self, text: &str) -> Result<(), String>;
    /// The account that the venue books an order to if that names none. It is empty if the settings
    /// do not name it. `others` are the node's sessions of the same protocol.
    fn own_account(&self, others: &[&Self]) -> Account;
    fn listings(&self) -> &Listings;
    fn listings_mut(&mut self) -> &mut Listings;
    /// The session's password, if the protocol can change that.
    fn keyring_mut(&mut self) -> Option<&mut Keyring> {
        None
    }
    /// Checks what the settings' types cannot.
    fn validate(&self) -> Result<(), String> {
        Ok(())
    }
    /// The session whose reports it copies, if it is a drop copy.
    fn drop_copy_of(&self) -> Option<Name> {
        None
    }
    /// The scopes of the mass cancels that together cover its orders, widest first.
    fn cancel_scopes(&self) -> Vec<MassScope> {
        vec![MassScope::Session]
    }
    /// The same for mass status requests.
    fn status_scopes(&self) -> Vec<MassScope> {
        vec![MassScope::Session]
    }
    /// How the venue counts its messages.
    fn metering(&self) -> Metering {
        Metering::default()
    }
}
