//! Cycle P01: what the exchange does to orders and trades of its own accord.

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Kind, OrderState, Report, RequestId, Terms, TimeInForce};
use postern_sim::{Command, Phase};

use super::needs::{BOTH_REMAINDERS, TWO_SECURITIES, one_for_each, symbol};
use super::orders::{
    busted, corrected, enter, filled, gives_reason, hears, next_word, replace, rest, stands, told,
    trades,
};
use super::session::start;
use crate::run::Run;
use crate::script::Case;

pub const CASES: &[Case] = &[
    Case::new("P01.1", "Surveillance cancels orders", surveillance),
    Case::new("P01.2", "A corporate action removes orders after the close", corporate_action),
    Case::new("P01.3", "The collar stops the rest of an order", collar)
        .with_simulator("instrument = [{ collar = '0.005' }]"),
    Case::new("P01.4", "The rest of an IOC order is removed", ioc).needing(BOTH_REMAINDERS),
    Case::new("P01.5", "The member has one security's orders cancelled", one_security)
        .needing(TWO_SECURITIES),
    Case::new("P01.6", "The exchange cancels all of the member's orders", all_securities)
        .needing(TWO_SECURITIES),
    Case::new("P01.7", "An order is replaced", replaced),
    Case::new("P01.8", "An order is partly filled", partial_fill),
    Case::new("P01.9", "An order is wholly filled", whole_fill),
    Case::new("P01.10", "A trade is corrected", correction),
    Case::new("P01.11", "A trade is cancelled", bust),
];

fn surveillance(run: &mut Run) -> Result<()> {
    start(run)?;
    let orders = [rest(run, 1)?, rest(run, 2)?];
    killed(run, "have surveillance cancel", &orders)
}

fn corporate_action(run: &mut Run) -> Result<()> {
    start(run)?;
    let orders = [rest(run, 1)?, rest(run, 2)?];
    run.exchange_must("close the market", [Command::SetPhase(Phase::Closed)])?;
    killed(run, "apply a corporate action that removes", &orders)?;
    run.exchange_must("open the market again", [Command::SetPhase(Phase::Open)])
}

/// The protocol has no message for it, so the member asks by other means.
fn one_security(run: &mut Run) -> Result<()> {
    let [first, second, elsewhere] = spread(run)?;
    killed(run, "make the member's global cancel in one security, for", &[first, second])?;
    run.then("The order in the other security still trades");
    stands(&trades(run, elsewhere, 1)?, OrderState::Filled, (1, 0))
}

fn all_securities(run: &mut Run) -> Result<()> {
    let orders = spread(run)?;
    killed(run, "make a global cancel of its own, for", &orders)
}

fn spread(run: &mut Run) -> Result<[RequestId; 3]> {
    start(run)?;
    run.then("Enter two orders in one security, and one in another");
    let securities = one_for_each(run.session(), symbol);
    let [one, other] = *securities.first_chunk().context("there is only one security")?;
    Ok([enter(run, one.buy(1, 0))?, enter(run, one.buy(2, -1))?, enter(run, other.buy(1, 0))?])
}

/// Has the exchange remove `orders` in this way, and takes a `4` for each, in any order.
fn killed(run: &mut Run, how: &str, orders: &[RequestId]) -> Result<()> {
    run.then("The exchange removes orders; each has a Killed, and the client is told who did it");
    let ids = orders.iter().map(|&order| Ok(run.client_has(order)?.venue_id));
    let ids: Vec<_> = ids.collect::<Result<_>>()?;
    let cancels = ids.iter().map(|&order| Command::Cancel { order });
    run.exchange_must(&format!("{how} the orders {ids:?}"), cancels)?;
    for _ in orders {
        let message = run.received("Killed", |m| m.order.is_some_and(|it| orders.contains(&it)))?;
        let report = told(run, &message.is("Killed")?, Kind::Cancelled)?;
        stands(&report, OrderState::Cancelled, (0, 0))?;
        let is_theirs = report.reason.is_some_and(|it| it.cause == Cause::Venue);
        ensure!(is_theirs && report.request.is_none(), "the client takes the cancel for its own");
    }
    run.client_told_no_more()
}

/// Enters an order for three lots, of which one is on offer at the reference price.
fn takes_one_lot(run: &mut Run, terms: Terms) -> Result<RequestId> {
    run.exchange_offers(1, run.buy(1, 0)?)?;
    let order = enter(run, terms)?;
    stands(&filled(run, order)?.1, OrderState::Open, (1, 2))?;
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
    let (reject, report) = hears(run, order, "Reject", Kind::Cancelled)?;
    ensure!(!reject["CollarRejType"].is_null(), "the Reject is not the collar's");
    stands(&report, OrderState::Cancelled, (1, 0))?;
    gives_reason(&report, &reject)
}

fn ioc(run: &mut Run) -> Result<()> {
    start(run)?;
    let mut forms = Vec::new();
    for index in 0..run.sessions().len() {
        run.on_session(index).then("Enter an IOC order, of which one lot trades");
        let order = takes_one_lot(run, run.buy(3, 0)?.with_tif(TimeInForce::Ioc))?;
        run.then("A Killed or a Reject takes the rest, which for the client has expired");
        let end = next_word(run, order)?;
        ensure!(matches!(&*end.name, "Killed" | "Reject"), "the order went on with {}", end.name);
        stands(&told(run, &end, Kind::Expired)?, OrderState::Expired, (1, 0))?;
        forms.push(end.name);
    }
    ensure!(!run.is_simulated() || forms == ["Killed", "Reject"], "only {forms:?} were shown");
    Ok(())
}

fn replaced(run: &mut Run) -> Result<()> {
    start(run)?;
    let order = rest(run, 1)?;
    replace(run, order)?;
    run.then("It trades on its new terms");
    let report = trades(run, order, 3)?;
    let price = report.trade.map(|trade| trade.price);
    ensure!(price == Some(report.order.terms.price), "it traded at {price:?}");
    stands(&report, OrderState::Filled, (3, 0))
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
        stands(&report, state, (traded, terms.qty.saturating_sub(traded)))?;
    }
    run.position_is(terms.instrument, 3)
}

fn correction(run: &mut Run) -> Result<()> {
    let fill = one_trade(run)?;
    stands(&corrected(run, &fill)?, OrderState::Filled, (2, 0))?;
    run.position_is(fill.order.terms.instrument, 2)
}

fn bust(run: &mut Run) -> Result<()> {
    let fill = one_trade(run)?;
    stands(&busted(run, &fill)?, OrderState::Filled, (0, 0))?;
    run.position_is(fill.order.terms.instrument, 0)
}

fn one_trade(run: &mut Run) -> Result<Report> {
    start(run)?;
    let order = rest(run, 3)?;
    run.then("All of it trades at once");
    let fill = trades(run, order, 3)?;
    run.position_is(fill.order.terms.instrument, 3)?;
    Ok(fill)
}
