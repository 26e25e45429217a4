//! An order's life, on the wire and at the client, as every cycle checks it.

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Kind, OrderState, Price, Report, RequestId, Terms, TimeInForce, Trade};
use postern_sim::Command;
use postern_venues::Listing;

use super::needs::member;
use super::session::{LastSeqNums, start};
use crate::script::{Message, Run};

/// Logs on, and enters an order that rests.
pub fn resting(run: &mut Run, lots: u64) -> Result<RequestId> {
    start(run)?;
    rest(run, lots)
}

/// Enters an order that rests, as a step of its own.
pub fn rest(run: &mut Run, lots: u64) -> Result<RequestId> {
    run.then("Enter a limit order; it is acknowledged, and the client knows");
    enter(run, run.buy(lots, 0)?)
}

pub fn enter(run: &mut Run, terms: Terms) -> Result<RequestId> {
    let (order, _) = send(run, terms)?;
    acknowledged(run, order)?;
    Ok(order)
}

/// Sends an order, and checks how it is encoded and numbered.
pub fn send(run: &mut Run, terms: Terms) -> Result<(RequestId, Message)> {
    let (order, request) = run.order(terms)?;
    let request = request.is("NewOrder")?;
    let listing = check_terms(run, &request, terms)?;
    request.has("MIC", listing.market.to_string())?;
    request.has("Currency", listing.currency.to_string())?;
    Ok((order, request))
}

pub fn send_replace(run: &mut Run, order: RequestId, terms: Terms) -> Result<(RequestId, Message)> {
    let (change, request) = run.replace(order, terms)?;
    let request = request.is("CancelReplace")?;
    check_terms(run, &request, terms)?;
    names(run, &request, order)?;
    Ok((change, request))
}

pub fn send_cancel(run: &mut Run, order: RequestId) -> Result<(RequestId, Message)> {
    let (change, request) = run.cancel(order)?;
    let request = request.is("CancelRequest")?;
    LastSeqNums::of(run)?;
    names(run, &request, order)?;
    Ok((change, request))
}

fn check_terms(run: &Run, request: &Message, terms: Terms) -> Result<Listing> {
    LastSeqNums::of(run)?;
    let instrument = run.session().instrument(terms.instrument).context("it is not listed")?;
    request.has("Symbol", instrument.listing.symbol.to_string())?;
    request.has("OnBehalfOfCompID", member(run.session(), &instrument))?;
    request.has("Side", "1")?.has("OrdType", "2")?.has("OrderQty", terms.qty)?;
    request.has("TimeInForce", if terms.tif == TimeInForce::Ioc { "3" } else { "0" })?;
    has_price(request, "Price", terms.price)?;
    Ok(instrument.listing)
}

/// A change names its order by the ids under which the exchange last took it.
fn names(run: &Run, change: &Message, order: RequestId) -> Result<()> {
    let took = |m: &&Message| m.order == Some(order) && matches!(&*m.name, "Ack" | "Replaced");
    let taken = run.history().iter().rfind(took).context("the exchange never took the order")?;
    change.has("OrigClOrdID", taken.number("ClOrdID")?)?.echoes(taken, &["OrderID"]).map(drop)
}

fn has_price(message: &Message, field: &str, wanted: Price) -> Result<()> {
    let scale = message["PriceScale"].as_str().and_then(|digit| digit.parse().ok());
    let unit = Price::SCALE / 10_i64.pow(scale.context("there is no PriceScale")?);
    let found = Price::from_nanos(unit * message[field].as_i64().context("there is no price")?);
    ensure!(found == wanted, "{} has {field} {found}, and not {wanted}", message.name);
    Ok(())
}

pub fn next_message(run: &mut Run, order: RequestId) -> Result<Message> {
    let message = run.received("word of the order", |m| m.order == Some(order))?;
    LastSeqNums::of(run)?;
    Ok(message)
}

/// Takes the client's report for `message`, which must be of this kind and agree with it.
pub fn told(run: &mut Run, message: &Message, kind: Kind) -> Result<Report> {
    let report = run.client_next(message.order.context("it names no order")?, kind)?;
    if !message["OrderID"].is_null() {
        message.has("OrderID", report.order.venue_id).context("the client's id differs")?;
    }
    Ok(report)
}

/// Takes the exchange's next message about an order, and the client's report for it.
pub fn expect_message(
    run: &mut Run,
    order: RequestId,
    name: &str,
    kind: Kind,
) -> Result<(Message, Report)> {
    let message = next_message(run, order)?.is(name)?;
    let report = told(run, &message, kind)?;
    Ok((message, report))
}

pub fn acknowledged(run: &mut Run, order: RequestId) -> Result<Message> {
    let (ack, report) = expect_message(run, order, "Ack", Kind::Accepted)?;
    check_state(&report, OrderState::Open, 0, report.order.terms.qty)?;
    Ok(ack)
}

/// Fails unless the client has the order in this state, with so much filled and left.
pub fn check_state(report: &Report, state: OrderState, filled: u64, leaves: u64) -> Result<()> {
    let order = &report.order;
    let (found, wanted) = ((order.state, order.filled, order.leaves), (state, filled, leaves));
    ensure!(found == wanted, "the client has state, filled and leaves {found:?}, not {wanted:?}");
    Ok(())
}

