//! Requests that wait: for a session to recover, for its throttle, or for an order's acknowledgement.

use std::collections::VecDeque;

use postern_api::session::{ClOrdId, ClientId, MILLISECOND, Now};
use postern_api::{Action, Cause, OrderState, Request, RequestId};
use postern_journal::RequestType;
use postern_venues::Status;

use crate::admit::Subject;
use crate::line::Line;
use crate::throttles::Traffic;
use crate::{Engine, Entry, Sink};

/// How many requests may wait in one queue.
pub(crate) const PARKED_MAX: usize = 1 << 14;

/// A request, and when its client sent it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival {
    pub client: ClientId,
    pub request: Request,
    pub since: u64,
    /// It has been counted against its client's rate.
    pub counted: bool,
    /// Why it is not to be sent after all.
    pub doom: Option<Cause>,
    /// The cancel that has come for this order while it waits.
    pub withdrawn_by: Option<RequestId>,
    /// An operator has sent it to flatten a position, so no kill switch stops it.
    pub flattens: bool,
    /// No client sent it. It is checked and encoded, and leaves no trace.
    pub rehearsal: bool,
}

impl Arrival {
    #[inline]
    pub fn new(client: ClientId, request: Request, since: u64) -> Self {
        Self {
            client,
            request,
            since,
            counted: false,
            doom: None,
            withdrawn_by: None,
            flattens: false,
            rehearsal: false,
        }
    }

    /// What it does, given that it is about one order.
    #[inline]
    pub fn verb(&self) -> RequestType {
        match self.request.action {
            Action::New(_) => RequestType::New,
            Action::Replace { .. } => RequestType::Replace,
            _ => RequestType::Cancel,
        }
    }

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

/// Where a request can wait: at the line with this index, and in which of its queues.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Queue {
    Requests(usize),
    Cancels(usize),
    /// Changes that must quote an order id which the venue has yet to give.
    Unacknowledged(usize),
}

impl Queue {
    pub fn line(self) -> usize {
        let (Self::Requests(index) | Self::Cancels(index) | Self::Unacknowledged(index)) = self;
        index
    }
}

/// Whether a change of `entry` must wait for the order's acknowledgement. That or its absence is
/// settled within the session's timeout.
#[inline]
fn awaits_order_id(line: &Line, entry: &Entry) -> bool {
    entry.order.state == OrderState::Pending
        && line.lacks_order_id(entry.order.venue_id)
        && line.takes_cancels()
}

