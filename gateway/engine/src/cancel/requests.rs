//! Which of a client's orders are to be cancelled: for its own mass cancel, for an operator, or
//! because it has gone. Each session's cancel scan does the cancelling.

use std::ops::Range;

use postern_api::session::{ClientId, MAX_CLIENT, MILLISECOND, Now};
use postern_api::{Action, Cause, Name, RequestId};

use crate::admission::{PendingQueues, Wait};
use crate::orders::request_answer;
use crate::recorder::{Recorder, Sink};
use crate::{ClientRules, Entry};

/// How many requests of clients and operators may be under way. One step has room to answer them all.
const REQUESTED_MAX: usize = 256;
const CLIENTS: usize = MAX_CLIENT as usize + 1;
const NEVER: u64 = u64::MAX;

/// Some of one client's orders are to go.
#[derive(Debug)]
pub(super) struct CancelRequest {
    client: ClientId,
    reason: Cause,
    /// The client's mass cancel, if that is the reason.
    pub request: Option<RequestId>,
    pub instrument: Option<Name>,
    ids: Range<u64>,
    /// As bits: the sessions that may still have such orders, and those whose pass has found none yet.
    pub pending: u64,
    clean: u64,
}

impl CancelRequest {
    pub fn new(client: ClientId, reason: Cause, ids: Range<u64>) -> Self {
        Self { client, reason, request: None, instrument: None, ids, pending: u64::MAX, clean: 0 }
    }

    fn covers(&self, client: ClientId, order: RequestId, instrument: Name) -> bool {
        client == self.client
            && self.ids.contains(&order.0)
            && self.instrument.is_none_or(|name| name == instrument)
    }

    fn was_requested(&self) -> bool {
        self.reason != Cause::ClientGone
    }
}

pub(crate) struct CancelRequests {
    list: Vec<CancelRequest>,
    /// How many sessions there are.
    sessions: usize,
    /// By client, since when it has been away; unless it is here, or its orders have been swept.
    away_since: Box<[u64]>,
}

impl CancelRequests {
    pub fn new(sessions: usize) -> Self {
        let list = Vec::with_capacity(REQUESTED_MAX + CLIENTS);
        Self { list, sessions, away_since: vec![NEVER; CLIENTS].into() }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Every client is taken to be away from `since` on, until it attaches.
    pub fn expect_clients(&mut self, since: u64) {
        self.away_since.fill(since);
    }

    pub fn begin_pass(&mut self, session: usize) {
        self.list.iter_mut().for_each(|cancel| cancel.clean |= 1 << session);
    }

    /// Why an open order that a session's pass has come to must go, if it must.
    pub fn reason(&mut self, session: usize, entry: &Entry) -> Option<Cause> {
        let (client, order, mut reason) = (entry.cl_ord_id.client(), &entry.order, None);
        for cancel in &mut self.list {
            if cancel.covers(client, order.id, order.terms.instrument) {
                cancel.clean &= !(1 << session);
                reason = reason.or(Some(cancel.reason));
            }
        }
        reason
    }

    /// Ends the requests that have no order left, and answers their clients. Unless
    /// the session is `certain` of its orders, its pass shows nothing.
    pub fn end_pass(&mut self, session: usize, certain: bool, cx: &mut Recorder<impl Sink>) {
        self.list.retain_mut(|cancel| {
            cancel.pending &= !(cancel.clean & u64::from(certain) << session);
            if let (0, Some(id)) = (cancel.pending, cancel.request) {
                cx.report_unrecorded(cancel.client, request_answer(id, cancel.instrument, None));
            }
            cancel.pending != 0
        });
    }

    /// Whether some request has yet to see a pass of this session's find none of its orders.
    pub fn awaits(&self, session: usize) -> bool {
        self.list.iter().any(|cancel| cancel.pending >> session & 1 != 0)
    }

    /// If there is no room for another, takes out the oldest request of the client that has the most.
    /// So those that wait for a closed venue keep nobody's next cancel from being sent.
    fn make_room(&mut self) -> Option<CancelRequest> {
        let request = || self.list.iter().enumerate().filter(|(_, it)| it.was_requested());
        if request().count() < REQUESTED_MAX {
            return None;
        }
        let mut counts = [0_u16; CLIENTS];
        request().for_each(|(_, it)| counts[usize::from(it.client)] += 1);
        let (oldest, _) = request().rev().max_by_key(|(_, it)| counts[usize::from(it.client)])?;
        Some(self.list.remove(oldest))
    }

    /// A client's connection has ended.
    pub fn detach(&mut self, client: ClientId, now: Now) {
        self.away_since[usize::from(client)] = now.mono;
    }

    /// A client has attached. What it sends from `next_order` on is not its dead process's.
    pub fn attach(&mut self, client: ClientId, next_order: u64) {
        self.away_since[usize::from(client)] = NEVER;
        for cancel in self.list.iter_mut().filter(|it| it.client == client) {
            cancel.ids.end = cancel.ids.end.min(next_order);
        }
    }

    /// Whether this mass cancel of a client's is under way.
    pub fn has(&self, client: ClientId, request: RequestId) -> bool {
        self.list.iter().any(|it| (it.client, it.request) == (client, Some(request)))
    }

    /// Adds a request for each client that has been away too long, and says whether there was any.
    pub fn add_absent(
        &mut self,
        clients: &[ClientRules],
        pending: &mut PendingQueues,
        now: Now,
    ) -> bool {
        let mut added = false;
        for rules in clients {
            let (client, Some(timeout_ms)) = (rules.id, rules.cancel_after_ms) else { continue };
            let since = &mut self.away_since[usize::from(client)];
            if now.mono >= since.saturating_add(u64::from(timeout_ms) * MILLISECOND) {
                *since = NEVER;
                self.list.retain(|it| it.client != client || it.was_requested());
                self.push(CancelRequest::new(client, Cause::ClientGone, 0..NEVER), pending);
                added = true;
            }
        }
        added
    }

    /// Adds a request of a client's or an operator's.
    pub(super) fn add(
        &mut self,
        cancel: CancelRequest,
        pending: &mut PendingQueues,
        cx: &mut Recorder<impl Sink>,
    ) {
        let displaced = self.make_room();
        if let Some(CancelRequest { client, request: Some(id), instrument, .. }) = displaced {
            let refusal = request_answer(id, instrument, Some(Cause::SessionBusy.into()));
            cx.report_unrecorded(client, refusal);
        }
        self.push(cancel, pending);
        cx.risk.may_need_cancels = true;
    }

    /// The orders that it covers and that still wait in a queue will not be sent.
    fn push(&mut self, mut cancel: CancelRequest, pending: &mut PendingQueues) {
        for session in 0..self.sessions {
            for incoming in pending.get_mut(session, Wait::Session) {
                if let Action::New(terms) = &incoming.request.action
                    && cancel.covers(incoming.client, incoming.request.id, terms.instrument)
                {
                    incoming.cancel_reason.get_or_insert(cancel.reason);
                }
            }
        }
        cancel.pending &= u64::MAX >> (64 - self.sessions);
        self.list.push(cancel);
    }
}
