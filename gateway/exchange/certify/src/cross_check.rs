//! Holds the gateways' account of a case against the simulator's.

use anyhow::{Result, bail, ensure};
use postern_rig::{Rig, Tally};
use postern_sim::{Direction, Exchanged, Query, Rule};
use serde_json::{Map, Value};

use crate::configuration::CLIENT_ID;
use crate::gateway::Gateway;
use crate::script::Respell;
use crate::wire::{Stream, is_blank};

/// A message's name, and those of its fields that hold something.
type Content = (String, Value);

pub(crate) struct Account<'a> {
    pub gateways: &'a [Gateway],
    pub tally: &'a Tally,
    /// A rule for each time that the case broke one on purpose.
    pub provoked: &'a [Rule],
    pub respell: Respell,
}

impl Account<'_> {
    /// Fails on the first difference, and otherwise says what was compared.
    pub fn against(&self, rig: &mut Rig) -> Result<String> {
        self.check_rules(rig)?;
        let doubled = rig.exchange(Query::Doubled)?.arrivals()?;
        ensure!(doubled.is_empty(), "requests reached the exchange twice: {doubled:?}");
        let ledger = rig.exchange(Query::Ledger)?.orders()?;
        self.tally.compare(CLIENT_ID, &ledger)?;
        Tally::one_trader_at_a_time(&rig.exchange(Query::Connections)?.connections()?)?;

        let mut messages = 0;
        for (index, profile) in self.gateways[0].sessions.iter().enumerate() {
            let query = Query::Transcript { session: profile.name.clone(), from: 0 };
            let transcript = rig.exchange(query)?.transcript()?;
            let streams: Vec<_> = self.gateways.iter().map(|it| &it.wire.streams[index]).collect();
            self.check_sent(&streams, &transcript)?;
            self.check_received(&streams, &transcript)?;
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

    /// All that came on one connection must be what one gateway went on to send.
    fn check_sent(&self, streams: &[&Stream], transcript: &[Exchanged]) -> Result<()> {
        let mut senders: Vec<_> = streams.iter().map(|it| self.journalled(it, true)).collect();
        let mut read: Vec<_> =
            transcript.iter().filter(|it| it.direction == Direction::FromMember).collect();
        read.sort_by_key(|it| it.connection);
        for connection in read.chunk_by(|a, b| a.connection == b.connection) {
            let mut strange = None;
            for sender in &mut senders {
                let mut rest = sender.clone();
                strange = first_unsent(connection.iter().map(|it| self.transcribed(it)), &mut rest);
                if strange.is_none() {
                    *sender = rest;
                    break;
                }
            }
            if let Some((name, fields)) = strange {
                bail!("the exchange read a {name} that the journal does not have: {fields}");
            }
        }
        Ok(())
    }

    fn check_received(&self, streams: &[&Stream], transcript: &[Exchanged]) -> Result<()> {
        for stream in streams {
            let written = transcript.iter().filter(|it| it.direction == Direction::ToMember);
            let written = written.map(|it| self.transcribed(it));
            if let Some((name, fields)) = first_unsent(self.journalled(stream, false), written) {
                bail!("the journal has a {name} that the exchange did not send: {fields}");
            }
        }
        Ok(())
    }

    fn transcribed(&self, exchanged: &Exchanged) -> Content {
        self.content(&exchanged.message.name, exchanged.message.fields.clone())
    }

    fn journalled(&self, stream: &Stream, sent: bool) -> impl Iterator<Item = Content> + Clone {
        let messages = stream.messages.iter().filter(move |it| it.is_sent() == sent);
        messages
            .map(|it| self.content(&it.name, it.fields.as_object().cloned().unwrap_or_default()))
    }

    fn content(&self, name: &str, mut fields: Map<String, Value>) -> Content {
        (self.respell)(&mut fields);
        fields.retain(|_, value| !is_blank(value));
        (name.to_owned(), fields.into())
    }
}

/// The first message to have `arrived` that was not `sent`, or not in that order. The converse is
/// no fault, since a lost connection takes messages with it.
fn first_unsent(
    mut arrived: impl Iterator<Item = Content>,
    mut sent: impl Iterator<Item = Content>,
) -> Option<Content> {
    arrived.find(|arrived| !sent.any(|sent| sent == *arrived))
}
