//! A definition in Postern's terms: a name that fits, and quoted prices.

use postern_api::{Name, Price, Side};

use super::decimal::Decimal;
use super::definition::{Definition, LegDefinition};
use super::omission::Omission;
use super::ticks::Ticks;

/// The most legs that the configuration takes.
const LEGS_MAX: usize = 128;

pub struct Contract {
    pub name: Name,
    pub security_id: i32,
    pub market_segment: Option<u8>,
    pub display_factor: Price,
    pub ticks: Ticks,
    /// Money for each unit of the quoted price. Only a spread may have none.
    pub multiplier: Option<Price>,
    pub settlement_price: Option<Price>,
    /// How far from the market CME takes an order.
    pub price_band: Option<Price>,
    /// The largest order that CME takes.
    pub max_qty: Option<u64>,
    pub legs: Vec<Leg>,
}

/// What buying one of a spread does in one of its legs.
pub struct Leg {
    pub security_id: i32,
    pub side: Side,
    pub ratio: u8,
}

impl Contract {
    pub fn new(definition: &Definition) -> Result<Self, Omission> {
        if definition.is_deleted {
            return Err(Omission::Deleted);
        }
        let name = name(definition.name()).ok_or(Omission::BadName)?;
        let legs = definition.legs.iter().map(Leg::new).collect::<Option<Vec<_>>>();
        let legs = legs.ok_or(Omission::NoFixedRatio)?;
        if legs.is_empty() && definition.security_sub_type.is_some() {
            return Err(Omission::NoLegs);
        } else if legs.len() > LEGS_MAX {
            return Err(Omission::TooManyLegs);
        }
        let factor = definition.display_factor.filter(Decimal::is_positive);
        let factor = factor.ok_or(Omission::NoDisplayFactor)?;
        let ticks = Ticks::new(definition, factor)?;
        let multiplier = multiplier(definition, factor);
        if legs.is_empty() && multiplier.is_none() {
            return Err(Omission::NoMultiplier);
        }
        let quoted = |wire: Option<Decimal>| {
            wire.map(|wire| wire.times(factor).ok_or(Omission::Inexact)).transpose()
        };
        // A spread can settle at zero. On an outright, zero is what one that has never settled has.
        let is_settled = |price: &Decimal| !price.is_zero() || !legs.is_empty();
        Ok(Self {
            name,
            security_id: definition.security_id,
            market_segment: definition.market_segment,
            display_factor: factor.price().ok_or(Omission::Inexact)?,
            ticks,
            multiplier,
            settlement_price: quoted(definition.trading_reference_price.filter(is_settled))?,
            price_band: quoted(definition.max_price_variation.filter(Decimal::is_positive))?,
            max_qty: definition.max_trade_vol.filter(|&qty| qty != 0),
            legs,
        })
    }
}

impl Leg {
    /// The future that covers an option trades by its delta, and so has no fixed ratio.
    fn new(leg: &LegDefinition) -> Option<Self> {
        let is_fixed = leg.option_delta.is_none_or(|delta| delta.is_zero());
        let ratio = leg.ratio?.whole().filter(|&ratio| ratio != 0 && is_fixed)?;
        Some(Self { security_id: leg.security_id, side: leg.side?, ratio })
    }
}

/// The reader of the CSV takes a row that begins with `#` for a comment, and strips `"` and `="`.
fn name(symbol: &[u8]) -> Option<Name> {
    str::from_utf8(symbol).ok().filter(|text| !text.starts_with(['#', '=', '"']))?.parse().ok()
}

/// The value of a tick over its quoted size, or else the contract's size. The first is right for a
/// contract that is quoted in cents or in percent too. It is rounded up, so no limit is loosened.
fn multiplier(definition: &Definition, factor: Decimal) -> Option<Price> {
    let positive = |price: Price| u128::try_from(price.nanos()).ok().filter(|&nanos| nanos != 0);
    let from_tick = || {
        let value = positive(definition.min_price_increment_amount?.price()?)?;
        let tick = positive(definition.min_price_increment?.times(factor)?)?;
        (value * Price::SCALE as u128).div_ceil(tick).try_into().ok().map(Price::from_nanos)
    };
    from_tick().or_else(|| definition.unit_of_measure_qty.filter(Decimal::is_positive)?.price())
}
