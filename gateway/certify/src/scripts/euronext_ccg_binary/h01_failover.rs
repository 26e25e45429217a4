//! Cycle H01: the exchange's gateway fails over.

use anyhow::{Result, ensure};
use postern_api::{Cause, Kind, OrderState, RequestId};
use postern_sim::{Fault, When};

use super::orders::{
    acknowledged, busted, cancel, corrected, hears, replace, rest, send, stands, trades,
};
use super::session::{caught_up, ensure_repeats, is_numbered, resumed, start};
use crate::run::Run;
use crate::script::Case;
use crate::wire::Message;

pub const CASES: &[Case] = &[
    Case::new("H01.1", "The logon after a failover", handshake),
    Case::new("H01.2", "Messages that are repeated after a failover", duplicates),
    Case::new("H01.3", "Orders that a failover loses", lost_orders)
        .with_settings("ccg-binary.unsent = 'report'"),
];

fn handshake(run: &mut Run) -> Result<()> {
    let before = start(run)?;
    for _ in 0..3 {
        rest(run, 1)?;
    }
    let after = unanswered(run)?;
    if run.session().dialing.endpoints.len() > 1 {
        run.has_moved(&before, &after)?;
    }
    rest(run, 1)?;
    run.client_told_no_more()
}

/// Fails over with an order that the exchange has and has not answered. Returns the new grant.
fn unanswered(run: &mut Run) -> Result<Message> {
    run.then("Enter an order, which the exchange takes as it fails");
    let fail_over = run.fault(Fault::FailOver(When::AfterNextOrder));
    run.exchange_must("fail over on the next order, before it is answered", [fail_over])?;
    let (order, _) = send(run, run.buy(1, 0)?)?;
    run.then("The Logons agree on the numbers; the order's Ack is replayed, and it is not resent");
    let grant = resumed(run, 0)?;
    acknowledged(run, order)?;
    caught_up(run)?;
    left(run, order, 1)?;
    Ok(grant)
}

fn duplicates(run: &mut Run) -> Result<()> {
    start(run)?;
    let since = run.history().len();
    one_of_each_kind(run)?;
    let news = run.history()[since..].iter().filter(|m| m.is_received() && is_numbered(m));
    let originals: Vec<_> = news.cloned().collect();

    run.then("The exchange fails over, and the gateway logs on again");
    let count = originals.len().try_into()?;
    let faults = [Fault::FailOver(When::Now), Fault::Repeat { count }].map(|it| run.fault(it));
    let what = format!("fail over, and then repeat its last {count} messages under new numbers");
    run.exchange_must(&what, faults)?;
    resumed(run, 0)?;
    run.then("Every kind of message comes again, under a new number");
    for original in &originals {
        let again = run.received("a message again", is_numbered)?;
        ensure_repeats(&again, original)?;
        ensure!(again["MsgSeqNum"] != original["MsgSeqNum"], "{} has its old number", again.name);
    }

    rest(run, 1)?;
    run.then("The client was told of each once, and nothing is booked twice");
    run.client_told_no_more()?;
    run.position_is(run.buy(1, 0)?.instrument, 1)
}

/// Draws every message that the guide gives a key for. That leaves a position of one lot, and an
/// open order that a repeat would upset.
fn one_of_each_kind(run: &mut Run) -> Result<()> {
    let open = rest(run, 1)?;
    replace(run, open)?;
    run.then("Two of its three lots trade");
    let fill = trades(run, open, 2)?;
    corrected(run, &fill)?;

    let gone = rest(run, 2)?;
    run.then("One of its lots trades");
    let fill = trades(run, gone, 1)?;
    busted(run, &fill)?;
    cancel(run, gone)?;

    run.then("An order is rejected, and a Generic Response comes");
    let reject = Fault::RejectNext { code: 7, text: "not now".into(), consumed: true };
    run.exchange_must("reject the next order", [run.fault(reject)])?;
    let (refused, _) = send(run, run.buy(1, 0)?)?;
    hears(run, refused, "Reject", Kind::Rejected)?;
    run.exchange_must("send a generic response", [run.fault(Fault::SendGeneric)])?;
    run.received("a Generic Response", |m| m.name == "GenericResponse").map(drop)
}

fn lost_orders(run: &mut Run) -> Result<()> {
    start(run)?;
    rest(run, 1)?;
    reported(run)?;

    resend_within(run, 600_000)?;
    let (order, first) = lost(run)?;
    run.then("The order is sent again as it was, and the client hears only that it is accepted");
    let again = run.sent("the order again", |m| m.order == Some(order))?;
    ensure_repeats(again.echoes(&first, &["MsgSeqNum"])?, &first)?;
    acknowledged(run, order)?;
    unanswered(run)?;
    left(run, order, 2)?;

    resend_within(run, 0)?;
    reported(run)?;
    run.client_told_no_more()
}

fn resend_within(run: &mut Run, age_ms: u32) -> Result<()> {
    run.then("Restart with the policy of resending orders up to an age");
    run.configure(&format!("ccg-binary = {{ unsent = 'resend', resend_within_ms = {age_ms} }}"))?;
    run.restart_gateway()?;
    resumed(run, 0)?;
    caught_up(run).map(drop)
}

fn lost(run: &mut Run) -> Result<(RequestId, Message)> {
    run.then("Enter an order, which the failover loses; the exchange's Logon shows the gap");
    let fail_over = run.fault(Fault::FailOver(When::BeforeNextOrder));
    run.exchange_must("fail over on the next order, and lose it", [fail_over])?;
    let sent = send(run, run.buy(1, 0)?)?;
    resumed(run, 1)?;
    Ok(sent)
}

fn reported(run: &mut Run) -> Result<()> {
    let (order, first) = lost(run)?;
    run.then("The client is told that it was not sent, and the next order takes its number");
    let report = run.client_next(order, Kind::Rejected)?;
    stands(&report, OrderState::Rejected, (0, 0))?;
    let cause = report.reason.map(|reason| reason.cause);
    ensure!(cause == Some(Cause::NotSent), "the client's reason is {cause:?}");
    let (next, request) = send(run, run.buy(1, 0)?)?;
    request.echoes(&first, &["MsgSeqNum"])?;
    acknowledged(run, next)?;
    left(run, order, 1)
}

/// Fails unless an order has left the gateway so many `times`.
fn left(run: &Run, order: RequestId, times: usize) -> Result<()> {
    let sent = run.history().iter().filter(|m| m.is_sent() && m.order == Some(order)).count();
    ensure!(sent == times, "the order was sent {sent} times, and not {times}");
    Ok(())
}
