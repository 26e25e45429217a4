//! The orders that rest when something fails: a day order and a GTC order in each contract.

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Kind, Order, OrderState, TimeInForce};

use crate::script::{Message, Run};
use crate::scripts::fix::orders::enter;
use crate::scripts::fix::tag;
use crate::session_info::Instrument;

/// Enough for an order to rest after one lot has traded.
const LOTS: u64 = 2;

/// Enters the orders in the session's first so many `contracts`, and returns their reports.
pub fn build(run: &mut Run, contracts: usize) -> Result<Vec<Message>> {
    run.then("Have a day order and a GTC order resting in each contract");
    let mut reports = Vec::new();
    for place in 0..contracts {
        let terms = contract(run, place)?.buy(LOTS, 0);
        for tif in [TimeInForce::Day, TimeInForce::Gtc] {
            reports.push(enter(run, terms.with_tif(tif))?);
        }
    }
    Ok(reports)
}

pub fn contract(run: &Run, place: usize) -> Result<Instrument> {
    run.sessions()[0].instruments.get(place).copied().context("the session lacks an instrument")
}

/// The day order and the GTC order in one contract, as the client last heard of them.
pub fn orders(run: &Run, contract: usize) -> [Order; 2] {
    let all = run.client_orders();
    [all[2 * contract], all[2 * contract + 1]]
}

/// Fails unless the order is open for the operator and the client alike.
pub fn rests(run: &mut Run, order: &Order) -> Result<()> {
    let Order { state, cancelling, .. } = run.client_has(order.id)?;
    ensure!(state == OrderState::Open, "the client has order {} as {state}", order.id);
    ensure!(!cancelling, "the client has order {} as cancelling", order.id);
    run.is_listed(order.id, OrderState::Open, false)
}

/// Takes the client's report that cancel on disconnect applies to the day order.
pub fn is_cancelling(run: &mut Run, order: &Order) -> Result<()> {
    let report = run.client_next(order.id, Kind::ChangePending)?;
    let is_for_disconnect = report.reason.as_ref().is_some_and(|it| it.cause == Cause::Disconnect);
    let is_unasked = report.order.cancelling && report.request.is_none();
    ensure!(is_for_disconnect && is_unasked, "the client was told {report:?}");
    Ok(())
}

/// Whether the exchange says that `order` is cancelled, unasked or as its status.
pub fn cancels(message: &Message, order: &Order) -> bool {
    message.is_received() && message.order == Some(order.id) && message[tag::ORD_STATUS] == "4"
}

/// Fails unless the exchange says that the day order is cancelled, and the client is told so once.
/// If the exchange has not said so unasked, the gateway must ask.
pub fn is_removed(run: &mut Run, order: &Order) -> Result<()> {
    if !run.history().iter().any(|m| cancels(m, order)) {
        let message =
            run.received("word that the day order is cancelled", |m| cancels(m, order))?;
        let asks = |m: &Message| m.name == "OrderStatusRequest" && m.order == Some(order.id);
        let is_status = message[tag::EXEC_TRANS_TYPE] == "3";
        let has_asked = run.history().iter().any(asks);
        ensure!(!is_status || has_asked, "nobody asked for the order's status");
    }
    let reports = run.client_told_of_end(order.id)?;
    let kinds: Vec<_> = reports.iter().map(|it| it.kind).collect();
    // An exchange may report the cancel before the failure that has caused it.
    let is_once = matches!(
        kinds[..],
        [Kind::Accepted, Kind::ChangePending, Kind::Cancelled] | [Kind::Accepted, Kind::Cancelled]
    );
    ensure!(is_once, "the client was told {kinds:?}");
    run.is_listed(order.id, OrderState::Cancelled, false)
}
