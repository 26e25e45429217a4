//! Requests that wait: for a session to recover, for its throttle, or for an order's acknowledgement.

use std::collections::VecDeque;

use postern_api::session::ClOrdId;
use postern_api::{Action, Cause, OrderState};
use postern_journal::RequestType;
use postern_venues::Status;

use super::checks::Checks;
use super::request::{ClientRequest, Subject};
use crate::Entry;
use crate::risk::Traffic;
use crate::session::VenueSession;

/// How many requests may wait in one queue.
const PENDING_MAX: usize = 1 << 14;

/// What the requests in a queue wait for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    /// The session, or its throttle on orders.
    Session,
    /// Its throttle on cancels.
    CancelThrottle,
    /// The venue's id for the order that they change.
    OrderId,
}

/// One queue of one session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Queue {
    /// The session's index.
    pub session: usize,
    pub wait: Wait,
}

/// Every session's queues, by [`Wait`].
pub(crate) struct PendingQueues(Vec<[VecDeque<ClientRequest>; 3]>);

impl PendingQueues {
    pub fn new(sessions: usize) -> Self {
        let queues = |_| std::array::from_fn(|_| VecDeque::with_capacity(PENDING_MAX));
        Self((0..sessions).map(queues).collect())
    }

    /// Every request that waits.
    pub fn all(&self) -> impl Iterator<Item = &ClientRequest> {
        self.0.iter().flatten().flatten()
    }

    #[inline]
    fn get(&self, session: usize, wait: Wait) -> &VecDeque<ClientRequest> {
        &self.0[session][wait as usize]
    }

    #[inline]
    pub fn get_mut(&mut self, session: usize, wait: Wait) -> &mut VecDeque<ClientRequest> {
        &mut self.0[session][wait as usize]
    }

    /// The queue in which a request must wait, if any. It has already waited in `from`, if in any.
    #[inline]
    pub(super) fn queue_for(
        &self,
        incoming: &ClientRequest,
        subject: Subject,
        from: Option<Queue>,
        checks: &Checks,
    ) -> Option<Queue> {
        let Some(index) = subject.session else {
            return subject.slot.is_none().then(|| self.locate(incoming, from, checks)).flatten();
        };
        let (session, queue) = (&checks.sessions.all[index], |wait| Queue { session: index, wait });
        if let Some(slot) = subject.slot.filter(|_| from != Some(queue(Wait::OrderId))) {
            // A replace must not overtake an earlier change of its order.
            let is_behind =
                || self.get(index, Wait::OrderId).iter().any(|it| it.order() == incoming.order());
            if awaits_order_id(session, &checks.state.orders()[slot])
                || incoming.kind() == RequestType::Replace && is_behind()
            {
                return Some(queue(Wait::OrderId));
            }
        }
        let (wait, is_blocked) =
            match incoming.kind() == RequestType::Cancel && session.takes_cancels() {
                true => (Wait::CancelThrottle, session.is_throttled(Traffic::Cancel, checks.now)),
                false => (Wait::Session, must_wait(session, incoming, checks)),
            };
        let waits = is_blocked || !self.get(index, wait).is_empty();
        Some(queue(wait)).filter(|&queue| waits && from != Some(queue))
    }

    /// The queue that may yet bring the unknown order of a cancel or replace: the one where that
    /// order waits, or else that of the next session whose lost tail may hold it. Such a tail may
    /// also hold a new order in an instrument that the configuration has since dropped.
    #[cold]
    fn locate(
        &self,
        incoming: &ClientRequest,
        from: Option<Queue>,
        checks: &Checks,
    ) -> Option<Queue> {
        let is_other = |&index: &usize| from.is_none_or(|from| from.session != index);
        let is_rebuilding = |&index: &usize| checks.sessions.all[index].is_rebuilding();
        let holds_order = |&index: &usize| {
            self.get(index, Wait::Session).iter().rev().any(|it| it.cl_ord_id() == incoming.order())
        };
        let others = || (0..self.0.len()).filter(is_other);
        let session = match incoming.request.action {
            Action::New(terms) => {
                checks.sessions.dropped_from(terms.instrument).filter(is_other).find(is_rebuilding)
            }
            _ => others().find(holds_order).or_else(|| others().find(is_rebuilding)),
        };
        session.map(|session| Queue { session, wait: Wait::Session })
    }

