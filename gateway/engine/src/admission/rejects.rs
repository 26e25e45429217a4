//! Answering a request without sending it.

use std::collections::VecDeque;

use postern_api::session::{ClOrdId, MAX_CLIENT, SessionId};
use postern_api::{Action, Cause, Kind, Order, OrderState, Reason, Report, Request};
use postern_journal::ReportRecord;
use rustc_hash::FxHashMap;

use super::request::ClientRequest;
use crate::Entry;
use crate::orders::{refusal, unknown_order};
use crate::recorder::{Delivery, Recorder, Sink};
use crate::session::Sessions;

/// How many refusals are remembered outside the order table.
const UNKEPT_MAX: usize = 1 << 12;

/// What is known of refusals beyond the journal.
pub(crate) struct Rejects {
    /// How many more of each client's the order table will keep today. A client that errs in a
    /// loop must not use up the table for the others.
    allowances: Vec<usize>,
    allowance: usize,
    /// Recent ones that it did not keep, with their reasons' figures.
    unkept: FxHashMap<ClOrdId, (Cause, i64, i64)>,
}

impl Rejects {
    pub fn new(max_orders: usize) -> Self {
        let allowance = max_orders.div_ceil(32);
        let unkept = FxHashMap::with_capacity_and_hasher(2 * UNKEPT_MAX, Default::default());
        Self { allowances: vec![allowance; usize::from(MAX_CLIENT) + 1], allowance, unkept }
    }

    pub fn begin_day(&mut self) {
        self.allowances.fill(self.allowance);
    }

    /// A refusal that the table did not keep still stands for the repeats that crossed it.
    #[inline]
    pub fn standing(&self, cl_ord_id: ClOrdId) -> Option<Reason> {
        self.unkept.get(&cl_ord_id).map(|&(cause, limit, value)| Reason::limit(cause, limit, value))
    }

    /// Notes a refusal, and says whether the table is to keep it, given that it has `room`.
    fn note(&mut self, cl_ord_id: ClOrdId, reason: &Reason, room: bool) -> bool {
        let allowance = &mut self.allowances[usize::from(cl_ord_id.client())];
        if room && *allowance > 0 {
            *allowance -= 1;
            return true;
        }
        if self.unkept.len() == UNKEPT_MAX {
            self.unkept.clear();
        }
        self.unkept.insert(cl_ord_id, (reason.cause, reason.limit, reason.value));
        false
    }

    /// Refuses a request, which changes the order in `slot` if that is known.
    #[cold]
    pub(super) fn reject(
        &mut self,
        incoming: &ClientRequest,
        slot: Option<usize>,
        reason: Reason,
        sessions: &Sessions,
        disk_full: bool,
        cx: &mut Recorder<impl Sink>,
    ) {
        let ClientRequest { client, request, is_warm_up: false, .. } = *incoming else { return };
        let (cl_ord_id, entry) = (incoming.cl_ord_id(), slot.map(|slot| cx.state.orders()[slot]));
        let unknowable = matches!(reason.cause, Cause::OldId | Cause::InDoubt | Cause::Forgotten);
        let (kind, order) = match request.action {
            Action::New(terms) => {
                let mut order = Order::pending(request.id, terms);
                order.state = if unknowable { OrderState::Unknown } else { OrderState::Rejected };
                order.leaves = 0;
                (Kind::Rejected, order)
            }
            _ => (Kind::ChangeRejected, order_of(entry.as_ref(), &request)),
        };
        let repeated = self.unkept.contains_key(&cl_ord_id);
        if unknowable || repeated {
            if reason.cause != Cause::OldId {
                self.note(cl_ord_id, &reason, false);
            }
            // The client drops a status if it already has the request's real answer.
            return cx.report_unrecorded(client, refusal(Kind::Status, order, request.id, reason));
        }
        let room = cx.state.orders.has_room_for(cl_ord_id) && !disk_full;
        let kept = self.note(cl_ord_id, &reason, room);
        let report = refusal(kind, order, request.id, reason);
        if disk_full {
            // The reserve is for cancels and fills.
            return cx.report_unrecorded(client, report);
        }
        let risk = &*cx.risk;
        let instrument = risk.find(order.terms.instrument).map(|row| risk.instrument(row));
        let fresh = || {
            let (session, security_id) = instrument
                .map_or((0, 0), |it| (sessions.all[it.session].context.id, it.security_id));
            Entry::new(cl_ord_id, session, security_id, order)
        };
        let record = ReportRecord { kept, ..entry.unwrap_or_else(fresh).record(report) };
        cx.record_report(record, Delivery::AtOnce);
        cx.commit();
    }

    /// Answers an order that was withdrawn, and its cancel, with one cancellation. Says whether it
    /// could. If not, each is to be refused in its turn.
    #[cold]
    pub(super) fn confirm_withdrawal(
        &mut self,
        incoming: &ClientRequest,
        row: usize,
        session: SessionId,
        waiting: &mut VecDeque<ClientRequest>,
        cx: &mut Recorder<impl Sink>,
    ) -> bool {
        let ClientRequest { client, request, withdrawn_by, .. } = *incoming;
        let (Action::New(terms), Some(cancel)) = (request.action, withdrawn_by) else {
            return false;
        };
        let (cl_ord_id, orders) = (incoming.cl_ord_id(), &cx.state.orders);
        let is_cancel = |it: &ClientRequest| (it.client, it.request.id) == (client, cancel);
        let has_room = orders.has_room_for(cl_ord_id) && orders.has_room_to_cancel();
        let is_unanswered = !orders.has_seen(ClOrdId::new(client, cancel))
            && !self.unkept.contains_key(&cl_ord_id)
            && !self.unkept.contains_key(&ClOrdId::new(client, cancel));
        if !(has_room && is_unanswered && waiting.iter().any(is_cancel)) {
            return false;
        }
        waiting.retain(|it| !is_cancel(it));
        let mut order = Order::pending(request.id, terms);
        order.state = OrderState::Cancelled;
        order.leaves = 0;
        let entry = Entry::new(cl_ord_id, session, cx.risk.instrument(row).security_id, order);
        let report = |kind, answered| refusal(kind, order, answered, Cause::Withdrawn.into());
        // Were the record lost after the client had seen this, it would repeat the order alone.
        cx.record_report(entry.record(report(Kind::Cancelled, cancel)), Delivery::WhenSafe);
        cx.commit();
        cx.report_unrecorded(client, report(Kind::Status, request.id));
        true
    }
}

/// A request that was seen before is never sent again. It gets its order's status instead,
/// unless the repeat is not `deliberate` and the real answer is still to come.
#[cold]
pub(super) fn answer_repeat(
    incoming: &ClientRequest,
    deliberate: bool,
    cx: &mut Recorder<impl Sink>,
) {
    let (cl_ord_id, request) = (incoming.cl_ord_id(), &incoming.request);
    let orders = &cx.state.orders;
    let entry = orders.get(cl_ord_id);
    let in_flight = entry.is_some_and(|entry| {
        [entry.cancel, entry.replace].contains(&request.id)
            || entry.cl_ord_id == cl_ord_id && entry.order.state == OrderState::Pending
    });
    if in_flight && !deliberate {
        return;
    }
    let mut status = Report::new(Kind::Status, order_of(entry, request));
    status.request = Some(request.id);
    status.reason = entry.and_then(|entry| orders.reason(entry));
    cx.report_unrecorded(cl_ord_id.client(), status);
}

/// The order that `request` is about, as far as it is known.
fn order_of(entry: Option<&Entry>, request: &Request) -> Order {
    entry.map_or(unknown_order(request.order()), |entry| entry.order)
}
