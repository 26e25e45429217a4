//! The listed instruments, and how a spread's fill divides among its legs.

use postern_api::{Price, Side};

use super::{Fill, LegFill, Order};
use crate::config::InstrumentConfig;

pub(crate) struct Instruments(Vec<Instrument>);

pub(crate) struct Instrument {
    pub config: InstrumentConfig,
    /// Each leg's index and ratio.
    pub legs: Vec<(usize, i32)>,
}

impl Instruments {
    /// Takes a list that has passed [`Config::validate`](crate::Config::validate).
    pub fn new(configs: &[InstrumentConfig]) -> Self {
        let find = |name: &str| configs.iter().position(|c| c.name == name).expect("validated");
        let list = |config: &InstrumentConfig| Instrument {
            legs: config.legs.iter().map(|leg| (find(&leg.instrument), leg.ratio)).collect(),
            config: config.clone(),
        };
        Self(configs.iter().map(list).collect())
    }

    pub fn by_security_id(&self, id: i32) -> Option<usize> {
        self.0.iter().position(|instrument| instrument.config.security_id == id)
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
