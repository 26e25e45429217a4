//! Closing the gaps that an absence has left, in both directions.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::session::{await_test_answer, is_our_logon, numbers_go_on};
use super::{count, is_resent, tag};
use crate::script::{Message, Run};

/// Follows a later logon until both gaps are closed, and returns the reports that were fetched.
pub fn recover(run: &mut Run) -> Result<Vec<Message>> {
    let history = run.history();
    let granted = history.iter().rposition(|m| m.is_received() && m.name == "Logon");
    let granted = granted.context("no logon was granted")?;
    await_test_answer(run)?;
    numbers_go_on(run)?;
    let history = run.history().to_vec();
    let (before, since) = history.split_at(granted);
    fills_our_gap(run, before, since)?;

    let missed = next_expected(before)?..count(&since[0], tag::MSG_SEQ_NUM)?;
    if !missed.is_empty() {
        let request = since.iter().find(|m| m.is_sent() && m.name == "ResendRequest");
        let request = request.context("the gateway did not ask for what it had missed")?;
        request.has(tag::BEGIN_SEQ_NO, missed.start.to_string())?;
        let end = resent_from(missed.start, since)?;
        ensure!(end >= missed.end, "message {end} was not sent again");
        run.note(format!("messages {} to {} were fetched", missed.start, missed.end - 1));
    }
    Ok(resent_reports(since).cloned().collect())
}

/// Logons that nobody answered have used up numbers, which a gap fill must stand for.
fn fills_our_gap(run: &mut Run, before: &[Message], since: &[Message]) -> Result<()> {
    let logons: Vec<_> = before.iter().rev().take_while(|m| is_our_logon(m)).collect();
    let [granted, .., first] = logons[..] else { return Ok(()) };
    let unanswered = count(first, tag::MSG_SEQ_NUM)?..count(granted, tag::MSG_SEQ_NUM)?;
    let Some(request) = since.iter().find(|m| m.is_received() && m.name == "ResendRequest") else {
        // An exchange may have counted them, although it did not answer. The simulator has not.
        ensure!(!run.is_simulated(), "the exchange did not ask for the unanswered Logons");
        return Ok(());
    };
    let fill = since.iter().find(|m| m.is_sent() && is_resent(m));
    let fill = fill.context("the gateway did not fill its gap")?.clone().is("SequenceReset")?;
    fill.has(tag::GAP_FILL_FLAG, "Y")?.has(tag::MSG_SEQ_NUM, request[tag::BEGIN_SEQ_NO].clone())?;
    let (filled, Range { start, end }) = (numbers(&fill)?, unanswered);
    ensure!(filled.end >= end, "the gap fill ends at {}, and Logon {end} was granted", filled.end);
    run.note(format!("a gap fill stands for the unanswered Logons {start} to {}", end - 1));
    Ok(())
}

/// The numbers that a message uses up.
fn numbers(message: &Message) -> Result<Range<u64>> {
    let number = count(message, tag::MSG_SEQ_NUM)?;
    let is_fill = message.name == "SequenceReset";
    Ok(number..if is_fill { count(message, tag::NEW_SEQ_NO)? } else { number + 1 })
}

/// The number after the highest that the exchange has used in `messages`.
pub fn next_expected(messages: &[Message]) -> Result<u64> {
    let mut received = messages.iter().filter(|m| m.is_received());
    received.try_fold(1, |next, message| Ok(numbers(message)?.end.max(next)))
}

/// Whether the exchange repeats something by it. B3 marks a gap fill that hides business messages.
pub fn is_repeat(message: &Message) -> bool {
    message.is_received() && is_resent(message) && message[tag::POSS_MISSING_APPL_MSG] != "Y"
}

/// The number after those that `messages` repeat, which they must do in order from `first`.
pub fn resent_from(first: u64, messages: &[Message]) -> Result<u64> {
    let mut resent = messages.iter().filter(|m| is_repeat(m));
    resent.try_fold(first, |next, message| {
        let Range { start, end } = numbers(message)?;
        ensure!(start <= next, "message {next} was not sent again");
        Ok(end.max(next))
    })
}

pub fn resent_reports(messages: &[Message]) -> impl Iterator<Item = &Message> {
    messages.iter().filter(|m| m.name == "ExecutionReport" && is_repeat(m))
}