impl Engine {
    /// The queue in which a request must wait, if any. It has already waited in `from`, if in any.
    #[inline]
    pub(crate) fn parking_for(
        &self,
        arrival: &Arrival,
        subject: Subject,
        from: Option<Queue>,
        now: Now,
    ) -> Option<Queue> {
        let Some(home) = subject.home else {
            return subject.slot.is_none().then(|| self.whereabouts(arrival, from)).flatten();
        };
        let line = &self.lines[home];
        if let Some(slot) = subject.slot.filter(|_| from != Some(Queue::Unacknowledged(home))) {
            let is_ahead = |it: &Arrival| {
                (it.client, it.request.order()) == (arrival.client, arrival.request.order())
            };
            // A replace must not overtake an earlier change of its order.
            if awaits_order_id(line, &self.books.state.orders()[slot])
                || arrival.verb() == RequestType::Replace
                    && line.unacknowledged.iter().any(is_ahead)
            {
                return Some(Queue::Unacknowledged(home));
            }
        }
        let (queue, waits) = if arrival.verb() == RequestType::Cancel && line.takes_cancels() {
            let throttled = line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono);
            (Queue::Cancels(home), throttled || !line.cancels.is_empty())
        } else {
            (Queue::Requests(home), !line.parked.is_empty() || self.must_wait(line, arrival, now))
        };
        (waits && from != Some(queue)).then_some(queue)
    }

    /// The queue that may yet bring the unknown order of a cancel or replace: the one where that
    /// order waits, or else that of the next line whose lost tail may hold it. Such a tail may also
    /// hold a new order in an instrument that the configuration has since dropped.
    #[cold]
    fn whereabouts(&self, change: &Arrival, from: Option<Queue>) -> Option<Queue> {
        let order = (change.client, change.request.order());
        let holds =
            |line: &Line| line.parked.iter().rev().any(|it| (it.client, it.request.id) == order);
        let from = from.map(Queue::line);
        if let Action::New(terms) = change.request.action {
            let may_hold =
                |&it: &usize| Some(it) != from && self.lines[it].session.numbers().is_rebuilding();
            return self.dropped_from(terms.instrument).find(may_hold).map(Queue::Requests);
        }
        let others = || self.lines.iter().enumerate().filter(|&(index, _)| Some(index) != from);
        let found = others().find(|(_, line)| holds(line));
        let rebuilding = || others().find(|(_, line)| line.session.numbers().is_rebuilding());
        found.or_else(rebuilding).map(|(index, _)| Queue::Requests(index))
    }

    #[inline]
    fn queue(&mut self, queue: Queue) -> &mut VecDeque<Arrival> {
        match queue {
            Queue::Requests(index) => &mut self.lines[index].parked,
            Queue::Cancels(index) => &mut self.lines[index].cancels,
            Queue::Unacknowledged(index) => &mut self.lines[index].unacknowledged,
        }
    }

    /// Parks a request. A full queue gives up its oldest, so that one dead session stops no other.
    #[cold]
    pub(crate) fn park(&mut self, queue: Queue, arrival: &Arrival, now: Now, sink: &mut impl Sink) {
        if arrival.rehearsal {
            return;
        }
        let parked = self.queue(queue);
        let oldest = if parked.len() == PARKED_MAX { parked.pop_front() } else { None };
        parked.push_back(*arrival);
        match oldest {
            Some(oldest) if self.lines[queue.line()].session.numbers().is_rebuilding() => {
                self.refuse(&oldest, None, Cause::InDoubt.into(), now, sink);
            }
            Some(oldest) => self.dispatch(&oldest, Some(queue), now, sink),
            None => {}
        }
    }

    /// Keeps the order that `cancel` is for from being sent, if it waits in `queue`. It goes to the
    /// front, where it is answered at once.
    #[cold]
    pub(crate) fn withdraw(&mut self, queue: Queue, cancel: &Arrival) {
        let (Queue::Requests(_), Action::Cancel(order)) = (queue, cancel.request.action) else {
            return;
        };
        let parked = self.queue(queue);
        for index in 0..parked.len() {
            if (parked[index].client, parked[index].request.id) == (cancel.client, order)
                && parked[index].withdrawn_by.is_none()
                && let Some(arrival) = parked.remove(index)
            {
                let (doom, withdrawn_by) = (Some(Cause::Withdrawn), Some(cancel.request.id));
                parked.push_front(Arrival { doom, withdrawn_by, ..arrival });
            }
        }
    }

    /// Lets the first request of a queue go on, if its wait is over.
    #[inline]
    pub(crate) fn unpark(&mut self, queue: Queue, now: Now, sink: &mut impl Sink) -> bool {
        let Some(&arrival) = self.queue(queue).front() else { return false };
        let line = &self.lines[queue.line()];
        let waits = match queue {
            Queue::Cancels(_) => {
                line.takes_cancels()
                    && (self.is_busy(line)
                        || line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono))
            }
            Queue::Unacknowledged(_) => {
                let order = ClOrdId::new(arrival.client, arrival.request.order());
                self.books.state.orders.get(order).is_some_and(|entry| awaits_order_id(line, entry))
            }
            Queue::Requests(_) => {
                let has_time = arrival.doom.is_none() && arrival.age_ms(now) <= self.max_age_ms();
                line.ready && self.is_busy(line) && has_time || self.must_wait(line, &arrival, now)
            }
        };
        if waits || self.stopping.is_some() {
            return false;
        }
        self.queue(queue).pop_front();
        self.dispatch(&arrival, Some(queue), now, sink);
        true
    }

    /// While a lost tail is being rebuilt, any request may be one that the venue already has, so
    /// even a refusal would be a guess. Otherwise a request waits only for what is about to end.
    #[inline]
    fn must_wait(&self, line: &Line, arrival: &Arrival, now: Now) -> bool {
        if line.ready {
            let unsettled = || now.mono < self.grace_until && self.is_unsettled(arrival);
            let throttled = line.drawer.charter.throttles.is_full(Traffic::Order, now.mono);
            return (throttled || unsettled() || self.awaits_registration(line))
                && arrival.verb() != RequestType::Cancel
                && arrival.doom.is_none()
                && arrival.age_ms(now) < self.max_age_ms();
        }
        let hopeful = match line.status() {
            Status::Recovering => true,
            Status::Down | Status::Connecting => now.mono < self.grace_until,
            _ => false,
        };
        line.session.numbers().is_rebuilding()
            || hopeful && arrival.doom.is_none() && arrival.waited_ms(now) <= self.max_age_ms()
    }

    /// Whether a limit on this order or replace counts orders that another session's lost tail may
    /// hold. An operator who has logged that session out has taken that risk.
    #[inline]
    pub(crate) fn is_unsettled(&self, arrival: &Arrival) -> bool {
        let blind =
            |line: &Line| line.session.numbers().is_rebuilding() && !line.session.numbers().held;
        if !(self.rebuilding && self.lines.iter().any(blind)) {
            return false;
        }
        let entry =
            self.books.state.orders.get(ClOrdId::new(arrival.client, arrival.request.order()));
        let terms = match &arrival.request.action {
            Action::New(terms) => Some(terms),
            _ => entry.map(|entry| &entry.order.terms),
        };
        terms.is_some_and(|terms| self.books.risk.spans_sessions(arrival.client, terms))
    }
}
