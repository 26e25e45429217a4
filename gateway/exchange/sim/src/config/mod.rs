//! The simulator's settings, which `sim.toml` holds and tests build in code.

mod file;
mod secret;
mod ticks;

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::net::SocketAddrV4;
use std::path::PathBuf;

use postern_api::Price;
use serde::Deserialize;

pub use self::file::ConfigError;
pub(crate) use self::file::{Misread, Table};
pub use self::secret::Secret;
use crate::Protocol;

/// A simulated exchange.
#[derive(Debug, Clone, Default)]
pub struct Config {
    /// Where [`run`](crate::run) puts its control socket, if it has one.
    pub control: Option<PathBuf>,
    /// The core that [`run`](crate::run) pins itself to.
    pub core: Option<usize>,
    /// What [`run`](crate::run) does when there is no work.
    pub idle: Idle,
    /// The network that [`run`](crate::run) opens.
    pub transport: postern_hw::net::Config,
    /// The members' sessions.
    pub sessions: Vec<SessionConfig>,
    /// What they can trade.
    pub instruments: Vec<InstrumentConfig>,
}

/// What a loop does when it finds no work.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Idle {
    /// Yields, then sleeps briefly.
    #[default]
    Backoff,
    /// Keeps the core.
    Spin,
}

/// One member's session.
#[derive(Debug, Clone)]
pub struct SessionConfig {
    /// Its name in commands and replies.
    pub name: String,
    /// The protocol, with its own settings.
    pub protocol: Protocol,
    /// The primary endpoint, then perhaps a backup. Port 0 takes a free one.
    pub listen: Vec<SocketAddrV4>,
    /// Whether a logon that ends badly cancels the session's day orders.
    pub cancel_on_disconnect: bool,
    /// Whether it does so even when the exchange's own gateway failed.
    pub cancel_on_failover: bool,
    /// How long each message to the member is held back.
    pub latency_us: u64,
    /// Whether to keep every message in both directions.
    pub transcript: bool,
}

impl SessionConfig {
    /// A session with every option off.
    pub fn new(name: &str, protocol: Protocol, listen: Vec<SocketAddrV4>) -> Self {
        Self {
            name: name.to_owned(),
            protocol,
            listen,
            cancel_on_disconnect: false,
            cancel_on_failover: false,
            latency_us: 0,
            transcript: false,
        }
    }
}

/// A listed instrument.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InstrumentConfig {
    /// Its name in commands and replies.
    pub name: String,
    /// Its number on iLink 3. One with a `symbol` may have [`Self::NO_SECURITY_ID`].
    #[serde(default = "no_security_id")]
    pub security_id: i32,
    /// Its code on FIX, of up to 20 characters, and on TWIME and CCG binary, which hold 12.
    pub symbol: Option<String>,
    /// Its board on TWIME, and its MIC on CCG: up to 4 characters.
    pub market: Option<String>,
    /// Its currency on CCG: up to 3 characters.
    pub currency: Option<String>,
    /// The router that it is reached through, which can be made to fail.
    pub router: Option<String>,
    /// The trading engine that it trades on, which can be made to fail.
    pub engine: Option<String>,
    /// How far from the reference an incoming order may trade. What would trade further is removed.
    pub collar: Option<Price>,
    /// Its market segment on iLink 3. One that has none is in every segment.
    pub market_segment: Option<u8>,
    /// Every order's price is a multiple of this, unless there is a `tick_table`.
    #[serde(default)]
    pub tick: Price,
    /// CME's code for a variable tick table (tag 6350), which takes the place of `tick`. 0 is none.
    pub tick_table: Option<u8>,
    /// The middle of the house's quote, and the price of a spread's legs.
    pub reference_price: Price,
    /// What a spread is made of; empty for an outright.
    #[serde(default)]
    pub legs: Vec<Leg>,
    /// Whether the house bids and offers, without limit, one tick either side of the reference.
    #[serde(default)]
    pub liquidity: bool,
}

fn no_security_id() -> i32 {
    InstrumentConfig::NO_SECURITY_ID
}

impl InstrumentConfig {
    /// The `security_id` of an instrument that is not listed on iLink 3.
    pub const NO_SECURITY_ID: i32 = i32::MAX;

    /// An outright in which members trade only with each other.
    pub fn new(name: &str, security_id: i32, tick: Price, reference_price: Price) -> Self {
        let name = name.to_owned();
        Self {
            name,
            security_id,
            tick,
            reference_price,
            legs: Vec::new(),
            liquidity: false,
            symbol: None,
            market: None,
            currency: None,
            router: None,
            engine: None,
            collar: None,
            market_segment: None,
            tick_table: None,
        }
    }

