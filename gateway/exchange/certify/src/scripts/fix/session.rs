//! Logging on, and losing the connection.

use anyhow::{Result, ensure};
use postern_sim::Fault;

use super::{count, is_resent, tag};
use crate::script::{Message, Run};

/// Starts the gateway, and returns the Logon of its first session once all of them are ready.
pub fn start(run: &mut Run) -> Result<Message> {
    run.then("Connect and log on");
    run.start_gateway()?;
    let mut logons = Vec::new();
    for session in 0..run.sessions().len() {
        logons.push(log_on(run.on_session(session))?);
        await_test_answer(run)?;
    }
    run.on_session(0);
    Ok(logons.swap_remove(0))
}

/// Passes over attempts that nobody answered, and returns the Logon that was granted.
pub fn log_on(run: &mut Run) -> Result<Message> {
    run.skip_until("the exchange to answer a Logon", |unread| {
        matches!(unread, [logon, answer, ..] if is_our_logon(logon) && answer.is_received())
    })?;
    let logon = run.sent("Logon", |_| true)?;
    let interval = run.session().connect.keep_alive_ms.div_ceil(1000);
    logon.has(tag::HEART_BT_INT, interval.to_string())?;
    let is_hidden = |password: &str| password.bytes().all(|byte| byte == b'*');
    ensure!(logon[tag::RAW_DATA].as_str().is_some_and(is_hidden), "no hidden password is in Logon");
    run.received("an answer", |_| true)?.is("Logon")?.echoes(&logon, &[tag::HEART_BT_INT])?;
    Ok(logon)
}

pub fn is_our_logon(message: &Message) -> bool {
    message.is_sent() && message.name == "Logon"
}

/// Reads on to the answer to the TestRequest that follows a logon. Neither side has a gap by then.
pub fn await_test_answer(run: &mut Run) -> Result<()> {
    let is_answer = |m: &Message| m.name == "Heartbeat" && m[tag::TEST_REQ_ID].is_string();
    run.received("the answer to a TestRequest", is_answer)?;
    run.session_becomes("ready")
}

/// Has the exchange fail the current session's `server`, until it is [restarted](restart).
pub fn fail(run: &mut Run, server: &str) -> Result<()> {
    run.exchange_must(&format!("fail {server}"), [run.fault(Fault::Outage { ms: u64::MAX })])?;
    is_lost(run)
}

pub fn is_lost(run: &mut Run) -> Result<()> {
    run.session_fails(&["down", "connecting"]).map(drop)
}

/// Has the exchange bring `server` back, which the gateway must find out by trying.
pub fn restart(run: &mut Run, server: &str) -> Result<()> {
    run.logons_fail("Logon")?;
    run.exchange_must(&format!("restart {server}"), [run.fault(Fault::Heal)])?;
    log_on(run)?;
    numbers_go_on(run)
}

/// Fails unless, since the first logon that was granted, our numbers have gone up one by one, the
/// exchange's have gone up, and nobody has asked for a reset.
pub fn numbers_go_on(run: &mut Run) -> Result<()> {
    let since = run.history().iter().skip_while(|m| !(m.is_received() && m.name == "Logon"));
    let (mut ours, mut theirs) = (None, None);
    for (place, message) in since.filter(|m| !is_resent(m)).enumerate() {
        let (name, number) = (&message.name, count(message, tag::MSG_SEQ_NUM)?);
        let resets = message[tag::RESET_SEQ_NUM_FLAG] == "Y";
        ensure!(place == 0 || !resets, "{name} {number} resets the numbers");
        if message.is_sent() {
            let due = ours.replace(number).map_or(number, |last: u64| last + 1);
            ensure!(number == due, "our {name} is numbered {number}, and not {due}");
        } else if let Some(last) = theirs.replace(number) {
            ensure!(number > last, "the exchange's {name} is numbered {number}, after {last}");
        }
    }
    let [ours, theirs] = [ours, theirs].map(Option::unwrap_or_default);
    run.note(format!("with no reset, our numbers have reached {ours} and the exchange's {theirs}"));
    Ok(())
}
