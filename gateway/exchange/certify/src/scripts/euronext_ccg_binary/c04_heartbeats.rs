//! Cycle C04: heartbeats and test requests.

use anyhow::{Context, Result, ensure};
use jiff::SignedDuration;
use postern_sim::Fault;

use super::session::{granted, start};
use crate::script::{Case, Run};

/// The gateway's own timer then sends nothing that could pass for an answer, or draw one.
const LONG_KEEP_ALIVE: &str = "keep_alive_ms = 60000";

pub const CASES: &[Case] = &[
    Case::new("C04.1", "The exchange's heartbeats keep an idle logon up", periodic)
        .with_settings(LONG_KEEP_ALIVE)
        .with_simulator("session = [{ heartbeat_ms = 50, silence_ms = 60000 }]"),
    Case::new("C04.2", "The member's test request is answered", our_test)
        .with_settings(LONG_KEEP_ALIVE)
        .with_simulator("session = [{ heartbeat_ms = 2000, silence_ms = 60000 }]"),
    Case::new("C04.3", "The exchange's test request is answered", their_test)
        .with_settings(LONG_KEEP_ALIVE),
];

fn periodic(run: &mut Run) -> Result<()> {
    start(run)?;
    let since = run.history().len();
    for _ in 0..3 {
        run.then("A Heartbeat comes unasked");
        run.received("a Heartbeat", |m| m.name == "Heartbeat")?;
    }
    let asked = run.history()[since..].iter().find(|m| m.is_sent() && m.name != "Heartbeat");
    ensure!(asked.is_none(), "the gateway sent more than heartbeats meanwhile");
    run.session_becomes("ready")
}

/// A Heartbeat names no request, so only its time tells an answer from one that idleness draws.
fn our_test(run: &mut Run) -> Result<()> {
    run.then("Log on, and send the TestRequest that follows each logon");
    run.start_gateway()?;
    granted(run, 0)?;
    run.sent("TestRequest", |_| true)?.is("TestRequest")?;
    run.then("A Heartbeat comes, and the session is ready");
    let prompted = silence_before_heartbeat(run)?;
    run.session_becomes("ready")?;

    run.then("It was the answer: unasked, the exchange is silent for more than twice as long");
    let since = run.history().len();
    let idle = silence_before_heartbeat(run)?;
    let asked = run.history()[since..].iter().any(|m| m.is_sent() && m.name == "TestRequest");
    ensure!(!asked, "the gateway sent another TestRequest meanwhile");
    let silences = format!("after {prompted:#} of silence, and an idle one after {idle:#}");
    ensure!(prompted * 2 < idle, "the Heartbeat may be no answer: it came {silences}");
    run.note(format!("the answer came {silences}"));
    Ok(())
}

/// Takes the next Heartbeat, and returns how long the exchange had sent nothing before it.
fn silence_before_heartbeat(run: &mut Run) -> Result<SignedDuration> {
    let heartbeat = run.received("a Heartbeat", |m| m.name == "Heartbeat")?;
    let before = run.history().iter().rev().filter(|m| m.is_received()).nth(1);
    Ok(heartbeat.time.duration_since(before.context("no Logon came before it")?.time))
}

fn their_test(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("The exchange sends a TestRequest");
    run.exchange_must("send a test request", [run.fault(Fault::SendLapsed)])?;
    let test = run.received("a TestRequest", |m| m.name == "TestRequest")?;
    run.then("The gateway answers at once with a Heartbeat");
    let answer = run.sent("a Heartbeat", |_| true)?.is("Heartbeat")?;
    let delay = answer.time.duration_since(test.time);
    ensure!(delay < SignedDuration::from_secs(1), "the answer took {delay:#}");
    run.session_becomes("ready")
}
