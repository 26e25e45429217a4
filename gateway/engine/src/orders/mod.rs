//! From a venue's reports to changes of orders, and to reports for their clients.

pub mod drop_copy;
mod history;
mod partial;
mod resolution;
mod transition;

use postern_api::session::{ClOrdId, MILLISECOND};
use postern_api::{Cause, Kind, Name, Order, OrderState, Reason, Report, RequestId, Terms};
use postern_journal::{Fact, ReportRecord, RequestType};
use postern_venues::{ExecType, Fault, Notice, ReportFields};

use self::history::History;
pub use self::resolution::Resolution;
pub(crate) use self::transition::echoed;
use crate::recorder::{Delivery, Recorder, Sink};
use crate::session_context::SessionContext;
use crate::state::{Entry, Sent};

/// The id of a trade that is known only from a sum of fills.
const INFERRED: u64 = 0;
/// An acknowledgement that comes within this long of its order shows what the venue's clock says.
const PROMPT: u64 = 50 * MILLISECOND;

/// Records what one session's reports do to its orders.
pub(crate) struct OrderUpdates<'a, 'r, S> {
    pub cx: &'a mut Recorder<'r, S>,
    pub session: &'a mut SessionContext,
}

impl<S: Sink> OrderUpdates<'_, '_, S> {
    #[inline]
    pub fn history(&self) -> History<'_> {
        History { state: self.cx.state, session: self.session.id }
    }

    fn warn(&mut self, fault: Fault) {
        self.cx.sink.notice(self.session.name, Notice::Trouble(fault));
    }

    /// Takes an execution report, unless it is a repeat. With `after_gap`, earlier reports of its
    /// order may be gone for good.
    #[inline]
    pub fn handle_report(
        &mut self,
        mut fields: ReportFields,
        exec_type: ExecType,
        after_gap: bool,
    ) {
        self.history().attribute(&mut fields, &exec_type);
        if self.history().is_repeat(&fields, &exec_type) {
            return;
        }
        if matches!(exec_type, ExecType::Accepted) {
            self.read_clock(&fields);
        }
        if after_gap {
            // The order may be about to end, and a reconciliation looks only at those that work.
            self.infer_before(&fields, &exec_type);
        }
        self.follow(&fields, exec_type, false);
    }

    /// Takes a report that names only a request.
    #[inline]
    pub fn handle_partial(&mut self, mut fields: ReportFields, exec_type: ExecType) {
        fields.order = fields.request;
        let (cl_ord_id, state) = (self.history().cl_ord_id_of(&fields), &*self.cx.state);
        let Some(entry) = state.orders.get(cl_ord_id) else {
            return self.handle_unknown_partial(cl_ord_id, fields, exec_type);
        };
        if let Some(exec_type) = partial::complete(state, entry, cl_ord_id, &mut fields, exec_type)
        {
            self.follow(&fields, exec_type, false);
        }
    }

    #[inline]
    fn read_clock(&mut self, ack: &ReportFields) {
        let is_prompt = |sent: &Sent| {
            Some(sent.cl_ord_id) == ack.order && self.cx.now.wall.abs_diff(sent.made) < PROMPT
        };
        let oldest = self.cx.state.session(self.session.id).unanswered.front();
        if ack.time != 0 && oldest.is_some_and(is_prompt) {
            self.session.clock_lag = self.cx.now.wall.wrapping_sub(ack.time).cast_signed();
        }
    }

    /// When the venue made a fill, on our clock. One that is replayed was made long before it came.
    #[inline]
    fn traded_at(&self, fill: &ReportFields) -> u64 {
        match fill.time {
            0 => self.cx.now.wall,
            time => time.saturating_add_signed(self.session.clock_lag).clamp(1, i64::MAX as u64),
        }
    }

    /// Records what `exec_type` does to its order. It is `inferred` if no message said so.
    #[inline]
    pub fn follow(&mut self, fields: &ReportFields, exec_type: ExecType, inferred: bool) {
        let (cl_ord_id, orders) = (self.history().cl_ord_id_of(fields), &self.cx.state.orders);
        let change = fields
            .request
            .filter(|change| change.id().is_change() && change.client() == cl_ord_id.client());
        let mut entry = match (orders.get(cl_ord_id), fields.security_id) {
            (Some(entry), _) => *entry,
            (None, Some(security_id)) => self.adopt(cl_ord_id, security_id, fields, &exec_type),
            (None, None) => return self.handle_unknown_order(fields, change, exec_type),
        };
        let in_flight = |change: &ClOrdId| [entry.cancel, entry.replace].contains(&change.id());
        let orders = &self.cx.state.orders;
        let change = change.filter(|change| {
            answers_change(&exec_type) && (in_flight(change) || !orders.has_seen(*change))
        });
        if let Some(change) = change.filter(|change| !in_flight(change)) {
            self.session.found += 1;
            self.recall(&mut entry, change, fields, &exec_type);
        }
        match (&exec_type, fields.request) {
            (ExecType::Filled { trade, .. }, _) => entry.top_trade = entry.top_trade.max(*trade),
            (ExecType::Replaced { .. }, Some(name)) if name.id().is_change() => entry.rename(name),
            // The venue's name for it is that of a replace which the journal lacks.
            (ExecType::Replaced { .. }, _)
                if let Some(name) = self.history().unknown_name(fields) =>
            {
                entry.rename(name)
            }
            _ => {}
        }
        let orders = &self.cx.state.orders;
        let step = transition::follow(orders, &entry, fields, change.map(ClOrdId::id), exec_type);
        let Some(mut step) = step else { return };
        if inferred {
            step.report.reason.get_or_insert(Cause::Reconciled.into());
        } else {
            step.report.origin = self.session.origin(fields);
        }
        let delivery = Delivery::of(&step.report);
        let is_timed = step.report.kind == Kind::Fill && !inferred;
        let traded_at = if is_timed { self.traded_at(fields) } else { 0 };
        let record = ReportRecord { traded: step.traded, traded_at, ..entry.record(step.report) };
        self.cx.record_report(record, delivery);
        if let Some(booked) = step.booked {
            self.cx.add(&Fact::Trade(booked));
        }
    }

    /// An order that the journal does not have: from a lost tail, an earlier day or someone else.
    #[cold]
    fn adopt(
        &mut self,
        cl_ord_id: ClOrdId,
        security_id: i32,
        fields: &ReportFields,
        exec_type: &ExecType,
    ) -> Entry {
        use ExecType::{Accepted, Busted, Corrected, Filled, Rejected};
        let mut terms = fields.terms;
        let name = self.history().unknown_name(fields).filter(|_| cl_ord_id.client() == 0);
        if cl_ord_id.client() == 0 {
            self.warn(Fault::new("the venue reports an order that no client entered"));
        } else if matches!(exec_type, Accepted | Rejected(_) | Filled { .. }) {
            self.session.found += 1;
        }
        if matches!(exec_type, Busted { .. } | Corrected { .. }) {
            // Its fills are not known, so neither shall its size seem to be.
            terms.qty = 0;
        }
        terms.instrument = self.session.instrument(security_id);
        let (risk, client) = (&*self.cx.risk, name.unwrap_or(cl_ord_id).client());
        let accounts = risk.rules_of(client).map_or(&[][..], |rules| &rules.accounts);
        let is_unknown = terms.account.is_empty() && accounts.len() > 1;
        if !(is_unknown || accounts.contains(&terms.account)) {
            terms.account = risk.usual_account(client);
        }
        let mut entry = Entry::pending(cl_ord_id, self.session.id, security_id, terms);
        if let Some(name) = name {
            entry.rename(name);
        }
        entry
    }

    /// A change from a lost tail is pending at the venue: it is in flight after all.
    #[cold]
    fn recall(
        &mut self,
        entry: &mut Entry,
        change: ClOrdId,
        fields: &ReportFields,
        exec_type: &ExecType,
    ) {
        let kind = match exec_type {
            ExecType::CancelPending => RequestType::Cancel,
            ExecType::ReplacePending => RequestType::Replace,
            _ => return,
        };
        self.cx.prepare_report();
        let sent = Sent { cl_ord_id: change, number: 0, made: self.cx.now.wall };
        self.cx.add(&entry.request_fact(sent, kind, echoed(entry.order.terms, fields)));
        *entry = *self.cx.state.order(entry.cl_ord_id).expect("a request makes its order");
    }

    /// A report of an unknown order that says too little to rebuild it. Only a reject is passed on.
    #[cold]
    fn handle_unknown_order(
        &mut self,
        fields: &ReportFields,
        change: Option<ClOrdId>,
        exec_type: ExecType,
    ) {
        let cl_ord_id = self.history().cl_ord_id_of(fields);
        let (kind, request, reason) = match (exec_type, change) {
            (ExecType::ChangeRejected(why), Some(change)) => (Kind::ChangeRejected, change, why),
            (ExecType::Rejected(why), _) => (Kind::Rejected, cl_ord_id, why),
            _ => return,
        };
        if self.cx.state.orders.has_seen(request) || self.cx.state.is_forgotten(request) {
            return;
        }
        self.session.found += 1;
        let mut order = unknown_order(cl_ord_id.id());
        if kind == Kind::Rejected {
            order.state = OrderState::Rejected;
        }
        let mut report = refusal(kind, order, request.id(), reason);
        report.origin = self.session.origin(fields);
        let delivery = Delivery::of(&report);
        let record = Entry::new(request, self.session.id, 0, order).record(report);
        self.cx.record_report(record, delivery);
    }

    #[cold]
    pub fn handle_reject(&mut self, mut fields: ReportFields, number: Option<u32>, reason: Reason) {
        let unanswered = &self.cx.state.session(self.session.id).unanswered;
        let numbered =
            unanswered.iter().find(|sent| Some(sent.number) == number && sent.number != 0);
        let Some(cl_ord_id) = fields.request.or(numbered.map(|sent| sent.cl_ord_id)) else {
            let (code, text) = (reason.value as u32, reason.text.bytes());
            return self.warn(Fault::coded("the venue refused a message", code, text));
        };
        fields.request = Some(cl_ord_id);
        if !(fields.repeated && self.cx.state.is_forgotten(cl_ord_id)) {
            self.reject(cl_ord_id, fields, reason, false);
        }
    }

    /// Ends a request that no message has answered.
    pub fn infer_reject(&mut self, cl_ord_id: ClOrdId, cause: Cause) {
        self.reject(cl_ord_id, ReportFields::default(), cause.into(), true);
    }

    /// Ends request `cl_ord_id` with `reason`, whatever kind of request it is.
    fn reject(
        &mut self,
        cl_ord_id: ClOrdId,
        mut fields: ReportFields,
        reason: Reason,
        inferred: bool,
    ) {
        let (unknown, exec_type) = if cl_ord_id.id().is_order() {
            (cl_ord_id, ExecType::Rejected(reason))
        } else {
            (ClOrdId::new(cl_ord_id.client(), RequestId(0)), ExecType::ChangeRejected(reason))
        };
        let order = self.cx.state.orders.get(cl_ord_id).map_or(unknown, |entry| entry.cl_ord_id);
        fields.order = Some(order);
        fields.request = Some(cl_ord_id);
        self.follow(&fields, exec_type, inferred);
    }

    /// Books, at the order's own price, whatever the venue's sum of fills has beyond ours.
    pub fn infer_fills(&mut self, fields: &ReportFields, traded: u64) {
        let ours = self.history().entry(fields).map_or(0, |entry| entry.traded);
        if traded > ours {
            let (qty, price) = (traded - ours, fields.terms.price);
            let leaves = fields.terms.qty.saturating_sub(traded);
            self.follow(fields, ExecType::Filled { trade: INFERRED, qty, price, leaves }, true);
        }
    }

    /// Makes up the lost reports that must have come before this one.
    fn infer_before(&mut self, fields: &ReportFields, exec_type: &ExecType) {
        let order = self.history().entry(fields).map(|entry| entry.order);
        let pending = order.is_some_and(|order| order.state == OrderState::Pending);
        if pending && matches!(exec_type, ExecType::Cancelled(None)) {
            // That answers a cancel, and would leave the order itself unanswered.
            self.follow(fields, ExecType::Accepted, true);
        }
        match fields.removed.zip(order.filter(|order| !order.replacing)) {
            Some((removed, order)) => {
                let traded = order.terms.qty.saturating_sub(removed);
                self.infer_fills(&ReportFields { terms: order.terms, ..*fields }, traded);
            }
            None => self.infer_fills(fields, fields.traded),
        }
    }

    /// News of an order that the journal does not have, and whose instrument nobody can tell.
    #[cold]
    fn handle_unknown_partial(
        &mut self,
        cl_ord_id: ClOrdId,
        mut fields: ReportFields,
        exec_type: ExecType,
    ) {
        let client = fields.request.unwrap_or(cl_ord_id).client();
        let orders = &self.cx.state.orders;
        let is_booked = |id| orders.trades().any(|it| it.id == id && it.order.client() == client);
        match exec_type {
            ExecType::Filled { trade, .. } if !is_booked(trade) => {
                fields.security_id = Some(0);
                self.follow(&fields, exec_type, false);
            }
            ExecType::Busted { .. } | ExecType::Corrected { .. } => {
                let what = "the venue changed a trade of an unknown order; book it by hand";
                self.warn(Fault::new(what));
            }
            _ => {}
        }
    }
}

fn answers_change(exec_type: &ExecType) -> bool {
    use ExecType::{CancelPending, Cancelled, ChangeRejected, ReplacePending, Replaced};
    matches!(
        exec_type,
        Cancelled(None) | Replaced { .. } | ChangeRejected(_) | CancelPending | ReplacePending
    )
}

/// An order of which only the id is known.
pub(crate) fn unknown_order(id: RequestId) -> Order {
    let mut order = Order::pending(id, Terms::default());
    order.state = OrderState::Unknown;
    order
}

pub(crate) fn refusal(kind: Kind, order: Order, request: RequestId, reason: Reason) -> Report {
    let mut report = Report::new(kind, order);
    report.request = Some(request);
    report.reason = Some(reason);
    report
}

/// The answer to a request that is about no one order.
pub(crate) fn request_answer(
    request: RequestId,
    name: Option<Name>,
    refusal: Option<Reason>,
) -> Report {
    let kind = if refusal.is_some() { Kind::ChangeRejected } else { Kind::Done };
    let mut report = Report::new(kind, unknown_order(RequestId(0)));
    report.order.terms.instrument = name.unwrap_or_default();
    report.request = Some(request);
    report.reason = refusal;
    report
}
