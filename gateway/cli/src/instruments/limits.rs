//! The limits that each imported instrument starts with.

use clap::value_parser;
use postern_api::Price;

use super::contract::Contract;
use super::omission::Omission;

/// The largest quantity that the configuration takes.
const QTY_MAX: u64 = 1 << 36;
/// The largest `max_value`, in whole units of currency.
const VALUE_MAX: u64 = (i64::MAX / Price::SCALE) as u64;
/// The least default `max_value`. It serves where the file gives no price to work one out from.
const VALUE_FLOOR: u64 = 1_000_000;
/// The default `max_distance` of a contract that has no price band.
const DISTANCE_TICKS: u32 = 100;
/// The default position limit, in orders of the largest size.
const POSITION_ORDERS: u64 = 10;

#[derive(clap::Args)]
pub struct LimitOptions {
    /// The largest order, unless CME's own maximum is less
    #[arg(long, value_name = "QTY", default_value_t = 10, value_parser = value_parser!(u64).range(1..=QTY_MAX))]
    max_qty: u64,
    /// The largest position in one instrument, long or short [default: 10 times --max-qty]
    #[arg(long, value_name = "QTY", value_parser = value_parser!(u64).range(1..=QTY_MAX))]
    max_position: Option<u64>,
    /// How many orders may be open in one instrument
    #[arg(long, value_name = "COUNT", default_value_t = 100, value_parser = value_parser!(u32).range(1..))]
    max_open_orders: u32,
    /// The largest value of one order, in whole units of its currency [default: twice that of the
    /// largest order, and at least 1000000]
    #[arg(long, value_name = "AMOUNT", value_parser = value_parser!(u64).range(1..=VALUE_MAX))]
    max_value: Option<u64>,
    /// How many ticks a price may be from the reference [default: CME's price band, or else 100]
    #[arg(long, value_name = "TICKS")]
    max_distance_ticks: Option<u32>,
    /// The reference price of instruments that have no settlement price [default: none, so that
    /// they take no orders until one is set]
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true)]
    default_reference: Option<Price>,
}

pub struct Limits {
    pub reference_price: Option<Price>,
    pub max_distance: Price,
    pub max_qty: u64,
    pub max_value: Price,
    pub max_open_orders: u32,
    pub max_position: u64,
}

impl LimitOptions {
    pub fn for_contract(&self, contract: &Contract, multiplier: Price) -> Result<Limits, Omission> {
        let reference_price = contract.settlement_price.or(self.default_reference);
        let max_distance = self.max_distance(contract).ok_or(Omission::Inexact)?;
        let max_qty = self.max_qty.min(contract.max_qty.unwrap_or(u64::MAX));
        let magnitude = |price: Price| u128::from(price.nanos().unsigned_abs());
        let worth =
            |nanos: u128| (nanos * magnitude(multiplier)).div_ceil((Price::SCALE as u128).pow(2));
        let reference = magnitude(reference_price.unwrap_or_default());
        if worth(reference) > VALUE_MAX.into() {
            return Err(Omission::TooValuable);
        }
        // Twice as much leaves room for the reference price to move.
        let roomy = 2 * u128::from(max_qty) * worth(reference + magnitude(max_distance));
        let default_value = roomy.clamp(VALUE_FLOOR.into(), VALUE_MAX.into()) as u64;
        let max_value = self.max_value.unwrap_or(default_value);
        Ok(Limits {
            reference_price,
            max_distance,
            max_qty,
            max_value: Price::from_nanos(max_value as i64 * Price::SCALE),
            max_open_orders: self.max_open_orders,
            max_position: self.max_position.unwrap_or(QTY_MAX.min(POSITION_ORDERS * self.max_qty)),
        })
    }

    fn max_distance(&self, contract: &Contract) -> Option<Price> {
        let tick = contract.ticks.finest.nanos();
        let ticks = |count: u32| tick.checked_mul(count.into()).map(Price::from_nanos);
        match self.max_distance_ticks {
            Some(count) => ticks(count),
            None => contract.price_band.or_else(|| ticks(DISTANCE_TICKS)),
        }
    }
}
