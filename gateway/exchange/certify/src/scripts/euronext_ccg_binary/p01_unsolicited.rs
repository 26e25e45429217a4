//! Cycle P01: what the exchange does to orders and trades of its own accord.

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Kind, OrderState, Report, RequestId, Terms, TimeInForce};
use postern_sim::{Command, Phase};

use super::guesses::{GLOBAL_CANCEL, TRADE_ID};
use super::needs::{BOTH_REMAINDERS, TWO_SECURITIES, one_for_each, symbol};
use super::orders::{
    busted, cancel, check_state, corrected, enter, expect_message, filled, gives_reason,
    next_message, replace, rest, resting, told, trades,
};
use super::session::start;
use crate::script::{Case, Run};

pub const CASES: &[Case] = &[
    Case::new("P01.1", "Surveillance cancels orders", surveillance),
    Case::new("P01.2", "A corporate action removes orders after the close", corporate_action)
        .needing(TWO_SECURITIES),
    Case::new("P01.3", "The collar stops the rest of an order", collar)
        .with_simulator("instrument = [{ collar = '0.005' }]"),
    Case::new("P01.4", "The rest of an IOC order is removed", ioc).needing(BOTH_REMAINDERS),
    Case::new("P01.5", "The member has one security's orders cancelled", one_security)
        .needing(TWO_SECURITIES)
        .guessing(&[GLOBAL_CANCEL]),
    Case::new("P01.6", "The exchange cancels all of the member's orders", all_securities)
        .needing(TWO_SECURITIES),
    Case::new("P01.7", "An order is replaced", replaced),
    Case::new("P01.8", "An order is partly filled", partial_fill),
    Case::new("P01.9", "An order is wholly filled", whole_fill),
    Case::new("P01.10", "A trade is corrected", correction).guessing(&[TRADE_ID]),
    Case::new("P01.11", "A trade is cancelled", bust).guessing(&[TRADE_ID]),
];

/// Surveillance picks the orders one by one, while the market trades.
fn surveillance(run: &mut Run) -> Result<()> {
    start(run)?;
    let orders = [rest(run, 1)?, rest(run, 2)?];
    run.then("Surveillance cancels each order; each has a Killed, and the client is told");
    let ids = [run.client_has(orders[0])?.venue_id, run.client_has(orders[1])?.venue_id];
    let what = format!("have surveillance cancel the orders {ids:?}");
    run.exchange_must(&what, ids.map(|order| Command::Cancel { order }))?;
    killed(run, &orders)?;
    market_is_open(run)
}

/// A corporate action takes one security's orders, once the market has closed.
fn corporate_action(run: &mut Run) -> Result<()> {
    let [first, second, elsewhere] = orders_in_two_securities(run)?;
    run.then("The market closes, and the exchange says so");
    run.exchange_must("close the market", [Command::SetPhase(Phase::Closed)])?;
    let status = run.received("a status", |m| m.name == "TradingSessionStatus")?;
    status.has("OrderEntryAllowed", "0")?;

    run.then("A corporate action removes one security's orders; each has a Killed");
    let instrument = run.client_has(first)?.terms.instrument.to_string();
    let what = format!("apply a corporate action to {instrument}, and to no other security");
    run.exchange_must(&what, [Command::CorporateAction { instrument }])?;
    killed(run, &[first, second])?;
    run.exchange_must("open the market again", [Command::SetPhase(Phase::Open)])?;
    cancel(run, elsewhere)
}

/// No source gives the member's message for it, so the member asks by other means.
fn one_security(run: &mut Run) -> Result<()> {
    let [first, second, elsewhere] = orders_in_two_securities(run)?;
    run.then("The member makes a global cancel in one security; each order there has a Killed");
    let instrument = run.client_has(first)?.terms.instrument.to_string();
    let what = format!("take the member's global cancel in {instrument}, made outside this SLE");
    let session = run.session().name.clone();
    run.exchange_must(&what, [Command::GlobalCancel { session, instrument: Some(instrument) }])?;
    killed(run, &[first, second])?;
    run.then("The order in the other security still trades");
    check_state(&trades(run, elsewhere, 1)?, OrderState::Filled, 1, 0)
}

fn all_securities(run: &mut Run) -> Result<()> {
    let orders = orders_in_two_securities(run)?;
    run.then("The exchange makes a global cancel; each order in each security has a Killed");
    let cancel = Command::GlobalCancel { session: run.session().name.clone(), instrument: None };
    run.exchange_must("make a global cancel of its own, in every security", [cancel])?;
    killed(run, &orders)?;
    market_is_open(run)
}

/// Shows that what has happened was during the market session.
fn market_is_open(run: &mut Run) -> Result<()> {
    run.then("The market is still open: a further order is acknowledged");
    enter(run, run.buy(1, 0)?)?;
    run.client_told_no_more()
}

