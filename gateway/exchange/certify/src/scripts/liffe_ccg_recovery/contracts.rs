//! Sections 2 and 3: a router fails, or a trading engine. A member sees the same of either.
//!
//! The simulator reports the orders that the router's failure cancels, and not those that the
//! engine's does, so that both ways of learning it are shown.

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Kind, OrderState};
use postern_sim::Command;
use serde_json::Value;

use super::guesses::{AVAILABILITY, CANCEL_ON_DISCONNECT_TAG, MASS_STATUS, SESSION};
use super::{book, settings};
use crate::script::{Case, Message, Need, Run, Steps};
use crate::scripts::fix::orders::{check_terms, enter, report_on, told};
use crate::scripts::fix::{session, tag};
use crate::scripts::instruments::add_instrument;

/// The places among the session's instruments of the contract that is lost, and one that is not.
const LOST: usize = 0;
const SPARED: usize = 1;

const TWO_CONTRACTS: Need = Need {
    what: "with two instruments",
    sessions: &[|it, _| it.instruments.len() > SPARED],
    arrange: |setup| add_instrument(&mut setup.venue, "FRAIL", "symbol = 'FRAIL'"),
};

pub const ROUTER: &[Case] = &cases(Section {
    ids: ["2.1", "2.2", "2.3", "2.4", "2.5", "2.6", "2.7"],
    failure_title: "A router's failure is announced",
    restart_title: "The router returns, and orders are reconciled",
    failure: |run| failure(run, "router"),
    lost: |run| lost(run, true),
    restart: |run| restart(run, "router"),
    simulator: "instrument = [{ router = 'router', engine = 'A' }, { router = 'other', engine = 'B' }]",
});

pub const ENGINE: &[Case] = &cases(Section {
    ids: ["3.1", "3.2", "3.3", "3.4", "3.5", "3.6", "3.7"],
    failure_title: "An engine's failure is announced",
    restart_title: "The engine returns, and orders are reconciled",
    failure: |run| failure(run, "engine"),
    lost: |run| lost(run, false),
    restart: |run| restart(run, "engine"),
    simulator: "session = [{ silent_cancels = true }]\n\
        instrument = [{ router = 'A', engine = 'engine' }, { router = 'A', engine = 'other' }]",
});

