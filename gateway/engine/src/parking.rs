//! Requests that wait for a session to recover.

use postern_api::session::{ClientId, MILLISECOND, Now};
use postern_api::{Action, Cause, Request};
use postern_venues::Status;

use crate::line::Line;
use crate::state::Entry;
use crate::{Engine, Sink};

/// How many requests may wait for one session.
pub(crate) const PARKED_MAX: usize = 1 << 14;

/// A request, and when its client sent it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival {
    pub client: ClientId,
    pub request: Request,
    pub since: u64,
}

impl Arrival {
    fn waited_ms(&self, now: Now) -> u64 {
        (now.mono - self.since) / MILLISECOND
    }

    /// Since the first attempt.
    #[inline]
    pub fn age_ms(&self, now: Now) -> u64 {
        self.waited_ms(now) + u64::from(self.request.retry_age_ms.unwrap_or(0))
    }

    /// The time of the first attempt, since 1970.
    #[inline]
    pub fn made(&self, now: Now) -> u64 {
        now.wall.saturating_sub(self.age_ms(now) * MILLISECOND)
    }
}

impl Engine {
    /// The line at which a request must wait, if any. Its session is `home`, if that is known, and
    /// it has already waited at line `from`, if any.
    #[inline]
    pub(crate) fn parking_for(
        &self,
        arrival: &Arrival,
        (entry, home): (Option<&Entry>, Option<usize>),
        from: Option<usize>,
        now: Now,
    ) -> Option<usize> {
        let action = arrival.request.action;
        let Some(home) = home else {
            let unknown_order = entry.is_none() && !matches!(action, Action::New(_));
            return unknown_order.then(|| self.whereabouts(arrival, from)).flatten();
        };
        let line = &self.lines[home];
        let overtakes = matches!(action, Action::Cancel(_)) && line.takes_cancels();
        let waits = !line.parked.is_empty() || self.must_wait(line, arrival, now);
        (waits && !overtakes && from != Some(home)).then_some(home)
    }

    /// The line that may yet bring the unknown order of a cancel or replace: the one where that
    /// order waits, or else the next whose lost tail may hold it.
    #[cold]
    fn whereabouts(&self, change: &Arrival, from: Option<usize>) -> Option<usize> {
        let order = (change.client, change.request.order());
        let holds =
            |line: &Line| line.parked.iter().rev().any(|it| (it.client, it.request.id) == order);
        let others = || self.lines.iter().enumerate().filter(|&(index, _)| Some(index) != from);
        let found = others().find(|(_, line)| holds(line));
        let rebuilding = || others().find(|(_, line)| line.session.numbers().is_rebuilding());
        found.or_else(rebuilding).map(|(index, _)| index)
    }

    /// Parks a request. A full queue gives up its oldest, so that one dead session stops no other.
    #[cold]
    pub(crate) fn park(&mut self, index: usize, arrival: &Arrival, now: Now, sink: &mut impl Sink) {
        let parked = &mut self.lines[index].parked;
        let oldest = if parked.len() == PARKED_MAX { parked.pop_front() } else { None };
        parked.push_back(*arrival);
        match oldest {
            Some(oldest) if self.lines[index].session.numbers().is_rebuilding() => {
                self.refuse(&oldest, None, Cause::InDoubt.into(), now, sink);
            }
            Some(oldest) => self.dispatch(&oldest, Some(index), now, sink),
            None => {}
        }
    }

    /// Lets the first request that is parked at line `index` go on, if its wait is over.
    #[inline]
    pub(crate) fn unpark(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        let line = &self.lines[index];
        let Some(&arrival) = line.parked.front() else { return false };
        let busy = line.ready && self.is_busy(line) && arrival.age_ms(now) <= self.max_age_ms();
        if busy || self.must_wait(line, &arrival, now) || self.stopping.is_some() {
            return false;
        }
        self.lines[index].parked.pop_front();
        self.dispatch(&arrival, Some(index), now, sink);
        true
    }

    /// While a lost tail is being rebuilt, any request may be one that the venue already has, so
    /// even a refusal would be a guess. Otherwise a request waits only for what is about to end.
    #[inline]
    fn must_wait(&self, line: &Line, arrival: &Arrival, now: Now) -> bool {
        if line.ready {
            return false;
        }
        let hopeful = match line.status() {
            Status::Recovering => true,
            Status::Down | Status::Connecting => now.mono < self.grace_until,
            _ => false,
        };
        line.session.numbers().is_rebuilding()
            || hopeful && arrival.waited_ms(now) <= self.max_age_ms()
    }
}
