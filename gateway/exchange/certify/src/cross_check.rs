//! Compares the gateways' journals and the client's reports with the simulator's records.

use anyhow::{Result, bail, ensure};
use postern_rig::{Rig, Tally};
use postern_sim::{Direction, Exchanged, Query, Rule};
use serde_json::{Map, Value};

use crate::configuration::CLIENT_ID;
use crate::gateway::Gateway;
use crate::message_log::{Message, SessionMessages, is_blank};

/// Formats a message's fields alike, whether they are from the simulator's transcript or the journal.
pub(crate) type Normalize = fn(&mut Map<String, Value>);

/// A message's name, and those of its fields that hold something.
type Content = (String, Value);

pub(crate) struct CrossCheck<'a> {
    pub gateways: &'a [Gateway],
    pub tally: &'a Tally,
    /// A rule for each time that the case broke one on purpose.
    pub provoked: &'a [Rule],
    pub normalize: Normalize,
}

impl CrossCheck<'_> {
    /// Fails on the first difference, and otherwise says what was compared.
    pub fn against(&self, rig: &mut Rig) -> Result<String> {
        self.check_rules(rig)?;
        rig.check_at_most_once()?;
        let ledger = rig.ledger()?;
        self.tally.compare(CLIENT_ID, &ledger)?;
        let mut messages = 0;
        for (index, session) in self.gateways[0].sessions.iter().enumerate() {
            let transcript = rig.transcript(&session.name)?;
            let sessions: Vec<_> =
                self.gateways.iter().map(|it| &it.message_log.sessions[index]).collect();
            self.check_sent(&sessions, &transcript)?;
            self.check_received(&sessions, &transcript)?;
            messages += transcript.len();
        }
        let rules = match self.provoked {
            [] => "no rule broken".into(),
            provoked => format!("no rule broken but on purpose {provoked:?}"),
        };
        let orders = ledger.len();
        Ok(format!("{messages} messages and {orders} orders compared; {rules}, nothing doubled"))
    }

    fn check_rules(&self, rig: &mut Rig) -> Result<()> {
        let mut expected = self.provoked.to_vec();
        for violation in rig.exchange(Query::Violations)?.violations()? {
            let Some(at) = expected.iter().position(|&rule| rule == violation.rule) else {
                bail!("the gateway broke a rule ({:?}): {}", violation.rule, violation.detail);
            };
            expected.remove(at);
        }
        ensure!(expected.is_empty(), "the exchange did not notice the breach of {expected:?}");
        Ok(())
    }

    /// Everything that the exchange read on one connection must be in one gateway's journal.
    fn check_sent(&self, sessions: &[&SessionMessages], transcript: &[Exchanged]) -> Result<()> {
        let mut senders: Vec<_> =
            sessions.iter().map(|it| self.journalled(it, true).into_iter()).collect();
        let mut read: Vec<_> =
            transcript.iter().filter(|it| it.direction == Direction::FromMember).collect();
        read.sort_by_key(|it| it.connection);
        for connection in read.chunk_by(|a, b| a.connection == b.connection) {
            let mut unmatched = None;
            for sender in &mut senders {
                let mut rest = sender.clone();
                unmatched =
                    first_unsent(connection.iter().map(|it| self.transcribed(it)), &mut rest);
                if unmatched.is_none() {
                    *sender = rest;
                    break;
                }
            }
            if let Some((name, fields)) = unmatched {
                bail!("the exchange read a {name} that the journal does not have: {fields}");
            }
        }
        Ok(())
    }

    fn check_received(&self, logs: &[&SessionMessages], transcript: &[Exchanged]) -> Result<()> {
        for log in logs {
            let written = transcript.iter().filter(|it| it.direction == Direction::ToMember);
            let written = written.map(|it| self.transcribed(it));
            if let Some((name, fields)) = first_unsent(self.journalled(log, false), written) {
                bail!("the journal has a {name} that the exchange did not send: {fields}");
            }
        }
        Ok(())
    }

    fn transcribed(&self, exchanged: &Exchanged) -> Content {
        self.content(&exchanged.message.name, exchanged.message.fields.clone())
    }

    fn journalled(&self, log: &SessionMessages, sent: bool) -> Vec<Content> {
        let messages = log.messages.iter().filter(|it| it.is_sent() == sent);
        let fields = |it: &Message| it.fields.as_object().cloned().unwrap_or_default();
        messages.map(|it| self.content(&it.name, fields(it))).collect()
    }

    fn content(&self, name: &str, mut fields: Map<String, Value>) -> Content {
        (self.normalize)(&mut fields);
        fields.retain(|_, value| !is_blank(value));
        (name.to_owned(), fields.into())
    }
}

/// The first message to have `arrived` that was not `sent`, or not in that order. The converse is
/// no fault, since a lost connection takes messages with it.
fn first_unsent(
    arrived: impl IntoIterator<Item = Content>,
    mut sent: impl Iterator<Item = Content>,
) -> Option<Content> {
    arrived.into_iter().find(|arrived| !sent.any(|sent| sent == *arrived))
}
