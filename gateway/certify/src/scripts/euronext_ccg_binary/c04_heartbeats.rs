//! Cycle C04: heartbeats and test requests.

use anyhow::{Result, ensure};
use jiff::SignedDuration;
use postern_sim::Fault;

use super::session::{granted, start};
use crate::run::Run;
use crate::script::Case;

/// The gateway's own timer then sends nothing that could pass for an answer, or draw one.
const PATIENT: &str = "keep_alive_ms = 60000";

pub const CASES: &[Case] = &[
    Case::new("C04.1", "The exchange's heartbeats keep an idle logon up", periodic)
        .with_settings(PATIENT)
        .with_simulator("session = [{ heartbeat_ms = 50, silence_ms = 60000 }]"),
    Case::new("C04.2", "The member's test request is answered", our_test),
    Case::new("C04.3", "The exchange's test request is answered", their_test)
        .with_settings(PATIENT),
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

fn our_test(run: &mut Run) -> Result<()> {
    run.then("Log on, and send the TestRequest that follows each logon");
    run.start_gateway()?;
    granted(run, 0)?;
    run.sent("TestRequest", |_| true)?.is("TestRequest")?;
    run.then("A Heartbeat answers it, and the session is ready");
    run.received("a Heartbeat", |m| m.name == "Heartbeat")?;
    run.session_becomes("ready")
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
