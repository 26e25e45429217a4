//! What CME issues to a firm, and the firm's own choices.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use postern_api::Account;
use serde::Deserialize;

use super::parties::{AccountTable, Definition, Parties, PartyTable};
use super::{check_location, check_operator_id};
use crate::session::settings::VenueSettings;
use crate::{DisplayFactor, Encoding, Field, Listings, MassScope, Metering, Profile, Template};

/// CME keeps no more definitions for a firm.
const DEFINITIONS_MAX: usize = 2500;
/// With more instruments than this and no segment, checking the orders takes noticeably long.
const UNSEGMENTED_MAX: usize = 64;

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

/// Which of CME's gateways a session connects to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Gateway {
    /// A market segment gateway, which serves one segment.
    Msgw,
    /// A convenience gateway, which reaches every segment.
    Cgw,
    /// The service gateway, which registers party details and takes no orders.
    Service,
}

/// The settings of an iLink 3 session.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The signing key, which is kept in a file of its own.
    #[serde(skip)]
    pub secret: Secret,
    /// The session's instruments.
    #[serde(skip)]
    pub listings: Listings,
    /// Which gateway it connects to. If that is not known, it sends only what both an MSGW and a
    /// CGW take.
    pub gateway: Option<Gateway>,
    /// The segment of an MSGW.
    pub market_segment: Option<u8>,
    /// The name of that key.
    pub access_key_id: Field<20>,
    /// The session id.
    pub session_id: Field<3>,
    /// The firm id.
    pub firm_id: Field<5>,
    /// The operator id of a request that has none of its own.
    pub sender_id: Field<20>,
    /// The location of such a request.
    pub location: Field<5>,
    /// Who stands behind the orders.
    pub parties: Option<PartyTable>,
    /// The other accounts that orders may name.
    #[serde(default)]
    pub accounts: BTreeMap<Account, AccountTable>,
    /// What a session with the service gateway registers.
    #[serde(default)]
    pub definitions: Vec<PartyTable>,
    /// Whether an order may be cancelled or replaced before CME has given it an OrderID.
    #[serde(default)]
    pub changes_without_order_id: bool,
    /// Whether it keeps a standby connection to the backup gateway.
    #[serde(default)]
    pub connect_to_backup: bool,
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
    /// Whether it connects to the service gateway, and so takes no orders.
    pub fn is_service(&self) -> bool {
        self.gateway == Some(Gateway::Service)
    }

    /// Whether its party details go before each request, and are not registered.
    pub fn are_parties_on_demand(&self) -> bool {
        self.parties.is_some_and(|parties| parties.id.is_none())
    }

    pub(super) fn parties(&self) -> Result<Parties, String> {
        match (&self.parties, self.is_service()) {
            (Some(own), false) => Parties::new(own, &self.accounts),
            (None, false) => Err("missing field `parties`".into()),
            (None, true) if self.accounts.is_empty() => Ok(Parties::default()),
            _ => Err("the service gateway takes `definitions`, not `parties` or `accounts`".into()),
        }
    }

    pub(super) fn definitions(&self) -> Result<Vec<Definition>, String> {
        match (self.definitions.len(), self.is_service()) {
            (0, false) | (1..=DEFINITIONS_MAX, true) => {}
            (_, false) => return Err("`definitions` need gateway = \"service\"".into()),
            _ => {
                return Err(format!(
                    "the service gateway takes 1 to {DEFINITIONS_MAX} `definitions`"
                ));
            }
        }
        let mut ids = BTreeSet::new();
        let definition = |table: &PartyTable| {
            let id = table.id.ok_or("each of the `definitions` needs an id")?;
            if !ids.insert(id) {
                return Err(format!("two definitions have the id {id}"));
            }
            table.definition().map_err(|cause| format!("definition {id}: {cause}"))
        };
        self.definitions.iter().map(definition).collect()
    }

    /// What CME is likely to refuse, or what will be slow. Neither stops a session from starting.
    pub fn warnings(&self) -> Vec<String> {
        let id = check_operator_id(self.sender_id.bytes()).err().map(|why| ("sender_id", why));
        let location = check_location(self.location.bytes()).err().map(|why| ("location", why));
        let refused = id.into_iter().chain(location);
        let refused = refused.map(|(key, why)| format!("CME will refuse its {key}: {why}"));
        let singly = self.cancel_scopes().into_iter();
        let singly = singly.filter(|scope| matches!(scope, MassScope::Instrument(_))).count();
        let slow = (singly > UNSEGMENTED_MAX).then(|| {
            format!(
                "{singly} instruments have no market_segment, so each needs its own mass request"
            )
        });
        refused.chain(slow).collect()
    }

    #[inline]
    pub(super) fn display_factor(&self, security_id: i32) -> DisplayFactor {
        self.listings.get(&security_id).map_or(DisplayFactor::ONE, |it| it.display_factor)
    }

    /// The narrowest that CME offers is an instrument, and the widest a segment.
    pub(super) fn scope_of(&self, security_id: i32) -> MassScope {
        let segment = self.market_segment.or_else(|| self.listings.get(&security_id)?.segment);
        segment.map_or(MassScope::Instrument(security_id), MassScope::Segment)
    }

    pub(crate) fn registers_for(&self, other: &Self) -> bool {
        let mut quoted = other.parties.iter().chain(other.accounts.values().map(|it| &it.0));
        self.firm_id == other.firm_id
            && quoted.any(|quoted| self.definitions.iter().any(|it| it.id == quoted.id))
    }
}

