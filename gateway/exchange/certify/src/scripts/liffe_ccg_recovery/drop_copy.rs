//! Section 4: the drop copy service fails, and others trade under the monitored trader's name.

use anyhow::{Context, Result, ensure};
use postern_api::{Kind, Report, Terms};
use postern_sim::Command;

use super::book;
use super::guesses::{RESEND, SESSION};
use crate::script::{Case, Message, Run};
use crate::scripts::fix::orders::{
    REPEATED_TAGS, about, check_terms, copied, offered, report_on, told,
};
use crate::scripts::fix::recovery::recover;
use crate::scripts::fix::{DROP_COPY, ORDER_ENTRY, WITH_DROP_COPY, session, tag};

const SERVER: &str = "the drop copy service";
/// The size of the orders that somebody else enters.
const LOTS: u64 = 3;

const FIRST: Case = Case::new("4.1", "The loss of drop copy is noticed", failure)
    .needing(WITH_DROP_COPY)
    .guessing(&[SESSION]);

pub const CASES: &[Case] = &[
    FIRST.restored_by(restart),
    FIRST.sequel("4.2", "The gateway finds drop copy again", restart),
    FIRST.sequel("4.3", "The missed copies are fetched", missed).guessing(&[SESSION, RESEND]),
    FIRST.sequel("4.4", "Orders and trades from elsewhere are copied", outside_orders),
];

fn failure(run: &mut Run) -> Result<()> {
    session::start(run)?;
    let reports = book::build(run, 1)?;
    reports.iter().try_for_each(|report| copied(run, report, Kind::Accepted))?;
    run.then("Drop copy fails; the status shows that, at this time");
    session::fail(run.on_session(DROP_COPY), SERVER)?;

    run.then("One lot of each order trades meanwhile, which only order entry reports");
    for order in book::orders(run.on_session(ORDER_ENTRY), 0) {
        let what = format!("trade one lot of order {}", order.venue_id);
        run.exchange_must(&what, [Command::Fill { order: order.venue_id, qty: Some(1) }])?;
        let report = report_on(run, order.id)?;
        told(run, report.has(tag::LAST_QTY, "1")?, Kind::Fill)?;
    }
    run.offered_no_more()
}

fn restart(run: &mut Run) -> Result<()> {
    run.then("The gateway keeps dialling, and logs on under its next number, at this time");
    session::restart(run.on_session(DROP_COPY), SERVER)
}

fn missed(run: &mut Run) -> Result<()> {
    run.then("Fetch what was missed; the client is offered each fill once");
    let originals = run.history().to_vec();
    let fetched = recover(run.on_session(DROP_COPY))?;
    for order in book::orders(run, 0) {
        let fill = originals.iter().rfind(|m| m.order == Some(order.id));
        let fill = fill.context("order entry has no report on the order")?;
        offered(run, about(&fetched, &order)?.echoes(fill, REPEATED_TAGS)?, Kind::Fill)?;
    }
    run.offered_no_more()?;
    run.then("Both sessions now have the same trades");
    run.trades_reconcile()
}

fn outside_orders(run: &mut Run) -> Result<()> {
    let contract = book::contract(run, 0)?;
    run.then(
        "Somebody else enters an order that rests, and cancels it; the client has the details",
    );
    let entered = enter_outside_order(run, contract.buy(LOTS, -1), "rests")?;
    let order = offered(run, &entered, Kind::Accepted)?.order.venue_id;
    run.exchange_must(&format!("cancel order {order}"), [Command::Cancel { order }])?;
    let cancel = next_copy(run, &entered)?;
    offered(run, &cancel, Kind::Cancelled)?;

    run.then("Somebody else enters an order that trades; the client has the details");
    let entered = enter_outside_order(run, contract.buy(LOTS, 1), "trades whole at once")?;
    offered(run, &entered, Kind::Accepted)?;
    let mut untraded = LOTS as i64;
    while untraded > 0 {
        let fill = next_copy(run, &entered)?;
        let Report { trade, order, .. } = offered(run, &fill, Kind::Fill)?;
        untraded -= trade.context("the copy has no trade")?.qty;
        ensure!(untraded == order.leaves as i64, "the fills leave {untraded}, before {order:?}");
    }

    run.then("The client's own orders are untouched, and both sessions have the same trades");
    run.client_told_no_more()?;
    run.offered_no_more()?;
    run.trades_reconcile()
}

/// Has an order entered that does `what`, and returns the copy of its acknowledgement.
fn enter_outside_order(run: &mut Run, terms: Terms, what: &str) -> Result<Message> {
    let Terms { side, qty, price, .. } = terms;
    let session = run.sessions()[ORDER_ENTRY].name.clone();
    let instrument = terms.instrument.to_string();
    let what =
        format!("enter for the trader an order that {what}: buy {qty} {instrument} at {price}");
    run.exchange_must(&what, [Command::Enter { session, instrument, side, qty, price }])?;
    let copy = run.on_session(DROP_COPY).received("a copy", |m| m.name == "ExecutionReport")?;
    check_terms(run, copy.has(tag::EXEC_TYPE, "0")?, terms)?;
    Ok(copy)
}

fn next_copy(run: &mut Run, earlier: &Message) -> Result<Message> {
    run.received("the order's next copy", |m| m[tag::ORDER_ID] == earlier[tag::ORDER_ID])
}
