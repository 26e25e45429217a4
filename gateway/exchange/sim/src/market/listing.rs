//! An instrument's settings: one `[[instrument]]` of `sim.toml`.

use postern_api::Price;
use serde::Deserialize;

use crate::setting::{BadSetting, TAKEN, require, require_text};

const MAX_LEGS: usize = 40;

/// A listed instrument.
#[derive(Debug, Clone, Default, Deserialize)]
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
        Self { name: name.to_owned(), security_id, tick, reference_price, ..Self::default() }
    }

    /// Checks the instrument at `index`, by itself and against the others.
    pub(crate) fn validate(all: &[Self], index: usize) -> Result<(), BadSetting> {
        let (earlier, it) = (&all[..index], &all[index]);
        require(earlier.iter().all(|other| other.name != it.name), "name", TAKEN)?;
        let unique = earlier.iter().all(|other| other.security_id != it.security_id);
        let numbered = it.security_id != Self::NO_SECURITY_ID;
        require(unique || !numbered, "security_id", TAKEN)?;
        require(numbered || it.symbol.is_some(), "security_id", "is needed without a `symbol`")?;
        it.symbol.iter().try_for_each(|text| require_text("symbol", text, 20))?;
        it.market.iter().try_for_each(|text| require_text("market", text, 4))?;
        it.currency.iter().try_for_each(|text| require_text("currency", text, 3))?;
        let unique = earlier.iter().all(|other| other.listing() != it.listing());
        require(unique || it.symbol.is_none(), "symbol", TAKEN)?;
        require(it.collar.is_none_or(|collar| collar.nanos() >= 0), "collar", "is negative")?;
        require(it.has_known_ticks(), "tick_table", "must be 0 to 4, 10 to 13, or 17")?;
        require(it.tick_at(0) > 0, "tick", "must be above zero, unless there is a `tick_table`")?;
        let on_tick = it.is_on_tick(it.reference_price);
        require(on_tick, "reference_price", "must be a multiple of the tick")?;
        require(it.legs.len() != 1 && it.legs.len() <= MAX_LEGS, "legs", "takes 2 to 40 legs")?;
        it.legs.iter().try_for_each(|leg| {
            let named = all.iter().find(|other| other.name == leg.instrument);
            let outright = named.is_some_and(|named| named.legs.is_empty());
            require(outright, "legs", "must name outright instruments that are listed here")?;
            require(leg.ratio != 0, "legs", "has a ratio of zero")
        })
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
