//! Logons, logouts and numbering, as every cycle checks them.

use anyhow::{Result, ensure};
use postern_node::admin::SessionCommand;
use postern_sim::Fault;

use crate::script::{Message, Run};

/// The RejCode of a gateway that is on standby, or otherwise not available.
pub const UNAVAILABLE: u16 = 1;

/// The last number in each direction, worked out from the wire alone.
#[derive(Clone, Copy, Default)]
pub struct LastSeqNums {
    pub last_in: u64,
    pub last_out: u64,
}

impl LastSeqNums {
    /// Fails unless each side has gone on, one by one, from the number in the other's Logon.
    pub fn of(run: &Run) -> Result<Self> {
        let (mut seq_nums, mut asked) = (Self::default(), 0);
        for message in run.history() {
            if message.name == "Logon" && message.is_sent() {
                asked = message.number("LastMsgSeqNum")?;
            } else if message.name == "Logon" {
                seq_nums = Self { last_in: asked, last_out: message.number("LastMsgSeqNum")? };
            } else if is_numbered(message) {
                let last =
                    if message.is_sent() { &mut seq_nums.last_out } else { &mut seq_nums.last_in };
                *last += 1;
                message.has("MsgSeqNum", *last)?;
            }
        }
        Ok(seq_nums)
    }
}

pub fn is_numbered(message: &Message) -> bool {
    !message["MsgSeqNum"].is_null()
}

/// Takes the first Logon that an available gateway answers, and the answer.
pub fn attempt(run: &mut Run) -> Result<[Message; 2]> {
    reach(run)?;
    let request = run.sent("Logon", |_| true)?;
    request.conceals("LoginName")?;
    Ok([request, run.received("an answer", |_| true)?])
}

fn reach(run: &mut Run) -> Result<()> {
    run.skip_until("the exchange to answer a Logon", |unread| {
        let [request, answer, ..] = unread else { return false };
        (request.name == "Logon" && request.is_sent())
            && answer.is_received()
            && answer["RejCode"].as_str().and_then(|code| code.parse().ok()) != Some(UNAVAILABLE)
    })
}

/// Takes a Logon that claims the messages up to `seen`, and returns the exchange's grant.
pub fn granted(run: &mut Run, seen: u64) -> Result<Message> {
    let [request, answer] = attempt(run)?;
    request.has("LastMsgSeqNum", seen)?;
    let answer = answer.is("Logon")?;
    answer.conceals("LoginName")?;
    Ok(answer)
}

/// Follows a new logon, by which the exchange has had all of our messages.
pub fn resumed(run: &mut Run) -> Result<Message> {
    let (grant, last_out) = resumed_with_gap(run)?;
    grant.has("LastMsgSeqNum", last_out)?;
    Ok(grant)
}

/// Follows a new logon. Returns the exchange's grant, and the last number that we had sent.
pub fn resumed_with_gap(run: &mut Run) -> Result<(Message, u64)> {
    reach(run)?;
    let before = LastSeqNums::of(run)?;
    Ok((granted(run, before.last_in)?, before.last_out))
}

/// Reads to the end of a logon's replay, which the first Heartbeat marks.
pub fn caught_up(run: &mut Run) -> Result<LastSeqNums> {
    run.received("a Heartbeat", |m| m.name == "Heartbeat")?;
    run.session_becomes("ready")?;
    LastSeqNums::of(run)
}

/// Follows the first logon of a journal.
pub fn opened(run: &mut Run) -> Result<Message> {
    let grant = granted(run, 0)?;
    caught_up(run)?;
    Ok(grant)
}

/// Starts the gateway, and returns the grant of the first session's logon.
pub fn start(run: &mut Run) -> Result<Message> {
    run.then("Log on with LastMsgSeqNum 0, and take the day's messages");
    run.start_gateway()?;
    for index in 1..run.sessions().len() {
        opened(run.on_session(index))?;
    }
    opened(run.on_session(0))
}

pub fn log_out(run: &mut Run) -> Result<()> {
    run.then("Log out, by closing the connection");
    run.operate(SessionCommand::Logout)?;
    run.session_becomes("logged-out")?;
    run.exchange_sees_logout()
}

pub fn log_on(run: &mut Run) -> Result<()> {
    run.then("Log on again; each side's Logon gives the last number that the other sent");
    run.operate(SessionCommand::Logon)?;
    resumed(run).map(drop)
}

/// The gateway reconnects by itself, so the exchange must also keep it out.
pub fn exchange_ends_logon(run: &mut Run) -> Result<()> {
    run.then("The exchange ends the logon, and the gateway says so");
    let refuse = run.fault(Fault::RejectLogons { code: UNAVAILABLE, count: u32::MAX });
    let close = run.fault(Fault::Terminate { code: 0 });
    run.exchange_must("close the connection, and be unavailable for logons", [refuse, close])?;
    run.session_fails(&["down", "connecting"])?;
    run.exchange_sees_logout()
}

pub fn exchange_accepts_logon(run: &mut Run) -> Result<()> {
    run.then("The gateway logs on by itself; each Logon gives the last number that the other sent");
    run.exchange_must("accept logons again", [run.fault(Fault::Heal)])?;
    resumed(run).map(drop)
}

/// Fails unless two messages are the same, but for their numbers.
pub fn ensure_repeats(again: &Message, original: &Message) -> Result<()> {
    let content = |message: &Message| {
        let mut fields = message.fields.clone();
        fields["MsgSeqNum"].take();
        (message.name.clone(), fields)
    };
    let [new, old] = [again, original].map(|it| &it["MsgSeqNum"]);
    ensure!(content(again) == content(original), "message {new} is no copy of the first {old}");
    Ok(())
}
