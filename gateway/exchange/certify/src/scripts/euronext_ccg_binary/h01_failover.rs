//! Cycle H01: the exchange's gateway fails over.

use anyhow::{Result, ensure};
use postern_api::Kind;
use postern_sim::{Fault, When};

use super::guesses::{GENERIC_RESPONSE, TRADE_ID};
use super::orders::{busted, cancel, corrected, expect_message, replace, rest, send, trades};
use super::session::{caught_up, ensure_repeats, is_numbered, resumed, start};
use super::sustained::{Policy, account, fail_over};
use crate::script::{Case, Run};

const REPORT: &str = "ccg-binary.unsent = 'report'";

pub const CASES: &[Case] = &[
    Case::new("H01.1", "The logon after a failover", handshake).with_settings(REPORT),
    Case::new("H01.2", "Messages that are repeated after a failover", duplicates)
        .guessing(&[GENERIC_RESPONSE, TRADE_ID]),
    Case::new("H01.3", "Orders that a failover loses", lost_orders).with_settings(REPORT),
];

fn handshake(run: &mut Run) -> Result<()> {
    let before = start(run)?;
    let failover = fail_over(run, "fail over while orders are arriving")?;
    if run.session().connect.endpoints.len() > 1 {
        run.has_moved(&before, &failover.grant)?;
    }
    account(run, &failover, Policy::Report)
}

fn duplicates(run: &mut Run) -> Result<()> {
    start(run)?;
    let since = run.history().len();
    one_of_each_kind(run)?;
    let received = run.history()[since..].iter().filter(|m| m.is_received() && is_numbered(m));
    let originals: Vec<_> = received.cloned().collect();

    run.then("The exchange fails over, and the gateway logs on again");
    let count = originals.len().try_into()?;
    let faults = [Fault::FailOver(When::Now), Fault::Repeat { count }].map(|it| run.fault(it));
    let what = format!("fail over, and then repeat its last {count} messages under new numbers");
    run.exchange_must(&what, faults)?;
    resumed(run)?;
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
    expect_message(run, refused, "Reject", Kind::Rejected)?;
    run.exchange_must("send a generic response", [run.fault(Fault::SendGeneric)])?;
    run.received("a Generic Response", |m| m.name == "GenericResponse").map(drop)
}

fn lost_orders(run: &mut Run) -> Result<()> {
    start(run)?;
    lose_orders(run, Policy::Report)?;
    resend_within(run, 600_000)?;
    lose_orders(run, Policy::Resend)?;
    resend_within(run, 0)?;
    lose_orders(run, Policy::Report)
}

fn lose_orders(run: &mut Run, policy: Policy) -> Result<()> {
    let failover = fail_over(run, "fail over while orders are arriving, and lose at least one")?;
    ensure!(!failover.gap.is_empty(), "the exchange's Logon shows that no order was lost");
    account(run, &failover, policy)
}

fn resend_within(run: &mut Run, age_ms: u32) -> Result<()> {
    run.then("Restart with the policy of resending orders up to an age");
    run.configure(&format!("ccg-binary = {{ unsent = 'resend', resend_within_ms = {age_ms} }}"))?;
    run.restart_gateway()?;
    resumed(run)?;
    caught_up(run).map(drop)
}
