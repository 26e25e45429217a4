//! Cycle P03: the exchange's answers to requests.
//!
//! The gateway stops an invalid request itself if it can tell. So that the exchange gets to refuse
//! one, the gateway is given a finer tick than the exchange has, or the market closes under it.

use anyhow::{Result, ensure};
use postern_api::{Kind, OrderState, Price, RequestId, Terms};
use postern_sim::{Command, Phase, Rule};

use super::orders::{
    answers, cancel, check_state, expect_message, gives_reason, replace, resting, send,
    send_cancel, send_replace,
};
use super::session::start;
use crate::script::{Case, Message, Run};

pub const CASES: &[Case] = &[
    Case::new("P03.1", "An order is acknowledged", |run| resting(run, 1).map(drop)),
    Case::new("P03.2", "A replace is acknowledged, and then made", |run| {
        resting(run, 1).and_then(|order| replace(run, order))
    }),
    Case::new("P03.3", "A cancel is acknowledged, and then made", |run| {
        resting(run, 1).and_then(|order| cancel(run, order))
    }),
    Case::new("P03.4", "The exchange rejects an order", rejected_order),
    Case::new("P03.5", "The exchange rejects a replace", rejected_replace),
    Case::new("P03.6", "The exchange rejects a cancel", rejected_cancel),
];

/// Returns an order that the gateway, once started, will take and the exchange will not.
fn off_tick(run: &mut Run) -> Result<Terms> {
    let tick = Price::from_nanos(run.session().first_instrument()?.tick.nanos() / 2);
    run.configure(&format!("instrument.tick = '{tick}'"))?;
    run.provokes(Rule::Order);
    let mut terms = run.buy(1, 0)?;
    terms.price = Price::from_nanos(terms.price.nanos() - tick.nanos());
    Ok(terms)
}

fn rejected_order(run: &mut Run) -> Result<()> {
    let terms = off_tick(run)?;
    start(run)?;
    run.then("Enter an order at a price between two ticks");
    let (order, request) = send(run, terms)?;
    run.then("A Reject answers it, and the client has the exchange's reason");
    let (reject, report) = expect_message(run, order, "Reject", Kind::Rejected)?;
    gives_reason(answers(&report, order)?, reject.echoes(&request, &["ClOrdID"])?)?;
    check_state(&report, OrderState::Rejected, 0, 0)
}

fn rejected_replace(run: &mut Run) -> Result<()> {
    let terms = off_tick(run)?;
    let order = resting(run, 1)?;
    run.then("Move the order to a price between two ticks");
    let (change, request) = send_replace(run, order, terms)?;
    unchanged(run, order, change, &request)?;
    cancel(run, order)
}

fn rejected_cancel(run: &mut Run) -> Result<()> {
    let order = resting(run, 1)?;
    run.then("Cancel the order while that is not allowed");
    run.exchange_must("close the market to cancels", [Command::SetPhase(Phase::Closed)])?;
    let (change, request) = send_cancel(run, order)?;
    unchanged(run, order, change, &request)?;
    run.exchange_must("open the market again", [Command::SetPhase(Phase::Open)])?;
    cancel(run, order)
}

fn unchanged(run: &mut Run, order: RequestId, id: RequestId, request: &Message) -> Result<()> {
    run.then("A Reject answers it; the client has the reason, and the order stands as it was");
    let (reject, report) = expect_message(run, order, "Reject", Kind::ChangeRejected)?;
    gives_reason(answers(&report, id)?, reject.echoes(request, &["ClOrdID", "OrigClOrdID"])?)?;
    let now = report.order;
    let is_settled = now.terms == run.buy(1, 0)? && !now.cancelling && !now.replacing;
    ensure!(is_settled, "the client has {now:?}");
    check_state(&report, OrderState::Open, 0, 1)
}
