//! What the trading thread does between orders, a few thousand times a second.

use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::Place;
use postern_api::protocol::{Start, Welcome};
use postern_api::session::{ClientId, Now};
use postern_engine::Sink;
use postern_hw::net::Transport;
use postern_standby::RoleCommand;
use postern_venues::Status;

use super::TradingLoop;
use crate::queues::Ending;
use crate::{Attachment, ClientEvent, Reply};

const INTERVAL: u64 = 100_000;
/// Clients are told how far the journal is after this many records, or this long after one.
const PROGRESS: u64 = 4096;
const PROGRESS_DELAY: u64 = 100_000_000;
/// How many notes are journalled at a time.
const NOTES: usize = 4;

impl TradingLoop {
    #[inline(never)]
    pub(super) fn chores(&mut self, net: &mut impl Transport, now: Now) -> usize {
        self.chores_at = now.mono + INTERVAL;
        self.shared.pulses[0].store(now.mono, Release);
        self.publish(net, now.mono);
        // A node that begins to lead carries out its kills before it takes any request.
        let work = self.obey(net, now) + self.take_kills(now);
        let work = work + self.admit(now) + self.run_errand(net, now);
        if !self.leading {
            return work;
        }
        let work = work + self.take_notes(now);
        if self.shared.fenced.load(Acquire) {
            self.wires.forget(net);
        }
        while let Some(answer) = self.queues.addresses.pop() {
            self.wires.resolved(answer, &mut self.engine);
        }
        if self.queues.stop.load(Acquire) {
            self.engine.stop(now);
        }
        if self.engine.state().is_stopped() && self.wanted == self.engine.awaited() {
            self.shared.stopped.store(true, Release);
        } else if self.engine.has_room(&mut self.ports) {
            let (day, week) = self.queues.day();
            self.engine.begin_day(day, week, now, &mut self.ports);
        }
        // Clients take silence as their cue to look for another primary.
        if self.has_lease(now) && !self.engine.state().is_stopped() {
            self.ports.guests.iter().for_each(|guest| guest.reports.beat(now.mono));
        }
        let (position, told_at) = self.progress;
        let due = position + if now.mono >= told_at + PROGRESS_DELAY { 1 } else { PROGRESS };
        if let Some(place) = self.engine.shown().filter(|place| place.position >= due) {
            self.progress = (place.position, now.mono);
            self.ports.progress(place);
        }
        let reached: [&[Status]; 2] = [&[Status::Recovering, Status::Ready], &[Status::Ready]];
        for (milestone, reached) in
            self.milestones.iter_mut().zip(reached).filter(|(at, _)| **at == 0)
        {
            let mut sessions = 0..self.engine.config().sessions.len();
            if sessions.all(|index| reached.contains(&self.engine.session(index).0)) {
                *milestone = now.mono;
            }
        }
        work
    }

    fn obey(&mut self, net: &mut impl Transport, now: Now) -> usize {
        self.order = self.order.or_else(|| self.shared.orders.pop());
        let fed = self.feed.as_mut().is_none_or(|feed| feed.peek() == Ok(None));
        let Some(order) =
            self.order.take_if(|_| fed && self.failure.is_none() && self.ports.has_room())
        else {
            return 0;
        };
        match order {
            RoleCommand::Lead(epoch) => {
                if self.shared.journal.load(Acquire) == 0 {
                    self.shared.journal.store(self.fresh_journal, Release);
                }
                if let Err(mismatch) =
                    self.engine.start(epoch, self.identity, self.whole, now, &mut self.ports)
                {
                    self.failure = Some(mismatch.into());
                    return 1;
                }
                net.announce(now.mono);
                self.leading = true;
                self.queues.leading.store(true, Release);
            }
            _ if self.engine.state().is_stopped() => return 1,
            RoleCommand::GoAlone(epoch) => {
                self.engine.go_alone(epoch, self.identity, now, &mut self.ports)
            }
            RoleCommand::Pair(standby) => {
                self.engine.pair(standby, now, &mut self.ports);
                return 1;
            }
        }
        self.engine.state().epochs().last().map(|&epoch| self.shared.begun.force_push(epoch));
        1
    }

    fn admit(&mut self, now: Now) -> usize {
        let queues = &*self.queues;
        if queues.replies.len() + 3 > queues.replies.capacity() {
            return 0;
        }
        let reply = |reply| queues.replies.push(reply).expect("there is room, and no other sender");
        if let Some((guest, ending)) = self.ports.unseat() {
            self.engine.set_present(guest.client, false, now);
            reply(Reply::Ended(guest, ending));
        }
        match self.visit.take().or_else(|| queues.visits.pop()) {
            None => return 0,
            Some(ClientEvent::Leave(ticket)) => {
                let guest = self.ports.guests.iter_mut().find(|guest| guest.ticket == ticket);
                guest.into_iter().for_each(|guest| guest.leaving = true);
            }
            Some(ClientEvent::Arrive(guest, start)) => match self.seat(guest.client, start, now) {
                Ok(None) => {
                    self.visit = Some(ClientEvent::Arrive(guest, start));
                    return 0;
                }
                Ok(Some(seat)) => {
                    self.engine.set_present(guest.client, true, now);
                    reply(Reply::Seated(guest.ticket, seat));
                    self.ports
                        .seat(guest)
                        .into_iter()
                        .for_each(|old| reply(Reply::Ended(old, Ending::Replaced)));
                }
                Err(ending) => reply(Reply::Ended(guest, ending)),
            },
        }
        1
    }

    /// Where a client would stand, or `None` if that will be clear in a moment.
    fn seat(&self, client: ClientId, start: Start, now: Now) -> Result<Option<Attachment>, Ending> {
        let (state, journal) = (self.engine.state(), self.shared.journal.load(Acquire));
        if !self.leading {
            return Err(Ending::NotPrimary);
        } else if !self.has_lease(now) || self.queues.stop.load(Acquire) {
            return Err(Ending::NotOpen);
        }
        // An epoch whose start is lost would be used again, and a cursor in it would mislead.
        let begun = state.epochs().last().is_some_and(|epoch| epoch.since <= self.watermarks.safe);
        let Some(until) = self.engine.shown().filter(|_| begun) else { return Ok(None) };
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
        let copies = self.engine.subscriptions(client);
        let (next_order, next_change) = self.engine.next_ids(client);
        let welcome = Welcome { journal, next_order, next_change };
        Ok(Some(Attachment { welcome, from, until, copies, anchor: state.anchor(client) }))
    }

    /// Journals some of the FIX entrance's notes.
    fn take_notes(&mut self, now: Now) -> usize {
        let (tray, mut work) = (&self.queues.tray, 0);
        while work < NOTES
            && !tray.notes.is_empty()
            && !tray.placed.is_full()
            && self.engine.has_room(&mut self.ports)
            && let Some((client, note)) = tray.notes.pop()
        {
            let place = self.engine.note((client, note.anchor, &note.bytes), now, &mut self.ports);
            tray.placed.push((client, note, place.position)).expect("there is no other sender");
            work += 1;
        }
        work
    }
}