impl VenueSettings for Settings {
    const PROFILE: Profile = Profile {
        reconnect_ms: 50,
        keep_alive_ms: 5000,
        keep_alive_range: 10..=60_000,
        instrument_keys: &["security_id"],
        optional_instrument_keys: &["market_segment", "display_factor"],
        symbol_max: 12,
        encoding: Encoding::Sbe {
            schema: include_str!("../../schemas/ilink3.xml"),
            prefix: super::frame::PREFIX,
        },
        template: Template {
            gateway: include_str!("init.toml"),
            overridable: "parties = { id = 1001 }",
            simulator: include_str!("init-sim.toml"),
            instrument: "security_id = {number}",
            password_length: None,
        },
    };

    fn login(&self) -> String {
        format!("{}/{}", self.firm_id, self.session_id)
    }

    fn set_secret(&mut self, text: &str) -> Result<(), String> {
        self.secret = Secret::parse(text)?;
        Ok(())
    }

    fn listings(&self) -> &Listings {
        &self.listings
    }

    fn listings_mut(&mut self) -> &mut Listings {
        &mut self.listings
    }

    fn validate(&self) -> Result<(), String> {
        if self.market_segment.is_some() && self.gateway == Some(Gateway::Cgw) {
            let what = "a CGW reaches every segment: give market_segment to the instruments";
            return Err(what.into());
        }
        self.parties()?;
        self.definitions().map(drop)
    }

    /// That is the account in its own party details, if it or one of the `others` spells that out.
    fn own_account(&self, others: &[&Self]) -> Account {
        let Some(own) = self.parties else { return Account::default() };
        let is_own = |table: &PartyTable| own.id.is_some() && table.id == own.id;
        let listed =
            self.accounts.iter().find(|(_, table)| is_own(&table.0)).map(|(&name, _)| name);
        let registrars = others.iter().filter(|other| other.firm_id == self.firm_id);
        let registered = registrars.flat_map(|other| &other.definitions).find(|it| is_own(it));
        own.account().or(listed).or_else(|| registered?.account()).unwrap_or_default()
    }

    fn cancel_scopes(&self) -> Vec<MassScope> {
        let own = self.market_segment.filter(|_| !self.is_service()).map(MassScope::Segment);
        let scopes = self.listings.keys().map(|&id| self.scope_of(id)).chain(own);
        scopes.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Only a CGW lists all orders at once.
    fn status_scopes(&self) -> Vec<MassScope> {
        match self.gateway {
            Some(Gateway::Cgw) => vec![MassScope::Session],
            _ => self.cancel_scopes(),
        }
    }

    fn metering(&self) -> Metering {
        Metering { preamble: self.are_parties_on_demand().into(), status_is_order: true }
    }
}

fn postern<const N: usize>() -> Field<N> {
    "Postern".parse().expect("it fits")
}

fn version() -> Field<10> {
    env!("CARGO_PKG_VERSION").parse().expect("it fits")
}
