//! A client's request about one order: it is recognised as a repeat, queued, rejected or submitted.

mod checks;
mod pending;
mod rejects;
mod request;

use postern_api::session::{ClientId, Now, SECOND};
use postern_api::{Action, Cause, Reason, Request, RequestId, Terms};
use postern_journal::RequestType;

use self::checks::Checks;
pub(crate) use self::checks::Conditions;
pub(crate) use self::pending::{PendingQueues, Queue, Wait};
use self::rejects::{Rejects, answer_repeat};
pub(crate) use self::request::ClientRequest;
use self::request::Subject;
use crate::Config;
use crate::recorder::{Recorder, Sink};
use crate::session::{Sessions, Submission};

/// How long an operator's permission to flatten holds.
const FLATTEN_WITHIN: u64 = 5 * SECOND;

pub(crate) struct Admission {
    pub conditions: Conditions,
    pub pending: PendingQueues,
    pub rejects: Rejects,
    /// An operator lets this client's next order flatten a position, if it comes before this time.
    flatten: Option<(ClientId, u64)>,
    /// The order that cache warming imitates.
    last_order: Option<(ClientId, Terms)>,
}

impl Admission {
    pub fn new(config: &Config) -> Self {
        Self {
            conditions: Conditions::default(),
            pending: PendingQueues::new(config.sessions.len()),
            rejects: Rejects::new(config.max_orders),
            flatten: None,
            last_order: None,
        }
    }

    pub fn permit_flattening(&mut self, client: ClientId, now: Now) {
        self.flatten = Some((client, now.mono + FLATTEN_WITHIN));
    }

    /// A request that has just come from `client`.
    #[inline]
    pub fn stamp(&mut self, client: ClientId, request: &Request, now: Now) -> ClientRequest {
        let since = request.sent_at.map_or(now.mono, |sent_at| sent_at.min(now.mono));
        let permit = self.flatten.take_if(|it| it.0 == client && request.id.is_order());
        let flattens = permit.is_some_and(|(_, until)| now.mono < until);
        ClientRequest { flattens, ..ClientRequest::new(client, *request, since) }
    }

    /// Takes an order like the last as far as its record, and leaves no trace of it.
    #[inline]
    pub fn warm_caches(&mut self, sessions: &mut Sessions, cx: &mut Recorder<impl Sink>) {
        let Some((client, terms)) = self.last_order else { return };
        let id = RequestId(cx.state.ids(client).last_order + 1);
        let order = ClientRequest::new(client, Request::new(id, Action::New(terms)), cx.now.mono);
        self.admit(&ClientRequest { counted: true, is_warm_up: true, ..order }, None, sessions, cx);
    }

    /// Lets the first request of a queue go on if its wait is over, and says whether it was.
    #[inline]
    pub fn poll(
        &mut self,
        queue: Queue,
        sessions: &mut Sessions,
        cx: &mut Recorder<impl Sink>,
    ) -> bool {
        let (conditions, now) = (&self.conditions, cx.now);
        let checks = Checks { conditions, sessions, state: cx.state, risk: cx.risk, now };
        let Some(incoming) = self.pending.pop(queue, &checks) else { return false };
        self.admit(&incoming, Some(queue), sessions, cx);
        true
    }

    /// Decides a request, which has waited in the queue `from` if in any, and then any request that
    /// this has pushed out of a full queue.
    #[inline]
    pub fn admit(
        &mut self,
        incoming: &ClientRequest,
        from: Option<Queue>,
        sessions: &mut Sessions,
        cx: &mut Recorder<impl Sink>,
    ) {
        let mut displaced = self.decide(incoming, from, sessions, cx);
        while let Some((oldest, queue)) = displaced.take() {
            if sessions.all[queue.session].is_rebuilding() {
                self.reject(&oldest, Subject::default(), Cause::InDoubt.into(), sessions, cx);
            } else {
                displaced = self.decide(&oldest, Some(queue), sessions, cx);
            }
        }
    }

    /// Returns the request that has made way for this one, if any has. It is never inlined, so that
    /// cache warming runs the same instructions as an order.
    #[inline(never)]
    fn decide(
        &mut self,
        incoming: &ClientRequest,
        from: Option<Queue>,
        sessions: &mut Sessions,
        cx: &mut Recorder<impl Sink>,
    ) -> Option<(ClientRequest, Queue)> {
        let ClientRequest { client, ref request, is_warm_up, .. } = *incoming;
        let (ids, now) = (cx.state.ids(client), cx.now);
        let (last, old) = match request.action {
            Action::New(_) => (ids.last_order, ids.old_order),
            _ => (ids.last_change, ids.old_change),
        };
        // Ids mostly rise, which spares the look-up.
        if request.id.0 <= last && cx.state.orders.has_seen(incoming.cl_ord_id()) {
            // A first attempt that waited may have been overtaken by its own retry.
            answer_repeat(incoming, request.retry_age_ms.is_none() && from.is_none(), cx);
            return None;
        }
        let is_fresh = match self.rejects.standing(incoming.cl_ord_id()) {
            Some(reason) => Err(reason),
            _ if request.id.0 <= old => Err(Reason::limit(Cause::OldId, old, request.id.0)),
            _ => Ok(()),
        };
        let mut checks =
            Checks { conditions: &self.conditions, sessions, state: cx.state, risk: cx.risk, now };
        let subject = checks.subject(incoming);
        if let Some(queue) = self.pending.queue_for(incoming, subject, from, &checks) {
            // A flood is rejected before it fills the queue, unless a reject could be a guess.
            let counts = sessions.all[queue.session].ready
                && request.retry_age_ms.is_none()
                && is_fresh.is_ok();
            if let Some(Err(reason)) = counts.then(|| checks.count(incoming)) {
                self.reject(incoming, subject, reason, sessions, cx);
                return None;
            } else if subject.slot.is_none() && is_fresh.is_ok() {
                self.pending.withdraw(queue, incoming);
            }
            let waiting = ClientRequest { counted: incoming.counted || counts, ..*incoming };
            let oldest = if is_warm_up { None } else { self.pending.push(queue, waiting) };
            return oldest.map(|oldest| (oldest, queue));
        }
        match is_fresh.and_then(|()| checks.check(incoming, subject)) {
            Ok((index, ref order_request)) => {
                let (kind, age_ms) = (incoming.kind(), incoming.age_ms(now));
                sessions.all[index]
                    .submit(Submission { kind, order_request, age_ms, is_warm_up }, cx);
                if let (RequestType::New, Some(row), false) = (kind, subject.row, is_warm_up) {
                    cx.risk.count_order(row, client, &order_request.terms, now);
                    self.last_order = Some((client, order_request.terms));
                }
            }
            Err(reason) => self.reject(incoming, subject, reason, sessions, cx),
        }
        None
    }

    #[cold]
    fn reject(
        &mut self,
        incoming: &ClientRequest,
        subject: Subject,
        reason: Reason,
        sessions: &Sessions,
        cx: &mut Recorder<impl Sink>,
    ) {
        let disk_full = self.conditions.disk_full;
        if let (Cause::Withdrawn, Some(row), Some(index), false) =
            (reason.cause, subject.row, subject.session, disk_full)
        {
            let (id, waiting) =
                (sessions.all[index].context.id, self.pending.get_mut(index, Wait::Session));
            if self.rejects.confirm_withdrawal(incoming, row, id, waiting, cx) {
                return;
            }
        }
        self.rejects.reject(incoming, subject.slot, reason, sessions, disk_full, cx);
    }
}
