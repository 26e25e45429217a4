//! Holds the gateway's account of a case against the simulator's.

use anyhow::{Result, bail, ensure};
use postern_rig::{Rig, Tally};
use postern_sim::{Direction, Exchanged, Query};
use serde_json::Value;

use crate::configuration::CLIENT_ID;
use crate::gateway::Gateway;

/// A message's name and fields.
type Content = (String, Value);

/// Fails on the first difference, and otherwise says what was compared.
pub(crate) fn against(rig: &mut Rig, gateway: &Gateway) -> Result<String> {
    if let Some(violation) = rig.exchange(Query::Violations)?.violations()?.first() {
        bail!("the gateway broke a rule ({:?}): {}", violation.rule, violation.detail);
    }
    let doubled = rig.exchange(Query::Doubled)?.arrivals()?;
    ensure!(doubled.is_empty(), "requests reached the exchange twice: {doubled:?}");
    let ledger = rig.exchange(Query::Ledger)?.orders()?;
    gateway.tally.compare(CLIENT_ID, &ledger)?;
    Tally::one_trader_at_a_time(&rig.exchange(Query::Connections)?.connections()?)?;

    let session = rig.setup.venue.protocol.to_string();
    let transcript = rig.exchange(Query::Transcript { session, from: 0 })?.transcript()?;
    let theirs =
        |direction| transcript.iter().filter(move |it| it.direction == direction).map(content);
    let ours = |sent| {
        let messages = gateway.wire.messages.iter().filter(move |it| it.is_sent() == sent);
        messages.map(|it| (it.name.clone(), it.fields.clone()))
    };
    if let Some((name, fields)) = first_unsent(theirs(Direction::FromMember), ours(true)) {
        bail!("the exchange read a {name} that the journal does not have: {fields}");
    }
    if let Some((name, fields)) = first_unsent(ours(false), theirs(Direction::ToMember)) {
        bail!("the journal has a {name} that the exchange did not send: {fields}");
    }
    let (messages, orders) = (transcript.len(), ledger.len());
    Ok(format!("{messages} messages and {orders} orders compared; no rule broken, nothing doubled"))
}

/// A message as the journal spells it, without its absent fields.
fn content(exchanged: &Exchanged) -> Content {
    let mut fields = exchanged.message.fields.clone();
    fields.retain(|_, value| !value.is_null());
    (exchanged.message.name.clone(), fields.into())
}

/// The first message to have `arrived` that was not `sent`, or not in that order. The converse is
/// no fault, since a lost connection takes messages with it.
fn first_unsent(
    mut arrived: impl Iterator<Item = Content>,
    mut sent: impl Iterator<Item = Content>,
) -> Option<Content> {
    arrived.find(|arrived| !sent.any(|sent| sent == *arrived))
}
