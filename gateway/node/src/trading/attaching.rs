//! Attaching and detaching clients.

use std::sync::atomic::Ordering::Acquire;

use postern_api::Place;
use postern_api::protocol::{Start, Welcome};
use postern_api::session::{ClientId, Now};

use super::context::Context;
use crate::queues::{Attachment, ClientEvent, Ending, Reply};

#[derive(Default)]
pub(super) struct Attaching {
    /// An arrival that has been taken from its queue, and cannot be answered yet.
    pending: Option<ClientEvent>,
}

impl Attaching {
    /// Hands back one connection that has ended, and handles one client event.
    pub fn poll(&mut self, context: &mut Context, now: Now) -> usize {
        let queues = &*context.queues;
        if queues.replies.len() + 3 > queues.replies.capacity() {
            return 0;
        }
        let reply = |reply| queues.replies.push(reply).expect("there is room, and no other sender");
        if let Some((connection, ending)) = context.output.clients.remove_ended() {
            context.engine.set_present(connection.client, false, now);
            reply(Reply::Ended(connection, ending));
        }
        match self.pending.take().or_else(|| queues.client_events.pop()) {
            None => return 0,
            Some(ClientEvent::Leave(id)) => {
                let gone = context.output.clients.attached.iter_mut().find(|it| it.id == id);
                gone.into_iter().for_each(|connection| connection.leaving = true);
            }
            Some(ClientEvent::Arrive(new, start)) => {
                match attach(context, new.client, start, now) {
                    Ok(None) => {
                        self.pending = Some(ClientEvent::Arrive(new, start));
                        return 0;
                    }
                    Ok(Some(attachment)) => {
                        context.engine.set_present(new.client, true, now);
                        reply(Reply::Attached(new.id, attachment));
                        if let Some(old) = context.output.clients.insert(new) {
                            reply(Reply::Ended(old, Ending::Replaced));
                        }
                    }
                    Err(ending) => reply(Reply::Ended(new, ending)),
                }
            }
        }
        1
    }
}

/// Where a client's reports would begin, or `None` if that is not known until a record is safe.
fn attach(
    context: &Context,
    client: ClientId,
    start: Start,
    now: Now,
) -> Result<Option<Attachment>, Ending> {
    let Context { engine, shared, queues, .. } = context;
    let (state, journal) = (engine.state(), shared.journal.load(Acquire));
    if !context.leading {
        return Err(Ending::NotPrimary);
    } else if !context.has_lease(now) || queues.stop.load(Acquire) {
        return Err(Ending::NotOpen);
    }
    // An epoch whose start is lost would be used again, and a cursor in it would mislead.
    let begun = state.epochs().last().is_some_and(|epoch| epoch.since <= context.safe);
    let Some(until) = engine.shown().filter(|_| begun) else { return Ok(None) };
    let from = match start {
        Start::Now => until.position + 1,
        Start::Oldest => 0,
        Start::After(other, _) if other != journal => return Err(Ending::OtherJournal),
        Start::After(_, place) if place > until => return Err(Ending::Behind),
        // The client may have seen a tail that is lost, whose positions a later epoch reuses.
        Start::After(_, Place { epoch, position }) => {
            let later = state.epochs().iter().find(|later| later.number > epoch);
            later.map_or(u64::MAX, |later| later.since).min(position.saturating_add(1))
        }
    };
    let copies = engine.subscriptions(client);
    let (next_order, next_change) = engine.next_ids(client);
    let welcome = Welcome { journal, next_order, next_change };
    Ok(Some(Attachment { welcome, from, until, copies, anchor: state.anchor(client) }))
}