/// What differs between the two sections.
struct Section {
    ids: [&'static str; 7],
    failure_title: &'static str,
    restart_title: &'static str,
    failure: Steps,
    lost: Steps,
    restart: Steps,
    simulator: &'static str,
}

const fn cases(section: Section) -> [Case; 7] {
    const SETTINGS: &str =
        "ccg-connect = { cancel_on_disconnect = true, send_when_unavailable = true }";
    const GUESSES: &[&str] = &[SESSION, CANCEL_ON_DISCONNECT_TAG, AVAILABILITY, MASS_STATUS];
    let Section { ids, lost, restart, .. } = section;
    let first = Case::new(ids[0], section.failure_title, section.failure)
        .with_settings(SETTINGS)
        .guessing(&[SESSION, CANCEL_ON_DISCONNECT_TAG, AVAILABILITY])
        .with_simulator(section.simulator)
        .needing(TWO_CONTRACTS);
    let failed = first.restored_by(restart);
    [
        failed,
        failed.sequel(ids[1], "Orders in another contract stay active", spared),
        failed.sequel(ids[2], "The lost contract's day order goes, and its GTC order stays", lost),
        failed.sequel(ids[3], "The exchange rejects an order for the lost contract", refused),
        failed.sequel(ids[4], "An order for another contract is taken", taken),
        first.sequel(ids[5], section.restart_title, restart).guessing(GUESSES),
        first.sequel(ids[6], "An order for the restored contract is taken", taken_again),
    ]
}

fn failure(run: &mut Run, part: &str) -> Result<()> {
    session::start(run)?;
    book::build(run, 2)?;
    run.then("The exchange announces that the first contract is unavailable");
    set_available(run, part, false)?;
    run.unavailable_are(|count| count != 0)
}

/// Has the exchange fail or restart the `part` that the lost contract depends on, and say so.
fn set_available(run: &mut Run, part: &str, available: bool) -> Result<()> {
    let symbol = |place| book::contract(run, place).map(|it| it.listing.symbol.to_string());
    let (lost, spared) = (symbol(LOST)?, symbol(SPARED)?);
    let what = match available {
        true => format!("restart the {part} of {lost}"),
        false => format!("fail the {part} of {lost}, and not that of {spared}"),
    };
    run.exchange_must(&what, [Command::SetAvailable { part: part.into(), available }])?;

    let settings = settings(run);
    let tags = [settings.contract_tag, settings.availability_tag].map(|tag| tag.to_string());
    let yes = settings.available_value.to_string();
    let says = |m: &Message, symbol: &str| {
        let mut entries = values(&m[&*tags[0]]).iter().zip(values(&m[&*tags[1]]));
        entries.find(|(contract, _)| *contract == symbol).map(|(_, value)| *value == yes)
    };
    let names_it = |m: &Message| m.name == "ContractAvailability" && says(m, &lost).is_some();
    let notice = run.received("ContractAvailability", names_it)?;
    ensure!(says(&notice, &lost) == Some(available), "it says the opposite of {lost}");
    ensure!(says(&notice, &spared) != Some(false), "{spared} is unavailable too");
    Ok(())
}

/// The values of a tag that may repeat.
fn values(field: &Value) -> &[Value] {
    field.as_array().map_or(std::slice::from_ref(field), Vec::as_slice)
}

fn spared(run: &mut Run) -> Result<()> {
    run.then("Both orders in the other contract are open, and the exchange takes a change to each");
    let lower = book::contract(run, SPARED)?.price(-1);
    for order in book::orders(run, SPARED) {
        book::rests(run, &order)?;
        let mut terms = order.terms;
        terms.price = lower;
        run.replace(order.id, terms)?;
        let report = report_on(run, order.id)?;
        check_terms(run, report.has(tag::EXEC_TYPE, "5")?, terms)?;
        told(run, &report, Kind::Replaced)?;
    }
    Ok(())
}

/// With cancel on disconnect the day order must go. Whether an exchange says so at once is its own
/// choice, but the simulator must do as its section `expects_report`.
fn lost(run: &mut Run, expects_report: bool) -> Result<()> {
    let [day, gtc] = book::orders(run, LOST);
    run.then("The day order has left the market, and the GTC order has not");
    run.exchange_has(&day, OrderState::Cancelled)?;
    run.exchange_has(&gtc, OrderState::Open)?;

    // The client has had the answers to changes that were made after the failure.
    let is_reported = !run.client_has(day.id)?.state.is_live();
    let did = if is_reported { "has" } else { "has not" };
    let is_expected = is_reported == expects_report || !run.is_simulated();
    ensure!(is_expected, "the exchange {did} reported the day order's cancel");
    if is_reported {
        run.then("The client is told that the day order is cancelled");
        book::is_removed(run, &day)?;
    } else {
        run.then("No report has come, so the client is told that the cancel is pending");
        book::is_cancelling(run, &day)?;
        run.is_listed(day.id, OrderState::Open, true)?;
    }
    run.then("The GTC order stays open");
    book::rests(run, &gtc)?;
    run.client_told_no_more()
}

fn refused(run: &mut Run) -> Result<()> {
    run.then("Send an order for the lost contract");
    let terms = book::contract(run, LOST)?.buy(1, 0);
    let (id, request) = run.order(terms)?;
    check_terms(run, &request.is("NewOrderSingle")?, terms)?;

    run.then("The exchange rejects it, and the client has the exchange's reason");
    let reject = run.received("an answer", |m| m.order == Some(id))?;
    if reject.name == "ExecutionReport" {
        reject.has(tag::ORD_STATUS, "8")?;
    }
    let reason = run.client_next(id, Kind::Rejected)?.reason.context("no reason is given")?;
    ensure!(reason.cause == Cause::Venue, "the reason is not the exchange's: {reason}");
    run.is_listed(id, OrderState::Rejected, false)
}

fn taken(run: &mut Run) -> Result<()> {
    run.then("An order for the other contract is acknowledged");
    enter(run, book::contract(run, SPARED)?.buy(1, 0)).map(drop)
}

fn restart(run: &mut Run, part: &str) -> Result<()> {
    run.then("The exchange announces that the contract is available again");
    set_available(run, part, true)?;
    run.unavailable_are(|count| count == 0)?;

    run.then("The gateway sends OrderMassStatusRequest, whose answer has each order that rests");
    let request = run.sent("OrderMassStatusRequest", |m| m.name == "OrderMassStatusRequest")?;
    request.has(tag::MASS_STATUS_REQ_TYPE, "7")?;
    let answers = |m: &Message| m[tag::MASS_STATUS_REQ_ID] == request[tag::MASS_STATUS_REQ_ID];
    run.received("the last status", |m| answers(m) && m[tag::LAST_RPT_REQUESTED] == "Y")?;
    let [day, _] = book::orders(run, LOST);
    let mut resting = run.client_orders();
    resting.retain(|it| it.id != day.id && it.state != OrderState::Rejected);
    for order in &resting {
        let status = run.history().iter().find(|m| answers(m) && m.order == Some(order.id));
        let status = status.with_context(|| format!("the answer lacks order {}", order.id))?;
        check_terms(run, status.has(tag::LEAVES_QTY, order.leaves.to_string())?, order.terms)?;
    }

    run.then("The lost contract's day order is cancelled, on the exchange's word, and no other");
    book::is_removed(run, &day)?;
    run.session_becomes("ready")?;
    resting.iter().try_for_each(|order| book::rests(run, order))?;
    run.client_told_no_more()
}

fn taken_again(run: &mut Run) -> Result<()> {
    run.then("An order for the contract that was lost is acknowledged");
    enter(run, book::contract(run, LOST)?.buy(1, 0)).map(drop)
}
