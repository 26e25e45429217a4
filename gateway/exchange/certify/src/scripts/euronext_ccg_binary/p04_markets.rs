//! Cycle P04: one SLE trades on several markets.

use anyhow::{Result, ensure};

use super::needs::{Attribute, TWO_MARKETS, market, one_for_each};
use super::orders::{acknowledged, enter, send, trades};
use super::session::start;
use crate::script::{Case, Run};

pub const CASES: &[Case] = &[
    Case::new("P04.1", "Messages from each market", |run| reception(run, market))
        .needing(TWO_MARKETS),
    Case::new("P04.2", "An order to each market", |run| emission(run, market, "MIC"))
        .needing(TWO_MARKETS),
];

/// Fills an order for each value of an attribute. The sizes differ, so that a mix-up shows.
pub fn reception(run: &mut Run, of: Attribute) -> Result<()> {
    start(run)?;
    run.then("Enter an order for each");
    let mut orders = Vec::new();
    for (instrument, lots) in one_for_each(run.session(), of).into_iter().zip(1..) {
        orders.push((enter(run, instrument.buy(lots, 0))?, instrument.name, lots));
    }
    for (order, instrument, lots) in orders.into_iter().rev() {
        run.then("One of them trades, and the fill is booked to its own instrument");
        let booked = trades(run, order, lots)?.order.terms.instrument;
        ensure!(booked == instrument, "the client has the fill in {booked}, and not {instrument}");
        run.position_is(instrument, lots.cast_signed())?;
    }
    run.client_told_no_more()
}

/// Sends an order for each value of an attribute, which `field` must carry.
pub fn emission(run: &mut Run, of: Attribute, field: &str) -> Result<()> {
    start(run)?;
    for instrument in one_for_each(run.session(), of) {
        run.then("Enter an order for one of them; it is named on the wire, and acknowledged");
        let (order, request) = send(run, instrument.buy(1, 0))?;
        request.has(field, of(run.session(), &instrument))?;
        acknowledged(run, order)?;
    }
    Ok(())
}
