//! Cycle C01: a logon that is refused is not tried again until the operator has acted.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use postern_node::admin::SessionCommand::Logon;
use postern_sim::Rule;

use super::guesses::{LOGOUT, REJECT_CODE};
use super::needs::TWO_SLES;
use super::orders::{cancel, rest, resting};
use super::session::{LastSeqNums, attempt, log_on, log_out, opened, start};
use crate::script::{Case, Message, Run};

pub const CASES: &[Case] = &[
    Case::new("C01.1", "A logon with too high a sequence number is refused", sequence_number)
        .guessing(&[LOGOUT]),
    Case::new("C01.2", "A logon with an unknown SLE id is refused", unknown_id)
        .guessing(&[REJECT_CODE]),
    Case::new("C01.3", "A logon at another SLE's port is refused", wrong_port)
        .needing(TWO_SLES)
        .guessing(&[REJECT_CODE]),
    Case::new("C01.4", "A second logon of one SLE is refused", second_logon).guessing(&[LOGOUT]),
];

fn sequence_number(run: &mut Run) -> Result<()> {
    resting(run, 1)?;
    run.then("Log on with a LastMsgSeqNum beyond what the exchange has sent");
    let beyond = LastSeqNums::of(run)?.last_in + 1000;
    let refusal = run.resend(beyond + 1, None).err().context("the replay was granted")?;
    run.note(format!("the operator is told: {refusal}"));
    let [request, reject] = refused(run, Rule::Sequence)?;
    request.has("LastMsgSeqNum", beyond)?;
    reject.has("RejCode", "2")?;
    log_on(run)?;
    rest(run, 1).map(drop)
}

fn unknown_id(run: &mut Run) -> Result<()> {
    run.then("Log on with an SLE id that the exchange did not issue");
    let own = run.session().key_file.clone();
    use_key_file(run, &run.write_file("unknown-sle", "NOSUCHSLE\n")?)?;
    run.start_gateway()?;
    refused(run, Rule::Authentication)?;

    run.then("With the right id, the gateway logs on");
    use_key_file(run, &own)?;
    run.restart_gateway()?;
    opened(run)?;
    rest(run, 1).map(drop)
}

fn wrong_port(run: &mut Run) -> Result<()> {
    run.then("Log two SLEs on, each at the other's port");
    let own = [0, 1].map(|index| run.sessions()[index].key_file.clone());
    for index in [0, 1] {
        use_key_file(run.on_session(index), &own[1 - index])?;
    }
    run.start_gateway()?;
    for index in [0, 1] {
        refused(run.on_session(index), Rule::Authentication)?;
    }

    run.then("At their own ports, both log on");
    for index in [0, 1] {
        use_key_file(run.on_session(index), &own[index])?;
    }
    run.restart_gateway()?;
    [0, 1].into_iter().try_for_each(|index| opened(run.on_session(index)).map(drop))
}

fn second_logon(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("Log the same SLE on from a second gateway");
    let second = run.add_gateway()?;
    run.on_gateway(second).start_gateway()?;
    let [_, reject] = refused(run, Rule::OneLogon)?;
    reject.has("RejCode", "3")?;

    let order = rest(run.on_gateway(0), 1)?;
    cancel(run, order)?;
    log_out(run)?;
    run.then("Now that the first has left, the second logs on when it is told to");
    run.on_gateway(second).stays_silent()?;
    run.operate(Logon)?;
    opened(run).map(drop)
}

fn use_key_file(run: &mut Run, file: &Path) -> Result<()> {
    run.configure(&format!("key_file = {}", toml::Value::from(file.display().to_string())))
}

/// Takes a Logon that breaks `rule`, and its reject.
fn refused(run: &mut Run, rule: Rule) -> Result<[Message; 2]> {
    run.provokes(rule);
    let [request, answer] = attempt(run)?;
    let reject = answer.is("LogonReject")?;

    run.then("The gateway makes no second attempt, and gives the exchange's reason");
    run.stays_silent()?;
    let reason = run.session_fails(&["halted"])?;
    let [code, text] = ["RejCode", "Text"].map(|field| reject[field].as_str().unwrap_or_default());
    let is_given = reason.contains(&format!("code {code}")) && reason.contains(text);
    ensure!(is_given, "the operator is told {reason:?}");
    Ok([request, reject])
}
