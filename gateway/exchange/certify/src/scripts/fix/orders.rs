//! Orders, their reports and the copies of those, on the wire and at the client.

use anyhow::{Context, Result, ensure};
use postern_api::{Kind, Order, Price, Report, RequestId, Terms, TimeInForce};

use super::{DROP_COPY, ORDER_ENTRY, count, tag};
use crate::configuration::CLIENT_ID;
use crate::script::{Message, Run};

/// What a report and its copy, or its repeat, have in common.
pub const REPEATED_TAGS: &[&str] = &[
    tag::EXEC_ID,
    tag::EXEC_TYPE,
    tag::ORDER_ID,
    tag::CL_ORD_ID,
    tag::SYMBOL,
    tag::SIDE,
    tag::ORDER_QTY,
    tag::PRICE,
    tag::LEAVES_QTY,
    tag::LAST_QTY,
    tag::LAST_PX,
];

/// Has the client enter an order to buy that rests, and returns the exchange's report.
pub fn enter(run: &mut Run, terms: Terms) -> Result<Message> {
    let (id, request) = run.order(terms)?;
    let request = request.is("NewOrderSingle")?;
    let lifetime = if terms.tif == TimeInForce::Gtc { "1" } else { "0" };
    check_terms(run, request.has(tag::ORD_TYPE, "2")?.has(tag::TIME_IN_FORCE, lifetime)?, terms)?;
    let report = report_on(run, id)?;
    check_terms(run, report.has(tag::EXEC_TYPE, "0")?, terms)?;
    told(run, &report, Kind::Accepted)?;
    Ok(report)
}

/// Fails unless the message is about an order to buy on these terms.
pub fn check_terms(run: &Run, message: &Message, terms: Terms) -> Result<()> {
    let instrument = run.sessions()[ORDER_ENTRY].instrument(terms.instrument);
    let symbol = instrument.context("the session lacks the instrument")?.listing.symbol;
    message.has(tag::SYMBOL, symbol.to_string())?.has(tag::SIDE, "1")?;
    message.has(tag::ORDER_QTY, terms.qty.to_string())?;
    has_price(message, tag::PRICE, terms.price)
}

fn has_price(message: &Message, tag: &str, price: Price) -> Result<()> {
    let (name, found) = (&message.name, &message[tag]);
    let is_exact = found.as_str().and_then(|it| it.parse::<Price>().ok()) == Some(price);
    ensure!(is_exact, "{name} has {tag} {found}, and not {price}");
    Ok(())
}

/// Takes the exchange's next message about an order, which must be an ExecutionReport.
pub fn report_on(run: &mut Run, order: RequestId) -> Result<Message> {
    run.received("a report on the order", |m| m.order == Some(order))?.is("ExecutionReport")
}

/// The one of `reports` that is about `order`.
pub fn about<'a>(reports: &'a [Message], order: &Order) -> Result<&'a Message> {
    let report = reports.iter().find(|m| m.order == Some(order.id));
    report.with_context(|| format!("no report on order {} was fetched", order.id))
}

/// Takes the client's report of `message`, which must agree with it.
pub fn told(run: &mut Run, message: &Message, kind: Kind) -> Result<Report> {
    let report = run.client_next(message.order.context("the report names no order")?, kind)?;
    agrees(&report, message).map(|()| report)
}

/// Takes the copy that the client is offered of `message`, which must agree with it.
pub fn offered(run: &mut Run, message: &Message, kind: Kind) -> Result<Report> {
    let own = run.client_orders().into_iter().find(|it| Some(it.id) == message.order);
    let venue_id = own.map_or_else(|| count(message, tag::ORDER_ID), |it| Ok(it.venue_id))?;
    let copy = run.copy_next(venue_id, kind)?;
    let owner = if own.is_some() { CLIENT_ID } else { 0 };
    ensure!(copy.copy_of == Some(owner), "the copy is of client {:?}, not {owner}", copy.copy_of);
    agrees(&copy, message).map(|()| copy)
}

/// Takes the copy of an order entry session's `report`, from the wire and from the client.
pub fn copied(run: &mut Run, report: &Message, kind: Kind) -> Result<()> {
    let is_its = |m: &Message| m.name == "ExecutionReport" && m.order == report.order;
    let copy = run.on_session(DROP_COPY).received("the report's copy", is_its)?;
    offered(run.on_session(ORDER_ENTRY), copy.echoes(report, REPEATED_TAGS)?, kind).map(drop)
}

fn agrees(report: &Report, message: &Message) -> Result<()> {
    let Order { terms, leaves, .. } = report.order;
    message.has(tag::ORDER_QTY, terms.qty.to_string())?.has(tag::LEAVES_QTY, leaves.to_string())?;
    has_price(message, tag::PRICE, terms.price)?;
    report.trade.map_or(Ok(()), |trade| {
        has_price(message.has(tag::LAST_QTY, trade.qty.to_string())?, tag::LAST_PX, trade.price)
    })
}