    /// Adds a request. A full queue gives up its oldest, so that one dead session stops no other.
    #[cold]
    pub(super) fn push(&mut self, queue: Queue, incoming: ClientRequest) -> Option<ClientRequest> {
        let waiting = self.get_mut(queue.session, queue.wait);
        let oldest = if waiting.len() == PENDING_MAX { waiting.pop_front() } else { None };
        waiting.push_back(incoming);
        oldest
    }

    /// Keeps the order that `cancel` is for from being sent, if it waits in `queue`. It goes to the
    /// front, where it is answered at once.
    #[cold]
    pub(super) fn withdraw(&mut self, queue: Queue, cancel: &ClientRequest) {
        let (Wait::Session, Action::Cancel(order)) = (queue.wait, cancel.request.action) else {
            return;
        };
        let waiting = self.get_mut(queue.session, queue.wait);
        for index in 0..waiting.len() {
            if waiting[index].cl_ord_id() == ClOrdId::new(cancel.client, order)
                && waiting[index].withdrawn_by.is_none()
                && let Some(mut incoming) = waiting.remove(index)
            {
                incoming.cancel_reason = Some(Cause::Withdrawn);
                incoming.withdrawn_by = Some(cancel.request.id);
                waiting.push_front(incoming);
            }
        }
    }

    /// Takes out the first request of a queue, if its wait is over.
    #[inline]
    pub(super) fn pop(&mut self, queue: Queue, checks: &Checks) -> Option<ClientRequest> {
        self.get_mut(queue.session, queue.wait).pop_front_if(|incoming| {
            let (session, state) = (&checks.sessions.all[queue.session], checks.state);
            let waits = match queue.wait {
                Wait::CancelThrottle => {
                    session.takes_cancels()
                        && (session.is_busy(state)
                            || session.is_throttled(Traffic::Cancel, checks.now))
                }
                Wait::OrderId => {
                    state.order(incoming.order()).is_some_and(|it| awaits_order_id(session, it))
                }
                Wait::Session => {
                    let has_time = incoming.cancel_reason.is_none()
                        && incoming.age_ms(checks.now) <= checks.conditions.max_age_ms;
                    session.ready && session.is_busy(state) && has_time
                        || must_wait(session, incoming, checks)
                }
            };
            !waits
        })
    }
}

/// Whether a change of `entry` must wait for the order's acknowledgement. That or its absence is
/// settled within the session's timeout.
#[inline]
fn awaits_order_id(session: &VenueSession, entry: &Entry) -> bool {
    entry.order.state == OrderState::Pending
        && session.lacks_order_id(entry.order.venue_id)
        && session.takes_cancels()
}

/// While a lost tail is being rebuilt, any request may be one that the venue already has, so even a
/// reject would be a guess. Otherwise a request waits only for what is about to end.
#[inline]
fn must_wait(session: &VenueSession, incoming: &ClientRequest, checks: &Checks) -> bool {
    let (now, max_age_ms) = (checks.now, checks.conditions.max_age_ms);
    let just_started = now.mono < checks.conditions.grace_until;
    if session.ready {
        let is_blocked = session.is_throttled(Traffic::Order, now)
            || just_started && checks.is_unsettled(incoming)
            || checks.sessions.awaits_registration(session);
        return is_blocked
            && incoming.kind() != RequestType::Cancel
            && incoming.cancel_reason.is_none()
            && incoming.age_ms(now) < max_age_ms;
    }
    let is_nearly_ready = match session.status() {
        Status::Recovering => true,
        Status::Down | Status::Connecting => just_started,
        _ => false,
    };
    session.is_rebuilding()
        || is_nearly_ready
            && incoming.cancel_reason.is_none()
            && incoming.waited_ms(now) <= max_age_ms
}