fn orders_in_two_securities(run: &mut Run) -> Result<[RequestId; 3]> {
    start(run)?;
    run.then("Enter two orders in one security, and one in another");
    let securities = one_for_each(run.session(), symbol);
    let [one, other] = *securities.first_chunk().context("there is only one security")?;
    Ok([enter(run, one.buy(1, 0))?, enter(run, one.buy(2, -1))?, enter(run, other.buy(1, 0))?])
}

/// Takes an unsolicited `4` for each of `orders`, in any order. The client must hear of no other.
fn killed(run: &mut Run, orders: &[RequestId]) -> Result<()> {
    for _ in orders {
        let message = run.received("Killed", |m| m.order.is_some())?;
        let is_meant = message.order.is_some_and(|it| orders.contains(&it));
        ensure!(is_meant, "a {} came for an order that was to stay", message.name);
        let report = told(run, &message.is("Killed")?, Kind::Cancelled)?;
        check_state(&report, OrderState::Cancelled, 0, 0)?;
        let is_theirs = report.reason.is_some_and(|it| it.cause == Cause::Venue);
        ensure!(is_theirs && report.request.is_none(), "the client takes the cancel for its own");
    }
    run.client_told_no_more()
}

/// Enters an order for three lots, of which one is on offer at the reference price.
fn takes_one_lot(run: &mut Run, terms: Terms) -> Result<RequestId> {
    run.exchange_offers(1, run.buy(1, 0)?)?;
    let order = enter(run, terms)?;
    check_state(&filled(run, order)?.1, OrderState::Open, 1, 2)?;
    Ok(order)
}

fn collar(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("Enter an order whose first lot trades inside the collar");
    let terms = run.buy(3, 1)?;
    let what = format!("offer 2 of {} at {}, outside the collar", terms.instrument, terms.price);
    run.exchange_must(&what, None)?;
    let order = takes_one_lot(run, terms)?;
    run.then("A Reject takes the rest; the client keeps its fill, and has the reason");
    let (reject, report) = expect_message(run, order, "Reject", Kind::Cancelled)?;
    ensure!(!reject["CollarRejType"].is_null(), "the Reject is not the collar's");
    check_state(&report, OrderState::Cancelled, 1, 0)?;
    gives_reason(&report, &reject)
}

fn ioc(run: &mut Run) -> Result<()> {
    start(run)?;
    let mut forms = Vec::new();
    for index in 0..run.sessions().len() {
        run.on_session(index).then("Enter an IOC order, of which one lot trades");
        let order = takes_one_lot(run, run.buy(3, 0)?.with_tif(TimeInForce::Ioc))?;
        run.then("A Killed or a Reject takes the rest, which for the client has expired");
        let end = next_message(run, order)?;
        ensure!(matches!(&*end.name, "Killed" | "Reject"), "the order went on with {}", end.name);
        check_state(&told(run, &end, Kind::Expired)?, OrderState::Expired, 1, 0)?;
        forms.push(end.name);
    }
    ensure!(!run.is_simulated() || forms == ["Killed", "Reject"], "only {forms:?} were shown");
    Ok(())
}

fn replaced(run: &mut Run) -> Result<()> {
    let order = resting(run, 1)?;
    replace(run, order)?;
    run.then("It trades on its new terms");
    let report = trades(run, order, 3)?;
    let price = report.trade.map(|trade| trade.price);
    ensure!(price == Some(report.order.terms.price), "it traded at {price:?}");
    check_state(&report, OrderState::Filled, 3, 0)
}

fn partial_fill(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("Enter an order for more than is on offer; the client has the fill, and what is left");
    takes_one_lot(run, run.buy(3, 0)?).map(drop)
}

fn whole_fill(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("Enter an order for no more than is on offer");
    let terms = run.buy(3, 1)?;
    run.exchange_must(&format!("offer 3 of {} at {}", terms.instrument, terms.price), None)?;
    let order = enter(run, terms)?;
    run.then("Its fills add up to the whole, for the client and in the position");
    let mut traded = 0;
    while traded < terms.qty {
        let (fill, report) = filled(run, order)?;
        traded += fill.number("LastQty")?;
        let state = if traded < terms.qty { OrderState::Open } else { OrderState::Filled };
        check_state(&report, state, traded, terms.qty.saturating_sub(traded))?;
    }
    run.position_is(terms.instrument, 3)
}

fn correction(run: &mut Run) -> Result<()> {
    let fill = one_trade(run)?;
    check_state(&corrected(run, &fill)?, OrderState::Filled, 2, 0)?;
    run.position_is(fill.order.terms.instrument, 2)
}

fn bust(run: &mut Run) -> Result<()> {
    let fill = one_trade(run)?;
    check_state(&busted(run, &fill)?, OrderState::Filled, 0, 0)?;
    run.position_is(fill.order.terms.instrument, 0)
}

fn one_trade(run: &mut Run) -> Result<Report> {
    let order = resting(run, 3)?;
    run.then("All of it trades at once");
    let fill = trades(run, order, 3)?;
    run.position_is(fill.order.terms.instrument, 3)?;
    Ok(fill)
}