    /// Its symbol, market and currency, each empty if it has none.
    pub(crate) fn listing(&self) -> [&[u8]; 3] {
        [&self.symbol, &self.market, &self.currency]
            .map(|text| text.as_deref().unwrap_or("").as_bytes())
    }
}

/// One leg of a spread.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leg {
    /// The name of an outright.
    pub instrument: String,
    /// The lots of it that one bought spread buys; negative if it sells them.
    pub ratio: i32,
}

/// A setting that cannot work.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{section} {}: `{key}` {cause}", .index + 1)]
pub struct Invalid {
    section: &'static str,
    index: usize,
    key: &'static str,
    cause: &'static str,
}

/// The key of a setting that cannot work, and what is wrong with it.
pub(crate) type Flaw = (&'static str, &'static str);

pub(crate) fn require(holds: bool, key: &'static str, cause: &'static str) -> Result<(), Flaw> {
    holds.then_some(()).ok_or((key, cause))
}

/// Whether a text is 1 to `most` printable characters.
pub(crate) fn fits(text: &str, most: usize) -> bool {
    text.bytes().all(|byte| byte.is_ascii_graphic()) && (1..=most).contains(&text.len())
}

const TAKEN: &str = "is the same as an earlier one's";
const MAX_LEGS: usize = 40;

impl Config {
    /// Checks what the types cannot. [`load`](Self::load) and the server both do so.
    pub fn validate(&self) -> Result<(), Invalid> {
        let at = |section, index| move |(key, cause)| Invalid { section, index, key, cause };
        for index in 0..self.sessions.len() {
            self.validate_session(index).map_err(at("session", index))?;
        }
        for index in 0..self.instruments.len() {
            self.validate_instrument(index).map_err(at("instrument", index))?;
        }
        Ok(())
    }

    fn validate_session(&self, index: usize) -> Result<(), Flaw> {
        let (earlier, session) = (&self.sessions[..index], &self.sessions[index]);
        require(earlier.iter().all(|other| other.name != session.name), "name", TAKEN)?;
        let count = session.listen.len();
        require(count == 1 || count == 2, "listen", "takes a primary and at most one backup")?;
        let mut seen = BTreeSet::new();
        let mut addresses = self.sessions[..=index].iter().flat_map(|session| &session.listen);
        let distinct = addresses.all(|address| address.port() == 0 || seen.insert(address));
        require(distinct, "listen", "repeats an address")?;
        if let Some(name) = session.protocol.drop_copy_of() {
            let is_source = |other: &SessionConfig| {
                other.name == name
                    && discriminant(&other.protocol) == discriminant(&session.protocol)
                    && other.protocol.drop_copy_of().is_none()
            };
            let cause = "must name an order entry session of the same protocol";
            require(self.sessions.iter().any(is_source), "drop_copy_of", cause)?;
        }
        session.protocol.validate()
    }

    fn validate_instrument(&self, index: usize) -> Result<(), Flaw> {
        let (earlier, it) = (&self.instruments[..index], &self.instruments[index]);
        require(earlier.iter().all(|other| other.name != it.name), "name", TAKEN)?;
        let unique = earlier.iter().all(|other| other.security_id != it.security_id);
        let numbered = it.security_id != InstrumentConfig::NO_SECURITY_ID;
        require(unique || !numbered, "security_id", TAKEN)?;
        require(numbered || it.symbol.is_some(), "security_id", "is needed without a `symbol`")?;
        for (key, text, most, cause) in [
            ("symbol", &it.symbol, 20, "takes 1 to 20 printable characters"),
            ("market", &it.market, 4, "takes 1 to 4 printable characters"),
            ("currency", &it.currency, 3, "takes 1 to 3 printable characters"),
        ] {
            require(text.as_ref().is_none_or(|text| fits(text, most)), key, cause)?;
        }
        let unique = earlier.iter().all(|other| other.listing() != it.listing());
        require(unique || it.symbol.is_none(), "symbol", TAKEN)?;
        require(it.collar.is_none_or(|collar| collar.nanos() >= 0), "collar", "is negative")?;
        require(it.has_known_ticks(), "tick_table", "must be 0 to 4, 10 to 13, or 17")?;
        require(it.tick_at(0) > 0, "tick", "must be above zero, unless there is a `tick_table`")?;
        let on_tick = it.is_on_tick(it.reference_price);
        require(on_tick, "reference_price", "must be a multiple of the tick")?;
        require(it.legs.len() != 1 && it.legs.len() <= MAX_LEGS, "legs", "takes 2 to 40 legs")?;
        it.legs.iter().try_for_each(|leg| {
            let named = self.instruments.iter().find(|other| other.name == leg.instrument);
            let outright = named.is_some_and(|named| named.legs.is_empty());
            require(outright, "legs", "must name outright instruments that are listed here")?;
            require(leg.ratio != 0, "legs", "has a ratio of zero")
        })
    }
}
