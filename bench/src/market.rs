//! The set-up that every benchmark starts from, and the orders that it sends.

use anyhow::Result;
use postern_api::session::SECOND;
use postern_api::{Name, Price, Side, Terms};
use postern_hw::clock;
use postern_rig::Setup;
use postern_venues::Protocol;

const TICK: i64 = Price::SCALE / 100;
const REFERENCE: i64 = 20 * Price::SCALE;

/// A set-up with room for `max_orders`, and these `tables` in each node's file.
///
/// Its trading day ends half a day from now, so that no run sees orders expire.
pub fn setup(protocol: Protocol, pair: bool, max_orders: u64, tables: &str) -> Result<Setup> {
    let hour = (clock::system().wall / (3600 * SECOND) + 12) % 24;
    let top =
        format!("max_orders = {max_orders}\n[schedule]\nday_starts = \"{hour:02}:00\"\n{tables}");
    Ok(Setup { node_toml: [top.clone(), top], ..Setup::new(protocol, pair)? })
}

/// The `n`th of a series of orders that rest, over 50 prices on each side.
pub fn resting(n: u64) -> Terms {
    order(n, -2 - (n / 2 % 50) as i64)
}

/// The name of a set-up's instrument with this index.
pub fn instrument(index: u64) -> Name {
    if index == 0 { "DEMO".parse() } else { format!("I{index}").parse() }.expect("it is a name")
}

/// The `n`th of a series of orders that rest, on so many instruments in no order that a processor
/// could foresee.
pub fn spread(n: u64, instruments: u64) -> Terms {
    let mut terms = resting(n);
    terms.instrument = instrument(fastrand::Rng::with_seed(n).u64(..instruments));
    terms
}

/// The `n`th of a series of orders that fill at once.
pub fn marketable(n: u64) -> Terms {
    order(n, 1)
}

/// Buys and sells by turns, priced `ticks` from the reference towards the other side.
fn order(n: u64, ticks: i64) -> Terms {
    let (side, ticks) = if n.is_multiple_of(2) { (Side::Buy, ticks) } else { (Side::Sell, -ticks) };
    let instrument = "DEMO".parse().expect("it is a name");
    Terms::limit(instrument, side, 1 + n % 97, Price::from_nanos(REFERENCE + ticks * TICK))
}