/// Replaces an order by one of three lots a tick lower, and follows `E` and `5`.
pub fn replace(run: &mut Run, order: RequestId) -> Result<()> {
    run.then("Replace the order; the client hears that the change is pending, and then made");
    let (old, new) = (run.client_has(order)?.terms, run.buy(3, -1)?);
    let (change, request) = send_replace(run, order, new)?;
    for (name, kind, terms) in
        [("ReplaceAck", Kind::ChangePending, old), ("Replaced", Kind::Replaced, new)]
    {
        let (message, report) = expect_message(run, order, name, kind)?;
        message.echoes(&request, &["ClOrdID"])?;
        answers(&report, change)?;
        let has = report.order.terms;
        ensure!(has == terms, "after {name} the client has {has:?}");
    }
    Ok(())
}

/// Cancels an order, and follows `6` and `4`.
pub fn cancel(run: &mut Run, order: RequestId) -> Result<()> {
    run.then("Cancel the order; the client hears that the cancel is pending, and then done");
    let before = run.client_has(order)?;
    let (change, _) = send_cancel(run, order)?;
    let (_, pending) = expect_message(run, order, "CancelAck", Kind::ChangePending)?;
    check_state(answers(&pending, change)?, OrderState::Open, before.filled, before.leaves)?;
    let (_, done) = expect_message(run, order, "Killed", Kind::Cancelled)?;
    check_state(answers(&done, change)?, OrderState::Cancelled, before.filled, 0)
}

pub fn answers(report: &Report, request: RequestId) -> Result<&Report> {
    let kind = report.kind;
    ensure!(report.request == Some(request), "the client's {kind} answers another request");
    Ok(report)
}

/// Fails unless the client was given the code and the words of a Reject.
pub fn gives_reason(report: &Report, reject: &Message) -> Result<()> {
    let reason = report.reason.as_ref().context("the client was given no reason")?;
    let (said, text) = (reason.to_string(), reject["Text"].as_str().unwrap_or_default());
    let is_theirs = reason.cause == Cause::Venue && said.ends_with(text);
    let code = format!("code {}", reject["ErrorCode"]);
    ensure!(is_theirs && said.contains(&code), "the client's reason is {said:?}");
    Ok(())
}

/// Has the exchange trade `lots` with a resting order.
pub fn fill_at_exchange(run: &mut Run, order: RequestId, lots: u64) -> Result<()> {
    let order = run.client_has(order)?.venue_id;
    let fill = Command::Fill { order, qty: Some(lots) };
    run.exchange_must(&format!("fill {lots} of order {order} in one trade"), [fill])
}

/// Takes a Fill, and the client's report of the same trade.
pub fn filled(run: &mut Run, order: RequestId) -> Result<(Message, Report)> {
    let (fill, report) = expect_message(run, order, "Fill", Kind::Fill)?;
    let trade = trade(&report)?;
    fill.has("ExecutionID", trade.id)?.has("LastQty", trade.qty)?.has("Side", "1")?;
    has_price(&fill, "LastPx", trade.price)?;
    Ok((fill, report))
}

/// Has `lots` of a resting order traded, and follows the fill.
pub fn trades(run: &mut Run, order: RequestId, lots: u64) -> Result<Report> {
    fill_at_exchange(run, order, lots)?;
    let (fill, report) = filled(run, order)?;
    fill.has("LastQty", lots)?;
    Ok(report)
}

fn trade(report: &Report) -> Result<Trade> {
    report.trade.context("the client's report has no trade")
}

/// Has the trade of `fill` made a lot smaller and a tick cheaper, and follows the `C`.
pub fn corrected(run: &mut Run, fill: &Report) -> Result<Report> {
    run.then("The exchange corrects the trade, and the client gets the difference");
    let (old, tick) = (trade(fill)?, run.session().first_instrument()?.tick);
    let (qty, price) = (old.qty.unsigned_abs() - 1, old.price.nanos() - tick.nanos());
    let (trade, price) = (old.id, Price::from_nanos(price));
    let what = format!("correct trade {trade} to {qty} at {price}");
    run.exchange_must(&what, [Command::Correct { trade, qty, price }])?;
    let (message, report) = expect_message(run, fill.order.id, "BustCorrect", Kind::Correction)?;
    has_price(message.has("ExecutionID", trade)?.has("LastQty", qty)?, "LastPx", price)?;
    with_trade(report, Trade::new(trade, -1, price))
}

/// Has the trade of `fill` undone, and follows the `C`.
pub fn busted(run: &mut Run, fill: &Report) -> Result<Report> {
    run.then("The exchange cancels the trade, and the client's fill is taken back");
    let Trade { id, qty, price, .. } = trade(fill)?;
    run.exchange_must(&format!("cancel trade {id}"), [Command::Bust { trade: id }])?;
    let (message, report) = expect_message(run, fill.order.id, "BustCorrect", Kind::Bust)?;
    message.has("ExecutionID", id)?;
    with_trade(report, Trade::new(id, -qty, price))
}

fn with_trade(report: Report, trade: Trade) -> Result<Report> {
    ensure!(report.trade == Some(trade), "the client has {:?}", report.trade);
    Ok(report)
}
