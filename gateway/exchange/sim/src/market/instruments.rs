//! The listed instruments, and how a spread's fill divides among its legs.

use postern_api::{Price, Side};

use super::{Fill, InstrumentConfig, LegFill, Order};

pub(crate) struct Instruments(Vec<Instrument>);

pub(crate) struct Instrument {
    pub config: InstrumentConfig,
    /// Each leg's index and ratio.
    pub legs: Vec<(usize, i32)>,
    router_down: bool,
    engine_down: bool,
}

impl Instrument {
    pub fn is_available(&self) -> bool {
        !self.router_down && !self.engine_down
    }

    /// An instrument with no market segment of its own is in every one.
    pub fn is_in_segment(&self, segment: u8) -> bool {
        self.config.market_segment.is_none_or(|own| own == segment)
    }

    /// Whether an incoming order may trade at this price.
    pub fn is_within_collar(&self, price: Price) -> bool {
        let distance = price.nanos().abs_diff(self.config.reference_price.nanos());
        self.config.collar.is_none_or(|collar| distance <= collar.nanos().unsigned_abs())
    }

    /// Whether a cash market could quote this price: only a spread can cost nothing, or less.
    pub fn is_cash_price(&self, price: Price) -> bool {
        price.nanos() > 0 || !self.legs.is_empty()
    }
}

impl Instruments {
    /// Takes a list that has passed [`Config::validate`](crate::Config::validate).
    pub fn new(configs: &[InstrumentConfig]) -> Self {
        let find = |name: &str| configs.iter().position(|c| c.name == name).expect("validated");
        let list = |config: &InstrumentConfig| Instrument {
            legs: config.legs.iter().map(|leg| (find(&leg.instrument), leg.ratio)).collect(),
            config: config.clone(),
            router_down: false,
            engine_down: false,
        };
        Self(configs.iter().map(list).collect())
    }

    pub fn by_security_id(&self, id: i32) -> Option<usize> {
        let at = self.0.iter().position(|instrument| instrument.config.security_id == id);
        at.filter(|_| id != InstrumentConfig::NO_SECURITY_ID)
    }

    /// The first with this symbol and market, and with this currency if one is given.
    pub fn by_symbol(
        &self,
        symbol: &[u8],
        market: &[u8],
        currency: Option<&[u8]>,
    ) -> Option<usize> {
        self.0.iter().position(|instrument| {
            let listing = instrument.config.listing();
            !symbol.is_empty() && listing == [symbol, market, currency.unwrap_or(listing[2])]
        })
    }

    /// The first with this symbol, in any market.
    pub fn by_symbol_alone(&self, symbol: &str) -> Option<usize> {
        self.0.iter().position(|instrument| instrument.config.symbol.as_deref() == Some(symbol))
    }

    /// Fails or restores a router or an engine. Returns the instruments that it serves.
    pub fn set_available(&mut self, part: &str, available: bool) -> Vec<usize> {
        let mut served = Vec::new();
        for (at, it) in self.0.iter_mut().enumerate() {
            let parts = [
                (&it.config.router, &mut it.router_down),
                (&it.config.engine, &mut it.engine_down),
            ];
            for (_, down) in parts.into_iter().filter(|(name, _)| name.as_deref() == Some(part)) {
                *down = !available;
                served.push(at);
            }
        }
        served.dedup();
        served
    }

    /// Prices every leg at its reference, except the first, which makes up the spread's price.
    pub fn leg_fills(&self, order: &Order, fill: &Fill) -> impl Iterator<Item = LegFill> {
        let legs = &self[order.instrument].legs;
        let reference = |leg: usize| self[leg].config.reference_price.nanos();
        let cost = |&(leg, ratio): &(usize, i32)| reference(leg).saturating_mul(ratio.into());
        let rest = legs.iter().skip(1).map(cost).fold(fill.price.nanos(), i64::saturating_sub);
        legs.iter().enumerate().map(move |(n, &(instrument, ratio))| LegFill {
            instrument,
            side: if (ratio > 0) == (order.side == Side::Buy) { Side::Buy } else { Side::Sell },
            qty: fill.qty * u64::from(ratio.unsigned_abs()),
            price: Price::from_nanos(match n {
                0 => rest.saturating_div(ratio.into()),
                _ => reference(instrument),
            }),
        })
    }
}

impl std::ops::Deref for Instruments {
    type Target = [Instrument];

    fn deref(&self) -> &[Instrument] {
        &self.0
    }
}
