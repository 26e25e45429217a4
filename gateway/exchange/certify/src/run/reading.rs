//! Reading a session's messages from the journal.

use std::time::Duration;

use anyhow::{Result, bail, ensure};

use super::{Run, current_evidence};
use crate::message_log::{Message, SessionMessages};

/// A gateway that is going to reconnect does so well within this time, and this many pauses.
const SILENCE_MIN: Duration = Duration::from_millis(300);
const SILENCE_PAUSES: u32 = 3;

impl Run<'_> {
    /// Takes the next message to the exchange that is `wanted`.
    pub fn sent(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.take(&format!("the gateway to send {what}"), |m| m.is_sent() && wanted(m))
    }

    /// Takes the next message from the exchange that is `wanted`.
    pub fn received(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.take(&format!("the exchange to send {what}"), |m| m.is_received() && wanted(m))
    }

    /// Passes over messages until those still unread are `wanted`.
    pub fn skip_until(&mut self, what: &str, wanted: impl Fn(&[Message]) -> bool) -> Result<()> {
        let find = |run: &Self| (0..run.unread().len()).find(|&at| wanted(&run.unread()[at..]));
        let skipped = self.wait(what, find)?;
        self.read_messages(skipped);
        Ok(())
    }

    /// Every message that has been taken or passed over, oldest first.
    pub fn history(&self) -> &[Message] {
        &self.log().messages[..self.log().read]
    }

    /// Waits until the gateway has failed to log on: until as many of its `logon`s as it has
    /// endpoints have gone unanswered, or a real exchange has refused a connection.
    pub fn logons_fail(&mut self, logon: &str) -> Result<()> {
        let round = self.session().connect.endpoints.len();
        let are_logons = |run: &[Message]| run.iter().all(|m| m.is_sent() && m.name == logon);
        let passed = self.try_wait("attempts to fail", |run| {
            // Only the next attempt shows that the last is over.
            if let Some(at) = run.unread().windows(round + 1).position(are_logons) {
                return Ok(Some(at + round));
            }
            let is_back = run.unread().iter().any(|m| m.is_received() && m.name == logon);
            ensure!(!is_back, "the gateway logged on again, before every endpoint had failed");
            let reason = run.status().map(|mut it| it["reason"].take()).unwrap_or_default();
            let is_refused = reason.as_str().is_some_and(|it| it.contains("connection refused"));
            Ok((is_refused && !run.is_simulated()).then_some(0))
        })?;
        self.read_messages(passed);
        Ok(())
    }

    /// Fails if the gateway sends anything more, for longer than it would take to reconnect.
    pub fn stays_silent(&mut self) -> Result<()> {
        let span = (SILENCE_PAUSES * self.pause()).max(SILENCE_MIN);
        self.watch(span, |run| match run.unread().iter().find(|m| m.is_sent()) {
            Some(message) => bail!("the gateway went on to send {}", message.name),
            None => Ok(()),
        })?;
        self.note(format!("the gateway sent nothing for {span:?}"));
        Ok(())
    }

    /// Fails if two logons were granted at the same address.
    pub fn has_moved(&mut self, before: &Message, after: &Message) -> Result<()> {
        let [from, to] = [before, after].map(|it| self.session().connect.endpoints[it.endpoint]);
        ensure!(from != to, "the primary is still {from}");
        self.note(format!("the session has moved from {from} to {to}"));
        Ok(())
    }

    fn log(&self) -> &SessionMessages {
        &self.gateways[self.gateway].message_log.sessions[self.session]
    }

    pub(super) fn unread(&self) -> &[Message] {
        &self.log().messages[self.log().read..]
    }

    fn take(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.skip_until(what, |unread| wanted(&unread[0]))?;
        let message = self.unread()[0].clone();
        self.read_messages(1);
        Ok(message)
    }

    fn read_messages(&mut self, count: usize) {
        let log = &mut self.gateways[self.gateway].message_log.sessions[self.session];
        let messages = &log.messages[log.read..][..count];
        current_evidence(self.verdicts).extend(messages.iter().map(Message::evidence));
        log.read += count;
    }

    pub(super) fn read_all_messages(&mut self) {
        for gateway in 0..self.gateways.len() {
            for session in 0..self.sessions().len() {
                self.on_gateway(gateway).on_session(session);
                self.read_messages(self.unread().len());
            }
        }
    }
}
