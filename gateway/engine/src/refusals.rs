//! Answering a request without sending it.

use postern_api::session::{ClOrdId, MAX_CLIENT, Now};
use postern_api::{Action, Cause, Kind, Order, OrderState, Reason, Report, Request};
use postern_journal::ReportRecord;
use rustc_hash::FxHashMap;

use crate::admit::Subject;
use crate::books::Show;
use crate::desk::{bare, refusal};
use crate::parking::Arrival;
use crate::state::Entry;
use crate::{Engine, Sink};

/// How many refusals are remembered outside the order table.
const SPURNED_MAX: usize = 1 << 12;

/// What is known of refusals beyond the journal.
pub(crate) struct Refusals {
    /// How many more of each client's the order table will keep today. A client that errs in a
    /// loop must not use up the table for the others.
    allowances: Vec<usize>,
    allowance: usize,
    /// Recent ones that it did not keep, with their reasons' figures.
    spurned: FxHashMap<ClOrdId, (Cause, i64, i64)>,
}

impl Refusals {
    pub fn new(max_orders: usize) -> Self {
        let allowance = max_orders.div_ceil(32);
        let spurned = FxHashMap::with_capacity_and_hasher(2 * SPURNED_MAX, Default::default());
        Self { allowances: vec![allowance; usize::from(MAX_CLIENT) + 1], allowance, spurned }
    }

    pub fn begin_day(&mut self) {
        self.allowances.fill(self.allowance);
    }

    /// A refusal that the table did not keep still stands for the repeats that crossed it.
    #[inline]
    pub fn standing(&self, key: ClOrdId) -> Option<Reason> {
        self.spurned.get(&key).map(|&(cause, limit, value)| Reason::limit(cause, limit, value))
    }

    /// Notes a refusal, and says whether the table is to keep it, given that it has `room`.
    fn note(&mut self, key: ClOrdId, reason: &Reason, room: bool) -> bool {
        let allowance = &mut self.allowances[usize::from(key.client())];
        if room && *allowance > 0 {
            *allowance -= 1;
            return true;
        }
        if self.spurned.len() == SPURNED_MAX {
            self.spurned.clear();
        }
        self.spurned.insert(key, (reason.cause, reason.limit, reason.value));
        false
    }
}

impl Engine {
    /// Refuses a request, which is about `entry` if it changes a known order.
    #[cold]
    pub(crate) fn refuse(
        &mut self,
        arrival: &Arrival,
        entry: Option<Entry>,
        reason: Reason,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let Arrival { client, request, rehearsal: false, .. } = *arrival else { return };
        let key = ClOrdId::new(client, request.id);
        let unknowable = matches!(reason.cause, Cause::OldId | Cause::InDoubt | Cause::Forgotten);
        let (kind, order) = match request.action {
            Action::New(terms) => {
                let mut order = Order::pending(request.id, terms);
                (order.state, order.leaves) =
                    (if unknowable { OrderState::Unknown } else { OrderState::Rejected }, 0);
                (Kind::Rejected, order)
            }
            _ => (Kind::ChangeRejected, entry.map_or(bare(request.order()), |entry| entry.order)),
        };
        let repeated = self.refusals.spurned.contains_key(&key);
        if unknowable || repeated {
            if reason.cause != Cause::OldId {
                self.refusals.note(key, &reason, false);
            }
            // The client drops a status if it already has the request's real answer.
            return self.books.remark(
                client,
                refusal(Kind::Status, order, request.id, reason),
                now,
                sink,
            );
        }
        let room = self.books.state.orders.has_room_for(key) && !self.disk_full;
        let kept = self.refusals.note(key, &reason, room);
        let report = refusal(kind, order, request.id, reason);
        if self.disk_full {
            // The reserve is for cancels and fills.
            return self.books.remark(client, report, now, sink);
        }
        let risk = &self.books.risk;
        let instrument = risk.find(order.terms.instrument).map(|row| risk.instrument(row));
        let fresh = || {
            let (session, security_id) =
                instrument.map_or((0, 0), |it| (self.lines[it.session].drawer.id, it.security_id));
            Entry::new(key, (session, security_id), order)
        };
        let told = ReportRecord { kept, ..entry.unwrap_or_else(fresh).told(report) };
        self.books.tell(told, Show::AtOnce, now, sink);
        self.books.commit(now, sink);
    }

    /// Answers an order that was withdrawn, and its cancel, with one cancellation. Says whether it
    /// could. If not, each is to be refused in its turn.
    #[cold]
    pub(crate) fn confirm_withdrawal(
        &mut self,
        arrival: &Arrival,
        subject: Subject,
        now: Now,
        sink: &mut impl Sink,
    ) -> bool {
        let Arrival { client, request, withdrawn_by, .. } = *arrival;
        let (Action::New(terms), Some(cancel), Some(row), Some(home)) =
            (request.action, withdrawn_by, subject.row, subject.home)
        else {
            return false;
        };
        let (key, orders, line) =
            (ClOrdId::new(client, request.id), &self.books.state.orders, &mut self.lines[home]);
        let is_cancel = |it: &Arrival| (it.client, it.request.id) == (client, cancel);
        let has_room = orders.has_room_for(key) && orders.has_room_to_cancel() && !self.disk_full;
        let is_unanswered = !orders.has_seen(ClOrdId::new(client, cancel))
            && !self.refusals.spurned.contains_key(&key)
            && !self.refusals.spurned.contains_key(&ClOrdId::new(client, cancel));
        if !(has_room && is_unanswered && line.parked.iter().any(is_cancel)) {
            return false;
        }
        line.parked.retain(|it| !is_cancel(it));
        let mut order = Order::pending(request.id, terms);
        order.state = OrderState::Cancelled;
        order.leaves = 0;
        let entry =
            Entry::new(key, (line.drawer.id, self.books.risk.instrument(row).security_id), order);
        let report = |kind, answered| refusal(kind, order, answered, Cause::Withdrawn.into());
        // Were the record lost after the client had seen this, it would repeat the order alone.
        self.books.tell(entry.told(report(Kind::Cancelled, cancel)), Show::WhenSafe, now, sink);
        self.books.commit(now, sink);
        self.books.remark(client, report(Kind::Status, request.id), now, sink);
        true
    }

    /// A request that was seen before is never sent again. It gets its order's status instead,
    /// unless the repeat is not `deliberate` and the real answer is still to come.
    #[cold]
    pub(crate) fn repeat(
        &mut self,
        key: ClOrdId,
        request: &Request,
        deliberate: bool,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let orders = &self.books.state.orders;
        let entry = orders.get(key);
        let in_flight = entry.is_some_and(|entry| {
            [entry.cancel, entry.replace].contains(&request.id)
                || entry.key == key && entry.order.state == OrderState::Pending
        });
        if in_flight && !deliberate {
            return;
        }
        let mut status =
            Report::new(Kind::Status, entry.map_or(bare(request.order()), |entry| entry.order));
        (status.request, status.reason) =
            (Some(request.id), entry.and_then(|entry| orders.reason(entry)));
        self.books.remark(key.client(), status, now, sink);
    }
}
